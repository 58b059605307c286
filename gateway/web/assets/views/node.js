// One node: its health, route, history and name.

import { CONDITION_TONES, linkTone } from "../field/judge.js";
import { FieldMap } from "../map/map.js";
import { h, patch } from "../ui/dom.js";
import { NONE, SECOND, ago, moment, number, percent, span, stationName } from "../ui/format.js";
import {
  actionForm,
  badge,
  card,
  empty,
  facts,
  failure,
  figures,
  input,
  labelled,
  stationLink,
  typedNumber,
} from "../ui/parts.js";
import { readingsPanel } from "./readings.js";
import { conditionBadge, latestValues, nodeVitals, radioOf } from "./summaries.js";

/** @import { Station } from "../api/types.js" */
/** @import { Field } from "../field/field.js" */
/** @import { Context, View } from "./view.js" */

/**
 * @param {Context} context
 * @returns {View}
 */
export function nodeView({ field, signal, id }) {
  const [head, trouble, vacancy, totals, health, route] = [
    h("header"),
    h("div"),
    h("div"),
    h("section", { class: "card" }),
    h("div"),
    h("ol", { class: "route", "aria-label": "Route to the sink" }),
  ];
  const map = new FieldMap(field, signal, { onChoose: (station) => (location.hash = stationLink(station).hash) });
  const readings = readingsPanel(field, signal, id);
  const [name, x, y] = [input("name", { placeholder: `Node ${id}` }), input("x"), input("y")];
  map.selected = id;

  const editor = actionForm(
    "Save",
    async () => {
      const position = { x: typedNumber(x.value), y: typedNumber(y.value) };
      const body = { name: name.value, position: position.x === null && position.y === null ? null : position };
      await field.client.send("PATCH", `nodes/${id}`, { body });
      await field.refresh();
      return "Saved.";
    },
    h(
      "div",
      { class: "pair wide-first" },
      labelled("Name", name),
      labelled("x in metres", x),
      labelled("y in metres", y),
    ),
  );

  const body = h(
    "div",
    { class: "stack", hidden: true },
    totals,
    h(
      "div",
      { class: "columns" },
      h("section", { class: "card flush" }, route, map.element),
      h("div", { class: "stack" }, card("Health", health), card("Name and place on the map", editor)),
    ),
    card("History", readings.element),
  );

  /** @param {Station} node */
  function fillEditor({ name: given, position, reported_position: own }) {
    name.value = given ?? "";
    // Its own position is only a hint, for saving it would pin the node there.
    [x.placeholder, y.placeholder] = [String(own?.x ?? ""), String(own?.y ?? "")];
    if (position && (position.x !== own?.x || position.y !== own?.y))
      [x.value, y.value] = [String(position.x), String(position.y)];
  }

  function update() {
    const node = field.nodes.find((it) => it.id === id);
    if (node && body.hidden) fillEditor(node);
    body.hidden = !node;
    patch(
      vacancy,
      !node && empty(`Node ${id} has not been heard`, h("a", { href: "#/nodes" }, "See those that have"), "."),
    );
    if (!node) return patch(head);
    const onclick = () =>
      field.toggle(id).then(
        () => patch(trouble),
        (error) => patch(trouble, failure(error)),
      );
    const action = field.condition(id).state === "killed" ? "Revive" : "Kill";
    patch(
      head,
      h("h1", {}, stationName(node)),
      conditionBadge(field, node),
      field.status?.demo && h("button", { onclick }, action),
    );
    patch(totals, figures(nodeVitals(field, node)));
    patch(health, healthOf(field, node));
    const stations = field.route(id);
    patch(
      route,
      stations.map((it) => h("li", {}, stationLink(it), hopBadge(field, it))),
      stations.at(-1)?.role !== "sink" && h("li", {}, "not reported"),
    );
    map.show({ colourBy: "cluster", matters: (it) => stations.includes(it) });
    readings.update();
  }

  return { title: `Node ${id}`, element: h("div", { class: "page" }, head, trouble, vacancy, body), update };
}

/**
 * @param {Field} field
 * @param {Station} station
 */
function hopBadge(field, { id, link_quality }) {
  const { state } = field.condition(id);
  if (state !== "online") return badge(CONDITION_TONES[state], state);
  return link_quality != null && badge(linkTone(link_quality), percent(link_quality));
}

/**
 * @param {Field} field
 * @param {Station} node
 */
function healthOf(field, node) {
  const sensors = (node.attributes ?? []).map((name) =>
    node.failing_attributes?.includes(name) ? badge("bad", `${name} fails`) : badge("plain", name),
  );
  return facts([
    ["Id", node.id],
    ...latestValues(field, node),
    ["Sensors", sensors.length > 0 ? h("span", { class: "tags" }, sensors) : NONE],
    ["Radio", radioOf(node)],
    ["Version", node.version ?? NONE],
    ["First heard", moment(node.first_seen)],
    ["Last status", ago(node.last_status, field.now())],
    ["Uptime then", node.uptime_s == null ? NONE : span(node.uptime_s * SECOND)],
    ["Queued then", number(node.queued)],
    ["Samples dropped", number(node.dropped)],
  ]);
}
