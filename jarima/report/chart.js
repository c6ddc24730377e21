"use strict";

function shown(value) {
  if (value === null) return "";
  const size = Math.abs(value);
  return size !== 0 && (size < 1e-4 || size >= 1e10)
    ? value.toExponential()
    : value.toLocaleString("en", { maximumSignificantDigits: 10 });
}

function shape(tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

function roundValues(low, high) {
  const rough = high / 5 - low / 5, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const values = [0, 1, 2, 3, 4, 5].map((k) => Number(((Math.ceil(low / step) + k) * step).toPrecision(12)));
  return values.filter((value) => value <= high);
}

// A chart's points are levels from 0 to 999, with -1 for a gap. A view is a list of steps and their dates.
function drawChart({ range, past, fan, backtest, marks, views }, width, view = views[0]) {
  const first = view[0][0], origin = past.length, ahead = fan[2].length;
  const from = (levels, start) => levels.map((level, k) => (start + k < first ? -1 : level));
  [past, backtest] = [from(past, 0), from(backtest, origin - backtest.length)];
  const visible = [past, backtest, ...fan].flat().filter((level) => level >= 0);
  let [lowest, highest] = [Math.min(...visible), Math.max(...visible)];
  if (!(lowest < highest)) [lowest, highest] = [0, 999];
  const [low, high] = [lowest, highest].map((level) => range[0] * (1 - level / 999) + range[1] * (level / 999));
  const ticks = roundValues(low, high), height = Math.min(320, 0.7 * width), top = 10, bottom = height - 26;
  const left = 12 + 7 * Math.max(1, ...ticks.map((tick) => shown(tick).length)), right = width - 6;
  // A forecast of very few steps is stretched, so that it too fills a quarter.
  const before = Math.max(origin - 1 - first, 0), least = ahead && view === views[0] ? 0.25 : 0;
  const split = right - (right - left) * Math.max(ahead / Math.max(before + ahead, 1), least);
  const x = (step) => split + (step - origin + 1) * (step < origin ? (split - left) / Math.max(before, 1) : (right - split) / ahead);
  const y = (level) => bottom - ((bottom - top) * (level - lowest)) / (highest - lowest);
  const line = (levels, start) =>
    levels.map((level, k) => (level < 0 ? "" : `${levels[k - 1] >= 0 ? "L" : "M"}${x(start + k)} ${y(level)}h0`)).join("");
  const band = (lower, upper) => {
    const edge = (levels) => levels.flatMap((level, k) => (level < 0 ? [] : [`${x(origin + k)} ${y(level)}`]));
    const corners = [...edge(lower), ...edge(upper).reverse()];
    return corners.length ? `M${corners.join("L")}Z` : "";
  };

  const svg = shape("svg", { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "The series and its forecast" });
  for (const tick of ticks) {
    const at = y(lowest + ((highest - lowest) * (tick / 2 - low / 2)) / (high / 2 - low / 2));
    svg.append(shape("path", { class: "grid", d: `M${left} ${at}H${right}` }));
    svg.append(shape("text", { x: left - 6, y: at + 4, "text-anchor": "end" }, shown(tick)));
  }
  if (ahead) svg.append(shape("path", { class: "origin", d: `M${split} ${top}V${bottom}` }));
  // The ends and the origin come first, and a date that would run into another is left out.
  const taken = [];
  for (const [step, date] of new Set([view[0], view.at(-1), ...view.toReversed()])) {
    const size = 7 * date.length, start = Math.max(0, Math.min(x(step) - size / 2, width - size));
    if (taken.some(([a, b]) => start < b + 8 && a < start + size + 8)) continue;
    taken.push([start, start + size]);
    svg.append(shape("path", { class: "tick", d: `M${x(step)} ${bottom}v6` }));
    svg.append(shape("text", { class: "date", x: start + size / 2, y: height - 6, "text-anchor": "middle" }, date));
  }
  svg.append(
    shape("path", { class: "band", d: band(fan[0], fan[4]) }),
    shape("path", { class: "band", d: band(fan[1], fan[3]) }),
    shape("path", { class: "past", d: line(past, 0) }),
    shape("path", { class: "backtest", d: line(backtest, origin - backtest.length) }),
    shape("path", { class: "forecast", d: line(fan[2], origin) }),
    ...marks.filter((step) => past[step] >= 0).map((step) => shape("circle", { cx: x(step), cy: y(past[step]), r: 5 })),
  );
  return svg;
}

// One driver of a forecast, stretched to the width of its cell.
function drawDriver(levels, name) {
  const points = levels.length > 1 ? levels : [...levels, ...levels];
  const svg = shape("svg", { viewBox: `0 -40 ${points.length - 1} 1080`, preserveAspectRatio: "none", role: "img", "aria-label": name });
  svg.append(shape("path", { class: "forecast", d: `M${points.map((level, k) => `${k} ${999 - level}`).join("L")}` }));
  return svg;
}
