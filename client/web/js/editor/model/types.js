// The types of those parts of the native map that the editor reads. Any other fields are carried along untouched.

/**
 * @typedef {number[]} Point A position or vector as x and y, and sometimes z.
 * @typedef {(string | number)[]} Path The keys that lead to a value in a map.
 *
 * @typedef {{circle?: {center: Point, radius: number}, rectangle?: {min: Point, max: Point},
 *   polygon?: {points: Point[]}}} ZoneShape
 * @typedef {{shape: ZoneShape, intensity: number}} Zone
 * @typedef {{kind: string, position?: Point, direction?: Point, color?: string, intensity?: number,
 *   range?: number, cone?: number[]}} Light
 * @typedef {{sphere?: {center: Point, radius: number}, post?: {base: Point, radius: number, height: number},
 *   sprite?: {base: Point, size: number[]}, rectangle?: {corner: Point, right: Point, down: Point}}} PropShape
 * @typedef {{shape: PropShape, texture: string, solid?: boolean}} Prop
 * @typedef {{x: number, y: number, yaw: number}} Spawn
 * @typedef {{from: Point, to: Point, portal?: number, middle?: unknown, upper?: unknown, lower?: unknown}} Wall
 * @typedef {{floor?: number, ceiling: number, sky?: boolean, wall_texture?: string, walls: Wall[]}} Sector
 * @typedef {{floor?: string, floor_height?: number, wall?: {texture: string, height?: number},
 *   door?: {texture: string},
 *   roof?: {texture: string, height?: number}, void?: boolean}} Cell
 * @typedef {{legend: Record<string, Cell>, rows: string[]}} Grid
 *
 * @typedef {object} MapDoc
 * @property {number} version
 * @property {string} name
 * @property {Spawn} spawn
 * @property {{rate: number, wind: number[], seed: number}} weather
 * @property {{mask?: string, zones?: Zone[], pixelise?: number, blur?: number}} [rain]
 * @property {Record<string, {builtin?: string, color?: string, image?: string, tint?: string,
 *   size?: number[]}>} [textures]
 * @property {Grid} [grid]
 * @property {Sector[]} [sectors]
 * @property {Light[]} [lights]
 * @property {Prop[]} [props]
 *
 * @typedef {{kind: "zone" | "light" | "prop" | "spawn" | "sector", index: number}} Ref Identifies an item.
 */

export {};
