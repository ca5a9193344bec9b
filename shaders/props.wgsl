// Intersects props with a column's vertical plane, and adds the results to the column as overlay spans.

// Whether a candidate may cover this column. Each prop is two candidates: its side, and then its cap, which
// only a post has.
fn may_cover(candidate: u32) -> bool {
    let prop = props_at(candidate / 2u);
    let exists = candidate < 2u * view.prop_count && (candidate % 2u == 0u || prop.shape == POST);
    return exists && traversal.x >= prop.first_column && traversal.x < prop.end_column;
}

// The next candidate to test, from `start` on. A lone lane skips those that cannot cover its column. Several
// lanes skip none, because the whole workgroup has to take the same number of turns.
fn next_candidate(start: u32) -> u32 {
    var candidate = start;
    if COLUMN_LANES == 1u {
        loop {
            if may_cover(candidate) || candidate >= 2u * view.prop_count {
                break;
            }
            candidate = (candidate | 1u) + 1u;
        }
    }
    return candidate;
}

// Adds the spans of the props in this column, nearest first, except those that walls hide completely.
fn add_props() {
    var first = next_candidate(0u);
    while first < 2u * view.prop_count {
        let candidate = first + lane.number;
        var span: Span;
        var behind = 0.0;
        if lane.inside && may_cover(candidate) {
            span = prop_span(props_at(candidate / 2u), candidate % 2u == 1u);
            for (var bin = depth_bin(span.top); bin <= depth_bin(span.bottom - 1); bin++) {
                behind = max(behind, farthest[bin]);
            }
        }
        let shows = span.top < span.bottom && behind * PROP_CULL_MARGIN > span.near;
        let places = traversal.overlays + count_lanes(shows);
        if shows && places.x < MAX_OVERLAYS {
            set_spans(span_index(traversal.x, MAX_OPAQUE + places.x), span);
        }
        traversal.overlays = min(places.y, MAX_OVERLAYS);
        first = next_candidate(first + COLUMN_LANES);
    }
}

// A prop's span in this column, which has no rows if the ray misses it.
fn prop_span(prop: Prop, cap: bool) -> Span {
    var span = blank_span(PROP, 0.0, 0.0);
    span.material = prop.material;
    span.light = prop.light;
    span.tint = prop.tint;
    span.fade = 1.0;
    span.foot = -FAR;
    switch prop.shape {
        case SPHERE: { span = sphere(prop, span); }
        case POST: { span = post(prop, span, cap); }
        case RECTANGLE: { span = rectangle(prop, span); }
        default: { span = sprite(prop, span); }
    }
    return span;
}

// The depth of a circle's centre along the ray, and half the depth that the ray spends inside it, or 0.
fn chord(ray: vec2f, center: vec2f, radius: f32) -> vec2f {
    let length_squared = dot(ray, ray);
    let aside = perp_dot(ray, center);
    return vec2f(dot(ray, center), sqrt(max(radius * radius * length_squared - aside * aside, 0.0)))
        / length_squared;
}

fn sphere(prop: Prop, empty: Span) -> Span {
    let cut = chord(traversal.ray, prop.origin.xy, prop.right.x);
    // The column's plane cuts the sphere in a circle, whose tangents from the eye bound the rows.
    let scale = length(traversal.ray);
    let center = vec2f(cut.x * scale, prop.origin.z);
    let radius = cut.y * scale;
    let outside = dot(center, center) - radius * radius;
    let along = center * sqrt(max(outside, 0.0));
    let upper = along + perp(center) * radius;
    let lower = along - perp(center) * radius;
    if cut.y <= 0.0 || (outside > 0.0 && upper.x <= 0.0 && lower.x <= 0.0) {
        return empty;
    }
    var span = empty;
    span.kind = BALL;
    span.normal = prop.origin;
    span.plane = prop.right.x;
    span.top = select(
        0,
        row(upper.y, max(upper.x / scale, PARALLEL_EPSILON)),
        outside > 0.0 && upper.x > 0.0,
    );
    span.bottom = select(
        i32(view.height),
        row(lower.y, max(lower.x / scale, PARALLEL_EPSILON)),
        outside > 0.0 && lower.x > 0.0,
    );
    span.near = max(cut.x - cut.y, NEAR);
    span.far = max(cut.x + cut.y, NEAR);
    return span;
}

