// Draws what can be picked up: zones, lights, the spawn, the selection and its handles.

import { brushCorner } from "../model/cells.js";
import { edgesOf } from "../model/geometry.js";
import { aimOf, anchorPath, cornersOf, footprint, handlesOf, pathOf, propRadius } from "../model/items.js";
import { getIn } from "../model/paths.js";
import { TOOLS } from "../tools.js";

/** @import { Point, Ref, Spawn } from "../model/types.js" */
/** @import { Editor } from "../state.js" */
/** @import { Viewport } from "./viewport.js" */

/** @typedef {{pointer: Point | null, hover: Ref | null, camera: Spawn | null, zones: boolean, fault?: Point}} Extras */

const [ACCENT, RAIN, INK, PAPER, GOOD, BAD] = ["#ffb454", "#9ccbff", "#0a0d13", "#ffffff", "#7fd6a4", "#ff6b61"];
const HALF_FOV = (33 * Math.PI) / 180;

export class Marks {
  #pen;
  #view;

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Viewport} view
   */
  constructor(pen, view) {
    this.#pen = pen;
    this.#view = view;
  }

  /** @type {(editor: Editor, extras: Extras) => void} */
  draw(editor, { pointer, hover, camera, zones, fault }) {
    const { map, selection } = editor;
    this.#pen.lineJoin = "round";
    (zones ? map.rain?.zones : [])?.forEach((zone, index) => {
      this.#outline(editor, { kind: "zone", index });
      this.#stroke(zone.intensity > 0 ? RAIN : PAPER, 1, zone.intensity > 0 ? [] : [4, 4]);
    });
    if (camera) this.#camera(camera);
    for (const { position, color = PAPER, kind } of map.lights ?? []) {
      if (position && kind !== "directional") this.#dot(position, this.#view.scale < 8 ? 2.5 : 4, color, INK);
    }
    this.#spawn(map.spawn);
    if (hover && getIn(map, pathOf(hover))) {
      this.#outline(editor, hover);
      this.#stroke(PAPER, 1.5);
    }
    if (selection) this.#selected(editor, selection);
    this.#cursor(editor, pointer);
    if (fault) {
      this.#circle(fault, 17);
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
      this.#dot(at, minor ? 3 : 5, minor ? INK : PAPER, ACCENT);
    }
  }

  /** Starts a path around an item. @type {(editor: Editor, ref: Ref) => void} */
  #outline({ map }, ref) {
    const item = getIn(map, pathOf(ref));
    const { circle, rectangle } = item.shape ?? {};
    this.#pen.beginPath();
    if (ref.kind === "sector") this.#trace(item.walls);
    else if (ref.kind === "spawn") this.#circle([item.x, item.y], 14);
    else if (ref.kind === "light") item.position && this.#circle(item.position, 9);
    else if (circle) this.#circle(circle.center, circle.radius * this.#view.scale);
    else if (ref.kind === "zone") this.#trace(edgesOf(cornersOf(item.shape)));
    else if (rectangle) this.#trace(edgesOf(footprint(rectangle)));
    else this.#circle(getIn(item, anchorPath(item)), Math.max(7, propRadius(item) * this.#view.scale));
  }

  /** The polygon so far, or the cells under the brush. @type {(editor: Editor, pointer: Point | null) => void} */
  #cursor({ sketch, tool, settings }, pointer) {
    this.#pen.beginPath();
    if (sketch.length > 0) {
      this.#trace(edgesOf(pointer ? [...sketch, pointer] : sketch).slice(0, -1));
      this.#stroke(ACCENT, 2);
      sketch.forEach((corner, index) => this.#dot(corner, index === 0 ? 6 : 4, PAPER, ACCENT));
    } else if (pointer && TOOLS[tool].only === "grid") {
      const size = settings.stroke === "brush" ? settings.size : 1;
      this.#pen.rect(
        ...this.#view.toScreen(brushCorner(pointer, size)),
        size * this.#view.scale,
        size * this.#view.scale,
      );
      this.#stroke(tool === "eraser" ? BAD : ACCENT, 1.5);
    }
  }

  /** @param {Spawn} spawn */
  #spawn(spawn) {
    const pen = this.#pen;
    this.#dot([spawn.x, spawn.y], 10, GOOD, INK);
    this.#facing(spawn);
    pen.fillStyle = INK;
    pen.fill(new Path2D("M6.5 0l-10.5 5 2.5-5-2.5-5z"));
    pen.restore();
  }

  /** @param {Spawn} pose */
  #camera(pose) {
    const pen = this.#pen;
    this.#facing(pose);
    const beam = pen.createRadialGradient(0, 0, 0, 0, 0, 84);
    beam.addColorStop(0, "rgb(255 255 255 / 55%)");
    beam.addColorStop(1, "rgb(255 255 255 / 0%)");
    pen.fillStyle = beam;
    pen.beginPath();
    pen.moveTo(0, 0);
    pen.arc(0, 0, 84, -HALF_FOV, HALF_FOV);
    pen.fill();
    pen.restore();
    this.#dot([pose.x, pose.y], 5, INK, PAPER);
  }

  /** Saves the pen, and puts it at a place with x along its heading. @param {Spawn} place */
  #facing({ x, y, yaw }) {
    this.#pen.save();
    this.#pen.translate(...this.#view.toScreen([x, y]));
    this.#pen.rotate((yaw * Math.PI) / 180);
  }

  /** @param {{from: Point, to: Point}[]} edges */
  #trace(edges) {
    edges.forEach(({ from, to }, index) => {
      if (from !== edges[index - 1]?.to) this.#pen.moveTo(...this.#view.toScreen(from));
      this.#pen.lineTo(...this.#view.toScreen(to));
    });
  }

  /** @type {(center: Point, pixels: number) => void} */
  #circle(center, pixels) {
    this.#pen.beginPath();
    this.#pen.arc(...this.#view.toScreen(center), Math.max(0, pixels), 0, 2 * Math.PI);
  }

  /** @type {(center: Point, pixels: number, fill: string, rim: string) => void} */
  #dot(center, pixels, fill, rim) {
    this.#circle(center, pixels);
    Object.assign(this.#pen, { fillStyle: fill, strokeStyle: rim, lineWidth: 1.5 });
    this.#pen.fill();
    this.#pen.stroke();
  }

  /** Over a dark line, so that it shows on any ground. @type {(color: string, width: number, dashes?: number[]) => void} */
  #stroke(color, width, dashes = []) {
    this.#pen.setLineDash(dashes);
    Object.assign(this.#pen, { strokeStyle: "rgb(10 13 19 / 45%)", lineWidth: width + 2 }).stroke();
    Object.assign(this.#pen, { strokeStyle: color, lineWidth: width }).stroke();
    this.#pen.setLineDash([]);
  }
}
