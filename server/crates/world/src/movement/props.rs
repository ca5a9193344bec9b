//! Collisions with solid props. The part of a prop between a body's step height and its head is a barrier. A
//! part below that is a floor, and a part above is a ceiling.

use glam::Vec3;

use super::contact::{Barrier, Contact, HEIGHT_TOLERANCE, Opening};
use crate::bvh::Bounds;
use crate::locate::corners;
use crate::map::{Player, Shape};

/// Adds one prop to the contact of a body whose feet are at `feet`.
pub(super) fn collide(shape: &Shape, feet: Vec3, player: &Player, contact: &mut Contact) {
    let at = feet.truncate();
    let head = feet.z + player.height - HEIGHT_TOLERANCE;
    let knee = (feet.z + player.step + HEIGHT_TOLERANCE).min(head);
    let mut disc = |center: Vec3, radius| {
        contact.add_barrier(
            Barrier { a: center.truncate(), b: center.truncate(), radius },
            at,
            player.radius,
        );
    };
    let clearance = |center: Vec3| (center.truncate().distance(at) - player.radius).max(0.0);
    let mut post = |base: Vec3, radius: f32, height: f32| {
        if base.z < head && base.z + height > knee {
            disc(base, radius);
        }
        (clearance(base) < radius).then_some((base.z, base.z + height))
    };
    // These are the lowest and highest points of the part of the prop that is directly above or below the
    // body.
    let extent = match *shape {
        Shape::Post { base, radius, height } => post(base.into(), radius, height),
        Shape::Sprite { base, size } => post(base.into(), size[0] / 2.0, size[1]),
        Shape::Sphere { center, radius } => {
            let center = Vec3::from(center);
            let half_chord = |off: f32| (off.abs() < radius).then(|| (radius * radius - off * off).sqrt());
            if let Some(widest) = half_chord(center.z.clamp(knee, head) - center.z) {
                disc(center, widest);
            }
            half_chord(clearance(center)).map(|half| (center.z - half, center.z + half))
        }
        Shape::Rectangle { corner, right, down } => {
            let whole = corners(corner, right, down);
            let band = clip(&whole, 2, knee, head);
            for (a, b) in band.iter().zip(band.iter().cycle().skip(1)) {
                contact.add_barrier(
                    Barrier { a: a.truncate(), b: b.truncate(), radius: 0.0 },
                    at,
                    player.radius,
                );
            }
            let Bounds { min, max } = Bounds::around(at, player.radius * std::f32::consts::FRAC_1_SQRT_2);
            let shared = clip(&clip(&whole, 0, min.x, max.x), 1, min.y, max.y);
            shared.iter().map(|p| (p.z, p.z)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
        }
    };
    match extent {
        Some((_, high)) if high <= knee => {
            contact.opening.narrow(Opening { floor: high, ceiling: f32::INFINITY })
        }
        Some((low, _)) if low >= head => {
            contact.opening.narrow(Opening { floor: f32::NEG_INFINITY, ceiling: low })
        }
        _ => {}
    }
}

/// The part of a convex polygon from `min` to `max` along an axis (Sutherland-Hodgman).
fn clip(polygon: &[Vec3], axis: usize, min: f32, max: f32) -> Vec<Vec3> {
    let keep = |polygon: &[Vec3], limit: f32, sign: f32| {
        let mut kept = Vec::new();
        for (&a, &b) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
            let (from, to) = (sign * (a[axis] - limit), sign * (b[axis] - limit));
            kept.extend((from >= 0.0).then_some(a));
            kept.extend(((from >= 0.0) != (to >= 0.0)).then(|| a.lerp(b, from / (from - to))));
        }
        kept
    };
    keep(&keep(polygon, min, 1.0), max, -1.0)
}
