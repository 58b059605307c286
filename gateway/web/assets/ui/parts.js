// Small pieces that the views share.

import { Problem } from "../api/client.js";
import { h, patch } from "./dom.js";
import { percent, sentence, stationName } from "./format.js";

/** @import { Attributes, Child } from "./dom.js" */
/** @import { Station } from "../api/types.js" */
/** @typedef {"good" | "warn" | "bad" | "plain"} Tone */

/**
 * @param {Tone} tone
 * @param {string} text
 */
export const badge = (tone, text) => h("span", { class: `badge ${tone}` }, text);

/**
 * A bar. Its figure stands beside it, so it is hidden from screen readers.
 * @param {number | null | undefined} ratio
 * @param {Tone} tone
 */
export const meter = (ratio, tone) =>
  h(
    "span",
    { class: `meter ${tone}`, "aria-hidden": "true" },
    h("i", { style: `width: ${100 * Math.min(1, ratio ?? 0)}%` }),
  );

/**
 * @param {number | null | undefined} ratio
 * @param {Tone} tone
 */
export const gauge = (ratio, tone) =>
  h("span", { class: "gauge" }, ratio != null && meter(ratio, tone), percent(ratio));

/** @param {[string, Child][]} entries */
export const figures = (entries) =>
  h(
    "dl",
    { class: "figures" },
    entries.map(([label, value]) => h("div", {}, h("dt", {}, label), h("dd", {}, value))),
  );

/** @param {[string, Child][]} entries */
export const facts = (entries) =>
  h(
    "dl",
    { class: "facts" },
    entries.map(([label, value]) => [h("dt", {}, label), h("dd", {}, value)]),
  );

/**
 * @param {string} title
 * @param {Child[]} content
 */
export const card = (title, ...content) => h("section", { class: "card" }, h("h2", {}, title), ...content);

/**
 * @param {string} title
 * @param {Child[]} advice
 */
export const empty = (title, ...advice) => h("div", { class: "empty" }, h("strong", {}, title), h("p", {}, ...advice));

/**
 * @param {Tone} tone
 * @param {string} text
 */
export const notice = (tone, text) => h("p", { class: `notice ${tone}` }, sentence(text));

/** @param {unknown} error */
export const failure = (error) => notice("bad", Problem.from(error).message);

/** @param {Station} station */
export const stationLink = (station) =>
  h("a", { href: station.role === "sink" ? "#/health" : `#/nodes/${station.id}` }, stationName(station));

/**
 * @param {string} label
 * @param {HTMLElement} control
 */
export const labelled = (label, control) => h("label", {}, h("span", {}, label), control);

/**
 * @param {string} name
 * @param {Attributes} attributes
 */
export const input = (name, attributes = {}) => h("input", { name, autocomplete: "off", ...attributes });

/** @param {[string, string][]} choices Values and their labels. */
export const options = (choices) => choices.map(([value, label]) => h("option", { value }, label));

/**
 * Buttons of which one is pressed.
 * @template T
 * @param {string} label
 * @param {[T, string][]} choices
 * @param {T} chosen
 * @param {(choice: T) => void} choose
 */
export function segments(label, choices, chosen, choose) {
  const buttons = choices.map(([choice, text]) =>
    h("button", { type: "button", "aria-pressed": String(choice === chosen), onclick: () => choose(choice) }, text),
  );
  return h("div", { class: "segments", role: "group", "aria-label": label }, buttons);
}

/**
 * @param {Child[]} headings
 * @param {Child[][]} rows
 * @param {number[]} minor The columns that a phone leaves out, so that the others need no scrolling.
 */
export function table(headings, rows, minor) {
  /** @type {(tag: "th" | "td", cells: Child[], attributes?: Attributes) => HTMLElement} */
  const row = (tag, cells, attributes) =>
    h(
      "tr",
      {},
      cells.map((cell, index) => h(tag, { ...attributes, class: minor.includes(index) ? "minor" : "" }, cell)),
    );
  const head = h("thead", {}, row("th", headings, { scope: "col" }));
  const body = h(
    "tbody",
    {},
    rows.map((cells) => row("td", cells)),
  );
  return h("div", { class: "card scrolls" }, h("table", {}, head, body));
}

/**
 * A form that tells under its button how its action went.
 * @param {string} button
 * @param {() => Promise<string | void>} action It may give a word of success.
 * @param {Child[]} controls
 */
export function actionForm(button, action, ...controls) {
  const outcome = h("div", { role: "status" });
  let isBusy = false;
  const onsubmit = async (/** @type {Event} */ event) => {
    event.preventDefault();
    if (isBusy) return;
    isBusy = true;
    patch(outcome);
    try {
      const word = await action();
      patch(outcome, word ? notice("good", word) : null);
    } catch (error) {
      patch(outcome, failure(error));
    }
    isBusy = false;
  };
  const form = h("form", { onsubmit }, ...controls, h("button", { class: "primary" }, button), outcome);
  form.addEventListener("input", () => patch(outcome));
  return form;
}

/**
 * A number as it was typed, with a decimal point or comma. Anything else stays text, which the API refuses with a remedy.
 * @param {string} text
 */
export function typedNumber(text) {
  // "1,000" could be one or a thousand.
  const plain = text
    .trim()
    .replace("−", "-")
    .replace(/,(?!\d{3}$)/, ".");
  if (plain === "") return null;
  return Number.isFinite(Number(plain)) ? Number(plain) : text;
}
