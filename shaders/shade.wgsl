// Passes 2 and 3: spans to colour and depth, a block of rows a thread. Overlays are depth-tested.

// A pipeline is compiled without what its frames do not need.
override OVERLAYS: bool = false;
override LIT: bool = true;
override SHINY: bool = true;

// A span's material, as one block reads it.
struct Finish {
    source: Sampler,
    repeats: vec2f,
    glow: f32,
    gloss: f32,
    cutout: bool,
    // The units of floor that a row covers.
    stride: f32,
}

@compute @workgroup_size(32)
fn shade(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= view.width {
        return;
    }
    let sight = Sight(id.x, column_ray(id.x), pick_haze(id.x));
    let top = i32(id.y) * BLOCK;
    let end = select(columns[id.x].opaque, MAX_OPAQUE + columns[id.x].overlays, OVERLAYS);
    var slot = next_span(id.x, select(0u, MAX_OPAQUE, OVERLAYS), end, top);
    while slot < end {
        shade_block(sight, spans[span_index(id.x, slot)], top);
        slot = next_span(id.x, slot + 1u, end, top);
    }
}

// The first span from `start` on that reaches into a block. A loop of its own keeps neighbouring
// threads in step, though their spans have different slots.
fn next_span(x: u32, start: u32, end: u32, top: i32) -> u32 {
    var slot = start;
    while slot < end && (spans[span_index(x, slot)].top >= top + BLOCK || spans[span_index(x, slot)].bottom <= top) {
        slot++;
    }
    return slot;
}

fn pick_finish(sight: Sight, span: Span, middle: f32) -> Finish {
    if span.kind < WALL {
        let material = &materials[select(view.sky_material, 0u, view.sky_material == NONE)];
        return Finish(Sampler((*material).levels[0], vec2f(1.0)), vec2f(1.0), 0.0, 0.0, false, 0.0);
    }
    let material = &materials[span.material];
    let repeats = select((*material).scale, vec2f(1.0), span.kind >= PROP);
    let stride = middle * middle * abs(span.normal.z) / (max(abs(span.plane), 1e-9) * view.focal);
    let source = pick_sampler(sight.ray, span, repeats, middle);
    return Finish(source, repeats, (*material).glow, (*material).gloss, (*material).cutout != 0u, stride);
}

fn shade_block(sight: Sight, span: Span, top: i32) {
    let first = max(top, span.top);
    let last_knot = min(top + BLOCK, span.bottom - 1);
    let end = min(top + BLOCK, span.bottom);
    let finish = pick_finish(sight, span, hit(sight, span, clamp(top + 4, span.top, span.bottom - 1)).t);
    let varies = span.lights != 0u || view.sun_count > 0u || (span.kind == FLOOR && view.wetness > 0.0);
    let dense = span.kind == BALL || (varies && finish.stride * f32(BLOCK) > KNOT_STRIDE);
    // Dense: a knot at each row. Otherwise one at the first row, and all rows after the second knot.
    var before: Knot;
    for (var i = 0; i < select(2, end - first, dense); i++) {
        let knot = illuminate(sight, span, select(select(first, last_knot, i == 1), first + i, dense));
        let stop = select(select(first, end, i == 1), first + i + 1, dense);
        for (var y = select(first, first + i, dense); y < stop; y++) {
            let share = select(f32(y - first) / f32(max(last_knot - first, 1)), 1.0, dense);
            paint(sight, span, finish, blend_knots(before, knot, share), y);
        }
        before = knot;
    }
}

fn blend_knots(a: Knot, b: Knot, share: f32) -> Knot {
    let rest = mix(vec4f(a.clear, a.wet, a.puddle, a.fresnel), vec4f(b.clear, b.wet, b.puddle, b.fresnel), share);
    let diffuse = mix(a.diffuse, b.diffuse, share);
    let specular = mix(a.specular, b.specular, share);
    return Knot(diffuse, specular, mix(a.veil, b.veil, share), rest.x, mix(a.bend, b.bend, share), rest.y, rest.z, rest.w);
}

