//! Rain: drops that fall through the world, kept in front of the viewer and shown as hardware sprites.

use crate::layout::{FOCAL, Ground, MAX_DROPS, WEATHER_STEPS, WEATHER_TICKS, Weather, object};
use crate::map;
use crate::math::{ONE, reciprocal, scale, within};
use crate::objects::{Objects, Size};
use crate::trace::scene::{STRIP, STRIPS, Strip};
use crate::view::{COLUMNS, HORIZON, ROWS, View};

/// Drops live between these depths, in 64ths of a unit.
const NEAR: i32 = 40;
const FAR: i32 = NEAR + 256;
/// Pixels by which a drop may be off the screen.
const BORDER: i32 = 8;
/// Ticks that each picture of a splash lasts.
const SPLASH_TICKS: i32 = 2;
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
    /// Where it is, less the air's travel since the start; while it splashes, where it is.
    at: [i32; 3],
    /// Ticks left in its state.
    life: i16,
    state: State,
    palette: u8,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// Its place was dry or covered. It falls unseen, so that shelter thins the rain and does not move it.
    Absent,
    /// Onto something above the eye, or past the foot of the screen.
    Falling,
    /// Onto ground that can be seen.
    Landing,
    Splashing,
}

pub struct Rain {
    drops: [Drop; MAX_DROPS],
    /// How far the air has carried all drops. It wraps, and so do the sums with it.
    travel: [i32; 3],
    random: u32,
}

pub fn weather(ticks: u32) -> &'static Weather {
    map::item(map::header().rain.weather, (ticks / WEATHER_TICKS) as usize % WEATHER_STEPS)
}

/// What a frame's drops have in common.
struct Shower<'a> {
    view: &'a View,
    wind: [i32; 2],
    /// Ticks to fall a unit.
    slowness: i32,
    travel: [i32; 3],
    random: u32,
}

impl Shower<'_> {
    /// Starts a drop at a random depth, in a column and a row or in random ones, and settles its fate.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.spawn")]
    fn spawn(&mut self, drop: &mut Drop, column: Option<i32>, row: Option<i32>) {
        // Marsaglia's xorshift32.
        self.random ^= self.random << 13;
        self.random ^= self.random >> 17;
        self.random ^= self.random << 5;
        let ([luck, across, down, away], view) = (self.random.to_le_bytes().map(i32::from), self.view);
        let row = row.unwrap_or((down * ROWS) >> 8);
        let pixel = ((NEAR + away) * (16384.0 / FOCAL) as i32) >> 4;
        let side = ((column.unwrap_or(across - BORDER) - COLUMNS / 2) * pixel) >> 10;
        let at =
            [0, 1].map(|i| view.eye[i] + ((view.forward[i] * (NEAR + away) + view.right[i] * side) >> 4));
        let z = view.eye[2] + (HORIZON - row) * pixel;
        let ticks_to = |height: i32| scale(z - height, self.slowness, 32);

        let rain = &map::header().rain;
        let ground = |ticks: i32| {
            let [across, down] = [0, 1].map(|i| ((at[i] + self.wind[i] * ticks) >> rain.shift) as u32);
            (across < rain.width && down < rain.height)
                .then(|| map::item::<Ground>(rain.ground, (down * rain.width + across) as usize))
        };
        let out_of_sight = z - (ROWS + BORDER - row) * pixel;
        drop.at = [0, 1, 2].map(|i| [at[0], at[1], z][i].wrapping_sub(self.travel[i]));
        (drop.state, drop.life) = (State::Absent, ticks_to(out_of_sight).min(1000) as i16);
        let Some(start) = ground(0).filter(|start| luck.min(254) < start.weight.into()) else { return };
        // The wind may carry it over something higher, which then stops it.
        let below = i32::from(start.stop) << 10;
        let Some(end) = ground(ticks_to(below.max(out_of_sight))) else { return };
        let stop = below.max(i32::from(end.stop) << 10);
        if stop < z {
            let lands = stop < view.eye[2] && stop > out_of_sight && start.stop == end.stop;
            drop.life = ticks_to(stop.max(out_of_sight)).min(1000) as i16 + 1;
            (drop.state, drop.palette) = (if lands { State::Landing } else { State::Falling }, start.palette);
        }
    }
}

