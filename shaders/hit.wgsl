// Where the ray of one of a column's rows meets a span's surface.

// A ray, the depth at which it meets a span, and the surface's normal there.
struct Hit {
    ray: vec3f,
    t: f32,
    normal: vec3f,
}

// The column that a thread shades, with its ray and what traversal found along it.
struct ColumnRay {
    x: u32,
    ray: vec2f,
    haze: vec4f,
    lights: u32,
    floor_top: i32,
}

// How far a row's ray rises for each unit of depth.
fn slope(y: i32) -> f32 {
    return (view.horizon - 0.5 - f32(y)) * view.inverse_focal;
}

// Intersects a span with the ray of a row, keeping the depth within the span's range.
fn hit(column_ray: ColumnRay, span: Span, y: i32) -> Hit {
    let ray = vec3f(column_ray.ray, slope(y));
    if KIND == SKY {
        return Hit(ray, FAR, vec3f(0.0));
    }
    if KIND != PANEL || span.kind != BALL {
        return Hit(
            ray,
            clamp(span.plane / min(dot(span.normal, ray), -PARALLEL_EPSILON), span.near, span.far),
            span.normal,
        );
    }
    let middle = dot(ray, span.normal) / dot(ray, ray);
    let miss = ray * middle - span.normal;
    let half = sqrt(max(span.plane * span.plane - dot(miss, miss), 0.0) / dot(ray, ray));
    let side = select(1.0, -1.0, dot(span.normal, span.normal) < span.plane * span.plane);
    let t = max(middle - side * half, span.near);
    return Hit(ray, t, (ray * t - span.normal) * (side / span.plane));
}
