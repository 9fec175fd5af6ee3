//! What crosses between ranks: particles when the tree is rebuilt, and copies of the gas for a pass.
//!
//! A rank holds one run of the tree's particles, in the engine and in the stores. Only the store of
//! the sinks is whole on every rank, and the engine has each sink on one.

use std::collections::BTreeMap;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use particle_core::{Error, Lanes, Vec3};
use particle_integrators::gravity::tree::{Import, Split};

use super::engine::{Engine, Host};
use super::schedule::gap;
use super::state::Particle;

/// Covers the margin that a search itself adds.
const SLACK: f64 = 1.001;

/// A particle on its way to another rank.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Migrant {
    particle: Particle,
    id: u64,
}

/// The box around the gas of a group, and how far it will look.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Surroundings {
    pub(super) bounds: [Vec3<f64>; 2],
    pub(super) reach: f64,
}

impl Engine {
    /// Sends each particle to the rank that is to hold it, with its row of its store.
    pub(super) fn migrate(&mut self, split: &Split, host: &mut dyn Host) -> Result<(), Error> {
        let now = self.timeline.now();
        let rank = self.ranks.rank();
        let owner = split.owner();
        let mut ids = Vec::from_iter((0..self.state.len()).map(|place| self.id_at(place, host)));
        let mut migrants = vec![Vec::new(); self.ranks.size()];
        let mut destinations = BTreeMap::new();
        for place in (0..self.state.len()).rev() {
            let destination = owner(self.state.paths[place].at(now));
            if destination != rank {
                let particle = self.state.swap_remove(place);
                let id = ids.swap_remove(place);
                destinations.insert((particle.status.store, id), destination);
                migrants[destination].push(Migrant { particle, id });
            }
        }
        for Migrant { particle, id } in self.ranks.all_to_all(migrants)?.into_iter().flatten() {
            self.state.push(particle);
            ids.push(id);
        }
        for store in host.spread_stores() {
            host.migrate(store, &|id| destinations.get(&(store, id)).copied().unwrap_or(rank))?;
            let mut rows = Vec::from_iter(host.ids(store).iter().copied().zip(0..));
            rows.sort_unstable();
            for place in (0..ids.len()).filter(|&place| self.state.statuses[place].store == store) {
                let row = rows.binary_search_by_key(&ids[place], |&(id, _)| id);
                let row = row.or(Err(Error::Ranks("two particles of a store have the same id")))?;
                self.state.records[place].index = rows[row].1;
            }
        }
        Ok(())
    }

    /// Lets `work` see the other ranks' gas around the active gas of some `groups`: within the `radius`
    /// of each particle, and if the search is `mutual`, within that gas's own reach.
    ///
    /// The copies follow this rank's own particles in the paths, the fluids and the statuses.
    pub(super) fn with_gas_nearby<T>(
        &mut self,
        groups: &[Range<usize>],
        radius: impl Fn(&Self, usize) -> f64,
        mutual: bool,
        work: impl FnOnce(&mut Self, &Import) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if self.ranks.is_serial() {
            return work(self, &Import::default());
        }
        let now = self.timeline.now();
        let images = self.images_of_kernels();
        let around = groups.iter().filter_map(|group| {
            let each = self.active_gas(group.clone()).map(|(_, place)| Surroundings {
                bounds: [self.state.paths[place].at(now); 2],
                reach: radius(self, place),
            });
            each.reduce(Surroundings::joined)
        });
        let wishes = around.flat_map(|own| {
            let shifted = move |&image| own.bounds.map(|corner| corner - image);
            images.iter().map(shifted).map(move |bounds| Surroundings { bounds, ..own })
        });
        let schedule = &self.schedule;
        let mut import = schedule.tree.import(wishes, |wish, node| {
            let theirs = f64::from(schedule.extremes[node].reach);
            let reach = SLACK * if mutual { wish.reach.max(theirs) } else { wish.reach };
            let bounds = schedule.tree.nodes()[node].bounds(now);
            theirs > 0.0 && gap(bounds, wish.bounds).norm_squared() <= reach * reach
        })?;

        let own_count = self.state.len();
        let own_nodes = self.schedule.extremes.len();
        import.append_bodies(&mut self.state.paths)?;
        import.append_bodies(&mut self.state.fluids)?;
        import.append_bodies(&mut self.state.statuses)?;
        import.append_nodes(&mut self.schedule.extremes)?;
        self.schedule.tree.attach(&mut import);
        let outcome = work(self, &import);
        self.schedule.tree.detach();
        self.schedule.extremes.truncate(own_nodes);
        self.state.truncate(own_count);
        outcome
    }
}

impl Surroundings {
    pub(super) fn joined(self, other: Self) -> Self {
        let low = Vec3::from_fn(|k| Lanes::min(self.bounds[0][k], other.bounds[0][k]));
        let high = Vec3::from_fn(|k| Lanes::max(self.bounds[1][k], other.bounds[1][k]));
        Self { bounds: [low, high], reach: self.reach.max(other.reach) }
    }
}
