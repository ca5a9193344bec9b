//! A static tree of boxes, to find what lies near a point without looking at everything.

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

    fn meets(&self, other: &Self) -> bool {
        self.min.cmple(other.max).all() && other.min.cmple(self.max).all()
    }
}

#[derive(Clone, Copy, Debug)]
struct Node {
    id: u32,
    own: Bounds,
    /// Covers the whole subtree.
    all: Bounds,
}

/// The middle node of any slice is the root of that slice.
#[derive(Debug, Default)]
pub(crate) struct BoxTree(Vec<Node>);

impl BoxTree {
    pub fn new(boxes: impl IntoIterator<Item = (u32, Bounds)>) -> Self {
        let mut nodes: Vec<_> = boxes.into_iter().map(|(id, own)| Node { id, own, all: own }).collect();
        arrange(&mut nodes);
        Self(nodes)
    }

    /// Calls `found` with the id of every box that meets `area`.
    pub fn search(&self, area: Bounds, found: &mut impl FnMut(u32)) {
        search(&self.0, &area, found);
    }
}

fn arrange(nodes: &mut [Node]) {
    if nodes.len() < 2 {
        return;
    }
    let all = Bounds::of(nodes.iter().flat_map(|node| [node.own.min, node.own.max]));
    let axis = (all.max - all.min).max_position();
    let key = |node: &Node| node.own.min[axis] + node.own.max[axis];
    let (before, root, after) =
        nodes.select_nth_unstable_by(nodes.len() / 2, |a, b| key(a).total_cmp(&key(b)));
    root.all = all;
    arrange(before);
    arrange(after);
}

fn search(nodes: &[Node], area: &Bounds, found: &mut impl FnMut(u32)) {
    let middle = nodes.len() / 2;
    let Some(root) = nodes.get(middle).filter(|root| root.all.meets(area)) else { return };
    if root.own.meets(area) {
        found(root.id);
    }
    search(&nodes[..middle], area, found);
    search(&nodes[middle + 1..], area, found);
}
