//! Decodes tile layers. A layer may not decompress to more than the size that it states.

use std::io::Read;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

use super::document::{Chunk, Data, Document, Layer};
use crate::import::{Coord, decompressed_limit, quote};
use crate::{MapError, limits};

/// The bits of a global tile id that name the tile. The top four flip and rotate it.
pub const TILE_BITS: u32 = 0x0fff_ffff;

/// The part of Tiled's plane that becomes the map.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub origin: [i64; 2],
    pub width: usize,
    pub height: usize,
}

impl Bounds {
    pub fn cells(self) -> usize {
        self.width * self.height
    }

    pub fn cell(self, index: usize) -> Coord {
        Coord::new((index % self.width) as i32, (index / self.width) as i32)
    }
}

/// One decoded tile layer.
pub struct Tiles {
    /// Its index among all the layers.
    pub layer: usize,
    /// Each chunk's corner, width and tiles. A finite map's layer is one chunk.
    chunks: Vec<([i64; 2], usize, Vec<u32>)>,
    /// How many cells have a tile.
    pub count: usize,
}

impl Tiles {
    /// The position in Tiled's plane and the tile of every cell that has one.
    fn drawn(&self) -> impl Iterator<Item = ([i64; 2], u32)> {
        self.chunks.iter().flat_map(|(corner, width, tiles)| {
            tiles.chunks(*width).zip(0..).flat_map(move |(row, y)| {
                row.iter()
                    .zip(0..)
                    .filter(|(tile, _)| **tile != 0)
                    .map(move |(&tile, x)| ([corner[0] + x, corner[1] + y], tile))
            })
        })
    }

    /// The index and tile of every cell that has one.
    pub fn cells(&self, bounds: Bounds) -> impl Iterator<Item = (usize, u32)> {
        self.drawn().filter_map(move |(at, tile)| {
            let (x, y) = ((at[0] - bounds.origin[0]) as usize, (at[1] - bounds.origin[1]) as usize);
            (x < bounds.width && y < bounds.height).then(|| (y * bounds.width + x, tile))
        })
    }
}

/// Decodes every tile layer, taking its data out of `layers`. The bounds of an infinite map are those of its
/// tiles.
pub fn decode(document: &Document, layers: &mut [Layer]) -> Result<(Bounds, Vec<Tiles>), MapError> {
    let stated = Bounds { origin: [0; 2], width: document.width, height: document.height };
    let infinite = document.infinite || layers.iter().any(|layer| !layer.chunks.is_empty());
    if !infinite {
        limits::check_grid(stated.width, stated.height)?;
    }
    let mut total = 0;
    for layer in layers.iter_mut() {
        if let Some(data) = layer.data.take() {
            let (width, height) =
                if layer.width == 0 { (stated.width, stated.height) } else { (layer.width, layer.height) };
            layer.chunks.push(Chunk { x: 0, y: 0, width, height, data });
        }
        for chunk in &layer.chunks {
            limits::check_grid(chunk.width, chunk.height)?;
            total += 4 * chunk.width * chunk.height;
        }
    }
    if total > limits::DECOMPRESSED_BYTES {
        return Err(decompressed_limit("the tile layers"));
    }

    let mut all = Vec::new();
    for (index, layer) in layers.iter_mut().enumerate().filter(|(_, layer)| !layer.chunks.is_empty()) {
        let mut chunks = Vec::new();
        for Chunk { x, y, width, height, data } in std::mem::take(&mut layer.chunks) {
            let tiles = tiles(data, &layer.compression, width * height).map_err(|cause| MapError {
                line: layer.line,
                ..MapError::new(format!("the layer {} cannot be read: {cause}", quote(&layer.name)))
            })?;
            chunks.push(([x.into(), y.into()], width, tiles));
        }
        let count = chunks.iter().map(|(.., tiles)| tiles.iter().filter(|&&tile| tile != 0).count()).sum();
        all.push(Tiles { layer: index, chunks, count });
    }

    let mut bounds = stated;
    if infinite && all.iter().any(|tiles| tiles.count > 0) {
        let drawn = all.iter().flat_map(Tiles::drawn);
        let (min, max) = drawn.fold(([i64::MAX; 2], [i64::MIN; 2]), |(min, max), ([x, y], _)| {
            ([min[0].min(x), min[1].min(y)], [max[0].max(x), max[1].max(y)])
        });
        bounds = Bounds {
            origin: min,
            width: (max[0] - min[0] + 1) as usize,
            height: (max[1] - min[1] + 1) as usize,
        };
    }
    limits::check_grid(bounds.width, bounds.height)?;
    Ok((bounds, all))
}

/// Decodes exactly `count` tiles, and clears their flip bits.
fn tiles(data: Data, compression: &str, count: usize) -> Result<Vec<u32>, String> {
    let mut tiles = match data {
        Data::Tiles(tiles) => tiles,
        Data::Csv(text) => {
            let tokens = text.split([',', ';', '\n']).map(str::trim).filter(|token| !token.is_empty());
            let tile =
                |token: &str| token.parse().map_err(|_| format!("{} is not a tile's number", quote(token)));
            tokens.take(count + 1).map(tile).collect::<Result<_, _>>()?
        }
        Data::Base64(text) => {
            let mut text = text.into_bytes();
            text.retain(|byte| !byte.is_ascii_whitespace() && *byte != b'=');
            let packed =
                STANDARD_NO_PAD.decode(text).map_err(|error| format!("its base64 is damaged: {error}"))?;
            let bytes = inflate(&packed, compression, 4 * (count + 1))?;
            bytes.as_chunks().0.iter().map(|&tile| u32::from_le_bytes(tile)).collect()
        }
    };
    if tiles.len() > count {
        return Err(format!("once decompressed it has more than the {count} tiles that its size calls for"));
    }
    if tiles.len() < count {
        return Err(format!("it has {} tiles, but its size calls for {count}", tiles.len()));
    }
    tiles.iter_mut().for_each(|tile| *tile &= TILE_BITS);
    Ok(tiles)
}

/// Decompresses at most `limit` bytes.
fn inflate(packed: &[u8], compression: &str, limit: usize) -> Result<Vec<u8>, String> {
    let damaged = |error: &dyn std::fmt::Display| format!("its {compression} data is damaged: {error}");
    let reader: Box<dyn Read> = match compression.to_ascii_lowercase().as_str() {
        "" => Box::new(packed),
        "zlib" => Box::new(flate2::read::ZlibDecoder::new(packed)),
        "gzip" => Box::new(flate2::read::GzDecoder::new(packed)),
        // The window is limited to twice the largest layer, which is more than any valid file needs.
        "zstd" => Box::new(
            ruzstd::decoding::StreamingDecoder::new_with_max_window_size(packed, 32 << 20)
                .map_err(|error| damaged(&error))?,
        ),
        _ => return Err(format!("the compression {} is not zlib, gzip or zstd", quote(compression))),
    };
    let mut bytes = Vec::new();
    reader.take(limit as u64).read_to_end(&mut bytes).map_err(|error| damaged(&error))?;
    Ok(bytes)
}
