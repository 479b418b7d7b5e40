// What each table lists.

const inPlant = (value) => (plan.isPlant ? value : null);

function byWeight(items) {
  const groups = new Map(items.map(({ weight }) => [weight, []]));
  for (const item of items) groups.get(item.weight).push(item);
  const total = (group, field) => group.reduce((sum, item) => sum + item[field], 0);
  return [...groups].sort(([a], [b]) => b - a).map(([weight, group]) => {
    const late = group.filter((item) => item.late > 0).length;
    const unplanned = group.filter((item) => item.end === null).length;
    return [weight, group.length, unplannedOrders.length ? unplanned : null, late, late ? total(group, "late") / late : null, total(group, "cost")];
  });
}

fillTable(
  "unplanned-orders",
  { Order: orderLink, Due: dueText, Weight: numberText, Why: obstacleText },
  unplannedOrders.map((order) => [order.name, order.due, order.weight, order]));
fillTable(
  "centers",
  { "Work center": centerLink, "Jobs left out": numberText, Machines: numberText, "Worth of a machine-hour": withBar(numberText), "At best": numberText,
    On: (day) => withoutYear(timeText(day, true)), "Queue hours": withBar(wholeText), "Late orders held here": numberText,
    Load: percentText, "Changeover hours": numberText },
  records(plan.centers).map((center) => [
    center.name, center.unplanned, machines.filter((machine) => machine.center === center.name).length,
    plan.pools.length ? center.worth : null, center.best_worth, center.best_day,
    center.queue, orders.filter((order) => order.queue > 0 && order.held === center.name).length, center.load, center.changeovers]));
fillTable(
  "resources",
  { Name: String, Kind: String, "Worth of an hour": withBar(numberText), "Queue hours": withBar(wholeText),
    "Late orders held by it": numberText, Load: percentText },
  records(plan.resources).map(({ name, kind, worth, queue, load }) =>
    [name, kind, worth, queue, orders.filter((order) => order.resource === name).length, load]));
fillTable(
  "problems",
  { Job: jobLink, Planned: String, Order: orderLink, "Work center": String, Problem: String, Remedy: String },
  problems.map((row) => [row.name && row, row.planned, row.order, inPlant(row.center), row.problem, row.remedy]));
fillTable(
  "late-orders",
  { Order: orderLink, Due: dueText, Done: endText, "Late by": hoursText, Weight: numberText, Cost: numberText, Why: causesText },
  orders.filter((order) => order.late > 0).map((order) => [order.name, order.due, order.end, order.late, order.weight, order.cost, order]));
fillTable(
  "late",
  { Job: jobLink, Machine: machineText, Due: dueText, Ends: endText, "Late by": hoursText, Weight: numberText, Cost: numberText,
    Why: causesText },
  jobs.filter((job) => job.late > 0).map((job) => [job, job.machine, job.due, job.end, job.late, job.weight, job.cost, job.causes]));
fillTable(
  "queues",
  { "Work center": centerLink, Machines: String, From: timeText, To: endText, "Late jobs waiting, at most": numberText,
    "Their hours of waiting": numberText },
  records(plan.queues).map((row) => [inPlant(row.center), row.pool, row.start, row.end, row.most, row.hours]));
fillTable(
  "changes",
  { Job: jobLink, Change: String, "Work center": String, "Was on": String, "Was to start": timeText, "Now on": String,
    Starts: timeText, Ends: shiftText },
  records(plan.changes).map((row) => [row, row.change, inPlant(row.center), row.was_on, row.was_start, row.machine, row.start, row.shift]));
const weighed = [...orders, ...jobs.filter((job) => job.due !== null || !job.order)];
fillTable(
  "weights",
  { Weight: numberText, [weighed.some((item) => !item.jobs) ? (orders.length ? "Orders and jobs" : "Jobs") : "Orders"]: numberText,
    "Cannot be finished": numberText, Late: numberText, "Late ones, on average": hoursText, Cost: numberText },
  byWeight(weighed));
