// The page on `catchment demo`, as a user meets it.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";

import { layOut } from "../../gateway/web/assets/map/layout.js";
import { Viewport } from "../../gateway/web/assets/map/viewport.js";
import { Gateway, button, downloadCsv, eventually, launchBrowser, sees } from "./harness.js";
import { largeField, showField } from "./large-field.js";

const MARKUP = `<img src=x onerror="document.title='hit'"></td><b>&amp;`;
let [browser, demo] = [];

before(async () => {
  [browser, demo] = await Promise.all([launchBrowser(), Gateway.start("demo")]);
  await eventually(
    "every node's position",
    async () => (await demo.get("nodes")).items.filter((node) => node.position).length === 48,
  );
});
after(() => Promise.all([browser?.close(), demo?.close()]));

async function open(t, view, options) {
  const page = await demo.page(t, browser, options);
  await page.goto(`${demo.url}#/${view}`);
  return page;
}

/** Gives the function that tells where on the screen a place of the field is. */
async function screenOf(page) {
  const { x: left, y: top, width, height } = await page.getByRole("application").boundingBox();
  const [{ nodes, links }, view] = [await demo.get("topology"), Object.assign(new Viewport(), { width, height })];
  view.fit(layOut(nodes, links));
  return (x, y) => [left + view.toScreen({ x, y }).x, top + view.toScreen({ x, y }).y];
}

const colourAt = (page, pixel) =>
  page
    .locator("canvas")
    .first()
    .evaluate((canvas, [x, y]) => {
      const { left, top } = canvas.getBoundingClientRect();
      return canvas
        .getContext("2d")
        .getImageData(x - left, y - top, 1, 1)
        .data.join();
    }, pixel);

test("the map colours nodes as chosen, and readings run over it as they come", async (t) => {
  const page = await open(t, "", { reducedMotion: "no-preference" });
  await sees(page, /°C/);
  const [x, y] = (await screenOf(page))(60, 0);
  await page.getByLabel("Colour by").selectOption("Battery");
  await eventually("a full battery's colour", async () => (await colourAt(page, [x, y - 9])) === "32,164,150,255");
  await page.getByLabel("Colour by").selectOption("Cluster");
  await sees(page, "Through node");
  await eventually("a drop", () =>
    page
      .getByRole("application")
      .evaluate((it) => it.getContext("2d").getImageData(0, 0, it.width, it.height).data.some(Boolean)),
  );
});

test("a dragged region is costed, posted, followed and withdrawn", async (t) => {
  const page = await open(t, "");
  await button(page, "Draw a region").click();
  const at = await screenOf(page);
  await page.mouse.move(...at(5, 25));
  await page.mouse.down();
  await page.mouse.move(...at(35, 5), { steps: 3 });
  await page.mouse.up();
  await sees(page.locator(".cost"), /^6$/);

  await page.getByLabel("Every").fill("soon");
  await sees(page, /^Interval: /);
  assert.equal(await page.getByLabel("Every").getAttribute("aria-invalid"), "true");
  await page.getByLabel("Every").fill("1 s");
  await page.getByLabel("x max").fill("25,5");
  await page.getByLabel("Name").fill(MARKUP);
  await button(page, "Post interest").click();
  await page.getByRole("heading", { name: MARKUP }).waitFor();
  await sees(page, "4 of 4");
  await sees(page.locator(".readout"), /lx/);
  const path = page.url().split("#/")[1];
  assert.equal((await demo.get(path)).region.x_max, 25.5);

  await button(page, "Withdraw").click();
  await button(page, "Keep it").click();
  assert.equal((await demo.get(path)).state, "active");
  await button(page, "Withdraw").click();
  await button(page.getByRole("dialog"), "Withdraw").click();
  await sees(page, /^withdrawn$/);
  assert.equal((await demo.get(path)).state, "withdrawn");
});

test("on a phone, the tables show delivery and batteries without scrolling", async (t) => {
  for (const [view, name] of [
    ["interests", "Delivery"],
    ["nodes", "Battery"],
  ]) {
    const page = await open(t, view, { viewport: { width: 360, height: 740 } });
    const { x, width } = await page.getByRole("columnheader", { name }).boundingBox();
    assert.ok(x + width <= 360, view);
  }
});

