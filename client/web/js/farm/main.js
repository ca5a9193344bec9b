// The farm page, /farm: keeps the lists of workers and jobs current.

import { Problem, request } from "../common/api.js";
import { byId, counted, el, fill } from "../common/dom.js";
import { isActive, jobRow } from "./job.js";
import { addOrderForm } from "./order.js";
import { bytes } from "./words.js";

/**
 * @import { Job } from "./job.js"
 * @typedef {{jobs: Job[], total: number, disk_used: number, disk_cap: number, queue: "local" | "nats"}} Listing
 * @typedef {{name: string, backend: string, adapter: string, frames: number, ticket: {chunk: number} | null}} FarmWorker
 */

const PAGE = 20;
/** Milliseconds between refreshes. */
const BUSY = 700;
const QUIET = 4000;

/** @type {Map<string, ReturnType<typeof jobRow>>} */
const rows = new Map();
let offset = 0;
let timer = 0;
/** Counts refreshes, so that a slow answer cannot replace a newer one. */
let latest = 0;

async function refresh() {
  clearTimeout(timer);
  if (document.hidden) return;
  const mine = ++latest;
  let pause = QUIET;
  try {
    const paths = [`api/jobs?limit=${PAGE}&offset=${offset}`, "api/workers"];
    const [listing, { workers }] = await Promise.all(paths.map(async (path) => (await request(path)).json()));
    if (mine !== latest) return;
    if (offset > 0 && listing.jobs.length === 0) return turnTo(offset - PAGE);
    showJobs(listing);
    showWorkers(workers, listing);
    byId("offline").hidden = true;
    if (listing.jobs.some(isActive)) pause = BUSY;
  } catch (error) {
    if (mine !== latest) return;
    byId("offline").hidden = false;
    byId("offline").textContent = `${error instanceof Problem ? error.message : "The answer was cut short."} Trying again.`;
  }
  timer = window.setTimeout(refresh, pause);
}

/** @param {number} to */
function turnTo(to) {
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
  byId("older").hidden = offset + PAGE >= total;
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
  const none = el("li", { class: "notice warn" }, "There are none, so jobs will wait. Start ", el("code", {}, advice), ".");
  fill(byId("workers"), ...cards, cards.length === 0 && none);
}

byId("newer").addEventListener("click", () => turnTo(offset - PAGE));
byId("older").addEventListener("click", () => turnTo(offset + PAGE));
document.addEventListener("visibilitychange", refresh);
addOrderForm(() => turnTo(0));
refresh();
