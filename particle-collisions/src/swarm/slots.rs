//! The members that are in flight, and the stages of a round that take them in vectors.

use particle_core::{Lanes, Mask, Real, Vec3};

use super::medium::{Medium, Path};
use super::trials::{Trials, blocks, converted, converted_vector, vectors};
use super::variates::{SLOTS, STREAMS};
use crate::Error;
use crate::engine::bins::FINE;
use crate::engine::{Channel, RunnerUp, Target, slots_of, with_relative};

/// One member in flight.
#[derive(Clone, Copy)]
pub(super) struct Flying<R> {
    /// Its place in the group.
    pub(super) member: usize,
    pub(super) velocity: Vec3<R>,
    /// The displacement since it got a slot.
    pub(super) moved: Vec3<R>,
    pub(super) time_left: R,
}

/// The first `count` slots each hold a member. Sets of slots are the bits of a `u64`.
#[repr(C, align(64))]
pub(super) struct Slots<R> {
    pub(super) velocity: [[R; SLOTS]; 3],
    moved: [[R; SLOTS]; 3],
    /// Zero in an empty slot, which then does nothing.
    time_left: [R; SLOTS],
    /// The time that this round's trial stands for, or zero if there was no trial.
    weight: [R; SLOTS],
    /// Each gas in turn has a stretch of the bound, as long as its upper frequency. This is where
    /// that of the current gas starts, unless it is the first, and where it ends.
    stretch_start: [R; SLOTS],
    stretch_end: [R; SLOTS],
    /// The fine bin of the energy relative to the current gas.
    bin: [u32; SLOTS],
    /// The motion relative to the first gas, or to a later one in whose stretch the trial fell.
    chosen: Relative<R>,
    /// That relative to the current gas, unless it is the first.
    later: Relative<R>,
    /// M/(m + M) for a collision that only deflects, and otherwise zero.
    share: [R; SLOTS],
    /// What is yet to enter [`Interval::sampled`](super::group::Interval::sampled).
    sampled: [[R; SLOTS]; 2],
    member: [usize; SLOTS],
    count: usize,
}

#[derive(Clone, Copy)]
struct Relative<R> {
    velocity: [[R; SLOTS]; 3],
    /// Its square, less what a collision has taken.
    energy: [R; SLOTS],
}

/// What the squeeze made of the trials with one gas.
pub(super) struct Squeezed {
    /// The slots whose collision is surely elastic.
    pub(super) elastic: u64,
    /// Those that need the exact cross sections.
    pub(super) open: u64,
}

/// A direction, brought to a length with the help of a Newton step. An error of 10⁻⁷ would rival
/// the energy that an elastic collision takes.
#[inline(always)]
pub(super) fn direction_of_length<L: Lanes>(trials: &Trials, at: usize, length: L) -> Vec3<L> {
    let direction = converted_vector::<L, f32>(&trials.variates.direction, at);
    direction * ((L::of(1.5) - L::of(0.5) * direction.norm_squared()) * length)
}

impl<R: Real> Relative<R> {
    /// Takes the motion relative to the trials' molecules.
    #[inline(always)]
    fn set<L: Lanes<Real = R>>(
        &mut self,
        at: usize,
        mut velocity: Vec3<L>,
        trials: &Trials,
        thermal_speed: R,
    ) {
        if thermal_speed > R::ZERO {
            velocity -= converted_vector(&trials.variates.molecule, at) * L::splat(thermal_speed);
        }
        let energy = velocity.norm_squared();
        velocity.store(&mut self.velocity, at);
        energy.store(&mut self.energy[at..]);
    }
}

impl<R: Real> Slots<R> {
    pub(super) fn new() -> Self {
        let zeros = [R::ZERO; SLOTS];
        let relative = Relative { velocity: [zeros; 3], energy: zeros };
        Self {
            velocity: [zeros; 3],
            moved: [zeros; 3],
            time_left: zeros,
            weight: zeros,
            stretch_start: zeros,
            stretch_end: zeros,
            bin: [0; SLOTS],
            chosen: relative,
            later: relative,
            share: zeros,
            sampled: [zeros; 2],
            member: [0; SLOTS],
            count: 0,
        }
    }

    #[inline(always)]
    pub(super) fn count(&self) -> usize {
        self.count
    }

    /// There must be a member in the first slot.
    #[inline(always)]
    fn occupied(&self) -> u64 {
        u64::MAX >> (64 - self.count)
    }

    #[inline(always)]
    pub(super) fn get(&self, slot: usize) -> Flying<R> {
        Flying {
            member: self.member[slot],
            velocity: Vec3::load(&self.velocity, slot),
            moved: Vec3::load(&self.moved, slot),
            time_left: self.time_left[slot],
        }
    }

