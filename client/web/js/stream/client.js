// Shows a live stream on a canvas. The client connects, reconnects when the connection drops, and tells the server
// the canvas's size and whether the tab is visible.
//
//   const stream = new StreamClient(canvas, { map: draftId, role: "Private" });
//   new Controls(stream, canvas);
//   stream.on("welcome", ({ room }) => ...);
//
// Give the canvas its size in CSS, because its width and height attributes are set to the size of the frames or,
// while the rain is drawn apart from them, to the size at which it is displayed.

import { CLOSE, VERSION, decode, encode } from "./protocol.js";
import { Screen } from "./screen.js";

/** @import { ClientMessage, Frame, Hints, Input, Place, Priority, Role, Room, Weather, Welcome } from "./protocol.js" */
/** @import { DecoderName, Shown } from "./screen.js" */
/** @import { PainterName } from "./rain/layer.js" */

/**
 * @typedef {object} Options
 * @property {string} map
 * @property {string} [room] The room to join or open. By default a new one is opened.
 * @property {string} [invite] The secret of an invite to that room, for a private server.
 * @property {Role} [role]
 * @property {Place} [place] Where to start, instead of the map's spawn.
 * @property {DecoderName} [decoder] The decoder to use. By default it is the best that the browser has.
 * @property {PainterName | "off"} [rainLayer] What draws the rain layer. With "off", rain is always in the picture.
 * @property {number} [fps]
 * @property {boolean} [fixed] Whether to keep the picture at full size when the network or the server is slow.
 *
 * @typedef {{state: "connecting" | "live" | "reconnecting" | "waiting" | "ended", reason: string}} Status
 *   `waiting` means that the server is full, and the client is waiting for a slot.
 *
 * @typedef {{status: Status, welcome: Welcome, room: Room, frame: Shown, hints: Hints}} Events
 *   A welcome that is not `resumed` is a fresh start, as after a restart of the server.
 */

/** The server sends a heartbeat every two seconds, so this much silence means that the connection is dead. */
const SILENCE_TIMEOUT_MS = 7000;
/** The wait for the first message is longer, because the server may have to open a large map. */
const WELCOME_TIMEOUT_MS = 60_000;
/** The wait before reconnecting starts at `first`, and doubles with each failure up to `last`. */
const RETRY_MS = { first: 150, last: 3000 };
/** While the canvas is being resized, its size is sent at most this often. */
const RESIZE_INTERVAL_MS = 100;
/** After a restart, a room is gone until its player reconnects. A spectator tries this many times before giving up. */
const ROOM_TRIES = 12;

/**
 * The close codes after which another attempt may succeed. The first three are the standard ones for a lost connection.
 */
const RETRYABLE_CODES = [1001, 1005, 1006, CLOSE.failed, CLOSE.restarting, CLOSE.full, CLOSE.silent];

export class StreamClient {
  /** @type {Status} */
  status = { state: "connecting", reason: "" };
  /** @type {Welcome | null} */
  welcome = null;
  /** @type {Room | null} */
  room = null;
  /** The name of each player in the room who has one, by id. @type {Map<number, string>} */
  names = new Map();
  /** @type {Hints} */
  hints = { reduced: null, door: null };
  /** The frame that is on the canvas. @type {Frame | null} */
  frame = null;
  /** The sequence number of the latest input sent. */
  sequence = 0;
  /** The code with which the latest connection was closed, or 0 if none has been. */
  closeCode = 0;

