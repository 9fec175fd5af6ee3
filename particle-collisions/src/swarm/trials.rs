//! When each slot's next trial comes, and what it meets.
//!
//! All of it follows from random numbers in `f32`, whose vectors are twice as wide, and so stays in
//! that precision.

use particle_core::lanes::{Kernel, dispatch};
use particle_core::random::Key;
use particle_core::{Lanes, Real, Vec3};

use super::reach::{Reach, Trial};
use super::variates::{SLOTS, STREAMS, Variates};

/// The first slot of each vector that holds any of the first `count` slots.
#[inline(always)]
pub(super) fn vectors<L: Lanes>(count: usize) -> impl Iterator<Item = usize> {
    (0..count.div_ceil(L::WIDTH)).map(|vector| vector * L::WIDTH % SLOTS)
}

/// The same for blocks of [`STREAMS`] slots, over which plain loops become vector code.
#[inline(always)]
pub(super) fn blocks(count: usize) -> impl Iterator<Item = usize> {
    (0..count.div_ceil(STREAMS)).map(|block| block * STREAMS % SLOTS)
}

/// The values from `at` on, in the precision of `L`.
#[inline(always)]
pub(super) fn converted<L: Lanes, R: Real>(values: &[R; SLOTS], at: usize) -> L {
    let values = &values[at..][..L::WIDTH];
    L::from_fn(
        #[inline(always)]
        |lane| Lanes::of(values[lane].to_f64()),
    )
}

#[inline(always)]
pub(super) fn converted_vector<L: Lanes, R: Real>(values: &[[R; SLOTS]; 3], at: usize) -> Vec3<L> {
    let [x, y, z] = values;
    Vec3::new(converted(x, at), converted(y, at), converted(z, at))
}

/// The next trial of each slot.
#[repr(C, align(64))]
pub(super) struct Trials {
    pub(super) variates: Variates,
    /// The time until the trial, or until the flight stops without one.
    pub(super) time: [f32; SLOTS],
    /// The bound on the frequency then.
    pub(super) bound: [f32; SLOTS],
    /// The time that the trial stands for: 1/bound, or zero at a stop.
    pub(super) weight: [f32; SLOTS],
    /// Uniform up to the bound. It picks the process, or none.
    pub(super) frequency: [f32; SLOTS],
    /// How each flight starts, and the row of the [`Reach`] for that.
    energy: [f32; SLOTS],
    direction: [u32; SLOTS],
    row: [u32; SLOTS],
    is_warm: bool,
}

impl Trials {
    pub(super) fn new(key: Key, is_warm: bool) -> Self {
        let zeros = [0.0; SLOTS];
        Self {
            variates: Variates::new(key),
            time: zeros,
            bound: zeros,
            weight: zeros,
            frequency: zeros,
            energy: zeros,
            direction: [0; SLOTS],
            row: [0; SLOTS],
            is_warm,
        }
    }

    /// Draws the trials of the first `count` slots, whose flights start with these velocities.
    #[inline(always)]
    pub(super) fn draw<R: Real>(&mut self, reach: &Reach, start: &[[R; SLOTS]; 3], count: usize) {
        dispatch(Draw { trials: self, reach, start, count });
    }
}

struct Draw<'a, R> {
    trials: &'a mut Trials,
    reach: &'a Reach,
    start: &'a [[R; SLOTS]; 3],
    count: usize,
}

impl<R: Real> Kernel<f32> for Draw<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = f32>>(self) {
        let Self { trials, reach, start, count } = self;
        for at in vectors::<L>(count) {
            let (energy, direction) = Reach::start_of(converted_vector::<L, R>(start, at));
            energy.store(&mut trials.energy[at..]);
            direction.store_indices(&mut trials.direction[at..]);
        }
        for first in blocks(count) {
            for slot in first..first + STREAMS {
                trials.row[slot] = Reach::row_number(trials.energy[slot], trials.direction[slot]);
            }
        }
        trials.variates.draw(count, trials.is_warm);
        for at in vectors::<L>(count) {
            let Variates { wait, choice, .. } = &trials.variates;
            let Trial { wait, bound, weight, longest } =
                reach.trial(&trials.row[at..], L::load(&wait[at..]));
            wait.min(longest).store(&mut trials.time[at..]);
            bound.store(&mut trials.bound[at..]);
            L::select(wait.less(longest), weight, L::of(0.0)).store(&mut trials.weight[at..]);
            (L::load(&choice[at..]) * bound).store(&mut trials.frequency[at..]);
        }
    }
}
