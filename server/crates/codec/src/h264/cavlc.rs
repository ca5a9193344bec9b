//! Writes a block's coefficients with CAVLC, the context-adaptive variable-length code (9.2).
//!
//! Branches that depend on the picture cost more than anything else here. So bit masks replace the usual
//! scans of a block, and a table-driven state machine writes trailing ones, levels and runs in a single loop.

use super::bits::BitWriter;
use super::codes::{Code, CoeffTokens, RUN_BEFORE, TotalZeros};

/// The largest magnitude of a level that the Baseline profile can write at every suffix length.
pub const MAX_LEVEL: i16 = 2063;

/// The first state in which trailing ones may still come. A lower state is the current `suffixLength`. The
/// three states from this one count 0 to 2 trailing ones in a block of up to ten coefficients, and the next
/// three do the same for a fuller block, whose first suffix length differs.
const FIRST_TRAILING_ONES_STATE: u8 = 7;
const STATES: usize = FIRST_TRAILING_ONES_STATE as usize + 6;

/// Levels of a smaller magnitude than this are looked up in [`TRANSITIONS`], and larger ones are computed.
const TABULATED: i16 = 32;

/// The code word for a level, and the state that follows it.
#[derive(Clone, Copy)]
#[repr(align(4))]
struct Transition {
    bits: u16,
    length: u8,
    next: u8,
}

/// The transition for each state and each `level + TABULATED`. It has 16 rows so that `state % 16` needs no
/// bounds check.
static TRANSITIONS: [[Transition; 2 * TABULATED as usize]; 16] = {
    let mut steps = [[Transition { bits: 0, length: 0, next: 0 }; _]; _];
    let mut index = 0;
    while index < STATES * steps[0].len() {
        let state = index / steps[0].len();
        let column = index % steps[0].len();
        if column != TABULATED as usize {
            steps[state][column] = transition(state as u8, column as i16 - TABULATED);
        }
        index += 1;
    }
    steps
};

/// Computes the code for `level` in `state` (9.2.2).
#[cold]
const fn transition(state: u8, level: i16) -> Transition {
    let size = level.unsigned_abs();
    let negative = (level < 0) as u16;
    let mut code = 2 * (size - 1) + negative;
    let mut suffix = state;
    if state >= FIRST_TRAILING_ONES_STATE {
        if size == 1 {
            return Transition {
                bits: negative,
                length: 1,
                next: if (state - FIRST_TRAILING_ONES_STATE) % 3 == 2 { 0 } else { state + 1 },
            };
        }
        // This level cannot be 1 or -1, or it would have been a trailing one, so their two codes are skipped.
        code -= 2;
        suffix = (state - FIRST_TRAILING_ONES_STATE) / 3;
    }
    let (prefix, rest, rest_length) = match (suffix, code >> suffix) {
        (0, 14..30) => (14, code - 14, 4),
        (0, 30..) => (15, code - 30, 12),
        (_, 15..) => (15, code - (15 << suffix), 12),
        (_, prefix) => (prefix as u8, code % (1 << suffix), suffix),
    };
    let next = if suffix == 0 { 1 } else { suffix };
    let grows = next < 6 && size > 3 << (next - 1);
    Transition { bits: 1 << rest_length | rest, length: prefix + 1 + rest_length, next: next + grows as u8 }
}

/// Bit masks of a block's coefficients, in which bit 0 is the first coefficient in scan order.
#[derive(Clone, Copy)]
pub struct Masks {
    /// The coefficients that are not zero.
    pub nonzero: u32,
    /// The coefficients whose magnitude is over 1.
    pub large: u32,
}

impl Masks {
    #[inline(always)]
    pub fn of(levels: &[i16]) -> Self {
        let over =
            |limit| levels.iter().rev().fold(0, |mask, level| 2 * mask + u32::from(level.abs() > limit));
        Self { nonzero: over(0), large: over(1) }
    }
}

/// Writes a block of `size` coefficients. `level` gives each by its position in scan order.
#[inline(always)]
pub fn write(
    bits: &mut BitWriter,
    (tokens, zero_codes): (&CoeffTokens, &TotalZeros),
    size: u32,
    Masks { mut nonzero, large }: Masks,
    level: impl Fn(usize) -> i16,
) {
    let count = nonzero.count_ones();
    // The trailing ones are the coefficients after the last large one, up to three of them.
    let ones = (nonzero >> (2 * large + 1).ilog2()).count_ones().min(3);
    let token = tokens[count as usize][ones as usize];
    bits.put(token.bits.into(), token.length.into());
    if nonzero == 0 {
        return;
    }
    let mut position = nonzero.ilog2();
    let mut zeros = position + 1 - count;
    let total_zeros = zero_codes[count as usize][zeros as usize % 16];
    // `total_zeros` and the runs are sent after all the levels, so their bits are collected here meanwhile.
    let (mut runs, mut runs_length) =
        if count < size { (total_zeros.bits.into(), total_zeros.length.into()) } else { (0, 0) };
    let mut state = if count > 10 { FIRST_TRAILING_ONES_STATE + 3 } else { FIRST_TRAILING_ONES_STATE };
    loop {
        let level = level(position as usize);
        let transition = match TRANSITIONS[usize::from(state % 16)].get((level + TABULATED) as usize) {
            Some(&transition) => transition,
            None => transition(state, level),
        };
        bits.put(transition.bits.into(), transition.length.into());
        state = transition.next;
        nonzero ^= 1 << position;
        let Some(next) = nonzero.checked_ilog2() else { break };
        let run = position - next - 1;
        let Code { bits, length } = RUN_BEFORE[zeros.min(7) as usize][run as usize % 16];
        runs = runs << length | u64::from(bits);
        runs_length += u32::from(length);
        position = next;
        zeros -= run;
    }
    bits.put(runs, runs_length);
}
