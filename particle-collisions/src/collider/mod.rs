//! Monte Carlo collisions for one time step of a particle simulation.

mod batch;
mod candidates;
mod ceiling;
mod field;
pub(crate) mod offload;
mod operator;
mod part;
mod screen;
mod trial;
mod view;

use alloc::vec;
use alloc::vec::Vec;

use ceiling::Ceiling;
use field::HalfKick;
pub use operator::Collisions;
use part::{Part, Step};
use particle_core::parallel::{self, Split};
use particle_core::random::Key;
use particle_core::ranks::Ranks;
use particle_core::{Particles, Real, Species, Totals, Vec3, View, WEIGHT_COLUMN};

pub use self::view::{Changes, Offspring};
use crate::engine::bins::BANDS;
use crate::engine::{AREA, Engine};
use crate::{Error, Mixture, Product};

/// Fewer particles than this are not worth a thread.
const SMALLEST_PART: usize = 1 << 14;

/// Collides one species with a uniform gas, by the null-collision method.
///
/// Each particle waits an exponentially distributed time for a trial, again and again until the
/// step is used up. So the result is right for any collision frequency times step, and an electron
/// that is born during a step collides for the rest of it. Positions do not change.
///
/// In an electric field, use [`with_electric_field`](Self::with_electric_field) or
/// [`collide_in_field`](Self::collide_in_field).
///
/// ```
/// use particle_collisions::{Collider, ModelGas};
/// use particle_core::{Particles, Species, random::Key};
///
/// let mut electrons = Particles::<f64>::new(Species::electron());
/// for _ in 0..1000 {
///     electrons.insert([0.0; 3], [1e7, 0.0, 0.0])?;
/// }
/// let gas = ModelGas::named("lucas-saelee-1")?.mixture();
/// let mut collider = Collider::new(electrons.species(), &gas, 1e-8)?;
///
/// let outcome = collider.collide(&mut electrons, Key::new(1).with(0))?;
/// assert_eq!(electrons.len(), 1000 + outcome.products().len()); // an ion for each new electron
/// assert!(outcome.gained().energy < 0.0);
/// # Ok::<(), particle_collisions::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Collider {
    engine: Engine,
    /// Per band of the projectile's energy, a bound on the frequency.
    bounds: Vec<f64>,
    /// Per band, a bound on the chance of a trial within one step at that energy or a lower one.
    chances: Vec<f64>,
    ceiling: Ceiling,
    /// The step, in seconds.
    step: f64,
    /// The step in the engine's units. With one collision in a step, it is shortened by the part
    /// that the rates lose.
    duration: f64,
    /// q Δt / 2m
    half_kick_per_field: f64,
    /// The uniform field, in V/m.
    electric: Vec3<f64>,
    at_most_once: bool,
    species: Species,
    ranks: Ranks,
    parts: Vec<Part>,
    counts: Vec<u64>,
    outcome: Outcome,
}

/// What the collisions of one step did.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outcome {
    gained: Totals,
    field_work: f64,
    counts: Vec<u64>,
    past_table: u64,
    products: Vec<Birth>,
}

/// A [`Product`] of another species, for your own arrays or for
/// [`System::commit_births`](particle_core::system::System::commit_births).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Birth {
    /// What was made, with its velocity.
    pub product: Product,
    /// Where.
    pub position: Vec3<f64>,
    /// The real particles that it stands for: as many as its parent.
    pub weight: f64,
    /// The id of the particle that made it, or of that one's ancestor at the start of the step.
    pub parent: u64,
    /// The place of the process in [`Mixture::processes`].
    pub process: usize,
}

impl Outcome {
    /// What the store gained, its new and removed particles included. The gas and the
    /// [`products`](Self::products) lost as much, apart from the energy of excitation.
    pub fn gained(&self) -> Totals {
        self.gained
    }

    /// The part of the energy [`gained`](Self::gained) that is the electric field's and not the
    /// gas's. Add it to the work of the kick, which misses that the velocities changed halfway.
    pub fn field_work(&self) -> f64 {
        self.field_work
    }

    /// The number of collisions of each of the [`Mixture::processes`].
    pub fn counts(&self) -> &[u64] {
        &self.counts
    }

    /// The number of collisions at an energy past the end of one of that gas's tables.
    pub fn past_table(&self) -> u64 {
        self.past_table
    }

    /// The new particles of other species, in order of parent id.
    pub fn products(&self) -> &[Birth] {
        &self.products
    }
}

