// Form controls that are bound to a value. Using a control sets the value, and `refresh` shows the current value in it.

import { el, fillTrack } from "../../common/dom.js";
import { icon } from "../../common/icons.js";
import { getIn } from "../model/paths.js";

/** @import { Child } from "../../common/dom.js" */
/** @import { IconName } from "../../common/icons.js" */
/** @import { Path } from "../model/types.js" */
/** @import { Editor } from "../state.js" */

/** @typedef {{get(): any, set(value: any): void}} Binding */

/** @type {WeakMap<Element, () => void>} */
const refreshers = new WeakMap();

/**
 * Runs `show` now, and again whenever `refresh` is called on an ancestor of the element.
 * @type {<T extends HTMLElement>(element: T, show: () => void) => T}
 */
export function live(element, show) {
  element.dataset.live = "";
  refreshers.set(element, show);
  show();
  return element;
}

/** @param {Element} root */
export function refresh(root) {
  for (const element of root.querySelectorAll("[data-live]")) refreshers.get(element)?.();
}

/**
 * Binds a value in the map. `fallback` is shown when the map leaves the value out.
 * @type {(editor: Editor, path: Path, fallback?: unknown) => Binding}
 */
export function bind(editor, path, fallback) {
  return { get: () => getIn(editor.map, path) ?? fallback, set: (value) => editor.set(path, value, `${path}`) };
}

/** Binds one component of a vector. @type {(vector: Binding, index: number) => Binding} */
export const component = (vector, index) => ({
  get: () => vector.get()[index],
  set: (value) => vector.set(vector.get().with(index, value)),
});

/**
 * Binds a field of an object other than the map, such as a tool's settings.
 * @type {(object: any, key: string, changed?: () => void) => Binding}
 */
export function setting(object, key, changed) {
  const set = (/** @type {unknown} */ value) => {
    object[key] = value;
    changed?.();
  };
  return { get: () => object[key], set };
}

/**
 * Keeps an input showing the value, except while the user is typing in it.
 * @type {<T extends HTMLInputElement | HTMLTextAreaElement>(input: T, text: () => string) => T}
 */
export function showValue(input, text) {
  let typing = false;
  input.addEventListener("input", () => (typing = true), { capture: true });
  input.addEventListener("blur", () => {
    typing = false;
    input.value = text();
  });
  return live(input, () => {
    if (!typing) input.value = text();
    typing &&= input.type !== "color";
  });
}

/**
 * Creates a number box. It passes on any number, because the server checks ranges and explains what is wrong.
 * @type {(label: string, binding: Binding, step: number) => HTMLInputElement}
 */
function numberInput(label, binding, step) {
  const input = el("input", { type: "number", step: step === 1 ? 1 : "any", "aria-label": label });
  input.oninput = () => {
    if (Number.isFinite(input.valueAsNumber))
      binding.set(step === 1 ? Math.round(input.valueAsNumber) : input.valueAsNumber);
  };
  input.onkeydown = (event) => {
    const sign = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    if (!sign) return;
    event.preventDefault();
    input.value = `${Number((Number(input.value) + sign * step).toFixed(4))}`;
    binding.set(input.valueAsNumber);
  };
  return showValue(input, () => `${Number(Number(binding.get()).toFixed(4))}`);
}

/** @type {(label: string, binding: Binding, step?: number) => HTMLElement} */
export const number = (label, binding, step = 0.1) =>
  el("label", { class: "number" }, el("span", {}, label), numberInput(label, binding, step));

/**
 * Creates a slider over the usual range of a value, with a box that accepts values outside it too.
 * @type {(label: string, binding: Binding, range: [min: number, max: number, step: number],
 *   unit?: string) => HTMLElement}
 */
export function slider(label, binding, [min, max, step], unit) {
  const input = el("input", { type: "range", min, max, step, "aria-label": label });
  input.oninput = () => binding.set(input.valueAsNumber);
  const name = el("span", {}, label, unit && el("small", {}, ` ${unit}`));
  live(input, () => {
    input.value = binding.get();
    fillTrack(input);
  });
  return el("div", { class: "slider" }, name, input, numberInput(label, binding, step));
}

/** @type {(label: string, binding: Binding) => HTMLElement} */
export function color(label, binding) {
  const input = el("input", { type: "color" });
  input.oninput = () => binding.set(input.value);
  return el("label", { class: "color" }, showValue(input, binding.get), label);
}

/** @type {(label: string, binding: Binding) => HTMLElement} */
export function check(label, binding) {
  const input = el("input", { type: "checkbox" });
  input.oninput = () => binding.set(input.checked);
  return el(
    "label",
    { class: "check" },
    live(input, () => (input.checked = Boolean(binding.get()))),
    label,
  );
}

/**
 * Creates a row of buttons of which one is pressed. `choices` maps each value to its label.
 * @type {(label: string, binding: Binding, choices: Record<string, string>) => HTMLElement}
 */
export function segments(label, binding, choices) {
  const buttons = Object.entries(choices).map(([value, text]) => {
    const choice = el("button", { onclick: () => binding.set(value) }, text);
    return live(choice, () => (choice.ariaPressed = `${binding.get() === value}`));
  });
  return el("div", { class: "segments", role: "group", "aria-label": label }, ...buttons);
}

/** @type {(label: string, onclick: () => unknown, glyph?: IconName) => HTMLButtonElement} */
export const button = (label, onclick, glyph) =>
  el("button", { class: "button small", onclick }, glyph && icon(glyph), label);

/** @type {(label: string, glyph: IconName, onclick: () => unknown) => HTMLButtonElement} */
export const iconButton = (label, glyph, onclick) =>
  el("button", { class: "button small quiet square", title: label, "aria-label": label, onclick }, icon(glyph));

/** @type {(...children: Child[]) => HTMLElement} */
export const columns = (...children) => el("div", { class: "columns" }, ...children);

/** @type {(title: string, ...children: Child[]) => HTMLElement} */
export const group = (title, ...children) =>
  el("section", { class: "group", "aria-label": title }, el("h3", { class: "eyebrow" }, title), ...children);

/** @param {string} text */
export const note = (text) => el("p", { class: "note" }, text);
