// Unpacks the rain layer, as docs/protocol.md specifies it.

import { SAMPLES } from "./streaks.js";

/**
 * @typedef {{width: number, color: number[], samples: number}} Look
 *   `color` has a luminance of 1. `samples` holds sixteen of two bits, the topmost in the lowest bits.
 * @typedef {{x: number, top: number, rows: number, shift: number, level: number, look: Look, step?: number[]}} Streak
 *   `x` and `shift` are in quarter pixels. `step` is how far `x` and `top` moved from the layer before.
 */

/** How far outside the picture a streak may start, in pixels. */
const MARGIN = 512;

class Bits {
  #bytes;
  #at = 0;

  /** @param {Uint8Array} bytes */
  constructor(bytes) {
    this.#bytes = bytes;
  }

  /** @param {number} count */
  take(count) {
    if (this.#at + count > 8 * this.#bytes.length) throw new RangeError("the rain layer is cut short");
    let value = 0;
    for (const end = this.#at + count; this.#at < end; this.#at++) {
      value = (value << 1) | ((this.#bytes[this.#at >> 3] >> (7 - (this.#at & 7))) & 1);
    }
    return value;
  }

  /** Reads an Exp-Golomb code of this order. @param {number} order */
  golomb(order) {
    let count = order;
    while (this.take(1) === 0) count++;
    return (1 << count) + this.take(count) - (1 << order);
  }

  /** @param {number} order */
  signed(order) {
    const folded = this.golomb(order);
    return (folded >> 1) ^ -(folded & 1);
  }
}

/**
 * Returns a layer's streaks. `before` is what this returned for the layer before, and is left as it is.
 * @type {(bytes: Uint8Array, height: number, before: Streak[]) => Streak[]}
 */
export function decodeRain(bytes, height, before) {
  const bits = new Bits(bytes);
  const streaks = bits.take(1) ? readContinued(bits, before) : [];
  const topBits = 32 - Math.clz32(height + MARGIN - 1);
  let neighbour = { x: -4 * MARGIN, rows: 1, shift: 0 };
  for (let count = bits.take(12); count > 0; count--) {
    const x = neighbour.x + bits.golomb(4);
    const top = bits.take(topBits) - MARGIN;
    const rows = bits.golomb(5) + 1;
    const parallel = Math.max(-65536, Math.min(65536, Math.trunc((neighbour.shift * rows) / neighbour.rows)));
    const streak = { x, top, rows, shift: parallel + bits.signed(4), level: bits.take(6), look: readLook(bits) };
    streaks.push(streak);
    neighbour = streak;
  }
  return streaks;
}

/** @type {(bits: Bits, before: Streak[]) => Streak[]} */
function readContinued(bits, before) {
  const fall = bits.take(10);
  const pans = [0, 1].map(() => [bits.signed(2), bits.signed(2)]);
  const streaks = [];
  for (const { x, top, rows, shift, level, look, step: last } of before) {
    if (!bits.take(1)) continue;
    const predicted = last ?? [Math.trunc((shift * fall) / 64), Math.trunc((rows * fall) / 64)];
    const pan = pans[last ? 1 : 0];
    const step = [predicted[0] + pan[0] + bits.signed(last ? 1 : 3), predicted[1] + pan[1] + bits.signed(0)];
    streaks.push({
      x: x + step[0],
      top: top + step[1],
      rows: rows + bits.signed(0),
      shift: shift + bits.signed(0),
      level: level + bits.signed(0),
      look: bits.take(1) ? readLook(bits) : look,
      step,
    });
  }
  return streaks;
}

/** @type {(bits: Bits) => Look} */
function readLook(bits) {
  const width = 1 + bits.golomb(0) / 2;
  const red = bits.take(4);
  const blue = bits.take(4);
  const green = Math.max(0, 15 - red - blue);
  const luminance = 0.2126 * red + 0.7152 * green + 0.0722 * blue;
  const run = SAMPLES / [1, 4, 8, 16][bits.take(2)];
  let samples = 0;
  for (let index = 0, value = 3; index < SAMPLES; index++) {
    if (run < SAMPLES && index % run === 0) value = bits.take(2);
    samples |= value << (2 * index);
  }
  return { width, color: [red / luminance, green / luminance, blue / luminance], samples };
}