    #[inline(always)]
    pub(super) fn set(&mut self, slot: usize, flying: Flying<R>) {
        self.member[slot] = flying.member;
        flying.velocity.store(&mut self.velocity, slot);
        flying.moved.store(&mut self.moved, slot);
        self.time_left[slot] = flying.time_left;
    }

    #[inline(always)]
    pub(super) fn push(&mut self, flying: Flying<R>) {
        self.set(self.count, flying);
        self.count += 1;
    }

    /// Gives a slot to the member of the last one.
    #[inline(always)]
    pub(super) fn swap_remove(&mut self, slot: usize) {
        self.count -= 1;
        self.set(slot, self.get(self.count));
        self.time_left[self.count] = R::ZERO;
    }

    /// The velocity relative to the molecule that a slot's trial met.
    #[inline(always)]
    pub(super) fn relative(&self, slot: usize) -> Vec3<R> {
        Vec3::load(&self.chosen.velocity, slot)
    }

    /// Where a slot's trial fell, counted from the start of the current gas's stretch.
    #[inline(always)]
    fn frequency(&self, gas: usize, trials: &Trials, slot: usize) -> f64 {
        let start = if gas == 0 { 0.0 } else { self.stretch_start[slot].to_f64() };
        f64::from(trials.frequency[slot]) - start
    }

    /// Settles the `open` trials that surely are the likeliest process of their bin after the
    /// elastic one. Returns the slots of those.
    #[inline(never)]
    pub(super) fn squeeze_again(
        &mut self,
        medium: &Medium<R>,
        gas: usize,
        trials: &Trials,
        open: u64,
    ) -> u64 {
        let table = &medium.runners_up[gas][..];
        let mut settled = 0;
        for slot in slots_of(open) {
            let RunnerUp { from, to, loss, share } = table[self.bin[slot] as usize];
            let frequency = self.frequency(gas, trials, slot);
            // A factor of 0 or 1 in place of a branch, which would often be mispredicted.
            let is_sure = (from <= frequency) & (frequency < to);
            let factor = f64::from(is_sure);
            self.deflect(slot, factor * loss, factor * share);
            settled |= u64::from(is_sure) << slot;
        }
        settled
    }

