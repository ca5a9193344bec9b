//! Rain: drops that fall through the world, kept in front of the viewer and shown as hardware sprites.

use crate::layout::{FOCAL, MAX_DROPS, Weather, object};
use crate::map;
use crate::math::{ONE, clamp, mul_shift, reciprocal};
use crate::oam::{OamWriter, Size};
use crate::trace::scene::{GROUP_WIDTH, GROUPS, RainClip};
use crate::view::{COLUMNS, HORIZON, ROWS, View};

/// The least depth of a drop, in 64ths of a unit.
const NEAR: i32 = 40;
/// The depth beyond which a drop starts again. One random byte picks a depth between the two.
const FAR: i32 = NEAR + 256;
/// The depths from which a drop uses the middle and then the smallest streaks. They were chosen by eye.
const STREAK_DEPTHS: [i32; 2] = [96, 176];
/// The most ticks that a drop falls, which keeps its `life` inside 16 bits.
const MAX_LIFE: i32 = 1000;
/// The first state of the random numbers: "RAIN" in ASCII. Any value but 0 would do.
const SEED: u32 = 0x5241_494E;
/// Pixels by which a drop may be off the screen.
const BORDER: i32 = 8;
/// Ticks that each frame of a splash lasts.
const SPLASH_TICKS: i32 = 2;
/// Ticks that a whole splash lasts.
const SPLASH: i32 = SPLASH_TICKS * object::SPLASH_FRAMES as i32;

/// Pixels a unit at each depth, in 12.4.
static SCALES: [u16; (FAR - NEAR) as usize] = {
    let mut table = [0; _];
    let mut i = 0;
    while i < table.len() {
        table[i] = (FOCAL * 1024.0 / ((NEAR as usize + i) as f32 + 0.5)) as u16;
        i += 1;
    }
    table
};

#[derive(Clone, Copy)]
struct Drop {
    /// Its position less [`Rain::travel`], so that a falling drop needs no update. While it splashes, this
    /// is its plain position.
    at: [i32; 3],
    /// Ticks left in its state.
    life: i16,
    state: State,
    palette: u8,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// Its place was dry or covered. It falls unseen, so that shelter thins the rain and does not move it.
    Hidden,
    /// It falls onto something that cannot be seen, or past the foot of the screen, and makes no splash.
    Falling,
    /// It falls onto ground that can be seen, and will splash.
    Landing,
    Splashing,
}

pub struct Rain {
    drops: [Drop; MAX_DROPS],
    /// How far all drops have fallen and blown since the start. It wraps, and so do the sums with it.
    travel: [i32; 3],
    random: u32,
}

/// What starting a drop needs to know in one frame.
struct Spawner<'a> {
    view: &'a View,
    wind: [i32; 2],
    /// Ticks to fall a unit.
    ticks_per_unit: i32,
    travel: [i32; 3],
    random: u32,
}

impl Spawner<'_> {
    /// Starts a drop at a random depth, and works out where it will end. A `column` or `row` that is not
    /// given is random too.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.04.spawn_drop")]
    fn spawn(&mut self, drop: &mut Drop, column: Option<i32>, row: Option<i32>) {
        // Marsaglia's xorshift32.
        self.random ^= self.random << 13;
        self.random ^= self.random >> 17;
        self.random ^= self.random << 5;
        let [chance, across, down, away] = self.random.to_le_bytes().map(i32::from);
        let view = self.view;
        let row = row.unwrap_or((down * ROWS) >> 8);
        // The size of a pixel at the drop's depth, in 16.16.
        let pixel = ((NEAR + away) * (16384.0 / FOCAL) as i32) >> 4;
        let side = ((column.unwrap_or(across - BORDER) - COLUMNS / 2) * pixel) >> 10;
        let at =
            [0, 1].map(|i| view.eye[i] + ((view.forward[i] * (NEAR + away) + view.right[i] * side) >> 4));
        let z = view.eye[2] + (HORIZON - row) * pixel;
        let ticks_to = |height: i32| mul_shift(z - height, self.ticks_per_unit, 32);

        let header = map::header();
        // The texel of the rain map that the drop is over after some ticks.
        let ground = |ticks: i32| {
            let [across, down] = [0, 1].map(|i| ((at[i] + self.wind[i] * ticks) >> header.rain.shift) as u32);
            header.rain_texel(across, down)
        };
        let out_of_sight = z - (ROWS + BORDER - row) * pixel;
        drop.at = [0, 1, 2].map(|i| [at[0], at[1], z][i].wrapping_sub(self.travel[i]));
        drop.life = ticks_to(out_of_sight).min(MAX_LIFE) as i16;
        drop.state = State::Hidden;
        let Some(start) = ground(0).filter(|start| chance.min(254) < start.weight.into()) else { return };
        // The wind may carry it over something higher, which then stops it.
        let below = i32::from(start.stop) << 10;
        let Some(end) = ground(ticks_to(below.max(out_of_sight))) else { return };
        let stop = below.max(i32::from(end.stop) << 10);
        if stop < z {
            let lands = stop < view.eye[2] && stop > out_of_sight && start.stop == end.stop;
            drop.life = ticks_to(stop.max(out_of_sight)).min(MAX_LIFE) as i16 + 1;
            let palette = start.palette;
            drop.state = if lands { State::Landing } else { State::Falling };
            drop.palette = palette;
        }
    }
}

