// Shows who is in the room.

import { byId, el } from "../common/dom.js";
import { toast } from "./toast.js";

/** @import { StreamClient } from "../stream/client.js" */

/** The top bar shows a coloured dot for each player, up to this many. */
const MAX_DOTS = 8;

/** A newcomer is announced after this long, by when their name has followed them. */
const GREETING_DELAY_MS = 400;

/** @param {StreamClient} stream */
export function showRoom(stream) {
  const nameOf = (/** @type {number} */ id) => stream.names.get(id) ?? `Player ${id}`;
  const showWhoseView = () => {
    const text = stream.frame && stream.welcome?.player === 0 ? `Watching ${nameOf(stream.frame.player)}` : "";
    const label = byId("whose-view");
    if (label.textContent === text) return;
    label.textContent = text;
    label.hidden = !text;
  };
  stream.on("frame", showWhoseView);

  stream.on("welcome", ({ room }) => {
    // The room goes into the page's address, so that a reload returns to it.
    const here = new URL(location.href);
    here.searchParams.set("room", room);
    history.replaceState(null, "", here);
  });

  /** @type {import("../stream/protocol.js").Room | undefined} */
  let before;
  let namesBefore = stream.names;
  stream.on("room", (room) => {
    const { title, players, spectators } = room;
    const name = title || (stream.welcome?.map ?? "");
    document.title = `${name} · Raincast`;
    byId("title").textContent = name;

    const dots = byId("players");
    dots.ariaLabel = dots.title = `${players.length} in this room: ${players.map(({ id }) => nameOf(id)).join(", ")}`;
    dots.replaceChildren(
      ...players.slice(0, MAX_DOTS).map(({ id, color, connected }) => {
        const dot = el("i", { title: nameOf(id) });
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
      const [earlier, present] = [before.players, players].map((list) => list.map(({ id }) => id));
      const came = present.find((id) => !earlier.includes(id));
      const left = earlier.find((id) => !present.includes(id));
      if (came) setTimeout(() => toast(`${stream.names.get(came) ?? "Someone"} came in`), GREETING_DELAY_MS);
      if (left) toast(`${namesBefore.get(left) ?? "Someone"} left`);
      if (room.revision > before.revision) toast("The map was updated");
    }
    before = room;
    namesBefore = stream.names;
  });
}
