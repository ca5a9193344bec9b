// The camera's projection: from columns to rays, and from heights to rows.

// The ray through a column's centre, of length 1 along the view axis.
fn ray_direction(x: u32) -> vec2f {
    return view.forward + perp(view.forward) * ((f32(x) + 0.5 - 0.5 * f32(view.width)) / view.focal);
}

// The first row whose centre lies below a point `rise` above the eye at depth `t`.
fn row(rise: f32, t: f32) -> i32 {
    return i32(ceil(clamp(view.horizon - 0.5 - view.focal * rise / t, 0.0, f32(view.height))));
}
