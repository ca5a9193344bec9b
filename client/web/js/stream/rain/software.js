// Adds streaks to a picture in JavaScript, for a browser that has no GPU to do it.

import { resize } from "../canvas.js";
import { FIELD, SAMPLES, SHADES, STRIDE } from "./streaks.js";
import { MAX_LINEAR, toLinear, toneMap } from "./tone.js";

/** @import { Painter } from "./layer.js" */

/** The table of the tone curve has this many entries for each unit of light, which tells the darkest values apart. */
const STEPS = 8192;
const LAST_STEP = MAX_LINEAR * STEPS;

/** The light of each byte, in steps. */
const LIGHT = Float32Array.from({ length: 256 }, (_, byte) => STEPS * toLinear(byte / 255) + 0.5);
const BYTES = Uint8Array.from({ length: LAST_STEP + 1 }, (_, step) => Math.round(255 * toneMap(step / STEPS)));

/** @implements {Painter} */
export class SoftwarePainter {
  #context = /** @type {CanvasRenderingContext2D} */ (
    document.createElement("canvas").getContext("2d", { alpha: false, willReadFrequently: true })
  );

  /** @type {Painter["paint"]} */
  paint(target, image, streaks) {
    const { width, height } = target.canvas;
    const { canvas } = this.#context;
    resize(canvas, width, height);
    this.#context.drawImage(image, 0, 0, width, height);
    const picture = this.#context.getImageData(0, 0, width, height);
    for (let at = 0; at < streaks.length; at += STRIDE) addStreak(picture, streaks, at);
    target.putImageData(picture, 0, 0);
    return true;
  }
}

/** @type {(picture: ImageData, streaks: Float32Array, at: number) => void} */
function addStreak({ data, width, height }, streaks, at) {
  const top = streaks[at + FIELD.top];
  const rows = streaks[at + FIELD.rows];
  const edge = (streaks[at + FIELD.width] + 1) / 2;
  const end = Math.min(height, Math.round(top + rows));
  for (let y = Math.max(0, Math.round(top)); y < end; y++) {
    const along = (y + 0.5 - top) / rows;
    const sample = Math.max(0, Math.min(SAMPLES - 1, Math.floor(along * SAMPLES)));
    const brightness = STEPS * SHADES[(streaks[at + FIELD.samples + (sample >> 3)] >> (2 * (sample & 7))) & 3];
    if (brightness === 0) continue;
    const middle = streaks[at + FIELD.x] + streaks[at + FIELD.shift] * along - 0.5;
    const last = Math.min(width - 1, Math.floor(middle + edge));
    for (let x = Math.max(0, Math.ceil(middle - edge)); x <= last; x++) {
      const amount = brightness * Math.min(1, edge - Math.abs(x - middle));
      for (let channel = 0, index = 4 * (y * width + x); channel < 3; channel++, index++) {
        data[index] = BYTES[Math.min(LAST_STEP, LIGHT[data[index]] + amount * streaks[at + FIELD.color + channel]) | 0];
      }
    }
  }
}
