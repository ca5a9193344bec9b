//! The motion search for a macroblock and its partitions.
//!
//! Measuring one vector on a tile gives the distortion of all four quadrants at once. So every vector that is
//! tried counts for all nine partitions, and the smaller ones need few measurements of their own.
//!
//! Costs here are on the scale of a sum of absolute differences. The thresholds are empirical. They trade time
//! against size, and cannot make the stream invalid.

use std::hint::select_unpredictable;

use super::block::set_bits;
use super::distortion::quadrant_satds;
use super::partition::{LEFT, LOWER, RIGHT, Shape, UPPER, VectorGrid, WHOLE};
use crate::h264::bits::signed_length;
use crate::h264::motion::{self, CrossSearchSchedule, Vector};
use crate::h264::reference::Predictor;
use crate::h264::residual::QuantiserStep;
use crate::h264::simd::*;
use crate::h264::tile::Tile;

/// The cost of one bit of a vector, in 64ths of a quantiser step.
const BIT_COST: u32 = 24;
/// A match that costs more than this many quantiser steps is refined by quarter pixels.
const REFINE_STEPS: u32 = 20;
/// One that costs more than this many is first searched for by whole pixels.
const POOR_MATCH_STEPS: u32 = 120;
/// One that costs more than this many is also tried in partitions.
const PARTITION_STEPS: u32 = 40;
/// The most moves that a refinement makes.
const MAX_MOVES: u32 = 4;
/// The bits that dividing a macroblock in two is taken to add, apart from its vectors.
const HALVES_BITS: u32 = 2;
/// The same for dividing it in four.
const QUADRANTS_BITS: u32 = 4;
/// A shape is refined if it comes within this many bits' cost of the undivided macroblock.
const PROMISING_BITS: u32 = 4;

/// Every partition of every shape.
const PARTS: [u8; 9] = [1, 2, 4, 8, UPPER, LOWER, LEFT, RIGHT, WHOLE];

/// The index of each partition in [`PARTS`].
const PART_INDEX: [u8; 16] = [0, 0, 1, 4, 2, 6, 0, 0, 3, 0, 7, 0, 5, 0, 0, 8];

/// The number of measurements that are remembered: one for each value of a vector's components modulo 8.
const SLOTS: usize = 64;

/// A choice of partitions and vectors.
#[derive(Clone, Copy)]
pub struct Motion {
    pub shape: Shape,
    /// The vector of each quadrant.
    pub vectors: [Vector; 4],
    /// Those vectors minus their predictions.
    pub differences: [Vector; 4],
    /// An estimate of the bits that the shape and the vectors take.
    pub bits: u32,
    pub cost: u32,
}

/// What outlasts the search for one macroblock.
pub struct Workspace {
    /// Vectors with the distortion of each quadrant. They are kept here only to save clearing them each time.
    measurements: [(Vector, [u32; 4]); SLOTS],
    cross_searches: CrossSearchSchedule,
}

impl Workspace {
    pub fn new() -> Self {
        Self { measurements: [(Vector::ZERO, [0; 4]); SLOTS], cross_searches: CrossSearchSchedule::default() }
    }
}

/// The motion search for one macroblock.
pub struct Search<'a, S: Simd> {
    source: &'a Tile<S>,
    predictor: &'a Predictor<'a>,
    workspace: &'a mut Workspace,
    /// The search by whole pixels, which also knows the bounds of a vector.
    coarse: motion::Search<'a, S>,
    /// The macroblock's offset in the luma plane.
    at: usize,
    step: QuantiserStep,
    bit_cost: u32,
    /// The predicted vector of the undivided macroblock. It stands in for those of the partitions until
    /// their shape is weighed.
    predicted: Vector,
    /// A bit for each of the workspace's measurements that belongs to this macroblock.
    measured: u64,
    /// The best vector so far for each of the [`PARTS`], and its cost.
    vectors: [Vector; 9],
    costs: [u32; 9],
}

/// An estimate of the bits that a vector takes.
#[inline(always)]
fn vector_bits(vector: Vector, predicted: Vector) -> u32 {
    signed_length(vector.x - predicted.x) + signed_length(vector.y - predicted.y)
}

impl<'a, S: Simd> Search<'a, S> {
    #[inline(always)]
    pub fn new(
        source: &'a Tile<S>,
        predictor: &'a Predictor,
        workspace: &'a mut Workspace,
        place: [usize; 2],
        predicted: Vector,
        step: QuantiserStep,
    ) -> Self {
        Self {
            source,
            predictor,
            workspace,
            coarse: motion::Search::new(source, predictor, place, predicted, step),
            at: predictor.layout.in_frame(place[0], place[1])[0],
            step,
            bit_cost: step.times(BIT_COST).div_ceil(64),
            predicted,
            measured: 0,
            vectors: [Vector::ZERO; 9],
            costs: [u32::MAX; 9],
        }
    }

    /// Whether a vector stays within the padding and the level's limits.
    #[inline(always)]
    pub fn allows(&self, vector: Vector) -> bool {
        self.coarse.clamp(vector) == vector
    }

