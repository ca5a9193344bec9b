// Tests what a player can choose, and what the page tells them.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { HALL, assertStill, exposeStream, settledFrame, useRig, waitForFrame } from "./player.js";

const rig = useRig();
const viewport = { width: 640, height: 600 };

async function drag(page, right, down) {
  await page.mouse.move(100, 300);
  await page.mouse.down();
  await page.mouse.move(100 + right, 300 + down, { steps: 4 });
  await page.mouse.up();
}

/** Makes the pointer lock fail, so that dragging looks around by a known distance. */
const prepare = () => (Element.prototype.requestPointerLock = () => Promise.reject(new Error("refused")));

test("settings take effect, and they and the place outlast a reload", async (t) => {
  const page = await rig.play(t, { viewport, prepare, query: "fps=20" });
  await page.keyboard.press("o");
  await page.getByRole("slider", { name: "Mouse speed" }).fill("200");
  await page.getByRole("slider", { name: "Field of view" }).fill("90");
  await page.getByLabel("Invert looking").check();
  await page.getByRole("button", { name: "Smooth" }).click();
  await page.keyboard.press("Escape");
  // The usual speed is 0.11 degrees for each pixel, and dragging down usually looks down.
  await drag(page, 100, 40);
  await page.keyboard.down("w");
  await waitForFrame(page, ({ pose }) => pose.x > 3.2);
  await page.keyboard.up("w");
  await settledFrame(page, 1);
  const before = await assertStill(page);
  assert.ok(Math.abs(before.yaw - 22) < 0.1 && Math.abs(before.pitch - 8.8) < 0.1, JSON.stringify(before));

  await page.reload();
  await exposeStream(page);
  const { pose } = await settledFrame(page);
  for (const name of ["x", "y", "yaw", "pitch"]) assert.ok(Math.abs(pose[name] - before[name]) < 0.02, name);
  await page.keyboard.press("o");
  assert.equal(await page.getByRole("slider", { name: "Field of view" }).inputValue(), "90");
  assert.equal(await page.getByRole("button", { name: "Smooth" }).getAttribute("aria-pressed"), "true");

  await page.keyboard.press("Escape");
  await page.keyboard.press("b");
  await waitForFrame(page, ({ pose }) => pose.x === 2.5 && pose.yaw === 0);
  const [download] = await Promise.all([page.waitForEvent("download"), page.keyboard.press("p")]);
  const still = await fetch(`${rig.server.url}/api/maps/${rig.hall}/frame.png?size=640x600&fov=90`);
  assert.ok(readFileSync(await download.path()).equals(Buffer.from(await still.arrayBuffer())));
});

test("damaged settings are ignored", async (t) => {
  const damage = () => localStorage.setItem("raincast.settings", '{"priority": "toString", "fov": 1e9, "speed": "x"}');
  const page = await rig.play(t, { viewport, prepare: damage });
  await page.keyboard.press("o");
  assert.equal(await page.getByRole("slider", { name: "Field of view" }).inputValue(), "110");
  assert.equal(await page.getByRole("button", { name: "Balanced" }).getAttribute("aria-pressed"), "true");
});

test("a name is shown as text, to the host and to a spectator", async (t) => {
  const name = "<img src=x>&amp;";
  const host = await rig.play(t, { viewport, query: "room=names&fps=10" });
  const named = (name) => `localStorage.setItem("raincast.settings", ${JSON.stringify(JSON.stringify({ name }))})`;
  const greeting = host.getByText(`${name} came in`).waitFor();
  await rig.play(t, { query: "room=names&fps=10", prepare: named(name) });
  await greeting;
  await host.getByLabel("Invite", { exact: true }).first().click();
  await host.getByRole("button", { name: `Remove ${name}` }).waitFor();
  const spectator = await rig.play(t, { query: "room=names&watch=2" });
  await spectator.getByText(`Watching ${name}`).waitFor();
  for (const page of [host, spectator]) assert.equal(await page.locator("img").count(), 0);
});

test("a door in reach has a prompt", async (t) => {
  const grid = { legend: { ".": {}, D: { door: { texture: "door" } } }, rows: [".D."] };
  const page = await rig.play(t, { map: await rig.upload({ ...HALL, grid, spawn: { x: 0.4, y: 0.5 } }) });
  const prompt = page.locator("#door-prompt");
  await prompt.getByText("open").waitFor();
  await page.keyboard.press("e");
  await prompt.getByText("close").waitFor();
  await page.keyboard.down("ArrowLeft");
  await prompt.waitFor({ state: "hidden" });
});

test("a touch screen can fly", async (t) => {
  const page = await rig.play(t, { map: "street", viewport: { width: 360, height: 640 }, hasTouch: true, isMobile: true, query: "fps=20" });
  const bar = await page.locator("nav").boundingBox();
  assert.ok(bar.x + bar.width <= 360);
  await page.getByRole("button", { name: "Fly" }).tap();
  const { x, y } = await page.getByRole("button", { name: "Rise" }).boundingBox();
  const devtools = await page.context().newCDPSession(page);
  await devtools.send("Input.dispatchTouchEvent", { type: "touchStart", touchPoints: [{ x: x + 9, y: y + 9 }] });
  await waitForFrame(page, ({ pose }) => pose.z > 1.2);
  await devtools.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: [] });
  await page.getByRole("button", { name: "Fly" }).tap();
  await waitForFrame(page, ({ pose }) => pose.z < 0.6);
});

test("the weather's sliders have names and real values, and Space rises after a panel was used", async (t) => {
  const page = await rig.play(t, { map: "street", viewport, query: "fps=10" });
  await page.getByRole("button", { name: "Weather" }).click();
  await page.getByRole("button", { name: "Downpour" }).click();
  const { nodes } = await (await page.context().newCDPSession(page)).send("Accessibility.getFullAXTree");
  const sliders = nodes.filter(({ role }) => role?.value === "slider").map(({ name, value }) => [name.value, value.value]);
  assert.deepEqual(sliders.map(([name]) => name), ["Rain", "Wind", "Blowing from", "Gusts", "Lightning"]);
  assert.match(String(sliders[0][1]), /^60\b/);

  await page.getByRole("button", { name: "Weather" }).click();
  await page.keyboard.press("f");
  await page.keyboard.down("Space");
  await waitForFrame(page, ({ pose }) => pose.z > 1);
  await page.keyboard.up("Space");
  assert.ok(await page.locator("#weather").isHidden());
  await page.keyboard.press("h");
  await page.getByText("Page Down").waitFor();
});
