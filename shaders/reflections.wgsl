// Reflections in wet and polished floors.
//
// A horizontal mirror keeps a ray in its column, so a floor reflects the column's own pixels, flipped. This
// is called the mirrored column. Its prefix sums give a vertical box blur of any length for the same cost,
// which makes the long streak of a lamp on a wet road.

// The range of rows of the mirrored column that a pixel reflects. The first row is in the low half of the
// word, and the exclusive end in the high half.
fn blur_rows(floor_top: i32, y: i32, tilt: f32, roughness: f32) -> u32 {
    let last = f32(view.height) - 1.0;
    // Both effects shrink towards the horizon, as the floor does.
    let scale = min(
        (f32(y) - view.horizon) * REFLECTION_GROWTH + REFLECTION_AT_HORIZON * view.focal,
        view.focal,
    );
    let middle = f32(y) + 0.5 + tilt * scale * REFLECTION_SHIFT;
    let half = roughness * scale * REFLECTION_BLUR + MIN_REFLECTION_BLUR * view.focal;
    let start = floor(clamp(middle - half, f32(floor_top), last));
    return u32(i32(start) | (i32(clamp(middle + half, start, last) + 1.0) << 16u));
}

// The light that a pixel reflects: the mean of its range of the mirrored column, times `weight`.
fn blur(x: u32, y: i32, weight: f32) -> vec3f {
    let word = i32(pixels_at(in_plane(BLUR_ROWS, pixel_index(x, y))));
    let rows = select(vec2i(0), vec2i(word & 0xffff, word >> 16u), weight > 0.0);
    let sum = bitcast<vec4f>(sums_at(pixel_index(x, rows.y)))
        - bitcast<vec4f>(sums_at(pixel_index(x, rows.x)));
    return select(vec3f(0.0), sum.rgb * (weight / f32(rows.y - rows.x)), weight > 0.0);
}

// For each of the eight rows of a block of floor, the sum of its y and the y of its mirror image. A row is
// flipped about the foot of the nearest upright span whose mirror image covers it, or else about the horizon.
fn mirror_axes(x: u32, column: Column, ground: Span, top: i32) -> array<vec4f, 2> {
    let rows = array(vec4f(0.5, 1.5, 2.5, 3.5) + f32(top), vec4f(4.5, 5.5, 6.5, 7.5) + f32(top));
    var axes = array(vec4f(2.0 * view.horizon), vec4f(2.0 * view.horizon));
    var count = 0u;
    var i = 0u;
    loop {
        let other = spans_at(span_index(x, select(i - column.overlays, MAX_OPAQUE + i, i < column.overlays)));
        if (other.kind >= PANEL || other.kind == WALL) && other.far > ground.near {
            let axis = 2.0 * (view.horizon - ground.plane * view.focal * 2.0 / (other.near + other.far));
            // A span that the top of the picture cuts off is taken to go on upwards.
            let start = vec4f(max(axis - f32(other.bottom), 0.5 * axis) - 0.5);
            let end = vec4f(select(axis - f32(other.top), FAR, other.top == 0));
            axes[0] = select(axes[0], max(axes[0], vec4f(axis)), (rows[0] >= start) & (rows[0] <= end));
            axes[1] = select(axes[1], max(axes[1], vec4f(axis)), (rows[1] >= start) & (rows[1] <= end));
            count++;
        }
        i++;
        if i >= column.overlays + column.opaque || count >= MAX_REFLECTED {
            break;
        }
    }
    return axes;
}

// Builds each mirrored column, and stores its prefix sums. Each lane takes a stretch of whole blocks. Several
// lanes go through their stretches twice, first to learn the sum that lies above each.
@compute @workgroup_size(GROUP_COLUMNS, COLUMN_LANES)
fn reflect_floors(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_id) local: vec3u) {
    load_uniforms();
    lane = Lane(local.x, local.y, id.x < view.width);
    let column = columns_at(id.x);
    let top = column.floor_top & -BLOCK;
    let stretch = ((i32(view.height) - top) / i32(COLUMN_LANES) + BLOCK) & -BLOCK;
    let start = top + i32(lane.number) * stretch;
    let rows = vec2i(max(start, column.floor_top), min(start + stretch, i32(view.height)));
    let has_rows = lane.inside && rows.x < rows.y;
    var above = vec3f(0.0);
    if COLUMN_LANES > 1u {
        if has_rows {
            above = accumulate(id.x, column, rows, vec3f(0.0), false);
        }
        above = scan_lanes(above).before;
    }
    if has_rows {
        if lane.number == 0u {
            set_sums(pixel_index(id.x, rows.x), vec4u(0u));
        }
        accumulate(id.x, column, rows, above, true);
    }
}

// Adds a range of the mirrored column's rows to the sum `above` them, and returns the result. If `stores` is
// set, it also stores the sum after each row.
fn accumulate(x: u32, column: Column, rows: vec2i, above: vec3f, stores: bool) -> vec3f {
    var sum = above;
    var y = rows.x;
    loop {
        var slot = 0u;
        loop {
            let span = spans_at(span_index(x, slot));
            if slot + 1u >= column.opaque || (span.top <= y && y < span.bottom) {
                break;
            }
            slot++;
        }
        let span = spans_at(span_index(x, slot));
        let axes = mirror_axes(x, column, span, y & -BLOCK);
        let end = min(span.bottom, (y & -BLOCK) + BLOCK);
        loop {
            let four = select(axes[0], axes[1], (y & 4) != 0);
            let two = select(four.xy, four.zw, (y & 2) != 0);
            // Rows that are not floor keep their own colour.
            let source = select(
                f32(y) + 0.5,
                select(two.x, two.y, (y & 1) != 0) - f32(y) - 0.5,
                span.kind == FLOOR,
            );
            let color = color_at(pixel_index(x, i32(clamp(source, 0.0, f32(view.height) - 1.0)))).rgb;
            sum += mix(color, view.fog, saturate(0.5 - source / (REFLECTION_FADE * view.focal)));
            y++;
            if stores {
                set_sums(pixel_index(x, y), bitcast<vec4u>(vec4f(sum, 0.0)));
            }
            if y >= end {
                break;
            }
        }
        if y >= rows.y {
            break;
        }
    }
    return sum;
}
