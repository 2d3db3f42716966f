// The methods' spectra and sources: along a line, around a circle, and over azimuth and elevation.
// A run is {name, colour, reply}, and a truth {azimuth, elevation}.

import { inWords } from "../notes.js";
import { Z95, decibels, extent, fixed, interval } from "../numbers.js";
import { FLOOR_DB, alongLine, isSparse, levels } from "./curve.js";
import { GREY, asText, axis, colourBar, hovering, polar } from "./plot.js";
import { rasterOf } from "./raster.js";

const MAP_FLOOR_DB = -30;
const LANE_DB = 3;
const LANE_PX = 22;
const SEAM = "This array sees +90° and −90° alike, so a wide lobe runs on at the other end.";
const ZOOM = "Drag to zoom; double-click to go back.";
const AZIMUTH = "Azimuth (°)";

export const azimuthOf = (seen) => seen.azimuth_deg ?? seen.angle_deg;
export const azimuthStdOf = (seen) => (seen.azimuth_deg == null ? seen.std_deg : seen.azimuth_std_deg);

function described(name, seen) {
  const angle = (label, value, std) => value != null && `${label} ${fixed(value)}°${std == null ? "" : ` ± ${interval(std)}°`}`;
  return [
    seen.cause ? `${name}: a candidate (${inWords(seen.cause).toLowerCase()})` : name,
    angle(seen.azimuth_deg == null ? "angle" : "azimuth", azimuthOf(seen), azimuthStdOf(seen)),
    angle("elevation", seen.elevation_deg, seen.elevation_std_deg),
    seen.snr_db != null && `SNR ${fixed(seen.snr_db, 1)} dB`,
  ];
}

// `place` gives the coordinates of a list of sources or candidates.
function marks({ name, colour, reply }, place) {
  const trace = (meta, list, marker) => list.length > 0 && {
    name, meta, mode: "markers", legendgroup: name, showlegend: false, cliponaxis: false, marker,
    ...place(list), ...hovering(list.map((seen) => described(name, seen))),
  };
  return [
    trace("sources", reply.sources, { color: colour, size: 8 }),
    trace("candidates", reply.candidates, { color: colour, size: 10, symbol: "diamond-open", line: { width: 2 } }),
  ];
}

const bars = (stds, color) => ({ array: stds.map((std) => Z95 * (std ?? 0)), color, thickness: 1.5, width: 4 });
const strokes = (list) => list.flatMap((stroke) => [...stroke, null]);

// A sparse spectrum is zero almost everywhere, so it is drawn as stems.
function curve({ name, colour, reply }, { angles, db }, floor, [across, up]) {
  const common = { name, meta: "spectrum", legendgroup: name, mode: "lines" };
  const hovertemplate = `%{${across}:.2f}${across === "x" ? "°" : ""}, %{${up}:.1f} dB<extra>%{fullData.name}</extra>`;
  if (!isSparse(reply)) return { ...common, hovertemplate, [across]: angles, [up]: db, line: { color: colour, width: 1.6 } };
  const stems = angles.map((angle, index) => [angle, db[index]]).filter(([, level]) => level > floor);
  return {
    ...common,
    hovertemplate,
    [across]: strokes(stems.map(([angle]) => [angle, angle])),
    [up]: strokes(stems.map(([, level]) => [floor, level])),
    line: { color: colour, width: 2.4 },
  };
}

const truthLines = (truth, ends, [across, up]) => truth.length > 0 && {
  name: "truth", mode: "lines", line: { color: GREY, dash: "dot", width: 1.2 }, hoverinfo: "skip",
  [across]: strokes(truth.map(({ azimuth }) => [azimuth, azimuth])), [up]: strokes(truth.map(() => ends)),
};

// Each method's sources have a lane of their own, and the first method is drawn last, on top.
function straight(runs, curves, truth, title) {
  const [xy, lanes] = [["x", "y"], [runs.length - 0.5, -0.5]];
  const height = 310 + LANE_PX * runs.length;
  const split = 1 - (LANE_PX * runs.length + 8) / (height - 80);
  const inLane = (run, lane) => (list) => ({
    x: list.map(azimuthOf), y: list.map(() => lane), yaxis: "y2", error_x: bars(list.map(azimuthStdOf), run.colour),
  });
  const [low, high] = extent([...curves.flatMap(({ angles }) => angles), ...truth.map(({ azimuth }) => azimuth)]);
  const seen = extent(runs.flatMap(({ reply }) => reply.sources.map(azimuthOf)));
  const ends = [Math.min(low, seen[0]), Math.max(high, seen[1])];
  const range = ends[0] < -80 && ends[1] > 80 && ends[1] - ends[0] <= 180 ? [-90, 90] : [ends[0] - 1, ends[1] + 1];
  const names = { tickvals: runs.map((_, lane) => lane), ticktext: runs.map(({ name }) => asText(name)) };
  return {
    key: "spectrum",
    title: "Spectrum and sources",
    hint: `Dots are sources with their 95% intervals, and diamonds are candidates. ${curves.some(({ wraps }) => wraps) ? SEAM : ZOOM}`,
    height,
    traces: [
      truthLines(truth, [FLOOR_DB, 2], xy),
      truth.length > 0 && { ...truthLines(truth, lanes, xy), yaxis: "y2", showlegend: false },
      ...runs.map((run, index) => ({ ...curve(run, curves[index], FLOOR_DB, xy), legendrank: index })).reverse(),
      ...runs.flatMap((run, lane) => marks(run, inLane(run, lane))),
    ],
    layout: {
      showlegend: true,
      xaxis: axis(title, { range }),
      yaxis: axis("Relative power (dB)", { range: [FLOOR_DB, 2], domain: [0, split - 0.02] }),
      yaxis2: { range: lanes, domain: [split, 1], fixedrange: true, showgrid: false, ...names },
    },
  };
}

