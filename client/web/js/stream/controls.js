// Merges the keyboard, the mouse, gamepads and any other device that calls `set` into the stream's input.

import { readGamepads } from "./gamepad.js";
import { BUTTON } from "./protocol.js";

/** @import { StreamClient } from "./client.js" */

/**
 * What one device or key is asking for. Axes run from -1 to 1, and the buttons `run` and `use` are down when above 0.
 * @typedef {Partial<Record<"forward" | "strafe" | "rise" | "turn" | "look" | "run" | "use", number>>} DeviceState
 */

/**
 * Keys are identified by physical position, so that the same fingers work on any layout.
 * @type {Record<string, DeviceState>}
 */
const KEYS = {
  KeyW: { forward: 1 },
  KeyS: { forward: -1 },
  KeyA: { strafe: -1 },
  KeyD: { strafe: 1 },
  ArrowUp: { forward: 1 },
  ArrowDown: { forward: -1 },
  ArrowLeft: { turn: -1 },
  ArrowRight: { turn: 1 },
  PageUp: { look: 1 },
  PageDown: { look: -1 },
  ShiftLeft: { run: 1 },
  ShiftRight: { run: 1 },
  KeyE: { use: 1 },
  Space: { rise: 1 },
  KeyC: { rise: -1 },
};
const FLY_KEY = "KeyF";

/** The mouse sensitivity, which was chosen by feel. */
const DEGREES_PER_PIXEL = 0.11;

/**
 * Browsers sometimes report the jump of a recentred cursor as motion. A hand needs a few events to get up to such
 * speed, so a step is discarded if it is longer than `pixels` and also `ratio` times as long as the last one. A step
 * longer than `limit` is always discarded.
 */
const SPIKE = { pixels: 250, ratio: 5, limit: 1200 };

/** The least time between inputs that are sent for a mouse, which may report a thousand times a second. */
const MOUSE_INTERVAL_MS = 6;

/** @param {string} code */
export function isGameKey(code) {
  return code in KEYS || code === FLY_KEY;
}

/**
 * Tells whether a key press belongs to a form control or to the browser, rather than to the game.
 * @param {KeyboardEvent} event
 */
export function isForeign({ target, code, ctrlKey, metaKey, altKey }) {
  if (ctrlKey || metaKey || altKey) return true;
  if (!(target instanceof Element)) return false;
  if (target.matches("input[type=range]")) return /^(Arrow|Page)/.test(code);
  return target.matches("input, select, textarea") || (code === "Space" && target.matches("button:focus-visible"));
}

export class Controls {
  flying = false;
  /** Multiplies the speed of the mouse. */
  mouseSpeed = 1;
  /** Whether pushing the mouse or a stick forward looks down. Keys are not affected. */
  invertLook = false;

  #stream;
  #surface;
  /** The current state of each device or key, by its name. @type {Map<string, DeviceState>} */
  #deviceStates = new Map();
  #yaw = 0;
  #pitch = 0;
  #lastStep = 0;
  /** The latest event of the drag in progress. @type {PointerEvent | null} */
  #drag = null;
  #sent = { state: "", at: 0 };
  #timer = 0;
  #polling = 0;
  #closing = new AbortController();

