// A receiver's frame in the player: where its sources are now, and their bearings against time.

import { figures, table } from "../cards.js";
import { atLeast } from "../charts/marks.js";
import { GREY, axis, colourAt, hovering } from "../charts/plot.js";
import { bearingOf, frequencyUnit, stdOf } from "../charts/recording.js";
import { rowsOf } from "../columns.js";
import { notes, warningNotes } from "../notes.js";
import { brief, counted, fixed, interval } from "../numbers.js";

// A frame of one block is drawn at its start, where the player's line stands.
function seenIn(frame, least) {
  const isDoubted = ({ block }) =>
    frame.warnings.some(({ cured, blocks }) => !cured && (!blocks.length || blocks.includes(block)));
  const timeOf = ({ block }) => (frame.time_s == null ? frame.frame : frame.time_s + frame.blocks.start_s[block]);
  const sources = rowsOf(frame.points).map((one) => ({ ...one, kind: isDoubted(one) ? "in doubt" : "sources" }));
  const candidates = rowsOf(frame.candidates).map((one) => ({ ...one, kind: "candidates" }));
  return [...sources, ...candidates].filter(atLeast(least)).map((one) => ({ ...one, time: timeOf(one) }));
}

const MARKERS = {
  sources: { color: colourAt(0) },
  "in doubt": { color: colourAt(1), symbol: "circle-open" },
  candidates: { color: GREY, symbol: "diamond-open" },
};

const byKind = (list, size, place) =>
  [...Map.groupBy(list, ({ kind }) => kind)].map(([name, some]) => ({
    name,
    mode: "markers",
    marker: { ...MARKERS[name], size },
    ...place(some),
    ...hovering(
      some.map((one) => [
        `${fixed(bearingOf(one), 1)}°`,
        `confidence ${fixed(one.confidence)}`,
      ]),
    ),
  }));

function againstTime(history, now, isRound, isTimed) {
  const yaxis = isRound
    ? axis("Bearing (°)", { range: [-5, 365], dtick: 45 })
    : axis("Angle from broadside (°)", { range: [-90, 90], dtick: 30 });
  return {
    key: "bearings",
    title: isRound ? "Bearing against time" : "Angle against time",
    hint: isRound && "Clockwise from ahead.",
    half: true,
    height: 400,
    traces: byKind(history, 5, (some) => ({ x: some.map(({ time }) => time), y: some.map(bearingOf) })),
    layout: {
      uirevision: "bearings",
      showlegend: true,
      xaxis: axis(isTimed ? "Time (s)" : "Frame"),
      yaxis,
      shapes: [
        { type: "line", x0: now, x1: now, yref: "paper", y0: 0, y1: 1, line: { color: GREY, width: 1, dash: "dot" } },
      ],
    },
  };
}

function compass(present, earlier, isRound) {
  const onTheRim = (some) => ({ type: "scatterpolar", theta: some.map(bearingOf), r: some.map(() => 1) });
  const needles = {
    type: "scatterpolar",
    mode: "lines",
    hoverinfo: "skip",
    line: { color: colourAt(0), width: 2 },
    theta: present.flatMap((one) => [bearingOf(one), bearingOf(one), null]),
    r: present.flatMap(() => [0, 1, null]),
  };
  const trails = {
    ...onTheRim(earlier),
    mode: "markers",
    hoverinfo: "skip",
    marker: { color: GREY, size: 5, opacity: 0.35 },
  };
  return {
    key: "compass",
    title: "Now",
    hint: "Seen from above, with ahead at the top.",
    half: true,
    height: 400,
    traces: [trails, needles, ...byKind(present, 11, onTheRim)],
    layout: {
      showlegend: false,
      margin: { l: 42, r: 42, t: 28, b: 28 },
      polar: {
        angularaxis: { rotation: 90, direction: isRound ? "clockwise" : "counterclockwise", dtick: 30 },
        radialaxis: { range: [0, 1.1], visible: false },
      },
    },
  };
}

// `warnings` are about the whole source, such as a file that is played.
export const bearingScene =
  (warnings) =>
  ({ frames, index, trail, least, controls }) => {
    const frame = frames[index];
    const each = frames.map((one) => seenIn(one, least));
    const [history, present] = [each.flat(), each[index]];
    const isRound = "bearing_deg" in frame.points;
    const best = present.toSorted((a, b) => b.power - a.power)[0];
    const unit = frequencyUnit(present.flatMap((one) => [one.low_hz, one.high_hz]));
    const name = isRound ? "Bearing" : "Angle";
    const unsaid = warnings.filter(({ message }) => !frame.warnings.some((own) => own.message === message));
    return {
      above: [
        figures([
          [
            name,
            best ? `${fixed(bearingOf(best), 1)}°` : "none",
            best?.std_deg ? `± ${interval(stdOf(best))}°` : "no source",
          ],
          ["Frame", String(frame.frame), `${frame.dropped} dropped, in ${brief(frame.delay_ms, 2)} ms`],
          ["Sources", String(frame.points.block.length), `and ${counted(frame.candidates.block.length, "candidate")}`],
        ]),
        controls,
      ],
      charts: [
        againstTime(history, frame.time_s ?? frame.frame, isRound, frame.time_s != null),
        compass(present, each.slice(Math.max(index - trail, 0), index).flat(), isRound),
      ],
      below: [
        notes(warningNotes([...unsaid, ...frame.warnings])),
        table("Sources", present, [
          [`${name} (°)`, (one) => fixed(bearingOf(one))],
          ["±95% (°)", (one) => interval(stdOf(one))],
          [`From (${unit.name})`, (one) => unit.written(one.low_hz)],
          [`To (${unit.name})`, (one) => unit.written(one.high_hz)],
          ["SNR (dB)", (one) => fixed(one.snr_db, 1)],
          ["Confidence", (one) => fixed(one.confidence)],
        ]),
      ],
    };
  };
