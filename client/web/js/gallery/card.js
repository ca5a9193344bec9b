// The card that shows one map on the front page, with its buttons.

import { download, mapPath, report, request, url } from "../common/api.js";
import { ask } from "../common/dialog.js";
import { toast } from "../common/toast.js";
import { byId, counted, el } from "../common/dom.js";
import { icon } from "../common/icons.js";
import { MAX_PAGE_SIZE } from "../common/limits.js";

/** @import { Entry } from "../common/api.js" */
/** @import { IconName } from "../common/icons.js" */

/** @type {Record<string, string>} */
const FORMATS = { grid: "Text grid", cub: "cub3D", tiled: "Tiled", image: "Image", wad: "Doom WAD" };

/** @param {Entry} entry */
export function describeMap(entry) {
  const size = entry.geometry === "grid" ? `${entry.width} × ${entry.height} cells` : counted(entry.sectors, "sector");
  return [FORMATS[entry.format], size, entry.revision > 1 && `revision ${entry.revision}`].filter(Boolean).join(" · ");
}

/** @type {(entry: Entry, changed: () => void) => HTMLElement} */
export function card(entry, changed) {
  const { id, name } = entry;
  const play = url(`play/${encodeURIComponent(id)}`);
  const src = url(mapPath(id, `/thumbnail.jpg?revision=${entry.revision}`));
  const picture = el("img", { loading: "lazy", alt: "", src });
  picture.onload = () => picture.classList.add("loaded");

  /** @type {(label: string, glyph: IconName, file: string, title: string) => HTMLElement} */
  const downloadLink = (label, glyph, file, title) => {
    const path = mapPath(id, `/${file}`);
    const attributes = {
      class: "button small quiet",
      href: url(path),
      title,
      "aria-label": `Download ${name} as ${label}`,
    };
    const link = el("a", attributes, icon(glyph), label);
    // The script fetches the file, so that an error is shown as a message rather than saved as the download.
    link.onclick = (event) => {
      event.preventDefault();
      link.ariaBusy = "true";
      download(path, file)
        .catch(report)
        .finally(() => (link.ariaBusy = null));
    };
    return link;
  };
  /** @type {(label: string, glyph: IconName, act: typeof remove) => HTMLElement} */
  const action = (label, glyph, act) => {
    const onclick = () => act(entry, changed).catch(report);
    return el(
      "button",
      { class: "button small quiet square", title: label, "aria-label": `${label}: ${name}`, onclick },
      icon(glyph),
    );
  };

  return el(
    "li",
    { class: "card", "data-id": id },
    el(
      "a",
      { class: "card-picture", href: play, tabindex: -1, "aria-hidden": "true" },
      picture,
      entry.kind === "builtin" && el("span", { class: "badge" }, "Built in"),
    ),
    el(
      "div",
      { class: "card-text", title: entry.description || name },
      el("h3", {}, name),
      el("p", { class: "muted" }, describeMap(entry)),
    ),
    el(
      "div",
      { class: "row card-actions" },
      el("a", { class: "button small", href: play, "aria-label": `Play ${name}` }, icon("play"), "Play"),
      el(
        "a",
        { class: "button small quiet", href: url(`edit/${encodeURIComponent(id)}`), "aria-label": `Edit ${name}` },
        icon("pencil"),
        "Edit",
      ),
      downloadLink("ZIP", "download", "export.zip", "The map and its textures"),
      downloadLink("ROM", "cartridge", "rom.gba", "A Game Boy Advance cartridge"),
      entry.kind === "stored" &&
        el("span", { class: "row more" }, action("History", "history", history), action("Delete", "trash", remove)),
    ),
  );
}

/** @type {(entry: Entry, changed: () => void) => Promise<void>} */
async function remove(entry, changed) {
  const warning = `“${entry.name}” and its ${counted(entry.revision, "revision")} will be gone for good.`;
  if (!(await ask("Delete this map?", [el("p", { class: "muted" }, warning)], { go: "Delete" }, { danger: true })))
    return;
  await request(mapPath(entry.id), { method: "DELETE" });
  byId("maps-title").focus({ preventScroll: true });
  changed();
}

/** @type {(entry: Entry, changed: () => void) => Promise<void>} */
async function history(entry, changed) {
  /** @type {{revisions: Entry[]}} */
  const { revisions } = await (await request(mapPath(entry.id, `/revisions?limit=${MAX_PAGE_SIZE}`))).json();
  const rows = revisions.map(({ revision, saved = "" }, index) =>
    el(
      "li",
      { class: "row" },
      `Revision ${revision}`,
      el(
        "time",
        { class: "muted", datetime: saved },
        new Date(saved).toLocaleString([], { dateStyle: "medium", timeStyle: "short" }),
      ),
      index === 0
        ? el("span", { class: "badge good" }, "Current")
        : el(
            "button",
            { class: "button small", value: revision, "aria-label": `Restore revision ${revision}` },
            "Restore",
          ),
    ),
  );
  const note = el("p", { class: "muted" }, "Restoring adds a revision, so nothing is lost.");
  const chosen = await ask(entry.name, [note, el("ul", { class: "revisions" }, ...rows)], {}, { cancel: "Close" });
  if (!chosen) return;
  await request(mapPath(entry.id, `/revisions/${chosen}/restore`), { method: "POST" });
  toast(`Revision ${chosen} is back.`);
  changed();
}
