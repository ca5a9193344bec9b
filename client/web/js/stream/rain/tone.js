// The renderer's tone curve, which is sRGB with its highlights rolled off. Streaks are added in linear light, so a
// picture has to be taken back through it.

/** The encoded value above which highlights are compressed. */
export const SHOULDER = 0.66;
/** The curve has reached white at this much linear light. */
export const MAX_LINEAR = 2;

/** Converts linear light to a value from 0 to 1. @param {number} light */
export function toneMap(light) {
  const encoded = Math.min(2 - SHOULDER, light < 0.0031308 ? 12.92 * light : 1.055 * light ** (1 / 2.4) - 0.055);
  return encoded - Math.max(0, encoded - SHOULDER) ** 2 / (4 * (1 - SHOULDER));
}

/** The inverse of `toneMap`. @param {number} value */
export function toLinear(value) {
  const encoded = value < SHOULDER ? value : 2 - SHOULDER - 2 * Math.sqrt((1 - SHOULDER) * (1 - value));
  return encoded < 0.04045 ? encoded / 12.92 : ((encoded + 0.055) / 1.055) ** 2.4;
}

/** The same two functions for a fragment shader. */
export const TONE_GLSL = `
  const float SHOULDER = ${SHOULDER};

  vec3 toneMap(vec3 light) {
    vec3 encoded = mix(1.055 * pow(light, vec3(1.0 / 2.4)) - 0.055, 12.92 * light, lessThan(light, vec3(0.0031308)));
    encoded = min(encoded, 2.0 - SHOULDER);
    vec3 excess = max(encoded - SHOULDER, 0.0);
    return encoded - excess * excess / (4.0 * (1.0 - SHOULDER));
  }

  vec3 toLinear(vec3 value) {
    vec3 unrolled = 2.0 - SHOULDER - 2.0 * sqrt((1.0 - SHOULDER) * max(1.0 - value, 0.0));
    vec3 encoded = mix(unrolled, value, lessThan(value, vec3(SHOULDER)));
    return mix(pow((encoded + 0.055) / 1.055, vec3(2.4)), encoded / 12.92, lessThan(encoded, vec3(0.04045)));
  }`;
