//! A grid cut into one block of cells for each rank.

use alloc::vec::Vec;
use core::array::from_fn;

use super::{Ranks, share};
use crate::{ArrayLayout, Error, Grid, Vec3};

/// A box of the cells of a grid. Its own cells are numbered with x running fastest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    first: [usize; 3],
    cells: [usize; 3],
}

impl Block {
    /// All the cells of `grid`.
    pub fn whole(grid: &Grid) -> Self {
        Self { first: [0; 3], cells: grid.cells() }
    }

    /// The coordinates in the grid of its lowest cell.
    #[inline]
    pub fn first(&self) -> [usize; 3] {
        self.first
    }

    /// The number of cells along each axis.
    #[inline]
    pub fn cells(&self) -> [usize; 3] {
        self.cells
    }

    /// The number of cells in all.
    #[inline]
    pub fn cell_count(&self) -> usize {
        self.cells.iter().product()
    }

    /// The number in the block of a cell of the grid, if the block has it.
    #[inline]
    pub fn index(&self, cell: [usize; 3]) -> Option<usize> {
        let [i, j, k] = from_fn(|axis| cell[axis].wrapping_sub(self.first[axis]));
        let [nx, ny, nz] = self.cells;
        (i < nx && j < ny && k < nz).then(|| i + nx * (j + ny * k))
    }

    /// The coordinates in the grid of the block's cell with this number.
    #[inline]
    pub fn coordinates(&self, index: usize) -> [usize; 3] {
        let [nx, ny, _] = self.cells;
        let [i, j, k] = self.first;
        [i + index % nx, j + index / nx % ny, k + index / (nx * ny)]
    }

    /// An array of the block's cells, with `ghosts` more at both ends of each axis.
    pub fn padded(&self, ghosts: [usize; 3]) -> ArrayLayout {
        let [nx, ny, _] = from_fn(|axis| self.cells[axis] + 2 * ghosts[axis]);
        ArrayLayout::strided([1, nx, nx * ny], ghosts)
    }
}

/// A Cartesian decomposition: planes across each axis cut a grid into a [`Block`] for each rank.
///
/// Ranks are numbered with x running fastest. A particle belongs to the block that has the cell
/// [`Grid::cell_at`] its position, so one that is exactly on a cut has exactly one owner.
#[derive(Clone, Debug)]
pub struct Domain {
    ranks: Ranks,
    grid: Grid,
    periodic: [bool; 3],
    shearing: bool,
    /// For each axis, the first cell of each part, and then the number of cells.
    cuts: [Vec<usize>; 3],
    /// For each cut between two parts, the lowest coordinate of the upper one.
    edges: [Vec<f64>; 3],
    neighbours: Vec<usize>,
}

impl Domain {
    /// The whole grid on one process, with no periodic axis.
    pub fn whole(grid: &Grid) -> Self {
        Self {
            ranks: Ranks::default(),
            grid: *grid,
            periodic: [false; 3],
            shearing: false,
            cuts: grid.cells().map(|cells| alloc::vec![0, cells]),
            edges: Default::default(),
            neighbours: Vec::new(),
        }
    }

    /// The even split with the least surface between the blocks.
    pub fn new(ranks: &Ranks, grid: &Grid, periodic: [bool; 3]) -> Result<Self, Error> {
        Self::with_most_parts(ranks, grid, periodic, grid.cells())
    }

    /// As [`new`](Self::new), with a limit on the parts along each axis. 1 leaves an axis whole.
    pub fn with_most_parts(
        ranks: &Ranks,
        grid: &Grid,
        periodic: [bool; 3],
        most: [usize; 3],
    ) -> Result<Self, Error> {
        let cells = grid.cells();
        let most = from_fn(|axis| most[axis].clamp(1, cells[axis]));
        let parts = best_parts(ranks.size(), cells, most)
            .ok_or(Error::NoSplit { ranks: ranks.size(), most })?;
        let cuts: [Vec<usize>; 3] = from_fn(|axis| {
            (1..parts[axis]).map(|part| share(cells[axis], part, parts[axis]).start).collect()
        });
        Self::with_cuts(ranks, grid, periodic, cuts.each_ref().map(Vec::as_slice))
    }

    /// Any split: for each axis, the cells at which a new part starts, in rising order.
    pub fn with_cuts(
        ranks: &Ranks,
        grid: &Grid,
        periodic: [bool; 3],
        cuts: [&[usize]; 3],
    ) -> Result<Self, Error> {
        let blocks = cuts.iter().map(|cuts| cuts.len() as f64 + 1.0).product();
        let matches = blocks == ranks.size() as f64;
        Error::require("the number of blocks", blocks, matches, "the number of ranks")?;
        let edges = from_fn(|axis| cuts[axis].iter().map(|&cut| edge(grid, axis, cut)).collect());
        let cuts: [Vec<usize>; 3] =
            from_fn(|axis| [&[0], cuts[axis], &[grid.cells()[axis]]].concat());
        if !cuts.iter().all(|cuts| cuts.is_sorted_by(|a, b| a < b)) {
            return Err(Error::Ranks("cuts must rise, and leave at least one cell in each part"));
        }
        let ranks = ranks.clone();
        let neighbours = Vec::new();
        Ok(Self { ranks, grid: *grid, periodic, shearing: false, cuts, edges, neighbours }.linked())
    }

    /// The same blocks with other periodic axes.
    #[must_use]
    pub fn with_periodic(self, periodic: [bool; 3]) -> Self {
        Self { periodic, ..self }.linked()
    }

