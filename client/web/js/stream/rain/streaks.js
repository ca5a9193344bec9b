// The streaks of a frame in the form that the painters draw.

/** @import { Streak } from "./decoder.js" */

/** The samples of brightness down a streak. */
export const SAMPLES = 16;

/** The share of a streak's full light that each value of a sample stands for. */
export const SHADES = [0, 1, 2, 3].map((value) => (value / 3) ** (4 / 3));

/**
 * Streaks are kept in one array of numbers, which is also the vertex buffer of the WebGL painter. These are the places
 * of each streak's fields. `x` and `shift` give the middle of its top edge and how far right of that its bottom lies.
 * `color` is three numbers of linear light. `samples` is two numbers, each with eight samples of two bits, the topmost
 * in the lowest bits.
 */
export const FIELD = { x: 0, top: 1, shift: 2, rows: 3, color: 4, width: 7, samples: 8 };
export const STRIDE = 10;

/**
 * Lays streaks out for a canvas that is `scale` times the frame's size.
 * @type {(streaks: Streak[], scale: number) => Float32Array}
 */
export function layOut(streaks, scale) {
  const fields = new Float32Array(STRIDE * streaks.length);
  streaks.forEach(({ x, top, rows, shift, level, look: { width, color, samples } }, index) => {
    // A streak of one pixel is really thinner, and was dimmed to make up for that. It stays sharp if it is drawn at
    // about its true width, with the same light.
    const drawn = width > 1 ? width * scale : Math.max(1, scale / 2);
    const peak = (2 ** ((level - 48) / 4) * width * scale) / drawn;
    const at = STRIDE * index;
    fields[at + FIELD.x] = (scale * x) / 4;
    fields[at + FIELD.top] = scale * top;
    fields[at + FIELD.shift] = (scale * shift) / 4;
    fields[at + FIELD.rows] = scale * rows;
    for (let channel = 0; channel < 3; channel++) fields[at + FIELD.color + channel] = peak * color[channel];
    fields[at + FIELD.width] = drawn;
    fields[at + FIELD.samples] = samples & 0xffff;
    fields[at + FIELD.samples + 1] = samples >>> 16;
  });
  return fields;
}
