//! The kick of a batch of grains, in a gas that stays as it is at the start of the step.

use particle_core::lanes::{Kernel, dispatch};
use particle_core::mesh::BATCH;
use particle_core::{Lanes, Real, Vec3};

use super::columns::{Column, State, vectors};
use super::samples::{OnBadStoppingTime, Samples};
use super::settings::{Context, Scene};
use super::uniform::UniformKick;
use crate::dust::scheme::{self, Integrator, Sampling};

/// The places in [`Batch::samples`] of those in the middle of the step, at its start and at its
/// end. The exponential scheme takes the first a little later, and the other two both at the end,
/// one for each correction: see [`Sampling`].
const MIDDLE: usize = 0;
const START: usize = 1;
const END: usize = 2;

/// What a step works out for [`BATCH`] grains.
#[derive(Debug)]
#[repr(C, align(64))]
pub(super) struct Batch<R> {
    /// The change of velocity.
    kick: [Column<R>; 3],
    /// The part of it that is not drag: h [R (v0 + v1) / 2 + g].
    forced: [Column<R>; 3],
    /// h / t_s.
    stiffness: Column<R>,
    /// See [`Integrator::acting_part`].
    acting: Column<R>,
    /// The frame's inverse determinant for half the acting part of the step.
    inverse: Column<R>,
    samples: [Samples<R>; 3],
    sampling: Sampling,
    /// Whether `forced` is worked out.
    keeps_books: bool,
    uniform: Option<UniformKick<R>>,
}

/// How a grain responds to the gas in a step. The symbols are those of [`load`](super::load).
pub(super) struct Response<L> {
    /// k, the part of a steady change of the gas velocity that it follows.
    pub(super) follows: L,
    /// b, the part of its slip that it loses.
    pub(super) relaxes: L,
}

impl<R: Real> Batch<R> {
    pub(super) const EMPTY: Self = Self {
        kick: [[R::ZERO; BATCH]; 3],
        forced: [[R::ZERO; BATCH]; 3],
        stiffness: [R::ZERO; BATCH],
        acting: [R::ZERO; BATCH],
        inverse: [R::ZERO; BATCH],
        samples: [Samples::EMPTY; 3],
        sampling: Sampling::MIDDLE,
        keeps_books: false,
        uniform: None,
    };

    /// Sets what is the same for every batch of a species. [`forced`](Self::forced) has values only
    /// if it `keeps_books`.
    pub(super) fn start_species(&mut self, context: &Context<'_, R>, keeps_books: bool) {
        let step = context.scene.step.length;
        self.keeps_books = keeps_books;
        self.uniform = UniformKick::of(context);
        self.sampling = context.grains.sampling(step);
        if let Some(rate) = context.grains.constant_rate::<R>(step) {
            self.samples.iter_mut().for_each(|samples| samples.set_rate(R::of(rate)));
            dispatch(Coefficients { batch: self, context });
        }
    }

    /// Samples the gas for a [`UniformKick`], and works out no kick.
    #[inline(always)]
    pub(super) fn sample_once(&mut self, state: &State<'_, R>, context: &Context<'_, R>) {
        self.samples[MIDDLE].locate(state, self.sampling.first, &context.scene);
        self.samples[MIDDLE].gather(None, context);
    }

    /// Samples the gas, and works out the kicks.
    pub(super) fn find_kicks(
        &mut self,
        state: &State<'_, R>,
        context: &Context<'_, R>,
        on_bad: &mut OnBadStoppingTime<'_>,
    ) {
        let grains = context.grains;
        let [first, last] = used_samples(grains.integrator());
        // The middle is always located, since the grains and the gas trade momentum there.
        let parts = [self.sampling.first, 0.0, 1.0];
        for (slot, part) in parts.into_iter().enumerate().take(first.max(last) + 1) {
            let samples = &mut self.samples[slot];
            samples.locate(state, part, &context.scene);
            if slot == first || slot == last {
                samples.gather(Some(state), context);
                if grains.varies() {
                    samples.find_rates(state.velocity, context, on_bad);
                }
            }
        }
        if grains.varies() {
            dispatch(Coefficients { batch: self, context });
        }
        let velocity = state.velocity;
        match grains.integrator().samples_twice() {
            true => dispatch(Kick::<R, true> { batch: self, velocity, context }),
            false => dispatch(Kick::<R, false> { batch: self, velocity, context }),
        }
        if self.sampling.corrects() {
            self.correct_kicks(state, context);
        }
    }

