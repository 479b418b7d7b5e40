// What Plotly draws for a view: {start, end} in seconds, {top, bottom} in machine rows, and the pixels for each.
// All bars of a colour are one shape, and only what is in view is drawn, so the size of the plan matters little.

const FAMILY_COLOURS = `#8ab8e6 #f5b971 #94d19a #c9a7e8 #f2dc6b #7fd3d0 #f3a6c8 #c7ad8d #b9d968 #a5a9f0
  #cfe3f7 #fbdfbd #cdebd0 #e7d8f5 #c9bd5a #5fb3a1 #d98fb0 #e0d2c0 #8fb36b #8f9bc4`.split(/\s+/);
const FLAGGED = ["late", "unplanned"]; // the outlooks that are marked in any colouring
const BAR = 0.4; // half a bar's height, in rows
const LABEL_SIZE = 11; // pixels

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `${LABEL_SIZE}px ${getComputedStyle(document.body).fontFamily}`;
const widthOf = (text) => ruler.measureText(text).width;

// A family that is named after a colour gets a tint of that colour. White would not show.
function namedColour(name) {
  ruler.fillStyle = "transparent";
  if (/^(?!currentcolor)[a-z]+$/i.test(name)) ruler.fillStyle = name;
  return { "#ffffff": "#f3efdd" }[ruler.fillStyle] ?? (ruler.fillStyle.startsWith("#") ? `${ruler.fillStyle}80` : null);
}
const familyColours = new Map(families.map((family, place) =>
  [family, namedColour(family) ?? FAMILY_COLOURS[place % FAMILY_COLOURS.length]]));

const inView = (view, spans) => spans.filter(([start, end]) => end >= view.start && start <= view.end);

function rowsInView(view) {
  return [...scope.rows.entries()].filter(([row]) => row + 0.5 > view.top && row - 0.5 < view.bottom);
}

// Joins neighbours that the eye could not tell apart.
function coarsen(view, spans) {
  const joined = [];
  for (const [start, end] of spans) {
    const last = joined.at(-1);
    if (last && start - last[1] < view.secondsPerPixel / 2 && last[1] - last[0] < view.secondsPerPixel * 2) last[1] = end;
    else joined.push([start, end]);
  }
  return joined;
}

// One outline runs along the foot of each row, up and over its bars, and back to the left edge for the next row.
// Gaps in the data would be simpler, but Plotly makes an element for each.
function boxes(view, spansOf, [above, beneath], style) {
  const x = [], y = [], edge = plotlyTime(view.start);
  for (const [row, machine] of rowsInView(view)) {
    const [head, foot] = [row - above, row + beneath];
    x.push(edge); y.push(foot);
    for (const [start, end] of coarsen(view, inView(view, spansOf(machine)))) {
      const seam = beneath === BAR ? Math.min(view.secondsPerPixel, (end - start) / 10) : 0; // parts one job from the next
      const [left, right] = [start, end - seam].map(plotlyTime);
      x.push(left, left, right, right); y.push(foot, head, head, foot);
    }
    x.push(edge); y.push(foot);
  }
  return { x, y, mode: "lines", fill: "toself", line: { width: 0, simplify: false }, ...style };
}

// Each stroke is a list of [time, row].
function strokes(lines, style) {
  const points = lines.flatMap((line) => [...line, null]);
  return { x: points.map((point) => point && plotlyTime(point[0])), y: points.map((point) => point && point[1]), mode: "lines", ...style };
}

const isDrawn = (job) => scope.rowOf.has(job?.machine);

function outline({ start, end, machine }) {
  const [head, foot] = [-BAR, BAR].map((side) => scope.rowOf.get(machine) + side);
  return [[start, foot], [start, head], [end, head], [end, foot], [start, foot]];
}

function pathTraces(view) {
  const { due } = scope.order;
  const at = (job, time) => [time, scope.rowOf.get(job.machine)];
  const drawn = scope.path.filter(isDrawn), pairs = handovers(scope.order).filter((pair) => pair.every(isDrawn));
  return [
    strokes(pairs.map(([before, after]) => [at(before, before.end), at(after, Math.max(before.end, after.ready)), at(after, after.ready)]),
      { name: "handover", line: { color: colour("ink"), width: 1 } }),
    strokes(drawn.filter((job) => job.ready < job.start).map((job) => [at(job, job.ready), at(job, job.start)]),
      { name: "wait", line: { color: colour("wait"), width: 5 } }),
    strokes(drawn.map(outline), { name: "step", line: { color: colour("ink"), width: 1 } }),
    strokes(due === null ? [] : [[[due, view.top], [due, view.bottom]]], { name: "due", line: { color: colour("late"), width: 1.5 } }),
  ];
}

// On an order's path the other jobs fade.
function colourOf(job) {
  if (scope.order && !scope.onPath.has(job)) return colour("other");
  if (isByFamily()) return familyColours.get(job.family) ?? colour("other");
  return colour(job.outlook);
}

