// Starts the built `raincast` and the Chromium that is on PATH. Set RAINCAST_BIN or CHROMIUM to use other programs.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const BINARY =
  process.env.RAINCAST_BIN ?? resolve(ROOT, process.env.CARGO_TARGET_DIR ?? "target", "debug/raincast");

/** The limit on any wait. It is long enough for a machine that is busy with other work. */
export const TIMEOUT_MS = 90_000;

/** Returns the full path of the first of these programs that is installed. */
export function findProgram(...names) {
  const folders = [...process.env.PATH.split(delimiter), "/usr/sbin"];
  const found = names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (!found) throw new Error(`${names[0]} is not on PATH; scripts/test installs it`);
  return found;
}

/** Polls `check` until it returns something truthy, and returns that. */
export async function waitFor(what, check) {
  const deadline = Date.now() + TIMEOUT_MS;
  for (;;) {
    const value = await check();
    if (value) return value;
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}`);
    await sleep(25);
  }
}

/** Starts a server on a free port, with a data folder of its own. Call `stop` when you are done with it. */
export async function startServer(...args) {
  const data = mkdtempSync(join(tmpdir(), "raincast-"));
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("RAINCAST_"));
  let child;
  const server = {
    /** The server's address, with no slash at the end. */
    url: "",
    port: 0,
    log: "",
    data,
    /** Starts the process. After `kill`, it starts again with the same port and data folder. */
    async start() {
      const env = {
        ...Object.fromEntries(inherited),
        RAINCAST_LISTEN: `127.0.0.1:${server.port}`,
        RAINCAST_DATA: data,
        RAINCAST_BACKEND: "cpu",
      };
      child = spawn(BINARY, args, { env });
      child.stderr.on("data", (text) => (server.log += text));
      server.port = await new Promise((found, failed) => {
        child.stdout.on("data", (text) => {
          const link = /http:\/\/[^/]+:(\d+)\//.exec(text);
          if (link) found(Number(link[1]));
        });
        child.on("error", failed).on("close", () => failed(new Error(`the server ended: ${server.log}`)));
      });
      server.url = `http://127.0.0.1:${server.port}`;
    },
    async kill(signal = "SIGKILL") {
      if (child.kill(signal)) await once(child, "exit");
    },
    async stop() {
      await server.kill();
      rmSync(data, { recursive: true, force: true });
    },
  };
  await server.start();
  return server;
}

export function launchBrowser(...args) {
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? findProgram("chromium", "chromium-browser", "google-chrome"),
    args: ["--disable-gpu", "--disable-quic", "--no-proxy-server", ...args],
  });
}

/**
 * Opens a page in a new context, which is closed when the test `t` ends. An uncaught error in the page fails the test.
 */
export async function newPage(t, browser, options = {}) {
  const context = await browser.newContext({ viewport: { width: 640, height: 360 }, ...options });
  context.setDefaultTimeout(TIMEOUT_MS);
  const errors = [];
  context.on("weberror", (event) => errors.push(event.error()));
  t.after(async () => {
    await context.close();
    if (errors.length > 0) throw errors[0];
  });
  return context.newPage();
}
