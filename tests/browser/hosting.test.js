// Tests invites, the host's controls and signing out, on a private server.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { launchBrowser, newPage, startServer, waitFor } from "./harness.js";
import { exposeStream, waitForFrame } from "./player.js";

const TOKEN = "correct horse battery";
const viewport = { width: 480, height: 720 };

let server;
let browser;
before(async () => {
  server = await startServer("--token", TOKEN, "--private");
  browser = await launchBrowser();
});
after(async () => {
  await browser?.close();
  await server?.stop();
});

async function signIn(t, path) {
  const page = await newPage(t, browser, { viewport });
  await page.goto(`${server.url}${path}`);
  await page.getByLabel("Token").fill(TOKEN);
  await page.getByRole("button", { name: "Continue" }).click();
  await page.waitForURL((url) => !url.pathname.includes("signin"));
  return page;
}

/** Follows a link in a browser that has never signed in, and waits for a picture. */
async function follow(t, link) {
  const page = await newPage(t, browser, { viewport });
  await page.goto(`${link}&fps=5`);
  await exposeStream(page);
  await waitForFrame(page, () => true);
  return page;
}

test("a friend comes in by invite, and the host rules the room", async (t) => {
  const host = await signIn(t, "/play/courtyard?fps=5");
  await host.getByRole("button", { name: "Invite" }).click();
  const link = await waitFor("a link", () => host.getByLabel("Link to play").inputValue());
  const guest = await follow(t, link);
  const watcher = await follow(t, await waitFor("a link", () => host.getByLabel("Link to watch").inputValue()));

  await guest.getByRole("button", { name: "Weather" }).click();
  await guest.getByText("Only the host can change it").waitFor();
  assert.ok(await guest.locator("#weather [name=rate]").isDisabled());
  await host.getByLabel("Guests may change the weather").click();
  await guest.locator("#weather [name=rate]").fill("0");
  await exposeStream(host);
  await host.waitForFunction(() => window.stream.room.weather.rate === 0);

  await host.getByRole("button", { name: "Withdraw Watch link" }).click();
  await watcher.getByText(/withdrawn/).waitFor();

  await host.getByLabel("Lock the room").click();
  await host.getByText("The room is locked").waitFor();
  await host.getByRole("button", { name: "Remove player 2" }).click();
  await guest.getByText("The host has removed you").waitFor();
  await guest.getByRole("link", { name: "Try again" }).click();
  await guest.getByText("The host has locked this room").waitFor();

  await guest.goto(server.url);
  await guest.getByLabel("Token").waitFor();
});

test("signing out forgets the token, and a lost session is renewed only until then", async (t) => {
  const page = await signIn(t, "/farm");
  await page.context().clearCookies();
  await page.goto(`${server.url}/farm`);
  await page.getByRole("link", { name: "Sign out" }).click();
  await page.getByLabel("Token").waitFor();
  assert.deepEqual(await page.context().cookies(), []);
  assert.deepEqual(await page.evaluate(() => Object.values(localStorage)), []);
});
