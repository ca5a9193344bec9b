//! The compute pipelines of one device.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, OnceLock};

use raincast_util::lock;

use super::features::ANY_FEATURES;
use super::passes::Pass;
use super::profile::Profile;
use super::queue::COMPILING;
use super::tables::{Binding, Buffer, Table};

/// A pass, and the features that its pipeline is specialised for.
pub type Key = (Pass, u32);

/// Finds pipelines. Its lock is held only for the search, so compiling one delays only the frames that need it.
pub struct Pipelines {
    profile: Profile,
    known: Mutex<HashMap<Key, Arc<Pipeline>>>,
}

pub struct Pipeline {
    pub key: Key,
    profile: Profile,
    compiled: OnceLock<wgpu::ComputePipeline>,
    /// Whether a frame that used it has finished. Some drivers put off part of the compilation until then.
    pub has_run: AtomicBool,
}

impl Pipelines {
    pub fn new(profile: Profile) -> Self {
        Self { profile, known: Mutex::default() }
    }

    /// The pipeline that runs a pass of a frame with these features. It may not be compiled yet.
    pub fn find(&self, pass: Pass, features: u32) -> Arc<Pipeline> {
        let profile = self.profile;
        let key =
            (pass, if profile == Profile::Portable { ANY_FEATURES } else { features & pass.features() });
        let new = || Arc::new(Pipeline { key, profile, compiled: OnceLock::new(), has_run: false.into() });
        lock(&self.known).entry(key).or_insert_with(new).clone()
    }

    /// Compiles all the general pipelines side by side. Specialised ones are too many to compile in advance.
    pub fn compile_all(&self, device: &wgpu::Device) {
        if self.profile == Profile::Portable {
            std::thread::scope(|scope| {
                for pass in Pass::ALL {
                    scope.spawn(move || _ = self.find(pass, ANY_FEATURES).compiled(device));
                }
            });
        }
    }
}

impl Pipeline {
    pub fn is_compiled(&self) -> bool {
        self.compiled.get().is_some()
    }

    /// Compiles the pipeline, unless that has been done. A failure is recorded as the device's fault.
    pub fn compiled(&self, device: &wgpu::Device) -> &wgpu::ComputePipeline {
        self.compiled.get_or_init(|| {
            COMPILING.set(Some(self.key.0.name()));
            let pipeline = self.compile(device);
            COMPILING.set(None);
            pipeline
        })
    }

    fn compile(&self, device: &wgpu::Device) -> wgpu::ComputePipeline {
        let (pass, features) = self.key;
        let label = Some(pass.name());
        let module = pass.module(self.profile);
        let constants = &pass.overrides(&module, features);
        let source = wgpu::ShaderSource::Naga(Cow::Owned(module));
        device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: Some(&layout(device, &pass.bindings(self.profile))),
            module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source }),
            entry_point: label,
            // The shaders write workgroup memory before they read it, and clearing it would cost a barrier.
            compilation_options: wgpu::PipelineCompilationOptions {
                constants,
                zero_initialize_workgroup_memory: false,
            },
            cache: None,
        })
    }
}

/// A pass's layout. It is given explicitly, because an inferred layout would change with the overrides.
fn layout(device: &wgpu::Device, bindings: &[Binding]) -> wgpu::PipelineLayout {
    use wgpu::{BindingType, BufferBindingType, StorageTextureAccess};
    let view_dimension = wgpu::TextureViewDimension::D2;
    let buffer = |ty| BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None };
    let storage =
        |table: Table, access| BindingType::StorageTexture { access, format: table.format(), view_dimension };
    let entry = |&binding: &Binding| wgpu::BindGroupLayoutEntry {
        binding: binding.number(),
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: match binding {
            Binding::Use(Buffer::Globals) => buffer(BufferBindingType::Uniform),
            Binding::Use(_) => buffer(BufferBindingType::Storage { read_only: false }),
            Binding::Read(_) => BindingType::Texture {
                sample_type: wgpu::TextureSampleType::Uint,
                view_dimension,
                multisampled: false,
            },
            Binding::Fetch(table) => storage(table, StorageTextureAccess::ReadOnly),
            Binding::Write(table) => storage(table, StorageTextureAccess::WriteOnly),
        },
        count: None,
    };
    let entries = &bindings.iter().map(entry).collect::<Vec<_>>();
    let group = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries });
    device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        bind_group_layouts: &[Some(&group)],
        ..Default::default()
    })
}
