//! Gusts and lightning over time.

use glam::Vec2;
use raincast_rain::{lightning_at, wind_at};
use raincast_world::map::Weather;

const THIRTY_DAYS: f64 = 30.0 * 86_400.0;
const STORM: Weather = Weather { rate: 50.0, wind: [3.0, 4.0], gusts: 1.0, lightning: 12.0, seed: 7 };

#[test]
fn calm_weather_is_steady() {
    let calm = Weather { gusts: 0.0, lightning: 0.0, ..STORM };
    for time in (0..5000).map(|i| f64::from(i) * 0.37) {
        assert_eq!((wind_at(&calm, time), lightning_at(&calm, time)), (Vec2::new(3.0, 4.0), 0.0));
    }
}

#[test]
fn gusts_swing_about_the_wind_by_no_more_than_its_speed() {
    let swings: Vec<Vec2> =
        (0..20_000).map(|i| wind_at(&STORM, f64::from(i)) - Vec2::new(3.0, 4.0)).collect();
    let widest = swings.iter().map(|swing| swing.length()).fold(0.0, f32::max);
    assert!((3.5..=5.0).contains(&widest), "{widest}");
    assert!((swings.iter().sum::<Vec2>() / 20_000.0).length() < 0.15);
    assert_ne!(wind_at(&STORM, 1.0), wind_at(&Weather { seed: 8, ..STORM }, 1.0));
}

#[test]
fn weather_changes_smoothly_even_after_thirty_days() {
    for start in [-10.0, THIRTY_DAYS] {
        let mut moved = 0;
        for time in (0..60_000).map(|ms| start + f64::from(ms) / 1000.0) {
            let step = wind_at(&STORM, time + 0.001).distance(wind_at(&STORM, time));
            assert!(step < 0.005, "the wind jumps by {step} at {time}");
            moved += usize::from(step > 0.0);
            assert!(
                (lightning_at(&STORM, time + 0.001) - lightning_at(&STORM, time)).abs() < 0.07,
                "at {time}"
            );
        }
        assert!(moved > 59_000, "the wind stood still on {} steps", 60_000 - moved);
    }
}

#[test]
fn lightning_strikes_as_often_as_asked() {
    let weather = Weather { lightning: 2.0, ..STORM };
    let light: Vec<f32> =
        (0..600 * 1200).map(|i| lightning_at(&weather, THIRTY_DAYS + f64::from(i) / 20.0)).collect();
    assert!(light.iter().all(|level| (0.0..=1.0).contains(level)));
    let flashes = light.windows(2).filter(|pair| pair[0] == 0.0 && pair[1] > 0.0).count();
    assert!((1080..1320).contains(&flashes), "{flashes} flashes in ten hours");
}
