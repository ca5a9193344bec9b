//! Changes to the weather, which take effect gradually.

use raincast_protocol as wire;
use raincast_world::map::Weather;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// The seconds in which all but 1/e of a change takes place. The easing is exponential because that has no
/// memory: a slider that is dragged changes the weather as smoothly as one that jumps.
const TIME_CONSTANT: f64 = 0.6;

/// After this many time constants, what is left of a change is too small to see and is dropped.
const TIME_CONSTANTS_TO_FINISH: f64 = 10.0;

/// Weather. In a request, what is left out stays as it is.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = RoomWeather)]
pub struct WeatherChange {
    /// Millimetres an hour where the rain is heaviest, from 0 to 500.
    pub rate: Option<f32>,
    /// Metres a second towards the east and the south, each from -50 to 50.
    pub wind: Option<[f32; 2]>,
    /// From 0, a steady wind, to 1.
    pub gusts: Option<f32>,
    /// Flashes a minute, from 0 to 60.
    pub lightning: Option<f32>,
}

impl WeatherChange {
    pub(crate) fn applied_to(self, weather: Weather) -> Weather {
        Weather {
            rate: self.rate.unwrap_or(weather.rate),
            wind: self.wind.unwrap_or(weather.wind),
            gusts: self.gusts.unwrap_or(weather.gusts),
            lightning: self.lightning.unwrap_or(weather.lightning),
            ..weather
        }
    }
}

impl From<wire::Weather> for WeatherChange {
    fn from(wire::Weather { rate, wind, gusts, lightning }: wire::Weather) -> Self {
        Self { rate: Some(rate), wind: Some(wind), gusts: Some(gusts), lightning: Some(lightning) }
    }
}

impl From<Weather> for WeatherChange {
    fn from(weather: Weather) -> Self {
        weather_to_wire(weather).into()
    }
}

/// The part of the weather that the stream tells its clients.
pub fn weather_to_wire(Weather { rate, wind, gusts, lightning, .. }: Weather) -> wire::Weather {
    wire::Weather { rate, wind, gusts, lightning }
}

/// The weather on its way from one setting to another. Times are seconds on the simulation's clock.
pub(crate) struct WeatherTransition {
    pub target: Weather,
    from: Weather,
    since: f64,
}

impl WeatherTransition {
    pub fn steady(weather: Weather) -> Self {
        Self { target: weather, from: weather, since: 0.0 }
    }

    pub fn ease_to(&mut self, target: Weather, time: f64) {
        *self = Self { target, from: self.at(time), since: time };
    }

    pub fn at(&self, time: f64) -> Weather {
        let elapsed = (time - self.since) / TIME_CONSTANT;
        let remaining = if elapsed < TIME_CONSTANTS_TO_FINISH { (-elapsed).exp() as f32 } else { 0.0 };
        let mix = |value: fn(&Weather) -> f32| {
            let from = value(&self.from);
            let to = value(&self.target);
            // Rounding must not take a value past the limit that both ends respect.
            (to + (from - to) * remaining).clamp(from.min(to), from.max(to))
        };
        Weather {
            rate: mix(|weather| weather.rate),
            wind: [mix(|weather| weather.wind[0]), mix(|weather| weather.wind[1])],
            gusts: mix(|weather| weather.gusts),
            lightning: mix(|weather| weather.lightning),
            ..self.target
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weather_never_jumps_even_when_redirected_and_arrives_exactly() {
        let rate = |rate| Weather { rate, ..Weather::default() };
        let mut transition = WeatherTransition::steady(rate(0.0));
        let mut last = 0.0;
        for frame in 0..600 {
            let time = f64::from(frame) / 60.0;
            match frame {
                10 => transition.ease_to(rate(100.0), time),
                70 => transition.ease_to(rate(5.0), time),
                _ => {}
            }
            let now = transition.at(time).rate;
            assert!((now - last).abs() < 3.0, "from {last} to {now} in one frame");
            assert!(frame != 70 || now > 75.0);
            last = now;
        }
        assert_eq!(last, 5.0);
    }
}
