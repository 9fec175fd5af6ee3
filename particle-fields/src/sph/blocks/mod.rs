//! Gas and bodies, each particle with a time step of its own.

mod density;
mod engine;
mod force;
mod host;
mod impulses;
mod mesh;
#[cfg(feature = "sinks")]
mod nearby;
mod passes;
mod physics;
mod schedule;
mod search;
mod sharing;
#[cfg(feature = "sinks")]
mod sinks;
mod state;
mod stores;
mod timeline;

use engine::Engine;
use host::Stores;
use particle_core::system::{Fault, Operator, Saved, Step, StoreId, System};
use particle_core::{Error, ExactSum, MASS_COLUMN, Real};
#[cfg(feature = "sinks")]
use particle_sinks::{
    Story,
    gear::{Events, Gear, Model},
};
pub use physics::{Physics, Stepping};
use state::GAS;
use timeline::Timeline;

use super::Expansion;
use super::columns::{INTERNAL_ENERGY, POTENTIAL, TIME_STEP};
use super::expansion::Span;

/// A step of the system is cut short where it would take more updates than this, and more than
/// [`MOST_UPDATES_EACH`] of each particle. So a run can be watched and stopped, whatever its units.
const MOST_UPDATES: f64 = 2e7;
const MOST_UPDATES_EACH: f64 = 256.0;

/// The [`Operator`] that moves a gas and any bodies, with block time steps.
///
/// Each particle cuts the system's step into a power of two of its own, and the work of a sub-step
/// follows the particles that are active in it. All meet at the end, so the stores then hold the whole
/// state. The stores are spread over the ranks, and the operator moves the particles among those.
///
/// Two particles with unequal steps do not kick each other equally, and nor do those of a tree. What that
/// adds is booked as `block steps`, beside `walls` and `sinks`. It counts the `updates` of particles and
/// the `sub_steps` as events of the first store.
///
/// ```
/// use particle_core::random::Key;
/// use particle_core::system::{Fault, Operator, Step, System};
/// use particle_core::Vec3;
/// use particle_fields::sph::{BlockSteps, IdealGas, Physics, columns, uniform_sphere};
/// use particle_integrators::gravity::{Gravity, Softening};
///
/// // A cool sphere of unit mass and radius falls in on itself, and heats up.
/// let mut gas = uniform_sphere::<f64>(500, 1.0, Vec3::zero(), 1.0)?;
/// gas.values_mut(columns::INTERNAL_ENERGY)?.fill(0.05);
/// let mut system = System::default();
/// let gas = system.add(gas);
/// let physics = Physics::default()
///     .with_gas(IdealGas::new(5.0 / 3.0, 1.0)?)
///     .with_gravity(Gravity::new(1.0, Softening::Spline(0.05))?, 0.6)?;
/// let mut steps = BlockSteps::new(&mut system, Some(gas), &[], physics)?;
///
/// steps.start(&mut system)?;
/// let before = steps.energies(&system)?;
/// for number in 0..10 {
///     system.advance(&mut steps, Step::fixed(Key::new(1), number, 0.1))?;
/// }
/// let after = steps.energies(&system)?;
/// assert!(after.thermal > 2.0 * before.thermal);
/// assert!((after.conserved() / before.conserved() - 1.0).abs() < 0.01);
/// # Ok::<(), Fault>(())
/// ```
#[derive(Debug)]
pub struct BlockSteps<R> {
    gas: Option<StoreId>,
    /// With sinks, those and the stars come first.
    bodies: Vec<StoreId>,
    engine: Engine,
    #[cfg(feature = "sinks")]
    sinks: Option<sinks::Sinks<R>>,
    /// The longest step that the mesh's force allows.
    mesh_limit: f64,
    /// Whether the last step was too much work to be as long as was asked.
    is_cut_short: bool,
    radiated: f64,
    lost_to_expansion: f64,
    real: std::marker::PhantomData<R>,
}

/// The physical energies of the particles of a [`BlockSteps`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Energies {
    /// Of the motion; in an expanding universe, of the peculiar motion.
    pub kinetic: f64,
    /// Of the gas.
    pub thermal: f64,
    /// Of gravity.
    pub potential: f64,
    /// What cooling has taken so far, less heating.
    pub radiated: f64,
    /// What the expansion has taken, by the equation of Layzer and Irvine.
    pub lost_to_expansion: f64,
}

impl Energies {
    /// The sum of all. With an energy equation and without sinks, only errors change it.
    pub fn conserved(&self) -> f64 {
        self.kinetic + self.thermal + self.potential + self.radiated + self.lost_to_expansion
    }
}

