// Uploads maps. Each upload gets a row that shows its progress, and then its warnings or its error.

import { Problem, mapPath, request, upload, url } from "../common/api.js";
import { counted, el, field, fill, sentence } from "../common/dom.js";
import { icon } from "../common/icons.js";
import { MAX_UPLOAD_MIB } from "../common/limits.js";
import { describeMap } from "./card.js";
import { wadLevels } from "./wad.js";

/** @import { Entry } from "../common/api.js" */
/** @import { Child } from "../common/dom.js" */

/**
 * These files are textures, tilesets or templates if they come with a map. An image that comes alone is itself a map.
 */
const COMPANION = /\.(png|jpe?g|bmp|gif|tiff?|xpm|tsx|tsj|tx)$/i;

/**
 * Uploads each map among the files together with all the companion files. If there is no map, each file is uploaded by
 * itself.
 * @type {(files: File[], list: HTMLElement, stored: () => void) => Promise<void>}
 */
export async function uploadFiles(files, list, stored) {
  const maps = files.filter((file) => !COMPANION.test(file.name));
  const companions = files.filter((file) => COMPANION.test(file.name));
  const groups = maps.length > 0 ? maps.map((map) => [map, ...companions]) : files.map((file) => [file]);
  const uploads = groups.map((group) => new Upload(group, stored));
  list.prepend(...uploads.map(({ row }) => row));
  uploads[0]?.row.scrollIntoView({ block: "nearest" });
  for (const each of uploads) await each.start();
}

class Upload {
  row = el("li", { class: "panel upload" });
  /** The map that this upload last stored. @type {Entry | null} */
  #entry = null;
  /** @type {string[]} */
  #levels = [];
  /** @type {Record<string, string>} */
  #options = {};
  #files;
  #stored;

  /**
   * @param {File[]} files The map, followed by its companion files.
   * @param {() => void} stored
   */
  constructor(files, stored) {
    this.#files = files;
    this.#stored = stored;
    this.#show(el("span", { class: "badge" }, "Waiting"), []);
  }

  async start() {
    if (this.#files.reduce((sum, file) => sum + file.size, 0) > MAX_UPLOAD_MIB << 20) {
      return this.#fail(`This is over the upload limit of ${MAX_UPLOAD_MIB} MiB.`);
    }
    try {
      this.#levels = await wadLevels(this.#files[0]);
    } catch {
      return this.#fail("This cannot be read. If it is a folder, make a ZIP of it.");
    }
    if (this.#levels.length < 2) return this.#send();
    this.#show(el("span", { class: "badge" }, counted(this.#levels.length, "level")), [], this.#form("Import"));
    this.row.querySelector("select")?.focus();
  }

  async #send() {
    const bar = el("progress", { max: 1, value: 0, "aria-label": "Upload" });
    const state = el("span", { class: "badge" }, "Uploading");
    this.#show(state, [], bar);
    const form = new FormData();
    for (const file of this.#files) form.append("file", file);
    const query = new URLSearchParams({ filename: this.#files[0].name, ...this.#options });
    try {
      // Importing again with other options adds a revision to the same map, but another level becomes a new map.
      const response = await (this.#entry && !this.#options.level
        ? request(mapPath(this.#entry.id, `?${query}`), { method: "PUT", body: form })
        : upload(`api/maps?${query}`, form, (fraction) => {
            bar.value = fraction;
            if (fraction === 1) state.textContent = "Reading";
          }));
      this.#succeed((this.#entry = await response.json()));
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      this.#fail(error.message, this.#retry());
    }
  }

  /** @param {Entry} entry */
  #succeed(entry) {
    const id = encodeURIComponent(entry.id);
    const play = el("a", { class: "button primary", href: url(`play/${id}`) }, icon("play"), "Play");
    const { warnings } = entry;
    this.#show(
      el(
        "span",
        { class: "row" },
        el("span", { class: "badge good" }, "Ready"),
        el("small", { class: "muted" }, describeMap(entry)),
      ),
      [el("a", { class: "button", href: url(`edit/${id}`) }, "Edit"), play],
      warnings.length > 0 &&
        el("ul", { "aria-label": "Warnings" }, ...warnings.map((warning) => el("li", {}, sentence(warning)))),
      this.#retry(),
    );
    if (!(document.activeElement instanceof HTMLInputElement && document.activeElement.type !== "file")) {
      play.focus({ preventScroll: true });
    }
    this.#stored();
  }

  /** @type {(message: string, retry?: Child) => void} */
  #fail(message, retry) {
    this.#show(
      el("span", { class: "badge bad" }, "Not imported"),
      [],
      el("p", { class: "notice bad", role: "alert" }, message),
      retry,
    );
  }

  /** Offers to import the file again, if any import options apply to its format. */
  #retry() {
    const form = this.#form(this.#entry && this.#levels.length > 1 ? "Import" : "Import again");
    const summary = this.#levels.length > 1 ? "Another level" : "Read it differently";
    return form && el("details", {}, el("summary", {}, summary), form);
  }

  /** @param {string} verb */
  #form(verb) {
    const { name } = this.#files[0];
    const format = this.#entry?.format;
    /** @type {(name: string, choices: string[][]) => HTMLElement} */
    const select = (name, choices) =>
      el(
        "select",
        { name },
        ...choices.map(([value, label]) => el("option", { value, selected: value === this.#options[name] }, label)),
      );
    const input = (/** @type {string} */ name) => el("input", { name, value: this.#options[name] });
    const fields = [
      this.#levels.length > 1 &&
        field(
          "Level",
          select(
            "level",
            this.#levels.map((level) => [level, level]),
          ),
        ),
      /\.zip$/i.test(name) && field("Map or level", input("level")),
      (format === "tiled" || /\.tm[xj]$/i.test(name)) && field("Layer of walls", input("layer")),
      (format === "image" || COMPANION.test(name)) &&
        field(
          "Walls are",
          select("walls", [
            ["", "Like the border"],
            ["dark", "Dark pixels"],
            ["light", "Light pixels"],
          ]),
        ),
    ];
    if (!fields.some(Boolean)) return null;
    const form = el(
      "form",
      { class: "row" },
      ...fields,
      el("button", { class: `button ${this.#entry ? "" : "primary"}` }, verb),
    );
    form.onsubmit = (event) => {
      event.preventDefault();
      this.#options = Object.fromEntries([...new FormData(form)].map(([key, value]) => [key, `${value}`]));
      this.#send();
    };
    return form;
  }

  /** @type {(state: HTMLElement, actions: Child[], ...body: Child[]) => void} */
  #show(state, actions, ...body) {
    const [{ name }, ...others] = this.#files;
    const title = others.length > 0 ? `${name} and ${counted(others.length, "file")}` : name;
    const dismiss = el(
      "button",
      { class: "button quiet square", "aria-label": "Dismiss", onclick: () => this.row.remove() },
      icon("close"),
    );
    fill(
      this.row,
      el("div", { class: "row" }, el("h3", {}, title), state, el("span", { class: "row tail" }, ...actions, dismiss)),
      ...body,
    );
  }
}
