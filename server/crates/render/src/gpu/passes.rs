//! The compute pipelines, and the buffers that each one binds.

use std::collections::HashMap;

use super::buffers::Slot::{self, *};
use crate::{layout, tuning};

macro_rules! sources {
    ($($name:literal),*) => {
        concat!($(include_str!(concat!("../../../../../shaders/", $name, ".wgsl"))),*)
    };
}

const SOURCES: &str = sources!(
    "common", "crossing", "traverse", "props", "cull", "texture", "shadow", "air", "light", "ripples",
    "shade", "mirror", "drops", "rain", "pack"
);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pass {
    Traverse,
    Shade { overlays: bool, lit: bool, shiny: bool },
    Reflect,
    Accumulate,
    Smear,
    CullDrops,
    DrawRain,
    PackRgb,
    PackYuv,
    PackDepth,
}

impl Pass {
    /// Its entry point, and the buffers that the entry point's code names.
    fn entry(self) -> (&'static str, &'static [Slot]) {
        match self {
            Self::Traverse => {
                ("traverse", &[View, Lights, Regions, Cells, Chunks, Walls, Doors, Props, Spans, Columns])
            }
            Self::Shade { .. } => {
                ("shade", &[View, Lights, Materials, Texels, Maps, Spans, Columns, Pixels, Mirrors])
            }
            Self::Reflect => ("reflect_floors", &[View, Spans, Columns, Pixels, Mirrors, Sums]),
            Self::Accumulate => ("accumulate", &[View, Columns, Sums]),
            Self::Smear => ("smear", &[View, Columns, Pixels, Mirrors, Sums]),
            Self::CullDrops => ("cull_drops", &[View, Maps, DropTable, Batches, VisibleDrops, DropTally]),
            Self::DrawRain => (
                "draw_rain",
                &[
                    View,
                    Lights,
                    Maps,
                    DropTable,
                    StreakImages,
                    Batches,
                    BatchLights,
                    PixelWords,
                    VisibleDrops,
                    DropCount,
                ],
            ),
            Self::PackRgb => ("pack_rgb", &[View, Pixels, Packed]),
            Self::PackYuv => ("pack_yuv", &[View, Pixels, Packed]),
            Self::PackDepth => ("pack_depth", &[View, Pixels, Depths]),
        }
    }

    pub fn slots(self) -> &'static [Slot] {
        self.entry().1
    }

    /// Its place in [`crate::frame::STAGES`].
    pub fn stage(self) -> usize {
        match self {
            Self::Traverse => 0,
            Self::Shade { overlays, .. } => 1 + usize::from(overlays),
            Self::Reflect | Self::Accumulate | Self::Smear => 3,
            Self::CullDrops | Self::DrawRain => 4,
            Self::PackRgb | Self::PackYuv | Self::PackDepth => 5,
        }
    }
}

/// Compiles each pipeline when it is first needed.
pub struct Pipelines {
    module: wgpu::ShaderModule,
    compiled: HashMap<Pass, wgpu::ComputePipeline>,
}

impl Pipelines {
    pub fn new(device: &wgpu::Device) -> Self {
        let source = layout::constants_wgsl() + &tuning::constants_wgsl() + &layout::records_wgsl() + SOURCES;
        let source = wgpu::ShaderSource::Wgsl(source.into());
        let module =
            device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some("raincast"), source });
        Self { module, compiled: HashMap::new() }
    }

    pub fn get(&mut self, device: &wgpu::Device, pass: Pass) -> &wgpu::ComputePipeline {
        self.compiled.entry(pass).or_insert_with(|| {
            let constants = match pass {
                Pass::Shade { overlays, lit, shiny } => {
                    &[("OVERLAYS", overlays), ("LIT", lit), ("SHINY", shiny)]
                        .map(|(name, on)| (name, f64::from(on)))[..]
                }
                _ => &[],
            };
            device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(pass.entry().0),
                layout: None,
                module: &self.module,
                entry_point: Some(pass.entry().0),
                compilation_options: wgpu::PipelineCompilationOptions { constants, ..Default::default() },
                cache: None,
            })
        })
    }
}
