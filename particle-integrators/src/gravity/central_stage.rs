//! A stage of a symplectic scheme about a [`PointMass`], with the bits of the general one.
//!
//! One loop finds r², takes the square root, divides and kicks, each for different particles. So
//! nothing waits for a square root or a division, and the divider always has work.

use particle_core::lanes::{Kernel, prefetch};
use particle_core::{Lanes, Real, ViewMut};

use super::PointMass;
use super::scheme::BATCH;
use crate::stage::Times;

/// The vectors between one of those four parts and the next.
const LAG: usize = 4;
/// How many particles ahead the memory is asked for, unless they are few enough to be in the cache.
const AHEAD: usize = 128;

/// The mass must have no spline.
pub(crate) struct CentralStage<'a, R> {
    pub(crate) particles: ViewMut<'a, R>,
    pub(crate) centre: PointMass,
    pub(crate) times: Times<R>,
}

impl<R: Real> Kernel<R> for CentralStage<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(mut self) {
        let mut particles = self.particles.reborrow();
        let Self { centre, times, .. } = self;
        let vectors = particles.len() / L::WIDTH;
        let is_streaming = particles.len() > BATCH;
        let mut squares = [L::of(1.0); LAG];
        let mut roots = [L::of(1.0); LAG];
        let mut inverses = [L::of(1.0); LAG];
        for vector in 0..vectors + 3 * LAG {
            let slot = vector % LAG;
            let inverse = inverses[slot];
            inverses[slot] = L::of(1.0) / roots[slot];
            roots[slot] = squares[slot].sqrt();
            if vector < vectors {
                if is_streaming {
                    let arrays = [particles.positions(), particles.velocities()];
                    for values in arrays.as_flattened() {
                        prefetch(values, vector * L::WIDTH + AHEAD);
                    }
                }
                let position = times.open::<L>(&mut particles, vector * L::WIDTH);
                squares[slot] = centre.softened_square(position);
            }
            if let Some(earlier) = vector.checked_sub(3 * LAG) {
                let index = earlier * L::WIDTH;
                let acceleration = centre.acceleration_from(particles.position(index), inverse);
                times.close(&mut particles, index, acceleration);
            }
        }
        times.take_singly(&mut particles, vectors * L::WIDTH, &centre);
    }
}