impl<R: Real> BlockSteps<R> {
    /// For a store of `gas`, if there is one, and for stores of `bodies` that feel only gravity. It adds
    /// the [`columns`](super::columns) that they lack.
    pub fn new(
        system: &mut System<R>,
        gas: Option<StoreId>,
        bodies: &[StoreId],
        physics: Physics,
    ) -> Result<Self, Fault> {
        let mut steps = Self {
            gas,
            bodies: bodies.to_vec(),
            engine: Engine::new(physics, system.ranks()),
            #[cfg(feature = "sinks")]
            sinks: None,
            mesh_limit: f64::INFINITY,
            is_cut_short: false,
            radiated: 0.0,
            lost_to_expansion: 0.0,
            real: std::marker::PhantomData,
        };
        steps.prepare(system).map(|()| steps)
    }

    /// Takes other physics for the same stores. [`start`](Operator::start) must follow.
    pub fn set_physics(&mut self, physics: Physics) {
        self.engine.physics = physics;
    }

    /// The universe as it is now, if it expands.
    pub fn expansion(&self) -> Option<Expansion> {
        self.engine.physics.expansion
    }

    /// The energies of the stores. It is collective.
    pub fn energies(&self, system: &System<R>) -> Result<Energies, Fault> {
        let a = self.expansion().map_or(1.0, |expansion| expansion.scale_factor);
        let weighted = |id: StoreId, column: &str| -> Result<f64, Error> {
            let store = system.store(id)?;
            let values = store.values::<R>(MASS_COLUMN)?.iter().zip(store.values::<R>(column)?);
            let mut sum =
                [ExactSum::from_iter(values.map(|(m, value)| m.to_f64() * value.to_f64()))];
            system.ranks_of(id).sum_exact(&mut sum).map(|()| sum[0].value())
        };
        let mut energies = Energies {
            radiated: self.radiated,
            lost_to_expansion: self.lost_to_expansion,
            ..Energies::default()
        };
        for (number, id) in self.numbered() {
            energies.kinetic +=
                system.ranks_of(id).census(system.store(id)?)?.totals.energy / (a * a);
            energies.potential += 0.5 * weighted(id, POTENTIAL)? / a;
            if number == GAS {
                energies.thermal = weighted(id, INTERNAL_ENERGY)?;
            }
        }
        Ok(energies)
    }

    /// Each store, with the number that the engine knows it by.
    fn numbered(&self) -> Vec<(u8, StoreId)> {
        let bodies = (GAS + 1..).zip(self.bodies.iter().copied());
        self.gas.map(|gas| (GAS, gas)).into_iter().chain(bodies).collect()
    }

    /// Whether a store is that of the sinks, which every rank holds whole.
    fn is_of_sinks(&self, _store: StoreId) -> bool {
        #[cfg(feature = "sinks")]
        return self.sinks.as_ref().is_some_and(|sinks| sinks.id() == _store);
        #[cfg(not(feature = "sinks"))]
        false
    }

    /// The stores whose particles this rank answers for. Only the first does for the sinks.
    fn held(&self) -> Vec<(u8, StoreId)> {
        let mut held = self.numbered();
        held.retain(|&(_, id)| self.engine.ranks.is_first() || !self.is_of_sinks(id));
        held
    }

    /// Checks the stores against the physics, and adds their columns.
    fn prepare(&mut self, system: &mut System<R>) -> Result<(), Fault> {
        let physics = &self.engine.physics;
        physics.check()?;
        if self.gas.is_some() != physics.gas.is_some() {
            return Err("a store of gas and `Physics::with_gas` go together".into());
        }
        let mut indices = Vec::from_iter(self.gas.iter().chain(&self.bodies).map(|id| id.index()));
        indices.sort_unstable();
        if !(1..=200).contains(&indices.len()) || indices.windows(2).any(|pair| pair[0] == pair[1])
        {
            return Err("block steps need from 1 to 200 different stores".into());
        }
        for (number, id) in self.numbered() {
            if system.ranks_of(id).size() != system.ranks().size() && !self.is_of_sinks(id) {
                let problem = "stores with block steps must be added to the system with `add`";
                return Err(Error::Ranks(problem).into());
            }
            stores::add_columns(system.store_mut(id)?, number == GAS, physics)?;
        }
        Ok(())
    }

