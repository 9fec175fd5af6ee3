//! The three passes over the active particles, shared among threads and ranks.
//!
//! What a particle gets depends on the state alone, so it does not matter who works on it.

use std::ops::Range;

use bytemuck::Pod;
use particle_core::ranks::Ranks;
use particle_core::{Error, Vec3, Workers, parallel};
use particle_integrators::gravity::tree::{Attraction, Felt};

use super::density::{Densities, Found};
use super::engine::Engine;
use super::force::{self, Pushed, Wake};
use super::search::{Scene, Search};
use super::state::GAS;
use crate::sph::kernel::KERNEL_SUPPORT;

/// The groups whose results are held at a time, for each worker.
const WAVE: usize = 64;
/// The same of the targets of gravity.
const GRAVITY_WAVE: usize = 4096;
/// The fewest groups that are worth a thread.
const GRANULE: usize = 4;
/// With fewer active particles, every rank does all the work and nothing is sent.
const WORTH_SHARING: usize = 64;

/// A thread's scratch and results.
#[derive(Clone, Debug, Default)]
pub(super) struct Worker {
    search: Search,
    densities: Densities,
    found: Vec<Found>,
    pushed: Vec<Pushed>,
    wakes: Vec<Wake>,
}

/// The threads that share a wave. Ranks must agree on that, so each counts for eight.
fn workers_in(ranks: &Ranks) -> usize {
    if ranks.is_serial() { parallel::thread_count() } else { 8 * ranks.size() }
}

/// The results of all the threads and ranks, in order.
fn collect<T: Pod>(
    workers: &mut Workers<Worker>,
    ranks: &Ranks,
    list: fn(&mut Worker) -> &mut Vec<T>,
) -> Result<Vec<T>, Error> {
    let mut all = Vec::new();
    workers.iter_mut().for_each(|worker| all.append(list(worker)));
    ranks.all_gather_in_place(&mut all).map(|_| all)
}

impl Engine {
    /// The ranks that share the work on so many particles.
    fn ranks_for(&self, count: usize) -> Ranks {
        if count < WORTH_SHARING { Ranks::default() } else { self.ranks.clone() }
    }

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

