//! Shearing faces of a block whose grid is cut along x or y.
//!
//! What lies across such a face is on other ranks, and on different ones as time goes on. So a rank
//! at either face gets a strip of both: two columns of cells on each side, for all y and its own z.
//!
//! A particle that crosses the face in a step is weighed at its image, anywhere along the strip. A
//! stencil needs the strides of the block, so the strip is also kept in tiles at the end of the rows.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use bytemuck::Pod;

use crate::ranks::Domain;
use crate::ranks::transfer::{Region, Transfer, extent, packed, region};
use crate::{ArrayLayout, Error, Lanes};

/// The columns of a strip: the last two cells, the ghosts beyond the upper and beyond the lower
/// face, and the first two cells.
const COLUMNS: usize = 6;
/// For the lower and the upper face, the column of its ghosts, and that of the cells they stand for.
pub(super) const GHOST_COLUMNS: [usize; 2] = [3, 2];
pub(super) const IMAGE_COLUMNS: [usize; 2] = [1, 4];

/// The rows of cells that the ghosts beyond one sliding face lie between.
#[derive(Clone, Copy)]
pub(super) struct Slide {
    /// Of the way from the first to the second.
    pub(super) fraction: f64,
    steps: [usize; 2],
    rows: usize,
}

impl Slide {
    /// For the lower or the upper face, offset by so many `cells`.
    pub(super) fn new(side: usize, cells: f64, rows: usize) -> Self {
        let cells = [-cells, cells][side];
        let whole = (Lanes::floor(cells) as i64).rem_euclid(rows as i64) as usize;
        let steps = [whole, whole + usize::from(cells != 0.0)];
        Self { fraction: cells - Lanes::floor(cells), steps, rows }
    }

    /// The two rows of the ghost in row `j`.
    #[inline]
    pub(super) fn sources(&self, j: usize) -> [usize; 2] {
        self.steps.map(|step| (j + step) % self.rows)
    }
}

#[derive(Debug)]
pub(super) struct Strip {
    /// The cells of the grid, and those of this rank's block.
    cells: [usize; 3],
    block: Region,
    ghosts: [usize; 3],
    /// The strip. It is empty on a rank that is at neither face.
    region: Region,
    is_periodic_in_z: bool,
    to_strip: Transfer,
    to_block: Transfer,
}

impl Strip {
    /// For a block with these layers of ghosts.
    pub(super) fn new(domain: &Domain, ghosts: [usize; 3]) -> Self {
        let cells = domain.grid().cells();
        let [nx, ny, nz] = cells.map(|count| count as isize);
        let is_periodic_in_z = domain.periodic()[2];
        let held = |rank| {
            let [x, y, z] = region(domain.block_of(rank));
            [x.start - isize::from(x.start == 0)..x.end + isize::from(x.end == nx), y, z]
        };
        let wanted = |rank| {
            let [x, _, z] = region(domain.block_of(rank));
            let mut z = z.start - ghosts[2] as isize..z.end + ghosts[2] as isize;
            if !is_periodic_in_z {
                z = z.start.max(0)..z.end.min(nz);
            }
            let is_at_face = x.start == 0 || x.end == nx;
            if is_at_face {
                [nx - 2..nx - 2 + COLUMNS as isize, 0..ny, z]
            } else {
                Region::default()
            }
        };
        let periods = [cells[0] + 2, 0, if is_periodic_in_z { cells[2] } else { 0 }];
        let to_strip = Transfer::new(domain.ranks(), &held, &wanted, periods);
        Self {
            cells,
            block: region(domain.block()),
            ghosts,
            region: wanted(domain.ranks().rank()),
            is_periodic_in_z,
            to_block: to_strip.reversed(),
            to_strip,
        }
    }

    /// The places that the tiles add to each row of the block.
    pub(super) fn tile_columns(&self) -> usize {
        self.region[0].len() * self.cells[1].div_ceil(self.rows_per_tile())
    }

    /// A tile also has one more row at each end, for the stencils.
    fn rows_per_tile(&self) -> usize {
        self.padded(1) - 2
    }

    fn padded(&self, axis: usize) -> usize {
        self.block[axis].len() + 2 * self.ghosts[axis]
    }

    fn strides(&self) -> [usize; 3] {
        let pitch = self.padded(0) + self.tile_columns();
        [1, pitch, pitch * self.padded(1)]
    }

    /// The sides, 0 for the lower and 1 for the upper, of the x faces that this block is at.
    pub(super) fn sides(&self) -> impl Iterator<Item = usize> + use<> {
        let is_at = [self.block[0].start == 0, self.block[0].end == self.cells[0] as isize];
        (0..2).filter(move |&side| is_at[side])
    }

