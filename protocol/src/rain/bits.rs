//! Fields of any number of bits, the most significant first, and Exp-Golomb codes.

/// No field needs a code of more than this many bits after its zeros.
const MAX_CODE_BITS: u32 = 24;

/// Something that fields are written to.
pub trait Sink {
    fn put(&mut self, value: u32, bits: u32);

    fn golomb(&mut self, value: u32, order: u32) {
        let code = value + (1 << order);
        self.put(0, code.ilog2() - order);
        self.put(code, code.ilog2() + 1);
    }

    /// Writes 0, -1, 1, -2 and so on as 0, 1, 2, 3.
    fn signed(&mut self, value: i32, order: u32) {
        self.golomb(((value << 1) ^ (value >> 31)) as u32, order);
    }
}

/// Only counts the bits that it is given.
pub struct Counter(u32);

impl Counter {
    pub fn count(write: impl FnOnce(&mut Self)) -> u32 {
        let mut counter = Self(0);
        write(&mut counter);
        counter.0
    }
}

impl Sink for Counter {
    fn put(&mut self, _: u32, bits: u32) {
        self.0 += bits;
    }
}

#[derive(Default)]
pub struct Writer {
    bytes: Vec<u8>,
    waiting: u64,
    count: u32,
}

impl Sink for Writer {
    fn put(&mut self, value: u32, bits: u32) {
        self.waiting = self.waiting << bits | u64::from(value);
        self.count += bits;
        while self.count >= 8 {
            self.count -= 8;
            self.bytes.push((self.waiting >> self.count) as u8);
        }
    }
}

impl Writer {
    /// Pads the last byte with zeros.
    pub fn finish(mut self) -> Vec<u8> {
        self.put(0, 7);
        self.bytes
    }
}

/// Each method returns `None` at the end of the bytes, or for a code that is too long.
pub struct Reader<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0 }
    }

    pub fn take(&mut self, bits: u32) -> Option<u32> {
        (0..bits).try_fold(0, |value, _| {
            let bit = self.bytes.get(self.at / 8)? >> (7 - self.at % 8) & 1;
            self.at += 1;
            Some(value << 1 | u32::from(bit))
        })
    }

    pub fn flag(&mut self) -> Option<bool> {
        Some(self.take(1)? == 1)
    }

    pub fn golomb(&mut self, order: u32) -> Option<u32> {
        let mut bits = order;
        while !self.flag()? {
            bits = Some(bits + 1).filter(|&bits| bits <= MAX_CODE_BITS)?;
        }
        Some((1 << bits | self.take(bits)?) - (1 << order))
    }

    pub fn signed(&mut self, order: u32) -> Option<i32> {
        let folded = self.golomb(order)? as i32;
        Some((folded >> 1) ^ -(folded & 1))
    }
}
