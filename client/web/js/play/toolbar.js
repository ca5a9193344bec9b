// The buttons at the top right, their shortcuts, and the panels they open.

import { isForeign, isGameKey } from "../stream/controls.js";
import { byId, saveFile } from "../common/dom.js";
import { toast } from "./toast.js";

/** @import { StreamClient } from "../stream/client.js" */

/** @param {StreamClient} stream */
export function addToolbar(stream) {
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

  // Shortcuts are matched by letter, because that is how people remember them. Movement keys are matched by position,
  // and win if a key is both.
  addEventListener("keydown", (event) => {
    if (event.key === "Escape") return open();
    if (event.repeat || event.key?.length !== 1 || isForeign(event) || isGameKey(event.code)) return;
    const key = event.key.toLowerCase();
    const button = buttons.find((button) => button.dataset.key?.includes(key) && button.offsetParent);
    // Firefox can be set to search the page for whatever is typed, which this prevents.
    if (button) event.preventDefault();
    button?.click();
  });

  byId("screenshot").addEventListener("click", () => saveScreenshot(stream));

  const fullscreen = byId("fullscreen");
  fullscreen.hidden = !document.fullscreenEnabled;
  fullscreen.addEventListener("click", () => {
    const change = document.fullscreenElement
      ? document.exitFullscreen()
      : document.documentElement.requestFullscreen();
    change.catch(() => toast("The browser refused full screen"));
  });
}

/** @param {StreamClient} stream */
function saveScreenshot({ canvas, welcome }) {
  canvas.toBlob((png) => {
    if (!png || !welcome) return;
    saveFile(png, `${welcome.map}-${new Date().toISOString().slice(0, 19).replace(/[T:]/g, "-")}.png`);
    toast("Screenshot saved");
  });
}
