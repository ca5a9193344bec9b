// Keeps small values in the browser. Storage can be forbidden or full, in which case nothing is kept.

/** @typedef {"localStorage" | "sessionStorage"} Area */

/** Returns the object that was kept under a name, or an empty one. @type {(area: Area, name: string) => any} */
export function recall(area, name) {
  try {
    return { ...JSON.parse(window[area].getItem(`raincast.${name}`) ?? "{}") };
  } catch {
    return {};
  }
}

/** @type {(area: Area, name: string, value: object) => void} */
export function remember(area, name, value) {
  try {
    window[area].setItem(`raincast.${name}`, JSON.stringify(value));
  } catch {
    // The page works just as well without a memory.
  }
}
