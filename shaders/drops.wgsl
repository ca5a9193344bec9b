// The first step of the rain pass: finds where a batch's drops and splashes are, and which of them can be
// seen.

// The length of SHELTER_HEIGHTS.
const SHELTER_CHECKS = 6;

// A drop, as the ends of its streak.
struct Drop {
    head: vec3f,
    tail: vec3f,
    // Where the drop is or, for a splash, where it landed.
    place: vec3f,
    // The opacity from 0 to 1, with which a drop fades in and out.
    strength: f32,
    // The 24 random bits that decide everything about a drop but its position.
    random_bits: u32,
}

// Projects a point to its screen x and y, and its depth.
fn project(p: vec3f) -> vec3f {
    let depth = dot(p.xy, view.forward);
    let scale = view.focal / max(depth, MIN_DROP_DEPTH);
    return vec3f(
        perp_dot(view.forward, p.xy) * scale + 0.5 * f32(view.width),
        view.horizon - p.z * scale,
        depth,
    );
}

// The height relative to the eye at which rain stops over a point, and the rain's intensity there from 0 to
// 255.
fn shelter(at: vec3f) -> vec2f {
    let word = maps_at(view.shelter + ground_index(ground_texel(at.xy, 0.0)));
    return vec2f(bitcast<f32>(word & 0xffffff00u) - view.eye.z, bits(word, 0u, 8u));
}

// The streak of drop `number` in a batch, or of one droplet of its splash.
fn locate_drop(batch: Batch, number: u32) -> Drop {
    let entry = bitcast<vec4f>(drop_table_at((batch.first_drop + number) % DROP_TABLE));
    let at = fract(entry.xyz + batch.shift) * batch.size + batch.corner;
    let upwind = vec3f(-batch.drift, 1.0);
    var drop: Drop;
    drop.random_bits = u32(i32(entry.w * RANDOM_RANGE));
    drop.head = vec3f(at.xy, view.spawn_floor - view.eye.z)
        + upwind * (at.z + (view.eye.z - view.spawn_floor));
    drop.tail = drop.head + upwind * (batch.speed * EXPOSURE);
    drop.place = drop.head;
    drop.strength = saturate(batch.count - f32(number));
    if batch.droplet != 0u {
        // It lands where its path crosses the spawn's floor, which saves a search along that path.
        drop.place = vec3f(at.xy, 0.0);
        let ground = shelter(drop.place * f32(batch.droplet != 0u)).x;
        let age = (ground - drop.head.z) / batch.speed;
        let landed = age > 0.0 && age < SPLASH_LIFE && ground < 0.0;
        drop.strength *= select(0.0, 1.0 - age / SPLASH_LIFE, landed);
        drop.place.z = ground + SPLASH_LIFT;
        let turn = bits(drop.random_bits, HEADING_BIT, 6u) / 64.0 + f32(batch.droplet) * SPLASH_TURN;
        // Triangle waves a quarter turn apart give a direction.
        let spread = vec3f(
            abs(fract(turn + vec2f(0.0, 0.25)) - 0.5) * SPLASH_SPREAD_SLOPE - SPLASH_SPREAD,
            fract(turn * SPLASH_RISE_CYCLES) * SPLASH_RISE_RANGE + SPLASH_RISE,
        );
        drop.head = droplet(drop.place, spread, age);
        drop.tail = droplet(drop.place, spread, max(age - EXPOSURE, 0.0));
    }
    let distance = length(drop.head);
    let nearest = STREAK_NEAREST / view.metres_per_unit;
    drop.strength *= saturate(RING_FADE - distance * (RING_FADE / batch.reach))
        * saturate(distance / nearest - 1.0);
    return drop;
}

// The position of a splash's droplet after `age` seconds of free flight. `spread` is its velocity in shares
// of SPLASH_SPEED.
fn droplet(start: vec3f, spread: vec3f, age: f32) -> vec3f {
    return start
        + (spread * (age * SPLASH_SPEED) - vec3f(0.0, 0.0, HALF_GRAVITY * age * age)) / view.metres_per_unit;
}

// Whether a streak, given by its projected ends, reaches into the picture and is not too near the eye.
fn is_on_screen(a: vec3f, b: vec3f) -> bool {
    let least = min(a, b);
    let end = vec2f(f32(view.width) + STREAK_MARGIN, f32(view.height));
    let in_frame = all(max(a, b).xy > vec2f(-STREAK_MARGIN, 0.0)) && all(least.xy < end);
    return in_frame && least.z > 0.5 * STREAK_NEAREST / view.metres_per_unit;
}

// Whether a drop is above the height at which rain stops, and is kept by the rain mask.
fn is_falling(head: vec3f, random_bits: u32) -> bool {
    let here = shelter(head);
    return head.z > here.x && bits(random_bits, KEEP_BIT, 8u) * (255.0 / 256.0) < here.y;
}

// Whether the wind would have had to carry the drop through a roof or a wall to bring it here.
fn is_sheltered(batch: Batch, drop: Drop) -> bool {
    var sheltered = drop.tail.z <= shelter(drop.tail).x;
    for (var i = 0; i < SHELTER_CHECKS; i++) {
        let height = view.spawn_floor - view.eye.z + SHELTER_HEIGHTS[i];
        let climb = height - drop.place.z;
        sheltered |= (climb > 0.0) & (height <= shelter(drop.place + vec3f(-batch.drift, 1.0) * climb).x);
    }
    return sheltered && any(batch.drift != vec2f(0.0));
}
