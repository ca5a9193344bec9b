// Modal dialogs that ask the user a question.

import { el } from "./dom.js";

/** @import { Child } from "./dom.js" */

/**
 * Shows a modal dialog, and resolves to the key of the button that closed it, or to "" for Cancel or Escape.
 * @param {string} title
 * @param {Child[]} content
 * @param {Record<string, string>} choices Each button's label by its key. The first is the default.
 * @param {{cancel?: string, danger?: boolean, check?: (choice: string) => Promise<boolean>}} [options]
 *   If `check` resolves to false for the chosen button, the dialog stays open.
 * @returns {Promise<string>}
 */
export function ask(title, content, choices, { cancel = "Cancel", danger = false, check } = {}) {
  const buttons = Object.entries(choices).map(([value, label], index) =>
    el("button", { value, class: `button ${index > 0 ? "" : danger ? "danger" : "primary"}` }, label),
  );
  const leave = el("button", { type: "button", class: "button quiet", autofocus: danger }, cancel);
  const form = el(
    "form",
    { class: "stack" },
    el("h2", {}, title),
    ...content,
    el("div", { class: "actions" }, leave, ...buttons),
  );
  const dialog = el("dialog", { "aria-label": title }, form);
  leave.onclick = () => dialog.close("");
  form.onsubmit = async (event) => {
    event.preventDefault();
    const choice = event.submitter instanceof HTMLButtonElement ? event.submitter.value : "";
    if (!check || (await check(choice))) dialog.close(choice);
  };
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue);
    };
  });
}
