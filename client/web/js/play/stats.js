// The statistics overlay, which shows the frame rate, the bitrate and the time that frames spend in each stage.

import { byId, el } from "../common/dom.js";

/** @import { StreamClient } from "../stream/client.js" */
/** @import { Shown } from "../stream/screen.js" */

/**
 * For each stage, its colour in the graph and a function that gives a frame's milliseconds in it.
 * @type {Record<string, [string, (shown: Shown) => number]>}
 */
const STAGES = {
  Queue: ["#7d8aa0", ({ frame }) => frame.timing.queue / 1000],
  Render: ["#ffb454", ({ frame }) => frame.timing.render / 1000],
  Encode: ["#7fd6a4", ({ frame }) => frame.timing.encode / 1000],
  // Frames are acknowledged once decoded, so the round trip includes that.
  Network: ["#7db8f2", ({ frame, decodeMs }) => Math.max(0, frame.timing.round_trip / 1000 - decodeMs)],
  Decode: ["#c9a0f5", ({ decodeMs }) => decodeMs],
};

const DECODERS = { webcodecs: "H.264, WebCodecs", mse: "H.264, Media Source", jpeg: "JPEG" };

/**
 * The number of frames in the graph. It must cover more than a second, because the rates are counted from these frames.
 */
const HISTORY_FRAMES = 110;
const REFRESH_MS = 250;

/** @param {StreamClient} stream */
export function showStats(stream) {
  const button = byId("show-stats");
  const panel = byId("stats");
  /** @type {(Shown & {at: number})[]} */
  const history = [];
  let timer = 0;

  stream.on("frame", (shown) => {
    if (history.push({ ...shown, at: performance.now() }) > HISTORY_FRAMES) history.shift();
  });

  button.addEventListener("click", () => {
    panel.hidden = !panel.hidden;
    button.ariaPressed = String(!panel.hidden);
    clearInterval(timer);
    if (!panel.hidden) timer = setInterval(refresh, REFRESH_MS);
    refresh();
  });

  function refresh() {
    const last = history.at(-1);
    if (!last) return;
    const lastSecond = history.filter(({ at }) => at > performance.now() - 1000);
    const sum = (/** @type {(shown: Shown) => number} */ value) =>
      lastSecond.reduce((sum, shown) => sum + value(shown), 0);
    const { width, height, pose, target_fps, target_kbit_s } = last.frame;
    const rows = [
      ["Picture", `${width} × ${height}`],
      ["Codec", DECODERS[last.decoder]],
      ["Rain", last.rainBytes ? `a layer, ${(sum(({ rainBytes }) => rainBytes) * 8e-6).toFixed(1)} Mbit/s` : "in the picture"],
      ["Frame rate", `${lastSecond.length} of ${target_fps} fps`],
      ["Bitrate", `${(sum(({ bytes }) => bytes) * 8e-6).toFixed(1)} of ${(target_kbit_s / 1000).toFixed(1)} Mbit/s`],
      ...Object.entries(STAGES).map(([name, [color, time]]) => [
        name,
        `${(sum(time) / (lastSecond.length || 1)).toFixed(1)} ms`,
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

/** Draws a stacked bar of the stages' times for each frame. @param {Shown[]} history */
function drawGraph(history) {
  const canvas = byId("graph", HTMLCanvasElement);
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const stages = Object.values(STAGES);
  const totals = history.map((shown) => stages.reduce((sum, [, time]) => sum + time(shown), 0)).sort((a, b) => a - b);
  // The graph's height stands for twice the median total, or for 25 ms if that is more.
  const scale = canvas.height / Math.max(25, 2 * totals[totals.length >> 1]);
  const barWidth = canvas.width / HISTORY_FRAMES;
  context.clearRect(0, 0, canvas.width, canvas.height);
  history.forEach((shown, index) => {
    let top = canvas.height;
    for (const [color, time] of stages) {
      top -= scale * time(shown);
      context.fillStyle = color;
      context.fillRect(canvas.width - barWidth * (history.length - index), top, barWidth - 1, scale * time(shown));
    }
  });
}
