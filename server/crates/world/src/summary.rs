//! What `check --json` and the library say about a map.

use glam::Vec2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::map::Spawn;
use crate::{Geometry, World};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Summary {
    /// The format that the map was read from.
    pub format: String,
    /// `grid` or `sectors`.
    pub geometry: String,
    /// The size of the ground plan in whole units.
    pub width: usize,
    pub height: usize,
    /// 0 for sector geometry.
    pub wall_cells: usize,
    /// 0 for a grid.
    pub sectors: usize,
    pub spawn: Spawn,
    pub warnings: Vec<String>,
}

impl Summary {
    /// The JSON Schema of a summary.
    pub fn schema() -> serde_json::Value {
        schemars::schema_for!(Summary).to_value()
    }
}

impl World {
    /// Describes the world, and adds its own warnings to the importer's.
    pub fn summary(&self, format: impl ToString, warnings: impl Into<Vec<String>>) -> Summary {
        let mut warnings = warnings.into();
        let Spawn { x, y, .. } = self.map.spawn;
        let place = format!("the spawn at {x}, {y} is inside a wall or outside the map");
        match self.standing_room(Vec2::new(x, y)) {
            Some(found) if found == Vec2::new(x, y) => {}
            Some(found) => warnings.push(format!("{place}; players start at {}, {}", found.x, found.y)),
            None => warnings.push(format!("{place}, and there is nowhere to stand")),
        }
        let (geometry, wall_cells) = match (&self.geometry, &self.map.grid) {
            (Geometry::Grid(grid), Some(source)) => {
                let counts: Vec<_> = source.legend.values().map(|c| c.wall.is_some() && !c.void).collect();
                ("grid", grid.cells.iter().filter(|&&id| counts.get(id as usize) == Some(&true)).count())
            }
            _ => ("sectors", 0),
        };
        let size = (self.max - self.min).ceil();
        Summary {
            format: format.to_string(),
            geometry: geometry.to_owned(),
            width: size.x as usize,
            height: size.y as usize,
            wall_cells,
            sectors: self.map.sectors.len(),
            spawn: self.map.spawn,
            warnings,
        }
    }
}
