//! Computes a light sample, which holds everything about a surface that changes slowly down a column.

use glam::{Vec3, Vec4};

use super::atmosphere::{air_transmittance, clouds};
use super::context::Context;
use super::filter::FULL;
use super::hit::ball_side;
use super::lamps::Lamps;
use super::shadow::{ground_texel, sun_shadow};
use super::simd::*;
use super::texture::{noise, taps_around};
use crate::layout::{BALL, CEILING, COARSE_EPSILON, FLOOR, Light, PANEL, SKY, Span, WALL};
use crate::tuning::*;

/// The channel at which each quantity starts in [`LightSamples`]. A colour takes three channels, and
/// `GRADIENT` two. Skies and plain surfaces use only the first eight.
pub mod channel {
    /// The light on the surface, times the transmittance. It is divided by `FULL` squared, so that it can
    /// multiply a squared texel directly.
    pub const DIFFUSE: usize = 0;
    /// The light that the air scatters towards the eye.
    pub const IN_SCATTER: usize = 3;
    /// The share of the surface's light that gets through the air.
    pub const TRANSMITTANCE: usize = 6;
    /// How wet the surface is, from 0 to 1.
    pub const WET: usize = 7;
    /// The light that the surface reflects to the eye, times the transmittance.
    pub const SPECULAR: usize = 8;
    /// How the diffuse light changes as the surface tilts along u and v.
    pub const GRADIENT: usize = 11;
    /// The depth of standing water; negative where there is none.
    pub const PUDDLE: usize = 13;
    /// A floor's Fresnel reflectance, times the transmittance.
    pub const FRESNEL: usize = 14;
}

/// Eight light samples, channel by channel.
pub type LightSamples = [Stored; 16];

/// Lights eight points of a span. Channels that this span does not use are left as they are.
#[inline(never)]
pub fn illuminate<S: Simd>(
    s: S,
    cx: &Context,
    lamps: &mut Lamps,
    haze: Vec4,
    span: &Span,
    at: &[Stored; 3],
    out: &mut LightSamples,
) {
    s.vectorize(
        #[inline(always)]
        || {
            let view = cx.view;
            let at = V3::get(s, at);
            let distance = at.dot(at).sqrt();
            let look = at * (1.0 / distance);
            let mut transmittance =
                air_transmittance(haze, if span.kind < WALL { 0.0 } else { view.fog_density }, distance);
            transmittance *= if span.kind == SKY { 1.0 } else { span.fade };
            if span.kind >= WALL {
                light_surface(cx, lamps, span, at, look, transmittance, out);
            }
            let mut in_scatter = lamps.halos(&cx.scene.maps, look, distance);
            if span.kind == SKY && view.panorama.stride == 0 {
                // The sky sinks into the fog towards the horizon, the more so the thicker the fog.
                transmittance *= (look.z
                    * (1.0 / (HORIZON_FOG + HORIZON_FOG_PER_DENSITY * view.fog_density)))
                    .smoothstep01();
                in_scatter = in_scatter.add_scaled(clouds(s, cx, look), transmittance);
            }
            put(out, channel::IN_SCATTER, in_scatter.add_scaled(V3::splat(s, view.fog), 1.0 - transmittance));
            out[channel::TRANSMITTANCE] = transmittance.into();
        },
    );
}

#[inline(always)]
fn put<S: Simd>(out: &mut LightSamples, channel: usize, color: V3<S>) {
    [out[channel], out[channel + 1], out[channel + 2]] = color.into();
}

/// The points being lit, and the sums of the light on them so far.
struct LightSum<S: Simd> {
    at: V3<S>,
    normal: V3<S>,
    look: V3<S>,
    /// The share of a light that the surface takes at a right angle to it.
    wrap: f32,
    wet: F<S>,
    /// The share of direct light that ambient occlusion lets through.
    direct_occlusion: F<S>,
    /// This is `None` where the surface is neither wet nor glossy, and so has no highlights.
    roughness: Option<F<S>>,
    diffuse: V3<S>,
    specular: V3<S>,
    /// The sum of the directions to the lights, weighted by their brightness. Relief is shaded as if lit from
    /// there.
    dominant_direction: V3<S>,
}

