//! One device: its kernels, its buffers and its queue of commands.

mod adapters;
mod arithmetic;
mod buffer;
mod declare;
#[cfg(feature = "fields")]
mod kept;
mod layout;
mod program;
mod queue;
mod shader;
#[cfg(test)]
mod translation;
mod work;

use std::collections::HashMap;
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

pub(crate) use buffer::{Buffer, LazyTable};
pub(crate) use declare::{Constant, Declare, constant_name, wgsl_enum, wgsl_struct};
#[cfg(feature = "fields")]
pub(crate) use kept::{KeptUniform, KeptUniforms};
pub(crate) use layout::{Array, Atomic, Precision, Rest, Wgsl, next_offset, triple};
use particle_core::Real;
pub(crate) use program::{Call, Program};
pub use queue::Traffic;
pub(crate) use shader::{ELEMENTARY, LAW, RANDOM, Shader, shader};
pub(crate) use work::Work;

use crate::Error;

/// The invocations of a workgroup.
pub(crate) const GROUP: usize = 128;
/// The particles or cells that a workgroup takes: several for each invocation, so that the sums
/// across the workgroup cost little beside them.
pub(crate) const TILE: usize = 8 * GROUP;

/// A device to run kernels on. A clone is another handle to the same one.
///
/// Steps are only queued. They go to the device together when something is read, when the queue is
/// long, or on [`finish`](Self::finish).
#[derive(Clone)]
pub struct Gpu(Arc<Shared>);

struct Shared {
    device: wgpu::Device,
    queue: wgpu::Queue,
    info: wgpu::AdapterInfo,
    /// Why the device can no longer be trusted.
    failure: Arc<OnceLock<Error>>,
    pipelines: Mutex<HashMap<program::Name, Arc<program::Pipeline>>>,
    pending: Mutex<queue::Pending>,
    in_use: Arc<AtomicU64>,
    memory_limit: AtomicU64,
    work_limit: AtomicU64,
    /// For each precision, once it has been measured.
    rounding_errors: [OnceLock<f64>; 2],
}

impl Gpu {
    /// A device that you have already. For `f64` it needs `Features::SHADER_F64`.
    ///
    /// This sets the device's callback for being lost. It leaves its error handler alone.
    pub fn from_device(device: wgpu::Device, queue: wgpu::Queue) -> Result<Self, Error> {
        let failure = Arc::new(OnceLock::new());
        let lost = Arc::clone(&failure);
        device.set_device_lost_callback(move |reason, message| {
            let reason = if message.is_empty() { format!("{reason:?}") } else { message };
            lost.get_or_init(|| Error::DeviceLost { reason: reason.to_lowercase() });
        });
        let gpu = Self(Arc::new(Shared {
            info: device.adapter_info(),
            device,
            queue,
            failure,
            pipelines: Mutex::default(),
            pending: Mutex::default(),
            in_use: Arc::default(),
            memory_limit: AtomicU64::new(u64::MAX),
            work_limit: AtomicU64::new(work::DEFAULT_LIMIT),
            rounding_errors: Default::default(),
        }));
        gpu.finish().map(|()| gpu)
    }

    /// Refuses any buffer that would take this crate's use of the device past `bytes`.
    #[must_use]
    pub fn with_memory_limit(self, bytes: u64) -> Self {
        self.0.memory_limit.store(bytes, Ordering::Relaxed);
        self
    }

    /// Lets no submission hold more than so much work, where one pair of the direct sum of gravity
    /// is 1. The default is 2³⁰. The results do not depend on it.
    ///
    /// A kernel is split between its workgroups. One whose single workgroup passes the limit is
    /// refused.
    #[must_use]
    pub fn with_work_limit(self, work: u64) -> Self {
        self.0.work_limit.store(work.max(1), Ordering::Relaxed);
        self
    }

    /// The most work that a submission may hold.
    pub fn work_limit(&self) -> u64 {
        self.0.work_limit.load(Ordering::Relaxed)
    }

    /// The adapter's name.
    pub fn name(&self) -> &str {
        &self.0.info.name
    }

    /// Whether the adapter is a program on the CPU, which is far slower than the CPU back end.
    pub fn is_software(&self) -> bool {
        self.0.info.device_type == wgpu::DeviceType::Cpu
    }

    /// Fails unless the device can compute in the precision `R`.
    pub fn require<R: Real>(&self) -> Result<(), Error> {
        self.rounding_error::<R>().map(drop)
    }

    fn require_feature<R: Real>(&self) -> Result<(), Error> {
        match size_of::<R>() == 4 || !doubles_of(self.0.device.features()).is_empty() {
            true => Ok(()),
            false => Err(Error::NoDouble { adapter: self.name().into() }),
        }
    }

    /// The wgpu device.
    pub fn device(&self) -> &wgpu::Device {
        &self.0.device
    }

    /// The bytes in this crate's buffers.
    pub fn memory_in_use(&self) -> u64 {
        self.0.in_use.load(Ordering::Relaxed)
    }

    /// The most bytes that a kernel can see of one buffer.
    pub(crate) fn largest_binding(&self) -> usize {
        let limits = self.0.device.limits();
        // Kernels number a buffer's words in 32 bits.
        limits.max_storage_buffer_binding_size.min(limits.max_buffer_size).min(1 << 31) as usize
    }

    pub(crate) fn require_same(&self, other: &Self) -> Result<(), Error> {
        if Arc::ptr_eq(&self.0, &other.0) { Ok(()) } else { Err(Error::DifferentDevices) }
    }

    /// Does `work`, and returns the errors that wgpu would otherwise panic on. `bytes` is what it
    /// allocates.
    fn guarded<T>(&self, bytes: u64, work: impl FnOnce() -> T) -> Result<T, Error> {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        self.require_alive()?;
        let scopes = [OutOfMemory, Validation, Internal].map(|f| self.0.device.push_error_scope(f));
        let value = work();
        let errors = scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop()));
        let Some(error) = errors.last() else { return self.require_alive().map(|()| value) };
        // A lost device makes every later call invalid, and says so only once it is polled.
        let _ = self.0.device.poll(wgpu::PollType::wait_indefinitely());
        self.require_alive()?;
        Err(match error {
            wgpu::Error::OutOfMemory { .. } => self.out_of_memory(bytes),
            other => Error::Refused { message: other.to_string() },
        })
    }

    fn require_alive(&self) -> Result<(), Error> {
        self.0.failure.get().map_or(Ok(()), |failure| Err(failure.clone()))
    }

    fn out_of_memory(&self, bytes: u64) -> Error {
        Error::OutOfMemory { bytes, in_use: self.memory_in_use() }
    }
}

/// The adapter's name and its graphics interface.
impl fmt::Display for Gpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} through {}", self.name(), self.0.info.backend)
    }
}

impl fmt::Debug for Gpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Gpu({self})")
    }
}

fn doubles_of(features: wgpu::Features) -> wgpu::Features {
    features & wgpu::Features::SHADER_F64
}

/// What these locks guard is whole between any two statements, so a panic elsewhere spoils nothing.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
