// The editor's preview, which streams the draft in a private room.

import { byId, sentence } from "../common/dom.js";
import { StreamClient } from "../stream/client.js";
import { CLOSE } from "../stream/protocol.js";
import { Controls } from "../stream/controls.js";

/** @import { Draft } from "./draft.js" */
/** @import { Spawn } from "./model/types.js" */

/** This frame rate is enough to judge the rain by, and it leaves the server time to process edits. */
const FPS = 30;

export class Preview {
  /** The camera's position and yaw in the latest frame. @type {Spawn | null} */
  pose = null;
  /** This is called when `pose` changes. */
  onmove = () => {};

  /** @type {StreamClient | null} */
  #stream = null;
  /** @type {Controls | null} */
  #controls = null;
  #failures = 0;
  #draft;

  /** @param {Draft} draft */
  constructor(draft) {
    this.#draft = draft;
    draft.on(() => {
      if (draft.accepted && !this.#stream) this.#connect();
      else if (!this.#stream) byId("preview-note").textContent = "No preview";
    });
  }

  /** @param {Spawn} place */
  moveTo(place) {
    this.#stream?.teleport(place);
  }

  #connect() {
    const canvas = byId("preview", HTMLCanvasElement);
    const note = byId("preview-note");
    const stream = new StreamClient(canvas, {
      map: this.#draft.id,
      role: "Private",
      fps: FPS,
      place: this.pose ?? undefined,
    });
    this.#stream = stream;
    this.#controls = new Controls(stream, canvas, { pointerLock: false });
    stream.on("status", ({ state, reason }) => {
      note.hidden = state === "live";
      note.textContent = state === "ended" || state === "waiting" ? sentence(reason) : "Connecting…";
      if (state === "live") this.#failures = 0;
      if (state !== "ended") return;
      this.#controls?.close();
      this.#stream = null;
      // A preview that was idle on a full server waits until its user is back, or it would only take another slot.
      if (stream.closeCode === CLOSE.idle)
        return addEventListener("pointermove", () => this.#draft.resend(), { once: true });
      // A restarted server has forgotten the draft, so it is sent again. The response to that starts a new stream.
      setTimeout(() => this.#draft.resend(), Math.min(30_000, 250 * 2 ** this.#failures++));
    });
    stream.on("frame", ({ frame: { pose } }) => {
      const { x, y, yaw } = pose;
      if (x === this.pose?.x && y === this.pose.y && yaw === this.pose.yaw) return;
      this.pose = { x, y, yaw };
      canvas.dataset.pose = `${[x, y, yaw].map((value) => value.toFixed(1))}`;
      this.onmove();
    });
  }
}
