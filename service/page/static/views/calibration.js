// Learns an array's errors from references, and shows what that gains.

import { ask } from "../api.js";
import { curl, figures, table, toolbar } from "../cards.js";
import { errorCharts } from "../charts/calibration.js";
import { button, html, save } from "../dom.js";
import { loadArrays, useArray } from "../form/array.js";
import { Group } from "../form/fields.js";
import { options } from "../form/methods.js";
import { references } from "../form/references.js";
import { fieldsOf } from "../form/schema.js";
import { follow } from "../jobs.js";
import { notes, warningNotes } from "../notes.js";
import { brief } from "../numbers.js";

export const action = "Calibrate";
export const invitation =
  "Learn an array's errors from sources at known angles, and see its accuracy before and after. Try it on simulated references, or drop your own.";

const choice = new Group("model-fields", "", fieldsOf("CalibrateRequest"), {
  main: { model: { label: "What to learn" } },
});

function headline({ model, before, after, set_aside: { references: outliers, channels } }) {
  const change = (name, write) => [
    name,
    write(before) && `${write(before)} → ${write(after) || "?"}`,
    "before → after",
  ];
  const angle = (name) => (scores) => scores?.[name] != null && `${brief(scores[name], 2)}°`;
  const aside = [
    outliers.length && `references ${outliers.join(", ")}`,
    channels.length && `channels ${channels.join(", ")}`,
  ].filter(Boolean);
  return figures([
    ["Learnt", model, aside.length ? `set aside: ${aside.join("; ")}` : model === "none" && "the array is unchanged"],
    change("RMS error", angle("rmse_deg")),
    change("In elevation", angle("elevation_rmse_deg")),
    change("Within the 95% interval", (scores) => scores?.coverage != null && `${Math.round(100 * scores.coverage)}%`),
    change("Ghosts", (scores) => scores && String(scores.ghosts)),
    change("Misses", (scores) => scores && String(scores.misses)),
  ]);
}

function keeping(array, output) {
  const said = html("span", { role: "status", class: "hint" });
  const name = html("input", { "aria-label": "Name to store it under", placeholder: "name" });
  const use = (spec, words) => {
    useArray(spec);
    said.textContent = words;
  };
  const store = async () => {
    const { id } = await ask({ path: "v1/arrays", json: { array, name: name.value.trim() || undefined } });
    await loadArrays();
    use({ id }, `Stored as ${id}, and now the array in every view.`);
  };
  return toolbar(
    button("Use this array", () => use(array, "It is now the array in every view.")),
    button("Save JSON", () => save(new Blob([JSON.stringify(array)]), "calibrated.json")),
    name,
    button("Store on the server", () => store().catch(output.problem)),
    said,
  );
}

export async function run(output) {
  const { warnings = [], ...body } = await references();
  const call = {
    path: "v1/calibrate",
    json: { ...body, estimator: { ...body.estimator, ...options() }, ...choice.read() },
  };
  let reply = await ask(call);
  if (reply.state) {
    const { state, path } = await follow(reply, output, "references");
    if (state !== "succeeded") return output.show({});
    reply = await ask({ path: `${path}/result` });
  }
  const misfits = table(
    "Models tried",
    Object.entries(reply.misfits),
    [
      ["Model", ([model]) => (model === reply.model ? `${model} (chosen)` : model), "words"],
      ["Misfit (%)", ([, misfit]) => brief(100 * misfit)],
    ],
    "The median over the references left out, noise included.",
  );
  await output.show({
    above: [headline(reply)],
    charts: errorCharts(reply),
    below: [notes(warningNotes([...warnings, ...reply.warnings])), keeping(reply.array, output), misfits, curl(call)],
  });
}
