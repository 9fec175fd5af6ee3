//! The particles of a store in order of cell, without a copy of the store.
//!
//! They are sorted in blocks that fit the cache. Each array is then read once, block by block, and
//! dealt out to a buffer for each cell, which goes to that cell's stretch of the dataset as it fills.

use std::ops::Range;

use hdf5::Group;
use particle_core::ranks::Ranks;
use particle_core::{Element, ElementType, parallel};

use super::cells::{Cells, EMPTY, MOST_CELLS, enclose, write_small};
use crate::error::{Cause, Result};
use crate::hdf::Scattered;
use crate::numbers::BLOCK_BYTES;
use crate::table::{Field, Table};

const BLOCK: usize = 1 << 13;

/// What sorting finds about some blocks.
#[derive(Debug)]
struct Survey {
    /// For each block, where each cell's particles end in its part of the order.
    ends: Vec<[u16; MOST_CELLS]>,
    counts: [usize; MOST_CELLS],
    extents: [[[f64; 3]; 2]; MOST_CELLS],
}

impl Survey {
    fn of_block<T: Element + Into<f64>>(
        cells: &Cells,
        position: &Field<'_>,
        rows: Range<usize>,
        order: &mut [u16],
    ) -> Result<Self> {
        let along = |axis: usize| position.components[axis].values::<T>(rows.clone());
        let axes = [&*along(0)?, &*along(1)?, &*along(2)?];
        let mut homes = [0; BLOCK];
        let homes = &mut homes[..rows.len()];
        axes.iter().enumerate().for_each(|(axis, values)| cells.refine(homes, axis, values));

        let mut counts = [0; MOST_CELLS];
        homes.iter().for_each(|&home| counts[usize::from(home) % MOST_CELLS] += 1);
        let mut total = 0;
        let mut extents = [EMPTY; MOST_CELLS];
        let mut ends = counts.map(|count| {
            total += count;
            (total - count) as u16
        });
        for (index, &home) in homes.iter().enumerate() {
            let end = &mut ends[usize::from(home) % MOST_CELLS];
            order[usize::from(*end)] = index as u16;
            *end += 1;
        }
        for (extent, run) in extents.iter_mut().zip(runs(&ends, order)) {
            let point = |index: u16| axes.map(|values| values[usize::from(index)].into());
            *extent = run.iter().fold(EMPTY, |extent, &index| enclose(extent, [point(index); 2]));
        }
        Ok(Self { ends: vec![ends], counts, extents })
    }

    fn then(mut self, later: Self) -> Self {
        self.ends.extend(later.ends);
        for cell in 0..MOST_CELLS {
            self.counts[cell] += later.counts[cell];
            self.extents[cell] = enclose(self.extents[cell], later.extents[cell]);
        }
        self
    }
}

/// Each cell's part of one block's order.
fn runs<'a>(ends: &'a [u16; MOST_CELLS], order: &'a [u16]) -> impl Iterator<Item = &'a [u16]> {
    ends.iter()
        .scan(0, |start, &end| Some(&order[std::mem::replace(start, end.into())..end.into()]))
}

#[derive(Debug)]
pub(super) struct Sorting {
    /// Block by block, the particles' places in their block, by cell.
    order: Vec<u16>,
    /// Of this rank's particles, but for the extents, which are those of all.
    survey: Survey,
    /// The particles of all ranks in each cell.
    totals: [usize; MOST_CELLS],
    /// Those of the ranks before this one.
    earlier: [usize; MOST_CELLS],
}

impl Sorting {
    pub(super) fn new(cells: &Cells, table: &Table<'_>, ranks: &Ranks) -> Result<Self> {
        let count = table.own.len();
        let mut order = vec![0; count];
        let position = table.position();
        crate::system::prefer_huge_pages(bytemuck::cast_slice_mut(&mut order));
        let of_block = |(rows, order): (Range<usize>, &mut [u16])| match position.spec.element() {
            ElementType::F32 => Survey::of_block::<f32>(cells, position, rows, order),
            _ => Survey::of_block::<f64>(cells, position, rows, order),
        };
        let join = |first: Result<Survey>, later: Result<Survey>| Ok(first?.then(later?));
        let mut survey = parallel::map_reduce((0..count, &mut order[..]), BLOCK, of_block, join)?;
        ranks.reduce(&mut survey.extents, enclose)?;
        let all = ranks.all_gather(&survey.counts)?;
        let sum = |some: &[Vec<usize>]| {
            std::array::from_fn(|cell| some.iter().map(|counts| counts[cell]).sum())
        };
        Ok(Self { order, survey, totals: sum(&all), earlier: sum(&all[..ranks.rank()]) })
    }

