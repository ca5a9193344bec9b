// Saves a screenshot at the window's full size, however small the stream's picture is.

import { saveFile } from "../common/dom.js";
import { toast } from "./toast.js";

/** @import { StreamClient } from "../stream/client.js" */
/** @import { RoomApi } from "./room-api.js" */

/** The largest picture that the server renders. */
const MAX_SIZE = { width: 3840, height: 2160 };

/** @type {(stream: StreamClient, api: RoomApi) => Promise<void>} */
export async function saveScreenshot({ canvas, frame, welcome }, api) {
  if (!frame || !welcome) return;
  const shown = canvas.getBoundingClientRect();
  // A spectator's picture has the player's shape, and fits inside the window.
  const fit = Math.min(shown.width / frame.width, shown.height / frame.height);
  const full = welcome.player ? shown : { width: fit * frame.width, height: fit * frame.height };
  const scale = Math.min(devicePixelRatio, MAX_SIZE.width / full.width, MAX_SIZE.height / full.height);
  const [width, height] = [full.width, full.height].map((side) => Math.max(1, Math.round(side * scale)));

  // The server's picture is sharp and lossless. If it cannot be had, the canvas is enlarged instead.
  const copy = Object.assign(document.createElement("canvas"), { width, height });
  copy.getContext("2d")?.drawImage(canvas, 0, 0, width, height);
  /** @type {Blob | null} */
  const png =
    (await api.download(`/players/${frame.player}/view.png`, { size: `${width}x${height}` })) ??
    (await new Promise((resolve) => copy.toBlob(resolve)));
  if (!png) return toast("The screenshot could not be made");
  saveFile(png, `${welcome.map}-${new Date().toISOString().slice(0, 19).replace(/[T:]/g, "-")}.png`);
  toast("Screenshot saved");
}
