// Keeps the side panels in step with the editor. A panel is rebuilt only when it needs different controls, so that a
// slider is never replaced while it is being dragged.

import { byId, el, fill } from "../../common/dom.js";
import { pathOf, shapeName } from "../model/items.js";
import { getIn } from "../model/paths.js";
import { refresh, segments, setting } from "./fields.js";
import { itemPanel, titleOf } from "./item.js";
import { TABS } from "./tabs.js";
import { toolPanel } from "./tool.js";

/** @import { Child } from "../../common/dom.js" */
/** @import { Viewport } from "../canvas/viewport.js" */
/** @import { Draft } from "../draft.js" */
/** @import { Editor } from "../state.js" */

/**
 * Returns a function that updates `host`. It rebuilds the controls if `layoutKey` has changed, and otherwise only
 * refreshes their values.
 * @type {(host: HTMLElement, layoutKey: () => unknown[], build: () => Child[]) => () => void}
 */
function panel(host, layoutKey, build) {
  /** @type {unknown[]} */
  let built = [];
  let building = false;
  const name = (/** @type {Element} */ control) => `${control.tagName} ${control.ariaLabel ?? control.textContent}`;
  return () => {
    const now = layoutKey();
    if (building) return;
    if (now.length === built.length && now.every((value, index) => value === built[index])) return refresh(host);
    const focused = host.contains(document.activeElement) ? document.activeElement : null;
    built = now;
    building = true;
    fill(host, ...build());
    building = false;
    if (focused) [...host.querySelectorAll("button")].find((control) => name(control) === name(focused))?.focus();
  };
}

/** @type {(editor: Editor, draft: Draft, view: Viewport) => void} */
export function mountSidebar(editor, draft, view) {
  const state = { tab: "Rain" };
  const context = panel(
    byId("context"),
    () => {
      const { selection, tool, settings, map } = editor;
      if (!selection) return [tool, settings.stroke, settings.prop.shape];
      return [selection.kind, selection.index, titleOf(selection, getIn(map, pathOf(selection))), null];
    },
    () => (editor.selection ? itemPanel(editor, editor.selection) : toolPanel(editor, view)),
  );
  const tab = panel(
    byId("tab"),
    () => {
      const { rain, lights } = editor.map;
      if (state.tab === "Sky") return [state.tab, `${lights?.map(({ kind }) => kind)}`];
      return state.tab === "Rain"
        ? [state.tab, rain?.mask, `${rain?.zones?.map(({ shape }) => shapeName(shape))}`]
        : [state.tab];
    },
    () => TABS[state.tab](editor, draft),
  );
  const update = () => {
    context();
    tab();
    refresh(byId("tabs"));
  };
  const names = Object.fromEntries(Object.keys(TABS).map((name) => [name, name]));
  byId("tabs").append(el("div", {}, segments("Settings", setting(state, "tab", update), names)));
  editor.on(["map", "focus"], update);
  editor.on(["focus"], () => byId("context").contains(document.activeElement) || byId("panels").scrollTo(0, 0));
  // Releasing a slider, finishing a number or clicking a button completes one undo step.
  for (const name of ["change", "click"]) byId("panels").addEventListener(name, () => editor.endGesture());
  update();
}
