//! A half-edge structure: the faces into which planarised edges divide the plane.

use super::planarise::{Edges, bounds};
use crate::MapError;
use crate::bvh::Bvh;
use crate::resolve::outline::{Point, side};

/// The most edge tests, in all, for finding which face each hole lies in.
const MAX_EDGE_TESTS: usize = 100_000_000;

/// One side of an edge. Someone who stands in its face and looks at it has `from` on their left. The index of
/// its twin, which is the other side, differs in the lowest bit.
pub(super) struct HalfEdge {
    pub from: Point,
    pub to: Point,
    /// The indices of the level's lines that run along the edge.
    pub lines: Vec<usize>,
    /// The face that it bounds, or `None` for the space around the level.
    pub face: Option<usize>,
}

/// All the half-edges and bounded faces.
pub(super) struct Faces {
    pub half_edges: Vec<HalfEdge>,
    /// For each face, twice the area within its outer boundary, and the half-edges of that boundary.
    outlines: Vec<(i128, Vec<usize>)>,
    bvh: Bvh,
}

impl Faces {
    pub fn new(edges: &Edges) -> Result<Self, MapError> {
        let both = edges.iter().flat_map(|(&[a, b], lines)| [(a, b, lines), (b, a, lines)]);
        let half_edges: Vec<_> =
            both.map(|(from, to, lines)| HalfEdge { from, to, lines: lines.clone(), face: None }).collect();
        // A loop with positive area is a face's outer boundary. Any other is a hole, which is the outside of
        // a connected group of edges.
        let (outlines, holes): (Vec<_>, Vec<_>) =
            loops(&half_edges).into_iter().partition(|(area, _)| *area > 0);
        let boxes = outlines
            .iter()
            .map(|(_, outline)| bounds(outline.iter().map(|&half_edge| half_edges[half_edge].from)));
        let mut faces = Self { bvh: Bvh::new((0..).zip(boxes)), half_edges, outlines };
        for (face, (_, outline)) in faces.outlines.iter().enumerate() {
            outline.iter().for_each(|&half_edge| faces.half_edges[half_edge].face = Some(face));
        }
        let mut edge_tests = 0;
        for (_, hole) in holes {
            // None of a hole's own edges lies west of its westmost corner, so the search finds the face
            // around it.
            let westmost =
                hole.iter().map(|&half_edge| faces.half_edges[half_edge].from).min().unwrap_or_default();
            let around = faces.find(westmost, &mut edge_tests);
            hole.into_iter().for_each(|half_edge| faces.half_edges[half_edge].face = around);
            if edge_tests > MAX_EDGE_TESTS {
                return Err(MapError::new("the level's sectors are nested too deeply to be traced"));
            }
        }
        Ok(faces)
    }

    pub fn count(&self) -> usize {
        self.outlines.len()
    }

    /// Twice the area within a face's outer boundary.
    pub fn area(&self, face: usize) -> i128 {
        self.outlines[face].0
    }

    pub fn outline(&self, face: usize) -> impl Iterator<Item = &HalfEdge> {
        self.outlines[face].1.iter().map(|&half_edge| &self.half_edges[half_edge])
    }

    /// The face that holds a point.
    pub fn at(&self, point: Point) -> Option<usize> {
        self.find(point, &mut 0)
    }

    /// The smallest face whose outer boundary encloses a point. It counts the edges that a ray due west
    /// crosses.
    fn find(&self, p: Point, edge_tests: &mut usize) -> Option<usize> {
        let west = |half_edge: &&HalfEdge| {
            let (north, south) = if half_edge.from[1] < half_edge.to[1] {
                (half_edge.from, half_edge.to)
            } else {
                (half_edge.to, half_edge.from)
            };
            (north[1]..south[1]).contains(&p[1]) && side(north, south, p).is_lt()
        };
        let mut best: Option<usize> = None;
        self.bvh.search(bounds([p]), &mut |face| {
            let face = face as usize;
            *edge_tests += self.outlines[face].1.len();
            let smaller = best.is_none_or(|best| self.area(face) < self.area(best));
            if smaller && self.outline(face).filter(west).count() % 2 == 1 {
                best = Some(face);
            }
        });
        best
    }
}

/// Follows each half-edge to the next one around its face, and returns every loop with twice its signed area.
fn loops(half_edges: &[HalfEdge]) -> Vec<(i128, Vec<usize>)> {
    let mut by_angle: Vec<usize> = (0..half_edges.len()).collect();
    by_angle.sort_by(|&a, &b| {
        let (a, b) = (&half_edges[a], &half_edges[b]);
        (a.from, a.to < a.from).cmp(&(b.from, b.to < b.from)).then_with(|| side(a.from, b.to, a.to))
    });
    let mut next = vec![None; half_edges.len()];
    for fan in by_angle.chunk_by(|&a, &b| half_edges[a].from == half_edges[b].from) {
        for (index, &leaving) in fan.iter().enumerate() {
            next[fan[(index + 1) % fan.len()] ^ 1] = Some(leaving);
        }
    }
    let mut loops = Vec::new();
    for mut half_edge in 0..half_edges.len() {
        let mut area = 0;
        let mut members = Vec::new();
        while let Some(following) = next[half_edge].take() {
            let HalfEdge { from, to, .. } = half_edges[half_edge];
            area += i128::from(from[0] * to[1] - from[1] * to[0]);
            members.push(half_edge);
            half_edge = following;
        }
        loops.extend((!members.is_empty()).then_some((area, members)));
    }
    loops
}
