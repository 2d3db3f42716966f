// Groups of inputs made from the service's schemas, so that every field of a request is on the page.

import { refusal } from "../api.js";
import { byId, html } from "../dom.js";
import { labelOf } from "./labels.js";
import { parse } from "./parse.js";
import { form } from "./parts.js";
import { defaultOf, shapeOf, unitOf } from "./schema.js";

function control(path, field, { value, placeholder, rows, wording = String }) {
  const shape = shapeOf(field);
  const usual = [defaultOf(field) ?? ""].flat().join(", ");
  const common = { name: path, "aria-description": field.description?.replaceAll("`", "").replace(/\s+/g, " ") };
  if (shape.type === "boolean")
    return html("input", { ...common, type: "checkbox", checked: value ?? defaultOf(field) });
  if (shape.enum) {
    const option = (one) => html("option", { value: one, selected: one === value }, wording(one));
    const unstated =
      value === undefined && html("option", { value: "" }, placeholder ?? (usual ? `default: ${usual}` : "not stated"));
    return html("select", common, unstated, shape.enum.map(option));
  }
  const text = { ...common, placeholder: placeholder ?? usual, spellcheck: "false" };
  return rows ? html("textarea", { ...text, rows }, value) : html("input", { ...text, value });
}

export class Group {
  #fields = new Map();

  // `main` are the fields on show, by name: {label, value, placeholder, wide, rows, wording}. All others
  // but those in `omit` go under `more`.
  constructor(id, prefix, fields, { main = {}, more, omit = [], placeholders = {} }) {
    const make = (name, { label, wide, ...rest }) => {
      const input = control(prefix + name, fields[name], rest);
      const unit = html("span", { class: "unit" }, unitOf(name) && ` (${unitOf(name)})`);
      const kind = !label ? "row" : input.type === "checkbox" ? "tick" : "field";
      const title = html("span", {}, label ?? labelOf(name), unit);
      const element = html("label", { class: wide || rest.rows ? `${kind} wide` : kind, title: name }, title, input);
      this.#fields.set(name, { input, element, unit, shape: shapeOf(fields[name]) });
      return element;
    };
    const others = more ? Object.keys(fields).filter((name) => !(name in main) && !omit.includes(name)) : [];
    byId(id).classList.add("group");
    byId(id).append(...Object.entries(main).map(([name, settings]) => make(name, settings)));
    if (!others.length) return;
    this.summary = html("summary", {}, more);
    const rows = others.map((name) => make(name, { placeholder: placeholders[name] }));
    this.more = byId(id).appendChild(html("details", { class: "wide" }, this.summary, rows));
    this.more.addEventListener("input", () => this.#count());
    form.addEventListener("reset", () => this.summary.removeAttribute("data-set"));
  }

  // A closed list shows how many of its fields are set, so that none takes effect unseen.
  #count() {
    const count = [...this.#fields.values()].filter(
      ({ input, element }) => this.more.contains(element) && !element.hidden && isSet(input),
    ).length;
    if (count) this.summary.dataset.set = `${count} set`;
    else this.summary.removeAttribute("data-set");
  }

  input = (name) => this.#fields.get(name).input;

  setUnit(name, unit) {
    this.#fields.get(name).unit.textContent = unit ? ` (${unit})` : "";
  }

  showOnly(applies) {
    for (const [name, { element }] of this.#fields) element.hidden = !applies(name);
    if (!this.more) return;
    this.more.hidden = !this.more.querySelector("label:not([hidden])");
    this.#count();
  }

  // The fields that apply and are filled in.
  read() {
    const values = {};
    for (const [name, { input, element, shape }] of this.#fields) {
      if (element.hidden || !isSet(input)) continue;
      try {
        values[name] = input.type === "checkbox" ? input.checked : parse(input.value, shape);
      } catch (error) {
        throw refusal(input.name, `${input.name}: ${error.message}`);
      }
    }
    return values;
  }
}

const isSet = (input) =>
  input.type === "checkbox" ? input.checked !== input.defaultChecked : input.value.trim() !== "";

form.addEventListener("focusin", ({ target }) => {
  const description = target.getAttribute("aria-description");
  byId("help").hidden = !description;
  byId("help").replaceChildren(html("code", {}, target.name), ` ${description}`);
});
form.addEventListener("focusout", () => {
  byId("help").hidden = true;
});
