//! CABAC's binary arithmetic coder and its adaptive contexts (9.3.1 and 9.3.4).
//!
//! The standard's coder holds bits back until no carry can reach them. This one lets each finished word keep
//! its carry, and adds the carries in once at the end. So coding a bin takes no branch that depends on it,
//! and a macroblock can be taken back by dropping the words that it added.

use super::tables::{AFTER_LPS, I_CONTEXTS, INFORMATION, INTERLACED_CONTEXTS, LPS_RANGES, P_CONTEXTS};
use std::hint::select_unpredictable;

/// The number of contexts, rounded up to a power of two so that an index needs no bounds check.
const CONTEXTS: usize = 512;

/// The width of the coder's range.
const RANGE_BITS: u32 = 9;
const FULL_RANGE: u32 = 510;

/// The bits in a finished word, not counting its carry.
const WORD_BITS: u32 = 32;

/// The state that follows each state and each value of the bin. A state is twice the probability state, plus
/// the value of the more probable symbol.
static NEXT_STATES: [[u8; 2]; 128] = {
    let mut next = [[0; 2]; 128];
    let mut state = 0;
    while state < 128 {
        let (probability, likely) = (state / 2, state % 2);
        next[state][likely] = if probability < 62 { state + 2 } else { state } as u8;
        next[state][1 - likely] = 2 * AFTER_LPS[probability] + (likely as u8 ^ (probability == 0) as u8);
        state += 1;
    }
    next
};

/// The state of every context.
#[derive(Clone, Copy)]
pub struct Contexts([u8; CONTEXTS]);

impl Contexts {
    /// The states at the start of a slice.
    pub fn new(key: bool, quantiser: u8) -> Self {
        let mut states = [0; CONTEXTS];
        let used = (0..CONTEXTS).filter(|context| !INTERLACED_CONTEXTS.contains(context));
        for (context, &[slope, offset]) in used.zip(if key { &I_CONTEXTS } else { &P_CONTEXTS }) {
            let value = (((i32::from(slope) * i32::from(quantiser)) >> 4) + i32::from(offset)).clamp(1, 126);
            states[context] = if value < 64 { 2 * (63 - value) } else { 2 * (value - 64) + 1 } as u8;
        }
        Self(states)
    }

    /// How many bits it would now take to code `bin` in this context.
    #[inline(always)]
    pub fn bits(&self, context: usize, bin: bool) -> f32 {
        let state = usize::from(self.0[context % CONTEXTS]);
        f32::from(INFORMATION[state / 2 % 64][(state % 2) ^ usize::from(bin)]) / 256.0
    }
}

/// The part of the coder that changes with every bin.
#[derive(Clone, Copy)]
struct Interval {
    /// The interval's lower end. Above its [`RANGE_BITS`] lie `pending` bits of output, and then their carry.
    low: u64,
    range: u32,
    pending: u32,
    /// The number of bins coded in the slice.
    bins: usize,
}

/// A place that the coder can go back to.
pub struct Checkpoint {
    contexts: Contexts,
    interval: Interval,
    words: usize,
}

/// The arithmetic coder of one slice.
pub struct Cabac {
    pub contexts: Contexts,
    interval: Interval,
    /// The output since the last flush. Each word has its carry above its [`WORD_BITS`].
    words: Vec<u64>,
}

impl Cabac {
    pub fn new(contexts: Contexts) -> Self {
        Self {
            contexts,
            interval: Interval { low: 0, range: FULL_RANGE, pending: 0, bins: 0 },
            words: Vec::new(),
        }
    }

    /// Codes a bin with a context's probability, and adapts the context.
    #[inline(always)]
    pub fn put(&mut self, context: usize, bin: bool) {
        let state = usize::from(self.contexts.0[context % CONTEXTS]) % 128;
        self.contexts.0[context % CONTEXTS] = NEXT_STATES[state][usize::from(bin)];
        let Interval { low, range, .. } = self.interval;
        let unlikely_range = u32::from(LPS_RANGES[state / 2][range as usize / 64 % 4]);
        let likely_range = range - unlikely_range;
        let is_likely = state % 2 == usize::from(bin);
        let low = low + u64::from(select_unpredictable(is_likely, 0, likely_range));
        self.renormalise(low, select_unpredictable(is_likely, likely_range, unlikely_range));
    }

