// The panel with the settings of the selected item.

import { el, field } from "../../common/dom.js";
import { heading, roundCoordinate, yawOf } from "../model/geometry.js";
import { anchorPath, pathOf, shapeName } from "../model/items.js";
import { getIn } from "../model/paths.js";
import { bind, check, color, columns, iconButton, number, component, segments, showValue, slider } from "./fields.js";
import { textureField } from "./palette.js";

/** @import { Child } from "../../common/dom.js" */
/** @import { Light, Path, Point, Prop, Ref, Sector, Zone } from "../model/types.js" */
/** @import { Editor } from "../state.js" */
/** @import { Binding } from "./fields.js" */

/** @typedef {(path: Path, fallback?: unknown) => Binding} BindField Binds a field of the selected item. */

/** @type {Record<string, string>} */
const NAMES = { point: "Point light", spot: "Spot light" };

/**
 * Returns an item's title. The sidebar also relies on it to differ between items that need different controls.
 * @type {(ref: Ref, item: any) => string}
 */
export function titleOf({ kind, index }, item) {
  if (kind === "light") return item.kind === "directional" ? "Sun" : `${NAMES[item.kind]} ${index + 1}`;
  const name = kind === "zone" || kind === "prop" ? shapeName(item.shape) : kind;
  const title = name[0].toUpperCase() + name.slice(1);
  return kind === "sector" ? `${title} ${index}` : kind === "zone" ? `${title} ${index + 1}` : title;
}

/** @type {(editor: Editor, ref: Ref) => Child[]} */
export function itemPanel(editor, ref) {
  const item = getIn(editor.map, pathOf(ref));
  /** @type {BindField} */
  const bindField = (path, fallback) => bind(editor, [...pathOf(ref), ...path], fallback);
  const listed = ref.kind !== "spawn" && ref.kind !== "sector";
  const head = el(
    "header",
    {},
    el("h2", {}, titleOf(ref, item)),
    ref.kind === "zone" && iconButton("Send back", "down", () => editor.reorder(-1)),
    ref.kind === "zone" && iconButton("Bring forward", "up", () => editor.reorder(1)),
    listed && iconButton("Duplicate", "copy", () => editor.duplicate()),
    listed && iconButton("Delete", "trash", () => editor.remove()),
    iconButton("Deselect", "close", () => editor.select(null)),
  );
  const fields = { zone, light, prop, sector, spawn }[ref.kind];
  return [head, ...fields(bindField, item, editor)];
}

/** @type {(vector: Binding, labels: string[]) => HTMLElement[]} */
const numbers = (vector, labels) => labels.map((label, index) => number(label, component(vector, index)));

/** @type {(bindField: BindField, zone: Zone) => Child[]} */
function zone(bindField, { shape }) {
  const of = (/** @type {string} */ key) => bindField(["shape", shapeName(shape), key]);
  return [
    slider("Intensity", bindField(["intensity"]), [0, 255, 1]),
    shape.circle && columns(...numbers(of("center"), ["X", "Y"]), number("Radius", of("radius"))),
    shape.rectangle && columns(...numbers(of("min"), ["West", "North"]), ...numbers(of("max"), ["East", "South"])),
    shape.polygon && corners(of("points")),
  ];
}

/** @param {Binding} points */
function corners(points) {
  const box = el("textarea", { rows: 4, class: "mono", spellcheck: "false" });
  box.oninput = () => {
    const typed = box.value
      .trim()
      .split(/\s*\n\s*/)
      .map((line) => line.split(/[\s,;]+/).map(parseFloat));
    const valid = typed.length >= 3 && typed.every((point) => point.length === 2 && point.every(Number.isFinite));
    box.ariaInvalid = `${!valid}`;
    if (valid) points.set(typed);
  };
  box.onblur = () => (box.ariaInvalid = null);
  const text = () =>
    points
      .get()
      .map((/** @type {Point} */ point) => point.join(", "))
      .join("\n");
  return field("Corners, one “x, y” a line", showValue(box, text));
}

/**
 * Creates two sliders that edit a direction vector, as a heading and as a tilt up from straight down.
 * @param {Binding} direction
 */
function directionSliders(direction) {
  /** A vector that points straight down has no heading, so the slider keeps the last one. */
  let lastYaw = 0;
  const angles = () => {
    const [x, y, z] = direction.get();
    if (Math.hypot(x, y) > 1e-4) lastYaw = Math.round(yawOf([0, 0], [x, y]));
    return [lastYaw, Math.round(yawOf([0, 0], [-z, Math.hypot(x, y)]))];
  };
  const set = (/** @type {number[]} */ [yaw, tilt]) => {
    const [down, out] = heading(tilt);
    lastYaw = yaw;
    direction.set([...heading(yaw, out), -down].map(roundCoordinate));
  };
  return [
    slider("Heading", component({ get: angles, set }, 0), [0, 359, 1], "°"),
    slider("Tilt", component({ get: angles, set }, 1), [0, 180, 1], "°"),
  ];
}

