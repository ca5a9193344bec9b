// The editor's canvas. It keeps the map drawn, and turns mouse, pen and touch events into presses and drags of a tool.

import { byId } from "../../common/dom.js";
import { distance, sectorAt, roundCoordinate } from "../model/geometry.js";
import { handlesOf, itemAt, pathOf } from "../model/items.js";
import { DRAG, TOOLS } from "../tools.js";
import { Background } from "./background.js";
import { Layers } from "./layers.js";
import { Overlay } from "./overlay.js";
import { Viewport } from "./viewport.js";

/** @import { Draft } from "../draft.js" */
/** @import { Point, Ref } from "../model/types.js" */
/** @import { Preview } from "../preview.js" */
/** @import { Editor } from "../state.js" */
/** @import { Drag, Press } from "../tools.js" */

/** How many pixels a pointer must travel before a press becomes a drag. */
const DRAG_THRESHOLD = 4;
/** How many pixels from an item a press may land and still hit it. A finger is less precise than a mouse. */
const HIT_RADIUS = { mouse: 9, touch: 18 };

export class MapCanvas {
  view = new Viewport();
  /** Whether Space is held down, which makes any drag pan the view. */
  panning = false;

  #canvas = byId("map-canvas", HTMLCanvasElement);
  #context = /** @type {CanvasRenderingContext2D} */ (this.#canvas.getContext("2d"));
  #background = new Background();
  #overlay = new Overlay(this.#context, this.view);
  /** The last position in pixels of each pointer that is down, by its id. @type {Map<number, Point>} */
  #pointers = new Map();
  /**
   * The drag in progress. `start` is where it began, until the pointer has moved past the drag threshold.
   * @type {{action: Drag, start: Point | null} | null}
   */
  #drag = null;
  /** The pointer's position on the map. @type {Point | null} */
  #pointer = null;
  /** @type {Ref | null} */
  #hover = null;
  /** Whether the map is fitted again when the canvas is resized. That stops once the user moves the view. */
  #fitted = true;
  #animationFrame = 0;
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
    editor.on(["focus"], () => this.#pointers.size > 0 || this.#revealSelectedLight());
    draft.on(() => this.redraw());
    preview.onmove = () => this.redraw();

    const canvas = this.#canvas;
    new ResizeObserver(() => this.#resize()).observe(canvas);
    this.#resize();
    canvas.onpointerdown = (event) => this.#onDown(event);
    canvas.onpointermove = (event) => this.#onMove(event);
    canvas.onpointerup = (event) => this.#onUp(event);
    canvas.onpointercancel = (event) => {
      this.cancelDrag();
      this.#onUp(event);
    };
    canvas.onpointerleave = () => this.#trackPointer(null);
    canvas.ondblclick = (event) => this.#onDoubleClick(event);
    canvas.oncontextmenu = (event) => event.preventDefault();
    canvas.addEventListener("wheel", (event) => this.#onWheel(event), { passive: false });
  }

  get dragging() {
    return this.#drag !== null;
  }

  redraw() {
    if (!this.#animationFrame) this.#animationFrame = requestAnimationFrame(() => this.#draw());
  }

  /** Fits the whole map into view, below any panels that float over the top of the canvas. */
  fit() {
    const [canvas, ...panels] = [this.#canvas, byId("layers"), byId("preview")].map((element) =>
      element.getBoundingClientRect(),
    );
    const covered = Math.max(...panels.map(({ left, bottom }) => (left < canvas.right ? bottom - canvas.top : 0)));
    this.moveView((view) => view.fit(this.#editor.bounds, covered));
    this.#fitted = true;
  }

  /** Lets `move` pan or zoom the view, and then redraws. @param {(view: Viewport) => void} move */
  moveView(move) {
    move(this.view);
    this.#fitted = false;
    this.layers.refreshSoon();
    this.redraw();
  }

  /** Cancels the drag in progress, and reverts what it has changed. */
  cancelDrag() {
    if (this.#drag) this.#editor.cancel();
    this.#drag = null;
  }

  /** Centres the view on the selected light if that is off screen, as it may be after it was picked from the list. */
  #revealSelectedLight() {
    const { map, selection } = this.#editor;
    const position = selection?.kind === "light" && map.lights?.[selection.index].position;
    const inView =
      position && this.view.toScreen(position).every((pixel, axis) => pixel > 0 && pixel < this.view.size[axis]);
    if (position && !inView) this.moveView((view) => (view.center = position.slice(0, 2)));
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
    this.#animationFrame = 0;
    const context = this.#context;
    const editor = this.#editor;
    const { view } = this;
    const ratio = this.#canvas.width / view.size[0];
    context.setTransform(ratio, 0, 0, ratio, 0, 0);
    this.#background.draw(context, view, this.layers, editor.map, editor.bounds);
    const errorAt = this.#draft.problem?.members.at;
    this.#overlay.draw(editor, {
      pointer: this.#pointer,
      hover: this.#hover,
      camera: this.#preview.pose,
      zones: this.layers.shown.mask,
      errorAt,
    });

    // The browser tests read the view's corner and scale from here, to turn map positions into pixels.
    this.#canvas.dataset.view = `${view.toWorld([0, 0])},${view.scale}`;
    const [low, high] = (this.layers.loaded.height?.heights ?? "0,1")
      .split(",")
      .map((height) => Number(height).toFixed(1));
    Object.assign(byId("ramp").dataset, { low, high });
  }

  /** @param {MouseEvent} event */
  #pixelOf({ clientX, clientY }) {
    const { left, top } = this.#canvas.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  /** @type {(event: MouseEvent) => Press} */
  #pressOf(event) {
    const exact = this.view.toWorld(this.#pixelOf(event));
    const step = event.shiftKey ? 0.5 : this.view.snap;
    const pixels = event instanceof PointerEvent && event.pointerType === "touch" ? HIT_RADIUS.touch : HIT_RADIUS.mouse;
    const at = exact.map((value) => roundCoordinate(Math.round(value / step) * step));
    return { at, exact, hitRadius: pixels / this.view.scale, alternate: event.button === 2 || event.altKey };
  }

  /** @param {Press} press */
  #handleAt({ exact, hitRadius }) {
    const { map, selection, tool } = this.#editor;
    const handles =
      selection && tool !== "hand" && tool !== "camera" ? handlesOf(map, selection, 1 / this.view.scale) : [];
    const near = handles.filter(({ at }) => distance(at, exact) < hitRadius);
    return near.sort((a, b) => distance(a.at, exact) - distance(b.at, exact)).at(0);
  }

  /** @param {PointerEvent} event */
  #onDown(event) {
    const editor = this.#editor;
    this.#canvas.focus({ preventScroll: true });
    this.#canvas.setPointerCapture(event.pointerId);
    this.#pointers.set(event.pointerId, this.#pixelOf(event));
    // A second finger starts a pinch, so whatever the first finger began to draw was unintended.
    if (this.#pointers.size > 1) return this.cancelDrag();

    editor.endGesture();
    const press = this.#pressOf(event);
    const tool = TOOLS[editor.tool];
    const handle = this.#handleAt(press);
    const path = editor.selection ? pathOf(editor.selection) : [];
    /** @type {Drag} */
    let action = undefined;
    if (handle?.remove && press.alternate) editor.set(path, handle.remove());
    else if (this.panning || event.button === 1 || (event.button === 2 && tool.only !== "grid")) action = "pan";
    else if (handle) action = ({ at }) => editor.set(path, handle.drag(at), DRAG);
    else action = tool.press({ editor, camera: this.#preview }, press);
    this.#drag = { action, start: this.#pixelOf(event) };
    this.#trackPointer(press);
  }

  /** @param {PointerEvent} event */
  #onMove(event) {
    const pixel = this.#pixelOf(event);
    const last = this.#pointers.get(event.pointerId);
    const drag = this.#drag;
    const other = [...this.#pointers].find(([id]) => id !== event.pointerId)?.[1];
    if (last) this.#pointers.set(event.pointerId, pixel);
    // Two pointers pinch: the view follows their midpoint, and zooms with the distance between them.
    if (last && other) {
      return this.moveView((view) => {
        view.pan(pixel.map((value, axis) => (value - last[axis]) / 2));
        view.zoom(
          distance(pixel, other) / (distance(last, other) || 1),
          pixel.map((value, axis) => (value + other[axis]) / 2),
        );
      });
    }
    if (last && drag?.action === "pan")
      this.moveView((view) => view.pan(pixel.map((value, axis) => value - last[axis])));
    const press = this.#pressOf(event);
    if (typeof drag?.action === "function" && !(drag.start && distance(drag.start, pixel) < DRAG_THRESHOLD)) {
      drag.start = null;
      drag.action(press);
    }
    this.#trackPointer(press);
  }

  /** @param {PointerEvent} event */
  #onUp(event) {
    this.#pointers.delete(event.pointerId);
    this.#drag = null;
    this.#editor.endGesture();
    this.#trackPointer(this.#pressOf(event));
  }

  /**
   * Updates the coordinates, the cursor and the highlighted item for the pointer's position.
   * @param {Press | null} press
   */
  #trackPointer(press) {
    const { map, tool } = this.#editor;
    const idle = press && !this.#drag ? press : null;
    const sector = idle && tool === "sector" ? sectorAt(map, idle.exact) : -1;
    this.#hover =
      sector >= 0
        ? { kind: "sector", index: sector }
        : idle && tool === "select"
          ? itemAt(map, idle.exact, idle.hitRadius)
          : null;
    this.#pointer = press?.exact ?? null;
    if (press) byId("place").textContent = `x ${press.exact[0].toFixed(2)}  y ${press.exact[1].toFixed(2)}`;

    let cursor = { select: this.#hover ? "move" : "default", sector: "pointer" }[tool] ?? "crosshair";
    if (idle && this.#handleAt(idle)) cursor = "pointer";
    if (this.panning || tool === "hand") cursor = "grab";
    this.#canvas.style.cursor = this.#drag?.action === "pan" ? "grabbing" : cursor;
    this.redraw();
  }

  /** @param {MouseEvent} event */
  #onDoubleClick(event) {
    const [x, y] = this.#pressOf(event).exact;
    if (["select", "hand", "sector"].includes(this.#editor.tool))
      this.#preview.moveTo({ x, y, yaw: this.#preview.pose?.yaw ?? 0 });
  }

  /** @param {WheelEvent} event */
  #onWheel(event) {
    event.preventDefault();
    // A pinch on a trackpad arrives as small wheel steps with Ctrl down, so those are amplified. The factors in this
    // method were chosen by feel.
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 32) * (event.ctrlKey ? 5 : 1);
    this.moveView((view) => view.zoom(Math.exp(-Math.max(-150, Math.min(150, pixels)) / 500), this.#pixelOf(event)));
  }
}
