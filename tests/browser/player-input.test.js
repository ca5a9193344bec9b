// Tests the player's keyboard, mouse, gamepad and touch controls.

import assert from "node:assert/strict";
import { test } from "node:test";
import { assertStill, settledFrame, waitForFrame, useRig } from "./player.js";

const rig = useRig();

test("losing the focus lets go of a held key", async (t) => {
  const page = await rig.play(t);
  await page.keyboard.down("w");
  await waitForFrame(page, ({ pose }) => pose.x > 2.8);
  await page.evaluate(() => dispatchEvent(new Event("blur")));
  assert.ok((await assertStill(page)).x < 38, "only the far wall stopped it");
});

test("on AZERTY the key in W's place walks forward, and the one marked W does not", async (t) => {
  const page = await rig.play(t);
  const devtools = await page.context().newCDPSession(page);
  const press = (code, key) =>
    devtools.send("Input.dispatchKeyEvent", {
      type: "keyDown",
      code,
      key,
      windowsVirtualKeyCode: key.toUpperCase().charCodeAt(0),
    });
  await press("KeyZ", "w");
  assert.equal((await settledFrame(page, 0.2)).pose.x, 2.5);
  await press("KeyW", "z");
  assert.equal((await waitForFrame(page, ({ pose }) => pose.x > 3)).pose.y, 2.5);
});

test("a locked mouse turns the view, and a huge delta does not", async (t) => {
  const page = await rig.play(t);
  await page.mouse.click(160, 100);
  await page.waitForFunction(() => document.pointerLockElement !== null);
  await page.evaluate(() => {
    for (const [movementX, movementY] of [
      [40, 0],
      [5000, 0],
      [60, -50],
      [-700, 400],
      [0, 1e9],
    ]) {
      document.dispatchEvent(new MouseEvent("mousemove", { movementX, movementY }));
    }
  });
  // The two plausible movements add up to 100 pixels right and 50 up, at 0.11 degrees a pixel.
  await waitForFrame(page, ({ pose }) => pose.pitch !== 0);
  const { yaw, pitch } = await assertStill(page);
  assert.deepEqual([yaw.toFixed(2), pitch.toFixed(2)], ["11.00", "5.50"]);
});

test("when pointer lock is refused the view stays put, and dragging looks around", async (t) => {
  const page = await rig.play(t, {
    prepare: () => {
      Element.prototype.requestPointerLock = () => Promise.reject(new DOMException("no", "NotAllowedError"));
    },
  });
  await page.mouse.click(20, 100);
  await page.mouse.move(200, 120);
  assert.equal((await settledFrame(page, 0.2)).pose.yaw, 0);
  await page.mouse.down();
  await page.mouse.move(300, 120, { steps: 5 });
  await page.mouse.up();
  await waitForFrame(page, ({ pose }) => Math.abs(pose.yaw - 11) < 0.01);
});

test("a gamepad walks and turns, and its drift and its loss move nothing", async (t) => {
  const page = await rig.play(t);
  const hold = (axes) =>
    page.evaluate((axes) => {
      navigator.getGamepads = () => [null, axes && { mapping: "standard", axes, buttons: [], timestamp: 1 }];
      if (axes) dispatchEvent(new Event("gamepadconnected"));
    }, axes);
  await hold([0.1, -0.05, -0.1, 0.08]);
  assert.deepEqual(await assertStill(page), { x: 2.5, y: 2.5, z: 0.5, yaw: 0, pitch: 0 });
  await hold([0, -1, 0, 0]);
  await waitForFrame(page, ({ pose }) => pose.x > 3);
  await hold([0, 0, 0.5, 0]);
  await waitForFrame(page, ({ pose }) => pose.yaw > 5 && pose.yaw < 180);
  await hold(null);
  await page.evaluate(() => new Promise(requestAnimationFrame));
  await assertStill(page);
});

test("two thumbs walk and look at once", async (t) => {
  const page = await rig.play(t, { hasTouch: true, isMobile: true, viewport: { width: 360, height: 300 } });
  await page.getByText("Left thumb walks").waitFor();
  const devtools = await page.context().newCDPSession(page);
  const touch = (type, ...points) =>
    devtools.send("Input.dispatchTouchEvent", { type, touchPoints: points.map(([x, y], id) => ({ x, y, id })) });
  await touch("touchStart", [80, 200], [280, 200]);
  await touch("touchMove", [80, 150], [280, 160]);
  await waitForFrame(page, ({ pose }) => pose.x > 3 && pose.pitch > 5);
  await touch("touchEnd");
  assert.equal((await assertStill(page)).yaw, 0);
});