    /// The place of a stencil's first point in the lowest plane, about the cell `i`, `j` of the
    /// grid, if that is at a face.
    pub(super) fn corner(&self, i: usize, j: usize) -> Option<usize> {
        let column = if i == 0 { GHOST_COLUMNS[0] } else { 0 };
        let is_held = (i == 0 || i + 1 == self.cells[0]) && self.tile_columns() > 0;
        let tile = self.padded(0) + COLUMNS * (j / self.rows_per_tile());
        is_held.then(|| tile + column + j % self.rows_per_tile() * self.strides()[1])
    }

    /// The strip of a field whose values `read` gives by their places.
    pub(super) fn gather<U: Pod>(&self, read: impl Fn(usize) -> U) -> Result<Vec<U>, Error> {
        let mut strip = self.zeros();
        self.to_strip.apply(
            [self.layout_of_block(), packed(&self.region)],
            &|start, row: &mut [U]| row.iter_mut().zip(start..).for_each(|(to, at)| *to = read(at)),
            &mut |start, row| strip[start..][..row.len()].copy_from_slice(row),
        )?;
        Ok(strip)
    }

    /// Gives each value of a strip to `add` on the rank of its cell, with its place there.
    pub(super) fn add_back<U: Pod>(
        &self,
        strip: &[U],
        mut add: impl FnMut(usize, U),
    ) -> Result<(), Error> {
        self.to_block.apply(
            [packed(&self.region), self.layout_of_block()],
            &|start, row: &mut [U]| row.copy_from_slice(&strip[start..][..row.len()]),
            &mut |start, row| row.iter().zip(start..).for_each(|(&term, at)| add(at, term)),
        )
    }

    pub(super) fn zeros<U: Pod>(&self) -> Vec<U> {
        vec![U::zeroed(); extent(&self.region).iter().product()]
    }

    /// That of the block with the ghosts beyond the faces.
    fn layout_of_block(&self) -> ArrayLayout {
        let [x, y, z] = self.ghosts;
        ArrayLayout::strided(self.strides(), [x - usize::from(self.block[0].start == 0), y, z])
    }

    /// The planes of the strip.
    pub(super) fn planes(&self) -> Range<usize> {
        0..self.region[2].len()
    }

    /// The place in the strip of a column, a row of the grid and one of its planes.
    #[inline]
    pub(super) fn index(&self, column: usize, j: usize, plane: usize) -> usize {
        column + COLUMNS * (j + self.cells[1] * plane)
    }

    /// The plane of the strip that a padded plane of the block stands for.
    pub(super) fn plane_of(&self, padded: usize) -> usize {
        let k = self.block[2].start + padded as isize - self.ghosts[2] as isize;
        let k = if self.is_periodic_in_z { k } else { k.clamp(0, self.cells[2] as isize - 1) };
        k.abs_diff(self.region[2].start)
    }

    /// Visits each place of the tiles, with its place in the strip.
    pub(super) fn for_each_tile_place(&self, mut visit: impl FnMut(usize, usize)) {
        let ny = self.cells[1];
        self.for_each_row(|start, row, plane| {
            for tile in 0..self.tile_columns() / COLUMNS {
                let j = (tile * self.rows_per_tile() + row + ny - 1) % ny;
                let first = start + self.padded(0) + tile * COLUMNS;
                (0..COLUMNS).for_each(|column| visit(first + column, self.index(column, j, plane)));
            }
        });
    }

    /// The same for the block's own ghosts beyond the faces.
    pub(super) fn for_each_ghost_place(&self, mut visit: impl FnMut(usize, usize)) {
        let columns = [self.ghosts[0] - 1, self.ghosts[0] + self.block[0].len()];
        self.for_each_row(|start, row, plane| {
            let j = self.block[1].start + row as isize - self.ghosts[1] as isize;
            let j = j.rem_euclid(self.cells[1] as isize) as usize;
            for side in self.sides() {
                visit(start + columns[side], self.index(GHOST_COLUMNS[side], j, plane));
            }
        });
    }

    /// Visits the first place of each padded row, its number in its plane, and the strip's plane.
    fn for_each_row(&self, mut visit: impl FnMut(usize, usize, usize)) {
        let strides = self.strides();
        for k in (0..self.padded(2)).filter(|_| self.tile_columns() > 0) {
            let plane = self.plane_of(k);
            (0..self.padded(1)).for_each(|j| visit(j * strides[1] + k * strides[2], j, plane));
        }
    }
}
