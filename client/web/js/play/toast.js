// The player's toast, which is a single line of text at the bottom of the picture.

import { Problem } from "../common/api.js";
import { byId } from "../common/dom.js";

let toastTimer = 0;

/** Shows a message briefly, replacing any earlier one. @param {string} text */
export function toast(text) {
  const toast = byId("toast");
  toast.textContent = text;
  toast.classList.add("shown");
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => toast.classList.remove("shown"), 2200);
}

/** Shows a `Problem`. Any other error is a bug, and is thrown again. @param {unknown} error */
export function toastProblem(error) {
  if (!(error instanceof Problem)) throw error;
  toast(error.message);
}
