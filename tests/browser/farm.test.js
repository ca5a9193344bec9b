// Tests the farm page, and sending it a walk that was recorded in the player.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { launchBrowser, newPage, startServer, waitFor } from "./harness.js";

let server, browser;
before(async () => ([server, browser] = await Promise.all([startServer(), launchBrowser()])));
after(() => Promise.all([browser?.close(), server?.stop()]));

const newest = async () => (await (await fetch(`${server.url}/api/jobs`)).json()).jobs[0];

async function submitJob(page, fields) {
  await page.locator("[name=map] option").first().waitFor({ state: "attached" });
  for (const [name, value] of Object.entries(fields)) await page.fill(`[name=${name}]`, value);
  await page.click("#submit");
}

test("a film is submitted, watched and played", async (t) => {
  const page = await newPage(t, browser);
  await page.goto(`${server.url}/farm`);
  await submitJob(page, { size: "161x90", frames: "48", fps: "24" });
  assert.match(await page.getByRole("alert").textContent(), /needs even sides/);
  await submitJob(page, { size: "160x90" });
  await page.locator(".job .badge", { hasText: "done" }).waitFor();
  assert.match(await page.locator(".worker").first().textContent(), /server\/1/);
  await page.locator(".thumb img").waitFor();

  await page.click(".thumb");
  const video = page.locator("video");
  await waitFor("the film to play", () => video.evaluate((video) => video.currentTime > 1));
  const seen = await video.evaluate((video) => {
    const canvas = new OffscreenCanvas(160, 90).getContext("2d");
    canvas.drawImage(video, 0, 0);
    const shades = new Set(canvas.getImageData(0, 0, 160, 90).data).size;
    return [video.videoWidth, video.videoHeight, video.duration, shades > 50];
  });
  assert.deepEqual(seen, [160, 90, 2, true]);
});

test("a job is cancelled, retried and deleted", async (t) => {
  const page = await newPage(t, browser);
  await page.goto(`${server.url}/farm`);
  await submitJob(page, { size: "32x18", frames: "200000" });
  const row = page.locator(".job", { hasText: "32×18" });
  await row.getByText(/of 200,000 frames .* left/).waitFor();
  await row.getByRole("button", { name: "Cancel" }).click();
  await row.getByRole("button", { name: "Retry" }).click();
  await row.getByText("running").waitFor();
  await row.getByRole("button", { name: "Delete" }).click();
  await page.getByRole("dialog").getByRole("button", { name: "Delete" }).click();
  await row.waitFor({ state: "detached" });
  assert.notEqual((await newest())?.frames, 200_000);
});

test("a walk recorded in the player ends in the film where it did live", async (t) => {
  const player = await newPage(t, browser, { viewport: { width: 480, height: 300 } });
  await player.goto(`${server.url}/play/street?fps=10`);
  await player.locator("body[data-state=live]").waitFor();
  const pose = () => player.evaluate(async () => (await import("../static/js/play/main.js")).stream.frame?.pose);
  const start = await waitFor("a frame", pose);
  await player.click("#record");
  await player.keyboard.down("w");
  await waitFor("a few steps", async () => Math.hypot((await pose()).x - start.x, (await pose()).y - start.y) > 0.5);
  await player.keyboard.up("w");
  const end = await waitFor("rest", async () => {
    const before = await pose();
    await player.waitForTimeout(800);
    return JSON.stringify(before) === JSON.stringify(await pose()) && before;
  });
  await player.keyboard.press("v");

  const [farm] = await Promise.all([player.context().waitForEvent("page"), player.click("#render-walk")]);
  await farm.getByText("A walk of").waitFor();
  await farm.selectOption("[name=format]", "png");
  await submitJob(farm, { size: "32x18", fps: "20" });
  await farm.locator(".job", { hasText: "PNG" }).getByText("done").waitFor();
  // The manifest is stored uncompressed, so it can be read straight from the ZIP's bytes.
  const zip = await (await fetch(`${server.url}/api/jobs/${(await newest()).id}/result`)).text();
  const poses = zip.match(/\{"frame":.*\}/g).map((line) => JSON.parse(line));
  for (const [found, live] of [
    [poses[0], start],
    [poses.at(-1), end],
  ]) {
    assert.ok(Math.hypot(found.x - live.x, found.y - live.y) < 1e-3, JSON.stringify([found, live]));
  }
});
