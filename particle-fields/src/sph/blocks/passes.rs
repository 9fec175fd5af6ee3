//! The three passes over the active particles, shared among threads.
//!
//! What a particle gets depends on the state alone, so it does not matter who works on it.

use std::ops::Range;

use particle_core::{Error, Vec3, Workers, parallel};
use particle_integrators::gravity::tree::{Attraction, Felt};

use super::density::{Densities, Found};
use super::engine::Engine;
use super::force::{self, Pushed, Wake};
use super::search::{Scene, Search};
use super::state::{GAS, State};
use crate::sph::kernel::KERNEL_SUPPORT;

/// The groups whose results are held at a time, for each worker.
const WAVE: usize = 64;
/// The same of the targets of gravity.
const GRAVITY_WAVE: usize = 4096;
/// The fewest groups that are worth a thread.
const GRANULE: usize = 4;
/// How far the other ranks' gas is imported for a density, over the kernel that is expected. A group
/// whose kernels outgrow that is done again with twice as much.
const ALLOWANCE: f64 = 1.4;

/// A thread's scratch and results.
#[derive(Clone, Debug, Default)]
pub(super) struct Worker {
    search: Search,
    densities: Densities,
    found: Vec<Found>,
    outgrown: Vec<Range<usize>>,
    pushed: Vec<Pushed>,
    wakes: Vec<Wake>,
}

/// The results of all the threads, in order.
fn collect<T>(workers: &mut Workers<Worker>, list: fn(&mut Worker) -> &mut Vec<T>) -> Vec<T> {
    let mut all = Vec::new();
    workers.iter_mut().for_each(|worker| all.append(list(worker)));
    all
}

impl Engine {
    /// The longest smoothing length. A kernel must not hold two images of one particle.
    fn longest_length(&self) -> f64 {
        let periods = self.periods();
        let periods = (0..3).map(|axis| periods[axis]).filter(|&period| period > 0.0);
        let longest = self.physics.longest.unwrap_or(0.5 * self.diagonal);
        periods.fold(longest, |longest, period| longest.min(0.499 * period / KERNEL_SUPPORT))
    }

    /// The shifts of the images that may come within `reach` of a particle.
    pub(super) fn images(&self, reach: f64) -> Vec<Vec3<f64>> {
        self.schedule.tree.images(self.timeline.now(), self.periods(), reach)
    }

    /// Those that may come within any kernel.
    pub(super) fn images_of_kernels(&self) -> Vec<Vec3<f64>> {
        self.images(KERNEL_SUPPORT * self.longest_length())
    }

    /// The radius of a gas particle's kernel.
    pub(super) fn support(&self, place: usize) -> f64 {
        1.0 / self.state.fluids[place].inverse_support
    }

