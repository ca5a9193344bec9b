// Draws a frame whose rain came as a list of streaks, and notices when the browser is too slow at that.

import { resize } from "../canvas.js";
import { SoftwarePainter } from "./software.js";
import { layOut } from "./streaks.js";
import { WebGlPainter } from "./webgl.js";

/** @import { Frame } from "../protocol.js" */
/** @import { Streak } from "./decoder.js" */

/**
 * @typedef {"webgl" | "software"} PainterName
 * @typedef {{paint(target: CanvasRenderingContext2D, image: CanvasImageSource, streaks: Float32Array): boolean}} Painter
 *   A painter fills the target with the image and at least one streak. It returns false if it no longer works.
 */

/** A display that is larger than the frame by less than this factor gets the frame's own size. */
const MIN_ENLARGEMENT = 1.05;
/** The canvas is never larger than the largest frame. */
const MAX_PIXELS = 3840 * 2160;

/** Drawing is too slow if most frames take more than this share of their period. Decoding needs the rest. */
const TIME_SHARE = 0.6;
/** That is judged over this many frames. */
const JUDGED_FRAMES = 90;

export class RainLayer {
  /** @type {Painter | undefined} */
  #painter;
  #only;
  #tooSlow;
  /** Whether streaks are drawn at the display's size. It is the first thing that a slow browser gives up. */
  #enlarges = true;
  #judged = 0;
  #slow = 0;

  /**
   * @param {PainterName | undefined} only The painter to use, however slow it is. By default it is the best there is.
   * @param {() => void} tooSlow It is called when the rain had better be in the picture.
   */
  constructor(only, tooSlow) {
    this.#only = only;
    this.#tooSlow = tooSlow;
  }

  /**
   * Sizes the canvas and draws a frame on it.
   * @type {(target: CanvasRenderingContext2D, frame: Frame, image: CanvasImageSource, rain: Streak[]) => void}
   */
  draw(target, frame, image, rain) {
    const started = performance.now();
    const scale = this.#scale(target.canvas, frame);
    const streaks = layOut(rain, scale);
    resize(target.canvas, Math.round(frame.width * scale), Math.round(frame.height * scale));
    if (streaks.length === 0) return target.drawImage(image, 0, 0, target.canvas.width, target.canvas.height);

    this.#painter ??= (this.#only !== "software" && WebGlPainter.create(this.#only === "webgl")) || new SoftwarePainter();
    if (!this.#painter.paint(target, image, streaks)) {
      this.#painter = new SoftwarePainter();
      this.#painter.paint(target, image, streaks);
    }
    if (!this.#only) this.#judge(performance.now() - started > (TIME_SHARE * 1000) / frame.target_fps, scale);
  }

  /** @type {(canvas: HTMLCanvasElement, frame: Frame) => number} */
  #scale(canvas, { width, height }) {
    const shown = canvas.getBoundingClientRect();
    const fitting = devicePixelRatio * Math.min(shown.width / width, shown.height / height);
    const scale = Math.min(fitting, Math.sqrt(MAX_PIXELS / (width * height)));
    return this.#enlarges && scale >= MIN_ENLARGEMENT ? scale : 1;
  }

  /** @type {(wasSlow: boolean, scale: number) => void} */
  #judge(wasSlow, scale) {
    this.#slow += Number(wasSlow);
    if (++this.#judged < JUDGED_FRAMES) return;
    if (2 * this.#slow > this.#judged) {
      if (scale > 1) this.#enlarges = false;
      else this.#tooSlow();
    }
    this.#judged = 0;
    this.#slow = 0;
  }
}
