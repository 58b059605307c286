// The live map. The field lies on one canvas, which is painted when it changes; what moves lies on another.

import { FAIR_LINK, GOOD_LINK } from "../field/judge.js";
import { h, patch } from "../ui/dom.js";
import { counted, percent, quantity, stationName } from "../ui/format.js";
import { colouringOf } from "./colouring.js";
import { Drops } from "./drops.js";
import { ZOOM_STEP, listenToKeys, listenToPointers } from "./input.js";
import { layOut } from "./layout.js";
import { Painter, inksOf, radiusOf } from "./paint.js";
import { sceneOf } from "./scene.js";
import { Viewport } from "./viewport.js";

/** @import { Link, Point, Reading, Region, Station } from "../api/types.js" */
/** @import { Field } from "../field/field.js" */
/** @import { Inks } from "./paint.js" */
/** @import { Mark, Scene } from "./scene.js" */

/**
 * @typedef {object} Handlers
 * @property {(station: Station) => void} onChoose A click or Enter.
 * @property {() => void} [onSelect]
 * @property {(region: Region) => void} [onRegion]
 */
/**
 * @typedef {object} Look
 * @property {string} colourBy
 * @property {Link[]} [links] In place of those that the nodes' reports take.
 * @property {Region | null} [region]
 * @property {(node: Station) => boolean} [matters]
 * @property {number} [interest] Only its readings run as drops.
 */

/** About a fingertip. */
const MIN_TARGET_PX = 16;
/** With more stations, painting them for each frame of a drag stutters where there is no graphics card. */
const MAX_REPAINTED = 250;
const SETTLE_MS = 120;
const ORIGIN = { x: 0, y: 0 };
const HELP =
  "Map of the field. Arrow keys go from node to node, and Enter acts on one. Plus and minus zoom, and 0 shows all.";

export class FieldMap {
  view = new Viewport();
  /** @type {Scene | null} */ scene = null;
  /** @type {number | null} */ selected = null;
  /** Whether a plain drag draws a region. */ isDrawing = false;

  #ground = h("canvas");
  #surface = h("canvas", { tabindex: 0, role: "application", "aria-label": HELP });
  #tip = h("div", { class: "tip", hidden: true });
  #spoken = h("div", { class: "unseen", "aria-live": "polite" });
  #legend = h("div", { class: "legend" });
  #drops = new Drops();
  #layout = layOut([], []);
  #layoutKey = "";
  /** @type {Look} */ #look = { colourBy: "cluster" };
  /** @type {Inks | null} */ #inks = null;
  /** @type {number | null} */ #hovered = null;
  /** @type {Region | null} */ #sketch = null;
  #isStale = true;
  #frame = 0;
  #settling = 0;
  /** The field's origin on the screen, and the scale, when the ground was last painted. */
  #painted = { x: 0, y: 0, scale: 1 };

