// Redraws the screenshots of the pages in docs/images.
// Usage: RAINCAST_BIN=target/release/raincast node scripts/page-pictures.js

import { EditorPage } from "../tests/browser/editor.js";
import { ROOT, launchBrowser, startServer } from "../tests/browser/harness.js";

const server = await startServer();
const browser = await launchBrowser();
const page = await browser.newPage({ viewport: { width: 1360, height: 850 } });
page.setDefaultTimeout(90_000);

/** Takes a screenshot, after waiting for the layers to load and for the stream to reach full quality. */
async function shoot(name, milliseconds = 5000) {
  await page.waitForTimeout(milliseconds);
  await page.screenshot({ path: `${ROOT}/docs/images/${name}.jpg`, quality: 86 });
}

try {
  const ed = await new EditorPage(page, server.url).create("Market yard", 18, 13);
  const paint = async (tool, texture, height, ...boxes) => {
    await ed.press(tool);
    await ed.press("Filled box");
    await ed.press(texture);
    if (height) await ed.type("Height", height);
    for (const [west, north, east, south] of boxes) await ed.drag([west + 0.5, north + 0.5], [east + 0.5, south + 0.5]);
  };
  await paint("Floors", "paving", 0, [1, 5, 16, 7]);
  await paint("Floors", "grass", 0, [3, 9, 8, 11]);
  await paint("Walls", "facade-red", 3, [6, 0, 11, 3]);
  await paint("Walls", "facade-teal", 2, [15, 0, 17, 12]);
  await paint("Walls", "ivy", 1, [10, 9, 10, 11], [10, 9, 14, 9]);
  await paint("Roofs", "wood", 1, [11, 10, 14, 11]);
  await ed.press("Doors");
  await ed.drag([12.5, 9.5]);
  for (const [color, ...places] of [
    ["#ffb860", [6.5, 4.75], [9.5, 8.25]],
    ["#ff5fa2", [14, 6]],
    ["#62d0ff", [13, 2]],
  ]) {
    await ed.press("Light");
    await page.getByLabel("Colour").fill(color);
    for (const place of places) await ed.drag(place);
  }
  await ed.press("Prop");
  await ed.press("tree");
  for (const place of [
    [7.5, 9.5],
    [4.5, 10.25],
    [13.5, 4],
  ])
    await ed.drag(place);
  await ed.press("Rain rectangle");
  await ed.drag([1, 1], [5, 4]);
  await ed.type("Intensity", 90);
  await ed.press("Rain circle");
  await ed.drag([6, 7.5], [9, 7.5]);
  await ed.press("Rain polygon");
  for (const corner of [
    [10, 5],
    [12.5, 1.5],
    [14.5, 3],
    [14.5, 8],
    [11, 8],
    [10, 5],
  ])
    await ed.drag(corner);
  await ed.type("Intensity", 170);
  await ed.type("Blur", 10);
  await ed.live();
  await shoot("editor");
  await ed.save();

  await ed.open("courtyard");
  await ed.live();
  for (const layer of ["Rain", "Drops"]) await ed.press(`${layer} layer`);
  await ed.press("Sector");
  await page.mouse.click(330, 520);
  await ed.press("Sky");
  await shoot("editor-sectors");

  await page.setViewportSize({ width: 1360, height: 1008 });
  await page.goto(server.url);
  await page.locator(".card:nth-child(3) img.loaded").waitFor();
  await shoot("gallery");

  await page.setViewportSize({ width: 1360, height: 850 });
  await page.goto(`${server.url}/play/street?fixed&fps=10`);
  await page.getByRole("button", { name: "Weather" }).click();
  await shoot("player");

  const submit = (job) => fetch(`${server.url}/api/jobs`, { method: "POST", body: JSON.stringify(job) });
  await submit({ map: "street", size: "640x360", frames: 30, path: { turn: 5 } });
  await submit({ map: "courtyard", size: "640x360", frames: 10, path: { turn: 5 }, format: "png", layers: ["clean"] });
  await submit({ map: "street", pose: "11.2,16.6,-30", rain: 90, frames: 900, path: { turn: 20 } });
  await page.setViewportSize({ width: 1360, height: 1000 });
  await page.goto(`${server.url}/farm`);
  await page.locator(".job:first-child .thumb img").waitFor();
  await shoot("farm", 2000);
} finally {
  await browser.close();
  await server.stop();
}
