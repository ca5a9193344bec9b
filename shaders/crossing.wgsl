// Finds where a ray next leaves a region, by DDA in a grid or by a search of a sector's walls.

struct Crossing {
    t: f32,
    // The region beyond it, or NONE behind a solid wall.
    region: u32,
    // The index of its wall, or NONE where the ray leaves the world.
    wall: u32,
    tangent: vec2f,
}

fn out_of_world(t: f32) -> Crossing {
    return Crossing(max(t, NEAR), NONE, NONE, vec2f(1.0, 0.0));
}

// Steps `cell` along the ray, one border at a time so that no corner is cut, until the region changes.
fn cross_grid(ray: vec2f, region: u32, cell: ptr<function, vec2i>) -> Crossing {
    let size = vec2i(vec2u(view.grid_width, view.grid_height));
    let step = select(vec2i(-1), vec2i(1), ray > vec2f(0.0));
    let moves = abs(ray) > vec2f(PARALLEL_EPSILON);
    let inverse = 1.0 / select(vec2f(1.0), ray, moves);
    var at = *cell;
    var t = 0.0;
    var next = NONE;
    var along_x = false;
    loop {
        let border = select(vec2f(FAR), (vec2f(at + max(step, vec2i(0))) - view.eye.xy) * inverse, moves);
        along_x = border.x < border.y;
        t = min(border.x, border.y);
        at += select(vec2i(0, step.y), vec2i(step.x, 0), along_x);
        let inside = all(vec2u(at) < vec2u(size));
        next = select(NONE, cells_at(u32(select(0, at.y * size.x + at.x, inside))), inside);
        let leaving = any(((at < vec2i(0)) & (ray <= vec2f(0.0))) | ((at >= size) & (ray >= vec2f(0.0))));
        if next != region || leaving {
            break;
        }
    }
    *cell = at;
    if next == NONE {
        return out_of_world(t);
    }
    let side = u32(select(1 - step.y, 2 + step.x, along_x));
    let tangent = vec2f(select(vec2i(-step.y, 0), vec2i(0, step.x), along_x));
    return Crossing(max(t, NEAR), next, 4u * next + side, tangent);
}

// The nearest wall through which the ray leaves a sector that it entered at `entered`. If rounding
// has put the entry just outside the sector, the exit just behind it serves; but never one of the
// `recent` walls, or a ray that clips a corner would go round it for ever.
fn cross_sector(ray: vec2f, region: u32, entered: f32, recent: vec4u) -> Crossing {
    if region == NONE {
        return out_of_world(NEAR);
    }
    let length_squared = dot(ray, ray);
    let start = entered - EXIT_TOLERANCE - EXIT_TOLERANCE_PER_DEPTH * entered;
    var best = NONE;
    var best_t = entered;
    var best_rank = FAR;
    let sector = regions_at(region);
    let end = sector.end_node;
    for (var c = next_leaf(ray, sector.first_node, end); c < end; c = next_leaf(ray, c + 1u, end)) {
        let node = bvh_at(c);
        for (var index = node.first_wall; index < node.end_wall; index++) {
            let wall = walls_at(index);
            let a = wall.a - view.eye.xy;
            let b = wall.b - view.eye.xy;
            let left = perp_dot(ray, a);
            let right = perp_dot(ray, b);
            if left <= 0.0 && right >= 0.0 && left < right {
                let t = dot(ray, a + (b - a) * (left / (left - right))) / length_squared;
                let rank = select(BEHIND_RANK + (start - t) * BEHIND_RANK_SCALE, t, t >= start);
                if rank < best_rank && all(recent != vec4u(index)) {
                    best = index;
                    best_t = t;
                    best_rank = rank;
                }
            }
        }
    }
    let t = max(max(best_t, entered), NEAR);
    if best == NONE {
        return out_of_world(t);
    }
    let wall = walls_at(best);
    return Crossing(t, wall.portal, best, normalize(wall.b - wall.a));
}

// The first leaf from `start` on whose circle the ray's line passes through.
fn next_leaf(ray: vec2f, start: u32, end: u32) -> u32 {
    var index = start;
    loop {
        let node = bvh_at(index);
        let aside = perp_dot(ray, node.center - view.eye.xy);
        let touches = aside * aside <= node.radius * node.radius * dot(ray, ray);
        if index >= end || (touches && node.descendants == 0u) {
            break;
        }
        index += select(1u + node.descendants, 1u, touches);
    }
    return index;
}
