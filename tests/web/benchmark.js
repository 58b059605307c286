// Times the map's frames with 1,000 nodes: node tests/web/benchmark.js

import { Gateway, launchBrowser, sees } from "./harness.js";
import { largeField, showField } from "./large-field.js";

const FRAMES = 300;
const [browser, demo] = await Promise.all([launchBrowser(), Gateway.start("demo")]);

for (const positions of [true, false]) {
  const page = await browser.newPage({ viewport: { width: 1360, height: 820 }, locale: "en-GB" });
  await showField(page, largeField(1000, { positions }));
  await page.goto(demo.url);
  await sees(page, "/ 1,000");
  await page.getByLabel("Colour by").selectOption("Battery");
  for (const zooms of [false, true]) {
    const gaps = await page.getByRole("application").evaluate(
      async (map, [frames, zooms]) => {
        const gaps = [];
        for (let last = await new Promise(requestAnimationFrame); gaps.length < frames; last += gaps.at(-1)) {
          if (zooms)
            map.dispatchEvent(
              new WheelEvent("wheel", { deltaY: gaps.length % 60 < 30 ? -3 : 3, clientX: 480, clientY: 420 }),
            );
          gaps.push((await new Promise(requestAnimationFrame)) - last);
        }
        return gaps.sort((a, b) => a - b);
      },
      [FRAMES, zooms],
    );
    const [median, p95] = [0.5, 0.95].map((part) => gaps[part * FRAMES].toFixed(0));
    console.log(
      `${positions ? "placed" : "laid out"}, ${zooms ? "zooming" : "at rest"}: median ${median} ms a frame, 95% within ${p95} ms`,
    );
  }
  await page.close();
}
await Promise.all([browser.close(), demo.close()]);
