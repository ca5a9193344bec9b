//! Finds the machine's adapters.

use std::time::Duration;

use wgpu::{AdapterInfo, DeviceType};

use super::driver_thread::DriverThread;
use crate::{Adapter, AdapterKind};

/// The time allowed for loading the drivers, which may have to wake a sleeping GPU.
const SEARCH_LIMIT: Duration = Duration::from_secs(20);

/// With one of these set, Mesa lists the GPU that the user prefers first.
const MESA_CHOICES: [&str; 2] = ["MESA_VK_DEVICE_SELECT", "DRI_PRIME"];

/// Lists the adapters in order of preference.
pub fn list() -> Result<Vec<Adapter>, String> {
    DriverThread::new()?
        .run(SEARCH_LIMIT, |_| Ok(enumerate().into_iter().map(|(_, adapter)| adapter).collect()))
}

/// Finds an adapter again, through a new instance. No other adapter will do in its place.
pub fn find(wanted: &Adapter) -> Result<wgpu::Adapter, String> {
    let same = enumerate().into_iter().filter(|(_, found)| found.is_like(wanted));
    // Two cards of one model may differ only in their place in the list.
    let nearest = same.min_by_key(|(_, found)| found.index.abs_diff(wanted.index));
    nearest.map(|(adapter, _)| adapter).ok_or_else(|| "the adapter is no longer there".into())
}

fn enumerate() -> Vec<(wgpu::Adapter, Adapter)> {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    // This turns off wgpu's validation of indirect dispatches. There is only one, and `count_pieces` bounds it.
    descriptor.flags = wgpu::InstanceFlags::empty();
    let instance = wgpu::Instance::new(descriptor.with_env());
    let mut adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    if MESA_CHOICES.iter().all(|name| std::env::var_os(name).is_none()) {
        adapters.sort_by_key(|adapter| kind(&adapter.get_info()));
    }
    let described = adapters.into_iter().enumerate().map(|(index, adapter)| {
        let description = describe(index, &adapter);
        (adapter, description)
    });
    described.collect()
}

fn kind(info: &AdapterInfo) -> AdapterKind {
    match info.device_type {
        DeviceType::DiscreteGpu => AdapterKind::Discrete,
        DeviceType::IntegratedGpu => AdapterKind::Integrated,
        DeviceType::VirtualGpu | DeviceType::Other => AdapterKind::Other,
        DeviceType::Cpu => AdapterKind::Software,
    }
}

fn describe(index: usize, adapter: &wgpu::Adapter) -> Adapter {
    let info = adapter.get_info();
    let limits = adapter.limits();
    macro_rules! named {
        ($($name:ident),*) => { vec![$((stringify!($name), u64::from(limits.$name))),*] };
    }
    Adapter {
        index,
        kind: kind(&info),
        api: info.backend.to_str(),
        driver: format!("{} {}", info.driver, info.driver_info).trim().to_owned(),
        vendor_id: info.vendor,
        device_id: info.device,
        pci_address: info.device_pci_bus_id,
        name: info.name,
        limits: named!(
            max_texture_dimension_2d,
            max_buffer_size,
            max_storage_buffer_binding_size,
            max_storage_textures_per_shader_stage,
            max_sampled_textures_per_shader_stage,
            max_compute_invocations_per_workgroup,
            max_compute_workgroup_storage_size,
            max_compute_workgroups_per_dimension
        ),
    }
}
