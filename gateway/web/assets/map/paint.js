// Paints a scene. Like a river, a route widens with the number of nodes that it drains.

import { number } from "../ui/format.js";
import { roundStep } from "../ui/scale.js";
import { css } from "./colouring.js";

/** @import { Point, Region } from "../api/types.js" */
/** @import { Edge, Mark, Scene } from "./scene.js" */
/** @import { Viewport } from "./viewport.js" */
/** @typedef {Record<(typeof INKS)[number], string>} Inks */

const INKS = /** @type {const} */ ([
  "text",
  "muted",
  "line",
  "surface",
  "accent",
  "river",
  "fair",
  "bad",
  "drop",
  "veil",
]);
const GRID_PX = 70;
/** Below this radius an id does not fit in its node. */
const LABELLED_PX = 9;
const NAMED_SPACING_PX = 64;
/** A node in trouble must stand out among a thousand. */
const TROUBLED_PX = 7;
const FAINT = 0.28;
const FONT = "system-ui, sans-serif";

/** The theme's colours, as a canvas takes them. @param {HTMLElement} probe */
export function inksOf(probe) {
  const entries = INKS.map((name) => {
    probe.style.color = `var(--${name})`;
    return [name, getComputedStyle(probe).color];
  });
  return /** @type {Inks} */ (Object.fromEntries(entries));
}

export class Painter {
  /**
   * Clears the canvas, at the screen's resolution.
   * @param {HTMLCanvasElement} canvas
   * @param {Viewport} view
   * @param {Scene} scene
   * @param {Inks} inks
   */
  constructor(canvas, view, scene, inks) {
    const [width, height] = [view.width, view.height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) [canvas.width, canvas.height] = [width, height];
    this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    this.pen.reset();
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(this.pen, { lineCap: "round", lineJoin: "round", textBaseline: "middle" });
    this.view = view;
    this.scene = scene;
    this.inks = inks;
    this.radius = radiusOf(view, scene);
  }

  grid() {
    const { pen, view, inks } = this;
    const step = roundStep(GRID_PX / view.scale);
    const corner = view.toField({ x: 0, y: view.height });
    const [column, row] = [Math.ceil(corner.x / step), Math.ceil(corner.y / step)];
    pen.font = `10px ${FONT}`;
    for (let index = 0; index * step * view.scale < Math.max(view.width, view.height); index++) {
      const place = { x: (column + index) * step, y: (row + index) * step };
      const { x, y } = view.toScreen(place);
      Object.assign(pen, { fillStyle: inks.line, globalAlpha: 0.6 });
      pen.fillRect(Math.round(x), 0, 1, view.height);
      pen.fillRect(0, Math.round(y), view.width, 1);
      Object.assign(pen, { fillStyle: inks.muted, globalAlpha: 1 });
      if (x > 40 && x < view.width - 40) pen.fillText(`${number(place.x + 0)} m`, x + 4, view.height - 8);
      if (y < view.height - 24) pen.fillText(`${number(place.y + 0)} m`, 4, y - 7);
    }
  }

  wash() {
    const { image, corner, metres } = this.scene.wash;
    const { x, y } = this.view.toScreen(corner);
    const { pen, view, inks } = this;
    pen.drawImage(image, x, y, metres * view.scale, metres * view.scale);
    pen.fillStyle = inks.veil;
    pen.fillRect(0, 0, view.width, view.height);
  }

  edges() {
    const { pen, inks, radius } = this;
    const colours = {
      spare: inks.muted,
      plain: inks.river,
      good: inks.river,
      warn: inks.fair,
      bad: inks.bad,
      broken: inks.bad,
    };
    const most = this.scene.edges.reduce((most, edge) => Math.max(most, edge.flow), 12);
    for (const edge of this.scene.edges) {
      const isSpare = edge.kind === "spare";
      // From afar, spare links only blur the routes.
      if (isSpare && radius < LABELLED_PX / 2) continue;
      pen.strokeStyle = colours[edge.kind];
      pen.globalAlpha = isSpare ? 0.2 : edge.flow === 0 && edge.from.isFaint ? FAINT : 1;
      pen.lineWidth = isSpare
        ? 1
        : edge.kind === "broken"
          ? 1.5
          : 1 + 0.6 * Math.max(radius, LABELLED_PX) * Math.sqrt(edge.flow / most);
      pen.setLineDash(edge.kind === "broken" ? [2, 5] : []);
      this.#line(edge);
    }
    pen.setLineDash([]);
    pen.globalAlpha = 1;
  }

  marks() {
    const { pen, view, inks, radius } = this;
    pen.textAlign = "center";
    pen.font = `600 ${Math.min(11, radius * 0.85)}px ${FONT}`;
    const sinks = [];
    for (const mark of this.scene.marks.values()) {
      const at = view.toScreen(mark.place);
      if (!view.shows(at, 3 * radius)) continue;
      if (mark.station.role === "sink") sinks.push(at);
      else this.#node(mark, at);
    }
    pen.globalAlpha = 1;
    const half = Math.max(8, radius * 1.15);
    for (const at of sinks) {
      pen.beginPath();
      pen.roundRect(at.x - half, at.y - half, 2 * half, 2 * half, half / 2.5);
      this.#fill(inks.text, inks.surface, 2);
      for (const ring of [0.16, 0.55]) this.ring(at, half * ring, inks.surface, half / 6);
    }
  }

