// The Rain, Sky and Map tabs, which hold the settings of the map as a whole.

import { download, mapPath, report } from "../../common/api.js";
import { ask } from "../../common/dialog.js";
import { el, field } from "../../common/dom.js";
import { icon } from "../../common/icons.js";
import { MAX_DESCRIPTION_CHARS, MAX_GRID_SIDE } from "../../common/limits.js";
import { resized } from "../model/cells.js";
import { gridSize } from "../model/geometry.js";
import { shapeName } from "../model/items.js";
import { canonical, getIn } from "../model/paths.js";
import { PRESETS, withPreset } from "../model/presets.js";
import { askForNewMap } from "../opening.js";
import {
  bind,
  button,
  color,
  columns,
  group,
  iconButton,
  live,
  note,
  number,
  component,
  showValue,
  slider,
} from "./fields.js";
import { titleOf } from "./item.js";
import { pickImage } from "./palette.js";

/** @import { Child } from "../../common/dom.js" */
/** @import { IconName } from "../../common/icons.js" */
/** @import { Draft } from "../draft.js" */
/** @import { Ref } from "../model/types.js" */
/** @import { Editor } from "../state.js" */

/** @typedef {(editor: Editor, draft: Draft) => Child[]} Tab */

/**
 * Creates a button that downloads a route's output for the current map, including its unsaved changes.
 * @type {(draft: Draft, label: string, route: string, name: string, glyph?: IconName) => HTMLElement}
 */
function downloadButton(draft, label, route, name, glyph = "download") {
  const control = button(
    label,
    async () => {
      control.ariaBusy = "true";
      await draft
        .current()
        .then((id) => download(mapPath(id, route), name))
        .catch(report);
      control.ariaBusy = null;
    },
    glyph,
  );
  return control;
}

/**
 * Creates a list row that selects an item when it is clicked.
 * @type {(editor: Editor, ref: Ref, item: unknown, ...content: Child[]) => HTMLElement}
 */
function row(editor, ref, item, ...content) {
  const [lead, ...rest] = content;
  const choice = el(
    "button",
    { class: "entry", onclick: () => editor.select(ref) },
    lead,
    el("span", {}, titleOf(ref, item)),
    ...rest,
  );
  return live(
    choice,
    () => (choice.ariaPressed = `${editor.selection?.kind === ref.kind && editor.selection.index === ref.index}`),
  );
}

/** @type {Tab} */
function rain(editor, draft) {
  const { zones = [], mask } = editor.map.rain ?? {};
  const wind = bind(editor, ["weather", "wind"]);
  const rows = zones.map((zone, index) => {
    const percentage = el("small", {});
    live(
      percentage,
      () =>
        (percentage.textContent = `${Math.round((getIn(editor.map, ["rain", "zones", index, "intensity"]) ?? 0) / 2.55)}%`),
    );
    return row(
      editor,
      { kind: "zone", index },
      zone,
      icon(/** @type {IconName} */ (shapeName(zone.shape))),
      percentage,
    );
  });
  const load = async () => {
    const image = await pickImage();
    if (image) editor.set(["rain", "mask"], image.uri);
  };
  const maskRow = el("div", { class: "entry" }, el("img", { src: mask, alt: "" }), el("span", {}, "Mask image"));
  maskRow.append(iconButton("Remove the mask image", "trash", () => editor.set(["rain", "mask"], undefined)));
  return [
    group(
      "Where it falls",
      rows.length > 0 || mask
        ? el("div", { class: "entries" }, ...rows.reverse(), mask && maskRow)
        : note("Everywhere, for now. Draw a rain shape or load a mask, and it falls only there."),
      slider("Pixelise", bind(editor, ["rain", "pixelise"], 0), [0, 30, 1]),
      slider("Blur", bind(editor, ["rain", "blur"], 0), [0, 30, 1]),
      columns(
        button("Load mask", () => load().catch(report), "upload"),
        downloadButton(draft, "Save mask", "/rain/mask", "rain-mask.png"),
        downloadButton(draft, "Save drops", "/rain/drops.csv", "rain-drops.csv"),
      ),
    ),
    group(
      "Weather",
      slider("Rate", bind(editor, ["weather", "rate"]), [0, 150, 0.5], "mm/h"),
      slider("Wind east", component(wind, 0), [-12, 12, 0.1], "m/s"),
      slider("Wind south", component(wind, 1), [-12, 12, 0.1], "m/s"),
      slider("Gusts", bind(editor, ["weather", "gusts"], 0), [0, 1, 0.01]),
      slider("Lightning", bind(editor, ["weather", "lightning"], 0), [0, 20, 0.5], "/min"),
      number("Seed", bind(editor, ["weather", "seed"]), 1),
    ),
  ];
}

