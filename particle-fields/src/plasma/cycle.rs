//! The particle-in-cell cycle between two plane electrodes, as an operator.

use std::fmt;

use particle_collisions::{Collider, Collisions, Product};
use particle_core::random::Key;
use particle_core::ranks::Ranks;
use particle_core::system::{Fault, Operator, Saved, Step, StoreId, System};
use particle_core::{Cadence, Error, Real, Vec3, parallel};

use super::carriers::{Carriers, Exchange};
use super::{Gained, GapPusher};
use crate::poisson::Electrodes;

/// With fewer particles of a species than this, a second thread costs more than it saves.
const WORTH_A_THREAD: usize = 2000;
/// In this many steps most ions move by far less than a cell.
const STEPS_BETWEEN_SORTS: u64 = 128;
/// The particles that a rank may have beyond its even share, as a part of that.
const EXCESS: f64 = 0.02;

const ELECTRONS: usize = 0;
const IONS: usize = 1;

/// The [`Operator`] for electrons and ions in their own field between two plane electrodes.
///
/// A step solves for the field, collides and pushes each species, and adds what either made of the
/// other. It books `field`, `gas`, `earthed electrode` and `driven electrode`, and counts the events
/// of [`Collisions`]. Every rank has an even share of the particles, and all the nodes of the field.
///
/// Whatever comes in pairs here is for the electrons and then the ions.
pub struct GapCycle<R> {
    carriers: [Carriers<R>; 2],
    ion_cadence: Cadence,
    electrodes: Electrodes,
    voltage: Box<dyn Fn(u64) -> f64 + Send>,
    /// The thermal speed that is added to each ion that an electron makes, and its random numbers.
    birth_speed: f64,
    birth_key: Key,
    /// The mean field over the ions' step, as far as that has come.
    ion_field: Vec<f64>,
    densities: [Vec<f64>; 2],
    gained: [Gained; 2],
    ions_have_moved: bool,
    particle_count: usize,
    ranks: Ranks,
    /// Scratch for a step.
    charge: Vec<f64>,
    newborn: Vec<Newborn>,
}

/// A particle that one of the other species made.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Newborn {
    parent_species: u64,
    parent: u64,
    /// Its place among the births of that species on that rank.
    place: u64,
    parent_rank: u64,
    species: u64,
    position: Vec3<f64>,
    velocity: Vec3<f64>,
}

impl<R: Real> GapCycle<R> {
    /// The cycle for two stores, with no collisions. The electrons take steps of `time_step`, and
    /// the ions one for every few of those. `voltage` gives the driven electrode's, in volts, for
    /// the number of a step.
    pub fn new(
        system: &System<R>,
        stores: [StoreId; 2],
        electrodes: Electrodes,
        time_step: f64,
        ion_cadence: Cadence,
        voltage: impl Fn(u64) -> f64 + Send + 'static,
    ) -> Result<Self, Fault> {
        let carriers = |store, step| {
            Carriers::new(system.ranks(), store, system.store(store)?, &electrodes, step)
        };
        let nodes = vec![0.0; electrodes.cells() + 1];
        Ok(Self {
            carriers: [
                carriers(stores[ELECTRONS], time_step)?,
                carriers(stores[IONS], ion_cadence.step(time_step))?,
            ],
            ion_cadence,
            electrodes,
            voltage: Box::new(voltage),
            birth_speed: 0.0,
            birth_key: Key::new(0),
            ion_field: nodes.clone(),
            densities: [nodes.clone(), nodes.clone()],
            gained: Default::default(),
            ions_have_moved: false,
            particle_count: 0,
            ranks: system.ranks().clone(),
            charge: nodes,
            newborn: Vec::new(),
        })
    }

    /// The same with collisions, each built for its species' own step.
    pub fn with_colliders(mut self, colliders: [Option<Collider>; 2]) -> Result<Self, Error> {
        for (carriers, collider) in self.carriers.iter_mut().zip(colliders) {
            if let Some(collider) = &collider {
                Step::fixed(Key::new(0), 0, carriers.step())
                    .require_length::<R>(collider.step())?;
            }
            carriers.collider = collider.map(|collider| collider.with_ranks(&self.ranks));
        }
        Ok(self)
    }

