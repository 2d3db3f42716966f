// The estimator's options, and the methods to compare.

import { refusal } from "../api.js";
import { byId, html } from "../dom.js";
import { Group } from "./fields.js";
import { form, onParts } from "./parts.js";
import { defaultOf, fieldsOf } from "./schema.js";

const DEFAULT = "default";
const CHOSEN_AT_FIRST = [DEFAULT, "bartlett"];
const VIEWS = ["field_of_view_deg", "elevation_view_deg"];
const fields = fieldsOf("Options");
const NAMES = [DEFAULT, ...new Set(["bartlett", defaultOf(fields.method), ...fields.method.enum])];

const group = new Group("option-fields", "estimator.", fields, {
  main: {
    sources: { label: "Sources", placeholder: "estimated" },
    noise_std: { label: "Noise σ", placeholder: "estimated" },
    field_of_view_deg: { label: "Azimuth view", placeholder: "all, or −60, 60" },
    elevation_view_deg: { label: "Elevation view", placeholder: "all, or 0, 0" },
  },
  more: "More options",
  placeholders: { method: "default" },
});

export const options = () => group.read();

// Refinement would carry every method to the same angles, so the others get it only if it is ticked.
export function estimators() {
  const names = new FormData(form).getAll("compared");
  if (!names.length) throw refusal("compared", "Choose at least one method.");
  const refine = form.querySelector(".tick [name='estimator.refine']").checked;
  return names.map((name) => ({
    name,
    // A method's own angles are shown however far off, beside their confidence.
    estimator: name === DEFAULT ? options() : { ...options(), method: name, refine, ...(refine ? {} : { min_confidence: 0 }) },
  }));
}

// So that a method has one colour in all charts.
export const placeOf = (name) => NAMES.indexOf(name);

byId("methods").append(
  ...NAMES.map((name) =>
    html(
      "label",
      {},
      html("input", { type: "checkbox", name: "compared", value: name, checked: CHOSEN_AT_FIRST.includes(name) }),
      name,
    ),
  ),
);

onParts((view) => {
  const compares = view === "estimate" || view === "study";
  group.showOnly((name) =>
    view === "array" ? VIEWS.includes(name) : !(compares && ["method", "refine"].includes(name)),
  );
});
