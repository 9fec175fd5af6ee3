//! The choice of symplectic scheme.

use particle_core::{Error, Real, ViewMut, parallel};

use crate::{FourthOrder, Leapfrog, VectorField};

/// Particles that stay in the second-level cache together.
pub(super) const BATCH: usize = 2048;

/// A symplectic scheme, chosen at run time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Scheme {
    /// [`Leapfrog`]: second order, with one evaluation of the force per step.
    #[default]
    Leapfrog,
    /// [`FourthOrder`], with four.
    FourthOrder,
}

impl Scheme {
    /// Takes `count` steps of test particles through a field that does not change.
    ///
    /// The bits are those of `count` single steps. But each batch of particles takes all its steps
    /// while it is in the cache, so the speed is not limited by the memory.
    pub fn advance<R: Real>(
        self,
        particles: ViewMut<'_, R>,
        acceleration: &impl VectorField<R>,
        step: f64,
        count: u64,
    ) -> Result<(), Error> {
        let leapfrog = Leapfrog::new(step)?;
        let fourth_order = FourthOrder::new(step)?;
        acceleration.check(particles.start() + particles.len())?;
        let advance = |mut batch: ViewMut<'_, R>| {
            (0..count).try_for_each(|_| match self {
                Self::Leapfrog => leapfrog.step(batch.reborrow(), acceleration),
                Self::FourthOrder => fourth_order.step(batch.reborrow(), acceleration),
            })
        };
        // A single step gains nothing from the cache, and streams best in long runs.
        let batch = if count > 1 { BATCH } else { usize::MAX };
        parallel::map_reduce(particles, batch, advance, Result::and)
    }

    /// The fractions of a step for which to drift, and those of the kicks between the drifts.
    pub fn stages(self) -> (&'static [f64], &'static [f64]) {
        match self {
            Self::Leapfrog => (&[0.5, 0.5], &[1.0]),
            Self::FourthOrder => (&crate::fourth_order::DRIFTS, &crate::fourth_order::KICKS),
        }
    }
}
