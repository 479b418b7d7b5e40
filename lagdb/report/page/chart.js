// Prices, load and the Gantt chart on one time axis.

const chart = document.getElementById("chart");
const colouring = document.getElementById("colouring");
const isByFamily = () => colouring?.value === "family";

let scope = null;
let panels = null;
let view = null;
let found = null;

// In pixels. Each panel is [top, bottom] below the upper margin.
function panelsFor({ rows, pools, queue, order }) {
  const below = ([, bottom], height) => [bottom + 28, bottom + 28 + height];
  const price = order ? [0, 1] : [24, pools.length ? 100 : 26];
  const waiting = queue.length ? below(price, 46) : price, load = order ? price : below(waiting, 46);
  const count = Math.max(1, rows.length), height = Math.min(1400, count * Math.max(14, Math.min(order ? 26 : 36, 480 / count)));
  const widest = rows.reduce((most, row) => Math.max(most, widthOf(shorten(row.name, 24)) * (row.isHeading ? 1.2 : 1)), 0);
  const margin = { l: Math.max(56, Math.ceil(widest) + 12), r: 12, t: 44, b: 44 };
  return { price, waiting, load, gantt: [load[1] + 14, load[1] + 14 + height], margin };
}

const allRows = () => ({ top: -0.5, bottom: Math.max(1, scope.rows.length) - 0.5 });

function wholePlan(lastEnd = jobs.reduce((last, job) => Math.max(last, job.end), plan.start)) {
  const length = Math.max(lastEnd - plan.start, 4 * plan.slotSeconds);
  return { start: plan.start - length / 200, end: plan.start + length * 1.01, ...allRows() };
}

// A few jobs far in the future must not squeeze the rest out of sight.
function firstView() {
  const ends = jobs.map((job) => job.end).sort((a, b) => a - b);
  const most = ends[Math.floor((ends.length - 1) * 0.95)];
  const isFar = (end) => end - plan.start > 4 * (most - plan.start) + 30 * DAY;
  return wholePlan(ends.findLast((end) => !isFar(end)));
}

// Where rows are too thin for a name each, a plant shows only those of its work centers.
function rowLabels() {
  const every = Math.ceil(12 / view.rowPixels), rows = rowsInView(view);
  const hasHeadings = every > 1 && rows.some(([, { isHeading }]) => isHeading);
  const labelled = rows.filter(([row, { isHeading }]) => (hasHeadings ? isHeading : row % every === 0));
  const text = ({ name, isHeading }) => {
    const plain = plotlyText(shorten(name, 24));
    return isHeading ? `<span style="font-weight:bold;color:${colour("ink")}">${plain}</span>` : plain;
  };
  return { tickvals: labelled.map(([row]) => row), ticktext: labelled.map(([, row]) => text(row)) };
}

const headingRules = () => rowsInView(view).filter(([, { isHeading }]) => isHeading).map(([row]) => ({
  type: "line", xref: "paper", x0: 0, x1: 1, y0: row, y1: row, line: { color: colour("soft"), width: 1 }, layer: "below" }));

