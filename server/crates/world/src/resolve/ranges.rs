//! Checks the range of every number in a map, apart from those in its geometry and textures.

use glam::{Vec2, Vec3};

use crate::limits::{self, COORDINATE, check_count};
use crate::map::{Light, LightKind, Shape, Weather, ZoneShape};
use crate::{Map, MapError};

type Checked = Result<(), MapError>;

/// The least length of anything that must not be zero.
pub(super) const MIN_LENGTH: f32 = 0.001;
/// The largest value of anything that multiplies light.
pub(super) const MAX_BRIGHTNESS: f32 = 1000.0;

/// The most steps of the rain's `pixelise` and `blur`.
const MAX_SOFTENING: f32 = 30.0;

/// How many degrees a rectangle's edges may be from perpendicular. Edges typed to two or three decimals are
/// never exactly so.
const MAX_SKEW: f32 = 2.0;

/// Refuses any value that is outside the range or is NaN.
pub(super) fn within(field: &str, values: &[f32], min: f32, max: f32) -> Checked {
    match values.iter().find(|value| !(min..=max).contains(*value)) {
        Some(value) => {
            Err(MapError::new(format!("{value} is out of range; it must be from {min} to {max}"))
                .field(field))
        }
        None => Ok(()),
    }
}

pub(super) fn coordinates(field: &str, values: &[f32]) -> Checked {
    within(field, values, -COORDINATE, COORDINATE)
}

pub(super) fn lengths(field: &str, values: &[f32]) -> Checked {
    within(field, values, MIN_LENGTH, COORDINATE)
}

pub(super) fn check(map: &Map) -> Checked {
    let suns = map.lights.iter().filter(|light| light.kind == LightKind::Directional).count();
    for (field, things, count, limit) in [
        ("name", "characters", map.name.chars().count(), limits::NAME_CHARS),
        ("description", "characters", map.description.chars().count(), limits::DESCRIPTION_CHARS),
        ("lights", "lights", map.lights.len(), limits::LIGHTS),
        ("lights", "directional lights", suns, limits::DIRECTIONAL_LIGHTS),
        ("props", "props", map.props.len(), limits::PROPS),
        ("rain.zones", "rain zones", map.rain.zones.len(), limits::RAIN_ZONES),
    ] {
        check_count(things, count, limit).map_err(|error| error.field(field))?;
    }
    for (field, value, min, max) in [
        ("metres_per_unit", map.metres_per_unit, 0.01, 100.0),
        ("spawn.x", map.spawn.x, -COORDINATE, COORDINATE),
        ("spawn.y", map.spawn.y, -COORDINATE, COORDINATE),
        ("spawn.yaw", map.spawn.yaw, -3600.0, 3600.0),
        ("player.eye_height", map.player.eye_height, 0.01, 16.0),
        ("player.height", map.player.height, 0.01, 16.0),
        ("player.radius", map.player.radius, 0.02, 4.0),
        ("player.step", map.player.step, 0.0, 16.0),
        ("player.speed", map.player.speed, 0.01, 50.0),
        ("ambient.intensity", map.ambient.intensity, 0.0, MAX_BRIGHTNESS),
        ("fog.density", map.fog.density, 0.0, 100.0),
        ("sky.cover", map.sky.cover, 0.0, 1.0),
        ("rain.pixelise", map.rain.pixelise.into(), 0.0, MAX_SOFTENING),
        ("rain.blur", map.rain.blur.into(), 0.0, MAX_SOFTENING),
    ] {
        within(field, &[value], min, max)?;
    }
    let corners = map.rain.zones.iter().map(|zone| match &zone.shape {
        ZoneShape::Polygon { points } => points.len().min(limits::ZONE_POINTS),
        _ => 0,
    });
    check_count("points in all", corners.sum(), limits::ALL_ZONE_POINTS)
        .map_err(|e| e.field("rain.zones"))?;
    map.weather.check().map_err(|error| error.under("weather"))?;
    for (index, zone) in map.rain.zones.iter().enumerate() {
        check_zone(&zone.shape).map_err(|error| error.under(format_args!("rain.zones[{index}].shape")))?;
    }
    for (index, light) in map.lights.iter().enumerate() {
        let at = light.position.map_or([f32::NAN; 2], |[x, y, _]| [x, y]);
        check_light(light).map_err(|error| error.under(format_args!("lights[{index}]")).at(at))?;
    }
    for (index, prop) in map.props.iter().enumerate() {
        check_shape(&prop.shape)
            .map_err(|error| error.under(format_args!("props[{index}].shape")).at(anchor(&prop.shape)))?;
    }
    Ok(())
}