/** @type {Tab} */
function sky(editor) {
  const presets = Object.entries(PRESETS).map(([name, { sky }]) => {
    const onclick = () => editor.change(withPreset(editor.map, /** @type {keyof PRESETS} */ (name)), "", null);
    const choice = el(
      "button",
      { class: "preset", style: `--top: ${sky.zenith}; --bottom: ${sky.horizon}`, onclick },
      name,
    );
    return live(choice, () => (choice.ariaPressed = `${canonical(sky) === canonical(getIn(editor.map, ["sky"]))}`));
  });
  const lights = (editor.map.lights ?? []).map((light, index) => {
    const bulb = el("i", { class: "bulb" });
    live(bulb, () => (bulb.style.background = getIn(editor.map, ["lights", index, "color"]) ?? "#fff"));
    return row(editor, { kind: "light", index }, light, bulb);
  });
  const of = (/** @type {string} */ path) => bind(editor, path.split("."));
  return [
    group("Time of day", columns(...presets)),
    group(
      "Air",
      slider("Ambient", of("ambient.intensity"), [0, 2, 0.01]),
      slider("Fog", of("fog.density"), [0, 0.3, 0.001]),
      slider("Cloud cover", of("sky.cover"), [0, 1, 0.01]),
      columns(color("Ambient", of("ambient.color")), color("Fog", of("fog.color")), el("span")),
      columns(color("Zenith", of("sky.zenith")), color("Horizon", of("sky.horizon")), color("Clouds", of("sky.cloud"))),
    ),
    group(
      "Lights",
      lights.length > 0 ? el("div", { class: "entries" }, ...lights) : note("None yet. The light tool places them."),
    ),
  ];
}

/** @type {Tab} */
function mapTab(editor, draft) {
  const description = bind(editor, ["description"], "");
  const text = el("textarea", { rows: 3, maxlength: MAX_DESCRIPTION_CHARS });
  text.oninput = () => description.set(text.value);
  const side = (/** @type {number} */ axis) => {
    const input = el("input", { type: "number", min: 1, max: MAX_GRID_SIDE, required: true });
    // This waits for `change` rather than `input`. Otherwise typing the 1 of 100 would cut most of the map away.
    input.onchange = () => {
      const { grid } = editor.map;
      if (!grid || !input.reportValidity()) return;
      const [width, height] = gridSize(grid).with(axis, input.valueAsNumber);
      editor.set(["grid"], resized(grid, width, height));
    };
    return el(
      "label",
      { class: "number" },
      el("span", {}, ["Cells across", "Cells down"][axis]),
      showValue(input, () => `${editor.bounds[axis + 2]}`),
    );
  };
  return [
    group(
      "About",
      field("Description", showValue(text, description.get)),
      columns(
        ...(editor.map.grid ? [side(0), side(1)] : []),
        number("Metres a unit", bind(editor, ["metres_per_unit"], 3)),
      ),
    ),
    group(
      "Take it with you",
      columns(
        downloadButton(draft, "ZIP", "/export.zip", "map.zip"),
        downloadButton(draft, "GBA ROM", "/rom.gba", "map.gba", "cartridge"),
      ),
    ),
    group(
      "Start again",
      button("New grid map", () => startAgain(editor), "plus"),
    ),
  ];
}

/** @param {Editor} editor */
async function startAgain(editor) {
  // From a saved map this navigates to a new page, so that the browser warns of any unsaved work.
  if (editor.origin.kind !== "new") return location.assign("new");
  const text = el("p", { class: "muted" }, "This map was never saved. Undo brings it back until you leave the page.");
  const map = (await ask("Start again?", [text], { go: "Start again" })) && (await askForNewMap());
  if (map) editor.change(map, "", null);
}

/** @type {Record<string, Tab>} */
export const TABS = { Rain: rain, Sky: sky, Map: mapTab };
