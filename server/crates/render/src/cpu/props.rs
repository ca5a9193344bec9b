//! Intersects props with a column's vertical plane, and adds the results to the column as overlay spans.

use std::f32::consts::TAU;

use glam::{Vec2, Vec3};

use crate::layout::*;
use crate::trace::Column;

/// Adds the spans of the props that cover column `x`.
#[inline(always)]
pub fn add_props(view: &View, props: &[Prop], x: u32, column: &mut Column) {
    for prop in props.iter().filter(|prop| (prop.first_column..prop.end_column).contains(&x)) {
        add_prop(view, prop, column);
    }
}

/// Adds the spans of one prop, except those that walls hide completely.
fn add_prop(view: &View, prop: &Prop, column: &mut Column) {
    let material = prop.material;
    let light = prop.light;
    let tint = prop.tint;
    let blank = Span { kind: PROP, material, light, tint, fade: 1.0, foot: -FAR, ..Span::default() };
    let ray = column.ray;
    let spans = match prop.shape {
        SPHERE => [sphere(view, prop, ray, blank), None],
        POST => post(view, prop, ray, blank),
        RECTANGLE => [rectangle(view, prop, ray, blank), None],
        _ => [sprite(view, prop, ray, blank), None],
    };
    for span in spans.iter().flatten().filter(|span| span.top < span.bottom) {
        let behind = |other: &Span| {
            other.top < span.bottom && other.bottom > span.top && other.far * PROP_CULL_MARGIN > span.near
        };
        if column.overlays.len() < MAX_OVERLAYS as usize && column.opaque.iter().any(behind) {
            column.overlays.push(*span);
        }
    }
}

/// The depth of a circle's centre along the ray, and half the depth that the ray spends inside it.
fn chord(center: Vec2, radius: f32, ray: Vec2) -> Option<(f32, f32)> {
    let length_squared = ray.length_squared();
    let aside = ray.perp_dot(center);
    let inside = radius * radius * length_squared - aside * aside;
    (inside > 0.0).then(|| (ray.dot(center) / length_squared, inside.sqrt() / length_squared))
}

fn sphere(view: &View, prop: &Prop, ray: Vec2, blank: Span) -> Option<Span> {
    let (middle, half) = chord(prop.origin.truncate(), prop.right.x, ray)?;
    // The column's plane cuts the sphere in a circle, whose tangents from the eye bound the rows.
    let length = ray.length();
    let center = Vec2::new(middle * length, prop.origin.z);
    let radius = half * length;
    let outside = center.length_squared() - radius * radius;
    let (mut top, mut bottom) = (0, view.height as i32);
    if outside > 0.0 {
        let (along, across) = (center * outside.sqrt(), center.perp() * radius);
        let (upper, lower) = (along + across, along - across);
        if upper.x <= 0.0 && lower.x <= 0.0 {
            return None;
        }
        top = if upper.x > 0.0 { view.row(upper.y, upper.x / length) } else { top };
        bottom = if lower.x > 0.0 { view.row(lower.y, lower.x / length) } else { bottom };
    }
    let (near, far) = ((middle - half).max(NEAR), (middle + half).max(NEAR));
    Some(Span { kind: BALL, normal: prop.origin, plane: prop.right.x, top, bottom, near, far, ..blank })
}