    /// Copies the stores into the engine.
    fn load(&mut self, system: &System<R>) -> Result<(), Fault> {
        let numbered = self.held();
        let count = numbered
            .iter()
            .map(|&(_, id)| Ok(system.store(id)?.len()))
            .sum::<Result<usize, Error>>()?;
        let engine = &mut self.engine;
        engine.timeline = Timeline::new(f64::INFINITY);
        engine.moment =
            engine.physics.expansion.map(|expansion| expansion.now()).unwrap_or_default();
        // Room for the stars that a step may bring, so that the arrays need not be copied.
        engine.state.clear_for(count + count / 16).or(Err(Error::OutOfMemory { count }))?;
        for (number, id) in numbered {
            let store = system.store(id)?;
            engine.load(number, store, 0..store.len())?;
        }
        Ok(())
    }

    fn save(&mut self, system: &mut System<R>, moved: bool) -> Result<(), Fault> {
        for (number, id) in self.numbered() {
            let store = system.store_mut(id)?;
            self.engine.save(number, store, self.is_of_sinks(id), moved)?;
            store.apply_removals();
        }
        let a = self.engine.moment.scale_factor;
        self.mesh_limit = self.engine.mesh_limit()? * a * a;
        Ok(())
    }

    /// The rate at which the expansion takes energy.
    fn expansion_power(&self, system: &System<R>) -> Result<f64, Fault> {
        let Some(now) = self.expansion().map(|expansion| expansion.now()) else { return Ok(0.0) };
        let Energies { kinetic, thermal, potential, .. } = self.energies(system)?;
        let pressure =
            self.engine.physics.gas.as_ref().map_or(0.0, |gas| thermal / gas.energy_per_pressure());
        Ok(now.rate / (now.scale_factor * now.scale_factor)
            * (2.0 * kinetic + 3.0 * pressure + potential))
    }
}

#[cfg(feature = "sinks")]
impl<R: Real> BlockSteps<R> {
    /// Lets GEAR's sinks form in the gas and spawn stars, and adds empty stores for both to the system.
    /// The model takes the periodic box. It must be `cosmological` if the universe expands.
    pub fn with_sinks(mut self, system: &mut System<R>, model: Model) -> Result<Self, Fault> {
        if self.gas.is_none() || self.sinks.is_some() {
            return Err("sinks need a gas, which can have only one kind of them".into());
        }
        let sinks = sinks::Sinks::new(system, model.clone())?;
        self.bodies.splice(0..0, [sinks.id(), sinks.stars]);
        self.sinks = Some(sinks);
        self.set_model(model);
        self.prepare(system).map(|()| self)
    }

    /// Takes other parameters for the sinks, if there are sinks. Call it after
    /// [`set_physics`](Self::set_physics) too, if the box has changed.
    pub fn set_model(&mut self, model: Model) {
        if let Some(sinks) = &mut self.sinks {
            let model = match self.engine.physics.periodic() {
                Some(periodic) => model.with_periodic(periodic),
                None => model,
            };
            sinks.gear = Gear::new(model).with_ranks(&self.engine.ranks);
        }
    }

    /// The stores of the sinks and of the stars, and what the sinks do.
    pub fn sinks(&self) -> Option<([StoreId; 2], &Model)> {
        self.sinks.as_ref().map(|sinks| ([sinks.id(), sinks.stars], sinks.gear.model()))
    }

    /// What the sinks did in the last step of the system.
    pub fn latest_events(&self) -> Events {
        self.sinks.as_ref().map(|sinks| sinks.events).unwrap_or_default()
    }

    /// Every birth, merger and spawning so far.
    pub fn story(&self) -> Option<&Story> {
        self.sinks.as_ref().map(|sinks| &sinks.story)
    }

    /// The seconds spent on the sinks' own part of the steps.
    pub fn sink_seconds(&self) -> f64 {
        self.sinks.as_ref().map_or(0.0, |sinks| sinks.seconds)
    }
}

impl<R: Real> Operator<R> for BlockSteps<R> {
    fn start(&mut self, system: &mut System<R>) -> Result<(), Fault> {
        self.prepare(system)?;
        if let Some(periodic) = self.engine.physics.periodic::<R>() {
            for (_, id) in self.numbered() {
                periodic.wrap_all(system.store_mut(id)?.view_mut());
            }
        }
        self.load(system)?;
        let mut stores = Stores {
            numbered: self.numbered(),
            system,
            #[cfg(feature = "sinks")]
            sinks: None,
        };
        self.engine.evaluate(&mut stores)?;
        self.save(system, false)?;
        #[cfg(feature = "sinks")]
        if let Some((sinks, gas)) = self.sinks.as_mut().zip(self.gas) {
            sinks.start(system.stores_mut([gas, sinks.id(), sinks.stars])?, self.engine.moment)?;
        }
        Ok(())
    }

