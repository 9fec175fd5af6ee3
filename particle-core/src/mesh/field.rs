//! Values on a rank's block of a grid.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::array::from_fn;
use core::borrow::BorrowMut;
use core::convert::Infallible;
use core::ops::{Deref, DerefMut, Range};

use super::block::{GhostLink, PaddedBlock};
use super::sliding::{GHOST_COLUMNS, IMAGE_COLUMNS};
use crate::{Error, Real, parallel};

/// About as many cells as a thread takes at a time.
const CHUNK: usize = 4096;

/// A value for each cell of a [`PaddedBlock`] and for each of its ghosts, at the block's
/// [`place`](PaddedBlock::place)s.
///
/// A value is an array of numbers, or a [`Quad`](super::Quad). The methods that return a `Result`
/// and touch ghosts are collective. Their `slide` is the length along y by which shearing faces
/// are offset, and has no effect on other faces.
#[derive(Clone, Debug)]
pub struct GridField<T> {
    block: Arc<PaddedBlock>,
    values: Vec<T>,
}

impl<T> Deref for GridField<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.values
    }
}

impl<T> DerefMut for GridField<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.values
    }
}

impl<T: Copy + Default + Send> GridField<T> {
    /// A field that has no values, and takes no memory, until [`allocate`](Self::allocate).
    pub fn unallocated(block: &Arc<PaddedBlock>) -> Self {
        Self { block: block.clone(), values: Vec::new() }
    }

    /// Gives every cell the default value, unless they have values already.
    pub fn allocate(&mut self) -> Result<(), Error> {
        let count = self.block.padded_len();
        let missing = count - self.values.len();
        self.values.try_reserve_exact(missing).map_err(|_| Error::OutOfMemory { count })?;
        self.values.resize(count, T::default());
        Ok(())
    }

    /// The block.
    #[inline(always)]
    pub fn block(&self) -> &Arc<PaddedBlock> {
        &self.block
    }

    /// Calls `work(first cell, row)` for each row along x, without its ghosts, on all threads, and
    /// combines the results with `initial` in a fixed order.
    pub fn map_rows<U: Clone + Send + Sync>(
        &mut self,
        initial: U,
        work: impl Fn([usize; 3], &mut [T]) -> U + Sync,
        combine: impl Fn(U, U) -> U + Sync,
    ) -> U {
        let add_row = |cell, row: &mut [T], result: &mut U| {
            *result = combine(core::mem::replace(result, initial.clone()), work(cell, row));
            Ok::<(), Infallible>(())
        };
        let Ok(result) = self.fold_rows(|| initial.clone(), add_row, &combine);
        result
    }

    /// [`map_rows`](Self::map_rows) for `work` that adds to a result which many rows share, and may fail.
    pub fn fold_rows<U: Send, E: Send>(
        &mut self,
        initial: impl Fn() -> U + Sync,
        work: impl Fn([usize; 3], &mut [T], &mut U) -> Result<(), E> + Sync,
        combine: impl Fn(U, U) -> U + Sync,
    ) -> Result<U, E> {
        let [nx, ny, nz] = self.block.cells();
        let [gx, gy, gz] = self.block.ghosts();
        let pitch = self.block.pitch();
        let of_chunk = |(places, rows): (Range<usize>, &mut [T])| {
            let mut result = initial();
            for (number, row) in (places.start / pitch..).zip(rows.chunks_exact_mut(pitch)) {
                let j = (number % (ny + 2 * gy)).wrapping_sub(gy);
                let k = (number / (ny + 2 * gy)).wrapping_sub(gz);
                if j < ny && k < nz {
                    work([0, j, k], &mut row[gx..gx + nx], &mut result)?;
                }
            }
            Ok(result)
        };
        let all = (0..self.values.len(), &mut self.values[..]);
        let join = |earlier, later| Ok(combine(earlier?, later?));
        parallel::map_reduce(all, CHUNK.next_multiple_of(pitch), of_chunk, join)
    }

    /// Sets the ghost cells, for a gather. Across sliding faces it interpolates linearly.
    pub fn fill_ghosts<R: Real, const N: usize>(&mut self, slide: f64) -> Result<(), Error>
    where
        T: BorrowMut<[R; N]>,
    {
        let values = &mut self.values[..];
        for axis in 0..3 {
            let slides = self.block.slides(axis);
            self.block.for_each_link(axis, slide, |GhostLink { ghost, source, next, fraction }| {
                let source: [R; N] = *values[source].borrow();
                *values[ghost].borrow_mut() =
                    if slides { between(source, *values[next].borrow(), fraction) } else { source };
            });
        }
        let read = |cell: &mut T| -> [R; N] { *cell.borrow_mut() };
        let write = |ghost: &mut T, value| *ghost.borrow_mut() = value;
        self.block.halo().fill_by(&mut [values], read, write)?;

        let Some(strip) = self.block.strip() else { return Ok(()) };
        let mut cells = strip.gather(|place| -> [R; N] { *self.values[place].borrow() })?;
        let rows = self.block.domain().grid().cells()[1];
        for side in 0..2 {
            let slide = self.block.slide(side, slide);
            for (plane, j) in strip.planes().flat_map(|k| (0..rows).map(move |j| (k, j))) {
                let image = |j| cells[strip.index(IMAGE_COLUMNS[side], j, plane)];
                let [source, next] = slide.sources(j).map(image);
                cells[strip.index(GHOST_COLUMNS[side], j, plane)] =
                    between(source, next, slide.fraction);
            }
        }
        let mut copy = |place: usize, index: usize| write(&mut self.values[place], cells[index]);
        strip.for_each_ghost_place(&mut copy);
        strip.for_each_tile_place(&mut copy);
        Ok(())
    }

