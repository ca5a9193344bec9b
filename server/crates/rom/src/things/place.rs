//! Puts props, panels and lamps in the cells that they stand in.

use std::f32::consts::PI;

use glam::{Vec2, Vec3};
use raincast_shading::{FOG_SCATTERING, MAX_SCATTERING_FOG, RAIN_SCATTERING};
use raincast_world::map::Shape;
use raincast_world::{Prop, Texture, TextureId, World};

use super::{Form, Obstacle, Sprite, Thing, corners, extent_of};
use crate::cells::Cells;
use crate::layout::QUAD_REACH;
use crate::light::Facing;
use crate::limits::MAX_HEIGHT;
use crate::oam::Hues;
use crate::polygons::{Bounds, Polygon, Polygons};
use crate::reachable::Elevation;
use crate::textures::{BakeRequests, DedupKey, Light, Mapping, Outline, Placement, SurfaceRequest, WallFace};
use crate::weather::Rain;

/// A card stands this far in front of its place, so that one flush with a wall is in the open.
const STAND_OFF: f32 = 0.004;
/// Props that are larger than this, in units, are left out; the engine's products would overflow.
const MAX_PROP_SIZE: f32 = 128.0;
/// The most things that one cell may list. A frame has time for far fewer.
const MAX_THINGS_IN_CELL: usize = 1024;
/// The most that an edge may lean, as its run over its rise, and still count as upright.
const MAX_LEAN: f32 = 0.02;
/// A prop that glows counts as this many times its size, so it is left out later. It was chosen by eye.
const GLOW_EMPHASIS: f32 = 2.5;
/// A lamp counts as this many times its halo's radius in size. It was chosen by eye.
const HALO_EMPHASIS: f32 = 8.0;
/// A halo's radius, in units, for each unit of the square root of its brightness. It was chosen by eye.
const HALO_SCALE: f32 = 4.5;
/// A lamp whose halo would be no larger than this, in units, gets none. It was chosen by eye.
const MIN_HALO_RADIUS: f32 = 0.15;
/// The radius of the largest halo, in units. It was chosen by eye.
const MAX_HALO_RADIUS: f32 = 0.8;

pub struct Placer<'a, 'w> {
    pub world: &'a World,
    pub polygons: &'a Polygons,
    pub cells: &'a mut Cells,
    pub requests: &'a mut BakeRequests<'w>,
}

impl Placer<'_, '_> {
    pub fn place(mut self, hues: &Hues, rain: &Rain, notes: &mut Vec<String>) {
        let world = self.world;
        let has_holes =
            |texture: &Texture| texture.image.as_raw().iter().skip(3).step_by(4).any(|&alpha| alpha < 128);
        let mut known = vec![None; world.textures.len()];
        let mut round = 0;
        let mut leaning = 0;
        let mut left_out = 0;
        for (id, prop) in (1..).zip(&world.props) {
            let (bounds, bottom, top) = extent_of(&prop.shape);
            if (bounds.max - bounds.min).max_element().max(top - bottom) > MAX_PROP_SIZE
                || top.max(-bottom) > MAX_HEIGHT as f32
            {
                left_out += 1;
                continue;
            }
            let texture = prop.texture as usize;
            let has_holes = *known[texture].get_or_insert_with(|| has_holes(&world.textures[texture]));
            match prop.shape {
                Shape::Rectangle { corner, right, down } => {
                    let corners = corners(corner, right, down);
                    if !self.cards(prop.texture, corners, has_holes) {
                        self.quad(prop.texture, corners, (bounds, bottom, top), id);
                        leaning += 1;
                    }
                }
                Shape::Sprite { .. } => self.billboard(prop, Outline::Cutout, has_holes, id),
                Shape::Post { .. } => self.billboard(prop, Outline::Post, has_holes, id),
                Shape::Sphere { .. } => self.billboard(prop, Outline::Ball, true, id),
            }
            round += usize::from(matches!(prop.shape, Shape::Post { .. } | Shape::Sphere { .. }));
            if prop.solid {
                self.obstacles(&prop.shape);
            }
        }
        self.panels();
        self.lamps(hues, rain);

        for cell in &mut self.cells.all {
            left_out += cell.things.len().saturating_sub(MAX_THINGS_IN_CELL);
            cell.things.truncate(MAX_THINGS_IN_CELL);
        }
        for (count, what) in [
            (round, "Spheres and posts that are pictures facing the viewer"),
            (leaning, "Rectangles that lie or lean, and so are one colour each"),
            (left_out, "Props left out as too large, too high or too crowded"),
        ] {
            if count > 0 {
                notes.push(format!("{what}: {count}."));
            }
        }
    }

