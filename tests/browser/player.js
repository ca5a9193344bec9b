// What the player's tests share.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, before } from "node:test";
import { ROOT, launchBrowser, newPage, startServer, waitFor } from "./harness.js";

/** A grey corridor along x, entered at (2.5, 2.5) facing east. */
export const HALL = JSON.parse(readFileSync(`${ROOT}/tests/e2e/hall.json`, "utf8"));

/** A name that the browser resolves to loopback but does not trust as it does localhost. */
export const LAN_NAME = "rain.test";

/** Starts a server that holds the hall, and a browser, for all the tests of a file. */
export function useRig(...args) {
  const rig = {
    async upload(map) {
      const reply = await fetch(`${rig.server.url}/api/maps?filename=map.json`, {
        method: "POST",
        body: JSON.stringify(map),
      });
      assert.equal(reply.status, 201);
      return (await reply.json()).id;
    },
    async metric(name) {
      const text = await (await fetch(`${rig.server.url}/metrics`)).text();
      return Number(new RegExp(`^raincast_${name} (.*)$`, "m").exec(text)[1]);
    },
    /** Opens the player and waits for a picture. `prepare` runs in the page before its scripts. */
    async play(t, { base = rig.server.url, map = rig.hall, query = "", url, prepare, ...context } = {}) {
      const page = await newPage(t, rig.browser, { viewport: { width: 320, height: 180 }, ...context });
      if (prepare) await page.addInitScript(prepare);
      await page.goto(url ?? `${base}/play/${map}?${query}`);
      await attach(page);
      await until(page, () => true);
      return page;
    },
  };
  before(async () => {
    rig.server = await startServer("--allow-origin", `http://${LAN_NAME}`, ...args);
    rig.browser = await launchBrowser(`--host-resolver-rules=MAP ${LAN_NAME} 127.0.0.1`);
    rig.hall = await rig.upload(HALL);
  });
  after(async () => {
    await rig.browser?.close();
    await rig.server?.stop();
  });
  return rig;
}

/** Makes the page's stream client reachable as `stream`, and its latest frame as `shown`. */
export function attach(page) {
  return page.evaluate(async () => {
    ({ stream: window.stream } = await import(new URL("../static/js/play/main.js", location.href)));
    window.stream.on("frame", ({ frame, decoder }) => (window.shown = { ...frame, decoder }));
  });
}

/** Waits for a frame on the canvas that passes `check`. */
export function until(page, check) {
  return waitFor(`a frame with ${check}`, async () => {
    const frame = await page.evaluate(() => window.shown);
    return frame && check(frame) && frame;
  });
}

/** A frame that shows every input so far, and `seconds` more of the room's time. */
export async function settled(page, seconds = 0.5) {
  const sequence = await page.evaluate(() => window.stream.sequence);
  const { time } = await until(page, (frame) => frame.input >= sequence);
  return until(page, (frame) => frame.time >= time + seconds);
}

export async function assertStill(page) {
  const { pose } = await settled(page);
  assert.deepEqual((await settled(page, 0.2)).pose, pose);
  return pose;
}

/** The canvas, or the image at a URL, as [r, g, b] means over a grid of cells. */
export function cells(page, columns, rows, url) {
  const read = async ([columns, rows, url]) => {
    const image = url ? await createImageBitmap(await (await fetch(url)).blob()) : document.getElementById("picture");
    const { width, height } = image;
    const context = new OffscreenCanvas(width, height).getContext("2d");
    context.drawImage(image, 0, 0);
    const { data } = context.getImageData(0, 0, width, height);
    const sums = Array.from({ length: columns * rows }, () => [0, 0, 0, 0]);
    for (let i = 0; i < width * height; i++) {
      const sum =
        sums[
          Math.floor((Math.floor(i / width) * rows) / height) * columns + Math.floor(((i % width) * columns) / width)
        ];
      for (let channel = 0; channel < 4; channel++) sum[channel] += data[4 * i + channel];
    }
    return sums.map(([r, g, b, alpha]) => [r, g, b].map((sum) => (255 * sum) / alpha));
  };
  return page.evaluate(read, [columns, rows, url]);
}

/** A headless tab is never hidden, so this says that it is. */
export function setHidden(page, hidden) {
  return page.evaluate((value) => {
    Object.defineProperty(document, "hidden", { value, configurable: true });
    document.dispatchEvent(new Event("visibilitychange"));
  }, hidden);
}
