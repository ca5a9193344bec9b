//! The faces into which untangled edges divide the plane.

use super::untangle::{Edges, bounds};
use crate::MapError;
use crate::resolve::outline::{Point, side};
use crate::tree::BoxTree;

/// Edges to look at in all while finding which face each island lies in.
const EFFORT: usize = 100_000_000;

/// One side of an edge: the side that has `from` on the left of someone who faces the edge.
/// Its twin's index differs in the lowest bit.
pub(super) struct Half {
    pub from: Point,
    pub to: Point,
    /// The lines that run along the edge.
    pub lines: Vec<usize>,
    /// Absent in the space around the level.
    pub face: Option<usize>,
}

pub(super) struct Faces {
    pub halves: Vec<Half>,
    /// For each face, twice its outline's area and the halves that form that outline.
    outlines: Vec<(i128, Vec<usize>)>,
    tree: BoxTree,
}

impl Faces {
    pub fn new(edges: &Edges) -> Result<Self, MapError> {
        let both = edges.iter().flat_map(|(&[a, b], lines)| [(a, b, lines), (b, a, lines)]);
        let halves: Vec<_> =
            both.map(|(from, to, lines)| Half { from, to, lines: lines.clone(), face: None }).collect();
        let (outlines, islands): (Vec<_>, Vec<_>) =
            loops(&halves).into_iter().partition(|(area, _)| *area > 0);
        let boxes = outlines.iter().map(|(_, outline)| bounds(outline.iter().map(|&half| halves[half].from)));
        let mut faces = Self { tree: BoxTree::new((0..).zip(boxes)), halves, outlines };
        for (face, (_, outline)) in faces.outlines.iter().enumerate() {
            outline.iter().for_each(|&half| faces.halves[half].face = Some(face));
        }
        let mut effort = 0;
        for (_, shore) in islands {
            // No edge of an island lies west of its westmost corner, so none of its own faces is found.
            let westmost = shore.iter().map(|&half| faces.halves[half].from).min().unwrap_or_default();
            let around = faces.find(westmost, &mut effort);
            shore.into_iter().for_each(|half| faces.halves[half].face = around);
            if effort > EFFORT {
                return Err(MapError::new("the level's sectors are nested too deeply to be traced"));
            }
        }
        Ok(faces)
    }

    pub fn count(&self) -> usize {
        self.outlines.len()
    }

    pub fn area(&self, face: usize) -> i128 {
        self.outlines[face].0
    }

    pub fn outline(&self, face: usize) -> impl Iterator<Item = &Half> {
        self.outlines[face].1.iter().map(|&half| &self.halves[half])
    }

    pub fn at(&self, point: Point) -> Option<usize> {
        self.find(point, &mut 0)
    }

    /// The smallest outline around a point, by the edges that lie due west of it.
    fn find(&self, p: Point, effort: &mut usize) -> Option<usize> {
        let west = |half: &&Half| {
            let (north, south) =
                if half.from[1] < half.to[1] { (half.from, half.to) } else { (half.to, half.from) };
            (north[1]..south[1]).contains(&p[1]) && side(north, south, p).is_lt()
        };
        let mut best: Option<usize> = None;
        self.tree.search(bounds([p]), &mut |face| {
            let face = face as usize;
            *effort += self.outlines[face].1.len();
            let smaller = best.is_none_or(|best| self.area(face) < self.area(best));
            if smaller && self.outline(face).filter(west).count() % 2 == 1 {
                best = Some(face);
            }
        });
        best
    }
}

/// Follows each half to the next along the same face, and returns every loop with twice its signed area.
fn loops(halves: &[Half]) -> Vec<(i128, Vec<usize>)> {
    let mut by_angle: Vec<usize> = (0..halves.len()).collect();
    by_angle.sort_by(|&a, &b| {
        let (a, b) = (&halves[a], &halves[b]);
        (a.from, a.to < a.from).cmp(&(b.from, b.to < b.from)).then_with(|| side(a.from, b.to, a.to))
    });
    let mut next = vec![None; halves.len()];
    for fan in by_angle.chunk_by(|&a, &b| halves[a].from == halves[b].from) {
        for (index, &leaving) in fan.iter().enumerate() {
            next[fan[(index + 1) % fan.len()] ^ 1] = Some(leaving);
        }
    }
    let mut loops = Vec::new();
    for mut half in 0..halves.len() {
        let (mut area, mut members) = (0, Vec::new());
        while let Some(following) = next[half].take() {
            let Half { from, to, .. } = halves[half];
            area += i128::from(from[0] * to[1] - from[1] * to[0]);
            members.push(half);
            half = following;
        }
        loops.extend((!members.is_empty()).then_some((area, members)));
    }
    loops
}
