// Finds every station or talker in a file of time samples, block by block.

import { ask } from "../api.js";
import { curl, figures, table, toolbar } from "../cards.js";
import { bearingChart, bearingOf, frequencyUnit, spectrogramChart, stdOf } from "../charts/recording.js";
import { rowsOf } from "../columns.js";
import { button, save } from "../dom.js";
import { BLOCK_SECONDS, exampleBand } from "../example_band.js";
import { arraySpec } from "../form/array.js";
import { Group } from "../form/fields.js";
import { filesIn, hasFiles } from "../form/files.js";
import { inWords } from "../form/labels.js";
import { options } from "../form/methods.js";
import { inputs, onParts } from "../form/parts.js";
import { uploadFieldsOf } from "../form/schema.js";
import { follow } from "../jobs.js";
import { notes, warningNotes } from "../notes.js";
import { brief, counted, fixed, interval } from "../numbers.js";

export const action = "Find sources";
export const invitation =
  "Choose the array, in metres or millimetres, and drop its recording anywhere, to see each station or talker.";
const isSimulated = () => inputs.recording_origin.value === "simulate";
export const isReady = () => isSimulated() || hasFiles("time_samples");

const TOO_LONG = /DOA_MAX_INLINE_SECONDS/;
const ROWS_SHOWN = 200;
const fields = uploadFieldsOf("/v1/recording/file");

const span = new Group("span-fields", "", fields, {
  main: {
    block_seconds: { label: "Block" },
    band_hz: { label: "Band", placeholder: "all, or 300, 4000" },
  },
});
const reading = new Group("recording-fields", "", fields, {
  main: {
    sample_rate_hz: { label: "Sample rate", placeholder: "from the file" },
    channels: { label: "Channels", placeholder: "all, or 1, 2, 3, 4" },
  },
  more: "How to read it",
  omit: ["array", "estimator", "include", "block_seconds", "band_hz", "snapshot_count", "speed_of_sound_mps"],
});

onParts(() => (span.input("block_seconds").placeholder = isSimulated() ? BLOCK_SECONDS : "the whole"));

function request() {
  const { files, json } = isSimulated()
    ? exampleBand()
    : { files: filesIn("time_samples"), json: { array: arraySpec(), ...reading.read() } };
  return { files, json: { ...json, ...span.read(), estimator: options(), include: ["spectrogram"] } };
}

// At once if the time allows, and else as a job.
async function answered(form, output) {
  try {
    const call = { path: "v1/recording/file", ...form };
    const reply = await ask(call);
    if (!reply.warnings.some(({ cause }) => cause === "out_of_time")) return { call, reply };
  } catch (error) {
    if (!TOO_LONG.test(error.message)) throw error;
  }
  const call = { path: "v1/recordings", ...form };
  const { state, path } = await follow(await ask(call), output, "blocks");
  const reply = await ask({ path: `${path}/result` });
  if (!reply.spectrogram) throw new Error(`The job has ${state === "failed" ? "failed" : "ended"} with no block done.`);
  return { call, reply };
}

function listing(title, columns, unit) {
  const rows = rowsOf(columns);
  const name = "bearing_deg" in columns ? "Bearing" : "Angle";
  return table(
    title,
    rows.slice(0, ROWS_SHOWN),
    [
      ["Time (s)", (one) => brief(one.time_s, 5)],
      [`From (${unit.name})`, (one) => unit.written(one.low_hz)],
      [`To (${unit.name})`, (one) => unit.written(one.high_hz)],
      [`${name} (°)`, (one) => fixed(bearingOf(one))],
      ["±95% (°)", (one) => interval(stdOf(one))],
      ["Elevation (°)", (one) => fixed(one.elevation_deg, 1)],
      ["SNR (dB)", (one) => fixed(one.snr_db, 1)],
      ["Confidence", (one) => fixed(one.confidence)],
      ["Why", (one) => one.cause && inWords(one.cause), "words"],
    ],
    rows.length > ROWS_SHOWN && `The first ${ROWS_SHOWN} of ${rows.length.toLocaleString("en")}. The JSON has them all.`,
  );
}

export async function run(output) {
  const { call, reply } = await answered(request(), output);
  const { points, candidates, blocks, warnings } = reply;
  const unit = frequencyUnit(reply.spectrogram.frequency_hz);
  const most = [...Map.groupBy(points.block, (block) => block).values()].reduce((n, some) => Math.max(n, some.length), 0);
  const saved = () => save(new Blob([JSON.stringify(reply)], { type: "application/json" }), "recording.json");
  await output.show({
    above: [
      figures([
        ["Most sources at once", String(most), `${counted(points.block.length, "point")} in all`],
        ["Length", `${brief(blocks.stop_s.at(-1))} s`, counted(blocks.stop_s.length, "block")],
        ["Work", `${brief(reply.elapsed_ms / 1000, 2)} s`],
      ]),
      notes(warningNotes(warnings.filter(({ cured }) => !cured))),
    ],
    charts: [spectrogramChart(reply, unit), bearingChart(reply, unit)],
    below: [
      notes(warningNotes(warnings.filter(({ cured }) => cured))),
      listing("Points", points, unit),
      listing("Candidates", candidates, unit),
      toolbar(button("Save JSON", saved)),
      curl(call),
    ],
  });
}