  /**
   * @param {StreamClient} stream
   * @param {HTMLElement} surface Clicking it locks the pointer. If that is refused, dragging on it looks around.
   * @param {{keys?: HTMLElement | Window, pointerLock?: boolean}} [options] By default keys count while the
   *   surface has the focus, so it needs a tabindex.
   */
  constructor(stream, surface, { keys = surface, pointerLock = true } = {}) {
    this.#stream = stream;
    this.#surface = surface;
    /** @type {(target: EventTarget, name: string, listener: (event: any) => void) => void} */
    const on = (target, name, listener) => target.addEventListener(name, listener, { signal: this.#closing.signal });

    on(keys, "keydown", (event) => this.#onKeyDown(event));
    // macOS reports no release of other keys while Command is down.
    on(window, "keyup", ({ key, code }) => (key === "Meta" ? this.release() : this.set(code, null)));
    for (const target of new Set([window, keys])) on(target, "blur", () => this.release());
    on(window, "contextmenu", () => this.#deviceStates.has("touch") || this.release());
    on(document, "visibilitychange", () => this.release());
    stream.on("status", ({ state }) => state !== "live" && this.release());
    stream.on("welcome", () => this.#flush(true));

    // The pointer type is noted on `pointerdown`, because some browsers give a click none, or report a tap as a mouse
    // click.
    let isFinger = false;
    on(surface, "pointerdown", (event) => {
      isFinger = event.pointerType === "touch";
      if (!isFinger) this.#onPress(event);
    });
    on(surface, "pointermove", (event) => this.#onDrag(event));
    on(surface, "lostpointercapture", () => (this.#drag = null));
    on(surface, "click", () => pointerLock && !isFinger && this.#lock());
    on(document, "mousemove", (event) => this.locked && this.#onMotion(event.movementX, event.movementY));
    on(document, "pointerlockchange", () => (this.#lastStep = 0));
    on(window, "gamepadconnected", () => this.#pollGamepads());
    this.#pollGamepads();
  }

  get locked() {
    return document.pointerLockElement === this.#surface;
  }

  /**
   * Sets what a device is asking for, which holds until it is set again. Null releases the device.
   * @type {(device: string, deviceState: DeviceState | null) => void}
   */
  set(device, deviceState) {
    const isInverted = this.invertLook && !(device in KEYS);
    if (deviceState?.look && isInverted) deviceState = { ...deviceState, look: -deviceState.look };
    if (deviceState) this.#deviceStates.set(device, deviceState);
    else this.#deviceStates.delete(device);
    this.#flush();
  }

  /** @param {boolean} flying */
  fly(flying) {
    this.flying = flying;
    this.#flush();
    this.#surface.dispatchEvent(new Event("flightchange"));
  }

  /** Releases every key and device, and drops any mouse motion that has not been sent. */
  release() {
    this.#deviceStates.clear();
    this.#yaw = 0;
    this.#pitch = 0;
    this.#drag = null;
    this.#flush();
  }

  close() {
    this.release();
    this.#closing.abort();
    cancelAnimationFrame(this.#polling);
  }

  /** @param {KeyboardEvent} event */
  #onKeyDown(event) {
    if (isForeign(event) || !isGameKey(event.code)) return;
    event.preventDefault();
    if (event.code !== FLY_KEY) this.set(event.code, KEYS[event.code]);
    else if (!event.repeat) this.fly(!this.flying);
  }

  /** @param {PointerEvent} event */
  #onPress(event) {
    if (this.locked || event.button !== 0) return;
    this.#drag = event;
    this.#surface.setPointerCapture(event.pointerId);
  }

  /** @param {PointerEvent} event */
  #onDrag(event) {
    if (this.locked || this.#drag?.pointerId !== event.pointerId) return;
    this.#onMotion(event.clientX - this.#drag.clientX, event.clientY - this.#drag.clientY);
    this.#drag = event;
  }

  async #lock() {
    if (this.locked) return;
    // Unaccelerated motion is not available everywhere, so a plain lock is tried next. If that is refused too, the user
    // can still look around by dragging.
    for (const options of [{ unadjustedMovement: true }, undefined]) {
      try {
        return await this.#surface.requestPointerLock(options);
      } catch {
        continue;
      }
    }
  }

  /** @type {(x: number, y: number) => void} */
  #onMotion(x, y) {
    const step = Math.hypot(x, y);
    const longestPlausible = Math.min(SPIKE.limit, Math.max(SPIKE.pixels, SPIKE.ratio * this.#lastStep));
    if (!(step <= longestPlausible)) return;
    this.#lastStep = step;
    this.#yaw += x * DEGREES_PER_PIXEL * this.mouseSpeed;
    this.#pitch -= y * DEGREES_PER_PIXEL * this.mouseSpeed * (this.invertLook ? -1 : 1);
    const wait = this.#sent.at + MOUSE_INTERVAL_MS - performance.now();
    if (wait <= 0) this.#flush();
    else this.#timer ||= setTimeout(() => this.#flush(), wait);
  }

  #pollGamepads() {
    cancelAnimationFrame(this.#polling);
    const deviceState = readGamepads();
    this.set("gamepad", document.hasFocus() ? deviceState : null);
    if (deviceState) this.#polling = requestAnimationFrame(() => this.#pollGamepads());
  }

  /** Sends the merged state of all devices and the mouse motion since the last input, if there is anything new. */
  #flush(evenIfUnchanged = false) {
    clearTimeout(this.#timer);
    this.#timer = 0;
    const axis = (/** @type {keyof DeviceState} */ name) => {
      const sum = [...this.#deviceStates.values()].reduce((sum, deviceState) => sum + (deviceState[name] ?? 0), 0);
      return Math.round(127 * Math.max(-1, Math.min(1, sum)));
    };
    const buttons = (axis("run") && BUTTON.run) | (axis("use") && BUTTON.use) | (this.flying ? BUTTON.fly : 0);
    const held = {
      forward: axis("forward"),
      strafe: axis("strafe"),
      rise: axis("rise"),
      turn: axis("turn"),
      look: axis("look"),
      buttons,
    };
    const state = JSON.stringify(held);
    if (!evenIfUnchanged && state === this.#sent.state && this.#yaw === 0 && this.#pitch === 0) return;
    this.#stream.sendInput({ ...held, yaw: this.#yaw, pitch: this.#pitch });
    this.#yaw = 0;
    this.#pitch = 0;
    this.#sent = { state, at: performance.now() };
  }
}
