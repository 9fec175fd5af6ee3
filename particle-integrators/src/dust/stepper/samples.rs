//! What the grains of a batch feel at one place each.

use particle_core::lanes::{Kernel, dispatch};
use particle_core::mesh::{BATCH, Stencils};
use particle_core::{Lanes, Real, Vec3};

use super::bounds::BoundingBox;
use super::columns::{Column, State, set_bits, vector_part, vectors};
use super::grains::{Law, Sphere};
use super::settings::{Context, Scene, Settings, Table};
use crate::dust::scheme::{self, Sample};
use crate::dust::sheet::Frame;
use crate::dust::surroundings::Surroundings;

/// Is told of each grain whose stopping time is not positive, and of that stopping time.
pub(super) type OnBadStoppingTime<'a> = dyn FnMut(usize, f64) + 'a;

/// The gas velocity, the force and the drag rate at a place on each grain's path.
#[derive(Debug)]
#[repr(C, align(64))]
pub(super) struct Samples<R> {
    position: [Column<R>; 3],
    stencils: Stencils<R>,
    gas: [Column<R>; 4],
    /// The user's force. The sheet's is added as it is needed.
    force: [Column<R>; 3],
    /// 1 / t_s.
    rate: Column<R>,
}

impl<R: Real> Samples<R> {
    pub(super) const EMPTY: Self = Self {
        position: [[R::ZERO; BATCH]; 3],
        stencils: Stencils::EMPTY,
        gas: [[R::ZERO; BATCH]; 4],
        force: [[R::ZERO; BATCH]; 3],
        rate: [R::ZERO; BATCH],
    };

    #[inline(always)]
    pub(super) fn stencils(&self) -> &Stencils<R> {
        &self.stencils
    }

    #[inline(always)]
    pub(super) fn rates(&self) -> &Column<R> {
        &self.rate
    }

    #[inline(always)]
    pub(super) fn position<L: Lanes<Real = R>>(&self, i: usize) -> Vec3<L> {
        Vec3::load(&self.position, i)
    }

    #[inline(always)]
    pub(super) fn gas<L: Lanes<Real = R>>(&self, i: usize) -> Vec3<L> {
        vector_part(&self.gas, i)
    }

    /// The vector of samples that starts at grain `i`.
    #[inline(always)]
    pub(super) fn load<L: Lanes<Real = R>>(&self, i: usize, frame: &Frame<L>) -> Sample<L> {
        let force = frame.force(Vec3::load(&self.position, i)) + Vec3::load(&self.force, i);
        Sample { gas: vector_part(&self.gas, i), rate: L::load(&self.rate[i..]), force }
    }

    /// Finds the places and stencils of grains that have drifted for `part` of the step.
    #[inline(always)]
    pub(super) fn locate(&mut self, grains: &State<'_, R>, part: f64, scene: &Scene<'_, R>) {
        dispatch(Locate {
            settings: scene.settings,
            time: scene.step.middle(),
            duration: part * scene.step.length,
            past_the_gas: if scene.is_advected { (part - 0.5) * scene.step.length } else { 0.0 },
            grains,
            position: &mut self.position,
            stencils: &mut self.stencils,
        });
    }

    /// Samples the gas velocity and the user's force. Meanwhile, the batch after `prefetched` is
    /// fetched from memory.
    #[inline(always)]
    pub(super) fn gather(&mut self, prefetched: Option<&State<'_, R>>, context: &Context<'_, R>) {
        let columns = prefetched.map(State::columns);
        let prefetched = columns.as_ref().map_or(&[][..], |columns| columns);
        self.stencils.gather(context.scene.velocity, &mut self.gas, prefetched);
        if let Some(force) = context.force {
            force.evaluate(&self.position, &mut self.force);
        }
    }

    /// Gathers any other table at the same places.
    pub(super) fn gather_table(&self, table: &Table<R>, values: &mut [Column<R>; 4]) {
        self.stencils.gather(table, values, &[]);
    }

    /// Gives all grains the same rate.
    pub(super) fn set_rate(&mut self, rate: R) {
        self.rate.fill(rate);
    }

