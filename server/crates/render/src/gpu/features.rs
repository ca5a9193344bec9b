//! What a frame has, as bits that the shaders branch on or are specialised for.

use crate::declare::constants;
use crate::setup::FrameSetup;
use crate::{Frame, Scene};

constants! {
    HAS_LAMPS: u32 = 1;
    /// Some surface is wet or glossy.
    HAS_SHINE: u32 = 1 << 1;
    HAS_RAIN: u32 = 1 << 2;
    /// There are props or panels.
    HAS_OVERLAYS: u32 = 1 << 3;
    /// Something reads the picture's depth.
    HAS_DEPTH: u32 = 1 << 4;
    /// The sky is a picture rather than clouds.
    HAS_PANORAMA: u32 = 1 << 5;
    /// The number of suns starts at this bit, and is the last field.
    SUN_COUNT_BIT: u32 = 6;
    /// Marks a general pipeline, which is not specialised for any features.
    ANY_FEATURES: u32 = 1 << 8;
}

/// The bits that hold the number of suns.
pub const SUN_COUNT: u32 = ANY_FEATURES - (1 << SUN_COUNT_BIT);

/// A frame's features. They depend on the scene rather than on what is in view, so that turning round never has
/// to wait for a new pipeline.
pub fn of(scene: &Scene, setup: &FrameSetup, frame: &Frame) -> u32 {
    let is_shiny = setup.view.shiny != 0;
    let flags = [
        (HAS_LAMPS, !scene.lamps.is_empty()),
        (HAS_SHINE, is_shiny),
        (HAS_RAIN, !setup.batches.is_empty()),
        (HAS_OVERLAYS, !scene.props.is_empty() || !setup.props.is_empty() || scene.tables.has_panels),
        (HAS_DEPTH, is_shiny || frame.depth.is_some()),
        (HAS_PANORAMA, setup.view.panorama.stride > 0),
    ];
    let suns = (scene.suns.len() as u32) << SUN_COUNT_BIT;
    flags.into_iter().filter(|&(_, is_set)| is_set).fold(suns, |features, (bit, _)| features | bit)
}
