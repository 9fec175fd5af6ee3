//! The stores of a simulation on several ranks, taken as a whole.

use std::borrow::Cow;

use particle_core::ranks::Ranks;
use particle_core::system::StoreId;
use particle_core::{Particles, Real};
use particle_io::Meshes;

use super::Simulation;
use crate::case::{Clock, Outcome};
use crate::{Error, Settings};

/// Refuses ranks whose keys differ, as they do if each machine has its own copy of a case file.
pub(super) fn same_settings(ranks: &Ranks, settings: &Settings) -> Result<(), Error> {
    let mut own = format!("case = {}\n", settings.case().name());
    own.extend(settings.keys.listing().iter().map(|(key, value)| format!("{key} = {value}\n")));
    let all = ranks.all_gather(own.as_bytes())?;
    let Some(rank) = all.iter().position(|other| *other != all[0]) else { return Ok(()) };
    let [first, other] = [0, rank].map(|rank| String::from_utf8_lossy(&all[rank]));
    let only_in = |one: &str, another: &str| {
        one.lines().find(|line| !another.lines().any(|same| same == *line)).map(str::to_owned)
    };
    let difference = only_in(&other, &first).or_else(|| only_in(&first, &other));
    Err(Error::input(format!(
        "ranks 0 and {rank} share one simulation, but only one of them has {}",
        difference.unwrap_or_default()
    )))
}

impl<R: Real> Simulation<R> {
    /// The processes that share the simulation.
    pub fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    /// This rank's part of each store, so that the ranks' parts hold every particle once.
    pub(crate) fn parts<'a>(&'a self) -> Result<Vec<Cow<'a, Particles<R>>>, Error> {
        let system = self.case.system();
        let part = |(id, store): (StoreId, &'a Particles<R>)| match self.is_copy(id) {
            true => Ok(Cow::Owned(store.empty_like()?)),
            false => Ok(Cow::Borrowed(store)),
        };
        system.store_ids().zip(system.host_stores()).map(part).collect()
    }

    /// This rank's part of the meshes: its block, or all of them if it is the first.
    pub(crate) fn own_meshes(&self) -> Result<Option<Meshes>, Error> {
        let meshes = self.case.meshes().map_err(Error::failure)?;
        Ok(meshes.filter(|meshes| meshes.is_spread() || self.ranks.is_first()))
    }

    /// This rank's part of the particles that the step from `now` moves.
    pub(super) fn moved(&mut self, now: Clock) -> Outcome<u64> {
        let moved = self.case.moved(now)?;
        if self.ranks.is_first() {
            return Ok(moved);
        }
        let system = self.case.system();
        let copies = system.store_ids().filter(|&id| self.is_copy(id));
        Ok(moved
            .saturating_sub(copies.map(|id| system.host_stores()[id.index()].len() as u64).sum()))
    }

    /// What the user should know about how the ranks are used.
    pub(super) fn sharing_warning(&self) -> Option<String> {
        let name = self.settings.case().name();
        let size = self.ranks.size();
        (size > 1 && self.case.system().ranks().is_serial()).then(|| {
            format!(
                "`{name}` is too small to cut into {size} blocks, so each rank does all of the \
                 work; raise grid.cells or use fewer ranks"
            )
        })
    }

    /// Whether this is a copy of a store that the first rank has too.
    fn is_copy(&self, store: StoreId) -> bool {
        !self.ranks.is_first() && self.case.system().ranks_of(store).is_serial()
    }
}