    /// What a pass over the gas reads, if there is gas.
    pub(super) fn with_scene<T>(&self, work: impl FnOnce(&Scene<'_>) -> T) -> Option<T> {
        Some(work(&Scene {
            state: &self.state,
            schedule: &self.schedule,
            physics: &self.physics,
            gas: self.physics.gas.as_ref()?,
            timeline: self.timeline,
            moment: self.moment,
            periodic: self.physics.periodic(),
            images: &self.images_of_kernels(),
            longest: self.longest_length(),
        }))
    }

    /// The numbers among the active particles of those that are gas, and their places.
    pub(super) fn active_gas(
        &self,
        numbers: Range<usize>,
    ) -> impl Iterator<Item = (usize, usize)> + Clone {
        let places = numbers.map(|number| (number, self.schedule.active[number] as usize));
        places.filter(|&(_, place)| self.state.is_gas(place))
    }

    /// Works on some groups wave by wave, and has `apply` take the results of each wave.
    fn in_waves(
        &mut self,
        groups: &[Range<usize>],
        work: impl Fn(&Self, &Scene<'_>, Range<usize>, &mut Worker) + Sync,
        mut apply: impl FnMut(&mut Self, &[Range<usize>]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        for wave in groups.chunks(WAVE * parallel::thread_count()) {
            let mut workers = std::mem::take(&mut self.workers);
            self.with_scene(|scene| {
                workers.share(wave, GRANULE, Worker::default, |_, groups, worker| {
                    groups.iter().for_each(|group| work(self, scene, group.clone(), worker));
                });
            });
            self.workers = workers;
            apply(self, wave)?;
        }
        Ok(())
    }

    /// Finds the density of the active gas, and lets it cool.
    pub(super) fn find_densities(&mut self) -> Result<(), Error> {
        if self.physics.gas.is_none() {
            return Ok(());
        }
        let mut groups = self.schedule.groups.clone();
        let mut allowance = ALLOWANCE;
        let widest = KERNEL_SUPPORT * self.longest_length();
        loop {
            let radius = |engine: &Self, place| (allowance * engine.support(place)).min(widest);
            self.with_gas_nearby(&groups, radius, false, |engine, _| {
                engine
                    .in_waves(&groups, Self::find_densities_of, |engine, _| engine.take_densities())
            })?;
            groups = collect(&mut self.workers, |worker| &mut worker.outgrown);
            if !self.ranks.any(!groups.is_empty())? {
                return self.schedule.renew_extremes(&self.state);
            }
            allowance *= 2.0;
        }
    }

    fn find_densities_of(&self, scene: &Scene<'_>, group: Range<usize>, worker: &mut Worker) {
        let with_step = |(number, place): (usize, usize)| (place, 2.0 * self.closing[number].half);
        let particles = self.active_gas(group.clone()).map(with_step);
        if !worker.densities.find(scene, particles, &mut worker.search, &mut worker.found) {
            worker.outgrown.push(group);
        }
    }

    fn take_densities(&mut self) -> Result<(), Error> {
        for found in collect(&mut self.workers, |worker| &mut worker.found) {
            let density = found.fluid.density;
            let cure = "positive and finite; use other units";
            Error::require("a gas particle's density", density, density > 0.0, cure)?;
            let name = "the energy that a particle lost by cooling";
            self.radiated.add(Error::require_finite(name, found.radiated)?);
            self.state.fluids[found.place] = found.fluid;
            self.state.records[found.place].alpha = found.alpha as f32;
            self.state.set_reach(found.place, 0.0);
        }
        Ok(())
    }

    /// Finds the gravity at the active particles from number `first` on, and the steps of those that
    /// feel nothing else. `closing` must be of just those particles.
    pub(super) fn find_gravity(&mut self, first: usize) -> Result<(), Error> {
        let Some(law) = self.physics.gravity else { return Ok(()) };
        let now = self.timeline.now();
        let constant = law.constant() * self.moment.scale_factor;
        let attraction = Attraction {
            opening_angle: self.physics.opening_angle,
            plummer: self.physics.softening()[0],
            short_range: self.mesh.as_ref().map(|mesh| (self.periods(), mesh.range())),
        };
        let targets = &self.schedule.active[first..];
        let places = targets.iter().map(|&place| place as usize);
        let of_mesh = self.sample_mesh(places)?;
        let State { paths, statuses, records, .. } = &mut self.state;
        let wave = GRAVITY_WAVE * parallel::thread_count();
        let mut felt = Vec::new();
        attraction.with_sources(&mut self.schedule.tree, paths, now, targets, |tree, paths| {
            (0..).step_by(wave).zip(targets.chunks(wave)).all(|(start, targets)| {
                felt.resize(targets.len(), Felt::default());
                let is_complete = attraction.at(tree, paths, now, targets, &mut felt);
                for ((number, &place), felt) in (start..).zip(targets).zip(&mut felt) {
                    let path = &paths[place as usize];
                    let record = &mut records[place as usize];
                    if let Some(mesh) = &self.mesh {
                        felt.potential += mesh.potential(&of_mesh[number], path.mass);
                    }
                    record.potential = law.constant() * felt.potential;
                    felt.acceleration = felt.acceleration * constant;
                    felt.potential *= constant;
                    felt.tightest_pair *= constant;
                    self.closing[number].acceleration = felt.acceleration;
                    if statuses[place as usize].store != GAS {
                        record.wanted = force::step_of_body(&self.physics, path, felt);
                    }
                }
                is_complete
            })
        })
    }

    /// Adds the forces of the gas to gravity, and finds the steps that the gas asks for.
    pub(super) fn find_forces(&mut self) -> Result<(), Error> {
        if self.physics.gas.is_none() {
            return Ok(());
        }
        let groups = self.schedule.groups.clone();
        let own_count = self.state.len();
        self.with_gas_nearby(&groups, Self::support, true, |engine, import| {
            let mut of_others = Vec::new();
            engine.in_waves(&groups, Self::find_forces_of, |engine, wave| {
                engine.take_forces(wave[0].start..wave[wave.len() - 1].end);
                for Wake { place, wanted } in
                    collect(&mut engine.workers, |worker| &mut worker.wakes)
                {
                    match place.checked_sub(own_count) {
                        Some(number) => of_others.push((number, wanted)),
                        None => engine.ask_to_wake(place, wanted),
                    }
                }
                Ok(())
            })?;
            for (place, wanted) in import.send_back(&of_others)? {
                engine.ask_to_wake(place, wanted);
            }
            Ok(())
        })
    }

    fn find_forces_of(&self, scene: &Scene<'_>, group: Range<usize>, worker: &mut Worker) {
        let with_gravity =
            |(number, place): (usize, usize)| (place, self.closing[number].acceleration);
        let Worker { search, pushed, wakes, .. } = worker;
        force::push(scene, self.active_gas(group).map(with_gravity), search, pushed, wakes);
    }

    /// Those of the active particles with these numbers.
    fn take_forces(&mut self, numbers: Range<usize>) {
        let gas = Vec::from_iter(self.active_gas(numbers));
        let pushed = collect(&mut self.workers, |worker| &mut worker.pushed);
        for ((number, place), pushed) in gas.into_iter().zip(pushed) {
            self.closing[number].acceleration = pushed.acceleration;
            self.closing[number].heating = pushed.heating;
            let record = &mut self.state.records[place];
            record.wanted = record.wanted.min(pushed.wanted);
        }
    }
}
