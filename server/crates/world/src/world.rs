//! A validated and resolved map, in which names are indices, defaults are filled in and images are decoded.

use std::ops::Range;
use std::sync::Arc;

use glam::{Vec2, Vec3};
use image::RgbaImage;

use crate::map::{Map, Shape};

/// An index into [`World::textures`].
pub type TextureId = u32;

/// An index into [`World::regions`].
pub type RegionId = u32;

/// A valid map, ready to walk and render.
#[derive(Debug)]
pub struct World {
    pub map: Map,
    /// The north-west corner of the ground plan.
    pub min: Vec2,
    /// The south-east corner of the ground plan.
    pub max: Vec2,
    pub textures: Vec<Texture>,
    /// One for each sector; in a grid, one for each legend entry and one for each door cell.
    pub regions: Vec<Region>,
    pub geometry: Geometry,
    pub doors: Vec<Door>,
    pub props: Vec<Prop>,
    pub sky_texture: Option<TextureId>,
    pub(crate) index: crate::locate::Index,
}

/// A texture with its images decoded.
#[derive(Clone, Debug, PartialEq)]
pub struct Texture {
    /// The colours in sRGB. Texels with alpha under 128 are holes in props and panels.
    pub image: Arc<RgbaImage>,
    /// The same size as `image`: red is relief, green gloss, blue glow.
    pub detail: Option<Arc<RgbaImage>>,
    /// The units that one copy covers on a wall or floor.
    pub size: Vec2,
    /// Multiplies the colours, in linear light.
    pub tint: Vec3,
    pub glow: f32,
    pub gloss: f32,
}

/// What stands over a patch of ground, in either geometry, while its door is closed.
///
/// Space is solid below `floor` and open from there to `ceiling`. The slab, which is a roof or the upper
/// storeys, is solid from `ceiling` to `top`, and above that space is open again. A grid's wall is a region
/// with a high floor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Region {
    pub floor: f32,
    /// Never below `floor`. Under a sky no ceiling is drawn, but a sector's solid walls end at this height.
    pub ceiling: f32,
    /// Whether there is no slab, so that all above `floor` is open.
    pub sky: bool,
    /// Never below `ceiling`. If absent, the slab rises to the ceiling of the region it is seen
    /// from, with only sky above. Every roof in a grid has one.
    pub top: Option<f32>,
    /// Floors and ceilings map (x, y) / size to (u, v). The slab's upper side bears the ceiling's texture.
    pub floor_texture: TextureId,
    pub ceiling_texture: TextureId,
    /// The share of the ambient light that reaches the region.
    pub light: f32,
    /// An index into [`World::doors`].
    pub door: Option<u32>,
}

impl Region {
    /// The thickness in units of a roof that does not give its `top`, wherever one is needed.
    pub const ROOF_THICKNESS: f32 = 0.1;
}

/// A texture on an upright face: u = (distance from the face's left end + shift) / size.x and
/// v = (top - z) / size.y. On the moving face of a door the texture moves with it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Face {
    pub texture: TextureId,
    pub shift: f32,
    pub top: f32,
}

/// How the ground plan is divided into regions.
#[derive(Clone, Debug)]
pub enum Geometry {
    Grid(Grid),
    Sectors(Sectors),
}

/// Square cells, each 1 unit wide.
#[derive(Clone, Debug)]
pub struct Grid {
    pub width: usize,
    pub height: usize,
    /// The region of each cell, row by row from the north-west corner, which is at (0, 0).
    pub cells: Vec<RegionId>,
    /// One for each region.
    pub faces: Vec<CellFaces>,
}

/// The outer faces of a cell. So that textures run on from cell to cell, the distance from a face's
/// left end is taken as -x on the north side, -y on the east, x on the south and y on the west.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CellFaces {
    /// Below the floor: the north, east, south and west sides.
    pub lower: [Face; 4],
    /// The sides of the slab.
    pub upper: Face,
}

/// Polygons joined by portals. Each sector is the region with the same index.
#[derive(Clone, Debug)]
pub struct Sectors {
    pub walls: Vec<Wall>,
    /// For each region, its part of `walls`.
    pub ranges: Vec<Range<u32>>,
}

/// An edge as seen from inside its sector: `a` is its left end and `b` its right, so the sector lies
/// where `(b - a).perp_dot(p - a)` is positive. Shared corners are equal to the bit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wall {
    pub a: Vec2,
    pub b: Vec2,
    pub portal: Option<RegionId>,
    /// The step up to the neighbour's floor, or all of a solid wall.
    pub lower: Face,
    /// The side of the neighbour's slab.
    pub upper: Face,
    /// A see-through panel in a portal, from `top` down by one height of its texture.
    pub panel: Option<Face>,
    /// Whether it stops players, as every solid wall does.
    pub blocks: bool,
}

/// A region whose floor or ceiling moves. How far it is open, from 0 to 1, belongs to the room.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Door {
    pub region: RegionId,
    /// What opening adds to the region's floor and to its ceiling.
    pub floor_travel: f32,
    pub ceiling_travel: f32,
}

/// A prop whose texture is resolved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Prop {
    pub shape: Shape,
    pub texture: TextureId,
    pub solid: bool,
}
