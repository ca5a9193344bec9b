// Encodes and decodes the stream's messages, as docs/protocol.md specifies them.

export const VERSION = 1;

/** The protocol's limit on the bytes in one message from a client. */
const MAX_CLIENT_MESSAGE = 4096;

/** The kinds of the messages that come with features start at this. */
const FIRST_EXTENSION = 256;

export const BUTTON = { run: 1, use: 2, fly: 4 };

export const CLOSE = {
  normal: 1000,
  failed: 1011,
  restarting: 1012,
  full: 1013,
  forbidden: 4003,
  notFound: 4004,
  silent: 4008,
  idle: 4010,
  /** The client closes with this code when it means to reconnect, so that the server keeps its player slot. */
  reconnecting: 4100,
};

/**
 * @typedef {{x: number, y: number, yaw: number}} Place
 * @typedef {Place & {z: number, pitch: number}} Pose
 * @typedef {{rate: number, wind: number[], gusts: number, lightning: number}} Weather
 * @typedef {{width: number, height: number, fps: number, fixed: boolean}} View
 * @typedef {"Play" | "Private" | {Watch: {player: number}}} Role
 * @typedef {{forward: number, strafe: number, rise: number, turn: number, look: number, buttons: number,
 *   yaw: number, pitch: number}} Input
 * @typedef {{version: number, role: Role, map: string, room: string, resume: string, place: Place | null,
 *   h264: boolean, view: View}} Hello
 * @typedef {{Hello: Hello} | {Input: Input & {sequence: number}} | {Ack: {frame: number}} | {View: View}
 *   | {Visible: {visible: boolean}} | "Keyframe" | {Weather: Weather} | {Teleport: Place}
 *   | {Record: {on: boolean}} | {Name: string} | {FieldOfView: number} | {Priority: Priority}
 *   | {RainLayer: boolean} | "Respawn"} ClientMessage
 * @typedef {"Sharp" | "Balanced" | "Smooth"} Priority
 *
 * @typedef {{version: number, room: string, map: string, player: number, resume: string, resumed: boolean}} Welcome
 * @typedef {{id: number, codec: "H264" | "Jpeg", key: boolean, width: number, height: number, player: number,
 *   input: number, time: number, pose: Pose, target_kbit_s: number, target_fps: number,
 *   timing: {queue: number, render: number, encode: number, round_trip: number}}} Frame
 * @typedef {{title: string, revision: number, weather: Weather, spectators: number,
 *   players: {id: number, color: number[], connected: boolean}[]}} Room
 * @typedef {{reduced: "Network" | "Server" | null, door: "Open" | "Close" | null}} Hints
 * @typedef {{Welcome?: Welcome, Frame?: Frame, Room?: Room, Accepted?: string[], Names?: [number, string][],
 *   LayeredFrame?: {frame: Frame, rain: Uint8Array}, Hints?: Hints} | "Beat"} ServerMessage
 */

/**
 * A type on the wire, which can read or write one value.
 * @typedef {{read(from: Cursor): any, write(to: Cursor, value: any): void}} Type
 */

class Cursor {
  at = 0;

  /** @param {ArrayBuffer} buffer */
  constructor(buffer) {
    this.view = new DataView(buffer);
  }

  /** Steps over `length` bytes, and returns where they start. @param {number} length */
  skip(length) {
    return (this.at += length) - length;
  }

  /** @param {number} length */
  bytes(length) {
    return new Uint8Array(this.view.buffer, this.skip(length), length);
  }
}

/**
 * @param {"Uint8" | "Int8" | "Uint16" | "Uint32" | "Float32" | "Float64"} name
 * @param {number} size
 * @returns {Type}
 */
const number = (name, size) => ({
  read: (from) => from.view[`get${name}`](from.skip(size), true),
  write: (to, value) => to.view[`set${name}`](to.skip(size), value, true),
});

const u8 = number("Uint8", 1);
const i8 = number("Int8", 1);
const u16 = number("Uint16", 2);
const u32 = number("Uint32", 4);
const f32 = number("Float32", 4);
const f64 = number("Float64", 8);

/** @type {Type} */
const bool = { read: (from) => u8.read(from) !== 0, write: (to, value) => u8.write(to, Number(value)) };

/** @type {Type} */
const length = {
  read: (from) => Number(from.view.getBigUint64(from.skip(8), true)),
  write: (to, value) => to.view.setBigUint64(to.skip(8), BigInt(value), true),
};

/** @type {Type} */
const bytes = {
  read: (from) => from.bytes(length.read(from)),
  write(to, value) {
    length.write(to, value.length);
    to.bytes(value.length).set(value);
  },
};

/** @type {Type} */
const string = {
  read: (from) => new TextDecoder().decode(bytes.read(from)),
  write: (to, value) => bytes.write(to, new TextEncoder().encode(value)),
};

/**
 * Makes the type of a list. If `count` is given the list has that fixed length, and otherwise its length is sent first.
 * @type {(item: Type, count?: number) => Type}
 */
const list = (item, count) => ({
  read: (from) => Array.from({ length: count ?? length.read(from) }, () => item.read(from)),
  write(to, values) {
    if (count === undefined) length.write(to, values.length);
    for (const value of values) item.write(to, value);
  },
});

