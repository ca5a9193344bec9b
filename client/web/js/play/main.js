// The player page, /play/{map}. docs/streaming.md lists its query parameters.

import { StreamClient } from "../stream/client.js";
import { Controls } from "../stream/controls.js";
import { addTouchSticks } from "../stream/touch.js";
import { addRecorder } from "./record.js";
import { byId, pageId, sentence } from "../common/dom.js";
import { MAX_STREAM_FPS } from "../common/limits.js";
import { toast } from "./toast.js";
import { showRoom } from "./room.js";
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

export const stream = new StreamClient(canvas, {
  map: pageId(),
  room: query.get("room") ?? "",
  role: watching ? { Watch: { player: Number(query.get("watch")) || 0 } } : "Play",
  place: [x, y, yaw].every(Number.isFinite) ? { x, y, yaw } : undefined,
  decoder: /** @type {const} */ (["webcodecs", "mse", "jpeg"]).find((name) => name === query.get("decoder")),
  fps: Math.min(MAX_STREAM_FPS, Math.max(1, Number(query.get("fps")) || MAX_STREAM_FPS)),
  fixed: query.has("fixed"),
});

body.classList.toggle("watching", watching);
body.classList.toggle("touch", matchMedia("(pointer: coarse)").matches);
byId("again", HTMLAnchorElement).href = location.pathname;

stream.on("status", ({ state, reason }) => {
  body.dataset.state = state;
  if (state === "live") return body.classList.add("started");
  const neverStarted = state === "ended" && !stream.frame;
  byId("status-title").textContent = neverStarted ? "There is nothing to show" : HEADINGS[state];
  byId("status-reason").textContent = reason && sentence(reason);
  byId("again").hidden = neverStarted && !watching;
  if (state === "ended") document.exitPointerLock?.();
});

showRoom(stream);
showStats(stream);
addToolbar(stream);
if (!watching) play();

function play() {
  const controls = new Controls(stream, canvas, { keys: window });
  addTouchSticks(controls, canvas, [byId("left-stick"), byId("right-stick")]);
  addWeatherPanel(stream);
  addRecorder(stream);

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
