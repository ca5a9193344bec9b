// The sign-in page of a private server. Its query holds the address of the page that the visitor asked for.

import { renewSession, signIn, url } from "./common/api.js";
import { byId } from "./common/dom.js";

function goOn() {
  const wanted = url(`./${location.search.slice(1)}`);
  location.replace(wanted.startsWith(url("")) ? wanted : url(""));
}

byId("form").addEventListener("submit", async (event) => {
  event.preventDefault();
  const refusal = await signIn(byId("token", HTMLInputElement).value.trim());
  byId("wrong").textContent = refusal;
  byId("wrong").hidden = !refusal;
  if (!refusal) goOn();
});

// A browser whose session has expired may still hold the token. The second request checks that the new cookie was
// kept, because a browser that refuses cookies would otherwise be sent back here without end.
if ((await renewSession()) && (await fetch(url("api/rooms"))).ok) goOn();
