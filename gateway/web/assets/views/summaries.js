// Short accounts of nodes and interests, which several views show.

import { CONDITION_TONES, batteryTone, deliveryTone, linkTone } from "../field/judge.js";
import { h } from "../ui/dom.js";
import { NONE, ago, current, lifetime, number, quantity } from "../ui/format.js";
import { badge, gauge } from "../ui/parts.js";

/** @import { Interest, Station } from "../api/types.js" */
/** @import { Field } from "../field/field.js" */
/** @import { Child } from "../ui/dom.js" */

/** @type {(field: Field, node: Station) => HTMLElement} */
export function conditionBadge(field, node) {
  const { state, reason } = field.condition(node.id);
  return h("span", {}, badge(CONDITION_TONES[state], state), reason && h("small", {}, ` ${reason}`));
}

/** @type {(field: Field, node: Station) => [string, Child][]} */
export const nodeVitals = (field, node) => [
  ["Last heard", ago(node.last_seen, field.now())],
  ["Hops", number(node.hops)],
  ["Link", gauge(node.link_quality, linkTone(node.link_quality))],
  ["Battery", gauge(node.battery, batteryTone(node.battery))],
  ...whereKnown("Current", node.current_ua, current),
  ...whereKnown("Lasts", node.battery_days, lifetime),
];

/** @type {(label: string, value: number | null | undefined, format: (value: number) => string) => [string, Child][]} */
const whereKnown = (label, value, format) => (value == null ? [] : [[label, format(value)]]);

/** @param {Station} node */
export function radioOf({ sleeps, listen_period_s }) {
  if (sleeps == null) return NONE;
  if (!sleeps) return "always on";
  return listen_period_s == null ? "sleeps" : `sleeps, and listens every ${number(listen_period_s)} s`;
}

/** @type {(field: Field, node: Station) => [string, Child][]} */
export const latestValues = (field, node) =>
  [...field.latest].flatMap(([attribute, byNode]) => {
    const reading = byNode.get(node.id);
    return reading
      ? [[attribute, [quantity(reading.value, reading.unit), h("small", {}, ` ${ago(reading.time, field.now())}`)]]]
      : [];
  });

/** @param {Interest} interest */
export const answering = ({ state, nodes_answering, nodes_matching }) =>
  state === "active" ? `${number(nodes_answering)} of ${number(nodes_matching)}` : NONE;

/** @param {Interest} interest */
export const delivery = ({ delivery_ratio }) => gauge(delivery_ratio, deliveryTone(delivery_ratio));

/** @param {Interest} interest */
export const stateBadge = ({ state }) => badge(state === "active" ? "good" : "plain", state);
