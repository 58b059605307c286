// The soft colour between nodes: a small picture that the canvas scales up, so that a frame costs one copy.

import { boundsOf } from "./layout.js";

/** @import { Rgb } from "./colouring.js" */
/** @import { Layout } from "./layout.js" */

const CELLS = 160;
/** How far a node's colour reaches, in distances between neighbours. */
const REACH = 1.35;

/**
 * @param {Layout} layout
 * @param {Map<number, Rgb>} colours
 */
export function washOf({ places, spacing }, colours) {
  const { x_min, y_min, x_max, y_max } = boundsOf(places.values());
  const reach = REACH * spacing;
  const [left, top] = [x_min - reach, y_max + reach];
  const cell = (Math.max(x_max - x_min, y_max - y_min) + 2 * reach) / CELLS;
  const radius = reach / cell;
  const sums = new Float32Array(4 * CELLS * CELLS);
  for (const [id, [red, green, blue]] of colours) {
    const place = places.get(id);
    if (!place) continue;
    const [x, y] = [(place.x - left) / cell - 0.5, (top - place.y) / cell - 0.5];
    for (let row = Math.max(0, Math.ceil(y - radius)); row < Math.min(CELLS, y + radius); row++) {
      for (let column = Math.max(0, Math.ceil(x - radius)); column < Math.min(CELLS, x + radius); column++) {
        const near = Math.max(0, 1 - ((column - x) ** 2 + (row - y) ** 2) / (radius * radius));
        const weight = near * near * near * near;
        const at = 4 * (row * CELLS + column);
        sums[at] += weight * red;
        sums[at + 1] += weight * green;
        sums[at + 2] += weight * blue;
        sums[at + 3] += weight;
      }
    }
  }
  const pixels = new ImageData(CELLS, CELLS);
  for (let at = 0; at < sums.length; at += 4) {
    for (let channel = 0; channel < 3; channel++) pixels.data[at + channel] = sums[at + channel] / sums[at + 3];
    pixels.data[at + 3] = 255 * Math.tanh(1.4 * sums[at + 3]);
  }
  const image = new OffscreenCanvas(CELLS, CELLS);
  image.getContext("2d")?.putImageData(pixels, 0, 0);
  return { image, corner: { x: left, y: top }, metres: cell * CELLS };
}
