//! The GPU back end: the same physics as the CPU's, agreement with it, and its limits.

// One set of tests is compiled for each back end.
#![allow(clippy::duplicate_mod)]

mod agreement;
#[cfg(feature = "fields")]
mod boxes;
mod disc;
mod dust;
#[cfg(feature = "fields")]
mod dusty_gas;
#[cfg(feature = "fields")]
mod gas;
mod limits;
#[cfg(feature = "fields")]
mod plasma;
mod samples;
mod sinks;
mod system;

use std::sync::OnceLock;

use particle_gpu::{Gpu, wgpu};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

#[path = "."]
mod on_cpu {
    fn backend() -> Option<particle_core::backend::Cpu> {
        Some(particle_core::backend::Cpu)
    }
    mod physics;
}

#[path = "."]
mod on_gpu {
    use crate::gpu as backend;
    mod physics;
}

/// The device that most tests share, so that each kernel is compiled once.
fn gpu() -> Option<Gpu> {
    static SHARED: OnceLock<Result<Gpu, particle_gpu::Error>> = OnceLock::new();
    measure::needs_gpu(SHARED.get_or_init(Gpu::new).clone())
}

/// A device of its own, made as a user would: with these features, and bindings of this size.
fn device_with(features: wgpu::Features, largest_binding: u64) -> Option<Gpu> {
    let name = gpu()?.name().to_owned();
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
    let adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    let adapter = adapters.into_iter().find(|adapter| adapter.get_info().name == name).unwrap();
    let settings = wgpu::DeviceDescriptor {
        required_features: features & adapter.features(),
        required_limits: wgpu::Limits {
            max_storage_buffer_binding_size: largest_binding,
            max_storage_buffers_per_shader_stage: 10,
            ..Default::default()
        },
        ..Default::default()
    };
    let (device, queue) = pollster::block_on(adapter.request_device(&settings)).unwrap();
    Some(Gpu::from_device(device, queue).unwrap())
}

/// A second device, whose pages hold only 2048 particles in `f64`.
fn narrow_gpu() -> Option<Gpu> {
    static SHARED: OnceLock<Option<Gpu>> = OnceLock::new();
    SHARED.get_or_init(|| device_with(wgpu::Features::SHADER_F64, 1 << 17)).clone()
}
