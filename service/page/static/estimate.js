// Runs each chosen method on the same data, and shows spectra, sources and warnings.

import { ask, asCurl } from "./api.js";
import { chartIn, colourAt } from "./chart.js";
import { byId, html } from "./dom.js";
import * as scene from "./scene.js";

const FLOOR_DB = -50;
const LANE_DB = 3;
const Z95 = 1.96;

const showSpectrum = chartIn(byId("spectrum"));
let latest = 0;

async function data() {
  if (!scene.isSimulated()) return { path: "v1/estimate/file", ...scene.upload() };
  const drawn = await ask({ path: "v1/simulate", json: { scenario: scene.scenario(), seed: scene.seed() } });
  return { path: "v1/estimate", json: drawn.request, truth: drawn.truth.angles_deg };
}

async function runAll() {
  const estimators = scene.estimators();
  const { truth, ...given } = await data();
  const runs = estimators.map(async (estimator, index) => {
    const call = { ...given, json: { ...given.json, estimator } };
    const outcome = await ask({ ...call, json: { ...call.json, include: ["spectrum"] } }).then(
      (reply) => ({ reply }),
      (error) => ({ refusal: error.message }),
    );
    return { name: estimator.method, colour: colourAt(index), call, ...outcome };
  });
  return { runs: await Promise.all(runs), truth };
}

// Each method's estimates get a lane of their own above the spectra, so that none hides another.
function seriesOf({ name, colour, reply: { spectrum, sources } }, index) {
  const peak = spectrum.power.reduce((a, b) => Math.max(a, b), 0) || 1;
  const curve = spectrum.angle_deg.map((angle, cell) => [angle, 10 * Math.log10(spectrum.power[cell] / peak)]);
  const lane = LANE_DB * (index + 1);
  const bars = sources.map(({ angle_deg, std_deg }) => {
    const cap = (end) => [[end, lane], [end, lane + 1], [end, lane - 1], [end, lane]];
    return [...cap(angle_deg - Z95 * std_deg), ...cap(angle_deg + Z95 * std_deg)];
  });
  return { name, colour, lines: [curve, ...bars], dots: sources.map(({ angle_deg }) => [angle_deg, lane]) };
}

function chartOf(answered, truth) {
  const top = LANE_DB * (answered.length + 1);
  const marks = truth.map((angle) => [[angle, FLOOR_DB], [angle, top]]);
  const known = truth.length ? [{ name: "truth", colour: "currentColor", dashed: true, lines: marks }] : [];
  return {
    x: { label: "Angle from broadside (°)", range: [-90, 90] },
    y: { label: "Spectrum (dB); above 0, 95% intervals", range: [FLOOR_DB, top] },
    series: [...known, ...answered.map(seriesOf)],
  };
}

function rowsOf({ name, reply }, truth) {
  if (!reply.sources.length) return [[name, "no source"]];
  return reply.sources.map(({ angle_deg, std_deg, snr_db, unrefined_u }) => {
    const [error] = truth.map((angle) => angle_deg - angle).sort((a, b) => Math.abs(a) - Math.abs(b));
    const degrees = [angle_deg, Z95 * std_deg, error, (Math.asin(unrefined_u) * 180) / Math.PI];
    return [name, ...degrees.map((value) => value?.toFixed(2) ?? ""), snr_db.toFixed(1)];
  });
}

function notesOf({ name, reply, refusal }) {
  const note = (kind, lead, text) => html("li", { class: kind }, html("b", {}, `${lead} `), text);
  if (refusal) return [note("error", `${name} was refused.`, refusal)];
  return reply.warnings.map(({ code, message }) => note("warning", `${name}: ${code}.`, message));
}

function show({ runs = [], truth = [], error = "" }) {
  const answered = runs.filter((run) => run.reply);
  const row = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, cell)));
  const heading = row("th", ["Method", "Angle (°)", "±95%", truth.length ? "Error" : "", "Before refining", "SNR (dB)"]);
  const rows = answered.flatMap((run) => rowsOf(run, truth)).map((cells) => row("td", cells));
  byId("estimate-error").textContent = error;
  showSpectrum(answered.length ? chartOf(answered, truth) : null);
  byId("sources").replaceChildren(...(rows.length ? [heading, ...rows] : []));
  byId("warnings").replaceChildren(...runs.flatMap(notesOf));
  byId("request").hidden = !runs.length;
  byId("curl").textContent = runs.length ? asCurl(runs[0].call) : "";
  byId("copy").textContent = "Copy";
}

scene.form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const mine = ++latest;
  scene.form.setAttribute("aria-busy", "true");
  const outcome = await runAll().catch((error) => ({ error: error.message }));
  if (mine !== latest) return;
  show(outcome);
  scene.form.setAttribute("aria-busy", "false");
});

byId("copy").addEventListener("click", async () => {
  try {
    await navigator.clipboard.writeText(byId("curl").textContent);
    byId("copy").textContent = "Copied";
  } catch {
    // Browsers offer the clipboard only on HTTPS and loopback.
    getSelection().selectAllChildren(byId("curl"));
    byId("copy").textContent = "Selected: press Ctrl+C";
  }
});

byId("key").addEventListener("change", () => scene.form.requestSubmit());
scene.form.requestSubmit();
