//! The physics of drops, against published measurements and formulas.

use raincast_rain::physics::{drops_per_m3, extinction_per_km, terminal_velocity};

use crate::{assert_near, table};

#[test]
#[ignore = "needs RAINCAST_CORPUS"]
fn corpus_speeds_are_within_3_percent_of_gunn_and_kinzer() {
    let rows: Vec<_> = table("terminal-velocity.csv").into_iter().filter(|row| row[0] >= 0.5).collect();
    assert!(rows.len() >= 30);
    rows.iter().for_each(|row| assert_near(terminal_velocity(row[0]), row[1], 0.03));
}

#[test]
fn speed_rises_from_nothing_with_size() {
    assert_eq!(terminal_velocity(0.0), 0.0);
    assert_near(terminal_velocity(2.0), 6.5, 0.01);
    assert!(
        (0..600).all(|i| terminal_velocity(i as f32 / 100.0) < terminal_velocity((i + 1) as f32 / 100.0))
    );
}

#[test]
fn drop_counts_follow_marshall_and_palmer() {
    for (rate, count) in [(5.0, 147.0), (25.0, 477.0), (100.0, 1080.0)] {
        assert_near(drops_per_m3(rate, 1.0, f32::INFINITY), count, 0.005);
        assert_near(drops_per_m3(rate, 1.0, 2.0) + drops_per_m3(rate, 2.0, 20.0), count, 0.005);
    }
    assert_eq!(drops_per_m3(0.0, 0.0, 5.0), 0.0);
}

#[test]
fn drops_and_speeds_add_up_to_about_the_rate() {
    for rate in [2.0, 25.0, 100.0] {
        let flux = |mm: f32| {
            let volume = std::f32::consts::PI / 6.0 * mm.powi(3);
            // Cubic millimetres a square metre and second, as millimetres an hour.
            drops_per_m3(rate, mm - 0.025, mm + 0.025) * terminal_velocity(mm) * volume * 3.6e-3
        };
        assert_near((1..160).map(|i| flux(0.05 * i as f32)).sum(), rate, 0.2);
    }
}

#[test]
fn haze_grows_with_the_rate() {
    assert_eq!(extinction_per_km(0.0), 0.0);
    assert_near(extinction_per_km(1.0), 0.312, 1e-6);
    assert_near(extinction_per_km(100.0), 6.826, 1e-3);
}
