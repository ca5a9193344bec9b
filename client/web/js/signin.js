// The door of a private server. The query is the page that was wanted.

import { signIn, url } from "./common/api.js";
import { byId } from "./common/dom.js";

byId("form").addEventListener("submit", async (event) => {
  event.preventDefault();
  const right = await signIn(byId("token", HTMLInputElement).value.trim());
  byId("wrong").hidden = right;
  const wanted = url(`./${location.search.slice(1)}`);
  if (right) location.replace(wanted.startsWith(url("")) ? wanted : url(""));
});
