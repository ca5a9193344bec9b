// The traverse pass: follows one ray for each column from region to region, and makes spans that tile the
// column exactly.
//
// Traversal is the same for grids and sectors. It keeps a window of rows that are still to be filled, and
// narrows it at each border between regions. Where a roof splits the window, the part above the roof waits on
// a stack.

// Whether the map is a grid rather than sectors.
override GRID: bool = true;

// The column's rows are divided among this many bins, whose depths tell which props are hidden by walls.
const DEPTH_BINS = 16;

// A range of rows that are still to be filled, and how far their ray has come.
struct Window {
    // The ray's cell, in a grid.
    cell: vec2i,
    region: u32,
    t: f32,
    // The borders crossed so far.
    steps: u32,
    // The last walls crossed.
    recent: vec4u,
    top: i32,
    bottom: i32,
    // Whether it passes over the region's roof.
    above: bool,
    light: f32,
}

// A region with its door in the present position, and its heights relative to the eye.
struct RegionState {
    floor: f32,
    ceiling: f32,
    top: f32,
    sky: bool,
    floor_material: u32,
    ceiling_material: u32,
    light: f32,
    floor_moved: f32,
    ceiling_moved: f32,
}

// The latest floor or ceiling span, which the next region's may extend.
struct LastFlat {
    slot: u32,
    plane: f32,
    material: u32,
    light: f32,
    fade: f32,
    top: i32,
    bottom: i32,
    near: f32,
    far: f32,
}

// The state of one column's traversal.
struct Traversal {
    x: u32,
    ray: vec2f,
    opaque: u32,
    overlays: u32,
    floor_top: i32,
    // The depth of the farthest surface.
    deepest: f32,
    // Whether any sky is seen.
    open: bool,
    // The count of windows on the stack.
    waiting: u32,
    fade: f32,
    floor: LastFlat,
    ceiling: LastFlat,
}

// What the lane that follows a column's ray tells the other lanes.
struct Traced {
    overlays: u32,
    deepest: f32,
    open: u32,
    farthest: array<f32, DEPTH_BINS>,
}

var<workgroup> traced: array<Traced, GROUP_COLUMNS>;
var<private> traversal: Traversal;
var<private> window: Window;
var<private> waiting: array<Window, MAX_WINDOWS>;
// The greatest depth of an opaque span in each bin.
var<private> farthest: array<f32, DEPTH_BINS>;

// The first lane of each column follows its ray. Then all its lanes share the search for its props and lights.
@compute @workgroup_size(GROUP_COLUMNS, COLUMN_LANES)
fn traverse(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_id) local: vec3u) {
    load_uniforms();
    lane = Lane(local.x, local.y, id.x < view.width);
    traversal.x = id.x;
    traversal.ray = ray_direction(id.x);
    let leads = lane.inside && lane.number == 0u;
    if leads {
        follow_ray();
    }
    if COLUMN_LANES > 1u {
        share_traversal();
    }
    add_props();
    let lights = pick_lights();
    if leads {
        set_columns(id.x, Column(traversal.opaque, traversal.overlays, traversal.floor_top, lights));
    }
}

// Passes what the first lane has found to the column's other lanes.
fn share_traversal() {
    if lane.number == 0u {
        traced[lane.column] = Traced(traversal.overlays, traversal.deepest, u32(traversal.open), farthest);
    }
    workgroupBarrier();
    traversal.overlays = traced[lane.column].overlays;
    traversal.deepest = traced[lane.column].deepest;
    traversal.open = traced[lane.column].open != 0u;
    farthest = traced[lane.column].farthest;
}

// Makes the column's opaque spans and its panels.
fn follow_ray() {
    traversal.floor_top = i32(view.height);
    traversal.floor.material = NONE;
    traversal.ceiling.material = NONE;
    let start = region_state(view.region);
    let above = !start.sky && start.top <= 0.0;
    window = Window(
        vec2i(floor(view.eye.xy)),
        view.region,
        0.0,
        0u,
        vec4u(NONE),
        0,
        i32(view.height),
        above,
        start.light,
    );
    loop {
        advance();
        if window.top >= window.bottom {
            if traversal.waiting == 0u {
                break;
            }
            traversal.waiting--;
            window = waiting[traversal.waiting];
        }
    }
}

