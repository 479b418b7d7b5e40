// Values as text.

const palette = {};
const colour = (name) => (palette[name] ??= getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim());
const shorten = (text, most) => ([...text].length > most ? [...text].slice(0, most - 1).join("") + "…" : text);

// Plotly reads tags in its labels, and turns these three entities back into text.
const plotlyText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

// Plotly would read a bare number in the browser's zone.
const plotlyTime = (seconds) => new Date(seconds * 1000).toISOString().slice(0, 19);
const fromPlotlyTime = (text) => Date.parse(text.includes(" ") || text.includes("T")
  ? `${text.replace(" ", "T").padEnd(16, ":00")}Z` : text) / 1000;

function timeText(seconds, isDate = hasDaySlots) {
  const [weekday, day, month, year, clock] = new Date(seconds * 1000).toUTCString().replace(",", "").split(" ");
  return `${weekday} ${Number(day)} ${month} ${year}` + (isDate ? "" : ` ${clock.slice(0, 5)}`);
}

// With day slots, what ends at midnight ends on the day before.
const endText = (seconds) => timeText(hasDaySlots ? seconds - 1 : seconds);

const withoutYear = (text) => text.replace(/ \d{4}/, "");

// A job that is due on a date is due at the midnight that ends it.
const dueText = (seconds) => (seconds % DAY === 0 ? timeText(seconds - 1, true) : endText(seconds));

const numberText = (value) =>
  value.toLocaleString("en", Math.abs(value) < 1 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 2 });

function hoursText(hours) {
  if (hasDaySlots) return `${numberText(Math.round(hours / 2.4) / 10)} d`;
  const minutes = Math.ceil(hours * 60 - 1e-6);
  const parts = [[Math.floor(minutes / 1440), "d"], [Math.floor(minutes / 60) % 24, "h"], [minutes % 60, "min"]];
  return parts.filter(([count]) => count).map((part) => part.join(" ")).join(" ") || "0 min";
}

const percentText = (fraction) => `${Math.round(100 * fraction)}%`;
const machineText = ({ center, name }) => (plan.isPlant ? `${center}: ${name}` : name);

// Each part is [hours, cause]. The largest comes first.
const partsText = (parts) => parts.filter(([hours]) => hours > 1e-9).sort(([one], [other]) => other - one)
  .map(([hours, cause]) => `${hoursText(hours)} ${cause}`).join("; ");

function causesText({ unavoidable, downtime, queue, ahead, held, rule, rule_hours, resource, resource_hours }) {
  const where = plan.isPlant && held ? `, most at ${held}` : ahead ? `, behind ${ahead}` : "";
  const causes = partsText([[queue, `queueing${where}`], [downtime, "downtime"], [unavoidable, "in any plan"]]);
  const waited = resource ? `; it waits ${hoursText(resource_hours)} for ${resource}` : "";
  return (rule ? `${causes}; the rule ${rule} accounts for ${hoursText(rule_hours)} of this` : causes) + waited;
}

// Users' text enters the page only through here, as text.
function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}
