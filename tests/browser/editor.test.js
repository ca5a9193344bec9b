// Tests the editor, from drawing a new map to downloading it as a cartridge.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { EditorPage } from "./editor.js";
import { ROOT, newPage, startServer, waitFor } from "./harness.js";
import { HALL, exposeStream, waitForFrame, useRig } from "./player.js";

const rig = useRig();
const api = (path, options) => fetch(`${rig.server.url}/api/maps/${path}`, options);

async function editor(t, { base = rig.server.url, ...context } = {}) {
  return new EditorPage(await newPage(t, rig.browser, { viewport: { width: 960, height: 720 }, ...context }), base);
}

/** Returns a grid's rows as text, with # for a wall, D for a door, r for a roofed cell and . for open ground. */
function gridAsText({ grid }) {
  const mark = ({ wall, door, roof }) => (wall ? "#" : door ? "D" : roof ? "r" : ".");
  return grid.rows.map((row) => [...row].map((symbol) => mark(grid.legend[symbol])).join(""));
}

/** Parses the positions in drops.csv. */
const points = (csv) =>
  `${csv}`
    .trim()
    .split("\n")
    .slice(1)
    .map((line) => line.split(",").map(Number));

test("from nothing to a cartridge", async (t) => {
  const ed = await (await editor(t)).create("Yard", 12, 8);
  const { page } = ed;
  await ed.press("Walls");
  await ed.press("stone");
  await ed.drag([4.5, 1.5], [4.5, 3.5], [6.5, 3.5]);
  await ed.press("Doors");
  await ed.drag([5.5, 3.5]);
  await ed.press("Light");
  await ed.drag([3, 5]);
  await ed.press("Rain circle");
  await ed.drag([2.5, 2.5], [3.5, 2.5]);
  await ed.press("Rain rectangle");
  await ed.drag([10, 3], [8, 1]);
  await ed.type("Intensity", 128);
  await ed.press("Rain polygon");
  for (const corner of [
    [6, 5],
    [10, 5],
    [6, 7],
    [6, 5],
  ])
    await ed.drag(corner);
  await ed.type("Blur", 8);
  await ed.press("Walls");
  await ed.drag([1.5, 6.5], [9.5, 6.5]);
  await page.keyboard.press("Control+z");

  const map = await ed.save();
  assert.equal(map.name, "Yard");
  assert.deepEqual(gridAsText(map), [
    "############",
    "#...#......#",
    "#...#......#",
    "#...#D#....#",
    ...Array(3).fill("#..........#"),
    "############",
  ]);
  assert.equal(map.grid.legend[map.grid.rows[1][4]].wall.texture, "stone");
  assert.deepEqual(map.lights.at(-1).position, [3, 5, 0.9]);
  const zones = [
    { shape: { circle: { center: [2.5, 2.5], radius: 1 } }, intensity: 255 },
    { shape: { rectangle: { min: [8, 1], max: [10, 3] } }, intensity: 128 },
    {
      shape: {
        polygon: {
          points: [
            [6, 5],
            [10, 5],
            [6, 7],
          ],
        },
      },
      intensity: 255,
    },
  ];
  assert.deepEqual(map.rain, { zones, blur: 8 });

  await page.reload();
  await ed.ready();
  assert.equal(await page.locator("#state").textContent(), "Revision 1");
  // A blur of 8 has a standard deviation of 8/1024 of the map's 12 units, and reaches three times as far.
  const blur = 0.3;
  const shapes = [
    ([x, y]) => Math.hypot(x - 2.5, y - 2.5) < 1 + blur,
    ([x, y]) => Math.max(Math.abs(x - 9), Math.abs(y - 2)) < 1 + blur,
    ([x, y]) => x > 6 - blur && y > 5 - blur && (x - 6 + 2 * (y - 7)) / Math.sqrt(5) < blur,
  ];
  const drops = points(await ed.download("Save drops"));
  const shares = shapes.map((holds) => drops.filter(holds).length / drops.length);
  assert.ok(drops.every((drop) => shapes.some((holds) => holds(drop))));
  // Each shape's share of the drops should be proportional to its area times its intensity. Those weights sum to 9.15.
  [Math.PI, 4 * (128 / 255), 4].forEach((weight, index) =>
    assert.ok(Math.abs(shares[index] - weight / 9.15) < 0.03, `${shares}`),
  );

  const [player] = await Promise.all([
    page.context().waitForEvent("page"),
    page.getByRole("link", { name: "Play" }).click(),
  ]);
  await player.waitForURL(`**/play/${ed.id}*`);
  await exposeStream(player);
  assert.equal((await waitForFrame(player, () => true)).pose.x, 1.5);
  await player.close();

  await ed.press("Map");
  const rom = await ed.download("GBA ROM");
  assert.equal(rom.toString("latin1", 0xa0, 0xa4).toUpperCase(), "YARD");
  assert.equal(rom[0xb2], 0x96);
});

