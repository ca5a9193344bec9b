//! Drop speeds, drop sizes and haze. Diameters are in millimetres and rates in millimetres an hour.

/// N0 of the Marshall-Palmer distribution, in drops per cubic metre and per millimetre of diameter.
const INTERCEPT: f32 = 8000.0;

/// The diameter below which the exponential fit leaves the measurements.
const SMALLEST_FITTED: f32 = 0.5;

/// The speed of a falling drop in metres a second, by a fit to Gunn and Kinzer's measurements (1949).
pub fn terminal_velocity(mm: f32) -> f32 {
    let fit = |mm: f32| 9.65 - 10.3 * (-0.6 * mm).exp();
    // The fit turns negative for the smallest drops, whose speed is nearly proportional to their size.
    if mm >= SMALLEST_FITTED { fit(mm) } else { fit(SMALLEST_FITTED) * mm.max(0.0) / SMALLEST_FITTED }
}

/// The slope L of the Marshall-Palmer distribution N(D) = N0 exp(-L D), per millimetre.
fn size_slope(rate: f32) -> f32 {
    4.1 * rate.powf(-0.21)
}

/// How many drops with a diameter in the given range a cubic metre holds. `to_mm` may be infinite.
pub fn drops_per_m3(rate: f32, from_mm: f32, to_mm: f32) -> f32 {
    if rate <= 0.0 || to_mm <= from_mm {
        return 0.0;
    }
    let slope = size_slope(rate);
    INTERCEPT / slope * ((-slope * from_mm).exp() - (-slope * to_mm).exp())
}

/// The extinction coefficient of rain. Over d kilometres, a share exp(-extinction * d) of the light gets
/// through.
pub fn extinction_per_km(rate: f32) -> f32 {
    0.312 * rate.max(0.0).powf(0.67)
}
