//! Test particles about one fixed mass. They never meet, so each rank has a share of them.

use particle_core::ranks::Ranks;
use particle_core::system::System;
use particle_core::{Census, ExactSum, Particles, Real, Species, Totals, parallel};
use particle_integrators::gravity::{PointMass, Scheme};
use particle_integrators::mover::Mover;
use particle_integrators::{FourthOrder, Leapfrog, Push};
use particle_run::case::{
    Blame, Case, Clock, Imported, Outcome, Setup, State, Values, Watch, invalid,
};
use particle_run::report::Report;
use particle_run::{History, Model};

use super::energies::Energies;
use super::kepler::{self, ENERGY_LIMIT};
use super::keys::RunKeys;
use super::{header, seen_from_above};
use crate::models::accuracy::{more_digits, percent, watch_moves};

/// An empty store of test particles.
pub(crate) fn store<R: Real>() -> Outcome<Particles<R>> {
    Ok(Particles::new(Species::new("particles", 0.0)?))
}

/// The case in which `centre` pulls this rank's share of the `particles`.
pub(crate) fn case<R: Real>(
    setup: &Setup<'_>,
    run: &RunKeys,
    centre: PointMass,
    particles: Particles<R>,
) -> Outcome<Box<dyn Case<R>>> {
    let time_step = run.time_step.0;
    let mut system = System::new(setup.ranks());
    let store = system.add(particles);
    let model = Model::new(setup, system, time_step)?.with_header(header(setup));
    // Test particles have no mass, so there is nothing to book.
    let model = match run.scheme {
        Scheme::Leapfrog => {
            let mover = Mover::new(Leapfrog::<R>::new(time_step).key("run.time_step")?, centre);
            model.with_portable(Push::new(store, mover).without_books())
        }
        Scheme::FourthOrder => {
            let mover = Mover::new(FourthOrder::<R>::new(time_step).key("run.time_step")?, centre);
            model.with_portable(Push::new(store, mover).without_books())
        }
        _ => return Err(invalid("run.scheme", "is not one for test particles")),
    };
    Ok(Box::new(Central {
        model,
        centre,
        scheme: run.scheme,
        time_step,
        initial: Initial::default(),
        energies: Energies::default(),
        shortest_time: f64::INFINITY,
    }))
}

struct Central<R> {
    model: Model<R>,
    centre: PointMass,
    scheme: Scheme,
    time_step: f64,
    initial: Initial,
    energies: Energies,
    /// The shortest dynamical time at any particle's pericentre.
    shortest_time: f64,
}

/// What the particles held at the start.
#[derive(Clone, Copy, Default)]
struct Initial {
    census: Census,
    per_unit_mass: Census,
    mean_energy: f64,
}

impl<R: Real> Central<R> {
    fn particles(&self) -> &Particles<R> {
        &self.model.system().host_stores()[0]
    }

    fn ranks(&self) -> &Ranks {
        self.model.system().ranks()
    }

    /// The census as if each particle had unit mass.
    fn per_unit_mass(&self) -> Outcome<Census> {
        Ok(self.ranks().census_of(Census::tallies(self.particles().view(), |_| (1.0, 0.0)))?)
    }

    fn gm(&self) -> f64 {
        let (law, mass, _) = self.centre.parts();
        law.constant() * mass
    }

    fn shortest_time(&self) -> Outcome<f64> {
        let gm = self.gm();
        let of_chunk = |chunk: particle_core::View<'_, R>| {
            let closest = |index| {
                let position = chunk.position::<R>(index).to_f64();
                kepler::closest_approach(gm, position, chunk.velocity::<R>(index).to_f64())
            };
            (0..chunk.len()).map(closest).fold(f64::INFINITY, f64::min)
        };
        let closest = parallel::map_reduce(self.particles().view(), 4096, of_chunk, f64::min);
        let softening = self.centre.parts().0.softening_length();
        Ok(kepler::dynamical_time(gm, self.ranks().min(closest)? + softening))
    }

    fn mean_energy(&self) -> Outcome<f64> {
        let centre = self.centre;
        let of_chunk = |chunk: particle_core::View<'_, R>| {
            let mut sum = ExactSum::ZERO;
            let mut energies = [0.0; 4096];
            for (index, energy) in energies[..chunk.len()].iter_mut().enumerate() {
                let position = chunk.position::<R>(index).to_f64();
                let velocity = chunk.velocity::<R>(index).to_f64();
                *energy = 0.5 * velocity.norm_squared() + centre.potential(position);
            }
            sum.add_all(&energies[..chunk.len()]);
            sum
        };
        let sum = parallel::map_reduce(self.particles().view(), 4096, of_chunk, |mut a, b| {
            a.merge(&b);
            a
        });
        let mut sum = [sum];
        let mut count = [self.particles().len() as u64];
        self.ranks().sum_together(&mut sum, [&mut count])?;
        Ok(sum[0].value() / count[0].max(1) as f64)
    }
}

