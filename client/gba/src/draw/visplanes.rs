//! Draws floors, ceilings and sky. Each visplane is turned from columns into horizontal spans, along which
//! depth is constant, and those are filled in blocks of 2x2 pixels.

use core::mem::MaybeUninit;
use core::slice;

use crate::display::{BackBuffer, Page};
use crate::layout::{FOCAL, HEIGHT, OCTAVES, SKY_PERIOD, SKY_PITCH, Sheet, SheetLevel, WIDTH};
use crate::map::PlaneTexture;
use crate::math::{ONE, mul_shift, reciprocal};
use crate::trace::clip::SCREEN_TOP;
use crate::trace::scene::{GROUP_WIDTH, GROUPS, List, Visplane};
use crate::view::{COLUMNS, View};
use crate::{hardware, map};

core::arch::global_asm!(include_str!("visplanes.s"));

/// A line is a row of blocks, and so two rows of pixels.
const LINES: usize = HEIGHT / 2;

/// The blocks `from..to` of one line.
#[derive(Clone, Copy)]
#[repr(C, align(4))]
struct Span {
    line: u8,
    from: u8,
    to: u8,
}

/// What `make_spans` keeps from column to column. visplanes.s loads the fields in this order.
#[repr(C)]
struct SpanBuilder {
    column: i32,
    /// The lines `top..bottom` have a span that has started and not ended.
    top: i32,
    bottom: i32,
    /// Where the next span goes.
    free: *mut Span,
    /// Where the buffer counts as full. One column can end every line, so `LINES` more spans fit after it.
    full: *mut Span,
    /// The block at which each open line started.
    starts: *mut u8,
}

/// How a flat maps onto the screen at one height. visplanes.s loads the fields in this order.
#[repr(C)]
struct Plane {
    /// `[origin, first, step]` for u and then for v, with 2^32 to a repeat. A block's coordinate is
    /// `origin + (first + step * block) / rows`, where `rows` is its line's distance from the horizon.
    axes: [[u32; 3]; 2],
    /// 1 over the plane's height above or below the eye.
    inverse_distance: i32,
    octaves: *const u8,
    levels: *const SheetLevel,
    page: *mut u8,
    lines: *const u32,
}

unsafe extern "C" {
    /// Goes through the columns up to `end`, or until the buffer is full, and stores each span that ends.
    fn make_spans(builder: &mut SpanBuilder, upper: *const u8, lower: *const u8, end: i32);
    fn fill_spans(plane: &Plane, first: *const Span, end: *const Span);
}

/// For each line, the top byte is its distance from the horizon in pixels, and the rest is 1 over that
/// distance in 16.16.
#[unsafe(link_section = ".iwram.40.distances")]
static DISTANCES: [u32; LINES] = {
    let mut table = [0; LINES];
    let mut line = 0;
    while line < LINES {
        let pixels = (2 * line + 1).abs_diff(LINES) as u32;
        table[line] = (pixels << 24) | (((1 << 16) + pixels / 2) / pixels);
        line += 1;
    }
    table
};

/// The octave of each whole number of pixels a unit.
#[unsafe(link_section = ".iwram.37.octave")]
static OCTAVE: [u8; (1 << (OCTAVES - 1)) + 1] = {
    let mut table = [0; _];
    let mut scale = 1;
    while scale < table.len() {
        table[scale] = scale.ilog2() as u8;
        scale += 1;
    }
    table
};

type Lists<'frame> = [List<'frame, Visplane<'frame>>; GROUPS];

/// The spans that may wait to be filled. Most frames have fewer, so all of theirs are made while the page
/// is still on screen. The buffer is on the stack, and this is the deepest that the stack gets.
const MAX_SPANS: usize = 96;
/// The batches that may wait to be filled.
const MAX_BATCHES: usize = 12;

/// Spans with one texture and height. They start where the batch before ends.
#[derive(Clone, Copy)]
struct Batch {
    texture: PlaneTexture,
    rise: i32,
    end: *mut Span,
}

/// Spans that wait for the page. `spans` has room for `MAX_SPANS + LINES`, and the first `count` batches are
/// set.
struct SpanBuffer<'a> {
    back_buffer: &'a mut BackBuffer,
    view: &'a View,
    spans: *mut Span,
    /// The end of the last batch.
    free: *mut Span,
    count: usize,
    batches: &'a mut [MaybeUninit<Batch>; MAX_BATCHES],
}

/// Draws the visplanes and empties their lists.
///
/// # Safety
/// The visplanes must be those that this frame's trace made.
#[inline(never)]
#[unsafe(link_section = ".iwram.34.draw_visplanes")]
pub unsafe fn draw(back_buffer: &mut BackBuffer, view: &View, lists: &mut Lists) {
    let mut spans = [const { MaybeUninit::<Span>::uninit() }; MAX_SPANS + LINES];
    let spans = spans.as_mut_ptr().cast();
    let batches = &mut [const { MaybeUninit::uninit() }; MAX_BATCHES];
    let mut buffer = SpanBuffer { back_buffer, view, spans, free: spans, count: 0, batches };
    for group in 0..GROUPS {
        while let Some(visplane) = lists[group].take() {
            lists[group] = visplane.next.take();
            // SAFETY: the trace makes only valid areas.
            unsafe { buffer.add(visplane, lists) };
        }
    }
    buffer.flush();
}