impl Rain {
    pub const fn new() -> Self {
        let drop = Drop { at: [0; 3], life: 0, state: State::Hidden, palette: 0 };
        Self { drops: [drop; MAX_DROPS], travel: [0; 3], random: 0 }
    }

    /// Moves the drops on by `ticks` and shows those that are in sight.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.20.draw_rain")]
    pub fn draw(
        &mut self,
        oam: &mut OamWriter,
        view: &View,
        clips: &[RainClip; GROUPS],
        weather: &Weather,
        ticks: i32,
    ) {
        let rain = &map::header().rain;
        let wind = weather.wind.map(i32::from);
        let fall = rain.fall;
        let velocity = [wind[0], wind[1], -fall];
        self.travel = [0, 1, 2].map(|i| self.travel[i].wrapping_add(velocity[i] * ticks));
        // The first drops start all over the screen, and later ones at the top.
        let has_begun = self.random != 0;
        let ticks_per_unit = reciprocal(fall.max(ONE / 128));
        let mut spawner = Spawner {
            view,
            wind,
            ticks_per_unit,
            travel: self.travel,
            random: if has_begun { self.random } else { SEED },
        };

        // All streaks lean alike, by the wind across the view. A streak's image takes 8 tiles.
        let sideways = (wind[0] * view.right[0] + wind[1] * view.right[1]) >> 14;
        let slants = i32::from(object::SLANTS) - 1;
        let slant = ((mul_shift(2 * sideways.abs() * slants, ticks_per_unit, 32) + 1) / 2).min(slants);
        let streaks = object::STREAKS + 8 * slant as u16;
        let carried_eye = [0, 1, 2].map(|i| view.eye[i].wrapping_sub(self.travel[i]));

        for drop in self.drops.iter_mut().take(rain.drops as usize) {
            let life = i32::from(drop.life) - ticks;
            drop.life = life as i16;
            if life <= 0 {
                if drop.state != State::Landing {
                    spawner.spawn(drop, None, has_begun.then_some(-BORDER));
                } else {
                    drop.at =
                        [0, 1, 2].map(|i| drop.at[i].wrapping_add(spawner.travel[i]) + velocity[i] * life);
                    drop.state = State::Splashing;
                    drop.life = SPLASH as i16;
                }
            }
            let eye = if drop.state == State::Splashing { &view.eye } else { &carried_eye };
            let [x, y, z] = [0, 1, 2].map(|i| drop.at[i].wrapping_sub(eye[i]) >> 8);
            let depth = view.forward[0].wrapping_mul(x).wrapping_add(view.forward[1].wrapping_mul(y)) >> 16;
            let side = view.forward[0].wrapping_mul(y).wrapping_sub(view.forward[1].wrapping_mul(x)) >> 14;
            let Some(size) = SCALES.get((depth - NEAR) as usize).map(|&size| i32::from(size)) else {
                spawner.spawn(drop, None, None);
                continue;
            };
            let (column, row) = (COLUMNS / 2 + ((side * size) >> 12), HORIZON - ((z * size) >> 12));
            let Some(clip) = clips.get(column as usize / GROUP_WIDTH as usize) else {
                // It comes back on the other side, so that turning leaves no gap.
                let column = if column < 0 {
                    (column + COLUMNS).max(COLUMNS / 2)
                } else {
                    (column - COLUMNS).min(COLUMNS / 2)
                };
                spawner.spawn(drop, Some(column), Some(clamp(row, -BORDER, ROWS)));
                continue;
            };
            let behind = size >> 4 <= clip.wall_scale.into() && row >= clip.wall_top.into();
            let first_row = if clip.top == 0 { -2 * BORDER } else { i32::from(clip.top) + BORDER };
            if drop.state == State::Hidden || behind || row < first_row || row.max(0) >= clip.bottom.into() {
                continue;
            }
            if drop.state == State::Splashing {
                let tile = object::SPLASHES + (SPLASH as u16 - drop.life as u16) / SPLASH_TICKS as u16;
                oam.add([column, row - 1], Size::Small, tile, drop.palette.into(), false);
            } else {
                let tile = streaks
                    + 8 * object::SLANTS
                        * (u16::from(depth >= STREAK_DEPTHS[0]) + u16::from(depth >= STREAK_DEPTHS[1]));
                oam.add([column, row - BORDER], Size::Tall, tile, drop.palette.into(), sideways < 0);
            }
        }
        self.random = spawner.random;
    }
}
