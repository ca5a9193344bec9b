//! Which passes a frame needs, and over how many workgroups.

use super::passes::Pass;
use super::readback::MAX_PASSES;
use crate::layout::{FLOOR, PANEL, SKY, WALL};
use crate::setup::FrameSetup;
use crate::{Format, Frame, Scene};

/// The threads in a workgroup, as the shaders declare it.
const GROUP: u32 = 32;

/// The frame's passes in order, each with its count of workgroups in x and y. `band` is the number of rows
/// that one thread shades.
pub fn passes(
    scene: &Scene,
    setup: &FrameSetup,
    frame: &Frame,
    band: u32,
) -> impl Iterator<Item = (Pass, u32, u32)> {
    let columns = frame.width.div_ceil(GROUP);
    let bands = frame.height.div_ceil(band);
    // These flags depend on the scene rather than on what is in view, so that turning round never has to wait
    // for a new pipeline.
    let lamps = !scene.lamps.is_empty();
    let suns = scene.suns.len() as u32;
    let shiny = setup.view.shiny != 0;
    let overlays = !scene.props.is_empty() || !setup.props.is_empty() || scene.tables.has_panels;
    let depth = shiny || overlays || frame.depth.is_some();
    let panorama = setup.view.panorama.stride > 0;
    let sky = Pass::Shade { kind: SKY, lamps, suns: 0, shiny, panorama, depth };
    let shade = |kind| Pass::Shade { kind, lamps, suns, shiny, panorama: false, depth };
    let rain = !setup.batches.is_empty();
    let eights = frame.width.div_ceil(8);
    // Each entry starts with whether the pass is needed.
    let passes: [_; MAX_PASSES] = [
        (true, Pass::Traverse { grid: setup.view.grid_width > 0 }, columns, 1),
        (true, sky, bands, columns),
        (true, shade(WALL), bands, columns),
        (true, shade(FLOOR), bands, columns),
        (overlays, shade(PANEL), bands, columns),
        (shiny, Pass::Reflect, columns, 1),
        (rain, Pass::CullDrops, setup.batches.len() as u32, 1),
        (rain, Pass::CountPieces, 1, 1),
        (rain, Pass::LightStreaks { lamps, suns }, 0, 0),
        (shiny, Pass::Compose { rain }, frame.height.div_ceil(GROUP), eights),
        match frame.format {
            Format::Rgb => (true, Pass::PackRgb, frame.height.div_ceil(8), eights.div_ceil(2)),
            Format::Yuv420 => (true, Pass::PackYuv, frame.height.div_ceil(16), eights.div_ceil(4)),
        },
        (frame.depth.is_some(), Pass::PackDepth, columns, frame.height),
    ];
    passes.into_iter().filter(|step| step.0).map(|(_, pass, x, y)| (pass, x, y))
}
