//! Particles in uniform gravity: the smallest case, which the tests of the run loop use.

use particle_core::random::Key;
use particle_core::system::{Operator, Step, StoreId, System};
use particle_core::{Particles, Real, Species, Totals, Vec3};
use particle_io::{Header, Units};
use serde::Deserialize;

use crate::case::{Blame, Case, Clock, Outcome, PerAxis, Positive, Setup, Values, Watch};
use crate::report::Report;
use crate::{History, Model};

#[derive(Deserialize)]
struct Keys {
    run: RunKeys,
    particles: ParticleKeys,
}

#[derive(Deserialize)]
struct RunKeys {
    time_step: Positive,
}

#[derive(Deserialize)]
struct ParticleKeys {
    count: usize,
    name: String,
    gravity: PerAxis<f64>,
    growth: f64,
    batched: bool,
}

/// Multiplies each velocity by `growth`, adds gravity's kick, and moves.
struct Fall {
    stones: StoreId,
    gravity: Vec3<f64>,
    growth: f64,
}

impl<R: Real> Operator<R> for Fall {
    fn apply(&mut self, system: &mut System<R>, step: Step) -> Outcome {
        let kick = self.gravity * step.length;
        let mut view = system.store_mut(self.stones)?.view_mut();
        for index in 0..view.len() {
            let velocity = view.velocity::<R>(index) * R::of(self.growth) + Vec3::of(kick);
            view.set_velocity(index, velocity);
            view.set_position(index, view.position(index) + velocity * R::of(step.length));
        }
        let momentum = kick * view.len() as f64;
        system.book(self.stones, "gravity", Totals { momentum, ..Totals::default() });
        Ok(())
    }
}

pub(super) struct Ballistic<R> {
    model: Model<R>,
    growth: f64,
    batched_step: Option<f64>,
    longest_batch: u64,
}

impl<R: Real> Ballistic<R> {
    fn stones(&self) -> &Particles<R> {
        &self.model.system().host_stores()[0]
    }

    pub(super) fn build(setup: &mut Setup<'_>) -> Outcome<Box<dyn Case<R>>> {
        let Keys { run, particles } = setup.keys()?;
        setup.reserve("particles.count", particles.count as f64 * 56.0)?;
        let mut stones = Particles::new(Species::new(particles.name, 1.0)?);
        let key = Key::new(setup.seed());
        for id in 0..particles.count as u64 {
            stones.insert(Vec3::of(Vec3::default()), key.stream(id).maxwellian(R::of(1.0)))?;
        }
        let mut system = System::default();
        let stones = system.add(stones);
        let gravity = particles.gravity.get::<3>().key("particles.gravity")?.into();
        let growth = particles.growth;
        let model = Model::new(setup, system, run.time_step.0)?
            .with(Fall { stones, gravity, growth })
            .with_header(Header::default().with_units(Units::SI));
        let batched_step = particles.batched.then_some(run.time_step.0);
        Ok(Box::new(Self { model, growth, batched_step, longest_batch: 0 }))
    }
}

impl<R: Real> Case<R> for Ballistic<R> {
    fn model(&self) -> &Model<R> {
        &self.model
    }

    fn model_mut(&mut self) -> &mut Model<R> {
        &mut self.model
    }

    fn batched_step(&self) -> Option<f64> {
        self.batched_step
    }

    fn take_steps(&mut self, count: u64) -> Outcome {
        self.longest_batch = self.longest_batch.max(count);
        (0..count).try_for_each(|_| self.model.step(Clock::default()).map(drop))
    }

    fn diagnostics(&self, _now: Clock, out: &mut Values) -> Outcome {
        let top = self.stones().positions()[2].iter().map(|z| z.to_f64()).reduce(f64::max);
        out.set_or_null(format!("{} top", self.stones().species().name()), top);
        Ok(())
    }

    fn residuals(&self, out: &mut Values) -> Outcome {
        let residuals = self.model.system().residuals()?;
        out.set("mass", residuals.mass).set("momentum", residuals.momentum);
        Ok(())
    }

    fn metrics(&self, history: &History, out: &mut Values) -> Outcome {
        out.set_in("history", "rows", history.times().len() as f64);
        if self.batched_step.is_some() {
            out.set("longest_batch", self.longest_batch as f64);
        }
        if self.stones().is_empty() {
            out.unmeasured("range", "there is no stone");
        }
        Ok(())
    }

    fn watch(&self, watch: &mut Watch<'_>) -> Outcome {
        let step = watch.now().step;
        if self.growth < 1.0 && (4..=16).contains(&step) {
            watch.warn("growth", format!("the stones are slowing at step {step}"));
        }
        if self.growth < 1.0 && watch.is_end() && watch.history().times().len() < 5 {
            watch.warn("short", "the history is short");
        }
        Ok(())
    }

    fn report(&self, history: &History, report: &mut Report) -> Outcome {
        report.plot(history.plot("Steps taken", "steps", &["step"]));
        Ok(())
    }
}
