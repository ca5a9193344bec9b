// What both H.264 decoders need to know of the bytes (ITU-T H.264, annex B and table 7-1).

export const SPS = 7;
export const PPS = 8;

/** @param {Uint8Array} unit */
export const unitType = (unit) => unit[0] & 31;

/** A frame's NAL units, without their start codes. @param {Uint8Array} bytes */
export function splitUnits(bytes) {
  const units = [];
  let start = -1;
  for (let at = bytes.indexOf(1, 2); at >= 0; at = bytes.indexOf(1, at + 1)) {
    if (bytes[at - 1] !== 0 || bytes[at - 2] !== 0) continue;
    if (start >= 0) units.push(bytes.subarray(start, at - (bytes[at - 3] === 0 ? 3 : 2)));
    start = at + 1;
  }
  units.push(bytes.subarray(start));
  return units;
}

/** The name of a stream's profile and level (RFC 6381), from a keyframe, which starts with its SPS.
 * @param {Uint8Array[]} units */
export function codecName([sps]) {
  return `avc1.${Array.from(sps.subarray(1, 4), (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}
