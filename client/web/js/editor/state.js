// What is being edited: the map and its history, the selection and the tool. Everything else listens here.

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
 * @typedef {{map: MapDoc, selection: Ref | null}} Step
 * @typedef {"map" | "focus" | "origin"} Topic `focus` is the selection or the tool.
 */

const UNDO_STEPS = 200;

export class Editor {
  /** @type {Ref | null} */
  selection = null;
  tool = "select";
  /** What each tool will make next. */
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
  sketch = [];

  /** @type {Step[]} */
  #past = [];
  /** @type {Step[]} */
  #future = [];
  /** Names the gesture that the last step belongs to, until it is sealed. */
  #gesture = "";
  #events = new EventTarget();

  /**
   * @param {MapDoc} map
   * @param {Origin} origin
   */
  constructor(map, origin) {
    this.map = map;
    this.origin = origin;
    /** West, north, east and south. */
    this.bounds = boundsOf(map);
  }

  get dirty() {
    return this.map !== this.origin.map;
  }

  get canUndo() {
    return this.#past.length > 0;
  }

  get canRedo() {
    return this.#future.length > 0;
  }

  /** @type {(topics: Topic[], listener: () => void) => void} */
  on(topics, listener) {
    for (const topic of topics) this.#events.addEventListener(topic, listener);
  }

  /** Changes that name the same `gesture` are one step to undo. @type {(map: MapDoc, gesture?: string, selection?: Ref | null) => void} */
  change(map, gesture = "", selection = this.selection) {
    if (map === this.map) return;
    if (!gesture || gesture !== this.#gesture) this.#past = [...this.#past.slice(1 - UNDO_STEPS), this.#step()];
    [this.#gesture, this.#future] = [gesture, []];
    this.#show({ map, selection });
  }

  /** @type {(path: Path, value: unknown, gesture?: string) => void} */
  set(path, value, gesture) {
    this.change(setIn(this.map, path, value), gesture);
  }

  /** Ends the gesture. */
  seal() {
    this.#gesture = "";
  }

  /** Takes back the gesture in progress, as if it had never begun. */
  cancel() {
    const step = this.#gesture ? this.#past.pop() : undefined;
    this.seal();
    if (step) this.#show(step);
  }

  undo() {
    this.#travel(this.#past, this.#future);
  }

  redo() {
    this.#travel(this.#future, this.#past);
  }

  /** @param {Ref | null} ref */
  select(ref) {
    this.selection = ref;
    this.#emit("focus");
  }

  /** @param {string} tool */
  use(tool) {
    [this.tool, this.sketch] = [tool, []];
    this.select(tool === "select" ? this.selection : null);
  }

  /** @param {Origin} origin */
  stored(origin) {
    this.origin = origin;
    this.#emit("origin");
  }

  /** Appends an item to its list and selects it. @type {(kind: Ref["kind"], item: unknown, gesture?: string) => void} */
  add(kind, item, gesture) {
    const list = getIn(this.map, LISTS[kind]) ?? [];
    this.change(setIn(this.map, LISTS[kind], [...list, item]), gesture, { kind, index: list.length });
  }

  remove() {
    this.#withList((list, { index }) => [list.toSpliced(index, 1), null]);
  }

  duplicate() {
    this.#withList((list, { kind, index }) => [[...list, moved(kind, list[index], [0.5, 0.5])], list.length]);
  }

  /** Moves the selection later in its list, which for zones is nearer the top. @param {number} by */
  reorder(by) {
    this.#withList((list, { index }) => {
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

  /** @param {(list: unknown[], ref: Ref) => [unknown[], number | null]} edit Gives the list, and the index to select. */
  #withList(edit) {
    const ref = this.selection;
    if (!ref || ref.kind === "spawn" || ref.kind === "sector") return;
    const [list, index] = edit(getIn(this.map, LISTS[ref.kind]), ref);
    this.change(setIn(this.map, LISTS[ref.kind], list), "", index === null ? null : { ...ref, index });
  }

  /** @type {(from: Step[], to: Step[]) => void} */
  #travel(from, to) {
    const step = from.pop();
    if (!step) return;
    to.push(this.#step());
    this.seal();
    this.#show(step);
  }

  #step() {
    return { map: this.map, selection: this.selection };
  }

  /** @param {Step} step */
  #show({ map, selection }) {
    // No tool moves a sector's walls.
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
