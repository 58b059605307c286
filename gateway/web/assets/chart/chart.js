// A chart over time: a line for the mean, in a band from the least value to the greatest.

import { h, patch, svg } from "../ui/dom.js";
import { DAY, HOUR, MINUTE, SECOND, counted, moment, number, quantity, unitSymbol } from "../ui/format.js";
import { roundStep } from "../ui/scale.js";

/** @typedef {{time: number, min: number, mean: number, max: number, count: number}} Sample */
/** @typedef {{samples: Sample[], from: number, to: number, unit: string | null, label: string}} Series */

const [HEIGHT, TOP, RIGHT, BOTTOM] = [280, 26, 12, 26];
const TICK_PX = 85;
/** Steps of time that people count in. */
const TIME_STEPS = [
  ...[1, 2, 5, 10, 15, 30].flatMap((n) => [n * SECOND, n * MINUTE]),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR),
  ...[1, 2, 7, 14, 30].map((n) => n * DAY),
].sort((a, b) => a - b);
/** The line breaks where samples lie this many usual steps apart. */
const GAP_STEPS = 2.5;

/** @param {number} rough */
export const timeStep = (rough) => TIME_STEPS.find((step) => step >= rough) ?? roundStep(rough / DAY) * DAY;

export class Chart {
  #picture = h("div", { class: "chart", tabindex: 0, role: "group" });
  #readout = h("p", { class: "readout" });
  element = h("div", {}, this.#picture, this.#readout);
  /** @type {Series | null} */ #series = null;
  /** The time under the pointer or the arrow keys. @type {number | null} */ #cursor = null;
  #left = 0;

  /** @param {AbortSignal} signal */
  constructor(signal) {
    const picture = this.#picture;
    const sizes = new ResizeObserver(() => this.#draw());
    sizes.observe(picture);
    signal.addEventListener("abort", () => sizes.disconnect());
    picture.onpointermove = picture.onpointerdown = ({ clientX }) => {
      const { from = 0, to = 0 } = this.#series ?? {};
      const { left, width } = picture.getBoundingClientRect();
      this.#point(from + ((clientX - left - this.#left) / (width - this.#left - RIGHT)) * (to - from));
    };
    picture.onpointerleave = picture.onblur = () => this.#point(null);
    picture.onkeydown = (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      const [samples, at] = [this.#series?.samples ?? [], this.#pointed()];
      if (!step) return;
      event.preventDefault();
      this.#point((at ? (samples[samples.indexOf(at) + step] ?? at) : samples.at(-1))?.time ?? null);
    };
  }

  /** @param {Series} series It has at least one sample. */
  show(series) {
    this.#series = series;
    this.#picture.ariaLabel = `Chart of ${series.label}. The left and right arrow keys go through its values.`;
    this.#draw();
  }

  /** @param {number | null} time */
  #point(time) {
    this.#cursor = time;
    this.#readout.ariaLive = time === null ? "off" : "polite";
    this.#draw();
  }

  #pointed() {
    const time = this.#cursor;
    if (time === null) return undefined;
    return this.#series?.samples.reduce((best, it) =>
      Math.abs(it.time - time) < Math.abs(best.time - time) ? it : best,
    );
  }