impl<S: Simd> LightSum<S> {
    /// The cosine of incidence of a light in the unit direction `toward`, with wrap lighting.
    #[inline(always)]
    fn facing(&self, toward: V3<S>) -> F<S> {
        self.normal.dot(toward).mul_add(1.0 - self.wrap, self.wrap).max(0.0)
    }

    /// Adds a lamp, of whose colour the share `arriving` reaches the points.
    #[inline(always)]
    fn add_lamp(&mut self, s: S, light: &Light, arriving: F<S>) {
        self.add_light(
            s,
            light.color,
            (V3::splat(s, light.position) - self.at).normalize_or_zero(),
            arriving,
        );
    }

    /// Adds the diffuse and specular light from the unit direction `toward`.
    #[inline(always)]
    fn add_light(&mut self, s: S, color: Vec3, toward: V3<S>, arriving: F<S>) {
        let amount = arriving * self.direct_occlusion;
        let facing = self.facing(toward);
        let rgb = V3::splat(s, color);
        self.diffuse = self.diffuse.add_scaled(rgb, amount * facing);
        self.dominant_direction = self.dominant_direction.add_scaled(toward, amount * color.element_sum());
        if let Some(rough) = self.roughness {
            // The highlight is GGX, with Schlick's approximations of Fresnel and of masking.
            let halfway = toward - self.look;
            let length_squared = halfway.dot(halfway) + COARSE_EPSILON;
            let aligned = self.normal.dot(halfway);
            let squared = rough * rough;
            let lobe = (aligned * aligned / length_squared).mul_add(squared - 1.0, 1.0);
            let (incoming, outgoing) = (self.normal.dot(toward).max(0.0), self.normal.dot(self.look).abs());
            let spread = lobe * lobe * (incoming + rough) * (outgoing + rough);
            let reflected = fresnel(length_squared * length_squared.inverse_sqrt() * 0.5);
            let shine = reflected * squared * incoming * 0.25 * spread.recip_fast();
            self.specular = self.specular.add_scaled(rgb, amount * shine);
        }
    }
}

/// Schlick's approximation of Fresnel reflectance.
#[inline(always)]
fn fresnel<S: Simd>(cosine: F<S>) -> F<S> {
    let x = (1.0 - cosine).saturate();
    ((x * x) * (x * x) * x).mul_add(1.0 - REFLECTANCE, REFLECTANCE)
}

/// Fills the channels that depend on the surface: all but the in-scatter and the transmittance.
#[inline(always)]
fn light_surface<S: Simd>(
    cx: &Context,
    lamps: &mut Lamps,
    span: &Span,
    at: V3<S>,
    look: V3<S>,
    transmittance: F<S>,
    out: &mut LightSamples,
) {
    let s = transmittance.simd;
    let Context { view, scene, .. } = *cx;
    let mut sum = ambient_light(s, cx, span, at, look);
    let normal = sum.normal;
    for sun in &scene.suns {
        let offset = splat(s, SUN_SHADOW_OFFSET / view.ground_scale) * (1.0 - normal.z.abs());
        let lit = sun_shadow(&scene.maps, view, sun, at.add_scaled(normal, offset));
        sum.add_light(s, sun.color, V3::splat(s, sun.toward), lit);
    }
    for (light, amount) in lamps.arriving(&scene.maps, span, at, at.dot(look), normal) {
        sum.add_lamp(s, light, amount.get(s));
    }
    surface_sample(cx, span, &sum, transmittance, out);
}

