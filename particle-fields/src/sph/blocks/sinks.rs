//! GEAR's sinks and stars among the particles of the engine.
//!
//! At each sub-step the model changes the stores of the sinks and the stars, and the engine follows those.
//! Every rank runs the model alike, and then changes only the particles that its engine has.

use std::time::Instant;

use bytemuck::{Pod, Zeroable};
use particle_core::random::Key;
use particle_core::system::{Fault, Step, StoreId, System};
use particle_core::{Error, ExactSum, MASS_COLUMN, Particles, Real, Totals, Vec3};
use particle_sinks::gear::columns::{FIRST_SINK_ID, FIRST_STAR_ID};
use particle_sinks::gear::{Active, Epoch, Events, GasView, Gear, Model};
use particle_sinks::{Event, SinkStore, Story};

use super::engine::{Closing, Engine};
use super::nearby::Nearby;
use super::state::{GAS, GONE, Status};
use crate::sph::columns::{POTENTIAL, TIME_STEP};
use crate::sph::expansion::Moment;

/// The numbers of the sinks and of the stars among the stores.
const SINKS: u8 = 1;
const STARS: u8 = 2;

#[derive(Debug)]
pub(super) struct Sinks<R> {
    pub(super) gear: Gear,
    store: SinkStore<R>,
    pub(super) stars: StoreId,
    pub(super) story: Story,
    /// Of the system's step.
    pub(super) events: Events,
    pub(super) seconds: f64,
    /// The place of each sink of the store that this rank has, and the engine's count of rebuilds when
    /// those held.
    places: Vec<Option<usize>>,
    rebuilds: u64,
    /// On this rank.
    gas_mass: ExactSum,
    nearby: Nearby<R>,
}

/// A sink at the present time, as the rank that has it tells the others.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Present {
    motion: [Vec3<f64>; 2],
    potential: f64,
    /// In the store.
    index: u32,
    is_active: u32,
}

impl Engine {
    /// Books the difference between a particle's path and what the model has been told of it.
    fn hand_over<R: Real>(&mut self, place: usize) {
        let path = self.state.paths[place];
        let [position, velocity] = self.present(place).map(|vector| Vec3::<R>::of(vector).to_f64());
        let told = Totals::of_particle(path.mass, 0.0, position, velocity);
        let held = Totals::of_particle(path.mass, 0.0, path.at(self.timeline.now()), path.velocity);
        let change = told - held;
        self.state.kicked.add(change.momentum, change.angular_momentum);
        self.schedule.touch(place);
    }

    fn remove(&mut self, place: usize) {
        self.state.paths[place].mass = 0.0;
        self.state.statuses[place] = Status { store: GONE, ..Status::default() };
    }
}

fn epoch(number: u64, time: f64, moment: Moment) -> Result<Epoch, particle_sinks::Error> {
    let epoch = Epoch::new(number, time)?;
    let a = moment.scale_factor;
    if moment.rate > 0.0 { epoch.expanding(a, moment.rate / (a * a)) } else { Ok(epoch) }
}

impl<R: Real> Sinks<R> {
    /// Adds empty stores of sinks and of stars to the system.
    pub(super) fn new(system: &mut System<R>, model: Model) -> Result<Self, Fault> {
        Ok(Self {
            store: SinkStore::new(system, model.new_sinks()?),
            stars: system.add(model.new_stars()?),
            gear: Gear::new(model),
            story: Story::default(),
            events: Events::default(),
            seconds: 0.0,
            places: Vec::new(),
            rebuilds: 0,
            gas_mass: ExactSum::ZERO,
            nearby: Nearby::new(),
        })
    }

    pub(super) fn id(&self) -> StoreId {
        self.store.id()
    }

