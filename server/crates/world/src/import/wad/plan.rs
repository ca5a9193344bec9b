//! Rebuilds a level's ground plan from its lines.
//!
//! Doom never needs a sector to be a polygon, so real levels have sectors that are open, overlap or
//! bear the wrong number. The lines are therefore trusted and the numbers are not: the lines divide the
//! plane into faces, and each face takes the sector that most of its boundary names.

use std::collections::{BTreeMap, BTreeSet};

use crustywad::map::{Map as Level, MapLinedef, MapSidedef, TextureRef};
use glam::DVec2;

use super::UNIT;
use super::faces::{Faces, Half};
use super::untangle::{Edges, add, float, round, untangle};
use crate::resolve::outline::Point;
use crate::{MapError, limits};

/// Lattice points a map unit. Every lattice point within the coordinate limit is an exact f32.
pub(super) const LATTICE: f64 = 16.0;

/// The linedef flag that stops players.
const IMPASSABLE: u32 = 1;

pub(super) struct Line<'a> {
    pub ends: [Point; 2],
    /// Absent on a line that was added to close a gap.
    pub def: Option<&'a MapLinedef>,
    /// The sectors in front and behind.
    sectors: [Option<usize>; 2],
}

pub(super) struct Plan<'a> {
    level: &'a Level,
    lines: Vec<Line<'a>>,
    pub faces: Faces,
    /// The level's sector in each face; absent in solid space.
    pub sectors: Vec<Option<usize>>,
}

/// A point of the level on the lattice, with y turned to point south.
pub(super) fn lattice(x: f64, y: f64) -> Option<Point> {
    let limit = f64::from((limits::COORDINATE - 1.0) * UNIT);
    (x.abs() <= limit && y.abs() <= limit).then(|| round(DVec2::new(x, -y) * LATTICE))
}

pub(super) fn units(point: Point) -> [f32; 2] {
    point.map(|c| c as f32 / (LATTICE as f32 * UNIT))
}

/// A texture's name, unless there is none.
pub(super) fn named(texture: &TextureRef) -> Option<&str> {
    texture.as_name().filter(|name| !name.is_empty() && *name != "-")
}

impl Line<'_> {
    /// 0 if `half` is on the line's front, 1 if on its back.
    pub fn side(&self, half: &Half) -> usize {
        usize::from((float(self.ends[1]) - float(self.ends[0])).dot(float(half.to) - float(half.from)) < 0.0)
    }

    fn is_inside_a_sector(&self) -> bool {
        self.sectors[0] == self.sectors[1]
    }
}

impl<'a> Plan<'a> {
    pub fn new(level: &'a Level, warnings: &mut Vec<String>) -> Result<Self, MapError> {
        let mut edges = Edges::new();
        let mut plan = Self { level, lines: Vec::new(), faces: Faces::new(&edges)?, sectors: Vec::new() };
        for (index, def) in level.linedefs().iter().enumerate() {
            let (start, end) = level.linedef_vertices(def);
            let (Some(a), Some(b)) = (lattice(start.x, start.y), lattice(end.x, end.y)) else {
                let limit = limits::COORDINATE * UNIT;
                return Err(MapError::new(format!(
                    "linedef {index} lies beyond the limit of {limit} map units"
                )));
            };
            let sides = [level.linedef_right(def), level.linedef_left(def)];
            let line = Line { ends: [a, b], def: Some(def), sectors: sides.map(|side| Some(side?.sector.0)) };
            let is_seen = sides.iter().flatten().any(|side| named(&side.middle).is_some());
            // Lines within one sector are mostly triggers, and would only add portals.
            if !line.is_inside_a_sector() || is_seen || def.flags & IMPASSABLE != 0 {
                plan.add_line(&mut edges, line);
            }
        }
        plan.trace(&mut edges)?;
        let gaps = plan.gaps();
        if !gaps.is_empty() {
            warnings.push(format!("closed {} gaps in the outlines of sectors", gaps.len()));
            gaps.into_iter().for_each(|line| plan.add_line(&mut edges, line));
            plan.trace(&mut edges)?;
        }
        if plan.thicken(&mut edges) {
            plan.trace(&mut edges)?;
        }
        if plan.sectors.iter().all(Option::is_none) {
            return Err(MapError::new(format!("level {} has no closed sector", level.name())));
        }
        Ok(plan)
    }

    pub fn sector_of(&self, half: &Half) -> Option<usize> {
        self.sectors[half.face?]
    }

    pub fn sector_at(&self, point: Point) -> Option<usize> {
        self.sectors[self.faces.at(point)?]
    }

    /// Whether only one-sided lines run along an edge.
    pub fn is_solid(&self, half: &Half) -> bool {
        let mut real = self.lines_of(half).filter(|line| line.def.is_some()).peekable();
        real.peek().is_some() && real.all(|line| line.sectors.contains(&None))
    }

    pub fn is_impassable(&self, half: &Half) -> bool {
        self.lines_of(half).any(|line| line.def.is_some_and(|def| def.flags & IMPASSABLE != 0))
    }

