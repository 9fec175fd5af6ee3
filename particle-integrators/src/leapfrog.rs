//! The leapfrog, or Störmer-Verlet, scheme.

use particle_core::{Error, Lanes, Real, Update, ViewMut, parallel};

use crate::VectorField;
use crate::stage::Times;

/// The particles that a thread takes at a time.
const CHUNK: usize = 1 << 14;

/// The second-order symplectic scheme for x'' = a(x).
///
/// ```
/// use particle_core::{Vec3, ViewMut};
/// use particle_integrators::Leapfrog;
///
/// // One stone in your own arrays: no store, and no allocator.
/// let ([mut x, mut y, mut z], [mut u, mut v, mut w]) = ([[0.0]; 3], [[0.0]; 3]);
/// let stone = ViewMut::new([&mut x, &mut y, &mut z], [&mut u, &mut v, &mut w])?;
/// Leapfrog::new(2.0)?.step(stone, &Vec3::new(0.0, 0.0, -10.0))?;
/// assert_eq!((z, w), ([-20.0], [-20.0]));
/// # Ok::<(), particle_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Leapfrog<R> {
    pub(crate) step: R,
}

impl<R: Real> Leapfrog<R> {
    /// The scheme with this time step. A negative one runs backwards.
    pub fn new(step: f64) -> Result<Self, Error> {
        Error::require_finite("the time step", R::of(step).to_f64())?;
        Ok(Self { step: R::of(step) })
    }

    /// Drift, kick, drift: x += v h/2; v += a(x) h; x += v h/2.
    ///
    /// Position and velocity are at the same time before and after. Per-particle arrays must hold
    /// the acceleration at the middle of the step; to compute them there, call
    /// [`drift`](Self::drift) and [`kick`](Self::kick) yourself.
    pub fn step(
        &self,
        particles: ViewMut<'_, R>,
        acceleration: &impl VectorField<R>,
    ) -> Result<(), Error> {
        acceleration.check(particles.start() + particles.len())?;
        let drift = self.half().step;
        let times = Times { drift, kick: self.step, last_drift: Some(drift) };
        parallel::for_each(particles, CHUNK, |chunk| acceleration.take_stage(chunk, times));
        Ok(())
    }

    /// v += a(x) h.
    pub fn kick(
        &self,
        particles: ViewMut<'_, R>,
        acceleration: &impl VectorField<R>,
    ) -> Result<(), Error> {
        acceleration.check(particles.start() + particles.len())?;
        particles.update(&Kick(self.step, acceleration));
        Ok(())
    }

    /// x += v h.
    pub fn drift(&self, particles: ViewMut<'_, R>) {
        particles.update(&Drift(self.step));
    }

    /// The scheme with half the step.
    pub fn half(&self) -> Self {
        Self { step: self.step * R::of(0.5) }
    }
}

struct Kick<'a, R, A>(R, &'a A);

impl<R: Real, A: VectorField<R>> Update<R> for Kick<'_, R, A> {
    #[inline(always)]
    fn update<L: Lanes<Real = R>>(&self, particles: &mut ViewMut<'_, R>, index: usize) {
        let a = self.1.at(particles.position(index), particles.start() + index);
        particles.set_velocity(index, particles.velocity(index) + a * L::splat(self.0));
    }
}

struct Drift<R>(R);

impl<R: Real> Update<R> for Drift<R> {
    #[inline(always)]
    fn update<L: Lanes<Real = R>>(&self, particles: &mut ViewMut<'_, R>, index: usize) {
        let x = particles.position(index) + particles.velocity(index) * L::splat(self.0);
        particles.set_position(index, x);
    }
}
