// The ways to colour nodes, each with its legend.

import { h } from "../ui/dom.js";
import { quantity } from "../ui/format.js";
import { roundStep } from "../ui/scale.js";

/** @import { Field } from "../field/field.js" */
/** @typedef {readonly number[]} Rgb */
/**
 * @typedef {object} Colouring
 * @property {Map<number, Rgb>} colours A node without one is grey.
 * @property {HTMLElement} legend
 */

/** Blue to red through a pale middle, which readers with a colour deficiency can tell apart. */
const VALUES = [
  [52, 108, 196],
  [88, 182, 214],
  [240, 226, 160],
  [245, 158, 76],
  [214, 69, 65],
];
const CHARGE = [
  [214, 69, 65],
  [245, 178, 66],
  [150, 202, 130],
  [32, 164, 150],
];
const CLUSTERS = [
  [56, 168, 220],
  [240, 160, 50],
  [40, 178, 136],
  [206, 121, 180],
  [132, 124, 232],
  [226, 104, 70],
  [170, 190, 60],
];
const LEGEND_CLUSTERS = 7;

/** @param {Rgb} rgb */
export const css = (rgb) => `rgb(${rgb.join(" ")})`;

/**
 * @param {Rgb[]} stops
 * @param {number} part From 0 to 1.
 */
function along(stops, part) {
  const at = Math.min(1, Math.max(0, part)) * (stops.length - 1);
  const index = Math.min(stops.length - 2, Math.floor(at));
  return stops[index].map((low, channel) => Math.round(low + (at - index) * (stops[index + 1][channel] - low)));
}

/** @type {(stops: Rgb[], low: string, high: string) => HTMLElement} */
const rampLegend = (stops, low, high) =>
  h("span", {}, low, h("i", { class: "ramp", style: `background: linear-gradient(90deg, ${stops.map(css)})` }), high);

/**
 * @param {Field} field
 * @param {string} by `cluster`, `battery`, or `value:` and an attribute.
 * @returns {Colouring}
 */
export function colouringOf(field, by) {
  if (by === "cluster") return byCluster(field);
  return by === "battery" ? byBattery(field) : byValue(field, by.slice("value:".length));
}

/** @param {Field} field */
function byBattery(field) {
  const known = field.nodes.filter((node) => node.battery != null);
  const colours = new Map(known.map((node) => [node.id, along(CHARGE, node.battery ?? 0)]));
  return {
    colours,
    legend: known.length ? rampLegend(CHARGE, "Empty", "Full") : h("span", {}, "No node reports a battery"),
  };
}

/**
 * @param {Field} field
 * @param {string} attribute
 */
function byValue(field, attribute) {
  const readings = [...(field.latest.get(attribute) ?? [])].filter(([id]) => field.condition(id).state === "online");
  if (readings.length === 0) return { colours: new Map(), legend: h("span", {}, `No ${attribute} readings yet`) };
  const values = readings.map(([, reading]) => reading.value).sort((a, b) => a - b);
  const [least, most] = [values[0], values[values.length - 1]];
  // Round ends keep the colours from shifting with every reading.
  const step = roundStep((most - least || Math.abs(most) || 1) / 8);
  const [low, high] = [Math.floor(least / step) * step, (Math.floor(most / step) + 1) * step];
  const colours = new Map(readings.map(([id, { value }]) => [id, along(VALUES, (value - low) / (high - low))]));
  return {
    colours,
    legend: rampLegend(VALUES, quantity(low, field.unit(attribute)), quantity(high, field.unit(attribute))),
  };
}

/** With one sink all would be one colour, so each of its branches gets its own. @param {Field} field */
function byCluster(field) {
  const hasOneSink = field.stations.size - field.nodes.length <= 1;
  const heads = new Map();
  for (const node of field.nodes) {
    const route = hasOneSink ? field.route(node.id) : [];
    const head = hasOneSink ? route.at(-1)?.role === "sink" && route.at(-2)?.id : node.sink;
    if (typeof head === "number") heads.set(node.id, head);
  }
  const order = [...new Set(heads.values())].sort((a, b) => a - b);
  const colourOf = (/** @type {number} */ head) => CLUSTERS[order.indexOf(head) % CLUSTERS.length];
  const keys = order
    .slice(0, LEGEND_CLUSTERS)
    .map((head) => h("span", {}, h("i", { class: "dot", style: `background: ${css(colourOf(head))}` }), ` ${head}`));
  const legend = h("span", {}, hasOneSink ? "Through node" : "Sink", keys, order.length > LEGEND_CLUSTERS && " …");
  return { colours: new Map([...heads].map(([id, head]) => [id, colourOf(head)])), legend };
}