    /// The species' kick, if it is a uniform one.
    #[inline(always)]
    pub(super) fn uniform(&self) -> Option<&UniformKick<R>> {
        self.uniform.as_ref()
    }

    /// The changes of velocity of the vector of grains that starts at `i`.
    #[inline(always)]
    pub(super) fn kick<L: Lanes<Real = R>>(&self, i: usize) -> Vec3<L> {
        Vec3::load(&self.kick, i)
    }

    /// The part of the [`kick`](Self::kick) that is not drag.
    #[inline(always)]
    pub(super) fn forced<L: Lanes<Real = R>>(&self, i: usize) -> Vec3<L> {
        Vec3::load(&self.forced, i)
    }

    #[inline(always)]
    pub(super) fn response<L: Lanes<Real = R>>(&self, i: usize) -> Response<L> {
        let acting = L::load(&self.acting[i..]);
        Response { follows: L::of(1.0) - acting, relaxes: acting * L::load(&self.stiffness[i..]) }
    }

    /// The samples in the middle of the step, where the grains and the gas trade momentum.
    #[inline(always)]
    pub(super) fn middle(&self) -> &Samples<R> {
        &self.samples[MIDDLE]
    }

    /// For each sample, a bit for each grain that took it too far from this rank's block.
    pub(super) fn out_of_reach(&self) -> [u64; 3] {
        self.samples.each_ref().map(|samples| samples.stencils().out_of_reach())
    }

    /// The highest drag rate that `integrator` has met in this batch.
    pub(super) fn highest_rate(&self, integrator: Integrator) -> f64 {
        let rates = used_samples(integrator).map(|slot| self.samples[slot].rates());
        rates.into_iter().flatten().fold(0.0, |highest, rate| f64::max(highest, rate.to_f64()))
    }

    /// Takes the exponential scheme's samples at the end of the path. Each grain's own stiffness
    /// decides how often, so its result does not depend on the others in the batch.
    #[inline(never)]
    fn correct_kicks(&mut self, state: &State<'_, R>, context: &Context<'_, R>) {
        let State { position, velocity } = *state;
        let mut mean = [[R::ZERO; BATCH]; 3];
        for (number, limit) in self.sampling.correct_above.into_iter().enumerate() {
            let limit = R::of(limit);
            if !self.stiffness.iter().any(|&z| z > limit) {
                return;
            }
            dispatch(MeanVelocity { batch: self, velocity, number, limit, mean: &mut mean });
            let end = &mut self.samples[START + number];
            end.locate(&State { position, velocity: mean.each_ref() }, 1.0, &context.scene);
            end.gather(None, context);
            dispatch(Correct { batch: self, velocity, number, limit, scene: &context.scene });
        }
    }
}

/// The first and the last of [`Batch::samples`] that an integrator's kick uses.
#[inline(always)]
fn used_samples(integrator: Integrator) -> [usize; 2] {
    let first = if integrator.samples_twice() { START } else { MIDDLE };
    let last = if integrator.reach() == 1.0 { END } else { MIDDLE };
    [first, last]
}

/// From the rates to the coefficients of the kick.
struct Coefficients<'a, R> {
    batch: &'a mut Batch<R>,
    context: &'a Context<'a, R>,
}

impl<R: Real> Kernel<R> for Coefficients<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) {
        let Self { batch, context: Context { scene, grains, .. } } = self;
        let frame = scene.settings.bounds.sheet().frame::<L>();
        let half_step = L::of(0.5 * scene.step.length);
        let integrator = grains.integrator();
        let [first, last] = used_samples(integrator).map(|slot| batch.samples[slot].rates());
        for i in vectors::<L>() {
            let stiffness = (L::load(&first[i..]) + L::load(&last[i..])) * half_step;
            let acting = integrator.acting_part(stiffness);
            stiffness.store(&mut batch.stiffness[i..]);
            acting.store(&mut batch.acting[i..]);
            frame.inverse(acting * half_step).store(&mut batch.inverse[i..]);
        }
    }
}

