// Pass 4, the start: where a batch's drops and splashes are, and which of them can be seen.

// A drop, as the ends of its streak.
struct Drop {
    head: vec3f,
    tail: vec3f,
    // Where it is, or where it landed.
    place: vec3f,
    // From 0 to 1, as it comes into being or into range.
    strength: f32,
    // 24 random bits.
    lot: u32,
}

// Where a point is on the screen, and its depth.
fn project(p: vec3f) -> vec3f {
    let depth = dot(p.xy, view.forward);
    let scale = view.focal / max(depth, 1e-3);
    return vec3f(perp_dot(view.forward, p.xy) * scale + 0.5 * f32(view.width), view.horizon - p.z * scale, depth);
}

// The height from the eye at which rain stops, and the rain's intensity from 0 to 255.
fn shelter(at: vec3f) -> vec2f {
    let word = maps_at(view.shelter + ground_index(on_ground(at.xy, 0.0)));
    return vec2f(bitcast<f32>(word & 0xffffff00u) - view.eye.z, bits(word, 0u, 8u));
}

fn locate_drop(batch: Batch, number: u32) -> Drop {
    let entry = bitcast<vec4f>(drop_table_at((batch.first_drop + number) % DROP_TABLE));
    let at = fract(entry.xyz + batch.shift) * batch.size + batch.corner;
    let upwind = vec3f(-batch.drift, 1.0);
    var drop: Drop;
    drop.lot = u32(i32(entry.w * 16777216.0));
    drop.head = vec3f(at.xy, view.spawn_floor - view.eye.z) + upwind * (at.z + (view.eye.z - view.spawn_floor));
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
        drop.place.z = ground + 0.002;
        let turn = bits(drop.lot, 10u, 6u) / 64.0 + f32(batch.droplet) * 0.37;
        // Triangle waves a quarter turn apart give a direction.
        let spread = vec3f(abs(fract(turn + vec2f(0.0, 0.25)) - 0.5) * 2.4 - 0.6, fract(turn * 7.0) * 0.5 + 0.85);
        drop.head = droplet(drop.place, spread, age);
        drop.tail = droplet(drop.place, spread, max(age - EXPOSURE, 0.0));
    }
    let distance = length(drop.head);
    let nearest = STREAK_NEAREST / view.metres_per_unit;
    drop.strength *= saturate(3.0 - distance * (3.0 / batch.reach)) * saturate(distance / nearest - 1.0);
    return drop;
}

// A splash's droplet in free flight.
fn droplet(start: vec3f, spread: vec3f, age: f32) -> vec3f {
    return start + (spread * (age * SPLASH_SPEED) - vec3f(0.0, 0.0, 4.9 * age * age)) / view.metres_per_unit;
}

// How many pieces a drop's streak has: none if it cannot be seen.
fn piece_count(drop: Drop) -> u32 {
    let a = project(drop.head);
    let b = project(drop.tail);
    let least = min(a, b);
    let in_frame = all(max(a, b).xy > vec2f(-4.0, 0.0)) && all(least.xy < vec2f(f32(view.width) + 4.0, f32(view.height)));
    let in_view = drop.strength > 0.0 && in_frame && least.z > 0.5 * STREAK_NEAREST / view.metres_per_unit;
    // Drops out of view look under the eye, which is in the cache.
    let here = shelter(drop.head * f32(in_view));
    let falls = drop.head.z > here.x && bits(drop.lot, 0u, 8u) * (255.0 / 256.0) < here.y;
    return select(0u, select(1u, 4u, abs(a.y - b.y) >= LONG_STREAK), in_view && falls);
}

// Whether the wind would have carried the drop through a roof or a wall.
fn is_sheltered(batch: Batch, drop: Drop) -> bool {
    var sheltered = drop.tail.z <= shelter(drop.tail).x;
    for (var i = 0; i < 6; i++) {
        let height = view.spawn_floor - view.eye.z + SHELTER_HEIGHTS[i];
        let climb = height - drop.place.z;
        sheltered |= (climb > 0.0) & (height <= shelter(drop.place + vec3f(-batch.drift, 1.0) * climb).x);
    }
    return sheltered && any(batch.drift != vec2f(0.0));
}

// Lists the pieces in view, each as its batch, its drop and which piece it is. A workgroup a batch.
@compute @workgroup_size(8)
fn cull_drops(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    begin();
    let max_pieces = globals.max_pieces;
    let batch = batches_at(group.x);
    var number = lane;
    loop {
        let count = piece_count(locate_drop(batch, number));
        if count > 0u {
            let first = atomicAdd(&tally[0], count);
            var piece = 0u;
            loop {
                if first + piece < max_pieces {
                    set_visible_drops(first + piece, (group.x * DROP_TABLE + number) * 8u + piece + count / 4u);
                }
                piece++;
                if piece == count {
                    break;
                }
            }
        }
        number += 8u;
        if f32(number) >= batch.count {
            break;
        }
    }
}

@compute @workgroup_size(1)
fn count_pieces() {
    piece_groups = vec3u((min(atomicLoad(&tally[0]), globals.max_pieces) + 31u) / 32u, 1u, 1u);
}
