// The array: a shape, a board, a stored one, or JSON.

import { ask, refusal } from "../api.js";
import { byId, html } from "../dom.js";
import { Group } from "./fields.js";
import { inputs, onParts } from "./parts.js";
import { fieldsOf } from "./schema.js";

const SHAPES = {
  line: ["elements", "spacing"],
  ring: ["elements", "radius"],
  panel: ["rows", "columns", "spacing"],
  positions: ["positions"],
  mimo: ["transmitters", "receivers"],
  json: ["json"],
};
const OF_A_SHAPE = Object.values(SHAPES).flat();
const LENGTHS = ["spacing", "radius", "positions", "transmitters", "receivers"];
const JSON_FIELD = { type: "object", description: "A request's array, or a whole reply of /v1/calibrate." };

const group = new Group(
  "array-fields",
  "array.",
  { ...fieldsOf("ArraySpec"), json: JSON_FIELD },
  {
    main: {
      elements: { label: "Sensors", value: "16" },
      rows: { label: "Rows", value: "4" },
      columns: { label: "Columns", value: "8" },
      spacing: { label: "Spacing", value: "0.5" },
      radius: { label: "Radius", value: "1" },
      positions: { label: "Places on y, or rows of x, y, z", value: "0, 0.5, 2, 3", rows: 3 },
      transmitters: {
        label: "Transmitters, on y or as rows of x, y, z",
        value: "0, 0, 0\n0, 1, 0.5\n0, 2, 0",
        rows: 3,
      },
      receivers: { label: "Receivers", value: "0, 0.5, 1, 1.5", rows: 1 },
      json: { label: "Array as JSON", value: '{"elements": 8, "spacing": 0.5}', rows: 5 },
      unit: { label: "Unit of length", placeholder: "wavelengths" },
      frequency_hz: { label: "Carrier", placeholder: "such as 77e9" },
    },
    more: "Phase sign, turns and gains",
    omit: ["preset", "id", "response"],
    placeholders: { phase_sign: "1, or the board's", slots: "0, 2, 1", calibration: "1, 0.9+0.1j, …" },
  },
);
let boards = [];

// A board or a stored array is chosen as "preset:name" or "id:its id".
const chosen = () => inputs.geometry.value.split(":");
export const kind = () => chosen()[0];
const board = (name) => boards.find((one) => one.name === name?.toLowerCase());

// Undefined where the file is to give all of it.
export function arraySpec() {
  const [shape, name] = chosen();
  const { json, ...given } = group.read();
  if (shape === "json") {
    if (!json) throw refusal("array.json", "Paste the array's JSON.");
    return json.array ?? json;
  }
  if (shape === "file") return Object.keys(given).length ? given : undefined;
  return name ? { [shape]: name, ...given } : { unit: "wavelength", ...given };
}

export function ownArraySpec() {
  if (kind() === "file") throw refusal("geometry", "No file gives the array here. Choose a geometry.");
  return arraySpec();
}

export const fetched = async (spec) =>
  spec.id ? (await ask({ path: `v1/arrays/${encodeURIComponent(spec.id)}` })).array : spec;

// With the fields of its board, or of the stored array that it stands for.
export async function writtenOut(given) {
  const spec = await fetched(given);
  if (spec.preset && !boards.length) await loadArrays();
  return { ...board(spec.preset)?.array, ...spec };
}

export function useArray(spec) {
  inputs.geometry.value = spec.id ? `id:${spec.id}` : "json";
  if (!spec.id) group.input("json").value = JSON.stringify(spec);
  for (const type of ["input", "change"]) group.input("json").dispatchEvent(new Event(type, { bubbles: true }));
}

// Both lists need the key, and stored arrays need the queue; the page works without either.
export async function loadArrays() {
  const list = (path) => ask({ path }).catch(() => ({}));
  const fill = (id, options) => {
    const was = inputs.geometry.value;
    byId(id).replaceChildren(...options.map(([value, text]) => html("option", { value }, text)));
    byId(id).hidden = !options.length;
    inputs.geometry.value = was;
    inputs.geometry.value ||= "line";
  };
  boards = (await list("v1/arrays/presets")).presets ?? [];
  fill(
    "presets",
    boards.map(({ name, channels }) => [`preset:${name}`, `${name}, ${channels} channels`]),
  );
  const { arrays = [] } = await list("v1/arrays");
  fill(
    "stored",
    arrays.map(({ id, name, channels }) => [`id:${id}`, `${name ?? id}, ${channels} channels`]),
  );
}

onParts(() => {
  const [shape, name] = chosen();
  const isWhole = shape === "json" || shape === "id";
  group.showOnly((field) =>
    OF_A_SHAPE.includes(field) ? SHAPES[shape]?.includes(field) : !isWhole && !(shape === "preset" && field === "unit"),
  );
  for (const field of LENGTHS) group.setUnit(field, group.input("unit").value.replace("wavelength", "") || "λ");
  byId("board").textContent = shape === "preset" ? board(name).description : "";
});
