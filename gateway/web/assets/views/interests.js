// All interests, the active ones first.

import { h, patch } from "../ui/dom.js";
import { ago, interestName, number } from "../ui/format.js";
import { empty, failure, table } from "../ui/parts.js";
import { answering, delivery, stateBadge } from "./summaries.js";

/** @import { Interest } from "../api/types.js" */
/** @import { Context, View } from "./view.js" */

const MINOR_COLUMNS = [2, 3, 6, 7];

/**
 * @param {Context} context
 * @returns {View}
 */
export function interestsView({ field }) {
  const [list, trouble] = [h("div"), h("div")];
  /** @type {Interest[] | null} */
  let all = null;
  /** Those that are over stand still, so they are fetched again only when the active ones are others. @type {string | null} */
  let fetchedFor = null;

  async function fetchAll() {
    try {
      all = await field.client.all("interests");
      patch(trouble);
    } catch (error) {
      patch(trouble, failure(error));
      fetchedFor = null;
    }
    draw();
  }

  function draw() {
    const over = (all ?? []).filter(
      ({ id, state }) => state !== "active" && !field.interests.some((it) => it.id === id),
    );
    const rows = [...field.interests.toReversed(), ...over.toReversed()].map((interest) => [
      h("a", { href: `#/interests/${interest.id}` }, interestName(interest)),
      stateBadge(interest),
      [interest.aggregate && `${interest.aggregate} of `, interest.attribute],
      interest.interval,
      answering(interest),
      delivery(interest),
      number(interest.readings_received),
      ago(interest.last_reading, field.now()),
    ]);
    const headings = ["Interest", "State", "Attribute", "Every", "Answering", "Delivery", "Readings", "Newest"];
    patch(
      list,
      rows.length > 0
        ? table(headings, rows, MINOR_COLUMNS)
        : all && empty("No interests yet", "An interest tells the nodes what to measure, where and how often."),
    );
  }

  function update() {
    const active = field.interests.map(({ id }) => id).join();
    if (active !== fetchedFor) fetchAll();
    fetchedFor = active;
    draw();
  }

  const head = h(
    "header",
    {},
    h("h1", {}, "Interests"),
    h("a", { class: "button primary", href: "#/new" }, "New interest"),
  );
  return { title: "Interests", element: h("div", { class: "page" }, head, trouble, list), update };
}
