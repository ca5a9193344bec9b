//! Resolves grid geometry.

use glam::Vec2;

use super::ranges::{MAX_BRIGHTNESS, coordinates, within};
use super::textures::Textures;
use super::{DEFAULT_FLOOR, ResolvedGeometry};
use crate::bvh::Bounds;
use crate::map::{self, Cell};
use crate::{CellFaces, Door, Geometry, Grid, MapError, Region, RegionId, limits};

/// A texture's name, and the field of the cell that gave it.
pub(crate) type TextureName<'a> = (&'a str, &'static str);

/// The textures of a kind of cell, with the defaults filled in.
pub(crate) struct CellTextures<'a> {
    pub floor: TextureName<'a>,
    pub ceiling: TextureName<'a>,
    /// The north, east, south and west sides below the floor.
    pub lower: [TextureName<'a>; 4],
    /// The sides of the roof.
    pub upper: TextureName<'a>,
    /// The height of the bottom edge of the lower sides' images.
    pub lower_base: f32,
    /// The height of the bottom edge of the roof sides' image.
    pub upper_base: f32,
}

impl<'a> CellTextures<'a> {
    pub fn of(cell: &'a Cell) -> Self {
        let or = |name: &'a Option<String>, field, default| name.as_deref().map_or(default, |n| (n, field));
        let block = cell.wall.as_ref().map(|wall| (wall.texture.as_str(), "wall.texture"));
        let floor = or(&cell.floor, "floor", block.unwrap_or((DEFAULT_FLOOR, "floor")));
        let (lower, lower_base) = match (&cell.wall, &cell.door) {
            (Some(wall), _) => {
                let sides = [
                    (&wall.north, "wall.north"),
                    (&wall.east, "wall.east"),
                    (&wall.south, "wall.south"),
                    (&wall.west, "wall.west"),
                ];
                (sides.map(|(name, field)| or(name, field, (&wall.texture, "wall.texture"))), 0.0)
            }
            (None, Some(door)) => ([(door.texture.as_str(), "door.texture"); 4], cell.floor_height),
            (None, None) => ([floor; 4], 0.0),
        };
        let roof = cell.roof.as_ref();
        let ceiling = roof.map_or(floor, |roof| (&roof.texture, "roof.texture"));
        let upper = roof.map_or(floor, |roof| or(&roof.facade, "roof.facade", ceiling));
        Self { floor, ceiling, lower, upper, lower_base, upper_base: roof.map_or(0.0, |roof| roof.height) }
    }
}

pub(super) fn resolve<'a>(
    source: &'a map::Grid,
    textures: &mut Textures<'a>,
) -> Result<ResolvedGeometry, MapError> {
    let (width, height) = (source.rows.first().map_or(0, |row| row.chars().count()), source.rows.len());
    limits::check_grid(width, height).map_err(|error| error.field("rows"))?;

    limits::check_count("legend entries", source.legend.len(), limits::LEGEND_ENTRIES)
        .map_err(|error| error.field("legend"))?;

    let mut regions = Vec::new();
    let mut faces = Vec::new();
    let mut by_symbol = vec![None; source.legend.keys().next_back().map_or(0, |&last| last as usize + 1)];
    for (&symbol, cell) in &source.legend {
        let (region, sides) = resolve_cell(cell, textures).map_err(|error| MapError {
            at: first_use(source, symbol),
            ..error.under(format_args!("legend.{symbol}"))
        })?;
        by_symbol[symbol as usize] = Some((regions.len() as RegionId, cell));
        regions.push(region);
        faces.push(sides);
    }

    let mut cells = Vec::with_capacity(width * height);
    let mut doors = Vec::new();
    for (y, row) in source.rows.iter().enumerate() {
        let fault = |error: MapError, x: usize| error.field(format!("rows[{y}]")).at(middle(x, y));
        let length = row.chars().count();
        if length != width {
            let message = format!("this row has {length} cells, but the first has {width}");
            return Err(fault(MapError::new(message), length.min(width - 1)));
        }
        for (x, symbol) in row.chars().enumerate() {
            let Some(&Some((mut id, cell))) = by_symbol.get(symbol as usize) else {
                let message = format!("{symbol:?}, in column {}, is not in the legend", x + 1);
                return Err(fault(MapError::new(message), x));
            };
            // Each door cell moves by itself, so it gets its own copy of the region.
            if cell.door.is_some() {
                limits::check_count("doors or more", doors.len() + 1, limits::DOORS)
                    .map_err(|e| fault(e, x))?;
                let region = Region { door: Some(doors.len() as u32), ..regions[id as usize] };
                faces.push(faces[id as usize]);
                id = regions.len() as RegionId;
                doors.push(Door {
                    region: id,
                    floor_travel: cell.floor_height - region.floor,
                    ceiling_travel: 0.0,
                });
                regions.push(region);
            }
            cells.push(id);
        }
    }
    let bounds = Bounds { min: Vec2::ZERO, max: Vec2::new(width as f32, height as f32) };
    Ok(ResolvedGeometry {
        bounds,
        regions,
        geometry: Geometry::Grid(Grid { width, height, cells, faces }),
        doors,
    })
}

fn middle(x: usize, y: usize) -> [f32; 2] {
    [x as f32 + 0.5, y as f32 + 0.5]
}

/// The middle of the first cell that has this symbol, for an error to point at.
fn first_use(grid: &map::Grid, symbol: char) -> Option<[f32; 2]> {
    grid.rows.iter().enumerate().find_map(|(y, row)| Some(middle(row.chars().position(|c| c == symbol)?, y)))
}

fn resolve_cell<'a>(cell: &'a Cell, textures: &mut Textures<'a>) -> Result<(Region, CellFaces), MapError> {
    coordinates("floor_height", &[cell.floor_height])?;
    within("light", &[cell.light], 0.0, MAX_BRIGHTNESS)?;
    if let Some(roof) = &cell.roof {
        let lowest = if cell.wall.is_some() { -limits::COORDINATE } else { cell.floor_height };
        within("roof.height", &[roof.height], lowest, limits::COORDINATE)?;
        within("roof.top", roof.top.as_slice(), roof.height, limits::COORDINATE)?;
    }
    let floor = match (&cell.wall, &cell.door) {
        (Some(_), Some(_)) => return Err(MapError::new("a cell is a wall or a door, not both").field("door")),
        (Some(wall), None) => coordinates("wall.height", &[wall.height]).map(|()| wall.height)?,
        (None, Some(_)) => cell.roof.as_ref().map_or(cell.floor_height + 1.0, |roof| roof.height),
        (None, None) => cell.floor_height,
    };
    let names = CellTextures::of(cell);
    let mut face = |(name, field): TextureName<'a>, base| {
        textures.face_standing_on(name, base).map_err(|e| e.field(field))
    };
    let [north, east, south, west] = names.lower.map(|side| face(side, names.lower_base));
    let lower = [north?, east?, south?, west?];
    let ceiling = cell.roof.as_ref().map_or(floor, |roof| roof.height.max(floor));
    let region = Region {
        floor,
        ceiling,
        sky: cell.roof.is_none(),
        top: cell
            .roof
            .as_ref()
            .map(|roof| roof.top.unwrap_or(roof.height + Region::ROOF_THICKNESS).max(ceiling)),
        floor_texture: face(names.floor, 0.0)?.texture,
        ceiling_texture: face(names.ceiling, 0.0)?.texture,
        light: cell.light,
        door: None,
    };
    Ok((region, CellFaces { lower, upper: face(names.upper, names.upper_base)? }))
}
