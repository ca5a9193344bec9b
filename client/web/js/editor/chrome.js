// The controls around the canvas: the header, the toolbar, the layer switches and the error banner.

import { report, url } from "../common/api.js";
import { byId, el, fill, sentence } from "../common/dom.js";
import { icon } from "../common/icons.js";
import { MAX_NAME_CHARS } from "../common/limits.js";
import { LISTS } from "./model/items.js";
import { bind, iconButton, live, refresh, showValue } from "./panels/fields.js";
import { save } from "./saving.js";
import { showShortcuts } from "./shortcuts.js";
import { TOOLS, toolsFor } from "./tools.js";

/** @import { Problem } from "../common/api.js" */
/** @import { MapCanvas } from "./canvas/map-canvas.js" */
/** @import { Draft } from "./draft.js" */
/** @import { Ref } from "./model/types.js" */
/** @import { Editor } from "./state.js" */

/** @type {(editor: Editor, draft: Draft) => void} */
export function mountHeader(editor, draft) {
  const name = byId("name", HTMLInputElement);
  const saveButton = byId("save", HTMLButtonElement);
  const play = byId("play", HTMLAnchorElement);
  name.maxLength = MAX_NAME_CHARS;
  const title = bind(editor, ["name"], "");
  showValue(name, title.get).oninput = () => title.set(name.value);
  name.onchange = () => editor.endGesture();
  const undo = iconButton("Undo", "undo", () => editor.undo());
  const redo = iconButton("Redo", "redo", () => editor.redo());
  byId("history").append(
    undo,
    redo,
    iconButton("Keyboard shortcuts", "help", () => showShortcuts(editor)),
  );
  play.prepend(icon("play"));
  saveButton.onclick = async () => {
    if (saveButton.ariaBusy) return;
    saveButton.ariaBusy = "true";
    await save(editor)
      .catch(report)
      .finally(() => (saveButton.ariaBusy = null));
  };

  const update = () => {
    const { origin, dirty, map } = editor;
    const stored = origin.kind === "stored";
    refresh(byId("header"));
    undo.disabled = !editor.canUndo;
    redo.disabled = !editor.canRedo;
    document.title = `${dirty ? "• " : ""}${map.name || "Untitled"} · Raincast`;
    const state = byId("state");
    state.textContent = dirty ? "Unsaved" : stored ? `Revision ${origin.revision}` : "Built in";
    state.classList.toggle("warn", dirty);
    saveButton.textContent = origin.kind === "builtin" ? "Save a copy" : "Save";
    saveButton.classList.toggle("primary", dirty || !stored);
    // Unsaved work is played from its draft, which follows further edits.
    play.href = url(`play/${encodeURIComponent(dirty ? draft.id : origin.id)}`);
  };
  editor.on(["map", "origin"], update);
  update();
  window.addEventListener("beforeunload", (event) => editor.dirty && event.preventDefault());
}

/** @type {(editor: Editor, mapCanvas: MapCanvas) => void} */
export function mountTools(editor, mapCanvas) {
  const buttons = toolsFor(editor).flatMap(([name, tool], index, all) => {
    const attributes = {
      class: "button quiet square",
      "aria-label": tool.label,
      "aria-keyshortcuts": tool.key,
      "data-tip": `${tool.label}  ${tool.key}`,
    };
    const button = el("button", { ...attributes, onclick: () => editor.useTool(name) }, icon(tool.icon));
    live(button, () => (button.ariaPressed = `${editor.tool === name}`));
    return index > 0 && all[index - 1][1].group !== tool.group ? [el("hr"), button] : [button];
  });
  byId("tools").append(...buttons);
  const update = () => {
    refresh(byId("tools"));
    byId("hint").textContent = TOOLS[editor.tool].hint;
  };
  editor.on(["focus"], update);
  update();

  const { layers } = mapCanvas;
  for (const [name, label] of /** @type {const} */ ([
    ["plan", "Plan"],
    ["height", "Height"],
    ["mask", "Rain"],
    ["drops", "Drops"],
  ])) {
    const chip = el(
      "button",
      { class: "chip", "aria-label": `${label} layer`, "aria-pressed": `${layers.shown[name]}` },
      label,
    );
    chip.onclick = () => {
      chip.ariaPressed = `${(layers.shown[name] = !layers.shown[name])}`;
      byId("ramp").hidden = !layers.shown.height;
      layers.refresh();
      mapCanvas.redraw();
    };
    byId("layers").append(chip);
  }
  byId("zoom").append(
    iconButton("Zoom out", "minus", () => mapCanvas.moveView((view) => view.zoom(1 / 1.5))),
    iconButton("Fit the map", "fit", () => mapCanvas.fit()),
    iconButton("Zoom in", "plus", () => mapCanvas.moveView((view) => view.zoom(1.5))),
  );
}

/** Returns the item that a field such as `rain.zones[2].shape` belongs to. @type {(field?: string) => Ref | null} */
function itemOfField(field = "") {
  const [, list, index] = /^([\w.]+)\[(\d+)\]/.exec(field) ?? [];
  const kind = field.startsWith("spawn") ? "spawn" : Object.keys(LISTS).find((kind) => LISTS[kind].join(".") === list);
  return kind ? { kind: /** @type {Ref["kind"]} */ (kind), index: Number(index ?? 0) } : null;
}

/**
 * Shows the server's errors and warnings about the map, with a button that goes to the place of an error.
 * @type {(editor: Editor, draft: Draft, mapCanvas: MapCanvas) => void}
 */
export function mountBanner(editor, draft, mapCanvas) {
  const banner = byId("banner");
  /** @type {(label: string, onclick: () => unknown) => HTMLElement} */
  const action = (label, onclick) => el("button", { class: "button small", onclick }, label);
  const show = (/** @type {Problem} */ { members: { at, field } }) => {
    if (at) mapCanvas.moveView((view) => (view.center = at));
    // After a further edit, the index in `field` may name another item.
    if (editor.map === validatedMap) editor.select(itemOfField(field) ?? editor.selection);
  };
  let validatedMap = editor.map;
  draft.on(() => {
    const { problem, warnings } = draft;
    validatedMap = editor.map;
    banner.hidden = !problem && warnings.length === 0;
    banner.className = `notice banner ${problem ? "bad" : "warn"}`;
    if (!problem) return fill(banner, el("span", {}, warnings.map(sentence).join(" ")));
    if (problem.status === 401)
      return fill(
        banner,
        el("span", {}, "The preview and saving need this server’s token."),
        action("Enter it", () => draft.resend()),
      );
    const { message, field, at } = problem.members;
    const explanation = el("span", {}, message ? sentence(message) : problem.message, field && el("code", {}, field));
    fill(
      banner,
      explanation,
      (at || itemOfField(field)) && action("Show me", () => show(problem)),
      problem.status === 422 && action("Undo", () => editor.undo()),
    );
  });
}
