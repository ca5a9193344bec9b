// Finds, moves and reshapes the items that can be selected: rain zones, lights, props, sectors and the spawn.

import { distance, distanceToEdge, edgesOf, encloses, heading, shifted, roundCoordinate, yawOf } from "./geometry.js";
import { getIn, setIn } from "./paths.js";

/** @import { Light, MapDoc, Path, Point, Prop, Ref, Spawn, Zone, ZoneShape } from "./types.js" */

/**
 * @typedef {object} Handle A point on the selected item that the user can drag to reshape it.
 * @property {Point} at
 * @property {(to: Point) => unknown} drag Returns the item with this handle moved to `to`.
 * @property {boolean} [minor] The handle is in the middle of an edge, and dragging it adds a corner.
 * @property {() => unknown} [remove] Returns the item without this corner.
 */

/** The path in a map to the list of each kind of item. @type {Record<string, Path>} */
export const LISTS = { zone: ["rain", "zones"], light: ["lights"], prop: ["props"], sector: ["sectors"] };
/** The smallest size to which a shape can be dragged, in map units. */
const MIN_SIZE = 0.05;

/** @param {Ref} ref */
export const pathOf = ({ kind, index }) => (kind === "spawn" ? ["spawn"] : [...LISTS[kind], index]);

/** Returns the kind of a shape, such as "circle", which is the name of its only field. @param {object} shape */
export const shapeName = (shape) => Object.keys(shape)[0];

/** Returns the path within a prop to the point that gives its position. @param {Prop} prop */
export function anchorPath({ shape }) {
  const name = shapeName(shape);
  return ["shape", name, { sphere: "center", rectangle: "corner" }[name] ?? "base"];
}

/**
 * Returns the corners of a rectangular prop, as seen from above.
 * @param {NonNullable<Prop["shape"]["rectangle"]>} rectangle
 */
export const footprint = ({ corner, right, down }) => [
  corner,
  shifted(corner, right),
  shifted(shifted(corner, right), down),
  shifted(corner, down),
];

/** @param {Prop} prop */
export const propRadius = ({ shape }) => (shape.sphere ?? shape.post)?.radius ?? (shape.sprite?.size[0] ?? 0) / 2;

/** Returns the corners of a rectangular or polygonal zone. @type {(shape: ZoneShape) => Point[]} */
export function cornersOf({ rectangle, polygon }) {
  if (!rectangle) return polygon?.points ?? [];
  const { min, max } = rectangle;
  return [min, [max[0], min[1]], max, [min[0], max[1]]];
}

/** @type {(a: Point, b: Point) => ZoneShape} */
export function rectangleBetween(a, b) {
  const min = [0, 1].map((axis) => Math.min(a[axis], b[axis]));
  return {
    rectangle: { min, max: min.map((least, axis) => roundCoordinate(Math.max(a[axis], b[axis], least + MIN_SIZE))) },
  };
}

/** @type {(center: Point, rim: Point) => number} */
export const radiusTo = (center, rim) => Math.max(MIN_SIZE, Math.round(distance(center, rim) * 100) / 100);

/**
 * Finds the item under a point. Small kinds of item are tried first, so that a zone cannot hide a light. `hitRadius` is
 * in map units.
 * @type {(map: MapDoc, point: Point, hitRadius: number) => Ref | null}
 */
export function itemAt(map, point, hitRadius) {
  const touches = (/** @type {Point[]} */ corners) => {
    const edges = edgesOf(corners);
    return encloses(edges, point) || edges.some((edge) => distanceToEdge(point, edge) < hitRadius / 2);
  };
  const onProp = (/** @type {Prop} */ prop) =>
    prop.shape.rectangle
      ? touches(footprint(prop.shape.rectangle))
      : distance(getIn(prop, anchorPath(prop)), point) < Math.max(hitRadius, propRadius(prop));
  const inZone = (/** @type {Zone} */ { shape }) =>
    shape.circle
      ? distance(shape.circle.center, point) < shape.circle.radius + hitRadius / 2
      : touches(cornersOf(shape));
  /** @type {[Ref["kind"], () => number | undefined][]} */
  const searches = [
    ["spawn", () => (distance([map.spawn.x, map.spawn.y], point) < 1.2 * hitRadius ? 0 : -1)],
    ["light", () => map.lights?.findLastIndex(({ position }) => position && distance(position, point) < hitRadius)],
    ["prop", () => map.props?.findLastIndex(onProp)],
    ["zone", () => map.rain?.zones?.findLastIndex(inZone)],
  ];
  for (const [kind, search] of searches) {
    const index = search() ?? -1;
    if (index >= 0) return { kind, index };
  }
  return null;
}

/**
 * Returns a copy of an item, moved horizontally. Sectors cannot be moved.
 * @type {(kind: Ref["kind"], item: any, by: Point) => unknown}
 */
