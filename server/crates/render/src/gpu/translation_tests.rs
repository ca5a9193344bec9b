//! Translates every pipeline for every graphics API, as wgpu would on the system that has it.

use std::path::Path;
use std::process::Command;

use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{ImageClass, Module, ShaderStage, StorageAccess, TypeInner};

use super::features::*;
use super::passes::Pass;
use super::profile::Profile;
use super::schedule;
use crate::setup::FrameSetup;
use crate::{Format, Frame};

/// The module of a pipeline, with its overrides applied. It may use no optional capability.
fn resolved(pass: Pass, profile: Profile, features: u32) -> (Module, ModuleInfo) {
    let module = pass.module(profile);
    let mut validator = Validator::new(ValidationFlags::all(), Capabilities::empty());
    let info = validator.validate(&module).unwrap_or_else(|error| panic!("{pass:?}: {error:?}"));
    let overrides = pass.overrides(&module, features).into_iter().map(|(name, value)| (name.into(), value));
    let (module, info) =
        naga::back::pipeline_constants::process_overrides(&module, &info, None, &overrides.collect())
            .unwrap();
    (module.into_owned(), info.into_owned())
}

#[test]
#[ignore = "needs spirv-val"]
fn every_pipeline_is_valid_spir_v() {
    let everything = (1 << SUN_COUNT_BIT) - 1 + (crate::layout::MAX_SUNS << SUN_COUNT_BIT);
    for (profile, features) in [(Profile::Portable, ANY_FEATURES), (Profile::SoftwareVulkan, everything)] {
        for pass in Pass::ALL {
            let (module, info) = resolved(pass, profile, features);
            let options = spv::Options { fake_missing_bindings: true, ..Default::default() };
            let words = spv::write_vec(&module, &info, &options, None).unwrap();
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, bytemuck::cast_slice(&words)).unwrap();
            let output =
                Command::new("spirv-val").args(["--target-env", "vulkan1.0"]).arg(file.path()).output();
            let output = output.expect("spirv-val is installed");
            assert!(output.status.success(), "{pass:?}: {}", String::from_utf8_lossy(&output.stderr));
        }
    }
}

#[test]
fn every_pipeline_translates_to_msl_without_a_read_write_texture() {
    for pass in Pass::ALL {
        let (module, info) = resolved(pass, Profile::Portable, ANY_FEATURES);
        let options = msl::Options { lang_version: (2, 0), ..Default::default() };
        let (source, translation) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
        let name = translation.entry_point_names[0].as_ref().unwrap();
        assert!(source.contains(&format!("kernel void {name}(")), "{pass:?}");
        assert!(!source.contains("access::read_write"), "{pass:?}");
    }
}

/// Shader model 5.1 is what wgpu asks of FXC, the only compiler that every Windows has. If
/// `RAINCAST_HLSL` names a folder, the sources are left there, so that they can be given to that compiler.
#[test]
fn every_pipeline_translates_to_hlsl() {
    for (index, pass) in Pass::ALL.into_iter().enumerate() {
        let (module, info) = resolved(pass, Profile::Portable, ANY_FEATURES);
        let options = hlsl::Options { shader_model: hlsl::ShaderModel::V5_1, ..Default::default() };
        let pipeline = hlsl::PipelineOptions::default();
        let mut source = String::new();
        let reflection =
            hlsl::Writer::new(&mut source, &options, &pipeline).write(&module, &info, None).unwrap();
        let name = reflection.entry_point_names[0].as_ref().unwrap();
        assert!(source.contains(&format!("void {name}(")) && source.contains("[numthreads("), "{pass:?}");
        if let Some(folder) = std::env::var_os("RAINCAST_HLSL") {
            std::fs::write(Path::new(&folder).join(format!("{index}.{name}.hlsl")), source).unwrap();
        }
    }
}

/// Direct3D 12 guarantees loads from storage textures for only three formats, and Metal does not order a thread's
/// read of a texture after its own write.
#[test]
fn portable_pipelines_only_write_storage_textures_and_never_read_a_table_that_they_write() {
    for pass in Pass::ALL {
        let module = pass.module(Profile::Portable);
        let mut tables = Vec::new();
        for (_, global) in module.global_variables.iter() {
            if let TypeInner::Image { class, .. } = module.types[global.ty].inner {
                let is_loaded = matches!(class, ImageClass::Storage { access, .. } if access.contains(StorageAccess::LOAD));
                let table = global.name.as_deref().unwrap().trim_end_matches("_out");
                assert!(!is_loaded && !tables.contains(&table), "{pass:?}: {table}");
                tables.push(table);
            }
        }
        assert!(pass == Pass::CountPieces || !tables.is_empty());
    }
}

#[test]
fn every_pass_over_the_picture_fills_a_wide_gpu() {
    let mut frame = Frame::new(Format::Yuv420);
    frame.resize(1280, 720);
    let mut setup = FrameSetup::default();
    setup.batches.resize(300, Default::default());
    let steps =
        schedule::passes(&setup, &frame, HAS_SHINE | HAS_RAIN | HAS_OVERLAYS, Profile::Portable.groups());
    assert_eq!(steps.len(), 11);
    // The streaks' dispatch is sized on the device, by the one thread that counts them.
    for (pass, x, y) in
        steps.into_iter().filter(|step| !matches!(step.0, Pass::CountPieces | Pass::LightStreaks))
    {
        let module = pass.module(Profile::Portable);
        let entry = &module.entry_points[0];
        assert_eq!(
            (entry.stage, entry.workgroup_size.iter().product()),
            (ShaderStage::Compute, 64),
            "{pass:?}"
        );
        assert!(x * y >= 200, "{pass:?} has {x} by {y} workgroups");
    }
}
