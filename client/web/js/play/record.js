// The record button. The server keeps the walk; the farm page fetches it from there.

import { byId } from "../common/dom.js";
import { MAX_WALK_SECONDS } from "../common/limits.js";
import { toast } from "./toast.js";

/** @import { StreamClient } from "../stream/client.js" */
/** @import { RoomApi } from "./room-api.js" */

/** The server stops recording after this long, so the button is then released too. */
const MAX_WALK_MS = 1000 * MAX_WALK_SECONDS;

/**
 * @param {StreamClient} stream
 * @param {RoomApi} api
 */
export function addRecorder(stream, api) {
  const button = byId("record");
  const opener = byId("show-walk");
  let timer = 0;
  // An invite does not admit its holder to the farm.
  api.watch((info) => (byId("render-walk").hidden = info.needs_invite && !info.you.may_invite));

  /** @param {boolean} on */
  function show(on) {
    button.ariaPressed = String(on);
    clearTimeout(timer);
    if (on) timer = window.setTimeout(() => button.click(), MAX_WALK_MS);
  }

  /**
   * Opens or closes the walk's panel. It goes through the toolbar, which closes other panels and frees the mouse.
   * @param {boolean} open
   */
  function showSheet(open) {
    if (opener.ariaExpanded !== String(open)) opener.click();
  }

  button.addEventListener("click", () => {
    if (!stream.welcome) return;
    const on = button.ariaPressed !== "true";
    const { map, room, player } = stream.welcome;
    stream.record(on);
    show(on);
    showSheet(!on);
    toast(on ? "Recording your walk" : "Recording stopped");
    if (on) return;
    byId("render-walk", HTMLAnchorElement).href = `../farm?${new URLSearchParams({ map, room, player: `${player}` })}`;
    const save = byId("save-walk", HTMLAnchorElement);
    save.href = api.url(`/players/${player}/walk`);
    save.download = `${map}-walk.json`;
  });

  // If the player slot could not be resumed, the server has started a new player, who has no recording.
  stream.on("welcome", ({ resumed }) => {
    if (resumed) return;
    if (button.ariaPressed === "true") toast("The recording was lost with the connection");
    show(false);
    showSheet(false);
  });
}
