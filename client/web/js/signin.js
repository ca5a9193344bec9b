// The sign-in page of a private server. Its query holds the address of the page that the visitor asked for.

import { signIn, url } from "./common/api.js";
import { byId } from "./common/dom.js";

byId("form").addEventListener("submit", async (event) => {
  event.preventDefault();
  const right = await signIn(byId("token", HTMLInputElement).value.trim());
  byId("wrong").hidden = right;
  const wanted = url(`./${location.search.slice(1)}`);
  if (right) location.replace(wanted.startsWith(url("")) ? wanted : url(""));
});