    /// Codes the low `count` bits of `value`, at most 16, as bins whose two values are equally probable.
    #[inline(always)]
    pub fn bypass(&mut self, value: u32, count: u32) {
        debug_assert!(count <= 16 && value >> count == 0);
        self.interval.low = (self.interval.low << count) + u64::from(value * self.interval.range);
        self.interval.bins += count as usize;
        self.advance(count);
    }

    /// Codes `value` with the Exp-Golomb code of this order, in bypass bins (9.3.2.3).
    pub fn exp_golomb(&mut self, value: u32, order: u32) {
        let offset = value + (1 << order);
        let length = offset.ilog2();
        let ones = length - order;
        self.bypass((2 << ones) - 2, ones + 1);
        self.bypass(offset - (1 << length), length);
    }

    /// Codes a terminating bin of 0, which says that arithmetic coding goes on.
    #[inline(always)]
    pub fn carry_on(&mut self) {
        self.renormalise(self.interval.low, self.interval.range - 2);
    }

    /// Codes a terminating bin of 1, appends the output to `out` up to a byte boundary, and starts afresh
    /// with the same contexts. At the end of a slice, the last bit that is set serves as the stop bit.
    pub fn flush(&mut self, out: &mut Vec<u8>) {
        let Interval { low, range, pending, bins } = self.interval;
        let length = (pending + RANGE_BITS).next_multiple_of(8);
        let tail = ((low + u64::from(range - 2)) | 1) << (length - pending - RANGE_BITS);
        let mut carry = tail >> length;
        for word in self.words.iter_mut().rev() {
            *word += carry;
            carry = *word >> WORD_BITS;
        }
        out.extend(self.words.drain(..).flat_map(|word| (word as u32).to_be_bytes()));
        out.extend(&tail.to_be_bytes()[8 - length as usize / 8..]);
        self.interval = Interval { low: 0, range: FULL_RANGE, pending: 0, bins: bins + 1 };
    }

    /// The number of bins coded in the slice.
    pub fn bins(&self) -> usize {
        self.interval.bins
    }

    #[inline(always)]
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint { contexts: self.contexts, interval: self.interval, words: self.words.len() }
    }

    /// The number of bits produced since a checkpoint. There must have been no flush in between.
    pub fn bits_since(&self, checkpoint: &Checkpoint) -> usize {
        (self.words.len() - checkpoint.words) * WORD_BITS as usize + self.interval.pending as usize
            - checkpoint.interval.pending as usize
    }

    /// Takes back whatever was coded since a checkpoint. There must have been no flush in between.
    pub fn restore(&mut self, checkpoint: &Checkpoint) {
        self.contexts = checkpoint.contexts;
        self.interval = checkpoint.interval;
        self.words.truncate(checkpoint.words);
    }

    /// Takes the interval that a bin leaves, and doubles it until its range has all its bits again.
    #[inline(always)]
    fn renormalise(&mut self, low: u64, range: u32) {
        let shift = (range | 1).leading_zeros() - (u32::BITS - RANGE_BITS);
        self.interval.low = low << shift;
        self.interval.range = range << shift;
        self.interval.bins += 1;
        self.advance(shift);
    }

    /// Counts new bits of output, and moves a word out of the interval once there are enough.
    #[inline(always)]
    fn advance(&mut self, bits: u32) {
        self.interval.pending += bits;
        if self.interval.pending >= WORD_BITS {
            std::hint::cold_path();
            self.interval.pending -= WORD_BITS;
            let kept = self.interval.pending + RANGE_BITS;
            let word = self.interval.low >> kept;
            self.interval.low -= word << kept;
            self.words.push(word);
        }
    }
}
