//! Point location: finds the region over a point of the ground plan, for one point or a whole raster.

use glam::{Vec2, Vec3};

use crate::bvh::{Bounds, Bvh};
use crate::map::Shape;
use crate::{Geometry, Grid, Prop, Raster, RegionId, Sectors, Wall, World};

/// The eye stays below this share of the headroom, so that it never touches a ceiling.
pub(crate) const MAX_EYE_SHARE: f32 = 0.95;

/// The spatial indices that a world keeps.
#[derive(Debug, Default)]
pub(crate) struct Index {
    sectors: Bvh,
    /// Each sector's area. Where sectors overlap, a point belongs to the smallest.
    pub areas: Vec<f32>,
    pub solid_props: Bvh,
}

impl Index {
    pub fn new(geometry: &Geometry, props: &[Prop]) -> Self {
        let solid = (0..).zip(props).filter(|(_, prop)| prop.solid);
        let solid_props = Bvh::new(solid.map(|(id, prop)| (id, footprint(&prop.shape))));
        let Geometry::Sectors(sectors) = geometry else { return Self { solid_props, ..Self::default() } };
        let outlines = (0..sectors.ranges.len() as u32).map(|id| (id, sectors.walls_of(id)));
        let area = |walls: &[Wall]| walls.iter().map(|w| (w.a - walls[0].a).perp_dot(w.b - w.a) / 2.0).sum();
        Self {
            areas: outlines.clone().map(|(_, walls)| area(walls)).collect(),
            sectors: Bvh::new(outlines.map(|(id, walls)| (id, Bounds::of(walls.iter().map(|w| w.a))))),
            solid_props,
        }
    }

    fn by_area(&self, a: RegionId, b: RegionId) -> std::cmp::Ordering {
        self.areas[a as usize].total_cmp(&self.areas[b as usize]).then(a.cmp(&b))
    }
}

/// The bounding box of a shape on the ground plan.
pub(crate) fn footprint(shape: &Shape) -> Bounds {
    match *shape {
        Shape::Sphere { center: at, radius } | Shape::Post { base: at, radius, .. } => {
            Bounds::around(Vec2::from_slice(&at), radius)
        }
        Shape::Sprite { base, size } => Bounds::around(Vec2::from_slice(&base), size[0] / 2.0),
        Shape::Rectangle { corner, right, down } => {
            Bounds::of(corners(corner, right, down).map(Vec3::truncate))
        }
    }
}

/// A rectangle's four corners, in order around it.
pub(crate) fn corners(corner: [f32; 3], right: [f32; 3], down: [f32; 3]) -> [Vec3; 4] {
    let [corner, right, down] = [corner, right, down].map(Vec3::from);
    [corner, corner + right, corner + right + down, corner + down]
}

impl Grid {
    /// A cell's north, east, south and west sides. Each is its left end, its right end and the cell beyond
    /// it.
    pub(crate) fn sides(&self, cell: usize) -> [(Vec2, Vec2, Option<usize>); 4] {
        let (x, y) = (cell % self.width, cell / self.width);
        let corner = |dx: usize, dy: usize| Vec2::new((x + dx) as f32, (y + dy) as f32);
        [
            (corner(0, 0), corner(1, 0), (y > 0).then(|| cell - self.width)),
            (corner(1, 0), corner(1, 1), (x + 1 < self.width).then(|| cell + 1)),
            (corner(1, 1), corner(0, 1), (y + 1 < self.height).then(|| cell + self.width)),
            (corner(0, 1), corner(0, 0), (x > 0).then(|| cell - 1)),
        ]
    }

    /// The index into `cells` of the cell that holds a point.
    pub(crate) fn cell_at(&self, at: Vec2) -> Option<usize> {
        let inside = at.x >= 0.0 && at.y >= 0.0 && at.x < self.width as f32 && at.y < self.height as f32;
        inside.then(|| at.y as usize * self.width + at.x as usize)
    }
}

impl Sectors {
    /// The walls of one sector.
    pub fn walls_of(&self, sector: RegionId) -> &[Wall] {
        let range = &self.ranges[sector as usize];
        &self.walls[range.start as usize..range.end as usize]
    }

    /// Whether a sector holds a point. A point on a portal is in exactly one of its two sectors.
    pub fn contains(&self, sector: RegionId, at: Vec2) -> bool {
        let crossings = self.walls_of(sector).iter().filter_map(|wall| crossing(wall, at.y));
        crossings.filter(|&x| x <= f64::from(at.x)).count() % 2 == 1
    }
}

