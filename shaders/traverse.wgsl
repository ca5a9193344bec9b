// Pass 1: one ray a column, from region to region, giving spans that tile the column exactly.
//
// The walk is the same in both geometries. It narrows a window of rows at each border; where a roof
// splits the window, the part above waits on a stack.

override GRID: bool = true;

// The column is cut into this many parts, to tell which props walls hide.
const PARTS = 16;

// Rows still to be filled, and how far their ray has come.
struct Window {
    cell: vec2i,
    region: u32,
    t: f32,
    steps: u32,
    // The last walls crossed.
    recent: vec4u,
    top: i32,
    bottom: i32,
    // Whether it passes over the region's roof.
    above: bool,
    light: f32,
}

// A region as its door stands now, with heights from the eye.
struct Place {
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

// The latest floor or ceiling span, which the next region's may continue.
struct Latest {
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

struct Walk {
    x: u32,
    ray: vec2f,
    opaque: u32,
    overlays: u32,
    floor_top: i32,
    // The farthest surface, and whether any sky is seen.
    deepest: f32,
    open: bool,
    waiting: u32,
    fade: f32,
    floor: Latest,
    ceiling: Latest,
}

var<private> walk: Walk;
var<private> window: Window;
var<private> waiting: array<Window, MAX_WINDOWS>;
// The greatest depth in each part.
var<private> farthest: array<f32, PARTS>;

@compute @workgroup_size(32)
fn traverse(@builtin(global_invocation_id) id: vec3u) {
    begin();
    if id.x >= view.width {
        return;
    }
    walk.x = id.x;
    walk.ray = column_ray(id.x);
    walk.floor_top = i32(view.height);
    walk.floor.material = NONE;
    walk.ceiling.material = NONE;
    let start = place(view.region);
    let above = !start.sky && start.top <= 0.0;
    window = Window(vec2i(floor(view.eye.xy)), view.region, 0.0, 0u, vec4u(NONE), 0, i32(view.height), above, start.light);
    loop {
        advance();
        if window.top >= window.bottom {
            if walk.waiting == 0u {
                break;
            }
            walk.waiting--;
            window = waiting[walk.waiting];
        }
    }
    add_props();
    set_columns(id.x, Column(walk.opaque, walk.overlays, walk.floor_top, pick_lights()));
}

fn place(id: u32) -> Place {
    if id == NONE {
        let lowest = view.lowest - view.eye.z;
        return Place(lowest, lowest, FAR, true, 0u, 0u, 1.0, 0.0, 0.0);
    }
    let r = regions_at(id);
    var open = 0.0;
    if r.door != NONE {
        open = bitcast<f32>(doors_at(r.door));
    }
    let moved = open * vec2f(r.floor_travel, r.ceiling_travel);
    let z = vec3f(r.floor + moved.x, r.ceiling + moved.y, r.top) - view.eye.z;
    return Place(z.x, z.y, z.z, r.sky != 0u, r.floor_material, r.ceiling_material, r.light, moved.x, moved.y);
}

// Takes the window across one region and through its far border.
fn advance() {
    let here = place(window.region);
    let roofed = !here.sky && !window.above;
    // A step adds up to 6 spans, and each waiting window needs one to end in.
    let room = i32(MAX_OPAQUE) - i32(walk.opaque + MAX_WINDOWS + 8u);
    walk.fade = min(f32(min(room, i32(MAX_STEPS - window.steps))) / FADE_STEPS, 1.0);
    let highest = view.highest - view.eye.z;
    let over_all = !roofed && highest > 0.0 && window.t > 0.0 && row(highest, max(window.t, NEAR)) >= window.bottom;
    var closes = walk.fade <= 0.0 || over_all;
    if !closes {
        var crossing: Crossing;
        if !GRID {
            crossing = cross_sector(walk.ray, window.region, window.t, window.recent);
        } else {
            var cell = window.cell;
            crossing = cross_grid(walk.ray, window.region, &cell);
            window.cell = cell;
        }
        let t = crossing.t;
        window.recent = vec4u(crossing.wall, window.recent.xyz);
        let ground = select(here.floor, here.top, window.above);
        if ground < 0.0 {
            let start = clamped(ground, t);
            if window.region == NONE {
                backdrop(SKY, start, window.bottom);
            } else {
                let material = select(here.floor_material, here.ceiling_material, window.above);
                walk.floor = level(walk.floor, FLOOR, start, window.bottom, ground, material, t);
            }
            window.bottom = start;
        }
        if roofed && here.ceiling > 0.0 {
            let end = clamped(here.ceiling, t);
            walk.ceiling = level(walk.ceiling, CEILING, window.top, end, here.ceiling, here.ceiling_material, t);
            window.top = end;
        }
        if crossing.wall != NONE {
            border(here, ground, walls_at(crossing.wall), crossing);
        }
        closes = crossing.region == NONE;
        window.region = crossing.region;
        window.t = t;
        window.steps++;
    }
    if closes {
        backdrop(select(SKY, FOG, walk.fade <= 0.0), window.top, window.bottom);
        window.bottom = window.top;
    }
}

// Fills in the solid parts of a border and leaves the window on its opening.
fn border(here: Place, foot: f32, wall: Wall, crossing: Crossing) {
    let t = crossing.t;
    var upright = blank(WALL, t, t);
    upright.normal = vec3f(perp(crossing.tangent), 0.0);
    upright.plane = t * dot(upright.normal.xy, walk.ray);
    upright.du = vec3f(crossing.tangent, 0.0);
    upright.u0 = dot(crossing.tangent, view.eye.xy - wall.a);
    upright.dv = vec3f(0.0, 0.0, -1.0);
    upright.v0 = -view.eye.z;
    upright.foot = foot;

    let next = place(crossing.region);
    let solid_top = select(clamped(here.ceiling, t), window.top, !here.sky && !window.above);
    let sill = select(clamped(next.floor, t), solid_top, crossing.region == NONE);
    face(upright, sill, window.bottom, wall.lower, next.floor_moved);
    window.bottom = sill;
    if !next.sky {
        let has_top = next.top < 0.5 * FAR;
        let lintel = clamped(next.ceiling, t);
        let eaves = min(clamped(select(here.ceiling, next.top, has_top), t), lintel);
        if has_top && window.top < eaves && walk.waiting < MAX_WINDOWS {
            waiting[walk.waiting] = Window(window.cell, crossing.region, t, window.steps + 1u, window.recent, window.top, eaves, true, window.light);
            walk.waiting++;
        } else {
            backdrop(SKY, window.top, eaves);
        }
        face(upright, eaves, lintel, wall.upper, next.ceiling_moved);
        window.top = lintel;
    }
    if wall.panel.material != NONE && crossing.region != NONE && walk.overlays < MAX_OVERLAYS / 2u {
        upright.kind = PANEL;
        face(upright, clamped(wall.panel.top - view.eye.z, t), clamped(wall.panel_bottom - view.eye.z, t), wall.panel, 0.0);
    }
    window.above = false;
    window.light = next.light;
}

fn clamped(rise: f32, t: f32) -> i32 {
    return min(max(row(rise, t), window.top), window.bottom);
}

fn blank(kind: u32, near: f32, far: f32) -> Span {
    var span: Span;
    span.kind = kind;
    span.near = near;
    span.far = far;
    span.light = window.light;
    span.fade = walk.fade;
    span.tint = NONE;
    return span;
}

fn part_of(y: i32) -> i32 {
    return i32(f32(y) * (f32(PARTS) / f32(view.height + 1u)));
}

// Stores a span in a slot of its own, or again in the one it has.
fn push(span: Span, known_slot: u32) {
    let overlay = span.kind >= PANEL;
    let new_slot = select(walk.opaque, MAX_OPAQUE + walk.overlays, overlay);
    set_spans(span_index(walk.x, select(known_slot, new_slot, known_slot == NONE)), span);
    walk.overlays += u32(overlay);
    walk.opaque += u32(!overlay && known_slot == NONE);
    var part = part_of(span.top);
    loop {
        farthest[part] = max(farthest[part], select(span.far, 0.0, overlay));
        part++;
        if part > part_of(span.bottom - 1) {
            break;
        }
    }
}

fn face(upright: Span, top: i32, bottom: i32, texture: Face, moved: f32) {
    if top < bottom {
        var span = upright;
        span.top = top;
        span.bottom = bottom;
        span.material = texture.material;
        span.u0 += texture.shift;
        span.v0 += texture.top + moved;
        push(span, NONE);
        walk.deepest = max(walk.deepest, select(span.far, 0.0, span.kind == PANEL));
    }
}

// A floor or ceiling `rise` above the eye, out to depth `far`.
fn level(last: Latest, kind: u32, top: i32, bottom: i32, rise: f32, material: u32, far: f32) -> Latest {
    if top >= bottom {
        return last;
    }
    var latest = Latest(walk.opaque, -abs(rise), material, window.light, walk.fade, top, bottom, window.t, far);
    walk.deepest = max(walk.deepest, far);
    walk.floor_top = select(walk.floor_top, min(walk.floor_top, top), kind == FLOOR);
    let alike = last.plane == latest.plane && last.material == material && last.light == window.light && last.fade == walk.fade;
    let continues = alike && (last.top == bottom || last.bottom == top);
    if continues {
        latest.slot = last.slot;
        latest.top = min(last.top, top);
        latest.bottom = max(last.bottom, bottom);
        latest.near = min(last.near, window.t);
        latest.far = max(last.far, far);
    }
    var span = blank(kind, latest.near, latest.far);
    span.normal = vec3f(0.0, 0.0, select(-1.0, 1.0, kind == FLOOR));
    span.plane = latest.plane;
    span.du = vec3f(1.0, 0.0, 0.0);
    span.u0 = view.eye.x;
    span.dv = vec3f(0.0, 1.0, 0.0);
    span.v0 = view.eye.y;
    span.top = latest.top;
    span.bottom = latest.bottom;
    span.material = material;
    push(span, select(NONE, last.slot, continues));
    return latest;
}

fn backdrop(kind: u32, top: i32, bottom: i32) {
    if top < bottom {
        var span = blank(kind, FAR, FAR);
        span.top = top;
        span.bottom = bottom;
        push(span, NONE);
        walk.open |= kind == SKY;
    }
}
