//! Refuses maps that are within every limit on counts, but pile so much onto the same ground that preparing
//! them would take minutes.

use glam::Vec2;

use crate::limits::{LAYERS, WALL_LENGTH};
use crate::locate::footprint;
use crate::{Geometry, MapError, World};

/// A smaller ground plan counts as having this area. Rasters have a fixed density up to about this size, so a
/// small map can afford to be covered more times over.
const MIN_PLAN_AREA: f32 = 128.0 * 128.0;

pub(super) fn check(world: &World) -> Result<(), MapError> {
    // One unit is added to each side, because even a sliver takes a whole row of texels.
    let area = |size: Vec2| (size.max(Vec2::ZERO) + 1.0).element_product();
    let plan_area = area(world.max - world.min).max(MIN_PLAN_AREA);
    let boxes = world.props.iter().map(|prop| footprint(&prop.shape));
    let props = boxes.map(|bounds| area(bounds.max.min(world.max) - bounds.min.max(world.min))).sum();
    for (field, covered) in [("props", props), ("sectors", world.index.areas.iter().sum::<f32>())] {
        if covered > LAYERS * plan_area {
            let most = LAYERS * plan_area;
            let message = format!(
                "the {field} overlap too much: they cover {covered:.0} square units, and the limit for a map \
                 of this size is {most:.0}"
            );
            return Err(MapError::new(message).field(field));
        }
    }
    let Geometry::Sectors(sectors) = &world.geometry else { return Ok(()) };
    let length: f32 = sectors.walls.iter().map(|wall| wall.a.distance(wall.b)).sum();
    if length > WALL_LENGTH {
        let message = format!("the walls are {length:.0} units long in all; the limit is {WALL_LENGTH}");
        return Err(MapError::new(message).field("sectors"));
    }
    Ok(())
}
