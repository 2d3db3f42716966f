// A recording's spectrogram, coloured by direction, and its bearings against time.

import { rowsOf } from "../columns.js";
import { inWords } from "../form/labels.js";
import { brief, extent, fixed, interval, range } from "../numbers.js";
import { bars } from "./marks.js";
import { GREY, axis, colourBar, hovering } from "./plot.js";

const RANGE_DB = 50;
const HUES = ["#ff4d4d", "#ffc21a", "#4ddb4d", "#1ad6d6", "#598cff", "#e666ff", "#ff4d4d"];
const SHADE = [
  [0, "rgba(0,0,0,1)"],
  [1, "rgba(0,0,0,0)"],
];
// Both charts have these, so that their times line up.
const MARGIN = { l: 70, r: 76, t: 8, b: 44, autoexpand: false };

// A line has no bearing, only its angle from broadside.
export const bearingOf = (seen) => seen.bearing_deg ?? seen.angle_deg;
export const stdOf = (seen) => seen.azimuth_std_deg ?? seen.std_deg;

// The unit that suits the highest frequency, and a frequency in it, to a thousandth of the band.
export function frequencyUnit(frequencies) {
  const [low, high] = extent(frequencies);
  const top = Math.max(-low, high);
  const [name, size] = top >= 1e6 ? ["MHz", 1e6] : top >= 2e4 ? ["kHz", 1e3] : ["Hz", 1];
  const digits = Math.min(Math.max(Math.ceil(Math.log10((1000 * size) / (high - low))), 0), 9);
  return { name, size, written: (hz) => fixed(hz / size, digits) };
}

function directionsOf({ points }) {
  const isRound = "bearing_deg" in points;
  const hues = isRound ? HUES : HUES.slice(0, -1);
  return {
    name: isRound ? "Bearing" : "Angle",
    hint: isRound ? "Clockwise from ahead." : "From broadside.",
    span: isRound ? [0, 360] : [-90, 90],
    dtick: isRound ? 60 : 30,
    colorscale: hues.map((hue, index) => [index / (hues.length - 1), hue]),
  };
}

// For each time and frequency, the direction of the densest point there.
function anglesOn({ time_s: times, frequency_hz: frequencies }, blocks, points) {
  const angles = times.map(() => frequencies.map(() => null));
  const density = (one) => one.power / (one.high_hz - one.low_hz);
  const slack = 0.6 * (frequencies[1] - frequencies[0]);
  const within = (list, low, high) => range(list.length).filter((at) => list[at] >= low && list[at] < high);
  for (const one of points.toSorted((a, b) => density(a) - density(b))) {
    for (const row of within(times, blocks.start_s[one.block], blocks.stop_s[one.block])) {
      for (const column of within(frequencies, one.low_hz - slack, one.high_hz + slack)) {
        angles[row][column] = bearingOf(one);
      }
    }
  }
  return angles;
}

const timeAxis = ({ blocks }) =>
  axis("Time (s)", { range: [0, blocks.stop_s.at(-1)], automargin: false, showgrid: false });

// The power is a black veil, thinnest where it is greatest, over each band's colour.
export function spectrogramChart(reply, unit) {
  const { spectrogram, blocks } = reply;
  const { name, span, dtick, colorscale } = directionsOf(reply);
  const levels = Float64Array.from(spectrogram.power_db.flat()).sort();
  const y = spectrogram.frequency_hz.map((hz) => hz / unit.size);
  const map = { type: "heatmap", x: spectrogram.time_s, y, transpose: true };
  return {
    key: "spectrogram",
    title: "Spectrogram",
    hint: "Brightness is power, and colour the direction of the source that fills that band. Grey has none.",
    height: 380,
    traces: [
      {
        ...map,
        name: "directions",
        z: anglesOn(spectrogram, blocks, rowsOf(reply.points)),
        zmin: span[0],
        zmax: span[1],
        colorscale,
        colorbar: { ...colourBar(`${name} (°)`), dtick },
        hoverinfo: "skip",
      },
      {
        ...map,
        name: "power",
        z: spectrogram.power_db,
        zmin: Math.max(levels[Math.floor(levels.length / 10)], levels.at(-1) - RANGE_DB),
        zmax: levels.at(-1),
        colorscale: SHADE,
        showscale: false,
        hovertemplate: `%{x:.3f} s, %{y} ${unit.name}<br>%{z:.1f} dB<extra></extra>`,
      },
    ],
    layout: {
      margin: MARGIN,
      plot_bgcolor: "#bbb",
      xaxis: timeAxis(reply),
      yaxis: axis(`Frequency (${unit.name})`, { range: extent(y), automargin: false, showgrid: false }),
    },
  };
}

export function bearingChart(reply, unit) {
  const { name, hint, span, dtick, colorscale } = directionsOf(reply);
  const described = (one) => [
    one.cause && `a candidate (${inWords(one.cause).toLowerCase()})`,
    `${fixed(bearingOf(one), 1)}°${one.cause ? "" : ` ± ${interval(stdOf(one))}°`} at ${brief(one.time_s, 5)} s`,
    `${unit.written(one.low_hz)} to ${unit.written(one.high_hz)} ${unit.name}`,
    `confidence ${fixed(one.confidence)}`,
  ];
  const trace = (kind, list, more) => ({
    name: kind,
    mode: "markers",
    x: list.map((one) => one.time_s),
    y: list.map(bearingOf),
    cliponaxis: false,
    ...hovering(list.map(described)),
    ...more,
  });
  const points = rowsOf(reply.points);
  const marker = { color: points.map(bearingOf), cmin: span[0], cmax: span[1], colorscale };
  return {
    key: "bearings",
    title: `${name} against time`,
    hint: `${hint} Bars are 95% intervals, and open diamonds are candidates.`,
    height: 340,
    traces: [
      trace("candidates", rowsOf(reply.candidates), { marker: { color: GREY, symbol: "diamond-open", size: 8 } }),
      trace("points", points, {
        marker: { ...marker, size: 8, line: { color: GREY, width: 1 } },
        error_y: { ...bars(points.map(stdOf), GREY), width: 0 },
      }),
    ],
    layout: {
      margin: MARGIN,
      showlegend: false,
      xaxis: timeAxis(reply),
      yaxis: axis(`${name} (°)`, { range: span, dtick, automargin: false }),
    },
  };
}