    /// The cells that a box reaches into, and whose polygons also pass the finer test `overlaps`.
    fn cells_in(
        &self,
        (bounds, bottom, top): (Bounds, f32, f32),
        overlaps: impl Fn(&Polygon) -> bool,
    ) -> Vec<usize> {
        let polygons =
            self.polygons.near(bounds).into_iter().filter(|&polygon| overlaps(&self.polygons.all[polygon]));
        polygons.flat_map(|polygon| self.cells.over(polygon, bottom + 1e-3, top - 1e-3)).collect()
    }

    /// The [`Thing::size`] of a prop with some area.
    fn size_of(&self, texture: TextureId, area: f32) -> f32 {
        area.sqrt() * if self.world.textures[texture as usize].glow > 0.0 { GLOW_EMPHASIS } else { 1.0 }
    }

    fn billboard(&mut self, prop: &Prop, outline: Outline, has_holes: bool, id: u16) {
        let extent @ (bounds, bottom, top) = extent_of(&prop.shape);
        let at = bounds.min.midpoint(bounds.max);
        let width = bounds.max.x - bounds.min.x;
        let cells = self.cells_in(extent, |polygon| polygon.inside(at) > -0.49 * width);
        let is_home =
            |&&cell: &&usize| self.polygons.all[self.cells.all[cell].space.polygon].inside(at) >= 0.0;
        let Some(&home) = cells.iter().find(is_home).or(cells.first()) else { return };
        let ambient = self.requests.ambient_share(self.cells.all[home].space);

        // A post or a ball shows the middle of its texture, at the scale that it has where it faces the
        // viewer.
        let around = if outline == Outline::Cutout { 1.0 } else { PI };
        let size = Vec2::new(width * around, top - bottom);
        let origin = Vec2::X * width * (1.0 - around) / 2.0;
        let mapping = Mapping { size, origin, transposed: false, repeats: false };
        let request = |light| SurfaceRequest::new(prop.texture, Some(width), mapping, outline, light);
        let is_lit = self.requests.lighting.lamps_near(bounds, bottom, top).next().is_some();
        let surface = if is_lit && self.requests.claim_area(width, size.y) {
            let light = Light::Lightmapped {
                corner: at.extend(top),
                direction: Vec2::X,
                facing: Facing::Round,
                ambient,
                foot: None,
            };
            self.requests.add(request(light))
        } else {
            let shade = self.requests.shade_at(ambient, at.extend(bottom.midpoint(top)), Facing::Round);
            let key =
                DedupKey::Billboard { outline, size: [width, size.y].map(|side| (side * 256.0) as i32) };
            self.requests.share(key, request(Light::Uniform { shade, foot: None }), shade)
        };
        self.requests.show(surface, bounds, top, bottom, top, 0.0);

        // A thin post is more noticeable than its area says, so it counts as a sixth as wide as it is high.
        let size = self.size_of(prop.texture, (width * size.y).max(size.y * size.y / 6.0));
        let sprite = Sprite { surface, shift: width / 2.0, anchor: top, bottom, top, has_holes };
        let id = if cells.len() > 1 { id } else { 0 };
        for cell in cells {
            self.cells.all[cell].things.push(Thing {
                form: Form::Billboard { at, radius: width / 2.0, sprite },
                size,
                id,
            });
        }
    }

