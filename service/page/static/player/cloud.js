// A radar's frame in the player: its figures, charts, warnings and points.

import { figures, table } from "../cards.js";
import { cloudCharts, widened } from "../charts/cloud.js";
import { atLeast, azimuthOf, azimuthStdOf } from "../charts/marks.js";
import { mapCharts } from "../charts/radar_maps.js";
import { spaceChart } from "../charts/space.js";
import { rowsOf } from "../columns.js";
import { inWords } from "../form/labels.js";
import { notes, warningNotes } from "../notes.js";
import { brief, counted, fixed, interval } from "../numbers.js";

const MOST_ROWS = 200;

function pointsOf({ points, warnings }) {
  const uncured = warnings.filter(({ cured }) => !cured);
  const concerned = uncured.map(({ cause, code, detections }) => [cause ?? code, new Set(detections)]);
  // A warning that lists no detections is about them all.
  const doubts = (detection) => [
    ...new Set(concerned.filter(([, set]) => set.size === 0 || set.has(detection)).map(([cause]) => cause)),
  ];
  return rowsOf(points).map((point) => ({ ...point, doubts: doubts(point.detection) }));
}

const strongest = (points) =>
  table(
    "Points",
    points.toSorted((a, b) => b.snr_db - a.snr_db).slice(0, MOST_ROWS),
    [
      ["Range (m)", (point) => fixed(point.range_m)],
      ["Velocity (m/s)", (point) => fixed(point.velocity_mps)],
      ["Azimuth (°)", (point) => fixed(azimuthOf(point))],
      ["±95% (°)", (point) => interval(azimuthStdOf(point))],
      ["Elevation (°)", (point) => fixed(point.elevation_deg)],
      ["±95% (°)", (point) => interval(point.elevation_std_deg)],
      ["SNR (dB)", (point) => fixed(point.snr_db, 1)],
      ["Confidence", (point) => fixed(point.confidence)],
      ["Warnings", (point) => point.doubts.map(inWords).join(", ") || undefined, "words"],
    ],
    points.length > MOST_ROWS && `The strongest ${MOST_ROWS} of ${points.length}.`,
  );

function headline(frame, count, points, candidates) {
  const place = frame.delay_ms == null ? `of ${counted(count, "frame")}` : `${frame.dropped} dropped`;
  const hidden = frame.points.detection.length - points.length;
  const doubted = `${points.filter((point) => point.doubts.length).length} in doubt`;
  return figures([
    ["Frame", String(frame.frame), `${place}, in ${brief(frame.delay_ms ?? frame.elapsed_ms, 2)} ms`],
    ["Time", frame.time_s != null && `${fixed(frame.time_s)} s`, "from the first frame"],
    ["Detections", String(frame.detections.range_m.length), "in range and Doppler"],
    ["Points", String(points.length), hidden ? `${doubted}, ${hidden} hidden` : doubted],
    ["Candidates", String(frame.candidates.detection.length), `${candidates.length} shown`],
  ]);
}

// `warnings` are about the whole capture, and the nodes of `foot` go below all else.
export function cloudScene(warnings, foot = []) {
  const [doubts, cures] = [false, true].map((isCured) =>
    notes(warningNotes(warnings.filter(({ cured }) => Boolean(cured) === isCured))),
  );
  const rows = new WeakMap();
  let scales;
  let maps = { charts: [] };
  const rowsIn = (frame) => rows.get(frame) ?? rows.set(frame, pointsOf(frame)).get(frame);
  const measured = new WeakSet();

  return ({ frames, index, trail, least, controls }) => {
    const frame = frames[index];
    const fresh = frames.filter((one) => !measured.has(one));
    for (const one of fresh) measured.add(one);
    scales = widened(scales, fresh);
    const points = rowsIn(frame).filter(atLeast(least));
    const candidates = rowsOf(frame.candidates).filter(atLeast(least));
    // A static point leaves no trail: it would only be drawn again on the same spot.
    const trails = frames.slice(Math.max(index - trail, 0), index).flatMap((one, place, { length }) =>
      rowsIn(one)
        .filter(atLeast(least))
        .filter(({ velocity_mps }) => Math.abs(velocity_mps) > 0.05 * scales.fastest)
        .map((point) => ({ ...point, age: (length - place) / (trail + 1) })),
    );
    const seen = { points, candidates, trails, hasHeight: Boolean(frame.points.elevation_deg) };

    // A frame with no maps shows those of the last frame that had them.
    const hasMaps = (one) => one.range_azimuth;
    const mapped = frames.slice(0, index + 1).findLast(hasMaps) ?? frames.find(hasMaps);
    if (mapped !== maps.frame) maps = { frame: mapped, charts: mapped ? mapCharts(mapped, scales.revision) : [] };
    const [above, side] = cloudCharts(seen, scales);
    const reach = ({ detections }) => detections.length || frame.detections.range_m.length + 1;
    const commonest = frame.warnings.toSorted((a, b) => reach(b) - reach(a));
    return {
      above: [doubts, headline(frame, frames.length, points, candidates), controls],
      charts: [above, spaceChart(seen, scales), ...maps.charts, side],
      below: [notes(warningNotes(commonest)), cures, strongest(points), ...foot],
    };
  };
}
