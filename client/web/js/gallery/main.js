// The front page. It lists the maps, and uploads files that are picked or dropped.

import { Problem, request } from "../common/api.js";
import { byId } from "../common/dom.js";
import { icon } from "../common/icons.js";
import { card } from "./card.js";
import { uploadFiles } from "./uploads.js";

/** @import { Entry } from "../common/api.js" */

const PAGE_SIZE = 24;
const cards = byId("cards");
const more = byId("more");
const search = byId("search", HTMLInputElement);
let cursor = "";
let loading = new AbortController();

/** Loads the list of maps from the start, or with `append` adds its next page. */
async function load(append = false) {
  loading.abort();
  const { signal } = (loading = new AbortController());
  const query = new URLSearchParams({ q: search.value, limit: `${PAGE_SIZE}`, ...(append && { cursor }) });
  try {
    /** @type {{maps: Entry[], total: number, next: string | null}} */
    const page = await (await request(`api/maps?${query}`, { signal })).json();
    const fresh = page.maps.map((entry) => card(entry, load));
    if (append) {
      cards.append(...fresh);
      fresh[0]?.querySelector(".button")?.closest("a")?.focus();
    } else cards.replaceChildren(...fresh);
    cursor = page.next ?? "";
    more.hidden = !page.next;
    byId("total").textContent = page.total.toLocaleString("en");
    byId("new-map").hidden = !more.hidden || search.value !== "";
    byId("note").textContent = page.total === 0 ? `No map’s name holds “${search.value}”.` : "";
  } catch (error) {
    if (signal.aborted) return;
    if (!(error instanceof Problem)) throw error;
    byId("note").textContent = error.message;
  }
}

more.onclick = () => load(true);
search.oninput = () => load();

/** @param {FileList | null | undefined} files */
function uploadAll(files) {
  uploadFiles([...(files ?? [])], byId("uploads"), () => {
    search.value = "";
    load();
  });
}

const picker = byId("files", HTMLInputElement);
picker.onchange = () => {
  uploadAll(picker.files);
  picker.value = "";
};
byId("dropzone").prepend(icon("upload"));
byId("new-map").prepend(icon("plus"));

// Files can be dropped anywhere in the window. `dragenter` on a child fires before `dragleave` on its parent, so the
// two are counted to tell when the drag has left the window.
let depth = 0;
/** @type {(type: "dragenter" | "dragover" | "dragleave" | "drop", change: () => number) => void} */
const onDrag = (type, change) =>
  window.addEventListener(type, (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    depth = Math.max(0, change());
    byId("drop-overlay").hidden = depth === 0;
    if (type === "drop") uploadAll(event.dataTransfer.files);
  });
onDrag("dragenter", () => depth + 1);
onDrag("dragover", () => depth);
onDrag("dragleave", () => depth - 1);
onDrag("drop", () => 0);

load();
// The browser may restore this page from its back/forward cache after a map was edited, so the list is loaded again.
window.addEventListener("pageshow", ({ persisted }) => persisted && load());
