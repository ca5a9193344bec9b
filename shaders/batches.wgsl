// The rain pass: goes through the batches of drops, and lists the pieces of streak that may be seen.

// How many pieces a drop's streak has, or 0 if it cannot be seen.
fn piece_count(drop: Drop) -> u32 {
    let a = project(drop.head);
    let b = project(drop.tail);
    let in_view = drop.strength > 0.0 && is_on_screen(a, b);
    // Drops out of view look up the shelter under the eye instead, which is in the cache.
    let falls = is_falling(drop.head * f32(in_view), drop.random_bits);
    return select(0u, select(1u, 4u, abs(a.y - b.y) >= LONG_STREAK), in_view && falls);
}

// Lists the pieces in view. Each workgroup takes one batch. An entry packs the batch, the drop and the piece,
// which is 0 for a short streak and 1 to 4 for the quarters of a long one.
@compute @workgroup_size(BATCH_GROUP)
fn cull_drops(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    load_uniforms();
    let max_pieces = globals.max_pieces;
    let batch = batches_at(group.x);
    var number = thread;
    loop {
        let count = piece_count(locate_drop(batch, number));
        if count > 0u {
            let first = atomicAdd(&counters[0], count);
            var piece = 0u;
            loop {
                if first + piece < max_pieces {
                    set_visible_drops(
                        first + piece,
                        (group.x * DROP_TABLE + number) * 8u + piece + count / 4u,
                    );
                }
                piece++;
                if piece == count {
                    break;
                }
            }
        }
        number += BATCH_GROUP;
        if f32(number) >= batch.count {
            break;
        }
    }
}

// Sizes the indirect dispatch of `light_streaks`.
@compute @workgroup_size(1)
fn count_pieces() {
    piece_groups = vec3u((min(atomicLoad(&counters[0]), globals.max_pieces) + GROUP - 1u) / GROUP, 1u, 1u);
}
