// Adds a link to the top bar for signing out, which shows while this browser holds the server's token.

import { hasToken, report, signOut, url } from "./api.js";
import { el } from "./dom.js";

/** @param {Event} event */
function onclick(event) {
  event.preventDefault();
  signOut().then(() => location.reload(), report);
}

const link = el("a", { href: url(""), hidden: !hasToken(), onclick }, "Sign out");
document.querySelector(".topbar nav")?.append(link);
addEventListener("raincast-signed-in", () => (link.hidden = false));
