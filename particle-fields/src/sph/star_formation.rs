//! SPH gas, gravity, sinks and stars together, as an operator.

use std::time::Instant;

use particle_core::ranks::{Domain, Ranks};
use particle_core::system::{Fault, Operator, Saved, Step, StoreId, System};
use particle_core::{Grid, Particles, Real};
use particle_sinks::gear::columns::{FIRST_SINK_ID, FIRST_STAR_ID};
use particle_sinks::gear::{Epoch, Events, GasView, Gear, Model};
use particle_sinks::{Event, SinkStore, Story};

use super::{Rates, Sph, columns};

const STEPS_PER_BALANCE: u64 = 8;

/// The [`Operator`] that advances an SPH gas in which GEAR's sinks form and spawn stars.
///
/// The sinks act between the two kicks of a step. It books `sinks`, `tree error` and `walls`. On
/// several ranks the gas is cut into blocks that follow the collapse, the stars are dealt out,
/// and every rank holds all the sinks.
#[derive(Debug)]
pub struct StarFormation<R> {
    gas: StoreId,
    sinks: SinkStore<R>,
    stars: StoreId,
    sph: Sph<R>,
    gear: Gear,
    domain: Domain,
    rates: Rates,
    latest_events: Events,
    story: Story,
    sink_seconds: f64,
}

impl<R: Real> StarFormation<R> {
    /// Adds empty stores of sinks and of stars to a system that has the `gas`. The ranks' blocks
    /// are made of the cells of `cuts`, a fine grid over the region that the gas fills. If `sph` is
    /// periodic, the model takes its box.
    pub fn new(
        system: &mut System<R>,
        gas: StoreId,
        sph: Sph<R>,
        model: Model,
        cuts: &Grid,
    ) -> Result<Self, Fault> {
        let mut sinks = model.new_sinks()?;
        let mut stars = model.new_stars()?;
        columns::add_to_bodies(sinks.particles_mut())?;
        columns::add_to_bodies(&mut stars)?;
        let ranks = system.ranks().clone();
        Ok(Self {
            gas,
            sinks: SinkStore::new(system, sinks),
            stars: system.add(stars),
            gear: Gear::new(in_box_of(&sph, model)).with_ranks(&ranks),
            sph: with_spread_stars(sph, &ranks),
            domain: Domain::new(&ranks, cuts, [false; 3])?,
            rates: Rates::default(),
            latest_events: Events::default(),
            story: Story::default(),
            sink_seconds: 0.0,
        })
    }

    /// Takes other parameters for the same stores. [`start`](Operator::start) or
    /// [`resume`](Operator::resume) must follow.
    pub fn set_parameters(&mut self, sph: Sph<R>, model: Model, cuts: &Grid) -> Result<(), Fault> {
        let ranks = self.domain.ranks().clone();
        self.domain = Domain::new(&ranks, cuts, [false; 3])?;
        self.gear = Gear::new(in_box_of(&sph, model)).with_ranks(&ranks);
        self.sph = with_spread_stars(sph, &ranks);
        Ok(())
    }

    /// The stores of the gas, the sinks and the stars.
    pub fn stores(&self) -> [StoreId; 3] {
        [self.gas, self.sinks.id(), self.stars]
    }

    /// What the sinks do.
    pub fn model(&self) -> &Model {
        self.gear.model()
    }

    /// What the last evaluation of the forces found. With the story, it is all the operator's state.
    pub fn rates(&self) -> Rates {
        self.rates
    }

    /// Restores them.
    pub fn set_rates(&mut self, rates: Rates) {
        self.rates = rates;
    }

    /// What the sinks did in the last step.
    pub fn latest_events(&self) -> Events {
        self.latest_events
    }

    /// Every birth, merger and spawning so far.
    pub fn story(&self) -> &Story {
        &self.story
    }

    /// The same, to restore.
    pub fn story_mut(&mut self) -> &mut Story {
        &mut self.story
    }

    /// The seconds spent on the sinks' own part of the steps.
    pub fn sink_seconds(&self) -> f64 {
        self.sink_seconds
    }

    /// Sends the gas to its owners. No result depends on where it is, but the number of ghosts does.
    fn migrate(&mut self, gas: &mut Particles<R>, rebalance: bool) -> Result<(), Fault> {
        if rebalance {
            self.domain = self.domain.balanced(&[gas.view()], 0.0, 1)?;
        }
        Ok(self.domain.migrate(gas)?)
    }
}

