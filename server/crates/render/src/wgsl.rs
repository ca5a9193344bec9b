//! Declares constants and records once, for Rust and for WGSL.

use glam::{Vec2, Vec3, Vec4};

/// A Rust type with a WGSL counterpart.
pub trait Wgsl {
    fn name() -> String;
}

macro_rules! builtin {
    ($($rust:ty => $wgsl:literal),*) => {$(
        impl Wgsl for $rust {
            fn name() -> String {
                $wgsl.into()
            }
        }
    )*};
}

builtin!(f32 => "f32", u32 => "u32", i32 => "i32", Vec2 => "vec2f", Vec3 => "vec3f", Vec4 => "vec4f");

impl<T: Wgsl, const N: usize> Wgsl for [T; N] {
    fn name() -> String {
        format!("array<{}, {N}>", T::name())
    }
}

/// Defines constants, and `constants_wgsl`, which declares them in WGSL.
macro_rules! constants {
    ($($(#[$doc:meta])* $name:ident: $ty:ty = $value:expr;)*) => {
        $($(#[$doc])* pub const $name: $ty = $value;)*

        pub fn constants_wgsl() -> String {
            [$($crate::wgsl::constant(stringify!($name), $name)),*]
                .concat()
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

/// A WGSL constant's declaration.
pub fn constant<T: Wgsl + std::fmt::Debug>(name: &str, value: T) -> String {
    let text = format!("{value:?}");
    let numbers = text.split_once(['(', '[']).map_or(&*text, |(_, rest)| rest.trim_end_matches([')', ']']));
    format!("const {name} = {}({numbers});\n", T::name())
}
