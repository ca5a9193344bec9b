// Draws the server's layers, and the cells painted since its last picture.

/** @import { Cell, Grid, MapDoc } from "../model/types.js" */
/** @import { Layer, Layers } from "./layers.js" */
/** @import { Viewport } from "./viewport.js" */

/** The layers flattened into one picture, as most frames only move a mark over them. */
export class Ground {
  #pen = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d", { alpha: false }));
  /** @type {unknown[]} */
  #inputs = [];

  /** Covers all of `target`. @type {(target: CanvasRenderingContext2D, view: Viewport, layers: Layers, map: MapDoc, bounds: number[]) => void} */
  draw(target, view, layers, map, bounds) {
    const [pen, { width, height }] = [this.#pen, target.canvas];
    const { shown, loaded } = layers;
    const inputs = [
      width,
      height,
      view.scale,
      ...view.center,
      map.grid,
      ...Object.values(shown),
      ...Object.values(loaded),
    ];
    if (inputs.some((input, index) => input !== this.#inputs[index])) {
      this.#inputs = inputs;
      if (pen.canvas.width !== width || pen.canvas.height !== height) Object.assign(pen.canvas, { width, height });
      pen.setTransform(target.getTransform());
      pen.fillStyle = "#07090e";
      pen.fillRect(0, 0, view.size[0] + 1, view.size[1] + 1);
      drawGround(pen, view, layers, map, bounds);
    }
    target.save();
    target.resetTransform();
    target.drawImage(pen.canvas, 0, 0);
    target.restore();
  }
}

/** @type {(pen: CanvasRenderingContext2D, view: Viewport, layers: Layers, map: MapDoc, bounds: number[]) => void} */
function drawGround(pen, view, { shown, loaded }, map, bounds) {
  /** @type {(box: number[]) => [number, number, number, number]} */
  const rectangle = ([west, north, east, south]) => [
    ...view.toScreen([west, north]),
    (east - west) * view.scale,
    (south - north) * view.scale,
  ];
  const picture = (/** @type {Layer | undefined} */ layer) =>
    layer?.image && pen.drawImage(layer.image, ...rectangle(layer.box));

  pen.save();
  pen.beginPath();
  pen.rect(...rectangle(bounds));
  pen.clip();
  pen.fillStyle = "#0a0d13";
  pen.fill();
  if (shown.plan) {
    const { overview, detail } = loaded;
    const inView = view.clip(bounds);
    const covered = detail?.box.every((side, index) => (index < 2 ? side <= inView[index] : side >= inView[index]));
    if (!covered) picture(overview);
    picture(detail);
    const drawn = (detail ?? overview)?.map.grid;
    if (map.grid && drawn && drawn !== map.grid) drawFreshCells(pen, view, drawn, map.grid, inView);
  }
  if (shown.height) {
    pen.imageSmoothingEnabled = false;
    picture(loaded.height);
    pen.imageSmoothingEnabled = true;
  }
  if (map.grid) drawGridLines(pen, view, view.clip(bounds));
  // Rain that falls everywhere would only turn the whole plan blue.
  const { rain } = loaded.mask?.map ?? map;
  pen.globalAlpha = rain?.mask || rain?.zones?.length ? 1 : 0.2;
  if (shown.mask) picture(loaded.mask);
  pen.globalAlpha = Math.max(0.45, pen.globalAlpha);
  if (shown.drops) {
    pen.fillStyle = "rgb(205 228 255 / 75%)";
    // Any part of a sample is a sample, so a small plan can show fewer.
    const [, , width, height] = rectangle(bounds);
    for (const point of loaded.drops?.points?.slice(0, (width * height) / 160) ?? []) {
      const [x, y] = view.toScreen(point);
      pen.fillRect(x - 0.5, y - 1.5, 1, 3);
    }
  }
  pen.restore();
  pen.strokeStyle = "#394559";
  pen.lineWidth = 1;
  pen.strokeRect(...rectangle(bounds));
}

/** @param {Cell} cell */
const flatColor = (cell) => (cell.wall ? "#272630" : cell.door ? "#b98040" : cell.roof ? "#48515f" : "#5f697b");

/** @type {(pen: CanvasRenderingContext2D, view: Viewport, old: Grid, grid: Grid, box: number[]) => void} */
function drawFreshCells(pen, view, old, grid, [west, north, east, south]) {
  for (let y = Math.floor(north); y < south; y++) {
    if (grid.rows[y] === old.rows[y]) continue;
    const [row, before] = [[...grid.rows[y]], [...(old.rows[y] ?? "")]];
    for (let x = Math.floor(west); x < east; x++) {
      if (row[x] === before[x]) continue;
      const first = x;
      while (row[x + 1] === row[first] && row[x + 1] !== before[x + 1]) x++;
      pen.fillStyle = flatColor(grid.legend[row[first]]);
      pen.fillRect(...view.toScreen([first, y]), (x + 1 - first) * view.scale + 0.5, view.scale + 0.5);
    }
  }
}

/** @type {(pen: CanvasRenderingContext2D, view: Viewport, box: number[]) => void} */
function drawGridLines(pen, view, [west, north, east, south]) {
  if (view.scale < 10) return;
  pen.fillStyle = `rgb(255 255 255 / ${Math.min(7, (view.scale - 8) / 2)}%)`;
  for (let x = Math.ceil(west); x < east; x++) pen.fillRect(Math.round(view.toScreen([x, 0])[0]), 0, 1, view.size[1]);
  for (let y = Math.ceil(north); y < south; y++) pen.fillRect(0, Math.round(view.toScreen([0, y])[1]), view.size[0], 1);
}
