//! Arrays of a whole grid, put together or dealt out.

use alloc::vec;
use alloc::vec::Vec;

use bytemuck::Pod;

use super::transfer::{Transfer, packed, region};
use super::{Block, Domain};
use crate::Error;

/// In these methods an array has no ghosts, and x runs fastest.
impl Domain {
    /// Puts every block's values together in `whole`, on every rank.
    pub fn all_gather_cells<T: Pod>(&self, own: &[T], whole: &mut [T]) -> Result<(), Error> {
        let all = Block::whole(self.grid());
        self.transfer(&|rank| Some(self.block_of(rank)), &|_| Some(all), own, whole)
    }

    /// The values of the whole grid on the first rank, and none on the others.
    pub fn gather_cells<T: Pod>(&self, own: &[T]) -> Result<Vec<T>, Error> {
        let wanted = |rank: usize| (rank == 0).then(|| Block::whole(self.grid()));
        let count = wanted(self.ranks().rank()).map_or(0, |block| block.cell_count());
        let mut whole = vec![T::zeroed(); count];
        self.transfer(&|rank| Some(self.block_of(rank)), &wanted, own, &mut whole).map(|()| whole)
    }

    /// The reverse of [`gather_cells`](Self::gather_cells).
    pub fn scatter_cells<T: Pod>(&self, whole: &[T], own: &mut [T]) -> Result<(), Error> {
        let held = |rank: usize| (rank == 0).then(|| Block::whole(self.grid()));
        self.transfer(&held, &|rank| Some(self.block_of(rank)), whole, own)
    }

    /// Fills `own` from the values that the ranks `held` for their blocks of an `earlier` domain.
    pub fn take_cells<T: Pod>(
        &self,
        earlier: &Self,
        held: &[T],
        own: &mut [T],
    ) -> Result<(), Error> {
        if earlier.grid() != self.grid() || earlier.ranks().size() != self.ranks().size() {
            return Err(Error::Ranks("cells can only move between two splits of one grid"));
        }
        let from = |rank| Some(earlier.block_of(rank));
        let to = |rank| Some(self.block_of(rank));
        self.transfer(&from, &to, held, own)
    }

    fn transfer<T: Pod>(
        &self,
        held: &dyn Fn(usize) -> Option<Block>,
        wanted: &dyn Fn(usize) -> Option<Block>,
        source: &[T],
        target: &mut [T],
    ) -> Result<(), Error> {
        let own = self.ranks().rank();
        let count = |block: Option<Block>| block.map_or(0, |block| block.cell_count());
        Error::require_length("an array of cells", source.len(), count(held(own)))?;
        Error::require_length("an array of cells", target.len(), count(wanted(own)))?;
        let cells = |block: Option<Block>| block.map(region).unwrap_or_default();
        let from = |rank| cells(held(rank));
        let to = |rank| cells(wanted(rank));
        let layouts = [packed(&from(own)), packed(&to(own))];
        Transfer::new(self.ranks(), &from, &to, [0; 3]).apply(
            layouts,
            &|start, row: &mut [T]| row.copy_from_slice(&source[start..][..row.len()]),
            &mut |start, row| target[start..][..row.len()].copy_from_slice(row),
        )
    }
}
