// The map's mouse, touch and keys.

import { roundStep } from "../ui/scale.js";
import { boundsOf } from "./layout.js";

/** @import { Point } from "../api/types.js" */
/** @import { FieldMap } from "./map.js" */

/** A press that moves less is a click. */
const DRAG_PX = 5;
export const ZOOM_STEP = 1.4;
const DIRECTIONS = new Map([
  ["ArrowLeft", [-1, 0]],
  ["ArrowRight", [1, 0]],
  ["ArrowUp", [0, 1]],
  ["ArrowDown", [0, -1]],
]);

/**
 * @param {FieldMap} map
 * @param {HTMLElement} surface
 */
export function listenToPointers(map, surface) {
  /** @type {Map<number, Point>} */
  const pointers = new Map();
  /** @type {{start: Point, hasMoved: boolean, draws: boolean} | null} */
  let press = null;
  const pixelOf = (/** @type {MouseEvent} */ event) => {
    const { left, top } = surface.getBoundingClientRect();
    return { x: event.clientX - left, y: event.clientY - top };
  };
  /** @type {(a: Point, b: Point) => number} */
  const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

  surface.onpointerdown = (event) => {
    if (event.button !== 0) return;
    surface.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, pixelOf(event));
    const draws = pointers.size === 1 && map.canDraw && (map.isDrawing || event.shiftKey);
    press = { start: pixelOf(event), hasMoved: pointers.size > 1, draws };
  };
  surface.onpointermove = (event) => {
    const [pixel, last] = [pixelOf(event), pointers.get(event.pointerId)];
    if (!press || !last) return map.hover(map.markAt(pixel));
    press.hasMoved ||= distance(pixel, press.start) > DRAG_PX;
    if (!press.hasMoved) return;
    pointers.set(event.pointerId, pixel);
    map.hover(null);
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    if (press.draws) return map.sketch(regionBetween(map, press.start, pixel));
    if (other) map.view.zoom(distance(pixel, other) / Math.max(1, distance(last, other)), other);
    else map.view.pan(pixel.x - last.x, pixel.y - last.y);
    map.moved();
  };
  surface.onpointerup = surface.onpointercancel = (event) => {
    if (!pointers.delete(event.pointerId) || !press || pointers.size > 0) return;
    const [{ start, hasMoved, draws }, pixel] = [press, pixelOf(event)];
    press = null;
    map.sketch(null);
    if (event.type === "pointercancel") return;
    if (!hasMoved) map.choose(map.markAt(pixel));
    else if (draws) map.handlers.onRegion?.(regionBetween(map, start, pixel));
  };
  surface.onpointerleave = () => map.hover(null);
  surface.addEventListener(
    "wheel",
    (event) => {
      // Where the page scrolls, the wheel is the page's.
      if (!event.ctrlKey && document.documentElement.scrollHeight > innerHeight) return;
      event.preventDefault();
      map.view.zoom(ZOOM_STEP ** Math.max(-1, Math.min(1, -event.deltaY / 100)), pixelOf(event));
      map.moved();
    },
    { passive: false },
  );
}

/**
 * Rounded to what a pixel can tell.
 * @param {FieldMap} map
 * @param {Point[]} pixels
 */
function regionBetween({ view }, ...pixels) {
  const step = Math.max(0.01, roundStep(2 / view.scale));
  const round = (/** @type {number} */ metres) => Number((Math.round(metres / step) * step).toFixed(2));
  return boundsOf(pixels.map((pixel) => view.toField(pixel)).map(({ x, y }) => ({ x: round(x), y: round(y) })));
}

/**
 * @param {FieldMap} map
 * @param {HTMLElement} surface
 */
export function listenToKeys(map, surface) {
  surface.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const direction = DIRECTIONS.get(event.key);
    if (direction) map.goTo(nextMark(map, direction));
    else if (event.key === "Enter" || event.key === " ") map.choose(map.selectedMark);
    else if (event.key === "Escape") map.goTo(null);
    else if (event.key === "+" || event.key === "=") map.zoom(ZOOM_STEP);
    else if (event.key === "-") map.zoom(1 / ZOOM_STEP);
    else if (event.key === "0") map.fit();
    else return;
    event.preventDefault();
  };
}

/**
 * The nearest station that way, with a preference for those straight ahead.
 * @param {FieldMap} map
 * @param {number[]} direction
 */
function nextMark(map, [dx, dy]) {
  const [from, marks] = [map.selectedMark, [...(map.scene?.marks.values() ?? [])]];
  if (!from) return marks[0] ?? null;
  let [best, least] = [from, Infinity];
  for (const mark of marks) {
    const [x, y] = [mark.place.x - from.place.x, mark.place.y - from.place.y];
    const ahead = x * dx + y * dy;
    const cost = ahead + 2 * Math.abs(x * dy - y * dx);
    if (ahead > 0 && cost < least) [best, least] = [mark, cost];
  }
  return best;
}
