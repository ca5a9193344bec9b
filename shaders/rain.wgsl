// Pass 4, second half: lights each visible drop, then adds its streak to the picture.

// One light's share of a streak.
struct Glint {
    color: vec3f,
    // Where its image starts; the complement of that if it is mirrored.
    image: i32,
    // The place in the spot's cone at the top and at the bottom.
    cone: vec2f,
}

// What picks a drop's images.
struct Lighting {
    // Up the streak, and from the drop to the eye.
    axis: vec3f,
    to_eye: vec3f,
    // The first image of the drop's oscillation set and view.
    images: f32,
    dither: f32,
}

var<private> glints: array<Glint, STREAK_LIGHTS + 1u>;
var<private> glint_count: u32;

// The image for a light in the unit direction `toward`. Dithering stands in for blending images.
fn streak_image(drop: Lighting, toward: vec3f) -> i32 {
    let up = vec2f(dot(toward, drop.axis), dot(drop.to_eye, drop.axis));
    let level = inverseSqrt(max((1.0 - up.x * up.x) * (1.0 - up.y * up.y), 1e-6));
    let azimuth = arccos((dot(toward, drop.to_eye) - up.x * up.y) * level);
    let column = floor(clamp(azimuth * (9.0 / PI) + drop.dither - 0.5, 0.0, 8.0));
    let elevation = floor(min(arccos(-up.x) * (9.0 / PI) + drop.dither, 9.0));
    let image = i32((elevation * 9.0 + column + drop.images) * f32(STREAK_IMAGE));
    return select(image, ~image, perp_dot(toward.xy, drop.to_eye.xy) < 0.0);
}

fn add_glint(color: vec3f, amount: f32, image: i32, ends: vec2f) {
    if amount > 0.0 && glint_count <= STREAK_LIGHTS {
        glints[glint_count] = Glint(color * amount, image, ends);
        glint_count++;
    }
}

fn light_drop(batch: Batch, drop: Drop, middle: vec3f, strength: f32) {
    var lighting = Lighting(normalize(vec3f(-batch.drift, 1.0)), -normalize(middle), 0.0, (bits(drop.lot, 8u, 4u) + 0.5) / 16.0);
    let elevation = floor(min(4.5 + lighting.dither - arccos(abs(dot(lighting.to_eye, lighting.axis))) * (9.0 / PI), 4.0));
    lighting.images = (floor(bits(drop.lot, 12u, 6u) * (10.0 / 64.0)) * 5.0 + elevation) * f32(STREAK_IMAGES);
    let ambient = i32((lighting.images + f32(STREAK_IMAGES - 1u)) * f32(STREAK_IMAGE));
    add_glint(view.skylight * STREAK_AMBIENT_GAIN, strength, ambient, vec2f(1.0));
    for (var i = 0u; i < view.sun_count; i++) {
        let sun = view.suns[i];
        add_glint(sun.color * STREAK_GAIN, strength * sun_shadow(sun, middle), streak_image(lighting, sun.toward), vec2f(1.0));
    }
    for (var i = batch.first_light; i < batch.end_light; i++) {
        let light = lights[batch_lights[i]];
        let offset = middle - light.position;
        let distance_squared = dot(offset, offset) + 1e-9;
        let ends = vec2f(
            cone(light, normalize_or_zero(drop.tail - light.position)),
            cone(light, normalize_or_zero(drop.head - light.position)),
        );
        if distance_squared < light.range * light.range && max(ends.x, ends.y) > 0.0 {
            let amount = strength * falloff(light, distance_squared) * lamp_shadow(light, offset);
            add_glint(light.color * STREAK_GAIN, amount, streak_image(lighting, -offset * inverseSqrt(distance_squared)), ends);
        }
    }
}

// The streak's colour at `along`, from 0 at its top to 1. `across` is the image's column, or -1.
fn radiance(along: f32, image_row: i32, across: i32) -> vec3f {
    var sum = vec3f(0.0);
    for (var i = 0u; i < glint_count; i++) {
        let glint = glints[i];
        let mirrored = glint.image >> 31u;
        let column = select(32 * (across ^ (mirrored & 3)), 0, across < 0);
        let amount = streak_images[(glint.image ^ mirrored) + column + image_row];
        sum += glint.color * (amount * ease(mix(glint.cone.x, glint.cone.y, along)));
    }
    return sum;
}

// A thread a streak.
@compute @workgroup_size(32)
fn draw_rain(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= min(drop_count, arrayLength(&visible_drops)) {
        return;
    }
    let batch = batches[visible_drops[id.x] / DROP_TABLE];
    let drop = locate_drop(batch, visible_drops[id.x] % DROP_TABLE);
    let a = project(drop.tail);
    let b = project(drop.head);
    let top = min(a.y, b.y);
    let extent = max(abs(b.y - a.y), 1.0);
    let slant = clamp((b.x - a.x) / select(-extent, extent, b.y >= a.y), -3.0, 3.0);
    let start = select(b.x, a.x, a.y < b.y);
    let depth = 0.5 * (a.z + b.z);
    let middle = 0.5 * (drop.head + drop.tail);
    let distance = length(middle);
    let size = (bits(drop.lot, 16u, 8u) * (0.5 / 256.0) + 0.75) * batch.diameter * view.focal;
    let width = size * (1.0 + distance * view.metres_per_unit / STREAK_DOUBLING) / depth;
    // A streak thinner than a pixel is drawn a pixel wide, and dimmer.
    let half_width = 0.5 * max(max(width, 1.0), abs(slant));
    light_drop(batch, drop, middle, drop.strength * (0.5 * width / half_width) * exp(-distance * view.fog_density));

    let wide = half_width > WIDE_STREAK;
    let short = !wide && extent < SHORT_STREAK;
    let first_row = i32(select(select(STREAK_MEAN, STREAK_SHORT, short), 0u, wide));
    let bottom = top + extent;
    for (var y = i32(max(top, 0.0)); f32(y) < min(bottom, f32(view.height)); y++) {
        let covered = min(f32(y) + 1.0, bottom) - max(f32(y), top);
        let along = clamp((f32(y) + 0.5 - top) / extent, 0.0, 0.999);
        let x = start + along * slant * extent;
        let image_row = first_row + i32(along * select(32.0, 8.0, short));
        let first = max(i32(floor(x - half_width)), 0);
        let end = min(i32(ceil(x + half_width)), i32(view.width));
        // A thin streak has one colour for all its columns, and a wide one a colour for each.
        let run = select(end - first, 1, wide);
        for (var left = first; left < end; left += run) {
            let across = i32(clamp((f32(left) + 0.5 - x) / half_width * 2.0 + 2.0, 0.0, 3.0));
            let color = radiance(along, image_row, select(-1, across, wide)) * covered;
            for (var column = left; column < left + run; column++) {
                add_light_to_pixel(u32(column), y, depth, color * saturate(half_width + 0.5 - abs(f32(column) + 0.5 - x)));
            }
        }
    }
}

fn add_light_to_pixel(x: u32, y: i32, depth: f32, color: vec3f) {
    let word = 4u * pixel_index(x, y);
    if bitcast<f32>(atomicLoad(&pixel_words[word + 3u])) > depth {
        let amount = to_fixed(min(color, vec3f(64.0)));
        atomicAdd(&pixel_words[word], amount.r);
        atomicAdd(&pixel_words[word + 1u], amount.g);
        atomicAdd(&pixel_words[word + 2u], amount.b);
    }
}
