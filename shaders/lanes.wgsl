// Lets several threads, called lanes, work on one column.
//
// A picture has too few columns to keep a large GPU busy with one thread for each. So the passes that work
// by columns have workgroups of GROUP_COLUMNS columns, with COLUMN_LANES lanes for each. A software adapter
// has one lane, for which everything here folds away. This file has no twin.

// A thread's place in its workgroup.
struct Lane {
    column: u32,
    number: u32,
    // Whether its column is in the picture. A thread whose column is not must still reach every barrier.
    inside: bool,
}

// A value summed over the lanes before this one, and over all the column's lanes.
struct Scan {
    before: vec3f,
    total: vec3f,
}

var<private> lane: Lane;
var<workgroup> lane_values: array<vec4f, GROUP_COLUMNS * COLUMN_LANES>;

// Sums a value across the column's lanes. Every thread of the workgroup must call this together.
fn scan_lanes(value: vec3f) -> Scan {
    var scan = Scan(vec3f(0.0), value);
    if COLUMN_LANES > 1u {
        lane_values[lane.number * GROUP_COLUMNS + lane.column] = vec4f(value, 0.0);
        workgroupBarrier();
        scan.total = vec3f(0.0);
        for (var other = 0u; other < COLUMN_LANES; other++) {
            scan.before = select(scan.before, scan.total, other == lane.number);
            scan.total += lane_values[other * GROUP_COLUMNS + lane.column].xyz;
        }
        workgroupBarrier();
    }
    return scan;
}

// Counts the lanes that have something to append to a list, so that they can do so in order. Returns the count
// before this lane, and the count of all.
fn count_lanes(appends: bool) -> vec2u {
    let scan = scan_lanes(vec3f(f32(appends)));
    return vec2u(vec2i(vec2f(scan.before.x, scan.total.x)));
}
