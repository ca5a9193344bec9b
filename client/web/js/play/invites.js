// The links in the invite panel. On an open server they only name the room. On a private one each holds an invite,
// which admits its holder to this room alone until it expires or is withdrawn.

import { url } from "../common/api.js";
import { byId, el, fill } from "../common/dom.js";
import { IS_FRAMED } from "./room-api.js";
import { toast, toastProblem } from "./toast.js";

/** @import { StreamClient } from "../stream/client.js" */
/** @import { RoomApi, RoomInfo } from "./room-api.js" */

/** @typedef {"play" | "watch"} InviteRole */
/** @typedef {{id: string, role: InviteRole, expires: number}} Invite */

const ROLES = /** @type {const} */ (["play", "watch"]);

/**
 * @param {StreamClient} stream
 * @param {RoomApi} api
 */
export function addInvites(stream, api) {
  const inputs = { play: byId("play-link", HTMLInputElement), watch: byId("watch-link", HTMLInputElement) };
  const lifetime = byId("invite-lifetime", HTMLSelectElement);
  /** The invites whose links are in the inputs. @type {Partial<Record<InviteRole, string>>} */
  const shown = {};
  /** @type {RoomInfo | undefined} */
  let room;
  let hasMadeInvites = false;
  byId("local-only").hidden = !["localhost", "127.0.0.1", "[::1]"].includes(location.hostname);

  /** @type {(role: InviteRole, link: string) => void} */
  function showLink(role, link) {
    const address = link ? new URL(link) : null;
    if (role === "watch") address?.searchParams.set("watch", `${stream.welcome?.player ?? 0}`);
    inputs[role].value = address?.href ?? "";
    const button = inputs[role].nextElementSibling;
    if (button) button.textContent = link ? "Copy" : "New link";
  }

  /** @param {readonly InviteRole[]} roles */
  async function makeInvites(roles) {
    hasMadeInvites = true;
    for (const role of roles) {
      const invite = await api.send("POST", "/invites", { role, expires_in: Number(lifetime.value) });
      shown[role] = invite.id;
      showLink(role, url(invite.link));
    }
    await listInvites();
  }

  async function listInvites() {
    /** @type {{invites: Invite[]}} */
    const { invites } = await api.send("GET", "/invites");
    for (const role of ROLES) if (!invites.some(({ id }) => id === shown[role])) showLink(role, "");
    fill(byId("invites"), ...invites.map(row));
  }

  /** @param {Invite} invite */
  function row({ id, role, expires }) {
    const withdraw = () => api.send("DELETE", `/invites/${id}`).then(listInvites).catch(toastProblem);
    const label = role === "play" ? "Walk" : "Watch";
    return el(
      "li",
      {},
      el("span", {}, `${label} `, el("span", { class: "muted" }, `ends ${fromNow(expires)}`)),
      el("button", { class: "button small", "aria-label": `Withdraw ${label} link`, onclick: withdraw }, "Withdraw"),
    );
  }

  /** Invites are made only once someone has opened the panel, so that a room is not left with unwanted ones. */
  function makeInvitesIfOpen() {
    if (room?.needs_invite && room.you.may_invite && !byId("invite").hidden && !hasMadeInvites && !IS_FRAMED)
      makeInvites(ROLES).catch(toastProblem);
  }

  for (const role of ROLES) {
    const input = inputs[role];
    const onclick = () => (input.value ? copy(input) : makeInvites([role]).catch(toastProblem));
    input.nextElementSibling?.addEventListener("click", onclick);
  }
  lifetime.addEventListener("change", () => makeInvites(ROLES).catch(toastProblem));
  new MutationObserver(makeInvitesIfOpen).observe(byId("invite"), { attributeFilter: ["hidden"] });

  api.watch((info) => {
    room = info;
    const cannotInvite = info.needs_invite && (!info.you.may_invite || IS_FRAMED);
    byId("invite-note").textContent = describe(info, cannotInvite);
    byId("links").hidden = cannotInvite;
    byId("invite-settings").hidden = !info.needs_invite;
    const { map = "", room: name = "" } = stream.welcome ?? {};
    if (info.needs_invite) return makeInvitesIfOpen();
    for (const role of ROLES) showLink(role, url(`play/${encodeURIComponent(map)}?room=${name}`));
  });
}

/** Describes a time that is in seconds since 1970, as in "in 3 hours". @param {number} time */
function fromNow(time) {
  const format = new Intl.RelativeTimeFormat("en");
  const minutes = Math.max(1, Math.round((time - Date.now() / 1000) / 60));
  if (minutes < 55) return format.format(minutes, "minute");
  const hours = Math.round(minutes / 60);
  return hours < 48 ? format.format(hours, "hour") : format.format(Math.round(hours / 24), "day");
}

/** @type {(info: RoomInfo, cannotInvite: boolean) => string} */
function describe({ locked, needs_invite }, cannotInvite) {
  if (cannotInvite) return "This server is private, so only its owner can invite people.";
  if (locked) return "The room is locked, so these links admit nobody for now.";
  return needs_invite ? "A link admits its holder to this room only." : "Anyone with a link can come in.";
}

/** @param {HTMLInputElement} input */
async function copy(input) {
  input.select();
  // There is no clipboard API over plain HTTP, so `execCommand` is the fallback.
  const copied = await navigator.clipboard?.writeText(input.value).then(
    () => true,
    () => false,
  );
  toast(copied || document.execCommand("copy") ? "Link copied" : "Copy the selected link");
}