    /// The same domain with x faces that slide past each other along y, so that any block at one
    /// of them is a neighbour of those at the other.
    #[must_use]
    pub fn with_shearing_faces(self) -> Self {
        Self { shearing: true, ..self }.linked()
    }

    /// Whether every rank has the same cells in both.
    #[doc(hidden)]
    pub fn has_blocks_of(&self, other: &Self) -> bool {
        self.grid == other.grid && self.cuts == other.cuts
    }

    /// The same grid and boundaries with other cuts.
    pub(super) fn recut(&self, cuts: [&[usize]; 3]) -> Result<Self, Error> {
        let domain = Self::with_cuts(&self.ranks, &self.grid, self.periodic, cuts)?;
        Ok(if self.shearing { domain.with_shearing_faces() } else { domain })
    }

    /// The ranks.
    #[inline]
    pub fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    /// The whole grid.
    #[inline]
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// Which axes are periodic.
    pub fn periodic(&self) -> [bool; 3] {
        self.periodic
    }

    /// The number of parts along each axis.
    #[inline]
    pub fn parts(&self) -> [usize; 3] {
        from_fn(|axis| self.cuts[axis].len() - 1)
    }

    /// This rank's cells.
    #[inline]
    pub fn block(&self) -> Block {
        self.block_of(self.ranks.rank())
    }

    /// The cells of any rank. Panics if there is no such rank.
    #[inline]
    pub fn block_of(&self, rank: usize) -> Block {
        let place = self.place(rank);
        let first = from_fn(|axis| self.cuts[axis][place[axis]]);
        Block { first, cells: from_fn(|axis| self.cuts[axis][place[axis] + 1] - first[axis]) }
    }

    /// The rank whose block holds `position`, or is nearest to it.
    #[inline]
    pub fn owner(&self, position: Vec3<f64>) -> usize {
        let [i, j, k] =
            from_fn(|axis| self.edges[axis].partition_point(|&edge| edge <= position[axis]));
        let [nx, ny, _] = self.parts();
        i + nx * (j + ny * k)
    }

    /// The other ranks whose blocks touch this one's, at a face, an edge or a corner.
    pub fn neighbours(&self) -> &[usize] {
        &self.neighbours
    }

    /// The lower and the upper end of a block along each axis. An open end is infinite.
    pub(super) fn bounds(&self, rank: usize) -> [[f64; 2]; 3] {
        let place = self.place(rank);
        from_fn(|axis| {
            let ends = match self.periodic[axis] {
                true => [self.grid.lower()[axis], self.grid.upper()[axis]],
                false => [f64::NEG_INFINITY, f64::INFINITY],
            };
            let edge = |cut: usize| self.edges[axis].get(cut).copied();
            let lower = place[axis].checked_sub(1).and_then(edge);
            [lower.unwrap_or(ends[0]), edge(place[axis]).unwrap_or(ends[1])]
        })
    }

    /// The number of a rank's part along each axis.
    #[doc(hidden)]
    #[inline]
    pub fn place(&self, rank: usize) -> [usize; 3] {
        let [nx, ny, _] = self.parts();
        [rank % nx, rank / nx % ny, rank / (nx * ny)]
    }

    fn linked(mut self) -> Self {
        let own = self.ranks.rank();
        let parts = self.parts();
        let touches = |&rank: &usize| {
            let here = self.place(own);
            let there = self.place(rank);
            let apart: [usize; 3] = from_fn(|axis| here[axis].abs_diff(there[axis]));
            let opposite = |axis: usize| {
                apart[axis] == parts[axis] - 1 && [0, parts[axis] - 1].contains(&here[axis])
            };
            let near = |axis: usize| apart[axis] <= 1 || (self.periodic[axis] && opposite(axis));
            rank != own && near(2) && ((near(0) && near(1)) || (self.shearing && opposite(0)))
        };
        self.neighbours = (0..self.ranks.size()).filter(touches).collect();
        self
    }
}

/// The parts along each axis whose blocks share the least area. Of equals, it takes the one that
/// keeps rows along x the longest.
fn best_parts(size: usize, cells: [usize; 3], most: [usize; 3]) -> Option<[usize; 3]> {
    let divisors = |n: usize| (1..=n).filter(move |d| n.is_multiple_of(*d));
    let all = divisors(size).flat_map(|x| divisors(size / x).map(move |y| [x, y, size / x / y]));
    let area = |parts: &[usize; 3]| -> u128 {
        let across = |axis: usize| cells[(axis + 1) % 3] as u128 * cells[(axis + 2) % 3] as u128;
        (0..3).filter(|&axis| parts[axis] > 1).map(|axis| parts[axis] as u128 * across(axis)).sum()
    };
    all.filter(|parts| (0..3).all(|axis| parts[axis] <= most[axis])).min_by_key(area)
}

/// The lowest coordinate that [`Grid::cell_at`] puts in `cell` or above, by bisection.
fn edge(grid: &Grid, axis: usize, cell: usize) -> f64 {
    let mut below = grid.lower()[axis];
    let mut above = grid.upper()[axis];
    loop {
        let middle = below.midpoint(above);
        if middle <= below || middle >= above {
            return above;
        }
        let reached = grid.cell_at(Vec3::new(middle, middle, middle))[axis] >= cell;
        *(if reached { &mut above } else { &mut below }) = middle;
    }
}
