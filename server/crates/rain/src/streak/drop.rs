//! The shape of an oscillating drop at one instant, and the paths of light through it.
//!
//! Lengths are in resting radii and z is up. In the direction (theta, phi) the surface lies at
//! 1 + A20 sin(w2 t) P20(cos theta) + A31 sin(w3 t) cos(phi - phi0) P31(cos theta).

use glam::{Vec2, Vec3, Vec3Swizzles};

/// The resting radius in metres.
const RADIUS: f32 = 1.6e-3;
/// Water's surface tension in N/m.
const SURFACE_TENSION: f32 = 0.0728;
/// Water's density in kg/m^3.
const DENSITY: f32 = 1000.0;
/// Water's refractive index.
const REFRACTIVE_INDEX: f32 = 1.333;

/// The largest magnitude of the unnormalised P31.
const P31_PEAK: f32 = 2.07;

/// A path ends after it has hit the surface this many times from inside.
const MAX_BOUNCES: usize = 8;
/// A path also ends once it carries less than this share of the ray's light.
const MIN_SHARE: f32 = 2e-3;

/// How near the surface a point must be to count as on it.
const TOLERANCE: f32 = 2e-4;

/// The shortest step when marching towards the surface. It is short enough to miss only the thinnest grazes.
const MIN_MARCH_STEP: f32 = 0.08;

pub(super) struct Drop {
    /// The present amplitude of the oblate-prolate mode.
    oblate: f32,
    /// The present amplitude of the transverse mode, along its axis.
    transverse: Vec2,
    /// The radius of a bounding sphere.
    pub bound: f32,
}

impl Drop {
    /// The drop of an oscillation set, `time` seconds into the exposure.
    pub fn new(set: usize, time: f32) -> Self {
        let (a20, a31, quarter_turns) = match set {
            0 => (0.0, 0.0, 0),
            1 => (0.2, 0.0, 0),
            2..=5 => (0.1, 0.1, set - 2),
            _ => (0.2, 0.1, set - 6),
        };
        // Rayleigh's frequency of the nth mode, in radians a second.
        let frequency =
            |n: f32| (n * (n - 1.0) * (n + 2.0) * SURFACE_TENSION / (DENSITY * RADIUS.powi(3))).sqrt();
        let oblate: f32 = a20 * (frequency(2.0) * time).sin();
        let axis = [Vec2::X, Vec2::Y, Vec2::NEG_X, Vec2::NEG_Y][quarter_turns];
        let transverse = axis * a31 * (frequency(3.0) * time).sin();
        Self { oblate, transverse, bound: 1.001 + oblate.max(-0.5 * oblate) + P31_PEAK * transverse.length() }
    }

    /// Traces a ray, given its direction and `through`, its nearest point to the centre. It calls `leave`
    /// with the direction and the share of each part that leaves the drop. Light that hits the drop again is
    /// not followed.
    pub fn scatter(&self, through: Vec3, mut direction: Vec3, mut leave: impl FnMut(Vec3, f32)) {
        let Some(mut at) = self.enter(through, direction) else { return };
        let normal = self.normal(at);
        let (reflectance, Some(refracted)) = fresnel(direction, normal, REFRACTIVE_INDEX.recip()) else {
            return;
        };
        leave(direction.reflect(normal), reflectance);
        direction = refracted;
        let mut share = 1.0 - reflectance;
        for _ in 0..MAX_BOUNCES {
            at = self.exit(at, direction);
            let normal = -self.normal(at);
            let (reflectance, refracted) = fresnel(direction, normal, REFRACTIVE_INDEX);
            if let Some(refracted) = refracted {
                leave(refracted, share * (1.0 - reflectance));
            }
            share *= reflectance;
            if share < MIN_SHARE {
                break;
            }
            direction = direction.reflect(normal);
        }
    }

    /// How far outside the surface a point is, along its radius.
    fn radial_distance(&self, p: Vec3) -> f32 {
        let length = p.length().max(1e-6);
        let d = p * length.recip();
        let z2 = d.z * d.z;
        length - 1.0 - self.oblate * (1.5 * z2 - 0.5) - self.transverse.dot(d.xy()) * (7.5 * z2 - 1.5)
    }

    /// The outward normal: the gradient of `radial_distance`.
    fn normal(&self, p: Vec3) -> Vec3 {
        let inverse = p.length_recip();
        let d = p * inverse;
        let rise = d.z * (3.0 * self.oblate + 15.0 * self.transverse.dot(d.xy()));
        let slope = (self.transverse * (7.5 * d.z * d.z - 1.5)).extend(rise);
        (d - (slope - d * slope.dot(d)) * inverse).normalize()
    }

    /// The first point of the surface along a ray from outside.
    fn enter(&self, through: Vec3, direction: Vec3) -> Option<Vec3> {
        let squared = self.bound * self.bound - through.length_squared();
        if squared <= 0.0 {
            return None;
        }
        let end = squared.sqrt();
        let radial_distance = |t: f32| self.radial_distance(through + direction * t);
        let mut outside = (-end, radial_distance(-end));
        while outside.0 < end {
            let t = outside.0 + outside.1.max(MIN_MARCH_STEP);
            let next = (t, radial_distance(t));
            if next.1 < 0.0 {
                return Some(through + direction * root(radial_distance, next, outside));
            }
            outside = next;
        }
        None
    }

    /// The next point of the surface along a ray that starts on it and heads inwards.
    fn exit(&self, from: Vec3, direction: Vec3) -> Vec3 {
        const FIRST_STEP: f32 = 0.02;
        // Dividing by t removes the root at the start, and leaves a nearly straight function.
        let radial_distance = |t: f32| self.radial_distance(from + direction * t) / t;
        let inside = (FIRST_STEP, radial_distance(FIRST_STEP));
        if inside.1 >= 0.0 {
            return from + direction * FIRST_STEP;
        }
        let along = from.dot(direction);
        let far = -along + (along * along + self.bound * self.bound - from.length_squared()).max(0.0).sqrt();
        from + direction * root(radial_distance, inside, (far, radial_distance(far)))
    }
}

/// A zero of `f` between a negative and a positive sample, by secant steps kept inside the bracket.
fn root(f: impl Fn(f32) -> f32, below: (f32, f32), above: (f32, f32)) -> f32 {
    let (mut low, mut high) = (below.0, above.0);
    let (mut older, mut newer) = (below, above);
    for _ in 0..16 {
        let secant = newer.0 - newer.1 * (newer.0 - older.0) / (newer.1 - older.1);
        let t = if (secant - low) * (secant - high) <= 0.0 { secant } else { 0.5 * (low + high) };
        (older, newer) = (newer, (t, f(t)));
        if newer.1.abs() < TOLERANCE {
            break;
        }
        if newer.1 < 0.0 { low = t } else { high = t }
    }
    newer.0
}

/// The reflectance for unpolarised light, and the refracted direction unless reflection is total.
/// `normal` faces the ray; `ratio` is the index it comes from over the index it meets.
fn fresnel(direction: Vec3, normal: Vec3, ratio: f32) -> (f32, Option<Vec3>) {
    let incident = (-direction.dot(normal)).max(0.0);
    let squared = 1.0 - ratio * ratio * (1.0 - incident * incident);
    if squared <= 0.0 {
        return (1.0, None);
    }
    let transmitted = squared.sqrt();
    let s = (ratio * incident - transmitted) / (ratio * incident + transmitted);
    let p = (incident - ratio * transmitted) / (incident + ratio * transmitted);
    (0.5 * (s * s + p * p), Some(direction * ratio + normal * (ratio * incident - transmitted)))
}
