// The first view: the map, and beside it either the field in figures or the form for a new interest.

import { asks } from "../field/judge.js";
import { FieldMap } from "../map/map.js";
import { h, patch } from "../ui/dom.js";
import { ago, counted, interestName, number, sentence, stationName } from "../ui/format.js";
import { recall, remember } from "../ui/memory.js";
import { card, empty, facts, failure, figures, labelled, options, segments, stationLink } from "../ui/parts.js";
import { InterestForm } from "./interest-form.js";
import { answering, conditionBadge, delivery, latestValues, nodeVitals } from "./summaries.js";

/** @import { Region, Station } from "../api/types.js" */
/** @import { Field } from "../field/field.js" */
/** @import { Context, View } from "./view.js" */
/** @typedef {"inspect" | "kill" | "draw"} Tool */

const HINTS = {
  inspect: "Click a node to inspect it.",
  kill: "Click a node, and watch the routes heal.",
  draw: "Drag over the nodes to ask.",
};

/**
 * @param {Context} context
 * @param {boolean} startsWithForm
 * @returns {View}
 */
export function fieldView({ field, signal }, startsWithForm = false) {
  const usualTool = field.status?.demo ? "kill" : "inspect";
  /** @type {Tool} */
  let tool = usualTool;
  /** @type {InterestForm | null} */
  let form = null;
  let colourBy = recall("colour");

  const map = new FieldMap(field, signal, {
    onSelect: update,
    onChoose: (station) => tool === "kill" && station.role === "node" && toggle(station),
    onRegion: openForm,
  });
  const colours = h("select", {
    onchange: () => {
      remember("colour", (colourBy = colours.value));
      update();
    },
  });
  const [tools, hint, overview, vacancy] = [
    h("div"),
    h("p", { class: "hint" }),
    h("div", { class: "stack" }),
    h("div", { class: "vacancy" }),
  ];
  const [refusal, editor] = [h("div", { role: "alert" }), h("section", { class: "card", hidden: true })];
  const toolbar = h("div", { class: "bar" }, tools, hint, labelled("Colour by", colours));

  /** @param {Station} node */
  function toggle(node) {
    field.toggle(node.id).then(
      () => patch(refusal),
      (error) => patch(refusal, failure(error)),
    );
  }

  /** @param {Region} [region] */
  function openForm(region) {
    if (!form) {
      form = new InterestForm(field, update);
      const cancel = h("button", { class: "quiet", onclick: closeForm }, "Cancel");
      editor.replaceChildren(h("header", {}, h("h2", {}, "New interest"), cancel), form.element);
    }
    tool = map.canDraw ? "draw" : "inspect";
    if (region) form.setRegion(region);
    update();
    form.element.querySelector("input")?.focus();
  }

  function closeForm() {
    [form, tool] = [null, usualTool];
    history.replaceState(null, "", "#/");
    update();
    overview.querySelector("button")?.focus();
  }

  function update() {
    /** @type {[string, string][]} */
    const ways = field.attributes().map((attribute) => [`value:${attribute}`, sentence(attribute)]);
    ways.push(["cluster", "Cluster"], ["battery", "Battery"]);
    const way = (ways.find(([value]) => value === colourBy) ?? ways[0])[0];
    patch(colours, options(ways));
    if (colours.value !== way) colours.value = way;

    /** @type {[Tool, string][]} */
    const offered = [["inspect", "Inspect"]];
    if (field.status?.demo) offered.push(["kill", "Kill or revive"]);
    if (map.canDraw) offered.push(["draw", "Draw a region"]);
    patch(
      tools,
      segments("Map tool", offered, tool, (chosen) => {
        tool = chosen;
        update();
      }),
    );
    patch(hint, field.nodes.length > 0 && HINTS[tool]);

    const selection = form?.selection();
    map.isDrawing = tool === "draw";
    map.show({ colourBy: way, region: selection?.region, matters: selection && ((node) => asks(selection, node)) });
    patch(vacancy, field.nodes.length === 0 && noNodes(field));

    [editor.hidden, overview.hidden] = [!form, !!form];
    const selected = field.stations.get(map.selected ?? -1);
    patch(
      overview,
      totals(field),
      interests(field, () => openForm()),
      selected ? inspector(field, selected, toggle) : h("div", { hidden: true }),
      changes(field),
    );
  }

  map.element.append(vacancy);
  if (startsWithForm) queueMicrotask(openForm);
  const element = h(
    "div",
    { class: "field" },
    h("h1", { class: "unseen" }, "Field"),
    h("section", { class: "card flush" }, toolbar, map.element),
    h("aside", {}, refusal, editor, overview),
  );
  return { title: "Field", element, update };
}

