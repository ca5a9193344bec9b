//! Everything about a surface that changes slowly down a column, computed at knots.

use glam::Vec3;

use super::air::{clearness, clouds, halos};
use super::shadow::{cone, falloff, lamp_shadow, on_ground, sun_shadow};
use super::simd::*;
use super::texture::{Axis, Taps, noise};
use super::traverse::Column;
use super::{Context, set_bits};
use crate::layout::{BALL, CEILING, FLOOR, FOG, PANEL, SKY, Span, View, WALL};
use crate::tuning::*;

/// Where each quantity starts in [`Knots`]. Colours take three places and `BEND` two.
pub mod channel {
    /// Light on the surface, and light that it reflects to the eye, after the fog.
    pub const DIFFUSE: usize = 0;
    pub const SPECULAR: usize = 3;
    /// Light added by the air, and the share of the surface's own that it lets through.
    pub const VEIL: usize = 6;
    pub const CLEAR: usize = 9;
    /// How the diffuse light changes as the surface tilts along u and v.
    pub const BEND: usize = 10;
    pub const WET: usize = 12;
    /// The depth of standing water; negative where there is none.
    pub const PUDDLE: usize = 13;
    pub const FRESNEL: usize = 14;
    pub const COUNT: usize = 15;
}

/// The light at eight rows.
pub type Knots = [[f32; 8]; channel::COUNT];

/// Where rays meet a span.
pub struct Hit<S: Simd> {
    pub ray: V3<S>,
    pub t: F<S>,
    pub normal: V3<S>,
}

#[inline(always)]
pub fn slope<S: Simd>(view: &View, rows: F<S>) -> F<S> {
    ((view.horizon - 0.5) - rows) * (1.0 / view.focal)
}

#[inline(always)]
pub fn hit<S: Simd>(s: S, view: &View, column: &Column, span: &Span, rows: F<S>) -> Hit<S> {
    let ray = V3 { x: splat(s, column.ray.x), y: splat(s, column.ray.y), z: slope(view, rows) };
    let normal = V3::splat(s, span.normal);
    if span.kind != BALL {
        let facing = ray.z.mul_add(span.normal.z, span.normal.truncate().dot(column.ray));
        return Hit { ray, t: (span.plane / facing.min(-1e-20)).max(span.near).min(span.far), normal };
    }
    let (center, radius) = (normal, span.plane);
    let inverse = 1.0 / ray.dot(ray);
    let middle = ray.dot(center) * inverse;
    let miss = ray * middle - center;
    let half = ((radius * radius - miss.dot(miss)).max(0.0) * inverse).sqrt();
    let side = if span.normal.length_squared() < radius * radius { -1.0 } else { 1.0 };
    let t = half.mul_add(-side, middle).max(span.near);
    Hit { ray, t, normal: (ray * t - center) * splat(s, side / radius) }
}

/// Not inlined: it is large, and runs once in seven blocks.
#[inline(never)]
pub fn illuminate<S: Simd>(
    s: S,
    cx: &Context,
    column: &Column,
    span: &Span,
    rows: &[f32; 8],
    out: &mut Knots,
) {
    s.vectorize(
        #[inline(always)]
        || {
            let rows = F::load_array_ref(s, rows);
            if span.kind < WALL {
                backdrop(s, cx, column, span, rows, out)
            } else {
                surface(s, cx, column, span, rows, out)
            }
        },
    );
}

#[inline(always)]
fn put<S: Simd>(out: &mut Knots, channel: usize, color: V3<S>) {
    (out[channel], out[channel + 1], out[channel + 2]) =
        (color.x.to_array(), color.y.to_array(), color.z.to_array());
}

