//! The motion search for a macroblock and its partitions.
//!
//! Measuring one vector on a tile gives the distortion of all four quadrants at once. So every vector that is
//! tried counts for all nine partitions, and the smaller ones need few measurements of their own.
//!
//! A quadrant's distortion is the root of its squared error. That weighs large errors less than the square
//! does, as it should, because levels will remove most of them. The thresholds are empirical. They trade time
//! against size, and cannot make the stream invalid.

use std::hint::select_unpredictable;

use fearless_simd::{f32x4, i32x4, u32x4};

use super::block::set_bits;
use super::distortion::quadrant_ssds;
use super::partition::{LEFT, LOWER, RIGHT, Shape, UPPER, VectorGrid, WHOLE};
use crate::h264::bits::signed_length;
use crate::h264::motion::{self, CrossSearchSchedule, Vector};
use crate::h264::reference::Predictor;
use crate::h264::residual::QuantiserStep;
use crate::h264::simd::*;
use crate::h264::tile::Tile;

/// Scales a quadrant's root to about its sum of absolute differences, so that thresholds are quantiser steps.
const ROOT_SCALE: f32 = 9.0;
/// The cost of one bit of a vector, in 64ths of a quantiser step.
const BIT_COST: u32 = 25;
/// A match that costs more than this many quantiser steps is refined by quarter pixels.
const REFINE_STEPS: u32 = 33;
/// One that costs more than this many is also compared with the neighbours' vectors, even if the true motion
/// is known.
const NEIGHBOURS_STEPS: u32 = 50;
/// One that costs more than this many is first searched for by whole pixels.
const POOR_MATCH_STEPS: u32 = 110;
/// One that costs more than this many is also tried in partitions.
const PARTITION_STEPS: u32 = 65;
/// A half of the macroblock is refined if it costs more than this many.
const REFINE_HALF_STEPS: u32 = 40;
/// The most rounds of refinement for the whole macroblock.
const WHOLE_ROUNDS: u32 = 10;
/// The same for a half.
const HALF_ROUNDS: u32 = 3;
/// The bits that dividing a macroblock in two is taken to add, apart from its vectors.
const HALVES_BITS: u32 = 3;
/// The same for dividing it in four.
const QUADRANTS_BITS: u32 = 5;

/// Every partition of every shape.
const PARTS: [u8; 9] = [1, 2, 4, 8, UPPER, LOWER, LEFT, RIGHT, WHOLE];

/// The index of a partition in [`PARTS`].
#[inline(always)]
fn index_of(part: u8) -> usize {
    [0, 0, 1, 4, 2, 6, 0, 0, 3, 0, 7, 0, 5, 0, 0, 8][usize::from(part % 16)]
}

/// The bits that a shape is taken to add, apart from its vectors.
#[inline(always)]
fn shape_bits(shape: Shape) -> u32 {
    [0, HALVES_BITS, HALVES_BITS, QUADRANTS_BITS][shape as usize]
}

/// The number of measurements that are remembered: one for each value of a vector's components modulo 8.
const SLOTS: usize = 64;