/** @param {Field} field */
export function noNodes(field) {
  const health = h("a", { href: "#/health" }, "Health");
  if (field.radios.length === 0) {
    return empty(
      "No radio",
      "Start the gateway with ",
      h("code", {}, "--radio /dev/ttyACM0"),
      ", or try ",
      h("code", {}, "catchment demo"),
      ".",
    );
  }
  if (field.radios.every((radio) => radio.state === "down")) return empty("The radio is down", health, " tells why.");
  return empty(
    "Listening for nodes",
    "None has been heard yet. They need this gateway's channel, PAN id and network key.",
  );
}

/** @param {Field} field */
function totals(field) {
  const online = field.nodes.filter((node) => field.condition(node.id).state === "online");
  return h(
    "section",
    { class: "card" },
    figures([
      ["Nodes online", [number(online.length), h("small", {}, ` / ${number(field.nodes.length)}`)]],
      ["Readings/min", number(field.rate())],
      ["Most hops", number(online.reduce((most, node) => Math.max(most, node.hops ?? 0), 0) || null)],
    ]),
  );
}

/**
 * @param {Field} field
 * @param {() => void} onclick
 */
function interests(field, onclick) {
  const rows = field.interests.map((interest) =>
    h(
      "li",
      {},
      h("a", { href: `#/interests/${interest.id}` }, interestName(interest)),
      delivery(interest),
      h("small", {}, `${answering(interest)} nodes answer, every ${interest.interval}`),
    ),
  );
  return h(
    "section",
    { class: "card" },
    h("header", {}, h("h2", {}, "Interests"), h("button", { class: "primary", onclick }, "New interest")),
    rows.length > 0
      ? h("ul", { class: "rows" }, rows)
      : empty("None is active", "Nodes send readings only when an interest asks for them."),
  );
}

/**
 * @param {Field} field
 * @param {Station} station
 * @param {(node: Station) => void} toggle
 */
function inspector(field, station, toggle) {
  if (station.role === "sink") {
    const count = field.nodes.filter((node) => node.sink === station.id).length;
    return card(
      stationName(station),
      h("p", {}, `The way in for ${counted(count, "node")}. `, h("a", { href: "#/health" }, "See the radios")),
    );
  }
  const action = field.condition(station.id).state === "killed" ? "Revive" : "Kill";
  return h(
    "section",
    { class: "card inspector" },
    h(
      "header",
      {},
      h("h2", {}, stationLink(station)),
      field.status?.demo && h("button", { onclick: () => toggle(station) }, action),
    ),
    facts([["State", conditionBadge(field, station)], ...latestValues(field, station), ...nodeVitals(field, station)]),
  );
}

/** @param {Field} field */
function changes(field) {
  const rows = field.changes.map(({ time, node, text }) => {
    const station = field.stations.get(node);
    return h(
      "li",
      {},
      h("span", {}, station && stationLink(station), ` ${text}`),
      h("small", {}, ago(new Date(time).toISOString(), field.now())),
    );
  });
  return card(
    "Lately",
    rows.length > 0
      ? h("ul", { class: "rows tight" }, rows)
      : h("p", { class: "hint" }, "Changes of route and of health will show here."),
  );
}
