//! Checks a [`Map`] and resolves it into a [`World`].

pub(crate) mod grid;
pub(crate) mod outline;
mod overlap;
mod ranges;
mod sectors;
mod textures;

use crate::bvh::Bounds;
use crate::locate::Index;
use crate::{Door, Geometry, Map, MapError, Prop, Region, World, json};
use textures::Textures;

/// The built-in texture of a floor that names none. The next two do the same for ceilings and walls.
const DEFAULT_FLOOR: &str = "paving";
const DEFAULT_CEILING: &str = "plaster";
const DEFAULT_WALL: &str = "brick";

/// What either geometry resolves to.
struct ResolvedGeometry {
    bounds: Bounds,
    regions: Vec<Region>,
    geometry: Geometry,
    doors: Vec<Door>,
}

impl World {
    /// Checks a map, and refuses it with the first fault found.
    pub fn new(map: Map) -> Result<Self, MapError> {
        json::check_version(map.version.into())?;
        ranges::check(&map)?;
        let mut textures = Textures::new(&map)?;
        let ResolvedGeometry { bounds, regions, geometry, doors } = match (&map.grid, map.sectors.is_empty())
        {
            (Some(grid), true) => grid::resolve(grid, &mut textures).map_err(|error| error.under("grid"))?,
            (None, false) => sectors::resolve(&map.sectors, &mut textures)?,
            (Some(_), false) => {
                return Err(MapError::new("a map has a grid or sectors, not both").field("sectors"));
            }
            (None, true) => return Err(MapError::new("the map has neither a grid nor sectors").field("grid")),
        };
        let props = map.props.iter().enumerate().map(|(index, prop)| {
            let texture = textures.id(&prop.texture).map_err(|error| {
                error.field(format!("props[{index}].texture")).at(ranges::anchor(&prop.shape))
            })?;
            Ok(Prop { shape: prop.shape, texture, solid: prop.solid })
        });
        let props = props.collect::<Result<Vec<_>, MapError>>()?;
        let sky_texture = map.sky.texture.as_deref().map(|name| textures.id(name));
        let sky_texture = sky_texture.transpose().map_err(|error| error.field("sky.texture"))?;
        let textures = textures.finish();
        let index = Index::new(&geometry, &props);
        let Bounds { min, max } = bounds;
        let world = Self { map, min, max, textures, regions, geometry, doors, props, sky_texture, index };
        overlap::check(&world).map(|()| world)
    }
}
