// What the tooltip says. It is ours because Plotly's cannot point at one bar within a shape.

const spanAt = (spans, time, slack = 0) =>
  spans.find(([start, end]) => start <= time && time < end)
  ?? spans.find(([start, end]) => start - slack <= time && time < end + slack);
const spanText = (start, end) => `${timeText(start)} to ${endText(end)}`;

function describeJob(job) {
  return [
    `${job.name} on ${job.machine.name}` + (job.state === "waiting" ? "" : ` (${job.state})`),
    spanText(job.start, job.end),
    ...(job.family === null ? [] : [`Family ${job.family}`]),
    ...(job.due !== null || !job.order ? [
      job.due === null ? "No due time" : `Due ${dueText(job.due)}`,
      job.late > 0 ? `${hoursText(job.late)} late, at a cost of ${numberText(job.cost)}` : "On time",
      ...(job.causes?.queue == null ? [] : [causesText(job.causes)]),
      `Weight ${numberText(job.weight)}`,
    ] : []),
    ...(job.order ? [`Order ${job.order.name}` + (job.step === null ? "" : `, step ${job.step}`), orderText(job.order)] : []),
  ];
}

function jobAt(machine, time, slack) {
  const point = instant.find((job) => job.machine === machine && Math.abs(job.start - time) < 2 * slack);
  return point ?? jobs[spanAt(machine.work, time, spanAt(machine.changeovers, time) ? 0 : slack)?.[2]];
}

function describeMachine(machine, time, slack) {
  const job = jobAt(machine, time, slack), changeover = spanAt(machine.changeovers, time);
  if (job) return describeJob(job);
  if (changeover) {
    const [start, end, number, from] = changeover;
    return [`Changeover for ${jobs[number].name}`, `From ${from ?? "an unknown family"} to ${jobs[number].family}`, spanText(start, end)];
  }
  for (const [kind, words] of [["down", "down or away"], ["closed", "closed"]]) {
    const span = spanAt(machine[kind], time);
    if (!span) continue;
    // Stretches are cut where the plan ends.
    return [`${machine.name} is ${words}`, span[1] < planEnd ? spanText(...span) : `From ${timeText(span[0])}`];
  }
  return [];
}

function describeCapacity(time) {
  if (scope.order) return [];
  const at = (spans) => numberText(spanAt(spans, time)?.[2] ?? 0);
  return [
    timeText(time),
    ...scope.pools.map((pool) => `Price of ${pool.name}: ${at(pool.steps)}`),
    ...(scope.queue.length ? [`Late jobs waiting: ${at(scope.queue)}`] : []),
    ...(time < planEnd ? [`Machines busy: ${at(scope.busy)} of ${at(scope.available)} available`] : []),
    ...(scope.changing.length ? [`Changing over: ${at(scope.changing)}`] : []),
  ];
}

function showTip(lines, event) {
  const tip = document.getElementById("tip");
  tip.hidden = lines.length === 0;
  if (tip.hidden) return;
  tip.textContent = lines.join("\n");
  tip.style.left = "0"; // so that it is measured unsqueezed
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
  const below = event.clientY + 16;
  tip.style.top = `${below + tip.offsetHeight < innerHeight ? below : event.clientY - tip.offsetHeight - 8}px`;
}
