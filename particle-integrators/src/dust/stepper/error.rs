//! What can go wrong.

use alloc::string::String;
use alloc::sync::Arc;
use core::fmt::{self, Display};

/// Why a step was refused.
///
/// No grain has moved and the gas has had no drag from `finish`, unless a device or another rank
/// failed within the step. What the host's own solver has done to the gas stays done.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is out of range, an array is too short, or a grain is not finite.
    #[error(transparent)]
    Core(#[from] particle_core::Error),
    /// The device of some [`RemoteGrains`](crate::dust::RemoteGrains) failed, perhaps within the step.
    #[error("{0}")]
    Device(DeviceError),
    /// The settings do not fit together.
    #[error("{0}")]
    Setup(&'static str),
    /// A gas cell is empty, or holds something that is not a number.
    #[error(
        "gas cell {cell:?} has density {density:?}; drag needs a positive density and sound speed \
         and a finite velocity in every cell"
    )]
    EmptyCell {
        /// The cell's coordinates.
        cell: [usize; 3],
        /// Its density.
        density: f64,
    },
    /// A drag law gave a stopping time that is not positive.
    #[error(
        "grain {id} of `{species}` has stopping time {value:?}; the drag law must give a positive one"
    )]
    StoppingTime {
        /// The name of the species.
        species: String,
        /// The lowest id among the grains at fault.
        id: u64,
        /// The stopping time.
        value: f64,
    },
    /// An explicit step is longer than two stopping times.
    #[error(
        "the step {step:e} is unstable for the explicit integrator of `{species}`; take at most \
         {limit:e}, or use the exponential integrator"
    )]
    Unstable {
        /// The name of the species.
        species: String,
        /// The step that was asked for.
        step: f64,
        /// Twice the shortest stopping time.
        limit: f64,
    },
    /// A grain's state, mass or force is not a usable number.
    #[error(
        "grain {id} of `{species}` has a position, velocity or force that is not finite, or a bad mass"
    )]
    BadGrain {
        /// The name of the species.
        species: String,
        /// The lowest id among the grains at fault.
        id: u64,
    },
}

/// What went wrong on the device of some [`RemoteGrains`](crate::dust::RemoteGrains). Downcast it
/// to that device's own error.
#[derive(Clone, Debug)]
pub struct DeviceError(pub Arc<dyn core::error::Error + Send + Sync>);

impl PartialEq for DeviceError {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Display for DeviceError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(&self.0, out)
    }
}
