// Keeps the player's place across a reload of the tab.

import { pageId } from "../common/dom.js";
import { recall, remember } from "./storage.js";

/** @import { StreamClient } from "../stream/client.js" */
/** @import { Pose } from "../stream/protocol.js" */

/**
 * Returns where this tab last stood in a room of this map, if it has been there.
 * @param {string | null} room
 * @returns {Pose | undefined}
 */
export function lastPose(room) {
  const { pose, ...last } = recall("sessionStorage", "place");
  const isWhole = ["x", "y", "yaw", "pitch"].every((name) => Number.isFinite(pose?.[name]));
  return isWhole && last.map === pageId() && last.room === room ? pose : undefined;
}

/**
 * @param {StreamClient} stream
 * @param {Pose | undefined} restored The pose that the stream was started at, if it came from `lastPose`.
 */
export function keepPlace(stream, restored) {
  const save = () => {
    const { frame, welcome } = stream;
    if (frame && welcome) remember("sessionStorage", "place", { map: pageId(), room: welcome.room, pose: frame.pose });
  };
  // A phone may discard a hidden tab without any further event.
  addEventListener("pagehide", save);
  document.addEventListener("visibilitychange", save);

  // A place has no pitch, so the view is tilted back by an input.
  let pitch = restored?.pitch ?? 0;
  stream.on("welcome", () => {
    if (pitch) stream.sendInput({ forward: 0, strafe: 0, rise: 0, turn: 0, look: 0, buttons: 0, yaw: 0, pitch });
    pitch = 0;
  });
}
