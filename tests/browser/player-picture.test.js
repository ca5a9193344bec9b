// Tests the picture that reaches the player's canvas, through each decoder and at various sizes.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { HALL, LAN_NAME, meanColors, settledFrame, waitForFrame, useRig } from "./player.js";

const rig = useRig();

const difference = (a, b) => a.flat().map((value, i) => Math.abs(value - b.flat()[i]));
const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

for (const decoder of ["webcodecs", "jpeg"]) {
  test(`the street shows and walking changes it, with ${decoder}`, async (t) => {
    const prepare =
      decoder === "jpeg" && (() => ["VideoDecoder", "MediaSource"].forEach((name) => delete window[name]));
    const page = await rig.play(t, { map: "street", query: "fixed", prepare });
    const start = await settledFrame(page, 0.2);
    assert.deepEqual([start.decoder, start.codec], [decoder, decoder === "jpeg" ? "Jpeg" : "H264"]);
    const before = await meanColors(page, 16, 9);
    const rendered = await meanColors(page, 16, 9, "../api/maps/street/frame.png?size=320x180");
    assert.ok(Math.max(...before.flat()) - Math.min(...before.flat()) > 60, "the picture is flat");
    assert.ok(mean(difference(before, rendered)) < 5, "it is not the street");

    await page.keyboard.down("w");
    await waitForFrame(page, ({ pose }) => Math.hypot(pose.x - start.pose.x, pose.y - start.pose.y) > 2);
    assert.ok(mean(difference(before, await meanColors(page, 16, 9))) > 8, "the picture stood still");
  });
}

for (const decoder of ["webcodecs", "mse", "jpeg"]) {
  test(`colours and near-blacks match the rendered frame, with ${decoder}`, async (t) => {
    // The map has eight walls side by side. The spawn is at the distance from which they just fill the width of the
    // view.
    const colors = ["#000000", "#060606", "#101010", "#202020", "#ff0000", "#00ff00", "#0000ff", "#ffffff"];
    const legend = Object.fromEntries(colors.map((texture, i) => [i, { wall: { texture, height: 8 } }]));
    const grid = { legend: { ...legend, ".": { floor: "#000000" } }, rows: ["01234567", ...Array(7).fill("........")] };
    const spawn = { x: 4, y: 1 + 4 / Math.tan((33 * Math.PI) / 180), yaw: 270 };
    const map = await rig.upload({ ...HALL, grid, spawn, ambient: { color: "#ffffff", intensity: 1 } });
    const page = await rig.play(t, { map, query: `fixed&decoder=${decoder}` });
    assert.equal((await settledFrame(page)).decoder, decoder);

    const middles = (grid) => colors.map((_, i) => grid[24 + 3 * i + 1]);
    const rendered = middles(await meanColors(page, 24, 4, `../api/maps/${map}/frame.png?size=320x180`));
    const decoded = middles(await meanColors(page, 24, 4));
    const report = JSON.stringify({ rendered, decoded }, (_, value) => value.toFixed?.(1) ?? value);
    assert.ok(rendered[2][0] < 24 && rendered[2][0] > rendered[0][0] + 3 && rendered[5][1] > 150, report);
    assert.ok(Math.max(...difference(rendered.slice(0, 4), decoded.slice(0, 4))) < 2, report);
    // Without a GPU, Chromium multiplies U by 2 instead of 2.11, which makes a pure blue up to 12 code values darker.
    const allowed = (i) => (i % 3 === 2 && decoder !== "jpeg" ? 13 : 3);
    assert.ok(
      difference(rendered, decoded).every((off, i) => off < allowed(i)),
      report,
    );
  });
}

test("a plain-HTTP origin that is not localhost plays H.264, through a change of size", async (t) => {
  const page = await rig.play(t, { base: `http://${LAN_NAME}:${rig.server.port}` });
  assert.deepEqual(await page.evaluate(() => [isSecureContext, "VideoDecoder" in window]), [false, false]);
  await page.setViewportSize({ width: 200, height: 300 });
  await page.keyboard.down("w");
  const frame = await waitForFrame(page, ({ pose, width, height }) => pose.x > 3.5 && height > width);
  assert.deepEqual([frame.codec, frame.decoder], ["H264", "mse"]);
  assert.ok(mean((await meanColors(page, 1, 1))[0]) > 20);
});

test("odd, tiny and restless windows all play", async (t) => {
  const page = await rig.play(t, { query: "fixed" });
  const showsAt = async (width, height) => {
    const { id } = await waitForFrame(page, (frame) => frame.width === width && frame.height === height);
    await waitForFrame(page, (frame) => frame.id > id + 1);
    assert.ok(mean((await meanColors(page, 1, 1))[0]) > 20);
  };
  for (const [width, height, ...coded] of [
    [1920, 937, 1920, 938],
    [333, 777, 334, 778],
    [1, 1, 16, 16],
  ]) {
    await page.setViewportSize({ width, height });
    await showsAt(...coded);
  }
  for (let step = 0; step < 25; step++) await page.setViewportSize({ width: 101 + 13 * step, height: 400 - 7 * step });
  await page.setViewportSize({ width: 240, height: 120 });
  await showsAt(240, 120);

  const metrics = { width: 240, height: 120, deviceScaleFactor: 1.5, mobile: false };
  await (await page.context().newCDPSession(page)).send("Emulation.setDeviceMetricsOverride", metrics);
  await showsAt(360, 180);
});

test("a decoder that is taken away is rebuilt, and one that keeps failing is given up", async (t) => {
  const page = await rig.play(t, {
    prepare: () => {
      delete window.MediaSource;
      window.VideoDecoder = class extends VideoDecoder {
        constructor(callbacks) {
          super(callbacks);
          window.reclaim = () => {
            this.close();
            callbacks.error(new DOMException("reclaimed", "QuotaExceededError"));
          };
        }
        configure(config) {
          super.configure(window.broken ? { ...config, codec: "none" } : config);
        }
      };
    },
  });
  const { id } = await page.evaluate(() => (window.reclaim(), window.shown));
  assert.equal((await waitForFrame(page, (frame) => frame.id > id)).decoder, "webcodecs");
  await page.evaluate(() => ((window.broken = true), window.reclaim()));
  await waitForFrame(page, (frame) => frame.codec === "Jpeg");
});

test("a decoder that swallows frames and says nothing is given up", async (t) => {
  const page = await rig.play(t, {
    prepare: () => {
      delete window.MediaSource;
      VideoDecoder.prototype.decode = () => {};
    },
  });
  assert.equal((await waitForFrame(page, () => true)).codec, "Jpeg");
});

test("the screenshot button saves the picture and the overlay tells each stage's time", async (t) => {
  const page = await rig.play(t, { query: "fixed" });
  const [download] = await Promise.all([page.waitForEvent("download"), page.getByLabel("Screenshot").click()]);
  const png = readFileSync(await download.path());
  assert.deepEqual([png.toString("latin1", 1, 4), png.readUInt32BE(16), png.readUInt32BE(20)], ["PNG", 320, 180]);

  await page.keyboard.press("i");
  const text = await page.locator("#stats").innerText();
  for (const row of [/\d+ of \d+ fps/, /Mbit\/s/, /Render\s+[\d.]+ ms/, /Encode\s+[\d.]+ ms/, /Decode\s+[\d.]+ ms/]) {
    assert.match(text, row);
  }
  await page.keyboard.press("h");
  await page.getByText("Open a door").last().waitFor();
  await page.getByLabel("Full screen").click();
  await page.waitForFunction(() => document.fullscreenElement !== null);
});