/// Takes from the lists a visplane with the same texture and height that starts where `visplane` ends.
#[inline(always)]
fn take_continuation<'frame>(
    visplane: &Visplane,
    lists: &mut Lists<'frame>,
) -> List<'frame, Visplane<'frame>> {
    let wanted = (visplane.area.to, visplane.texture, visplane.rise);
    let mut list = lists.get_mut(visplane.area.to as usize / GROUP_WIDTH as usize)?;
    while list.as_ref().is_some_and(|next| (next.area.from, next.texture, next.rise) != wanted) {
        list = &mut list.as_mut()?.next;
    }
    let found = list.take()?;
    *list = found.next.take();
    Some(found)
}

impl SpanBuffer<'_> {
    /// Adds the spans of a visplane and of those that continue it, which makes for fewer and longer spans.
    ///
    /// # Safety
    /// The areas of `first` and of all in `lists` must be valid.
    #[inline(always)]
    unsafe fn add<'frame>(&mut self, first: &Visplane<'frame>, lists: &mut Lists<'frame>) {
        let mut starts = [const { MaybeUninit::<u8>::uninit() }; LINES];
        let starts = starts.as_mut_ptr().cast();
        let full = self.spans.wrapping_add(MAX_SPANS);
        let mut builder =
            SpanBuilder { column: first.area.from, top: 0, bottom: 0, free: self.free, full, starts };
        let mut visplane = Some(first);
        loop {
            // An empty column after the last visplane ends every line.
            let nothing = SCREEN_TOP.as_ptr().wrapping_sub(builder.column as usize);
            let (upper, lower, end) = match visplane {
                Some(Visplane { area, .. }) => (area.upper, area.lower, area.to),
                None => (nothing, nothing, builder.column + 1),
            };
            // SAFETY: the clip lines hold the columns up to `end`, and the buffer is not yet full.
            unsafe { make_spans(&mut builder, upper, lower, end) };
            if builder.free >= full || visplane.is_none() && builder.free != self.free {
                self.batches[self.count].write(Batch {
                    texture: first.texture,
                    rise: first.rise,
                    end: builder.free,
                });
                self.free = builder.free;
                self.count += 1;
                if self.free >= full || self.count == MAX_BATCHES {
                    self.flush();
                }
                builder.free = self.free;
            }
            match visplane {
                None => return,
                Some(done) if builder.column == end => {
                    visplane = take_continuation(done, lists).map(|next| &*next)
                }
                Some(_) => {}
            }
        }
    }

    /// Waits for the page, and fills all the spans.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.12.flush_spans")]
    fn flush(&mut self) {
        let page = self.back_buffer.page();
        let view = self.view;
        let mut first = self.spans;
        for batch in self.batches.iter().take(self.count) {
            // SAFETY: `add` has set this batch. It has at least one span, and each of those is on the screen
            // and not empty.
            unsafe {
                let Batch { texture, rise, end } = batch.assume_init();
                if let Some(flat) = texture.flat() {
                    fill_spans(&Plane::new(page, view, flat, rise), first, end);
                } else {
                    fill_sky(
                        page,
                        view,
                        texture,
                        slice::from_raw_parts(first, end.offset_from_unsigned(first)),
                    );
                }
                first = end;
            }
        }
        self.free = self.spans;
        self.count = 0;
    }
}

/// Copies the sky into some spans. Fog, and sky below the horizon, come from the sky's last two rows.
///
/// # Safety
/// Each span must be on the screen and not empty.
#[inline(never)]
#[unsafe(link_section = ".iwram.33.fill_sky")]
unsafe fn fill_sky(page: Page, view: &View, kind: PlaneTexture, spans: &[Span]) {
    let scroll = ((usize::from(view.yaw) * SKY_PERIOD) >> 16) & !1;
    let image = map::header().sky[view.detail % 2] as usize + scroll;
    let first_line = if kind == PlaneTexture::FOG { LINES / 2 } else { 0 };
    for &Span { line, from, to } in spans {
        let line = usize::from(line);
        let left = 2 * usize::from(from);
        let blocks = usize::from(to - from);
        let source = image + 2 * line.max(first_line).min(LINES / 2) * SKY_PITCH + left;
        let target = page.as_ptr() as usize + 2 * line * WIDTH + left;
        // SAFETY: a span is on the screen and not empty, and the sky's rows run a screen past its period.
        unsafe {
            hardware::copy::<3>(source, target, blocks);
            hardware::copy::<3>(source + SKY_PITCH, target + WIDTH, blocks);
        }
    }
}

impl Plane {
    #[inline(always)]
    fn new(page: Page, view: &View, flat: &Sheet, rise: i32) -> Self {
        let distance = rise.abs().max(ONE / 128);
        let axis = |i: usize| {
            let repeats = mul_shift(distance, flat.scale[i], 12);
            let first = view.forward[i] * (FOCAL * 16.0) as i32 - view.right[i] * (8 * COLUMNS - 16);
            let origin = (view.eye[i].wrapping_mul(flat.scale[i]) as u32).wrapping_add(flat.offset[i]);
            [origin, mul_shift(repeats, first, 22) as u32, mul_shift(repeats, view.right[i], 17) as u32]
        };
        let octaves = OCTAVE.as_ptr();
        let levels = flat.levels.as_ptr();
        let lines = DISTANCES.as_ptr();
        Self {
            axes: [axis(0), axis(1)],
            inverse_distance: reciprocal(distance),
            octaves,
            levels,
            page: page.as_ptr(),
            lines,
        }
    }
}