test("opening and saving changes nothing, in a built-in or an imported map", async (t) => {
  const ed = await editor(t);
  const { maps } = await (await fetch(`${rig.server.url}/api/maps`)).json();
  for (const { id } of maps.filter(({ kind }) => kind === "builtin")) {
    await (await ed.open(id)).save();
    assert.notEqual(ed.id, id);
    assert.ok((await (await api(ed.id)).text()) === (await (await api(id)).text()), id);
  }
  const files = [
    readFileSync("/usr/share/games/doom/freedoom1.wad"),
    "NO a.xpm\nF 1,2,3\nC 4,5,6\n 111\n11N11\n12D01\n11111",
  ];
  for (const body of files) {
    const { id } = await (await fetch(`${rig.server.url}/api/maps?filename=a`, { method: "POST", body })).json();
    const before = await (await api(id)).text();
    await ed.open(id);
    for (const tab of ["Sky", "Map", "Rain"]) await ed.press(tab);
    await ed.save();
    // Making an edit and reversing it by hand leaves the map marked as changed, so the page saves all of it again.
    await ed.type("Blur", 1);
    await ed.type("Blur", 0);
    await ed.save();
    assert.ok((await (await api(id)).text()) === before);
    assert.equal((await (await api(`${id}/summary`)).json()).revision, 1);
  }
});

test("shapes are typed, moved, reshaped, reordered and deleted", async (t) => {
  const ed = await (await editor(t)).create("Shapes", 12, 8);
  const { keyboard } = ed.page;
  await keyboard.press("c");
  await ed.press("Add by numbers");
  for (const [name, value] of Object.entries({ X: 3, Y: 3, Radius: 1.25 })) await ed.type(name, value);
  await ed.press("Rain polygon");
  await ed.press("Add by numbers");
  await ed.page.getByLabel("Corners").fill("7, 1\n11, 1\n11, 5");
  await ed.press("Select");
  await ed.drag([9, 3], [8, 4]);
  await ed.drag([11, 1], [10, 2]);
  // This is how Windows reports [ on a German keyboard, where it is typed with AltGr.
  await keyboard.press("Control+Alt+[");
  await ed.drag([3, 3], [4, 5]);
  await ed.drag([5.25, 5], [6, 5]);
  await keyboard.press("Shift+ArrowUp");
  await keyboard.press("Control+d");
  await keyboard.press("Delete");
  await keyboard.press("Control+z");
  await keyboard.press("Control+Shift+z");
  assert.deepEqual(
    (await ed.save()).rain.zones.map(({ shape }) => shape),
    [
      {
        polygon: {
          points: [
            [7, 1],
            [10, 2],
            [11, 5],
            [8, 4],
          ],
        },
      },
      { circle: { center: [4, 4], radius: 2 } },
    ],
  );
});

