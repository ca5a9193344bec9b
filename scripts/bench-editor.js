// Times the editor in Chromium on a small map, a 512x512 grid and the largest Freedoom level.
// Usage: RAINCAST_BIN=target/release/raincast node scripts/bench-editor.js

import { readFileSync } from "node:fs";
import { EditorPage } from "../tests/browser/editor.js";
import { launchBrowser, startServer } from "../tests/browser/harness.js";

const server = await startServer();
const browser = await launchBrowser();

async function upload(query, body) {
  return (await (await fetch(`${server.url}/api/maps?${query}`, { method: "POST", body })).json()).id;
}

function percentiles(times) {
  times.sort((a, b) => a - b);
  return [0.5, 0.95].map((fraction) => times[Math.floor(fraction * (times.length - 1))].toFixed(1)).join(" / ");
}

/** Makes a long drag, and reports the intervals between the page's frames and the main thread's time for each step. */
async function drag({ page }, devtools) {
  const busy = async () =>
    (await devtools.send("Performance.getMetrics")).metrics.find(({ name }) => name === "ThreadTime").value;
  const before = await busy();
  await page.evaluate(() => {
    const times = (window.times = []);
    const tick = (time) => window.times === times && times.push(time) && requestAnimationFrame(tick);
    requestAnimationFrame(tick);
  });
  await page.mouse.move(300, 250);
  await page.mouse.down();
  await page.mouse.move(620, 520, { steps: 120 });
  await page.mouse.up();
  const times = await page.evaluate(() => [window.times, (window.times = null)][0]);
  const gaps = times.slice(1).map((time, index) => time - times[index]);
  return `frame gap ${percentiles(gaps)} ms, main thread ${((((await busy()) - before) * 1000) / 120).toFixed(1)} ms a step`;
}

/**
 * Switches a dense green fog on and off, and returns the times from each edit to the first preview frame that shows it.
 */
function editToPreview({ page }) {
  return page.evaluate(async () => {
    const set = (selector, value) => {
      const input = document.querySelector(selector);
      input.value = value;
      input.dispatchEvent(new Event("input"));
    };
    const context = new OffscreenCanvas(8, 8).getContext("2d", { willReadFrequently: true });
    // The rain's haze also takes the fog's colour in the distance, so this samples the ground at the camera's feet.
    const isGreen = () => {
      context.drawImage(document.getElementById("preview"), 0, 0, 8, 8);
      const [red, green, blue] = context.getImageData(4, 7, 1, 1).data;
      return green > 150 + Math.max(red, blue);
    };
    set(".color:nth-child(2) input", "#00ff00");
    const times = [];
    for (let round = 0; round < 11; round++) {
      const start = performance.now();
      set("input[type=number][aria-label=Fog]", round % 2 ? 0 : 50);
      while (isGreen() === Boolean(round % 2)) {
        if (performance.now() - start > 30_000) throw new Error("the preview never showed the edit");
        await new Promise((next) => setTimeout(next, 10));
      }
      times.push(performance.now() - start);
      await new Promise((next) => setTimeout(next, 300));
    }
    return times.slice(1);
  });
}

try {
  const row = (y) => Array.from({ length: 512 }, (_, x) => ((x % 8 && y % 8) || (x + y) % 4 ? 0 : 1)).join("");
  const maps = {
    street: "street",
    "512x512": await upload("filename=grid", Array.from({ length: 512 }, (_, y) => row(y)).join("\n")),
    "Freedoom MAP12": await upload("level=MAP12", readFileSync("/usr/share/games/doom/freedoom2.wad")),
  };
  console.log("Each pair is p50 / p95.");
  for (const [name, id] of Object.entries(maps)) {
    const page = await (await browser.newContext({ viewport: { width: 1280, height: 720 } })).newPage();
    page.setDefaultTimeout(120_000);
    const devtools = await page.context().newCDPSession(page);
    await devtools.send("Performance.enable");
    const started = performance.now();
    const editor = await new EditorPage(page, server.url).open(id);
    await editor.live();
    console.log(`${name}: open and live in ${(performance.now() - started).toFixed(0)} ms`);
    await editor.press("Sky");
    console.log(`  edit to preview  ${percentiles(await editToPreview(editor))} ms`);
    for (const tool of [name.startsWith("Freedoom") ? "Light" : "Walls", "Rain circle", "Pan"]) {
      await editor.press(tool);
      console.log(`  ${tool.padEnd(16)} ${await drag(editor, devtools)}`);
    }
    await page.context().close();
  }
} finally {
  await browser.close();
  await server.stop();
}
