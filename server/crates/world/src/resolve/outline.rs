//! Checks that a sector's walls form closed loops that never cross, and finds their inner sides.
//!
//! One Shamos-Hoey sweep does both in O(n log n), in exact integer arithmetic.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Unbounded};

use glam::Vec2;

use crate::MapError;

/// A position in fixed point. Here its unit is 2^-40, which holds exactly every f32 from 2^-17 up to the
/// coordinate limit. The WAD importer uses the same type with a coarser unit.
pub(crate) type Point = [i64; 2];

const SCALE: f64 = (1u64 << 40) as f64;

pub(super) fn to_fixed(at: [f32; 2]) -> Point {
    at.map(|c| (f64::from(c) * SCALE).round() as i64)
}

pub(super) fn from_fixed(at: Point) -> Vec2 {
    Vec2::from(at.map(|c| (c as f64 / SCALE) as f32))
}

/// The sign of `(b - a).perp_dot(p - a)`.
pub(crate) fn side(a: Point, b: Point, p: Point) -> Ordering {
    let along = |to: Point, axis: usize| i128::from(to[axis] - a[axis]);
    (along(b, 0) * along(p, 1)).cmp(&(along(b, 1) * along(p, 0)))
}

/// Whether `c` and `d` lie strictly on opposite sides of the line through `a` and `b`.
pub(crate) fn straddles([a, b]: [Point; 2], [c, d]: [Point; 2]) -> bool {
    side(a, b, c) as i8 * side(a, b, d) as i8 == -1
}

/// A wall, directed from the end that the sweep meets first. Edges are ordered by their position along the
/// sweep line.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Edge {
    start: Point,
    end: Point,
    wall: usize,
}

impl Ord for Edge {
    fn cmp(&self, other: &Self) -> Ordering {
        if self.start < other.start {
            return other.cmp(self).reverse();
        }
        side(other.start, other.end, self.start)
            .then_with(|| side(other.start, other.end, self.end))
            .then(self.wall.cmp(&other.wall))
    }
}

impl PartialOrd for Edge {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Returns the walls, each directed so that the sector lies on its positive side. Refuses walls that are open
/// or that cross.
pub(super) fn orient(walls: &[[Point; 2]]) -> Result<Vec<[Point; 2]>, MapError> {
    let fault =
        |message: &str, wall: usize, at| MapError::new(message).field(format!("walls[{wall}]")).at(at);
    let mut events = Vec::with_capacity(2 * walls.len());
    for (wall, &[a, b]) in walls.iter().enumerate() {
        if a == b {
            return Err(fault("the wall has no length", wall, from_fixed(a)));
        }
        let edge = Edge { start: a.min(b), end: a.max(b), wall };
        events.extend([(edge.start, true, edge), (edge.end, false, edge)]);
    }
    // At any one point, edges leave the sweep line before others enter it, and those enter in their order
    // along the line.
    events.sort_by(|a, b| {
        (a.0, a.1).cmp(&(b.0, b.1)).then_with(|| if a.1 { a.2.cmp(&b.2) } else { Ordering::Equal })
    });
    if let Some(corner) = events.chunk_by(|a, b| a.0 == b.0).find(|corner| corner.len() % 2 == 1) {
        let message = "the sector is not closed: no other wall carries on from this one";
        return Err(fault(message, corner[0].2.wall, from_fixed(corner[0].0)));
    }

    let mut inside_after = vec![false; walls.len()];
    let mut active = BTreeSet::<Edge>::new();
    for (_, enters, edge) in events {
        let before = active.range(..edge).next_back().copied();
        let after = active.range((Excluded(edge), Unbounded)).next().copied();
        let pairs = if enters {
            active.insert(edge);
            inside_after[edge.wall] = before.is_none_or(|before| !inside_after[before.wall]);
            [before.zip(Some(edge)), after.zip(Some(edge))]
        } else {
            active.remove(&edge);
            [before.zip(after), None]
        };
        for (a, b) in pairs.into_iter().flatten() {
            if let Some((how, at)) = conflict(&a, &b) {
                let message =
                    format!("the sector crosses itself: this wall and wall {} {how}", a.wall.min(b.wall));
                return Err(fault(&message, a.wall.max(b.wall), at));
            }
        }
    }
    let turn = |(&[a, b], forward): (&[Point; 2], bool)| if (a < b) == forward { [a, b] } else { [b, a] };
    Ok(walls.iter().zip(inside_after).map(turn).collect())
}

/// Says how and where two edges meet, unless they are apart or only share one end.
fn conflict(a: &Edge, b: &Edge) -> Option<(&'static str, Vec2)> {
    if (a.start, a.end) == (b.start, b.end) {
        return Some(("join the same two points", from_fixed(a.start)));
    }
    for (edge, p) in [(a, b.start), (a, b.end), (b, a.start), (b, a.end)] {
        if edge.start < p && p < edge.end && side(edge.start, edge.end, p).is_eq() {
            return Some(("meet where only one of them ends", from_fixed(p)));
        }
    }
    let [first, second] = [a, b].map(|edge| [edge.start, edge.end]);
    (straddles(first, second) && straddles(second, first)).then(|| {
        let [p, q, r, s] = [a.start, a.end, b.start, b.end].map(|point| from_fixed(point).as_dvec2());
        ("cross", p.lerp(q, (r - p).perp_dot(s - r) / (q - p).perp_dot(s - r)).as_vec2())
    })
}
