// Tables, headline figures and the curl command.

import { asCurl } from "./api.js";
import { button, html } from "./dom.js";

// A column is [heading, row => cell, class]. One with no cell in any row is left out.
export function table(title, rows, columns, hint) {
  if (!rows.length) return null;
  const used = columns.filter(([, cell]) => rows.some((row) => cell(row) !== undefined));
  const head = html(
    "tr",
    {},
    used.map(([heading, , kind]) => html("th", { scope: "col", class: kind }, heading)),
  );
  const body = rows.map((row) =>
    html(
      "tr",
      {},
      used.map(([, cell, kind]) => html("td", { class: kind }, cell(row) ?? "–")),
    ),
  );
  const grid = html("table", { "aria-label": title }, html("thead", {}, head), html("tbody", {}, body));
  return html(
    "div",
    { class: "card" },
    html("h2", {}, title),
    hint && html("p", { class: "hint" }, hint),
    html("div", { class: "scroll", tabindex: 0 }, grid),
  );
}

// Each is [name, value, remark]. One with no value is left out.
export function figures(list) {
  const tile = ([name, value, remark]) =>
    html(
      "div",
      { class: "card" },
      html("dt", {}, name),
      html("dd", {}, value),
      remark && html("dd", { class: "hint" }, remark),
    );
  return html("dl", { class: "figures" }, list.filter(([, value]) => value).map(tile));
}

export const toolbar = (...controls) => html("div", { class: "toolbar" }, controls);

export function swatch(colour, name) {
  const dot = html("i", { class: "swatch" });
  dot.style.background = colour;
  return html("span", {}, dot, name);
}

export function curl(call) {
  const command = html("pre", {});
  const copy = button("Copy", async () => {
    try {
      await navigator.clipboard.writeText(asCurl(call));
      copy.textContent = "Copied";
    } catch {
      // Browsers offer the clipboard only on HTTPS and loopback.
      getSelection().selectAllChildren(command);
      copy.textContent = "Selected: press Ctrl+C";
    }
  });
  const card = html("details", { class: "card" }, html("summary", {}, "The request as curl"), copy, command);
  card.addEventListener("toggle", () => {
    command.textContent = asCurl(call);
  });
  return card;
}
