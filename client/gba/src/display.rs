//! Double buffering and the clock. The vertical blank's interrupt flips the pages, counts ticks and
//! records the keys.

use crate::hardware::{self, BIOS_IF, BLDY, DISPCNT, IF, KEYINPUT, OAM, PAGE_GAP, PAGES, Stopwatch, VBLANK};
use crate::oam::ShadowOam;

/// Mode 4, with BG2 and the sprites shown, and one-dimensional mapping of the sprites' tiles.
const MODE: u16 = 4 | 1 << 6 | 1 << 10 | 1 << 12;
const SECOND_PAGE: u16 = 1 << 4;
/// Where the BIOS looks for the interrupt handler.
const HANDLER: usize = 0x0300_7FFC;
/// The ticks for which the keys are remembered. A frame is meant to take five at most.
const HISTORY: usize = 32;

/// What the handler shares with the main loop.
struct Shared {
    ticks: u32,
    keys: [u16; HISTORY],
    /// Whether the hidden page and its sprite table are finished, and so belong to the handler.
    ready: bool,
    second_is_shown: bool,
    flash: u16,
}

static mut SHARED: Shared =
    Shared { ticks: 0, keys: [0; HISTORY], ready: false, second_is_shown: false, flash: 0 };

/// Each page has a sprite table, so a frame's table can be filled before the last frame is shown.
const TABLES: *mut [ShadowOam; 2] = PAGE_GAP.start as _;
const _: () = assert!(size_of::<[ShadowOam; 2]>() <= PAGE_GAP.end - PAGE_GAP.start);

/// One of the two pages of 240x160 bytes. Writing one byte there sets both bytes of its halfword.
#[derive(Clone, Copy)]
pub struct Page(*mut u8);

impl Page {
    /// The top left pixel.
    #[inline(always)]
    pub fn as_ptr(self) -> *mut u8 {
        self.0
    }
}

/// Counts the ticks, one for each vertical blank, that the main loop has dealt with.
pub struct Clock(u32);

impl Clock {
    /// The keys that were down at the next tick, if that has come.
    #[inline(always)]
    pub fn next_tick(&mut self) -> Option<u16> {
        // SAFETY: no reference is made, and the handler, which sets a tick's count and keys together,
        // cannot run in the middle of a read.
        unsafe {
            if (&raw const SHARED.ticks).read_volatile() == self.0 {
                return None;
            }
            self.0 = self.0.wrapping_add(1);
            Some((&raw const SHARED.keys[self.0 as usize % HISTORY]).read_volatile())
        }
    }

    pub fn ticks(&self) -> u32 {
        self.0
    }
}

/// Starts the interrupt. The screen stays black until the first frame is presented.
///
/// # Safety
/// It may be called only once, because the back buffer owns the sprite tables.
pub unsafe fn start() -> (Clock, BackBuffer) {
    DISPCNT.set(4);
    // SAFETY: interrupts are still off, and nothing else uses the gap.
    unsafe {
        (HANDLER as *mut extern "C" fn()).write_volatile(on_vblank);
        (*TABLES).iter_mut().for_each(ShadowOam::clear);
    }
    // SAFETY: the handler has just been set.
    unsafe { hardware::enable_vblank_interrupt() };
    (Clock(0), BackBuffer { is_first: false, waited: 0 })
}

#[unsafe(link_section = ".iwram.32.on_vblank")]
extern "C" fn on_vblank() {
    IF.set(VBLANK);
    BIOS_IF.set(VBLANK);
    // SAFETY: nothing interrupts the handler, and the main loop holds no reference into `SHARED`.
    unsafe {
        if SHARED.ready {
            SHARED.second_is_shown ^= true;
            DISPCNT.set(if SHARED.second_is_shown { MODE | SECOND_PAGE } else { MODE });
            BLDY.set(SHARED.flash);
            let table = &raw const (*TABLES)[usize::from(SHARED.second_is_shown)];
            hardware::copy::<0>(table as usize, OAM, size_of::<ShadowOam>() / 2);
            SHARED.ready = false;
        }
        SHARED.ticks = SHARED.ticks.wrapping_add(1);
        SHARED.keys[SHARED.ticks as usize % HISTORY] = !KEYINPUT.get();
    }
}

/// The page that the next frame is drawn on, and its sprite table.
pub struct BackBuffer {
    /// Whether that is the first page. The first is on screen at the start, so drawing begins on the second.
    is_first: bool,
    /// Cycles that this frame has spent waiting for its page.
    pub waited: i32,
}

impl BackBuffer {
    /// The page's sprite table. Unlike the page, it can be filled without waiting.
    pub fn oam(&mut self) -> &mut ShadowOam {
        // SAFETY: there is one back buffer. The handler last read this table when it showed the frame
        // before last, and by the contract of `present` that has happened.
        unsafe { &mut (*TABLES)[usize::from(!self.is_first)] }
    }

    /// Waits until the last frame is on screen, which frees this page, and returns it.
    #[inline(always)]
    pub fn page(&mut self) -> Page {
        // SAFETY: only a plain value is read.
        while unsafe { (&raw const SHARED.ready).read_volatile() } {
            let started = Stopwatch::start();
            hardware::sleep();
            self.waited += started.cycles();
        }
        Page(PAGES[usize::from(!self.is_first)] as *mut u8)
    }

    /// Shows the page from the next vertical blank on, brightened by `flash` sixteenths.
    ///
    /// # Safety
    /// [`Self::page`] must have been called since the last `present`, so that no other frame is waiting.
    pub unsafe fn present(&mut self, flash: u16) {
        hardware::fence();
        // SAFETY: the handler reads `flash` only once `ready` is set.
        unsafe {
            (&raw mut SHARED.flash).write_volatile(flash);
            (&raw mut SHARED.ready).write_volatile(true);
        }
        *self = Self { is_first: !self.is_first, waited: 0 };
    }
}
