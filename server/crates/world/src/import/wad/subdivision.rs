//! Rebuilds a level's polygons from its lines, as a planar subdivision.
//!
//! Doom never needs a sector to be a polygon, so real levels have sectors that are open, that overlap, or
//! whose sides carry the wrong sector number. The lines are therefore trusted and the numbers are not. The
//! lines divide the plane into faces, and each face takes the sector that most of its boundary names.

use std::collections::{BTreeMap, BTreeSet};

use crustywad::map::{Map as Level, MapLinedef, MapSidedef, TextureRef};
use glam::DVec2;

use super::UNIT;
use super::faces::{Faces, HalfEdge};
use super::planarise::{Edges, add, planarise, round, to_dvec2};
use crate::resolve::outline::Point;
use crate::{MapError, limits};

/// Positions are snapped to integers, with this many to a map unit. Every such position within the coordinate
/// limit is an exact f32 in native units.
pub(super) const STEPS_PER_MAP_UNIT: f64 = 16.0;

/// The linedef flag that stops players.
const IMPASSABLE: u32 = 1;

/// A line that was added here, or that has the same sector on both sides, has its vote divided by this, so
/// that it only breaks ties.
const DOUBTFUL_VOTE_DIVISOR: f64 = 1000.0;

/// A sector with more loose ends than this is too broken to repair by guessing.
const MAX_LOOSE_ENDS: usize = 256;

/// A linedef of the level, or a line that was added to repair it.
pub(super) struct Line<'a> {
    pub ends: [Point; 2],
    /// This is `None` for a line that was added.
    pub def: Option<&'a MapLinedef>,
    /// The sectors in front and behind.
    sectors: [Option<usize>; 2],
}

/// A level's faces, and the sector that each belongs to.
pub(super) struct Subdivision<'a> {
    level: &'a Level,
    lines: Vec<Line<'a>>,
    pub faces: Faces,
    /// The level's sector in each face, or `None` in solid space.
    pub sectors: Vec<Option<usize>>,
}

/// Snaps a point of the level to integers, and flips y to point south. Returns `None` beyond the coordinate
/// limit.
pub(super) fn snap(x: f64, y: f64) -> Option<Point> {
    let limit = f64::from((limits::COORDINATE - 1.0) * UNIT);
    (x.abs() <= limit && y.abs() <= limit).then(|| round(DVec2::new(x, -y) * STEPS_PER_MAP_UNIT))
}

/// Converts a snapped point to native units.
pub(super) fn to_native(point: Point) -> [f32; 2] {
    point.map(|c| c as f32 / (STEPS_PER_MAP_UNIT as f32 * UNIT))
}

/// A texture's name, or `None` if it is empty or is Doom's `-` for no texture.
pub(super) fn texture_name(texture: &TextureRef) -> Option<&str> {
    texture.as_name().filter(|name| !name.is_empty() && *name != "-")
}

impl Line<'_> {
    /// Returns 0 if the half-edge is on the line's front, and 1 if it is on its back.
    pub fn side(&self, half_edge: &HalfEdge) -> usize {
        usize::from(
            (to_dvec2(self.ends[1]) - to_dvec2(self.ends[0]))
                .dot(to_dvec2(half_edge.to) - to_dvec2(half_edge.from))
                < 0.0,
        )
    }

    fn is_inside_a_sector(&self) -> bool {
        self.sectors[0] == self.sectors[1]
    }
}

impl<'a> Subdivision<'a> {
    pub fn new(level: &'a Level, warnings: &mut Vec<String>) -> Result<Self, MapError> {
        let mut edges = Edges::new();
        let mut subdivision =
            Self { level, lines: Vec::new(), faces: Faces::new(&edges)?, sectors: Vec::new() };
        for (index, def) in level.linedefs().iter().enumerate() {
            let (start, end) = level.linedef_vertices(def);
            let (Some(a), Some(b)) = (snap(start.x, start.y), snap(end.x, end.y)) else {
                let limit = limits::COORDINATE * UNIT;
                return Err(MapError::new(format!(
                    "linedef {index} lies beyond the limit of {limit} map units"
                )));
            };
            let sides = [level.linedef_right(def), level.linedef_left(def)];
            let line = Line { ends: [a, b], def: Some(def), sectors: sides.map(|side| Some(side?.sector.0)) };
            let is_seen = sides.iter().flatten().any(|side| texture_name(&side.middle).is_some());
            // Lines within one sector are mostly triggers, and would only add portals.
            if !line.is_inside_a_sector() || is_seen || def.flags & IMPASSABLE != 0 {
                subdivision.add_line(&mut edges, line);
            }
        }
        subdivision.assign_sectors(&mut edges)?;
        let gaps = subdivision.gaps();
        if !gaps.is_empty() {
            warnings.push(format!("closed {} gaps in the outlines of sectors", gaps.len()));
            gaps.into_iter().for_each(|line| subdivision.add_line(&mut edges, line));
            subdivision.assign_sectors(&mut edges)?;
        }
        if subdivision.thicken_free_walls(&mut edges) {
            subdivision.assign_sectors(&mut edges)?;
        }
        if subdivision.sectors.iter().all(Option::is_none) {
            return Err(MapError::new(format!("level {} has no closed sector", level.name())));
        }
        Ok(subdivision)
    }

    pub fn sector_of(&self, half_edge: &HalfEdge) -> Option<usize> {
        self.sectors[half_edge.face?]
    }

    pub fn sector_at(&self, point: Point) -> Option<usize> {
        self.sectors[self.faces.at(point)?]
    }

    /// Whether only one-sided lines run along an edge.
    pub fn is_solid(&self, half_edge: &HalfEdge) -> bool {
        let mut real = self.lines_of(half_edge).filter(|line| line.def.is_some()).peekable();
        real.peek().is_some() && real.all(|line| line.sectors.contains(&None))
    }

