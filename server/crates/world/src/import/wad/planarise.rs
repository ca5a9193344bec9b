//! Planarises a level's lines, so that they meet only at their ends. Lines that cross or touch are split, and
//! those that coincide are merged.

use std::collections::BTreeMap;

use glam::{DVec2, Vec2};

use crate::bvh::{Bounds, Bvh};
use crate::resolve::outline::{Point, straddles};
use crate::{MapError, limits};

/// The most passes over the edges. Snapping a crossing to integers bends its lines, which can make new
/// crossings.
const MAX_PASSES: usize = 24;
/// The most pairs of edges to compare in all. The largest Freedoom level needs about a hundredth of this.
const MAX_PAIRS: usize = 10_000_000;

/// The most coinciding lines that an edge remembers. Further ones would add nothing that can be seen.
const MAX_LINES_PER_EDGE: usize = 8;

/// Edges by their two ends, the lesser first, with the indices of the lines that run along each.
pub(super) type Edges = BTreeMap<[Point; 2], Vec<usize>>;

pub(super) fn to_dvec2(p: Point) -> DVec2 {
    DVec2::new(p[0] as f64, p[1] as f64)
}

pub(super) fn round(p: DVec2) -> Point {
    p.round().to_array().map(|c| c as i64)
}

pub(super) fn bounds(points: impl IntoIterator<Item = Point>) -> Bounds {
    Bounds::of(points.into_iter().map(|p| to_dvec2(p).as_vec2()))
}

/// Adds the edge between two points, or adds the lines to it if it exists.
pub(super) fn add(edges: &mut Edges, a: Point, b: Point, lines: &[usize]) {
    if a != b {
        let along = edges.entry([a.min(b), a.max(b)]).or_default();
        along.extend(lines.iter().take(MAX_LINES_PER_EDGE - along.len()));
    }
}

/// Splits edges until none crosses or touches another between its ends.
pub(super) fn planarise(edges: &mut Edges) -> Result<(), MapError> {
    let too_many_crossings = || MapError::new("the level's lines cross each other too often to be repaired");
    let mut pairs = 0;
    for _ in 0..MAX_PASSES {
        let all: Vec<[Point; 2]> = edges.keys().copied().collect();
        let bvh = Bvh::new((0..).zip(all.iter().map(|&ends| bounds(ends))));
        let mut cut = Vec::new();
        let mut count = all.len();
        for &edge in &all {
            let Bounds { min, max } = bounds(edge);
            let mut points = Vec::new();
            bvh.search(Bounds { min: min - Vec2::ONE, max: max + Vec2::ONE }, &mut |other| {
                pairs += 1;
                find_splits(edge, all[other as usize], &mut points);
            });
            count += points.len();
            if pairs > MAX_PAIRS || count > 4 * limits::SECTOR_WALLS {
                return Err(too_many_crossings());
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
    Err(too_many_crossings())
}

/// The dot product of `b - a` and `p - a`.
fn along(a: Point, b: Point, p: Point) -> i64 {
    (b[0] - a[0]) * (p[0] - a[0]) + (b[1] - a[1]) * (p[1] - a[1])
}

/// Adds the points at which the edge `[a, b]` must be split because the edge `[c, d]` crosses or touches it.
fn find_splits([a, b]: [Point; 2], [c, d]: [Point; 2], points: &mut Vec<Point>) {
    let from = to_dvec2(a);
    let run = to_dvec2(b) - to_dvec2(a);
    // An edge is also split at any end that it passes within half a step of. Otherwise nearly parallel edges
    // could cross again after every snap.
    let grazed = |&p: &Point| {
        (1..along(a, b, b)).contains(&along(a, b, p))
            && run.perp_dot(to_dvec2(p) - from).abs() < 0.5 * run.abs().max_element()
    };
    points.extend([c, d].into_iter().filter(grazed));
    if straddles([a, b], [c, d]) && straddles([c, d], [a, b]) {
        // Both edges must round to the same point, so compute it from the same one of them.
        let [p, q, r, s] = if [a, b] < [c, d] { [a, b, c, d] } else { [c, d, a, b] }.map(to_dvec2);
        let point = round(p.lerp(q, (r - p).perp_dot(s - r) / (q - p).perp_dot(s - r)));
        points.extend((point != a && point != b).then_some(point));
    }
}
