// Tests the player with shared rooms, dropped connections, server restarts and a proxy.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { ROOT, findProgram, newPage, waitFor } from "./harness.js";
import { HALL, assertStill, exposeStream, setHidden, settledFrame, waitForFrame, useRig } from "./player.js";

const rig = useRig("--max-players", "2");

async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.address().port;
}

/** Starts a TCP relay to the server, whose connections the test can cut. */
async function startRelay(t) {
  const sockets = [];
  const relay = createServer((near) => {
    const far = connect(rig.server.port, "127.0.0.1");
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.push(from.setNoDelay().on("error", () => to.destroy()));
      from.pipe(to);
    }
  });
  const cut = () => sockets.splice(0).forEach((socket) => socket.destroy());
  t.after(() => (cut(), relay.close()));
  return { url: `http://127.0.0.1:${await listen(relay)}`, cut };
}

test("an invitation brings a player and a spectator into one room and one weather", async (t) => {
  const viewport = { width: 480, height: 480 };
  const host = await rig.play(t, { viewport, map: await rig.upload({ ...HALL, name: "<b>Café</b>" }) });
  assert.equal(await host.locator("h1").textContent(), "<b>Café</b>");
  await host.getByRole("button", { name: "Invite" }).click();
  const link = await waitFor("the link", () => host.getByLabel("Link to play").inputValue());
  const guest = await rig.play(t, { viewport, url: link });
  const spectator = await rig.play(t, { url: await host.getByLabel("Link to watch").inputValue() });
  await host.getByLabel("2 in this room").waitFor();
  await guest.getByText("1 watching").waitFor({ state: "attached" });

  await host.getByRole("button", { name: "Weather" }).click();
  await host.getByRole("button", { name: "Downpour" }).click();
  await guest.keyboard.press("r");
  await guest.getByText("60 mm/h").waitFor();
  // The wind comes from the west until someone turns it.
  const { rooms } = await (await fetch(`${rig.server.url}/api/rooms`)).json();
  assert.deepEqual([rooms[0].weather.rate, rooms[0].weather.wind[0]], [60, 3]);

  await host.keyboard.down("w");
  await waitForFrame(spectator, ({ player, pose }) => player === 1 && pose.x > 3);

  const late = await newPage(t, rig.browser);
  await late.goto(`${rig.server.url}/play/${rig.hall}`);
  await late.getByText("Waiting for a place").waitFor();
  await guest.close();
  await exposeStream(late);
  await waitForFrame(late, () => true);
});

test("a dropped connection resumes in place with every key let go", async (t) => {
  const relay = await startRelay(t);
  const page = await rig.play(t, { base: relay.url });
  await page.keyboard.down("w");
  const before = await waitForFrame(page, ({ pose }) => pose.x > 3);
  relay.cut();
  await page.waitForFunction(() => window.stream.welcome.resumed);
  const pose = await assertStill(page);
  assert.ok(pose.x >= before.pose.x && pose.x < 38);
  assert.equal(await rig.metric("resumes_total"), 1);
});

for (const signal of ["SIGKILL", "SIGTERM"]) {
  test(`after ${signal} and a restart the page is back in its room and its pose`, async (t) => {
    const page = await rig.play(t, { query: "pose=12,2,30" });
    await page.keyboard.down("w");
    await waitForFrame(page, ({ pose }) => pose.x > 12.3);
    await page.keyboard.up("w");
    const { pose } = await settledFrame(page);
    const url = page.url();
    await rig.server.kill(signal);
    await page.getByText("Reconnecting").waitFor();
    await page.evaluate(() => delete window.shown);
    await rig.server.start();
    assert.deepEqual((await waitForFrame(page, () => true)).pose, pose);
    assert.equal(page.url(), url);
  });
}

test("a map that does not exist is explained", async (t) => {
  const page = await newPage(t, rig.browser);
  await page.goto(`${rig.server.url}/play/atlantis`);
  await page.getByText('no map "atlantis"').waitFor();
});

test("behind nginx under a sub-path it plays, and a hidden tab costs nothing and outlives the timeout", async (t) => {
  const folder = mkdtempSync(join(tmpdir(), "raincast-nginx-"));
  const spare = createServer();
  const port = await listen(spare);
  await once(spare.close(), "close");
  // This uses the nginx configuration from the manual, with a short timeout added.
  const [, location] = /```nginx\n([^`]*)```/.exec(readFileSync(`${ROOT}/docs/streaming.md`, "utf8"));
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${name};`);
  const site = `listen 127.0.0.1:${port}; proxy_read_timeout 4s; ${location.replace("8080", rig.server.port)}`;
  const http = `access_log off; ${temporary.join(" ")} server { ${site} }`;
  writeFileSync(
    join(folder, "nginx.conf"),
    `daemon off; master_process off; pid pid; error_log stderr; events {} http { ${http} }`,
  );
  const nginx = spawn(findProgram("nginx"), ["-p", folder, "-c", "nginx.conf"], {
    stdio: ["ignore", "ignore", "inherit"],
  });
  t.after(() => (nginx.kill(), rmSync(folder, { recursive: true })));
  const base = `http://127.0.0.1:${port}/rain`;
  await waitFor("nginx", () =>
    fetch(`${base}/healthz`).then(
      (reply) => reply.ok,
      () => false,
    ),
  );

  const page = await newPage(t, rig.browser, { viewport: { width: 480, height: 270 } });
  const failures = [];
  page.on("response", (reply) => reply.status() >= 400 && failures.push(reply.url()));
  await page.goto(`${base}/`);
  await page.locator(`a[href*="play/${rig.hall}"]`).first().click();
  await page.waitForURL(/\/rain\/play\//);
  await exposeStream(page);
  const { time } = await waitForFrame(page, () => true);
  assert.ok((await page.getByLabel("Link to play").inputValue()).startsWith(`${base}/play/`));

  await setHidden(page, true);
  await sleep(1500);
  const counts = () => Promise.all(["frames_total", "connections_total"].map(rig.metric));
  const before = await counts();
  await sleep(4500);
  assert.deepEqual(await counts(), before);
  await setHidden(page, false);
  await waitForFrame(page, (frame) => frame.time > time + 6);
  assert.equal(await rig.metric("connections_total"), before[1]);
  assert.deepEqual(failures, []);
});