    pub fn is_impassable(&self, half_edge: &HalfEdge) -> bool {
        self.lines_of(half_edge).any(|line| line.def.is_some_and(|def| def.flags & IMPASSABLE != 0))
    }

    /// The line and sidedef that give a half-edge its textures. One that faces the right way and names the
    /// right sector is preferred, but any will do.
    pub fn sidedef(&self, half_edge: &HalfEdge) -> Option<(&Line<'a>, &'a MapLinedef, &'a MapSidedef)> {
        let choices = self.lines_of(half_edge).filter_map(|line| {
            let def = line.def?;
            let sides = [self.level.linedef_right(def), self.level.linedef_left(def)];
            let facing = sides[line.side(half_edge)];
            let behind = sides[1 - line.side(half_edge)];
            let fit = facing.map(|side| (Some(side.sector.0) == self.sector_of(half_edge), behind.is_some()));
            Some((fit, (line, def, facing.or(behind)?)))
        });
        choices.max_by_key(|(fit, _)| *fit).map(|(_, choice)| choice)
    }

    fn lines_of(&self, half_edge: &HalfEdge) -> impl Iterator<Item = &Line<'a>> {
        half_edge.lines.iter().map(|&line| &self.lines[line])
    }

    fn add_line(&mut self, edges: &mut Edges, line: Line<'a>) {
        add(edges, line.ends[0], line.ends[1], &[self.lines.len()]);
        self.lines.push(line);
    }

    /// Finds the faces, and gives each the sector that the greatest length of its boundary names.
    fn assign_sectors(&mut self, edges: &mut Edges) -> Result<(), MapError> {
        planarise(edges)?;
        self.faces = Faces::new(edges)?;
        let mut votes = vec![BTreeMap::<Option<usize>, f64>::new(); self.faces.count()];
        for half_edge in &self.faces.half_edges {
            let Some(face) = half_edge.face else { continue };
            let length = to_dvec2(half_edge.from).distance(to_dvec2(half_edge.to));
            // Where lines coincide, one that has a side facing this way overrides another's missing back
            // side.
            let faced = self.lines_of(half_edge).any(|line| line.sectors[line.side(half_edge)].is_some());
            for line in self.lines_of(half_edge) {
                let sector = line.sectors[line.side(half_edge)];
                let doubtful = line.def.is_none() || line.is_inside_a_sector();
                if sector.is_some() || !faced {
                    *votes[face].entry(sector).or_default() +=
                        if doubtful { length / DOUBTFUL_VOTE_DIVISOR } else { length };
                }
            }
        }
        let winner = |votes: BTreeMap<_, f64>| votes.into_iter().max_by(|a, b| a.1.total_cmp(&b.1))?.0;
        self.sectors = votes.into_iter().map(winner).collect();
        Ok(())
    }

    /// Makes lines that close each sector that leaks into solid space, by joining each loose end to the
    /// nearest loose start.
    fn gaps(&self) -> Vec<Line<'a>> {
        let lost = self.faces.half_edges.iter().filter(|half_edge| self.sector_of(half_edge).is_none());
        let leaking: BTreeSet<usize> = lost
            .flat_map(|half_edge| {
                self.lines_of(half_edge).filter_map(move |line| line.sectors[line.side(half_edge)])
            })
            .collect();
        let mut arrivals = BTreeMap::<(usize, Point), i32>::new();
        for half_edge in &self.faces.half_edges {
            let sectors = self.lines_of(half_edge).filter_map(|line| line.sectors[line.side(half_edge)]);
            for sector in sectors.filter(|sector| leaking.contains(sector)).collect::<BTreeSet<_>>() {
                *arrivals.entry((sector, half_edge.from)).or_default() -= 1;
                *arrivals.entry((sector, half_edge.to)).or_default() += 1;
            }
        }
        let loose: Vec<_> = arrivals.into_iter().filter(|(_, count)| *count != 0).collect();
        let mut gaps = Vec::new();
        for ends in loose.chunk_by(|a, b| a.0.0 == b.0.0).filter(|ends| ends.len() <= MAX_LOOSE_ENDS) {
            let mut starts: Vec<Point> = ends.iter().filter(|end| end.1 < 0).map(|end| end.0.1).collect();
            for &((sector, end), _) in ends.iter().filter(|end| end.1 > 0) {
                starts.sort_by_key(|start| -((start[0] - end[0]).pow(2) + (start[1] - end[1]).pow(2)));
                let close = |start| Line { ends: [end, start], def: None, sectors: [Some(sector), None] };
                gaps.extend(starts.pop().map(close));
            }
        }
        gaps
    }

    /// A fence or wall that stands free within one face cannot be a native wall, which must lie between two
    /// different faces. This adds a thin triangle beside each, and returns whether there were any.
    fn thicken_free_walls(&mut self, edges: &mut Edges) -> bool {
        let mut added = Vec::new();
        for pair in self.faces.half_edges.chunks_exact(2) {
            let a = to_dvec2(pair[0].from);
            let b = to_dvec2(pair[0].to);
            let sector = self.sector_of(&pair[0]);
            if pair[0].face == pair[1].face && sector.is_some() && self.sidedef(&pair[0]).is_some() {
                let apex = round(a.midpoint(b) + (b - a).perp().normalize() * STEPS_PER_MAP_UNIT);
                let side = |ends| Line { ends, def: None, sectors: [sector; 2] };
                added.extend([[pair[0].from, apex], [apex, pair[0].to]].map(side));
            }
        }
        let any = !added.is_empty();
        added.into_iter().for_each(|line| self.add_line(edges, line));
        any
    }
}
