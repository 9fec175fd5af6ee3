//! One step of the model, and the memory that it keeps.

use alloc::vec::Vec;
use core::ops::AddAssign;

use particle_core::ranks::Ranks;
use particle_core::{
    Error as CoreError, ExactSum, MASS_COLUMN, Particles, Real, Totals, Vec3, Workers,
};
use particle_integrators::gravity::Proximity;

use super::claims::Claim;
use super::columns::{BIRTH_TIME, DEFERRED_MASS, ELIGIBLE_MASS, SMOOTHING_LENGTH};
use super::formation::Candidate;
use super::search::{Neighbour, Search};
use super::{AccretionRadius, Epoch, GasView, Model, Rejections};
use crate::{Error, EventKind, Sinks, Story, Union};

/// What happened in a step. Those of several steps add up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Events {
    /// Gas particles that became sinks.
    pub sinks_formed: u64,
    /// Why the others did not.
    pub rejections: Rejections,
    /// Gas particles that sinks swallowed.
    pub gas_swallows: u64,
    /// Sinks that sinks swallowed.
    pub sink_swallows: u64,
    /// Stars that sinks spawned.
    pub stars_spawned: u64,
    /// Gas particles that became stars.
    pub stars_from_gas: u64,
    /// What gas, sinks and stars together gained, as in [`Transfer::gained`](crate::Transfer::gained).
    pub gained: Totals,
}

impl AddAssign for Events {
    fn add_assign(&mut self, other: Self) {
        self.sinks_formed += other.sinks_formed;
        self.rejections += other.rejections;
        self.gas_swallows += other.gas_swallows;
        self.sink_swallows += other.sink_swallows;
        self.stars_spawned += other.stars_spawned;
        self.stars_from_gas += other.stars_from_gas;
        self.gained += other.gained;
    }
}

/// A [`Model`] and its scratch. All state is in the stores, so a restart needs nothing of it.
#[derive(Clone, Debug)]
pub struct Gear {
    pub(super) model: Model,
    pub(super) ranks: Ranks,
    /// The mass of the gas, on any rank, that the step at hand has no copy of.
    pub(super) remote_gas_mass: ExactSum,
    /// The ids, in rising order, of the sinks that the step at hand leaves alone.
    pub(super) inactive_sinks: Vec<u64>,
    pub(super) search: Search,
    pub(super) sink_states: Vec<SinkState>,
    pub(super) workers: Workers<Worker>,
    pub(super) chosen: Vec<usize>,
    pub(super) candidates: Vec<Candidate>,
    pub(super) claims: Vec<Claim>,
    pub(super) proximity: Proximity,
    pub(super) encounters: Vec<[f64; 2]>,
    pub(super) union: Union,
    pub(super) story: Story,
}

/// A sink, as it was before the operation at hand.
#[derive(Clone, Copy, Debug)]
pub(super) struct SinkState {
    pub(super) id: u64,
    pub(super) mass: f64,
    pub(super) position: Vec3<f64>,
    pub(super) velocity: Vec3<f64>,
    /// The accretion radius, comoving.
    pub(super) radius: f64,
    pub(super) age: f64,
    pub(super) alive: bool,
    pub(super) active: bool,
}

impl SinkState {
    /// Whether it may swallow in this step.
    pub(super) fn feeds(&self) -> bool {
        self.alive && self.active
    }
}

/// What one thread finds. It is drained and sorted before it is used.
#[derive(Clone, Debug, Default)]
pub(super) struct Worker {
    pub(super) near: Vec<Neighbour>,
    pub(super) candidates: Vec<Candidate>,
    pub(super) rejections: Rejections,
    pub(super) claims: Vec<Claim>,
}

impl Gear {
    /// Steps of this model.
    pub fn new(model: Model) -> Self {
        let search = Search::new(model.periodic);
        let union = Union::new(model.periodic);
        Self {
            model,
            ranks: Ranks::default(),
            remote_gas_mass: ExactSum::ZERO,
            inactive_sinks: Vec::new(),
            search,
            sink_states: Vec::new(),
            workers: Workers::default(),
            chosen: Vec::new(),
            candidates: Vec::new(),
            claims: Vec::new(),
            proximity: Proximity::default(),
            encounters: Vec::new(),
            union,
            story: Story::default(),
        }
    }

