//! Macros that declare constants and records once, for both Rust and WGSL.

/// Defines constants, and `constants_wgsl`, which declares them in WGSL.
macro_rules! constants {
    ($($(#[$doc:meta])* $name:ident: $ty:ty = $value:expr;)*) => {
        $($(#[$doc])* pub const $name: $ty = $value;)*

        #[cfg(feature = "gpu")]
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

            #[cfg(feature = "gpu")]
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

        #[cfg(feature = "gpu")]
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
        #[cfg(all(test, feature = "gpu"))]
        pub fn record_layouts() -> Vec<(&'static str, usize, Vec<usize>)> {
            vec![$((stringify!($name), size_of::<$name>(), vec![$(std::mem::offset_of!($name, $field)),*])),*]
        }
    };
}

pub(crate) use {constants, records};
