// The player page, /play/{map}. docs/streaming.md lists its query parameters.

import { StreamClient } from "../stream/client.js";
import { Controls } from "../stream/controls.js";
import { addTouchSticks } from "../stream/touch.js";
import { CLOSE } from "../stream/protocol.js";
import { renewSession } from "../common/api.js";
import { addFlightButtons } from "./flight.js";
import { showHints } from "./hints.js";
import { addHostControls } from "./hosting.js";
import { addInvites } from "./invites.js";
import { keepPlace, lastPose } from "./place.js";
import { RoomApi } from "./room-api.js";
import { addRecorder } from "./record.js";
import { byId, pageId, sentence } from "../common/dom.js";
import { MAX_STREAM_FPS } from "../common/limits.js";
import { toast } from "./toast.js";
import { showRoom } from "./room.js";
import { addSettings } from "./settings.js";
import { showStats } from "./stats.js";
import { addToolbar } from "./toolbar.js";
import { addWeatherPanel } from "./weather.js";

const HEADINGS = {
  connecting: "Stepping outside",
  reconnecting: "Reconnecting",
  waiting: "Waiting for a place",
  ended: "The stream has ended",
};

const { body } = document;
const query = new URLSearchParams(location.search);
const canvas = byId("picture", HTMLCanvasElement);
const watching = query.has("watch");
const [x, y, yaw] = query.get("pose")?.split(",").map(Number) ?? [];
const invite = query.get("invite") ?? undefined;
const restored = lastPose(query.get("room"));

// The stream knows the token's holder only by their session.
await renewSession();

export const stream = new StreamClient(canvas, {
  map: pageId(),
  room: query.get("room") ?? "",
  invite,
  role: watching ? { Watch: { player: Number(query.get("watch")) || 0 } } : "Play",
  place: restored ?? ([x, y, yaw].every(Number.isFinite) ? { x, y, yaw } : undefined),
  decoder: /** @type {const} */ (["webcodecs", "mse", "jpeg"]).find((name) => name === query.get("decoder")),
  rainLayer: /** @type {const} */ (["webgl", "software", "off"]).find((name) => name === query.get("rain-layer")),
  fps: Math.min(MAX_STREAM_FPS, Math.max(1, Number(query.get("fps")) || MAX_STREAM_FPS)),
  fixed: query.has("fixed"),
});

const api = new RoomApi(stream, invite);

body.classList.toggle("watching", watching);
body.classList.toggle("touch", matchMedia("(pointer: coarse)").matches);
// An invite admits its holder to no other page.
byId("all-maps").hidden = Boolean(invite);

stream.on("status", ({ state, reason }) => {
  body.dataset.state = state;
  if (state === "live") return body.classList.add("started");
  const neverStarted = state === "ended" && !stream.frame;
  const wasRefused = state === "ended" && stream.closeCode === CLOSE.forbidden;
  const mayReturn = stream.closeCode === CLOSE.idle || Boolean(invite);
  const heading = wasRefused ? "You cannot come in" : "There is nothing to show";
  byId("status-title").textContent = neverStarted ? heading : HEADINGS[state];
  byId("status-reason").textContent = reason && sentence(reason);
  const again = byId("again", HTMLAnchorElement);
  again.textContent = mayReturn ? "Try again" : "Start a new walk";
  again.href = mayReturn ? location.href : location.pathname;
  again.hidden = neverStarted && !watching && !wasRefused;
  if (state === "ended") document.exitPointerLock?.();
});

showRoom(stream);
addInvites(stream, api);
addHostControls(stream, api);
showStats(stream);
addToolbar(stream, api);
if (!watching) play();

function play() {
  const controls = new Controls(stream, canvas, { keys: window });
  addTouchSticks(controls, canvas, [byId("left-stick"), byId("right-stick")]);
  addFlightButtons(controls, canvas);
  addSettings(stream, controls);
  showHints(stream);
  keepPlace(stream, restored);
  addWeatherPanel(stream, api);
  addRecorder(stream, api);

  canvas.addEventListener("flightchange", () => toast(controls.flying ? "Flying" : "Back on foot"));
  addEventListener("gamepadconnected", () => toast("Gamepad connected"));
  addEventListener("pointerdown", (event) => body.classList.toggle("touch", event.pointerType === "touch"));
  document.addEventListener("pointerlockchange", () => body.classList.toggle("locked", controls.locked));

  // The hint about the controls is hidden once the player has walked a few steps.
  /** @type {{x: number, y: number} | undefined} */
  let start;
  stream.on("frame", ({ frame: { pose } }) => {
    start ??= pose;
    if (Math.hypot(pose.x - start.x, pose.y - start.y) > 1) body.classList.toggle("walked", true);
  });
  labelKeys();
}

/** Labels each key in the help as it is printed on the user's keyboard, if the browser reveals the layout. */
async function labelKeys() {
  const { keyboard } = /** @type {{keyboard?: {getLayoutMap(): Promise<Map<string, string>>}}} */ (navigator);
  const layout = await keyboard?.getLayoutMap().catch(() => undefined);
  for (const key of document.querySelectorAll("kbd")) {
    key.textContent = layout?.get(key.dataset.code ?? "")?.toUpperCase() || key.textContent;
  }
}
