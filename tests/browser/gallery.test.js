// Tests the front page, the sign-in page and the API reference.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { newPage, startServer } from "./harness.js";
import { HALL, exposeStream, meanColors, waitForFrame, useRig } from "./player.js";

const rig = useRig();
const ROOM = "1111111\n1000001\n1P00201\n1000001\n1111111\n";
const file = (name, content) => ({ name, mimeType: "application/octet-stream", buffer: Buffer.from(content) });

async function open(t, { base = rig.server.url, path = "/", ...context } = {}) {
  const page = await newPage(t, rig.browser, context);
  await page.goto(base + path, { waitUntil: "domcontentloaded" });
  return page;
}

/**
 * Picks files to upload, and returns the upload's row. It waits for a card first, which shows that the script has run.
 */
async function choose(page, ...files) {
  await page.locator(".card").first().waitFor();
  await page.setInputFiles("#files", files);
  return page.locator(".upload").first();
}

test("a dropped file is stored, shown with its warnings, and played", async (t) => {
  const page = await open(t);
  await page.locator(".card").first().waitFor();
  const dataTransfer = await page.evaluateHandle((text) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([text], "Cellar.txt"));
    return transfer;
  }, `My cellar\n${ROOM}`);
  await page.dispatchEvent("h1", "dragenter", { dataTransfer });
  assert.ok(await page.getByText("Drop to upload").isVisible());
  await page.dispatchEvent("h1", "drop", { dataTransfer });
  await page.getByRole("list", { name: "Warnings" }).getByText("My cellar").waitFor();
  const card = page.locator(".card", { hasText: "Cellar" });
  await card.scrollIntoViewIfNeeded();
  await card.locator("img.loaded").waitFor();

  // The upload leaves the focus on its Play button.
  await page.keyboard.press("Enter");
  await page.waitForURL(/\/play\/cellar-/);
  await exposeStream(page);
  assert.equal((await waitForFrame(page, () => true)).pose.x, 1.5);
  assert.ok(new Set((await meanColors(page, 8, 4)).map((cell) => `${cell.map(Math.round)}`)).size > 16);
  await page.keyboard.down("w");
  await waitForFrame(page, ({ pose }) => Math.hypot(pose.x - 1.5, pose.y - 2.5) > 0.3);
});

test("a bad file is refused with a message, and a map's loose textures go with it", async (t) => {
  const page = await open(t);
  const refused = await choose(page, file("bad.txt", "111\n101\n11\n111"));
  assert.match(await refused.getByRole("alert").textContent(), /^Line 3: this row has 2 cells/);
  const scene = file("keep.cub", "NO t/n.xpm\nF 1,2,3\nC 1,2,3\n111\n1N1\n111");
  const row = await choose(page, file("n.xpm", '/* XPM */\n{"1 1 1 1", "a c red", "a"}'), scene);
  const id = (await row.getByRole("link", { name: "Edit" }).getAttribute("href")).split("/").pop();
  assert.match(
    (await (await fetch(`${rig.server.url}/api/maps/${id}`)).json()).textures.north.image,
    /^data:image\/png/,
  );
});

test("a WAD of several levels asks which", async (t) => {
  const page = await open(t);
  await page.locator(".card").first().waitFor();
  await page.setInputFiles("#files", "/usr/share/games/doom/freedoom1.wad");
  assert.equal(await page.getByLabel("Level").locator("option").first().textContent(), "E1M1");
  await page.getByLabel("Level").selectOption("E2M8");
  await page.getByRole("button", { name: "Import" }).click();
  await page.locator(".card", { hasText: "E2M8" }).waitFor();
});

