// The farm page, /farm. It polls the server to keep the lists of workers and jobs current.

import { Problem, request } from "../common/api.js";
import { byId, counted, el, fill } from "../common/dom.js";
import { isActive, jobRow } from "./job.js";
import { addJobForm } from "./job-form.js";
import { bytes } from "./format.js";

/**
 * @import { Job } from "./job.js"
 * @typedef {{jobs: Job[], total: number, disk_used: number, disk_cap: number, queue: "local" | "nats"}} Listing
 * @typedef {{name: string, backend: string, adapter: string, frames: number,
 *   ticket: {chunk: number} | null}} FarmWorker
 *   `ticket` is the chunk task that the worker is rendering.
 */

const PAGE_SIZE = 20;
/** The time between refreshes while a job is queued or running. */
const BUSY_REFRESH_MS = 700;
/** The time between refreshes while no job is active. */
const IDLE_REFRESH_MS = 4000;

/** @type {Map<string, ReturnType<typeof jobRow>>} */
const rows = new Map();
let offset = 0;
let timer = 0;
/** Refreshes are numbered, so that a slow response cannot replace a newer one. */
let latestRefresh = 0;

async function refresh() {
  clearTimeout(timer);
  if (document.hidden) return;
  const thisRefresh = ++latestRefresh;
  let pause = IDLE_REFRESH_MS;
  try {
    const paths = [`api/jobs?limit=${PAGE_SIZE}&offset=${offset}`, "api/workers"];
    const [listing, { workers }] = await Promise.all(paths.map(async (path) => (await request(path)).json()));
    if (thisRefresh !== latestRefresh) return;
    if (offset > 0 && listing.jobs.length === 0) return showPage(offset - PAGE_SIZE);
    showJobs(listing);
    showWorkers(workers, listing);
    byId("offline").hidden = true;
    if (listing.jobs.some(isActive)) pause = BUSY_REFRESH_MS;
  } catch (error) {
    if (thisRefresh !== latestRefresh) return;
    byId("offline").hidden = false;
    byId("offline").textContent =
      `${error instanceof Problem ? error.message : "The answer was cut short."} Trying again.`;
  }
  timer = window.setTimeout(refresh, pause);
}

/** @param {number} to */
function showPage(to) {
  offset = Math.max(0, to);
  refresh();
}

/** @param {Listing} listing */
function showJobs({ jobs, total, disk_used, disk_cap }) {
  const list = byId("jobs");
  for (const [id, { element }] of rows) {
    if (jobs.some((job) => job.id === id)) continue;
    element.remove();
    rows.delete(id);
  }
  jobs.forEach((job, index) => {
    const row = rows.get(job.id) ?? jobRow(job, refresh);
    rows.set(job.id, row);
    row.update(job);
    if (list.children[index] !== row.element) list.insertBefore(row.element, list.children[index] ?? null);
  });
  byId("empty").hidden = total > 0;
  byId("newer").hidden = offset === 0;
  byId("older").hidden = offset + PAGE_SIZE >= total;
  byId("disk").textContent = `${bytes(disk_used)} of ${bytes(disk_cap)} used or set aside`;
}

/** @type {(workers: FarmWorker[], listing: Listing) => void} */
function showWorkers(workers, { queue }) {
  byId("queue").textContent = queue === "nats" ? "Sharing a queue in NATS" : "Inside the server";
  const cards = workers.map(({ name, backend, adapter, frames, ticket }) =>
    el(
      "li",
      { class: `panel worker ${ticket ? "busy" : ""}` },
      el("strong", {}, name),
      el("span", { class: "muted" }, ticket ? `Chunk ${ticket.chunk}` : "Idle"),
      el("span", { title: adapter }, `${counted(frames, "frame")} · ${backend.toUpperCase()}, ${adapter}`),
    ),
  );
  const advice = queue === "nats" ? "raincast worker --nats URL" : "raincast --workers 1";
  const none = el(
    "li",
    { class: "notice warn" },
    "There are none, so jobs will wait. Start ",
    el("code", {}, advice),
    ".",
  );
  fill(byId("workers"), ...cards, cards.length === 0 && none);
}

byId("newer").addEventListener("click", () => showPage(offset - PAGE_SIZE));
byId("older").addEventListener("click", () => showPage(offset + PAGE_SIZE));
document.addEventListener("visibilitychange", refresh);
addJobForm(() => showPage(0));
refresh();