/// A post's side and, if the eye is above or below the post, the cap that faces the eye.
fn post(view: &View, prop: &Prop, ray: Vec2, blank: Span) -> [Option<Span>; 2] {
    let center = prop.origin.truncate();
    let radius = prop.right.x;
    let height = prop.right.z;
    let Some((middle, half)) = chord(center, radius, ray).filter(|(middle, half)| middle + half > NEAR)
    else {
        return [None; 2];
    };
    let near = (middle - half).max(NEAR);
    let far = middle + half;
    let foot = prop.origin.z;
    let head = prop.origin.z + height;
    let side = (near > NEAR).then(|| {
        let normal = (ray * near - center) / radius;
        let du = -normal.perp() / (TAU * radius);
        let u0 = 0.5 - normal.y.atan2(normal.x) / TAU - near * du.dot(ray);
        upright(view, prop, ray, Span { normal: normal.extend(0.0), du: du.extend(0.0), u0, near, ..blank })
    });
    let cap = (head < 0.0 || foot > 0.0).then(|| {
        let (rise, normal, v0) = if head < 0.0 { (head, Vec3::Z, 0.0) } else { (foot, Vec3::NEG_Z, 1.0) };
        let (a, b) = (view.row(rise, near), view.row(rise, far));
        Span { normal, plane: -rise.abs(), u0: 0.5, v0, top: a.min(b), bottom: a.max(b), near, far, ..blank }
    });
    [side, cap]
}

/// A sprite is upright and parallel to the screen.
fn sprite(view: &View, prop: &Prop, ray: Vec2, blank: Span) -> Option<Span> {
    let center = prop.origin.truncate();
    let near = center.dot(view.forward);
    let du = view.right() / (2.0 * prop.right.x);
    let u0 = 0.5 - du.dot(center);
    (near > NEAR && (0.0..=1.0).contains(&(u0 + near * du.dot(ray)))).then(|| {
        upright(
            view,
            prop,
            ray,
            Span { normal: -view.forward.extend(0.0), du: du.extend(0.0), u0, near, ..blank },
        )
    })
}

/// Completes a span that stands at one depth over the prop's whole height.
fn upright(view: &View, prop: &Prop, ray: Vec2, span: Span) -> Span {
    let height = prop.right.z;
    let head = prop.origin.z + prop.right.z;
    Span {
        plane: span.near * span.normal.truncate().dot(ray),
        dv: Vec3::NEG_Z / height,
        v0: head / height,
        top: view.row(head, span.near),
        bottom: view.row(prop.origin.z, span.near),
        far: span.near,
        ..span
    }
}

/// If the edge from `p` to `q` crosses the column's plane, stores the crossing's depth and height in `ends`.
/// The direction in which it crosses picks the entry.
#[inline(always)]
fn cross_edge(ray: Vec2, p: Vec3, q: Vec3, ends: &mut [Option<Vec2>; 2]) {
    let (from, to) = (ray.perp_dot(p.truncate()), ray.perp_dot(q.truncate()));
    if (from > 0.0) != (to > 0.0) {
        let at = p + (q - p) * (from / (from - to));
        ends[usize::from(from > 0.0)] = Some(Vec2::new(ray.dot(at.truncate()) / ray.length_squared(), at.z));
    }
}

fn rectangle(view: &View, prop: &Prop, ray: Vec2, blank: Span) -> Option<Span> {
    let Prop { origin, right, down, .. } = *prop;
    let corners = [origin, origin + right, origin + right + down, origin + down];
    // The outline crosses the column's plane once in each direction, or not at all.
    let mut ends = [None; 2];
    for i in 0..4 {
        cross_edge(ray, corners[i], corners[(i + 1) % 4], &mut ends);
    }
    let (a, b) = (ends[0]?, ends[1]?);
    let (mut near, far) = if a.x < b.x { (a, b) } else { (b, a) };
    if far.x <= NEAR {
        return None;
    }
    if near.x < NEAR {
        near = Vec2::new(NEAR, near.y + (far.y - near.y) * (NEAR - near.x) / (far.x - near.x));
    }
    let normal = right.cross(down).normalize_or_zero();
    let normal = if normal.dot(origin) > 0.0 { -normal } else { normal };
    let du = right / right.length_squared();
    let dv = down / down.length_squared();
    let (first, second) = (view.row(near.y, near.x), view.row(far.y, far.x));
    Some(Span {
        normal,
        plane: normal.dot(origin),
        du,
        u0: -du.dot(origin),
        dv,
        v0: -dv.dot(origin),
        top: first.min(second),
        bottom: first.max(second),
        near: near.x,
        far: far.x,
        ..blank
    })
}
