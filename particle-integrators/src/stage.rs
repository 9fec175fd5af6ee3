//! One stage of a symplectic scheme: a drift, a kick, and perhaps another drift.

use particle_core::lanes::{Interleaved, Kernel, dispatch};
use particle_core::{Lanes, Real, Vec3, ViewMut};

use crate::VectorField;

/// The particles between finding an acceleration and using it. A square root and a division take so
/// long that whatever waited for them would fill the processor's queues.
const LAG: usize = 64;

/// x += v `drift`; v += a(x) `kick`; and then x += v `last_drift`, if there is one.
#[derive(Clone, Copy, Debug)]
pub struct Times<R> {
    pub(crate) drift: R,
    pub(crate) kick: R,
    pub(crate) last_drift: Option<R>,
}

impl<R: Real> Times<R> {
    /// Takes the stage in any field.
    pub(crate) fn take(self, particles: ViewMut<'_, R>, field: &(impl VectorField<R> + ?Sized)) {
        dispatch(Interleaved(Stage { particles, field, times: self }));
    }

    /// Takes the stage for the particles from `start` on, one by one.
    #[inline(always)]
    pub(crate) fn take_singly(
        self,
        particles: &mut ViewMut<'_, R>,
        start: usize,
        field: &(impl VectorField<R> + ?Sized),
    ) {
        for index in start..particles.len() {
            let position = self.open::<R>(particles, index);
            self.close(particles, index, field.at(position, particles.start() + index));
        }
    }

    /// Drifts, and returns the new place.
    #[inline(always)]
    pub(crate) fn open<L: Lanes<Real = R>>(
        self,
        particles: &mut ViewMut<'_, R>,
        index: usize,
    ) -> Vec3<L> {
        let position =
            particles.position::<L>(index) + particles.velocity(index) * L::splat(self.drift);
        particles.set_position(index, position);
        position
    }

    /// Kicks, and takes any last drift.
    #[inline(always)]
    pub(crate) fn close<L: Lanes<Real = R>>(
        self,
        particles: &mut ViewMut<'_, R>,
        index: usize,
        acceleration: Vec3<L>,
    ) {
        let position = particles.position(index);
        let velocity = particles.velocity(index) + acceleration * L::splat(self.kick);
        particles.set_velocity(index, velocity);
        if let Some(drift) = self.last_drift {
            particles.set_position(index, position + velocity * L::splat(drift));
        }
    }
}

struct Stage<'a, R, A: ?Sized> {
    particles: ViewMut<'a, R>,
    field: &'a A,
    times: Times<R>,
}

impl<R: Real, A: VectorField<R> + ?Sized> Kernel<R> for Stage<'_, R, A> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(mut self) {
        let mut particles = self.particles.reborrow();
        let Self { field, times, .. } = self;
        let vectors = particles.len() / L::WIDTH;
        let lag = LAG / L::WIDTH;
        let mut found = [[R::ZERO; LAG]; 3];
        for vector in 0..vectors + lag {
            let slot = vector % lag * L::WIDTH;
            if let Some(earlier) = vector.checked_sub(lag) {
                times.close(&mut particles, earlier * L::WIDTH, Vec3::<L>::load(&found, slot));
            }
            if vector < vectors {
                let index = vector * L::WIDTH;
                let position = times.open::<L>(&mut particles, index);
                field.at(position, particles.start() + index).store(&mut found, slot);
            }
        }
        times.take_singly(&mut particles, vectors * L::WIDTH, field);
    }
}
