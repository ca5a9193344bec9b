// The little parsing of the H.264 byte stream that the two video decoders need (ITU-T H.264, annex B and table 7-1).

export const SPS = 7;
export const PPS = 8;

/** @param {Uint8Array} unit */
export const unitType = (unit) => unit[0] & 31;

/** Splits a frame into its NAL units, without their start codes. @param {Uint8Array} bytes */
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

/**
 * Returns the codec string (RFC 6381) for a stream's profile and level. It takes the units of a keyframe, the first of
 * which is the SPS.
 * @param {Uint8Array[]} units
 */
export function codecName([sps]) {
  return `avc1.${Array.from(sps.subarray(1, 4), (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}
