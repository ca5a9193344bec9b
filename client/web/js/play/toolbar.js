// The buttons at the top right, their shortcuts, and the panels they open.

import { isForeign, isGameKey } from "../stream/controls.js";
import { byId } from "../common/dom.js";
import { saveScreenshot } from "./screenshot.js";
import { toast } from "./toast.js";

/** @import { StreamClient } from "../stream/client.js" */
/** @import { RoomApi } from "./room-api.js" */

/**
 * @param {StreamClient} stream
 * @param {RoomApi} api
 */
export function addToolbar(stream, api) {
  const buttons = [...document.querySelectorAll("nav button")].filter((button) => button instanceof HTMLElement);

  /**
   * Opens the panel of the button `opener`, if one is given, and closes all the others.
   * @param {HTMLElement} [opener]
   */
  function open(opener) {
    for (const button of buttons) {
      if (!button.dataset.panel) continue;
      button.ariaExpanded = String(button === opener);
      byId(button.dataset.panel).hidden = button !== opener;
    }
    if (opener) document.exitPointerLock?.();
  }
  open();
  for (const button of buttons.filter((button) => button.dataset.panel)) {
    button.addEventListener("click", () => open(button.ariaExpanded === "true" ? undefined : button));
  }
  stream.canvas.addEventListener("pointerdown", () => open());
  // A button that kept the focus after a click would take Space, which is the key that rises.
  addEventListener("click", ({ target, detail }) => {
    const button = target instanceof Element && target.closest("button");
    if (detail > 0 && button && button === document.activeElement) stream.canvas.focus();
  });

  // Shortcuts are matched by letter, because that is how people remember them. Movement keys are matched by position,
  // and win if a key is both.
  addEventListener("keydown", (event) => {
    if (event.key === "Escape") {
      open();
      return stream.canvas.focus();
    }
    if (event.repeat || event.key?.length !== 1 || isForeign(event) || isGameKey(event.code)) return;
    const key = event.key.toLowerCase();
    const shortcuts = [...document.querySelectorAll("button[data-key]")].filter((button) => button instanceof HTMLElement);
    const isOffered = (/** @type {HTMLElement} */ button) => !button.closest(".watching .playing");
    const button = shortcuts.find((button) => button.dataset.key?.includes(key) && isOffered(button));
    // Firefox can be set to search the page for whatever is typed, which this prevents.
    if (button) event.preventDefault();
    button?.click();
  });

  byId("screenshot").addEventListener("click", () => saveScreenshot(stream, api));

  const fullscreen = byId("fullscreen");
  fullscreen.hidden = !document.fullscreenEnabled;
  fullscreen.addEventListener("click", () => {
    const change = document.fullscreenElement
      ? document.exitFullscreen()
      : document.documentElement.requestFullscreen();
    change.catch(() => toast("The browser refused full screen"));
  });
}
