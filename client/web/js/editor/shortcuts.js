// The editor's keyboard shortcuts, and the dialog that lists them.

import { ask } from "../common/dialog.js";
import { byId, el } from "../common/dom.js";
import { closePolygon, toolsFor } from "./tools.js";

/** @import { MapCanvas } from "./canvas/map-canvas.js" */
/** @import { Editor } from "./state.js" */

const COMMAND = /Mac|iP/.test(navigator.platform) ? "⌘" : "Ctrl";

/** @type {Record<string, number[]>} */
const ARROWS = { arrowleft: [-1, 0], arrowright: [1, 0], arrowup: [0, -1], arrowdown: [0, 1] };

const OTHER_SHORTCUTS = [
  ["Save", `${COMMAND} S`],
  ["Undo", `${COMMAND} Z`],
  ["Redo", `${COMMAND} Y`],
  ["Duplicate", `${COMMAND} D`],
  ["Delete", "Del"],
  ["Nudge, or pan", "← ↑ ↓ →"],
  ["Send back, bring forward", "[ ]"],
  ["Remove a corner", "Alt click"],
  ["Cancel, deselect", "Esc"],
  ["Zoom", "+ −"],
  ["Fit the map", "0"],
  ["Pan with any tool", "Space"],
  ["Walk, in the preview", "W A S D"],
];

/** @param {Editor} editor */
export function showShortcuts(editor) {
  const list = (/** @type {string[][]} */ rows) =>
    el(
      "dl",
      { class: "keys" },
      ...rows.flatMap(([what, keys]) => [
        el("dt", {}, what),
        el("dd", {}, ...keys.split(" ").map((key) => el("kbd", {}, key))),
      ]),
    );
  const tools = toolsFor(editor).map(([, { label, key }]) => [label, key]);
  ask(
    "Keyboard shortcuts",
    [el("div", { class: "shortcuts" }, list(tools), list(OTHER_SHORTCUTS))],
    {},
    { cancel: "Close" },
  );
}

/** @type {(editor: Editor, mapCanvas: MapCanvas) => void} */
export function listenToKeys(editor, mapCanvas) {
  window.addEventListener("keydown", (event) => {
    // Password managers send keyboard events that have no key.
    if (!event.key || document.querySelector("dialog[open]")) return;
    // Alt is allowed for brackets, which many layouts type with AltGr or Option. Windows reports AltGr as Ctrl and Alt.
    if (event.altKey && !"[]".includes(event.key)) return;
    const isCommand = event.metaKey || (event.ctrlKey && !event.altKey);
    const action = isCommand ? commandAction(event, editor) : plainAction(event, editor, mapCanvas);
    if (!action) return;
    event.preventDefault();
    // During a drag, the only key that does anything is Escape, which cancels it.
    if (!mapCanvas.dragging) action();
    else if (event.key === "Escape") mapCanvas.cancelDrag();
  });
  window.addEventListener("keyup", ({ key = "" }) => {
    if (key === " ") mapCanvas.panning = false;
    if (key.toLowerCase() in ARROWS && !mapCanvas.dragging) editor.endGesture();
  });
  window.addEventListener("blur", () => (mapCanvas.panning = false));
}

/** @param {KeyboardEvent} event */
const isTyping = ({ target }) =>
  target instanceof Element && target.matches("textarea, input:not([type=range], [type=checkbox], [type=color])");

/**
 * Returns the action of a key pressed with Ctrl or Command, if it has one.
 * @type {(event: KeyboardEvent, editor: Editor) => (() => unknown) | undefined}
 */
function commandAction(event, editor) {
  const key = event.key.toLowerCase();
  if (key === "s") return () => byId("save").click();
  if (isTyping(event)) return;
  const undo = () => (editor.pendingCorners.length > 0 ? dropCorner(editor) : editor.undo());
  return { z: event.shiftKey ? () => editor.redo() : undo, y: () => editor.redo(), d: () => editor.duplicate() }[key];
}

/** @param {Editor} editor */
function dropCorner(editor) {
  editor.pendingCorners = editor.pendingCorners.slice(0, -1);
  editor.select(null);
}

/**
 * Returns the action of a key pressed without Ctrl or Command, if it has one.
 * @type {(event: KeyboardEvent, editor: Editor, mapCanvas: MapCanvas) => (() => unknown) | undefined}
 */
function plainAction(event, editor, mapCanvas) {
  const key = event.key.toLowerCase();
  const elsewhere = isTyping(event) || event.target === byId("preview");
  if (elsewhere) return key === "escape" ? () => byId("map-canvas").focus() : undefined;
  const onCanvas = event.target === byId("map-canvas") || event.target === document.body;
  if (onCanvas && key === " ") return () => (mapCanvas.panning = true);
  if (onCanvas && key in ARROWS) {
    const by = (/** @type {number} */ length) => ARROWS[key].map((sign) => sign * length);
    const moves = editor.selection && editor.selection.kind !== "sector";
    return () => (moves ? editor.nudge(by(event.shiftKey ? 1 : 0.1)) : mapCanvas.moveView((view) => view.pan(by(-60))));
  }
  const isDrawingPolygon = editor.pendingCorners.length > 0;
  if (isDrawingPolygon && key === "enter") return () => closePolygon(editor);
  const tool = toolsFor(editor).find(([, tool]) => tool.key.toLowerCase() === key)?.[0];
  if (tool) return () => editor.useTool(tool);

  const zoom = (/** @type {number} */ factor) => () => mapCanvas.moveView((view) => view.zoom(factor));
  const remove = () => (isDrawingPolygon ? dropCorner(editor) : editor.remove());
  const escape = () =>
    isDrawingPolygon ? editor.useTool(editor.tool) : editor.selection ? editor.select(null) : editor.useTool("select");
  /** @type {Record<string, () => unknown>} */
  const actions = {
    escape,
    delete: remove,
    backspace: remove,
    "[": () => editor.reorder(-1),
    "]": () => editor.reorder(1),
    "+": zoom(1.5),
    "=": zoom(1.5),
    "-": zoom(1 / 1.5),
    0: () => mapCanvas.fit(),
    "?": () => showShortcuts(editor),
  };
  return actions[key];
}
