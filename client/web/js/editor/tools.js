// The editor's tools, and what a press and a drag on the canvas do with each.

import { adding, box, commonGround, erasing, paint, stroke } from "./model/cells.js";
import { distance, heading, heightsAt, sectorAt, shifted, roundCoordinate, yawOf } from "./model/geometry.js";
import { itemAt, moved, pathOf, radiusTo, rectangleBetween } from "./model/items.js";
import { getIn } from "./model/paths.js";
import { textureSize } from "./panels/palette.js";

/** @import { IconName } from "../common/icons.js" */
/** @import { Part } from "./model/cells.js" */
/** @import { Point, PropShape, Spawn, ZoneShape } from "./model/types.js" */
/** @import { Editor } from "./state.js" */

/**
 * @typedef {object} Press The state of the pointer on the canvas.
 * @property {Point} at Its map position, snapped to a step that suits the zoom, or with Shift to half cells.
 * @property {Point} exact Its map position without snapping.
 * @property {number} hitRadius How near an item must be to count as hit, in map units.
 * @property {boolean} alternate Whether the right button or Alt is down, which erases or removes.
 *
 * @typedef {((press: Press) => void) | "pan" | void} Drag What the pointer does until it is released.
 * @typedef {{editor: Editor, camera: {pose: Spawn | null, moveTo(place: Spawn): void}}} ToolContext
 *
 * @typedef {object} Tool
 * @property {string} label
 * @property {string} key The keyboard shortcut.
 * @property {IconName} icon
 * @property {number} group The toolbar draws a line between groups.
 * @property {string} hint
 * @property {"grid" | "sectors"} [only] The kind of map that the tool is limited to.
 * @property {(context: ToolContext, press: Press) => Drag} press
 */

/** The gesture that all changes during one drag belong to, which makes them one undo step. */
export const DRAG = "drag";

/** @type {Tool["press"]} */
function select({ editor }, start) {
  const { map, selection } = editor;
  const ref = itemAt(map, start.exact, start.hitRadius);
  if (ref || selection) editor.select(ref);
  if (!ref) return "pan";
  const item = getIn(map, pathOf(ref));
  return ({ at }) => editor.set(pathOf(ref), moved(ref.kind, item, [at[0] - start.at[0], at[1] - start.at[1]]), DRAG);
}

/**
 * Makes a tool that drags out a rain zone. The zone is added on the first movement, so a mere click adds nothing.
 * @type {(shape: (from: Point, to: Point) => ZoneShape) => Tool["press"]}
 */
const dragZone =
  (shape) =>
  ({ editor }, start) => {
    editor.select(null);
    return ({ at }) => {
      const zone = { shape: shape(start.at, at), intensity: editor.settings.intensity };
      if (editor.selection) editor.set(pathOf(editor.selection), zone, DRAG);
      else editor.add("zone", zone, DRAG);
    };
  };

/** @type {Tool["press"]} */
function polygon({ editor }, { at, exact, hitRadius }) {
  const { pendingCorners } = editor;
  // A click on the first corner closes the polygon. So does a double click, whose second click lands on the last
  // corner.
  if (
    pendingCorners.length > 0 &&
    [pendingCorners[0], pendingCorners[pendingCorners.length - 1]].some((corner) => distance(corner, exact) < hitRadius)
  ) {
    return closePolygon(editor);
  }
  editor.pendingCorners = [...pendingCorners, at];
  editor.select(null);
}

/** @param {Editor} editor */
export function closePolygon(editor) {
  const points = editor.pendingCorners;
  if (points.length < 3) return;
  editor.pendingCorners = [];
  editor.add("zone", { shape: { polygon: { points } }, intensity: editor.settings.intensity });
}

/**
 * Makes a tool that paints one part of the cells. With null it makes the eraser.
 * @type {(part: Part | null) => Tool["press"]}
 */
const brush =
  (part) =>
  ({ editor }, start) => {
    const {
      settings,
      map: { grid: before },
    } = editor;
    if (!before) return;
    const ground = commonGround(before);
    const erased = part ?? /** @type {Part | "all"} */ (settings.erase);
    const change = part && !start.alternate ? adding(part, settings[part], ground) : erasing(erased, ground);
    let last = start.exact;
    const draw = (/** @type {Press} */ { exact }) => {
      const grid =
        settings.stroke === "brush"
          ? paint(editor.map.grid ?? before, stroke(last, exact, settings.size), change)
          : paint(before, box(before, start.exact, exact, settings.stroke === "fill"), change);
      editor.set(["grid"], grid, DRAG);
      last = exact;
    };
    draw(start);
    return draw;
  };

/** @type {Tool["press"]} */
function light({ editor }, { at }) {
  const { floor, ceiling } = heightsAt(editor.map, at);
  const position = [...at, roundCoordinate(Math.min(floor + 0.9, floor + 0.85 * (ceiling - floor)))];
  const { kind, color } = editor.settings.light;
  const lamp = { kind, position, color, intensity: kind === "spot" ? 3 : 1.5, range: 6 };
  editor.add("light", lamp, DRAG);
  const path = ["lights", editor.selection?.index ?? 0];
  return ({ at: to }) => {
    const aimed =
      kind === "spot"
        ? { direction: [roundCoordinate(to[0] - at[0]), roundCoordinate(to[1] - at[1]), -1] }
        : { range: radiusTo(at, to) };
    editor.set(path, { ...lamp, ...aimed }, DRAG);
  };
}

