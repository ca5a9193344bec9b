//! The passes: their shaders, and what each one binds.

use wgpu::naga;

use super::features::{self, *};
use super::profile::Profile;
use super::tables::Binding::{self, *};
use super::tables::Buffer::*;
use super::tables::Table::*;
use crate::frame::Stage;
use crate::layout::{self, FLOOR, PANEL, SKY, WALL};
use crate::tuning;
use crate::wgsl::shading_constants;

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
    "lanes",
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

/// An entry point, with the kind of map or of span that it is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pass {
    Traverse { grid: bool },
    Shade { kind: u32 },
    Reflect,
    CullDrops,
    CountPieces,
    LightStreaks,
    Compose,
    PackRgb,
    PackYuv,
    PackDepth,
}

impl Pass {
    pub const ALL: [Self; 14] = [
        Self::Traverse { grid: true },
        Self::Traverse { grid: false },
        Self::Shade { kind: SKY },
        Self::Shade { kind: WALL },
        Self::Shade { kind: FLOOR },
        Self::Shade { kind: PANEL },
        Self::Reflect,
        Self::CullDrops,
        Self::CountPieces,
        Self::LightStreaks,
        Self::Compose,
        Self::PackRgb,
        Self::PackYuv,
        Self::PackDepth,
    ];

    /// Its entry point, its stage, and the bindings that it uses besides `globals`.
    #[rustfmt::skip]
    fn entry(self) -> (&'static str, Stage, &'static [Binding]) {
        match self {
            Self::Traverse { .. } => ("traverse", Stage::Traverse, &[
                Read(Regions), Read(Cells), Read(Bvh), Fetch(Walls), Read(Doors), Read(Lights), Read(Props),
                Write(Spans), Write(Columns), Write(ColumnLights),
            ]),
            Self::Shade { kind } => ("shade", if kind == PANEL { Stage::Props } else { Stage::Shade }, &[
                Read(Materials), Read(Levels), Read(Spans), Read(Columns), Fetch(Texels), Fetch(Maps),
                Fetch(ColumnLights), Write(Pixels),
            ]),
            Self::Reflect => ("reflect_floors", Stage::Reflections, &[
                Read(Columns), Fetch(Spans), Fetch(Pixels), Write(Sums),
            ]),
            Self::CullDrops => ("cull_drops", Stage::Rain, &[
                Fetch(Maps), Fetch(Drops), Fetch(Batches), Use(Counters), Write(VisibleDrops),
            ]),
            Self::CountPieces => ("count_pieces", Stage::Rain, &[Use(Counters), Use(PieceGroups)]),
            Self::LightStreaks => ("light_streaks", Stage::Rain, &[
                Read(Drops), Read(Batches), Read(VisibleDrops), Fetch(Maps), Fetch(Lights),
                Fetch(StreakImages), Use(Counters), Use(Tiles), Write(Streaks),
            ]),
            Self::Compose => ("compose", Stage::Pack, &[
                Fetch(Pixels), Fetch(Sums), Fetch(Streaks), Use(Tiles), Write(Display),
            ]),
            Self::PackRgb => ("pack_rgb", Stage::Pack, &[Fetch(Display), Use(Packed)]),
            Self::PackYuv => ("pack_yuv", Stage::Pack, &[Fetch(Display), Use(Packed)]),
            Self::PackDepth => ("pack_depth", Stage::Pack, &[Fetch(Pixels), Use(PackedDepth)]),
        }
    }

    pub fn name(self) -> &'static str {
        self.entry().0
    }

    pub fn stage(self) -> Stage {
        self.entry().1
    }

    pub fn bindings(self, profile: Profile) -> Vec<Binding> {
        let adapt = |&binding| match binding {
            Fetch(table) if profile == Profile::Portable => Read(table),
            other => other,
        };
        self.entry().2.iter().map(adapt).chain([Use(Globals)]).collect()
    }

    /// The feature bits that its shader reads.
    pub fn features(self) -> u32 {
        match self {
            Self::Shade { kind: SKY } => HAS_LAMPS | HAS_SHINE | HAS_DEPTH | HAS_PANORAMA,
            Self::Shade { .. } => HAS_LAMPS | HAS_SHINE | HAS_DEPTH | SUN_COUNT,
            Self::LightStreaks => HAS_LAMPS | SUN_COUNT,
            Self::Compose => HAS_RAIN,
            _ => 0,
        }
    }

    /// Parses the shaders, and keeps only the code that this pass reaches, because a pipeline holds its whole
    /// module in memory.
    pub fn module(self, profile: Profile) -> naga::Module {
        let source = [
            &shading_constants(),
            &tuning::constants_wgsl(),
            &layout::constants_wgsl(),
            &layout::records_wgsl(),
            &features::constants_wgsl(),
            &profile.groups().constants_wgsl(),
            &super::tables::declarations(&self.bindings(profile)),
            SOURCES,
        ]
        .concat();
        let mut module = naga::front::wgsl::parse_str(&source)
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
        module.entry_points.retain(|entry| entry.name == self.name());
        naga::compact::compact(&mut module, naga::compact::KeepUnused::No);
        module
    }

    /// The values of the overrides that its module has.
    pub fn overrides(self, module: &naga::Module, features: u32) -> Vec<(&'static str, f64)> {
        let own = match self {
            Self::Traverse { grid } => Some(("GRID", grid.into())),
            Self::Shade { kind } => Some(("KIND", kind.into())),
            _ => None,
        };
        let is_kept = |name| module.overrides.iter().any(|(_, kept)| kept.name.as_deref() == Some(name));
        own.into_iter().chain([("FEATURES", features.into())]).filter(|&(name, _)| is_kept(name)).collect()
    }
}