  names() {
    const { pen, view, inks, radius } = this;
    const room = this.scene.spacing * view.scale;
    if (room < NAMED_SPACING_PX) return;
    Object.assign(pen, {
      font: `500 11px ${FONT}`,
      textAlign: "center",
      lineWidth: 3,
      strokeStyle: inks.surface,
      fillStyle: inks.text,
    });
    for (const { station, place } of this.scene.marks.values()) {
      const letters = [...(station.role === "sink" ? `Sink ${station.id}` : (station.name ?? ""))];
      const at = view.toScreen(place);
      if (letters.length === 0 || !view.shows(at, room)) continue;
      const fits = Math.floor(room / 6.5);
      const text = letters.length > fits ? `${letters.slice(0, fits - 1).join("")}…` : letters.join("");
      pen.strokeText(text, at.x, at.y + radius + 13);
      pen.fillText(text, at.x, at.y + radius + 13);
    }
  }

  /** @param {Region} region */
  region({ x_min, y_min, x_max, y_max }) {
    const { pen, view, inks } = this;
    const { x, y } = view.toScreen({ x: x_min, y: y_max });
    pen.beginPath();
    pen.rect(x, y, (x_max - x_min) * view.scale, (y_max - y_min) * view.scale);
    Object.assign(pen, { fillStyle: inks.accent, strokeStyle: inks.accent, lineWidth: 1.5, globalAlpha: 0.1 });
    pen.fill();
    pen.globalAlpha = 1;
    pen.stroke();
  }

  /** Marks a node and its route. @param {Mark} mark */
  highlight(mark) {
    const { view, inks, radius } = this;
    this.ring(view.toScreen(mark.place), radius + 4, inks.text, 2.5);
    for (const edge of this.scene.pathOf(mark.station.id)) {
      if (edge.kind === "broken") return;
      this.#line(edge, radius + 2);
    }
  }

  /**
   * Readings on their way. They pass under the nodes.
   * @param {Iterable<{edge: Edge, part: number}>} drops
   */
  drops(drops) {
    const { pen, view, radius } = this;
    const size = Math.max(1.5, radius / 5);
    pen.beginPath();
    for (const { edge, part } of drops) {
      const [a, b] = [view.toScreen(edge.from.place), view.toScreen(edge.to.place)];
      if (Math.min(part, 1 - part) * Math.hypot(b.x - a.x, b.y - a.y) < radius) continue;
      const [x, y] = [a.x + part * (b.x - a.x), a.y + part * (b.y - a.y)];
      pen.moveTo(x + size, y);
      pen.arc(x, y, size, 0, 2 * Math.PI);
    }
    this.#fill(this.inks.drop, this.inks.river, 1);
  }

  /**
   * @param {Point} at
   * @param {number} radius
   * @param {string} colour
   * @param {number} width
   */
  ring(at, radius, colour, width) {
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width });
    this.pen.beginPath();
    this.pen.arc(at.x, at.y, radius, 0, 2 * Math.PI);
    this.pen.stroke();
  }

  /**
   * A node in trouble differs in shape too: hollow when late, crossed out when gone.
   * @param {Mark} mark
   * @param {Point} at
   */
  #node({ station, state, colour, isFaint }, at) {
    const { pen, inks } = this;
    const trouble = state === "online" ? null : state === "late" ? inks.fair : inks.bad;
    const radius = trouble ? Math.max(TROUBLED_PX, this.radius) : this.radius;
    pen.beginPath();
    pen.arc(at.x, at.y, radius, 0, 2 * Math.PI);
    const body = colour && !isFaint ? colour : null;
    this.#fill(trouble ? inks.surface : body ? css(body) : inks.line, trouble ?? inks.surface, Math.min(2, radius / 4));
    if (state === "killed" || state === "silent") {
      const arm = radius * 0.36;
      pen.beginPath();
      for (const side of [-arm, arm]) {
        pen.moveTo(at.x - arm, at.y - side);
        pen.lineTo(at.x + arm, at.y + side);
      }
      pen.stroke();
    } else if (radius >= LABELLED_PX) {
      const isLight = body && 0.3 * body[0] + 0.59 * body[1] + 0.11 * body[2] > 125;
      pen.fillStyle = body ? (isLight ? "#10202a" : "#fff") : isFaint ? inks.muted : inks.text;
      pen.fillText(String(station.id), at.x, at.y + 0.5, 1.7 * radius);
    }
  }

  /**
   * @param {Edge} edge
   * @param {number} gap At each end, in pixels.
   */
  #line({ from, to }, gap = 0) {
    const [a, b] = [this.view.toScreen(from.place), this.view.toScreen(to.place)];
    const part = gap && Math.min(0.5, gap / Math.hypot(b.x - a.x, b.y - a.y));
    this.pen.beginPath();
    this.pen.moveTo(a.x + part * (b.x - a.x), a.y + part * (b.y - a.y));
    this.pen.lineTo(b.x - part * (b.x - a.x), b.y - part * (b.y - a.y));
    this.pen.stroke();
  }

  /**
   * @param {string} inside
   * @param {string} border
   * @param {number} width
   */
  #fill(inside, border, width) {
    const { pen } = this;
    [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = [inside, border, width];
    pen.fill();
    pen.stroke();
  }
}

/** @type {(view: Viewport, scene: Scene) => number} */
export const radiusOf = (view, scene) => Math.max(2.5, Math.min(15, 0.24 * scene.spacing * view.scale));
