// Decodes JPEG frames, which works in every browser.

/** @import { Decoder, Sink } from "./screen.js" */

export class JpegDecoder {
  #sink;

  /** @param {Sink} sink */
  constructor(sink) {
    this.#sink = sink;
  }

  /** @type {Decoder["decode"]} */
  decode(_frame, picture, serial) {
    createImageBitmap(new Blob([picture], { type: "image/jpeg" })).then((image) => {
      this.#sink.output(serial, image);
      image.close();
    }, this.#sink.error);
  }

  close() {}
}
