//! The gas's change as a shift of its velocity. The symbols are those of [`load`](super::load).

use particle_core::mesh::Quad;
use particle_core::{Lanes, Real, Vec3};

use super::grains::Grains;
use super::settings::{ChangeTables, Interval, Settings};
use crate::dust::sheet::ShearingSheet;

/// For each cell, the shift of the gas velocity at which a species gets the impulse of the gas's
/// change from its own kick, which saves a gather.
#[derive(Clone, Copy)]
pub(super) struct Shift<'a, R> {
    steady: &'a [Quad<R>],
    transient: Option<&'a [Quad<R>]>,
    sheet: ShearingSheet,
    half_step: R,
    /// The frame's inverse determinant for half the step.
    inverse: R,
    acting: R,
    k_over_b: R,
}

impl<'a, R: Real> Shift<'a, R> {
    /// There is one only for a constant stopping time and a single sample.
    pub(super) fn new(
        settings: &Settings<R>,
        step: Interval,
        grains: &Grains,
        change: ChangeTables<'a, R>,
    ) -> Option<Self> {
        let stiffness = step.length * grains.constant_rate::<R>(step.length)?;
        let integrator = grains.integrator();
        let samples_again = integrator.samples_twice() || grains.sampling(step.length).corrects();
        if samples_again || stiffness < 1e-20 {
            return None;
        }
        let acting = integrator.acting_part(R::of(stiffness));
        let sheet = settings.bounds.sheet();
        let half_step = R::of(0.5 * step.length);
        Some(Self {
            steady: change.steady,
            transient: change.transient.map(|table| &table[..]),
            sheet,
            half_step,
            inverse: sheet.frame::<R>().inverse(half_step),
            acting,
            k_over_b: (R::ONE - acting) / (acting * R::of(stiffness)),
        })
    }

    /// That of the cells from `place` on. The kick answers a shift du with (1 - phi R / 2)^-1 b du,
    /// where (1 - h R / 2)^-1 (k d_s + b theta (d - d_s)) is wanted.
    #[inline(always)]
    pub(super) fn at<L: Lanes<Real = R>>(&self, place: usize) -> Vec3<L> {
        let frame = self.sheet.frame::<L>();
        let half_step = L::splat(self.half_step);
        let mut change = Quad::load::<L>(&self.steady[place..]).0 * L::splat(self.k_over_b);
        if let Some(transient) = self.transient {
            change += Quad::load(&transient[place..]).0;
        }
        let wanted = frame.solve(change, half_step, L::splat(self.inverse));
        wanted - frame.coriolis(wanted) * (L::splat(self.acting) * half_step)
    }
}
