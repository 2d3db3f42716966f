// A study's curves.

import { placeOf } from "../form/methods.js";
import { withUnit } from "../form/schema.js";
import { inWords } from "../form/labels.js";
import { angleOf, brief, decibels, direction, extent, fixed } from "../numbers.js";
import { GREY, axis, colourAt, hovering } from "./plot.js";

const PARAMETERS = {
  snr_db: "SNR (dB)",
  sparsity: "Block sparsity 2K",
  separation: "Separation (°)",
  grid_size: "Grid points",
};
const SYMBOLS = ["circle", "square-open", "diamond-open", "triangle-up-open", "x-thin-open"];

export const parameterName = (name) =>
  PARAMETERS[name] ?? withUnit(inWords(name.replace(/_(db|deg|m|wavelengths)$/, "")), name);

// Each source's u. On any array but a line the error is already an angle, which converts as at u = 0.
function sourcesU({ scenario, sweep }, row) {
  if (row.azimuth_crb_deg != null || row.azimuth_rmse_deg != null) return [0];
  if (scenario.u) return scenario.u;
  const angles = scenario.angles_deg ?? scenario.azimuth_deg;
  const swept = sweep.parameter === "separation" ? angles.map((_, index) => angles[0] + index * row.value) : angles;
  return swept.map((angle, index) => direction(angle, scenario.elevation_deg?.[index] ?? 0)[1]);
}

// The RMS over the sources of the angle that an error in u spans at each.
function inDegrees(db, sources) {
  const halves = sources.map((u) => (angleOf(u + 10 ** (db / 10)) - angleOf(u - 10 ** (db / 10))) / 2);
  return Math.hypot(...halves) / Math.sqrt(halves.length);
}

function degreeTicks(sources, [low, high]) {
  const factors = high - low > 22 ? [1] : [1, 2, 5];
  const angles = [-5, -4, -3, -2, -1, 0, 1].flatMap((power) => factors.map((factor) => factor * 10 ** power));
  const levelOf = (angle) => {
    let [under, over] = [-100, decibels(2)];
    while (over - under > 1e-4) {
      if (inDegrees((under + over) / 2, sources) < angle) under = (under + over) / 2;
      else over = (under + over) / 2;
    }
    return under;
  };
  return { tickvals: angles.map(levelOf), ticktext: angles.map((angle) => brief(angle)) };
}

// Later methods have open marks, so that one on the same curve hides none.
function curves(rows, metric, said) {
  return [...Map.groupBy(rows, (row) => row.estimator)].map(([name, own], index, all) => {
    const color = colourAt(all.every(([label]) => placeOf(label) >= 0) ? placeOf(name) : index);
    const [x, y] = [own.map((row) => row.value), own.map((row) => row[metric])];
    const reach = (end) => own.map((row) => Math.abs(row[`${metric}_ci`][end] - row[metric]));
    return {
      name,
      x,
      y,
      mode: "lines+markers",
      line: { color, width: 1.6 },
      marker: { symbol: SYMBOLS[index % SYMBOLS.length], size: index ? 9 : 7 },
      error_y: { arrayminus: reach(0), array: reach(1), symmetric: false, color, thickness: 1, width: 3 },
      ...hovering(
        own.map((row) => [
          `${name} at ${brief(row.value)}`,
          ...said(row),
          row.failures && `${row.failures} of ${row.trials} trials failed`,
        ]),
      ),
    };
  });
}

export function studyCharts({ rows, study }, uirevision) {
  const xaxis = axis(parameterName(study.sweep.parameter));
  const share = (key, title, metric) => ({
    key,
    title,
    height: 280,
    traces: curves(rows, metric, (row) => [`${brief(100 * row[metric])}%`]),
    layout: {
      uirevision,
      showlegend: true,
      xaxis,
      yaxis: axis("Share of trials", { range: [-0.04, 1.04], tickformat: ".0%" }),
    },
  });
  if (study.block_rip) return [share("recoverable", "Draws with β < √2 − 1", "p_recoverable")];

  const error = (db, row) => `${brief(inDegrees(db, sourcesU(study, row)))}°, ${fixed(db, 1)} dB`;
  const bounded = rows.filter((row) => row.crb_db != null);
  const bounds = [...Map.groupBy(bounded, (row) => row.crb_model)].map(([model, all], index) => {
    const own = [...new Map(all.map((row) => [row.value, row])).values()];
    return {
      name: `bound, ${model.replace("_", " ")}`,
      x: own.map((row) => row.value),
      y: own.map((row) => row.crb_db),
      mode: "lines",
      line: { color: GREY, dash: index ? "dot" : "dash", width: 1.5 },
      ...hovering(own.map((row) => [`bound ${error(row.crb_db, row)}`])),
    };
  });
  const [low, high] = extent([...rows.map((row) => row.rmse_db), ...bounded.map((row) => row.crb_db)]);
  // A grid that happens to hold the truth has no error at all, which would flatten every other curve.
  const floor = bounded.length ? extent(bounded.map((row) => row.crb_db))[0] - 10 : low;
  const range = [Math.max(low, floor) - 1.5, high + 1.5];
  const sources = rows.flatMap((row) => sourcesU(study, row));
  const accuracy = {
    key: "accuracy",
    title: "RMS error",
    hint: "With 95% confidence intervals, beside the Cramér–Rao bound. A missed source counts as its largest possible error.",
    height: 380,
    // An axis is drawn only if a trace uses it.
    traces: [
      ...bounds,
      ...curves(rows, "rmse_db", (row) => [`RMSE ${error(row.rmse_db, row)}`]),
      { yaxis: "y2", x: [null], y: [null], showlegend: false },
    ],
    layout: {
      uirevision,
      showlegend: true,
      xaxis,
      yaxis: axis("RMSE (°)", { range, ...degreeTicks(sources, range) }),
      yaxis2: axis("10·log10 of the RMSE in u (dB)", {
        range,
        matches: "y",
        overlaying: "y",
        side: "right",
        showgrid: false,
        tickmode: "auto",
      }),
    },
  };
  return [
    accuracy,
    {
      ...share("detection", "Correct detections", "pcd"),
      hint: "Trials with the right count, and every source within the tolerance: by default, half a grid step.",
    },
  ];
}
