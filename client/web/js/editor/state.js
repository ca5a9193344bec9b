// The editor's state: the map, its undo history, the selection and the tool. The other modules listen to its events.

import { boundsOf } from "./model/geometry.js";
import { LISTS, moved, pathOf } from "./model/items.js";
import { getIn, setIn } from "./model/paths.js";

/** @import { MapDoc, Path, Point, Ref } from "./model/types.js" */

/**
 * @typedef {object} Origin Where the map is stored, and what was there when it was last read or saved.
 * @property {string} id
 * @property {"builtin" | "stored" | "new"} kind
 * @property {number} revision
 * @property {string} etag
 * @property {MapDoc | null} map
 *
 * @typedef {{map: MapDoc, selection: Ref | null}} Snapshot
 * @typedef {"map" | "focus" | "origin"} Topic A `focus` event means that the selection or the tool has changed.
 */

/** The most steps that can be undone. Each holds a map, so this bounds the history's memory. */
const UNDO_STEPS = 200;

export class Editor {
  /** @type {Ref | null} */
  selection = null;
  tool = "select";
  /** The settings with which each tool creates its next item. */
  settings = {
    intensity: 255,
    stroke: "brush",
    size: 1,
    erase: "all",
    wall: { texture: "brick", height: 1 },
    floor: { texture: "paving", height: 0 },
    roof: { texture: "wood", height: 1 },
    door: { texture: "door", height: 1 },
    light: { kind: "point", color: "#ffc27a" },
    prop: { shape: "sprite", sprite: "plant", texture: "stone" },
  };
  /** The corners of a polygon that is still being drawn. @type {Point[]} */
  pendingCorners = [];

  /** @type {Snapshot[]} */
  #undoStack = [];
  /** @type {Snapshot[]} */
  #redoStack = [];
  /** The name of the gesture, such as a drag, that is in progress. Its changes are merged into one undo step. */
  #gesture = "";
  #events = new EventTarget();

  /**
   * @param {MapDoc} map
   * @param {Origin} origin
   */
  constructor(map, origin) {
    this.map = map;
    this.origin = origin;
    /** The map's bounding box, as west, north, east and south. */
    this.bounds = boundsOf(map);
  }

  get dirty() {
    return this.map !== this.origin.map;
  }

  get canUndo() {
    return this.#undoStack.length > 0;
  }

  get canRedo() {
    return this.#redoStack.length > 0;
  }

  /** @type {(topics: Topic[], listener: () => void) => void} */
  on(topics, listener) {
    for (const topic of topics) this.#events.addEventListener(topic, listener);
  }

  /**
   * Replaces the map. Consecutive changes that name the same `gesture` make one undo step.
   * @type {(map: MapDoc, gesture?: string, selection?: Ref | null) => void}
   */
  change(map, gesture = "", selection = this.selection) {
    if (map === this.map) return;
    if (!gesture || gesture !== this.#gesture)
      this.#undoStack = [...this.#undoStack.slice(1 - UNDO_STEPS), this.#snapshot()];
    this.#gesture = gesture;
    this.#redoStack = [];
    this.#apply({ map, selection });
  }

  /** @type {(path: Path, value: unknown, gesture?: string) => void} */
  set(path, value, gesture) {
    this.change(setIn(this.map, path, value), gesture);
  }

  /** Ends the gesture in progress, so that the next change starts a new undo step. */
  endGesture() {
    this.#gesture = "";
  }

  /** Reverts the gesture in progress, and leaves no undo step for it. */
  cancel() {
    const snapshot = this.#gesture ? this.#undoStack.pop() : undefined;
    this.endGesture();
    if (snapshot) this.#apply(snapshot);
  }

  undo() {
    this.#moveInHistory(this.#undoStack, this.#redoStack);
  }

  redo() {
    this.#moveInHistory(this.#redoStack, this.#undoStack);
  }

  /** @param {Ref | null} ref */
  select(ref) {
    this.selection = ref;
    this.#emit("focus");
  }

  /** @param {string} tool */
  useTool(tool) {
    this.tool = tool;
    this.pendingCorners = [];
    this.select(tool === "select" ? this.selection : null);
  }

  /** Records where the map is now stored, as after a save. @param {Origin} origin */
  setOrigin(origin) {
    this.origin = origin;
    this.#emit("origin");
  }

  /**
   * Appends an item to its list and selects it.
   * @type {(kind: Ref["kind"], item: unknown, gesture?: string) => void}
   */
  add(kind, item, gesture) {
    const list = getIn(this.map, LISTS[kind]) ?? [];
    this.change(setIn(this.map, LISTS[kind], [...list, item]), gesture, { kind, index: list.length });
  }

  remove() {
    this.#editSelectedList((list, { index }) => [list.toSpliced(index, 1), null]);
  }

  duplicate() {
    this.#editSelectedList((list, { kind, index }) => [[...list, moved(kind, list[index], [0.5, 0.5])], list.length]);
  }

  /**
   * Moves the selected item `by` places in its list. A later zone is painted over an earlier one.
   * @param {number} by
   */
  reorder(by) {
    this.#editSelectedList((list, { index }) => {
      const other = index + by;
      return other in list ? [list.with(index, list[other]).with(other, list[index]), other] : [list, index];
    });
  }

  /** @param {Point} by */
  nudge(by) {
    if (!this.selection) return;
    const path = pathOf(this.selection);
    this.set(path, moved(this.selection.kind, getIn(this.map, path), by), `nudge ${path}`);
  }

  /**
   * Edits the list that holds the selected item. `edit` returns the new list, and the index to select in it.
   * @param {(list: unknown[], ref: Ref) => [unknown[], number | null]} edit
   */
  #editSelectedList(edit) {
    const ref = this.selection;
    if (!ref || ref.kind === "spawn" || ref.kind === "sector") return;
    const [list, index] = edit(getIn(this.map, LISTS[ref.kind]), ref);
    this.change(setIn(this.map, LISTS[ref.kind], list), "", index === null ? null : { ...ref, index });
  }

  /** @type {(from: Snapshot[], to: Snapshot[]) => void} */
  #moveInHistory(from, to) {
    const snapshot = from.pop();
    if (!snapshot) return;
    to.push(this.#snapshot());
    this.endGesture();
    this.#apply(snapshot);
  }

  #snapshot() {
    return { map: this.map, selection: this.selection };
  }

  /** @param {Snapshot} snapshot */
  #apply({ map, selection }) {
    // No tool moves a sector's walls, so only a grid's bounds can change.
    if (map.grid || this.map.grid) this.bounds = boundsOf(map);
    this.map = map;
    this.selection = selection && getIn(map, pathOf(selection)) ? selection : null;
    this.#emit("map");
  }

  /** @param {Topic} topic */
  #emit(topic) {
    this.#events.dispatchEvent(new Event(topic));
  }
}
