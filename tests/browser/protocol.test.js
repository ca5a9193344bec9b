// Tests the JavaScript implementation of the protocol against the same vectors as the Rust one.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { decode, encode } from "../../client/web/js/stream/protocol.js";
import { ROOT } from "./harness.js";

const vectors = JSON.parse(readFileSync(`${ROOT}/protocol/vectors.json`, "utf8"));
const bytes = (hex) => new Uint8Array(Buffer.from(hex.replaceAll(" ", ""), "hex"));

test("client messages encode to the vectors", () => {
  for (const { message, hex } of [...vectors.client, ...vectors.client_extensions]) {
    assert.deepEqual(new Uint8Array(encode(message)), bytes(hex));
  }
});

test("server messages decode from the vectors", () => {
  for (const { message, hex, picture = "" } of [...vectors.server, ...vectors.server_extensions]) {
    if (message.LayeredFrame) message.LayeredFrame.rain = new Uint8Array(message.LayeredFrame.rain);
    assert.deepEqual(decode(bytes(hex + picture).buffer), { message, picture: bytes(picture) });
  }
});

test("a kind of message from a newer server is skipped", () => {
  assert.equal(decode(bytes("63000000 ff").buffer).message, null);
});