// Looks up a region. Outside the world there is only sky.
fn region_state(id: u32) -> RegionState {
    if id == NONE {
        let lowest = view.lowest - view.eye.z;
        return RegionState(lowest, lowest, FAR, true, 0u, 0u, 1.0, 0.0, 0.0);
    }
    let r = regions_at(id);
    var open = 0.0;
    if r.door != NONE {
        open = bitcast<f32>(doors_at(r.door));
    }
    let moved = open * vec2f(r.floor_travel, r.ceiling_travel);
    let z = vec3f(r.floor + moved.x, r.ceiling + moved.y, r.top) - view.eye.z;
    return RegionState(
        z.x,
        z.y,
        z.z,
        r.sky != 0u,
        r.floor_material,
        r.ceiling_material,
        r.light,
        moved.x,
        moved.y,
    );
}

// Takes the window across one region and through its far border.
fn advance() {
    let here = region_state(window.region);
    let roofed = !here.sky && !window.above;
    let room = i32(MAX_OPAQUE) - i32(traversal.opaque + RESERVED_SPANS);
    traversal.fade = min(f32(min(room, i32(MAX_STEPS - window.steps))) / FADE_STEPS, 1.0);
    let highest = view.highest - view.eye.z;
    let over_all = !roofed && highest > 0.0 && window.t > 0.0
        && row(highest, max(window.t, NEAR)) >= window.bottom;
    var closes = traversal.fade <= 0.0 || over_all;
    if !closes {
        var crossing: Crossing;
        if !GRID {
            crossing = cross_sector(traversal.ray, window.region, window.t, window.recent);
        } else {
            var cell = window.cell;
            crossing = cross_grid(traversal.ray, window.region, &cell);
            window.cell = cell;
        }
        let t = crossing.t;
        window.recent = vec4u(crossing.wall, window.recent.xyz);
        let ground = select(here.floor, here.top, window.above);
        if ground < 0.0 {
            let start = clamped_row(ground, t);
            if window.region == NONE {
                add_backdrop(SKY, start, window.bottom);
            } else {
                let material = select(here.floor_material, here.ceiling_material, window.above);
                traversal.floor = add_flat(traversal.floor, FLOOR, start, window.bottom, ground, material, t);
            }
            window.bottom = start;
        }
        if roofed && here.ceiling > 0.0 {
            let end = clamped_row(here.ceiling, t);
            traversal.ceiling = add_flat(
                traversal.ceiling,
                CEILING,
                window.top,
                end,
                here.ceiling,
                here.ceiling_material,
                t,
            );
            window.top = end;
        }
        if crossing.wall != NONE {
            cross_border(here, ground, walls_at(crossing.wall), crossing);
        }
        closes = crossing.region == NONE;
        window.region = crossing.region;
        window.t = t;
        window.steps++;
    }
    if closes {
        add_backdrop(select(SKY, FOG, traversal.fade <= 0.0), window.top, window.bottom);
        window.bottom = window.top;
    }
}

// Adds the solid parts of a border, and narrows the window to its opening. `foot` is the height of the floor
// in front of it.
fn cross_border(here: RegionState, foot: f32, wall: Wall, crossing: Crossing) {
    let t = crossing.t;
    var upright = blank_span(WALL, t, t);
    upright.normal = vec3f(perp(crossing.tangent), 0.0);
    upright.plane = t * dot(upright.normal.xy, traversal.ray);
    upright.du = vec3f(crossing.tangent, 0.0);
    upright.u0 = dot(crossing.tangent, view.eye.xy - wall.a);
    upright.dv = vec3f(0.0, 0.0, -1.0);
    upright.v0 = -view.eye.z;
    upright.foot = foot;

    let next = region_state(crossing.region);
    let solid_top = select(clamped_row(here.ceiling, t), window.top, !here.sky && !window.above);
    let sill = select(clamped_row(next.floor, t), solid_top, crossing.region == NONE);
    add_face(upright, sill, window.bottom, wall.lower, next.floor_moved);
    window.bottom = sill;
    if !next.sky {
        let has_top = next.top < 0.5 * FAR;
        let lintel = clamped_row(next.ceiling, t);
        let eaves = min(clamped_row(select(here.ceiling, next.top, has_top), t), lintel);
        if has_top && window.top < eaves && traversal.waiting < MAX_WINDOWS {
            waiting[traversal.waiting] = Window(
                window.cell,
                crossing.region,
                t,
                window.steps + 1u,
                window.recent,
                window.top,
                eaves,
                true,
                window.light,
            );
            traversal.waiting++;
        } else {
            add_backdrop(SKY, window.top, eaves);
        }
        add_face(upright, eaves, lintel, wall.upper, next.ceiling_moved);
        window.top = lintel;
    }
    if wall.panel.material != NONE && crossing.region != NONE && traversal.overlays < MAX_PANELS {
        upright.kind = PANEL;
        add_face(
            upright,
            clamped_row(wall.panel.top - view.eye.z, t),
            clamped_row(wall.panel_bottom - view.eye.z, t),
            wall.panel,
            0.0,
        );
    }
    window.above = false;
    window.light = next.light;
}

