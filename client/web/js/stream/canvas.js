// What the screen and the painters of rain share.

/**
 * Sets a canvas's size, but only if it differs, because doing so clears the canvas and allocates it anew.
 * @type {(canvas: {width: number, height: number}, width: number, height: number) => void}
 */
export function resize(canvas, width, height) {
  if (canvas.width !== width || canvas.height !== height) [canvas.width, canvas.height] = [width, height];
}
