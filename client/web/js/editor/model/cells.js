// Paints the cells of a grid, and adds an entry to its legend whenever a new kind of cell appears.

import { gridSize } from "./geometry.js";
import { canonical } from "./paths.js";

/** @import { Cell, Grid, Point } from "./types.js" */

/** @typedef {"wall" | "floor" | "roof" | "door"} Part */

/** Returns a character that the legend does not use yet. @param {Grid["legend"]} legend */
function freeSymbol(legend) {
  const ascii = [..."abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"].find(
    (symbol) => !(symbol in legend),
  );
  // Once ASCII is used up, symbols come from the CJK block, which has thousands of printable characters of equal width.
  let code = 0x4e00;
  while (!ascii && String.fromCharCode(code) in legend) code++;
  return ascii ?? String.fromCharCode(code);
}

/**
 * Returns the grid with `change` applied to each of these cells that lies inside it. If no cell changes, it returns the
 * same object.
 * @type {(grid: Grid, cells: Iterable<Point>, change: (cell: Cell) => Cell) => Grid}
 */
export function paint(grid, cells, change) {
  let { legend } = grid;
  /** @type {Map<string, string>} */
  const replacements = new Map();
  const replacementFor = (/** @type {string} */ symbol) => {
    const wanted = canonical(change(legend[symbol]));
    const known = [symbol, ...Object.keys(legend)].find((other) => canonical(legend[other]) === wanted);
    const next = known ?? freeSymbol(legend);
    if (!known) legend = { ...legend, [next]: JSON.parse(wanted) };
    replacements.set(symbol, next);
    return next;
  };
  /** @type {string[][]} */
  const splitRows = [];
  for (const [x, y] of cells) {
    const symbol = grid.rows[y] && (splitRows[y] ??= [...grid.rows[y]])[x];
    if (symbol) splitRows[y][x] = replacements.get(symbol) ?? replacementFor(symbol);
  }
  const rows = grid.rows.map((row, y) => splitRows[y]?.join("") ?? row);
  return rows.every((row, y) => row === grid.rows[y]) ? grid : { legend, rows };
}

/**
 * Returns the most common texture of the open ground, from a sample of the rows. An erased wall is replaced with it.
 * @param {Grid} grid
 */
export function commonGround({ legend, rows }) {
  /** @type {Map<string | undefined, number>} */
  const counts = new Map();
  const step = Math.ceil(rows.length / 32);
  for (const symbol of rows.filter((_, y) => y % step === 0).join("")) {
    const { wall, floor } = legend[symbol];
    if (!wall) counts.set(floor, (counts.get(floor) ?? 0) + 1);
  }
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0];
}

/**
 * Removes a cell's wall. The `floor` of a wall cell is the texture of the wall's top, so it is replaced too.
 * @type {(cell: Cell, ground?: string) => Cell}
 */
const withoutWall = (cell, ground) => (cell.wall ? { ...cell, wall: undefined, void: undefined, floor: ground } : cell);

/**
 * Returns the change that adds a wall, floor, roof or door to a cell.
 * @type {(part: Part, style: {texture: string, height: number}, ground?: string) => (cell: Cell) => Cell}
 */
export function adding(part, { texture, height }, ground) {
  const block = { texture, height: height === 1 ? undefined : height };
  return (cell) => {
    if (part === "wall") return { wall: block, roof: cell.roof };
    if (part === "door") return { ...withoutWall(cell, ground), door: { texture } };
    if (cell.wall) return cell;
    return part === "roof" ? { ...cell, roof: block } : { ...cell, floor: texture, floor_height: height || undefined };
  };
}

/**
 * Returns the change that erases one part of a cell, or all of it.
 * @type {(part: Part | "all", ground?: string) => (cell: Cell) => Cell}
 */
export function erasing(part, ground) {
  return (cell) => {
    if (part === "all") return { floor: ground };
    if (part === "wall") return withoutWall(cell, ground);
    if (part === "floor") return cell.wall ? cell : { ...cell, floor: ground, floor_height: undefined };
    return { ...cell, [part]: undefined };
  };
}

/**
 * Yields the cells that a square brush covers as it moves from one point to another.
 * @type {(from: Point, to: Point, size: number) => Generator<Point>}
 */
export function* stroke(from, to, size) {
  const steps = Math.ceil(2 * Math.max(Math.abs(to[0] - from[0]), Math.abs(to[1] - from[1]))) || 1;
  for (let step = 0; step <= steps; step++) {
    const [west, north] = brushCorner(
      [0, 1].map((axis) => from[axis] + ((to[axis] - from[axis]) * step) / steps),
      size,
    );
    for (let index = 0; index < size * size; index++) yield [west + (index % size), north + Math.floor(index / size)];
  }
}

/** @type {(point: Point, size: number) => Point} */
export const brushCorner = (point, size) => point.map((value) => Math.floor(value - (size - 1) / 2));

/**
 * Yields the cells of the box between two points, or only those of its outline.
 * @type {(grid: Grid, a: Point, b: Point, filled: boolean) => Generator<Point>}
 */
export function* box(grid, a, b, filled) {
  const [[west, east], [north, south]] = gridSize(grid).map((size, axis) =>
    [a[axis], b[axis]].map((value) => Math.min(size - 1, Math.max(0, Math.floor(value)))).sort((p, q) => p - q),
  );
  for (let y = north; y <= south; y++) {
    const step = filled || y === north || y === south ? 1 : Math.max(1, east - west);
    for (let x = west; x <= east; x += step) yield [x, y];
  }
}

/**
 * Resizes a grid by cutting or extending its east and south sides. New cells are plain ground.
 * @type {(grid: Grid, width: number, height: number) => Grid}
 */
export function resized(grid, width, height) {
  const corner = [...grid.rows[0]][0];
  const {
    legend,
    rows: [ground],
  } = paint({ legend: grid.legend, rows: [corner] }, [[0, 0]], erasing("all", commonGround(grid)));
  const rows = Array.from({ length: height }, (_, y) => {
    const kept = [...(grid.rows[y] ?? "")].slice(0, width);
    return kept.join("") + ground.repeat(width - kept.length);
  });
  return { legend, rows };
}
