// A calibration's errors before and after.

import { Z95, fixed, interval } from "../numbers.js";
import { axis, colourAt, hovering } from "./plot.js";

const ANGLES = [
  { key: "errors", title: "Error in angle", error: "error_deg", std: "std_deg" },
  { key: "elevation-errors", title: "Error in elevation", error: "elevation_error_deg", std: "elevation_std_deg" },
];

export function errorCharts({ before, after }) {
  return ANGLES.map(({ key, title, error, std }) => {
    const trace = (name, scores, marker) => {
      const found = (scores?.results ?? [])
        .flatMap(({ id, index, matches }) =>
          matches.map((match) => ({ ...match, reference: id ?? `reference ${index}` })),
        )
        .filter((match) => match[error] != null);
      const bars = { array: found.map((match) => Z95 * match[std]), color: marker.color, thickness: 1, width: 3 };
      return (
        found.length > 0 && {
          name,
          mode: "markers",
          marker,
          x: found.map((match) => match.true_deg),
          y: found.map((match) => match[error]),
          error_y: bars,
          ...hovering(
            found.map((match) => [match.reference, `${name}: ${fixed(match[error], 3)}° ± ${interval(match[std])}°`]),
          ),
        }
      );
    };
    const traces = [
      trace("before", before, { color: colourAt(1), size: 9, symbol: "circle-open" }),
      trace("after", after, { color: colourAt(0), size: 7 }),
    ];
    return (
      traces.some(Boolean) && {
        key,
        title: `${title}, before and after`,
        traces,
        hint: "With 95% intervals. After is measured on references that were left out of the fit.",
        layout: {
          showlegend: true,
          xaxis: axis("True angle or azimuth (°)"),
          yaxis: axis("Estimate less the truth (°)", { zeroline: true, zerolinewidth: 2 }),
        },
      }
    );
  });
}
