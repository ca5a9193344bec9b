//! The ROM's bytes as they grow, and the header that the console's BIOS checks.

use bytemuck::Pod;

use crate::RomError;
use crate::layout::{self, Address};
use crate::limits::{MAX_ROM_BYTES, at_most};

const _: () = assert!(cfg!(target_endian = "little"), "records are copied as they are in memory");

/// The place of the title in the cartridge header.
const TITLE: std::ops::Range<usize> = 0xA0..0xAC;
/// The place of the header's checksum, which covers the bytes from the title up to itself.
const CHECKSUM: usize = 0xBD;
/// The zeros at the end of a ROM. A read that strays past a texture then finds black, not an open bus.
const PADDING: usize = 128 << 10;

pub struct Cartridge(Vec<u8>);

impl Cartridge {
    /// Starts a ROM with the engine, a title made from `name`, and room for the map's header.
    pub fn new(engine: &[u8], name: &str) -> Self {
        let mut bytes = engine.to_vec();
        bytes.resize((layout::HEADER - layout::ROM) as usize + size_of::<layout::Header>(), 0);
        bytes[TITLE].copy_from_slice(&title(name));
        bytes[CHECKSUM] = bytes[TITLE.start..CHECKSUM]
            .iter()
            .fold(0x19u8, |sum, &byte| sum.wrapping_add(byte))
            .wrapping_neg();
        Self(bytes)
    }

    /// Appends `count` zeros, aligned to a word, for the caller to fill.
    pub fn reserve(&mut self, count: usize) -> (Address, &mut [u8]) {
        let start = self.0.len().next_multiple_of(4);
        self.0.resize(start + count, 0);
        (layout::ROM.wrapping_add(start as Address), &mut self.0[start..])
    }

    pub fn add<T: Pod>(&mut self, records: &[T]) -> Address {
        let (address, room) = self.reserve(size_of_val(records));
        room.copy_from_slice(bytemuck::cast_slice(records));
        address
    }

    pub fn set<T: Pod>(&mut self, address: Address, record: &T) {
        self.0[(address - layout::ROM) as usize..][..size_of::<T>()]
            .copy_from_slice(bytemuck::bytes_of(record));
    }

    pub fn finish(mut self) -> Result<Vec<u8>, RomError> {
        self.reserve(PADDING);
        at_most("the ROM", self.0.len().div_ceil(1024), MAX_ROM_BYTES / 1024, "KiB")?;
        Ok(self.0)
    }
}

/// Turns a map's name into a title of at most twelve ASCII capitals, digits and spaces.
fn title(name: &str) -> [u8; 12] {
    let words: Vec<_> = name
        .split(|c: char| !c.is_alphanumeric())
        .map(|word| word.replace(|c: char| !c.is_ascii(), ""))
        .collect();
    let text = words.join(" ").split_whitespace().collect::<Vec<_>>().join(" ").to_ascii_uppercase();
    let text = if text.is_empty() { "RAINCAST" } else { text[..text.len().min(12)].trim_end() };
    std::array::from_fn(|index| text.as_bytes().get(index).copied().unwrap_or(0))
}
