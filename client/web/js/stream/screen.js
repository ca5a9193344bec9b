// Puts encoded frames on a canvas. It picks a decoder, draws its output, and recreates or replaces it when it fails.

import { resize } from "./canvas.js";
import { JpegDecoder } from "./jpeg.js";
import { MediaSourceDecoder } from "./media-source.js";
import { decodeRain } from "./rain/decoder.js";
import { RainLayer } from "./rain/layer.js";
import { WebCodecsDecoder } from "./web-codecs.js";

/** @import { Frame } from "./protocol.js" */
/** @import { Streak } from "./rain/decoder.js" */
/** @import { PainterName } from "./rain/layer.js" */

/**
 * @typedef {"webcodecs" | "mse" | "jpeg"} DecoderName
 * @typedef {{decode(frame: Frame, picture: Uint8Array<ArrayBuffer>, serial: number): void, close(): void}} Decoder
 * @typedef {{output(serial: number, image: CanvasImageSource): void, error(cause: unknown): void,
 *   needKey(): void}} Sink
 *   A decoder reports to a sink. It identifies each picture by the serial number that came with its frame.
 * @typedef {{frame: Frame, bytes: number, decodeMs: number, decoder: DecoderName, rainBytes: number}} Shown
 *   `rainBytes` is the part of `bytes` that the rain layer took. It is 0 if the rain was in the picture.
 *
 * @typedef {object} Listener
 * @property {(frame: Frame) => void} done This frame and those before it have been shown or dropped.
 * @property {(shown: Shown) => void} shown
 * @property {() => void} needKey
 * @property {() => void} lostH264 The decoders can do less than was thought: `highProfile` or `h264` is now false.
 * @property {() => void} [rainTooSlow] This browser cannot draw the rain layer fast enough.
 */

const DECODERS = { webcodecs: WebCodecsDecoder, mse: MediaSourceDecoder, jpeg: JpegDecoder };

/**
 * A frame is acknowledged after this long even if it has not been decoded, because a decoder may need more input before
 * it produces any output.
 */
const ACK_TIMEOUT_MS = 300;
/** A decoder that holds more overdue frames than this has failed silently. H.264 allows a decoder to hold 16. */
const MAX_OVERDUE = 24;
/** After this many failures the High profile is abandoned, and after as many again a kind of decoder. */
const MAX_FAILURES = 3;
/** Earlier failures are forgotten once this many frames in a row have been shown. */
const RECOVERY_FRAMES = 120;

export class Screen {
  /** Whether the decoders are taken to handle H.264's High profile, as nearly all do. */
  highProfile = true;

  #rain;
  /** The streaks of the latest layer to arrive, which the next may continue. @type {Streak[]} */
  #streaks = [];
  #context;
  #listener;
  /** The kinds of decoder that are left to try for H.264, best first. @type {DecoderName[]} */
  #choices;
  /** @type {Map<DecoderName, Decoder>} */
  #decoders = new Map();
  /**
   * @type {{serial: number, frame: Frame, bytes: number, rainBytes: number, streaks: Streak[] | undefined,
   *   receivedAt: number, timer: number, overdue: boolean}[]}
   */
  #pending = [];
  #serial = 0;
  #failures = 0;
  #framesSinceFailure = 0;

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {DecoderName | undefined} only
   * @param {Listener} listener
   * @param {PainterName} [painter]
   */
  constructor(canvas, only, listener, painter) {
    this.#rain = new RainLayer(painter, () => listener.rainTooSlow?.());
    this.#context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d", { alpha: false }));
    this.#listener = listener;
    const kinds = /** @type {const} */ (["webcodecs", "mse"]);
    this.#choices = kinds.filter((name) => DECODERS[name].available() && (!only || only === name));
  }

  get h264() {
    return this.#choices.length > 0;
  }

