//! Makes a level's lines meet only at their ends: splits those that cross or touch, and merges doubles.

use std::collections::BTreeMap;

use glam::{DVec2, Vec2};

use crate::resolve::outline::{Point, side};
use crate::tree::{Bounds, BoxTree};
use crate::{MapError, limits};

/// Rounding a crossing to the lattice bends its lines, which can make new crossings.
const ROUNDS: usize = 24;
/// Pairs of lines to compare in all. The largest Freedoom level needs about a hundredth of this.
const PAIRS: usize = 10_000_000;

/// Edges by their two ends, the lesser first, with the indices of the lines that run along each.
pub(super) type Edges = BTreeMap<[Point; 2], Vec<usize>>;

pub(super) fn float(p: Point) -> DVec2 {
    DVec2::new(p[0] as f64, p[1] as f64)
}

pub(super) fn round(p: DVec2) -> Point {
    p.round().to_array().map(|c| c as i64)
}

pub(super) fn bounds(points: impl IntoIterator<Item = Point>) -> Bounds {
    Bounds::of(points.into_iter().map(|p| float(p).as_vec2()))
}

pub(super) fn add(edges: &mut Edges, a: Point, b: Point, lines: &[usize]) {
    if a != b {
        let along = edges.entry([a.min(b), a.max(b)]).or_default();
        // More than a few lines on one edge add nothing that can be seen.
        along.extend(lines.iter().take(8 - along.len()));
    }
}

pub(super) fn untangle(edges: &mut Edges) -> Result<(), MapError> {
    let tangled = || MapError::new("the level's lines cross each other too often to be repaired");
    let mut pairs = 0;
    for _ in 0..ROUNDS {
        let all: Vec<[Point; 2]> = edges.keys().copied().collect();
        let tree = BoxTree::new((0..).zip(all.iter().map(|&ends| bounds(ends))));
        let (mut cut, mut count) = (Vec::new(), all.len());
        for &edge in &all {
            let Bounds { min, max } = bounds(edge);
            let mut points = Vec::new();
            tree.search(Bounds { min: min - Vec2::ONE, max: max + Vec2::ONE }, &mut |other| {
                pairs += 1;
                cuts(edge, all[other as usize], &mut points);
            });
            count += points.len();
            if pairs > PAIRS || count > 4 * limits::SECTOR_WALLS {
                return Err(tangled());
            }
            cut.extend((!points.is_empty()).then_some((edge, points)));
        }
        if cut.is_empty() {
            return Ok(());
        }
        let cut: Vec<_> = cut.into_iter().map(|(edge, points)| (edge, points, edges.remove(&edge))).collect();
        for ([a, b], mut points, lines) in cut {
            points.sort_by_key(|&p| (along(a, b, p), p));
            points.insert(0, a);
            points.push(b);
            for piece in points.windows(2) {
                add(edges, piece[0], piece[1], lines.as_deref().unwrap_or_default());
            }
        }
    }
    Err(tangled())
}

/// The dot product of `b - a` and `p - a`.
fn along(a: Point, b: Point, p: Point) -> i64 {
    (b[0] - a[0]) * (p[0] - a[0]) + (b[1] - a[1]) * (p[1] - a[1])
}

/// Adds the points at which `[a, b]` must be cut for the sake of `[c, d]`.
fn cuts([a, b]: [Point; 2], [c, d]: [Point; 2], points: &mut Vec<Point>) {
    let (from, run) = (float(a), float(b) - float(a));
    // Bending the edge through ends that it all but touches keeps near-parallel lines from crossing for ever.
    let grazed = |&p: &Point| {
        (1..along(a, b, b)).contains(&along(a, b, p))
            && run.perp_dot(float(p) - from).abs() < 0.5 * run.abs().max_element()
    };
    points.extend([c, d].into_iter().filter(grazed));
    let parts = |a, b, c, d| side(a, b, c) as i8 * side(a, b, d) as i8 == -1;
    if parts(a, b, c, d) && parts(c, d, a, b) {
        // Both edges must round to the same point, so compute it from the same one of them.
        let [p, q, r, s] = if [a, b] < [c, d] { [a, b, c, d] } else { [c, d, a, b] }.map(float);
        let point = round(p.lerp(q, (r - p).perp_dot(s - r) / (q - p).perp_dot(s - r)));
        points.extend((point != a && point != b).then_some(point));
    }
}
