//! A batch of trials in vectors: their random numbers, and the collisions that are surely elastic.

use particle_core::lanes::{Kernel, dispatch};
use particle_core::random::{Key, StreamBatch};
use particle_core::{Lanes, Mask, Vec3};

use super::candidates::Candidate;
use super::part::Step;
use crate::engine::bins::{BANDS, FINE, TOP};
use crate::engine::{Variates, deflected};

/// Particles whose trials are prepared together.
pub(super) const BATCH: usize = 16;

type Numbers = [f64; BATCH];

#[repr(C, align(64))]
pub(super) struct Batch {
    pub(super) variates: Variates<f64, BATCH>,
    /// In the engine's units. Where the collision is elastic, it is the velocity after that.
    pub(super) velocity: [Numbers; 3],
    /// Likewise before the trial, or after the elastic collision.
    pub(super) time_left: Numbers,
    /// As bits, the slots whose trial is an elastic collision with the first gas. That is nearly
    /// all of them for electrons. The others are left to [`decide`](super::trial::decide).
    pub(super) elastic: u32,
    first: Numbers,
    /// The energy in the laboratory and relative to the first gas, and their bounds on the frequency.
    energy: Numbers,
    relative_energy: Numbers,
    bound: Numbers,
    squeeze: [Numbers; 2],
}

/// The first slot of each vector.
#[inline(always)]
fn vectors<L: Lanes>() -> impl Iterator<Item = usize> {
    (0..BATCH / L::WIDTH).map(|vector| vector * L::WIDTH)
}

impl Batch {
    pub(super) fn new() -> Self {
        let zeros = [0.0; BATCH];
        Self {
            variates: Variates::new(),
            velocity: [zeros; 3],
            time_left: zeros,
            elastic: 0,
            first: zeros,
            energy: zeros,
            relative_energy: zeros,
            bound: zeros,
            squeeze: [zeros; 2],
        }
    }

    /// Prepares the trial that has this number and key, for up to [`BATCH`] particles.
    pub(super) fn prepare(
        &mut self,
        step: &Step<'_>,
        number: u64,
        key: Key,
        particles: &[Candidate],
    ) {
        dispatch(Prepare { batch: self, step, number, key, particles });
    }

    /// Makes each wait the free time times the frequency bound.
    #[inline(always)]
    fn find_waits<L: Lanes<Real = f64>>(&mut self, step: &Step<'_>, number: u64) {
        for at in vectors::<L>() {
            let first = L::load(&self.first[at..]);
            let wait = match number {
                // The chance of a single trial is linear in the bound, so that no rate depends on that.
                _ if step.at_most_once => first,
                0 => -(L::of(1.0) - first).ln(),
                _ => -L::load(&self.variates.wait[at..]).ln_positive(),
            };
            wait.store(&mut self.variates.wait[at..]);
        }
    }

    #[inline(always)]
    fn relative<L: Lanes<Real = f64>>(&self, at: usize, thermal_speed: f64) -> Vec3<L> {
        let molecule = Vec3::<L>::load(&self.variates.target, at) * L::splat(thermal_speed);
        Vec3::load(&self.velocity, at) - molecule
    }

    #[inline(always)]
    fn collide_elastically<L: Lanes<Real = f64>>(&mut self, step: &Step<'_>) {
        let target = &step.engine.targets[0];
        self.elastic = 0;
        if !target.channels[0].is_plain_elastic() {
            return;
        }
        for at in vectors::<L>() {
            let relative = self.relative::<L>(at, target.thermal_speed);
            Vec3::<L>::load(&self.velocity, at).norm_squared().store(&mut self.energy[at..]);
            relative.norm_squared().store(&mut self.relative_energy[at..]);
        }
        for slot in 0..BATCH {
            let [low, high] = target.squeeze[FINE.locate(self.relative_energy[slot]) as usize];
            self.bound[slot] = step.bounds[BANDS.locate(self.energy[slot]) as usize];
            self.squeeze[0][slot] = low;
            self.squeeze[1][slot] = high;
        }
        let zero = L::of(0.0);
        for at in vectors::<L>() {
            let bound = L::load(&self.bound[at..]);
            let wait = L::load(&self.variates.wait[at..]);
            let time_left = L::load(&self.time_left[at..]);
            let frequency = L::load(&self.variates.choice[at..]) * bound;
            // Whatever is to be counted or reported is left to the scalar code.
            let is_ordinary = L::load(&self.energy[at..]).less(L::of(TOP))
                & L::load(&self.relative_energy[at..]).less_equal(L::of(target.data_end))
                & L::load(&self.squeeze[1][at..]).less_equal(bound);
            let is_elastic = is_ordinary
                & wait.less(bound * time_left)
                & frequency.less(L::load(&self.squeeze[0][at..]));
            self.elastic |= is_elastic.bits() << at;

            let before = Vec3::<L>::load(&self.velocity, at);
            let relative = self.relative(at, target.thermal_speed);
            let direction = Vec3::load(&self.variates.direction, at);
            let after =
                deflected(before, relative, direction, zero, L::of(target.channels[0].share));
            Vec3::select(is_elastic, after, before).store(&mut self.velocity, at);
            let rest = if step.at_most_once { zero } else { time_left - wait / bound };
            L::select(is_elastic, rest, time_left).store(&mut self.time_left[at..]);
        }
    }
}

struct Prepare<'a> {
    batch: &'a mut Batch,
    step: &'a Step<'a>,
    number: u64,
    key: Key,
    particles: &'a [Candidate],
}

impl Kernel<f64> for Prepare<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = f64>>(self) {
        let Self { batch, step, number, key, particles } = self;
        let mut lineages = [0; BATCH];
        for (slot, particle) in particles.iter().enumerate().take(BATCH) {
            let velocity = (particle.velocity + particle.half_kick) * step.per_speed;
            velocity.store(&mut batch.velocity, slot);
            batch.time_left[slot] = particle.time_left;
            batch.first[slot] = particle.first;
            lineages[slot] = particle.lineage;
        }
        let mut streams = StreamBatch::new(key, |slot| lineages[slot]);
        batch.variates.draw::<L>(&mut streams, step.engine.is_warm());
        batch.find_waits::<L>(step, number);
        batch.collide_elastically::<L>(step);
        batch.elastic &= (1 << particles.len()) - 1;
    }
}