impl Rain {
    pub const fn new() -> Self {
        let drop = Drop { at: [0; 3], life: 0, state: State::Absent, palette: 0 };
        Self { drops: [drop; MAX_DROPS], travel: [0; 3], random: 0 }
    }

    /// Moves the drops on by `ticks` and shows those that are in sight.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.rain")]
    pub fn draw(
        &mut self,
        objects: &mut Objects,
        view: &View,
        strips: &[Strip; STRIPS],
        weather: &Weather,
        ticks: i32,
    ) {
        let (rain, wind) = (&map::header().rain, weather.wind.map(i32::from));
        let velocity = [wind[0], wind[1], -rain.fall];
        self.travel = [0, 1, 2].map(|i| self.travel[i].wrapping_add(velocity[i] * ticks));
        // The first drops start all over the screen, and later ones at the top.
        let (has_begun, slowness) = (self.random != 0, reciprocal(rain.fall.max(ONE / 128)));
        let mut shower = Shower {
            view,
            wind,
            slowness,
            travel: self.travel,
            random: if has_begun { self.random } else { 0x5241_494E },
        };

        let sideways = (wind[0] * view.right[0] + wind[1] * view.right[1]) >> 14;
        let slants = i32::from(object::SLANTS) - 1;
        let slant = ((scale(2 * sideways.abs() * slants, slowness, 32) + 1) / 2).min(slants);
        let streaks = object::STREAKS + 8 * slant as u16;
        let carried_eye = [0, 1, 2].map(|i| view.eye[i].wrapping_sub(self.travel[i]));

        for drop in self.drops.iter_mut().take(rain.drops as usize) {
            let life = i32::from(drop.life) - ticks;
            drop.life = life as i16;
            if life <= 0 {
                if drop.state != State::Landing {
                    shower.spawn(drop, None, has_begun.then_some(-BORDER));
                } else {
                    drop.at =
                        [0, 1, 2].map(|i| drop.at[i].wrapping_add(shower.travel[i]) + velocity[i] * life);
                    (drop.state, drop.life) = (State::Splashing, SPLASH as i16);
                }
            }
            let eye = if drop.state == State::Splashing { &view.eye } else { &carried_eye };
            let [x, y, z] = [0, 1, 2].map(|i| drop.at[i].wrapping_sub(eye[i]) >> 8);
            let depth = view.forward[0].wrapping_mul(x).wrapping_add(view.forward[1].wrapping_mul(y)) >> 16;
            let side = view.forward[0].wrapping_mul(y).wrapping_sub(view.forward[1].wrapping_mul(x)) >> 14;
            let Some(size) = SCALES.get((depth - NEAR) as usize).map(|&size| i32::from(size)) else {
                shower.spawn(drop, None, None);
                continue;
            };
            let (column, row) = (COLUMNS / 2 + ((side * size) >> 12), HORIZON - ((z * size) >> 12));
            let Some(strip) = strips.get(column as usize / STRIP as usize) else {
                // It comes back on the other side, so that turning leaves no gap.
                let column = if column < 0 {
                    (column + COLUMNS).max(COLUMNS / 2)
                } else {
                    (column - COLUMNS).min(COLUMNS / 2)
                };
                shower.spawn(drop, Some(column), Some(within(row, -BORDER, ROWS)));
                continue;
            };
            let behind = size >> 4 <= strip.wall_scale.into() && row >= strip.wall_top.into();
            let first_row = if strip.top == 0 { -2 * BORDER } else { i32::from(strip.top) + BORDER };
            if drop.state == State::Absent || behind || row < first_row || row.max(0) >= strip.bottom.into() {
                continue;
            }
            if drop.state == State::Splashing {
                let tile = object::SPLASHES + (SPLASH as u16 - drop.life as u16) / SPLASH_TICKS as u16;
                objects.add([column, row - 1], Size::Small, tile, drop.palette.into(), false);
            } else {
                let tile = streaks + 8 * object::SLANTS * (u16::from(depth >= 96) + u16::from(depth >= 176));
                objects.add([column, row - BORDER], Size::Tall, tile, drop.palette.into(), sideways < 0);
            }
        }
        self.random = shower.random;
    }
}
