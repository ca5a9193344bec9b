//! Mutations that keep a file well formed, so that the fuzzer gets past the parsers. They change the values in
//! JSON, and the numbers and lines in any other text. The same seed always gives the same mutation.

use raincast_world::map::Rain;
use raincast_world::{Map, World};
use serde_json::Value;

/// The limits of maps' fields and of machine numbers, and values beside them.
#[rustfmt::skip]
const BOUNDARY_VALUES: &[f64] = &[
    0.0, 1e-38, 1e-12, 1e-5, 0.001, 0.01, 0.02, 0.5, 0.999_999_9, 1.0, 2.0, 4.0, 16.0, 30.0, 50.0, 60.0, 90.0, 100.0,
    180.0, 255.0, 500.0, 1000.0, 2048.0, 4096.0, 8191.999, 8192.0, 65_535.0, 2_147_483_647.0, 4_294_967_295.0, 3e38,
];

/// The SplitMix64 generator.
struct Random(u64);

impl Random {
    fn below(&mut self, count: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (z ^ z >> 31) as usize % count.max(1)
    }

    fn number(&mut self, near: f64) -> f64 {
        let edge = BOUNDARY_VALUES[self.below(BOUNDARY_VALUES.len())] * [1.0, 1.0, -1.0][self.below(3)];
        [edge, edge, near + edge, near * edge][self.below(4)]
    }
}

/// Makes one change to any file.
pub fn any(bytes: &[u8], seed: u32) -> Vec<u8> {
    let mut random = Random(seed.into());
    match serde_json::from_slice::<Value>(bytes) {
        Ok(value) => mutate_json(&value, &mut random).to_string().into(),
        Err(_) => mutate_text(bytes, &mut random),
    }
}

/// Makes many changes to a native map, and keeps each only if the map stays valid.
///
/// Rendering and baking are too slow to waste on maps that are refused or that differ little from the last.
/// Large maps and rain masks are slower still, so only one call in eight may keep those.
pub fn valid_map(bytes: &[u8], seed: u32, max_bytes: usize) -> Vec<u8> {
    let mut random = Random(seed.into());
    let mut kept = bytes.to_vec();
    let may_be_slow = random.below(8) == 0;
    if let Some(world) = super::native(bytes).filter(|_| !may_be_slow) {
        kept = Map { rain: Rain::default(), ..world.map }.to_json().into();
    }
    let is_wanted = |world: World| may_be_slow || (world.max - world.min + 1.0).element_product() < 400.0;
    for _ in 0..8 << random.below(4) {
        let changed = any(&kept, random.below(1 << 31) as u32);
        if changed.len() <= max_bytes && super::native(&changed).is_some_and(is_wanted) {
            kept = changed;
        }
    }
    kept
}

/// Puts as much as fits into libFuzzer's buffer, and tells how much that is.
pub fn copy(from: &[u8], to: &mut [u8]) -> usize {
    let length = from.len().min(to.len());
    to[..length].copy_from_slice(&from[..length]);
    length
}

fn mutate_json(old: &Value, random: &mut Random) -> Value {
    let mut pointers = Vec::new();
    list_pointers(old, String::new(), &mut pointers);
    let pointer = &pointers[random.below(pointers.len())];
    let mut new = old.clone();
    let Some(part) = new.pointer_mut(pointer) else { return new };
    match (part, random.below(4)) {
        // Corners that are shared must move together for a sector to stay closed.
        (&mut Value::Number(ref number), 0) => {
            let was = number.as_f64().unwrap_or_default();
            let now = random.number(was);
            each_number(&mut new, false, &|is_place, x, _| if is_place && x == was { now } else { x });
        }
        (part @ Value::Number(_), _) => *part = number(random.number(part.as_f64().unwrap_or_default())),
        (Value::Bool(flag), _) => *flag = !*flag,
        (Value::String(text), _) => {
            let mut characters: Vec<char> = text.chars().collect();
            let from = random.below(characters.len());
            let to = random.below(characters.len());
            if let Some(&character) = characters.get(from) {
                characters[to] = [character, '.', '#', 'D', 'r', 'f', '0'][random.below(7)];
            }
            *text = characters.into_iter().collect();
        }
        (Value::Array(_) | Value::Object(_), 0) => {
            // This scales or shifts every position, along one axis or, for 3, along all.
            let scale = random.number(1.0);
            let shift = random.number(0.0);
            let axis = random.below(4);
            let (scale, shift) = if random.below(2) == 0 { (scale, 0.0) } else { (1.0, shift) };
            let moves = |is_place, index| is_place && (index == axis || axis == 3);
            each_number(&mut new, false, &|is_place, x, i| {
                if moves(is_place, i) { x * scale + shift } else { x }
            });
        }
        (Value::Array(items), 1) if !items.is_empty() => drop(items.remove(random.below(items.len()))),
        (Value::Array(items), 2) if !items.is_empty() => {
            let item = items[random.below(items.len())].clone();
            items.extend(vec![item; [1, 1, 3, 40][random.below(4)]]);
        }
        (Value::Array(rows), _) => {
            let times = [2, 3, 30][random.below(3)];
            for row in rows.iter_mut().filter(|row| row.is_string()) {
                *row = row.as_str().unwrap_or_default().repeat(times).into();
            }
        }
        (Value::Object(fields), 1) => {
            let name = fields.keys().nth(random.below(fields.len())).cloned();
            fields.remove(&name.unwrap_or_default());
        }
        // This copies a field from another object in the same list, which gives a door a roof or a lamp a cone.
        (Value::Object(fields), _) => {
            let parent = |pointer: &str| pointer.rsplit('/').nth(1).map(str::to_owned);
            let sibling_fields: Vec<_> = pointers
                .iter()
                .filter(|other| other.rsplit_once('/').is_some_and(|(up, _)| parent(up) == parent(pointer)))
                .collect();
            if let Some(other) = sibling_fields.get(random.below(sibling_fields.len())) {
                let name = other.rsplit('/').next().unwrap_or_default();
                fields.insert(name.into(), old.pointer(other).cloned().unwrap_or_default());
            }
        }
        (Value::Null, _) => {}
    }
    new
}

