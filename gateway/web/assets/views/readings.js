// A chart of one attribute, for all nodes or for one.

import { History } from "../chart/history.js";
import { h, patch } from "../ui/dom.js";
import { sentence, stationName } from "../ui/format.js";
import { empty, labelled, options } from "../ui/parts.js";

/** @import { Field } from "../field/field.js" */
/** @import { Context, View } from "./view.js" */

/**
 * The chart with its choice of attribute.
 * @param {Field} field
 * @param {AbortSignal} signal
 * @param {number} [onlyNode] Without it, the reader chooses.
 */
export function readingsPanel(field, signal, onlyNode) {
  const history = new History(field, signal);
  const [attribute, node] = [h("select", { onchange: update }), h("select", { onchange: update })];
  const vacancy = h("div");
  const content = h(
    "div",
    {},
    h(
      "div",
      { class: "bar start" },
      labelled("Attribute", attribute),
      onlyNode === undefined && labelled("Node", node),
    ),
    history.element,
  );

  /** @type {(select: HTMLSelectElement, choices: [string, string][]) => void} */
  function offer(select, choices) {
    const chosen = select.value;
    patch(select, options(choices));
    if (select.value !== chosen)
      select.selectedIndex = Math.max(
        0,
        choices.findIndex(([value]) => value === chosen),
      );
  }

  function update() {
    const attributes = field
      .attributes()
      .filter((name) => onlyNode === undefined || field.latest.get(name)?.has(onlyNode));
    content.hidden = attributes.length === 0;
    patch(
      vacancy,
      content.hidden &&
        empty("No readings yet", "Nodes send them once you ", h("a", { href: "#/new" }, "post an interest"), "."),
    );
    if (content.hidden) return;
    offer(
      attribute,
      attributes.map((name) => [name, sentence(name)]),
    );
    if (onlyNode === undefined) {
      const sources = field.nodes.filter(({ id }) => field.latest.get(attribute.value)?.has(id));
      offer(node, [
        ["", "All nodes"],
        ...sources.map((it) => /** @type {[string, string]} */ ([String(it.id), stationName(it)])),
      ]);
    }
    history.show({ attribute: attribute.value, node: onlyNode === undefined ? node.value : String(onlyNode) });
  }

  return { element: h("div", {}, vacancy, content), update };
}

/**
 * @param {Context} context
 * @returns {View}
 */
export function readingsView({ field, signal }) {
  const { element, update } = readingsPanel(field, signal);
  const page = h(
    "div",
    { class: "page" },
    h("header", {}, h("h1", {}, "Readings")),
    h("section", { class: "card" }, element),
  );
  return { title: "Readings", element: page, update };
}
