// The plan as objects. A time is seconds on the plant's clock, so every date function in the page is a UTC one.

const DAY = 86400;
const plan = JSON.parse(document.getElementById("plan").textContent);
const hasDaySlots = plan.slotSeconds === DAY;

// Each list comes as its column names and then its rows, which is half the size of objects.
const records = ([names, ...rows]) => rows.map((row) => Object.fromEntries(names.map((name, column) => [name, row[column]])));
const indexed = (items, key) => new Map(items.map((item) => [item[key], item]));

const machines = plan.machines.map((machine) => ({ ...machine, closed: plan.closed[machine.calendar] ?? [] }));
const [jobs, orders] = [plan.jobs, plan.orders].map(records);
const [jobKeyed, orderNamed] = [indexed(jobs, "key"), indexed(orders, "name")];

for (const order of orders) Object.assign(order, { jobs: [], needs: [] });
for (const link of records(plan.links)) {
  if (orderNamed.has(link.needs)) orderNamed.get(link.name)?.needs.push({ part: orderNamed.get(link.needs), step: link.step });
}

// These orders, and all that they wait for.
function withParts(some) {
  const all = new Set(some);
  for (const each of all) for (const { part } of each.needs) all.add(part);
  return all;
}

const problems = records(plan.problems);
const unplannedOrders = orders.filter((order) => order.end === null);
for (const problem of problems) {
  if (problem.planned === "no" && orderNamed.has(problem.order)) orderNamed.get(problem.order).problem ??= problem;
}

const strandedOrders = withParts(unplannedOrders);
const lateOrders = withParts(orders.filter((order) => order.late > 0));
const queuedOrders = withParts(orders.filter((order) => order.queue > 0));
for (const job of jobs) {
  job.machine = machines[job.machine] ?? null;
  job.order = orderNamed.get(job.order) ?? null;
  job.order?.jobs.push(job);
  // The name of its colour in the style sheet.
  job.outlook = strandedOrders.has(job.order) ? "unplanned" : job.late > 0 || lateOrders.has(job.order) ? "late" : "on-time";
  const ready = job.state === "waiting" || job.state === "frozen" ? Math.max(job.ready ?? plan.start, plan.start) : job.start;
  job.ready = Math.min(job.start, hasDaySlots ? Math.floor(ready / DAY) * DAY : ready);
}
for (const causes of records(plan.causes)) jobKeyed.get(causes.key).causes = causes;

// Families with the most jobs come first.
const familySizes = new Map();
for (const { family } of jobs) if (family !== null) familySizes.set(family, (familySizes.get(family) ?? 0) + 1);
const families = [...familySizes.keys()].sort((a, b) => familySizes.get(b) - familySizes.get(a) || a.localeCompare(b));

// Closed time and downtime may overlap, and a machine is away only once.
const awayTimes = ({ closed, down }) => (down.length ? levels([...closed, ...down]) : closed);

// How many of the spans cover each moment, as [start, end, count], leaving out the moments that none covers.
function levels(spans) {
  const steps = new Map();
  for (const [start, end] of spans) {
    if (end <= start) continue; // as when clocks go back
    steps.set(start, (steps.get(start) ?? 0) + 1).set(end, (steps.get(end) ?? 0) - 1);
  }
  const times = [...steps.keys()].filter((time) => steps.get(time)).sort((a, b) => a - b);
  let count = 0;
  return times.map((time, index) => [time, times[index + 1], (count += steps.get(time))]).filter(([, , level]) => level);
}

const planEnd = machines.flatMap(({ work, closed, down }) => [work.at(-1), closed.at(-1), down.at(-1)])
  .reduce((last, span) => Math.max(last, span?.[1] ?? last), plan.start);