export function moved(kind, item, by) {
  /** @type {(value: any, path: Path) => any} */
  const shift = (value, path) => (getIn(value, path) ? setIn(value, path, shifted(getIn(value, path), by)) : value);
  if (kind === "spawn") return { ...item, x: roundCoordinate(item.x + by[0]), y: roundCoordinate(item.y + by[1]) };
  if (kind === "light") return shift(item, ["position"]);
  if (kind === "prop") return shift(item, anchorPath(item));
  if (kind === "sector") return item;
  const corners = cornersOf(item.shape).map((corner) => shifted(corner, by));
  if (item.shape.circle) return shift(item, ["shape", "circle", "center"]);
  return {
    ...item,
    shape: item.shape.polygon ? { polygon: { points: corners } } : { rectangle: { min: corners[0], max: corners[2] } },
  };
}

/**
 * Returns the handles of an item. `pixel` is the size of a screen pixel in map units.
 * @type {(map: MapDoc, ref: Ref, pixel: number) => Handle[]}
 */
export function handlesOf(map, ref, pixel) {
  const item = getIn(map, pathOf(ref));
  if (ref.kind === "zone") return zoneHandles(item);
  if (ref.kind === "light") return lightHandles(item);
  if (ref.kind === "prop") return propHandles(item);
  return ref.kind === "spawn" ? spawnHandles(item, pixel) : [];
}

/** @type {(zone: Zone) => Handle[]} */
function zoneHandles(zone) {
  const { circle, rectangle } = zone.shape;
  if (circle) {
    const drag = (/** @type {Point} */ to) => setIn(zone, ["shape", "circle", "radius"], radiusTo(circle.center, to));
    return [0, 90, 180, 270].map((yaw) => ({ at: shifted(circle.center, heading(yaw, circle.radius)), drag }));
  }
  const corners = cornersOf(zone.shape);
  if (rectangle)
    return corners.map((at, index) => ({
      at,
      drag: (to) => ({ ...zone, shape: rectangleBetween(corners[(index + 2) % 4], to) }),
    }));
  const withCorners = (/** @type {Point[]} */ points) => ({ ...zone, shape: { polygon: { points } } });
  return edgesOf(corners).flatMap(({ from, to }, index) => [
    {
      at: from,
      drag: (at) => withCorners(corners.with(index, at)),
      remove: corners.length > 3 ? () => withCorners(corners.toSpliced(index, 1)) : undefined,
    },
    {
      at: [0, 1].map((axis) => (from[axis] + to[axis]) / 2),
      minor: true,
      drag: (at) => withCorners(corners.toSpliced(index + 1, 0, at)),
    },
  ]);
}

/**
 * Returns the point at which a spot light is aimed. That is where its axis has dropped by one unit, but no further away
 * horizontally than its range.
 * @param {Light} light
 */
export function aimOf({ position = [0, 0], direction: [x, y, z] = [0, 0, -1], range = 6 }) {
  const length = Math.min(1 / Math.max(-z, 1e-6), range / (Math.hypot(x, y) || 1));
  return shifted(position, [x * length, y * length]);
}

/** @type {(light: Light) => Handle[]} */
function lightHandles(light) {
  const { position, range = 6, kind } = light;
  if (!position || kind === "directional") return [];
  /** @type {Handle[]} */
  const handles = [
    { at: shifted(position, heading(-45, range)), drag: (to) => ({ ...light, range: radiusTo(position, to) }) },
  ];
  const aim = (/** @type {Point} */ to) => ({
    ...light,
    direction: [roundCoordinate(to[0] - position[0]), roundCoordinate(to[1] - position[1]), -1],
  });
  // A spot that points nearly straight down has no aim handle. It would cover the lamp, where a drag should move the
  // lamp.
  return kind === "spot" && distance(aimOf(light), position) > 0.2
    ? [...handles, { at: aimOf(light), drag: aim }]
    : handles;
}

/** @type {(prop: Prop) => Handle[]} */
function propHandles(prop) {
  const { rectangle, sprite } = prop.shape;
  const anchor = getIn(prop, anchorPath(prop));
  if (sprite) return [];
  if (!rectangle) {
    const drag = (/** @type {Point} */ to) =>
      setIn(prop, ["shape", shapeName(prop.shape), "radius"], radiusTo(anchor, to));
    return [{ at: shifted(anchor, [propRadius(prop), 0]), drag }];
  }
  // The handle rotates the rectangle about its corner. Both edges turn by the same angle, so they stay perpendicular.
  const { right, down } = rectangle;
  const length = Math.hypot(right[0], right[1]);
  const drag = (/** @type {Point} */ to) => {
    const [cos, sin] = heading(yawOf(anchor, to) - yawOf([0, 0], right));
    /** @type {(edge: Point, scale: number) => Point} */
    const turned = ([x, y, z], scale) =>
      [x * cos - y * sin, x * sin + y * cos, z].map((part) => roundCoordinate(part * scale));
    return setIn(prop, ["shape", "rectangle"], {
      ...rectangle,
      right: turned(right, radiusTo(anchor, to) / length),
      down: turned(down, 1),
    });
  };
  return length > 0 ? [{ at: shifted(anchor, right), drag }] : [];
}

/** @type {(spawn: Spawn, pixel: number) => Handle[]} */
function spawnHandles(spawn, pixel) {
  const at = [spawn.x, spawn.y];
  return [
    { at: shifted(at, heading(spawn.yaw, 38 * pixel)), drag: (to) => ({ ...spawn, yaw: Math.round(yawOf(at, to)) }) },
  ];
}
