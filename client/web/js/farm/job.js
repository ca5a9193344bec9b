// One row in the list of jobs. It is updated in place, so that the focus and the picture survive each refresh.

import { report, request, url } from "../common/api.js";
import { ask } from "../common/dialog.js";
import { counted, el, fill, sentence } from "../common/dom.js";
import { icon } from "../common/icons.js";
import { bytes, formatDuration, formatTime } from "./format.js";

/**
 * @typedef {object} Job
 * @property {string} id
 * @property {"queued" | "running" | "done" | "failed" | "cancelled"} state
 * @property {string | null} error
 * @property {string} map
 * @property {string} title
 * @property {number} priority
 * @property {number} frames
 * @property {number} frames_done
 * @property {number | null} frames_per_second
 * @property {number | null} seconds_left
 * @property {boolean} has_preview
 * @property {number} bytes
 * @property {number} created
 * @property {{size: string, fps: number, format: "mp4" | "png", layers: string[], supersample: number,
 *   weather: {rate: number}}} settings
 */

const TONES = { queued: "", running: "busy", done: "good", failed: "bad", cancelled: "warn" };

/** @param {Job} job */
export const isActive = ({ state }) => state === "queued" || state === "running";

/**
 * Creates a job's row, and returns its element with a function that updates it.
 * @param {Job} first The job as it was first listed.
 * @param {() => void} changed Called after the user has acted on the job.
 */
export function jobRow(first, changed) {
  const route = `api/jobs/${first.id}`;
  const title = first.title || first.map;
  /** @type {(method: string, rest: string) => Promise<void>} */
  const act = (method, rest) => request(route + rest, { method }).then(changed, report);
  /** @type {(label: string, onclick: () => unknown) => HTMLElement} */
  const button = (label, onclick) => el("button", { class: "button small", onclick }, label);

  const picture = el("img", { alt: "", hidden: true });
  picture.onload = () => (picture.hidden = false);
  const thumb = el(
    "button",
    { class: "thumb", "aria-label": `Play ${title}`, onclick: () => play(title, route) },
    picture,
    icon("play"),
  );
  const badge = el("span");
  const bar = el("progress", { max: first.frames, "aria-label": "Frames done" });
  const progressText = el("span");
  const error = el("p", { class: "notice bad" });
  const cancel = button("Cancel", () => act("POST", "/cancel"));
  const retry = button("Retry", () => act("POST", "/retry"));
  const save = el(
    "a",
    { class: "button small", href: url(`${route}/result`), download: true },
    icon("download"),
    "Download",
  );
  const remove = async () => {
    const warning = el("p", { class: "muted" }, `The frames of “${title}” will be gone for good.`);
    if (await ask("Delete this job?", [warning], { yes: "Delete" }, { danger: true })) await act("DELETE", "");
  };
  const trash = el(
    "button",
    { class: "button small square quiet", "aria-label": "Delete", title: "Delete", onclick: remove },
    icon("trash"),
  );
  const created = new Date(first.created * 1000);
  const details = el(
    "div",
    { class: "details" },
    el(
      "div",
      { class: "row title" },
      el("h3", {}, title),
      badge,
      el("time", { datetime: created.toISOString() }, formatTime(created)),
    ),
    el("p", { class: "muted" }, describe(first)),
    bar,
    error,
    el("div", { class: "row foot" }, progressText, el("div", { class: "row" }, cancel, retry, save, trash)),
  );

  /** @param {Job} job */
  function update(job) {
    const isDone = job.state === "done";
    badge.className = `badge ${TONES[job.state]}`;
    badge.textContent = job.state[0].toUpperCase() + job.state.slice(1);
    bar.value = job.frames_done;
    error.textContent = sentence(job.error ?? "");
    progressText.textContent = progress(job);
    bar.hidden = cancel.hidden = !isActive(job);
    error.hidden = !job.error;
    retry.hidden = isDone || isActive(job);
    save.hidden = !isDone;
    thumb.disabled = !isDone || job.settings.format !== "mp4";
    const source = url(`${route}/preview.jpg?frame=${job.frames_done}`);
    if (job.has_preview && picture.complete && picture.src !== source) picture.src = source;
  }
  return { element: el("li", { class: "panel job" }, thumb, details), update };
}

/** @param {Job} job */
function describe({ frames, priority, settings: { size, fps, format, layers, supersample, weather } }) {
  const parts = [
    format === "mp4" ? "MP4" : ["PNG", ...layers].join(" + "),
    size.replace("x", "×") + (supersample > 1 ? ` at ${supersample}×` : ""),
    `${formatDuration(frames / fps)} at ${fps} fps`,
    weather.rate > 0 ? `${Number(weather.rate.toFixed(1))} mm/h` : "dry",
    ...(priority === 0 ? [] : [`priority ${priority}`]),
  ];
  return parts.join(" · ");
}

/** @param {Job} job */
function progress(job) {
  const all = counted(job.frames, "frame");
  if (job.state === "done") return `${all} · ${bytes(job.bytes)}`;
  if (job.state === "queued") return "Waiting for a worker";
  const count = `${job.frames_done.toLocaleString("en")} of ${all}`;
  if (job.state !== "running" || job.seconds_left === null) return count;
  if (job.frames_done === job.frames) return "Joining the frames";
  return `${count} · ${job.frames_per_second?.toFixed(1)} a second · ${formatDuration(job.seconds_left)} left`;
}

/** @type {(title: string, route: string) => void} */
function play(title, route) {
  const dialog = el("dialog", { class: "video-dialog", "aria-label": title });
  dialog.onclose = () => dialog.remove();
  const close = el(
    "button",
    { class: "button square quiet", "aria-label": "Close", onclick: () => dialog.close() },
    icon("close"),
  );
  const video = el("video", {
    src: url(`${route}/result`),
    controls: true,
    autoplay: true,
    loop: true,
    playsinline: true,
  });
  video.muted = true;
  fill(dialog, el("div", { class: "row" }, el("h3", {}, title), close), video);
  dialog.addEventListener("click", (event) => event.target === dialog && dialog.close());
  document.body.append(dialog);
  dialog.showModal();
}
