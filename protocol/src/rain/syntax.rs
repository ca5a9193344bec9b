//! The fields of a layer, in the order in which they are written and read.

use super::MAX_STREAKS;
use super::bits::{Reader, Sink, Writer};
use super::streak::{FULL_SHADE, Look, MARGIN, MAX_LEVEL, Place, SHADE_COUNTS, SHADES, SUBPIXELS, Streak};

const COUNT_BITS: u32 = 12;
const LEVEL_BITS: u32 = 6;
const HUE_BITS: u32 = 4;
const DETAIL_BITS: u32 = 2;
const SHADE_BITS: u32 = 2;
pub const FALL_BITS: u32 = 10;
/// A fall is in these parts of a streak's length.
pub const FALL_UNIT: i32 = 64;

/// The orders of the Exp-Golomb codes, which suit the usual sizes of each field.
const GAP_ORDER: u32 = 4;
const ROWS_ORDER: u32 = 5;
const SHIFT_ORDER: u32 = 4;
const PAN_ORDER: u32 = 2;
/// The orders for the error in x of a streak that is continued for the first time, and for any later time.
const STEP_ORDERS: [u32; 2] = [3, 1];

/// How all the streaks have moved since the layer before.
#[derive(Clone, Copy, Default)]
pub struct Motion {
    /// How far a drop has fallen along its streak.
    pub fall: i32,
    /// What to add to the predicted x and top of a streak that is continued for the first time, and of any other.
    pub pans: [[i32; 2]; 2],
}

impl Motion {
    /// The step that a streak is expected to take.
    pub fn predict(&self, streak: &Streak) -> [i32; 2] {
        let along = [streak.place.shift, streak.place.rows].map(|length| length * self.fall / FALL_UNIT);
        let [x, y] = streak.step.unwrap_or(along);
        let pan = self.pans[usize::from(streak.step.is_some())];
        [x + pan[0], y + pan[1]]
    }
}

/// Writes a layer that continues `before`, of which `continued` has an entry for each. Without a `motion` it
/// continues nothing. The `new` streaks run from left to right.
pub fn write(
    motion: Option<Motion>,
    before: &[Streak],
    continued: &[Option<Streak>],
    new: &[Streak],
    height: u16,
) -> Vec<u8> {
    let mut out = Writer::default();
    out.put(motion.is_some().into(), 1);
    if let Some(motion) = motion {
        out.put(motion.fall as u32, FALL_BITS);
        motion.pans.as_flattened().iter().for_each(|&pan| out.signed(pan, PAN_ORDER));
        for (before, now) in before.iter().zip(continued) {
            out.put(now.is_some().into(), 1);
            now.iter().for_each(|now| write_continued(&mut out, &motion, before, now));
        }
    }
    out.put(new.len() as u32, COUNT_BITS);
    let mut neighbour = FIRST_NEIGHBOUR;
    for streak in new {
        write_new(&mut out, &neighbour, streak, height);
        neighbour = streak.place;
    }
    out.finish()
}

pub fn read(bytes: &[u8], before: &[Streak], height: u16) -> Option<Vec<Streak>> {
    let bits = &mut Reader::new(bytes);
    let mut streaks = Vec::new();
    if bits.flag()? {
        let fall = bits.take(FALL_BITS)? as i32;
        let mut pan = || Some([bits.signed(PAN_ORDER)?, bits.signed(PAN_ORDER)?]);
        let motion = Motion { fall, pans: [pan()?, pan()?] };
        for before in before {
            if bits.flag()? {
                streaks.push(read_continued(bits, &motion, before)?);
            }
        }
    }
    let mut neighbour = FIRST_NEIGHBOUR;
    for _ in 0..bits.take(COUNT_BITS)? {
        let streak = read_new(bits, &neighbour, height)?;
        neighbour = streak.place;
        streaks.push(streak);
    }
    (streaks.len() <= MAX_STREAKS).then_some(streaks)
}