test("floors, roofs, the eraser, a texture, a spot, a prop, the spawn and a mask", async (t) => {
  const ed = await (await editor(t)).create("World", 6, 4);
  await ed.press("Floors");
  await ed.choose("Upload a texture", `${ROOT}/assets/textures/wood.png`);
  await ed.page.getByRole("button", { name: "wood-2", pressed: true }).waitFor();
  await ed.drag([1.5, 1.5]);
  await ed.press("Roofs");
  await ed.press("Filled box");
  await ed.drag([3.5, 1.5], [4.5, 2.5]);
  await ed.press("Eraser");
  await ed.drag([4.5, 2.5], [5.5, 2.5]);
  await ed.press("Light");
  await ed.press("Spot");
  await ed.drag([2, 2], [3, 2]);
  await ed.type("Cone", 130);
  await ed.press("Prop");
  await ed.press("Ball");
  await ed.drag([3.5, 2.5], [4, 2.5]);
  await ed.press("Spawn");
  await ed.drag([2.5, 1.5], [2.5, 3]);
  // The mask is a TIFF written by another program, with one black pixel and one white.
  const tiff = "-v error -f rawvideo -pix_fmt gray -s 2x1 -i - -c tiff -f image2pipe -".split(" ");
  await ed.choose("Load mask", {
    name: "m.tif",
    mimeType: "image/tiff",
    buffer: execFileSync("ffmpeg", tiff, { input: Buffer.from([0, 255]) }),
  });
  await ed.page.getByText("Mask image").waitFor();
  assert.ok(points(await ed.download("Save drops")).every(([x]) => x < 3));
  assert.equal((await ed.download("Save mask")).readUInt32BE(16), 2);

  const map = await ed.save();
  assert.deepEqual(gridAsText(map), ["######", "#..rr#", "#..r..", "######"]);
  assert.match(map.textures[map.grid.legend[map.grid.rows[1][1]].floor].image, /^data:image\/png/);
  const { kind, direction, cone } = map.lights.at(-1);
  assert.deepEqual([kind, direction, cone], ["spot", [1, 0, -1], [100, 130]]);
  assert.deepEqual(map.props[0].shape, { sphere: { center: [3.5, 2.5, 0.5], radius: 0.5 } });
  assert.deepEqual(map.spawn, { x: 2.5, y: 1.5, yaw: 90 });
});

test("a sector's heights, textures and sky change, and a fault is pointed out", async (t) => {
  const corners = [
    [0, 0],
    [4, 0],
    [4, 3],
    [0, 3],
  ];
  const walls = corners.map((from, index) => ({ from, to: corners[(index + 1) % 4], middle: "wood" }));
  const ed = await (
    await editor(t)
  ).open(await rig.upload({ version: 1, spawn: { x: 1, y: 1 }, sectors: [{ walls }] }));
  await ed.press("Sector");
  await ed.drag([3, 2]);
  await ed.type("Floor height", 2);
  await ed.press("Deselect");
  await ed.page.getByRole("alert").getByText("sectors[0]").waitFor();
  await ed.press("Show me");
  await ed.type("Ceiling height", 3.5);
  await ed.page.getByRole("alert").waitFor({ state: "hidden" });
  await ed.page.getByLabel("Open to the sky").check();
  await ed.press("Walls texture");
  await ed.press("ivy");
  await ed.press("Light");
  await ed.drag([2, 2]);
  const {
    sectors: [sector],
    lights,
  } = await ed.save();
  assert.deepEqual(
    [sector.floor, sector.ceiling, sector.sky, sector.wall_texture, sector.walls[0].middle],
    [2, 3.5, true, "ivy", undefined],
  );
  assert.equal(lights[0].position[2], 2.9);
});

test("the preview shows unsaved changes to this editor alone, even after a restart", async (t) => {
  const id = await rig.upload({ ...HALL, grid: { legend: { ".": {} }, rows: Array(4).fill("........") } });
  const [mine, theirs] = [await (await editor(t)).open(id), await (await editor(t)).open(id)];
  await Promise.all([mine.live(), theirs.live()]);
  const day = await mine.brightness();
  await mine.press("Sky");
  await mine.press("Night");
  await waitFor("night to fall", async () => (await mine.brightness()) < day / 2);
  assert.ok((await theirs.brightness()) > 0.8 * day);
  assert.equal((await (await api(`${id}/summary`)).json()).revision, 1);
  assert.doesNotMatch(await (await fetch(`${rig.server.url}/api/rooms`)).text(), /draft/);
  await theirs.page.close();

  await mine.press("Camera");
  await mine.drag([6, 1], [6, 3]);
  await mine.page.locator("#preview[data-pose='6.0,1.0,90.0']").waitFor();

  await rig.server.kill();
  await rig.server.start();
  await mine.press("Day");
  await waitFor("day to break", async () => (await mine.brightness()) > 0.8 * day);
});

