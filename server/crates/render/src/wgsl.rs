//! Declares constants and records once, for Rust and for WGSL.

use glam::{Vec2, Vec3, Vec4};

/// A Rust type with a WGSL counterpart, made of 32-bit words.
pub trait Wgsl {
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

/// `fn NAME(index)`, which reads a record from consecutive texels with the function `texel`.
pub fn reader<T: Wgsl>(name: &str, texel: &str) -> String {
    let texels = texels::<T>();
    let load = |i| format!("let t{i} = {texel}(index * {texels}u + {i}u);\n");
    let value = T::read(&mut (0..).map(|word| format!("t{}[{}]", word / 4, word % 4)));
    let loads: String = (0..texels).map(load).collect();
    format!("fn {name}(index: u32) -> {} {{\n{loads}return {value};\n}}\n", T::name())
}

/// `fn NAME(index, value)`, which writes what a [`reader`] reads.
pub fn writer<T: Wgsl>(name: &str, texel: &str) -> String {
    let (texels, mut words) = (texels::<T>(), Vec::new());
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

/// Defines constants, and `constants_wgsl`, which declares them in WGSL.
macro_rules! constants {
    ($($(#[$doc:meta])* $name:ident: $ty:ty = $value:expr;)*) => {
        $($(#[$doc])* pub const $name: $ty = $value;)*

        pub fn constants_wgsl() -> String {
            [$($crate::wgsl::constant(stringify!($name), $name)),*].concat()
        }
    };
}

/// Defines plain records, and `records_wgsl`, which declares them in WGSL. Padding must be spelled out.
macro_rules! records {
    ($($(#[$doc:meta])* $name:ident { $($(#[$note:meta])* $field:ident: $ty:ty,)* })*) => {
        $(
            $(#[$doc])*
            #[repr(C)]
            #[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
            pub struct $name { $($(#[$note])* pub $field: $ty,)* }

            impl Default for $name {
                fn default() -> Self {
                    bytemuck::Zeroable::zeroed()
                }
            }

            impl $crate::wgsl::Wgsl for $name {
                fn name() -> String {
                    stringify!($name).into()
                }

                fn read(words: &mut dyn Iterator<Item = String>) -> String {
                    let fields = [$(<$ty as $crate::wgsl::Wgsl>::read(words)),*];
                    format!("{}({})", stringify!($name), fields.join(", "))
                }

                fn write(value: &str, words: &mut Vec<String>) {
                    $(<$ty as $crate::wgsl::Wgsl>::write(&format!("{value}.{}", stringify!($field)), words);)*
                }
            }
        )*

        pub fn records_wgsl() -> String {
            let mut text = String::new();
            $(
                text += concat!("struct ", stringify!($name), " {\n");
                $(text += &format!("    {}: {},\n", stringify!($field), <$ty as $crate::wgsl::Wgsl>::name());)*
                text += "}\n";
            )*
            text
        }

        /// Each record's name, size and field offsets in Rust.
        #[cfg(test)]
        pub fn record_layouts() -> Vec<(&'static str, usize, Vec<usize>)> {
            vec![$((stringify!($name), size_of::<$name>(), vec![$(std::mem::offset_of!($name, $field)),*])),*]
        }
    };
}

pub(crate) use {constants, records};
