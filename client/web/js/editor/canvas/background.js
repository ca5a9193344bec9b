// Draws the canvas's background: the layers from the server, and any cells painted since they were fetched.

/** @import { Cell, Grid, MapDoc } from "../model/types.js" */
/** @import { Layer, Layers } from "./layers.js" */
/** @import { Viewport } from "./viewport.js" */

/** At most one drop is drawn for this many pixels of the map on screen. The density was chosen by eye. */
const PIXELS_PER_DROP = 160;
/** Grid lines are drawn once a cell is this many pixels wide. The value was chosen by eye. */
const MIN_GRID_LINE_SCALE = 10;

/** Caches the layers as one picture, because most frames change only the overlay that is drawn over them. */
export class Background {
  #context = /** @type {CanvasRenderingContext2D} */ (
    document.createElement("canvas").getContext("2d", { alpha: false })
  );
  /** Everything that the cached picture was drawn from. @type {unknown[]} */
  #inputs = [];

  /**
   * Covers all of `target` with the background, which is first redrawn if anything that it shows has changed.
   * @type {(target: CanvasRenderingContext2D, view: Viewport, layers: Layers, map: MapDoc, bounds: number[]) => void}
   */
  draw(target, view, layers, map, bounds) {
    const context = this.#context;
    const { width, height } = target.canvas;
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
      if (context.canvas.width !== width || context.canvas.height !== height)
        Object.assign(context.canvas, { width, height });
      context.setTransform(target.getTransform());
      context.fillStyle = "#07090e";
      context.fillRect(0, 0, view.size[0] + 1, view.size[1] + 1);
      drawLayers(context, view, layers, map, bounds);
    }
    target.save();
    target.resetTransform();
    target.drawImage(context.canvas, 0, 0);
    target.restore();
  }
}

/**
 * @type {(context: CanvasRenderingContext2D, view: Viewport, layers: Layers, map: MapDoc, bounds: number[]) => void}
 */
function drawLayers(context, view, { shown, loaded }, map, bounds) {
  /** @type {(box: number[]) => [number, number, number, number]} */
  const rectangle = ([west, north, east, south]) => [
    ...view.toScreen([west, north]),
    (east - west) * view.scale,
    (south - north) * view.scale,
  ];
  const drawLayer = (/** @type {Layer | undefined} */ layer) =>
    layer?.image && context.drawImage(layer.image, ...rectangle(layer.box));

  context.save();
  context.beginPath();
  context.rect(...rectangle(bounds));
  context.clip();
  context.fillStyle = "#0a0d13";
  context.fill();
  if (shown.plan) {
    const { overview, detail } = loaded;
    const inView = view.clip(bounds);
    const covered = detail?.box.every((side, index) => (index < 2 ? side <= inView[index] : side >= inView[index]));
    if (!covered) drawLayer(overview);
    drawLayer(detail);
    const drawn = (detail ?? overview)?.map.grid;
    if (map.grid && drawn && drawn !== map.grid) drawChangedCells(context, view, drawn, map.grid, inView);
  }
  if (shown.height) {
    context.imageSmoothingEnabled = false;
    drawLayer(loaded.height);
    context.imageSmoothingEnabled = true;
  }
  if (map.grid) drawGridLines(context, view, view.clip(bounds));
  // If it rains everywhere, the mask would only turn the whole map blue, so it is drawn faintly.
  const { rain } = loaded.mask?.map ?? map;
  context.globalAlpha = rain?.mask || rain?.zones?.length ? 1 : 0.2;
  if (shown.mask) drawLayer(loaded.mask);
  context.globalAlpha = Math.max(0.45, context.globalAlpha);
  if (shown.drops) {
    context.fillStyle = "rgb(205 228 255 / 75%)";
    // The drops are in random order, so a map that is small on screen can show just the first few of them.
    const [, , width, height] = rectangle(bounds);
    for (const point of loaded.drops?.points?.slice(0, (width * height) / PIXELS_PER_DROP) ?? []) {
      const [x, y] = view.toScreen(point);
      context.fillRect(x - 0.5, y - 1.5, 1, 3);
    }
  }
  context.restore();
  context.strokeStyle = "#394559";
  context.lineWidth = 1;
  context.strokeRect(...rectangle(bounds));
}

/** @param {Cell} cell */
const flatColor = (cell) => (cell.wall ? "#272630" : cell.door ? "#b98040" : cell.roof ? "#48515f" : "#5f697b");

/**
 * Draws the cells that differ from `old` in flat colours, so that painting shows before the server's next picture.
 * @type {(context: CanvasRenderingContext2D, view: Viewport, old: Grid, grid: Grid, box: number[]) => void}
 */
function drawChangedCells(context, view, old, grid, [west, north, east, south]) {
  for (let y = Math.floor(north); y < south; y++) {
    if (grid.rows[y] === old.rows[y]) continue;
    const row = [...grid.rows[y]];
    const before = [...(old.rows[y] ?? "")];
    for (let x = Math.floor(west); x < east; x++) {
      if (row[x] === before[x]) continue;
      const first = x;
      while (row[x + 1] === row[first] && row[x + 1] !== before[x + 1]) x++;
      context.fillStyle = flatColor(grid.legend[row[first]]);
      context.fillRect(...view.toScreen([first, y]), (x + 1 - first) * view.scale + 0.5, view.scale + 0.5);
    }
  }
}

/** @type {(context: CanvasRenderingContext2D, view: Viewport, box: number[]) => void} */
function drawGridLines(context, view, [west, north, east, south]) {
  if (view.scale < MIN_GRID_LINE_SCALE) return;
  context.fillStyle = `rgb(255 255 255 / ${Math.min(7, (view.scale - 8) / 2)}%)`;
  for (let x = Math.ceil(west); x < east; x++)
    context.fillRect(Math.round(view.toScreen([x, 0])[0]), 0, 1, view.size[1]);
  for (let y = Math.ceil(north); y < south; y++)
    context.fillRect(0, Math.round(view.toScreen([0, y])[1]), view.size[0], 1);
}
