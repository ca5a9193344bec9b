// Two virtual sticks for a touch screen. The left half of the screen walks, the right half looks, and a tap opens
// doors.

import { stick } from "./gamepad.js";

/** @import { Controls } from "./controls.js" */

/** The distance from a stick's middle to its rim, in CSS pixels. */
const RADIUS = 48;
/** The player runs when the left thumb is this many radii from the stick's middle, which is well past its rim. */
const RUN_DISTANCE = 1.6;

/** A touch is a tap if it is shorter than this and moves less than this. */
const TAP = { milliseconds: 250, pixels: 10 };

/**
 * Adds the sticks to `surface`. A stick is centred wherever the thumb lands. For styling, its element gets that
 * position in `--x` and `--y`, the knob's offset in `--dx` and `--dy`, and the class `held`.
 * @param {Controls} controls
 * @param {HTMLElement} surface
 * @param {HTMLElement[]} elements The left stick and the right.
 */
export function addTouchSticks(controls, surface, elements) {
  const sticks = elements.map((element) => ({ element, x: 0, y: 0, down: /** @type {PointerEvent | null} */ (null) }));
  const [left, right] = sticks;
  const heldBy = (/** @type {PointerEvent} */ event) => sticks.find(({ down }) => down?.pointerId === event.pointerId);

  function report() {
    for (const { element, x, y, down } of sticks) {
      const reach = RADIUS / Math.max(1, Math.hypot(x, y));
      const values = { x: down?.clientX ?? 0, y: down?.clientY ?? 0, dx: x * reach, dy: y * reach };
      for (const [name, pixels] of Object.entries(values)) element.style.setProperty(`--${name}`, `${pixels}px`);
      element.classList.toggle("held", down !== null);
    }
    const [strafe, back] = stick(left.x, left.y, 1);
    const [turn, lookDown] = stick(right.x, right.y, 1.6);
    const run = Number(Math.hypot(left.x, left.y) > RUN_DISTANCE);
    controls.set("touch", left.down || right.down ? { forward: -back, strafe, turn, look: -lookDown, run } : null);
  }

  surface.addEventListener("pointerdown", (event) => {
    if (event.pointerType !== "touch") return;
    const side = event.offsetX < surface.clientWidth / 2 ? left : right;
    side.down ??= event;
    report();
  });

  surface.addEventListener("pointermove", (event) => {
    const side = heldBy(event);
    if (!side?.down) return;
    [side.x, side.y] = [(event.clientX - side.down.clientX) / RADIUS, (event.clientY - side.down.clientY) / RADIUS];
    report();
  });

  for (const name of /** @type {const} */ (["pointerup", "pointercancel"])) {
    surface.addEventListener(name, (event) => {
      const side = heldBy(event);
      if (!side?.down) return;
      const brief = event.timeStamp - side.down.timeStamp < TAP.milliseconds;
      if (name === "pointerup" && brief && RADIUS * Math.hypot(side.x, side.y) < TAP.pixels) {
        controls.set("tap", { use: 1 });
        controls.set("tap", null);
      }
      side.x = 0;
      side.y = 0;
      side.down = null;
      report();
    });
  }

  // A long press would otherwise open the context menu in the middle of a walk.
  surface.addEventListener("contextmenu", (event) => (left.down || right.down) && event.preventDefault());
}