fn texture_place(sight: Sight, span: Span, finish: Finish, met: Hit) -> vec2f {
    if OVERLAYS && span.kind == BALL {
        let outward = (met.ray * met.t - span.normal) / span.plane;
        return vec2f(0.5 - bearing_of(outward.xy) / TAU, arccos(outward.z) / PI);
    }
    if !OVERLAYS && span.kind < WALL {
        // A panorama has the horizon near its foot.
        return vec2f(bearing_of(sight.ray) * (-4.0 / TAU), 0.78 - 1.25 * met.ray.z);
    }
    return (vec2f(span.u0, span.v0) + met.t * vec2f(dot(span.du, met.ray), dot(span.dv, met.ray))) * finish.repeats;
}

fn paint(sight: Sight, span: Span, finish: Finish, lit: Knot, y: i32) {
    let met = hit(sight, span, y);
    let index = pixel_index(sight.x, y);
    let uv = texture_place(sight, span, finish, met);
    let texel = sample(finish.source, select(span.kind, PANEL, span.kind < WALL), uv);
    // The margin lets a sign that lies flush with a wall show.
    if OVERLAYS && (met.t * 0.9998 >= bitcast<f32>(pixels[index].w) || (finish.cutout && texel.color.a < 0.5)) {
        return;
    }
    var color = lit.veil;
    if !OVERLAYS && span.kind < WALL {
        // Above a panorama's top edge the sky is its mean colour.
        let picture = mix(view.sky_mean, texel.color.rgb, saturate(uv.y * 6.0 + 0.5));
        color += picture * picture * select(lit.clear, 0.0, view.sky_material == NONE);
    } else {
        color += surface_color(sight, span, finish, lit, met, texel, index);
    }
    pixels[index] = vec4u(to_fixed(color), bitcast<u32>(met.t));
}

fn surface_color(sight: Sight, span: Span, finish: Finish, lit: Knot, met: Hit, texel: Texel, index: u32) -> vec3f {
    let tinted = texel.color.rgb * select(vec3f(1.0), unpack4x8unorm(span.tint).rgb, OVERLAYS);
    let albedo = tinted * tinted;
    var detail = vec4f(0.5, 0.5, 1.0, select(0.5, 1.0, finish.cutout));
    if finish.source.level.detail != NONE {
        detail = unpack4x8unorm(texels[finish.source.level.detail + texel.nearest]);
    }
    let tilt = detail.xy * 2.0 - 1.0;
    let bump = max(1.0 + dot(tilt, lit.bend), 0.12);
    let glow = albedo * (select(texel.color.a, detail.w, finish.cutout) * lit.clear * finish.glow);
    if !SHINY {
        return glow + albedo * lit.diffuse * bump;
    }
    let gloss = detail.z * finish.gloss;
    let relief = select(detail.w, 0.5, finish.cutout);
    // Highlights catch the raised, lit side of the relief.
    var shine = max(gloss, lit.wet * (0.2 + 0.9 * relief)) * min(bump * bump, 2.5);
    var diffuse = bump * (1.0 - SOAKED_DARKENING * lit.wet);
    if OVERLAYS {
        mirrors[index] = 0u;
    } else if span.kind == FLOOR {
        let water = saturate(lit.puddle * 14.0 + 0.8 - 1.6 * relief);
        let wave = ripples(met.ray.xy * met.t) * ripple_contrast(finish.stride) * water;
        shine = mix(shine, max(0.45 + 1.2 * wave, 0.0), water);
        diffuse = mix(diffuse, (1.0 + 0.45 * wave) * (1.0 - SOAKED_DARKENING - PUDDLE_DARKENING), water);
        let film = max(gloss, lit.wet * (0.6 + 0.8 * relief)) * FILM_MIRROR;
        let weight = lit.fresnel * mix(film, 1.0 + 0.5 * wave, water);
        diffuse *= max(1.0 - weight, 0.0);
        mirrors[index] = pack_mirror(weight, dot(tilt, view.forward) * (1.0 - water) + 0.3 * wave, 1.0 - water);
    }
    return glow + albedo * lit.diffuse * diffuse + lit.specular * shine;
}