function layout() {
  const { price, waiting, load, gantt, margin } = panels;
  const domain = ([top, bottom]) => [1 - bottom / gantt[1], 1 - top / gantt[1]];
  const time = {
    type: "date", range: [view.start, view.end].map(plotlyTime), gridcolor: colour("grid"), automargin: false,
    tickformatstops: [
      { dtickrange: [60000, DAY * 500], value: "%H:%M\n%a %-d %b" },
      { dtickrange: [DAY * 1000, 27 * DAY * 1000], value: "%a %-d %b\n%Y" },
    ],
  };
  const amount = {
    visible: !scope.order, fixedrange: true, rangemode: "tozero", nticks: 3, minexponent: 5,
    gridcolor: colour("grid"), zerolinecolor: colour("rule"),
  };
  const title = (text, [top]) => ({
    text, showarrow: false, xref: "paper", yref: "paper", x: 0, y: 1 - top / gantt[1], xanchor: "left", yanchor: "bottom" });
  return {
    width: chart.clientWidth, height: gantt[1] + margin.t + margin.b, margin, showlegend: false, hovermode: false,
    font: { family: getComputedStyle(chart).fontFamily, size: 12, color: colour("soft") },
    xaxis: { ...time, anchor: "y" },
    xaxis2: { ...time, anchor: "free", position: 1, side: "top", matches: "x" },
    yaxis: {
      domain: domain(gantt), range: [view.bottom, view.top], showgrid: false, zeroline: false, ticklabelstandoff: 6,
      ...rowLabels(), tickfont: { size: LABEL_SIZE },
    },
    yaxis2: { ...amount, domain: domain(load), range: [0, Math.max(1, scope.machineCount) * 1.05], tickvals: [0, scope.machineCount] },
    yaxis3: { ...amount, domain: domain(price), ...(scope.pools.length ? {} : { range: [0, 1], tickvals: [] }) },
    yaxis4: { ...amount, domain: domain(waiting), tickvals: [0, inView(view, scope.queue).reduce((most, span) => Math.max(most, span[2]), 0)] },
    shapes: headingRules(),
    annotations: scope.order ? [] : [
      title(scope.pools.length ? "Price of a machine for one slot" : "No slot has a price", price),
      ...(scope.queue.length ? [title(`${orders.length ? "Steps of late orders" : "Late jobs"} waiting for a machine`, waiting)] : []),
      title(`Machines busy (area)${scope.changing.length ? ", changing over (dark)" : ""} and available (line)`, load),
    ],
  };
}

function show(change) {
  const { gantt, margin } = panels;
  view = { ...view, ...change };
  view.end = Math.max(view.end, view.start + 60);
  view.secondsPerPixel = (view.end - view.start) / Math.max(1, chart.clientWidth - margin.l - margin.r);
  view.rowPixels = (gantt[1] - gantt[0]) / (view.bottom - view.top);
  const settings = { displayModeBar: false, doubleClick: false, showTips: false, showAxisRangeEntryBoxes: false };
  return Plotly.react(chart, [...ganttTraces(view, found), ...capacityTraces(view)], layout(), settings);
}

function fillLegend() {
  const item = (text, background, shape = "") => {
    const made = element("li", shorten(text, 50));
    made.prepend(element("i", "", shape));
    made.firstChild.style.background = background;
    return made;
  };
  const named = families.slice(0, FAMILY_COLOURS.length).sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  const late = orders.length ? "Late, or for a late order" : "Late";
  const isOnePool = scope.pools.length === 1 && scope.pools[0].name === "all machines";
  document.getElementById("legend").replaceChildren(
    ...(unplannedOrders.length ? [item("For an order that cannot be finished", colour("unplanned"), isByFamily() ? "line" : "")] : []),
    ...(isByFamily() ? named.map((family) => item(family, familyColours.get(family))) : [item("On time", colour("on-time"))]),
    item(late, colour("late"), isByFamily() ? "line" : ""),
    ...(scope.order ? [item("Waiting", colour("wait"), "line"), item("Due", colour("late"), "upright")] : []),
    ...(scope.order || isByFamily() ? [item(scope.order ? "Other work" : "No family", colour("other"))] : []),
    ...(scope.rows.some(({ changeovers }) => changeovers.length) ? [item("Changeover", colour("changeover"))] : []),
    item("Closed", colour("closed")), item("Down or away", "", "down"),
    ...(isOnePool ? [] : scope.pools.map((pool, number) => item(`Price of ${pool.name}`, POOL_COLOURS[number], "line"))));
  document.getElementById("legend-note").textContent = [
    scope.pricedPools > scope.pools.length && `Prices are drawn for the ${scope.pools.length} dearest groups of machines.`,
    isByFamily() && families.length > named.length && `Only the ${named.length} largest families are named; the rest share their colours.`,
  ].filter(Boolean).join(" ");
}
