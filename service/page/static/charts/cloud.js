// One frame of a capture: its points from above and from the side, and its range-Doppler map.

import { inWords } from "../notes.js";
import { extent, fixed, interval } from "../numbers.js";
import { azimuthOf, azimuthStdOf } from "./marks.js";
import { GREY, axis, colourBar, hovering } from "./plot.js";

// Grey only in the very middle, so that a slow target shows beside both fast and standing ones.
const APPROACHING_TO_RECEDING = [
  [0, "#4a3fd6"],
  [0.46, "#22a7e0"],
  [0.5, "#8d95a1"],
  [0.54, "#f0a030"],
  [1, "#d0202f"],
];

export const rowsOf = (columns) =>
  (columns.detection ?? []).map((_, row) =>
    Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[row]])),
  );

const described = (point) => [
  point.cause && `a candidate (${inWords(point.cause).toLowerCase()})`,
  `${fixed(point.range_m)} m, ${fixed(point.velocity_mps)} m/s`,
  `azimuth ${fixed(azimuthOf(point), 1)}°${point.cause ? "" : ` ± ${interval(azimuthStdOf(point))}°`}`,
  point.elevation_deg != null && `elevation ${fixed(point.elevation_deg, 1)}°`,
  point.snr_db != null && `SNR ${fixed(point.snr_db, 1)} dB`,
  ...(point.doubts ?? []).map((cause) => `warning: ${inWords(cause).toLowerCase()}`),
];

function scatter(points, candidates, fastest, [across, up]) {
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
      ...trace("candidates", candidates, { color: GREY, symbol: "diamond-open", size: 6, opacity: 0.7 }),
      ...trace("warned", doubted, coloured(doubted, { symbol: "circle-open", line: { width: 1.8 } })),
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

function rangeDoppler({ range_doppler: map, detections }, uirevision) {
  const levels = Float64Array.from(map.power_db.flat()).sort();
  return {
    key: "range-doppler",
    title: "Range-Doppler map",
    hint: "Rings are detections, at their folded velocities.",
    half: true,
    height: 420,
    traces: [
      {
        // The median is near the noise floor.
        type: "heatmap",
        x: map.velocity_mps,
        y: map.range_m,
        z: map.power_db,
        transpose: true,
        zmin: levels[levels.length >> 1] - 3,
        zmax: levels.at(-1),
        colorscale: "Viridis",
        colorbar: colourBar("Power (dB)"),
        hovertemplate: "%{y:.2f} m, %{x:.2f} m/s<br>%{z:.1f} dB<extra></extra>",
      },
      {
        name: "detections",
        mode: "markers",
        x: detections.velocity_mps,
        y: detections.range_m,
        hoverinfo: "skip",
        marker: { symbol: "circle-open", size: 9, color: "white" },
      },
    ],
    layout: {
      uirevision,
      showlegend: false,
      xaxis: axis("Velocity (m/s)", { range: extent(map.velocity_mps), showgrid: false }),
      yaxis: axis("Range (m)", { range: extent(map.range_m), showgrid: false }),
    },
  };
}

// All frames share their scales, so that stepping through them shows motion.
export function scalesOf(frames) {
  const all = (name) => frames.flatMap(({ points, candidates }) => [...points[name], ...candidates[name]]);
  const reach = (name, least) => Math.max(...extent([least, ...all(name)]).map(Math.abs));
  const ahead = 1.08 * reach("x_m", 0.5);
  return {
    ahead,
    aside: 1.08 * reach("y_m", ahead / 4),
    above: 1.15 * reach("z_m", ahead / 20),
    fastest: reach("velocity_mps", 0.1),
    revision: Math.random(),
  };
}

export function cloudCharts(frame, points, { ahead, aside, above, fastest, revision: uirevision }) {
  const candidates = rowsOf(frame.candidates);
  const view = (key, title, axes, layout, more) => {
    const { traces, coloraxis } = scatter(points, candidates, fastest, axes);
    return { key, title, traces, layout: { uirevision, showlegend: true, coloraxis, ...layout }, ...more };
  };
  const forwards = [-0.04 * ahead, ahead];
  return [
    view(
      "above",
      "Points from above",
      ["y_m", "x_m"],
      {
        xaxis: axis("y, left (m)", { range: [aside, -aside] }),
        yaxis: axis("x, ahead (m)", { range: forwards, scaleanchor: "x" }),
      },
      { half: true, height: 420, hint: "The triangle is the radar. A positive velocity recedes." },
    ),
    frame.range_doppler && rangeDoppler(frame, uirevision),
    frame.points.elevation_deg &&
      view(
        "side",
        "Points from the side",
        ["x_m", "z_m"],
        {
          xaxis: axis("x, ahead (m)", { range: forwards }),
          yaxis: axis("z, up (m)", { range: [-above, above], scaleanchor: "x" }),
        },
        { height: 340 },
      ),
  ];
}