impl Collider {
    /// The collider for a species in SI units and a step in seconds. To collide once every n
    /// steps, give n times the step.
    pub fn new(species: &Species, mixture: &Mixture, step: f64) -> Result<Self, Error> {
        let engine = Engine::new(species, mixture)?;
        let step = particle_core::Error::require_non_negative("the time step", step)?;
        let duration = step * engine.frequency_unit;
        let speed = |band| libm::sqrt(BANDS.edge(band));
        let bounds: Vec<f64> =
            (0..BANDS.count()).map(|band| engine.bound(speed(band), speed(band + 1))).collect();
        let running = bounds.iter().scan(0.0_f64, |highest, bound| {
            *highest = highest.max(bound * duration);
            Some(*highest)
        });
        Ok(Self {
            chances: running.collect(),
            ceiling: Ceiling::UNKNOWN,
            bounds,
            step,
            duration,
            half_kick_per_field: 0.5 * species.charge_to_mass() * step,
            electric: Vec3::zero(),
            at_most_once: false,
            species: species.clone(),
            ranks: Ranks::default(),
            parts: Vec::new(),
            counts: vec![0; engine.process_count],
            outcome: Outcome { counts: vec![0; engine.process_count], ..Outcome::default() },
            engine,
        })
    }

    /// The step that it was built for, in seconds.
    pub fn step(&self) -> f64 {
        self.step
    }

    /// The same collider for particles of which each of `ranks` holds a part, in a host without a
    /// system. The operator [`Collisions`] takes its system's ranks by itself.
    ///
    /// New particles get the ids that one process gives, and an [`Outcome`] is that of all the
    /// parts, except that its products are this rank's.
    #[must_use]
    pub fn with_ranks(self, ranks: &Ranks) -> Self {
        Self { ranks: ranks.clone(), ..self }
    }

    /// The same collider with at most one collision of a particle in a step, and none of a newborn,
    /// as in the null-collision method of Vahedi and Surendra (1995).
    ///
    /// A particle has a trial with the chance 1 − exp(−ν_max Δt), where ν_max is the highest
    /// frequency that the tables reach. Every rate is then too low by the same part, about
    /// ν_max Δt / 2. It serves to repeat benchmarks that were made so.
    #[must_use]
    pub fn with_one_collision_per_step(self) -> Self {
        let ends = self.engine.targets.iter().map(|target| target.data_end);
        let end_ev = ends.fold(f64::INFINITY, f64::min);
        let energies = (0..BANDS.count()).map(|band| BANDS.edge(band).min(end_ev));
        let frequencies = energies.map(|energy| self.frequencies(energy).iter().sum::<f64>());
        let most = frequencies.fold(0.0, f64::max) * self.step;
        let kept = if most > 0.0 { -libm::expm1(-most) / most } else { 1.0 };
        Self { at_most_once: true, duration: self.step * self.engine.frequency_unit * kept, ..self }
    }

    /// Applies one step of collisions. `key` must differ from step to step.
    ///
    /// New particles of the same species are added with their parent's position and columns, and
    /// get ids in order of parent id. Attached ones are removed, with any that were marked before.
    /// On an error nothing has changed.
    pub fn collide<R: Real>(
        &mut self,
        particles: &mut Particles<R>,
        key: Key,
    ) -> Result<&Outcome, Error> {
        let electric = self.electric;
        if electric == Vec3::zero() {
            return self.take_step(particles, key, None);
        }
        self.collide_in_field(particles, key, |_| electric, electric.norm())
    }

    fn take_step<R: Real>(
        &mut self,
        particles: &mut Particles<R>,
        key: Key,
        half_kick: Option<HalfKick<'_>>,
    ) -> Result<&Outcome, Error> {
        let has_weights = particles.columns().iter().any(|c| c.spec().name() == WEIGHT_COLUMN);
        let weights = if has_weights { particles.values(WEIGHT_COLUMN)? } else { &[] };
        let ceiling =
            self.find_collisions(particles.view(), weights, particles.species(), key, half_kick)?;

        let found = &self.parts[0];
        particles.reserve(found.newborn.len())?;
        if found.newborn.len() as u64 > (1 << 63) - particles.next_id() {
            return Err(particle_core::Error::IdOverflow.into());
        }
        let mut view = particles.view_mut();
        found.changed.iter().for_each(|&(index, v)| view.set_velocity(index, Vec3::<R>::of(v)));
        for child in &found.newborn {
            let index = particles.duplicate(child.index)?;
            particles.view_mut().set_velocity(index, Vec3::<R>::of(child.velocity));
        }
        let born_on_all_ranks = self.close_step(ceiling, half_kick.is_some())?;
        let found = &self.parts[0];
        if born_on_all_ranks > 0 {
            self.ranks.number_births(particles, found.newborn.iter().map(|child| child.parent))?;
        }
        found.removed.iter().for_each(|&index| particles.remove_later(index));
        particles.apply_removals();
        Ok(&self.outcome)
    }

