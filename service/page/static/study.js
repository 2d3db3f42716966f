// Submits a study, and follows its progress and its curves.

import { ask, send } from "./api.js";
import { chartIn, colourAt } from "./chart.js";
import { byId, html } from "./dom.js";
import * as scene from "./scene.js";

const POLL_MS = 500;
const SNR_SWEEP = { parameter: "snr_db", values: [0, 5, 10, 15, 20, 25, 30] };
const AXES = { snr_db: "SNR (dB)", sensors: "Sensors", grid_size: "Grid cells", sparsity: "Block sparsity 2K" };

const fields = byId("study").elements;
const showCurves = chartIn(byId("curves"));
const report = (error) => { byId("study-error").textContent = error?.message ?? ""; };
let jobPath;

function study() {
  const trials = Number(fields.trials.value);
  if (fields.preset.value) return { preset: fields.preset.value, trials };
  const estimators = Object.fromEntries(scene.estimators().map((options) => [options.method, options]));
  return { scenario: scene.scenario(), sweep: SNR_SWEEP, estimators, trials };
}

function extent(values) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const room = (high - low) * 0.03 || 1;
  return [low - room, high + room];
}

function chartOf({ rows, study: { sweep, block_rip } }) {
  const metric = block_rip ? "p_recoverable" : "rmse_db";
  const curves = [...Map.groupBy(rows, (row) => row.estimator)].map(([label, own], index) => {
    const dots = own.map((row) => [row.value, row[metric]]);
    const intervals = own.map((row) => row[`${metric}_ci`].map((end) => [row.value, end]));
    const failures = own.reduce((sum, row) => sum + (row.failures ?? 0), 0);
    const name = failures ? `${label} (${failures} failed)` : label;
    return { name, colour: colourAt(index), dots, lines: [dots, ...intervals] };
  });
  const bounded = rows.filter((row) => row.crb_db != null);
  const bounds = [...Map.groupBy(bounded, (row) => row.crb_model)].map(([model, own], index) => ({
    name: `CRB, ${model.replace("_", " ")}`,
    colour: index ? "currentColor" : "gray",
    dashed: true,
    lines: [own.map((row) => [row.value, row.crb_db])],
  }));
  const levels = [...rows.map((row) => row[metric]), ...bounded.map((row) => row.crb_db)];
  return {
    x: { label: AXES[sweep.parameter], range: extent(sweep.values) },
    y: { label: block_rip ? "Probability of β < √2 − 1" : "RMSE in u, as 10·log10 (dB)", range: extent(levels) },
    series: [...curves, ...bounds],
  };
}

// True once the job has ended.
async function refresh() {
  const { state, progress, eta_seconds, finished_at, error } = await ask({ path: jobPath });
  const result = await ask({ path: `${jobPath}/result` });
  const left = finished_at ? "" : `, about ${Math.ceil(eta_seconds)} s left`;
  byId("progress").value = progress.done / progress.total;
  byId("standing").textContent = `${state}: ${progress.done} of ${progress.total} trials${left}`;
  showCurves(result.rows.length ? chartOf(result) : null);
  report({ message: error });
  return Boolean(finished_at);
}

// A job outlives an outage of the server or its queue, so only a refusal ends the wait.
function survive(error) {
  report(error);
  return error.status < 500;
}

byId("study").addEventListener("submit", async (event) => {
  event.preventDefault();
  fields.start.disabled = true;
  try {
    jobPath = `v1/jobs/${(await ask({ path: "v1/studies", json: study() })).id}`;
    fields.cancel.disabled = fields.csv.disabled = false;
    while (!(await refresh().catch(survive))) await new Promise((wake) => setTimeout(wake, POLL_MS));
  } catch (error) {
    report(error);
  }
  fields.start.disabled = false;
  fields.cancel.disabled = true;
});

fields.cancel.addEventListener("click", () => send({ path: `${jobPath}/cancel`, json: {} }).catch(report));

// Fetched, as a plain link could not carry the key.
fields.csv.addEventListener("click", () =>
  send({ path: `${jobPath}/result.csv` })
    .then((reply) => reply.blob())
    .then((blob) => html("a", { href: URL.createObjectURL(blob), download: "study.csv" }).click())
    .catch(report));