struct Kick<'a, R, const SAMPLES_TWICE: bool> {
    batch: &'a mut Batch<R>,
    velocity: [&'a Column<R>; 3],
    context: &'a Context<'a, R>,
}

impl<R: Real, const SAMPLES_TWICE: bool> Kernel<R> for Kick<'_, R, SAMPLES_TWICE> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) {
        let Self { batch, velocity, context: Context { scene, grains, .. } } = self;
        let frame = scene.settings.bounds.sheet().frame::<L>();
        let step = L::of(scene.step.length);
        let half = L::of(0.5);
        let integrator = grains.integrator();
        let keeps_books = batch.keeps_books;
        let [first, last] = if SAMPLES_TWICE { used_samples(integrator) } else { [MIDDLE; 2] };
        for i in vectors::<L>() {
            let velocity = Vec3::<L>::load(&velocity, i);
            let last = batch.samples[last].load(i, &frame);
            let mut force = last.force;
            let kick = if SAMPLES_TWICE {
                let first = batch.samples[first].load(i, &frame);
                if integrator == Integrator::FullyImplicit {
                    force = (first.force + force) * half;
                }
                scheme::two_sample_kick(integrator, velocity, [&first, &last], step, &frame)
            } else if let Some(uniform) = &batch.uniform {
                uniform.at(&batch.samples[MIDDLE], velocity, i)
            } else {
                let phi = L::load(&batch.acting[i..]) * step;
                scheme::midpoint_kick(velocity, &last, phi, L::load(&batch.inverse[i..]), &frame)
            };
            kick.store(&mut batch.kick, i);
            if keeps_books {
                let forced = frame.coriolis(velocity + kick * half) + force;
                (forced * step).store(&mut batch.forced, i);
            }
        }
    }
}

/// The velocities that lead to the ends of the paths. A grain that needs no correction stays put.
struct MeanVelocity<'a, R> {
    batch: &'a Batch<R>,
    velocity: [&'a Column<R>; 3],
    number: usize,
    limit: R,
    mean: &'a mut [Column<R>; 3],
}

impl<R: Real> Kernel<R> for MeanVelocity<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) {
        let Self { batch, velocity, number, limit, mean } = self;
        for i in vectors::<L>() {
            let stiffness = L::load(&batch.stiffness[i..]);
            let lateness = scheme::lateness(stiffness, L::load(&batch.acting[i..]));
            let own =
                scheme::mean_velocity(number, Vec3::load(&velocity, i), batch.kick(i), lateness);
            Vec3::select(L::splat(limit).less(stiffness), own, Vec3::zero()).store(mean, i);
        }
    }
}

/// Takes the kicks anew, with the samples of the correction of this `number`.
struct Correct<'a, R> {
    batch: &'a mut Batch<R>,
    velocity: [&'a Column<R>; 3],
    number: usize,
    limit: R,
    scene: &'a Scene<'a, R>,
}

impl<R: Real> Kernel<R> for Correct<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) {
        let Self { batch, velocity, number, limit, scene } = self;
        let frame = scene.settings.bounds.sheet().frame::<L>();
        let step = L::of(scene.step.length);
        for i in vectors::<L>() {
            let stiffness = L::load(&batch.stiffness[i..]);
            let acting = L::load(&batch.acting[i..]);
            let end = batch.samples[START + number].load(i, &frame);
            let middle = batch.samples[MIDDLE].load(i, &frame);
            let felt = middle.towards(&end, scheme::lateness(stiffness, acting));

            let velocity = Vec3::<L>::load(&velocity, i);
            let inverse = L::load(&batch.inverse[i..]);
            let corrected = scheme::midpoint_kick(velocity, &felt, acting * step, inverse, &frame);
            let is_stiff = L::splat(limit).less(stiffness);
            let kick = Vec3::select(is_stiff, corrected, batch.kick(i));
            kick.store(&mut batch.kick, i);
            if batch.keeps_books {
                let forced = frame.coriolis(velocity + kick * L::of(0.5)) + middle.force;
                (forced * step).store(&mut batch.forced, i);
            }
        }
    }
}
