//! Tests of both back ends against geometry, physics and each other.
//!
//! Without the `gpu` feature the GPU's tests are not compiled, so none of them can pass without having run.

/// Makes a test for each back end out of each function, which takes the back end as its argument.
macro_rules! on_both {
    ($($name:ident),* $(,)?) => {$(
        mod $name {
            #[test]
            fn cpu() {
                super::$name(raincast_render::Backend::Cpu);
            }

            #[test]
            #[cfg(feature = "gpu")]
            #[ignore = "needs a Vulkan driver such as lavapipe"]
            fn gpu() {
                super::$name(raincast_render::Backend::Gpu);
            }
        }
    )*};
}

mod agreement;
mod apart;
#[cfg(all(feature = "gpu", target_os = "linux"))]
mod drivers;
mod exact;
mod freedoom;
mod grid;
mod lighting;
mod output;
mod props;
mod rain;
mod sectors;
mod support;
mod twins;
