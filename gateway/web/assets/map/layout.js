// Gives each station a place on the map: its own position, or else one near the stations that it has links with.

/** @import { Link, Point, Station } from "../api/types.js" */
/** @typedef {{places: Map<number, Point>, spacing: number, guessed: number}} Layout */

/** Stands for the distance between neighbours where no two positions tell it. */
const DEFAULT_SPACING = 10;
/** More rounds untangle little more, and 1,000 nodes would hold up the page. */
const ROUNDS = 60;
/** Successive turns by this angle never line up. */
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
const SPACING_SAMPLES = 200;

/**
 * @param {Station[]} stations
 * @param {Link[]} links
 * @returns {Layout}
 */
export function layOut(stations, links) {
  /** @type {Map<number, Point>} */
  const places = new Map();
  for (const { id, position } of stations) if (position) places.set(id, { ...position });
  const spacing = spacingOf([...places.values()]);
  const free = stations.filter((station) => !station.position);
  if (free.length > 0) {
    /** @type {Map<number, number[]>} */
    const neighbours = new Map(stations.map(({ id }) => [id, []]));
    for (const { from, to } of links) {
      if (!neighbours.has(from) || !neighbours.has(to)) continue;
      neighbours.get(from)?.push(to);
      neighbours.get(to)?.push(from);
    }
    const isAllGuessed = places.size < 2;
    if (isAllGuessed) seedAsTrees(stations, places, spacing);
    seedBesideNeighbours(free, places, neighbours, spacing);
    // Among fixed stations, one that asked for a whole spacing would be squeezed out of the field.
    relax(free, places, neighbours, isAllGuessed ? spacing : 0.65 * spacing);
  }
  return { places, spacing, guessed: free.length };
}

/** The median distance to the nearest other point. @param {Point[]} points */
function spacingOf(points) {
  const stride = Math.ceil(points.length / SPACING_SAMPLES);
  const nearest = (/** @type {Point} */ a) =>
    points.reduce((least, b) => Math.min(least, Math.hypot(a.x - b.x, a.y - b.y) || Infinity), Infinity);
  const distances = points
    .filter((_, index) => index % stride === 0)
    .map(nearest)
    .filter(Number.isFinite);
  return distances.sort((a, b) => a - b)[distances.length >> 1] ?? DEFAULT_SPACING;
}

/**
 * Draws each sink's tree in rings around it, each branch in a wedge that suits its size.
 * @param {Station[]} stations
 * @param {Map<number, Point>} places
 * @param {number} spacing
 */
function seedAsTrees(stations, places, spacing) {
  /** @type {Map<number | null, number[]>} */
  const children = new Map();
  for (const { id, parent } of stations) children.set(parent, [...(children.get(parent) ?? []), id]);
  let { x: left, y: middle } = places.values().next().value ?? { x: 0, y: 0 };
  for (const sink of stations.filter((station) => station.role === "sink")) {
    const order = [sink.id];
    for (const id of order) order.push(...(children.get(id) ?? []));
    const sizes = new Map();
    for (const id of order.toReversed())
      sizes.set(
        id,
        (children.get(id) ?? []).reduce((sum, it) => sum + sizes.get(it), 1),
      );
    // A disc of this radius gives each of so many nodes a square of room.
    const radiusFor = (/** @type {number} */ count) => 1.2 * spacing * Math.sqrt(count / Math.PI);
    const centre = places.get(sink.id) ?? { x: left + radiusFor(order.length), y: middle };
    [left, middle] = [centre.x + radiusFor(order.length) + 2 * spacing, centre.y];
    const wedges = new Map([[sink.id, { start: 0, width: 2 * Math.PI }]]);
    order.forEach((id, rank) => {
      const { start, width } = wedges.get(id) ?? { start: 0, width: 0 };
      if (!places.has(id)) places.set(id, turned(centre, start + width / 2, radiusFor(rank)));
      let next = start;
      for (const child of children.get(id) ?? []) {
        const share = (width * sizes.get(child)) / (sizes.get(id) - 1);
        wedges.set(child, { start: next, width: share });
        next += share;
      }
    });
  }
}

