//! Which rank has a particle of a vessel.

use particle_core::Real;
use particle_core::ranks::Ranks;
use particle_core::system::{Fault, Newborn, StoreId, System};

use super::{Error, Vessel};

impl Vessel {
    /// If the grid is cut, moves the particles of one species or of all to the ranks of their cells.
    /// A store that has no stray on any rank keeps its revision.
    pub(super) fn gather_strays<R: Real>(
        &self,
        system: &mut System<R>,
        only: Option<StoreId>,
    ) -> Result<(), Fault> {
        if !self.slab.is_cut() {
            return Ok(());
        }
        let ranks = self.slab.ranks();
        let stores = self.members.iter().map(|member| member.store);
        let stores: Vec<StoreId> =
            stores.filter(|&one| only.is_none_or(|only| only == one)).collect();
        let mut strays = Vec::new();
        for &store in &stores {
            if system.ranks_of(store).size() != ranks.size() {
                return Err(Error::Setup("the vessel and its species have different ranks").into());
            }
            strays
                .push(u8::from(!self.has_all(system.store(store)?.positions()[self.slab.axis()])));
        }
        ranks.reduce(&mut strays, u8::max)?;
        for (store, _) in stores.into_iter().zip(strays).filter(|&(_, strays)| strays > 0) {
            self.cells.migrate(system.store_mut(store)?)?;
        }
        Ok(())
    }

    /// Whether these coordinates across the slabs are all in this rank's, to within rounding.
    fn has_all<R: Real>(&self, coordinates: &[R]) -> bool {
        let space = &self.layout.space;
        let axis = self.slab.axis();
        let planes = self.slab.planes();
        let [lower, upper] = [planes.start, planes.end]
            .map(|plane| space.grid.lower()[axis] + plane as f64 * space.spacing[axis]);
        let is_inside = |x: &R| (lower <= x.to_f64()) & (x.to_f64() <= upper);
        coordinates.chunks(256).all(|run| run.iter().fold(true, |all, x| all & is_inside(x)))
    }

    /// This rank's part of `births` that all know of: those in its cells, or else an even share.
    pub(super) fn own_births(
        &self,
        ranks: &Ranks,
        births: &[Newborn],
        cell_of: impl Fn(usize) -> [usize; 3],
    ) -> Vec<Newborn> {
        if !self.slab.is_cut() {
            return births[ranks.share(births.len())].to_vec();
        }
        let own = (0..births.len()).filter(|&number| self.slab.has_cell(cell_of(number)));
        own.map(|number| births[number]).collect()
    }
}
