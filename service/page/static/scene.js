// The form that describes the data, the array and the methods, read as parts of a request.

import { ask } from "./api.js";
import { byId, html } from "./dom.js";

const CHOSEN_AT_FIRST = ["taylor2", "bartlett"];

export const form = byId("scene");
const fields = form.elements;

const number = (name) => (fields[name].value === "" ? undefined : Number(fields[name].value));
const text = (name) => fields[name].value.trim() || undefined;

function numbers(name) {
  const words = fields[name].value.replaceAll("−", "-").split(/[\s,;[\]]+/).filter(Boolean);
  const wrong = words.find((word) => !Number.isFinite(Number(word)));
  if (wrong) throw new Error(`${name}: “${wrong}” is not a number.`);
  return words.map(Number);
}

function array() {
  const positions = numbers("positions");
  const gigahertz = number("gigahertz");
  return {
    ...(positions.length ? { positions } : { elements: number("sensors"), spacing: number("spacing") }),
    ...(gigahertz ? { unit: "m", frequency_hz: gigahertz * 1e9 } : {}),
    phase_sign: number("phase_sign"),
  };
}

export const isSimulated = () => fields.origin.value === "simulate";
export const seed = () => number("seed");

export const scenario = () => ({
  array: array(),
  angles_deg: numbers("angles"),
  snr_db: number("snr_db"),
  snapshots: number("snapshots"),
  gain_error: number("gain_error"),
});

export function upload() {
  const files = [...fields.files.files];
  if (!files.length) throw new Error("Choose a file, or drop one on the page.");
  const reading = { layout: text("layout"), variable: text("variable"), dtype: text("dtype") };
  return { files, json: { array: fields.own_geometry.checked ? undefined : array(), ...reading } };
}

export function estimators() {
  const methods = new FormData(form).getAll("method");
  if (!methods.length) throw new Error("Choose at least one method.");
  return methods.map((method) => ({ method, sources: number("sources"), refine: fields.refine.checked }));
}

function showWhatApplies() {
  for (const [id, applies] of [["simulated", isSimulated()], ["uploaded", !isSimulated()]]) {
    byId(id).hidden = byId(id).disabled = !applies;
  }
  byId("array").disabled = !isSimulated() && fields.own_geometry.checked;
}

function takeFiles() {
  fields.origin.value = "file";
  fields.own_geometry.checked = [...fields.files.files].some(({ name }) => /\.(json|sigmf.*)$/i.test(name));
  showWhatApplies();
  form.requestSubmit();
}

const known = (await ask({ path: "openapi.json" })).components.schemas.Options.properties.method;
for (const method of new Set([known.default, ...known.enum])) {
  const box = html("input", { type: "checkbox", name: "method", value: method });
  box.checked = CHOSEN_AT_FIRST.includes(method);
  byId("methods").append(html("label", {}, box, ` ${method}`));
}
form.addEventListener("change", showWhatApplies);
fields.files.addEventListener("change", takeFiles);
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  fields.files.files = event.dataTransfer.files;
  takeFiles();
});
showWhatApplies();
