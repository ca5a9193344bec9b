// Reads gamepads that have the W3C's standard layout.

/** @import { DeviceState } from "./controls.js" */

/** A worn stick can rest this far from the middle, so smaller deflections are ignored. */
const DEAD_ZONE = 0.15;

/**
 * Returns a stick's position with the dead zone removed. A `curve` above 1 gives finer control near the middle.
 * @type {(x: number, y: number, curve: number) => [number, number]}
 */
export function stick(x, y, curve) {
  const length = Math.hypot(x, y);
  if (!(length > DEAD_ZONE)) return [0, 0];
  const scale = Math.min(1, (length - DEAD_ZONE) / (1 - DEAD_ZONE)) ** curve / length;
  return [x * scale, y * scale];
}

/** Returns the connected gamepads. In an iframe whose permissions policy forbids them, asking for them throws. */
function connectedPads() {
  try {
    return [...navigator.getGamepads()].filter((pad) => pad !== null);
  } catch {
    return [];
  }
}

/** Returns the state of the gamepad that was used last, or null if there is none. @returns {DeviceState | null} */
export function readGamepads() {
  const pads = connectedPads();
  // Devices with other layouts are ignored, because some, such as pedals, rest with their axes at one end.
  const [pad] = pads.filter((pad) => pad.mapping === "standard").sort((a, b) => b.timestamp - a.timestamp);
  if (!pad) return null;
  const down = (/** @type {number} */ index) => Number(pad.buttons[index]?.pressed ?? false);
  const [strafe, back] = stick(pad.axes[0], pad.axes[1], 1);
  const [turn, lookDown] = stick(pad.axes[2], pad.axes[3], 1.8);
  // In the standard layout, button 0 is A, 4 and 5 are the bumpers, 7 is the right trigger, 10 is a press of the left
  // stick, and 12 to 15 are up, down, left and right on the D-pad.
  return {
    forward: down(12) - down(13) - back,
    strafe,
    turn: down(15) - down(14) + turn,
    look: -lookDown,
    rise: down(5) - down(4),
    run: down(7) + down(10),
    use: down(0),
  };
}
