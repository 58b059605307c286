// The form for a new interest. The gateway costs it, and checks it, as it is typed.

import { Problem } from "../api/client.js";
import { h, patch } from "../ui/dom.js";
import { SECOND, lifetime, number, percent, span } from "../ui/format.js";
import { actionForm, facts, input, labelled, meter, notice, options, typedNumber } from "../ui/parts.js";

/** @import { Costed, Estimate, Region } from "../api/types.js" */
/** @import { Field } from "../field/field.js" */

const TYPING_PAUSE_MS = 250;
const EDGES = /** @type {const} */ (["x_min", "x_max", "y_min", "y_max"]);
const ROUTINGS = ["auto", "camp", "diffusion", "shortest", "energy", "multicast"];
const AGGREGATES = ["mean", "min", "max", "sum", "count", "latest"];
const MAX_NODE_ID = 65_533;
/** From this load the gateway warns. */
const HEAVY_LOAD = 0.7;

export class InterestForm {
  #cost = h("div", { class: "cost", role: "status" });
  #timer = 0;
  #round = 0;
  /** The same for the same fields, so that a second try after a lost answer posts no second interest. */
  #key = "";

  /**
   * @param {Field} field
   * @param {() => void} onChange
   */
  constructor(field, onChange) {
    this.field = field;
    this.onChange = onChange;
    const sensed = [...new Set(field.nodes.flatMap((node) => node.attributes ?? []))];
    /** @type {(name: string, label: string, placeholder: string) => HTMLElement} */
    const text = (name, label, placeholder) => labelled(label, input(name, { placeholder }));
    const attribute = sensed.find((name) => !field.attributes().includes(name)) ?? sensed[0] ?? "temperature";
    this.element = actionForm(
      "Post interest",
      () => this.#post(),
      h(
        "div",
        { class: "pair" },
        labelled(
          "Attribute",
          input("attribute", { value: attribute, list: "sensed", required: true, autocapitalize: "none" }),
        ),
        labelled("Every", input("interval", { value: field.status?.demo ? "5s" : "60s", required: true })),
        text("duration", "For", "until withdrawn"),
        text("name", "Name", "optional"),
      ),
      h("datalist", { id: "sensed" }, options(sensed.map((name) => [name, name]))),
      h(
        "fieldset",
        {},
        h("legend", {}, "Region in metres ", h("small", {}, "Drag on the map, or leave empty for all")),
        h(
          "div",
          { class: "pair four" },
          EDGES.map((edge) => text(`region.${edge}`, edge.replace("_", " "), "")),
        ),
      ),
      h(
        "details",
        {},
        h("summary", {}, "More options"),
        h(
          "div",
          { class: "pair" },
          text("nodes", "Only these nodes", "3, 7, 10-20"),
          text("max_delay", "Longest delay", "the interval"),
          text("values.min", "Lowest value", "any"),
          text("values.max", "Highest value", "any"),
          labelled("Routing", h("select", { name: "routing" }, options(ROUTINGS.map((name) => [name, name])))),
          labelled(
            "Aggregate",
            h(
              "select",
              { name: "aggregate" },
              options([["", "none"]]),
              options(AGGREGATES.map((name) => [name, name])),
            ),
          ),
        ),
      ),
      this.#cost,
    );
    this.element.oninput = () => this.#changed();
    this.#changed(false);
  }

  /** @param {Region} region */
  setRegion(region) {
    for (const edge of EDGES) this.#control(`region.${edge}`).value = String(region[edge]);
    this.#changed();
  }

  /** Which nodes it would ask, as far as the fields can be read. */
  selection() {
    const { attribute, region, nodes } = this.#body();
    const isRegion = region && EDGES.every((edge) => typeof region[edge] === "number");
    return {
      attribute,
      region: isRegion ? /** @type {Region} */ (region) : null,
      nodes: Array.isArray(nodes) ? nodes : null,
    };
  }

