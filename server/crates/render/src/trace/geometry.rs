//! The world's regions and walls as flat tables, which traversal reads on both back ends.

use std::sync::Arc;

use glam::Vec2;
use raincast_world::{self as world, Geometry, World};

use crate::layout::{BvhNode, FAR, FIRST_MATERIAL, Face, NONE, Region, Wall};

/// The most walls in a leaf of a sector's bounding volume hierarchy.
const LEAF_WALLS: usize = 8;
/// A group of more walls than this gets a node round its leaves. For fewer, the extra test would save little.
const GROUP_WALLS: usize = 32;
/// Added to a node's radius, so that rounding cannot make a ray that grazes a corner miss the circle.
const NODE_MARGIN: f32 = 0.01;

pub struct GeometryTables {
    world: Arc<World>,
    pub regions: Vec<Region>,
    pub bvh: Vec<BvhNode>,
    pub walls: Vec<Wall>,
    /// A grid's width and height in cells, or zeros for a map of sectors.
    pub grid_size: [u32; 2],
    pub has_panels: bool,
    /// The height of the lowest surface, however the doors stand.
    pub lowest: f32,
    /// The height of the highest surface, however the doors stand.
    pub highest: f32,
}

impl GeometryTables {
    pub fn new(world: &Arc<World>) -> Self {
        let regions: Vec<_> = world.regions.iter().map(|r| region(world, r)).collect();
        let mut tables = Self {
            world: Arc::clone(world),
            lowest: regions.iter().map(|r| r.floor + r.floor_travel.min(0.0)).fold(FAR, f32::min),
            highest: regions.iter().map(highest).fold(-FAR, f32::max),
            regions,
            bvh: Vec::new(),
            walls: Vec::new(),
            grid_size: [0; 2],
            has_panels: false,
        };
        match &world.geometry {
            Geometry::Grid(grid) => {
                tables.grid_size = [grid.width as u32, grid.height as u32];
                tables.walls.extend(grid.faces.iter().flat_map(|faces| {
                    let upper = face(faces.upper);
                    faces.lower.map(|lower| Wall {
                        lower: face(lower),
                        upper,
                        panel: NO_FACE,
                        ..Wall::default()
                    })
                }));
            }
            Geometry::Sectors(sectors) => {
                for (id, range) in sectors.ranges.iter().enumerate() {
                    let walls = &sectors.walls[range.start as usize..range.end as usize];
                    let mut walls: Vec<_> = walls.iter().map(|w| wall(world, w)).collect();
                    tables.regions[id].first_node = tables.bvh.len() as u32;
                    tables.add_nodes(&mut walls);
                    tables.regions[id].end_node = tables.bvh.len() as u32;
                }
            }
        }
        tables.has_panels = tables.walls.iter().any(|wall| wall.panel.material != NONE);
        tables
    }

    /// A grid's regions, row by row.
    pub fn cells(&self) -> &[u32] {
        match &self.world.geometry {
            Geometry::Grid(grid) => &grid.cells,
            Geometry::Sectors(_) => &[],
        }
    }

    /// Appends the bounding volume hierarchy of some walls, splitting them across their longer extent until
    /// each part fits a leaf.
    fn add_nodes(&mut self, walls: &mut [Wall]) {
        let corners = || walls.iter().flat_map(|w| [w.a, w.b]);
        let (min, max) = (corners().fold(Vec2::MAX, Vec2::min), corners().fold(Vec2::MIN, Vec2::max));
        let center = 0.5 * (min + max);
        let radius = corners().map(|p| p.distance(center)).fold(0.0, f32::max) + NODE_MARGIN;
        let circle = BvhNode { center, radius, ..BvhNode::default() };
        let index = self.bvh.len();
        if walls.len() <= LEAF_WALLS {
            let first_wall = self.walls.len() as u32;
            self.walls.extend_from_slice(walls);
            return self.bvh.push(BvhNode { first_wall, end_wall: self.walls.len() as u32, ..circle });
        }
        let axis = usize::from(max.y - min.y > max.x - min.x);
        let grouped = walls.len() > GROUP_WALLS;
        let half = walls.len().div_ceil(2 * LEAF_WALLS) * LEAF_WALLS;
        walls.select_nth_unstable_by(half, |p, q| (p.a + p.b)[axis].total_cmp(&(q.a + q.b)[axis]));
        let (first, second) = walls.split_at_mut(half);
        self.bvh.extend(grouped.then_some(circle));
        self.add_nodes(first);
        self.add_nodes(second);
        if grouped {
            self.bvh[index].descendants = (self.bvh.len() - index - 1) as u32;
        }
    }
}

const NO_FACE: Face = Face { material: NONE, shift: 0.0, top: 0.0 };

fn face(face: world::Face) -> Face {
    Face { material: FIRST_MATERIAL + face.texture, shift: face.shift, top: face.top }
}

fn wall(world: &World, wall: &world::Wall) -> Wall {
    Wall {
        a: wall.a,
        b: wall.b,
        lower: face(wall.lower),
        upper: face(wall.upper),
        panel: wall.panel.map_or(NO_FACE, face),
        panel_bottom: wall.panel.map_or(0.0, |p| p.top - world.textures[p.texture as usize].size.y),
        portal: wall.portal.unwrap_or(NONE),
        pad: 0,
    }
}

fn region(world: &World, region: &world::Region) -> Region {
    let door = region.door.map(|id| world.doors[id as usize]);
    Region {
        floor: region.floor,
        ceiling: region.ceiling,
        top: region.top.unwrap_or(FAR),
        sky: region.sky.into(),
        floor_material: FIRST_MATERIAL + region.floor_texture,
        ceiling_material: FIRST_MATERIAL + region.ceiling_texture,
        light: region.light,
        door: region.door.unwrap_or(NONE),
        floor_travel: door.map_or(0.0, |d| d.floor_travel),
        ceiling_travel: door.map_or(0.0, |d| d.ceiling_travel),
        ..Region::default()
    }
}

fn highest(region: &Region) -> f32 {
    let top = if region.top < FAR { region.top } else { region.ceiling };
    (region.floor + region.floor_travel.max(0.0))
        .max(region.ceiling + region.ceiling_travel.max(0.0))
        .max(top)
}
