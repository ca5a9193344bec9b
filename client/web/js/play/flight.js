// The buttons with which a touch screen flies.

import { byId } from "../common/dom.js";

/** @import { Controls } from "../stream/controls.js" */

/**
 * @param {Controls} controls
 * @param {HTMLElement} surface The element on which `controls` announces that flying has changed.
 */
export function addFlightButtons(controls, surface) {
  const fly = byId("fly");
  // A tap is no click while another finger is on the screen, as it is during a walk.
  fly.addEventListener("pointerdown", () => controls.fly(!controls.flying));
  fly.addEventListener("click", ({ detail }) => detail === 0 && controls.fly(!controls.flying));
  surface.addEventListener("flightchange", () => {
    fly.ariaPressed = String(controls.flying);
    byId("rise").hidden = byId("sink").hidden = !controls.flying;
  });
  for (const [id, rise] of Object.entries({ rise: 1, sink: -1 })) {
    const button = byId(id);
    button.addEventListener("pointerdown", () => controls.set(id, { rise }));
    for (const name of ["pointerup", "pointercancel", "pointerleave"]) {
      button.addEventListener(name, () => controls.set(id, null));
    }
    // A long press would otherwise open a menu, which releases every control.
    button.addEventListener("contextmenu", (event) => {
      event.preventDefault();
      event.stopPropagation();
    });
  }
}