// A post's side or, if `cap` is set and the eye is above or below the post, the cap that faces the eye.
fn post(prop: Prop, empty: Span, cap: bool) -> Span {
    let cut = chord(traversal.ray, prop.origin.xy, prop.right.x);
    let head = prop.origin.z + prop.right.z;
    var span = empty;
    span.near = max(cut.x - cut.y, NEAR);
    span.far = cut.x + cut.y;
    if cut.y <= 0.0 || span.far <= NEAR {
        return empty;
    }
    if !cap && span.near > NEAR {
        let normal = (traversal.ray * span.near - prop.origin.xy) / prop.right.x;
        span.normal = vec3f(normal, 0.0);
        span.du = vec3f(-perp(normal) / (TAU * prop.right.x), 0.0);
        span.u0 = 0.5 - bearing_of(normal) / TAU - span.near * dot(span.du.xy, traversal.ray);
        return upright(prop, span);
    }
    if cap && (head < 0.0 || prop.origin.z > 0.0) {
        let rise = select(prop.origin.z, head, head < 0.0);
        let rows = vec2i(row(rise, span.near), row(rise, span.far));
        span.normal = vec3f(0.0, 0.0, -sign(rise));
        span.plane = -abs(rise);
        span.u0 = 0.5;
        span.v0 = f32(rise > 0.0);
        span.top = min(rows.x, rows.y);
        span.bottom = max(rows.x, rows.y);
    }
    return span;
}

// A sprite is upright and parallel to the screen.
fn sprite(prop: Prop, empty: Span) -> Span {
    var span = empty;
    span.near = dot(prop.origin.xy, view.forward);
    span.normal = vec3f(-view.forward, 0.0);
    span.du = vec3f(perp(view.forward) / (2.0 * prop.right.x), 0.0);
    span.u0 = 0.5 - dot(span.du.xy, prop.origin.xy);
    let u = span.u0 + span.near * dot(span.du.xy, traversal.ray);
    if span.near <= NEAR || u < 0.0 || u > 1.0 {
        return empty;
    }
    return upright(prop, span);
}

// Completes a span that stands at one depth over the prop's whole height.
fn upright(prop: Prop, begun: Span) -> Span {
    let head = prop.origin.z + prop.right.z;
    var span = begun;
    span.plane = span.near * dot(span.normal.xy, traversal.ray);
    span.dv = vec3f(0.0, 0.0, -1.0 / prop.right.z);
    span.v0 = head / prop.right.z;
    span.top = row(head, span.near);
    span.bottom = row(prop.origin.z, span.near);
    span.far = span.near;
    return span;
}

// If the edge from `p` to `q` crosses the column's plane, stores the crossing's depth and height in `ends`.
// The direction in which it crosses picks xy or zw.
fn cross_edge(p: vec3f, q: vec3f, ends: vec4f) -> vec4f {
    let start = perp_dot(traversal.ray, p.xy);
    let end = perp_dot(traversal.ray, q.xy);
    if (start > 0.0) == (end > 0.0) {
        return ends;
    }
    let at = p + (q - p) * (start / (start - end));
    let point = vec2f(dot(traversal.ray, at.xy) / dot(traversal.ray, traversal.ray), at.z);
    return select(vec4f(point, ends.zw), vec4f(ends.xy, point), start > 0.0);
}

fn rectangle(prop: Prop, empty: Span) -> Span {
    let a = prop.origin;
    let b = a + prop.right;
    let c = b + prop.down;
    let d = a + prop.down;
    let ends = cross_edge(d, a, cross_edge(c, d, cross_edge(b, c, cross_edge(a, b, vec4f(-1.0)))));
    var near = select(ends.zw, ends.xy, ends.x < ends.z);
    let far = select(ends.xy, ends.zw, ends.x < ends.z);
    if far.x <= NEAR {
        return empty;
    }
    if near.x < NEAR {
        near = vec2f(NEAR, near.y + (far.y - near.y) * (NEAR - near.x) / (far.x - near.x));
    }
    let normal = normalize_or_zero(cross(prop.right, prop.down));
    let rows = vec2i(row(near.y, near.x), row(far.y, far.x));
    var span = empty;
    span.normal = select(normal, -normal, dot(normal, a) > 0.0);
    span.plane = dot(span.normal, a);
    span.du = prop.right / dot(prop.right, prop.right);
    span.u0 = -dot(span.du, a);
    span.dv = prop.down / dot(prop.down, prop.down);
    span.v0 = -dot(span.dv, a);
    span.top = min(rows.x, rows.y);
    span.bottom = max(rows.x, rows.y);
    span.near = near.x;
    span.far = far.x;
    return span;
}