    /// Starts from the predicted vector and the candidates, and searches more widely the worse the best match
    /// is. The candidates may have any values.
    #[inline(always)]
    pub fn run(&mut self, candidates: &[Vector], grid: &VectorGrid) -> Motion {
        let whole = PARTS.len() - 1;
        self.consider(self.predicted);
        for &candidate in candidates {
            self.consider(candidate);
        }
        if self.costs[whole] > self.step.times(POOR_MATCH_STEPS) {
            let vector = self.coarse.widen_from(self.vectors[whole], &mut self.workspace.cross_searches);
            self.consider(vector);
        }
        if self.costs[whole] > self.step.times(REFINE_STEPS) {
            self.refine(WHOLE);
        }
        let mut best = self.weigh(Shape::Whole, *grid);
        if best.cost <= self.step.times(PARTITION_STEPS) {
            return best;
        }
        let mut promising = (best.cost + self.bit_cost * PROMISING_BITS, Shape::Whole);
        for shape in [Shape::Rows, Shape::Columns] {
            let first = usize::from(PART_INDEX[usize::from(shape.parts()[0])]);
            let cost = self.costs[first] + self.costs[first + 1] + self.bit_cost * HALVES_BITS;
            if cost < promising.0 {
                promising = (cost, shape);
            }
        }
        if promising.1 == Shape::Whole {
            return best;
        }
        for part in Shape::Quadrants.parts() {
            if self.costs[usize::from(PART_INDEX[usize::from(*part)])] > self.step.times(PARTITION_STEPS) / 4
            {
                self.refine(*part);
            }
        }
        for shape in [Shape::Rows, Shape::Columns, Shape::Quadrants] {
            let motion = self.weigh(shape, *grid);
            if motion.cost < best.cost {
                best = motion;
            }
        }
        best
    }

    /// Moves a partition to the best of the four vectors a quarter of a pixel away, until none is better.
    #[inline(always)]
    fn refine(&mut self, part: u8) {
        let index = usize::from(PART_INDEX[usize::from(part)]);
        for _ in 0..MAX_MOVES {
            let centre = self.vectors[index];
            for (x, y) in [(-1, 0), (1, 0), (0, -1), (0, 1)] {
                self.consider(centre.plus(x, y));
            }
            if self.vectors[index] == centre {
                break;
            }
        }
    }

    /// Gives each partition of a shape the cheaper of its best vector and its true predicted vector.
    #[inline(always)]
    fn weigh(&mut self, shape: Shape, mut grid: VectorGrid) -> Motion {
        let bits = [0, HALVES_BITS, HALVES_BITS, QUADRANTS_BITS][shape as usize];
        let cost = self.bit_cost * bits;
        let mut motion =
            Motion { shape, vectors: [Vector::ZERO; 4], differences: [Vector::ZERO; 4], bits, cost };
        for &part in shape.parts() {
            let index = usize::from(PART_INDEX[usize::from(part % 16)]);
            let predicted = grid.predicted(part);
            let rival = self.coarse.clamp(predicted);
            let distortions = self.consider(rival);
            let rival_distortion: u32 = set_bits(part % 16).map(|quadrant| distortions[quadrant]).sum();
            let rival_cost = rival_distortion + self.bit_cost * vector_bits(rival, predicted);
            let found = self.vectors[index];
            let found_cost = self.costs[index] + self.bit_cost * vector_bits(found, predicted)
                - self.bit_cost * vector_bits(found, self.predicted);
            let vector = select_unpredictable(rival_cost <= found_cost, rival, found);
            motion.cost += rival_cost.min(found_cost);
            motion.bits += vector_bits(vector, predicted);
            grid.set(part, vector);
            for quadrant in set_bits(part % 16) {
                motion.vectors[quadrant] = vector;
                motion.differences[quadrant] = vector.plus(-predicted.x, -predicted.y);
            }
        }
        motion
    }

    /// Returns the distortion of each quadrant with the nearest allowed vector, measuring it if it is new.
    #[inline(always)]
    fn consider(&mut self, vector: Vector) -> [u32; 4] {
        let vector = self.coarse.clamp(vector);
        let slot = (vector.x & 7 | (vector.y & 7) << 3) as usize;
        if (self.measured >> slot & 1 == 0) | (self.workspace.measurements[slot].0 != vector) {
            self.measure(vector, slot);
        }
        self.workspace.measurements[slot].1
    }

    /// Measures a vector, and keeps it for each partition where it costs less than the best so far.
    #[inline(never)]
    fn measure(&mut self, vector: Vector, slot: usize) {
        let s = self.source.0[0].simd;
        vectorized!(s, {
            let tile = self.predictor.luma(s, self.at, vector);
            let distortions @ [a, b, c, d] = quadrant_satds(self.source, &tile);
            self.measured |= 1 << slot;
            self.workspace.measurements[slot] = (vector, distortions);
            let rate = self.bit_cost * vector_bits(vector, self.predicted);
            let parts = [a, b, c, d, a + b, c + d, a + c, b + d, a + b + c + d];
            for index in 0..PARTS.len() {
                let cost = parts[index] + rate;
                self.vectors[index] =
                    select_unpredictable(cost < self.costs[index], vector, self.vectors[index]);
                self.costs[index] = self.costs[index].min(cost);
            }
        })
    }
}