test("unsaved work warns before leaving and survives a reload", async (t) => {
  const ed = await (await editor(t)).create("Kept", 8, 6);
  let warnings = 0;
  ed.page.on("dialog", (dialog) => {
    warnings++;
    dialog.accept();
  });
  for (const [index, x] of [2.5, 4.5].entries()) {
    await ed.press("Walls");
    await ed.drag([x, 1.5]);
    await ed.page.reload();
    await ed.ready();
    assert.equal(await ed.page.locator("#state").textContent(), "Unsaved");
    assert.equal(gridAsText(await ed.save())[1], ["#.#....#", "#.#.#..#"][index]);
  }
  await ed.page.reload();
  await ed.ready();
  assert.deepEqual([warnings, await ed.page.locator("#state").textContent()], [2, "Revision 2"]);
});

test("a conflicting save is explained and loses neither side", async (t) => {
  const id = await rig.upload(HALL);
  const ed = await (await editor(t)).open(id);
  const meanwhile = async (change) =>
    api(id, { method: "PUT", body: JSON.stringify({ ...(await (await api(id)).json()), ...change }) });
  const resolve = async (blur, text, choice) => {
    await ed.type("Blur", blur);
    await ed.page.keyboard.press("Control+s");
    await ed.page.getByRole("dialog").getByText(text).waitFor();
    await ed.press(choice);
    return ed.saved();
  };
  await meanwhile({ description: "theirs" });
  const combined = await resolve(1, "They changed: description", "Combine both");
  assert.deepEqual([combined.description, combined.rain.blur], ["theirs", 1]);

  await meanwhile({ rain: { blur: 20 } });
  assert.equal((await resolve(2, "revision 4", "Save mine on top")).rain.blur, 2);
  assert.equal((await (await api(`${id}/revisions/4`)).json()).rain.blur, 20);

  await meanwhile({ rain: { blur: 30 } });
  assert.equal((await resolve(3, "revision 6", "Save as a copy")).rain.blur, 3);
  assert.equal((await (await api(id)).json()).rain.blur, 30);
});

test("on a phone it asks for the token once, a finger paints and two zoom", async (t) => {
  const server = await startServer("--token", "sesame");
  t.after(() => server.stop());
  const ed = await editor(t, {
    base: server.url,
    viewport: { width: 360, height: 700 },
    hasTouch: true,
    isMobile: true,
  });
  await ed.create("Pocket", 6, 4);
  await ed.page.getByLabel("Token", { exact: true }).fill("sesame");
  await ed.press("Continue");
  await ed.live();
  await ed.press("Walls");
  const pixel = await ed.projection();
  const devtools = await ed.page.context().newCDPSession(ed.page);
  const touch = (type, ...places) =>
    devtools.send("Input.dispatchTouchEvent", {
      type,
      touchPoints: places.map(pixel).map(([x, y], id) => ({ x, y, id })),
    });
  await ed.page.touchscreen.tap(...pixel([3.5, 1.5]));
  await touch("touchStart", [2.5, 2.5]);
  await touch("touchStart", [2.5, 2.5], [3.5, 2.5]);
  await touch("touchMove", [2, 2.5], [4, 2.5]);
  await touch("touchEnd");
  await ed.drawn();
  const width = (project) => project([1, 0])[0] - project([0, 0])[0];
  assert.ok(Math.abs(width(await ed.projection()) / width(pixel) - 2) < 0.1);
  await ed.page.locator("#save").tap();
  await ed.page.waitForURL(/pocket/);
  const map = await (await fetch(`${server.url}/api/maps/${ed.id}`)).json();
  assert.deepEqual(gridAsText(map), ["######", "#..#.#", "#....#", "######"]);
  assert.equal(await ed.page.evaluate(() => document.documentElement.scrollWidth), 360);
});