/// The x at which a wall crosses a line of constant y. Both sides of a portal give exactly the same result.
fn crossing(wall: &Wall, y: f32) -> Option<f64> {
    let (north, south) = if wall.a.y < wall.b.y { (wall.a, wall.b) } else { (wall.b, wall.a) };
    (north.y <= y && y < south.y).then(|| {
        let north = north.as_dvec2();
        let run = south.as_dvec2() - north;
        north.x + (f64::from(y) - north.y) * run.x / run.y
    })
}

impl World {
    /// The region over a point, unless the point is outside the world.
    pub fn region_at(&self, at: Vec2) -> Option<RegionId> {
        match &self.geometry {
            Geometry::Grid(grid) => grid.cell_at(at).map(|cell| grid.cells[cell]),
            Geometry::Sectors(sectors) => {
                let mut best = None;
                self.index.sectors.search(Bounds::around(at, 0.0), &mut |id| {
                    if best.is_none_or(|best| self.index.by_area(id, best).is_lt())
                        && sectors.contains(id, at)
                    {
                        best = Some(id);
                    }
                });
                best
            }
        }
    }

    /// The region at the centre of each texel over the whole ground plan, or `u32::MAX` outside the world.
    pub fn region_raster(&self, per_unit: f32) -> Raster<RegionId> {
        let size = ((self.max - self.min) * per_unit).ceil().max(Vec2::ONE);
        let (width, height) = (size.x as usize, size.y as usize);
        let data = vec![RegionId::MAX; width * height];
        let mut raster = Raster { origin: self.min, per_unit, width, height, data };
        match &self.geometry {
            Geometry::Grid(grid) => {
                let columns: Vec<_> = (0..width).map(|column| raster.center(column, 0).x as usize).collect();
                for row in 0..height {
                    let y = raster.center(0, row).y as usize;
                    let Some(cells) = grid.cells.get(y * grid.width..(y + 1) * grid.width) else { break };
                    for (texel, &x) in raster.data[row * width..].iter_mut().zip(&columns) {
                        *texel = cells.get(x).copied().unwrap_or(RegionId::MAX);
                    }
                }
            }
            Geometry::Sectors(sectors) => {
                let mut order: Vec<_> = (0..sectors.ranges.len() as u32).collect();
                order.sort_by(|&a, &b| self.index.by_area(b, a));
                order.into_iter().for_each(|id| fill(&mut raster, sectors.walls_of(id), id));
            }
        }
        raster
    }

    /// The position of the eye of someone who stands at a point while the doors are closed. If the point is
    /// in a wall, they stand on top of it.
    pub fn eye_at(&self, at: Vec2) -> Vec3 {
        let eye = self.map.player.eye_height;
        at.extend(match self.region_at(at).map(|id| &self.regions[id as usize]) {
            None => eye,
            Some(region) if region.sky => region.floor + eye,
            Some(region) if region.ceiling > region.floor => {
                region.floor + eye.min(MAX_EYE_SHARE * (region.ceiling - region.floor))
            }
            Some(region) => region.top.unwrap_or(region.floor) + eye,
        })
    }
}

/// Scan-converts one sector, looking only at the walls that each row crosses.
fn fill(raster: &mut Raster<RegionId>, walls: &[Wall], id: RegionId) {
    let north = |wall: &Wall| wall.a.y.min(wall.b.y);
    let mut waiting: Vec<_> = walls.iter().collect();
    waiting.sort_by(|a, b| north(b).total_cmp(&north(a)));
    let Some(first) = waiting.last() else { return };
    let first_row = ((north(first) - raster.origin.y) * raster.per_unit - 1.0) as usize;
    let west = f64::from(raster.origin.x);
    let per_unit = f64::from(raster.per_unit);
    let width = raster.width;
    let column = |x: f64| (((x - west) * per_unit - 0.5).ceil() as usize).min(width);
    let mut active = Vec::new();
    let mut edges = Vec::new();
    for row in first_row..raster.height {
        let y = raster.center(0, row).y;
        while let Some(wall) = waiting.pop_if(|wall| north(wall) <= y) {
            active.push(wall);
        }
        edges.clear();
        active.retain(|wall| crossing(wall, y).map(|x| edges.push(column(x))).is_some());
        if active.is_empty() && waiting.is_empty() {
            break;
        }
        edges.sort_unstable();
        for span in edges.chunks_exact(2) {
            raster.data[row * width..][span[0]..span[1]].fill(id);
        }
    }
}
