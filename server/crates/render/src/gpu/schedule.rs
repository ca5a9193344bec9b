//! Which passes a frame needs, and over how many workgroups.

use super::features::{HAS_OVERLAYS, HAS_RAIN, HAS_SHINE};
use super::passes::Pass;
use super::profile::Groups;
use super::readback::MAX_PASSES;
use crate::layout::{FLOOR, PANEL, SKY, WALL};
use crate::setup::FrameSetup;
use crate::{Format, Frame};

/// A pass with its count of workgroups in x and y.
pub type Step = (Pass, u32, u32);

/// The frame's passes in order.
pub fn passes(setup: &FrameSetup, frame: &Frame, features: u32, groups: Groups) -> Vec<Step> {
    let Frame { width, height, .. } = *frame;
    let has = |feature| features & feature != 0;
    let teams = width.div_ceil(groups.columns);
    let across = width.div_ceil(groups.threads);
    let bands = height.div_ceil(groups.band);
    let eights = width.div_ceil(8);
    // Each entry starts with whether the pass is needed.
    let passes: [_; MAX_PASSES] = [
        (true, Pass::Traverse { grid: setup.view.grid_width > 0 }, teams, 1),
        (true, Pass::Shade { kind: SKY }, bands, across),
        (true, Pass::Shade { kind: WALL }, bands, across),
        (true, Pass::Shade { kind: FLOOR }, bands, across),
        (has(HAS_OVERLAYS), Pass::Shade { kind: PANEL }, bands, across),
        (has(HAS_SHINE), Pass::Reflect, teams, 1),
        (has(HAS_RAIN), Pass::CullDrops, setup.batches.len() as u32, 1),
        (has(HAS_RAIN), Pass::CountPieces, 1, 1),
        (has(HAS_RAIN), Pass::LightStreaks, 0, 0),
        (has(HAS_SHINE), Pass::Compose, height.div_ceil(groups.threads), eights),
        match frame.format {
            Format::Rgb => (true, Pass::PackRgb, height.div_ceil(8), eights.div_ceil(groups.threads / 16)),
            Format::Yuv420 => (true, Pass::PackYuv, height.div_ceil(16), eights.div_ceil(groups.threads / 8)),
        },
        (frame.depth.is_some(), Pass::PackDepth, across, height),
    ];
    passes.into_iter().filter(|step| step.0).map(|(_, pass, x, y)| (pass, x, y)).collect()
}
