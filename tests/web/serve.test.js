// The page on `catchment serve`: its files, and what it says when there is nothing to show.

import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { createServer } from "node:net";
import { join, relative } from "node:path";
import { after, before, test } from "node:test";

import { Gateway, button, downloadCsv, eventually, launchBrowser, listen, sees } from "./harness.js";

let browser;
before(async () => (browser = await launchBrowser()));
after(() => browser?.close());

async function serve(t, ...args) {
  const gateway = await Gateway.start("serve", ...args);
  t.after(() => gateway.close());
  return gateway;
}

test("the binary holds every file, and serves it under a strict policy", async (t) => {
  const [gateway, root] = [await serve(t), join(import.meta.dirname, "../../gateway/web")];
  const files = readdirSync(root, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  for (const file of files.map((entry) => join(entry.parentPath, entry.name))) {
    const url = gateway.url + relative(root, file).replace("index.html", "");
    const answer = await fetch(url);
    assert.equal(await answer.text(), readFileSync(file, "utf8"), url);
    assert.match(answer.headers.get("content-security-policy"), /^default-src 'none'; script-src 'self';/);
    assert.equal((await fetch(url, { headers: { "If-None-Match": answer.headers.get("etag") } })).status, 304);
  }
  for (const path of ["assets/none.js", "assets/map", "assets/..%2Findex.html"])
    assert.equal((await fetch(gateway.url + path)).status, 404, path);
  assert.equal((await gateway.request("PUT", "demo/nodes/1", { alive: false })).status, 404);
});

test("each empty view says what to do, and the page outlives a restart", async (t) => {
  const gateway = await serve(t);
  const page = await gateway.page(t, browser);
  const views = {
    "": "--radio /dev/ttyACM0",
    interests: "No interests yet",
    readings: "No readings yet",
    "nodes/7": "Node 7 has not been heard",
    "interests/7": "There is no interest 7",
    "nodes/x": "There is no such view",
    new: /no node/i,
    health: "Start the gateway with --radio",
  };
  for (const [view, text] of Object.entries(views)) {
    await page.goto(`${gateway.url}#/${view}`);
    await sees(page, text);
  }
  assert.equal(await button(page, "Kill or revive").count(), 0);

  await gateway.stop();
  await sees(page, "What you see is the last that was known");
  await gateway.run("serve", "--radio", `spinel://${gateway.folder}/unplugged`);
  await page.getByRole("link", { name: "A radio is down" }).waitFor();
  await sees(page.locator("main .notice"), "unplugged");
  assert.equal(await page.locator("#outage").textContent(), "");
});

test("a database that is down is named at once", async (t) => {
  const broken = createServer((socket) => socket.destroy());
  t.after(() => broken.close());
  const gateway = await serve(t, "--database", `postgres://nobody@127.0.0.1:${await listen(broken)}/none`);
  const page = await gateway.page(t, browser);
  await page.goto(gateway.url);
  await sees(page, /the database is down/i);
});

test("a broker that is down is named, without its password", async (t) => {
  const broken = createServer((socket) => socket.destroy());
  t.after(() => broken.close());
  const gateway = await serve(t, "--mqtt", `mqtt://ada:secret@127.0.0.1:${await listen(broken)}`);
  const page = await gateway.page(t, browser);
  await page.goto(gateway.url);
  await page.getByRole("link", { name: "The MQTT broker is down" }).click();
  await sees(page.locator("main .notice"), "closed the connection");
  await page.getByRole("heading", { name: "MQTT broker" }).waitFor();
  assert.doesNotMatch(await page.locator("main").textContent(), /secret/);
});

test("a token is asked for, refused, kept over a reload, limited by its role and given up", async (t) => {
  const gateway = await serve(t);
  await gateway.send("POST", "interests", { attribute: "light", interval: "1m" });
  const viewer = gateway.command("token", "create", "--role", "viewer", "--name", "<b>visitor</b>");
  await eventually("the token to come into force", async () => (await gateway.request("GET", "nodes")).status === 401);
  const page = await gateway.page(t, browser);
  await page.goto(`${gateway.url}#/interests`);
  const signIn = async (token) => {
    await page.getByLabel("Token").fill(token);
    await page.keyboard.press("Enter");
  };
  await signIn("two wörds");
  await sees(page, "This is not a token; paste");
  await signIn("wrong");
  await sees(page, "not a token of this network");
  await signIn(` Bearer ${viewer} `);
  await page.getByRole("link", { name: "light every 1m" }).click();

  await page.reload();
  assert.match(await downloadCsv(page), /^time,network,/);
  await page.goto(`${gateway.url}#/new`);
  await sees(page, /needs the role operator.*<b>visitor<\/b>/);
  await button(page, "Sign out").click();
  await page.getByRole("heading", { name: "Sign in" }).waitFor();
  assert.equal(await page.evaluate(() => sessionStorage.length + localStorage.length), 0);
});

test("a sleeping node shows how long it lasts, and a stranded one is named with the remedy", async (t) => {
  const gateway = await serve(t);
  const page = await gateway.page(t, browser);
  // A real node takes too long to tell its current. The process tests check that the gateway answers like this.
  const amend = (path, members) =>
    page.route(`**/api/v1/${path}*`, async (route) =>
      route.fulfill({ json: { ...(await (await route.fetch()).json()), ...members } }),
    );
  const heard = new Date(Date.now() - 25 * 60_000).toISOString();
  const node = { id: 1, role: "node", name: null, position: null, sink: 0, parent: 0, hops: 1, state: "online" };
  const power = {
    sleeps: true,
    listen_period_s: 4,
    version: "1.4.2",
    battery: 1,
    current_ua: 16.2,
    battery_days: 2228,
  };
  await amend("topology", { nodes: [{ ...node, ...power, last_seen: heard }] });
  await amend("status", { stranded: [{ node: 9, sleeper: 1, reason: "put node 1 on mains" }] });
  const first_battery = { node: 1, days_before: 2228, days_after: 300.5 };
  await amend("interests?dry_run", {
    estimate: { nodes_matching: 1, load: 0.2, serial_load: 0.2, sleepers_answer_within_s: 180, first_battery },
  });
  const views = {
    new: ["6.1 years become 300 days (node 1)", "Serial line", "within about 3 min"],
    nodes: ["6.1 years", "16.2 µA"],
    "nodes/1": ["sleeps, and listens every 4 s", "1.4.2", "6.1 years"],
    health: ["Node 9 is stranded", "Put node 1 on mains"],
  };
  for (const [view, texts] of Object.entries(views)) {
    await page.goto(`${gateway.url}#/${view}`);
    for (const text of texts) await sees(page, text);
  }
  await page.unrouteAll({ behavior: "ignoreErrors" });
});
