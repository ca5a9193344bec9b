// Opens the editor on a map from the server, on a backup of unsaved work, or on a new map.

import { Problem, mapPath, request } from "../common/api.js";
import { ask } from "../common/dialog.js";
import { toast } from "../common/toast.js";
import { el, field } from "../common/dom.js";
import { MAX_GRID_SIDE, MAX_NAME_CHARS } from "../common/limits.js";
import { findBackup, keepBackup } from "./backup.js";
import { newMap } from "./model/presets.js";
import { Editor } from "./state.js";

/** @import { Entry } from "../common/api.js" */
/** @import { MapDoc } from "./model/types.js" */
/** @import { Origin } from "./state.js" */

/** The origin of a map that has never been saved. @type {Origin} */
const UNSAVED_ORIGIN = { id: "new", kind: "new", revision: 0, etag: "", map: null };

/**
 * Fetches a revision of a map, which is the newest by default.
 * @type {(id: string, revision?: number) => Promise<Origin & {map: MapDoc}>}
 */
export async function readMap(id, revision) {
  /** @type {Entry} */
  const entry = await (await request(mapPath(id, `/summary${revision ? `?revision=${revision}` : ""}`))).json();
  const response = await request(mapPath(id, `?revision=${entry.revision}`));
  const kind = entry.kind === "stored" ? "stored" : "builtin";
  return { id, kind, revision: entry.revision, etag: response.headers.get("etag") ?? "", map: await response.json() };
}

/**
 * Returns an editor for the map with this id, or null if the user cancels the dialog for a new map.
 * @param {string} id
 */
export async function openEditor(id) {
  const backup = await findBackup(id);
  /** @type {Origin} */
  let origin = UNSAVED_ORIGIN;
  try {
    // Unsaved work continues from the revision that it began with, so that saving it detects any newer revision.
    if (id !== UNSAVED_ORIGIN.id) origin = await readMap(id, backup?.origin.revision);
  } catch (error) {
    if (!(backup && error instanceof Problem && error.status === 404)) throw error;
    origin = backup.origin;
  }
  const map = origin.map ?? backup?.map ?? (await askForNewMap());
  if (!map) return null;
  const editor = new Editor(map, origin);
  if (backup) {
    editor.change(backup.map);
    toast(`Your unsaved work is back.${editor.canUndo ? " Undo returns to the saved map." : ""}`);
  }
  keepBackup(editor, backup);
  return editor;
}

export async function askForNewMap() {
  const name = el("input", {
    value: "Untitled",
    required: true,
    maxlength: MAX_NAME_CHARS,
    onfocus: (event) => event.target.select(),
  });
  const [width, height] = [24, 16].map((value) =>
    el("input", { type: "number", value, min: 3, max: MAX_GRID_SIDE, required: true }),
  );
  const walled = el("input", { type: "checkbox", checked: true });
  const content = [
    field("Name", name),
    el("div", { class: "columns" }, field("Cells across", width), field("Cells down", height)),
    el("label", { class: "check" }, walled, "A wall around the edge"),
  ];
  const chosen = await ask("A new map", content, { go: "Start drawing" });
  return chosen ? newMap(name.value, width.valueAsNumber, height.valueAsNumber, walled.checked) : null;
}
