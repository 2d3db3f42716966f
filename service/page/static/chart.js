// A line chart in SVG, redrawn at the width of its container.
// A series is {name, colour, dashed, lines: [[[x, y], …], …], dots: [[x, y], …]}.

import { html, svg } from "./dom.js";

const COLOURS = ["#0b72d9", "#e07b00", "#1a9a50", "#d23c3c", "#9160cf", "#a0694f", "#d660b0", "#8a9400", "#11a3b5", "#7d8794"];
const MARGIN = { left: 48, right: 12, top: 8, bottom: 38 };
const HEIGHT = 340;

export const colourAt = (index) => COLOURS[index % COLOURS.length];

export function chartIn(container) {
  let current = null;
  const draw = () =>
    container.replaceChildren(...(current ? [plot(current, container.clientWidth), legend(current.series)] : []));
  window.addEventListener("resize", draw);
  return (chart) => {
    current = chart;
    draw();
  };
}

function ticks([low, high], most) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = [1, 2, 5, 10].map((factor) => factor * decade).find((size) => (high - low) / size <= most);
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: count }, (_, index) => Number(((first + index) * step).toPrecision(10)));
}

const scale = ([low, high], from, to) => (value) =>
  from + (Math.min(Math.max((value - low) / (high - low), 0), 1) * (to - from));

const stroke = ({ colour, dashed }) => ({
  fill: "none", stroke: colour, "stroke-width": 1.6, "stroke-dasharray": dashed ? "4 4" : "none",
});

function plot({ x, y, series }, width) {
  const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, HEIGHT - MARGIN.bottom];
  const [across, up] = [scale(x.range, left, right), scale(y.range, bottom, top)];
  const label = (text, attributes) => svg("text", { "text-anchor": "middle", ...attributes }, String(text));
  const rule = (d) => svg("path", { class: "grid", d });
  return svg(
    "svg",
    { width, height: HEIGHT, role: "img", "aria-label": `${y.label} against ${x.label}` },
    ...ticks(x.range, width / 70).flatMap((at) => [
      rule(`M${across(at)},${top}V${bottom}`), label(at, { x: across(at), y: bottom + 15 }),
    ]),
    ...ticks(y.range, 7).flatMap((at) => [
      rule(`M${left},${up(at)}H${right}`), label(at, { x: left - 5, y: up(at) + 4, "text-anchor": "end" }),
    ]),
    label(x.label, { x: (left + right) / 2, y: HEIGHT - 5 }),
    label(y.label, { transform: `translate(11 ${(top + bottom) / 2}) rotate(-90)` }),
    ...series.map((one) => svg(
      "g",
      { "data-series": one.name },
      ...one.lines.map((line) =>
        svg("polyline", { ...stroke(one), points: line.map(([a, b]) => `${across(a)},${up(b)}`).join(" ") })),
      ...(one.dots ?? []).map(([a, b]) => svg("circle", { cx: across(a), cy: up(b), r: 3, fill: one.colour })),
    )),
  );
}

function legend(series) {
  const swatch = (one) => svg("svg", { width: 20, height: 8 }, svg("path", { ...stroke(one), d: "M0,4H20" }));
  return html("div", { class: "legend" }, ...series.map((one) => html("span", {}, swatch(one), one.name)));
}