    /// Evaluates the drag law. One that depends on the slip is evaluated again, with the mean slip
    /// over the step that the first rate predicts.
    #[inline(never)]
    pub(super) fn find_rates(
        &mut self,
        velocity: [&Column<R>; 3],
        Context { scene, grains, .. }: &Context<'_, R>,
        on_bad: &mut OnBadStoppingTime<'_>,
    ) {
        let mut medium = [[R::ZERO; BATCH]; 4];
        self.gather_table(scene.medium, &mut medium);
        let [density, sound_speed, ..] = &medium;
        let mut slip = [R::ZERO; BATCH];
        let highest = R::of(scheme::highest_rate::<R>(scene.step.length));
        let evaluations = if grains.feels_slip() { 2 } else { 1 };
        for duration in [0.0, scene.step.length].into_iter().take(evaluations) {
            dispatch(MeanSlip { samples: self, velocity, scene, duration, slip: &mut slip });
            if let Law::Sphere(sphere) = grains.law() {
                let rate = &mut self.rate;
                dispatch(SphereRates { sphere, density, sound_speed, slip: &slip, rate });
            } else {
                for (i, rate) in self.rate.iter_mut().enumerate() {
                    let stopping_time = grains.stopping_time(Surroundings {
                        position: Vec3::<R>::load(&self.position, i).to_f64(),
                        density: density[i].to_f64(),
                        sound_speed: sound_speed[i].to_f64(),
                        slip: slip[i].to_f64(),
                    });
                    if stopping_time <= 0.0 {
                        on_bad(i, stopping_time);
                    }
                    *rate = R::of(stopping_time.recip());
                }
            }
            for (i, rate) in self.rate.iter_mut().enumerate() {
                if *rate >= R::ZERO {
                    *rate = rate.min(highest);
                } else if slip[i].is_finite() {
                    on_bad(i, core::mem::replace(rate, R::ZERO).to_f64().recip());
                }
            }
        }
    }
}

/// Finds the places and stencils of grains that have drifted for `duration`.
struct Locate<'a, R> {
    settings: &'a Settings<R>,
    /// The time of the gas, which sets the offset of shearing faces.
    time: f64,
    duration: f64,
    /// For so long the background flow has carried the grains, and not the gas.
    past_the_gas: f64,
    grains: &'a State<'a, R>,
    position: &'a mut [Column<R>; 3],
    stencils: &'a mut Stencils<R>,
}

impl<R: Real> Kernel<R> for Locate<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) {
        let Self { settings, time, duration, past_the_gas, grains, position, stencils } = self;
        let grains = *grains;
        let bounds = &settings.bounds;
        let frame = bounds.sheet().frame::<L>();
        let durations = Vec3::of(bounds.durations(duration));
        let mut reached = BoundingBox::<L>::empty();
        // Most runs are in x and z. Their y costs half the drift, and is only copied.
        if bounds.is_flat() {
            for i in vectors::<L>() {
                let from = Vec3::<L>::load(&grains.position, i);
                let at = frame.drift(from, Vec3::load(&grains.velocity, i), durations);
                Vec3 { y: from.y, ..at }.store(position, i);
                reached.include_flat(at);
            }
        } else {
            let tilt = L::of(bounds.sheet().shear_rate() * past_the_gas);
            for i in vectors::<L>() {
                let from = Vec3::<L>::load(&grains.position, i);
                let mut at = frame.drift(from, Vec3::load(&grains.velocity, i), durations);
                at.y += tilt * at.x;
                at.store(position, i);
                reached.include(at);
            }
        }
        for i in set_bits(bounds.outside(reached, position)) {
            bounds.sampling_place(Vec3::load(position, i), time).store(position, i);
        }
        stencils.locate::<L>(&settings.block, settings.weighting, position);
    }
}

/// The slip halfway through a backward Euler step of this `duration`.
struct MeanSlip<'a, R> {
    samples: &'a Samples<R>,
    velocity: [&'a Column<R>; 3],
    scene: &'a Scene<'a, R>,
    duration: f64,
    slip: &'a mut Column<R>,
}

impl<R: Real> Kernel<R> for MeanSlip<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) {
        let frame = self.scene.settings.bounds.sheet().frame::<L>();
        let duration = L::of(self.duration);
        for i in vectors::<L>() {
            let sample = self.samples.load(i, &frame);
            let velocity = Vec3::load(&self.velocity, i);
            let mut slip = sample.gas - velocity;
            if self.duration > 0.0 {
                let half = L::of(0.5) * duration / (L::of(1.0) + duration * sample.rate);
                slip -= sample.acceleration(velocity, &frame) * half;
            }
            slip.norm().store(&mut self.slip[i..]);
        }
    }
}

struct SphereRates<'a, R> {
    sphere: &'a Sphere,
    density: &'a Column<R>,
    sound_speed: &'a Column<R>,
    slip: &'a Column<R>,
    rate: &'a mut Column<R>,
}

impl<R: Real> Kernel<R> for SphereRates<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) {
        for i in vectors::<L>() {
            let density = L::load(&self.density[i..]);
            let sound_speed = L::load(&self.sound_speed[i..]);
            let slip = L::load(&self.slip[i..]);
            self.sphere.rate(density, sound_speed, slip).store(&mut self.rate[i..]);
        }
    }
}
