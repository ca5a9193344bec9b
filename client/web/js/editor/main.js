// The editor page. It opens the map and connects the editor's parts.

import { Problem, url } from "../common/api.js";
import { byId, el, fill, pageId } from "../common/dom.js";
import { MapCanvas } from "./canvas/map-canvas.js";
import { mountBanner, mountHeader, mountTools } from "./chrome.js";
import { Draft } from "./draft.js";
import { openEditor } from "./opening.js";
import { loadTextures } from "./panels/palette.js";
import { mountSidebar } from "./panels/sidebar.js";
import { Preview } from "./preview.js";
import { listenToKeys } from "./shortcuts.js";

try {
  const [editor] = await Promise.all([openEditor(pageId()), loadTextures()]);
  if (editor) {
    const draft = new Draft(editor);
    const mapCanvas = new MapCanvas(editor, draft, new Preview(draft));
    mountHeader(editor, draft);
    mountTools(editor, mapCanvas);
    mountBanner(editor, draft, mapCanvas);
    mountSidebar(editor, draft, mapCanvas.view);
    listenToKeys(editor, mapCanvas);
    mapCanvas.fit();
    byId("opening").remove();
  } else location.replace(url(""));
} catch (error) {
  if (!(error instanceof Problem)) throw error;
  fill(
    byId("opening-message"),
    el("h2", {}, "This map cannot be opened"),
    el("p", { class: "muted", role: "alert" }, error.message),
    el("a", { class: "button", href: url("") }, "All maps"),
  );
}
