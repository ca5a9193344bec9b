//! The compute pipelines, and what each one binds.

use std::borrow::Cow;
use std::collections::HashMap;

use wgpu::naga;

use super::tables::Binding::{self, *};
use super::tables::Buffer::*;
use super::tables::Table::*;
use crate::frame::Stage;
use crate::layout::PANEL;

macro_rules! sources {
    ($($name:literal),*) => {
        concat!($(include_str!(concat!("../../../../../shaders/", $name, ".wgsl"))),*)
    };
}

const SOURCES: &str = sources!(
    "atmosphere",
    "batches",
    "bindings",
    "compose",
    "crossing",
    "cull",
    "drops",
    "filter",
    "hit",
    "light",
    "light_samples",
    "material",
    "math",
    "pack",
    "pixels",
    "projection",
    "props",
    "rain",
    "reflections",
    "ripples",
    "shade",
    "shadow",
    "streaks",
    "texture",
    "traverse"
);

/// An entry point with the values of the overrides that it reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pass {
    Traverse { grid: bool },
    Shade { kind: u32, lamps: bool, suns: u32, shiny: bool, panorama: bool, depth: bool },
    Reflect,
    CullDrops,
    CountPieces,
    LightStreaks { lamps: bool, suns: u32 },
    Compose { rain: bool },
    PackRgb,
    PackYuv,
    PackDepth,
}

impl Pass {
    /// Its entry point, its stage, and the bindings that it uses besides `globals`.
    #[rustfmt::skip]
    fn entry(self) -> (&'static str, Stage, &'static [Binding]) {
        match self {
            Self::Traverse { .. } => ("traverse", Stage::Traverse, &[
                Read(Regions), Read(Cells), Read(Bvh), Fetch(Walls), Read(Doors), Read(Lights), Read(Props),
                Write(Spans), Write(Columns), Write(ColumnLights),
            ]),
            Self::Shade { kind, .. } => ("shade", if kind == PANEL { Stage::Props } else { Stage::Shade }, &[
                Read(Materials), Read(Levels), Read(Spans), Read(Columns), Fetch(Texels), Fetch(Maps),
                Fetch(ColumnLights), Update(Pixels),
            ]),
            Self::Reflect => ("reflect_floors", Stage::Reflections, &[
                Read(Columns), Fetch(Spans), Fetch(Pixels), Write(Sums),
            ]),
            Self::CullDrops => ("cull_drops", Stage::Rain, &[
                Fetch(Maps), Fetch(Drops), Fetch(Batches), Use(Counters), Write(VisibleDrops),
            ]),
            Self::CountPieces => ("count_pieces", Stage::Rain, &[Use(Counters), Use(PieceGroups)]),
            Self::LightStreaks { .. } => ("light_streaks", Stage::Rain, &[
                Read(Drops), Read(Batches), Read(VisibleDrops), Fetch(Maps), Fetch(Lights),
                Fetch(StreakImages), Use(Counters), Use(Tiles), Write(Streaks),
            ]),
            Self::Compose { .. } => ("compose", Stage::Pack, &[
                Fetch(Sums), Fetch(Streaks), Use(Tiles), Update(Pixels),
            ]),
            Self::PackRgb => ("pack_rgb", Stage::Pack, &[Fetch(Pixels), Use(Packed)]),
            Self::PackYuv => ("pack_yuv", Stage::Pack, &[Fetch(Pixels), Use(Packed)]),
            Self::PackDepth => ("pack_depth", Stage::Pack, &[Fetch(Pixels), Use(PackedDepth)]),
        }
    }

    fn overrides(self) -> Vec<(&'static str, f64)> {
        match self {
            Self::Traverse { grid } => vec![("GRID", grid.into())],
            Self::Shade { kind, lamps, suns, shiny, panorama, depth } => vec![
                ("KIND", kind.into()),
                ("LAMPS", lamps.into()),
                ("SUNS", suns.into()),
                ("SHINY", shiny.into()),
                ("PANORAMA", panorama.into()),
                ("DEPTH", depth.into()),
            ],
            Self::LightStreaks { lamps, suns } => vec![("LAMPS", lamps.into()), ("SUNS", suns.into())],
            Self::Compose { rain } => vec![("RAIN", rain.into())],
            _ => Vec::new(),
        }
    }

    pub fn bindings(self) -> impl Iterator<Item = Binding> {
        self.entry().2.iter().copied().chain([Use(Globals)])
    }

    pub fn stage(self) -> Stage {
        self.entry().1
    }
}

/// Compiles each pipeline when it is first needed.
#[derive(Default)]
pub struct Pipelines {
    compiled: HashMap<Pass, wgpu::ComputePipeline>,
}

impl Pipelines {
    pub fn get(&mut self, device: &wgpu::Device, pass: Pass) -> &wgpu::ComputePipeline {
        self.compiled.entry(pass).or_insert_with(|| {
            let label = Some(pass.entry().0);
            let module = module(pass);
            let mut constants = pass.overrides();
            constants.retain(|(name, _)| {
                module.overrides.iter().any(|(_, kept)| kept.name.as_deref() == Some(name))
            });
            let constants = &constants;
            let source = wgpu::ShaderSource::Naga(Cow::Owned(module));
            device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label,
                layout: Some(&layout(device, pass)),
                module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source }),
                entry_point: label,
                compilation_options: wgpu::PipelineCompilationOptions { constants, ..Default::default() },
                cache: None,
            })
        })
    }
}

/// Parses the shaders, and keeps only the code that a pass reaches, because a pipeline holds its whole module
/// in memory.
fn module(pass: Pass) -> naga::Module {
    let source = super::tables::prelude(pass.entry().2) + SOURCES;
    let mut module = naga::front::wgsl::parse_str(&source)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
    module.entry_points.retain(|entry| entry.name == pass.entry().0);
    naga::compact::compact(&mut module, naga::compact::KeepUnused::No);
    module
}

/// A pass's layout. It is given explicitly, because an inferred layout would change with the overrides.
fn layout(device: &wgpu::Device, pass: Pass) -> wgpu::PipelineLayout {
    use wgpu::{BindingType, BufferBindingType, StorageTextureAccess};
    let view_dimension = wgpu::TextureViewDimension::D2;
    let buffer = |ty| BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None };
    let storage = |table: super::tables::Table, access| BindingType::StorageTexture {
        access,
        format: table.format(),
        view_dimension,
    };
    let entry = |binding: Binding| wgpu::BindGroupLayoutEntry {
        binding: binding.number(),
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: match binding {
            Use(Globals) => buffer(BufferBindingType::Uniform),
            Use(_) => buffer(BufferBindingType::Storage { read_only: false }),
            Read(_) => BindingType::Texture {
                sample_type: wgpu::TextureSampleType::Uint,
                view_dimension,
                multisampled: false,
            },
            Fetch(table) => storage(table, StorageTextureAccess::ReadOnly),
            Write(table) => storage(table, StorageTextureAccess::WriteOnly),
            Update(table) => storage(table, StorageTextureAccess::ReadWrite),
        },
        count: None,
    };
    let entries = &pass.bindings().map(entry).collect::<Vec<_>>();
    let group = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries });
    device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        bind_group_layouts: &[Some(&group)],
        ..Default::default()
    })
}
