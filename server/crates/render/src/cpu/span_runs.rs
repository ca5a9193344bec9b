//! Finds the spans between which light can be interpolated across columns.
//!
//! Spans that show one surface in neighbouring columns form a run. The run's ends, and every few spans within
//! it, are anchors. Only anchors are lit. Each span in between blends the light of two anchors, whose top and
//! bottom rows lie within a block of its own.
//!
//! The thresholds here trade speed against visible interpolation, and were chosen by eye.

use glam::Vec2;

use super::band::Band;
use crate::layout::{BALL, BLOCK, NONE, Span, View};

/// Anchors lie at most this many focal lengths apart, and never more than `BLOCK` columns.
const SPACING: f32 = 1.0 / 80.0;

/// On a wall they may lie twice as far apart, if that is still less than this many units.
const CLOSE: f32 = 0.1;
/// How many spans of the previous column are tried for one that a span continues.
const SEARCH_LENGTH: usize = 6;
/// The depth of a wall may change by this many units between two anchors.
const MAX_DEPTH_CHANGE: f32 = 0.12;
/// It may change by this share of the depth on top of that, since far light varies less on the screen.
const MAX_DEPTH_CHANGE_SHARE: f32 = 0.03;
/// A run ends where its top or bottom jumps by more than this many rows from one column to the next.
const MAX_OUTLINE_STEP: u32 = 3;
/// A run ends where its depth jumps by this share from one column to the next.
const MAX_DEPTH_STEP: f32 = 0.08;
/// Parallel surfaces that are nearer to each other than this many units count as one.
const PLANE_TOLERANCE: f32 = 1e-3;

/// How one of a band's spans fits into its run.
#[derive(Clone, Copy)]
pub struct RunLink {
    pub column: u32,
    /// The span that continues it in the next column, or NONE.
    pub next: u32,
    /// The anchors on its left and right. An anchor has itself twice.
    pub anchors: [u32; 2],
    /// The weight of the right-hand anchor.
    pub share: f32,
}

/// Replaces `links` with one for each span.
pub fn link_runs(view: &View, band: &Band, links: &mut Vec<RunLink>) {
    let mut before = 0..0;
    links.clear();
    for (column, column_ray) in (0..).zip(&band.column_rays) {
        let spans = column_ray.opaque.start..column_ray.overlays.end;
        for id in spans.clone() {
            // Neighbouring columns list their spans in the same order.
            let mut candidates = before.clone().take(SEARCH_LENGTH);
            if let Some(other) = candidates.find(|&other| continues(&band.spans[other], &band.spans[id])) {
                links[other].next = id as u32;
                before.start = other + 1;
            }
            links.push(RunLink { column, next: NONE, anchors: [id as u32; 2], share: 0.0 });
        }
        before = spans;
    }

    let spacing = 1 << ((view.focal * SPACING) as u32).clamp(1, BLOCK as u32).ilog2();
    for id in 0..links.len() as u32 {
        let RunLink { column, next, anchors, .. } = links[id as usize];
        if anchors[0] != id || next == NONE {
            continue;
        }
        let end = next_anchor(view, spacing, &band.spans, links, id);
        let step = 1.0 / (links[end as usize].column - column) as f32;
        let mut between = next;
        while between != end {
            let link = &mut links[between as usize];
            link.anchors = [id, end];
            link.share = (link.column - column) as f32 * step;
            between = link.next;
        }
    }
}

/// The anchor that follows `anchor` in its run. Anchors stay in the same columns of the picture where they
/// can, so that the light does not shimmer as the camera moves.
#[inline(always)]
fn next_anchor(view: &View, spacing: u32, spans: &[Span], links: &[RunLink], anchor: u32) -> u32 {
    let first = &spans[anchor as usize];
    let rows = |span: &Span| Vec2::new(span.top as f32, span.bottom as f32);
    let upright = first.near == first.far;
    let close = upright && first.near * view.inverse_focal * ((2 * spacing) as f32) < CLOSE;
    let spacing = if close { (2 * spacing).min(BLOCK as u32) } else { spacing };
    let mut end = anchor;
    let mut least = rows(first);
    let mut most = rows(first);
    loop {
        let RunLink { column, next, .. } = links[end as usize];
        let Some(span) = spans.get(next as usize) else { return end };
        (least, most) = (least.min(rows(span)), most.max(rows(span)));
        // A wall seen at a slant needs its anchors closer together.
        let apart = (most - least).max_element() > BLOCK as f32
            || (upright
                && (first.near - span.near).abs() > MAX_DEPTH_CHANGE + MAX_DEPTH_CHANGE_SHARE * first.near);
        if end != anchor && (column & (spacing - 1) == 0 || apart) {
            return end;
        }
        end = next;
    }
}

/// Whether two spans in neighbouring columns show one surface, with no step in its outline.
#[inline(always)]
fn continues(a: &Span, b: &Span) -> bool {
    (a.top.abs_diff(b.top).max(a.bottom.abs_diff(b.bottom)) <= MAX_OUTLINE_STEP)
        & (a.kind == b.kind)
        & (a.kind != BALL)
        & (a.material == b.material)
        && (a.normal, a.light, a.fade, a.foot) == (b.normal, b.light, b.fade, b.foot)
        && (a.plane - b.plane).abs() < PLANE_TOLERANCE
        && (a.far - b.far).abs() < MAX_DEPTH_STEP * a.far
}

#[cfg(test)]
mod tests {
    use super::super::band::ColumnRay;
    use super::*;

    #[test]
    fn a_ragged_outline_stays_within_a_block_of_its_anchors() {
        let mut twister = rand_mt::Mt::new(7);
        let mut links = Vec::new();
        let mut blended = 0;
        let view = View { focal: 1000.0, inverse_focal: 0.001, ..View::default() };
        for _ in 0..200 {
            let mut band = Band::default();
            let mut top = 200;
            for x in 0..32 {
                top += if twister.next_u32().is_multiple_of(2) { -3 } else { 3 };
                band.spans.push(Span { top, bottom: 400, near: 2.0, far: 2.0, ..Span::default() });

                band.column_rays.push(ColumnRay {
                    ray: Vec2::ZERO,
                    haze: glam::Vec4::ZERO,
                    opaque: x..x + 1,
                    overlays: x + 1..x + 1,
                });
            }
            link_runs(&view, &band, &mut links);
            for (link, span) in links.iter().zip(&band.spans) {
                let [left, right] = link.anchors;
                assert!((left as f32 + link.share * (right - left) as f32 - link.column as f32).abs() < 1e-4);
                blended += u32::from(left != right);
                for anchor in link.anchors {
                    assert_eq!(links[anchor as usize].anchors, [anchor; 2]);
                    assert!((band.spans[anchor as usize].top - span.top).abs() <= BLOCK);
                }
            }
        }
        assert!(blended > 200 * 16, "{blended}");
    }
}