/// Starts the sum with ambient light and lightning, and finds how wet and how occluded the points are.
#[inline(always)]
fn ambient_light<S: Simd>(s: S, cx: &Context, span: &Span, at: V3<S>, look: V3<S>) -> LightSum<S> {
    let Context { view, scene, .. } = *cx;
    let mut normal = V3::splat(s, span.normal);
    if span.kind == BALL {
        normal = (at - normal) * splat(s, ball_side(span) / span.plane);
    }
    let material = &scene.pool.materials[span.material as usize];

    let mut wet = splat(s, 0.0);
    let mut open = splat(s, 0.0);
    let mut occlusion = match span.kind {
        WALL => {
            splat(s, CONTACT_SHADE).mix(1.0, ((at.z - span.foot) * (1.0 / CONTACT_HEIGHT)).smoothstep01())
        }
        _ => splat(s, 1.0),
    };
    if span.kind == FLOOR || (span.kind != CEILING && (view.wetness > 0.0 || view.flash.z > 0.0)) {
        let beside = at.add_scaled(normal, splat(s, WALL_GROUND_OFFSET + 0.5 / view.ground_scale));
        let (x, y) = ground_texel(view, beside.x, beside.y, 0.5);
        let ground = taps_around(&view.ground, x + 1.0, y + 1.0).filter_texels(&scene.ground.texels);
        wet = ground.rgb.x * (view.wetness / FULL * if span.kind == FLOOR { 1.0 } else { WALL_WETNESS });
        open = ground.alpha * (1.0 / FULL);
        occlusion = if span.kind == FLOOR { ground.rgb.y * (1.0 / FULL) } else { occlusion };
    }

    let shape =
        normal.z.mul_add(AMBIENT_UP, (normal.x.abs() - normal.y.abs()).mul_add(AMBIENT_SIDES, AMBIENT_BASE));
    let ambient = V3::splat(s, view.ambient * span.light).add_scaled(V3::splat(s, view.flash), open)
        * (shape * occlusion);
    let shines = view.wetness > 0.0 || material.gloss > 0.0;
    LightSum {
        at,
        normal,
        look,
        wet,
        direct_occlusion: occlusion.mul_add(DIRECT_OCCLUSION, 1.0 - DIRECT_OCCLUSION),
        wrap: if span.kind >= PANEL { PROP_WRAP } else { 0.0 },
        roughness: shines.then_some(wet.mul_add(ROUGH_WET - ROUGH_DRY, ROUGH_DRY)),
        diffuse: ambient,
        specular: V3::splat(s, Vec3::ZERO),
        dominant_direction: V3::splat(s, SKYLIGHT) * (ambient.x + ambient.y + ambient.z),
    }
}

/// Turns the finished sum into channels. `transmittance` is that of the air between the points and the eye.
#[inline(always)]
fn surface_sample<S: Simd>(
    cx: &Context,
    span: &Span,
    sum: &LightSum<S>,
    transmittance: F<S>,
    out: &mut LightSamples,
) {
    let s = transmittance.simd;
    let view = cx.view;
    let material = &cx.scene.pool.materials[span.material as usize];
    let LightSum { at, look, wet, .. } = *sum;
    put(out, channel::DIFFUSE, sum.diffuse * (transmittance * (1.0 / (FULL * FULL))));
    if material.relief != 0 {
        let inverse = (sum.diffuse.x + sum.diffuse.y + sum.diffuse.z + COARSE_EPSILON).recip_fast();
        for (channel, axis) in [(channel::GRADIENT, span.du), (channel::GRADIENT + 1, span.dv)] {
            out[channel] = (sum.dominant_direction.dot(V3::splat(s, axis.normalize_or_zero())) * inverse)
                .max(-MAX_LIGHT_GRADIENT)
                .min(MAX_LIGHT_GRADIENT)
                .into();
        }
    }
    if sum.roughness.is_some() {
        put(out, channel::SPECULAR, sum.specular * transmittance);
        out[channel::WET] = wet.into();
        if span.kind == FLOOR {
            let terrain =
                noise(s, cx, (at.x + view.eye.x) * PUDDLE_SCALE, (at.y + view.eye.y) * PUDDLE_SCALE).z;
            out[channel::PUDDLE] =
                wet.mul_add(PUDDLE_WETNESS, terrain + (PUDDLE_RAIN * view.puddles - PUDDLE_THRESHOLD)).into();
            out[channel::FRESNEL] = (fresnel(-look.z) * transmittance).into();
        }
    }
}