/** @type {Tool["press"]} */
function prop({ editor }, { at }) {
  const { shape: name, sprite, texture } = editor.settings.prop;
  const { floor } = heightsAt(editor.map, at);
  const over = (/** @type {number} */ height) => [...at, roundCoordinate(floor + height)];
  const side = (/** @type {Point} */ to) => [roundCoordinate(to[0] - at[0]), roundCoordinate(to[1] - at[1]), 0];
  /**
   * Each function returns its shape as a drag from `at` to `to` sizes it.
   * @type {Record<string, (to: Point) => PropShape>}
   */
  const shapes = {
    sprite: () => ({ sprite: { base: over(0), size: textureSize(editor.map, sprite) } }),
    sphere: (to) => ({ sphere: { center: over(radiusTo(at, to)), radius: radiusTo(at, to) } }),
    post: (to) => ({ post: { base: over(0), radius: radiusTo(at, to), height: 1 } }),
    panel: (to) => ({ rectangle: { corner: over(0.625), right: side(to), down: [0, 0, -0.625] } }),
    awning: (to) => ({
      rectangle: {
        corner: over(0.9),
        right: side(to),
        down: [...heading(yawOf(at, to) + 90).map(roundCoordinate), -0.1],
      },
    }),
  };
  const first = shifted(at, [{ sphere: 0.25, post: 0.1 }[name] ?? 1, 0]);
  editor.add(
    "prop",
    { shape: shapes[name](first), texture: name === "sprite" ? sprite : texture, solid: name !== "awning" },
    DRAG,
  );
  const path = ["props", editor.selection?.index ?? 0, "shape"];
  return ({ at: to }) => void (distance(at, to) > 0.05 && editor.set(path, shapes[name](to), DRAG));
}

/**
 * Places something with `put`, and returns a drag that turns it to face the pointer.
 * @type {(at: Point, yaw: number, put: (place: Spawn) => void) => Drag}
 */
function placeAndTurn(at, yaw, put) {
  put({ x: at[0], y: at[1], yaw });
  return ({ exact }) => put({ x: at[0], y: at[1], yaw: Math.round(yawOf(at, exact)) });
}

/** @type {Tool["press"]} */
function spawn({ editor }, { at }) {
  editor.select({ kind: "spawn", index: 0 });
  return placeAndTurn(at, editor.map.spawn.yaw, (place) => editor.set(["spawn"], place, DRAG));
}

/** @type {Tool["press"]} */
const moveCamera = ({ camera }, { exact }) =>
  placeAndTurn(exact, camera.pose?.yaw ?? 0, (place) => camera.moveTo(place));

/** @type {Tool["press"]} */
function sector({ editor }, { exact }) {
  const index = sectorAt(editor.map, exact);
  editor.select(index < 0 ? null : { kind: "sector", index });
  return "pan";
}

const PAINT_HINT = "Drag to paint. The right button erases.";
const circle = dragZone((center, rim) => ({ circle: { center, radius: radiusTo(center, rim) } }));

/**
 * Each row is a tool's name, label, key, group, hint, press handler and kind of map.
 * @type {[string, string, string, number, string, Tool["press"], Tool["only"]?][]}
 */
const TABLE = [
  [
    "select",
    "Select",
    "V",
    0,
    "Drag something to move it, or a handle to reshape it. Double-click to look from there.",
    select,
  ],
  ["hand", "Pan", "H", 0, "Drag to pan; scroll or pinch to zoom. Space does this from any tool.", () => "pan"],
  ["camera", "Camera", "K", 0, "Click to move the preview’s camera, and drag to turn it.", moveCamera],
  ["circle", "Rain circle", "C", 1, "Drag from the centre outwards. Shift snaps to half cells.", circle],
  [
    "rectangle",
    "Rain rectangle",
    "R",
    1,
    "Drag from corner to corner. Shift snaps to half cells.",
    dragZone(rectangleBetween),
  ],
  [
    "polygon",
    "Rain polygon",
    "P",
    1,
    "Click each corner. Click the first again, or press Enter, to close it.",
    polygon,
  ],
  ["wall", "Walls", "W", 2, PAINT_HINT, brush("wall"), "grid"],
  ["floor", "Floors", "F", 2, PAINT_HINT, brush("floor"), "grid"],
  [
    "roof",
    "Roofs",
    "O",
    2,
    "Drag to roof the ground over; it shows as hatching. The right button erases.",
    brush("roof"),
    "grid",
  ],
  ["door", "Doors", "D", 2, "Click a wall or a gap to make it a door. The right button erases.", brush("door"), "grid"],
  ["eraser", "Eraser", "E", 2, "Drag to erase.", brush(null), "grid"],
  ["sector", "Sector", "G", 2, "Click a sector to change its heights, textures and sky.", sector, "sectors"],
  ["light", "Light", "L", 3, "Click to place a light. Drag to set its range, or to aim a spot.", light],
  ["prop", "Prop", "B", 3, "Click to place a prop, or drag to size it.", prop],
  ["spawn", "Spawn", "S", 3, "Click where players start, and drag the way they face.", spawn],
];

/** The tools by name. A tool's name is also the name of its icon. @type {Record<string, Tool>} */
export const TOOLS = Object.fromEntries(
  TABLE.map(([name, label, key, group, hint, press, only]) => [
    name,
    { label, key, group, hint, press, only, icon: /** @type {IconName} */ (name) },
  ]),
);

/** Returns the tools that apply to the map's kind of geometry. @param {Editor} editor */
export const toolsFor = ({ map }) => Object.entries(TOOLS).filter(([, { only }]) => !only || map[only]);
