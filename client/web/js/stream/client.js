// A live stream on a canvas: connects, resumes, follows the canvas's size and the tab's visibility.
//
//   const stream = new StreamClient(canvas, { map: draftId, role: "Private" });
//   new Controls(stream, canvas);
//   stream.on("welcome", ({ room }) => ...);
//
// Give the canvas its size in CSS: its width and height attributes follow the frames.

import { CLOSE, VERSION, decode, encode } from "./protocol.js";
import { Screen } from "./screen.js";

/** @import { ClientMessage, Frame, Input, Place, Role, Room, Weather, Welcome } from "./protocol.js" */
/** @import { DecoderName, Shown } from "./screen.js" */

/**
 * @typedef {object} Options
 * @property {string} map
 * @property {string} [room] A room to join or open; by default a new one.
 * @property {Role} [role]
 * @property {Place} [place] Where to start, instead of the map's spawn.
 * @property {DecoderName} [decoder] By default the best that the browser has.
 * @property {number} [fps]
 * @property {boolean} [fixed] Never shrink the picture.
 *
 * @typedef {{state: "connecting" | "live" | "reconnecting" | "waiting" | "ended", reason: string}} Status
 *   `waiting` is for a place on a full server.
 *
 * @typedef {{status: Status, welcome: Welcome, room: Room, frame: Shown}} Events
 *   A welcome that is not `resumed` is a fresh start, as after a restart of the server.
 */

/** Milliseconds. The server says something every two seconds, so this much silence is a dead link. */
const SILENCE = 7000;
/** Opening a large map can take this long. */
const FIRST_WORD = 60_000;
const RETRY = { first: 150, last: 3000 };
const RESIZE_GAP = 100;
/** How many times a spectator looks for their room after a restart, before its player is back. */
const ROOM_TRIES = 12;

/** Close codes after which another try may work. */
const PASSING = [1001, 1005, 1006, CLOSE.failed, CLOSE.restarting, CLOSE.full, CLOSE.silent];

export class StreamClient {
  /** @type {Status} */
  status = { state: "connecting", reason: "" };
  /** @type {Welcome | null} */
  welcome = null;
  /** @type {Room | null} */
  room = null;
  /** The frame on the canvas. @type {Frame | null} */
  frame = null;
  /** The sequence number of the latest input sent. */
  sequence = 0;

  #events = new EventTarget();
  #closing = new AbortController();
  #options;
  #observer;
  /** @type {WebSocket | null} */
  #socket = null;
  #greeted = false;
  #failures = 0;
  /** The watchdog, or the wait before another try. */
  #timer = 0;
  #resizing = 0;
  #pixelRatio = 1;

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {Options} options
   */
  constructor(canvas, options) {
    this.canvas = canvas;
    this.#options = options;
    this.screen = new Screen(canvas, options.decoder, {
      done: (frame) => this.#send({ Ack: { frame: frame.id } }),
      shown: (shown) => this.#onShown(shown),
      needKey: () => this.#send("Keyframe"),
      lostH264: () => this.#retry("this browser's video decoder failed"),
    });

    const { signal } = this.#closing;
    this.#observer = new ResizeObserver(() => this.#resize());
    this.#observer.observe(canvas);
    document.addEventListener("visibilitychange", () => this.#sendVisibility(), { signal });
    window.addEventListener("online", () => this.#socket || this.status.state === "ended" || this.#connect(), {
      signal,
    });
    this.#connect();
  }

  /**
   * @template {keyof Events} Name
   * @param {Name} name
   * @param {(detail: Events[Name]) => void} listener
   */
  on(name, listener) {
    this.#events.addEventListener(name, (event) => listener(/** @type {CustomEvent} */ (event).detail));
  }

  /** @param {Input} input */
  sendInput(input) {
    this.sequence = (this.sequence + 1) >>> 0;
    this.#send({ Input: { ...input, sequence: this.sequence } });
  }

  /** @param {Weather} weather */
  setWeather(weather) {
    this.#send({ Weather: weather });
  }

  /** @param {Place} place */
  teleport(place) {
    this.#send({ Teleport: place });
  }

  /** Starts or ends a walk, which `api/rooms/{room}/players/{player}/walk` then gives. @param {boolean} on */
  record(on) {
    this.#send({ Record: { on } });
  }

  /** Leaves for good. */
  close(reason = "") {
    this.#hangUp(CLOSE.normal);
    this.#closing.abort();
    this.#observer.disconnect();
    this.#setStatus("ended", reason);
  }

