//! Stands in for the wgpu back end in a build without the `gpu` feature.

use std::sync::Arc;

use crate::setup::FrameSetup;
use crate::{Frame, RenderError, Scene};

/// This type has no values, so nothing but [`Gpu::new`] can ever be called.
pub enum Gpu {}

impl Gpu {
    pub fn new(_allow_software: bool) -> Result<Self, RenderError> {
        Err(RenderError::NoAdapter("raincast-render was built without its `gpu` feature".into()))
    }

    pub fn adapter(&self) -> &str {
        match *self {}
    }

    pub fn destroy(&self) {
        match *self {}
    }

    pub fn render(
        &mut self,
        _: &Arc<Scene>,
        _: &FrameSetup,
        _: &mut Frame,
        _: bool,
    ) -> Result<(), RenderError> {
        match *self {}
    }
}
