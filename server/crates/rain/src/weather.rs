//! Gusts and lightning, computed directly from the seed and the time.
//!
//! Time is split into a whole step, which is hashed, and a fraction. So the results are as precise after
//! weeks as at the start. The shapes of gusts and flashes were chosen by eye.

use glam::Vec2;
use raincast_world::map::Weather;

/// Gusts are a sum of layers of noise. Each has a period in seconds and a share of the whole.
const GUST_LAYERS: [(f64, f32); 3] = [(7.3, 0.6), (2.9, 0.3), (1.3, 0.1)];

/// How strong a gust is along the wind and across it. Together they make a vector of length 1.
const GUST_AXES: Vec2 = Vec2::new(0.92, 0.39);

/// Seconds for which one stroke of a flash lights the sky.
const STROKE: f32 = 0.45;

/// Seconds from the start of a stroke to its peak.
const ATTACK: f32 = 0.03;

/// Lightning draws from the random streams from this one on, clear of those that gusts use.
const FIRST_LIGHTNING_STREAM: u32 = 16;

/// The wind with its gusts, in metres a second towards the east and the south.
pub fn wind_at(weather: &Weather, time: f64) -> Vec2 {
    let wind = Vec2::from(weather.wind);
    let swing = |axis: u32| -> f32 {
        let layers = GUST_LAYERS.iter().zip(0..);
        layers.map(|(&(period, share), i)| share * noise(weather.seed, 2 * i + axis, time / period)).sum()
    };
    wind + weather.gusts * (wind * GUST_AXES.x * swing(0) + wind.perp() * GUST_AXES.y * swing(1))
}

/// How brightly lightning lights the sky, from 0 to 1.
pub fn lightning_at(weather: &Weather, time: f64) -> f32 {
    let second = time.floor();
    let fraction = (time - second) as f32;
    // A flash lasts under a second, so only this second's and the last one's can be alight.
    flash(weather, second as i64, fraction).max(flash(weather, (second - 1.0) as i64, fraction + 1.0))
}

/// The brightness of the flash that starts within `second`, if there is one, at `since` seconds after that
/// second began. A flash is three strokes.
///
/// Each second draws its own random numbers, so changing the rate adds or removes flashes without moving any.
fn flash(weather: &Weather, second: i64, since: f32) -> f32 {
    let uniform = |stream: u32| random(weather.seed, FIRST_LIGHTNING_STREAM + stream, second);
    if uniform(0) >= weather.lightning / 60.0 {
        return 0.0;
    }
    let age = since - uniform(1);
    let leader = 0.7 * stroke(age);
    let main = stroke(age - 0.1 - 0.1 * uniform(2));
    let echo = 0.8 * uniform(3) * stroke(age - 0.3 - 0.2 * uniform(4));
    (0.55 + 0.45 * uniform(5)) * leader.max(main).max(echo)
}

/// The brightness of one stroke at `age` seconds: a quick rise and then a decay.
fn stroke(age: f32) -> f32 {
    let fading = ((STROKE - age) / (STROKE - ATTACK)).clamp(0.0, 1.0);
    ease((age / ATTACK).clamp(0.0, 1.0)) * fading.powi(4)
}

/// Smooth noise from -1 to 1, with a new value at each whole `x`.
fn noise(seed: u32, stream: u32, x: f64) -> f32 {
    let step = x.floor();
    let [from, to] = [step, step + 1.0].map(|step| 2.0 * random(seed, stream, step as i64) - 1.0);
    from + (to - from) * ease((x - step) as f32)
}

/// Perlin's smootherstep.
fn ease(t: f32) -> f32 {
    t * t * t * (t * (6.0 * t - 15.0) + 10.0)
}

/// A number from 0 up to 1 that depends only on the arguments. It hashes them with the SplitMix64 finaliser.
fn random(seed: u32, stream: u32, step: i64) -> f32 {
    let mix = |mut z: u64| {
        z = z.wrapping_add(0x9e37_79b9_7f4a_7c15);
        z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    };
    let bits = mix(mix(u64::from(seed) << 32 | u64::from(stream)) ^ step as u64);
    (bits >> 40) as f32 / (1 << 24) as f32
}
