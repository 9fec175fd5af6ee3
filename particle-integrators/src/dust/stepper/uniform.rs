//! The commonest kick: one sample, the same stopping time for all grains, and no force of the user's.
//!
//! It is a linear map with constant coefficients, so the passes take it in the loops that use it.

use particle_core::lanes::{Kernel, prefetch};
use particle_core::mesh::{BATCH, FixedPoint};
use particle_core::{Lanes, Mask, Real, Vec3};

use super::amounts::{Sums, raise};
use super::columns::{Column, State, vector_part, vectors};
use super::samples::Samples;
use super::settings::Context;
use crate::dust::scheme::{self, Sample};
use crate::dust::sheet::ShearingSheet;

/// The grains in a cache line of `f64`.
const CACHE_LINE: usize = 8;

/// [`scheme::midpoint_kick`] as the kicks for unit causes.
#[derive(Clone, Copy, Debug)]
pub(super) struct UniformKick<R> {
    /// For a slip along x, y and z.
    of_slip: [Vec3<R>; 3],
    /// For a velocity along x and y, without slip.
    of_velocity: [Vec3<R>; 2],
    /// For the sheet's force at z = 1.
    of_force: Vec3<R>,
    /// k, as in [`load`](super::load).
    follows: R,
    sheet: ShearingSheet,
    step: f64,
}

impl<R: Real> UniformKick<R> {
    /// That of a species, if its kick is of this kind.
    pub(super) fn of(Context { scene, grains, force }: &Context<'_, R>) -> Option<Self> {
        let step = scene.step.length;
        let rate = grains.constant_rate::<R>(step)?;
        let integrator = grains.integrator();
        let samples_again = integrator.samples_twice() || grains.sampling(step).corrects();
        if samples_again || force.is_some() || scene.change.is_some() {
            return None;
        }
        let sheet = scene.settings.bounds.sheet();
        let frame = sheet.frame::<f64>();
        // This is rounded as in a batch's coefficients, so that every route gives the same k.
        let acting = integrator.acting_part(R::of(rate) * R::of(step));
        let phi = acting.to_f64() * step;
        let kick = |velocity, gas, force| {
            let sample = Sample { gas, rate, force };
            Vec3::of(scheme::midpoint_kick(
                velocity,
                &sample,
                phi,
                frame.inverse(0.5 * phi),
                &frame,
            ))
        };
        let zero = Vec3::zero();
        let units = [0, 1, 2].map(|unit| Vec3::from_fn(|axis| f64::from(axis == unit)));
        Some(Self {
            of_slip: units.map(|unit| kick(zero, unit, zero)),
            of_velocity: [units[0], units[1]].map(|unit| kick(unit, unit, zero)),
            of_force: kick(zero, zero, frame.force(units[2])),
            follows: R::ONE - acting,
            sheet,
            step,
        })
    }

    /// The change of `velocity` of the vector of grains that starts at `i`.
    #[inline(always)]
    pub(super) fn at<L: Lanes<Real = R>>(
        &self,
        samples: &Samples<R>,
        velocity: Vec3<L>,
        i: usize,
    ) -> Vec3<L> {
        let slip = samples.gas::<L>(i) - velocity;
        let mut kick = Vec3::zero();
        for axis in 0..2 {
            let drag =
                slip.x * L::splat(self.of_slip[0][axis]) + slip.y * L::splat(self.of_slip[1][axis]);
            let turn = velocity.x * L::splat(self.of_velocity[0][axis])
                + velocity.y * L::splat(self.of_velocity[1][axis]);
            kick[axis] = drag + (turn + L::splat(self.of_force[axis]));
        }
        kick.z = slip.z * L::splat(self.of_slip[2].z)
            + samples.position::<L>(i).z * L::splat(self.of_force.z);
        kick
    }
}

/// Asks for the next batch's part of `arrays`, as a loop comes to the grain `i` of this one.
#[inline(always)]
pub(super) fn fetch_ahead<R>(arrays: &[impl AsRef<[R]>], i: usize) {
    if i.is_multiple_of(CACHE_LINE) {
        for array in arrays {
            prefetch(array.as_ref(), BATCH + i);
        }
    }
}

/// The [`Load`](super::amounts::Amount::Load) of a whole batch, and the sum of what is
/// [`Forced`](super::amounts::Amount::Forced): all that most steps ask of their first pass.
pub(super) struct MeasureLoad<'a, R> {
    pub(super) kick: &'a UniformKick<R>,
    pub(super) state: &'a State<'a, R>,
    pub(super) samples: &'a Samples<R>,
    /// The mass of each grain over the volume of a cell.
    pub(super) densities: &'a Column<R>,
    /// These three are for the load, and then for what is forced.
    pub(super) scales: [FixedPoint; 2],
    pub(super) columns: &'a mut [[Column<R>; 4]; 2],
    pub(super) sums: [&'a mut Sums; 2],
}

impl<R: Real> Kernel<R> for MeasureLoad<'_, R> {
    /// False, with nothing added to the sums, if a grain may be bad.
    type Output = bool;

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) -> bool {
        let Self { kick, state, samples, densities, scales, columns, sums } = self;
        let (kick, state) = (*kick, *state);
        let frame = kick.sheet.frame::<L>();
        let zero = L::of(0.0);
        let [load_columns, forced_columns] = columns;
        for i in vectors::<L>() {
            fetch_ahead(&state.columns(), i);
            let velocity = Vec3::<L>::load(&state.velocity, i);
            let change = kick.at(samples, velocity, i);
            let turned = frame.coriolis(velocity + change * L::of(0.5));
            let force = frame.force(samples.position(i));
            let forced = Vec3::new(turned.x + force.x, turned.y, force.z) * L::of(kick.step);
            let density = L::load(&densities[i..]);
            let load = (forced - change) * density;
            for axis in 0..3 {
                load[axis].store(&mut load_columns[axis][i..]);
                (forced[axis] * density).store(&mut forced_columns[axis][i..]);
            }
        }
        let mut densest = zero;
        let mut lightest = zero;
        // This sum is not finite if any of its terms is not.
        let mut all = Vec3::<L>::zero();
        for i in vectors::<L>() {
            let density = L::load(&densities[i..]);
            (density * L::splat(kick.follows)).store(&mut load_columns[3][i..]);
            densest = densest.max(density);
            lightest = lightest.min(density);
            all += Vec3::<L>::load(&state.position, i) + vector_part(load_columns, i);
        }
        if !(all.is_finite() & zero.less_equal(lightest)).all() {
            return false;
        }
        let scalars = [(densest * L::splat(kick.follows)).abs(), densest];
        for (k, sums) in sums.into_iter().enumerate() {
            let mut largest = Vec3::<L>::zero();
            for i in vectors::<L>() {
                let size = vector_part::<L>(&columns[k], i).map(L::abs);
                largest =
                    Vec3::new(largest.x.max(size.x), largest.y.max(size.y), largest.z.max(size.z));
            }
            raise(&mut sums.largest.vector, largest.x.max(largest.y).max(largest.z));
            raise(&mut sums.largest.scalar, scalars[k]);
            sums.add(&columns[k], scales[k]);
        }
        true
    }
}