test("a node's history is charted, and downloads", async (t) => {
  const page = await open(t, "nodes/8");
  await sees(page.locator(".chart"), "°C");
  await page.locator(".chart").press("ArrowLeft");
  await sees(page.locator(".readout"), /\d\d:\d\d:\d\d/);
  const [head, ...rows] = (await downloadCsv(page))
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(","));
  assert.deepEqual(
    new Set(rows.map((row) => `${row[head.indexOf("node")]} ${row[head.indexOf("attribute")]}`)),
    new Set(["8 temperature"]),
  );

  await button(page, "Custom").click();
  await page.getByLabel("To", { exact: true }).fill("2020-01-02T00:00");
  await sees(page, "an end that is after it");
  await page.getByLabel("From", { exact: true }).fill("2020-01-01T00:00");
  await sees(page, "No readings in this time");
});

test("names stay text in every view, and fit a phone", async (t) => {
  const name = MARKUP + "W".repeat(100);
  await demo.send("PATCH", "interests/1", { name });
  const page = await open(t, "nodes/8", { viewport: { width: 360, height: 740 }, hasTouch: true });
  await page.getByLabel("Name").fill(name);
  await button(page, "Save").click();
  await page.getByRole("heading", { name }).waitFor();
  assert.deepEqual((await demo.get("nodes/8")).name, name);

  const views = {
    "": name,
    interests: name,
    "interests/1": name,
    nodes: name,
    "nodes/8": name,
    readings: "mean",
    new: "Estimated cost",
    health: "Firmware",
  };
  for (const [view, text] of Object.entries(views)) {
    await page.goto(`${demo.url}#/${view}`);
    await page
      .locator("nav [aria-current]")
      .and(page.locator(`[href="#/${view.replace(/new|\/.*/, "")}"]`))
      .waitFor();
    await sees(page, text);
    assert.equal(await page.locator("main img, main b").count(), 0, view);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360, view);
  }
});

test("the theme follows the system until another is chosen", async (t) => {
  const page = await open(t, "health", { colorScheme: "dark" });
  const isDark = async () =>
    parseInt((await page.evaluate(() => getComputedStyle(document.body).backgroundColor)).slice("rgb(".length)) < 128;
  assert.ok(await isDark());
  await button(page, "Light theme").click();
  await page.reload();
  await button(page, "Dark theme").waitFor();
  assert.ok(!(await isDark()));
});

test("1,000 nodes without positions are laid out, listed and found", async (t) => {
  const page = await demo.page(t, browser);
  const field = largeField(1000, { positions: false });
  Object.assign(field.nodes[777], { state: "silent", last_seen: new Date(Date.now() - 3_700_000).toISOString() });
  await showField(page, field);
  await page.goto(demo.url);
  await sees(page, "1,001 positions unknown");
  assert.equal(await button(page, "Draw a region").count(), 0);
  await page.getByRole("link", { name: "1 node silent" }).click();
  await page.getByRole("link", { name: "Node 777" }).click();
  await sees(page, "missed 12 status reports");
  await page.getByRole("link", { name: "Nodes", exact: true }).click();
  await page.getByLabel("Search nodes").fill("99");
  assert.equal(await page.locator("tbody tr").count(), 19);
});

test("a click kills a node, and the keyboard revives it", async (t) => {
  const page = await open(t, "");
  await sees(page, /°C/);
  const newest = async (node) => Date.parse((await demo.get(`readings/latest?interest=1&node=${node}`)).items[0].time);
  await page.mouse.click(...(await screenOf(page))(60, 60));
  await page.getByRole("link", { name: "1 node killed" }).waitFor();
  const killed = Date.parse((await demo.get("status")).time);
  await eventually("two more samples from its neighbour", async () => (await newest(47)) > killed + 4000);
  assert.ok((await newest(48)) < killed + 1000);
  assert.ok((await demo.get("interests/1")).delivery_ratio < 1, "its missing readings count at once");

  await page.keyboard.press("ArrowLeft");
  await page.getByRole("heading", { name: "Node 47" }).waitFor();
  await page.keyboard.press("ArrowRight");
  await page.keyboard.press("Enter");
  await sees(page, "was revived");
  await eventually("its readings to return", async () => (await newest(48)) > killed + 4000);
});

test("only nodes of the field can be switched", async () => {
  const cases = [
    ["0", { alive: false }, 404],
    ["49", { alive: false }, 404],
    ["x", { alive: true }, 404],
    ["8", {}, 422],
    ["8", { alive: "no" }, 422],
  ];
  for (const [id, body, status] of cases)
    assert.equal((await demo.request("PUT", `demo/nodes/${id}`, body)).status, status, id);
});
