//! The ways in which rendering can fail.

/// Why a renderer could not be made, or a frame could not be rendered.
#[derive(Debug, thiserror::Error)]
pub enum RenderError {
    /// The GPU back end was asked for, and there is none to be had. The string says why.
    #[cfg_attr(
        feature = "gpu",
        error(
            "no GPU adapter was found ({0}); install a Vulkan driver such as mesa-vulkan-drivers, or use --backend cpu"
        )
    )]
    #[cfg_attr(not(feature = "gpu"), error("{0}; rebuild with that feature, or use --backend cpu"))]
    NoAdapter(String),
    /// The GPU device stopped working or did not answer in time. The next frame opens the same adapter again.
    #[error("the GPU device was lost: {0}")]
    DeviceLost(String),
    /// A value in the shot is out of range. The string names it.
    #[error("{0}")]
    BadShot(String),
}
