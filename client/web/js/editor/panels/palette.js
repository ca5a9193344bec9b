// The texture palette, which offers the map's own textures, the built-in ones, and uploading an image.

import { report, request, url } from "../../common/api.js";
import { ask } from "../../common/dialog.js";
import { el, pickFile } from "../../common/dom.js";
import { icon } from "../../common/icons.js";
import { live, refresh } from "./fields.js";

/** @import { MapDoc } from "../model/types.js" */
/** @import { Editor } from "../state.js" */
/** @import { Binding } from "./fields.js" */

/** These plain materials and props are listed before the other built-in textures. */
const LISTED_FIRST =
  "brick stone plaster concrete wood metal cobbles paving asphalt tiles grass ivy door fence plant barrel tree".split(
    " ",
  );

/** @type {{name: string, size: number[], holes: boolean}[]} */
let builtins = [];

export async function loadTextures() {
  const rank = (/** @type {{name: string}} */ { name }) =>
    LISTED_FIRST.includes(name) ? LISTED_FIRST.indexOf(name) : LISTED_FIRST.length;
  builtins = (await (await request("api/textures")).json()).textures;
  builtins.sort((a, b) => rank(a) - rank(b));
}

/** @type {(map: MapDoc, name: string) => number[]} */
export function textureSize(map, name) {
  const own = map.textures?.[name];
  return own?.size ?? builtins.find((builtin) => builtin.name === (own ? own.builtin : name))?.size ?? [1, 1];
}

/** Asks the user for an image, and has the server convert it to the `data:` URI that a map holds. */
export async function pickImage() {
  const file = await pickFile(".png,.jpg,.jpeg,.bmp,.gif,.tif,.tiff,.xpm");
  if (!file) return null;
  /** @type {{uri: string}} */
  const { uri } = await (await request("api/images", { method: "POST", body: file })).json();
  return { uri, name: file.name.replace(/\.[^.]*$/, "").slice(0, 40) };
}

/** @type {(map: MapDoc, name: string) => HTMLElement} */
function sample(map, name) {
  const own = map.textures?.[name];
  const plain = own?.color ?? (!own && name.startsWith("#") ? name : "");
  const src = own?.image ?? url(`api/textures/${encodeURIComponent(own?.builtin ?? name)}`);
  const element = el("span", { class: "sample" }, !plain && el("img", { loading: "lazy", alt: "", src }));
  element.style.backgroundColor = plain || (own?.tint ?? "");
  element.classList.toggle("tinted", Boolean(own?.tint));
  return element;
}

/** @type {(editor: Editor, binding: Binding) => Promise<void>} */
async function addTexture(editor, binding) {
  const image = await pickImage();
  if (!image) return;
  const stem = image.name.replace(/[^\p{L}\p{N}]+/gu, "-") || "texture";
  const isTaken = (/** @type {string} */ name) =>
    name in (editor.map.textures ?? {}) || builtins.some((other) => other.name === name);
  let name = stem;
  for (let count = 2; isTaken(name); count++) name = `${stem}-${count}`;
  editor.set(["textures", name], { image: image.uri });
  binding.set(name);
}

/**
 * Creates a palette. If `holes` is given, it offers only the built-in textures that have transparent parts, or only
 * those that have none.
 * @type {(editor: Editor, binding: Binding, holes?: boolean) => HTMLElement}
 */
export function palette(editor, binding, holes) {
  const grid = el("div", { class: holes ? "palette cutouts" : "palette", role: "group", "aria-label": "Textures" });
  const choose = (/** @type {string} */ name) => {
    binding.set(name);
    refresh(root);
  };
  const onclick = () => addTexture(editor, { ...binding, set: choose }).catch(report);
  const add = el(
    "button",
    { class: "swatch add", type: "button", title: "Upload a texture", "aria-label": "Upload a texture", onclick },
    icon("plus"),
  );
  /** @type {MapDoc["textures"] | null} */
  let listed = null;
  live(grid, () => {
    if (listed !== editor.map.textures) {
      listed = editor.map.textures;
      const offered = builtins.filter((builtin) => builtin.holes === (holes ?? builtin.holes)).map(({ name }) => name);
      const swatches = [...new Set([...Object.keys(listed ?? {}), ...offered])].map((name) =>
        el(
          "button",
          { class: "swatch", type: "button", title: name, "aria-label": name, onclick: () => choose(name) },
          sample(editor.map, name),
        ),
      );
      grid.replaceChildren(add, ...swatches);
    }
    for (const swatch of [...grid.children].slice(1)) swatch.ariaPressed = `${swatch.ariaLabel === binding.get()}`;
  });
  const root = el("div", {}, grid);
  return root;
}

/**
 * Creates a button that shows a texture and its name, and opens the palette in a dialog.
 * @type {(editor: Editor, label: string, binding: Binding) => HTMLElement}
 */
export function textureField(editor, label, binding) {
  const open = () => {
    const set = (/** @type {string} */ name) => {
      binding.set(name);
      editor.endGesture();
      choices.closest("dialog")?.close();
    };
    const choices = palette(editor, { get: binding.get, set });
    ask(`${label} texture`, [choices], {});
  };
  const button = el("button", { class: "texture", "aria-label": `${label} texture`, onclick: open });
  let shown = "";
  return live(button, () => {
    if (shown === binding.get()) return;
    shown = binding.get();
    button.replaceChildren(sample(editor.map, shown), el("span", {}, el("small", {}, label), shown));
  });
}
