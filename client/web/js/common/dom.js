// Helpers for building pages. They create text nodes and never parse markup, so a user's text cannot become HTML.

/** @typedef {Node | string | null | undefined | false} Child */

/**
 * Creates an element. Attributes named `on…` become listeners, and those that are false or undefined are left out.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | number | boolean | undefined | ((event: any) => unknown)>} [attributes]
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function el(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value !== false && value !== undefined) element.setAttribute(name, value === true ? "" : `${value}`);
  }
  fill(element, ...children);
  return element;
}

/** @type {(parent: Element, ...children: Child[]) => void} */
export function fill(parent, ...children) {
  parent.replaceChildren(...children.flatMap((child) => (child ? [child] : [])));
}

/**
 * Returns an element that the page's HTML must have, and throws if it is missing or of another type.
 * @template {Element} [Kind=HTMLElement]
 * @param {string} id
 * @param {new () => Kind} [kind]
 * @returns {Kind}
 */
export function byId(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof (kind ?? HTMLElement))) throw new Error(`the page has no #${id}`);
  return /** @type {Kind} */ (/** @type {Element} */ (element));
}

/**
 * Wraps a control in a label that shows its name above it.
 * @type {(label: string, control: HTMLElement) => HTMLElement}
 */
export const field = (label, control) => el("label", { class: "field" }, el("span", {}, label), control);

/** Colours a slider's track up to its thumb, which CSS alone cannot do. @param {HTMLInputElement} slider */
export function fillTrack(slider) {
  const [min, max] = [Number(slider.min), Number(slider.max)];
  const along = (/** @type {number} */ value) => `${(100 * (value - min)) / (max - min)}%`;
  // If the range includes negative values, the colour starts at zero rather than at the left end.
  const ends = [Math.max(min, 0), slider.valueAsNumber];
  slider.style.setProperty("--from", along(Math.min(...ends)));
  slider.style.setProperty("--to", along(Math.max(...ends)));
}

/**
 * Shows what a slider stands for, both beside it and to a screen reader. That need not be its position.
 * @type {(slider: HTMLInputElement, value: number, text: string) => void}
 */
export function showSlider(slider, value, text) {
  fillTrack(slider);
  slider.setAttribute("aria-valuenow", String(value));
  slider.setAttribute("aria-valuetext", text);
  const output = slider.parentElement?.querySelector("output");
  if (output) output.value = text;
}

/** Returns the id at the end of this page's path. */
export function pageId() {
  const name = location.pathname.slice(location.pathname.lastIndexOf("/") + 1);
  try {
    return decodeURIComponent(name);
  } catch {
    return name;
  }
}

/** @type {(blob: Blob, name: string) => void} */
export function saveFile(blob, name) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * Opens the file picker, and resolves to the chosen file or to undefined.
 * @type {(accept: string) => Promise<File | undefined>}
 */
export function pickFile(accept) {
  return new Promise((resolve) => {
    const done = () => {
      resolve(input.files?.[0]);
      input.remove();
    };
    // Safari may forget an input that is not in the page while its picker is open.
    const input = el("input", { type: "file", accept, hidden: true, onchange: done, oncancel: done });
    document.body.appendChild(input).click();
  });
}

/**
 * Adds a capital and a full stop to a message from the server, which is written to follow "error: ".
 * @param {string} text
 */
export function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1) + (/[.!?…]$/.test(text) ? "" : ".");
}

/** @type {(count: number, thing: string) => string} */
export function counted(count, thing) {
  return `${count.toLocaleString("en")} ${thing}${count === 1 ? "" : "s"}`;
}
