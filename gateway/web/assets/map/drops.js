// The drops that run down the routes. Each is a reading that has just been stored, shown on its node's last known route.

/** @import { Edge } from "./scene.js" */

/** More would hide the routes, and cost frames. */
const MAX_DROPS = 150;
const HOP_MS = 420;
/** Readings arrive in batches, whose drops would otherwise lie on each other. */
const SPREAD_MS = 1500;

export class Drops {
  /** @type {{path: Edge[], start: number}[]} */ #running = [];
  #calm = matchMedia("(prefers-reduced-motion: reduce)");

  get isEmpty() {
    return this.#running.length === 0;
  }

  get hasRoom() {
    return this.#running.length < MAX_DROPS && !this.#calm.matches;
  }

  /** @param {Edge[]} path */
  add(path) {
    const broken = path.findIndex((edge) => edge.kind === "broken");
    this.#running.push({
      path: broken < 0 ? path : path.slice(0, broken),
      start: performance.now() + SPREAD_MS * Math.random(),
    });
  }

  /** Where the drops are now. @param {number} now */
  advance(now) {
    this.#running = this.#running.filter(({ path, start }) => now < start + path.length * HOP_MS);
    return this.#running
      .filter(({ start }) => now >= start)
      .map(({ path, start }) => {
        const hops = (now - start) / HOP_MS;
        return { edge: path[Math.floor(hops)], part: hops % 1 };
      });
  }
}
