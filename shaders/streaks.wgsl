// The second step of the rain pass: lights each piece of streak, and lists it in the tiles that it crosses.

// The light on one piece.
struct Lighting {
    // The unit vector up the streak.
    axis: vec3f,
    // The unit vector from the drop to the eye.
    to_eye: vec3f,
    // The first image of the drop's oscillation set and view.
    images: f32,
    // A random offset from 0 to 1, added to angles before they are rounded to an image.
    dither: f32,
    // This is 0 for a short streak, and 1 to 4 for the quarters of a long one.
    piece: u32,
    // Whether the streak has one colour.
    tiny: bool,
    // Eight samples down the piece of each channel, and of the first moment of brightness across the drop.
    red: mat2x4f,
    green: mat2x4f,
    blue: mat2x4f,
    moment: mat2x4f,
}

var<private> lighting: Lighting;

// The atlas image for a light in the unit direction `toward`, or its bitwise complement if it is to be
// mirrored. Dithering between neighbouring images stands in for blending them.
fn streak_image(toward: vec3f) -> i32 {
    let up = vec2f(dot(toward, lighting.axis), dot(lighting.to_eye, lighting.axis));
    let inverse_sines = inverseSqrt(max((1.0 - up.x * up.x) * (1.0 - up.y * up.y), COARSE_EPSILON));
    let azimuth = arccos((dot(toward, lighting.to_eye) - up.x * up.y) * inverse_sines);
    let column = floor(
        clamp(azimuth * (ATLAS_STEPS / PI) + lighting.dither - 0.5, 0.0, ATLAS_AZIMUTHS - 1.0)
    );
    // The atlas shows drops from above. For a drop overhead, the light's elevation is flipped.
    let from_pole = arccos(select(-up.x, up.x, up.y < 0.0));
    let elevation = floor(min(from_pole * (ATLAS_STEPS / PI) + lighting.dither, ATLAS_STEPS));
    let image = i32(elevation * ATLAS_AZIMUTHS + column + lighting.images);
    return select(image, ~image, perp_dot(toward.xy, lighting.to_eye.xy) < 0.0);
}

// Adds one light's atlas image. `ends` holds where the streak's top and bottom lie in the light's cone.
fn add_contribution(color: vec3f, image: i32, ends: vec2f) {
    let mirrored = image >> 31u;
    // Each image has six forms of two texels each: tiny, short, and the four pieces of the long one.
    let first = 2u * (6u * u32(image ^ mirrored) + lighting.piece + u32(!lighting.tiny));
    let long = lighting.piece != 0u;
    let step = select(select(1.0 / 8.0, 1.0 / 32.0, long), 0.0, lighting.tiny);
    let along = (vec4f(0.5, 1.5, 2.5, 3.5) + select(0.0, 8.0 * f32(lighting.piece) - 8.0, long)) * step
        + 0.5 * f32(lighting.tiny);
    let upper = smoothstep(vec4f(0.0), vec4f(1.0), mix(vec4f(ends.x), vec4f(ends.y), along));
    let lower = smoothstep(vec4f(0.0), vec4f(1.0), mix(vec4f(ends.x), vec4f(ends.y), along + 4.0 * step));
    let a = streak_images_at(first);
    let b = streak_images_at(first + 1u);
    let radiance = mat2x4f(bitcast<vec4f>(a) * upper, bitcast<vec4f>(b) * lower);
    let moment = mat2x4f(bitcast<vec4f>(a << vec4u(16u)) * upper, bitcast<vec4f>(b << vec4u(16u)) * lower);
    lighting.red += radiance * color.r;
    lighting.green += radiance * color.g;
    lighting.blue += radiance * color.b;
    lighting.moment += moment * ((color.r + color.g + color.b) * f32(mirrored | 1));
}

// The first light from `start` on that has a point in its range.
fn next_light(start: u32, at: vec3f) -> u32 {
    var i = start;
    loop {
        let light = lights_at(i);
        let offset = at - light.position;
        if i >= view.light_count || dot(offset, offset) < light.range * light.range {
            break;
        }
        i++;
    }
    return i;
}

