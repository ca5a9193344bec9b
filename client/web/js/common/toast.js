// Toasts: messages that appear for a few seconds, and for longer if there is more to read.

import { el } from "./dom.js";

const toasts = document.body.appendChild(el("div", { class: "toasts", role: "status" }));

/** @type {(text: string, tone?: "good" | "warn" | "bad") => void} */
export function toast(text, tone = "good") {
  const note = el("p", { class: `notice ${tone}` }, text);
  note.onclick = () => note.remove();
  toasts.append(note);
  setTimeout(() => note.remove(), Math.min(15_000, 2500 + 60 * text.length));
}
