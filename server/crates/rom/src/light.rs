//! The light that falls on a point, by the server's formulas, with shadows cast through the polygons.

use glam::{Vec2, Vec3, Vec3A};
use raincast_shading::{AMBIENT_BASE, AMBIENT_UP, LIGHT_CORE, MIN_CONE_EDGE, PROP_WRAP};
use raincast_world::World;
use raincast_world::map::LightKind;

use crate::polygons::{Bounds, Polygons};

/// The share of ambient light that a wall facing east or west gains, and one facing north or south loses.
/// The server uses less, but its relief and reflections also tell the sides of a corner apart.
const AMBIENT_SIDE: f32 = 0.14;
/// How far from a surface a shadow ray ends, in units, so that the surface does not shadow itself.
const SHADOW_BIAS: f32 = 0.02;
/// The polygons that a shadow ray may cross. It needs a limit, because a ray through a corner can be handed
/// round the polygons that meet there.
const MAX_SHADOW_STEPS: usize = 256;
/// Light fainter than this is not worth a shadow ray.
const MIN_SHADOWED_LIGHT: f32 = 0.002;
/// How far a sun's shadow ray goes, in units.
const SUN_DISTANCE: f32 = 40.0;

pub struct Lamp {
    pub position: Vec3,
    /// The colour in linear light, times the intensity.
    pub color: Vec3,
    pub range: f32,
    pub halo: f32,
    /// `(axis, bias)`, such that `direction.dot(axis) + bias` goes from 0 at a spot's outer cone to 1 at its
    /// inner cone. For a point light it is always 1.
    cone: (Vec3, f32),
    /// The polygon that the lamp is over.
    pub polygon: Option<usize>,
}

impl Lamp {
    /// The share of the lamp's colour that arrives at a point if nothing is in the way.
    pub fn strength(&self, at: Vec3) -> f32 {
        let offset = at - self.position;
        let squared = offset.length_squared();
        let window = 1.0 - (squared / (self.range * self.range)).powi(2);
        if window <= 0.0 {
            return 0.0;
        }
        let cone = ease(offset.dot(self.cone.0) / (squared + 1e-9).sqrt() + self.cone.1);
        window * window * cone / (squared + LIGHT_CORE)
    }
}

/// How a surface takes light.
#[derive(Clone, Copy)]
pub enum Facing {
    /// A wall, floor or ceiling with this normal.
    Solid(Vec3),
    /// A thin prop with this normal. Light wraps a little way round it.
    Thin(Vec3),
    /// A prop that is seen from all sides.
    Round,
}

impl Facing {
    fn share(self, toward: Vec3) -> f32 {
        match self {
            Self::Solid(normal) => normal.dot(toward).max(0.0),
            Self::Thin(normal) => (normal.dot(toward) * (1.0 - PROP_WRAP) + PROP_WRAP).max(0.0),
            Self::Round => 0.5,
        }
    }

    fn normal(self) -> Vec3 {
        match self {
            Self::Solid(normal) | Self::Thin(normal) => normal,
            Self::Round => Vec3::ZERO,
        }
    }
}

pub struct Lighting<'a> {
    world: &'a World,
    pub polygons: &'a Polygons,
    pub lamps: Vec<Lamp>,
    /// The direction to each sun, and its colour.
    suns: Vec<(Vec3, Vec3)>,
    ambient: Vec3,
}

/// Smoothstep from 0 to 1.
pub fn ease(x: f32) -> f32 {
    let x = x.clamp(0.0, 1.0);
    x * x * (3.0 - 2.0 * x)
}

