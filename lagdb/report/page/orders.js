// An order's path: its steps and those of its parts, and where each waits.

const pathOf = (order) => [...withParts([order])].flatMap((each) => each.jobs).sort((a, b) => a.start - b.start || a.end - b.end);

// An order's jobs in groups of one step, the lowest first.
function stepsOf(order) {
  const numbers = [...new Set(order.jobs.map((job) => job.step))].sort((a, b) => (a ?? -1) - (b ?? -1));
  return numbers.map((step) => order.jobs.filter((job) => job.step === step));
}

// Pairs of a job and one that waits for it.
function handovers(order) {
  const pairs = (from = [], to = []) => from.flatMap((before) => to.map((after) => [before, after]));
  return [...withParts([order])].flatMap((each) => {
    const steps = stepsOf(each);
    const needing = (step) => steps.find(([job]) => step === null || (job.step ?? -1) >= step);
    return [
      ...steps.flatMap((group, index) => pairs(group, steps[index + 1])),
      ...each.needs.flatMap(({ part, step }) => pairs(stepsOf(part).at(-1), needing(step))),
    ];
  });
}

// What the job's machine does between the job's being ready and its start.
function waitText(job) {
  const meanwhile = (spans) => spans.filter(([start, end]) => end > job.ready && start < job.start);
  const hours = (spans) =>
    meanwhile(spans).reduce((sum, [start, end]) => sum + Math.min(end, job.start) - Math.max(start, job.ready), 0) / 3600;
  if (!job.machine) return "";
  const ahead = [...new Set(meanwhile(job.machine.work).map(([, , number]) => jobs[number].name))];
  const parts = [
    [hours(job.machine.work), `behind ${ahead.at(-1)}` + (ahead.length > 1 ? ` and ${numberText(ahead.length - 1)} more` : "")],
    [hours(job.machine.changeovers), "changing over"],
    [hours(awayTimes(job.machine)), "closed or down"],
  ];
  const idle = plan.resources.length > 1 ? "idle, or short of a crew or tool" : "idle";
  return partsText([...parts, [parts.reduce((left, [part]) => left - part, (job.start - job.ready) / 3600), idle]]);
}

// One of the jobs that an order lacks, and why.
const obstacleText = ({ problem }) => (problem ? `${problem.name} in ${problem.center}: ${problem.problem}` : "See the problems.");

function orderText(order) {
  const due = order.due === null ? "No due time." : `Due ${dueText(order.due)}.`;
  if (order.end === null) return `${due} It cannot be finished. ${obstacleText(order)}`;
  const verdict = order.late > 0 ? `${hoursText(order.late)} late (${causesText(order)})` : "on time";
  return `${due} Done ${endText(order.end)}, ${verdict}.`;
}

function describePath({ order, path }) {
  const panel = document.getElementById("path");
  panel.hidden = !order;
  panel.querySelector("h2").textContent = order && `Order ${order.name}`;
  panel.querySelector("p").textContent = order && orderText(order);
  fillTable(
    "steps",
    { Order: orderLink, Step: String, Job: String, Machine: machineText, Starts: (time) => withoutYear(timeText(time)),
      Ends: (time) => withoutYear(endText(time)), "Waits first": withBar(hoursText), Why: waitText },
    path.map((job) => [order.needs.length ? job.order.name : null, job.step, job.name, job.machine, job.start, job.end,
      (job.start - job.ready) / 3600 || null, job]));
}
