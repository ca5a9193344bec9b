// The fixtures and helpers that the tests of the player share.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, before } from "node:test";
import { ROOT, launchBrowser, newPage, startServer, waitFor } from "./harness.js";

/** A grey corridor that runs along x. Its spawn is at (2.5, 2.5), facing east. */
export const HALL = JSON.parse(readFileSync(`${ROOT}/tests/e2e/hall.json`, "utf8"));

/** The browser resolves this name to loopback, but does not treat it as a secure origin as it does localhost. */
export const LAN_NAME = "rain.test";

/** Starts a browser and a server that holds the hall, which all the tests in a file share. */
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
      await exposeStream(page);
      await waitForFrame(page, () => true);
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
export function exposeStream(page) {
  return page.evaluate(async () => {
    ({ stream: window.stream } = await import(new URL("../static/js/play/main.js", location.href)));
    window.stream.on("frame", ({ frame, decoder, rainBytes }) => (window.shown = { ...frame, decoder, rainBytes }));
  });
}

/** Waits for a frame on the canvas that passes `check`. */
export function waitForFrame(page, check) {
  return waitFor(`a frame with ${check}`, async () => {
    const frame = await page.evaluate(() => window.shown);
    return frame && check(frame) && frame;
  });
}

/**
 * Waits for a frame that shows every input sent so far, then returns one that is `seconds` later on the room's clock.
 */
export async function settledFrame(page, seconds = 0.5) {
  const sequence = await page.evaluate(() => window.stream.sequence);
  const { time } = await waitForFrame(page, (frame) => frame.input >= sequence);
  return waitForFrame(page, (frame) => frame.time >= time + seconds);
}

/** Asserts that the player has stopped moving, and returns the pose. */
export async function assertStill(page) {
  const { pose } = await settledFrame(page);
  assert.deepEqual((await settledFrame(page, 0.2)).pose, pose);
  return pose;
}

/** Divides the canvas, or the image at a URL, into a grid, and returns the mean [r, g, b] of each cell. */
export function meanColors(page, columns, rows, url) {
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

/** Makes the page believe that its tab is hidden or visible. A headless tab is never really hidden. */
export function setHidden(page, hidden) {
  return page.evaluate((value) => {
    Object.defineProperty(document, "hidden", { value, configurable: true });
    document.dispatchEvent(new Event("visibilitychange"));
  }, hidden);
}
