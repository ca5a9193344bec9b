//! Reads object layers. An object becomes walls, doors, the spawn, a light or a rain zone, according to its
//! name.

use glam::Vec2;

use super::data::Bounds;
use super::document::{Document, Layer, Object};
use super::external::ExternalFiles;
use super::{DOOR, MAX_NAME_CHARS, PLAIN_WALL, named_like};
use crate::import::style::{self, Start};
use crate::import::{Context, Coord, files, quote};
use crate::map::{Light, Zone, ZoneShape};
use crate::{Map, MapError, limits};

/// The most tests of a cell against an edge, for all objects together. It bounds the time that filling them
/// takes.
const MAX_EDGE_TESTS: usize = 1 << 26;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Spawn,
    Door,
    Light,
    Rain,
    Wall,
}

/// What the object layers add to the grid.
pub struct Objects {
    /// The wall tile or pseudo-tile that objects put in each cell, or 0.
    pub cells: Vec<u32>,
    pub has_walls: bool,
    pub start: Option<Start>,
}

/// Reads every object layer. Lights and rain zones go straight into `map`.
pub fn read(
    document: &Document,
    layers: &[Layer],
    external: &mut ExternalFiles,
    chosen: Option<usize>,
    bounds: Bounds,
    map: &mut Map,
    cx: &mut Context,
) -> Result<Objects, MapError> {
    let mut out = Objects { cells: vec![0; bounds.cells()], has_walls: false, start: None };
    let tile = Vec2::new(document.tilewidth, document.tileheight);
    let mut edge_tests = 0;
    for (index, layer) in layers.iter().enumerate() {
        let to_cells = |pixel| {
            (pixel + Vec2::new(layer.offsetx, layer.offsety)) / tile
                - Vec2::from(bounds.origin.map(|c| c as f32))
        };
        let layer_role = if chosen == Some(index) { Some(Role::Wall) } else { role(&layer.name) };
        let mut unused = 0;
        for object in &layer.objects {
            let object = &external.complete(object, cx)?;
            let outline: Vec<Vec2> = outline(object).into_iter().map(to_cells).collect();
            edge_tests += outline.len();
            let (min, max) = outline.iter().fold((Vec2::MAX, Vec2::MIN), |(a, b), &p| (a.min(p), b.max(p)));
            let center = min.midpoint(max);
            let labels = [&object.kind, &object.class, &object.name, files::file_name(&object.template)];
            let is_area = object.polyline.is_none() && object.text.is_none() && min.cmplt(max).all();
            match labels.into_iter().find_map(role).or(layer_role).filter(|_| center.is_finite()) {
                Some(Role::Spawn) if out.start.is_none() => {
                    let turned = (object.rotation != 0.0).then_some(object.rotation);
                    let yaw = object.properties.number(&["yaw", "angle"]).or(turned);
                    out.start = Some(Start { at: center, yaw: yaw.map(|yaw| yaw.rem_euclid(360.0)) });
                }
                Some(Role::Light) if map.lights.len() < limits::LIGHTS => {
                    map.lights.push(light(object, center))
                }
                Some(Role::Rain) if is_area && map.rain.zones.len() < limits::RAIN_ZONES => {
                    map.rain.zones.push(zone(object, &outline, min, max));
                }
                Some(role @ (Role::Wall | Role::Door))
                    if is_area && (role == Role::Door || chosen.is_none_or(|c| c == index)) =>
                {
                    let tile = Some(object.gid).filter(|&tile| tile != 0).unwrap_or(PLAIN_WALL);
                    let value = if role == Role::Door { DOOR } else { tile };
                    edge_tests += fill(&mut out.cells, bounds, &outline, [min, max], value);
                    out.has_walls |= role == Role::Wall;
                }
                _ => unused += 1,
            }
            if edge_tests > MAX_EDGE_TESTS {
                return Err(MapError::new("the objects are over the limit of area; draw the walls as tiles"));
            }
        }
        if unused > 0 {
            let name = quote(&layer.name);
            let count = layer.objects.len();
            cx.warn(format!("objects of the layer {name} were left out: {unused} of {count}"));
        }
        if layer.image.is_some() {
            cx.warn(format!("the image layer {} was left out", quote(&layer.name)));
        }
    }
    Ok(out)
}