function jobLabels(view) {
  const trace = { x: [], y: [], text: [], mode: "text", textfont: { size: LABEL_SIZE, color: [] } };
  for (const [row, machine] of view.rowPixels < 12 ? [] : rowsInView(view)) {
    for (const [start, end, number] of inView(view, machine.work)) {
      const [left, right, job] = [Math.max(start, view.start), Math.min(end, view.end), jobs[number]];
      const room = (right - left) / view.secondsPerPixel - 4;
      const name = job.order?.name ?? job.name;
      const label = room > 6 && [name, shorten(name, 24), shorten(name, 12)].find((text) => widthOf(text) < room);
      if (!label || (scope.order && !scope.onPath.has(job))) continue;
      trace.x.push(plotlyTime((left + right) / 2));
      trace.y.push(row);
      trace.text.push(plotlyText(label));
      trace.textfont.color.push(FLAGGED.map(colour).includes(colourOf(job)) ? "white" : colour("ink"));
    }
  }
  return trace;
}

const instant = jobs.filter((job) => job.state === "instant" && job.machine !== null);

function instantJobs() {
  const drawn = instant.filter(isDrawn);
  return {
    x: drawn.map((job) => plotlyTime(job.start)), y: drawn.map((job) => scope.rowOf.get(job.machine)), mode: "markers",
    marker: { symbol: "diamond", size: 9, color: drawn.map(colourOf), line: { color: colour("ink"), width: 1 } },
  };
}

function ganttTraces(view, found) {
  const colours = jobs.map(colourOf), bar = [BAR, BAR];
  const work = (isWanted) => (machine) => machine.work.filter(([, , number]) => isWanted(number));
  const named = { [colour("on-time")]: "on time", [colour("late")]: "late", [colour("unplanned")]: "unplanned" };
  const hatch = { shape: "/", size: 6, solidity: 0.15, fgcolor: colour("down"), bgcolor: colour("down-back") };
  const flags = (name) => boxes(view, work((number) => jobs[number].outlook === name && (!scope.order || scope.onPath.has(jobs[number]))),
    [-0.65 * BAR, BAR], { name, fillcolor: colour(name) });
  return [
    boxes(view, (machine) => machine.closed, [0.5, 0.5], { name: "closed", fillcolor: colour("closed") }),
    boxes(view, (machine) => machine.down, bar, { name: "down", fillpattern: hatch }),
    boxes(view, (machine) => machine.changeovers, [BAR / 2, BAR / 2],
      { name: "changeover", fillcolor: colour("changeover"), opacity: scope.order ? 0.4 : 1 }),
    ...[...new Set(colours)].map((fillcolor) =>
      boxes(view, work((number) => colours[number] === fillcolor), bar, { name: isByFamily() ? "work" : named[fillcolor], fillcolor })),
    ...(isByFamily() ? FLAGGED.map(flags) : []),
    ...(scope.order ? pathTraces(view) : []),
    strokes([found].filter(isDrawn).map(outline), { name: "found", line: { color: "black", width: 2.5 } }),
    jobLabels(view),
    instantJobs(),
  ];
}

// A step line through [start, end, value] spans, which is 0 between them.
function stepLine(view, spans, style) {
  const x = [], y = [];
  let reached = null;
  for (const [start, end, value] of inView(view, spans)) {
    if (reached !== start) {
      if (reached !== null) { x.push(reached); y.push(0); }
      x.push(start); y.push(0);
    }
    x.push(start, end); y.push(value, value);
    reached = end;
  }
  if (reached !== null) { x.push(reached); y.push(0); }
  return { x: x.map(plotlyTime), y, mode: "lines", ...style };
}

function capacityTraces(view) {
  const filled = scope.pools.length === 1 ? { fill: "tozeroy", fillcolor: `${POOL_COLOURS[0]}22` } : {};
  const area = (spans, name, fillcolor) => stepLine(view, spans, { name, yaxis: "y2", fill: "tozeroy", fillcolor, line: { width: 0 } });
  return [
    ...scope.pools.map((pool, number) => stepLine(view, pool.steps, {
      name: "price", xaxis: "x2", yaxis: "y3", line: { color: POOL_COLOURS[number], width: 1.5 }, ...filled })),
    ...(scope.changing.length ? [area(scope.occupied, "occupied", colour("changeover"))] : []),
    area(scope.busy, "busy", colour("busy")),
    stepLine(view, scope.available, { name: "available", yaxis: "y2", line: { color: colour("soft"), width: 1 } }),
    ...(scope.queue.length ? [stepLine(view, scope.queue, {
      name: "queue", yaxis: "y4", fill: "tozeroy", fillcolor: `${colour("late")}33`, line: { color: colour("late"), width: 1 } })] : []),
    // Keeps the upper axes on show when nothing has a price.
    { x: [], y: [], xaxis: "x2", yaxis: "y3" },
  ];
}
