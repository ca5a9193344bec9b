// Wraps H.264 frames as fragmented MP4, with one frame in each fragment (ISO/IEC 14496-12 and -15). Media Source
// Extensions accept video only in a container, and the stream carries bare frames. Variables are named after the boxes
// in the standard.
//
// This muxer is hand-written because the pages are served as they are written, with no bundler and no third-party
// code, and it needs very little: one video track, no reordering and no seeking.

import { PPS, SPS, unitType } from "./h264.js";

/** Time is counted in milliseconds. */
const TIMESCALE = 1000;
const TRACK = 1;
const HIGH_PROFILE = 100;

/** The `tfhd` flag that makes data offsets count from the start of the `moof` box. */
const BASE_IS_MOOF = 0x20000;
/** The `trun` flags that say that it holds a data offset, and each sample's duration, size and flags. */
const OFFSET_DURATION_SIZE_FLAGS = 0x701;
/** The sample flags of a keyframe, which depends on no other frame. */
const SYNC_SAMPLE = 0x2000000;
/** The sample flags of a frame that depends on others and is not a sync sample. */
const DEPENDENT_SAMPLE = 0x1010000;

/** @type {(...values: number[]) => number[]} */
const u16 = (...values) => values.flatMap((value) => [(value >> 8) & 255, value & 255]);
/** @type {(...values: number[]) => number[]} */
const u32 = (...values) => values.flatMap((value) => u16(value >>> 16, value));
/** @type {(count: number) => number[]} */
const zeros = (count) => Array(count).fill(0);
/** @type {(letters: string) => number[]} */
const text = (letters) => Array.from(letters, (letter) => letter.charCodeAt(0));

/** @type {(type: string, ...parts: number[][]) => number[]} */
function box(type, ...parts) {
  const body = parts.flat();
  return [...u32(8 + body.length), ...text(type), ...body];
}

/** The identity transformation matrix, in the standard's fixed-point form. */
const IDENTITY = u32(0x10000, 0, 0, 0, 0x10000, 0, 0, 0, 0x40000000);

/**
 * Returns the initialisation segment for frames of one size. It states no duration, which tells the browser that the
 * stream is live and should not be buffered.
 * @type {(units: Uint8Array[], width: number, height: number) => Uint8Array<ArrayBuffer>}
 */
export function header(units, width, height) {
  const [sps, pps] = [SPS, PPS].map((type) => [...(units.find((unit) => unitType(unit) === type) ?? [])]);
  const sets = [u16(sps.length), sps, [1], u16(pps.length), pps];
  // The High profile's record goes on to say that the video is 4:2:0 in eight bits, with no further parameter sets.
  const format = sps[1] === HIGH_PROFILE ? [0xfd, 0xf8, 0xf8, 0] : [];
  const avcC = box("avcC", [1, ...sps.slice(1, 4), 0xff, 0xe1], ...sets, format);
  // This declares BT.709 primaries and matrix with the sRGB transfer function, as the WebCodecs decoder does.
  const colr = box("colr", text("nclx"), u16(1, 13, 1), [0]);
  const dpi = u32(72 << 16, 72 << 16, 0);
  const avc1 = box(
    "avc1",
    zeros(6),
    u16(1),
    zeros(16),
    u16(width, height),
    dpi,
    u16(1),
    zeros(32),
    u16(24, -1),
    avcC,
    colr,
  );
  const empty = ["stts", "stsc", "stco"].map((type) => box(type, u32(0, 0)));
  const stbl = box("stbl", box("stsd", u32(0, 1), avc1), ...empty, box("stsz", u32(0, 0, 0)));
  const minf = box("minf", box("vmhd", u32(1, 0, 0)), box("dinf", box("dref", u32(0, 1), box("url ", u32(1)))), stbl);
  const mdhd = box("mdhd", u32(0, 0, 0, TIMESCALE, 0), u16(0x55c4, 0));
  const mdia = box("mdia", mdhd, box("hdlr", u32(0, 0), text("vide"), zeros(13)), minf);
  const tkhd = box("tkhd", u32(3, 0, 0, TRACK, 0, 0), zeros(16), IDENTITY, u16(width, 0, height, 0));
  const mvhd = box(
    "mvhd",
    u32(0, 0, 0, TIMESCALE, 0, 0x10000),
    u16(0x100),
    zeros(10),
    IDENTITY,
    zeros(24),
    u32(TRACK + 1),
  );
  const moov = box("moov", mvhd, box("trak", tkhd, mdia), box("mvex", box("trex", u32(0, TRACK, 1, 0, 0, 0))));
  return new Uint8Array([...box("ftyp", text("isom"), u32(0), text("isomiso5avc1")), ...moov]);
}

/**
 * Returns the media segment for one frame. Its time and duration are in milliseconds.
 * @type {(units: Uint8Array[], key: boolean, time: number, duration: number) => Uint8Array<ArrayBuffer>}
 */
export function fragment(units, key, time, duration) {
  const slices = units.filter((unit) => unitType(unit) !== SPS && unitType(unit) !== PPS);
  const size = slices.reduce((sum, unit) => sum + 4 + unit.length, 0);
  const sampleFlags = key ? SYNC_SAMPLE : DEPENDENT_SAMPLE;
  const moof = (/** @type {number} */ offset) => {
    const trun = box("trun", u32(OFFSET_DURATION_SIZE_FLAGS, 1, offset, duration, size, sampleFlags));
    const traf = box("traf", box("tfhd", u32(BASE_IS_MOOF, TRACK)), box("tfdt", u32(0, time)), trun);
    return box("moof", box("mfhd", u32(0, time + 1)), traf);
  };
  let at = moof(0).length + 8;
  const bytes = new Uint8Array(at + size);
  bytes.set([...moof(at), ...u32(8 + size), ...text("mdat")]);
  for (const unit of slices) {
    bytes.set(u32(unit.length), at);
    bytes.set(unit, at + 4);
    at += 4 + unit.length;
  }
  return bytes;
}