    /// The process, if any, of a trial that the squeezes of the current gas left open.
    #[inline(always)]
    pub(super) fn choose<'a>(
        &self,
        target: &'a Target,
        gas: usize,
        trials: &Trials,
        slot: usize,
    ) -> Option<&'a Channel> {
        target.choose(self.chosen.energy[slot].to_f64(), self.frequency(gas, trials, slot))
    }

    /// Leaves a collision that only deflects to [`scatter`](Self::scatter).
    #[inline(always)]
    pub(super) fn deflect(&mut self, slot: usize, loss: f64, share: f64) {
        self.chosen.energy[slot] -= R::of(loss);
        self.share[slot] = R::of(share);
    }

    /// Adds the time that each trial stands for to its bin.
    #[inline(never)]
    pub(super) fn sample(&self, histogram: &mut [f64]) {
        for (&bin, weight) in self.bin.iter().zip(&self.weight).take(self.count) {
            histogram[bin as usize] += weight.to_f64();
        }
    }

    /// Moves the time that the trials stood for, and the energy summed with it, into `sums`.
    pub(super) fn take_sampled(&mut self, sums: &mut [f64; 2]) {
        for (sum, values) in sums.iter_mut().zip(&mut self.sampled) {
            *sum += values.iter_mut().map(|value| core::mem::take(value).to_f64()).sum::<f64>();
        }
    }

    /// Flies each member to its next trial or stop, where it meets the first gas. Returns the
    /// slots that have no time left.
    #[inline(always)]
    pub(super) fn fly<L: Lanes<Real = R>>(&mut self, medium: &Medium<R>, trials: &Trials) -> u64 {
        let thermal_speed = R::of(medium.engine.targets[0].thermal_speed);
        // The arms are alike, but each has a loop that is compiled for its own kind of path.
        match medium.path {
            path @ Path::Parabola(_) => self.fly_on::<L>(path, thermal_speed, trials),
            path @ Path::Helix(_) => self.fly_on::<L>(path, thermal_speed, trials),
        }
    }

    #[inline(always)]
    fn fly_on<L: Lanes<Real = R>>(
        &mut self,
        path: Path<R>,
        thermal_speed: R,
        trials: &Trials,
    ) -> u64 {
        let mut finished = 0;
        for at in vectors::<L>(self.count) {
            let wait = converted::<L, f32>(&trials.time, at);
            let time_left = L::load(&self.time_left[at..]);
            let is_over = time_left.less_equal(wait);
            let time = wait.min(time_left);
            (time_left - time).store(&mut self.time_left[at..]);
            finished |= u64::from(is_over.bits()) << at;

            let (moved, velocity) = path.after(Vec3::<L>::load(&self.velocity, at), time);
            velocity.store(&mut self.velocity, at);
            (Vec3::load(&self.moved, at) + moved).store(&mut self.moved, at);

            let weight = L::select(is_over, L::of(0.0), converted(&trials.weight, at));
            weight.store(&mut self.weight[at..]);
            let [times, energies] = &mut self.sampled;
            (L::load(&times[at..]) + weight).store(&mut times[at..]);
            (L::load(&energies[at..]) + weight * velocity.norm_squared())
                .store(&mut energies[at..]);
            self.chosen.set(at, velocity, trials, thermal_speed);
        }
        finished & self.occupied()
    }

    /// Settles the trials with one gas that are surely elastic or surely not with this gas.
    #[inline(always)]
    pub(super) fn squeeze<L: Lanes<Real = R>, const IS_FIRST: bool>(
        &mut self,
        medium: &Medium<R>,
        gas: usize,
        trials: &Trials,
    ) -> Result<Squeezed, Error> {
        let target = &medium.engine.targets[gas];
        if !IS_FIRST {
            for at in vectors::<L>(self.count) {
                let velocity = Vec3::<L>::load(&self.velocity, at);
                self.later.set(at, velocity, trials, R::of(target.thermal_speed));
            }
        }
        for first in blocks(self.count) {
            let energies = if IS_FIRST { &self.chosen.energy } else { &self.later.energy };
            for (bin, &energy) in
                self.bin[first..][..STREAMS].iter_mut().zip(&energies[first..][..STREAMS])
            {
                *bin = FINE.locate(energy);
            }
        }
        let table = &medium.squeezes[gas][..];
        let share = L::of(target.channels[0].share);
        let zero = L::of(0.0);
        let mut elastic = 0;
        let mut inside = 0;
        let mut is_sound = zero.is_finite();
        for at in vectors::<L>(self.count) {
            let bins = &self.bin[at..];
            let [mut elastic_end, mut end] = L::from_pairs(|lane| &table[bins[lane] as usize]);
            let frequency = converted::<L, f32>(&trials.frequency, at);
            let mut is_inside = zero.less(L::load(&self.weight[at..]));
            let mut earlier_share = zero;
            if !IS_FIRST {
                let start = L::load(&self.stretch_end[at..]);
                start.store(&mut self.stretch_start[at..]);
                elastic_end += start;
                end += start;
                is_inside = is_inside & start.less_equal(frequency);
                earlier_share = L::load(&self.share[at..]);
            }
            is_inside = is_inside & frequency.less(end);
            let is_elastic = is_inside & frequency.less(elastic_end);
            if !IS_FIRST {
                self.choose_later::<L>(at, is_inside);
            }
            L::select(is_elastic, share, earlier_share).store(&mut self.share[at..]);
            end.store(&mut self.stretch_end[at..]);
            elastic |= u64::from(is_elastic.bits()) << at;
            inside |= u64::from(is_inside.bits()) << at;
            is_sound = is_sound & end.less_equal(converted(&trials.bound, at));
        }
        if !is_sound.all() {
            self.check_bounds(trials)?;
        }
        Ok(Squeezed { elastic, open: inside & !elastic })
    }

    #[inline(always)]
    fn choose_later<L: Lanes<Real = R>>(&mut self, at: usize, is_inside: L::Mask) {
        let Self { chosen, later, .. } = self;
        let velocity = Vec3::<L>::load(&later.velocity, at);
        let energy = L::load(&later.energy[at..]);
        Vec3::select(is_inside, velocity, Vec3::load(&chosen.velocity, at))
            .store(&mut chosen.velocity, at);
        L::select(is_inside, energy, L::load(&chosen.energy[at..])).store(&mut chosen.energy[at..]);
    }

    #[cold]
    fn check_bounds(&self, trials: &Trials) -> Result<(), Error> {
        let is_sound = |slot: usize| self.stretch_end[slot].to_f64() <= trials.bound[slot].into();
        let Some(slot) = (0..self.count).find(|&slot| !is_sound(slot)) else { return Ok(()) };
        Err(Error::BoundExceeded { energy_ev: self.get(slot).velocity.norm_squared().to_f64() })
    }

    /// Carries out the collisions that only deflect.
    #[inline(always)]
    pub(super) fn scatter<L: Lanes<Real = R>>(&mut self, trials: &Trials) {
        for at in vectors::<L>(self.count) {
            let speed = L::load(&self.chosen.energy[at..]).max(L::of(0.0)).sqrt();
            let before = Vec3::load(&self.chosen.velocity, at);
            let after = direction_of_length(trials, at, speed);
            let share = L::load(&self.share[at..]);
            with_relative(Vec3::load(&self.velocity, at), before, after, share)
                .store(&mut self.velocity, at);
        }
    }
}
