//! Knots, kept for the next columns to use again.

use super::Context;
use super::light::{Knots, illuminate};
use super::simd::*;
use super::traverse::Column;
use crate::layout::{Span, View};

/// Columns share knots as long as they are no more than this many focal lengths apart together:
/// two at 1280 pixels across. That is still four times finer than knots lie down a column.
const SHARED_WIDTH: f32 = 1.0 / 450.0;

#[derive(Default)]
pub struct KnotCache {
    entries: Vec<Entry>,
    /// The entries that the leading column filled.
    count: usize,
    leading: bool,
    /// Where the search starts: a following column asks in much the same order.
    next: usize,
}

#[derive(Default)]
struct Entry {
    span: Span,
    rows: [f32; 8],
    knots: Knots,
}

impl KnotCache {
    pub fn start_column(&mut self, view: &View, x: u32) {
        let shared = 1 << ((view.focal * SHARED_WIDTH) as u32).clamp(1, 4).ilog2();
        self.leading = x.is_multiple_of(shared);
        self.next = 0;
        if self.leading {
            self.count = 0;
        }
    }

    /// The light on a span at eight rows, as an index for [`Self::knots`] that lasts until the next call.
    #[inline(always)]
    pub fn find<S: Simd>(&mut self, s: S, cx: &Context, column: &Column, span: &Span, rows: F<S>) -> usize {
        if !self.leading {
            for index in (self.next..self.count).chain(0..self.next) {
                let Entry { span: other, rows: known, .. } = &self.entries[index];
                if (F::load_array_ref(s, known) - rows).abs().simd_le(1.0).all_true()
                    && (other.kind, other.material, other.normal) == (span.kind, span.material, span.normal)
                    && (other.light, other.fade) == (span.light, span.fade)
                    && (other.plane - span.plane).abs() < 1e-3
                {
                    self.next = index + 1;
                    return index;
                }
            }
        }
        let index = self.count;
        if index == self.entries.len() {
            self.entries.push(Entry::default());
        }
        let entry = &mut self.entries[index];
        (entry.span, entry.rows) = (*span, rows.to_array());
        illuminate(s, cx, column, span, &entry.rows, &mut entry.knots);
        self.count += usize::from(self.leading);
        index
    }

    #[inline(always)]
    pub fn knots(&self, index: usize) -> &Knots {
        &self.entries[index].knots
    }
}
