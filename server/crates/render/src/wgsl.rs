//! Generates WGSL declarations and accessors from Rust's constants and records.

use glam::{Vec2, Vec3, Vec4};

/// A Rust type with a WGSL counterpart, made of 32-bit words.
pub trait Wgsl {
    /// The type's name in WGSL.
    fn name() -> String;
    /// An expression that builds a value from the next of `words`.
    fn read(words: &mut dyn Iterator<Item = String>) -> String;
    /// Appends an expression for each word of `value`.
    fn write(value: &str, words: &mut Vec<String>);
}

macro_rules! builtin {
    ($($rust:ty => $wgsl:literal $parts:expr),*) => {$(
        impl Wgsl for $rust {
            fn name() -> String {
                $wgsl.into()
            }

            fn read(words: &mut dyn Iterator<Item = String>) -> String {
                let scalar = if $parts.len() > 1 { "f32" } else { $wgsl };
                let parts = words.take($parts.len()).map(|word| format!("bitcast<{scalar}>({word})"));
                format!("{}({})", $wgsl, parts.collect::<Vec<_>>().join(", "))
            }

            fn write(value: &str, words: &mut Vec<String>) {
                words.extend($parts.map(|part| format!("bitcast<u32>({value}{part})")));
            }
        }
    )*};
}

builtin!(
    f32 => "f32" [""], u32 => "u32" [""], i32 => "i32" [""], Vec2 => "vec2f" [".x", ".y"],
    Vec3 => "vec3f" [".x", ".y", ".z"], Vec4 => "vec4f" [".x", ".y", ".z", ".w"]
);

impl<T: Wgsl, const N: usize> Wgsl for [T; N] {
    fn name() -> String {
        format!("array<{}, {N}>", T::name())
    }

    fn read(words: &mut dyn Iterator<Item = String>) -> String {
        format!("array({})", [(); N].map(|()| T::read(words)).join(", "))
    }

    fn write(value: &str, words: &mut Vec<String>) {
        (0..N).for_each(|i| T::write(&format!("{value}[{i}]"), words));
    }
}

/// A WGSL constant's declaration.
pub fn constant<T: Wgsl + std::fmt::Debug>(name: &str, value: T) -> String {
    let text = format!("{value:?}");
    let numbers = text.split_once(['(', '[']).map_or(&*text, |(_, rest)| rest.trim_end_matches([')', ']']));
    format!("const {name} = {}({numbers});\n", T::name())
}

/// Declares the constants of `raincast-shading`.
pub fn shading_constants() -> String {
    raincast_shading::ALL.iter().map(|&(name, value)| constant(name, value)).collect()
}

/// The source of `fn NAME(index)`, which reads a record from consecutive texels by calling the function
/// `texel`.
pub fn reader<T: Wgsl>(name: &str, texel: &str) -> String {
    let texels = texels::<T>();
    let load = |i| format!("let t{i} = {texel}(index * {texels}u + {i}u);\n");
    let value = T::read(&mut (0..).map(|word| format!("t{}[{}]", word / 4, word % 4)));
    let loads: String = (0..texels).map(load).collect();
    format!("fn {name}(index: u32) -> {} {{\n{loads}return {value};\n}}\n", T::name())
}

/// The source of `fn NAME(index, value)`, which writes what a [`reader`] reads.
pub fn writer<T: Wgsl>(name: &str, texel: &str) -> String {
    let texels = texels::<T>();
    let mut words = Vec::new();
    T::write("value", &mut words);
    let store = |(i, words): (usize, &[String])| {
        format!("{texel}(index * {texels}u + {i}u, vec4u({}));\n", words.join(", "))
    };
    let stores: String = words.chunks(4).enumerate().map(store).collect();
    format!("fn {name}(index: u32, value: {}) {{\n{stores}}}\n", T::name())
}

/// The texels that a record takes in a table.
pub const fn texels<T>() -> usize {
    const { assert!(size_of::<T>().is_multiple_of(16), "a record in a table fills whole texels") };
    size_of::<T>() / 16
}
