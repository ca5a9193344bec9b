// The panel with the settings of the current tool.

import { el } from "../../common/dom.js";
import { heading, shifted } from "../model/geometry.js";
import { TOOLS } from "../tools.js";
import { button, color, columns, note, segments, setting, slider } from "./fields.js";
import { palette } from "./palette.js";

/** @import { Child } from "../../common/dom.js" */
/** @import { Viewport } from "../canvas/viewport.js" */
/** @import { Editor } from "../state.js" */

/**
 * Returns the panel's contents, which are empty for a tool that has no settings.
 * @type {(editor: Editor, view: Viewport) => Child[]}
 */
export function toolPanel(editor, view) {
  const { tool, settings } = editor;
  /** @type {(object: object, key: string) => ReturnType<typeof setting>} */
  const option = (object, key) => setting(object, key, () => editor.select(null));
  const strokes = () => [
    segments("Stroke", option(settings, "stroke"), { brush: "Brush", outline: "Outline", fill: "Filled box" }),
    settings.stroke === "brush" && slider("Size", clamped(option(settings, "size"), 1, 64), [1, 16, 1]),
  ];
  /** @type {Child[]} */
  let fields = [];
  if (tool === "circle" || tool === "rectangle" || tool === "polygon") {
    fields = [
      slider("Intensity", option(settings, "intensity"), [0, 255, 1]),
      note("255 is the full rate; 0 cuts a dry hole in what lies below."),
      button("Add by numbers", () => addByNumbers(editor, view), "plus"),
    ];
  } else if (tool === "wall" || tool === "floor" || tool === "roof" || tool === "door") {
    const height = slider(
      "Height",
      option(settings[tool], "height"),
      tool === "floor" ? [-0.5, 1, 0.05] : [0.25, 6, 0.05],
    );
    fields = [...strokes(), tool !== "door" && height, palette(editor, option(settings[tool], "texture"), false)];
  } else if (tool === "eraser") {
    const parts = { all: "All", wall: "Walls", floor: "Floors", roof: "Roofs", door: "Doors" };
    fields = [segments("What to erase", option(settings, "erase"), parts), ...strokes()];
  } else if (tool === "light") {
    fields = [
      columns(
        segments("Kind", option(settings.light, "kind"), { point: "Point", spot: "Spot" }),
        color("Colour", option(settings.light, "color")),
      ),
    ];
  } else if (tool === "prop") {
    const shapes = { sprite: "Sprite", sphere: "Ball", post: "Post", panel: "Panel", awning: "Awning" };
    const sprite = settings.prop.shape === "sprite";
    fields = [
      segments("Shape", option(settings.prop, "shape"), shapes),
      palette(editor, option(settings.prop, sprite ? "sprite" : "texture"), sprite || undefined),
    ];
  }
  return fields.length > 0 ? [el("header", {}, el("h2", {}, TOOLS[tool].label)), ...fields] : [];
}

/** @type {(binding: ReturnType<typeof setting>, min: number, max: number) => ReturnType<typeof setting>} */
const clamped = (binding, min, max) => ({
  ...binding,
  set: (value) => binding.set(Math.min(max, Math.max(min, value))),
});

/**
 * Adds the tool's shape in the middle of the view, and selects its first number for the user to type over.
 * @type {(editor: Editor, view: Viewport) => void}
 */
function addByNumbers(editor, view) {
  const center = view.center.map(Math.round);
  const radius = Math.max(1, Math.round(Math.min(...view.size) / view.scale / 8));
  const shapes = {
    circle: { center, radius },
    rectangle: { min: shifted(center, [-radius, -radius]), max: shifted(center, [radius, radius]) },
    polygon: { points: [-90, 30, 150].map((yaw) => shifted(center, heading(yaw, radius).map(Math.round))) },
  };
  editor.add("zone", {
    shape: { [editor.tool]: shapes[/** @type {keyof shapes} */ (editor.tool)] },
    intensity: editor.settings.intensity,
  });
  const first = document.querySelector("#context :is(.number input, textarea)");
  if (first instanceof HTMLInputElement || first instanceof HTMLTextAreaElement) {
    first.focus();
    first.select();
  }
}