    /// Places a card for each side of a rectangle. Returns false, and places nothing, if it is not upright.
    fn cards(&mut self, texture: TextureId, corners: [Vec3; 4], has_holes: bool) -> bool {
        let (right, down) = (corners[1] - corners[0], corners[3] - corners[0]);
        let is_upright = |edge: Vec3| edge.truncate().length() <= MAX_LEAN * edge.z.abs();
        let transposed = is_upright(right);
        let (run, fall) = if transposed { (down.truncate(), -right.z) } else { (right.truncate(), -down.z) };
        if !transposed && !is_upright(down) {
            return false;
        }
        let start = corners[0].truncate();
        let length = run.length();
        let top = corners[0].z - fall.min(0.0);
        let bottom = top - fall.abs();
        for (a, b, across) in [(start, start + run, length), (start + run, start, -length)] {
            let direction = (b - a) / length;
            let [a, b] = [a, b].map(|end| end + direction.perp() * STAND_OFF);
            let bounds = Bounds::of([a, b]);
            let facing = Facing::Thin(direction.perp().extend(0.0));
            let cells = self.cells_in((bounds, bottom, top), |polygon| polygon.clip(a, b).is_some());
            let Some(&first) = cells.first().filter(|_| self.requests.reachable.faces(a, b)) else {
                continue;
            };

            let size = Vec2::new(across, fall);
            let mapping = Mapping { size, origin: (-size).max(Vec2::ZERO), transposed, repeats: false };
            let outline = if has_holes { Outline::Cutout } else { Outline::Solid };
            let ambient = self.requests.ambient_share(self.cells.all[first].space);
            let light = Light::Lightmapped { corner: a.extend(top), direction, facing, ambient, foot: None };
            let surface =
                self.requests.add(SurfaceRequest::new(texture, Some(length), mapping, outline, light));
            self.requests.show(surface, bounds, top, bottom, top, 0.0);

            let size = self.size_of(texture, length * (top - bottom));
            for cell in cells {
                let cell = &mut self.cells.all[cell];
                let Some((from, to)) = self.polygons.all[cell.space.polygon].clip(a, b) else { continue };
                let bottom = bottom.max(cell.space.floor.lowest());
                let below_roof = top.min(cell.space.top());
                let sprite =
                    Sprite { surface, shift: to * length, anchor: top, bottom, top: below_roof, has_holes };
                cell.things.push(Thing {
                    form: Form::Card { a: a.lerp(b, from), b: a.lerp(b, to), sprite },
                    size,
                    id: 0,
                });
            }
        }
        true
    }

    /// Places a rectangle that lies or leans, in one colour.
    fn quad(&mut self, texture: TextureId, corners: [Vec3; 4], extent: (Bounds, f32, f32), id: u16) {
        let (bounds, bottom, top) = extent;
        let overlaps = |polygon: &Polygon| {
            polygon
                .sides
                .iter()
                .all(|side| corners.iter().any(|corner| side.inside(corner.truncate()) > 1e-3))
        };
        // One that lies on the floor is in the air above it.
        let cells = self.cells_in((bounds, bottom - 0.002, top + 0.002), overlaps);
        let Some(&first) = cells.first() else { return };
        let center = corners[0].midpoint(corners[2]);
        let normal = (corners[1] - corners[0]).cross(corners[3] - corners[0]).normalize_or_zero();
        let normal = normal * (normal.z * (self.requests.reachable.highest_eye - center.z)).signum();
        let shade = self.requests.shade_at(
            self.requests.ambient_share(self.cells.all[first].space),
            center,
            Facing::Thin(normal),
        );
        let mapping = Mapping::repeating(Vec2::ONE, Vec2::ZERO);
        let mut request =
            SurfaceRequest::new(texture, None, mapping, Outline::Plain, Light::Uniform { shade, foot: None });
        request.rows.fill(Some((-QUAD_REACH as f32, QUAD_REACH as f32)));
        let surface = self.requests.share(DedupKey::Plain, request, shade);
        // From afar, one that lies flat is seen nearly edge on.
        let (across, deep) =
            ((bounds.max - bounds.min).max_element(), (bounds.max - bounds.min).min_element());
        let size = (across * (top - bottom + 0.1 * deep)).sqrt();
        let id = if cells.len() > 1 { id } else { 0 };
        for cell in cells {
            self.cells.all[cell].things.push(Thing { form: Form::Quad { corners, surface }, size, id });
        }
    }