/**
 * @param {Station[]} free
 * @param {Map<number, Point>} places
 * @param {Map<number, number[]>} neighbours
 * @param {number} spacing
 */
function seedBesideNeighbours(free, places, neighbours, spacing) {
  // A map's iterator also visits what is added meanwhile.
  for (const [id, place] of places) {
    for (const other of neighbours.get(id) ?? []) {
      if (!places.has(other)) places.set(other, turned(place, other * GOLDEN_ANGLE, spacing));
    }
  }
  // Those that no link ties to the rest go in rows below it.
  const loose = free.filter(({ id }) => !places.has(id));
  const { x_min, y_min } = boundsOf(places.values());
  const columns = Math.ceil(Math.sqrt(loose.length + places.size));
  loose.forEach(({ id }, index) => {
    places.set(id, {
      x: x_min + (index % columns) * spacing,
      y: y_min - (1.5 + Math.floor(index / columns)) * spacing,
    });
  });
}

/**
 * Links pull, and stations that are too close push.
 * @param {Station[]} free
 * @param {Map<number, Point>} places
 * @param {Map<number, number[]>} neighbours
 * @param {number} spacing
 */
function relax(free, places, neighbours, spacing) {
  const cellOf = (/** @type {Point} */ { x, y }, dx = 0, dy = 0) =>
    (Math.floor(x / spacing) + dx) * 65_537 + Math.floor(y / spacing) + dy;
  for (let round = 0; round < ROUNDS; round++) {
    /** @type {Map<number, Point[]>} */
    const cells = new Map();
    for (const place of places.values()) {
      if (!cells.get(cellOf(place))?.push(place)) cells.set(cellOf(place), [place]);
    }
    // The last rounds only push, so that no two stations end up on one spot.
    const pull = 0.2 * Math.max(0, 1 - round / (0.7 * ROUNDS));
    for (const { id } of free) {
      const [place, linked] = [/** @type {Point} */ (places.get(id)), neighbours.get(id) ?? []];
      for (const other of linked) move(place, places.get(other) ?? place, 1.3 * spacing, pull / linked.length, id);
      for (let cell = 0; cell < 9; cell++) {
        for (const other of cells.get(cellOf(place, (cell % 3) - 1, Math.floor(cell / 3) - 1)) ?? []) {
          if (other !== place && Math.hypot(other.x - place.x, other.y - place.y) < spacing)
            move(place, other, spacing, 0.4, id);
        }
      }
    }
  }
}

/**
 * Moves `place` a part of the way to where it is `distance` from `other`.
 * @param {Point} place
 * @param {Point} other
 * @param {number} distance
 * @param {number} part
 * @param {number} id Picks a direction where the two coincide.
 */
function move(place, other, distance, part, id) {
  const [dx, dy] = [place.x - other.x, place.y - other.y];
  const goal = turned(other, dx || dy ? Math.atan2(dy, dx) : id * GOLDEN_ANGLE, distance);
  place.x += part * (goal.x - place.x);
  place.y += part * (goal.y - place.y);
}

/** @type {(centre: Point, angle: number, radius: number) => Point} */
const turned = ({ x, y }, angle, radius) => ({ x: x + radius * Math.cos(angle), y: y + radius * Math.sin(angle) });

/** @param {Iterable<Point>} points */
export function boundsOf(points) {
  let [x_min, y_min, x_max, y_max] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const { x, y } of points) {
    [x_min, y_min, x_max, y_max] = [Math.min(x_min, x), Math.min(y_min, y), Math.max(x_max, x), Math.max(y_max, y)];
  }
  return x_min > x_max ? { x_min: 0, y_min: 0, x_max: 0, y_max: 0 } : { x_min, y_min, x_max, y_max };
}
