// Runs the built binary behind a proxy that gives it a sub-path, and opens its page in Chromium.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createServer, request } from "node:http";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

import { chromium } from "playwright-core";

const BINARY = resolve(import.meta.dirname, "../..", process.env.CARGO_TARGET_DIR ?? "target", "debug/catchment");
const PREFIX = "/farm/sensors";
/** Only a failing test waits this long, so it can be generous to a busy machine. */
const PATIENCE_MS = 120_000;
const OFFLINE = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"];

export function launchBrowser() {
  const onPath = process.env.PATH.split(delimiter).flatMap((dir) =>
    ["chromium", "chromium-browser"].map((name) => join(dir, name)),
  );
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  assert.ok(executablePath, "Chromium is not on the PATH; install it, or name it in CHROMIUM");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--no-first-run", ...OFFLINE] });
}

/** Tries until `attempt` gives something. */
export async function eventually(what, attempt) {
  for (const end = Date.now() + PATIENCE_MS; Date.now() < end; await sleep(100)) {
    const found = await attempt();
    if (found) return found;
  }
  assert.fail(`gave up waiting for ${what}`);
}

/** Listens on a free port of loopback, and gives the port. */
export async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.address().port;
}

export class Gateway {
  folder = mkdtempSync(join(tmpdir(), "catchment-web-"));
  /** For the tests' own requests. */
  token = null;
  #child;
  #port;
  #proxy = createServer((incoming, outgoing) => {
    if (!incoming.url.startsWith(`${PREFIX}/`)) return outgoing.writeHead(404).end();
    const { method, headers } = incoming;
    const onward = request({
      host: "127.0.0.1",
      port: this.#port,
      path: incoming.url.slice(PREFIX.length),
      method,
      headers,
    });
    onward.on("response", (answer) =>
      answer.on("error", () => outgoing.destroy()).pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
    );
    onward.on("error", () => (outgoing.headersSent ? outgoing.destroy() : outgoing.writeHead(502).end()));
    outgoing.on("close", () => onward.destroy());
    incoming.pipe(onward);
  });

  static async start(...args) {
    const gateway = new Gateway();
    await gateway.run(...args);
    gateway.url = `http://127.0.0.1:${await listen(gateway.#proxy)}${PREFIX}/`;
    return gateway;
  }

  async run(...args) {
    const child = spawn(BINARY, [...args, "--listen", "127.0.0.1:0", "--data-dir", this.folder], {
      env: { HOME: this.folder },
    });
    let output = "";
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
    process.once("exit", () => child.kill());
    this.#child = child;
    this.#port = await eventually("the gateway to listen", () => {
      assert.equal(child.exitCode, null, output);
      return /listening on http:\/\/127\.0\.0\.1:(\d+)\s/.exec(output)?.[1];
    });
  }

  /** Runs another command on the same data, and gives what it prints. */
  command(...args) {
    return execFileSync(BINARY, [...args, "--data-dir", this.folder], {
      env: { HOME: this.folder },
      encoding: "utf8",
      stdio: "pipe",
    }).trim();
  }

  async stop() {
    if (this.#child.exitCode === null && this.#child.kill()) await once(this.#child, "exit");
  }

  async close() {
    await this.stop();
    this.#proxy.close().closeAllConnections();
    rmSync(this.folder, { recursive: true });
  }

  request(method, path, body) {
    const headers = this.token ? { Authorization: `Bearer ${this.token}` } : {};
    return fetch(`${this.url}api/v1/${path}`, { method, headers, body: JSON.stringify(body) });
  }

  async send(method, path, body) {
    const answer = await this.request(method, path, body);
    assert.ok(answer.ok, `${method} ${path}: ${await answer.clone().text()}`);
    return answer.json();
  }

  get(path) {
    return this.send("GET", path);
  }

  /** A page whose test fails if it throws, breaks its policy, or asks for anything outside its own path. */
  async page(test, browser, options = {}) {
    const context = await browser.newContext({
      viewport: { width: 1280, height: 800 },
      locale: "en-GB",
      reducedMotion: "reduce",
      ...options,
    });
    context.setDefaultTimeout(PATIENCE_MS);
    const [page, faults] = [await context.newPage(), []];
    page.on("pageerror", (error) => faults.push(error.stack));
    page.on(
      "console",
      (line) =>
        line.type() === "error" && !line.text().startsWith("Failed to load resource") && faults.push(line.text()),
    );
    page.on(
      "request",
      (asked) => asked.url().startsWith(this.url) || asked.url().startsWith("blob:") || faults.push(asked.url()),
    );
    page.on(
      "response",
      (answer) => answer.url().includes("/assets/") && answer.status() >= 400 && faults.push(answer.url()),
    );
    test.after(async () => {
      await context.close();
      assert.deepEqual(faults, []);
    });
    return page;
  }
}

/** Waits until the page shows a text. */
export const sees = (page, text) => page.getByText(text).filter({ visible: true }).first().waitFor();

export const button = (page, name) => page.getByRole("button", { name, exact: true });

export async function downloadCsv(page) {
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("link", { name: "Download CSV" }).click(),
  ]);
  return readFileSync(await download.path(), "utf8");
}