    /// The same with collisions at the stored velocity, which lags by half a kick. That is of first
    /// order in the step, and serves to repeat benchmarks that were made so.
    #[must_use]
    pub fn with_lagging_collisions(mut self) -> Self {
        self.carriers.iter_mut().for_each(|carriers| carriers.collides_lagging = true);
        self
    }

    /// The same with a Maxwellian of this thermal speed added to each ion that an electron makes.
    /// It is for electrons whose collider has a gas at rest.
    #[must_use]
    pub fn with_thermal_births(self, thermal_speed: f64, key: Key) -> Self {
        Self { birth_speed: thermal_speed, birth_key: key, ..self }
    }

    /// The electrodes, with the potential and the field of the last step.
    pub fn electrodes(&self) -> &Electrodes {
        &self.electrodes
    }

    /// The colliders.
    pub fn colliders(&self) -> [Option<&Collider>; 2] {
        self.carriers.each_ref().map(|carriers| carriers.collider.as_ref())
    }

    /// The densities at the nodes that gave the field of the last step, or before any, the present.
    pub fn densities(&self) -> [&[f64]; 2] {
        self.densities.each_ref().map(Vec::as_slice)
    }

    /// What the field and the electrodes gave each species in the last step.
    pub fn gained(&self) -> [Gained; 2] {
        self.gained
    }

    /// The [`arrivals`](GapPusher::arrivals) of the ions at the electrodes in the last step.
    pub fn ion_arrivals(&self) -> impl Iterator<Item = (usize, Vec3<f64>)> {
        self.ions_have_moved.then(|| self.carriers[IONS].pusher.arrivals()).into_iter().flatten()
    }

    /// The particles of both species on all ranks, after the last step.
    pub fn particle_count(&self) -> usize {
        self.particle_count
    }

    /// The field that has been summed towards the ions' next step, which is all the operator's state.
    pub fn ion_field(&self) -> &[f64] {
        &self.ion_field
    }

    /// The same, to restore.
    pub fn ion_field_mut(&mut self) -> &mut [f64] {
        &mut self.ion_field
    }

    fn stores(&self) -> [StoreId; 2] {
        self.carriers.each_ref().map(|carriers| carriers.store)
    }

    fn read_densities(&mut self) {
        for (density, carriers) in self.densities.iter_mut().zip(&self.carriers) {
            density.clear();
            density.extend(carriers.pusher.density());
        }
    }

    fn solve_field(&mut self, system: &System<R>, number: u64) -> Result<(), Fault> {
        self.read_densities();
        self.charge.fill(0.0);
        for (density, carriers) in self.densities.iter().zip(&self.carriers) {
            let charge = system.store(carriers.store)?.species().charge();
            self.charge.iter_mut().zip(density).for_each(|(sum, n)| *sum += charge * n);
        }
        self.electrodes.solve(&self.charge, [0.0, (self.voltage)(number)])?;
        let share = 1.0 / self.ion_cadence.step(1.0);
        for (mean, field) in self.ion_field.iter_mut().zip(self.electrodes.field()) {
            *mean += share * field;
        }
        Ok(())
    }

    fn advance(&mut self, system: &mut System<R>, step: Step) -> Result<[Exchange; 2], Fault> {
        let [electron_store, ion_store] = system.stores_mut(self.stores())?;
        let [electrons, ions] = &mut self.carriers;
        let fewest = electron_store.len().min(ion_store.len());
        let mut light = || electrons.advance(electron_store, self.electrodes.field(), step.key);
        if !self.ion_cadence.is_due(step.number) {
            return Ok([light()?, Exchange::default()]);
        }
        let sorts = self.ion_cadence.steps_before(step.number).is_multiple_of(STEPS_BETWEEN_SORTS);
        let mut heavy = || {
            if sorts {
                ions.pusher.sort(ion_store)?;
            }
            ions.advance(ion_store, &self.ion_field, step.key)
        };
        // Ranks must exchange their messages in one order.
        let in_turn = fewest < WORTH_A_THREAD || !self.ranks.is_serial();
        let (light, heavy) =
            if in_turn { (light(), heavy()) } else { parallel::join(light, heavy) };
        self.ion_field.fill(0.0);
        Ok([light?, heavy?])
    }

