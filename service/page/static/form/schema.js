// The service's own description of its fields, from which the form is built.

import { ask } from "../api.js";

const api = await ask({ path: "openapi.json" });

export const fieldsOf = (model) => api.components.schemas[model].properties;

export const uploadFieldsOf = (path) =>
  api.paths[path].post.requestBody.content["multipart/form-data"].schema.properties.request.properties;

// A request's schema gives `x-default`, as a generated client would send a `default` unasked.
export const defaultOf = (field) => field["x-default"] ?? field.default;

// Of a field that may be null or have several spellings, the plainest.
export function shapeOf(field) {
  const shapes = (field.anyOf ?? [field]).flatMap((one) => one.anyOf ?? one);
  return shapes.find((one) => one.type && one.type !== "null") ?? { type: "object" };
}

const UNITS = [
  [/_hz_per_s$/, "Hz/s"],
  [/_hz$/, "Hz"],
  [/_deg$/, "°"],
  [/_db$/, "dB"],
  [/_mps$/, "m/s"],
  [/_m$/, "m"],
  [/_seconds$/, "s"],
  [/_wavelengths$/, "λ"],
  [/^doppler$/, "cycles/loop"],
  [/^(noise_std|mu|eta)$/, "data's units"],
  [/(gain|calibration)_error$/, "relative RMS"],
  [/^false_alarm_rate$/, "probability"],
  [/^grid_size$/, "points"],
  [/^channel_delay$/, "snapshots"],
  [/^bandwidth$/, "of the carrier"],
  [/^diagonal_loading$/, "of the mean"],
  [/^block_length$/, "samples"],
  [/^spatial_smoothing$/, "subarrays"],
];

export const unitOf = (name) => UNITS.find(([pattern]) => pattern.test(name))?.[1];
export const withUnit = (label, name) => (unitOf(name) ? `${label} (${unitOf(name)})` : label);
