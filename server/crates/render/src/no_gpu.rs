//! Stands in for the wgpu back end in a build without the `gpu` feature.

use std::sync::Arc;

use crate::setup::FrameSetup;
use crate::{Adapter, Frame, Scene};

const ABSENT: &str = "raincast-render was built without its `gpu` feature";

pub mod adapters {
    pub fn list() -> Result<Vec<crate::Adapter>, String> {
        Err(super::ABSENT.into())
    }
}

/// This type has no values, so nothing but [`Device::open`] can ever be called.
pub enum Device {}

impl Device {
    pub fn open(_: &Adapter) -> Result<Self, String> {
        Err(ABSENT.into())
    }

    pub fn destroy(&self) {
        match *self {}
    }

    pub fn render(&self, _: &Arc<Scene>, _: &mut FrameSetup, _: &mut Frame, _: bool) -> Result<(), String> {
        match *self {}
    }
}
