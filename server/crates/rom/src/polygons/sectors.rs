//! Cuts sectors into convex polygons: a constrained triangulation, and then Hertel and Mehlhorn's merging.

use std::collections::HashMap;

use glam::Vec2;
use raincast_world::{RegionId, Sectors, Wall};
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use super::{Faces, Polygon, Side};

/// The most corners of a polygon. A packet of rays tests about half of them to find its way out.
const MAX_CORNERS: usize = 16;

pub fn polygons(sectors: &Sectors) -> Vec<Polygon> {
    let mut polygons = Vec::new();
    let mut portals = Vec::new();
    for region in 0..sectors.ranges.len() as RegionId {
        let mesh = Triangles::new(sectors.walls_of(region));
        for corners in mesh.merged() {
            let ends = corners.iter().zip(corners.iter().cycle().skip(1));
            let sides = ends.map(|(&from, &to)| {
                let a = mesh.points[from];
                let b = mesh.points[to];
                let wall = mesh.walls.get(&(from, to));
                portals.push(wall.map_or(Some(region), |wall| wall.portal));
                let faces = wall.map(|&&Wall { lower, upper, panel, a: start, .. }| {
                    Faces { lower, upper, panel }.shifted(start.distance(a))
                });
                Side { a, b, beyond: None, faces, blocks: wall.is_some_and(|wall| wall.blocks) }
            });
            polygons.push(Polygon { region, sides: sides.collect() });
        }
    }

    // Pairs each side with the one that runs the other way. Adding 0 turns -0 into 0, so that their bits
    // match.
    let key = |region, a: Vec2, b: Vec2| (region, [a.x, a.y, b.x, b.y].map(|part| (part + 0.0).to_bits()));
    let mut places = HashMap::new();
    for (index, polygon) in polygons.iter().enumerate() {
        places.extend(
            polygon
                .sides
                .iter()
                .enumerate()
                .map(|(i, side)| (key(polygon.region, side.a, side.b), (index, i))),
        );
    }
    for (side, portal) in polygons.iter_mut().flat_map(|polygon| &mut polygon.sides).zip(portals) {
        side.beyond = portal.and_then(|region| places.get(&key(region, side.b, side.a)).copied());
    }
    polygons
}

/// One sector's triangles.
struct Triangles<'a> {
    points: Vec<Vec2>,
    triangles: Vec<[usize; 3]>,
    /// The wall that runs from one point to another.
    walls: HashMap<(usize, usize), &'a Wall>,
}

impl<'a> Triangles<'a> {
    fn new(outline: &'a [Wall]) -> Self {
        let mut mesh = ConstrainedDelaunayTriangulation::<Point2<f64>>::new();
        let mut insert =
            |at: Vec2| mesh.insert(spade::mitigate_underflow(Point2::new(at.x.into(), at.y.into()))).ok();
        let ends: Vec<_> = outline.iter().map(|wall| insert(wall.a).zip(insert(wall.b))).collect();
        let points: Vec<_> =
            mesh.vertices().map(|v| Vec2::new(v.position().x as f32, v.position().y as f32)).collect();

        let mut walls = HashMap::new();
        let mut seeds = Vec::new();
        for (wall, (from, to)) in outline.iter().zip(ends).filter_map(|(wall, ends)| Some((wall, ends?))) {
            for edge in mesh.try_add_constraint(from, to) {
                let [from, to] = mesh.directed_edge(edge).vertices().map(|vertex| vertex.fix());
                let along = (points[to.index()] - points[from.index()]).dot(wall.b - wall.a) > 0.0;
                let (from, to) = if along { (from, to) } else { (to, from) };
                walls.insert((from.index(), to.index()), wall);
                seeds.push((from, to));
            }
        }

        // The sector is what can be reached from the inner side of its walls without crossing one.
        let edges = seeds.into_iter().filter_map(|(from, to)| mesh.get_edge_from_neighbors(from, to));
        let mut waiting: Vec<_> = edges.filter_map(|edge| edge.face().as_inner()).collect();
        let mut taken = vec![false; mesh.num_all_faces()];
        let mut triangles = Vec::new();
        while let Some(face) = waiting.pop() {
            if !std::mem::replace(&mut taken[face.index()], true) {
                triangles.push(face.vertices().map(|vertex| vertex.index()));
                let open = face.adjacent_edges().into_iter().filter(|edge| !edge.is_constraint_edge());
                waiting.extend(open.filter_map(|edge| edge.rev().face().as_inner()));
            }
        }
        Self { points, triangles, walls }
    }

    /// Removes diagonals, the longest first, wherever what is left stays convex.
    fn merged(&self) -> Vec<Vec<usize>> {
        let mut polygons: Vec<_> = self.triangles.iter().map(|triangle| triangle.to_vec()).collect();
        let mut owners = HashMap::new();
        let mut diagonals = Vec::new();
        for (index, &[a, b, c]) in self.triangles.iter().enumerate() {
            for (from, to) in [(a, b), (b, c), (c, a)] {
                owners.insert((from, to), index);
                if from < to && !self.walls.contains_key(&(from, to)) && !self.walls.contains_key(&(to, from))
                {
                    diagonals.push((from, to));
                }
            }
        }
        let length = |&(from, to): &(usize, usize)| self.points[from].distance_squared(self.points[to]);
        diagonals.sort_by(|a, b| length(b).total_cmp(&length(a)));

        for (from, to) in diagonals {
            let Some((&first, &second)) = owners.get(&(from, to)).zip(owners.get(&(to, from))) else {
                continue;
            };
            // A polygon's corners from `start` on, without the last, which is the diagonal's other end.
            let after = |polygon: usize, start: usize| {
                let corners = &polygons[polygon];
                corners.iter().copied().cycle().skip_while(move |&c| c != start).take(corners.len() - 1)
            };
            let joined: Vec<_> = after(first, to).chain(after(second, from)).collect();
            let corner = |i: usize| self.points[joined[i % joined.len()]].as_dvec2();
            let is_convex = (0..joined.len()).all(|i| {
                let (before, after) = (corner(i + 1) - corner(i), corner(i + 2) - corner(i + 1));
                before.perp_dot(after) > 0.0 || before.perp_dot(after) == 0.0 && before.dot(after) > 0.0
            });
            if is_convex && joined.len() <= MAX_CORNERS {
                owners
                    .extend((0..joined.len()).map(|i| ((joined[i], joined[(i + 1) % joined.len()]), first)));
                polygons[first] = joined;
                polygons[second] = Vec::new();
            }
        }
        polygons.retain(|polygon| !polygon.is_empty());
        polygons
    }
}
