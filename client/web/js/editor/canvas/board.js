// The canvas: keeps it drawn, and turns mouse, pen and fingers into the tool's presses and drags.

import { byId } from "../../common/dom.js";
import { distance, sectorAt, tidy } from "../model/geometry.js";
import { handlesOf, itemAt, pathOf } from "../model/items.js";
import { DRAG, TOOLS } from "../tools.js";
import { Ground } from "./ground.js";
import { Layers } from "./layers.js";
import { Marks } from "./marks.js";
import { Viewport } from "./viewport.js";

/** @import { Draft } from "../draft.js" */
/** @import { Point, Ref } from "../model/types.js" */
/** @import { Preview } from "../preview.js" */
/** @import { Editor } from "../state.js" */
/** @import { Drag, Press } from "../tools.js" */

/** Pixels that a pointer must travel before a press becomes a drag. */
const SLOP = 4;

export class Board {
  view = new Viewport();
  /** Whether Space is down. */
  panning = false;

  #canvas = byId("board", HTMLCanvasElement);
  #pen = /** @type {CanvasRenderingContext2D} */ (this.#canvas.getContext("2d"));
  #ground = new Ground();
  #marks = new Marks(this.#pen, this.view);
  /** Where each pointer that is down last was, in pixels. @type {Map<number, Point>} */
  #down = new Map();
  /** @type {{act: Drag, start: Point | null} | null} */
  #drag = null;
  /** @type {Point | null} */
  #pointer = null;
  /** @type {Ref | null} */
  #hover = null;
  /** Until the user moves the view, it follows the canvas's size. */
  #fitted = true;
  #frame = 0;
  #editor;
  #draft;
  #preview;

