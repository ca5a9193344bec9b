// Arithmetic that WGSL does not have built in.

const PI = 3.14159265;
const TAU = 6.28318531;

// A vector turned a quarter turn, from +x towards +y.
fn perp(v: vec2f) -> vec2f {
    return vec2f(-v.y, v.x);
}

fn perp_dot(a: vec2f, b: vec2f) -> f32 {
    return a.x * b.y - a.y * b.x;
}

// Smoothstep between the edges 0 and 1.
fn smoothstep01(x: f32) -> f32 {
    let t = saturate(x);
    return t * t * (3.0 - 2.0 * t);
}

fn normalize_or_zero(v: vec3f) -> vec3f {
    return v * inverseSqrt(max(dot(v, v), 1e-30));
}

// The arc cosine, within 0.0001 radians. The built-in `arccos` may be much worse.
fn arccos(cosine: f32) -> f32 {
    let x = min(abs(cosine), 1.0);
    let angle = sqrt(1.0 - x)
        * (((ARCCOS_FIT[3] * x + ARCCOS_FIT[2]) * x + ARCCOS_FIT[1]) * x + ARCCOS_FIT[0]);
    return select(angle, PI - angle, cosine < 0.0);
}

// The angle of a direction from east, from -PI to PI.
fn bearing_of(v: vec2f) -> f32 {
    let angle = arccos(v.x * inverseSqrt(dot(v, v) + SQUARED_EPSILON));
    return select(angle, -angle, v.y < 0.0);
}

// The `count` bits of a word that start at bit `start`, as a number.
fn bits(word: u32, start: u32, count: u32) -> f32 {
    return f32(i32((word >> start) & ((1u << count) - 1u)));
}

// Rounds values from 0 to 2^23 to the nearest integers. Adding 2^23 leaves those in the low bits, whereas
// lavapipe would run a conversion one lane at a time.
fn round_to_uint(values: vec4f) -> vec4u {
    return bitcast<vec4u>(values + 8388608.0) & vec4u(0x7fffffu);
}
