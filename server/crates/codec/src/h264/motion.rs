//! Motion vectors: how a decoder predicts them (8.4.1), and the search for a good one.
//!
//! The search's thresholds are empirical. They trade time against size, and cannot make the stream invalid.

use super::bits::signed_length;
use super::frame::Layout;
use super::reference::{MAX_OVERHANG, Predictor};
use super::residual::QuantiserStep;
use super::simd::*;
use super::tile::Tile;

/// The longest horizontal and vertical vector, in pixels, that every level from 2.1 allows.
const MAX_VECTOR: [usize; 2] = [2047, 255];

/// A match that costs no more than this many quantiser steps is good enough. A worse one is refined by
/// quarter pixels.
const GOOD_MATCH_STEPS: u32 = 22;
/// A match that costs more than this many quantiser steps is first searched for by whole pixels.
const POOR_MATCH_STEPS: u32 = 90;

/// How many positions a cross search tries in each direction, horizontally and vertically.
const CROSS_POSITIONS: [i16; 2] = [48, 16];

/// The distance between those positions in quarter pixels, which makes the search reach 192 pixels to each
/// side.
const CROSS_SPACING: i16 = 16;

/// How many poorly predicted macroblocks go without a cross search after one that helped.
const SHORT_WAIT: u32 = 2;

/// The most that go without one after searches that did not help.
const LONGEST_WAIT: u32 = 64;

/// A motion vector in quarter pixels.
#[derive(Clone, Copy, Default)]
#[repr(align(4))]
pub struct Vector {
    pub x: i16,
    pub y: i16,
}

impl PartialEq for Vector {
    /// Compares both components as one 32-bit value, which avoids a branch.
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        let word = |vector: &Self| u32::from(vector.x as u16) | u32::from(vector.y as u16) << 16;
        word(self) == word(other)
    }
}

impl Vector {
    pub const ZERO: Self = Self { x: 0, y: 0 };

    #[inline(always)]
    pub fn plus(self, x: i16, y: i16) -> Self {
        Self { x: self.x + x, y: self.y + y }
    }
}

/// The vectors of the macroblocks to the left, above, and above to the right (or above to the left, if there
/// is no such macroblock). One that is intra or outside the slice has no vector.
#[derive(Clone, Copy)]
pub struct Neighbours(pub [Option<Vector>; 3]);

impl Neighbours {
    /// The median prediction. A vector is sent as its difference from this.
    #[inline(always)]
    pub fn predicted(self) -> Vector {
        if let [Some(only), None, None] | [None, Some(only), None] | [None, None, Some(only)] = self.0 {
            return only;
        }
        let [a, b, c] = self.0.map(Option::unwrap_or_default);
        let median = |a: i16, b: i16, c: i16| a.min(b).max(a.max(b).min(c));
        Vector { x: median(a.x, b.x, c.x), y: median(a.y, b.y, c.y) }
    }

    /// The vector that a skipped macroblock gets. `inside` says that the slice has macroblocks both to the
    /// left and above.
    #[inline(always)]
    pub fn skipped(self, inside: bool, predicted: Vector) -> Vector {
        if inside && !self.0[..2].contains(&Some(Vector::ZERO)) { predicted } else { Vector::ZERO }
    }
}

/// The motion search for one macroblock.
pub struct Search<'a, S: Simd> {
    source: &'a Tile<S>,
    predictor: &'a Predictor<'a>,
    /// The macroblock's offset in the luma plane.
    at: usize,
    /// With `most`, this bounds the vectors that stay within the padding and the level's limits.
    least: Vector,
    most: Vector,
    predicted: Vector,
    step: QuantiserStep,
    /// The best vector so far.
    pub vector: Vector,
    /// The cost of the best vector: its sum of absolute differences, plus 3/16 of a quantiser step for each
    /// bit that sending it takes.
    pub cost: u32,
}

impl<'a, S: Simd> Search<'a, S> {
    #[inline(always)]
    pub fn new(
        source: &'a Tile<S>,
        predictor: &'a Predictor,
        [column, row]: [usize; 2],
        predicted: Vector,
        step: QuantiserStep,
    ) -> Self {
        let layout @ Layout { columns, rows, .. } = predictor.layout;
        let room = |macroblocks: usize, axis: usize| {
            4 * (16 * macroblocks + MAX_OVERHANG).min(MAX_VECTOR[axis]) as i16
        };
        Self {
            source,
            predictor,
            at: layout.in_frame(column, row)[0],
            least: Vector { x: -room(column, 0), y: -room(row, 1) },
            most: Vector { x: room(columns - 1 - column, 0), y: room(rows - 1 - row, 1) },
            predicted,
            step,
            vector: Vector::ZERO,
            cost: u32::MAX,
        }
    }

    /// The nearest vector that stays within the bounds.
    #[inline(always)]
    pub fn clamp(&self, Vector { x, y }: Vector) -> Vector {
        Vector { x: x.max(self.least.x).min(self.most.x), y: y.max(self.least.y).min(self.most.y) }
    }

