// The page's copy of the gateway's state. It sends "change" after each refresh and "reading" for each live reading.

import { Problem } from "../api/client.js";
import { readStream } from "../api/stream.js";
import { SECOND } from "../ui/format.js";
import { ONLINE, conditionOf, replacesLatest, sleepDelayOf } from "./judge.js";

/** @import { Client } from "../api/client.js" */
/** @import { Broker, Interest, Link, Radio, Reading, Station, Status, Structure, Topology } from "../api/types.js" */
/** @import { Condition } from "./judge.js" */
/** @typedef {{time: number, node: number, text: string}} Change */

const REFRESH = 2 * SECOND;
/** A slow gateway rests this many times as long as it took to answer. */
const REST_FACTOR = 4;
const MAX_REST = 15 * SECOND;
/** Long enough to even out readings that come in waves. */
const RATE_WINDOW = 60 * SECOND;
/** Over less, one wave more or fewer would be most of the rate. */
const LEAST_RATE_WINDOW = 10 * SECOND;
const CHANGES_KEPT = 8;
/** No interest has this id, which spares the gateway the routes of all of them. */
const NO_INTEREST = 0;

export class Field extends EventTarget {
  /** @type {Status | null} */ status = null;
  /** @type {Radio[]} */ radios = [];
  /** @type {Broker | null} */ broker = null;
  /** @type {Map<number, Station>} */ stations = new Map();
  /** @type {Station[]} */ nodes = [];
  /** @type {Link[]} */ links = [];
  /** The active ones. @type {Interest[]} */ interests = [];
  /** The interest whose own routes are fetched. @type {number | null} */ followed = null;
  /** @type {Structure[]} */ structures = [];
  /** By attribute and node. @type {Map<string, Map<number, Reading>>} */ latest = new Map();
  /** The newest first. @type {Change[]} */ changes = [];
  /** Why the last refresh failed. @type {Problem | null} */ problem = null;
  /** Whether the nodes and interests have come at least once. */ isLoaded = false;

  /** @type {Map<number, Condition>} */ #conditions = new Map();
  /** @type {{time: number, stored: number}[]} */ #counts = [];
  /** @type {AbortController | null} */ #stream = null;
  #isStreaming = false;
  /** Whether what came before the stream has been fetched. */
  #isCaughtUp = false;
  #clockLead = 0;
  #timer = 0;
  #round = 0;