    /// Every rank goes through all the births in order, so that ids and books are those of one.
    /// Unlike `System::commit_births`, this deposits each as it is added.
    fn insert_births(&mut self, system: &mut System<R>) -> Result<(), Fault> {
        let rank = self.ranks.rank() as u64;
        self.newborn.clear();
        for (parent_species, carriers) in (0..).zip(&mut self.carriers) {
            for (place, birth) in (0..).zip(carriers.births.drain(..)) {
                let (species, velocity) = match birth.product {
                    Product::Electron(velocity) => (ELECTRONS, velocity),
                    Product::Ion(velocity) => (IONS, velocity),
                    _ => continue,
                };
                self.newborn.push(Newborn {
                    parent_species,
                    parent: birth.parent,
                    place,
                    parent_rank: rank,
                    species: species as u64,
                    position: birth.position,
                    velocity,
                });
            }
        }
        self.ranks.all_gather_in_place(&mut self.newborn)?;
        self.newborn.sort_unstable_by_key(|each| (each.parent_species, each.parent, each.place));
        for newborn in &self.newborn {
            let Carriers { store, pusher, .. } = &mut self.carriers[newborn.species as usize];
            let particles = system.store_mut(*store)?;
            let mut velocity = newborn.velocity;
            if newborn.species == IONS as u64 {
                let is_electrons = newborn.parent_species == ELECTRONS as u64;
                let speed = if is_electrons { self.birth_speed } else { 0.0 };
                velocity += self.birth_key.stream(particles.next_id()).maxwellian(speed);
            }
            let is_here = newborn.parent_rank == rank;
            let insert = if is_here { GapPusher::insert } else { GapPusher::insert_elsewhere };
            let gained = insert(pusher, particles, Vec3::of(newborn.position), Vec3::of(velocity))?;
            system.book(*store, "gas", gained);
        }
        Ok(())
    }
}

impl<R: Real> Operator<R> for GapCycle<R> {
    fn start(&mut self, system: &mut System<R>) -> Result<(), Fault> {
        let [electrons, ions] = system.stores_mut(self.stores())?;
        let collides = self.colliders().iter().any(Option::is_some);
        if collides && electrons.species().weight() != ions.species().weight() {
            let problem = "electrons and ions differ in weight, so an ionisation would make charge";
            return Err(problem.into());
        }
        self.resume(system)
    }

    fn apply(&mut self, system: &mut System<R>, step: Step) -> Result<(), Fault> {
        step.require_length::<R>(self.carriers[ELECTRONS].step())?;
        system.fetch()?;
        self.solve_field(system, step.number)?;
        let exchanges = self.advance(system, step)?;
        for (store, exchange) in self.stores().into_iter().zip(&exchanges) {
            system.book(store, "field", exchange.gap.field);
            system.book(store, "earthed electrode", exchange.gap.electrodes[0]);
            system.book(store, "driven electrode", exchange.gap.electrodes[1]);
            system.book(store, "gas", exchange.gas);
            system.count_events(store, Collisions::ALL, exchange.collisions);
            system.count_events(store, Collisions::PAST_TABLE, exchange.past_table);
        }
        self.gained = exchanges.map(|exchange| exchange.gap);
        self.ions_have_moved = self.ion_cadence.is_due(step.number);
        self.insert_births(system)?;
        self.particle_count = 0;
        for Carriers { store, pusher, .. } in &mut self.carriers {
            self.particle_count += pusher.even_out(system.store_mut(*store)?, EXCESS)?;
        }
        Ok(())
    }

    fn state(&mut self, state: &mut dyn Saved<R>) -> Result<(), Fault> {
        state.numbers("ion_field", &mut self.ion_field)?;
        Ok(Error::require_length("the ions' field", self.ion_field.len(), self.charge.len())?)
    }

    fn resume(&mut self, system: &mut System<R>) -> Result<(), Fault> {
        for carriers in &mut self.carriers {
            carriers.redeposit(&self.ranks, system.store(carriers.store)?, &self.electrodes)?;
        }
        self.read_densities();
        Ok(())
    }
}

impl<R: Real> fmt::Debug for GapCycle<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GapCycle")
            .field("carriers", &self.carriers)
            .field("electrodes", &self.electrodes)
            .finish_non_exhaustive()
    }
}
