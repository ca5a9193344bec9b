//! Memory that lasts for one frame: what is left of IWRAM and of video memory, and then slow EWRAM.

use core::ptr::NonNull;

use crate::hardware::SPARE_VRAM;

unsafe extern "C" {
    static __fast_arena: u8;
    static __fast_arena_end: u8;
    static __slow_arena: u8;
}

/// A frame's time runs out before EWRAM's 240 KB do: a byte there takes over 6 cycles to make and use.
#[repr(C)]
pub struct Arena {
    /// window.s knows the first three fields.
    fast: usize,
    fast_end: usize,
    slow: usize,
    video: usize,
}

impl Arena {
    /// Takes back all that the last arena gave out.
    #[inline(always)]
    pub fn new() -> Self {
        let [fast, fast_end, slow] =
            [&raw const __fast_arena, &raw const __fast_arena_end, &raw const __slow_arena]
                .map(|at| at as usize);
        Self { fast, fast_end, slow, video: SPARE_VRAM.start }
    }

    /// Room for `count` bytes, aligned to a word, which is all that this processor asks.
    #[inline(always)]
    pub fn bytes(&mut self, count: usize) -> *mut u8 {
        let count = (count + 3) & !3;
        let next = if self.fast + count <= self.fast_end { &mut self.fast } else { &mut self.slow };
        *next += count;
        (*next - count) as *mut u8
    }

    #[inline(always)]
    pub fn room<T>(&mut self) -> NonNull<T> {
        // SAFETY: no memory is at address 0.
        unsafe { NonNull::new_unchecked(self.bytes(size_of::<T>()).cast()) }
    }

    /// Room for a record that is read once. Its fields must be words: video memory takes no bytes.
    #[inline(always)]
    pub fn record<T>(&mut self) -> *mut T {
        let next =
            if self.video <= SPARE_VRAM.end - size_of::<T>() { &mut self.video } else { &mut self.slow };
        *next += size_of::<T>();
        (*next - size_of::<T>()) as *mut T
    }
}
