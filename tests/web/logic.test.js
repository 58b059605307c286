// The modules that need no browser.

import assert from "node:assert/strict";
import { test } from "node:test";

import { conditionOf, replacesLatest, sleepDelayOf } from "../../gateway/web/assets/field/judge.js";
import { layOut } from "../../gateway/web/assets/map/layout.js";
import { durationMs } from "../../gateway/web/assets/ui/format.js";
import { largeField } from "./large-field.js";

const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

test("neither a late reading nor one from the future is the latest", () => {
  const at = (seconds) => ({ time: new Date(1000 * seconds).toISOString() });
  const replaces = (seconds, latest) => replacesLatest(at(seconds), latest, 100_000);
  assert.deepEqual([replaces(90), replaces(101, at(90)), replaces(90, at(900))], [true, true, true]);
  assert.deepEqual([replaces(80, at(90)), replaces(900), replaces(900, at(90))], [false, false, false]);
});

test("a node is late by the readings that it owes, and silent by its statuses", () => {
  const node = {
    id: 3,
    state: "online",
    last_seen: new Date(100_000).toISOString(),
    status_period_s: 300,
    attributes: ["light"],
    reported_position: { x: 5, y: 5 },
  };
  const interest = {
    attribute: "light",
    unit: "lx",
    interval: "10s",
    max_delay: "10s",
    start: new Date(0).toISOString(),
  };
  const judged = (seconds, change = {}, nodeChange = {}, sleepDelay = 0) =>
    Object.values(
      conditionOf({ ...node, ...nodeChange }, [{ ...interest, ...change }], 100_000 + 1000 * seconds, sleepDelay),
    )
      .join(" ")
      .trim();
  assert.equal(judged(39), "online");
  assert.equal(judged(40), "late missed 3 readings");
  assert.equal(judged(9, { interval: "100ms", max_delay: "0s" }), "online");
  const elsewhere = { x_min: 6, y_min: 0, x_max: 9, y_max: 9 };
  const excuses = [
    { values: { min: 5 } },
    { aggregate: "sum" },
    { unit: null },
    { nodes: [4] },
    { region: elsewhere },
    { attribute: "co2" },
    { max_delay: "1h" },
  ];
  for (const excuse of [...excuses, { start: new Date(690_000).toISOString() }])
    assert.equal(judged(600, excuse), "online", JSON.stringify(excuse));
  assert.equal(judged(600, {}, { failing_attributes: ["light"] }), "online");
  assert.equal(judged(1250, {}, { state: "silent" }), "silent missed 4 status reports");

  const sleeper = { sleeps: true, listen_period_s: 4, status_period_s: 1800 };
  const delay = sleepDelayOf([node, sleeper]);
  assert.deepEqual(
    [sleepDelayOf([node]), delay, sleepDelayOf([{ ...sleeper, listen_period_s: 16 }])],
    [0, 120_000, 480_000],
  );
  // The interest may have reached it only 20 s after it was last heard.
  assert.equal(judged(179, {}, sleeper, delay), "online");
  assert.equal(judged(180, {}, sleeper, delay), "late missed 3 readings");
  assert.equal(judged(40, {}, {}, delay), "late missed 3 readings");
  assert.equal(judged(5500, {}, { ...sleeper, state: "silent" }, delay), "silent missed 3 status reports");
});

test("durations read as the API prints them", () => {
  assert.deepEqual(["0s", "500ms", "1m500ms", "1h30m", "7d"].map(durationMs), [0, 500, 60_500, 5_400_000, 604_800_000]);
});

test("1,000 nodes without positions lie apart, and near their parents", () => {
  const { nodes, links } = largeField(1000, { positions: false });
  const { places, spacing, guessed } = layOut(nodes, links);
  assert.equal(guessed, 1001);
  const points = [...places.values()];
  const closest = Math.min(...points.map((a) => Math.min(...points.filter((b) => b !== a).map((b) => distance(a, b)))));
  assert.ok(closest > spacing / 2, `two nodes are ${closest} apart`);
  const lengths = links.filter((link) => link.parent).map(({ from, to }) => distance(places.get(from), places.get(to)));
  assert.ok(lengths.sort((a, b) => a - b)[900] < 2.5 * spacing, `a tenth of the links are longer than ${lengths[900]}`);
});

test("known positions stay, and loops, orphans and unknown neighbours find a place", () => {
  const { nodes, links } = largeField(48, { positions: true });
  nodes[10].position = null;
  const stray = (id, parent) => ({ id, parent, role: "node", position: null });
  const strays = [stray(100, 101), stray(101, 100), stray(102, null), stray(103, 999)];
  links.push(
    ...strays.filter(({ parent }) => parent).map(({ id, parent }) => ({ from: id, to: parent, parent: true })),
  );
  const { places } = layOut([...nodes, ...strays], links);
  for (const { id, position } of nodes) if (position) assert.deepEqual(places.get(id), position);
  const parent = places.get(nodes[10].parent);
  assert.ok(distance(places.get(10), parent) < 20);
  for (const stations of [[...nodes, ...strays], strays]) {
    const laid = layOut(stations, links).places;
    for (const { id } of strays) assert.ok(Number.isFinite(distance(laid.get(id), parent)), `node ${id}`);
  }
});