#[inline(always)]
fn backdrop<S: Simd>(s: S, cx: &Context, column: &Column, span: &Span, rows: F<S>, out: &mut Knots) {
    let ray = V3 { x: splat(s, column.ray.x), y: splat(s, column.ray.y), z: slope(cx.view, rows) };
    let (look, distance) = (ray * (1.0 / ray.dot(ray).sqrt()), splat(s, SKY_DISTANCE));
    let mut clear = clearness(column, 0.0, distance) * if span.kind == FOG { 0.0 } else { 1.0 };
    let mut veil = halos(s, cx, column, span, look, distance);
    if span.kind == SKY && cx.view.panorama.width == 0 {
        // The sky sinks into the fog towards the horizon, the more so the thicker the fog.
        clear *= (look.z * (1.0 / (0.01 + 2.0 * cx.view.fog_density))).ease();
        veil = veil.plus(clouds(s, cx, look), clear);
    }
    put(out, channel::VEIL, veil.plus(V3::splat(s, cx.view.fog), 1.0 - clear));
    out[channel::CLEAR] = clear.to_array();
}

/// The sums over the lights on a surface.
struct Gathered<S: Simd> {
    normal: V3<S>,
    look: V3<S>,
    wrap: f32,
    /// Absent where nothing shines.
    roughness: Option<F<S>>,
    diffuse: V3<S>,
    specular: V3<S>,
    /// The directions to the lights, weighted by their brightness.
    pull: V3<S>,
}

impl<S: Simd> Gathered<S> {
    #[inline(always)]
    fn facing(&self, toward: V3<S>) -> F<S> {
        self.normal.dot(toward).mul_add(1.0 - self.wrap, self.wrap).max(0.0)
    }

    #[inline(always)]
    fn add(&mut self, s: S, color: Vec3, toward: V3<S>, amount: F<S>) {
        let (facing, rgb) = (self.facing(toward), V3::splat(s, color));
        self.diffuse = self.diffuse.plus(rgb, amount * facing);
        self.pull = self.pull.plus(toward, amount * color.element_sum());
        if let Some(rough) = self.roughness {
            // GGX, with Schlick's approximations of Fresnel and of masking.
            let halfway = toward - self.look;
            let (length_squared, aligned, squared) =
                (halfway.dot(halfway) + 1e-6, self.normal.dot(halfway), rough * rough);
            let lobe = (aligned * aligned / length_squared).mul_add(squared - 1.0, 1.0);
            let (incoming, outgoing) = (self.normal.dot(toward).max(0.0), self.normal.dot(self.look).abs());
            let spread = lobe * lobe * (incoming + rough) * (outgoing + rough);
            let reflected = fresnel(length_squared * length_squared.inverse_sqrt() * 0.5);
            let shine = reflected * squared * incoming * 0.25 * spread.recip_fast();
            self.specular = self.specular.plus(rgb, amount * shine);
        }
    }
}

#[inline(always)]
fn fresnel<S: Simd>(cosine: F<S>) -> F<S> {
    let x = (1.0 - cosine).saturate();
    ((x * x) * (x * x) * x).mul_add(1.0 - REFLECTANCE, REFLECTANCE)
}