    /// Checks the stores, which are the gas, the sinks and the stars, once they have their forces. All
    /// the sinks start with the shortest step that any asks for.
    pub(super) fn start(
        &mut self,
        [gas, sinks, stars]: [&mut Particles<R>; 3],
        moment: Moment,
    ) -> Result<(), Fault> {
        self.store.lend(sinks, |sinks| sinks.check())?;
        let chemistry = self.gear.model().chemistry();
        [&*gas, sinks, stars].into_iter().try_for_each(|store| chemistry.check(store))?;
        sinks.skip_ids_to(FIRST_SINK_ID)?;
        stars.skip_ids_to(FIRST_STAR_ID)?;
        let view = GasView::of_store(gas, chemistry)?;
        let epoch = epoch(0, 0.0, moment)?;
        let limit = R::of(
            self.store.lend(sinks, |sinks| self.gear.step_limits(&view, sinks, epoch))?.shortest(),
        );
        for step in sinks.values_mut::<R>(TIME_STEP)?.iter_mut().filter(|_| limit.is_finite()) {
            *step = if *step > R::ZERO { step.min(limit) } else { limit };
        }
        Ok(())
    }

    /// Lets the model act on the active particles.
    pub(super) fn act(
        &mut self,
        engine: &mut Engine,
        stores: [&mut Particles<R>; 3],
        step: Step,
    ) -> Result<(), Fault> {
        let started = Instant::now();
        let [gas, sinks, stars] = stores;
        if self.rebuilds != engine.rebuilds {
            self.rebuilds = engine.rebuilds;
            self.places = vec![None; sinks.len()];
            engine.places_in(SINKS).for_each(|(place, index)| self.places[index] = Some(place));
            self.gas_mass =
                engine.places_in(GAS).map(|(place, _)| engine.state.paths[place].mass).collect();
        }
        let own_sinks = self.places.iter().flatten().copied();
        let mut too_thin = [self.nearby.choose(engine, self.gear.model(), own_sinks)?];
        // The copy of the gas takes its place in memory.
        engine.closing = Vec::new();
        let fractions = self.gear.model().chemistry().arrays(gas)?;
        self.nearby.fill(engine, gas, &fractions);
        self.nearby.share(&engine.ranks)?;
        let active_sinks = self.write_sinks(engine, sinks)?;
        let mut before = Vec::from_iter(sinks.ids().iter().copied().zip(self.places.clone()));
        before.sort_unstable();
        let earlier_stars = stars.len();

        let mut other_mass = [self.gas_mass.clone()];
        self.nearby
            .places
            .iter()
            .for_each(|&place| other_mass[0].add(-engine.state.paths[place].mass));
        engine.ranks.sum_together(&mut other_mass, [&mut too_thin])?;
        let active = Active {
            gas_steps: &self.nearby.steps,
            sinks: &active_sinks,
            other_gas_mass: other_mass[0].value(),
            too_thin: too_thin[0],
        };
        let number = Key::new(step.number).bits(engine.timeline.tick());
        let epoch = epoch(number, step.time + engine.moment.elapsed, engine.moment)?;
        let view = self.nearby.view()?;
        let (events, limits) = self
            .store
            .lend(sinks, |sinks| self.gear.run_active(view, active, sinks, stars, epoch))?;
        self.nearby.drop_copy();
        self.events += events;
        for &Event { time, id, kind, mass, .. } in self.gear.latest_story().events() {
            self.story.record(time, id, kind, mass);
        }

        for place in self.gear.taken().iter().filter_map(|&row| self.nearby.place_of(row)) {
            self.gas_mass.add(-engine.state.paths[place].mass);
            gas.remove_later(engine.state.records[place].index as usize);
            engine.hand_over::<R>(place);
            engine.remove(place);
        }
        if !self.gear.taken().is_empty() || events.sink_swallows + events.stars_spawned > 0 {
            let earlier = engine.state.len();
            self.read_sinks(engine, sinks, before)?;
            engine.load(STARS, stars, earlier_stars..stars.len())?;
            engine.adopt(earlier)?;
            if engine.state.len() == earlier {
                // Any newborns are another rank's.
                self.places.iter_mut().for_each(|own| *own = own.filter(|&place| place < earlier));
                (earlier_stars..stars.len()).for_each(|index| stars.remove_later(index));
                stars.apply_removals();
            }
        }
        let a = engine.moment.scale_factor;
        for (&place, limits) in self.places.iter().zip(limits) {
            let Some(place) = place else { continue };
            let wanted = &mut engine.state.records[place].wanted;
            *wanted = wanted.min(limits.shortest() / (a * a));
        }
        self.seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    /// Brings the store of the sinks to the present. Returns whether each is active.
    fn write_sinks(&self, engine: &Engine, sinks: &mut Particles<R>) -> Result<Vec<bool>, Error> {
        let own = (0..).zip(&self.places).filter_map(|(index, &place)| {
            Some(Present {
                motion: engine.present(place?),
                potential: engine.state.records[place?].potential,
                index,
                is_active: engine.is_active(place?).into(),
            })
        });
        let mut all = Vec::from_iter(own);
        if !sinks.is_empty() {
            engine.ranks.all_gather_in_place(&mut all)?;
        }
        let mut active = vec![false; sinks.len()];
        let (mut view, [potentials]) = sinks.view_and_columns_mut([POTENTIAL])?;
        let [potentials] = potentials.arrays_mut::<R, 1>()?;
        for sink in all {
            let index = sink.index as usize;
            let [position, velocity] = sink.motion.map(Vec3::<R>::of);
            view.set_position(index, position);
            view.set_velocity(index, velocity);
            potentials[index] = R::of(sink.potential);
            active[index] = sink.is_active != 0;
        }
        Ok(active)
    }

    /// Follows the sinks that have changed, gone or been born. `before` has the id and the place of each
    /// that there was, in order of id.
    fn read_sinks(
        &mut self,
        engine: &mut Engine,
        sinks: &Particles<R>,
        before: Vec<(u64, Option<usize>)>,
    ) -> Result<(), Error> {
        let now = engine.timeline.now();
        let masses = sinks.values::<R>(MASS_COLUMN)?;
        let mut survives = vec![false; before.len()];
        self.places.clear();
        for (index, id) in sinks.ids().iter().enumerate() {
            let Ok(number) = before.binary_search_by_key(id, |&(id, _)| id) else {
                self.places.push(Some(engine.state.len()));
                engine.load(SINKS, sinks, index..index + 1)?;
                continue;
            };
            let (_, place) = before[number];
            survives[number] = true;
            self.places.push(place);
            let Some(place) = place else { continue };
            engine.state.records[place].index = index as u32;
            let told = engine.present(place);
            let mass = masses[index].to_f64();
            let found = [sinks.position(index), sinks.velocity(index)];
            if mass != engine.state.paths[place].mass || found != told.map(Vec3::<R>::of) {
                engine.hand_over::<R>(place);
                let shift = found[0].to_f64() - told[0];
                let shift = engine
                    .physics
                    .periodic()
                    .map_or(shift, |periodic| periodic.nearest_image(shift));
                let path = &mut engine.state.paths[place];
                let position = path.at(now) + shift;
                path.mass = mass;
                path.velocity = found[1].to_f64();
                path.origin = position - path.velocity * now;
                engine.state.fluids[place].middle = now;
            }
        }
        let gone = before.into_iter().zip(survives).filter(|(_, survives)| !survives);
        for place in gone.filter_map(|((_, place), _)| place) {
            engine.hand_over::<R>(place);
            engine.remove(place);
        }
        Ok(())
    }
}

impl Engine {
    /// Makes the particles from the place `first` on active, with their forces. All the ranks must have
    /// added the same ones, and they take turns at keeping them.
    fn adopt(&mut self, first: usize) -> Result<(), Error> {
        let now = self.timeline.now();
        if first == self.state.len() {
            return Ok(());
        }
        let earlier = self.schedule.active.len();
        let owner = self.counts.sub_steps as usize % self.ranks.size();
        self.schedule.extend(&mut self.state, first, now, owner);
        self.schedule.refit(&self.state, now)?;
        self.closing = vec![Closing::default(); self.state.len() - first];
        self.find_gravity(earlier)?;
        for (place, closing) in (first..).zip(&self.closing) {
            self.state.fluids[place].acceleration = closing.acceleration;
            self.state.statuses[place].level = self.timeline.lowest_active();
        }
        Ok(())
    }
}
