// A line at the foot of the picture.

import { byId } from "../common/dom.js";

let toastTimer = 0;

/** Says something for a moment. @param {string} text */
export function toast(text) {
  const toast = byId("toast");
  toast.textContent = text;
  toast.classList.add("shown");
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => toast.classList.remove("shown"), 2200);
}
