// The host's part of the invite panel: who is in the room, removing them, the lock, and who changes the weather.

import { byId, el, fill } from "../common/dom.js";
import { IS_FRAMED } from "./room-api.js";
import { toast, toastProblem } from "./toast.js";

/** @import { StreamClient } from "../stream/client.js" */
/** @import { RoomApi, RoomInfo } from "./room-api.js" */

/**
 * @param {StreamClient} stream
 * @param {RoomApi} api
 */
export function addHostControls(stream, api) {
  const locked = byId("locked", HTMLInputElement);
  const guestsChangeWeather = byId("guests-change-weather", HTMLInputElement);
  /** @param {object} change */
  const changeRoom = (change) =>
    api
      .send("PATCH", "", change)
      .catch(toastProblem)
      .finally(() => api.refresh());
  locked.addEventListener("change", () => changeRoom({ locked: locked.checked }));
  guestsChangeWeather.addEventListener("change", () =>
    changeRoom({ guests_change_weather: guestsChangeWeather.checked }),
  );

  /** @type {(player: RoomInfo["players"][number], info: RoomInfo) => HTMLElement} */
  function row({ id, name, color, connected }, { host }) {
    const isMe = id === stream.welcome?.player;
    const dot = el("i", { class: "coat" });
    dot.style.background = color;
    const notes = [isMe && "you", id === host && "host", !connected && "away"].filter(Boolean).join(", ");
    const remove = () => api.send("DELETE", `/players/${id}`).catch(toastProblem);
    const label = `Remove ${name || `player ${id}`}`;
    return el(
      "li",
      {},
      dot,
      el("span", {}, el("bdi", {}, name || `Player ${id}`), " ", el("span", { class: "muted" }, notes)),
      !isMe && el("button", { class: "button small", "aria-label": label, onclick: remove }, "Remove"),
    );
  }

  /** @type {RoomInfo | undefined} */
  let before;
  api.watch((info) => {
    const me = stream.welcome?.player;
    byId("hosting").hidden = !info.you.may_host || !me || IS_FRAMED;
    locked.checked = info.locked;
    guestsChangeWeather.checked = info.guests_change_weather;
    byId("weather-rule").hidden = !info.you.weather_is_restricted;
    // The list is rebuilt only when it differs, so that a button does not lose the focus.
    if (JSON.stringify([info.players, info.host]) !== JSON.stringify([before?.players, before?.host]))
      fill(byId("members"), ...info.players.map((player) => row(player, info)));
    if (before && before.host !== me && info.host === me) toast("You are now the host");
    before = info;
  });
}
