// Decodes H.264 with WebCodecs, which gives one picture for each frame. Browsers offer it only to secure origins.

import { codecName, splitUnits } from "./h264.js";

/** @import { Decoder, Sink } from "./screen.js" */

/** The stream holds sRGB values in BT.709's matrix. It says so itself too, and browsers differ in which they believe. */
const COLOR_SPACE = /** @type {const} */ ({
  primaries: "bt709",
  matrix: "bt709",
  transfer: "iec61966-2-1",
  fullRange: false,
});

/**
 * A frame's timestamp is its serial number times this many microseconds. The step is about a real frame period, because
 * a system's decoder may round timestamps or derive a frame rate from them.
 */
const TIMESTAMP_STEP = 16_000;

export class WebCodecsDecoder {
  #decoder;
  #format = "";

  static available() {
    return "VideoDecoder" in globalThis;
  }

  /** @param {Sink} sink */
  constructor(sink) {
    this.#decoder = new VideoDecoder({
      output(image) {
        // A decoder has only a few output buffers, and stalls unless each picture is closed.
        try {
          sink.output(Math.round(image.timestamp / TIMESTAMP_STEP), image);
        } finally {
          image.close();
        }
      },
      error: sink.error,
    });
  }

  /** @type {Decoder["decode"]} */
  decode({ key, width, height }, picture, serial) {
    const codec = key && codecName(splitUnits(picture));
    if (codec && this.#format !== `${codec} ${width}x${height}`) {
      this.#format = `${codec} ${width}x${height}`;
      this.#decoder.configure({
        codec,
        codedWidth: width,
        codedHeight: height,
        colorSpace: COLOR_SPACE,
        optimizeForLatency: true,
      });
    }
    const type = key ? "key" : "delta";
    this.#decoder.decode(new EncodedVideoChunk({ type, timestamp: serial * TIMESTAMP_STEP, data: picture }));
  }

  close() {
    if (this.#decoder.state !== "closed") this.#decoder.close();
  }
}
