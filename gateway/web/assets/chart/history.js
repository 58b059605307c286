// A chart of stored readings, with its time range and its downloads.

import { h, patch } from "../ui/dom.js";
import { DAY, HOUR, MINUTE, SECOND } from "../ui/format.js";
import { empty, failure, input, labelled, notice, segments } from "../ui/parts.js";
import { Chart, merged, timeStep } from "./chart.js";

/** @import { Bucket } from "../api/types.js" */
/** @import { Field } from "../field/field.js" */
/** @import { Child } from "../ui/dom.js" */
/** @import { Sample } from "./chart.js" */
/** @typedef {{attribute: string, node?: number | string, interest?: number}} Filter */

const CUSTOM = 0;
/** @type {[number, string][]} */
const RANGES = [
  [5 * MINUTE, "5 min"],
  [HOUR, "1 h"],
  [DAY, "24 h"],
  [7 * DAY, "7 d"],
  [30 * DAY, "30 d"],
  [CUSTOM, "Custom"],
];
/** The gateway sends a row for each node and bucket, so a large field gets fewer buckets. */
const [MAX_ROWS, MIN_BUCKETS, MAX_BUCKETS] = [10_000, 20, 200];
const FORMATS = [
  ["csv", "CSV", "csv"],
  ["senml", "SenML", "json"],
];

export class History {
  /** Whether the values count nodes, and so have no unit. */
  isCount = false;
  /** How far before the present a range ends. An aggregate's newest rows are still growing, and would show as a dip. */
  lag = 0;
  #controls = h("div", { class: "bar" });
  #from = input("from", { type: "datetime-local", step: 1, onchange: () => this.#reload() });
  #to = input("to", { type: "datetime-local", step: 1, onchange: () => this.#reload() });
  #custom = h("div", { class: "bar", hidden: true }, labelled("From", this.#from), labelled("To", this.#to));
  #message = h("div");
  #downloadFailure = h("div", { role: "status" });
  /** @type {Filter | null} */ #filter = null;
  /** @type {number} */ #range;
  #due = 0;
  #round = 0;

  /**
   * @param {Field} field
   * @param {AbortSignal} signal
   */
  constructor(field, signal) {
    this.field = field;
    this.chart = new Chart(signal);
    this.chart.element.hidden = true;
    const oldest = field.nodes.reduce(
      (time, node) => Math.min(time, Date.parse(node.first_seen ?? "") || time),
      field.now(),
    );
    this.#range = Math.min(DAY, this.#rangeBackTo(oldest));
    this.element = h(
      "div",
      { class: "history" },
      this.#controls,
      this.#custom,
      this.#downloadFailure,
      this.#message,
      this.chart.element,
    );
  }

  /**
   * Chooses the shortest range that reaches back to `from`, or with `to` exactly that time.
   * @param {number} from
   * @param {number | null} to
   */
  cover(from, to) {
    this.#range = to === null ? this.#rangeBackTo(from) : CUSTOM;
    if (to !== null) this.#fillCustom(from, Math.max(from, to) + SECOND);
  }

