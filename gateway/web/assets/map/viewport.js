// Turns metres, with y upwards, into pixels, and back.

import { boundsOf } from "./layout.js";

/** @import { Point } from "../api/types.js" */
/** @import { Layout } from "./layout.js" */

const MARGIN_PX = 54;
/** A field of three nodes should not fill a wall. */
const MAX_FITTED_SPACING_PX = 140;
const [MIN_ZOOM, MAX_SPACING_PX] = [0.25, 2000];

export class Viewport {
  width = 0;
  height = 0;
  /** Pixels to the metre. */
  scale = 1;
  centre = { x: 0, y: 0 };
  /** Once the user has moved the view, new nodes no longer move it. */
  isMoved = false;
  #limits = [1, 1];

  /** @param {Layout} layout */
  fit({ places, spacing }) {
    const { x_min, y_min, x_max, y_max } = boundsOf(places.values());
    const margin = Math.min(MARGIN_PX, this.width / 9);
    const along = (/** @type {number} */ pixels, /** @type {number} */ metres) =>
      Math.max(1, pixels - 2 * margin) / metres;
    this.scale = Math.min(
      along(this.width, x_max - x_min),
      along(this.height, y_max - y_min),
      MAX_FITTED_SPACING_PX / spacing,
    );
    this.centre = { x: (x_min + x_max) / 2, y: (y_min + y_max) / 2 };
    this.#limits = [MIN_ZOOM * this.scale, MAX_SPACING_PX / spacing];
    this.isMoved = false;
  }

  /** @param {Point} place */
  toScreen({ x, y }) {
    return {
      x: this.width / 2 + (x - this.centre.x) * this.scale,
      y: this.height / 2 - (y - this.centre.y) * this.scale,
    };
  }

  /** @param {Point} pixel */
  toField({ x, y }) {
    return {
      x: this.centre.x + (x - this.width / 2) / this.scale,
      y: this.centre.y - (y - this.height / 2) / this.scale,
    };
  }

  /**
   * @param {Point} pixel
   * @param {number} margin
   */
  shows({ x, y }, margin) {
    return x >= -margin && y >= -margin && x <= this.width + margin && y <= this.height + margin;
  }

  /**
   * @param {number} dx
   * @param {number} dy
   */
  pan(dx, dy) {
    this.centre = { x: this.centre.x - dx / this.scale, y: this.centre.y + dy / this.scale };
    this.isMoved = true;
  }

  /**
   * @param {number} factor
   * @param {Point} pixel It keeps its place.
   */
  zoom(factor, pixel = { x: this.width / 2, y: this.height / 2 }) {
    const place = this.toField(pixel);
    this.scale = Math.min(this.#limits[1], Math.max(this.#limits[0], this.scale * factor));
    const moved = this.toScreen(place);
    this.pan(pixel.x - moved.x, pixel.y - moved.y);
  }
}
