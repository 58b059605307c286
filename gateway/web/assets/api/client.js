// Requests to the API. URLs are relative to the page, so that it works under any path.

import { recall, remember } from "../ui/memory.js";

/** @typedef {Record<string, string | number | boolean | null | undefined>} Params */

/** A little above the gateway's own limit, whose answer says more. */
const TIME_LIMIT_MS = 35_000;
const PAGE_ITEMS = 10_000;

/** A refusal, or with status 0 no answer at all. */
export class Problem extends Error {
  /**
   * @param {number} status
   * @param {string} detail
   * @param {string | null} field
   */
  constructor(status, detail, field = null) {
    super(detail);
    this.status = status;
    this.field = field;
  }

  /** @param {unknown} error */
  static from(error) {
    if (error instanceof Problem) return error;
    if (error instanceof SyntaxError)
      return new Problem(0, "the answer is not the gateway's; check the proxy before it");
    return new Problem(0, "the gateway does not answer; check that it runs, and the way to it");
  }
}

export class Client {
  token = recall("token");

  /**
   * @param {string | null} token
   * @param {boolean} lasting
   */
  useToken(token, lasting = false) {
    this.token = token;
    remember("token", token, lasting);
  }

  /**
   * @param {string} path
   * @param {Params} params Empty ones are left out.
   */
  url(path, params = {}) {
    const url = new URL(`api/v1/${path}`, document.baseURI);
    url.username = url.password = "";
    for (const [name, value] of Object.entries(params)) {
      if (value != null && value !== "") url.searchParams.set(name, String(value));
    }
    return url.href;
  }

  /**
   * Gives a successful response with its body unread, or throws a Problem.
   * @param {string} url
   * @param {RequestInit & {headers?: Record<string, string>}} options
   */
  async open(url, options = {}) {
    const headers = { ...options.headers, ...(this.token ? { Authorization: `Bearer ${this.token}` } : {}) };
    const response = await fetch(url, { ...options, headers, cache: "no-store" }).catch((error) => {
      throw Problem.from(error);
    });
    if (response.ok) return response;
    const problem = await response.json().catch(() => null);
    const foreign = `a proxy answered ${response.status}; check that the gateway behind it runs`;
    throw new Problem(response.status, problem?.detail ?? foreign, problem?.field);
  }

  /**
   * @param {string} method
   * @param {string} path
   * @param {{params?: Params, body?: unknown, headers?: Record<string, string>}} request
   * @returns {Promise<any>}
   */
  async send(method, path, { params, body, headers } = {}) {
    const response = await this.open(this.url(path, params), {
      method,
      headers: { ...headers, ...(body ? { "Content-Type": "application/json" } : {}) },
      body: body ? JSON.stringify(body) : null,
      signal: AbortSignal.timeout(TIME_LIMIT_MS),
    });
    if (response.status === 204) return null;
    return response.json().catch((error) => {
      throw Problem.from(error);
    });
  }

  /**
   * @param {string} path
   * @param {Params} [params]
   */
  get(path, params) {
    return this.send("GET", path, { params });
  }

  /**
   * Every item of a list that comes in pages.
   * @param {string} path
   * @param {Params} [params]
   * @returns {Promise<any[]>}
   */
  async all(path, params) {
    const pages = [];
    let cursor = null;
    do {
      const page = await this.get(path, { ...params, limit: PAGE_ITEMS, cursor });
      pages.push(page.items);
      cursor = page.next;
    } while (cursor);
    return pages.flat();
  }
}