test("on a phone, a hostile name is text, downloads soundly, and can be restored and deleted", async (t) => {
  const name = `<script>alert(1)</script> "Été" <img src=x onerror=alert(2)> ${"w".repeat(80)}`;
  const id = await rig.upload({ ...HALL, name });
  await fetch(`${rig.server.url}/api/maps/${id}`, {
    method: "PUT",
    body: JSON.stringify({ ...HALL, name, description: "2" }),
  });
  const page = await open(t, { viewport: { width: 360, height: 640 }, hasTouch: true });
  page.on("dialog", () => assert.fail("a name ran as a script"));
  await page.getByRole("searchbox").fill("été");
  await page.locator("#total").getByText("1", { exact: true }).waitFor();
  assert.equal(await page.locator(".card h3").textContent(), name);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);

  const [download] = await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("link", { name: /as ZIP$/ }).tap(),
  ]);
  assert.match(download.suggestedFilename(), /^script-alert\(1\)-script-Été-[\w()-]+\.zip$/);
  assert.equal(readFileSync(await download.path()).toString("latin1", 0, 2), "PK");

  await page.getByRole("button", { name: /^History/ }).tap();
  await page.getByRole("button", { name: "Restore revision 1" }).tap();
  await page.locator(".card", { hasText: "revision 3" }).waitFor();
  await page.getByRole("button", { name: /^Delete:/ }).tap();
  await page.getByRole("dialog").getByRole("button", { name: "Delete" }).tap();
  await page.getByText("No map’s name holds").waitFor();
});

test("a token is asked for once", async (t) => {
  const server = await startServer("--token", "sesame");
  t.after(() => server.stop());
  const page = await open(t, { base: server.url });
  const row = await choose(page, file("a.txt", ROOM));
  for (const token of ["wrong", "sesame"]) {
    await page.getByLabel("Token", { exact: true }).fill(token);
    await page.keyboard.press("Enter");
    await (token === "wrong" ? page.getByText("not this server’s token") : row.getByText("Ready")).waitFor();
  }
  await page.reload({ waitUntil: "domcontentloaded" });
  await (await choose(page, file("b.txt", ROOM))).getByText("Ready").waitFor();
});

test("a private server signs a visitor in and takes them where they were going", async (t) => {
  const server = await startServer("--token", "sesame", "--private");
  t.after(() => server.stop());
  const page = await open(t, {
    base: server.url,
    path: "/play/street?room=porch",
    viewport: { width: 320, height: 400 },
  });
  await page.waitForLoadState();
  await page.getByLabel("Token").fill("sesame");
  await page.keyboard.press("Enter");
  await page.waitForURL(/\/play\/street\?room=porch$/);
  await exposeStream(page);
  await waitForFrame(page, () => true);
});

test("the API reference shows every operation and loads nothing from elsewhere", async (t) => {
  const page = await open(t, { path: "/api/docs" });
  await page.getByRole("heading", { name: "Schemas" }).waitFor();
  const { paths } = await (await fetch(`${rig.server.url}/api/openapi.json`)).json();
  assert.equal(await page.locator("code.path").count(), Object.values(paths).flatMap(Object.keys).length);
  const loaded = await page.evaluate(() => performance.getEntriesByType("resource").map(({ name }) => name));
  assert.ok(loaded.length > 3 && loaded.every((url) => url.startsWith(rig.server.url)));
});

test("a mistyped address, however deep, gets a page that leads back", async (t) => {
  const page = await newPage(t, rig.browser);
  assert.equal((await page.goto(`${rig.server.url}/play/street/oops`)).status(), 404);
  await page.getByRole("link", { name: "All maps" }).click();
  await page.waitForURL(`${rig.server.url}/`, { waitUntil: "commit" });
});

test("on a phone no page overflows, and every control is large enough for a finger", async (t) => {
  const page = await open(t, { viewport: { width: 375, height: 700 }, hasTouch: true, isMobile: true });
  const pages = {
    "/": ".card",
    "/farm": ".worker",
    "/api/docs": "article",
    "/signin": "form",
    [`/play/${rig.hall}?fps=5`]: "[data-state=live] nav",
    [`/edit/${rig.hall}`]: "#tab .slider",
  };
  for (const [path, ready] of Object.entries(pages)) {
    await page.goto(rig.server.url + path, { waitUntil: "domcontentloaded" });
    await page.locator(ready).first().waitFor();
    const found = await page.evaluate(() => {
      const controls = [...document.querySelectorAll("button, .button, nav a, .brand, input, select")];
      const isSmall = ({ width, height }) => width > 0 && Math.min(width, height) < 39.5;
      const small = controls.filter((control) =>
        isSmall((control.closest("label") ?? control).getBoundingClientRect()),
      );
      return [document.documentElement.scrollWidth, small.map((control) => control.outerHTML)];
    });
    assert.deepEqual(found, [375, []], path);
  }
});
