// The totals, from the grand one down: its chart, the way back up, and the series that it holds.
const MOST_BELOW = 300;

function showTotal(data, trail) {
  const series = trail.at(-1), children = data.below[series] ?? [], chart = data.charts[series];
  const name = (each) => data.columns.id[data.rowOf.get(each)];
  const link = (each, next) => {
    const button = element("button", name(each)), item = element("li");
    if (next) button.onclick = () => showTotal(data, next);
    else button.dataset.series = each;
    item.append(button);
    return item;
  };
  one("#totals").hidden = false;
  one("#trail").replaceChildren(...trail.map((each, k) => link(each, each !== series && trail.slice(0, k + 1))));
  one("#total-chart").replaceChildren(...(chart ? [drawChart(chart, one("#total-chart").clientWidth)] : []));
  one("#below").replaceChildren(
    ...children.slice(0, MOST_BELOW).map((each) => link(each, each in data.below && [...trail, each])),
  );
  one("#below-count").textContent = `Choose its name for its details, or one of the ${shown(children.length)} series below it.`
    + (children.length > MOST_BELOW ? ` The first ${MOST_BELOW} are shown; search the table for the others.` : "");
}