impl Weather {
    /// Refuses weather that is out of range, naming the field.
    pub fn check(&self) -> Result<(), MapError> {
        within("rate", &[self.rate], 0.0, limits::RAIN_RATE)?;
        within("wind", &self.wind, -limits::WIND, limits::WIND)?;
        within("gusts", &[self.gusts], 0.0, 1.0)?;
        within("lightning", &[self.lightning], 0.0, 60.0)
    }
}

fn check_zone(shape: &ZoneShape) -> Checked {
    match shape {
        ZoneShape::Circle { center, radius } => {
            coordinates("circle.center", center)?;
            lengths("circle.radius", &[*radius]).map_err(|error| error.at(*center))
        }
        ZoneShape::Rectangle { min, max } => {
            coordinates("rectangle.min", min)?;
            coordinates("rectangle.max", max)?;
            if min[0] > max[0] || min[1] > max[1] {
                let message = "min must be the north-west corner and max the south-east";
                return Err(MapError::new(message).field("rectangle").at(*min));
            }
            Ok(())
        }
        ZoneShape::Polygon { points } => {
            let field = "polygon.points";
            check_count("points", points.len(), limits::ZONE_POINTS).map_err(|error| error.field(field))?;
            coordinates(field, points.as_flattened())?;
            if points.len() < 3 {
                let error = MapError::new("a polygon needs at least 3 points").field(field);
                return Err(MapError { at: points.first().copied(), ..error });
            }
            Ok(())
        }
    }
}

fn check_light(light: &Light) -> Checked {
    match light.position {
        Some(position) => coordinates("position", &position)?,
        None if light.kind == LightKind::Directional => {}
        None => return Err(MapError::new("a point or spot light needs a position").field("position")),
    }
    if let Some(direction) = light.direction {
        coordinates("direction", &direction)?;
        if Vec3::from(direction).length() < MIN_LENGTH {
            return Err(MapError::new("a direction cannot be zero").field("direction"));
        }
    }
    within("intensity", &[light.intensity], 0.0, MAX_BRIGHTNESS)?;
    lengths("range", &[light.range()])?;
    within("halo", &[light.halo], 0.0, 100.0)?;
    let [inner, outer] = light.cone();
    within("cone", &[inner, outer], 0.0, 180.0)?;
    if inner > outer || outer == 0.0 {
        return Err(
            MapError::new("the outer cone must be open, and no narrower than the inner").field("cone")
        );
    }
    Ok(())
}

fn check_shape(shape: &Shape) -> Checked {
    match *shape {
        Shape::Sphere { center, radius } => {
            coordinates("sphere.center", &center)?;
            lengths("sphere.radius", &[radius])
        }
        Shape::Post { base, radius, height } => {
            coordinates("post.base", &base)?;
            lengths("post.radius", &[radius])?;
            lengths("post.height", &[height])
        }
        Shape::Sprite { base, size } => {
            coordinates("sprite.base", &base)?;
            lengths("sprite.size", &size)
        }
        Shape::Rectangle { corner, right, down } => {
            coordinates("rectangle.corner", &corner)?;
            let (right, down) = (Vec3::from(right), Vec3::from(down));
            lengths("rectangle.right", &[right.length()])?;
            lengths("rectangle.down", &[down.length()])?;
            let angle = right.angle_between(down).to_degrees();
            if (angle - 90.0).abs() > MAX_SKEW {
                let message = format!("right and down must be perpendicular, but meet at {angle:.1} degrees");
                return Err(MapError::new(message).field("rectangle"));
            }
            Ok(())
        }
    }
}

/// The position that an error about a prop points at.
pub(super) fn anchor(shape: &Shape) -> Vec2 {
    let (Shape::Sphere { center: at, .. }
    | Shape::Post { base: at, .. }
    | Shape::Sprite { base: at, .. }
    | Shape::Rectangle { corner: at, .. }) = shape;
    Vec2::from_slice(at)
}
