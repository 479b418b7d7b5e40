// The lists around the chart. Each starts short, so that ten thousand rows cost nothing until they are asked for.

const FIRST_ROWS = 15, MORE_ROWS = 500;

function link(text, act) {
  const button = element("button", text);
  button.addEventListener("click", act);
  return button;
}

const jobLink = ({ key, name }) => (jobKeyed.has(key) ? link(name, () => showJob(jobKeyed.get(key))) : name ?? "");
const orderLink = (name) => (orderNamed.has(name) ? link(name, () => showOrder(orderNamed.get(name))) : name);
const centerLink = (name) => link(name, () => showCenter(name).then(scrollToChart));
const shiftText = (hours) => (hours === 0 ? "" : `${hoursText(Math.abs(hours))} ${hours > 0 ? "later" : "earlier"}`);
const wholeText = (value) => numberText(Math.round(value));
const NUMERIC = new Set([numberText, wholeText, percentText, hoursText, shiftText]);

// A number beside a bar that compares it with the greatest in its column.
function withBar(write) {
  const writer = (value, greatest) => {
    const made = element("span", write(value), "bar");
    made.style.setProperty("--share", value / greatest || 0);
    return made;
  };
  NUMERIC.add(writer);
  return writer;
}

// `columns` maps each heading to the function that writes its values. A column with no values is left out, and a click
// on the heading of a numeric one puts its greatest first.
function fillTable(id, columns, rows) {
  const table = element("table"), more = element("button");
  const shown = Object.entries(columns).map(([heading, write], place) => ({
    heading, write, place, kind: NUMERIC.has(write) ? "numeric" : "",
    greatest: NUMERIC.has(write) && rows.reduce((most, row) => Math.max(most, row[place]), 0),
  })).filter(({ place }) => rows.some((row) => row[place] !== null));
  const cell = (tag, content, kind) => {
    const made = element(tag, "", kind);
    made.append(content);
    return made;
  };
  const sortBy = (place) => fillTable(id, columns, rows.toSorted((a, b) => b[place] - a[place]));
  table.createTHead().insertRow().append(...shown.map(({ heading, place, kind }) =>
    cell("th", kind ? link(heading, () => sortBy(place)) : heading, kind)));
  const body = table.createTBody();
  const addRows = (count) => {
    for (const row of rows.slice(body.rows.length, body.rows.length + count)) {
      body.insertRow().append(...shown.map(({ write, place, kind, greatest }) =>
        cell("td", row[place] === null ? "" : kind ? write(row[place], greatest) : write(row[place]), kind)));
    }
    more.textContent = `Show more (${numberText(rows.length - body.rows.length)} left)`;
    more.hidden = body.rows.length === rows.length;
  };
  addRows(FIRST_ROWS);
  more.addEventListener("click", () => addRows(MORE_ROWS));
  const section = document.getElementById(id);
  section?.querySelectorAll("table, table + button").forEach((old) => old.remove());
  if (rows.length) section?.append(table, more);
}
