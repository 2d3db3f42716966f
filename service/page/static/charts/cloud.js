// A frame's points, from above and from the side.

import { inWords } from "../form/labels.js";
import { extent, fixed, interval } from "../numbers.js";
import { azimuthOf, azimuthStdOf } from "./marks.js";
import { GREY, axis, colourBar, hovering } from "./plot.js";

// Grey only in the very middle, so that a slow target shows beside both fast and static ones.
export const APPROACHING_TO_RECEDING = [
  [0, "#4a3fd6"],
  [0.46, "#22a7e0"],
  [0.5, "#8d95a1"],
  [0.54, "#f0a030"],
  [1, "#d0202f"],
];

const described = (point) => [
  point.cause && `a candidate (${inWords(point.cause).toLowerCase()})`,
  `${fixed(point.range_m)} m, ${fixed(point.velocity_mps)} m/s`,
  `azimuth ${fixed(azimuthOf(point), 1)}°${point.cause ? "" : ` ± ${interval(azimuthStdOf(point))}°`}`,
  point.elevation_deg != null && `elevation ${fixed(point.elevation_deg, 1)}°`,
  point.snr_db != null && `SNR ${fixed(point.snr_db, 1)} dB`,
  `confidence ${fixed(point.confidence)}`,
  ...(point.doubts ?? []).map((cause) => `warning: ${inWords(cause).toLowerCase()}`),
];

function scatter({ points, candidates, trails }, fastest, [across, up]) {
  // The legend cannot show a colour that varies, so each kind has a grey stand-in there.
  const trace = (name, list, marker) =>
    list.length === 0
      ? []
      : [
          {
            name,
            legendgroup: name,
            showlegend: false,
            mode: "markers",
            marker,
            x: list.map((point) => point[across]),
            y: list.map((point) => point[up]),
            ...hovering(list.map(described)),
          },
          {
            name,
            legendgroup: name,
            mode: "markers",
            x: [null],
            y: [null],
            marker: { symbol: marker.symbol, size: marker.size, color: GREY },
          },
        ];
  const coloured = (list, more) => ({
    color: list.map((point) => point.velocity_mps),
    coloraxis: "coloraxis",
    size: 8,
    ...more,
  });
  const [doubted, sure] = [
    points.filter((point) => point.doubts.length),
    points.filter((point) => !point.doubts.length),
  ];
  return {
    traces: [
      trails.length > 0 && {
        name: "trails",
        showlegend: false,
        mode: "markers",
        hoverinfo: "skip",
        x: trails.map((point) => point[across]),
        y: trails.map((point) => point[up]),
        marker: coloured(trails, { size: 5, opacity: trails.map(({ age }) => 0.6 * (1 - age)), line: { width: 0 } }),
      },
      ...trace("candidates", candidates, { color: GREY, symbol: "diamond-open", size: 6, opacity: 0.7 }),
      ...trace("in doubt", doubted, coloured(doubted, { symbol: "circle-open", line: { width: 1.8 } })),
      ...trace("points", sure, coloured(sure)),
      {
        name: "radar",
        showlegend: false,
        mode: "markers",
        x: [0],
        y: [0],
        marker: { symbol: across === "y_m" ? "triangle-up" : "triangle-right", size: 12, color: GREY },
        hoverinfo: "name",
      },
    ],
    coloraxis: {
      colorscale: APPROACHING_TO_RECEDING,
      cmin: -fastest,
      cmax: fastest,
      colorbar: colourBar("Velocity (m/s)"),
    },
  };
}

// All frames share their scales, so that playing them shows motion. Live, the scales only ever grow.
export function widened(scales = { ahead: 0.5, aside: 0, above: 0, fastest: 0.1, revision: Math.random() }, frames) {
  const reach = (name, least, margin) => {
    const [, most] = extent(frames.flatMap(({ points }) => points[name].map(Math.abs)));
    return most > least ? margin * most : least;
  };
  const ahead = reach("x_m", scales.ahead, 1.08);
  return {
    ...scales,
    ahead,
    aside: reach("y_m", Math.max(scales.aside, ahead / 2), 1.08),
    above: reach("z_m", Math.max(scales.above, ahead / 6), 1.15),
    fastest: reach("velocity_mps", scales.fastest, 1),
  };
}

export function cloudCharts(seen, { ahead, aside, above, fastest, revision: uirevision }) {
  const view = (key, title, axes, layout, more) => {
    const { traces, coloraxis } = scatter(seen, fastest, axes);
    return { key, title, traces, layout: { uirevision, showlegend: true, coloraxis, ...layout }, ...more };
  };
  const forwards = [-0.04 * ahead, ahead];
  return [
    view(
      "above",
      "Points from above",
      ["y_m", "x_m"],
      {
        xaxis: axis("y, left (m)", { range: [aside, -aside], constrain: "domain" }),
        yaxis: axis("x, ahead (m)", { range: forwards, scaleanchor: "x", constrain: "domain" }),
      },
      { half: true, height: 420, hint: "The triangle is the radar. A positive velocity recedes." },
    ),
    seen.hasHeight &&
      view(
        "side",
        "Points from the side",
        ["x_m", "z_m"],
        {
          xaxis: axis("x, ahead (m)", { range: forwards, constrain: "domain" }),
          yaxis: axis("z, up (m)", { range: [-above, above], scaleanchor: "x", constrain: "domain" }),
        },
        { half: true, height: 360 },
      ),
  ];
}
