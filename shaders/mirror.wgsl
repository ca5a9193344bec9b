// Reflections in wet and polished floors.
//
// A level mirror keeps a ray in its column, so the column's own pixels are turned over. A running
// sum of them then gives a vertical smear of any length, the streak of a lamp on a wet road.

// Weight from 0 to 2 in 12 bits, tilt from -2 to 2 in 12, and roughness in 8.
fn pack_mirror(weight: f32, tilt: f32, roughness: f32) -> u32 {
    let scaled = saturate(vec3f(weight * 0.5, tilt * 0.25 + 0.5, roughness)) * vec3f(4095.0, 4095.0, 255.0);
    let words = vec3u(vec3i(scaled + 0.5));
    return words.x | (words.y << 12u) | (words.z << 24u);
}

// For four rows of a floor, the rows that each adds up to with its mirror image: that of the nearest
// upright thing whose image covers it, or else of what is infinitely far.
fn nearer_axis(axis: vec4f, y: vec4f, thing: vec3f) -> vec4f {
    return select(axis, max(axis, vec4f(thing.x)), (y >= vec4f(thing.y)) & (y <= vec4f(thing.z)));
}

// Turns the column over in its floors, a block a thread. Other rows keep their own colour.
@compute @workgroup_size(32)
fn reflect_floors(@builtin(global_invocation_id) id: vec3u) {
    let x = id.x;
    let top = i32(id.y) * BLOCK;
    if x >= view.width || top + BLOCK <= columns[x].floor_top {
        return;
    }
    let opaque = columns[x].opaque;
    let overlays = columns[x].overlays;
    let upper = vec4f(0.5, 1.5, 2.5, 3.5) + f32(top);
    var slot = next_span(x, 0u, opaque, top);
    while slot < opaque {
        let span = &spans[span_index(x, slot)];
        let is_floor = (*span).kind == FLOOR;
        let drop = -(*span).plane * view.focal;
        let near = (*span).near;
        var axes = array(vec4f(2.0 * view.horizon), vec4f(2.0 * view.horizon));
        var count = 0u;
        for (var i = 0u; is_floor && i < overlays + opaque && count < MAX_MIRRORED; i++) {
            let other = &spans[span_index(x, select(i - overlays, MAX_OPAQUE + i, i < overlays))];
            let far = (*other).far;
            if (i < overlays || (*other).kind == WALL) && far > near {
                // What the picture cuts off at the top is taken to go on.
                let axis = 2.0 * (view.horizon + drop * 2.0 / ((*other).near + far));
                let other_top = (*other).top;
                let end = select(axis - f32(other_top), FAR, other_top == 0);
                let thing = vec3f(axis, max(axis - f32((*other).bottom), 0.5 * axis) - 0.5, end);
                axes = array(nearer_axis(axes[0], upper, thing), nearer_axis(axes[1], upper + 4.0, thing));
                count++;
            }
        }
        let end = min((*span).bottom, top + BLOCK);
        for (var y = max((*span).top, top); y < end; y++) {
            let axis = select(axes[0], axes[1], y - top >= 4)[(y - top) & 3];
            let source = select(f32(y), axis - f32(y) - 0.5, is_floor);
            let color = from_fixed(pixels[pixel_index(x, i32(clamp(source, 0.0, f32(view.height) - 1.0)))].rgb);
            sums[pixel_index(x, y)] = mix(color, view.fog, saturate(source * -4.0 / view.focal));
            if !is_floor {
                mirrors[pixel_index(x, y)] = 0u;
            }
        }
        slot = next_span(x, slot + 1u, opaque, top);
    }
}

// Makes each row the sum of those above it, down to one past the last; a column a thread.
@compute @workgroup_size(32)
fn accumulate(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= view.width {
        return;
    }
    var sum = vec3f(0.0);
    for (var y = columns[id.x].floor_top; y <= i32(view.height); y++) {
        let index = pixel_index(id.x, y);
        let next = sum + sums[index];
        sums[index] = sum;
        sum = next;
    }
}

@compute @workgroup_size(32)
fn smear(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= view.width {
        return;
    }
    let first = columns[id.x].floor_top;
    let last = f32(view.height) - 1.0;
    let end = min(i32(id.y + 1u) * BLOCK, i32(view.height));
    for (var y = max(i32(id.y) * BLOCK, first); y < end; y++) {
        let index = pixel_index(id.x, y);
        let word = mirrors[index];
        let weight = bits(word, 0u, 12u) * (2.0 / 4095.0);
        if weight > 0.0 {
            // Both effects shrink towards the horizon, as the floor does.
            let scale = min((f32(y) - view.horizon) * 5.0 + 0.1 * view.focal, view.focal);
            let middle = f32(y) + 0.5 + (bits(word, 12u, 12u) * (4.0 / 4095.0) - 2.0) * scale * MIRROR_THROW;
            let half = bits(word, 24u, 8u) / 255.0 * scale * MIRROR_SMEAR + 0.001 * view.focal;
            let start = floor(clamp(middle - half, f32(first), last));
            let stop = floor(clamp(middle + half, start, last)) + 1.0;
            let sum = sums[pixel_index(id.x, i32(stop))] - sums[pixel_index(id.x, i32(start))];
            pixels[index] += vec4u(to_fixed(sum * (weight / (stop - start))), 0u);
        }
    }
}