    /// What a pass over the gas reads, if there is gas.
    pub(super) fn with_scene<T>(&self, work: impl FnOnce(&Scene<'_>) -> T) -> Option<T> {
        let longest = self.longest_length();
        Some(work(&Scene {
            state: &self.state,
            schedule: &self.schedule,
            physics: &self.physics,
            gas: self.physics.gas.as_ref()?,
            timeline: self.timeline,
            moment: self.moment,
            periodic: self.physics.periodic(),
            images: &self.images(KERNEL_SUPPORT * longest),
            longest,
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

    /// Works on the groups wave by wave, and has `apply` take each wave's results. It gets the ranks that
    /// shared the work, and the numbers and places of the wave's gas.
    fn in_waves(
        &mut self,
        work: impl Fn(&Self, &Scene<'_>, Range<usize>, &mut Worker) + Sync,
        apply: impl Fn(&mut Self, &Ranks, Vec<(usize, usize)>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let ranks = self.ranks_for(self.schedule.active.len());
        let count = if self.physics.gas.is_some() { self.schedule.groups.len() } else { 0 };
        let length = WAVE * workers_in(&ranks);
        for first in (0..count).step_by(length) {
            let mut workers = std::mem::take(&mut self.workers);
            let wave = &self.schedule.groups[first..count.min(first + length)];
            self.with_scene(|scene| {
                workers.share(
                    &wave[ranks.share(wave.len())],
                    GRANULE,
                    Worker::default,
                    |_, groups, worker| {
                        groups.iter().for_each(|group| work(self, scene, group.clone(), worker));
                    },
                );
            });
            let gas = self.active_gas(wave[0].start..wave[wave.len() - 1].end).collect();
            self.workers = workers;
            apply(self, &ranks, gas)?;
        }
        Ok(())
    }

    /// Finds the density of the active gas, and lets it cool.
    pub(super) fn find_densities(&mut self) -> Result<(), Error> {
        self.in_waves(
            |engine, scene, group, Worker { search, densities, found, .. }| {
                let with_step =
                    |(number, place): (usize, usize)| (place, 2.0 * engine.closing[number].half);
                densities.find(scene, engine.active_gas(group).map(with_step), search, found);
            },
            |engine, ranks, gas| {
                let found = collect(&mut engine.workers, ranks, |worker| &mut worker.found)?;
                for ((_, place), found) in gas.into_iter().zip(found) {
                    let density = found.fluid.density;
                    Error::require(
                        "a gas particle's density",
                        density,
                        density > 0.0,
                        "positive and finite; use other units",
                    )?;
                    engine.radiated += Error::require_finite(
                        "the energy that a particle lost by cooling",
                        found.radiated,
                    )?;
                    engine.state.fluids[place] = found.fluid;
                    engine.state.records[place].alpha = found.alpha as f32;
                    engine.state.set_reach(place, 0.0);
                }
                Ok(())
            },
        )?;
        self.schedule.renew_extremes(&self.state);
        Ok(())
    }

    /// Finds the gravity at the active particles from number `first` on, and the steps of those that
    /// feel nothing else. `closing` must be of just those particles.
    pub(super) fn find_gravity(&mut self, first: usize) -> Result<(), Error> {
        let Some(law) = self.physics.gravity else { return Ok(()) };
        let now = self.timeline.now();
        let constant = law.constant() * self.moment.scale_factor;
        let periodic = self.physics.periodic::<f64>();
        let attraction = Attraction {
            opening_angle: self.physics.opening_angle,
            plummer: self.physics.softening()[0],
            short_range: self.mesh.as_ref().map(|mesh| (self.periods(), mesh.range())),
        };
        let targets = &self.schedule.active[first..];
        let ranks = self.ranks_for(targets.len());
        let wave = GRAVITY_WAVE * workers_in(&ranks);
        let mut felt = Vec::new();
        for (targets, closing) in targets.chunks(wave).zip(self.closing.chunks_mut(wave)) {
            let own = &targets[ranks.share(targets.len())];
            felt.resize(own.len(), Felt::default());
            attraction.at(&self.schedule.tree, &self.state.paths, now, own, &mut felt);
            ranks.all_gather_in_place(&mut felt)?;
            for ((&place, felt), closing) in targets.iter().zip(&mut felt).zip(closing) {
                let path = &self.state.paths[place as usize];
                let record = &mut self.state.records[place as usize];
                if let Some((mesh, periodic)) = self.mesh.as_ref().zip(periodic) {
                    felt.potential += mesh.potential(periodic.wrap(path.at(now)), path.mass);
                }
                record.potential = law.constant() * felt.potential;
                felt.acceleration = felt.acceleration * constant;
                felt.potential *= constant;
                felt.tightest_pair *= constant;
                closing.acceleration = felt.acceleration;
                if self.state.statuses[place as usize].store != GAS {
                    record.wanted = force::step_of_body(&self.physics, path, felt);
                }
            }
        }
        Ok(())
    }

    /// Adds the forces of the gas to gravity, and finds the steps that the gas asks for.
    pub(super) fn find_forces(&mut self) -> Result<(), Error> {
        self.in_waves(
            |engine, scene, group, Worker { search, pushed, wakes, .. }| {
                let with_gravity =
                    |(number, place): (usize, usize)| (place, engine.closing[number].acceleration);
                force::push(
                    scene,
                    engine.active_gas(group).map(with_gravity),
                    search,
                    pushed,
                    wakes,
                );
            },
            |engine, ranks, gas| {
                let pushed = collect(&mut engine.workers, ranks, |worker| &mut worker.pushed)?;
                for ((number, place), pushed) in gas.into_iter().zip(pushed) {
                    engine.closing[number].acceleration = pushed.acceleration;
                    engine.closing[number].heating = pushed.heating;
                    let record = &mut engine.state.records[place];
                    record.wanted = record.wanted.min(pushed.wanted);
                }
                for wake in collect(&mut engine.workers, ranks, |worker| &mut worker.wakes)? {
                    engine.ask_to_wake(wake.place as usize, wake.wanted);
                }
                Ok(())
            },
        )
    }
}
