// Reads and updates values deep inside a map. A map is never changed in place: an edit copies only the objects on the
// path to what it changes. The undo history is therefore a list of maps, and `===` tells which parts an edit touched.

/** @import { Path } from "./types.js" */

/** @type {(value: any, path: Path) => any} */
export const getIn = (value, path) => path.reduce((inner, key) => inner?.[key], value);

/**
 * Returns a copy of `value` with `next` at `path`. If `next` is undefined, the field is removed.
 * @template T
 * @param {T} value
 * @param {Path} path
 * @param {unknown} next
 * @returns {T}
 */
export function setIn(value, [key, ...rest], next) {
  const old = getIn(value, [key]);
  const inner = rest.length > 0 ? setIn(old, rest, next) : next;
  if (inner === old) return value;
  /** @type {any} */
  const copy = Array.isArray(value) ? value.with(Number(key), inner) : { ...value, [key]: inner };
  if (inner === undefined) delete copy[key];
  return copy;
}

/** Returns JSON that is the same for equal values, whatever the order of their fields. @param {unknown} value */
export function canonical(value) {
  const isObject = (/** @type {unknown} */ inner) => inner?.constructor === Object;
  return JSON.stringify(value, (_, inner) =>
    isObject(inner) ? Object.fromEntries(Object.entries(inner).sort()) : inner,
  );
}
