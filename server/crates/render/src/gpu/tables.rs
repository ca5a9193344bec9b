//! What the shaders read and write, and its declarations in WGSL.
//!
//! A table is a texture of unsigned words, `TABLE_WIDTH` texels wide, used as one long array.

use crate::declare::constants;
use crate::layout::{Batch, BvhNode, Column, Light, Material, MipLevel, Prop, Region, Span, Wall};
use crate::wgsl::{reader, writer};

constants! {
    /// The width of the textures that hold tables.
    TABLE_WIDTH: u32 = 4096;
}

/// What a table holds.
enum Element {
    /// Texels of one, two or four words.
    Words(usize),
    /// Records of whole texels, with the functions that generate their accessors.
    Record(fn(&str, &str) -> String, fn(&str, &str) -> String),
}

macro_rules! tables {
    ($($(#[$doc:meta])* $table:ident $name:literal: $element:tt,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Table { $($(#[$doc])* $table,)* }

        const TABLES: &[(Table, &str, Element)] = &[$((Table::$table, $name, tables!(@ $element))),*];
    };
    (@ $words:literal) => { Element::Words($words) };
    (@ $record:ident) => { Element::Record(reader::<$record>, writer::<$record>) };
}

tables! {
    Regions "regions": Region,
    Cells "cells": 1,
    Bvh "bvh": BvhNode,
    Walls "walls": Wall,
    Materials "materials": Material,
    Levels "levels": MipLevel,
    Texels "texels": 2,
    Maps "maps": 1,
    Drops "drop_table": 4,
    /// For each image, six forms of two texels each: tiny, short, and the four pieces of the long one.
    StreakImages "streak_images": 4,
    Doors "doors": 1,
    Lights "lights": Light,
    Props "props": Prop,
    Batches "batches": Batch,
    /// The shaders write this table and all that follow it. The host writes those before it.
    Spans "spans": Span,
    Columns "columns": Column,
    ColumnLights "column_lights": Light,
    /// The planes that `pixels.wgsl` describes.
    Pixels "pixels": 1,
    /// The tone-mapped picture.
    Display "display": 1,
    /// The prefix sums of each mirrored column.
    Sums "sums": 4,
    VisibleDrops "visible_drops": 1,
    /// The nodes of the tiles' lists, and after them the pieces' samples.
    Streaks "streaks": 4,
}

/// The buffers of `bindings.wgsl` in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Buffer {
    Globals,
    Counters,
    PieceGroups,
    Tiles,
    Packed,
    PackedDepth,
}

/// One binding of a pass.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Binding {
    Use(Buffer),
    /// A table that is read as a sampled texture.
    Read(Table),
    /// A table that is read as a storage texture, which lavapipe does faster. A pass can have only four
    /// storage textures, including those that it writes. Direct3D need not support such reads, so the
    /// portable profile turns them into [`Binding::Read`].
    Fetch(Table),
    Write(Table),
}

impl Binding {
    /// The `@binding` number. The buffers come first, and then each table has one for reading and one for
    /// writing.
    pub fn number(self) -> u32 {
        match self {
            Self::Use(buffer) => buffer as u32,
            Self::Read(table) | Self::Fetch(table) => 8 + 2 * table as u32,
            Self::Write(table) => 9 + 2 * table as u32,
        }
    }
}

impl Table {
    pub fn is_written_by_shaders(self) -> bool {
        self as usize >= Self::Spans as usize
    }

    /// The words in one texel.
    pub fn words(self) -> usize {
        match TABLES[self as usize].2 {
            Element::Words(words) => words,
            Element::Record(..) => 4,
        }
    }

    pub fn format(self) -> wgpu::TextureFormat {
        match self.words() {
            1 => wgpu::TextureFormat::R32Uint,
            2 => wgpu::TextureFormat::Rg32Uint,
            _ => wgpu::TextureFormat::Rgba32Uint,
        }
    }
}

/// Declares every table and its accessors, for a pass with these bindings.
pub fn declarations(bindings: &[Binding]) -> String {
    let mut text = constants_wgsl();
    for &(table, name, ref element) in TABLES {
        let (ty, part, format, pad) = match table.words() {
            1 => ("u32", ".x", "r32uint", ""),
            2 => ("vec2u", ".xy", "rg32uint", ", 0u, 0u"),
            _ => ("vec4u", "", "rgba32uint", ""),
        };
        let (source, level) = match bindings.contains(&Binding::Fetch(table)) {
            true => (format!("texture_storage_2d<{format}, read>"), ""),
            false => ("texture_2d<u32>".into(), ", 0"),
        };
        let (input, output) = (Binding::Read(table).number(), Binding::Write(table).number());
        let (mut read, mut write) = (format!("{name}_at"), format!("set_{name}"));
        if let Element::Record(reader, writer) = element {
            let texel = format!("{name}_texel");
            let set_texel = format!("set_{name}_texel");
            text += &(reader(&read, &texel) + &writer(&write, &set_texel));
            (read, write) = (texel, set_texel);
        }
        text += &format!(
            "@group(0) @binding({input}) var {name}: {source};
            @group(0) @binding({output}) var {name}_out: texture_storage_2d<{format}, write>;
            fn {read}(i: u32) -> {ty} {{ return textureLoad({name}, table_texel(i){level}){part}; }}
            fn {write}(i: u32, value: {ty}) {{ textureStore({name}_out, table_texel(i), vec4u(value{pad})); }}\n"
        );
    }
    text
}