/** @type {(item: Type) => Type} */
const optional = (item) => ({
  read: (from) => (bool.read(from) ? item.read(from) : null),
  write(to, value) {
    bool.write(to, value !== null);
    if (value !== null) item.write(to, value);
  },
});

/** @type {(fields: Record<string, Type>) => Type} */
const record = (fields) => ({
  read: (from) => Object.fromEntries(Object.entries(fields).map(([name, type]) => [name, type.read(from)])),
  write: (to, value) => Object.entries(fields).forEach(([name, type]) => type.write(to, value[name])),
});

/**
 * Makes the type of a tagged union. A value is the name of a variant without fields, or `{name: fields}`. An unknown
 * tag reads as null. The tags of `extensions` are numbered from `FIRST_EXTENSION`.
 * @type {(kinds: Record<string, Type | null>, extensions?: Record<string, Type | null>) => Type}
 */
const enumeration = (kinds, extensions = {}) => {
  const numbered = (/** @type {typeof kinds} */ group, first = 0) =>
    Object.entries(group).map(([name, type], index) => ({ tag: first + index, name, type }));
  const variants = [...numbered(kinds), ...numbered(extensions, FIRST_EXTENSION)];
  return {
    read(from) {
      const tag = u32.read(from);
      const variant = variants.find((variant) => variant.tag === tag);
      return variant?.type ? { [variant.name]: variant.type.read(from) } : (variant?.name ?? null);
    },
    write(to, value) {
      const name = typeof value === "string" ? value : Object.keys(value)[0];
      const variant = variants.find((variant) => variant.name === name);
      if (!variant) throw new TypeError(`${name} is not one of the variants`);
      u32.write(to, variant.tag);
      variant.type?.write(to, value[name]);
    },
  };
};

/** @type {(...items: Type[]) => Type} */
const tuple = (...items) => ({
  read: (from) => items.map((item) => item.read(from)),
  write: (to, values) => items.forEach((item, index) => item.write(to, values[index])),
});

const place = record({ x: f32, y: f32, yaw: f32 });
const view = record({ width: u16, height: u16, fps: u8, fixed: bool });
const weather = record({ rate: f32, wind: list(f32, 2), gusts: f32, lightning: f32 });

const clientKinds = {
  Hello: record({
    version: u16,
    role: enumeration({ Play: null, Private: null, Watch: record({ player: u32 }) }),
    map: string,
    room: string,
    resume: string,
    place: optional(place),
    h264: bool,
    view,
  }),
  Input: record({
    sequence: u32,
    forward: i8,
    strafe: i8,
    rise: i8,
    turn: i8,
    look: i8,
    buttons: u8,
    yaw: f32,
    pitch: f32,
  }),
  Ack: record({ frame: u32 }),
  View: view,
  Visible: record({ visible: bool }),
  Keyframe: null,
  Weather: weather,
  Teleport: place,
  Record: record({ on: bool }),
};

const clientMessage = enumeration(clientKinds, {
  Name: string,
  FieldOfView: f32,
  Priority: enumeration({ Sharp: null, Balanced: null, Smooth: null }),
  RainLayer: bool,
  Respawn: null,
});

const frame = record({
  id: u32,
  codec: enumeration({ H264: null, Jpeg: null }),
  key: bool,
  width: u16,
  height: u16,
  player: u32,
  input: u32,
  time: f64,
  pose: record({ x: f32, y: f32, z: f32, yaw: f32, pitch: f32 }),
  target_kbit_s: u32,
  target_fps: u8,
  timing: record({ queue: u32, render: u32, encode: u32, round_trip: u32 }),
});

const serverKinds = {
  Welcome: record({ version: u16, room: string, map: string, player: u32, resume: string, resumed: bool }),
  Frame: frame,
  Room: record({
    title: string,
    revision: u32,
    weather,
    players: list(record({ id: u32, color: list(u8, 3), connected: bool })),
    spectators: u32,
  }),
  Beat: null,
};

const serverMessage = enumeration(serverKinds, {
  Accepted: list(string),
  LayeredFrame: record({ frame, rain: bytes }),
  Names: list(tuple(u32, string)),
  Hints: record({
    reduced: optional(enumeration({ Network: null, Server: null })),
    door: optional(enumeration({ Open: null, Close: null })),
  }),
});

/** Messages are encoded here. Writing one that is longer than the server allows throws a RangeError. */
const scratch = new ArrayBuffer(MAX_CLIENT_MESSAGE);

/** @param {ClientMessage} message */
export function encode(message) {
  const to = new Cursor(scratch);
  clientMessage.write(to, message);
  return scratch.slice(0, to.at);
}

/**
 * Decodes a message from the server. `message` is null if its kind is unknown, as may happen with a newer server.
 * `picture` holds the bytes that follow its fields.
 * @param {ArrayBuffer} buffer
 * @returns {{message: ServerMessage | null, picture: Uint8Array<ArrayBuffer>}}
 */
export function decode(buffer) {
  const from = new Cursor(buffer);
  return { message: serverMessage.read(from), picture: new Uint8Array(buffer, from.at) };
}
