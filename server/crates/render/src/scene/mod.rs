//! What is prepared once for a world, in the form that both back ends read.

mod ground;
mod lights;
mod materials;
mod noise;
mod streaks;

use std::sync::Arc;

use glam::{Vec2, Vec3};
use raincast_rain::StreakAtlas;
use raincast_world::World;
use raincast_world::map::Shape;
use raincast_world::movement::Body;

pub(crate) use ground::Ground;
pub(crate) use lights::Lamp;
pub use streaks::PreparedAtlas;
pub(crate) use streaks::StreakTable;

use self::materials::TexturePool;
use crate::layout::{FIRST_MATERIAL, POST, Prop, RECTANGLE, SPHERE, SPRITE, Sun};
use crate::trace::GeometryTables;

/// A world prepared for rendering: mipmaps, shadows and shelter. Build it once for each revision.
pub struct Scene {
    world: Arc<World>,
    pub(crate) tables: GeometryTables,
    pub(crate) pool: Arc<TexturePool>,
    pub(crate) spawn_floor: f32,
    /// The shelter map and then the shadow maps of suns and lamps, in one array so that the GPU binds them
    /// together.
    pub(crate) maps: Vec<u32>,
    pub(crate) ground: Ground,
    pub(crate) lamps: Vec<Lamp>,
    pub(crate) suns: Vec<Sun>,
    pub(crate) props: Vec<Prop>,
    pub(crate) streaks: Arc<StreakTable>,
}

impl Scene {
    /// A scene whose rain is drawn from the built-in streak atlas.
    pub fn new(world: Arc<World>) -> Self {
        Self::with_prepared_atlas(world, &PreparedAtlas::default())
    }

    /// A scene whose rain is drawn from another atlas than the built-in one.
    pub fn with_atlas(world: Arc<World>, atlas: &StreakAtlas) -> Self {
        Self::with_prepared_atlas(world, &PreparedAtlas::new(atlas))
    }

    /// Like [`Scene::with_atlas`], but all the scenes built from one [`PreparedAtlas`] share its tables.
    pub fn with_prepared_atlas(world: Arc<World>, atlas: &PreparedAtlas) -> Self {
        Self::build(world, atlas.table())
    }

    pub fn world(&self) -> &Arc<World> {
        &self.world
    }

    fn build(world: Arc<World>, streaks: Arc<StreakTable>) -> Self {
        let tables = GeometryTables::new(&world);
        let (pool, heights) =
            rayon::join(|| TexturePool::shared(&world.textures), || raincast_rain::height_map(&world));
        let spawn_floor = Body::spawn(&world).feet().z;
        let mut maps = Vec::new();
        let ground = Ground::new(&world, &heights, &mut maps);
        let suns = lights::suns(&world, &heights, &mut maps);
        let lamps = lights::lamps(&world, &tables, &ground, &heights, &mut maps);
        // Lookups read four words at a time, so the last word needs padding after it.
        maps.extend([0; 4]);
        let props = world.props.iter().map(|p| prop(&world, p.shape, FIRST_MATERIAL + p.texture)).collect();
        Self { world, tables, pool, spawn_floor, maps, ground, lamps, suns, props, streaks }
    }
}

/// A prop in world coordinates, with the light level of the place where it stands.
pub(crate) fn prop(world: &World, shape: Shape, material: u32) -> Prop {
    let (shape, origin, right, down) = match shape {
        Shape::Sphere { center, radius } => (SPHERE, center, [radius, 0.0, 0.0], [0.0; 3]),
        Shape::Post { base, radius, height } => (POST, base, [radius, 0.0, height], [0.0; 3]),
        Shape::Rectangle { corner, right, down } => (RECTANGLE, corner, right, down),
        Shape::Sprite { base, size } => (SPRITE, base, [0.5 * size[0], 0.0, size[1]], [0.0; 3]),
    };
    let origin = Vec3::from(origin);
    let right = Vec3::from(right);
    let down = Vec3::from(down);
    let mut prop = Prop { origin, shape, right, material, down, tint: u32::MAX, ..Prop::default() };
    let region = world.region_at(footprint(&prop).0);
    prop.light = region.map_or(1.0, |id| world.regions[id as usize].light);
    prop
}

/// The centre and radius of a circle on the ground that holds a prop.
pub(crate) fn footprint(prop: &Prop) -> (Vec2, f32) {
    if prop.shape != RECTANGLE {
        return (prop.origin.truncate(), prop.right.x);
    }
    let (right, down) = (prop.right.truncate(), prop.down.truncate());
    let diagonal = (right + down).length().max((right - down).length());
    (prop.origin.truncate() + 0.5 * (right + down), 0.5 * diagonal)
}
