// A frame's maps of power, and the range profile that follows from them.

import { rowsOf } from "../columns.js";
import { extent } from "../numbers.js";
import { azimuthOf } from "./marks.js";
import { axis, colourAt, colourBar } from "./plot.js";

// `marks` are rings, as lists of the other coordinate and of range.
function heat({ range_m, power_db }, across, unit, [x, y]) {
  const levels = Float64Array.from(power_db.flat()).sort();
  return [
    {
      type: "heatmap",
      x: across,
      y: range_m,
      z: power_db,
      transpose: true,
      // The median is near the noise floor.
      zmin: levels[levels.length >> 1] - 3,
      zmax: levels.at(-1),
      colorscale: "Viridis",
      colorbar: colourBar("Power (dB)"),
      hovertemplate: `%{y:.2f} m, %{x:.2f}${unit}<br>%{z:.1f} dB<extra></extra>`,
    },
    {
      name: "rings",
      mode: "markers",
      x,
      y,
      hoverinfo: "skip",
      marker: { symbol: "circle-open", size: 7, color: "white" },
    },
  ];
}

function profile({ range_m, velocity_mps, power_db }) {
  const still = velocity_mps.indexOf(0);
  // The Doppler window spreads static echoes over two rows on either side of zero velocity.
  const moving = power_db.filter((_, row) => Math.abs(row - still) > 2);
  const line = (name, y, index) => ({
    name,
    x: range_m,
    y,
    mode: "lines",
    line: { color: colourAt(index), width: 1.5 },
    hovertemplate: "%{x:.2f} m, %{y:.1f} dB<extra></extra>",
  });
  const strongest = range_m.map((_, bin) => extent(moving.map((row) => row[bin]))[1]);
  return [line("standing", power_db[still], 0), moving.length > 0 && line("strongest moving", strongest, 1)];
}

export function mapCharts({ frame, range_doppler: doppler, range_azimuth: azimuth, detections, points }, uirevision) {
  const chart = (key, title, hint, traces, layout) => ({
    key,
    title,
    hint: `Frame ${frame}. ${hint}`,
    half: true,
    height: 360,
    traces,
    layout: { uirevision, showlegend: false, ...layout },
  });
  const yaxis = axis("Range (m)", { range: extent(doppler.range_m), showgrid: false });
  return [
    chart(
      "range-azimuth",
      "Range-azimuth map",
      "A beam's power over all velocities. Rings are points.",
      heat(azimuth, azimuth.azimuth_deg, "°", [rowsOf(points).map(azimuthOf), points.range_m]),
      { yaxis, xaxis: axis("Azimuth (°)", { range: extent(azimuth.azimuth_deg).reverse(), showgrid: false }) },
    ),
    chart(
      "range-doppler",
      "Range-Doppler map",
      "Rings are detections, at their folded velocities.",
      heat(doppler, doppler.velocity_mps, " m/s", [detections.velocity_mps, detections.range_m]),
      { yaxis, xaxis: axis("Velocity (m/s)", { range: extent(doppler.velocity_mps), showgrid: false }) },
    ),
    chart("range-profile", "Range profile", "The mean over the channels.", profile(doppler), {
      showlegend: true,
      xaxis: axis("Range (m)"),
      yaxis: axis("Power (dB)"),
    }),
  ];
}