// The row of a point `rise` above the eye at depth `t`, kept within the window.
fn clamped_row(rise: f32, t: f32) -> i32 {
    return min(max(row(rise, t), window.top), window.bottom);
}

// A span with the present light level and fade, for the caller to complete.
fn blank_span(kind: u32, near: f32, far: f32) -> Span {
    var span: Span;
    span.kind = kind;
    span.near = near;
    span.far = far;
    span.light = window.light;
    span.fade = traversal.fade;
    span.tint = NONE;
    return span;
}

fn depth_bin(y: i32) -> i32 {
    return i32(f32(y) * (f32(DEPTH_BINS) / f32(view.height + 1u)));
}

// Stores a span in `known_slot` or, if that is NONE, in a new slot.
fn push_span(span: Span, known_slot: u32) {
    let overlay = span.kind >= PANEL;
    let new_slot = select(traversal.opaque, MAX_OPAQUE + traversal.overlays, overlay);
    set_spans(span_index(traversal.x, select(known_slot, new_slot, known_slot == NONE)), span);
    traversal.overlays += u32(overlay);
    traversal.opaque += u32(!overlay && known_slot == NONE);
    var bin = depth_bin(span.top);
    loop {
        farthest[bin] = max(farthest[bin], select(span.far, 0.0, overlay));
        bin++;
        if bin > depth_bin(span.bottom - 1) {
            break;
        }
    }
}

// Adds some rows of a wall or panel. Its texture has `moved` up with a door.
fn add_face(upright: Span, top: i32, bottom: i32, texture: Face, moved: f32) {
    if top < bottom {
        var span = upright;
        span.top = top;
        span.bottom = bottom;
        span.material = texture.material;
        span.u0 += texture.shift;
        span.v0 += texture.top + moved;
        push_span(span, NONE);
        traversal.deepest = max(traversal.deepest, select(span.far, 0.0, span.kind == PANEL));
    }
}

// Adds a flat, which is a floor or a ceiling, `rise` above the eye and out to depth `far`. If it continues
// the last one, that span is extended instead.
fn add_flat(
    last: LastFlat,
    kind: u32,
    top: i32,
    bottom: i32,
    rise: f32,
    material: u32,
    far: f32,
) -> LastFlat {
    if top >= bottom {
        return last;
    }
    var latest = LastFlat(
        traversal.opaque,
        -abs(rise),
        material,
        window.light,
        traversal.fade,
        top,
        bottom,
        window.t,
        far,
    );
    traversal.deepest = max(traversal.deepest, far);
    traversal.floor_top = select(traversal.floor_top, min(traversal.floor_top, top), kind == FLOOR);
    let alike = last.plane == latest.plane && last.material == material
        && last.light == window.light && last.fade == traversal.fade;
    let continues = alike && (last.top == bottom || last.bottom == top);
    if continues {
        latest.slot = last.slot;
        latest.top = min(last.top, top);
        latest.bottom = max(last.bottom, bottom);
        latest.near = min(last.near, window.t);
        latest.far = max(last.far, far);
    }
    var span = blank_span(kind, latest.near, latest.far);
    span.normal = vec3f(0.0, 0.0, select(-1.0, 1.0, kind == FLOOR));
    span.plane = latest.plane;
    span.du = vec3f(1.0, 0.0, 0.0);
    span.u0 = view.eye.x;
    span.dv = vec3f(0.0, 1.0, 0.0);
    span.v0 = view.eye.y;
    span.top = latest.top;
    span.bottom = latest.bottom;
    span.material = material;
    push_span(span, select(NONE, last.slot, continues));
    return latest;
}

// Adds some rows of sky or fog.
fn add_backdrop(kind: u32, top: i32, bottom: i32) {
    if top < bottom {
        var span = blank_span(kind, FAR, FAR);
        span.top = top;
        span.bottom = bottom;
        push_span(span, NONE);
        traversal.open |= kind == SKY;
    }
}
