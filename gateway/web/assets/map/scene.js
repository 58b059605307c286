// What the map shows, worked out once for each refresh and not for each frame.

import { linkTone } from "../field/judge.js";
import { washOf } from "./wash.js";

/** @import { Link, Point, Station } from "../api/types.js" */
/** @import { Field } from "../field/field.js" */
/** @import { Condition } from "../field/judge.js" */
/** @import { Tone } from "../ui/parts.js" */
/** @import { Rgb } from "./colouring.js" */
/** @import { Layout } from "./layout.js" */

/** @typedef {{station: Station, place: Point, state: Condition["state"], colour?: Rgb, isFaint: boolean}} Mark */
/** @typedef {{from: Mark, to: Mark, kind: Tone | "spare" | "broken", flow: number}} Edge */
/** @typedef {ReturnType<typeof sceneOf>} Scene */

/**
 * @param {Field} field
 * @param {Layout} layout
 * @param {Link[]} links
 * @param {Map<number, Rgb>} colours
 * @param {(node: Station) => boolean} matters Other nodes are faint.
 */
export function sceneOf(field, layout, links, colours, matters) {
  /** @type {Map<number, Mark>} */
  const marks = new Map();
  const washed = new Map();
  for (const station of field.stations.values()) {
    const [place, { state }] = [layout.places.get(station.id), field.condition(station.id)];
    const isFaint = station.role === "node" && !matters(station);
    const colour = state === "online" ? colours.get(station.id) : undefined;
    if (place) marks.set(station.id, { station, place, state, colour, isFaint });
    if (colour && !isFaint) washed.set(station.id, colour);
  }

  /** @type {Edge[]} */
  const edges = [];
  /** Each node's first link in use. @type {Map<number, Edge>} */
  const onward = new Map();
  const isGone = (/** @type {Mark} */ mark) => mark.state === "killed" || mark.state === "silent";
  for (const link of links) {
    const [from, to] = [marks.get(link.from), marks.get(link.to)];
    if (!from || !to || isGone(from) || (isGone(to) && !link.parent)) continue;
    /** @type {Edge} */
    const edge = { from, to, kind: isGone(to) ? "broken" : link.parent ? linkTone(link.quality) : "spare", flow: 0 };
    edges.push(edge);
    if (link.parent && !onward.has(link.from)) onward.set(link.from, edge);
  }

  /** The edges that a node's readings take. Reports differ in age, so they may form a loop. @param {number} id */
  const pathOf = (id) => {
    /** @type {Set<Edge>} */
    const path = new Set();
    for (let edge = onward.get(id); edge && !path.has(edge); edge = onward.get(edge.to.station.id)) path.add(edge);
    return [...path];
  };
  for (const [id, mark] of marks) if (!mark.isFaint) for (const edge of pathOf(id)) edge.flow++;
  return { marks, edges, pathOf, spacing: layout.spacing, wash: washOf(layout, washed) };
}