impl<'a> Lighting<'a> {
    pub fn new(world: &'a World, polygons: &'a Polygons) -> Self {
        let mut lamps = Vec::new();
        let mut suns = Vec::new();
        for light in world.map.lights.iter().filter(|light| light.intensity > 0.0) {
            let color = light.color.linear() * light.intensity;
            let cone = match light.kind {
                LightKind::Directional => {
                    suns.push((-light.direction(), color));
                    continue;
                }
                LightKind::Point => (Vec3::ZERO, 1.0),
                LightKind::Spot => {
                    let [inner, outer] = light.cone().map(|full| (0.5 * full).to_radians().cos());
                    let scale = 1.0 / (inner - outer).max(MIN_CONE_EDGE);
                    (light.direction() * scale, -outer * scale)
                }
            };
            let position = Vec3::from(light.position.unwrap_or_default());
            let polygon = polygons.holding(position.truncate()).next();
            lamps.push(Lamp { position, color, range: light.range(), halo: light.halo, cone, polygon });
        }
        Self {
            world,
            polygons,
            lamps,
            suns,
            ambient: world.map.ambient.color.linear() * world.map.ambient.intensity,
        }
    }

    /// The ambient light, which falls a little differently on each side so that corners show.
    pub fn ambient(&self, facing: Facing) -> Vec3A {
        let normal = facing.normal();
        let share = AMBIENT_BASE + AMBIENT_UP * normal.z + AMBIENT_SIDE * (normal.x.abs() - normal.y.abs());
        (self.ambient * share).into()
    }

    /// The lamps that may reach a box.
    pub fn lamps_near(&self, bounds: Bounds, bottom: f32, top: f32) -> impl Iterator<Item = &Lamp> {
        self.lamps.iter().filter(move |lamp| {
            let rise = lamp.position.z - lamp.position.z.max(bottom).min(top);
            bounds.distance(Bounds::of([lamp.position.truncate()])).hypot(rise) < lamp.range
        })
    }

    pub fn has_sun_on(&self, facing: Facing) -> bool {
        self.suns.iter().any(|&(toward, _)| facing.share(toward) > 0.0)
    }

    /// The light from the suns and from some of the lamps.
    pub fn direct<'l>(&self, lamps: impl IntoIterator<Item = &'l Lamp>, at: Vec3, facing: Facing) -> Vec3A {
        let clear_of_surface = at + facing.normal() * SHADOW_BIAS;
        let mut sum = Vec3::ZERO;
        for lamp in lamps {
            let strength = lamp.strength(at);
            if strength > 0.0 {
                let light = lamp.color * (strength * facing.share((lamp.position - at).normalize_or_zero()));
                if light.max_element() > MIN_SHADOWED_LIGHT
                    && self.is_clear(lamp.polygon, lamp.position, clear_of_surface)
                {
                    sum += light;
                }
            }
        }
        for &(toward, color) in self.suns.iter().filter(|&&(toward, _)| facing.share(toward) > 0.0) {
            let polygon = self.polygons.holding(clear_of_surface.truncate()).next();
            if self.is_clear(polygon, clear_of_surface, at + toward * SUN_DISTANCE) {
                sum += color * facing.share(toward);
            }
        }
        sum.into()
    }

    /// Whether a segment that starts over `polygon` meets nothing solid, with every door closed.
    fn is_clear(&self, polygon: Option<usize>, from: Vec3, to: Vec3) -> bool {
        let Some(mut polygon) = polygon else { return true };
        let start = from.truncate();
        let run = (to - from).truncate();
        let is_right = |corner: Vec2| run.perp_dot(corner - start) > 0.0;
        let mut entry = from.z;
        for _ in 0..MAX_SHADOW_STEPS {
            let here = &self.polygons.all[polygon];
            let exit = here.sides.iter().find(|side| !is_right(side.a) && is_right(side.b));
            let share = exit.map_or(1.0, |side| {
                ((side.a - start).perp_dot(side.b - side.a) / run.perp_dot(side.b - side.a)).clamp(0.0, 1.0)
            });
            let region = &self.world.regions[here.region as usize];
            let height = from.z + (to.z - from.z) * share;
            let (low, high) = (entry.min(height) + 1e-3, entry.max(height) - 1e-3);
            if low < region.floor
                || !region.sky && high > region.ceiling && region.top.is_none_or(|top| low < top)
            {
                return false;
            }
            let Some(side) = exit.filter(|_| share < 1.0) else { return true };
            let Some((beyond, _)) = side.beyond else {
                return side.faces.is_none() || height > region.ceiling;
            };
            polygon = beyond;
            entry = height;
        }
        true
    }
}