    /// For a gas of which each of `ranks` holds a part, and sinks and stars that all of them hold.
    /// [`apply`](Self::apply), [`run`](Self::run) and [`step_limits`](Self::step_limits) are then
    /// collective, and give what one process would.
    #[must_use]
    pub fn with_ranks(self, ranks: &Ranks) -> Self {
        Self { ranks: ranks.clone(), ..self }
    }

    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// A whole step of `duration` on a store of gas, from which it removes what it takes.
    pub fn apply<R: Real>(
        &mut self,
        gas: &mut Particles<R>,
        sinks: &mut Sinks<R>,
        stars: &mut Particles<R>,
        epoch: Epoch,
        duration: f64,
    ) -> Result<Events, Error> {
        let view = GasView::of_store(gas, &self.model.chemistry)?;
        let events = self.run(view, sinks, stars, epoch, duration);
        self.taken().iter().for_each(|&index| gas.remove_later(index));
        gas.apply_removals();
        events
    }

    /// A whole step on the host's own gas. Afterwards, remove what was [`taken`](Self::taken).
    pub fn run<R: Real>(
        &mut self,
        gas: GasView<'_, R>,
        sinks: &mut Sinks<R>,
        stars: &mut Particles<R>,
        epoch: Epoch,
        duration: f64,
    ) -> Result<Events, Error> {
        match self.ranks.is_serial() {
            true => self.begin(gas, sinks, stars, epoch)?.run(duration),
            false => self.run_on_ranks(&gas, (sinks, stars), epoch, duration),
        }
    }

    /// Starts a step that sees no gas but this, whatever other ranks hold. The stores must come
    /// from [`Model::new_sinks`] and [`Model::new_stars`]. Afterwards, remove the gas that was
    /// [`taken`](Self::taken).
    pub fn begin<'a, R: Real>(
        &'a mut self,
        gas: GasView<'a, R>,
        sinks: &'a mut Sinks<R>,
        stars: &'a mut Particles<R>,
        epoch: Epoch,
    ) -> Result<Step<'a, R>, Error> {
        self.check_and_read(&gas, sinks, &epoch)?;
        self.begin_checked(gas, sinks, stars, epoch)
    }

    /// [`begin`](Self::begin), once the sinks have been read.
    pub(super) fn begin_checked<'a, R: Real>(
        &'a mut self,
        gas: GasView<'a, R>,
        sinks: &'a mut Sinks<R>,
        stars: &'a mut Particles<R>,
        epoch: Epoch,
    ) -> Result<Step<'a, R>, Error> {
        self.model.chemistry.arrays(stars)?;
        for name in [ELIGIBLE_MASS, DEFERRED_MASS] {
            let masses = sinks.particles_mut().values_mut::<R>(name)?.iter_mut();
            masses
                .zip(&self.sink_states)
                .filter(|(_, sink)| sink.active)
                .for_each(|(mass, _)| *mass = R::ZERO);
        }
        self.story = Story::default();
        let events = Events::default();
        let mut step =
            Step { gear: self, gas, gas_steps: None, sinks, stars, epoch, end: epoch.time, events };
        step.store_radii()?;
        Ok(step)
    }

    /// The indices, in rising order, of the gas particles that the last step turned into sinks or
    /// stars or fed to sinks, even if it then failed. None is listed twice.
    pub fn taken(&self) -> &[usize] {
        &self.search.taken
    }

    /// The births, mergers and spawnings of the last whole step.
    pub fn latest_story(&self) -> &Story {
        &self.story
    }

    /// Checks what a step or its limits will read, and reads the sinks.
    pub(super) fn check_and_read<R: Real>(
        &mut self,
        gas: &GasView<'_, R>,
        sinks: &Sinks<R>,
        epoch: &Epoch,
    ) -> Result<(), Error> {
        self.search.reset();
        self.remote_gas_mass = ExactSum::ZERO;
        self.inactive_sinks.clear();
        if epoch.cosmological != self.model.cosmological {
            return Err(Error::Expansion);
        }
        gas.check(&self.model.chemistry)?;
        self.model.chemistry.arrays(sinks.particles())?;
        self.read_sinks(sinks, epoch)
    }

    /// Checks the sinks, and copies their present states.
    pub(super) fn read_sinks<R: Real>(
        &mut self,
        sinks: &Sinks<R>,
        epoch: &Epoch,
    ) -> Result<(), Error> {
        let store = sinks.particles();
        let model = &self.model;
        let masses = store.values::<R>(MASS_COLUMN)?;
        let births = store.values::<R>(BIRTH_TIME)?;
        let lengths = store.values::<R>(SMOOTHING_LENGTH)?;
        let view = store.view();
        let largest = model.radius.largest() / epoch.scale_factor;
        self.sink_states.clear();
        for (index, &id) in store.ids().iter().enumerate() {
            let mass = masses[index].to_f64();
            let own = lengths[index].to_f64() * model.kernel_support;
            let position = view.position::<R>(index);
            let velocity = view.velocity::<R>(index);
            if !(mass > 0.0 && mass.is_finite() && position.is_finite() && velocity.is_finite()) {
                return Err(Error::InvalidSink { id, mass });
            }
            let radius = match model.radius {
                AccretionRadius::Kernel { .. } if own > 0.0 => own.min(largest),
                _ => largest,
            };
            let age =
                CoreError::require_finite("a sink's age", epoch.time - births[index].to_f64())?;
            let position = position.to_f64();
            let velocity = velocity.to_f64();
            let alive = age <= model.dead_age;
            let active = self.inactive_sinks.binary_search(&id).is_err();
            self.sink_states.push(SinkState {
                id,
                mass,
                position,
                velocity,
                radius,
                age,
                alive,
                active,
            });
        }
        Ok(())
    }
}

