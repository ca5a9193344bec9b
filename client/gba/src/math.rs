//! Fixed-point arithmetic for a processor that can multiply but not divide.

use core::arch::asm;

/// 1 in 16.16, the format of lengths.
pub const ONE: i32 = 1 << 16;

/// The 64-bit product in one instruction, where the compiler often uses three. It is quickest with a
/// small `b`.
#[inline(always)]
pub fn mul_wide(a: i32, b: i32) -> i64 {
    let (low, high): (u32, i32);
    // SAFETY: only registers are touched.
    unsafe {
        asm!("smull {}, {}, {}, {}", out(reg) low, out(reg) high, in(reg) a, in(reg) b, options(pure, nomem, nostack, preserves_flags));
    }
    i64::from(high) << 32 | i64::from(low)
}

/// The 64-bit dot product.
#[inline(always)]
pub fn dot_wide(a: [i32; 2], b: [i32; 2]) -> i64 {
    let first = mul_wide(a[0], b[0]);
    let (mut low, mut high) = (first as u32, (first >> 32) as i32);
    // SAFETY: only registers are touched.
    unsafe {
        asm!("smlal {}, {}, {}, {}", inout(reg) low, inout(reg) high, in(reg) a[1], in(reg) b[1], options(pure, nomem, nostack, preserves_flags));
    }
    i64::from(high) << 32 | i64::from(low)
}

/// (a x b) >> shift, without overflow on the way.
#[inline(always)]
pub fn mul_shift(a: i32, b: i32, shift: u32) -> i32 {
    (mul_wide(a, b) >> shift) as i32
}

/// The dot product with a direction in 2.14.
#[inline(always)]
pub fn dot(a: [i32; 2], direction: [i32; 2]) -> i32 {
    (dot_wide(a, direction) >> 14) as i32
}

/// Like `Ord::clamp`, but without its check that the bounds are in order.
#[inline(always)]
pub fn clamp(value: i32, low: i32, high: i32) -> i32 {
    value.max(low).min(high)
}

/// Shifts a positive value left until its top bit is set, and also returns by how many places. This
/// processor has no instruction that counts leading zeros.
#[inline(always)]
pub fn normalised(mut value: u32) -> (u32, u32) {
    let mut places = 0;
    // SAFETY: only registers are touched.
    unsafe {
        asm!(
            ".irp shift, 16, 8, 4, 2, 1",
            "cmp {value}, #1 << (32 - \\shift)",
            "movlo {value}, {value}, lsl #\\shift",
            "addlo {places}, {places}, #\\shift",
            ".endr",
            value = inout(reg) value,
            places = inout(reg) places,
            options(pure, nomem, nostack),
        );
    }
    (value, places)
}

pub const MANTISSA_BITS: u32 = 11;
pub const MANTISSAS: usize = 1 << MANTISSA_BITS;

/// 1 / x as 1.15, for x from 1 to 2. Each entry is for the middle of its step, so all are less than 1.
pub static RECIPROCALS: [u16; MANTISSAS] = {
    let mut table = [0; MANTISSAS];
    let mut i = 0;
    while i < MANTISSAS {
        table[i] = (32768.0 / (1.0 + (i as f64 + 0.5) / MANTISSAS as f64) + 0.5) as u16;
        i += 1;
    }
    table
};

/// 1 / x, both in 16.16, to one part in 4,000; x must be at least 1/128.
#[inline(never)]
#[unsafe(link_section = ".iwram.30.reciprocal")]
pub fn reciprocal(x: i32) -> i32 {
    let (top, places) = normalised(x as u32);
    (u32::from(RECIPROCALS[(top << 1 >> (32 - MANTISSA_BITS)) as usize]) << 16 >> (30 - places)) as i32
}

/// Divides by shifting and subtracting. The quotient must be under 256.
#[inline(always)]
pub fn small_quotient(numerator: u32, denominator: u32) -> u32 {
    let mut quotient = 0;
    // SAFETY: only registers are touched.
    unsafe {
        asm!(
            ".irp bit, 7, 6, 5, 4, 3, 2, 1, 0",
            "cmp {n}, {d}, lsl #\\bit",
            "subhs {n}, {n}, {d}, lsl #\\bit",
            "adc {q}, {q}, {q}",
            ".endr",
            n = inout(reg) numerator => _,
            d = in(reg) denominator,
            q = inout(reg) quotient,
            options(pure, nomem, nostack),
        );
    }
    quotient
}

/// The steps of the sine table.
const QUARTER_TURN: usize = 1024;

/// A quarter of a sine wave in 2.14, by Taylor's series.
static SINES: [i16; QUARTER_TURN + 1] = {
    let mut table = [0; QUARTER_TURN + 1];
    let mut i = 0;
    while i <= QUARTER_TURN {
        let x = i as f64 * core::f64::consts::FRAC_PI_2 / QUARTER_TURN as f64;
        let mut sum = 0.0;
        let mut term = x;
        let mut n = 1.0;
        while n < 16.0 {
            sum += term;
            term *= -x * x / ((n + 1.0) * (n + 2.0));
            n += 2.0;
        }
        table[i] = (sum * 16384.0 + 0.5) as i16;
        i += 1;
    }
    table
};

/// The unit vector, in 2.14, at an angle with 65,536 to the turn.
pub fn direction(angle: u16) -> [i32; 2] {
    let step = usize::from(angle.wrapping_add(8) >> 4);
    let part = step % QUARTER_TURN;
    let (sin, cos) = (i32::from(SINES[part]), i32::from(SINES[QUARTER_TURN - part]));
    match step / QUARTER_TURN {
        0 => [cos, sin],
        1 => [-sin, cos],
        2 => [-cos, -sin],
        _ => [sin, -cos],
    }
}
