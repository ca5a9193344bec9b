// The shade and props passes: turn spans into colour and depth. Each thread shades a band of one column's
// rows.

// The spans that this pipeline shades. SKY includes fog, WALL includes ceilings, and PANEL stands for all
// overlays.
override KIND: u32 = WALL;

// While overlays are shaded, the depth of the nearest surface so far in each row of the band.
var<private> nearest: array<f32, BAND>;

@compute @workgroup_size(GROUP)
fn shade(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    load_uniforms();
    let id = vec2u(GROUP * group.y + thread, group.x);
    let haze = pick_haze(id.x);
    let top = i32(id.y) * BAND;
    let bottom = top + BAND;
    let column = columns_at(id.x);
    let column_ray = ColumnRay(id.x, ray_direction(id.x), haze, column.lights, column.floor_top);
    let end = select(column.opaque, MAX_OPAQUE + column.overlays, KIND == PANEL);
    var slot = next_span(id.x, select(0u, MAX_OPAQUE, KIND == PANEL), end, top, bottom);
    if id.x >= view.width || slot >= end {
        return;
    }
    if KIND == PANEL {
        find_opaque_depths(column_ray, column.opaque, top, bottom);
    }
    loop {
        let span = spans_at(span_index(id.x, slot));
        shade_span(column_ray, span, max(top, span.top), min(bottom, span.bottom) - 1);
        slot = next_span(id.x, slot + 1u, end, top, bottom);
        if slot >= end {
            break;
        }
    }
}

// Starts `nearest` with the depths of the column's `count` opaque spans. They are worked out again, as this pass
// writes the picture's depths and so cannot read them.
fn find_opaque_depths(column_ray: ColumnRay, count: u32, top: i32, bottom: i32) {
    var slot = 0u;
    loop {
        let span = spans_at(span_index(column_ray.x, slot));
        for (var y = max(top, span.top); y < min(bottom, span.bottom); y++) {
            nearest[y - top] = hit(column_ray, span, y).t;
        }
        slot++;
        if slot >= count {
            break;
        }
    }
}

// The first span of this pipeline's kind, from `start` on, that reaches into the band. A loop of its
// own keeps neighbouring threads in step, though their spans have different slots.
fn next_span(x: u32, start: u32, end: u32, top: i32, bottom: i32) -> u32 {
    var slot = start;
    loop {
        let span = spans_at(span_index(x, slot));
        let kind = select(select(min(span.kind, PANEL), WALL, span.kind == CEILING), SKY, span.kind == FOG);
        if slot >= end || (kind == KIND && span.top < bottom && span.bottom > top) {
            break;
        }
        slot++;
    }
    return slot;
}

// Shades the rows of a span from `first` to `last`. Each turn of the loop takes one light sample, and shades
// the rows up to it by interpolating from the sample before.
fn shade_span(column_ray: ColumnRay, span: Span, first: i32, last: i32) {
    var reaching = 0u;
    if has(HAS_LAMPS) {
        reaching = reaching_lights(column_ray, span, first, last);
    }
    let material = materials_at(span.material);
    let varies = KIND != SKY
        && (reaching != 0u || sun_count() > 0u || (KIND == FLOOR && view.wetness > 0.0));
    var before: LightSample;
    var before_row = max(first - 1, span.top) - 1;
    var started = false;
    var y = first;
    loop {
        let middle = hit(column_ray, span, clamp((y & -BLOCK) + 4, span.top, span.bottom - 1)).t;
        // `stride` is the length of floor, in units, that one row covers.
        let stride = select(middle * middle, 0.0, KIND == SKY) * abs(span.normal.z)
            / (max(abs(span.plane), EPSILON) * view.focal);
        var source = Sampler(view.panorama, vec2f(1.0));
        if KIND != SKY {
            source = pick_sampler(column_ray.ray, span, material, middle);
        }
        let dense = span.kind == BALL || (varies && stride * f32(BLOCK) > MAX_SAMPLE_SPACING);
        let sample_row = select(before_row + 1, min(y | (BLOCK - 1), last), started && !dense);
        let sample = illuminate(column_ray, span, reaching, sample_row);
        let step = 1.0 / f32(sample_row - before_row);
        if y <= sample_row {
            loop {
                let lit = interpolate(before, sample, f32(y - before_row) * step);
                if KIND == SKY {
                    shade_backdrop(column_ray, span, source, lit, y);
                } else {
                    shade_surface(column_ray, span, material, source, stride, lit, y);
                }
                y++;
                if y > sample_row {
                    break;
                }
            }
        }
        before = sample;
        before_row = sample_row;
        started = true;
        if y > last {
            break;
        }
    }
}

// Shades a pixel of sky or fog, which is in-scattered light and, if the map has one, the panorama.
fn shade_backdrop(column_ray: ColumnRay, span: Span, source: Sampler, lit: LightSample, y: i32) {
    let surface = hit(column_ray, span, y);
    var color = vec4f(lit.in_scatter, 0.0);
    if has(HAS_PANORAMA) {
        // The horizon lies near the panorama's bottom edge. Above its top edge, the sky is its mean colour.
        let u = bearing_of(column_ray.ray) * (-PANORAMA_REPEATS / TAU);
        let v = PANORAMA_HORIZON - PANORAMA_PER_SLOPE * surface.ray.z;
        let texel = sample_texture(source, PANEL, vec2f(u, v));
        let picture = mix(view.sky_mean, texel.color.rgb, saturate(v * PANORAMA_FADE + 0.5));
        color += vec4f(picture * picture * lit.transmittance, 0.0);
    }
    write_pixel(pixel_index(column_ray.x, y), color, surface.t);
}

// Shades a pixel of a textured surface.
fn shade_surface(
    column_ray: ColumnRay,
    span: Span,
    material: Material,
    source: Sampler,
    stride: f32,
    lit: LightSample,
    y: i32,
) {
    let surface = hit(column_ray, span, y);
    let index = pixel_index(column_ray.x, y);
    let texel = sample_texture(source, span.kind, texture_coordinates(span, material, surface));
    let pixel = surface_color(column_ray, span, material, stride, lit, surface, texel, y);
    var shows = true;
    if KIND == PANEL {
        let solid = material.cutout == 0u || texel.color.a > ALPHA_CUTOFF;
        let behind = nearest[y & (BAND - 1)];
        shows = surface.t * OVERLAY_DEPTH_BIAS < behind && solid;
        nearest[y & (BAND - 1)] = select(behind, surface.t, shows);
    }
    if shows {
        write_pixel(index, pixel.color, surface.t);
    }
    if has(HAS_SHINE) && KIND == FLOOR {
        set_pixels(in_plane(BLUR_ROWS, index), pixel.rows);
    }
}