  #events = new EventTarget();
  #closing = new AbortController();
  #options;
  #observer;
  /** @type {WebSocket | null} */
  #socket = null;
  #sentHello = false;
  /** Whether the server takes the messages that come with features. */
  #isExtended = false;
  /** The latest message of each kind that has to be sent again on a new connection. @type {Map<string, ClientMessage>} */
  #choices = new Map();
  #failures = 0;
  /** The timer of the watchdog while there is a socket, and otherwise that of the next attempt to connect. */
  #timer = 0;
  #resizeTimer = 0;
  #pixelRatio = 1;

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {Options} options
   */
  constructor(canvas, options) {
    this.canvas = canvas;
    this.#options = options;
    /** @type {import("./screen.js").Listener} */
    const listener = {
      done: (frame) => this.#send({ Ack: { frame: frame.id } }),
      shown: (shown) => this.#onShown(shown),
      needKey: () => this.#send("Keyframe"),
      lostH264: () => this.#retry("this browser's video decoder failed"),
      rainTooSlow: () => this.#choose({ RainLayer: false }),
    };
    const { decoder, rainLayer } = options;
    this.screen = new Screen(canvas, decoder, listener, rainLayer === "off" ? undefined : rainLayer);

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

  /**
   * Starts or ends recording a walk, which can then be fetched from `api/rooms/{room}/players/{player}/walk`.
   * @param {boolean} on
   */
  record(on) {
    this.#send({ Record: { on } });
  }

  /** Sets the name that the others in the room see. @param {string} name */
  setName(name) {
    this.#choose({ Name: name });
  }

  /** Sets the horizontal field of view, from 40 to 110. @param {number} degrees */
  setFieldOfView(degrees) {
    this.#choose({ FieldOfView: degrees });
  }

  /** Says what to keep when the picture has to be reduced. @param {Priority} priority */
  setPriority(priority) {
    this.#choose({ Priority: priority });
  }

  /** Returns to the map's spawn. */
  respawn() {
    if (this.#isExtended) this.#send("Respawn");
  }

  /** Leaves the room and frees the player slot. The client does not reconnect after this. */
  close(reason = "") {
    this.#disconnect(CLOSE.normal);
    this.#closing.abort();
    this.#observer.disconnect();
    this.#setStatus("ended", reason);
  }

  #connect() {
    const url = new URL("../../../ws", import.meta.url);
    url.protocol = url.protocol.replace("http", "ws");
    if (this.#options.invite) url.searchParams.set("invite", this.#options.invite);
    const features = {
      "rain-layer": this.#options.rainLayer !== "off",
      "high-profile": this.screen.highProfile,
      extras: true,
    };
    url.searchParams.set("features", Object.entries(features).flatMap(([name, has]) => (has ? [name] : [])).join());
    const socket = (this.#socket = new WebSocket(url));
    socket.binaryType = "arraybuffer";
    socket.onopen = () => this.#sendHello();
    socket.onmessage = (event) => this.#onMessage(event.data);
    socket.onclose = (event) => this.#onClose(event);
    this.#setWatchdog(SILENCE_TIMEOUT_MS);
  }

  #sendHello() {
    const { map, room = "", role = "Play", place = null } = this.#options;
    const last = { room, resume: "", ...this.welcome };
    // The secret resumes the player slot, but a restarted server has forgotten it. The room's name and the last pose
    // then put the player back where they were.
    const Hello = {
      version: VERSION,
      role,
      map,
      room: last.room,
      resume: last.resume,
      place: this.frame?.pose ?? place,
    };
    this.#sentHello = true;
    this.#setWatchdog(WELCOME_TIMEOUT_MS);
    try {
      this.#send({ Hello: { ...Hello, h264: this.screen.h264, view: this.#view() } });
    } catch {
      this.close("the name of the map or the room is too long");
    }
    this.#sendVisibility();
  }

  /** @param {ArrayBuffer} data */
  #onMessage(data) {
    this.#setWatchdog(SILENCE_TIMEOUT_MS);
    const { message, picture } = decode(data);
    if (message === null || message === "Beat") return;
    if (message.Frame) this.screen.show(message.Frame, picture);
    if (message.LayeredFrame) this.screen.show(message.LayeredFrame.frame, picture, message.LayeredFrame.rain);
    if (message.Names) this.names = new Map(message.Names);
    if (message.Hints) this.#emit("hints", (this.hints = message.Hints));
    if (message.Accepted) {
      this.#isExtended = true;
      this.#choices.forEach((choice) => this.#send(choice));
    }
    if (message.Welcome) this.#emit("welcome", (this.welcome = message.Welcome));
    if (message.Room) this.#emit("room", (this.room = message.Room));
  }

  /** @param {Shown} shown */
  #onShown(shown) {
    this.frame = shown.frame;
    this.#failures = 0;
    // Moving the window to another display can change the pixel ratio without resizing the canvas.
    if (this.#pixelRatio !== devicePixelRatio) this.#resize();
    if (this.status.state !== "live") this.#setStatus("live", "");
    this.#emit("frame", shown);
  }

  /** @param {CloseEvent} event */
  #onClose({ code, reason }) {
    this.closeCode = code;
    const roomMayReturn = code === CLOSE.notFound && this.welcome?.player === 0 && this.#failures < ROOM_TRIES;
    if (!RETRYABLE_CODES.includes(code) && !roomMayReturn) return this.close(reason);
    // If the stream keeps failing, the pose may be the cause, so the next attempt does not ask to return to it.
    if (code === CLOSE.failed && this.#failures > 1) this.frame = null;
    this.#retry(reason || "the server cannot be reached", code === CLOSE.full);
  }

  /** @param {string} reason */
  #retry(reason, full = false) {
    this.#disconnect(CLOSE.reconnecting);
    const wait = full ? RETRY_MS.last : Math.min(RETRY_MS.last, RETRY_MS.first * 2 ** this.#failures++);
    // The wait is jittered, so that the clients of a restarted server do not all reconnect at once.
    this.#timer = setTimeout(() => this.#connect(), wait * (0.75 + Math.random() / 2));
    this.#setStatus(full ? "waiting" : "reconnecting", reason);
  }

  /** @param {number} code */
  #disconnect(code) {
    clearTimeout(this.#timer);
    const socket = this.#socket;
    this.#socket = null;
    this.#sentHello = false;
    this.#isExtended = false;
    if (socket) socket.onopen = socket.onmessage = socket.onclose = null;
    socket?.close(code);
    this.screen.reset();
  }

  /** Reconnects unless a message arrives within this time. @param {number} milliseconds */
  #setWatchdog(milliseconds) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#retry("the server stopped answering"), milliseconds);
  }

  /** @param {ClientMessage} message */
  #send(message) {
    if (this.#sentHello && this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(encode(message));
  }

  /** Sends a choice now if that is possible, and on every later connection. @param {ClientMessage} message */
  #choose(message) {
    this.#choices.set(Object.keys(message)[0], message);
    if (this.#isExtended) this.#send(message);
  }

  #view() {
    this.#pixelRatio = devicePixelRatio;
    const { width, height } = this.canvas.getBoundingClientRect();
    const pixels = (/** @type {number} */ length) => Math.min(0xffff, Math.round(length * devicePixelRatio));
    const { fps = 60, fixed = false } = this.#options;
    return { width: pixels(width), height: pixels(height), fps, fixed };
  }

  #resize() {
    if (this.#resizeTimer) return;
    this.#resizeTimer = setTimeout(() => {
      this.#resizeTimer = 0;
      this.#send({ View: this.#view() });
      this.#sendVisibility();
    }, RESIZE_INTERVAL_MS);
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