  #connect() {
    const url = new URL("../../../ws", import.meta.url);
    url.protocol = url.protocol.replace("http", "ws");
    const socket = (this.#socket = new WebSocket(url));
    socket.binaryType = "arraybuffer";
    socket.onopen = () => this.#greet();
    socket.onmessage = (event) => this.#onMessage(event.data);
    socket.onclose = (event) => this.#onClose(event);
    this.#expectWithin(SILENCE);
  }

  #greet() {
    const { map, room = "", role = "Play", place = null } = this.#options;
    const last = { room, resume: "", ...this.welcome };
    // The last pose and the room's name carry a player over a restart, which the secret cannot.
    const Hello = {
      version: VERSION,
      role,
      map,
      room: last.room,
      resume: last.resume,
      place: this.frame?.pose ?? place,
    };
    this.#greeted = true;
    this.#expectWithin(FIRST_WORD);
    try {
      this.#send({ Hello: { ...Hello, h264: this.screen.h264, view: this.#view() } });
    } catch {
      this.close("the name of the map or the room is too long");
    }
    this.#sendVisibility();
  }

  /** @param {ArrayBuffer} data */
  #onMessage(data) {
    this.#expectWithin(SILENCE);
    const { message, picture } = decode(data);
    if (message === null || message === "Beat") return;
    if (message.Frame) this.screen.show(message.Frame, picture);
    if (message.Welcome) this.#emit("welcome", (this.welcome = message.Welcome));
    if (message.Room) this.#emit("room", (this.room = message.Room));
  }

  /** @param {Shown} shown */
  #onShown(shown) {
    this.frame = shown.frame;
    this.#failures = 0;
    // Moving to another display can change the ratio and nothing else.
    if (this.#pixelRatio !== devicePixelRatio) this.#resize();
    if (this.status.state !== "live") this.#setStatus("live", "");
    this.#emit("frame", shown);
  }

  /** @param {CloseEvent} event */
  #onClose({ code, reason }) {
    const roomMayReturn = code === CLOSE.notFound && this.welcome?.player === 0 && this.#failures < ROOM_TRIES;
    if (!PASSING.includes(code) && !roomMayReturn) return this.close(reason);
    // Whatever broke the stream may have been the place itself.
    if (code === CLOSE.failed && this.#failures > 1) this.frame = null;
    this.#retry(reason || "the server cannot be reached", code === CLOSE.full);
  }

  /** @param {string} reason */
  #retry(reason, full = false) {
    this.#hangUp(CLOSE.reconnecting);
    const wait = full ? RETRY.last : Math.min(RETRY.last, RETRY.first * 2 ** this.#failures++);
    // Spread out, so that a restarted server is not met by everyone at once.
    this.#timer = setTimeout(() => this.#connect(), wait * (0.75 + Math.random() / 2));
    this.#setStatus(full ? "waiting" : "reconnecting", reason);
  }

  /** @param {number} code */
  #hangUp(code) {
    clearTimeout(this.#timer);
    const socket = this.#socket;
    [this.#socket, this.#greeted] = [null, false];
    if (socket) socket.onopen = socket.onmessage = socket.onclose = null;
    socket?.close(code);
    this.screen.reset();
  }

  /** @param {number} milliseconds */
  #expectWithin(milliseconds) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#retry("the server stopped answering"), milliseconds);
  }

  /** @param {ClientMessage} message */
  #send(message) {
    if (this.#greeted && this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(encode(message));
  }

  #view() {
    this.#pixelRatio = devicePixelRatio;
    const { width, height } = this.canvas.getBoundingClientRect();
    const pixels = (/** @type {number} */ length) => Math.min(0xffff, Math.round(length * devicePixelRatio));
    const { fps = 60, fixed = false } = this.#options;
    return { width: pixels(width), height: pixels(height), fps, fixed };
  }

  #resize() {
    if (this.#resizing) return;
    this.#resizing = setTimeout(() => {
      this.#resizing = 0;
      this.#send({ View: this.#view() });
      this.#sendVisibility();
    }, RESIZE_GAP);
  }

  #sendVisibility() {
    this.#send({ Visible: { visible: !document.hidden && this.canvas.getClientRects().length > 0 } });
  }

  /** @type {(state: Status["state"], reason: string) => void} */
  #setStatus(state, reason) {
    this.#emit("status", (this.status = { state, reason }));
  }

  /** @type {<Name extends keyof Events>(name: Name, detail: Events[Name]) => void} */
  #emit(name, detail) {
    this.#events.dispatchEvent(new CustomEvent(name, { detail }));
  }
}