  /**
   * @param {Field} field
   * @param {AbortSignal} signal Ends the map.
   * @param {Handlers} handlers
   */
  constructor(field, signal, handlers) {
    this.field = field;
    this.handlers = handlers;
    /** @type {(label: string, text: string, onclick: () => void) => HTMLElement} */
    const button = (label, text, onclick) => h("button", { "aria-label": label, title: label, onclick }, text);
    const zoom = h(
      "div",
      { class: "zoom" },
      button("Zoom in", "+", () => this.zoom(ZOOM_STEP)),
      button("Zoom out", "−", () => this.zoom(1 / ZOOM_STEP)),
      button("Fit the whole field", "Fit", () => this.fit()),
    );
    const stage = h("div", { class: "stage" }, this.#ground, this.#surface, this.#tip);
    this.element = h("div", { class: "map" }, stage, h("div", { class: "map-foot" }, this.#legend, zoom), this.#spoken);

    listenToPointers(this, this.#surface);
    listenToKeys(this, this.#surface);
    const sizes = new ResizeObserver(([{ contentRect }]) => {
      [this.view.width, this.view.height] = [contentRect.width, contentRect.height];
      if (!this.view.isMoved) this.view.fit(this.#layout);
      this.repaint();
    });
    sizes.observe(stage);
    field.addEventListener("reading", (event) => this.#release(/** @type {CustomEvent} */ (event).detail), { signal });
    document.addEventListener(
      "theme",
      () => {
        this.#inks = null;
        this.repaint();
      },
      { signal },
    );
    signal.addEventListener("abort", () => {
      sizes.disconnect();
      clearTimeout(this.#settling);
      cancelAnimationFrame(this.#frame);
    });
  }

  /** A region selects by the nodes' own positions, so it means nothing where none has one. */
  get canDraw() {
    return !!this.handlers.onRegion && this.field.nodes.some((node) => node.reported_position);
  }

  get selectedMark() {
    return this.scene?.marks.get(this.selected ?? -1) ?? null;
  }

  /** @param {Look} look */
  show(look) {
    const { field } = this;
    const stations = [...field.stations.values()];
    // A change of parent is no reason to move nodes about, but a node's first parent is.
    const key = stations
      .map(({ id, position, parent }) => `${id}:${position ? [position.x, position.y] : parent === null}`)
      .join();
    if (key !== this.#layoutKey) {
      [this.#layoutKey, this.#layout] = [key, layOut(stations, field.links)];
      if (!this.view.isMoved) this.view.fit(this.#layout);
    }
    const { colours, legend } = colouringOf(field, look.colourBy);
    this.#look = look;
    this.scene = sceneOf(field, this.#layout, look.links ?? field.links, colours, look.matters ?? (() => true));
    this.#surface.classList.toggle("draws", this.isDrawing && this.canDraw);
    const { guessed } = this.#layout;
    patch(
      this.#legend,
      legend,
      linkLegend(),
      guessed > 0 && h("span", {}, `${counted(guessed, "position")} unknown, laid out by links`),
    );
    this.#placeTip();
    this.repaint();
  }

  /** @param {Point} pixel */
  markAt(pixel) {
    if (!this.scene) return null;
    const { x, y } = this.view.toField(pixel);
    let least = Math.max(MIN_TARGET_PX, radiusOf(this.view, this.scene) + 4) / this.view.scale;
    let found = null;
    for (const mark of this.scene.marks.values()) {
      const distance = Math.hypot(mark.place.x - x, mark.place.y - y);
      if (distance < least) [found, least] = [mark, distance];
    }
    return found;
  }

  /** @param {Mark | null} mark */
  hover(mark) {
    if (this.#hovered === (mark?.station.id ?? null)) return;
    this.#hovered = mark?.station.id ?? null;
    this.#surface.classList.toggle("points", mark !== null);
    this.#placeTip();
    this.#requestFrame();
  }

  /** Selects a station, brings it into view and announces it. @param {Mark | null} mark */
  goTo(mark) {
    this.selected = mark?.station.id ?? null;
    if (mark && !this.view.shows(this.view.toScreen(mark.place), 0)) this.view.centre = { ...mark.place };
    patch(this.#spoken, mark && this.#describe(mark).join(", "));
    this.repaint();
    this.handlers.onSelect?.();
  }

  /** @param {Mark | null} mark */
  choose(mark) {
    this.goTo(mark);
    if (mark) this.handlers.onChoose(mark.station);
  }

  /** Shows a region that is being dragged. @param {Region | null} region */
  sketch(region) {
    this.#sketch = region;
    this.#requestFrame();
  }

  /** @param {number} factor */
  zoom(factor) {
    const mark = this.selectedMark;
    this.view.zoom(factor, mark ? this.view.toScreen(mark.place) : undefined);
    this.moved();
  }

  fit() {
    this.view.fit(this.#layout);
    this.repaint();
  }

  repaint() {
    this.#isStale = true;
    this.#requestFrame();
  }

  /** After a drag or a zoom. A large field's picture is only moved and stretched until the view comes to rest. */
  moved() {
    if ((this.scene?.marks.size ?? 0) <= MAX_REPAINTED) return this.repaint();
    const [{ x, y }, was] = [this.view.toScreen(ORIGIN), this.#painted];
    const factor = this.view.scale / was.scale;
    this.#ground.style.transform = `translate(${x - factor * was.x}px, ${y - factor * was.y}px) scale(${factor})`;
    clearTimeout(this.#settling);
    this.#settling = setTimeout(() => this.repaint(), SETTLE_MS);
    this.#requestFrame();
  }

  /** @param {Reading} reading */
  #release({ node, interest }) {
    if (node === null || !this.scene || !this.#drops.hasRoom || interest !== (this.#look.interest ?? interest)) return;
    if (this.scene.marks.get(node)?.isFaint !== false) return;
    this.#drops.add(this.scene.pathOf(node));
    this.#requestFrame();
  }

  #requestFrame() {
    this.#frame ||= requestAnimationFrame((now) => {
      this.#frame = 0;
      if (this.scene && this.view.width > 0) this.#paint(this.scene, now);
    });
  }

  /**
   * @param {Scene} scene
   * @param {number} now
   */
  #paint(scene, now) {
    const inks = (this.#inks ??= inksOf(this.#spoken));
    if (this.#isStale) {
      this.#isStale = false;
      this.#painted = { ...this.view.toScreen(ORIGIN), scale: this.view.scale };
      this.#ground.style.transform = "";
      const ground = new Painter(this.#ground, this.view, scene, inks);
      ground.wash();
      // A layout that is all guessed has no metres.
      if (this.#layout.guessed < scene.marks.size - 1) ground.grid();
      if (this.#look.region) ground.region(this.#look.region);
      ground.edges();
      ground.marks();
      ground.names();
      this.#placeTip();
    }
    const above = new Painter(this.#surface, this.view, scene, inks);
    if (this.#sketch) above.region(this.#sketch);
    for (const id of new Set([this.selected, this.#hovered])) {
      const mark = scene.marks.get(id ?? -1);
      if (mark) above.highlight(mark);
    }
    above.drops(this.#drops.advance(now));
    if (!this.#drops.isEmpty) this.#requestFrame();
  }

  #placeTip() {
    const mark = this.scene?.marks.get(this.#hovered ?? -1);
    this.#tip.hidden = !mark;
    if (!mark) return;
    const [name, ...lines] = this.#describe(mark);
    patch(
      this.#tip,
      h("strong", {}, name),
      lines.map((line) => h("div", {}, line)),
    );
    const { x, y } = this.view.toScreen(mark.place);
    const [across, down] = [x > this.view.width / 2, y > this.view.height / 2].map((flips) =>
      flips ? "-100% - 16px" : "16px",
    );
    this.#tip.style.translate = `calc(${x}px + ${across}) calc(${y}px + ${down})`;
  }

  /** @param {Mark} mark */
  #describe({ station, state }) {
    const reading = this.field.latest.get(this.#look.colourBy.slice("value:".length))?.get(station.id);
    const lines = [
      stationName(station),
      state !== "online" && [state, this.field.condition(station.id).reason].filter(Boolean).join(", "),
      reading && `${reading.attribute} ${quantity(reading.value, reading.unit)}`,
      station.parent !== null && `${counted(station.hops ?? 0, "hop")}, link ${percent(station.link_quality)}`,
      station.battery != null && `battery ${percent(station.battery)}`,
    ];
    return lines.filter((line) => typeof line === "string");
  }
}

function linkLegend() {
  const keys = [
    ["good", "good"],
    ["warn", `< ${percent(GOOD_LINK)}`],
    ["bad", `< ${percent(FAIR_LINK)}`],
    ["spare", "spare"],
  ].map(([kind, text]) => h("span", {}, h("i", { class: `stroke ${kind}` }), " ", text));
  return h("span", {}, "Links", keys);
}