#[inline(always)]
fn surface<S: Simd>(s: S, cx: &Context, column: &Column, span: &Span, rows: F<S>, out: &mut Knots) {
    let (view, scene) = (cx.view, cx.scene);
    let Hit { ray, t, normal } = hit(s, view, column, span, rows);
    let (at, length) = (ray * t, ray.dot(ray).sqrt());
    let (look, distance) = (ray * (1.0 / length), t * length);
    let material = &scene.materials[span.material as usize];

    let (mut wet, mut open) = (splat(s, 0.0), splat(s, 0.0));
    let mut occlusion = match span.kind {
        WALL => splat(s, CONTACT_SHADE).mix(1.0, ((at.z - span.foot) * (1.0 / CONTACT_HEIGHT)).ease()),
        _ => splat(s, 1.0),
    };
    if span.kind == FLOOR || (span.kind != CEILING && (view.wetness > 0.0 || view.flash.z > 0.0)) {
        let beside = at.plus(normal, splat(s, 0.12 + 0.5 / view.ground_scale));
        let (x, y) = on_ground(view, beside.x, beside.y, 0.5);
        let ground =
            Taps::new(&view.ground, Axis::at(x + 1.0, 1.0), Axis::at(y + 1.0, 1.0)).filter(&scene.texels);
        wet = ground.rgb().x * (view.wetness / 255.0 * if span.kind == FLOOR { 1.0 } else { WALL_WETNESS });
        open = ground.alpha() * (1.0 / 255.0);
        occlusion = if span.kind == FLOOR { ground.rgb().y * (1.0 / 255.0) } else { occlusion };
    }

    let shape = normal.z.mul_add(0.1, (normal.x.abs() - normal.y.abs()).mul_add(0.08, 0.9));
    let ambient =
        V3::splat(s, view.ambient * span.light).plus(V3::splat(s, view.flash), open) * (shape * occlusion);
    let shines = view.wetness > 0.0 || material.gloss > 0.0;
    let mut sum = Gathered {
        normal,
        look,
        wrap: if span.kind >= PANEL { PROP_WRAP } else { 0.0 },
        roughness: shines.then_some(wet.mul_add(ROUGH_WET - ROUGH_DRY, ROUGH_DRY)),
        diffuse: ambient,
        specular: V3::splat(s, Vec3::ZERO),
        pull: V3::splat(s, SKYLIGHT) * (ambient.x + ambient.y + ambient.z),
    };
    let hemmed = occlusion.mul_add(0.5, 0.5);
    for sun in &scene.suns {
        let lit = sun_shadow(
            s,
            &scene.maps,
            view,
            sun,
            at.plus(normal, splat(s, 1.5 / view.ground_scale) * (1.0 - normal.z.abs())),
        );
        sum.add(s, sun.color, V3::splat(s, sun.toward), lit * hemmed);
    }
    for light in set_bits(span.lights).map(|bit| &column.lights[bit]) {
        let offset = at - V3::splat(s, light.position);
        let distance_squared = offset.dot(offset) + 1e-9;
        if !distance_squared.simd_lt(light.range * light.range).any_true() {
            continue;
        }
        let inverse = distance_squared.inverse_sqrt();
        let outward = offset * inverse;
        let amount = falloff(light, distance_squared) * cone(s, light, outward).ease() * hemmed;
        if amount.simd_gt(0.0).any_true() {
            // Standing off the surface by more than a shadow texel's width keeps it from shadowing itself.
            let raised = offset.plus(normal, (distance_squared * inverse).mul_add(0.035, 0.01));
            sum.add(
                s,
                light.color,
                outward * splat(s, -1.0),
                amount * lamp_shadow(s, &scene.maps, light, raised),
            );
        }
    }

    let clear = clearness(column, view.fog_density, distance) * span.fade;
    put(out, channel::DIFFUSE, sum.diffuse * clear);
    put(
        out,
        channel::VEIL,
        halos(s, cx, column, span, look, distance).plus(V3::splat(s, view.fog), 1.0 - clear),
    );
    out[channel::CLEAR] = clear.to_array();
    if material.relief != 0 {
        let inverse = (sum.diffuse.x + sum.diffuse.y + sum.diffuse.z + 1e-6).recip_fast();
        for (channel, axis) in [(channel::BEND, span.du), (channel::BEND + 1, span.dv)] {
            out[channel] = (sum.pull.dot(V3::splat(s, axis.normalize_or_zero())) * inverse)
                .max(-2.0)
                .min(2.0)
                .to_array();
        }
    }
    if shines {
        put(out, channel::SPECULAR, sum.specular * clear);
        out[channel::WET] = wet.to_array();
        if span.kind == FLOOR {
            let lie = noise(s, cx, (at.x + view.eye.x) * PUDDLE_SCALE, (at.y + view.eye.y) * PUDDLE_SCALE).z;
            out[channel::PUDDLE] = wet.mul_add(0.7, lie + (0.3 * view.puddles - 1.45)).to_array();
            out[channel::FRESNEL] = (fresnel(-look.z) * clear).to_array();
        }
    }
}