// Sums in `lighting` the contributions of the sky, of each sun, and of each lamp in range.
fn light_drop(drop: Drop, middle: vec3f, strength: f32) {
    lighting.axis = normalize_or_zero(drop.tail - drop.head);
    lighting.to_eye = -normalize(middle);
    lighting.dither = (bits(drop.random_bits, DITHER_BIT, 4u) + 0.5) / 16.0;
    let from_axis = arccos(abs(dot(lighting.to_eye, lighting.axis))) * (ATLAS_STEPS / PI);
    let elevation = floor(min(0.5 * ATLAS_STEPS + lighting.dither - from_axis, ATLAS_VIEWS - 1.0));
    let oscillation = floor(bits(drop.random_bits, OSCILLATION_BIT, 6u) * (ATLAS_SETS / 64.0));
    lighting.images = (oscillation * ATLAS_VIEWS + elevation) * f32(STREAK_IMAGES);
    add_contribution(
        view.skylight * (STREAK_AMBIENT_GAIN * strength),
        i32(lighting.images) + i32(STREAK_IMAGES) - 1,
        vec2f(1.0),
    );
    for (var i = 0u; i < sun_count(); i++) {
        add_contribution(
            suns[i].color * (STREAK_GAIN * strength * sun_shadow(suns[i], middle)),
            streak_image(suns[i].toward),
            vec2f(1.0),
        );
    }
    if !has(HAS_LAMPS) {
        return;
    }
    var i = next_light(0u, middle);
    var count = 0u;
    if i < view.light_count {
        loop {
            let light = lights_at(i);
            let offset = middle - light.position;
            let distance_squared = dot(offset, offset) + EPSILON;
            let ends = vec2f(
                cone(light, normalize_or_zero(drop.tail - light.position)),
                cone(light, normalize_or_zero(drop.head - light.position)),
            );
            let reach = falloff(light, distance_squared);
            let image = streak_image(-offset * inverseSqrt(distance_squared));
            let mean = bitcast<f32>(streak_images_at(12u * u32(image ^ (image >> 31u))).x);
            let levelled = reach / (1.0 + reach * mean * light.brightness / STREAK_MAX_LIGHT);
            let amount = STREAK_GAIN * strength * levelled * lamp_shadow(light, offset);
            add_contribution(light.color * amount, image, ends);
            i = next_light(i + 1u, middle);
            count++;
            if i >= view.light_count || count == COLUMN_LIGHTS {
                break;
            }
        }
    }
}

// Stores four of a piece's eight samples, two in each texel. A sample is two words of `pack_halves`: red with
// green, and blue with how far the highlight lies to the right.
fn pack_samples(first: u32, half: u32, highlight_range: f32) {
    let aside = lighting.moment[half] * highlight_range
        / (lighting.red[half] + lighting.green[half] + lighting.blue[half] + EPSILON);
    let a = pack_halves(lighting.red[half], lighting.green[half]);
    let b = pack_halves(lighting.blue[half], aside);
    set_streaks(first + 2u * half, vec4u(a.x, b.x, a.y, b.y));
    set_streaks(first + 2u * half + 1u, vec4u(a.z, b.z, a.w, b.w));
}

// Each thread lights one of the pieces that `cull_drops` listed.
@compute @workgroup_size(GROUP)
fn light_streaks(@builtin(global_invocation_id) id: vec3u) {
    load_uniforms();
    let max_nodes = globals.max_nodes;
    let count = min(atomicLoad(&counters[0]), globals.max_pieces);
    let entry = visible_drops_at(id.x);
    let batch = batches_at(entry / (8u * DROP_TABLE));
    let drop = locate_drop(batch, entry / 8u % DROP_TABLE);
    if id.x >= count || is_sheltered(batch, drop) {
        return;
    }
    lighting.piece = entry % 8u;
    if lighting.piece <= 1u {
        atomicAdd(&counters[2], 1u);
    }
    let a = project(drop.tail);
    let b = project(drop.head);
    let extent = max(abs(b.y - a.y), 1.0);
    lighting.tiny = extent < TINY_STREAK && lighting.piece == 0u;
    let slant = clamp((b.x - a.x) / select(-extent, extent, b.y >= a.y), -MAX_SLANT, MAX_SLANT);
    let depth = 0.5 * (a.z + b.z);
    let middle = 0.5 * (drop.head + drop.tail);
    let distance = length(middle);
    let size = (bits(drop.random_bits, SIZE_BIT, 8u) * (DROP_SIZE_RANGE / 256.0) + MIN_DROP_SIZE)
        * batch.diameter * view.focal;
    let width = size * (1.0 + distance * view.metres_per_unit / STREAK_DOUBLING) / depth;
    // A streak thinner than a pixel is drawn a pixel wide, and dimmer.
    let half_width = 0.5 * max(max(width, 1.0), abs(slant));
    light_drop(drop, middle, drop.strength * (0.5 * width / half_width) * exp(-distance * view.fog_density));

    let rows = select(extent, 0.25 * extent, lighting.piece != 0u);
    let down = f32(max(lighting.piece, 1u) - 1u) * rows;
    let line = vec4f(min(a.y, b.y) + down, rows, select(b.x, a.x, a.y < b.y) + down * slant, slant);
    if !lighting.tiny {
        pack_samples(2u * max_nodes + 4u * id.x, 0u, 0.5 * max(width - 1.0, 0.0));
        pack_samples(2u * max_nodes + 4u * id.x, 1u, 0.5 * max(width - 1.0, 0.0));
    }
    let tiny = pack_halves(
        vec4f(lighting.red[0].x, lighting.blue[0].x, 0.0, 0.0),
        vec4f(lighting.green[0].x, half_width, 0.0, 0.0),
    );
    bin_streak(
        select(vec2u(id.x, tiny.y), tiny.xy | vec2u(TINY_FLAG, 0u), lighting.tiny),
        line,
        depth,
        max_nodes,
    );
}