    /// Starts from the skip vector, which costs no bits, and searches more widely the worse the best match
    /// is.
    #[inline(always)]
    pub fn run(
        &mut self,
        skipped: Vector,
        candidates: [Vector; 5],
        cross_searches: &mut CrossSearchSchedule,
    ) {
        self.vector = self.clamp(skipped);
        self.cost = self.sad(self.vector);
        if self.cost <= self.step.times(GOOD_MATCH_STEPS) {
            return;
        }
        self.try_candidates(candidates);
        if self.cost > self.step.times(POOR_MATCH_STEPS) {
            self.search_whole_pixels(cross_searches);
        }
        if self.cost > self.step.times(GOOD_MATCH_STEPS) {
            self.diamond_search(1, 4);
        }
    }

    /// Searches by whole pixels from a poor match, and returns the best vector.
    #[inline(always)]
    pub fn widen_from(&mut self, start: Vector, cross_searches: &mut CrossSearchSchedule) -> Vector {
        self.consider(start);
        self.search_whole_pixels(cross_searches);
        self.vector
    }

    #[inline(always)]
    fn search_whole_pixels(&mut self, cross_searches: &mut CrossSearchSchedule) {
        if cross_searches.is_due() {
            let before = self.cost;
            self.cross_search(cross_searches.from_zero);
            // A cross search counts as having helped if it cut the cost by more than a fifth.
            cross_searches.record(5 * self.cost < 4 * before);
        }
        self.diamond_search(4, 2);
    }

    #[inline(always)]
    fn sad(&self, vector: Vector) -> u32 {
        self.source.estimated_sad(&self.predictor.luma(self.source.0[0].simd, self.at, vector))
    }

    /// Keeps `vector` if it costs less than the best so far.
    #[inline(always)]
    fn consider(&mut self, vector: Vector) {
        let vector = self.clamp(vector);
        let bits = signed_length(vector.x - self.predicted.x) + signed_length(vector.y - self.predicted.y);
        let cost = self.sad(vector) + self.step.times(3).div_ceil(16) * bits;
        self.vector = std::hint::select_unpredictable(cost < self.cost, vector, self.vector);
        self.cost = self.cost.min(cost);
    }

    /// Tries each candidate once, leaving out the current vector and any repeats.
    #[inline(always)]
    fn try_candidates<const N: usize>(&mut self, candidates: [Vector; N]) {
        let mut fresh = [Vector::ZERO; N];
        let mut count = 0;
        for (index, candidate) in candidates.into_iter().enumerate() {
            fresh[count] = candidate;
            count += usize::from(
                candidates[..index]
                    .iter()
                    .fold(candidate != self.vector, |new, &old| new & (old != candidate)),
            );
        }
        for &candidate in &fresh[..count] {
            self.consider(candidate);
        }
    }

    /// Moves to the best of the four vectors that lie `size` quarter pixels away, until none is better or it
    /// has moved `steps` times.
    #[inline(always)]
    fn diamond_search(&mut self, size: i16, steps: u32) {
        for _ in 0..steps {
            let centre = self.vector;
            for (x, y) in [(-size, 0), (size, 0), (0, -size), (0, size)] {
                self.consider(centre.plus(x, y));
            }
            if self.vector == centre {
                break;
            }
        }
    }

    /// Searches far along each axis, which finds the motion after a sudden turn of the camera. If `from_zero`
    /// is set it starts from the zero vector, in case the neighbours' vectors were misleading.
    #[inline(always)]
    fn cross_search(&mut self, from_zero: bool) {
        for (x, y, steps) in [(CROSS_SPACING, 0, CROSS_POSITIONS[0]), (0, CROSS_SPACING, CROSS_POSITIONS[1])]
        {
            let centre = if from_zero { Vector::ZERO } else { self.vector };
            for step in -steps..steps + 1 {
                self.consider(centre.plus(x * step, y * step));
            }
        }
    }
}

/// Limits how often the costly cross search runs. A few are enough, because a vector that one finds spreads
/// to its neighbours as a candidate. Each search that finds nothing doubles the wait for the next.
#[derive(Default)]
pub struct CrossSearchSchedule {
    /// How many poorly predicted macroblocks must pass before the next search.
    wait: u32,
    waited: u32,
    /// Whether the next search starts from the zero vector, as every other one does.
    from_zero: bool,
}

impl CrossSearchSchedule {
    #[inline(always)]
    fn is_due(&mut self) -> bool {
        self.waited += 1;
        self.waited > self.wait
    }

    #[inline(always)]
    fn record(&mut self, helped: bool) {
        *self = Self {
            wait: if helped { SHORT_WAIT } else { (2 * self.wait + 1).min(LONGEST_WAIT) },
            waited: 0,
            from_zero: !self.from_zero,
        };
    }
}
