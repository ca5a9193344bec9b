// Makes requests to the server, under whatever sub-path it is served. If the server needs a token, the user is asked
// for it once.

import { ask } from "./dialog.js";
import { toast } from "./toast.js";
import { el, field, saveFile, sentence } from "./dom.js";

/**
 * @typedef {object} Entry The API's summary of one revision of a map.
 * @property {string} id
 * @property {string} name
 * @property {string} description
 * @property {"builtin" | "stored" | "draft"} kind
 * @property {number} revision
 * @property {string} [saved]
 * @property {string} format
 * @property {"grid" | "sectors"} geometry
 * @property {number} width
 * @property {number} height
 * @property {number} sectors
 * @property {string[]} warnings
 *
 * @typedef {{detail?: string, message?: string, field?: string, at?: [number, number],
 *   revision?: number, etag?: string}} ProblemDetails
 * @typedef {RequestInit & {headers?: Record<string, string>}} Options
 */

const ROOT = new URL("../../../", import.meta.url);
const TOKEN_KEY = `raincast token ${ROOT.pathname}`;

/** An error response from the server. Status 0 means that there was no response at all. */
export class Problem extends Error {
  /**
   * @param {number} status
   * @param {ProblemDetails} members
   */
  constructor(status, members) {
    super(sentence(members.detail ?? (status ? `the server answered ${status}` : "the server cannot be reached")));
    this.status = status;
    this.members = members;
  }
}

/**
 * Returns the full URL of a path, which is relative to the server's root and has no leading slash.
 * @param {string} path
 */
export const url = (path) => new URL(path, ROOT).href;

/** @type {(id: string, rest?: string) => string} */
export const mapPath = (id, rest = "") => `api/maps/${encodeURIComponent(id)}${rest}`;

/** The access token. It is held here as well as in local storage, because a browser may have storage switched off. */
let token = "";
try {
  token = localStorage.getItem(TOKEN_KEY) ?? "";
} catch {
  // Storage is switched off, so the user will be asked for the token.
}

/** The result of the token dialog, while that is open. @type {Promise<boolean> | null} */
let asking = null;

/** Whether this browser has signed in. */
export const hasToken = () => token !== "";

/** Keeps a token, or forgets it if it is empty. @param {string} value */
function keepToken(value) {
  token = value;
  try {
    if (token) localStorage.setItem(TOKEN_KEY, token);
    else localStorage.removeItem(TOKEN_KEY);
  } catch {
    // Storage is switched off, so the token lasts only until this page is closed.
  }
}

/** Returns the status, which is 0 if there was no response. @type {(method: string, token: string) => Promise<number>} */
function sendToSession(method, token) {
  return fetch(url("session"), { method, headers: { authorization: `Bearer ${token}` } }).then(
    (response) => response.status,
    () => 0,
  );
}

/**
 * Checks a token with the server, and keeps it if it is right.
 * @param {string} candidate
 * @returns {Promise<string>} Why it was refused, or nothing if it was not.
 */
export async function signIn(candidate) {
  // No token has other characters, and a header could not carry them.
  const status = /^[ -~]*$/.test(candidate) ? await sendToSession("POST", candidate) : 401;
  if (status === 401) return "That is not this server’s token.";
  if (status === 429) return "Too many wrong tokens have come from your address. Wait a few seconds.";
  if (status !== 204) return new Problem(status, {}).message;
  keepToken(candidate);
  dispatchEvent(new Event("raincast-signed-in"));
  return "";
}

/**
 * Makes sure that a browser that holds the token also has a session, and returns whether it does. A token that the
 * server no longer accepts is forgotten.
 */
export async function renewSession() {
  const status = token ? await sendToSession("POST", token) : 0;
  if (status === 401) keepToken("");
  return status === 204;
}

/** Forgets the token, and ends this browser's session on the server. */
export async function signOut() {
  const status = await sendToSession("DELETE", token);
  if (status !== 204 && status !== 401) throw new Problem(status, {});
  keepToken("");
}

