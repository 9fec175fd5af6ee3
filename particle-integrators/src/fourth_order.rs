//! A fourth-order symplectic scheme.

use particle_core::{Error, Real, ViewMut, parallel};

use crate::VectorField;
use crate::stage::Times;

/// The particles that take all their stages together, while they are in the cache.
const CHUNK: usize = 1 << 11;

const XI: f64 = 0.178_617_895_844_809_1;
const LAMBDA: f64 = -0.212_341_831_062_605_4;
const CHI: f64 = -0.066_264_582_669_818_5;

/// The fractions of a step for which to drift. A kick lies between each two.
pub(crate) const DRIFTS: [f64; 5] = [XI, CHI, 1.0 - 2.0 * (CHI + XI), CHI, XI];
pub(crate) const KICKS: [f64; 4] = [0.5 - LAMBDA, LAMBDA, LAMBDA, 0.5 - LAMBDA];

/// The fourth-order symplectic scheme PEFRL of Omelyan, Mryglod and Folk (2002) for x'' = a(x).
///
/// A step is five drifts with four kicks between them, and is reversible. The acceleration is
/// needed at four places, so it must be a function of position and not an array of values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FourthOrder<R> {
    pub(crate) drifts: [R; 5],
    pub(crate) kicks: [R; 4],
}

impl<R: Real> FourthOrder<R> {
    /// The scheme with this time step. A negative one runs backwards.
    pub fn new(step: f64) -> Result<Self, Error> {
        Error::require_finite("the time step", R::of(step).to_f64())?;
        let part = |fraction: f64| R::of(fraction * step);
        Ok(Self { drifts: DRIFTS.map(part), kicks: KICKS.map(part) })
    }

    /// One step. Position and velocity are at the same time before and after.
    pub fn step(
        &self,
        particles: ViewMut<'_, R>,
        acceleration: &impl VectorField<R>,
    ) -> Result<(), Error> {
        acceleration.check(particles.start() + particles.len())?;
        parallel::for_each(particles, CHUNK, |mut chunk| {
            for (stage, (drift, kick)) in self.drifts.into_iter().zip(self.kicks).enumerate() {
                let last_drift = (stage == 3).then_some(self.drifts[4]);
                acceleration.take_stage(chunk.reborrow(), Times { drift, kick, last_drift });
            }
        });
        Ok(())
    }
}
