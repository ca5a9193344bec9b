// The settings panel. Its choices are remembered in this browser.

import { byId, el, showSlider } from "../common/dom.js";
import { recall, remember } from "./storage.js";

/** @import { StreamClient } from "../stream/client.js" */
/** @import { Controls } from "../stream/controls.js" */
/** @import { Priority } from "../stream/protocol.js" */

/** @type {Record<Priority, string>} */
const PRIORITIES = {
  Sharp: "Keeps the full size, with fewer frames.",
  Balanced: "Gives up a little of the size, and then some frames.",
  Smooth: "Keeps every frame, with a smaller picture.",
};

/**
 * @param {StreamClient} stream
 * @param {Controls} controls
 */
export function addSettings(stream, controls) {
  const form = byId("settings", HTMLFormElement);
  const field = (/** @type {string} */ name) => /** @type {HTMLInputElement} */ (form.elements.namedItem(name));
  const saved = recall("localStorage", "settings");
  /** @type {Priority} */
  let priority = Object.hasOwn(PRIORITIES, saved.priority) ? saved.priority : "Balanced";
  // The fields keep whatever was stored within their own limits.
  field("name").value = String(saved.name ?? "").slice(0, field("name").maxLength);
  for (const name of ["fov", "speed"]) if (Number.isFinite(saved[name])) field(name).valueAsNumber = saved[name];
  field("invert").checked = saved.invert === true;

  const buttons = /** @type {Priority[]} */ (Object.keys(PRIORITIES)).map((name) => {
    const choose = () => {
      priority = name;
      change();
    };
    return el("button", { type: "button", onclick: choose }, name);
  });
  byId("priorities").append(...buttons);

  function apply() {
    const fov = field("fov").valueAsNumber;
    const speed = field("speed").valueAsNumber;
    showSlider(field("fov"), fov, `${fov}°`);
    showSlider(field("speed"), speed, `${speed}%`);
    for (const button of buttons) button.ariaPressed = String(button.textContent === priority);
    byId("priority-note").textContent = PRIORITIES[priority];
    stream.setFieldOfView(fov);
    stream.setPriority(priority);
    controls.mouseSpeed = speed / 100;
    controls.invertLook = field("invert").checked;
    return { name: field("name").value, priority, fov, speed, invert: controls.invertLook };
  }

  function change() {
    remember("localStorage", "settings", apply());
  }

  stream.setName(apply().name);
  form.addEventListener("input", change);
  // The others see a name once it is whole, and not letter by letter.
  field("name").addEventListener("change", () => stream.setName(field("name").value));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    stream.canvas.focus();
  });
  byId("respawn").addEventListener("click", () => stream.respawn());
}