/** @type {(bindField: BindField, light: Light) => Child[]} */
function light(bindField, { kind }) {
  const cone = bindField(["cone"], [50, 65]);
  // The sliders edit the outer angle and the ratio of the inner angle to it, so the inner cone never exceeds the outer.
  const width = {
    get: () => cone.get()[1],
    set: (/** @type {number} */ outer) =>
      cone.set([roundCoordinate(outer * (cone.get()[0] / cone.get()[1] || 0)), outer]),
  };
  const soft = {
    get: () => roundCoordinate(1 - (cone.get()[0] / cone.get()[1] || 0)),
    set: (/** @type {number} */ softness) => cone.set([roundCoordinate((1 - softness) * width.get()), width.get()]),
  };
  const lamp = kind !== "directional";
  return [
    columns(
      lamp && segments("Kind", bindField(["kind"]), { point: "Point", spot: "Spot" }),
      color("Colour", bindField(["color"], "#ffffff")),
    ),
    slider("Intensity", bindField(["intensity"], 1), [0, lamp ? 10 : 3, 0.05]),
    lamp && slider("Range", bindField(["range"], 6), [0.5, 20, 0.1]),
    ...(kind === "spot" ? [slider("Cone", width, [5, 170, 1], "°"), slider("Soft edge", soft, [0, 1, 0.01])] : []),
    ...(kind === "point" ? [] : directionSliders(bindField(["direction"], [0, 0, -1]))),
    lamp && columns(...numbers(bindField(["position"]), ["X", "Y", "Z"])),
  ];
}

/** @type {(bindField: BindField, prop: Prop, editor: Editor) => Child[]} */
function prop(bindField, item, editor) {
  const { shape } = item;
  const of = (/** @type {string} */ key) => bindField(["shape", shapeName(shape), key]);
  const edge = (/** @type {string} */ name) =>
    columns(
      ...numbers(
        of(name.toLowerCase()),
        ["x", "y", "z"].map((axis) => `${name} ${axis}`),
      ),
    );
  return [
    columns(textureField(editor, "Prop", bindField(["texture"])), check("Stops players", bindField(["solid"]))),
    columns(...numbers(bindField(anchorPath(item)), ["X", "Y", "Z"])),
    (shape.sphere ?? shape.post) &&
      columns(number("Radius", of("radius"), 0.05), shape.post && number("Height", of("height"))),
    shape.sprite && columns(...numbers(of("size"), ["Width", "Height"])),
    ...(shape.rectangle ? [edge("Right"), edge("Down")] : []),
  ];
}

/** @type {(bindField: BindField, sector: Sector, editor: Editor) => Child[]} */
function sector(bindField, _, editor) {
  const sectorBinding = bindField([]);
  const walls = {
    get: () => {
      const own = sectorBinding
        .get()
        .walls.find((/** @type {Sector["walls"][0]} */ wall) => wall.portal === undefined)?.middle;
      return own?.texture ?? own ?? sectorBinding.get().wall_texture ?? "brick";
    },
    // Textures on single walls would hide the sector's new one, so they are removed. A portal's `middle` is a fence
    // rather than a wall, so it is kept.
    set: (/** @type {string} */ name) => {
      /** @type {Sector} */
      const old = sectorBinding.get();
      const bare = old.walls.map((wall) => ({
        ...wall,
        upper: undefined,
        lower: undefined,
        middle: wall.portal === undefined ? undefined : wall.middle,
      }));
      sectorBinding.set({ ...old, wall_texture: name, walls: bare });
    },
  };
  return [
    columns(
      number("Floor height", bindField(["floor"], 0), 0.125),
      number("Ceiling height", bindField(["ceiling"], 1), 0.125),
    ),
    check("Open to the sky and the rain", bindField(["sky"])),
    slider("Light", bindField(["light"], 1), [0, 2, 0.01]),
    columns(
      textureField(editor, "Floor", bindField(["floor_texture"], "paving")),
      textureField(editor, "Ceiling", bindField(["ceiling_texture"], "plaster")),
      textureField(editor, "Walls", walls),
    ),
  ];
}

/** @type {(bindField: BindField) => Child[]} */
function spawn(bindField) {
  return [
    columns(number("X", bindField(["x"])), number("Y", bindField(["y"]))),
    slider("Heading", bindField(["yaw"], 0), [0, 359, 1], "°"),
  ];
}
