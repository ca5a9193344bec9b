// Tells the player about the door in front of them, and about a picture that has been reduced.

import { byId } from "../common/dom.js";

/** @import { StreamClient } from "../stream/client.js" */

/** Every stream starts below its best, and a link has hiccups, so a reduction is shown only once it has lasted. */
const REDUCED_FOR_MS = 2500;

const CAUSES = { Network: "the connection is slow", Server: "the server is busy" };

/** @param {StreamClient} stream */
export function showHints(stream) {
  const notice = byId("reduced");
  let reducedSince = Infinity;

  stream.on("hints", ({ door, reduced }) => {
    byId("door-prompt").classList.toggle("shown", door !== null);
    if (door) byId("door-action").textContent = door.toLowerCase();
    reducedSince = reduced ? Math.min(reducedSince, performance.now()) : Infinity;
  });

  stream.on("frame", ({ frame: { width, height, target_fps } }) => {
    const { reduced } = stream.hints;
    const text =
      reduced && performance.now() > reducedSince + REDUCED_FOR_MS
        ? `Reduced to ${width} × ${height} at ${target_fps} fps, as ${CAUSES[reduced]}`
        : "";
    if (notice.textContent === text) return;
    notice.textContent = text;
    notice.hidden = !text;
  });
  notice.addEventListener("click", () => byId("show-settings").click());
}
