// One view's side of the page: its progress, its problem, and the slots that a run fills.

import { drawCharts } from "./charts/plot.js";
import { html } from "./dom.js";
import { markInvalid } from "./form/links.js";
import { problemNote } from "./notes.js";

export class Output {
  isStale = true;
  cancel = null;
  #runs = 0;

  constructor(section, invitation, onChange) {
    const slot = (name, attributes = {}) => html("div", { class: name, ...attributes });
    Object.assign(this, {
      section,
      onChange,
      invitation: html("p", { class: "invitation card" }, invitation ?? "Working…"),
      alert: slot("problem", { role: "alert" }),
      standing: slot("standing card", { role: "status" }),
      above: slot("above"),
      charts: slot("charts"),
      below: slot("below"),
    });
    const stale = html("p", { class: "stale-note" }, "The form has changed since these results.");
    section.append(stale, this.alert, this.invitation, this.standing, this.above, this.charts, this.below);
  }

  // A later run takes over: what an earlier one still has to show is dropped.
  async run(work) {
    const mine = ++this.#runs;
    const isCurrent = () => mine === this.#runs;
    const guarded =
      (act) =>
      (...given) =>
        isCurrent() && act.apply(this, given);
    const { show, problem, progress, setCancel } = this;
    const acts = Object.entries({ show, problem, progress, setCancel }).map(([name, act]) => [name, guarded(act)]);
    const output = { isCurrent, ...Object.fromEntries(acts) };
    this.#begin(true);
    this.isStale = false;
    try {
      await work(output);
    } catch (error) {
      await output.show({});
      output.problem(error);
    }
    output.setCancel(null);
    if (isCurrent()) this.section.setAttribute("aria-busy", "false");
  }

  #begin(isBusy) {
    this.section.setAttribute("aria-busy", isBusy);
    this.section.classList.remove("stale");
    this.standing.replaceChildren();
    this.problem(null);
    this.setCancel(null);
  }

  clear() {
    this.#runs++;
    this.isStale = true;
    this.#begin(false);
    this.section.removeAttribute("aria-busy");
    this.show({});
    this.invitation.hidden = false;
  }

  outdate() {
    this.isStale = true;
    this.section.classList.toggle("stale", this.charts.childElementCount > 0);
  }

  // Slots that are the same nodes as before stay in place, and keep the focus.
  show({ above = [], charts = [], below = [] }) {
    this.invitation.hidden = true;
    for (const [slot, given] of [
      [this.above, above],
      [this.below, below],
    ]) {
      const nodes = given.filter(Boolean);
      for (const old of [...slot.children]) if (!nodes.includes(old)) old.remove();
      nodes.forEach((node, index) => slot.children[index] === node || slot.insertBefore(node, slot.children[index]));
    }
    return drawCharts(this.charts, charts.filter(Boolean));
  }

  problem(error) {
    this.alert.replaceChildren(...(error ? [problemNote(error)] : []));
    markInvalid(error?.fields ?? []);
  }

  progress(share, text) {
    this.invitation.hidden = true;
    this.standing.replaceChildren(
      html("progress", { value: share || 0, "aria-label": "Progress" }),
      html("span", {}, text),
    );
  }

  setCancel(cancel) {
    this.cancel = cancel;
    this.onChange();
  }
}
