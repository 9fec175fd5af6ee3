//! A grid's values between the ranks' blocks and even shares of the array in a file.
//!
//! A block is thousands of short stretches of that array, and a share is one. So the ranks trade
//! their values first, and each makes a few large reads or writes.

use std::ops::Range;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use particle_core::Error;
use particle_core::ranks::Domain;

use crate::error::Result;

/// The buffers of a vector's three components then take half the memory of one component's block.
const ROUNDS: usize = 8;

/// A block of cells, with its axes in the order of the file: the fastest first.
#[derive(Clone, Copy, Debug)]
struct Oriented {
    first: [usize; 3],
    cells: [usize; 3],
    /// The cells of the whole grid.
    grid: [usize; 3],
}

impl Oriented {
    /// How many of the block's cells come before this place in the array.
    fn cells_before(&self, place: usize) -> usize {
        let [nx, ny, _] = self.grid;
        let cell = [place % nx, place / nx % ny, place / (nx * ny)];
        let strides = [1, self.cells[0], self.cells[0] * self.cells[1]];
        let mut count = 0;
        for axis in [2, 1, 0] {
            let passed = cell[axis].saturating_sub(self.first[axis]).min(self.cells[axis]);
            count += passed * strides[axis];
            if cell[axis] < self.first[axis] || passed == self.cells[axis] {
                break;
            }
        }
        count
    }

    /// The block's cells that are in a share. Both are in one order, so they follow each other.
    fn cells_in(&self, share: &Range<usize>) -> Range<usize> {
        self.cells_before(share.start)..self.cells_before(share.end)
    }

    /// Where those cells are in the share, row by row.
    fn runs_in(self, share: &Range<usize>) -> impl Iterator<Item = Range<usize>> + use<> {
        let Self { first, cells: [width, height, _], grid: [nx, ny, _] } = self;
        let cells = self.cells_in(share);
        let origin = share.start;
        let rows =
            if cells.is_empty() { 0..0 } else { cells.start / width..cells.end.div_ceil(width) };
        rows.map(move |row| {
            let from = cells.start.max(row * width) - row * width;
            let to = (cells.end - row * width).min(width);
            let start = first[0] + nx * (first[1] + row % height + ny * (first[2] + row / height));
            start + from - origin..start + to - origin
        })
    }
}

/// The blocks of a domain, and the ranks' shares of an array of its whole grid.
#[derive(Debug)]
pub(crate) struct GridShares<'a> {
    domain: &'a Domain,
    /// The axes from the fastest to the slowest, in the file and in a block's values alike.
    axes: [usize; 3],
    /// Each rank's share is cut into `rounds` parts, and only the one of this `round` counts.
    round: usize,
    rounds: usize,
}

impl<'a> GridShares<'a> {
    pub(crate) fn x_fastest(domain: &'a Domain) -> Self {
        Self { domain, axes: [0, 1, 2], round: 0, rounds: 1 }
    }

    #[cfg(feature = "hdf5")]
    pub(crate) fn z_fastest(domain: &'a Domain) -> Self {
        Self { domain, axes: [2, 1, 0], round: 0, rounds: 1 }
    }

    /// The shares a part at a time, which takes less memory.
    pub(crate) fn in_rounds(&self) -> impl Iterator<Item = Self> {
        (0..ROUNDS).map(|round| Self { round, rounds: ROUNDS, ..*self })
    }

    /// This rank's places in the array.
    pub(crate) fn own(&self) -> Range<usize> {
        self.share_of(self.domain.ranks().rank())
    }

    /// This rank's share, from the values of every rank's block.
    pub(crate) fn share_from<T: Pod>(&self, block: &[T]) -> Result<Vec<T>> {
        let own_block = self.block_of(self.domain.ranks().rank());
        Error::require_length("an array of cells", block.len(), self.domain.block().cell_count())?;
        let own = self.own();
        let arrived = self.trade(
            |rank| cast_slice(&block[own_block.cells_in(&self.share_of(rank))]),
            |rank| self.block_of(rank).cells_in(&own).len() * size_of::<T>(),
        )?;
        let mut share = vec![T::zeroed(); own.len()];
        for (rank, bytes) in arrived {
            let mut rest = &bytes[..];
            for run in self.block_of(rank).runs_in(&own) {
                let row;
                (row, rest) = rest.split_at(run.len() * size_of::<T>());
                cast_slice_mut(&mut share[run]).copy_from_slice(row);
            }
        }
        Ok(share)
    }

    /// Fills this rank's block from every rank's share.
    pub(crate) fn fill_block<T: Pod>(&self, share: Vec<T>, block: &mut [T]) -> Result {
        let ranks = self.domain.ranks();
        let own_block = self.block_of(ranks.rank());
        Error::require_length("an array of cells", block.len(), self.domain.block().cell_count())?;
        let own = self.own();
        let for_rank = |rank| {
            Vec::from_iter(self.block_of(rank).runs_in(&own).map(|run| &share[run])).concat()
        };
        let outgoing: Vec<Vec<T>> = (0..ranks.size()).map(for_rank).collect();
        drop(share);
        let cells_from = |rank| own_block.cells_in(&self.share_of(rank));
        let arrived = self.trade(
            |rank| cast_slice(&outgoing[rank]),
            |rank| cells_from(rank).len() * size_of::<T>(),
        )?;
        for (rank, bytes) in arrived {
            cast_slice_mut(&mut block[cells_from(rank)]).copy_from_slice(&bytes);
        }
        Ok(())
    }

    /// Sends each rank its `message`, and returns theirs, which have the `expected` lengths. Empty
    /// ones do not travel.
    fn trade<'m>(
        &self,
        message: impl Fn(usize) -> &'m [u8],
        expected: impl Fn(usize) -> usize,
    ) -> Result<Vec<(usize, Vec<u8>)>> {
        let ranks = self.domain.ranks();
        let others = || (0..ranks.size()).filter(|&rank| rank != ranks.rank());
        let sends = others().map(|rank| (rank, message(rank))).filter(|send| !send.1.is_empty());
        let senders = others().filter(|&rank| expected(rank) > 0);
        let mut arrived = Vec::from_iter(senders.map(|rank| (rank, Vec::new())));
        ranks.exchange(&Vec::from_iter(sends), &mut arrived)?;
        arrived.push((ranks.rank(), message(ranks.rank()).to_vec()));
        for (rank, bytes) in &arrived {
            Error::require_length("another rank's cells", bytes.len(), expected(*rank))?;
        }
        Ok(arrived)
    }

    fn share_of(&self, rank: usize) -> Range<usize> {
        let count = self.domain.grid().cell_count();
        let each = count.div_ceil(self.domain.ranks().size() * self.rounds);
        let part = rank * self.rounds + self.round;
        count.min(part * each)..count.min((part + 1) * each)
    }

    fn block_of(&self, rank: usize) -> Oriented {
        let block = self.domain.block_of(rank);
        let oriented = |along: [usize; 3]| self.axes.map(|axis| along[axis]);
        Oriented {
            first: oriented(block.first()),
            cells: oriented(block.cells()),
            grid: oriented(self.domain.grid().cells()),
        }
    }
}