impl<R: Real> Case<R> for Central<R> {
    fn model(&self) -> &Model<R> {
        &self.model
    }

    fn model_mut(&mut self) -> &mut Model<R> {
        &mut self.model
    }

    fn imported(&mut self, _: &Imported<'_>, setup: &mut Setup<'_>) -> Outcome {
        setup.derived("particles.count", self.ranks().count(self.particles().len())?);
        Ok(())
    }

    fn start(&mut self) -> Outcome {
        self.initial = Initial {
            census: self.ranks().census(self.particles())?,
            per_unit_mass: self.per_unit_mass()?,
            mean_energy: self.mean_energy()?,
        };
        self.energies = Energies::new(self.ranks(), self.particles(), &self.centre)?;
        self.shortest_time = self.shortest_time()?;
        Ok(())
    }

    fn batched_step(&self) -> Option<f64> {
        Some(self.time_step)
    }

    fn take_steps(&mut self, count: u64) -> Outcome {
        let particles = self.model.system_mut().host_stores_mut()[0].view_mut();
        Ok(self.scheme.advance(particles, &self.centre, self.time_step, count)?)
    }

    fn state(&mut self, state: &mut State<'_>) -> Outcome {
        self.energies.state(state)?;
        // Format 1 keeps them as a list.
        let Initial { census, per_unit_mass, mean_energy } = self.initial;
        let mut list = (census, per_unit_mass, mean_energy);
        state.value("initial", &mut list)?;
        let (census, per_unit_mass, mean_energy) = list;
        self.initial = Initial { census, per_unit_mass, mean_energy };
        Ok(())
    }

    fn diagnostics(&self, _now: Clock, out: &mut Values) -> Outcome {
        let errors = self.energies.errors(self.ranks(), self.particles(), &self.centre)?;
        out.set("energy", self.mean_energy()?).set("energy_error", errors.mean);
        Ok(())
    }

    fn watch(&self, watch: &mut Watch<'_>) -> Outcome {
        let step = self.time_step;
        let softening = kepler::resolved_distance(self.gm(), step);
        if let Some(warning) = kepler::step_warning(step, self.shortest_time, softening) {
            watch.warn("pericentre", warning);
        }
        if watch.now().step == 0 || watch.is_end() {
            watch_moves(watch, self.ranks(), self.particles(), step)?;
        }
        let errors = self.energies.errors(self.ranks(), self.particles(), &self.centre)?;
        if errors.worst > ENERGY_LIMIT {
            let shorten = format!("set run.time_step = {}", kepler::step_for(step, errors.worst));
            // A step of a hundredth of the shortest time is off by 1e-4, so round-off did the rest.
            let is_short = step < 0.01 * self.shortest_time;
            let cure = if is_short { more_digits::<R>(&shorten) } else { &shorten };
            let id = errors.worst_id;
            let error = percent(errors.worst);
            watch.warn("energy", format!("the energy of particle {id} is off by {error}; {cure}"));
        }
        Ok(())
    }

    fn residuals(&self, out: &mut Values) -> Outcome {
        // Test particles have no mass, so only their angular momentum per unit mass is a real check.
        let held = self
            .ranks()
            .census(self.particles())?
            .residuals(&self.initial.census, Totals::default());
        let specific =
            self.per_unit_mass()?.residuals(&self.initial.per_unit_mass, Totals::default());
        out.set("mass", held.mass).set("momentum", held.momentum);
        out.set("angular_momentum", specific.angular_momentum);
        Ok(())
    }

    fn metrics(&self, history: &History, out: &mut Values) -> Outcome {
        out.set("energy_error", history.latest("energy_error").unwrap_or(0.0));
        Ok(())
    }

    fn report(&self, _history: &History, report: &mut Report) -> Outcome {
        report.plot(seen_from_above(self.ranks(), self.particles())?);
        Ok(())
    }
}
