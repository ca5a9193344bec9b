// The form that submits a job. To hand over a recorded walk, the player page links here with `map`, `room` and `player`
// in the query.

import { Problem, mapPath, report, request, url } from "../common/api.js";
import { byId, el, fill, pickFile } from "../common/dom.js";
import { MAX_JOB_FPS, MAX_JOB_FRAMES, MAX_PAGE_SIZE, MAX_RAIN_RATE, TICK_RATE } from "../common/limits.js";
import { formatDuration } from "./format.js";

/** @typedef {{id: string, name: string, spawn: {x: number, y: number, yaw: number}}} MapChoice */

const NUMBER_FIELDS = ["frames", "fps", "rain", "seed", "supersample", "priority"];

const form = byId("job-form", HTMLFormElement);
const errorNotice = byId("form-error");
/** @type {Map<string, MapChoice>} */
const maps = new Map();
/** @type {{commands: unknown[]} | undefined} */
let walk;
/**
 * The example keyframes that were last filled in. They are replaced for another map, unless the user has edited them.
 */
let suggestion = "";

/** @param {string} name */
const field = (name) => /** @type {HTMLInputElement} */ (form.elements.namedItem(name));
/** @param {string} name */
const number = (name) => (field(name).value === "" ? undefined : Number(field(name).value));

/** @param {() => void} submitted */
export async function addJobForm(submitted) {
  field("frames").max = `${MAX_JOB_FRAMES}`;
  field("fps").max = `${MAX_JOB_FPS}`;
  field("rain").max = `${MAX_RAIN_RATE}`;
  form.addEventListener("change", update);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    submit().then(submitted);
  });
  byId("pick-walk").addEventListener("click", async () => {
    const file = await pickFile(".json,application/json");
    if (file) useWalk(await new Response(file).json().catch(() => undefined));
  });

  const query = new URLSearchParams(location.search);
  const [wanted, room, player] = ["map", "room", "player"].map((name) => query.get(name));
  await listMaps(wanted).catch(report);
  if (room && player) {
    field("camera").value = "walk";
    const path = `api/rooms/${encodeURIComponent(room)}/players/${Number(player)}/walk`;
    await request(path).then(async (response) => useWalk(await response.json()), showError);
  }
  update();
}

/** Fills the menu with the newest maps, and adds `wanted` if it is not among them. @param {string | null} wanted */
async function listMaps(wanted) {
  const page = await (await request(`api/maps?limit=${MAX_PAGE_SIZE}`)).json();
  for (const map of page.maps) maps.set(map.id, map);
  if (wanted && !maps.has(wanted)) {
    const add = async (/** @type {Response} */ response) => void maps.set(wanted, await response.json());
    await request(mapPath(wanted, "/summary")).then(add, showError);
  }
  fill(
    field("map"),
    ...[...maps.values()].map(({ id, name }) => el("option", { value: id, selected: id === wanted }, name || id)),
  );
}

/** @param {any} found */
function useWalk(found) {
  if (!Array.isArray(found?.commands))
    return showError(new Problem(422, { detail: "that file is not a walk saved in the player" }));
  walk = found;
  errorNotice.hidden = true;
  fill(byId("walk"), `A walk of ${formatDuration(found.commands.length / TICK_RATE)}`);
}

/** @param {unknown} error */
function showError(error) {
  if (!(error instanceof Problem)) throw error;
  errorNotice.textContent = error.message;
  errorNotice.hidden = false;
}

/** Shows the fields that apply to the current choices, and updates the preview and the example keyframes. */
function update() {
  const camera = field("camera").value;
  for (const part of form.querySelectorAll("[data-camera]")) {
    part.toggleAttribute("hidden", part.getAttribute("data-camera") !== camera);
  }
  byId("layers").hidden = field("format").value !== "png";
  field("frames").placeholder = camera === "turn" ? "10 seconds" : "The whole path";

  const map = maps.get(field("map").value);
  if (!map) return;
  document.getElementById("player")?.setAttribute("href", `play/${encodeURIComponent(map.id)}`);
  const weather = ["rain", "seed"].filter((name) => field(name).value && field(name).validity.valid);
  const query = weather.map((name) => `&${name}=${number(name)}`).join("");
  const preview = byId("map-preview", HTMLImageElement);
  const source = url(mapPath(map.id, `/frame.png?size=640x360${query}`));
  if (preview.src !== source) preview.src = source;

  if (field("keyframes").value === suggestion) {
    const { x, y, yaw } = map.spawn;
    const lines = [0, 30, -30].map((turn, index) => JSON.stringify({ time: 3 * index, x, y, yaw: yaw + turn }));
    field("keyframes").value = suggestion = `[\n${lines.map((line) => ` ${line}`).join(",\n")}\n]`;
  }
}

/** Returns the job's camera path. A full turn is the server's default, so it needs none. */
function path() {
  const camera = field("camera").value;
  if (camera === "turn") return undefined;
  if (camera === "walk" && !walk) throw new Problem(422, { detail: "record or open a walk first" });
  try {
    return camera === "walk" ? { walk } : { keyframes: JSON.parse(field("keyframes").value) };
  } catch (error) {
    throw new Problem(422, { detail: `the keyframes are not JSON: ${/** @type {Error} */ (error).message}` });
  }
}

async function submit() {
  const button = byId("submit", HTMLButtonElement);
  button.disabled = errorNotice.hidden = true;
  try {
    const format = field("format").value;
    const job = {
      map: field("map").value,
      size: field("size").value,
      format,
      layers: format === "png" ? new FormData(form).getAll("layers") : [],
      path: path(),
      ...Object.fromEntries(NUMBER_FIELDS.map((name) => [name, number(name)])),
    };
    await request("api/jobs", {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(job),
    });
    // On a narrow screen the list of jobs is below the form, so the new job would be out of sight.
    byId("jobs-title").scrollIntoView({ behavior: "smooth", block: "nearest" });
  } catch (error) {
    showError(error);
  } finally {
    button.disabled = false;
  }
}
