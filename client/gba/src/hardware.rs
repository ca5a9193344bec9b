//! The console's registers and memories. Names and addresses follow GBATEK.

use core::ops::Range;

use crate::layout::{self, Status, object};
use crate::map::Header;

/// A 16-bit register or a halfword of video memory. Only this module can make one, and it keeps to itself
/// those that enable interrupts.
#[derive(Clone, Copy)]
pub struct Register(usize);

impl Register {
    #[inline(always)]
    pub fn get(self) -> u16 {
        // SAFETY: every `Register` is an aligned address of the console's, where no Rust value lives.
        unsafe { (self.0 as *const u16).read_volatile() }
    }

    #[inline(always)]
    pub fn set(self, value: u16) {
        // SAFETY: every `Register` is an aligned address of the console's, where no Rust value lives.
        unsafe { (self.0 as *mut u16).write_volatile(value) }
    }
}

pub const DISPCNT: Register = Register(0x0400_0000);
const DISPSTAT: Register = Register(0x0400_0004);
const BLDCNT: Register = Register(0x0400_0050);
const BLDALPHA: Register = Register(0x0400_0052);
pub const BLDY: Register = Register(0x0400_0054);
const TM2CNT_L: Register = Register(0x0400_0108);
const TM2CNT_H: Register = Register(0x0400_010A);
pub const KEYINPUT: Register = Register(0x0400_0130);
const IE: Register = Register(0x0400_0200);
pub const IF: Register = Register(0x0400_0202);
const WAITCNT: Register = Register(0x0400_0204);
const IME: Register = Register(0x0400_0208);
/// Where a handler tells the BIOS which interrupts it has served.
pub const BIOS_IF: Register = Register(0x0300_7FF8);
const BACKDROP: Register = Register(PALETTES);

/// The vertical blank's bit in the interrupt registers.
pub const VBLANK: u16 = 1;

const PALETTES: usize = 0x0500_0000;
pub const PAGES: [usize; 2] = [0x0600_0000, 0x0600_A000];
/// The tiles of the hardware sprites go at the end of video memory.
pub const FIRST_TILE: u16 = 1024 - object::TILES;
const OBJECT_TILES: usize = 0x0601_0000 + 32 * FIRST_TILE as usize;
/// The video memory between the pages.
pub const PAGE_GAP: Range<usize> = PAGES[0] + layout::WIDTH * layout::HEIGHT..PAGES[1];
/// The video memory between the second page and the tiles. It is three times as quick as EWRAM.
pub const SPARE_VRAM: Range<usize> = PAGES[1] + layout::WIDTH * layout::HEIGHT..OBJECT_TILES;
pub const OAM: usize = 0x0700_0000;

pub mod key {
    pub const A: u16 = 1;
    pub const B: u16 = 1 << 1;
    pub const SELECT: u16 = 1 << 2;
    pub const START: u16 = 1 << 3;
    pub const RIGHT: u16 = 1 << 4;
    pub const LEFT: u16 = 1 << 5;
    pub const UP: u16 = 1 << 6;
    pub const DOWN: u16 = 1 << 7;
    pub const R: u16 = 1 << 8;
    pub const L: u16 = 1 << 9;
}

/// Sets the cartridge's speed, loads what never changes and starts the cycle counter.
pub fn start(header: &Header) {
    WAITCNT.set(header.wait_states);
    // SAFETY: the baker wrote this much, and the palettes and tiles have room for it.
    unsafe {
        copy::<3>(header.palettes as usize, PALETTES, 512);
        copy::<3>(header.object_tiles as usize, OBJECT_TILES, 16 * usize::from(object::TILES));
    }
    // Hides all the hardware sprites.
    (0..128).for_each(|object| Register(OAM + 8 * object).set(1 << 9));
    // Lightning brightens the page (BG2), and semi-transparent sprites add their light to it.
    BLDCNT.set(1 << 2 | 2 << 6 | 1 << 10 | 1 << 13);
    BLDALPHA.set(16 | 16 << 8);
    // Timer 2 counts once every 64 cycles.
    TM2CNT_H.set(1 << 7 | 1);
}

/// # Safety
/// The BIOS must have been given an interrupt handler.
#[inline(always)]
pub unsafe fn enable_vblank_interrupt() {
    DISPSTAT.set(1 << 3);
    IE.set(VBLANK);
    IME.set(1);
}

/// Copies halfwords by DMA. The interrupt handler has channel 0 to itself, and the rest use 3.
///
/// # Safety
/// `from` must be readable and `to` writable for that many halfwords, and both must be even. `halfwords`
/// must not be 0, which the hardware takes for its maximum.
#[inline(always)]
pub unsafe fn copy<const CHANNEL: usize>(from: usize, to: usize, halfwords: usize) {
    const { assert!(CHANNEL < 4) };
    // SAFETY: the caller vouches for both ranges, and the three words are the channel's source, destination
    // and control.
    unsafe {
        core::arch::asm!(
            "stmia {}, {{r0, r1, r2}}",
            in(reg) 0x0400_00B0 + 12 * CHANNEL,
            in("r0") from,
            in("r1") to,
            in("r2") 1 << 31 | halfwords,
            options(nostack, preserves_flags),
        );
    }
}

/// Sleeps until there has been a vertical blank since the last call.
#[inline(always)]
pub fn sleep() {
    // SAFETY: the BIOS's IntrWait touches nothing but `BIOS_IF` and `IME`.
    unsafe { core::arch::asm!("swi 0x040000", inout("r0") 0 => _, inout("r1") 1 => _, clobber_abi("C")) }
}

/// Keeps the compiler from moving memory accesses past this point; the processor never does.
#[inline(always)]
pub fn fence() {
    // SAFETY: it is no instruction at all.
    unsafe { core::arch::asm!("", options(nostack, preserves_flags)) }
}

/// Counts in steps of 64 cycles, for up to 15 vertical blanks.
#[derive(Clone, Copy)]
pub struct Stopwatch(u16);

impl Stopwatch {
    #[inline(always)]
    pub fn start() -> Self {
        Self(TM2CNT_L.get())
    }

    #[inline(always)]
    pub fn cycles(self) -> i32 {
        i32::from(TM2CNT_L.get().wrapping_sub(self.0)) * 64
    }
}

/// Publishes a frame's figures for debuggers and tests.
pub fn report(status: Status) {
    const { assert!(size_of::<Status>() <= 256) };
    // SAFETY: link.ld keeps 256 bytes free there.
    unsafe { (layout::STATUS as *mut Status).write_volatile(status) }
}

/// Shows a red screen and never returns.
pub fn stop() -> ! {
    IE.set(0);
    DISPCNT.set(0);
    BACKDROP.set(31);
    loop {
        sleep();
    }
}