/// Collects the JSON Pointer of every part of a value.
fn list_pointers(value: &Value, pointer: String, all: &mut Vec<String>) {
    match value {
        Value::Array(items) => {
            (0..).zip(items).for_each(|(i, item)| list_pointers(item, format!("{pointer}/{i}"), all))
        }
        Value::Object(fields) => {
            fields.iter().for_each(|(key, field)| list_pointers(field, format!("{pointer}/{key}"), all))
        }
        _ => {}
    }
    all.push(pointer);
}

/// Replaces every number with what `change` returns. That is given whether the number is part of a position,
/// its value, and its index, which for a position is the axis.
fn each_number(value: &mut Value, is_place: bool, change: &dyn Fn(bool, f64, usize) -> f64) {
    const PLACES: [&str; 7] = ["from", "to", "position", "center", "base", "corner", "spawn"];
    let parts: Vec<(bool, &mut Value)> = match value {
        Value::Array(items) => items.iter_mut().map(|item| (is_place, item)).collect(),
        Value::Object(fields) => {
            fields.iter_mut().map(|(key, field)| (is_place || PLACES.contains(&&**key), field)).collect()
        }
        _ => return,
    };
    for (index, (is_place, part)) in parts.into_iter().enumerate() {
        match part.as_f64() {
            Some(x) => *part = number(change(is_place, x, index)),
            None => each_number(part, is_place, change),
        }
    }
}

/// Whole numbers are written as such, since some fields take no others.
fn number(x: f64) -> Value {
    if x.fract() == 0.0 && x.abs() < 1e15 { (x as i64).into() } else { x.into() }
}

fn mutate_text(bytes: &[u8], random: &mut Random) -> Vec<u8> {
    let is_digit = |byte: &u8| byte.is_ascii_digit();
    let by_line = random.below(3) == 0;
    let mut pieces: Vec<&[u8]> = match by_line {
        true => bytes.split_inclusive(|&byte| byte == b'\n').collect(),
        false => bytes.chunk_by(|a, b| is_digit(a) == is_digit(b)).collect(),
    };
    let chosen: Vec<usize> = (0..pieces.len()).filter(|&i| by_line || is_digit(&pieces[i][0])).collect();
    let Some(&index) = chosen.get(random.below(chosen.len())) else { return bytes.to_vec() };
    let piece = match by_line {
        true => pieces[index].repeat([0, 2, 2, 9][random.below(4)]),
        false => number(random.number(1.0)).to_string().into(),
    };
    pieces[index] = &piece;
    let mut changed = pieces.concat();
    // A WAD's directory gives the offset and the size of its text, so the length must not change.
    if bytes.starts_with(b"PWAD") {
        changed = keep_length(bytes, &changed);
    }
    changed
}

/// Restores the old length by adding or removing spaces, as far as the text has any.
fn keep_length(old: &[u8], new: &[u8]) -> Vec<u8> {
    let mut new = new.to_vec();
    while let Some(blank) = new.iter().position(|&byte| byte == b' ').filter(|_| new.len() != old.len()) {
        if new.len() > old.len() {
            new.remove(blank);
        } else {
            new.insert(blank, b' ');
        }
    }
    new
}
