//! Where the kernels run.

use std::fmt;

use particle_core::Real;
use particle_core::system::{Fault, System};
#[cfg(feature = "gpu")]
use particle_gpu::Gpu;

use crate::Error;

/// Without the `gpu` feature there is no such thing.
#[cfg(not(feature = "gpu"))]
#[derive(Clone, Debug)]
enum Gpu {}

/// Where the kernels run. The default is the CPU.
#[derive(Clone, Debug, Default)]
pub struct Backend(Option<Gpu>);

impl Backend {
    /// Whether it is a GPU.
    pub fn is_gpu(&self) -> bool {
        self.0.is_some()
    }

    /// The bytes that have crossed to and from a GPU so far, but for averages, which are output.
    pub(crate) fn bytes_crossed(&self) -> u64 {
        #[cfg(feature = "gpu")]
        if let Some(gpu) = self.device() {
            let traffic = gpu.traffic();
            return traffic.uploaded + traffic.downloaded - traffic.averages;
        }
        0
    }

    /// Copies the particles to a GPU now, so that a lack of memory there is refused before any step.
    #[cfg_attr(not(feature = "gpu"), expect(unused_variables, reason = "there is only the CPU"))]
    pub(crate) fn upload<R: Real>(&self, system: &mut System<R>) -> Result<(), Fault> {
        #[cfg(feature = "gpu")]
        if let Some(gpu) = self.device() {
            gpu.require::<R>()?;
            gpu.upload_system(system)?;
        }
        Ok(())
    }
}

#[cfg(feature = "gpu")]
impl Backend {
    /// The fastest GPU adapter. Without the `gpu` feature this is an error.
    pub fn gpu() -> Result<Self, Error> {
        Gpu::new().map(Self::from).map_err(Error::failure)
    }

    /// The device, unless this is the CPU.
    pub fn device(&self) -> Option<&Gpu> {
        self.0.as_ref()
    }

    /// What the user should know about it.
    pub fn warning(&self) -> Option<String> {
        self.device().filter(|gpu| gpu.is_software()).map(|gpu| {
            let cure = "its results hold, but --backend cpu is much faster";
            format!("the adapter {} is software that runs on the CPU: {cure}", gpu.name())
        })
    }
}

#[cfg(not(feature = "gpu"))]
impl Backend {
    /// The fastest GPU adapter. Without the `gpu` feature this is an error.
    pub fn gpu() -> Result<Self, Error> {
        Err(Error::input(
            "this build has no GPU back end; build with --features gpu, or use --backend cpu",
        ))
    }

    /// What the user should know about it.
    pub fn warning(&self) -> Option<String> {
        None
    }
}

#[cfg(feature = "gpu")]
impl From<Gpu> for Backend {
    fn from(gpu: Gpu) -> Self {
        Self(Some(gpu))
    }
}

/// `cpu`, or `gpu: ` and the adapter.
impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        #[cfg(feature = "gpu")]
        if let Some(gpu) = &self.0 {
            return write!(f, "gpu: {gpu}");
        }
        f.write_str("cpu")
    }
}
