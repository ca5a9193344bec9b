// Two sticks for a touch screen: the left half walks, the right half looks, and a tap uses.

import { stick } from "./gamepad.js";

/** @import { Controls } from "./controls.js" */

/** CSS pixels from a stick's middle to its rim. Pushing the left one well past it runs. */
const RADIUS = 48;
const RUN = 1.6;

const TAP = { milliseconds: 250, pixels: 10 };

/**
 * A stick is centred wherever the thumb lands. Its element gets `--x` and `--y` for that place, `--dx`
 * and `--dy` for the knob, and the class `held`.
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
    const [turn, dip] = stick(right.x, right.y, 1.6);
    const run = Number(Math.hypot(left.x, left.y) > RUN);
    controls.set("touch", left.down || right.down ? { forward: -back, strafe, turn, look: -dip, run } : null);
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
      [side.x, side.y, side.down] = [0, 0, null];
      report();
    });
  }

  // A long press would open a menu in the middle of a walk.
  surface.addEventListener("contextmenu", (event) => (left.down || right.down) && event.preventDefault());
}