    /// Adds what was deposited in the ghost cells to the cells that they stand for: the transpose
    /// of [`fill_ghosts`](Self::fill_ghosts). In whole numbers, the ranks' cuts cannot matter.
    ///
    /// Sliding faces need fractions, and are left to [`fold_sliding_faces`](Self::fold_sliding_faces).
    pub fn fold_ghosts<const N: usize>(&mut self) -> Result<(), Error>
    where
        T: BorrowMut<[i64; N]>,
    {
        let sums = &mut self.values[..];
        let take = |ghost: &mut T| -> [i64; N] { core::mem::replace(ghost.borrow_mut(), [0; N]) };
        if let Some(strip) = self.block.strip() {
            let mut terms = strip.zeros::<[i64; N]>();
            strip.for_each_tile_place(|place, index| {
                add_wholes(&mut terms[index], take(&mut sums[place]));
            });
            strip.add_back(&terms, |place, terms| add_wholes(&mut sums[place], terms))?;
        }
        self.block.halo().add_back_by(&mut [sums], take, add_wholes)?;
        for axis in (0..3).rev().filter(|&axis| !self.block.slides(axis)) {
            self.block.for_each_link(axis, 0.0, |GhostLink { ghost, source, .. }| {
                let terms = *sums[ghost].borrow();
                add_wholes(&mut sums[source], terms);
            });
        }
        Ok(())
    }

    /// [`fold_ghosts`](Self::fold_ghosts) for real numbers, at the faces of one axis that is not
    /// cut among ranks. Take z before y, and y before x.
    pub fn fold_faces<R: Real, const N: usize>(&mut self, axis: usize, slide: f64)
    where
        T: BorrowMut<[R; N]>,
    {
        let values = &mut self.values[..];
        self.block.for_each_link(axis, slide, |GhostLink { ghost, source, next, fraction }| {
            let whole: [R; N] = *values[ghost].borrow();
            for (place, part) in [source, next].into_iter().zip(divided(whole, fraction)) {
                add(&mut values[place], part);
            }
        });
    }

    /// [`fold_faces`](Self::fold_faces) along x where those slide, however the grid is cut.
    pub fn fold_sliding_faces<R: Real, const N: usize>(&mut self, slide: f64) -> Result<(), Error>
    where
        T: BorrowMut<[R; N]>,
    {
        let block = self.block.clone();
        let Some(strip) = block.strip() else {
            self.fold_faces(0, slide);
            return Ok(());
        };
        let cells = strip.gather(|place| -> [R; N] { *self.values[place].borrow() })?;
        let [nx, ny, nz] = block.cells();
        let first_row = block.in_grid([0; 3])[1];
        let rows = block.domain().grid().cells()[1];
        for own_side in strip.sides() {
            let side = 1 - own_side;
            let slide = block.slide(side, slide);
            for (k, j) in (0..nz).flat_map(|k| (0..rows).map(move |j| (k, j))) {
                let plane = strip.plane_of(k + block.ghosts()[2]);
                let parts =
                    divided(cells[strip.index(GHOST_COLUMNS[side], j, plane)], slide.fraction);
                for (row, part) in slide.sources(j).into_iter().zip(parts) {
                    if let Some(row) = row.checked_sub(first_row).filter(|&row| row < ny) {
                        add(&mut self.values[block.place([own_side * (nx - 1), row, k])], part);
                    }
                }
            }
        }
        Ok(())
    }

    /// Adds the sums at these places of `other`, another thread's deposit, and clears them there.
    pub fn absorb<const N: usize>(&mut self, other: &mut Self, places: Range<usize>)
    where
        T: BorrowMut<[i64; N]>,
    {
        let Some(parts) = other.values.get_mut(places.clone()) else { return };
        parallel::for_each((&mut self.values[places], parts), CHUNK, |(sums, parts)| {
            for (sum, part) in sums.iter_mut().zip(parts) {
                add_wholes(sum, *core::mem::take(part).borrow());
            }
        });
    }
}

/// The value that lies `fraction` of the way from one to another.
#[inline(always)]
fn between<R: Real, const N: usize>(from: [R; N], to: [R; N], fraction: f64) -> [R; N] {
    from_fn(|k| from[k] + (to[k] - from[k]) * R::of(fraction))
}

/// The transpose of [`between`]: what each of the two gets.
#[inline(always)]
fn divided<R: Real, const N: usize>(whole: [R; N], fraction: f64) -> [[R; N]; 2] {
    let share = whole.map(|value| value * R::of(fraction));
    [from_fn(|k| whole[k] - share[k]), share]
}

#[inline(always)]
fn add<T: BorrowMut<[R; N]>, R: Real, const N: usize>(sums: &mut T, terms: [R; N]) {
    let sums: &mut [R; N] = sums.borrow_mut();
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
}

#[inline(always)]
pub(super) fn add_wholes<T: BorrowMut<[i64; N]>, const N: usize>(sums: &mut T, terms: [i64; N]) {
    let sums: &mut [i64; N] = sums.borrow_mut();
    for k in 0..N {
        sums[k] = sums[k].wrapping_add(terms[k]);
    }
}