    fn step_limit(&mut self, system: &mut System<R>, next: Step) -> Result<f64, Fault> {
        let mut negated_shortest = [f64::NEG_INFINITY];
        let mut sums = [ExactSum::ZERO; 2];
        let [updates_per_time, count] = &mut sums;
        for (_, id) in self.held() {
            let steps = system.store(id)?.values::<R>(TIME_STEP)?;
            count.add(steps.len() as f64);
            for step in steps.iter().map(|step| step.to_f64()).filter(|&step| step > 0.0) {
                negated_shortest[0] = negated_shortest[0].max(-step);
                updates_per_time.add(1.0 / step);
            }
        }
        self.engine.ranks.sum_with_maxima(&mut sums, &mut negated_shortest)?;
        let [updates_per_time, count] = sums.map(|sum| sum.value());
        let by_expansion =
            self.expansion().map_or(Ok(f64::INFINITY), |expansion| expansion.step_limit())?;
        let limit = self.mesh_limit.min(by_expansion);
        if self.engine.physics.stepping == Stepping::Shared {
            return Ok(limit.min(-negated_shortest[0]));
        }
        let by_work = MOST_UPDATES.max(MOST_UPDATES_EACH * count) / updates_per_time;
        self.is_cut_short = by_work < limit.min(next.length) && next.length.is_finite();
        Ok(limit.min(by_work))
    }

    fn apply(&mut self, system: &mut System<R>, step: Step) -> Result<(), Fault> {
        let length = Error::require_positive("the time step", step.length)?;
        let span =
            self.expansion().map_or(Ok(Span::fixed(length)), |expansion| expansion.span(length))?;
        let power_before = self.expansion_power(system)?;
        self.load(system)?;
        let numbered = self.numbered();
        let first_store = numbered[0].1;
        #[cfg(feature = "sinks")]
        self.sinks.iter_mut().for_each(|sinks| sinks.events = Events::default());
        let mut stores = Stores {
            numbered,
            system,
            #[cfg(feature = "sinks")]
            sinks: self.sinks.as_mut().map(|sinks| (sinks, step)),
        };
        self.engine.advance(&span, &mut stores)?;
        self.save(system, true)?;

        if let Some(expansion) = &mut self.engine.physics.expansion {
            expansion.scale_factor = span.ends[1].scale_factor;
        }
        self.lost_to_expansion += 0.5 * length * (power_before + self.expansion_power(system)?);
        let Engine { ranks, state, counts, radiated, .. } = &mut self.engine;
        ranks.sum_exact(std::slice::from_mut(radiated))?;
        ranks.tally(&mut counts.walls)?;
        self.radiated += radiated.value();
        system.book_shared("block steps", std::mem::take(&mut state.kicked).total(ranks)?);
        system.book_shared("walls", counts.walls.totals());
        system.count_events(first_store, "updates", self.engine.counts.updates);
        system.count_events(first_store, "sub_steps", self.engine.counts.sub_steps);
        #[cfg(feature = "sinks")]
        if let Some(sinks) = &self.sinks {
            super::star_formation::book(system, [sinks.id(), sinks.stars], &sinks.events);
        }
        Ok(())
    }

    fn diagnostics(&self, system: &System<R>) -> Result<Vec<(String, f64)>, Fault> {
        let Energies { thermal, potential, radiated, .. } = self.energies(system)?;
        let energies = [
            ("thermal_energy", thermal),
            ("potential_energy", potential),
            ("radiated_energy", radiated),
        ];
        let scale_factor =
            self.expansion().map(|expansion| ("scale_factor", expansion.scale_factor));
        Ok(energies
            .into_iter()
            .chain(scale_factor)
            .map(|(name, value)| (name.into(), value))
            .collect())
    }

    fn warnings(&self, _system: &System<R>) -> Result<Vec<String>, Fault> {
        let warning = "the longest step would take too many updates of particles, so it is cut short; lower it, and check its unit";
        Ok(Vec::from_iter(self.is_cut_short.then(|| warning.to_owned())))
    }

    fn state(&mut self, state: &mut dyn Saved<R>) -> Result<(), Fault> {
        state.number("mesh_limit", &mut self.mesh_limit)?;
        state.number("radiated", &mut self.radiated)?;
        state.number("lost_to_expansion", &mut self.lost_to_expansion)?;
        if let Some(expansion) = &mut self.engine.physics.expansion {
            state.number("scale_factor", &mut expansion.scale_factor)?;
        }
        #[cfg(feature = "sinks")]
        if let Some(sinks) = &mut self.sinks {
            sinks.story.state(state)?;
        }
        Ok(())
    }
}
