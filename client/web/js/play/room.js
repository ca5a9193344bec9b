// Shows who is in the room.

import { byId, el } from "../common/dom.js";
import { toast } from "./toast.js";

/** @import { StreamClient } from "../stream/client.js" */

/** The top bar shows a coloured dot for each player, up to this many. */
const MAX_DOTS = 8;

/** @param {StreamClient} stream */
export function showRoom(stream) {
  stream.on("welcome", ({ room }) => {
    // The room goes into the page's address, so that a reload returns to it.
    const here = new URL(location.href);
    here.searchParams.set("room", room);
    history.replaceState(null, "", here);
  });

  /** @type {import("../stream/protocol.js").Room | undefined} */
  let before;
  stream.on("room", (room) => {
    const { title, players, spectators } = room;
    const name = title || (stream.welcome?.map ?? "");
    document.title = `${name} · Raincast`;
    byId("title").textContent = name;

    const dots = byId("players");
    dots.ariaLabel = dots.title = `${players.length} in this room`;
    dots.replaceChildren(
      ...players.slice(0, MAX_DOTS).map(({ id, color, connected }) => {
        const dot = el("i");
        dot.style.color = `rgb(${color.join(" ")})`;
        dot.classList.toggle("me", id === stream.welcome?.player);
        dot.classList.toggle("away", !connected);
        return dot;
      }),
    );
    const watching = byId("watching");
    watching.hidden = spectators === 0;
    watching.textContent = `${spectators} watching`;

    if (before && stream.status.state === "live") {
      if (players.length !== before.players.length)
        toast(players.length > before.players.length ? "Someone came in" : "Someone left");
      if (room.revision > before.revision) toast("The map was updated");
    }
    before = room;
  });
}