// Signing out in one tab signs out the others too.
addEventListener("storage", ({ key, newValue }) => key === TOKEN_KEY && (token = newValue ?? ""));

/** Asks until the user enters the right token or cancels, and tells which of those happened. */
async function askForToken() {
  const input = el("input", { type: "password", required: true, autocomplete: "current-password" });
  const wrong = el("p", { class: "notice bad", role: "alert", hidden: true });
  const flag = el("code", { class: "flag" }, "--token");
  const explanation = [
    "It was printed when the server first started, or set with ",
    flag,
    ". This browser will remember it.",
  ];
  const content = [el("p", { class: "muted" }, ...explanation), field("Token", input), wrong];
  const check = async () => {
    wrong.textContent = await signIn(input.value.trim());
    wrong.hidden = !wrong.textContent;
    return wrong.hidden;
  };
  return (await ask("This server needs its token", content, { go: "Continue" }, { check })) !== "";
}

/**
 * Calls `send` with the token's header. After a 401 it asks the user for the token and sends again. Requests that get a
 * 401 at the same time share one dialog.
 * @param {(headers: Record<string, string>) => Promise<Response>} send
 */
async function authorised(send) {
  for (;;) {
    const sent = token;
    const response = await send(sent ? { authorization: `Bearer ${sent}` } : {});
    if (response.ok) return response;
    const retry =
      response.status === 401 && (token !== sent || (await (asking ??= askForToken().finally(() => (asking = null)))));
    if (!retry) throw new Problem(response.status, await response.json().catch(() => ({})));
  }
}

/**
 * Works like `fetch`, but rejects with a `Problem` on any failure.
 * @type {(path: string, options?: Options) => Promise<Response>}
 */
export function request(path, options = {}) {
  return authorised((headers) =>
    fetch(url(path), { ...options, headers: { ...headers, ...options.headers } }).catch((error) => {
      throw options.signal?.aborted ? error : new Problem(0, {});
    }),
  );
}

/**
 * Sends a POST and reports the fraction uploaded so far. It uses XMLHttpRequest, because `fetch` cannot report that.
 * @type {(path: string, body: Blob | FormData, progress: (fraction: number) => void) => Promise<Response>}
 */
export function upload(path, body, progress) {
  return authorised(
    (headers) =>
      new Promise((resolve, reject) => {
        const xhr = new XMLHttpRequest();
        xhr.open("POST", url(path));
        for (const [name, value] of Object.entries(headers)) xhr.setRequestHeader(name, value);
        xhr.upload.onprogress = ({ loaded, total }) => progress(total ? loaded / total : 1);
        xhr.onload = () => resolve(new Response(xhr.responseText || null, { status: xhr.status }));
        xhr.onerror = () => reject(new Problem(0, {}));
        xhr.send(body);
      }),
  );
}

/**
 * Saves a route's response as a file, under the name that the server gives or else under `name`.
 * @type {(path: string, name: string) => Promise<void>}
 */
export async function download(path, name) {
  const response = await request(path);
  const disposition = response.headers.get("content-disposition") ?? "";
  const full = /filename\*=UTF-8''([^;]+)/.exec(disposition)?.[1];
  saveFile(
    await response.blob(),
    full ? decodeURIComponent(full) : (/filename="([^"]+)"/.exec(disposition)?.[1] ?? name),
  );
  // A ROM's response lists what had to be simplified, as quoted strings that `get` joins with commas.
  const simplified = response.headers.get("raincast-simplified")?.slice(1, -1).split('", "');
  if (simplified) toast(`On the cartridge: ${simplified.join("; ")}.`, "warn");
}

/** Shows a `Problem` to the user. Any other error is a bug, and is thrown again. @param {unknown} error */
export function report(error) {
  if (!(error instanceof Problem)) throw error;
  toast(error.message, "bad");
}