  /**
   * @param {Editor} editor
   * @param {Draft} draft
   * @param {Preview} preview
   */
  constructor(editor, draft, preview) {
    this.#editor = editor;
    this.#draft = draft;
    this.#preview = preview;
    this.layers = new Layers(editor, draft, this.view, () => this.redraw());
    editor.on(["map", "focus"], () => this.redraw());
    editor.on(["focus"], () => this.#down.size > 0 || this.#reveal());
    draft.on(() => this.redraw());
    preview.onmove = () => this.redraw();

    const canvas = this.#canvas;
    new ResizeObserver(() => this.#resize()).observe(canvas);
    this.#resize();
    canvas.onpointerdown = (event) => this.#onDown(event);
    canvas.onpointermove = (event) => this.#onMove(event);
    canvas.onpointerup = (event) => this.#onUp(event);
    canvas.onpointercancel = (event) => {
      this.abandon();
      this.#onUp(event);
    };
    canvas.onpointerleave = () => this.#point(null);
    canvas.ondblclick = (event) => this.#onDoubleClick(event);
    canvas.oncontextmenu = (event) => event.preventDefault();
    canvas.addEventListener("wheel", (event) => this.#onWheel(event), { passive: false });
  }

  get dragging() {
    return this.#drag !== null;
  }

  redraw() {
    if (!this.#frame) this.#frame = requestAnimationFrame(() => this.#draw());
  }

  fit() {
    const [board, ...floats] = [this.#canvas, byId("layers"), byId("preview")].map((element) =>
      element.getBoundingClientRect(),
    );
    const covered = Math.max(...floats.map(({ left, bottom }) => (left < board.right ? bottom - board.top : 0)));
    this.look((view) => view.fit(this.#editor.bounds, covered));
    this.#fitted = true;
  }

  /** Moves the view. @param {(view: Viewport) => void} move */
  look(move) {
    move(this.view);
    this.#fitted = false;
    this.layers.refreshSoon();
    this.redraw();
  }

  /** Takes back the drag in progress. */
  abandon() {
    if (this.#drag) this.#editor.cancel();
    this.#drag = null;
  }

  /** Brings a light that was picked from a list into view. */
  #reveal() {
    const { map, selection } = this.#editor;
    const position = selection?.kind === "light" && map.lights?.[selection.index].position;
    const inView =
      position && this.view.toScreen(position).every((pixel, axis) => pixel > 0 && pixel < this.view.size[axis]);
    if (position && !inView) this.look((view) => (view.center = position.slice(0, 2)));
  }

  #resize() {
    const { width, height } = this.#canvas.getBoundingClientRect();
    if (width * height === 0) return;
    this.view.size = [width, height];
    [this.#canvas.width, this.#canvas.height] = this.view.size.map((length) => Math.round(length * devicePixelRatio));
    if (this.#fitted) this.fit();
    this.layers.refreshSoon();
    this.#draw();
  }

  #draw() {
    this.#frame = 0;
    const [pen, editor, { view }] = [this.#pen, this.#editor, this];
    const ratio = this.#canvas.width / view.size[0];
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    this.#ground.draw(pen, view, this.layers, editor.map, editor.bounds);
    const fault = this.#draft.problem?.members.at;
    this.#marks.draw(editor, {
      pointer: this.#pointer,
      hover: this.#hover,
      camera: this.#preview.pose,
      zones: this.layers.shown.mask,
      fault,
    });

    // The part of the plan in view, for whoever needs to turn a place into a pixel.
    this.#canvas.dataset.view = `${view.toWorld([0, 0])},${view.scale}`;
    const [low, high] = (this.layers.loaded.height?.heights ?? "0,1")
      .split(",")
      .map((height) => Number(height).toFixed(1));
    Object.assign(byId("ramp").dataset, { low, high });
  }

  /** @param {MouseEvent} event */
  #pixel({ clientX, clientY }) {
    const { left, top } = this.#canvas.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  /** @type {(event: MouseEvent) => Press} */
  #press(event) {
    const exact = this.view.toWorld(this.#pixel(event));
    const step = event.shiftKey ? 0.5 : this.view.snap;
    const pixels = event instanceof PointerEvent && event.pointerType === "touch" ? 18 : 9;
    const at = exact.map((value) => tidy(Math.round(value / step) * step));
    return { at, exact, reach: pixels / this.view.scale, reverse: event.button === 2 || event.altKey };
  }

  /** @param {Press} press */
  #handleAt({ exact, reach }) {
    const { map, selection, tool } = this.#editor;
    const handles =
      selection && tool !== "hand" && tool !== "camera" ? handlesOf(map, selection, 1 / this.view.scale) : [];
    const near = handles.filter(({ at }) => distance(at, exact) < reach);
    return near.sort((a, b) => distance(a.at, exact) - distance(b.at, exact)).at(0);
  }

  /** @param {PointerEvent} event */
  #onDown(event) {
    const editor = this.#editor;
    this.#canvas.focus({ preventScroll: true });
    this.#canvas.setPointerCapture(event.pointerId);
    this.#down.set(event.pointerId, this.#pixel(event));
    // A second finger makes it a pinch, and what the first began was not meant.
    if (this.#down.size > 1) return this.abandon();

    editor.seal();
    const press = this.#press(event);
    const [tool, handle] = [TOOLS[editor.tool], this.#handleAt(press)];
    const path = editor.selection ? pathOf(editor.selection) : [];
    /** @type {Drag} */
    let act = undefined;
    if (handle?.remove && press.reverse) editor.set(path, handle.remove());
    else if (this.panning || event.button === 1 || (event.button === 2 && tool.only !== "grid")) act = "pan";
    else if (handle) act = ({ at }) => editor.set(path, handle.drag(at), DRAG);
    else act = tool.press({ editor, camera: this.#preview }, press);
    this.#drag = { act, start: this.#pixel(event) };
    this.#point(press);
  }

  /** @param {PointerEvent} event */
  #onMove(event) {
    const [pixel, last, drag] = [this.#pixel(event), this.#down.get(event.pointerId), this.#drag];
    const other = [...this.#down].find(([id]) => id !== event.pointerId)?.[1];
    if (last) this.#down.set(event.pointerId, pixel);
    if (last && other) {
      return this.look((view) => {
        view.pan(pixel.map((value, axis) => (value - last[axis]) / 2));
        view.zoom(
          distance(pixel, other) / (distance(last, other) || 1),
          pixel.map((value, axis) => (value + other[axis]) / 2),
        );
      });
    }
    if (last && drag?.act === "pan") this.look((view) => view.pan(pixel.map((value, axis) => value - last[axis])));
    const press = this.#press(event);
    if (typeof drag?.act === "function" && !(drag.start && distance(drag.start, pixel) < SLOP)) {
      drag.start = null;
      drag.act(press);
    }
    this.#point(press);
  }

  /** @param {PointerEvent} event */
  #onUp(event) {
    this.#down.delete(event.pointerId);
    this.#drag = null;
    this.#editor.seal();
    this.#point(this.#press(event));
  }

  /** Follows the pointer with the read-out, the cursor and the highlight. @param {Press | null} press */
  #point(press) {
    const { map, tool } = this.#editor;
    const idle = press && !this.#drag ? press : null;
    const sector = idle && tool === "sector" ? sectorAt(map, idle.exact) : -1;
    this.#hover =
      sector >= 0
        ? { kind: "sector", index: sector }
        : idle && tool === "select"
          ? itemAt(map, idle.exact, idle.reach)
          : null;
    this.#pointer = press?.exact ?? null;
    if (press) byId("place").textContent = `x ${press.exact[0].toFixed(2)}  y ${press.exact[1].toFixed(2)}`;

    let cursor = { select: this.#hover ? "move" : "default", sector: "pointer" }[tool] ?? "crosshair";
    if (idle && this.#handleAt(idle)) cursor = "pointer";
    if (this.panning || tool === "hand") cursor = "grab";
    this.#canvas.style.cursor = this.#drag?.act === "pan" ? "grabbing" : cursor;
    this.redraw();
  }

  /** @param {MouseEvent} event */
  #onDoubleClick(event) {
    const [x, y] = this.#press(event).exact;
    if (["select", "hand", "sector"].includes(this.#editor.tool))
      this.#preview.moveTo({ x, y, yaw: this.#preview.pose?.yaw ?? 0 });
  }

  /** @param {WheelEvent} event */
  #onWheel(event) {
    event.preventDefault();
    // A pinch on a trackpad arrives as small steps with Ctrl down.
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 32) * (event.ctrlKey ? 5 : 1);
    this.look((view) => view.zoom(Math.exp(-Math.max(-150, Math.min(150, pixels)) / 500), this.#pixel(event)));
  }
}
