// Judges nodes, links and readings.

import { MINUTE, SECOND, counted, durationMs } from "../ui/format.js";

/** @import { Interest, Reading, Station } from "../api/types.js" */
/** @import { Tone } from "../ui/parts.js" */
/** @typedef {{state: "online" | "late" | "silent" | "killed", reason: string}} Condition */

/** As in the gateway: readings may come this much later through nodes that sleep, and more at a longer listen period. */
const SLEEP_DELAY = 2 * MINUTE;
const DEFAULT_LISTEN_PERIOD_S = 4;
/** Fewer would call a node late for one retry. */
const LATE_AFTER_READINGS = 3;
/** Under a fast interest, three readings go by during one ordinary change of parent. */
const LATE_AFTER = 10 * SECOND;
/** A reading that is dated further ahead lies in the future, as it does for the API. */
const FUTURE_MARGIN = 10 * SECOND;
export const LOW_BATTERY = 0.2;
/** Time enough to plan a visit. */
export const FEW_BATTERY_DAYS = 30;
/** Below these, a frame takes more than two tries, and more than four. */
export const [GOOD_LINK, FAIR_LINK] = [0.5, 0.25];
export const LOW_DELIVERY = 0.9;

/** @type {Condition} */
export const ONLINE = { state: "online", reason: "" };
/** @type {Record<Condition["state"], Tone>} */
export const CONDITION_TONES = { online: "good", late: "warn", silent: "bad", killed: "bad" };

/** @type {(quality?: number | null) => Tone} */
export const linkTone = (quality) =>
  quality == null || quality >= GOOD_LINK ? "good" : quality >= FAIR_LINK ? "warn" : "bad";
/** @type {(charge?: number | null) => Tone} */
export const batteryTone = (charge) => ((charge ?? 1) < LOW_BATTERY ? "bad" : "good");
/** @type {(ratio?: number | null) => Tone} */
export const deliveryTone = (ratio) => ((ratio ?? 1) < LOW_DELIVERY ? "warn" : "good");

/**
 * Whether an interest asks a node, which goes by the position that the node itself knows.
 * @param {Pick<Interest, "attribute" | "region" | "nodes">} interest
 * @param {Station} node
 */
export function asks({ attribute, region, nodes }, node) {
  const at = node.reported_position;
  if (region && !(at && at.x >= region.x_min && at.x <= region.x_max && at.y >= region.y_min && at.y <= region.y_max)) {
    return false;
  }
  const senses = (node.attributes ?? []).some((name) => name.toLowerCase() === attribute.toLowerCase());
  return senses && (!nodes || nodes.includes(node.id));
}

/**
 * Silence proves nothing where values are filtered or merged on the way, or where the sensor may be a detector.
 * @param {Interest} interest
 */
const owesEverySample = (interest) => !interest.values && !interest.aggregate && interest.unit !== null;

/**
 * How long an interest may take to spread in this field, and how much later than their `max_delay` readings may come.
 * @param {Station[]} nodes
 */
export function sleepDelayOf(nodes) {
  const sleepers = nodes.filter((node) => node.sleeps);
  const longest = sleepers.reduce((most, node) => Math.max(most, node.listen_period_s ?? 0), DEFAULT_LISTEN_PERIOD_S);
  return sleepers.length > 0 ? (SLEEP_DELAY * longest) / DEFAULT_LISTEN_PERIOD_S : 0;
}

/**
 * @param {Station} node
 * @param {Interest[]} interests The active ones.
 * @param {number} now
 * @param {number} sleepDelay The field's. It holds for each node that keeps slots, since its route may sleep.
 * @returns {Condition}
 */
export function conditionOf(node, interests, now, sleepDelay = 0) {
  if (!node.last_seen) return ONLINE;
  const seen = Date.parse(node.last_seen);
  if (node.state === "silent") {
    const missed = Math.floor((now - seen) / ((node.status_period_s ?? Infinity) * SECOND));
    return { state: "silent", reason: `missed ${counted(missed, "status report")}` };
  }
  if (now - seen < LATE_AFTER) return ONLINE;
  const delay = node.listen_period_s == null ? 0 : sleepDelay;
  let missed = 0;
  for (const interest of interests) {
    if (!owesEverySample(interest) || !asks(interest, node) || node.failing_attributes?.includes(interest.attribute))
      continue;
    const overdue = now - Math.max(seen, Date.parse(interest.start) + delay) - durationMs(interest.max_delay) - delay;
    if (overdue >= LATE_AFTER) missed = Math.max(missed, Math.floor(overdue / durationMs(interest.interval)));
  }
  return missed >= LATE_AFTER_READINGS ? { state: "late", reason: `missed ${counted(missed, "reading")}` } : ONLINE;
}

/**
 * Whether a reading takes the place of a node's latest. One that is dated in the future takes or keeps no place.
 *
 * @param {Pick<Reading, "time">} reading
 * @param {Pick<Reading, "time"> | undefined} latest
 * @param {number} now
 */
export function replacesLatest(reading, latest, now) {
  const [time, horizon] = [Date.parse(reading.time), now + FUTURE_MARGIN];
  return time <= horizon && (!latest || Date.parse(latest.time) <= time || Date.parse(latest.time) > horizon);
}