    /// The line and sidedef that best say how `half` looks, even if they face the other way.
    pub fn sidedef(&self, half: &Half) -> Option<(&Line<'a>, &'a MapLinedef, &'a MapSidedef)> {
        let choices = self.lines_of(half).filter_map(|line| {
            let def = line.def?;
            let sides = [self.level.linedef_right(def), self.level.linedef_left(def)];
            let (facing, behind) = (sides[line.side(half)], sides[1 - line.side(half)]);
            let fit = facing.map(|side| (Some(side.sector.0) == self.sector_of(half), behind.is_some()));
            Some((fit, (line, def, facing.or(behind)?)))
        });
        choices.max_by_key(|(fit, _)| *fit).map(|(_, choice)| choice)
    }

    fn lines_of(&self, half: &Half) -> impl Iterator<Item = &Line<'a>> {
        half.lines.iter().map(|&line| &self.lines[line])
    }

    fn add_line(&mut self, edges: &mut Edges, line: Line<'a>) {
        add(edges, line.ends[0], line.ends[1], &[self.lines.len()]);
        self.lines.push(line);
    }

    /// Finds the faces, and elects a sector for each.
    fn trace(&mut self, edges: &mut Edges) -> Result<(), MapError> {
        untangle(edges)?;
        self.faces = Faces::new(edges)?;
        let mut votes = vec![BTreeMap::<Option<usize>, f64>::new(); self.faces.count()];
        for half in &self.faces.halves {
            let Some(face) = half.face else { continue };
            let length = float(half.from).distance(float(half.to));
            // A line that faces this way outranks the bare back of its double.
            let faced = self.lines_of(half).any(|line| line.sectors[line.side(half)].is_some());
            for line in self.lines_of(half) {
                let sector = line.sectors[line.side(half)];
                let doubtful = line.def.is_none() || line.is_inside_a_sector();
                if sector.is_some() || !faced {
                    *votes[face].entry(sector).or_default() +=
                        if doubtful { length / 1000.0 } else { length };
                }
            }
        }
        let winner = |votes: BTreeMap<_, f64>| votes.into_iter().max_by(|a, b| a.1.total_cmp(&b.1))?.0;
        self.sectors = votes.into_iter().map(winner).collect();
        Ok(())
    }

    /// Lines that join the loose ends of each sector that leaks into solid space.
    fn gaps(&self) -> Vec<Line<'a>> {
        let lost = self.faces.halves.iter().filter(|half| self.sector_of(half).is_none());
        let leaking: BTreeSet<usize> = lost
            .flat_map(|half| self.lines_of(half).filter_map(move |line| line.sectors[line.side(half)]))
            .collect();
        let mut arrivals = BTreeMap::<(usize, Point), i32>::new();
        for half in &self.faces.halves {
            let sectors = self.lines_of(half).filter_map(|line| line.sectors[line.side(half)]);
            for sector in sectors.filter(|sector| leaking.contains(sector)).collect::<BTreeSet<_>>() {
                *arrivals.entry((sector, half.from)).or_default() -= 1;
                *arrivals.entry((sector, half.to)).or_default() += 1;
            }
        }
        let loose: Vec<_> = arrivals.into_iter().filter(|(_, count)| *count != 0).collect();
        let mut gaps = Vec::new();
        // A sector with hundreds of loose ends is past guessing at.
        for ends in loose.chunk_by(|a, b| a.0.0 == b.0.0).filter(|ends| ends.len() <= 256) {
            let mut starts: Vec<Point> = ends.iter().filter(|end| end.1 < 0).map(|end| end.0.1).collect();
            for &((sector, end), _) in ends.iter().filter(|end| end.1 > 0) {
                starts.sort_by_key(|start| -((start[0] - end[0]).pow(2) + (start[1] - end[1]).pow(2)));
                let close = |start| Line { ends: [end, start], def: None, sectors: [Some(sector), None] };
                gaps.extend(starts.pop().map(close));
            }
        }
        gaps
    }

    /// A fence or wall that stands free in a face needs another face on one side to be a portal or a
    /// wall. Gives each a thin triangle, and tells whether there was any.
    fn thicken(&mut self, edges: &mut Edges) -> bool {
        let mut added = Vec::new();
        for pair in self.faces.halves.chunks_exact(2) {
            let (a, b, sector) = (float(pair[0].from), float(pair[0].to), self.sector_of(&pair[0]));
            if pair[0].face == pair[1].face && sector.is_some() && self.sidedef(&pair[0]).is_some() {
                let apex = round(a.midpoint(b) + (b - a).perp().normalize() * LATTICE);
                let side = |ends| Line { ends, def: None, sectors: [sector; 2] };
                added.extend([[pair[0].from, apex], [apex, pair[0].to]].map(side));
            }
        }
        let any = !added.is_empty();
        added.into_iter().for_each(|line| self.add_line(edges, line));
        any
    }
}
