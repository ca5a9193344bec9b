//! The light that falls on a point, by the server's formulas, with shadows cast through the tiles.

use glam::{Vec2, Vec3, Vec3A};
use raincast_world::World;
use raincast_world::map::LightKind;

use crate::tiles::{Bounds, Tiles};

/// Added to a lamp's squared distance, so that it stays finite beside the lamp.
const CORE: f32 = 0.05;
/// How far light wraps round props, which are thin and often lit edge on.
const PROP_WRAP: f32 = 0.35;
/// Light fainter than this is not worth a shadow ray.
const FAINT: f32 = 0.002;
/// How far a sun's shadow ray goes, in units.
const SUN_DISTANCE: f32 = 40.0;

pub struct Lamp {
    pub position: Vec3,
    /// Linear, times the intensity.
    pub color: Vec3,
    pub range: f32,
    pub halo: f32,
    /// A direction's dot product with the first, plus the second, goes from 0 to 1 between a spot's cones.
    cone: (Vec3, f32),
    pub tile: Option<usize>,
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
        window * window * cone / (squared + CORE)
    }
}

/// How a surface takes light.
#[derive(Clone, Copy)]
pub enum Facing {
    Solid(Vec3),
    /// A thin prop.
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
    pub tiles: &'a Tiles,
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
    pub fn new(world: &'a World, tiles: &'a Tiles) -> Self {
        let (mut lamps, mut suns) = (Vec::new(), Vec::new());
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
                    let scale = 1.0 / (inner - outer).max(1e-3);
                    (light.direction() * scale, -outer * scale)
                }
            };
            let position = Vec3::from(light.position.unwrap_or_default());
            let tile = tiles.holding(position.truncate()).next();
            lamps.push(Lamp { position, color, range: light.range(), halo: light.halo, cone, tile });
        }
        Self {
            world,
            tiles,
            lamps,
            suns,
            ambient: world.map.ambient.color.linear() * world.map.ambient.intensity,
        }
    }

    /// The ambient light, which falls a little differently on each side so that corners show.
    pub fn ambient(&self, facing: Facing) -> Vec3A {
        let normal = facing.normal();
        // The server's relief and reflections also tell sides apart; with neither, this is stronger than there.
        (self.ambient * (0.9 + 0.1 * normal.z + 0.14 * (normal.x.abs() - normal.y.abs()))).into()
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
        let clear_of_surface = at + facing.normal() * 0.02;
        let mut sum = Vec3::ZERO;
        for lamp in lamps {
            let strength = lamp.strength(at);
            if strength > 0.0 {
                let light = lamp.color * (strength * facing.share((lamp.position - at).normalize_or_zero()));
                if light.max_element() > FAINT && self.is_clear(lamp.tile, lamp.position, clear_of_surface) {
                    sum += light;
                }
            }
        }
        for &(toward, color) in self.suns.iter().filter(|&&(toward, _)| facing.share(toward) > 0.0) {
            let tile = self.tiles.holding(clear_of_surface.truncate()).next();
            if self.is_clear(tile, clear_of_surface, at + toward * SUN_DISTANCE) {
                sum += color * facing.share(toward);
            }
        }
        sum.into()
    }

    /// Whether a segment that starts over `tile` meets nothing solid, with every door closed.
    fn is_clear(&self, tile: Option<usize>, from: Vec3, to: Vec3) -> bool {
        let Some(mut tile) = tile else { return true };
        let (start, run) = (from.truncate(), (to - from).truncate());
        let is_right = |corner: Vec2| run.perp_dot(corner - start) > 0.0;
        let mut entry = from.z;
        // Bounded, since a ray through a corner can be handed round the tiles that meet there.
        for _ in 0..256 {
            let here = &self.tiles.all[tile];
            let exit = here.sides.iter().find(|side| !is_right(side.a) && is_right(side.b));
            let share = exit.map_or(1.0, |side| {
                ((side.a - start).perp_dot(side.b - side.a) / run.perp_dot(side.b - side.a)).clamp(0.0, 1.0)
            });
            let (region, height) =
                (&self.world.regions[here.region as usize], from.z + (to.z - from.z) * share);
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
            (tile, entry) = (beyond, height);
        }
        true
    }
}
