//! The system, while the engine takes a step.

use particle_core::system::{Fault, StoreId, System};
use particle_core::{Error, Real};

use super::engine::{Engine, Host};

pub(super) struct Stores<'a, R> {
    pub(super) system: &'a mut System<R>,
    /// Each store, with the number that the engine knows it by.
    pub(super) numbered: Vec<(u8, StoreId)>,
    #[cfg(feature = "sinks")]
    pub(super) sinks: Option<(&'a mut super::sinks::Sinks<R>, particle_core::system::Step)>,
}

impl<R> Stores<'_, R> {
    fn id_of(&self, store: u8) -> StoreId {
        self.numbered[usize::from(store - self.numbered[0].0)].1
    }
}

impl<R: Real> Host for Stores<'_, R> {
    fn ids(&self, store: u8) -> &[u64] {
        self.system.host_stores()[self.id_of(store).index()].ids()
    }

    fn spread_stores(&self) -> Vec<u8> {
        let spread = self.numbered.iter().filter(|(_, id)| !self.system.ranks_of(*id).is_serial());
        spread.map(|&(number, _)| number).collect()
    }

    fn migrate(&mut self, store: u8, owner: &dyn Fn(u64) -> usize) -> Result<(), Error> {
        let ranks = self.system.ranks().clone();
        let index = self.id_of(store).index();
        ranks.migrate_by_id(&mut self.system.host_stores_mut()[index], owner)
    }

    fn act(&mut self, _engine: &mut Engine) -> Result<(), Fault> {
        #[cfg(feature = "sinks")]
        if let Some((sinks, step)) = &mut self.sinks {
            let stores = self.system.stores_mut([self.numbered[0].1, sinks.id(), sinks.stars])?;
            sinks.act(_engine, stores, *step)?;
        }
        Ok(())
    }
}
