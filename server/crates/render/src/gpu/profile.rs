//! The two forms in which the shaders are compiled.

use crate::wgsl::constant;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Profile {
    /// For hardware. It uses only what Vulkan, Metal and Direct3D 12 all guarantee, spreads each pass over many
    /// threads, and has one general pipeline for each pass, so that all of them can be compiled in advance.
    Portable,
    /// For a Vulkan driver that runs on the CPU, such as lavapipe. Such a driver has few threads and runs both
    /// sides of a branch, so each pipeline is specialised for a frame's features when it is first needed.
    SoftwareVulkan,
}

/// The shapes of the workgroups.
#[derive(Clone, Copy)]
pub struct Groups {
    /// The threads in a workgroup of most passes.
    pub threads: u32,
    /// The rows that one thread shades. It is a power of two.
    pub band: u32,
    /// The columns in a workgroup of traversal or reflections.
    pub columns: u32,
    /// The threads that share each of those columns.
    lanes: u32,
    /// The threads that share a batch of drops.
    batch: u32,
}

impl Profile {
    pub fn of(adapter: &wgpu::AdapterInfo) -> Self {
        match (adapter.backend, adapter.device_type) {
            (wgpu::Backend::Vulkan, wgpu::DeviceType::Cpu) => Self::SoftwareVulkan,
            _ => Self::Portable,
        }
    }

    pub fn groups(self) -> Groups {
        match self {
            // GPUs run up to 64 threads in step, so a smaller group would leave some of them idle.
            Self::Portable => Groups { threads: 64, band: 16, columns: 4, lanes: 16, batch: 64 },
            Self::SoftwareVulkan => Groups { threads: 32, band: 64, columns: 32, lanes: 1, batch: 8 },
        }
    }
}

impl Groups {
    pub fn constants_wgsl(self) -> String {
        [
            constant("GROUP", self.threads),
            constant("BAND", self.band as i32),
            constant("GROUP_COLUMNS", self.columns),
            constant("COLUMN_LANES", self.lanes),
            constant("BATCH_GROUP", self.batch),
        ]
        .concat()
    }
}
