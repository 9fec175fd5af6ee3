//! What `particle-gpu` needs of this crate. It is no part of the stable interface.

use core::ops::ControlFlow;

use particle_core::Real;

pub use crate::collider::offload::{ColliderData, products_of};
pub use crate::engine::flat::{Tables, table_constants};
pub use crate::swarm::device::{FlightDevice, Stop, Trajectory};
use crate::{Error, Progress, Swarm, Transport};

/// The fine bins of energy, in which a [`FlightDevice`] counts time.
pub const FINE_BINS: usize = crate::engine::bins::FINE.count();

/// [`Swarm::solve_with`], with the flights left to `device`.
pub fn solve_swarm<R: Real>(
    swarm: &Swarm<'_>,
    device: &mut dyn FlightDevice,
    observer: &mut dyn FnMut(Progress) -> ControlFlow<()>,
) -> Result<Transport, Error> {
    swarm.solve_on::<R>(Some(device), observer)
}