  /** @param {number} time */
  #rangeBackTo(time) {
    return RANGES.find(([range]) => range >= this.field.now() - time)?.[0] ?? 30 * DAY;
  }

  /** Call it at each refresh; it fetches only when there could be more to see. @param {Filter} filter */
  show(filter) {
    const isNew = JSON.stringify(filter) !== JSON.stringify(this.#filter);
    this.#filter = filter;
    if (isNew || performance.now() >= this.#due) this.#reload();
  }

  /**
   * @param {number} from
   * @param {number} to
   */
  #fillCustom(from, to) {
    const local = (/** @type {number} */ time) =>
      new Date(time - new Date(time).getTimezoneOffset() * MINUTE).toISOString().slice(0, 19);
    [this.#from.value, this.#to.value] = [local(from), local(to)];
  }

  #times() {
    const now = this.field.now() - this.lag;
    return this.#range === CUSTOM
      ? [Date.parse(this.#from.value), Date.parse(this.#to.value)]
      : [now - this.#range, now];
  }

  /** @param {number} range */
  #choose(range) {
    const [from, to] = this.#times();
    if (range === CUSTOM && this.#range !== CUSTOM) this.#fillCustom(from, to);
    this.#range = range;
    this.#reload();
  }

  /** @param {Child} message In place of the chart. */
  #tell(message) {
    patch(this.#message, message);
    this.chart.element.hidden = !!message;
  }

  async #reload() {
    const [filter, round, [from, to], start] = [this.#filter, ++this.#round, this.#times(), performance.now()];
    this.#custom.hidden = this.#range !== CUSTOM;
    this.#due = Infinity;
    if (!filter) return;
    const isValid = from < to;
    const params = isValid ? { ...filter, from: new Date(from).toISOString(), to: new Date(to).toISOString() } : null;
    patch(
      this.#controls,
      segments("Time range", RANGES, this.#range, (range) => this.#choose(range)),
      params &&
        h(
          "div",
          { class: "actions" },
          FORMATS.map(([format, label, ending]) =>
            this.#downloadLink(this.field.client.url("readings", { ...params, format }), label, `readings.${ending}`),
          ),
        ),
    );
    if (!params) return this.#tell(notice("warn", "Give a start, and an end that is after it."));

    const series = filter.node ? 1 : Math.max(1, this.field.latest.get(filter.attribute)?.size ?? 1);
    const bucket = timeStep((to - from) / Math.max(MIN_BUCKETS, Math.min(MAX_BUCKETS, MAX_ROWS / series)));
    try {
      const rows = await this.field.client.all("readings/series", { ...params, bucket: `${bucket / SECOND}s` });
      if (round !== this.#round) return;
      // An aggregate may be a sum or a count, which does not belong among the nodes' own values.
      const samples = samplesOf(rows.filter((row) => row.node !== null || filter.interest));
      this.#tell(
        samples.length === 0 &&
          empty(
            "No readings in this time",
            "Choose a longer range, or ",
            h("a", { href: "#/new" }, "post an interest"),
            ".",
          ),
      );
      if (samples.length > 0) {
        // The time before the first reading is left out, or a young field's would be a sliver.
        const first = Math.max(from, Math.min(samples[0].time, to - MIN_BUCKETS * bucket));
        this.chart.show({
          samples,
          from: first,
          to,
          unit: this.isCount ? null : rows[0].unit,
          label: filter.attribute,
        });
      }
      const wait = samples.length > 0 ? Math.min(bucket / 2, MINUTE) : 0;
      this.#due = performance.now() + Math.max(wait, 10 * (performance.now() - start));
    } catch (error) {
      if (round !== this.#round) return;
      this.#tell(failure(error));
      this.#due = 0;
    }
  }

  /**
   * A link streams to disk, but cannot carry a token. With one, the file passes through the browser's own storage.
   * @param {string} href
   * @param {string} label
   * @param {string} download
   */
  #downloadLink(href, label, download) {
    const { client } = this.field;
    const onclick = async (/** @type {Event} */ event) => {
      if (!client.token) return;
      event.preventDefault();
      patch(this.#downloadFailure);
      try {
        const file = URL.createObjectURL(await (await client.open(href)).blob());
        h("a", { href: file, download }).click();
        setTimeout(() => URL.revokeObjectURL(file), MINUTE);
      } catch (error) {
        patch(this.#downloadFailure, failure(error));
      }
    };
    return h("a", { class: "button", href, download, onclick, "aria-label": `Download ${label}` }, `↓ ${label}`);
  }
}

/** Merges the nodes' buckets. @param {Bucket[]} rows */
function samplesOf(rows) {
  /** @type {Map<string, Sample[]>} */
  const byTime = new Map();
  for (const row of rows) {
    const sample = { ...row, time: Date.parse(row.time) };
    if (!byTime.get(row.time)?.push(sample)) byTime.set(row.time, [sample]);
  }
  return [...byTime.values()].map(merged).sort((a, b) => a.time - b.time);
}