/// Where the measurement of a vector is remembered.
#[inline(always)]
fn slot_of(vector: Vector) -> usize {
    (vector.x & 7 | (vector.y & 7) << 3) as usize
}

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
    cost: u32,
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
    /// their shape is chosen.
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

    /// Starts from the predicted vector and the true motion, which may have any value, and searches more
    /// widely the worse the best match is. `nearby` holds the vectors of neighbours in space and time, the
    /// last of which stands in for a missing true motion.
    #[inline(always)]
    pub fn run(&mut self, true_motion: Option<Vector>, nearby: [Vector; 4], grid: &VectorGrid) -> Motion {
        let whole = index_of(WHOLE);
        self.consider(self.predicted);
        self.consider(true_motion.unwrap_or(nearby[3]));
        if self.costs[whole] > self.step.times(NEIGHBOURS_STEPS) || true_motion.is_none() {
            for &vector in &nearby[..3] {
                self.consider(vector);
            }
        }
        if self.costs[whole] > self.step.times(POOR_MATCH_STEPS) {
            self.consider(Vector::ZERO);
            let vector = self.coarse.widen_from(self.vectors[whole], &mut self.workspace.cross_searches);
            self.consider(vector);
        }
        if self.costs[whole] > self.step.times(REFINE_STEPS) {
            self.refine(WHOLE, WHOLE_ROUNDS);
        }
        let undivided = self.undivided();
        if undivided.cost <= self.step.times(PARTITION_STEPS) {
            return undivided;
        }
        let (halves, cost) = self.cheapest([Shape::Rows, Shape::Columns]);
        if cost >= undivided.cost {
            return undivided;
        }
        for &part in halves.parts() {
            if self.costs[index_of(part)] > self.step.times(REFINE_HALF_STEPS) {
                self.refine(part, HALF_ROUNDS);
            }
        }
        let (shape, cost) = self.cheapest([Shape::Rows, Shape::Columns, Shape::Quadrants]);
        let undivided = self.undivided();
        if cost >= undivided.cost {
            return undivided;
        }
        let divided = self.divide(shape, *grid);
        if divided.cost < undivided.cost { divided } else { undivided }
    }

    /// The best motion so far for the macroblock as a whole.
    #[inline(always)]
    fn undivided(&self) -> Motion {
        let vector = self.vectors[index_of(WHOLE)];
        Motion {
            shape: Shape::Whole,
            vectors: [vector; 4],
            differences: [vector.plus(-self.predicted.x, -self.predicted.y); 4],
            bits: vector_bits(vector, self.predicted),
            cost: self.costs[index_of(WHOLE)],
        }
    }

    /// The shape whose partitions' best vectors so far cost least, and that cost.
    #[inline(always)]
    fn cheapest<const N: usize>(&self, shapes: [Shape; N]) -> (Shape, u32) {
        let mut best = (Shape::Whole, u32::MAX);
        for shape in shapes {
            let mut cost = self.bit_cost * shape_bits(shape);
            for &part in shape.parts() {
                cost += self.costs[index_of(part)];
            }
            best = select_unpredictable(cost < best.1, (shape, cost), best);
        }
        best
    }

    /// Moves a partition's vector by a quarter of a pixel along each axis in turn, until that stops helping.
    /// Each axis is tried first in the direction that last helped.
    #[inline(always)]
    fn refine(&mut self, part: u8, rounds: u32) {
        let index = index_of(part);
        let mut directions = [(1, 0), (0, 1)];
        for _ in 0..rounds {
            let start = self.vectors[index];
            for (x, y) in &mut directions {
                let centre = self.vectors[index];
                self.consider(centre.plus(*x, *y));
                if self.vectors[index] == centre {
                    (*x, *y) = (-*x, -*y);
                    self.consider(centre.plus(*x, *y));
                }
            }
            if self.vectors[index] == start {
                break;
            }
        }
    }

    /// Gives each partition of a shape the cheaper of its best vector and its true predicted vector.
    #[inline(always)]
    fn divide(&mut self, shape: Shape, mut grid: VectorGrid) -> Motion {
        let bits = shape_bits(shape);
        let cost = self.bit_cost * bits;
        let mut motion =
            Motion { shape, vectors: [Vector::ZERO; 4], differences: [Vector::ZERO; 4], bits, cost };
        for &part in shape.parts() {
            let index = index_of(part);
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
        let slot = slot_of(vector);
        if (self.measured >> slot & 1 == 0) | (self.workspace.measurements[slot].0 != vector) {
            self.measure(vector);
        }
        self.workspace.measurements[slot].1
    }

    #[inline(always)]
    fn measure(&mut self, vector: Vector) {
        let s = self.source.0[0].simd;
        vectorized!(s, {
            let tile = self.predictor.luma(s, self.at, vector);
            self.record(vector, quadrant_ssds(self.source, &tile));
        })
    }

    /// Takes the squared errors of an allowed vector, and keeps the vector for each partition where it costs
    /// less than the best so far.
    #[inline(always)]
    pub fn record(&mut self, vector: Vector, errors: u32x4<S>) {
        let roots = errors.bitcast::<i32x4<S>>().to_float::<f32x4<S>>().sqrt() * ROOT_SCALE;
        let distortions @ [a, b, c, d]: [u32; 4] = roots.to_int::<i32x4<S>>().bitcast::<u32x4<S>>().into();
        self.measured |= 1 << slot_of(vector);
        self.workspace.measurements[slot_of(vector)] = (vector, distortions);
        let rate = self.bit_cost * vector_bits(vector, self.predicted);
        let parts = [a, b, c, d, a + b, c + d, a + c, b + d, a + b + c + d];
        for index in 0..PARTS.len() {
            let cost = parts[index] + rate;
            self.vectors[index] = select_unpredictable(cost < self.costs[index], vector, self.vectors[index]);
            self.costs[index] = self.costs[index].min(cost);
        }
    }
}
