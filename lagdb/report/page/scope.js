// What the chart is about: the whole plan, one work center, or the machines on one order's path.
// A path is shown without prices and load.

const POOL_COLOURS = ["#6b46c1", "#0f8b8d", "#c2750a", "#b83280", "#4a7c1f", "#4a5568"];

// A line far below the dearest one would lie on the axis.
const peakOf = ({ steps }) => steps.reduce((most, [, , price]) => Math.max(most, price), 0);
const dearest = Math.max(0, ...plan.pools.map(peakOf));

// In a plant, a row with no machine heads each work center.
function ganttRows(shown) {
  const heading = (name) => ({ name, isHeading: true, work: [], changeovers: [], closed: [], down: [] });
  return shown.flatMap((machine, index) =>
    (plan.isPlant && machine.center !== shown[index - 1]?.center ? [heading(machine.center), machine] : [machine]));
}

function capacityOf(shown) {
  const present = new Set(shown), whole = [plan.start, Math.max(planEnd, plan.start + 1)];
  const queued = jobs.filter((job) => present.has(job.machine) && (job.causes?.queue > 0 || queuedOrders.has(job.order)));
  // Counting the whole plan once more keeps the moments at which no machine is away.
  const away = levels([whole, ...shown.flatMap(awayTimes)]).filter(([, end]) => end > plan.start);
  return {
    busy: levels(shown.flatMap(({ work }) => work)),
    changing: levels(shown.flatMap(({ changeovers }) => changeovers)),
    occupied: levels(shown.flatMap(({ work, changeovers }) => [...work, ...changeovers])),
    available: away.map(([start, end, count]) => [start, end, shown.length + 1 - count]),
    queue: levels(queued.map((job) => [job.ready, job.start])),
  };
}

function scopeOf({ center = "", order = null } = {}) {
  const path = order ? pathOf(order) : [];
  const visited = new Set(path.map((job) => job.machine));
  const shown = machines.filter((machine) => (order ? visited.has(machine) : !center || machine.center === center));
  const visitOrder = [...new Set(path.map((job) => job.center))];
  shown.sort((a, b) => visitOrder.indexOf(a.center) - visitOrder.indexOf(b.center));
  const counted = order ? [] : shown, poolKeys = new Set(counted.map((machine) => machine.pool));
  const priced = plan.pools.filter((pool) => poolKeys.has(pool.key) && peakOf(pool) > dearest / 1000);
  const rows = ganttRows(shown);
  return {
    center, order, path, onPath: new Set(path), rows, machineCount: shown.length, rowOf: new Map(rows.map((machine, row) => [machine, row])),
    pools: priced.slice(0, POOL_COLOURS.length), pricedPools: priced.length, ...capacityOf(counted),
  };
}