impl<R: Real> Operator<R> for StarFormation<R> {
    fn start(&mut self, system: &mut System<R>) -> Result<(), Fault> {
        let [gas, sinks, stars] = system.stores_mut(self.stores())?;
        self.sinks.lend(sinks, |sinks| sinks.check())?;
        let chemistry = self.gear.model().chemistry();
        [&*gas, sinks, stars].into_iter().try_for_each(|store| chemistry.check(store))?;
        sinks.skip_ids_to(FIRST_SINK_ID)?;
        stars.skip_ids_to(FIRST_STAR_ID)?;
        self.migrate(gas, true)?;
        self.rates = self.sph.start(gas, &mut [sinks, stars])?;
        Ok(())
    }

    fn step_limit(&mut self, system: &mut System<R>, next: Step) -> Result<f64, Fault> {
        let started = Instant::now();
        let epoch = Epoch::new(next.number, next.time)?;
        let [gas, sinks, _] = system.stores_mut(self.stores())?;
        let view = GasView::of_store(gas, self.gear.model().chemistry())?;
        let limits = self.sinks.lend(sinks, |sinks| self.gear.step_limits(&view, sinks, epoch))?;
        self.sink_seconds += started.elapsed().as_secs_f64();
        Ok(limits.shortest().min(self.rates.step_limit()))
    }

    fn apply(&mut self, system: &mut System<R>, step: Step) -> Result<(), Fault> {
        let epoch = Epoch::new(step.number, step.time)?;
        let [gas, sinks, stars] = system.stores_mut(self.stores())?;
        self.sph.open_step(gas, &mut [sinks, stars], &self.rates, step.length)?;
        let started = Instant::now();
        let earlier_stars = stars.len();
        let events = self
            .sinks
            .lend(sinks, |sinks| self.gear.apply(gas, sinks, stars, epoch, step.length))?;
        deal_out(self.domain.ranks(), stars, earlier_stars);
        self.sink_seconds += started.elapsed().as_secs_f64();
        let gained = self.sph.close_step(gas, &mut [sinks, stars], &mut self.rates, step.length)?;
        self.migrate(gas, step.number.is_multiple_of(STEPS_PER_BALANCE))?;

        book(system, [self.sinks.id(), self.stars], &events);
        system.book_shared("tree error", gained.tree_error);
        system.book_shared("walls", gained.walls);
        self.latest_events = events;
        for &Event { time, id, kind, mass, .. } in self.gear.latest_story().events() {
            self.story.record(time, id, kind, mass);
        }
        Ok(())
    }

    fn diagnostics(&self, _: &System<R>) -> Result<Vec<(String, f64)>, Fault> {
        Ok(vec![("potential_energy".into(), self.rates.potential_energy)])
    }

    fn state(&mut self, state: &mut dyn Saved<R>) -> Result<(), Fault> {
        self.rates.state(state)?;
        self.story.state(state)
    }

    fn resume(&mut self, system: &mut System<R>) -> Result<(), Fault> {
        self.migrate(system.store_mut(self.gas)?, true)
    }
}

/// For the sinks and then the stars as its bodies.
fn with_spread_stars<R: Real>(sph: Sph<R>, ranks: &Ranks) -> Sph<R> {
    let mut sph = sph.with_ranks(ranks);
    sph.first_spread = 1;
    sph
}

/// Every rank has made the stars from the index `first` on. This leaves each to one of them.
fn deal_out<R: Real>(ranks: &Ranks, stars: &mut Particles<R>, first: usize) {
    for index in first..stars.len() {
        if stars.ids()[index] % ranks.size() as u64 != ranks.rank() as u64 {
            stars.remove_later(index);
        }
    }
    stars.apply_removals();
}

fn in_box_of<R: Real>(sph: &Sph<R>, model: Model) -> Model {
    match sph.periodic() {
        Some(periodic) => model.with_periodic(periodic),
        None => model,
    }
}

/// Books what the sinks did, and counts it.
pub(super) fn book<R: Real>(system: &mut System<R>, [sinks, stars]: [StoreId; 2], events: &Events) {
    system.book_shared("sinks", events.gained);
    for (name, count) in [
        ("sinks_formed", events.sinks_formed),
        ("gas_swallows", events.gas_swallows),
        ("sink_swallows", events.sink_swallows),
    ] {
        system.count_events(sinks, name, count);
    }
    system.count_events(stars, "stars_spawned", events.stars_spawned);
    system.count_events(stars, "stars_from_gas", events.stars_from_gas);
}
