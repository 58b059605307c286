// What is wrong, and the state of the gateway's parts.

import { faultsOf } from "../field/faults.js";
import { h, patch } from "../ui/dom.js";
import { NONE, ago, moment, number, sentence } from "../ui/format.js";
import { badge, card, facts, stationLink } from "../ui/parts.js";

/** @import { Broker, Radio, Status } from "../api/types.js" */
/** @import { Fault } from "../field/faults.js" */
/** @import { Context, View } from "./view.js" */

const NODES_NAMED = 24;

/** @param {{state: string}} part */
const stateOf = ({ state }) => badge(state === "up" ? "good" : "bad", state);

/**
 * @param {Context} context
 * @returns {View}
 */
export function healthView({ field }) {
  const content = h("div", { class: "stack" });
  function update() {
    const faults = faultsOf(field);
    const allWell = h(
      "div",
      { class: "notice good" },
      h("strong", {}, "All is well"),
      h("p", {}, "Radios and database are up, and no node is overdue."),
    );
    patch(
      content,
      h("div", { class: "stack" }, faults.map(faultNotice), faults.length === 0 && !field.problem && allWell),
      h(
        "div",
        { class: "tiles" },
        field.status && gatewayCards(field.status, field.now()),
        field.radios.map(radioCard),
        field.broker?.url && brokerCard(field.broker),
      ),
    );
  }
  return {
    title: "Health",
    element: h("div", { class: "page" }, h("header", {}, h("h1", {}, "Health")), content),
    update,
  };
}

/** @param {Fault} fault */
function faultNotice({ tone, title, detail, nodes = [], href }) {
  const rest = nodes.length - NODES_NAMED;
  return h(
    "div",
    { class: `notice ${tone}` },
    h("strong", {}, href ? h("a", { href }, title) : title),
    h("p", {}, detail),
    nodes.length > 0 &&
      h(
        "p",
        { class: "tags" },
        nodes.slice(0, NODES_NAMED).map(stationLink),
        rest > 0 && h("a", { href: "#/nodes" }, `and ${number(rest)} more`),
      ),
  );
}

/**
 * @param {Status} status
 * @param {number} now
 */
function gatewayCards({ database, intake, clock, backlog, readings_stored, network, version }, now) {
  return [
    card(
      "Gateway",
      facts([
        ["Acknowledging", badge(intake.state === "up" ? "good" : "bad", intake.state === "up" ? "yes" : "no")],
        ["Clock", badge(clock.state === "right" ? "good" : "warn", clock.state)],
        ["Network", network],
        ["Version", version],
        [
          "For programs",
          h("span", { class: "tags" }, h("a", { href: "docs" }, "API"), h("a", { href: "metrics" }, "Metrics")),
        ],
      ]),
    ),
    card(
      "Database",
      facts([
        ["State", stateOf(database)],
        ["Stored since start", number(readings_stored)],
        ["Backlog", number(backlog.readings)],
        ["Oldest waiting", ago(backlog.oldest, now)],
      ]),
    ),
  ];
}

/** @param {Broker} broker */
function brokerCard(broker) {
  return card(
    "MQTT broker",
    facts([
      ["State", stateOf(broker)],
      ["URL", h("code", {}, broker.url)],
      ["Published since start", number(broker.published)],
      ["Waiting", number(broker.backlog)],
    ]),
  );
}

/** @param {Radio} radio */
function radioCard(radio) {
  const counters = Object.entries(radio.counters).map(
    ([name, count]) => /** @type {[string, string]} */ ([sentence(name.replaceAll("_", " ")), number(count)]),
  );
  return card(
    `Radio of sink ${radio.id}`,
    facts([
      ["State", stateOf(radio)],
      ["Since", moment(radio.since)],
      ["URL", h("code", {}, radio.url)],
      ["Firmware", radio.firmware ?? NONE],
      ["Channel, PAN id", `${radio.channel}, ${radio.pan_id}`],
      ...counters,
    ]),
  );
}
