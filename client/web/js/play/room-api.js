// The HTTP routes of the room that the page is in. The stream says that something has changed, and these say who the
// host is and what this player may do.

import { Problem, url } from "../common/api.js";

/** @import { StreamClient } from "../stream/client.js" */

/**
 * @typedef {object} RoomInfo
 * @property {{id: number, name: string, color: string, connected: boolean}[]} players
 * @property {number | null} host
 * @property {boolean} locked
 * @property {boolean} guests_change_weather
 * @property {boolean} needs_invite
 * @property {{may_host: boolean, may_change_weather: boolean, may_invite: boolean,
 *   weather_is_restricted: boolean}} you
 */

/** The room's state can change many times a second while a slider is dragged, so it is read at most this often. */
const REFRESH_INTERVAL_MS = 250;

/** Another site can put this page in a frame and trick its user into clicking, so a framed page offers no controls. */
export const IS_FRAMED = window.top !== window;

export class RoomApi {
  #stream;
  #invite;
  /** @type {((info: RoomInfo) => void)[]} */
  #listeners = [];
  #isStale = false;
  #isRefreshing = false;

  /**
   * @param {StreamClient} stream
   * @param {string | undefined} invite
   */
  constructor(stream, invite) {
    this.#stream = stream;
    this.#invite = invite;
    stream.on("room", () => this.refresh());
  }

  /** Calls `listener` each time that the room has been read. @param {(info: RoomInfo) => void} listener */
  watch(listener) {
    this.#listeners.push(listener);
  }

  /**
   * Returns the URL of one of the room's routes, with the invite if there is one.
   * @param {string} rest
   * @param {Record<string, string>} [parameters]
   */
  url(rest, parameters = {}) {
    const search = new URLSearchParams(this.#invite ? { ...parameters, invite: this.#invite } : parameters).toString();
    const query = search && `?${search}`;
    return url(`api/rooms/${encodeURIComponent(this.#stream.welcome?.room ?? "")}${rest}${query}`);
  }

  /**
   * Sends a request as this player, and returns its JSON. Rejects with a `Problem` on any failure.
   * @type {(method: string, rest: string, body?: object) => Promise<any>}
   */
  async send(method, rest, body) {
    const headers = this.#headers();
    const response = await fetch(this.url(rest), { method, headers, body: JSON.stringify(body) }).catch(() => null);
    const json = await response?.json().catch(() => ({}));
    if (!response?.ok) throw new Problem(response?.status ?? 0, json ?? {});
    return json;
  }

  /**
   * Fetches a file as this player. Resolves to null on any failure.
   * @type {(rest: string, parameters: Record<string, string>) => Promise<Blob | null>}
   */
  download(rest, parameters) {
    const request = fetch(this.url(rest, parameters), { headers: this.#headers() });
    return request.then((response) => (response.ok ? response.blob() : null)).catch(() => null);
  }

  #headers() {
    return { "raincast-player": this.#stream.welcome?.resume ?? "" };
  }

  /** Reads the room again. A failure is ignored, because the stream reports a lost server or room by itself. */
  async refresh() {
    this.#isStale = true;
    if (this.#isRefreshing) return;
    this.#isRefreshing = true;
    while (this.#isStale) {
      this.#isStale = false;
      const info = await this.send("GET", "").catch(() => null);
      if (info) for (const listener of this.#listeners) listener(info);
      await new Promise((resolve) => setTimeout(resolve, REFRESH_INTERVAL_MS));
    }
    this.#isRefreshing = false;
  }
}
