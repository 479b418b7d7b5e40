// The ways to move through the plan: zooming, finding, and choosing a work center or an order.

const centerChoice = document.getElementById("center");
let beforeOrder = null; // the scope and view to go back to

function setScope(choice) {
  scope = scopeOf(choice);
  panels = panelsFor(scope);
  if (centerChoice) centerChoice.value = scope.center;
  fillLegend();
  describePath(scope);
}

const scrollToChart = () => document.getElementById("timeline").scrollIntoView();

function showCenter(center) {
  const times = scope.order ? beforeOrder.view : view;
  setScope({ center });
  return show({ ...times, ...allRows() });
}

async function showOrder(order) {
  if (!scope.order) beforeOrder = { center: scope.center, view };
  found = null;
  setScope({ order });
  const start = scope.path.reduce((first, job) => Math.min(first, job.ready), scope.path[0]?.ready ?? plan.start);
  const end = scope.path.reduce((last, job) => Math.max(last, job.end), order.end ?? start);
  const room = Math.max((end - start) / 30, plan.slotSeconds);
  await show({ start: start - room, end: end + room, ...allRows() });
  scrollToChart();
}

function closeOrder() {
  if (!scope.order) return;
  setScope({ center: beforeOrder.center });
  show(beforeOrder.view);
}

async function showJob(job) {
  if (scope.order || (scope.center && !isDrawn(job))) setScope();
  found = job;
  const room = Math.max(2 * (job.end - job.start), 6 * plan.slotSeconds);
  const row = scope.rowOf.get(job.machine) ?? 0, count = Math.max(1, scope.rows.length), rows = Math.min(count, 100);
  const top = Math.max(0, Math.min(row - Math.floor(rows / 2), count - rows)) - 0.5;
  await show({ start: job.start - room, end: job.end + room, top, bottom: top + rows });
  const rowTop = chart.getBoundingClientRect().top + panels.margin.t + panels.gantt[0] + (row - top) * view.rowPixels;
  if (rowTop < 0 || rowTop > innerHeight - 40) scrollBy(0, rowTop - innerHeight / 2);
}

function findByName(event) {
  event.preventDefault();
  const box = event.target.querySelector("input"), wanted = box.value.trim().toLowerCase(), all = [...orders, ...jobs];
  const match = all.find(({ name }) => name === box.value) ?? all.find(({ name }) => name.toLowerCase() === wanted)
    ?? all.find(({ name }) => name.toLowerCase().includes(wanted));
  box.setCustomValidity(match ? "" : "Nothing that is planned has that in its name.");
  if (box.reportValidity() && wanted) (match.jobs ? showOrder : showJob)(match);
}

// The time under the pointer, and the row if it is over the Gantt chart.
function pointedAt(event) {
  const { left, top } = chart.getBoundingClientRect(), { gantt, margin } = panels;
  const time = view.start + (event.clientX - left - margin.l) * view.secondsPerPixel, y = event.clientY - top - margin.t;
  if (time < view.start || time > view.end || y < 0 || y > gantt[1]) return null;
  const row = y < gantt[0] ? null : scope.rows[Math.round(view.top + (y - gantt[0]) / view.rowPixels)];
  return { time, row, slack: 2 * view.secondsPerPixel };
}

function describePoint(event) {
  const point = event.buttons ? null : pointedAt(event);
  if (!point) return [];
  return point.row ? describeMachine(point.row, point.time, point.slack) : describeCapacity(point.time);
}

function listenToChart() {
  let click = null;
  chart.on("plotly_relayout", () => {
    const [start, end] = chart.layout.xaxis.range.map(fromPlotlyTime), [bottom, top] = chart.layout.yaxis.range;
    show({ start, end, top, bottom });
  });
  chart.on("plotly_doubleclick", () => show(wholePlan()));
  // The first click of a double click must not open an order.
  chart.addEventListener("mousedown", () => clearTimeout(click), true);
  chart.addEventListener("click", (event) => {
    const point = event.detail === 1 ? pointedAt(event) : null;
    const order = point?.row && jobAt(point.row, point.time, point.slack)?.order;
    clearTimeout(click);
    if (order) click = setTimeout(() => { showTip([], event); showOrder(order); }, 300);
  });
  chart.addEventListener("mousemove", (event) => showTip(describePoint(event), event));
  chart.addEventListener("mouseleave", (event) => showTip([], event));
  addEventListener("resize", () => show({}));
}

function listenToControls() {
  const on = (selector, kind, act) => document.querySelectorAll(selector).forEach((each) => each.addEventListener(kind, act));
  on("#find", "submit", findByName);
  on("#find", "input", ({ target }) => target.setCustomValidity(""));
  on("#center", "change", ({ target }) => showCenter(target.value));
  on("#colouring", "change", () => { fillLegend(); show({}); });
  on("#close-path", "click", closeOrder);
  on("html", "keydown", ({ key }) => key === "Escape" && closeOrder());
  on("#whole-plan", "click", () => show(wholePlan()));
  on("[data-days]", "click", ({ target }) => {
    const start = Math.max(view.start, plan.start);
    show({ start, end: start + target.dataset.days * DAY });
  });
  on("[data-pan]", "click", ({ target }) => {
    const step = (view.end - view.start) * target.dataset.pan;
    show({ start: view.start + step, end: view.end + step });
  });
}

setScope();
show(firstView()).then(listenToChart).then(listenToControls);
