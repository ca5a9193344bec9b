//! Where the rays of a column's rows meet a span's surface.

use glam::Vec2;

use super::simd::*;
use crate::layout::{BALL, PARALLEL_EPSILON, Span, View, WALL};
use crate::tuning::SKY_DISTANCE;

/// Eight rays, and the depths at which they meet a span.
pub struct Hit<S: Simd> {
    pub ray: V3<S>,
    pub t: F<S>,
}

/// How far a row's ray rises for each unit of depth.
#[inline(always)]
pub fn slope<S: Simd>(view: &View, rows: F<S>) -> F<S> {
    ((view.horizon - 0.5) - rows) * view.inverse_focal
}

/// Intersects a span with the ray of a row, keeping the depth within the span's range.
#[inline(always)]
pub fn hit<S: Simd>(s: S, view: &View, horizontal: Vec2, span: &Span, rows: F<S>) -> Hit<S> {
    let ray = V3 { x: splat(s, horizontal.x), y: splat(s, horizontal.y), z: slope(view, rows) };

    if span.kind != BALL {
        let facing = ray.z.mul_add(span.normal.z, span.normal.truncate().dot(horizontal));
        return Hit { ray, t: (span.plane / facing.min(-PARALLEL_EPSILON)).max(span.near).min(span.far) };
    }
    let center = V3::splat(s, span.normal);
    let radius = span.plane;
    let inverse = 1.0 / ray.dot(ray);
    let middle = ray.dot(center) * inverse;
    let miss = ray * middle - center;
    let half = ((radius * radius - miss.dot(miss)).max(0.0) * inverse).sqrt();
    Hit { ray, t: half.mul_add(-ball_side(span), middle).max(span.near) }
}

/// 1 where a ball is seen from outside, and -1 from inside.
#[inline(always)]
pub fn ball_side(span: &Span) -> f32 {
    if span.normal.length_squared() < span.plane * span.plane { -1.0 } else { 1.0 }
}

/// The points that eight rows of a span show. The rows start at `first`, lie `step` apart, and are clamped to
/// the span.
#[inline(always)]
pub fn points<S: Simd>(s: S, view: &View, ray: Vec2, span: &Span, first: i32, step: i32) -> V3<S> {
    let rows = lanes(s).mul_add(step as f32, first as f32).max(span.top as f32).min((span.bottom - 1) as f32);
    let Hit { ray, t } = hit(s, view, ray, span, rows);
    ray * if span.kind < WALL { SKY_DISTANCE / ray.dot(ray).sqrt() } else { t }
}
