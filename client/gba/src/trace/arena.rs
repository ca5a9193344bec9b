//! A bump allocator for what lasts one frame. It uses what is left of IWRAM and of video memory first,
//! and then EWRAM, which is large but slow.

use core::mem::offset_of;
use core::ptr::NonNull;

use crate::hardware::SPARE_VRAM;

// link.ld defines these. Only their addresses mean anything.
unsafe extern "C" {
    static __fast_arena: u8;
    static __fast_arena_end: u8;
    static __slow_arena: u8;
}

/// The next free address in each memory. It hands out raw pointers, so whoever makes a reference of one
/// answers for its lifetime, which is the `'frame` of the [`Tracer`](super::Tracer).
///
/// Nothing checks for the end of EWRAM, so whoever traces must see to it that the frame fits. Only the time
/// budget limits it. That is ample for ordinary maps, but one made for the purpose can overflow the arena;
/// "Memory" in docs/gba.md tells how.
#[repr(C)]
pub struct Arena {
    fast: usize,
    fast_end: usize,
    slow: usize,
    video: usize,
}

// The `allocate` macro in clip.s uses these offsets.
const _: () =
    assert!(offset_of!(Arena, fast) == 0 && offset_of!(Arena, fast_end) == 4 && offset_of!(Arena, slow) == 8);

impl Arena {
    /// An empty arena.
    ///
    /// # Safety
    /// All arenas share the same memory, so nothing that an earlier one allocated may be used again.
    #[inline(always)]
    pub unsafe fn new() -> Self {
        let [fast, fast_end, slow] =
            [&raw const __fast_arena, &raw const __fast_arena_end, &raw const __slow_arena]
                .map(|at| at as usize);
        Self { fast, fast_end, slow, video: SPARE_VRAM.start }
    }

    /// Allocates `count` bytes, aligned to a word.
    #[inline(always)]
    pub fn alloc_bytes(&mut self, count: usize) -> *mut u8 {
        let count = (count + 3) & !3;
        let next = if self.fast + count <= self.fast_end { &mut self.fast } else { &mut self.slow };
        *next += count;
        (*next - count) as *mut u8
    }

    /// Allocates an uninitialised `T`.
    #[inline(always)]
    pub fn alloc<T>(&mut self) -> NonNull<T> {
        const { assert!(align_of::<T>() <= 4) };
        // SAFETY: neither IWRAM nor EWRAM is at address 0.
        unsafe { NonNull::new_unchecked(self.alloc_bytes(size_of::<T>()).cast()) }
    }

    /// Allocates an uninitialised `T` in spare video memory, which saves IWRAM for what is read more than
    /// once. Every field of `T` must be a word, because video memory cannot store a single byte.
    #[inline(always)]
    pub fn alloc_in_vram<T>(&mut self) -> *mut T {
        const { assert!(align_of::<T>() == 4 && size_of::<T>() <= SPARE_VRAM.end - SPARE_VRAM.start) };
        let next =
            if self.video <= SPARE_VRAM.end - size_of::<T>() { &mut self.video } else { &mut self.slow };
        *next += size_of::<T>();
        (*next - size_of::<T>()) as *mut T
    }
}