  /** @param {Client} client */
  constructor(client) {
    super();
    this.client = client;
    // A browser has six connections to a host, and hidden tabs would use them up.
    document.addEventListener("visibilitychange", () => (document.hidden ? this.#pause() : this.refresh()));
  }

  /** The gateway's time, since the browser's clock may be wrong. */
  now() {
    return Date.now() + this.#clockLead;
  }

  /** @param {number} id */
  condition(id) {
    return this.#conditions.get(id) ?? ONLINE;
  }

  /** Readings stored in a minute, lately. */
  rate() {
    const [first, last] = [this.#counts[0], this.#counts.at(-1)];
    return last && last.time - first.time >= LEAST_RATE_WINDOW
      ? Math.round((60 * SECOND * (last.stored - first.stored)) / (last.time - first.time))
      : null;
  }

  /** The attributes that have readings or an interest, those of the oldest interests first. */
  attributes() {
    return [...new Set([...this.interests.map((interest) => interest.attribute), ...this.latest.keys()])];
  }

  /** @param {string} attribute */
  unit(attribute) {
    const known =
      this.latest.get(attribute)?.values().next().value ?? this.interests.find((it) => it.attribute === attribute);
    return known?.unit ?? null;
  }

  /** The stations from a node towards its sink, as far as the reports join up. @param {number} id */
  route(id) {
    /** @type {Set<Station>} */
    const route = new Set();
    for (let at = this.stations.get(id); at && !route.has(at); at = this.stations.get(at.parent ?? -1)) route.add(at);
    return [...route];
  }

  /** Kills a node of the demo, or revives it. @param {number} id */
  async toggle(id) {
    await this.client.send("PUT", `demo/nodes/${id}`, { body: { alive: this.condition(id).state === "killed" } });
    await this.refresh();
  }

  /** Refreshes now, and from then on by itself. */
  async refresh() {
    clearTimeout(this.#timer);
    const [round, start] = [++this.#round, performance.now()];
    const [gateway, mesh] = await Promise.allSettled([
      Promise.all([this.client.get("status"), this.client.get("radios"), this.client.get("mqtt")]),
      Promise.all([
        this.client.get("topology", { interest: this.followed ?? NO_INTEREST }),
        this.client.all("interests", { state: "active" }),
        this.#followReadings(),
      ]),
    ]);
    if (round !== this.#round) return;
    if (gateway.status === "fulfilled") this.#takeStatus(gateway.value[0], gateway.value[1].items, gateway.value[2]);
    if (mesh.status === "fulfilled") this.#takeMesh(mesh.value[0], mesh.value[1]);
    const failed = [gateway, mesh].find((result) => result.status === "rejected");
    this.problem = failed ? Problem.from(failed.reason) : null;
    if (this.problem?.status === 401 || document.hidden) this.#pause();
    else {
      const rest = Math.min(MAX_REST, Math.max(REFRESH, REST_FACTOR * (performance.now() - start)));
      this.#timer = setTimeout(() => this.refresh(), rest);
    }
    this.dispatchEvent(new Event("change"));
  }

  #pause() {
    clearTimeout(this.#timer);
    this.#closeStream();
  }

  #closeStream() {
    this.#stream?.abort();
    [this.#stream, this.#isStreaming, this.#isCaughtUp] = [null, false, false];
  }

  /** Keeps the stream open. Until it is, as behind a proxy that holds it back, each refresh fetches the latest readings. */
  async #followReadings() {
    if (!this.#stream) {
      const stream = (this.#stream = new AbortController());
      const onReading = (/** @type {Reading} */ reading) => {
        this.#takeReading(reading);
        this.dispatchEvent(new CustomEvent("reading", { detail: reading }));
      };
      const close = () => this.#stream === stream && this.#closeStream();
      readStream(this.client, () => (this.#isStreaming = true), onReading, stream.signal).then(close, close);
    }
    if (this.#isCaughtUp) return;
    const covered = this.#isStreaming ? this.#stream : undefined;
    for (const reading of (await this.client.get("readings/latest")).items) this.#takeReading(reading);
    this.#isCaughtUp = covered === this.#stream;
  }

  /** @param {Reading} reading */
  #takeReading(reading) {
    if (reading.node === null) return;
    const byNode = this.latest.get(reading.attribute) ?? new Map();
    // The browser's own clock may be wrong, so nothing lies in the future until the gateway has told its time.
    const now = this.status ? this.now() : Infinity;
    if (replacesLatest(reading, byNode.get(reading.node), now)) byNode.set(reading.node, reading);
    this.latest.set(reading.attribute, byNode);
  }

  /**
   * @param {Status} status
   * @param {Radio[]} radios
   * @param {Broker} broker
   */
  #takeStatus(status, radios, broker) {
    const [time, stored] = [Date.parse(status.time), status.readings_stored];
    [this.status, this.radios, this.broker, this.#clockLead] = [status, radios, broker, time - Date.now()];
    // A count above the present one is from before a restart.
    this.#counts = [
      ...this.#counts.filter((old) => time - old.time < RATE_WINDOW && old.stored <= stored),
      { time, stored },
    ];
  }

  /**
   * @param {Topology} topology
   * @param {Interest[]} interests
   */
  #takeMesh({ nodes, links, structures }, interests) {
    const [before, conditions, killed] = [this.stations, this.#conditions, new Set(this.status?.demo?.killed)];
    this.stations = new Map(nodes.map((station) => [station.id, station]));
    this.nodes = nodes.filter((station) => station.role === "node");
    [this.links, this.structures, this.interests] = [links, structures, interests];
    this.#conditions = new Map();
    const sleepDelay = sleepDelayOf(this.nodes);
    for (const node of this.nodes) {
      const condition = conditionOf(node, interests, this.now(), sleepDelay);
      this.#conditions.set(node.id, killed.has(node.id) ? { ...condition, state: "killed" } : condition);
      const text =
        this.isLoaded && changeOf(before.get(node.id), node, conditions.get(node.id), this.condition(node.id));
      if (text) this.changes = [{ time: this.now(), node: node.id, text }, ...this.changes].slice(0, CHANGES_KEPT);
    }
    this.isLoaded = true;
  }
}

/**
 * @param {Station | undefined} old
 * @param {Station} node
 * @param {Condition | undefined} was
 * @param {Condition} is
 */
function changeOf(old, node, was, is) {
  if (!old || !was) return "joined";
  if (was.state !== is.state) {
    if (was.state === "killed") return "was revived";
    return { online: "is back", late: "is late", silent: "fell silent", killed: "was killed" }[is.state];
  }
  return (
    old.parent !== null && node.parent !== null && old.parent !== node.parent && `now routes through ${node.parent}`
  );
}