/// The role that an object's or a layer's name suggests.
fn role(name: &str) -> Option<Role> {
    // The name is split into words, including at camel case, so that "terrain" is not rain and "indoor" is
    // not a door.
    let mut spaced = String::new();
    for (c, before) in name.chars().take(MAX_NAME_CHARS).zip(" ".chars().chain(name.chars())) {
        spaced.extend((c.is_uppercase() && before.is_lowercase()).then_some(' '));
        spaced.extend(c.to_lowercase());
    }
    let has_word = |starts: &[&str]| {
        spaced
            .split(|c: char| !c.is_alphabetic())
            .any(|word| starts.iter().any(|start| word.starts_with(start)))
    };
    let other_spawn = named_like(name, &["enem", "monster", "npc", "item", "spawner"]);
    [
        (named_like(name, &["spawn", "player"]) && !other_spawn, Role::Spawn),
        (has_word(&["door"]), Role::Door),
        (has_word(&["light", "lamp", "torch", "lantern"]), Role::Light),
        (has_word(&["rain"]), Role::Rain),
        (named_like(name, &["wall"]), Role::Wall),
    ]
    .into_iter()
    .find_map(|(matches, role)| matches.then_some(role))
}

/// An object's outline in Tiled's pixels, rotated about its anchor. An ellipse gets 24 sides.
fn outline(object: &Object) -> Vec<Vec2> {
    let size = Vec2::new(object.width, object.height);
    let points: Vec<Vec2> = match object.polygon.as_ref().or(object.polyline.as_ref()) {
        Some(points) if !points.is_empty() => {
            points.iter().map(|point| Vec2::new(point.x, point.y)).collect()
        }
        _ if object.ellipse => (0..24)
            .map(|step| size * (Vec2::from_angle(step as f32 * 15f32.to_radians()) + 1.0) / 2.0)
            .collect(),
        _ => [Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y].map(|corner| (corner - object.anchor) * size).into(),
    };
    let turn = Vec2::from_angle(object.rotation.to_radians());
    points.into_iter().map(|point| turn.rotate(point) + Vec2::new(object.x, object.y)).collect()
}

/// Sets the cells whose centres lie inside the outline, and returns the number of edge tests. A shape thinner
/// than a cell takes the cells that its middle runs through.
fn fill(cells: &mut [u32], bounds: Bounds, outline: &[Vec2], [min, max]: [Vec2; 2], value: u32) -> usize {
    let center = min.midpoint(max);
    let thin = (max - min).cmplt(Vec2::ONE);
    let size = Vec2::new(bounds.width as f32, bounds.height as f32);
    let first = Coord::under(Vec2::select(thin, center.floor(), min.round()).clamp(Vec2::ZERO, size));
    let end = Coord::under(Vec2::select(thin, center.floor() + 1.0, max.round()).clamp(Vec2::ZERO, size));
    let edge_tests = (first.x..end.x).len() * (first.y..end.y).len() * outline.len();
    for y in (first.y..end.y).take_while(|_| edge_tests <= MAX_EDGE_TESTS) {
        for x in first.x..end.x {
            let p = Vec2::select(thin, center, Vec2::new(x as f32, y as f32) + 0.5);
            let edges = outline.iter().zip(outline.iter().cycle().skip(1));
            let crossed = edges.filter(|(a, b)| {
                (a.y > p.y) != (b.y > p.y) && p.x < a.x + (p.y - a.y) / (b.y - a.y) * (b.x - a.x)
            });
            if crossed.count() % 2 == 1 {
                cells[y as usize * bounds.width + x as usize] = value;
            }
        }
    }
    edge_tests
}

fn light(object: &Object, at: Vec2) -> Light {
    let properties = &object.properties;
    let lamp = style::lamp(at, properties.number(&["z", "height"]).unwrap_or(0.8));
    // Tiled writes #AARRGGBB.
    let color = properties.text(&["color", "colour"]).and_then(|text| text.get(text.len().checked_sub(6)?..));
    Light {
        color: color.and_then(|hex| format!("#{hex}").parse().ok()).unwrap_or(lamp.color),
        intensity: properties.number(&["intensity"]).unwrap_or(lamp.intensity),
        range: properties.number(&["range"]).or(lamp.range),
        ..lamp
    }
}

fn zone(object: &Object, outline: &[Vec2], min: Vec2, max: Vec2) -> Zone {
    let size = max - min;
    let shape = if object.ellipse && (size.x - size.y).abs() < 1e-3 {
        ZoneShape::Circle { center: min.midpoint(max).into(), radius: size.x / 2.0 }
    } else if !object.ellipse && object.polygon.is_none() && object.rotation == 0.0 {
        ZoneShape::Rectangle { min: min.into(), max: max.into() }
    } else {
        ZoneShape::Polygon { points: outline.iter().map(|&point| point.into()).collect() }
    };
    Zone {
        shape,
        intensity: object.properties.number(&["intensity"]).map_or(255, |intensity| intensity as u8),
    }
}
