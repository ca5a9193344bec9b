// Keeps the server's copy of the unsaved map up to date. The server validates that draft, draws it and streams it.

import { Problem, mapPath, request } from "../common/api.js";
import { coalesce } from "./coalesce.js";
import { randomName } from "./random.js";

/** @import { MapDoc } from "./model/types.js" */
/** @import { Editor } from "./state.js" */

/** These fields can take megabytes, so they are sent only when they change. */
const LARGE_FIELDS = /** @type {const} */ (["textures", "grid", "sectors"]);
/** The wait before sending again after the server failed or could not be reached. */
const RETRY_MS = 2000;
/** This is well within the half hour after which the server drops an unused draft. */
const KEEP_ALIVE_MS = 5 * 60_000;

export class Draft {
  id = `draft_${randomName()}`;
  /** The last map that the server accepted. @type {MapDoc | null} */
  accepted = null;
  /** Why the server did not accept the current map, if it did not. @type {Problem | null} */
  problem = null;
  /** @type {string[]} */
  warnings = [];
  /** Sends the current map, and settles when the server has validated it. */
  send = coalesce(() => this.#put());

  /** @type {(() => void)[]} */
  #listeners = [];
  #editor;

  /** @param {Editor} editor */
  constructor(editor) {
    this.#editor = editor;
    // If the user has declined to enter the token, edits do not ask for it again. Only `resend` does.
    editor.on(["map"], () => this.problem?.status === 401 || this.send());
    window.addEventListener("pagehide", () => {
      if (this.accepted) request(`api/drafts/${this.id}`, { method: "DELETE", keepalive: true }).catch(() => {});
    });
    window.addEventListener("pageshow", ({ persisted }) => persisted && this.resend());
    setInterval(() => this.accepted && this.#keepAlive(), KEEP_ALIVE_MS);
    this.send();
  }

  /** Adds a listener that is called after each response from the server. @param {() => void} listener */
  on(listener) {
    this.#listeners.push(listener);
  }

  /** Sends the whole map again. This is needed when the server has lost the draft, as it does on a restart. */
  resend() {
    this.accepted = null;
    return this.send();
  }

  /** Returns an id under which the server has exactly the current map, or throws if that map is not valid. */
  async current() {
    const { dirty, origin } = this.#editor;
    if (!dirty) return origin.id;
    await this.send();
    await this.#keepAlive();
    if (this.problem) throw this.problem;
    return this.id;
  }

  /** Keeps the draft alive, and sends it again if it is gone. */
  #keepAlive() {
    return request(mapPath(this.id, "/summary")).catch(() => this.resend());
  }

  async #put() {
    const { map } = this.#editor;
    if (map === this.accepted && !this.problem) return;
    const keep = LARGE_FIELDS.filter((field) => map[field] && map[field] === this.accepted?.[field]);
    const body = JSON.stringify({ ...map, ...Object.fromEntries(keep.map((field) => [field, undefined])) });
    try {
      const response = await request(`api/drafts/${this.id}?keep=${keep}`, { method: "PUT", body });
      this.warnings = (await response.json()).warnings;
      this.accepted = map;
      this.problem = null;
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      // 409 means that the server no longer has the draft from which it was to keep the large fields.
      if (error.status === 409) return void this.resend();
      this.problem = error;
      // After a server error or no response, the server may or may not have the new draft, so all of it is sent again.
      if (error.status === 0 || error.status >= 500) setTimeout(() => this.resend(), RETRY_MS);
    }
    for (const listener of this.#listeners) listener();
  }
}
