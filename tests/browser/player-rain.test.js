// Tests the rain layer: what the page draws for a list of streaks, and the stream on a narrow link.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { ROOT, newPage, waitFor } from "./harness.js";
import { exposeStream, useRig, waitForFrame } from "./player.js";

const rig = useRig("--max-bitrate", "600");
const layers = JSON.parse(readFileSync(`${ROOT}/protocol/vectors.json`, "utf8")).rain;

/** IEC 61966-2-1. The values in these tests are below the tone curve's shoulder. */
const linear = (byte) => ((byte / 255 + 0.055) / 1.055) ** 2.4;

for (const painter of ["software", "webgl"]) {
  for (const [count, scale] of [
    [1, 1],
    [2, 2],
    [3, 1],
  ]) {
    test(`layer ${count} adds its light to a grey picture, with ${painter} at scale ${scale}`, async (t) => {
      const page = await newPage(t, rig.browser);
      await page.goto(`${rig.server.url}/signin`);
      const draw = async ([painter, scale, layers]) => {
        const { decodeRain } = await import("/static/js/stream/rain/decoder.js");
        const streaks = layers.reduce((before, bytes) => decodeRain(new Uint8Array(bytes), 360, before), []);
        const { RainLayer } = await import("/static/js/stream/rain/layer.js");
        const { SoftwarePainter } = await import("/static/js/stream/rain/software.js");
        if (painter === "webgl") delete SoftwarePainter.prototype.paint;
        const grey = new OffscreenCanvas(64, 360);
        Object.assign(grey.getContext("2d"), { fillStyle: "#303030" }).fillRect(0, 0, 64, 360);
        const canvas = document.body.appendChild(document.createElement("canvas"));
        Object.assign(canvas.style, { position: "fixed", width: `${64 * scale}px`, height: `${360 * scale}px` });
        const context = canvas.getContext("2d");
        new RainLayer(painter, () => {}).draw(context, { width: 64, height: 360 }, grey, streaks);
        return [...context.getImageData(0, 0, canvas.width, canvas.height).data];
      };
      const bytes = layers.slice(0, count).map(({ hex }) => [...Buffer.from(hex, "hex")]);
      const pixels = await page.evaluate(draw, [painter, scale, bytes]);
      assert.equal(pixels.length, 4 * 64 * 360 * scale ** 2);

      // The streaks lie in different rows. Each adds its light times its area, centred on its middle line.
      for (const { start, end, width, color, profile } of layers[count - 1].lines) {
        const added = [0, 0, 0];
        let offCentre = 0;
        for (let y = start[1] * scale; y < end[1] * scale; y++) {
          const middle = start[0] + ((end[0] - start[0]) * ((y + 0.5) / scale - start[1])) / (end[1] - start[1]);
          for (let x = 0; x < 64 * scale; x++) {
            const more = [0, 1, 2].map((c) => (linear(pixels[4 * (y * 64 * scale + x) + c]) - linear(0x30)) / scale ** 2);
            more.forEach((value, c) => (added[c] += value));
            offCentre += more[1] * ((x + 0.5) / scale - middle);
          }
        }
        const area = (width * (end[1] - start[1])) / profile.length;
        added.forEach((value, c) => {
          const expected = area * color[c] * profile.reduce((sum, sample) => sum + sample);
          assert.ok(Math.abs(value / expected - 1) < 0.04, `${value} is not ${expected}`);
        });
        assert.ok(Math.abs(offCentre / added[1]) < 0.1);
      }
    });
  }
}

/** Waits for a frame with a rain layer, and returns the share of the canvas's pixels that its streaks brighten. */
function rainOnCanvas(page) {
  const measure = async () => {
    const { RainLayer } = await import("/static/js/stream/rain/layer.js");
    const { draw } = RainLayer.prototype;
    const read = (context) => context.getImageData(0, 0, context.canvas.width, context.canvas.height).data;
    let without;
    RainLayer.prototype.draw = function (target, frame, image, rain) {
      draw.call(this, target, frame, image, []);
      without = read(target);
      draw.call(this, target, frame, image, rain);
    };
    return new Promise((resolve) =>
      window.stream.on("frame", ({ rainBytes }) => {
        if (!rainBytes || !without) return;
        RainLayer.prototype.draw = draw;
        const shown = read(window.stream.canvas.getContext("2d"));
        resolve(shown.filter((value, index) => value > without[index] + 8).length / shown.length);
        without = undefined;
      }),
    );
  };
  return page.evaluate(measure);
}

for (const decoder of ["webcodecs", "mse", "jpeg"]) {
  test(`a player and a spectator keep their rain on a narrow link, with ${decoder}`, async (t) => {
    const query = `decoder=${decoder}&rain-layer=software&room=narrow-${decoder}`;
    const player = await rig.play(t, { map: "street", query });
    const spectator = await rig.play(t, { map: "street", query: `${query}&watch=0` });
    for (const page of [player, spectator]) assert.ok((await rainOnCanvas(page)) > 0.003);

    // Someone who takes neither feature puts the rain back into the picture for a while, in another profile.
    const plain = await newPage(t, rig.browser, { viewport: { width: 320, height: 180 } });
    await plain.addInitScript(() => {
      window.WebSocket = class extends WebSocket {
        constructor(url) {
          super(String(url).split("?")[0]);
        }
      };
    });
    const warnings = [];
    player.on("console", (message) => /Rebuilding/.test(message.text()) && warnings.push(message.text()));
    await plain.goto(`${rig.server.url}/play/street?room=narrow-${decoder}&watch=0`);
    await exposeStream(plain);
    const { id } = await waitForFrame(plain, () => true);
    await waitForFrame(player, (frame) => frame.id > id + 3 && frame.rainBytes === 0);
    await plain.close();
    assert.equal((await waitForFrame(player, (frame) => frame.rainBytes > 0)).decoder, decoder);
    assert.deepEqual(warnings, []);
  });
}

test("a shrunken picture gets its streaks at the window's size, and the page says why it is shrunken", async (t) => {
  const page = await rig.play(t, { map: "street", query: "rain-layer=software", viewport: { width: 960, height: 540 } });
  await waitForFrame(page, (frame) => frame.rainBytes > 0 && frame.width < 900);
  assert.ok(Math.abs((await page.evaluate(() => window.stream.canvas.width)) - 960) < 6);
  await page.getByText(/Reduced to \d+ × \d+ at \d+ fps, as the (connection is slow|server is busy)/).click();
  await page.getByRole("button", { name: "Sharp" }).click();
  await waitForFrame(page, (frame) => frame.width === 960);
});

test("a browser that draws the layer too slowly asks for whole frames", async (t) => {
  const prepare = () => {
    const { putImageData } = CanvasRenderingContext2D.prototype;
    CanvasRenderingContext2D.prototype.putImageData = function (...args) {
      for (const end = performance.now() + 1000 / (window.stream?.frame?.target_fps ?? 60); performance.now() < end; );
      putImageData.apply(this, args);
    };
  };
  const page = await rig.play(t, { map: "street", query: "fixed", prepare });
  await waitFor("layered frames", () => rig.metric("layered_frames_total"));
  await waitForFrame(page, (frame) => frame.rainBytes === 0);
});