/// A step under way. [`run`](Self::run) it, or call its operations in any order.
#[derive(Debug)]
pub struct Step<'a, R> {
    pub(super) gear: &'a mut Gear,
    pub(super) gas: GasView<'a, R>,
    /// With block steps, the step of each gas particle, or zero for one that is not active.
    pub(super) gas_steps: Option<&'a [f64]>,
    pub(super) sinks: &'a mut Sinks<R>,
    pub(super) stars: &'a mut Particles<R>,
    pub(super) epoch: Epoch,
    /// The time of mergers and spawnings.
    pub(super) end: f64,
    pub(super) events: Events,
}

impl<R: Real> Step<'_, R> {
    /// Forms sinks, accretes, merges, forms stars from gas over `duration`, and spawns.
    pub fn run(mut self, duration: f64) -> Result<Events, Error> {
        self.run_all(duration)
    }

    pub(super) fn run_all(&mut self, duration: f64) -> Result<Events, Error> {
        CoreError::require_non_negative("the time step", duration)?;
        self.end += duration;
        let earlier = self.sinks.len();
        self.form_sinks()?;
        self.accrete()?;
        for index in earlier..self.sinks.len() {
            let mass = self.sinks.body(index).mass;
            self.gear.story.record(self.epoch.time, self.sinks.id(index), EventKind::Birth, mass);
        }
        self.merge()?;
        self.form_stars(duration)?;
        self.spawn()?;
        Ok(self.events)
    }

    /// What has happened so far.
    pub fn events(&self) -> Events {
        self.events
    }

    /// Writes the sinks' radii to their smoothing lengths.
    pub(super) fn store_radii(&mut self) -> Result<(), Error> {
        let lengths = self.sinks.particles_mut().values_mut::<R>(SMOOTHING_LENGTH)?;
        for (length, sink) in lengths.iter_mut().zip(&self.gear.sink_states) {
            *length = R::of(sink.radius / self.gear.model.kernel_support);
        }
        Ok(())
    }

    /// Adds to one of a sink's counters.
    pub(super) fn count(&mut self, column: &str, sink: usize, events: usize) -> Result<(), Error> {
        let counter = &mut self.sinks.particles_mut().values_mut::<u32>(column)?[sink];
        *counter = counter.saturating_add(events as u32);
        Ok(())
    }
}
