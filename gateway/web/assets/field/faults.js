// What is wrong, the gravest first.

import { MINUTE, ago, counted, interestName, percent, sentence } from "../ui/format.js";
import { FEW_BATTERY_DAYS, LOW_BATTERY, LOW_DELIVERY } from "./judge.js";

/** @import { Station } from "../api/types.js" */
/** @import { Field } from "./field.js" */
/** @typedef {{tone: "warn" | "bad", title: string, detail: string, nodes?: Station[], href?: string}} Fault */

/** A healthy database is always a few readings behind, but never by this long. */
const BACKLOG_AGE = MINUTE;
/** Before an interest has had time to spread, its delivery says little. */
const SETTLING = 2 * MINUTE;

/** @param {Field} field */
export const faultsOf = (field) => [
  ...gatewayFaults(field),
  ...ingestFaults(field),
  ...strandedFaults(field),
  ...nodeFaults(field),
  ...interestFaults(field),
];

/**
 * @param {Field} field
 * @returns {Generator<Fault>}
 */
function* gatewayFaults(field) {
  if (!field.status) return;
  const { database, intake, clock, backlog, disk, recoveries } = field.status;
  for (const { state, url, reason } of field.radios) {
    if (state === "down") yield { tone: "bad", title: "A radio is down", detail: `${url}: ${reason}` };
  }
  if (database.state === "down") yield { tone: "bad", title: "The database is down", detail: database.reason ?? "" };
  if (intake.state === "down")
    yield { tone: "bad", title: "Readings are not acknowledged", detail: intake.reason ?? "" };
  if (clock.state === "wrong") yield { tone: "warn", title: "A clock is wrong", detail: clock.reason ?? "" };
  if (disk?.warning) yield { tone: "warn", title: "The disk is filling up", detail: disk.warning };
  for (const detail of recoveries ?? []) yield { tone: "warn", title: "Data was recovered at the start", detail };
  if (field.broker?.state === "down") {
    const detail = `${field.broker.url}: ${field.broker.reason}. Readings are published when it is back.`;
    yield { tone: "warn", title: "The MQTT broker is down", detail };
  }
  if (backlog.readings > 0 && backlog.oldest && field.now() - Date.parse(backlog.oldest) > BACKLOG_AGE) {
    const detail = `They are safe in the journal until the database takes them. The oldest came ${ago(backlog.oldest, field.now())}.`;
    yield { tone: "warn", title: `A backlog of ${counted(backlog.readings, "reading")}`, detail };
  }
  if (field.radios.length === 0) {
    yield {
      tone: "warn",
      title: "No radio",
      detail: "Start the gateway with --radio. `catchment radios` lists the ports.",
    };
  }
}

/**
 * @param {Field} field
 * @returns {Generator<Fault>}
 */
function* ingestFaults(field) {
  if (!field.status) return;
  const { set_aside: setAside, node_limit: nodeLimit } = field.status;
  for (const { reports, reason } of setAside.rising) {
    yield { tone: "warn", title: `${counted(reports, "report")} set aside`, detail: reason };
  }
  if (nodeLimit.reason) yield { tone: "warn", title: "Too many nodes", detail: nodeLimit.reason };
}

/**
 * @param {Field} field
 * @returns {Generator<Fault>}
 */
function* strandedFaults(field) {
  for (const { node, sleeper, reason } of field.status?.stranded ?? []) {
    const nodes = field.nodes.filter(({ id }) => id === node || id === sleeper);
    yield { tone: "bad", title: `Node ${node} is stranded`, detail: sentence(reason), nodes };
  }
}

/**
 * @param {Field} field
 * @returns {Generator<Fault>}
 */
function* nodeFaults(field) {
  /** @type {(state: string) => (node: Station) => boolean} */
  const is = (state) => (node) => field.condition(node.id).state === state;
  /** @type {["warn" | "bad", string, string, (node: Station) => boolean][]} */
  const kinds = [
    [
      "bad",
      "silent",
      "Three status reports or more are missing. Check their power, and the relays on their route.",
      is("silent"),
    ],
    ["warn", "killed", "Click them on the map to revive them.", is("killed")],
    [
      "warn",
      "late",
      "Three readings or more are overdue. A node that lives keeps them until it has a route.",
      is("late"),
    ],
    [
      "warn",
      "low on battery",
      `Less than ${percent(LOW_BATTERY)} is left.`,
      (node) => (node.battery ?? 1) < LOW_BATTERY,
    ],
    [
      "warn",
      "with few days of battery",
      `At the present current, fewer than ${FEW_BATTERY_DAYS} days are left.`,
      (node) => (node.battery_days ?? Infinity) < FEW_BATTERY_DAYS && (node.battery ?? 1) >= LOW_BATTERY,
    ],
    [
      "warn",
      "with a failing sensor",
      "The last attempt to read it failed.",
      (node) => !!node.failing_attributes?.length,
    ],
  ];
  for (const [tone, what, detail, applies] of kinds) {
    const nodes = field.nodes.filter(applies);
    if (nodes.length > 0) yield { tone, title: `${counted(nodes.length, "node")} ${what}`, detail, nodes };
  }
}

/**
 * @param {Field} field
 * @returns {Generator<Fault>}
 */
function* interestFaults(field) {
  for (const interest of field.interests) {
    if ((interest.delivery_ratio ?? 1) >= LOW_DELIVERY || field.now() - Date.parse(interest.start) < SETTLING) continue;
    const detail = `${interestName(interest)} has had ${percent(interest.delivery_ratio)} of its readings.`;
    yield { tone: "warn", title: "Low delivery", detail, href: `#/interests/${interest.id}` };
  }
}