  /**
   * @param {Frame} frame
   * @param {Uint8Array<ArrayBuffer>} picture
   * @param {Uint8Array} [rain] The rain layer, if the picture has no rain.
   */
  show(frame, picture, rain) {
    const name = frame.codec === "Jpeg" ? "jpeg" : this.#choices[0];
    if (!name || !(frame.key || this.#decoders.has(name))) return this.#listener.done(frame);

    const serial = ++this.#serial;
    const receivedAt = performance.now();
    // A layer may continue one whose picture is never shown, so each is decoded as it arrives.
    const streaks = rain && (this.#streaks = decodeRain(rain, frame.height, this.#streaks));
    const rainBytes = rain?.length ?? 0;
    const bytes = picture.length + rainBytes;
    const entry = { serial, frame, bytes, rainBytes, streaks, receivedAt, timer: 0, overdue: false };
    entry.timer = setTimeout(() => {
      entry.overdue = true;
      this.#listener.done(frame);
    }, ACK_TIMEOUT_MS);
    this.#pending.push(entry);
    try {
      if (this.#pending[MAX_OVERDUE]?.overdue) throw new Error("it gives no pictures");
      (this.#decoders.get(name) ?? this.#open(name)).decode(frame, picture, serial);
    } catch (error) {
      this.#fail(name, error);
    }
  }

  /**
   * Closes the decoders and drops the pending frames, but leaves the canvas as it is. Video resumes at the next
   * keyframe.
   */
  reset() {
    this.#decoders.forEach((decoder) => decoder.close());
    this.#decoders.clear();
    this.#acknowledge(this.#pending.length);
  }

  /** @param {DecoderName} name */
  #open(name) {
    const current = () => this.#decoders.get(name) === decoder;
    /** @type {Decoder} */
    const decoder = new DECODERS[name]({
      output: (serial, image) => current() && this.#draw(name, serial, image),
      error: (cause) => current() && this.#fail(name, cause),
      needKey: this.#listener.needKey,
    });
    this.#decoders.set(name, decoder);
    return decoder;
  }

  /** @type {(decoder: DecoderName, serial: number, image: CanvasImageSource) => void} */
  #draw(decoder, serial, image) {
    const index = this.#pending.findIndex((entry) => entry.serial === serial);
    if (index < 0) return;
    const { frame, bytes, rainBytes, streaks, receivedAt } = this.#pending[index];
    const decodeMs = performance.now() - receivedAt;
    this.#acknowledge(index + 1);

    if (streaks) {
      this.#rain.draw(this.#context, frame, image, streaks);
    } else {
      resize(this.#context.canvas, frame.width, frame.height);
      this.#context.drawImage(image, 0, 0, frame.width, frame.height);
    }
    if (++this.#framesSinceFailure > RECOVERY_FRAMES) this.#failures = 0;
    this.#listener.shown({ frame, bytes, decodeMs, decoder, rainBytes });
  }

  /** Acknowledges the oldest `count` frames. @param {number} count */
  #acknowledge(count) {
    const acknowledged = this.#pending.splice(0, count);
    acknowledged.forEach((entry) => clearTimeout(entry.timer));
    if (acknowledged.length > 0) this.#listener.done(acknowledged[acknowledged.length - 1].frame);
  }

  /** @type {(name: DecoderName, cause: unknown) => void} */
  #fail(name, cause) {
    console.warn(`Rebuilding the ${name} decoder:`, cause);
    this.reset();
    this.#framesSinceFailure = 0;
    // Browsers reclaim idle decoders from hidden tabs, so a failure there does not count against the decoder.
    if (name !== "jpeg" && !document.hidden && ++this.#failures >= MAX_FAILURES) {
      this.#failures = 0;
      const hadHighProfile = this.highProfile;
      this.highProfile = false;
      if (!hadHighProfile) this.#choices.shift();
      if (hadHighProfile || !this.h264) return this.#listener.lostH264();
    }
    this.#listener.needKey();
  }
}
