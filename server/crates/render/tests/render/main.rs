//! Both back ends against geometry, physics and each other.

/// Runs a function of a back end on each of them.
macro_rules! on_both {
    ($($name:ident),* $(,)?) => {$(
        mod $name {
            #[test]
            fn cpu() {
                super::$name(raincast_render::Backend::Cpu);
            }

            #[test]
            #[ignore = "needs a Vulkan driver such as lavapipe"]
            fn gpu() {
                super::$name(raincast_render::Backend::Gpu);
            }
        }
    )*};
}

mod agreement;
mod exact;
mod freedoom;
mod grid;
mod lighting;
mod output;
mod props;
mod rain;
mod sectors;
mod support;
