// The nodes as a table, to search and sort.

import { batteryTone, linkTone } from "../field/judge.js";
import { h, patch } from "../ui/dom.js";
import { NONE, ago, current, lifetime, number, stationName } from "../ui/format.js";
import { empty, gauge, input, stationLink, table } from "../ui/parts.js";
import { noNodes } from "./field.js";
import { conditionBadge } from "./summaries.js";

/** @import { Station } from "../api/types.js" */
/** @import { Child } from "../ui/dom.js" */
/** @import { Context, View } from "./view.js" */

/** Rows shown at first, and added by each click. All of a large field would make each refresh slow. */
const PAGE_ROWS = 100;
const MINOR_COLUMNS = [2, 3, 4, 5, 7, 8];
const GRAVITY = ["silent", "killed", "late", "online"];

/**
 * @param {Context} context
 * @returns {View}
 */
export function nodesView({ field }) {
  const names = new Intl.Collator(undefined, { numeric: true });
  /** Heading, cell and sort key. @type {[string, (node: Station) => Child, (node: Station) => number | string | null | undefined][]} */
  const columns = [
    ["Node", (node) => [stationLink(node), node.name !== null && h("small", {}, ` ${node.id}`)], stationName],
    ["State", (node) => conditionBadge(field, node), (node) => GRAVITY.indexOf(field.condition(node.id).state)],
    ["Last heard", (node) => ago(node.last_seen, field.now()), (node) => Date.parse(node.last_seen ?? "")],
    ["Hops", (node) => number(node.hops), (node) => node.hops],
    ["Parent", (node) => node.parent ?? NONE, (node) => node.parent],
    ["Link", (node) => gauge(node.link_quality, linkTone(node.link_quality)), (node) => node.link_quality],
    ["Battery", (node) => gauge(node.battery, batteryTone(node.battery)), (node) => node.battery],
    ["Sleeps", (node) => (node.sleeps == null ? NONE : node.sleeps ? "yes" : "no"), (node) => Number(node.sleeps)],
    ["Current", (node) => current(node.current_ua), (node) => node.current_ua],
    ["Lasts", (node) => lifetime(node.battery_days), (node) => node.battery_days],
  ];
  let [sorted, direction, shown] = [1, 1, PAGE_ROWS];
  const search = input("search", {
    type: "search",
    placeholder: "Name, id or state",
    "aria-label": "Search nodes",
    oninput: update,
  });
  const list = h("div", { class: "stack" });

  /** @type {(a: Station, b: Station) => number} */
  function compare(a, b) {
    const [x, y] = [a, b].map(columns[sorted][2]);
    if (x == null || y == null) return Number(x == null) - Number(y == null);
    return direction * (typeof x === "string" ? names.compare(x, String(y)) : x - Number(y));
  }

  function update() {
    if (field.nodes.length === 0) return patch(list, noNodes(field));
    const wanted = search.value.trim().toLowerCase();
    const found = field.nodes.filter((node) =>
      `${stationName(node)} ${node.id} ${field.condition(node.id).state}`.toLowerCase().includes(wanted),
    );
    if (found.length === 0)
      return patch(list, empty("No node matches", "Search for a part of a name, an id or a state."));
    const headings = columns.map(([heading], index) => {
      const onclick = () => {
        [sorted, direction] = [index, sorted === index ? -direction : 1];
        update();
      };
      return h("button", { class: "quiet", onclick }, heading, index === sorted && (direction > 0 ? " ↑" : " ↓"));
    });
    const more = () => {
      shown += PAGE_ROWS;
      update();
    };
    patch(
      list,
      table(
        headings,
        found
          .sort(compare)
          .slice(0, shown)
          .map((node) => columns.map(([, cell]) => cell(node))),
        MINOR_COLUMNS,
      ),
      found.length > shown && h("button", { onclick: more }, `Show more of the ${number(found.length)}`),
    );
  }

  return {
    title: "Nodes",
    element: h("div", { class: "page" }, h("header", {}, h("h1", {}, "Nodes"), search), list),
    update,
  };
}
