// The things on a map that can be selected: finding, moving and reshaping them.

import { distance, distanceToEdge, edgesOf, encloses, heading, shifted, tidy, yawOf } from "./geometry.js";
import { getIn, setIn } from "./paths.js";

/** @import { Light, MapDoc, Path, Point, Prop, Ref, Spawn, Zone, ZoneShape } from "./types.js" */

/**
 * @typedef {object} Handle A spot to drag.
 * @property {Point} at
 * @property {(to: Point) => unknown} drag Gives the item with the handle there.
 * @property {boolean} [minor] It adds a corner.
 * @property {() => unknown} [remove] Gives the item without this corner.
 */

/** Where the lists are kept. @type {Record<string, Path>} */
export const LISTS = { zone: ["rain", "zones"], light: ["lights"], prop: ["props"], sector: ["sectors"] };
/** The least size of a shape, in units. */
const LEAST = 0.05;

/** @param {Ref} ref */
export const pathOf = ({ kind, index }) => (kind === "spawn" ? ["spawn"] : [...LISTS[kind], index]);

/** The name of a shape's one field. @param {object} shape */
export const shapeName = (shape) => Object.keys(shape)[0];

/** Within a prop, the path to the point that places it. @param {Prop} prop */
export function anchorPath({ shape }) {
  const name = shapeName(shape);
  return ["shape", name, { sphere: "center", rectangle: "corner" }[name] ?? "base"];
}

/** A rectangular prop's corners from above. @param {NonNullable<Prop["shape"]["rectangle"]>} rectangle */
export const footprint = ({ corner, right, down }) => [
  corner,
  shifted(corner, right),
  shifted(shifted(corner, right), down),
  shifted(corner, down),
];

/** @param {Prop} prop */
export const propRadius = ({ shape }) => (shape.sphere ?? shape.post)?.radius ?? (shape.sprite?.size[0] ?? 0) / 2;

/** The corners of a zone that is not a circle. @type {(shape: ZoneShape) => Point[]} */
export function cornersOf({ rectangle, polygon }) {
  if (!rectangle) return polygon?.points ?? [];
  const { min, max } = rectangle;
  return [min, [max[0], min[1]], max, [min[0], max[1]]];
}

/** @type {(a: Point, b: Point) => ZoneShape} */
export function rectangleBetween(a, b) {
  const min = [0, 1].map((axis) => Math.min(a[axis], b[axis]));
  return { rectangle: { min, max: min.map((least, axis) => tidy(Math.max(a[axis], b[axis], least + LEAST))) } };
}

/** @type {(center: Point, rim: Point) => number} */
export const radiusTo = (center, rim) => Math.max(LEAST, Math.round(distance(center, rim) * 100) / 100);

/** What is under a point: small things before large ones. `reach` is in units. @type {(map: MapDoc, point: Point, reach: number) => Ref | null} */
export function itemAt(map, point, reach) {
  const touches = (/** @type {Point[]} */ corners) => {
    const edges = edgesOf(corners);
    return encloses(edges, point) || edges.some((edge) => distanceToEdge(point, edge) < reach / 2);
  };
  const onProp = (/** @type {Prop} */ prop) =>
    prop.shape.rectangle
      ? touches(footprint(prop.shape.rectangle))
      : distance(getIn(prop, anchorPath(prop)), point) < Math.max(reach, propRadius(prop));
  const inZone = (/** @type {Zone} */ { shape }) =>
    shape.circle ? distance(shape.circle.center, point) < shape.circle.radius + reach / 2 : touches(cornersOf(shape));
  /** @type {[Ref["kind"], () => number | undefined][]} */
  const searches = [
    ["spawn", () => (distance([map.spawn.x, map.spawn.y], point) < 1.2 * reach ? 0 : -1)],
    ["light", () => map.lights?.findLastIndex(({ position }) => position && distance(position, point) < reach)],
    ["prop", () => map.props?.findLastIndex(onProp)],
    ["zone", () => map.rain?.zones?.findLastIndex(inZone)],
  ];
  for (const [kind, search] of searches) {
    const index = search() ?? -1;
    if (index >= 0) return { kind, index };
  }
  return null;
}

/** The item, moved over the ground. @type {(kind: Ref["kind"], item: any, by: Point) => unknown} */
export function moved(kind, item, by) {
  /** @type {(value: any, path: Path) => any} */
  const shift = (value, path) => (getIn(value, path) ? setIn(value, path, shifted(getIn(value, path), by)) : value);
  if (kind === "spawn") return { ...item, x: tidy(item.x + by[0]), y: tidy(item.y + by[1]) };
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

/** `pixel` is the size of one on screen, in units. @type {(map: MapDoc, ref: Ref, pixel: number) => Handle[]} */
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
  const having = (/** @type {Point[]} */ points) => ({ ...zone, shape: { polygon: { points } } });
  return edgesOf(corners).flatMap(({ from, to }, index) => [
    {
      at: from,
      drag: (at) => having(corners.with(index, at)),
      remove: corners.length > 3 ? () => having(corners.toSpliced(index, 1)) : undefined,
    },
    {
      at: [0, 1].map((axis) => (from[axis] + to[axis]) / 2),
      minor: true,
      drag: (at) => having(corners.toSpliced(index + 1, 0, at)),
    },
  ]);
}

/** Where a spot's axis has fallen by one unit, at most as far off as its range. @param {Light} light */
export function aimOf({ position = [0, 0], direction: [x, y, z] = [0, 0, -1], range = 6 }) {
  const reach = Math.min(1 / Math.max(-z, 1e-6), range / (Math.hypot(x, y) || 1));
  return shifted(position, [x * reach, y * reach]);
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
    direction: [tidy(to[0] - position[0]), tidy(to[1] - position[1]), -1],
  });
  // Straight down, the aim lies under the lamp, where a drag should move the lamp.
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
  // Swings it about its corner. Both edges turn alike, so they stay perpendicular.
  const { right, down } = rectangle;
  const length = Math.hypot(right[0], right[1]);
  const drag = (/** @type {Point} */ to) => {
    const [cos, sin] = heading(yawOf(anchor, to) - yawOf([0, 0], right));
    /** @type {(edge: Point, scale: number) => Point} */
    const turned = ([x, y, z], scale) => [x * cos - y * sin, x * sin + y * cos, z].map((part) => tidy(part * scale));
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
