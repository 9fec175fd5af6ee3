//! Finds the adapters, and opens a device on one.

use std::fmt;

use super::{Gpu, doubles_of};
use crate::Error;

impl Gpu {
    /// The fastest adapter, with the limits that it offers and with `f64` if it has that.
    ///
    /// The environment variable `WGPU_BACKEND` (`vulkan`, `metal`, `dx12`) narrows the choice, and
    /// `WGPU_ADAPTER_NAME` picks the adapter whose name contains it.
    pub fn new() -> Result<Self, Error> {
        Self::from_instance(&instance())
    }

    /// As [`new`](Self::new), among the adapters of your own instance.
    pub fn from_instance(instance: &wgpu::Instance) -> Result<Self, Error> {
        open(&adapters(instance)?[0])
    }

    /// A device on each adapter that [`new`](Self::new) chooses from, or why it gave none. The one
    /// that it would choose is first.
    pub fn each_adapter() -> Result<impl Iterator<Item = Result<Self, Error>>, Error> {
        Ok(adapters(&instance())?.into_iter().map(|adapter| open(&adapter)))
    }
}

fn instance() -> wgpu::Instance {
    let mut settings = wgpu::InstanceDescriptor::new_without_display_handle();
    // A build with debug assertions would otherwise ask for the validation layers.
    settings.flags = wgpu::InstanceFlags::empty();
    wgpu::Instance::new(settings.with_env())
}

/// At least one, with the fastest first.
fn adapters(instance: &wgpu::Instance) -> Result<Vec<wgpu::Adapter>, Error> {
    let wanted = std::env::var("WGPU_ADAPTER_NAME").unwrap_or_default().to_lowercase();
    let mut adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    let names: Vec<String> = adapters.iter().map(|adapter| adapter.get_info().name).collect();
    let slowness = |adapter: &wgpu::Adapter| match adapter.get_info().device_type {
        wgpu::DeviceType::DiscreteGpu => 0,
        wgpu::DeviceType::Cpu => 2,
        _ => 1,
    };
    adapters.retain(|adapter| adapter.get_info().name.to_lowercase().contains(&wanted));
    adapters.sort_by_key(|adapter| (slowness(adapter), doubles_of(adapter.features()).is_empty()));
    if names.is_empty() {
        Err(missing("no driver offers one"))
    } else if adapters.is_empty() {
        Err(missing(format_args!("WGPU_ADAPTER_NAME matches none of {names:?}")))
    } else {
        Ok(adapters)
    }
}

fn open(adapter: &wgpu::Adapter) -> Result<Gpu, Error> {
    let settings = wgpu::DeviceDescriptor {
        required_features: doubles_of(adapter.features()),
        required_limits: adapter.limits(),
        ..Default::default()
    };
    let (device, queue) = pollster::block_on(adapter.request_device(&settings))
        .map_err(|error| missing(format_args!("{}: {error}", adapter.get_info().name)))?;
    Gpu::from_device(device, queue)
}

fn missing(reason: impl fmt::Display) -> Error {
    Error::NoAdapter { reason: reason.to_string() }
}
