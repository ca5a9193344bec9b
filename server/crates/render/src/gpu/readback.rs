//! The layout of what a frame reads back from the device, and its unpacking.

use std::time::Duration;

use super::passes::Pass;
use crate::frame::STAGES;
use crate::{Format, Frame};

/// The most passes in a frame.
pub const MAX_PASSES: usize = 12;
/// The offset of the `counters` of `bindings.wgsl`. Before them, the buffer has two timestamps for each pass.
pub const COUNTERS_AT: usize = 16 * MAX_PASSES;
/// The offset of the packed picture, which the depth follows.
pub const PIXELS_AT: usize = COUNTERS_AT + 16;

/// The bytes of the padded picture that `pack.wgsl` writes.
pub fn packed_size(frame: &Frame) -> usize {
    let pixels = frame.width.next_multiple_of(8) as usize * frame.height.next_multiple_of(2) as usize;
    match frame.format {
        Format::Rgb => 3 * pixels,
        Format::Yuv420 => pixels + pixels / 2,
    }
}

pub fn depth_size(frame: &Frame) -> usize {
    frame.depth.as_ref().map_or(0, |depth| 4 * depth.len())
}

/// Copies the picture and the depth into the frame, without their padding.
pub fn unpack(bytes: &[u8], frame: &mut Frame) {
    let (mut packed, depth) = bytes[PIXELS_AT..].split_at(packed_size(frame));
    if let Some(values) = &mut frame.depth {
        let values: &mut [u8] = bytemuck::cast_slice_mut(values);
        values.copy_from_slice(&depth[..values.len()]);
    }
    let (width, height) = (frame.width as usize, frame.height as usize);
    let stride = width.next_multiple_of(8);
    let rows = height.next_multiple_of(2);
    // Each plane is described by its width, its height, and the same two with padding.
    let chroma = (width.div_ceil(2), rows / 2, stride / 2, rows / 2);
    let planes = match frame.format {
        Format::Rgb => &[(3 * width, height, 3 * stride, rows)][..],
        Format::Yuv420 => &[(width, height, stride, rows), chroma, chroma],
    };
    let mut pixels = &mut frame.pixels[..];
    for &(width, height, stride, rows) in planes {
        let (source, target);
        (source, packed) = packed.split_at(stride * rows);
        (target, pixels) = pixels.split_at_mut(width * height);
        for (target, source) in target.chunks_exact_mut(width).zip(source.chunks_exact(stride)) {
            target.copy_from_slice(&source[..width]);
        }
    }
}

/// Adds up the passes' timestamps, which tick every `period` nanoseconds.
pub fn stages(bytes: &[u8], passes: impl Iterator<Item = Pass>, period: f32, frame: &mut Frame) {
    frame.stages.clear();
    frame.stages.extend(STAGES.map(|name| (name, Duration::ZERO)));
    for (pass, stamps) in passes.zip(bytes.chunks_exact(16)) {
        let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(stamps);
        frame.stages[pass.stage() as usize].1 +=
            Duration::from_nanos((end.saturating_sub(start) as f64 * f64::from(period)) as u64);
    }
}
