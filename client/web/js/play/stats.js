// The statistics overlay: rates, and where each frame's time went.

import { byId, el } from "../common/dom.js";

/** @import { StreamClient } from "../stream/client.js" */
/** @import { Shown } from "../stream/screen.js" */

/** Each stage's colour, and its milliseconds for a frame.
 * @type {Record<string, [string, (shown: Shown) => number]>} */
const STAGES = {
  Queue: ["#7d8aa0", ({ frame }) => frame.timing.queue / 1000],
  Render: ["#ffb454", ({ frame }) => frame.timing.render / 1000],
  Encode: ["#7fd6a4", ({ frame }) => frame.timing.encode / 1000],
  // Frames are acknowledged once decoded, so the round trip includes that.
  Network: ["#7db8f2", ({ frame, decodeMs }) => Math.max(0, frame.timing.round_trip / 1000 - decodeMs)],
  Decode: ["#c9a0f5", ({ decodeMs }) => decodeMs],
};

const DECODERS = { webcodecs: "H.264, WebCodecs", mse: "H.264, Media Source", jpeg: "JPEG" };

/** Frames in the graph: more than a second's. */
const HISTORY = 110;
const REFRESH = 250;

/** @param {StreamClient} stream */
export function showStats(stream) {
  const [button, panel] = [byId("show-stats"), byId("stats")];
  /** @type {(Shown & {at: number})[]} */
  const history = [];
  let timer = 0;

  stream.on("frame", (shown) => {
    if (history.push({ ...shown, at: performance.now() }) > HISTORY) history.shift();
  });

  button.addEventListener("click", () => {
    panel.hidden = !panel.hidden;
    button.ariaPressed = String(!panel.hidden);
    clearInterval(timer);
    if (!panel.hidden) timer = setInterval(refresh, REFRESH);
    refresh();
  });

  function refresh() {
    const last = history.at(-1);
    if (!last) return;
    const second = history.filter(({ at }) => at > performance.now() - 1000);
    const sum = (/** @type {(shown: Shown) => number} */ value) => second.reduce((sum, shown) => sum + value(shown), 0);
    const { width, height, pose, target_fps, target_kbit_s } = last.frame;
    const rows = [
      ["Picture", `${width} × ${height}`],
      ["Codec", DECODERS[last.decoder]],
      ["Frame rate", `${second.length} of ${target_fps} fps`],
      ["Bitrate", `${(sum(({ bytes }) => bytes) * 8e-6).toFixed(1)} of ${(target_kbit_s / 1000).toFixed(1)} Mbit/s`],
      ...Object.entries(STAGES).map(([name, [color, time]]) => [
        name,
        `${(sum(time) / (second.length || 1)).toFixed(1)} ms`,
        color,
      ]),
      ["Pose", `${pose.x.toFixed(2)}, ${pose.y.toFixed(2)}, ${pose.yaw.toFixed(0)}°`],
    ];
    byId("figures").replaceChildren(
      ...rows.flatMap(([name, value, color]) => {
        return [el("dt", { style: color && `--tone: ${color}` }, name), el("dd", {}, value)];
      }),
    );
    drawGraph(history);
  }
}

/** One stacked bar a frame. @param {Shown[]} history */
function drawGraph(history) {
  const canvas = byId("graph", HTMLCanvasElement);
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const stages = Object.values(STAGES);
  const totals = history.map((shown) => stages.reduce((sum, [, time]) => sum + time(shown), 0)).sort((a, b) => a - b);
  const scale = canvas.height / Math.max(25, 2 * totals[totals.length >> 1]);
  const pitch = canvas.width / HISTORY;
  context.clearRect(0, 0, canvas.width, canvas.height);
  history.forEach((shown, index) => {
    let top = canvas.height;
    for (const [color, time] of stages) {
      top -= scale * time(shown);
      context.fillStyle = color;
      context.fillRect(canvas.width - pitch * (history.length - index), top, pitch - 1, scale * time(shown));
    }
  });
}
