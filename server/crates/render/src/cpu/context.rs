//! What every pass of a frame reads.

use super::simd::Stored;
use crate::Scene;
use crate::layout::{BLOCK, FAR, SQUARED_EPSILON, View};
use crate::setup::FrameSetup;
use crate::trace::Tracer;

pub struct Context<'a> {
    pub scene: &'a Scene,
    pub setup: &'a FrameSetup,
    pub view: &'a View,
    /// For each row, the depth at which its ray has risen or fallen one unit. Times the height of a floor
    /// or ceiling from the eye, that is the depth at which the row meets it.
    pub row_depths: &'a [Stored],
}

impl<'a> Context<'a> {
    /// `row_depths` is memory to reuse, and is overwritten.
    pub fn new(scene: &'a Scene, setup: &'a FrameSetup, row_depths: &'a mut Vec<Stored>) -> Self {
        let view = &setup.view;
        row_depths.resize(view.height.div_ceil(BLOCK as u32) as usize, Stored::default());
        for (row, depth) in (0..).zip(bytemuck::cast_slice_mut::<_, f32>(row_depths)) {
            *depth = view.focal / ((view.horizon - 0.5 - row as f32).abs() + SQUARED_EPSILON);
        }
        Self { scene, setup, view, row_depths }
    }

    pub fn tracer(&self) -> Tracer<'_> {
        let View { eye, region, .. } = *self.view;
        Tracer { tables: &self.scene.tables, doors: &self.setup.doors, eye, region, reach: FAR }
    }
}
