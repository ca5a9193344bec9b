//! Memory that lasts for one frame: what is left of IWRAM, and then slower EWRAM.

use core::ptr::NonNull;

unsafe extern "C" {
    static __fast_arena: u8;
    static __fast_arena_end: u8;
    static __slow_arena: u8;
}

/// The IWRAM that records leave for rows, which are read a byte at a time and more often.
const KEPT_FOR_ROWS: usize = 2560;

/// The tracer's budget runs out long before EWRAM's 240 KB do: a byte costs it at least 4 cycles.
#[repr(C)]
pub struct Arena {
    /// Rows grow up from here, and records down from `fast_end`. window.s knows these fields.
    fast: usize,
    fast_end: usize,
    slow: usize,
}

impl Arena {
    /// Takes back all that the last arena gave out.
    #[inline(always)]
    pub fn new() -> Self {
        let [fast, fast_end, slow] =
            [&raw const __fast_arena, &raw const __fast_arena_end, &raw const __slow_arena]
                .map(|at| at as usize);
        Self { fast, fast_end, slow }
    }

    /// Room for `count` rows.
    #[inline(always)]
    pub fn rows(&mut self, count: usize) -> *mut u8 {
        let count = (count + 3) & !3;
        let next = if self.fast + count <= self.fast_end { &mut self.fast } else { &mut self.slow };
        *next += count;
        (*next - count) as *mut u8
    }

    #[inline(always)]
    pub fn room<T>(&mut self) -> NonNull<T> {
        const { assert!(size_of::<T>().is_multiple_of(4) && size_of::<T>() <= KEPT_FOR_ROWS) };
        let place = if self.fast_end - self.fast >= KEPT_FOR_ROWS {
            self.fast_end -= size_of::<T>();
            self.fast_end
        } else {
            self.slow += size_of::<T>();
            self.slow - size_of::<T>()
        };
        // SAFETY: no memory is at address 0.
        unsafe { NonNull::new_unchecked(place as *mut T) }
    }

    /// The reference must not be used after the frame.
    #[inline(always)]
    pub fn keep<T>(&mut self, value: T) -> &'static mut T {
        let mut place = self.room();
        // SAFETY: the room is fresh, and aligned to a word, which is all that this processor asks.
        unsafe {
            place.write(value);
            place.as_mut()
        }
    }
}