  /** @param {string} name */
  #control(name) {
    return /** @type {HTMLInputElement} */ (this.element.elements.namedItem(name));
  }

  #body() {
    const text = (/** @type {string} */ name) => this.#control(name).value.trim() || undefined;
    /** @type {(group: string, members: readonly string[]) => Record<string, unknown> | undefined} */
    const numbers = (group, members) => {
      const given = members
        .map((name) => [name, typedNumber(text(`${group}.${name}`) ?? "")])
        .filter(([, value]) => value !== null);
      return given.length > 0 ? Object.fromEntries(given) : undefined;
    };
    const texts = ["name", "interval", "duration", "max_delay", "routing", "aggregate"].map((name) => [
      name,
      text(name),
    ]);
    return {
      .../** @type {{}} */ (Object.fromEntries(texts)),
      attribute: text("attribute") ?? "",
      region: numbers("region", EDGES),
      values: numbers("values", ["min", "max"]),
      nodes: typedIds(text("nodes")),
    };
  }

  #changed(tells = true) {
    // `randomUUID` is missing on plain HTTP.
    this.#key = crypto.getRandomValues(new Uint32Array(4)).join("-");
    clearTimeout(this.#timer);
    const round = ++this.#round;
    this.#timer = setTimeout(() => this.#estimate(round), TYPING_PAUSE_MS);
    if (tells) this.onChange();
  }

  /** @param {number} round */
  async #estimate(round) {
    /** @type {Costed | Problem} */
    const answer = await this.field.client
      .send("POST", "interests", { params: { dry_run: true }, body: this.#body() })
      .catch(Problem.from);
    if (round !== this.#round) return;
    const wrong = answer instanceof Problem ? answer.field : null;
    for (const control of this.element.querySelectorAll("input, select")) {
      const name = control.getAttribute("name") ?? "";
      control.ariaInvalid = String(!!wrong && (wrong.startsWith(name) || name.startsWith(`${wrong}.`)));
    }
    if (answer instanceof Problem) return patch(this.#cost, notice("bad", answer.message));
    const { estimate, warnings } = answer;
    const load = estimate?.load ?? 0;
    patch(
      this.#cost,
      h("h3", {}, "Estimated cost"),
      estimate &&
        facts([
          ["Nodes asked", number(estimate.nodes_matching)],
          ["Airtime", percent(estimate.channel_share)],
          [
            "Busiest node",
            h(
              "span",
              { class: "gauge" },
              meter(load, load >= 1 ? "bad" : load >= HEAVY_LOAD ? "warn" : "good"),
              `${percent(load)} of its limit`,
            ),
          ],
          ...furtherCosts(estimate),
        ]),
      warnings.map((warning) => notice("warn", warning)),
    );
  }

  async #post() {
    // If the gateway refuses the interest, the form shows why, so the same error from the estimate is removed.
    this.#cost.querySelector(":scope > .bad")?.remove();
    const { id } = await this.field.client.send("POST", "interests", {
      body: this.#body(),
      headers: { "Idempotency-Key": this.#key },
    });
    location.hash = `#/interests/${id}`;
  }
}

/**
 * The costs that not every field has.
 * @param {Estimate} estimate
 * @returns {Generator<[string, string]>}
 */
function* furtherCosts({ serial_load: line, first_battery: first, sleepers_answer_within_s: wait }) {
  if (wait) yield ["First readings", `within about ${span(wait * SECOND)}, since nodes sleep`];
  if (line !== null) yield ["Serial line", `${percent(line)} of its limit`];
  if (first) {
    yield ["First battery", `${lifetime(first.days_before)} become ${lifetime(first.days_after)} (node ${first.node})`];
  }
}

/**
 * Reads `3, 7, 10-20`. Anything else stays text, which the API refuses with a remedy.
 * @param {string | undefined} text
 */
function typedIds(text) {
  if (!text) return undefined;
  const ids = new Set();
  for (const part of text
    .replace(/\s*[-–]\s*/g, "-")
    .split(/[\s,;]+/)
    .filter(Boolean)) {
    const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(part) ?? [];
    if (!(+first <= +last && +last <= MAX_NODE_ID)) return text;
    for (let id = +first; id <= +last; id++) ids.add(id);
  }
  return ids.size > 0 ? [...ids] : text;
}