    fn obstacles(&mut self, shape: &Shape) {
        let (bounds, bottom, top) = extent_of(shape);
        let middle = bounds.min.midpoint(bounds.max);
        let segments = match *shape {
            Shape::Rectangle { corner, right, down } => {
                let corners = corners(corner, right, down);
                let edges = (0..4).map(|i| (corners[i], corners[(i + 1) % 4]));
                let edges = edges.filter(|(a, b)| a.truncate().distance(b.truncate()) > 1e-3);
                let mut edges: Vec<_> = edges.map(|(a, b)| (a.truncate(), b.truncate(), 0.0)).collect();
                // An upright rectangle's two level edges are one line on the ground plan.
                edges.truncate(if edges.len() == 2 { 1 } else { 4 });
                edges
            }
            _ => vec![(middle, middle, middle.x - bounds.min.x)],
        };
        let player = &self.world.map.player;
        for (a, b, radius) in segments {
            // The engine tests only the obstacles of the cell that a substep starts in, so nearby cells list
            // it too.
            let around = Bounds::of([a, b]).grown(radius + 2.0 * player.radius);
            for cell in self.cells_in((around, bottom - player.height, top), |_| true) {
                self.cells.all[cell].obstacles.push(Obstacle { a, b, radius, bottom, top });
            }
        }
    }

    /// Places the see-through textures of portals, such as fences, as cards.
    fn panels(&mut self) {
        for cell in &mut self.cells.all {
            let space = cell.space;
            for side in self.polygons.all[space.polygon]
                .sides
                .iter()
                .filter(|side| self.requests.reachable.faces(side.a, side.b))
            {
                let Some((face, (beyond, _))) = side.faces.and_then(|faces| faces.panel).zip(side.beyond)
                else {
                    continue;
                };
                let next = &self.world.regions[self.polygons.all[beyond].region as usize];
                let lintel = if next.sky { f32::INFINITY } else { next.ceiling };
                let top = face.top.min(space.top()).min(lintel);
                let height = self.world.textures[face.texture as usize].size.y;
                let bottom = (face.top - height).max(space.floor.lowest()).max(next.floor);
                if bottom < top {
                    let upright = WallFace {
                        a: side.a,
                        b: side.b,
                        face,
                        anchor: Elevation::fixed(face.top),
                        bottom,
                        top,
                    };
                    let Placement { surface, shift, anchor } = self.requests.wall(space, &upright, true);
                    let sprite = Sprite { surface, shift, anchor, bottom, top, has_holes: true };
                    let size = (side.a.distance(side.b) * (top - bottom)).sqrt();
                    cell.things.push(Thing {
                        form: Form::Card { a: side.a, b: side.b, sprite },
                        size,
                        id: 0,
                    });
                }
            }
        }
    }

    fn lamps(&mut self, hues: &Hues, rain: &Rain) {
        let map = &self.world.map;
        for (lamp, &hue) in self.requests.lighting.lamps.iter().zip(&hues.of_lamps) {
            let at = lamp.position;
            let Some(cell) = lamp.polygon.and_then(|polygon| self.cells.over(polygon, at.z, at.z).next())
            else {
                continue;
            };
            let cell = &mut self.cells.all[cell];
            let is_wet = cell.space.ceiling.is_none() && rain.falls_at(at.truncate());
            // The share of the lamp's light that the air turns towards the viewer, as on the server.
            let by_rain = if is_wet { RAIN_SCATTERING * map.weather.rate.sqrt() } else { 0.0 };
            let scattered = FOG_SCATTERING * map.fog.density.min(MAX_SCATTERING_FOG) + by_rain;
            let radius =
                (HALO_SCALE * (scattered * lamp.halo * lamp.color.max_element()).sqrt()).min(MAX_HALO_RADIUS);
            if radius > MIN_HALO_RADIUS && at.z.abs() < MAX_HEIGHT as f32 {
                let form = Form::Lamp { at, radius, hue, ground: is_wet.then_some(cell.space.floor.closed) };
                cell.things.push(Thing { form, size: HALO_EMPHASIS * radius, id: 0 });
            }
        }
    }
}
