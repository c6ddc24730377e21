// Users' text only ever enters the page through textContent.
const PAGE = 50;
const HEADINGS = {
  id: "Series", model: "Model", status: "Status", n: "Observations", harm: "Likely harm",
  largest_residual: "Largest residual, sd", outliers: "Outliers", mase: "MASE", naive_mase: "Naive MASE",
};
const FLAGS = { status: "status", harm: "harm", largest_residual: "outliers", outliers: "outliers", mase: "backtests" };
const one = (selector) => document.querySelector(selector);

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

async function unpack() {
  const bytes = Uint8Array.from(atob(one("#data").textContent), (letter) => letter.charCodeAt(0));
  const data = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  for (const table of [data.columns, data.coefficients]) {
    for (const [name, column] of Object.entries(table)) {
      if (column.codes) table[name] = column.codes.map((code) => column.names[code]);
    }
  }
  const sums = (values) => { let sum = 0; return values.map((value) => (sum += value)); };
  data.columns.id = data.id;
  data.series = sums(data.gaps);
  data.termEnds = sums(data.terms);
  data.rowOf = new Map(data.series.map((series, row) => [series, row]));
  return data;
}

function showDrivers(drivers, view) {
  one("#span").textContent = view ? `up to ${view.at(-1)[1]}` : "";
  one("#drivers").hidden = !drivers.length;
  one("#drivers div").replaceChildren(...drivers.flatMap(({ name, range: [low, high], levels }) => {
    const label = element("p");
    label.append(element("b", name), element("span", low === high ? shown(low) : `${shown(low)} to ${shown(high)}`));
    return [label, drawDriver(levels, name)];
  }));
}

// A series' own link names it, and so leads to it in any night's report.
const linkTo = (id) => `#series=${encodeURIComponent(id.toWellFormed())}`;

function followLink(data) {
  const wanted = new URLSearchParams(location.hash.slice(1)).get("series"), row = data.id.indexOf(wanted);
  if (row >= 0) return openSeries(data, row);
  one("dialog").close();
  if (wanted === null) return;
  one("#search").value = wanted;
  one("#search").oninput();
}

function openSeries(data, row) {
  const { columns, coefficients } = data, chart = data.charts[data.series[row]], terms = [];
  one("#name").textContent = columns.id[row];
  one("#model").textContent = [columns.model[row], columns.status[row]].filter(Boolean).join(", ");
  one("#finding").textContent = columns.finding[row] === columns.message[row] ? "" : columns.finding[row];
  one("#message").textContent = columns.message[row];
  for (let k = data.termEnds[row] - data.terms[row]; k < data.termEnds[row]; k++) {
    const line = element("tr");
    line.append(element("td", coefficients.term[k]));
    for (const name of ["estimate", "std_error"]) line.append(element("td", shown(coefficients[name][k]), "number"));
    terms.push(line);
  }
  one("#coefficients tbody").replaceChildren(...terms);
  one("#coefficients").hidden = !terms.length;
  one("#link").href = linkTo(columns.id[row]);
  history.replaceState(null, "", one("#link").href);
  one("#chart").replaceChildren();
  if (!one("dialog").open) one("dialog").showModal();
  const draw = () => {
    const view = chart.views.at(one("#longer input").checked ? -1 : 0);
    one("#chart").replaceChildren(drawChart(chart, one("#chart").clientWidth, view));
  };
  one("#longer").hidden = !(chart?.views.length > 1);
  one("#longer input").onchange = draw;
  if (chart) draw();
  showDrivers(chart?.drivers ?? [], chart?.views[0]);
  one("#legend").textContent = !chart
    ? `There is no chart of this series. ${columns.n[row] ? one("#selection").textContent : ""}`
    : [
        chart.fan[2].length && "The forecast is blue, with its 80% and 95% intervals.",
        chart.backtest.some((level) => level >= 0) && "The last backtest is dashed.",
        chart.marks.length && "Outliers are ringed.",
      ].filter(Boolean).join(" ");
}

function matching(data, { by, sign }) {
  const { columns } = data, filter = one("#filter").value, words = one("#search").value.trim().toLowerCase();
  const chosen = filter === "charted" ? Object.keys(data.charts).map(Number) : data.concerns[filter] ?? data.series;
  const rows = chosen
    .map((series) => data.rowOf.get(series))
    .filter((row) => ["id", "model", "status"].some((name) => columns[name][row].toLowerCase().includes(words)));
  if (!by) return rows;
  const values = columns[by], { compare } = new Intl.Collator("en", { numeric: true });
  const order = typeof values[0] === "string" ? compare : (a, b) => a - b;
  return rows.sort((a, b) => (values[a] === null) - (values[b] === null) || sign * order(values[a], values[b]));
}

function tableRow(data, row, names, flagged) {
  const line = element("tr"), series = data.series[row];
  for (const name of names) {
    const value = data.columns[name][row];
    const text = () => (name === "harm" && value !== null ? `${Math.round(100 * value)}%` : shown(value));
    const cell = typeof value === "string" ? element("td", value) : element("td", text(), "number");
    cell.classList.toggle("flagged", name in FLAGS && flagged[FLAGS[name]].has(series));
    line.append(cell);
  }
  const link = element("button", data.columns.id[row]);
  link.dataset.series = series;
  line.firstChild.replaceChildren(link);
  return line;
}

function start(data) {
  const names = Object.keys(HEADINGS).filter((name) => data.columns[name].some((value) => value !== null));
  const flagged = Object.fromEntries(Object.entries(data.concerns).map(([key, series]) => [key, new Set(series)]));
  const sorting = { by: "", sign: 1 };
  let rows = [], first = 0;

  function turnTo(position) {
    first = position;
    const page = rows.slice(first, first + PAGE);
    one("#series tbody").replaceChildren(...page.map((row) => tableRow(data, row, names, flagged)));
    one("#position").textContent = rows.length
      ? `${shown(first + 1)} to ${shown(first + page.length)} of ${shown(rows.length)}`
      : "No series matches";
    one("#previous").disabled = first === 0;
    one("#next").disabled = first + PAGE >= rows.length;
  }

  function refresh() {
    rows = matching(data, sorting);
    names.forEach((name, k) => {
      one("#series thead tr").children[k].ariaSort = name !== sorting.by ? null : sorting.sign > 0 ? "ascending" : "descending";
    });
    turnTo(0);
  }

  for (const name of names) {
    const heading = element("th", "", typeof data.columns[name][0] === "string" ? "" : "number");
    heading.append(element("button", HEADINGS[name]));
    heading.onclick = () => {
      Object.assign(sorting, { by: name, sign: sorting.by === name ? -sorting.sign : 1 });
      refresh();
    };
    one("#series thead tr").append(heading);
  }
  one("#search").oninput = one("#filter").onchange = refresh;
  one("#previous").onclick = () => turnTo(first - PAGE);
  one("#next").onclick = () => turnTo(first + PAGE);
  one("main").onclick = ({ target: { dataset } }) => {
    if (dataset.series) openSeries(data, data.rowOf.get(Number(dataset.series)));
    if (dataset.concern) {
      [one("#filter").value, one("#search").value, sorting.by] = [dataset.concern, "", ""];
      refresh();
      one("#all").scrollIntoView();
    }
  };
  refresh();
  if (0 in data.below) showTotal(data, [0]);
  one("dialog").onclose = () => one("dialog").open || history.replaceState(null, "", location.href.split("#")[0]);
  onhashchange = () => followLink(data);
  followLink(data);
}

unpack().then(start);
