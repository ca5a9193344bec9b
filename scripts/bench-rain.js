// Shows a stream's messages with the page's own code in Chromium, for `cargo bench --bench speed -- rain`.
// Usage: node scripts/bench-rain.js FOLDER FIRST COUNT
//
// It reads FOLDER/N.message for each N below COUNT. From FIRST on, it appends the canvas's pixels to FOLDER/shown.rgb.
// It prints the median milliseconds from a message to its picture.

import { once } from "node:events";
import { createReadStream, createWriteStream } from "node:fs";
import { createServer } from "node:http";
import { pipeline } from "node:stream/promises";
import { ROOT, launchBrowser } from "../tests/browser/harness.js";

const [folder, first, count] = process.argv.slice(2);

const server = createServer(async (request, response) => {
  const { pathname } = new URL(request.url, "http://localhost");
  if (request.method === "POST") await pipeline(request, createWriteStream(`${folder}/shown.rgb`, { flags: "a" }));
  if (!/\.(js|message)$/.test(pathname)) return response.setHeader("content-type", "text/html").end("<canvas></canvas>");
  const isScript = pathname.endsWith(".js");
  if (isScript) response.setHeader("content-type", "text/javascript");
  createReadStream((isScript ? `${ROOT}/client/web` : folder) + pathname).pipe(response);
}).listen(0, "127.0.0.1");
await once(server, "listening");

/** Runs in the page. @param {[number, number]} range */
async function showAll([first, count]) {
  const { decode } = await import("/js/stream/protocol.js");
  const { Screen } = await import("/js/stream/screen.js");
  const canvas = document.querySelector("canvas");
  let waiting;
  const fail = () => waiting.reject(new Error("the decoder failed"));
  const listener = { done() {}, shown: () => waiting.resolve(), needKey: fail, lostH264: fail };
  const screen = new Screen(canvas, "webcodecs", listener);
  const times = [];
  for (let index = 0; index < count; index++) {
    const { message, picture } = decode(await (await fetch(`/${index}.message`)).arrayBuffer());
    const started = performance.now();
    waiting = Promise.withResolvers();
    screen.show(message.Frame ?? message.LayeredFrame.frame, picture, message.LayeredFrame?.rain);
    await waiting.promise;
    times.push(performance.now() - started);
    if (index < first) continue;
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const rgb = new Uint8Array((data.length / 4) * 3);
    for (let from = 0, to = 0; from < data.length; from++) if ((from & 3) < 3) rgb[to++] = data[from];
    await fetch("/shown", { method: "POST", body: new Blob([rgb]) });
  }
  return times.sort((a, b) => a - b)[times.length >> 1];
}

const browser = await launchBrowser();
try {
  const page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${server.address().port}/`);
  console.log(await page.evaluate(showAll, [Number(first), Number(count)]));
} finally {
  await browser.close();
  server.close();
}
