// Saves the map as a new revision or as a copy, and resolves conflicts with other people's saves without losing either.

import { Problem, mapPath, request, url } from "../common/api.js";
import { ask } from "../common/dialog.js";
import { toast } from "../common/toast.js";
import { el } from "../common/dom.js";
import { canonical, getIn, setIn } from "./model/paths.js";
import { readMap } from "./opening.js";

/** @import { Entry } from "../common/api.js" */
/** @import { MapDoc } from "./model/types.js" */
/** @import { Editor } from "./state.js" */

/** @param {Editor} editor */
export async function save(editor) {
  const { origin, dirty } = editor;
  if (origin.kind !== "stored")
    return store(editor, null, origin.kind === "new" ? "Saved to the library." : "Saved as your own copy.");
  if (!dirty) return toast("Nothing has changed.");
  try {
    await store(editor, origin.etag);
  } catch (error) {
    if (error instanceof Problem && error.status === 412) return resolveConflict(editor);
    if (!(error instanceof Problem && error.status === 404)) throw error;
    const message = el("p", { class: "muted" }, "Someone deleted it while you were editing. Your work is still here.");
    if (await ask("This map is gone", [message], { copy: "Save as a new map" }))
      await store(editor, null, "Saved as a new map.");
  }
}

/**
 * Saves on top of the revision that `etag` names. If `etag` is null, it saves a new map.
 * @type {(editor: Editor, etag: string | null, message?: string) => Promise<void>}
 */
async function store(editor, etag, message) {
  const { map, origin } = editor;
  editor.endGesture();
  const body = JSON.stringify(map);
  const response = await (etag === null
    ? request("api/maps?filename=Untitled.json", { method: "POST", body })
    : request(mapPath(origin.id), { method: "PUT", body, headers: { "if-match": etag } }));
  /** @type {Entry} */
  const { id, revision } = await response.json();
  history.replaceState(null, "", url(`edit/${encodeURIComponent(id)}`));
  editor.setOrigin({ id, kind: "stored", revision, etag: response.headers.get("etag") ?? "", map });
  toast(message ?? `Saved as revision ${revision}.`);
}

/** Returns the top-level fields in which two maps differ. @type {(a: MapDoc | null, b: MapDoc) => string[]} */
function differences(a, b) {
  const differs = (/** @type {string} */ field) => canonical(getIn(a, [field])) !== canonical(getIn(b, [field]));
  return Object.keys({ ...a, ...b }).filter(differs);
}

/** @type {(editor: Editor) => Promise<void>} */
async function resolveConflict(editor) {
  const { id, map: base, revision } = editor.origin;
  const theirs = await readMap(id);
  const [myFields, theirFields] = [editor.map, theirs.map].map((map) => differences(base, map));
  const clash = differences(editor.map, theirs.map).some(
    (field) => myFields.includes(field) && theirFields.includes(field),
  );
  const list = (/** @type {string[]} */ fields) =>
    new Intl.ListFormat("en").format(fields).replaceAll("_", " ") || "nothing";
  const content = [
    el("p", {}, `You began from revision ${revision}, and someone has since saved revision ${theirs.revision}.`),
    el("p", { class: "notice" }, `They changed: ${list(theirFields)}.`, el("br"), `You changed: ${list(myFields)}.`),
    el(
      "p",
      { class: "muted" },
      "Nothing is lost either way: a copy leaves theirs as it is, and under a new revision theirs stays in the map’s history.",
    ),
  ];
  const choices = { ...(!clash && { combine: "Combine both" }), copy: "Save as a copy", over: "Save mine on top" };
  const choice = await ask("The map changed while you were editing", content, choices);
  if (choice === "copy") return store(editor, null, "Saved as a copy. Their map is untouched.");
  if (!choice) return;
  if (choice === "combine")
    editor.change(theirFields.reduce((map, field) => setIn(map, [field], getIn(theirs.map, [field])), editor.map));
  editor.setOrigin(theirs);
  return save(editor);
}
