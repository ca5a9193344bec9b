// Decodes H.264 with Media Source Extensions. This is for plain-HTTP origins, where there is no WebCodecs.
//
// A video element buffers whatever it is given ahead of its clock, which would add delay. Each frame is therefore
// declared to be shorter than it really is. The clock then always waits at the end of the buffer, and each frame is
// shown as soon as it arrives.

import { codecName, splitUnits } from "./h264.js";
import { fragment, header } from "./mp4.js";

/** @import { Decoder, Sink } from "./screen.js" */

/**
 * Each frame is declared to last this fraction of the frame period. If it were much less, the video's clock would
 * overshoot the next frame, which would then be dropped.
 */
const DURATION_FRACTION = 0.75;

/** A keyframe is requested after this many bytes, because the browser can free played frames only up to a keyframe. */
const KEYFRAME_INTERVAL_BYTES = 16e6;

/** @type {(codec: string) => string} */
const mediaType = (codec) => `video/mp4; codecs="${codec}"`;

export class MediaSourceDecoder {
  #sink;
  #video = document.createElement("video");
  #source = new MediaSource();
  /** @type {SourceBuffer | null} */
  #buffer = null;
  /**
   * The operations that are waiting for the buffer, which can do only one at a time.
   * @type {((buffer: SourceBuffer) => void)[]}
   */
  #queue = [];
  /**
   * The serial number of each frame that has not been shown yet, by its time in the video.
   * @type {Map<number, number>}
   */
  #serials = new Map();
  #codec = "";
  #size = "";
  #time = 0;
  #lastKeyTime = 0;
  #bytesSinceKey = 0;

  static available() {
    // WebKit will not play at the very end of its buffer, so it would show only one or two frames a second.
    if (navigator.vendor.startsWith("Apple")) return false;
    const hasFrameCallback = "requestVideoFrameCallback" in HTMLVideoElement.prototype;
    return hasFrameCallback && "MediaSource" in globalThis && MediaSource.isTypeSupported(mediaType("avc1.42c01f"));
  }

  /** @param {Sink} sink */
  constructor(sink) {
    this.#sink = sink;
    const video = this.#video;
    video.muted = video.playsInline = true;
    video.onerror = () => sink.error(video.error);
    video.src = URL.createObjectURL(this.#source);
    video.requestVideoFrameCallback(this.#onPicture);
    this.#source.onsourceopen = () => this.#pump();
  }

  /** @type {Decoder["decode"]} */
  decode({ key, width, height, target_fps }, picture, serial) {
    const units = splitUnits(picture);
    const time = this.#time;
    const duration = Math.floor((DURATION_FRACTION * 1000) / target_fps);
    if (key) {
      const codec = codecName(units);
      if (this.#size !== `${width}x${height}` || this.#codec !== codec) {
        if (this.#codec && this.#codec !== codec) this.#queue.push((buffer) => buffer.changeType(mediaType(codec)));
        this.#size = `${width}x${height}`;
        this.#codec = codec;
        this.#queue.push((buffer) => buffer.appendBuffer(header(units, width, height)));
      }
      // Free the frames before the previous keyframe, but keep at least the last second that was played.
      const played = Math.min(this.#lastKeyTime - 1, 1000 * this.#video.currentTime - 1000);
      if (played > 0) this.#queue.push((buffer) => buffer.remove(0, played / 1000));
      this.#lastKeyTime = time;
      this.#bytesSinceKey = 0;
    }
    this.#queue.push((buffer) => buffer.appendBuffer(fragment(units, key, time, duration)));
    this.#serials.set(time, serial);
    this.#time += duration;
    this.#bytesSinceKey += picture.length;
    if (this.#bytesSinceKey > KEYFRAME_INTERVAL_BYTES) {
      this.#bytesSinceKey = 0;
      this.#sink.needKey();
    }
    this.#pump();
  }

  close() {
    URL.revokeObjectURL(this.#video.src);
    this.#video.removeAttribute("src");
    this.#video.load();
  }

  #pump() {
    if (this.#source.readyState !== "open" || this.#buffer?.updating || this.#queue.length === 0) return;
    try {
      if (!this.#buffer) {
        this.#buffer = this.#source.addSourceBuffer(mediaType(this.#codec));
        this.#buffer.onupdateend = () => this.#pump();
        this.#buffer.onerror = () => this.#sink.error("a fragment was refused");
      }
      this.#queue.shift()?.(this.#buffer);
      // Browsers pause a silent video while its tab is hidden, so it may need restarting.
      if (this.#video.paused) this.#video.play().catch(() => {});
    } catch (error) {
      this.#sink.error(error);
    }
  }

  /** @type {VideoFrameRequestCallback} */
  #onPicture = (_now, { mediaTime }) => {
    const shown = Math.round(mediaTime * 1000);
    const serial = this.#serials.get(shown);
    for (const time of this.#serials.keys()) if (time <= shown) this.#serials.delete(time);
    if (serial !== undefined) this.#sink.output(serial, this.#video);
    this.#video.requestVideoFrameCallback(this.#onPicture);
  };
}