function round(runs, curves, truth) {
  const [angular, top] = [["theta", "r"], LANE_DB * (runs.length + 0.7)];
  const closed = ({ angles, db }) => ({ angles: [...angles, angles[0]], db: [...db, db[0]] });
  const traces = [
    truthLines(truth, [MAP_FLOOR_DB, top], angular),
    ...runs.map((run, index) => ({ ...curve(run, closed(curves[index]), MAP_FLOOR_DB, angular), legendrank: index })).reverse(),
    ...runs.flatMap((run, lane) => marks(run, (list) => ({ theta: list.map(azimuthOf), r: list.map(() => LANE_DB * (lane + 1)) }))),
  ];
  return {
    key: "polar",
    title: "Around the array",
    hint: "Seen from above, with ahead at the top: the strongest power at each azimuth. Dots are sources.",
    height: 440,
    traces: traces.filter(Boolean).map((trace) => ({ ...trace, type: "scatterpolar" })),
    layout: { showlegend: true, ...polar([MAP_FLOOR_DB, top], [-20, -10, 0]) },
  };
}

function map(run, { azimuths, elevations, power }, truth, half) {
  const peak = extent(power.flat())[1] || 1;
  const z = power.map((row) => row.map((value) => Math.max(decibels(Math.max(value, 0) / peak), MAP_FLOOR_DB)));
  const place = (list) => ({
    x: list.map(azimuthOf), y: list.map((seen) => seen.elevation_deg),
    error_x: bars(list.map(azimuthStdOf), "#ff4d4d"), error_y: bars(list.map((seen) => seen.elevation_std_deg), "#ff4d4d"),
  });
  const all = [...run.reply.sources, ...run.reply.candidates];
  const [across, up] = [extent([...azimuths, ...all.map(azimuthOf)]), extent([...elevations, ...all.map((seen) => seen.elevation_deg)])];
  return {
    key: `map-${run.name}`,
    title: `Azimuth and elevation: ${run.name}`,
    hint: `Dots are sources with their 95% intervals${truth.length ? ", and rings the truth" : ""}.`,
    half,
    traces: [
      {
        type: "heatmap", x: azimuths, y: elevations, z, zmin: MAP_FLOOR_DB, zmax: 0, colorscale: "Viridis", colorbar: colourBar("Power (dB)"),
        hovertemplate: "azimuth %{x}°, elevation %{y}°<br>%{z:.1f} dB<extra></extra>",
      },
      {
        name: "truth", mode: "markers", x: truth.map((one) => one.azimuth), y: truth.map((one) => one.elevation), hoverinfo: "skip",
        marker: { symbol: "circle-open", size: 18, color: "white", line: { width: 1.5 } },
      },
      ...marks({ ...run, colour: "#ff4d4d" }, place),
    ],
    layout: { showlegend: false, xaxis: axis(AZIMUTH, { range: across, nticks: 8, tickangle: 0, showgrid: false }), yaxis: axis("Elevation (°)", { range: up, nticks: 10, showgrid: false }) },
  };
}

// The strongest power at each azimuth.
function byAzimuth(run, raster, floor) {
  if (!raster || isSparse(run.reply)) return { angles: run.reply.spectrum.azimuth_deg, db: levels(run.reply.spectrum.power, floor) };
  return { angles: raster.azimuths, db: levels(raster.azimuths.map((_, column) => extent(raster.power.map((row) => row[column]))[1]), floor) };
}

export function spectrumCharts(runs, truth) {
  const { azimuth_deg: azimuths, elevation_deg: elevations } = runs[0].reply.spectrum;
  if (!azimuths) return [straight(runs, runs.map(({ reply }) => alongLine(reply)), truth, "Angle from broadside (°)")];
  const span = (angles) => extent(angles).reduce((low, high) => high - low);
  const [isRound, hasElevation] = [span(azimuths) > 330, span(elevations) > 1e-6];
  const rasters = runs.map(({ reply }) => hasElevation && rasterOf(reply.spectrum, !isSparse(reply)));
  const curves = (floor) => runs.map((run, index) => byAzimuth(run, rasters[index], floor));
  const maps = hasElevation ? runs.map((run, index) => map(run, rasters[index], truth, runs.length > 1)) : [];
  if (isRound) return [round(runs, curves(MAP_FLOOR_DB), truth), ...maps];
  return hasElevation ? maps : [straight(runs, curves(FLOOR_DB), truth, AZIMUTH)];
}
