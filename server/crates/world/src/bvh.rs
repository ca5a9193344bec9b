//! A static bounding volume hierarchy (BVH) over boxes on the ground plan.
//!
//! It is used only to find the boxes that overlap another, and for that an array sorted in place is enough.

use glam::Vec2;

/// An axis-aligned box on the ground plan.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub min: Vec2,
    pub max: Vec2,
}

impl Bounds {
    pub fn of(points: impl IntoIterator<Item = Vec2>) -> Self {
        let empty = Self { min: Vec2::INFINITY, max: Vec2::NEG_INFINITY };
        points.into_iter().fold(empty, |all, p| Self { min: all.min.min(p), max: all.max.max(p) })
    }

    pub fn around(center: Vec2, radius: f32) -> Self {
        Self { min: center - radius, max: center + radius }
    }

    fn overlaps(&self, other: &Self) -> bool {
        self.min.cmple(other.max).all() && other.min.cmple(self.max).all()
    }
}

/// One box, which is also the root of a subtree.
#[derive(Clone, Copy, Debug)]
struct Node {
    id: u32,
    bounds: Bounds,
    /// The box around the whole subtree.
    subtree: Bounds,
}

/// A balanced tree stored without pointers. The middle node of a slice is its root, and the halves on each
/// side are its subtrees.
#[derive(Debug, Default)]
pub(crate) struct Bvh(Vec<Node>);

impl Bvh {
    pub fn new(boxes: impl IntoIterator<Item = (u32, Bounds)>) -> Self {
        let mut nodes: Vec<_> =
            boxes.into_iter().map(|(id, bounds)| Node { id, bounds, subtree: bounds }).collect();
        build(&mut nodes);
        Self(nodes)
    }

    /// Calls `found` with the id of every box that overlaps or touches `area`.
    pub fn search(&self, area: Bounds, found: &mut impl FnMut(u32)) {
        search(&self.0, &area, found);
    }
}

/// Builds the tree by splitting the nodes at the median of their centres along the longer axis.
fn build(nodes: &mut [Node]) {
    if nodes.len() < 2 {
        return;
    }
    let all = Bounds::of(nodes.iter().flat_map(|node| [node.bounds.min, node.bounds.max]));
    let axis = (all.max - all.min).max_position();
    let key = |node: &Node| node.bounds.min[axis] + node.bounds.max[axis];
    let (before, root, after) =
        nodes.select_nth_unstable_by(nodes.len() / 2, |a, b| key(a).total_cmp(&key(b)));
    root.subtree = all;
    build(before);
    build(after);
}

fn search(nodes: &[Node], area: &Bounds, found: &mut impl FnMut(u32)) {
    let middle = nodes.len() / 2;
    let Some(root) = nodes.get(middle).filter(|root| root.subtree.overlaps(area)) else { return };
    if root.bounds.overlaps(area) {
        found(root.id);
    }
    search(&nodes[..middle], area, found);
    search(&nodes[middle + 1..], area, found);
}
