// Draws the overlay on the editor's canvas: zones, lights, the spawn, the camera, and the selection with its handles.

import { brushCorner } from "../model/cells.js";
import { edgesOf } from "../model/geometry.js";
import { aimOf, anchorPath, cornersOf, footprint, handlesOf, pathOf, propRadius } from "../model/items.js";
import { getIn } from "../model/paths.js";
import { TOOLS } from "../tools.js";

/** @import { Point, Ref, Spawn } from "../model/types.js" */
/** @import { Editor } from "../state.js" */
/** @import { Viewport } from "./viewport.js" */

/**
 * @typedef {{pointer: Point | null, hover: Ref | null, camera: Spawn | null, zones: boolean, errorAt?: Point}} Extras
 */

const ACCENT = "#ffb454";
const RAIN = "#9ccbff";
const DARK = "#0a0d13";
const WHITE = "#ffffff";
const GOOD = "#7fd6a4";
const BAD = "#ff6b61";

/** Half of the default field of view of 66 degrees, for drawing the camera's view cone. */
const HALF_FOV = (33 * Math.PI) / 180;

export class Overlay {
  #context;
  #view;

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Viewport} view
   */
  constructor(context, view) {
    this.#context = context;
    this.#view = view;
  }

  /** @type {(editor: Editor, extras: Extras) => void} */
  draw(editor, { pointer, hover, camera, zones, errorAt }) {
    const { map, selection } = editor;
    this.#context.lineJoin = "round";
    (zones ? map.rain?.zones : [])?.forEach((zone, index) => {
      this.#outline(editor, { kind: "zone", index });
      this.#stroke(zone.intensity > 0 ? RAIN : WHITE, 1, zone.intensity > 0 ? [] : [4, 4]);
    });
    if (camera) this.#camera(camera);
    for (const { position, color = WHITE, kind } of map.lights ?? []) {
      if (position && kind !== "directional") this.#dot(position, this.#view.scale < 8 ? 2.5 : 4, color, DARK);
    }
    this.#spawn(map.spawn);
    if (hover && getIn(map, pathOf(hover))) {
      this.#outline(editor, hover);
      this.#stroke(WHITE, 1.5);
    }
    if (selection) this.#selected(editor, selection);
    this.#cursor(editor, pointer);
    if (errorAt) {
      this.#circle(errorAt, 17);
      this.#stroke(BAD, 3);
    }
  }

  /** @type {(editor: Editor, ref: Ref) => void} */
  #selected(editor, ref) {
    const item = getIn(editor.map, pathOf(ref));
    if (ref.kind === "light" && item.position && item.kind !== "directional") {
      this.#circle(item.position, (item.range ?? 6) * this.#view.scale);
      if (item.kind === "spot") this.#trace([{ from: item.position, to: aimOf(item) }]);
      this.#stroke(ACCENT, 1, [5, 5]);
    }
    this.#outline(editor, ref);
    this.#stroke(ACCENT, 2);
    for (const { at, minor } of handlesOf(editor.map, ref, 1 / this.#view.scale)) {
      this.#dot(at, minor ? 3 : 5, minor ? DARK : WHITE, ACCENT);
    }
  }

  /**
   * Starts a new path and traces the outline of an item, for the caller to stroke.
   * @type {(editor: Editor, ref: Ref) => void}
   */
  #outline({ map }, ref) {
    const item = getIn(map, pathOf(ref));
    const { circle, rectangle } = item.shape ?? {};
    this.#context.beginPath();
    if (ref.kind === "sector") this.#trace(item.walls);
    else if (ref.kind === "spawn") this.#circle([item.x, item.y], 14);
    else if (ref.kind === "light") item.position && this.#circle(item.position, 9);
    else if (circle) this.#circle(circle.center, circle.radius * this.#view.scale);
    else if (ref.kind === "zone") this.#trace(edgesOf(cornersOf(item.shape)));
    else if (rectangle) this.#trace(edgesOf(footprint(rectangle)));
    else this.#circle(getIn(item, anchorPath(item)), Math.max(7, propRadius(item) * this.#view.scale));
  }

  /**
   * Draws the unfinished polygon if there is one, or else the outline of the cells under the brush.
   * @type {(editor: Editor, pointer: Point | null) => void}
   */
  #cursor({ pendingCorners, tool, settings }, pointer) {
    this.#context.beginPath();
    if (pendingCorners.length > 0) {
      this.#trace(edgesOf(pointer ? [...pendingCorners, pointer] : pendingCorners).slice(0, -1));
      this.#stroke(ACCENT, 2);
      pendingCorners.forEach((corner, index) => this.#dot(corner, index === 0 ? 6 : 4, WHITE, ACCENT));
    } else if (pointer && TOOLS[tool].only === "grid") {
      const size = settings.stroke === "brush" ? settings.size : 1;
      this.#context.rect(
        ...this.#view.toScreen(brushCorner(pointer, size)),
        size * this.#view.scale,
        size * this.#view.scale,
      );
      this.#stroke(tool === "eraser" ? BAD : ACCENT, 1.5);
    }
  }

  /** @param {Spawn} spawn */
  #spawn(spawn) {
    const context = this.#context;
    this.#dot([spawn.x, spawn.y], 10, GOOD, DARK);
    this.#saveAndPlace(spawn);
    context.fillStyle = DARK;
    context.fill(new Path2D("M6.5 0l-10.5 5 2.5-5-2.5-5z"));
    context.restore();
  }

  /** @param {Spawn} pose */
  #camera(pose) {
    const context = this.#context;
    this.#saveAndPlace(pose);
    const beam = context.createRadialGradient(0, 0, 0, 0, 0, 84);
    beam.addColorStop(0, "rgb(255 255 255 / 55%)");
    beam.addColorStop(1, "rgb(255 255 255 / 0%)");
    context.fillStyle = beam;
    context.beginPath();
    context.moveTo(0, 0);
    context.arc(0, 0, 84, -HALF_FOV, HALF_FOV);
    context.fill();
    context.restore();
    this.#dot([pose.x, pose.y], 5, DARK, WHITE);
  }

  /**
   * Saves the context, then moves its origin to a place and turns its x axis to the yaw. The caller restores it.
   * @param {Spawn} place
   */
  #saveAndPlace({ x, y, yaw }) {
    this.#context.save();
    this.#context.translate(...this.#view.toScreen([x, y]));
    this.#context.rotate((yaw * Math.PI) / 180);
  }

  /** @param {{from: Point, to: Point}[]} edges */
  #trace(edges) {
    edges.forEach(({ from, to }, index) => {
      if (from !== edges[index - 1]?.to) this.#context.moveTo(...this.#view.toScreen(from));
      this.#context.lineTo(...this.#view.toScreen(to));
    });
  }

  /** @type {(center: Point, pixels: number) => void} */
  #circle(center, pixels) {
    this.#context.beginPath();
    this.#context.arc(...this.#view.toScreen(center), Math.max(0, pixels), 0, 2 * Math.PI);
  }

  /** @type {(center: Point, pixels: number, fill: string, outline: string) => void} */
  #dot(center, pixels, fill, outline) {
    this.#circle(center, pixels);
    Object.assign(this.#context, { fillStyle: fill, strokeStyle: outline, lineWidth: 1.5 });
    this.#context.fill();
    this.#context.stroke();
  }

  /**
   * Strokes the current path over a wider dark line, so that it shows on any background.
   * @type {(color: string, width: number, dashes?: number[]) => void}
   */
  #stroke(color, width, dashes = []) {
    this.#context.setLineDash(dashes);
    Object.assign(this.#context, { strokeStyle: "rgb(10 13 19 / 45%)", lineWidth: width + 2 }).stroke();
    Object.assign(this.#context, { strokeStyle: color, lineWidth: width }).stroke();
    this.#context.setLineDash([]);
  }
}
