//! What a cartridge can hold.

use glam::Vec3;
use raincast_world::World;

use crate::layout::DOOR_BITS;
use crate::light::Lighting;

/// The most units along either side of the ground plan. More would overflow the engine's 32-bit products.
pub const MAX_EXTENT: usize = 512;
/// The most units from height 0 to any floor, ceiling or roof. A stored height must be within 512.
pub const MAX_HEIGHT: usize = 500;
/// The most doors. A door's number is stored in the low bits of each height that it moves.
pub const MAX_DOORS: usize = (1 << DOOR_BITS) - 1;
/// The largest ROM that the console can address.
pub const MAX_ROM_BYTES: usize = 32 << 20;

/// The most polygons in the range of each lamp, added up over the lamps. Baking traces shadow rays for every
/// one, so this bounds its time. Messages call the polygons patches.
const MAX_LIT_PATCHES: usize = 500_000;

/// Why a map cannot go on a cartridge.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum RomError {
    #[error("{what} is {amount} {unit}, which is {} over a cartridge's limit of {limit}", amount - limit)]
    TooLarge { what: &'static str, amount: usize, limit: usize, unit: &'static str },
    #[error("there is no open space at the map's spawn; move it to where a player can stand")]
    NoRoom,
}

pub fn at_most(what: &'static str, amount: usize, limit: usize, unit: &'static str) -> Result<(), RomError> {
    if amount > limit { Err(RomError::TooLarge { what, amount, limit, unit }) } else { Ok(()) }
}

/// Checks what can be known before any work is done.
pub fn check(world: &World) -> Result<(), RomError> {
    let extent = (world.max - world.min).ceil();
    at_most("the map's width", extent.x as usize, MAX_EXTENT, "units")?;
    at_most("the map's length from north to south", extent.y as usize, MAX_EXTENT, "units")?;
    at_most("the map's door count", world.doors.len(), MAX_DOORS, "doors")?;
    let furthest = world.regions.iter().map(|region| {
        let door = region.door.map(|door| world.doors[door as usize]);
        let travel = door.map_or(Vec3::ZERO, |door| Vec3::new(door.floor_travel, door.ceiling_travel, 0.0));
        let closed = Vec3::new(region.floor, region.ceiling, region.top.unwrap_or(0.0));
        closed.abs().max((closed + travel).abs()).max_element()
    });
    let furthest = furthest.fold(0.0, f32::max).ceil() as usize;
    at_most("the furthest floor or roof from height 0", furthest, MAX_HEIGHT, "units")
}

/// Checks the work that the lamps would make. A polygon counts as in range if its first corner is.
pub fn check_lamps(lighting: &Lighting) -> Result<(), RomError> {
    let corners: Vec<_> =
        lighting.polygons.all.iter().filter_map(|polygon| polygon.sides.first()).map(|s| s.a).collect();
    let lit = lighting.lamps.iter().map(|lamp| {
        corners.iter().filter(|at| at.distance_squared(lamp.position.truncate()) < lamp.range.powi(2)).count()
    });
    at_most("the ground in the range of each lamp, added up,", lit.sum(), MAX_LIT_PATCHES, "patches")
}