  #draw() {
    const width = this.#picture.clientWidth;
    if (!this.#series || width === 0) return;
    const { samples, from, to, unit } = this.#series;
    const whole = merged(samples);
    const levels = levelsOf(whole.min, whole.max);
    const [low, high] = [levels[0].value, levels[levels.length - 1].value];
    const left = (this.#left = 14 + 7 * Math.max(...levels.map(({ text }) => text.length)));
    const x = (/** @type {number} */ time) => left + (Math.max(0, time - from) / (to - from)) * (width - left - RIGHT);
    const y = (/** @type {number} */ value) =>
      HEIGHT - BOTTOM - ((value - low) / (high - low)) * (HEIGHT - TOP - BOTTOM);
    /** @type {(run: Sample[], member: "min" | "mean" | "max") => string} */
    const through = (run, member) => run.map((it) => `${x(it.time).toFixed(1)} ${y(it[member]).toFixed(1)}`).join("L");
    const [runs, at] = [runsOf(samples), this.#pointed()];
    const ticks = ticksOf(from, to, (width - left) / TICK_PX).filter(
      ({ time }) => x(time) > 40 && x(time) < width - 36,
    );

    patch(
      this.#picture,
      svg(
        "svg",
        { width, height: HEIGHT, "aria-hidden": "true" },
        svg("text", { x: 2, y: 12 }, unitSymbol(unit)),
        levels.map(({ value, text }) => [
          svg("path", { class: "rule", d: `M${left} ${Math.round(y(value)) + 0.5}H${width - RIGHT}` }),
          svg("text", { x: left - 8, y: y(value) + 4, class: "end" }, text),
        ]),
        ticks.map(({ time, text }) => svg("text", { x: x(time), y: HEIGHT - 6, class: "middle" }, text)),
        svg("path", {
          class: "band",
          d: runs.map((run) => `M${through(run, "max")}L${through(run.toReversed(), "min")}Z`).join(""),
        }),
        // A run of one sample becomes a dot.
        svg("path", { class: "mean", d: runs.map((run) => `M${through(run, "mean")}h0`).join("") }),
        at && svg("path", { class: "cursor", d: `M${x(at.time)} ${TOP}V${HEIGHT - BOTTOM}` }),
        at && svg("circle", { cx: x(at.time), cy: y(at.mean), r: 4.5 }),
      ),
    );

    const { min, mean, max, count } = at ?? whole;
    patch(
      this.#readout,
      h("span", {}, at ? moment(at.time) : "Whole range"),
      h("span", {}, h("i", { class: "stroke" }), "mean ", h("strong", {}, quantity(mean, unit))),
      h("span", {}, h("i", { class: "dot band" }), `${number(min)} to ${quantity(max, unit)}`),
      h("span", {}, counted(count, "reading")),
    );
  }
}

/** One sample for several, with the first one's time. @param {Sample[]} samples */
export const merged = (samples) =>
  samples.reduce((a, b) => ({
    time: a.time,
    min: Math.min(a.min, b.min),
    mean: (a.mean * a.count + b.mean * b.count) / (a.count + b.count),
    max: Math.max(a.max, b.max),
    count: a.count + b.count,
  }));

/** @param {Sample[]} samples */
function runsOf(samples) {
  const steps = samples.slice(1).map((sample, index) => sample.time - samples[index].time);
  const usual = steps.toSorted((a, b) => a - b)[steps.length >> 1];
  const runs = [[samples[0]]];
  steps.forEach((step, index) =>
    step > GAP_STEPS * usual ? runs.push([samples[index + 1]]) : runs.at(-1)?.push(samples[index + 1]),
  );
  return runs;
}

/**
 * @param {number} min
 * @param {number} max
 */
function levelsOf(min, max) {
  const step = roundStep((max - min || Math.abs(max) / 10 || 1) / 5);
  const [first, last] = [Math.floor(min / step) - Number(min === max), Math.floor(max / step) + 1];
  const digits = Math.min(20, Math.max(0, -Math.floor(Math.log10(step))));
  return Array.from({ length: last - first + 1 }, (_, index) => {
    const value = (first + index) * step;
    return { value, text: value.toLocaleString(undefined, { maximumFractionDigits: digits }) };
  });
}

/**
 * Round times of the reader's own zone.
 * @param {number} from
 * @param {number} to
 * @param {number} most
 */
function ticksOf(from, to, most) {
  const step = timeStep((to - from) / Math.max(2, most));
  const offset = (/** @type {number} */ time) => new Date(time).getTimezoneOffset() * MINUTE;
  const ticks = [];
  for (let local = Math.ceil((from - offset(from)) / step) * step; local + offset(local) <= to; local += step) {
    const date = new Date(local + offset(step < DAY ? from : local + offset(from)));
    const text =
      step >= DAY || local % DAY === 0
        ? date.toLocaleDateString(
            undefined,
            step > 30 * DAY ? { month: "short", year: "numeric" } : { month: "short", day: "numeric" },
          )
        : date.toLocaleTimeString(undefined, { timeStyle: step < MINUTE ? "medium" : "short" });
    ticks.push({ time: date.getTime(), text });
  }
  return ticks;
}
