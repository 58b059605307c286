// One interest: its coverage, delivery, routes and readings.

import { History } from "../chart/history.js";
import { asks } from "../field/judge.js";
import { FieldMap } from "../map/map.js";
import { h, patch } from "../ui/dom.js";
import { ago, durationMs, interestName, moment, number, percent, quantity } from "../ui/format.js";
import { actionForm, card, facts, failure, figures, input, labelled, stationLink } from "../ui/parts.js";
import { answering, stateBadge } from "./summaries.js";

/** @import { Interest, Link } from "../api/types.js" */
/** @import { Field } from "../field/field.js" */
/** @import { Context, View } from "./view.js" */

/**
 * @param {Context} context
 * @returns {View}
 */
export function interestView({ field, signal, id }) {
  const path = `interests/${id}`;
  const [head, trouble, totals, terms] = [h("header"), h("div"), h("section", { class: "card" }), h("div")];
  const history = new History(field, signal);
  const map = new FieldMap(field, signal, { onChoose: (station) => (location.hash = stationLink(station).hash) });
  const [name, duration] = [input("name"), input("duration", { placeholder: "until withdrawn" })];
  /** @type {Interest | null} */
  let interest = null;

  const editor = actionForm(
    "Save",
    async () => {
      const change = {
        name: name.value.trim() || null,
        ...(duration.disabled ? {} : { duration: duration.value.trim() || null }),
      };
      take(await field.client.send("PATCH", path, { body: change }));
      await field.refresh();
      return "Saved.";
    },
    h("div", { class: "pair" }, labelled("Name", name), labelled("Duration, from its start", duration)),
  );

  /** @type {HTMLDialogElement} */
  const dialog = h(
    "dialog",
    { "aria-label": "Withdraw this interest?" },
    h("h2", {}, "Withdraw this interest?"),
    h("p", {}, "The nodes stop sampling for it, and it cannot be resumed. Its readings are kept."),
    h("button", { onclick: () => dialog.close() }, "Keep it"),
    actionForm("Withdraw", async () => {
      await field.client.send("DELETE", path);
      dialog.close();
      await field.refresh();
    }),
  );

  const body = h(
    "div",
    { class: "stack", hidden: true },
    totals,
    h(
      "div",
      { class: "columns" },
      h("section", { class: "card flush" }, map.element),
      h("div", { class: "stack" }, card("What it asks", terms), card("Change", editor)),
    ),
    card("Readings", history.element),
  );

  /** @param {Interest} fresh */
  function take(fresh) {
    if (!interest) {
      [name.value, duration.value] = [fresh.name ?? "", fresh.duration ?? ""];
      history.isCount = fresh.aggregate === "count";
      history.lag = fresh.aggregate ? durationMs(fresh.max_delay) : 0;
      history.cover(
        Date.parse(fresh.start),
        fresh.state === "active" ? null : Date.parse(fresh.last_reading ?? fresh.start),
      );
    }
    interest = fresh;
    const isActive = fresh.state === "active";
    [body.hidden, duration.disabled] = [false, !isActive];
    patch(trouble);
    patch(
      head,
      h("h1", {}, interestName(fresh)),
      stateBadge(fresh),
      isActive && h("button", { class: "danger", onclick: () => dialog.showModal() }, "Withdraw"),
    );
    patch(
      totals,
      figures([
        ["Nodes answering", answering(fresh)],
        ["Delivery", percent(fresh.delivery_ratio)],
        [
          "Readings",
          [
            number(fresh.readings_received),
            fresh.readings_expected !== null && h("small", {}, ` / ${number(fresh.readings_expected)} expected`),
          ],
        ],
        ["Newest", ago(fresh.last_reading, field.now())],
      ]),
    );
    patch(terms, termsOf(fresh));
    map.show({
      colourBy: fresh.aggregate ? "cluster" : `value:${fresh.attribute}`,
      links: linksOf(field, fresh),
      region: fresh.region,
      matters: (node) => asks(fresh, node),
      interest: id,
    });
    history.show({ attribute: fresh.attribute, interest: id });
  }

  function update() {
    const known = field.interests.find((it) => it.id === id) ?? (interest?.state === "active" ? null : interest);
    if (known) take(known);
    else
      field.client.get(path).then(
        (fresh) => signal.aborted || take(fresh),
        (error) => patch(trouble, failure(error)),
      );
  }

  field.followed = id;
  signal.addEventListener("abort", () => (field.followed = null));
  field.refresh();
  return { title: `Interest ${id}`, element: h("div", { class: "page" }, head, trouble, body, dialog), update };
}

/** @param {Interest} interest */
function termsOf({ attribute, aggregate, interval, region, nodes, values, unit, routing, max_delay, start, end }) {
  const bound = (/** @type {string} */ word, /** @type {number | null} */ value) =>
    value === null ? "" : `${word} ${quantity(value, unit)} `;
  return facts([
    ["Attribute", aggregate ? `${aggregate} of ${attribute}` : attribute],
    ["Every", `${interval}, held for at most ${max_delay}`],
    [
      "Region",
      region
        ? `x ${number(region.x_min)} to ${number(region.x_max)} m, y ${number(region.y_min)} to ${number(region.y_max)} m`
        : "everywhere",
    ],
    ["Nodes", nodes ? runsOf(nodes) : "all"],
    ["Values", values ? bound("from", values.min) + bound("up to", values.max) : "all"],
    ["Routing", routing],
    ["Start", moment(start)],
    ["End", end ? moment(end) : "when withdrawn"],
  ]);
}

/** Writes ascending ids like `3, 10–20`. @param {number[]} ids */
function runsOf(ids) {
  const firsts = ids.filter((id, index) => ids[index - 1] !== id - 1);
  const lasts = ids.filter((id, index) => ids[index + 1] !== id + 1);
  return firsts.map((first, index) => (first === lasts[index] ? first : `${first}–${lasts[index]}`)).join(", ");
}

/**
 * Its own routes. Those of `auto` are the ones that the nodes' reports take.
 * @param {Field} field
 * @param {Interest} interest
 * @returns {Link[]}
 */
function linksOf(field, { id, routing, state }) {
  if (state !== "active") return [];
  if (routing === "auto") return field.links;
  const qualities = new Map(field.links.map(({ from, to, quality }) => [`${from}>${to}`, quality]));
  const edges = field.structures.find((structure) => structure.interest === id)?.edges ?? [];
  return edges.map(({ from, to, share }) => ({
    from,
    to,
    quality: qualities.get(`${from}>${to}`) ?? null,
    parent: share > 0,
  }));
}
