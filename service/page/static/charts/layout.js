// An array's antennas, beam pattern, co-array and bound.

import { brief, extent } from "../numbers.js";
import { axis, colourAt, hovering, polar } from "./plot.js";

const FLOOR_DB = -40;
const AXES = ["x, ahead", "y, left", "z, up"];

// The views to draw, as [horizontal axis, vertical axis, title]: from above if the places have depth,
// and from behind if they have height or no depth.
function viewsOf(places) {
  const [deep, , tall] = AXES.map((_, index) =>
    extent(places.map((place) => place[index])).reduce((low, high) => high - low > 1e-9),
  );
  const views = [(tall || !deep) && [1, 2, "from behind"], deep && [1, 0, "from above"]];
  return views.filter(Boolean);
}

// y rises to the left, as it does for one who looks where the array looks.
const plane = ([across, up], unit) => ({
  xaxis: axis(`${AXES[across]} (${unit})`, { autorange: "reversed" }),
  yaxis: axis(`${AXES[up]} (${unit})`, { scaleanchor: "x" }),
});

function dots(name, places, [across, up], marker, label) {
  const where = (place) => `(${place.map((part) => brief(Math.round(part * 1e6) / 1e6, 4)).join(", ")})`;
  const together = Map.groupBy(
    places.keys(),
    (index) => `${places[index][across].toFixed(6)} ${places[index][up].toFixed(6)}`,
  );
  const groups = [...together.values()];
  return {
    name,
    mode: "markers",
    marker,
    x: groups.map(([first]) => places[first][across]),
    y: groups.map(([first]) => places[first][up]),
    ...hovering(groups.map((group) => group.slice(0, 8).map((index) => `${label(index)} at ${where(places[index])}`))),
  };
}

export function antennaCharts({ channels, transmitters, receivers }, unit) {
  const size = channels.length > 64 ? 4 : 9;
  const views = viewsOf([...channels, ...(transmitters ?? []), ...(receivers ?? [])]);
  return views.map((view) => ({
    key: `antennas-${view[1]}`,
    title: `Antennas, ${view[2]}`,
    half: true,
    traces: [
      dots(
        transmitters ? "virtual channels" : "channels",
        channels,
        view,
        { color: colourAt(0), size },
        (index) => `channel ${index}`,
      ),
      transmitters &&
        dots(
          "transmitters",
          transmitters,
          view,
          { color: colourAt(3), size: size + 8, symbol: "triangle-up-open", line: { width: 1.5 } },
          (index) => `transmitter ${index}`,
        ),
      receivers &&
        dots(
          "receivers",
          receivers,
          view,
          { color: colourAt(2), size: size + 6, symbol: "square-open", line: { width: 1.5 } },
          (index) => `receiver ${index}`,
        ),
    ],
    layout: { showlegend: Boolean(transmitters), ...plane(view, unit) },
  }));
}

export function coarrayChart({ coarray: { lags, counts, distinct } }) {
  const chart = {
    key: "coarray",
    title: "Co-array",
    half: true,
    hint: lags.length < distinct && `The shortest ${lags.length} of ${distinct} lags.`,
  };
  if (!Array.isArray(lags[0])) {
    const traces = [
      {
        type: "bar",
        x: lags,
        y: counts,
        marker: { color: colourAt(0) },
        hovertemplate: "%{x} λ: %{y} pairs<extra></extra>",
      },
    ];
    return { ...chart, traces, layout: { xaxis: axis("Lag (λ)"), yaxis: axis("Pairs of channels") } };
  }
  const both = lags.flatMap((lag, index) => (index ? [lag, lag.map((part) => -part)] : [lag]));
  const [view] = viewsOf(both);
  const label = (index) => `${counts[Math.ceil(index / 2)]} pairs`;
  return {
    ...chart,
    traces: [dots("lags", both, view, { color: colourAt(0), size: both.length > 200 ? 3 : 7 }, label)],
    layout: plane(view, "λ"),
  };
}

export function patternCharts(layout) {
  const {
    pattern,
    elevation_pattern: upright,
    field_of_view_deg: [low, high],
  } = layout;
  const line = (name, index) => ({ name, mode: "lines", line: { color: colourAt(index), width: 1.6 } });
  const floored = (cut) => cut.power_db.map((level) => Math.max(level, FLOOR_DB));
  const cut = (name, one, index) => ({
    ...line(name, index),
    x: one.angle_deg,
    y: floored(one),
    hovertemplate: "%{x:.2f}°, %{y:.1f} dB<extra></extra>",
  });
  const steered = `azimuth ${brief(layout.steered_azimuth_deg)}°${upright ? ` and elevation ${brief(layout.steered_elevation_deg)}°` : ""}`;
  const hint = `Unweighted, and steered to ${steered}.`;
  const straight = (key, title, traces, across) => ({
    key,
    title,
    hint,
    half: true,
    traces,
    layout: { xaxis: axis(across, { nticks: 10 }), yaxis: axis("Power (dB)", { range: [FLOOR_DB, 2] }) },
  });
  const around = {
    key: "polar-pattern",
    title: "Beam pattern in azimuth",
    hint,
    half: true,
    layout: polar([FLOOR_DB, 0], [-30, -20, -10]),
    traces: [
      {
        ...line("azimuth", 0),
        type: "scatterpolar",
        theta: pattern.angle_deg,
        r: floored(pattern),
        hovertemplate: "%{theta}, %{r:.1f} dB<extra></extra>",
      },
    ],
  };
  return [
    high - low > 180
      ? around
      : straight(
          "pattern",
          upright ? "Beam pattern in azimuth" : "Beam pattern",
          [cut("azimuth", pattern, 0)],
          upright ? "Azimuth (°)" : "Angle from broadside (°)",
        ),
    upright &&
      straight("elevation-pattern", "Beam pattern in elevation", [cut("elevation", upright, 1)], "Elevation (°)"),
  ];
}

export function boundChart({ bound, dimensions }) {
  const trace = (name, y, index) =>
    y && {
      name,
      x: bound.angle_deg,
      y,
      mode: "lines",
      line: { color: colourAt(index), width: 1.6 },
      hovertemplate: "%{y:.3g}° at %{x:.1f}°<extra></extra>",
    };
  return {
    key: "bound",
    title: "Best possible accuracy",
    hint: `The Cramér–Rao bound of one source, at ${brief(bound.snr_db)} dB in ${bound.snapshots === 1 ? "one snapshot" : `${bound.snapshots} snapshots`}.`,
    half: true,
    traces: [trace("azimuth", bound.std_deg, 0), trace("elevation", bound.elevation_std_deg, 1)],
    layout: {
      xaxis: axis(dimensions > 1 ? "Azimuth (°)" : "Angle from broadside (°)"),
      yaxis: axis("Standard deviation (°)", { type: "log", tickformat: ".2~r", dtick: "D2" }),
    },
  };
}