pub fn write_continued(out: &mut impl Sink, motion: &Motion, before: &Streak, now: &Streak) {
    let [x, top] = motion.predict(before);
    out.signed(now.place.x - before.place.x - x, STEP_ORDERS[usize::from(before.step.is_some())]);
    out.signed(now.place.top - before.place.top - top, 0);
    out.signed(now.place.rows - before.place.rows, 0);
    out.signed(now.place.shift - before.place.shift, 0);
    out.signed(now.level - before.level, 0);
    out.put((now.look != before.look).into(), 1);
    if now.look != before.look {
        write_look(out, &now.look);
    }
}

fn read_continued(bits: &mut Reader, motion: &Motion, before: &Streak) -> Option<Streak> {
    let [x, top] = motion.predict(before);
    let step = [x + bits.signed(STEP_ORDERS[usize::from(before.step.is_some())])?, top + bits.signed(0)?];
    let Place { x, top, rows, shift } = before.place;
    let place = Place {
        x: x + step[0],
        top: top + step[1],
        rows: rows + bits.signed(0)?,
        shift: shift + bits.signed(0)?,
    };
    let level = before.level + bits.signed(0)?;
    let look = if bits.flag()? { read_look(bits)? } else { before.look };
    (place.is_valid() && (0..=MAX_LEVEL).contains(&level)).then_some(Streak {
        place,
        look,
        level,
        step: Some(step),
    })
}

/// What the first new streak is measured from.
const FIRST_NEIGHBOUR: Place = Place { x: -MARGIN * SUBPIXELS, top: 0, rows: 1, shift: 0 };

/// The bits of a new streak's first row in a picture of this height.
fn top_bits(height: u16) -> u32 {
    u32::BITS - (u32::from(height) + MARGIN as u32 - 1).leading_zeros()
}

/// The shift of a streak of these rows that is parallel to its neighbour.
fn parallel_shift(neighbour: &Place, rows: i32) -> i32 {
    (i64::from(neighbour.shift) * i64::from(rows) / i64::from(neighbour.rows)).clamp(-(1 << 16), 1 << 16)
        as i32
}

/// `neighbour` is the new streak before it, which lies to its left.
pub fn write_new(out: &mut impl Sink, neighbour: &Place, streak: &Streak, height: u16) {
    let Place { x, top, rows, shift } = streak.place;
    out.golomb((x - neighbour.x) as u32, GAP_ORDER);
    out.put((top + MARGIN) as u32, top_bits(height));
    out.golomb(rows as u32 - 1, ROWS_ORDER);
    out.signed(shift - parallel_shift(neighbour, rows), SHIFT_ORDER);
    out.put(streak.level as u32, LEVEL_BITS);
    write_look(out, &streak.look);
}

fn read_new(bits: &mut Reader, neighbour: &Place, height: u16) -> Option<Streak> {
    let x = neighbour.x + bits.golomb(GAP_ORDER)? as i32;
    let top = bits.take(top_bits(height))? as i32 - MARGIN;
    let rows = bits.golomb(ROWS_ORDER)? as i32 + 1;
    let shift = parallel_shift(neighbour, rows) + bits.signed(SHIFT_ORDER)?;
    let place = Some(Place { x, top, rows, shift }).filter(Place::is_valid)?;
    Some(Streak { place, level: bits.take(LEVEL_BITS)? as i32, look: read_look(bits)?, step: None })
}

fn write_look(out: &mut impl Sink, look: &Look) {
    out.golomb(look.extra_width, 0);
    look.hue.into_iter().for_each(|share| out.put(share, HUE_BITS));
    out.put(look.detail as u32, DETAIL_BITS);
    if look.detail > 0 {
        let shades = look.shades.iter().step_by(SHADES / SHADE_COUNTS[look.detail]);
        shades.for_each(|&shade| out.put(shade.into(), SHADE_BITS));
    }
}

fn read_look(bits: &mut Reader) -> Option<Look> {
    let extra_width = bits.golomb(0)?;
    let hue = [bits.take(HUE_BITS)?, bits.take(HUE_BITS)?];
    let detail = bits.take(DETAIL_BITS)? as usize;
    let mut shades = [FULL_SHADE; SHADES];
    for run in shades.chunks_mut(SHADES / SHADE_COUNTS[detail]).filter(|_| detail > 0) {
        run.fill(bits.take(SHADE_BITS)? as u8);
    }
    Some(Look { extra_width, hue, detail, shades }).filter(Look::is_valid)
}