    /// Works out the step's collisions without changing a particle, and leaves all the findings in
    /// the first part. Returns the bound on the speeds, if one was used.
    fn find_collisions<R: Real>(
        &mut self,
        particles: View<'_, R>,
        weights: &[R],
        species: &Species,
        key: Key,
        half_kick: Option<HalfKick<'_>>,
    ) -> Result<Option<Ceiling>, Error> {
        let largest_kick = half_kick.map_or(0.0, |kick| kick.largest);
        let (ceiling, highest_chance) = self.take_ceiling(largest_kick).unzip();
        if (species.mass(), species.charge()) != (self.species.mass(), self.species.charge()) {
            return Err(Error::WrongSpecies(species.name().into(), self.species.name().into()));
        }
        let used = (particles.len() / SMALLEST_PART).clamp(1, parallel::thread_count());
        self.parts.resize_with(self.parts.len().max(used), Part::default);
        let step = Step {
            engine: &self.engine,
            bounds: &self.bounds,
            chances: &self.chances,
            highest_chance,
            per_speed: 1.0 / self.engine.speed_unit,
            per_energy: 1.0 / (self.engine.speed_unit * self.engine.speed_unit),
            duration: self.duration,
            half_kick,
            at_most_once: self.at_most_once,
            species,
            key: key.named(species.name()),
        };
        let shares = Shares { parts: &mut self.parts[..used], particles };
        let run = |share: Shares<'_, R>| share.parts[0].run(&step, share.particles, weights);
        parallel::map_reduce(shares, 1, run, Result::and)?;

        let (all, others) = self.parts[..used].split_first_mut().expect("one part at least");
        others.iter_mut().for_each(|other| all.absorb(other));
        // The keys are unique, and the same however the particles were divided.
        all.newborn.sort_unstable_by_key(|child| (child.parent, child.lineage));
        all.products.sort_unstable_by_key(|(birth, order)| (birth.parent, *order));
        Ok(ceiling)
    }

    /// Sums the findings over the ranks into the outcome. Returns the births of the own species.
    fn close_step(&mut self, ceiling: Option<Ceiling>, is_in_field: bool) -> Result<u64, Error> {
        let all = &mut self.parts[0];
        let mut born = [all.newborn.len() as u64];
        let counts = [&mut born, &mut all.counts[..], core::slice::from_mut(&mut all.past_table)];
        self.ranks.sum_together(all.gained.sums_mut(), counts)?;
        if is_in_field {
            self.ranks.sum_exact(core::slice::from_mut(&mut all.field_work))?;
        }

        let outcome = &mut self.outcome;
        outcome.gained = all.gained.totals();
        outcome.field_work = all.field_work.value();
        outcome.past_table = all.past_table;
        outcome.counts.copy_from_slice(&all.counts);
        outcome.products.clear();
        outcome.products.extend(all.products.iter().map(|&(birth, _)| birth));
        self.counts.iter_mut().zip(&all.counts).for_each(|(total, count)| *total += count);
        self.ceiling = ceiling::after(ceiling, all);
        Ok(born[0])
    }

    /// The number of collisions of each of the [`Mixture::processes`] since this was made.
    pub fn counts(&self) -> &[u64] {
        &self.counts
    }

    /// The frequency N σ v in 1/s of each of the [`Mixture::processes`], for a projectile of this
    /// energy and a molecule at rest.
    pub fn frequencies(&self, energy_ev: f64) -> Vec<f64> {
        let mut frequencies = vec![0.0; self.engine.process_count];
        let unit = self.engine.frequency_unit * libm::sqrt(energy_ev.max(0.0)) / AREA;
        for target in &self.engine.targets {
            for channel in &target.channels {
                frequencies[channel.index] =
                    target.fraction * channel.cross_section(energy_ev) * unit;
            }
        }
        frequencies
    }

    /// For each of the [`Mixture::processes`], the probability that it is the first to happen
    /// within one step, at this energy. They add up to 1 − exp(−ν Δt), unless there is only
    /// [one collision in a step](Self::with_one_collision_per_step).
    pub fn probabilities(&self, energy_ev: f64) -> Vec<f64> {
        let mut shares = self.frequencies(energy_ev);
        let total: f64 = shares.iter().sum();
        let mean = total * self.duration / self.engine.frequency_unit;
        let any = if self.at_most_once { mean.min(1.0) } else { -libm::expm1(-mean) };
        shares.iter_mut().filter(|share| **share > 0.0).for_each(|share| *share *= any / total);
        shares
    }
}

/// Particles, divided evenly among some parts.
struct Shares<'a, R> {
    parts: &'a mut [Part],
    particles: View<'a, R>,
}

impl<R: Real> Split for Shares<'_, R> {
    fn count(&self) -> usize {
        self.parts.len()
    }

    fn split(self, middle: usize) -> (Self, Self) {
        let (left, right) = self.particles.split(self.particles.len() / self.parts.len() * middle);
        let (left_parts, right_parts) = self.parts.split_at_mut(middle);
        (Self { parts: left_parts, particles: left }, Self { parts: right_parts, particles: right })
    }
}
