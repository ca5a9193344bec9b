//! Writes a bitstream, and escapes it as a NAL unit.

/// The most bits that [`BitWriter::put`] takes at once. With up to seven pending bits, they must fit in 64.
const MAX_PUT: u32 = 56;

/// A writer's position. Restoring an earlier one undoes whatever was written since.
#[derive(Clone, Copy, Default)]
pub struct Position {
    /// The number of whole bytes written.
    pub bytes: usize,
    /// The low `pending` bits of `tail` begin the next byte.
    tail: u64,
    pending: u32,
}

impl Position {
    /// The number of bits written.
    pub fn bits(self) -> usize {
        8 * self.bytes + self.pending as usize
    }
}

/// Writes bits into a buffer, the most significant first.
pub struct BitWriter<'a> {
    /// It must reach eight bytes past the last one written, because [`BitWriter::put`] stores whole words.
    pub buffer: &'a mut [u8],
    pub position: Position,
}

impl BitWriter<'_> {
    /// Writes the low `length` bits of `value`. It stores a whole word every time, which costs less than a
    /// branch that cannot be predicted.
    #[inline(always)]
    pub fn put(&mut self, value: u64, length: u32) {
        debug_assert!(length <= MAX_PUT && value >> length == 0);
        let tail = self.position.tail << length | value;
        let pending = self.position.pending + length;
        let at = self.position.bytes;
        self.buffer[at..at + 8].copy_from_slice(&tail.rotate_right(pending).to_be_bytes());
        self.position = Position { bytes: at + pending as usize / 8, tail, pending: pending % 8 };
    }

    pub fn flag(&mut self, set: bool) {
        self.put(set.into(), 1);
    }

    /// Writes the unsigned Exp-Golomb code, ue(v).
    #[inline(always)]
    pub fn unsigned(&mut self, value: u32) {
        self.put(u64::from(value) + 1, 2 * (value + 1).ilog2() + 1);
    }

    /// Writes the signed Exp-Golomb code, se(v).
    #[inline(always)]
    pub fn signed(&mut self, value: i32) {
        self.unsigned(2 * value.unsigned_abs() - u32::from(value > 0));
    }

    /// Writes zeros up to the next byte boundary.
    pub fn align(&mut self) {
        self.put(0, (8 - self.position.pending) % 8);
    }

    /// Writes ones up to the next byte boundary.
    pub fn align_with_ones(&mut self) {
        let length = (8 - self.position.pending) % 8;
        self.put((1 << length) - 1, length);
    }

    /// Writes the stop bit that ends a NAL unit, and returns the unit's length in bytes.
    pub fn finish(mut self) -> usize {
        self.flag(true);
        self.align();
        self.position.bytes
    }
}

/// The number of bits in the se(v) code of `value`.
#[inline(always)]
pub fn signed_length(value: i16) -> u32 {
    2 * (2 * u32::from(value.unsigned_abs()) + 1).ilog2() + 1
}

/// Appends a start code and `unit`. An emulation prevention byte, 3, is inserted wherever the unit's own
/// bytes could be mistaken for a start code, and after any zeros at its end (7.4.1).
pub fn append_unit(mut unit: &[u8], out: &mut Vec<u8>) {
    out.extend([0, 0, 0, 1]);
    let zeros = memchr::memmem::Finder::new(&[0, 0]);
    while let Some(at) = zeros.find(unit) {
        let head;
        (head, unit) = unit.split_at(at + 2);
        out.extend_from_slice(head);
        out.extend(matches!(unit, [] | [0..=3, ..]).then_some(3));
    }
    out.extend_from_slice(unit);
}