    /// Whether some particle lies outside SWIFT's box, which starts at the origin.
    pub(super) fn leaves(&self, box_size: [f64; 3]) -> bool {
        let [lower, upper] = self.survey.extents.into_iter().fold(EMPTY, enclose);
        (0..3).any(|axis| lower[axis] < 0.0 || upper[axis] > box_size[axis])
    }

    fn offsets(&self) -> [usize; MOST_CELLS] {
        std::array::from_fn(|cell| self.totals[..cell].iter().sum())
    }

    /// Adds this particle type to the group `Cells`.
    pub(super) fn describe(&self, cells: &Cells, group: &Group, name: &str) -> hdf5::Result<()> {
        let count = cells.count();
        let counts = &self.totals;
        let extents = &self.survey.extents;
        for (list, values) in
            [("Counts", *counts), ("OffsetsInFile", self.offsets()), ("Files", [0; MOST_CELLS])]
        {
            write_small(
                &group.group(list)?,
                name,
                &[count],
                &values.map(|value| value as i64)[..count],
            )?;
        }
        for (side, list) in ["MinPositions", "MaxPositions"].into_iter().enumerate() {
            let corner = |cell: usize| {
                if counts[cell] == 0 { cells.centre(cell) } else { extents[cell][side] }
            };
            write_small(
                &group.group(list)?,
                name,
                &[count, 3],
                &(0..count).flat_map(corner).collect::<Vec<_>>(),
            )?;
        }
        Ok(())
    }

    /// Writes a field times `factor`, in order of cell.
    pub(super) fn write(&self, field: &Field<'_>, factor: f64, dataset: &Scattered) -> Result {
        // A length that the compiler knows makes the copy of a row a few instructions.
        match field.row_bytes() {
            24 => self.deal::<24>(field, factor, dataset),
            12 => self.deal::<12>(field, factor, dataset),
            8 => self.deal::<8>(field, factor, dataset),
            4 => self.deal::<4>(field, factor, dataset),
            _ => self.deal::<1>(field, factor, dataset),
        }
    }

    /// A row is a whole number of units.
    fn deal<const UNIT: usize>(
        &self,
        field: &Field<'_>,
        factor: f64,
        dataset: &Scattered,
    ) -> Result {
        let row_bytes = field.row_bytes();
        let width = field.row_bytes() / UNIT;
        let mut block = vec![[0; UNIT]; width * self.order.len().min(BLOCK)];
        // Each cell's buffer, and the place in the dataset of its first byte that is not written.
        let room = |count: usize| (count * width).min(BLOCK_BYTES * 9 / 8 / UNIT);
        let mut buffers =
            self.survey.counts.map(|count| Vec::<[u8; UNIT]>::with_capacity(room(count)));
        let offsets = self.offsets();
        let mut places: [usize; MOST_CELLS] =
            std::array::from_fn(|cell| (offsets[cell] + self.earlier[cell]) * row_bytes);
        for (number, (order, ends)) in self.order.chunks(BLOCK).zip(&self.survey.ends).enumerate() {
            let last = number + 1 == self.survey.ends.len();
            let block = &mut block[..width * order.len()];
            field.copy_rows(number * BLOCK, block.as_flattened_mut()).map_err(Cause::Write)?;
            crate::numbers::scale(field.spec.element().into(), block.as_flattened_mut(), factor);
            for ((run, buffer), place) in runs(ends, order).zip(&mut buffers).zip(&mut places) {
                match width {
                    1 => buffer.extend(run.iter().map(|&row| block[usize::from(row)])),
                    _ => run.iter().for_each(|&row| {
                        buffer.extend(&block[usize::from(row) * width..][..width])
                    }),
                }
                let pending = &buffer.as_flattened()[*place % UNIT..];
                let end = if last {
                    *place + pending.len()
                } else {
                    dataset.boundary(*place + pending.len())
                };
                if end > *place {
                    dataset.write(*place, &pending[..end - *place])?;
                    buffer.drain(..end / UNIT - *place / UNIT);
                    *place = end;
                }
            }
        }
        Ok(())
    }
}
