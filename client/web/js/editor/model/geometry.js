// Plane geometry in map coordinates, where x runs east and y south.

/** @import { Cell, Grid, MapDoc, Point, Sector } from "./types.js" */

/** @type {(a: Point, b: Point) => number} */
export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

/** Rounds to a thousandth, which keeps a map's JSON readable. Adding 0 turns -0 into 0. @param {number} value */
export const roundCoordinate = (value) => Math.round(value * 1000) / 1000 + 0;

/** Moves a point in x and y. If it has a z, that is kept. @type {(point: Point, by: Point) => Point} */
export const shifted = ([x, y, ...z], by) => [roundCoordinate(x + by[0]), roundCoordinate(y + by[1]), ...z];

/** Returns a vector that points along a yaw. @type {(degrees: number, length?: number) => Point} */
export const heading = (degrees, length = 1) =>
  [Math.cos, Math.sin].map((part) => length * part((degrees * Math.PI) / 180));

/**
 * Returns the direction between two points in degrees from 0 to 360, where 0 is east and 90 south.
 * @type {(from: Point, to: Point) => number}
 */
export const yawOf = (from, to) => ((Math.atan2(to[1] - from[1], to[0] - from[0]) * 180) / Math.PI + 360) % 360;

/** @param {Point[]} points */
export const edgesOf = (points) => points.map((from, index) => ({ from, to: points[(index + 1) % points.length] }));

/**
 * Tells whether a point is inside a polygon, by the even-odd rule.
 * @type {(edges: {from: Point, to: Point}[], point: Point) => boolean}
 */
export function encloses(edges, [x, y]) {
  let inside = false;
  for (const { from, to } of edges) {
    if (from[1] > y !== to[1] > y && x < from[0] + ((y - from[1]) / (to[1] - from[1])) * (to[0] - from[0]))
      inside = !inside;
  }
  return inside;
}

/** @type {(point: Point, edge: {from: Point, to: Point}) => number} */
export function distanceToEdge(point, { from, to }) {
  const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
  const fraction = Math.min(
    1,
    Math.max(0, ((point[0] - from[0]) * dx + (point[1] - from[1]) * dy) / (dx * dx + dy * dy || 1)),
  );
  return distance(point, [from[0] + fraction * dx, from[1] + fraction * dy]);
}

/** Returns the points' bounding box, as west, north, east and south. @param {Point[]} points */
export function boxOf(points) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    box[0] = Math.min(box[0], x);
    box[1] = Math.min(box[1], y);
    box[2] = Math.max(box[2], x);
    box[3] = Math.max(box[3], y);
  }
  return box;
}

/** @param {Sector[]} sectors */
export const sectorBox = (sectors) =>
  boxOf(sectors.flatMap(({ walls }) => walls.flatMap(({ from, to }) => [from, to])));

/**
 * Returns the numbers of columns and rows. Columns are counted in code points, as the server counts them.
 * @param {Grid} grid
 */
export const gridSize = (grid) => [[...grid.rows[0]].length, grid.rows.length];

/** @param {MapDoc} map */
export const boundsOf = (map) => (map.grid ? [0, 0, ...gridSize(map.grid)] : sectorBox(map.sectors ?? []));

/** @type {(grid: Grid, point: Point) => Cell | undefined} */
export const cellAt = (grid, [x, y]) => grid.legend[[...(grid.rows[Math.floor(y)] ?? "")][Math.floor(x)]];

/**
 * Returns the index of the sector that contains a point, or -1. If sectors overlap there, the smallest wins.
 * @type {(map: MapDoc, point: Point) => number}
 */
export function sectorAt({ sectors = [] }, point) {
  const area = (/** @type {number} */ index) => {
    const [west, north, east, south] = sectorBox([sectors[index]]);
    return (east - west) * (south - north);
  };
  const over = [...sectors.keys()].filter((index) => encloses(sectors[index].walls, point));
  return over.sort((a, b) => area(a) - area(b))[0] ?? -1;
}

/**
 * Returns the heights of the floor and the ceiling at a point. On a wall, the floor is the wall's top.
 * @type {(map: MapDoc, point: Point) => {floor: number, ceiling: number}}
 */
export function heightsAt(map, point) {
  if (map.grid) {
    const cell = cellAt(map.grid, point);
    const floor = cell?.wall ? (cell.wall.height ?? 1) : (cell?.floor_height ?? 0);
    return { floor, ceiling: cell?.roof && !cell.wall ? (cell.roof.height ?? 1) : Infinity };
  }
  const sector = map.sectors?.[sectorAt(map, point)];
  return { floor: sector?.floor ?? 0, ceiling: !sector || sector.sky ? Infinity : sector.ceiling };
}
