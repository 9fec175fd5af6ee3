//! The rows of a block, as threads take them.

use particle_core::Real;
use particle_core::parallel::{self, Split};

use super::fields::Fields;
use super::primitives::{Convert, Primitives, Shape};
use super::sweep::RowReport;

/// About so many cells are converted at a time, while what the source wrote is in the first cache.
const RUN: usize = 256;

/// Changes the momentum of a run of cells in an intermediate stage. The arguments are the part of
/// the step that has passed, the number of the first cell, the densities and the momenta.
pub(super) type Source<'a, R> = &'a (dyn Fn(f64, usize, &[R], [&mut [R]; 3]) + Sync);

/// Turns `conserved` into `primitives`, after a source has acted on it for a part of the step.
pub(super) fn convert<R: Real>(
    conserved: &mut Fields<R, 4>,
    primitives: &mut Primitives<R>,
    rows_each: usize,
    source: Option<(Source<'_, R>, f64)>,
) {
    let shape = primitives.shape;
    let rows = Rows::all(conserved, shape.cells[0], rows_each);
    let target = &mut primitives.values[shape.place([0; 3])..];
    parallel::for_each(
        Conversion { rows, shape, target },
        1,
        |Conversion { rows, target, .. }| {
            let Rows { arrays: [density, x, y, z], first, len, .. } = rows;
            let origin = shape.place(shape.row_start(first));
            for start in (0..density.len()).step_by(RUN.next_multiple_of(len)) {
                let run = start..density.len().min(start + RUN.next_multiple_of(len));
                let [density, x, y, z] =
                    [&mut *density, x, y, z].map(|values| &mut values[run.clone()]);
                let first_row = first + start / len;
                if let Some((source, passed)) = source {
                    source(passed, first_row * len, density, [x, y, z]);
                }
                let target = &mut target[shape.place(shape.row_start(first_row)) - origin..];
                Convert { conserved: [density, x, y, z], first_row, shape, target }.apply();
            }
        },
    );
}

/// Whole rows of density and momentum, which threads take `each` at a time.
pub(super) struct Rows<'a, R> {
    pub(super) arrays: [&'a mut [R]; 4],
    pub(super) first: usize,
    len: usize,
    each: usize,
}

impl<'a, R: Real> Rows<'a, R> {
    pub(super) fn all(fields: &'a mut Fields<R, 4>, len: usize, each: usize) -> Self {
        Self { arrays: fields.arrays_mut(), first: 0, len, each }
    }
}

impl<R: Real> Split for Rows<'_, R> {
    fn count(&self) -> usize {
        self.arrays[0].len().div_ceil(self.len * self.each)
    }

    fn split(self, middle: usize) -> (Self, Self) {
        let Self { arrays: [density, momentum @ ..], first, len, each } = self;
        let ((a, [b, c, d]), (e, [f, g, h])) = (density, momentum).split(middle * each * len);
        let later = Self { arrays: [e, f, g, h], first: first + middle * each, len, each };
        (Self { arrays: [a, b, c, d], first, len, each }, later)
    }
}

/// The rows' reports, which threads take `each` at a time.
pub(super) struct Shares<'a> {
    pub(super) items: &'a mut [RowReport],
    each: usize,
}

impl<'a> Shares<'a> {
    pub(super) fn new(items: &'a mut [RowReport], each: usize) -> Self {
        Self { items, each }
    }
}

impl Split for Shares<'_> {
    fn count(&self) -> usize {
        self.items.len().div_ceil(self.each)
    }

    fn split(self, middle: usize) -> (Self, Self) {
        let (first, second) = self.items.split_at_mut(middle * self.each);
        (Self::new(first, self.each), Self::new(second, self.each))
    }
}

/// Rows, with the primitives from their first cell on.
struct Conversion<'a, R> {
    rows: Rows<'a, R>,
    shape: Shape,
    target: &'a mut [R],
}

impl<R: Real> Split for Conversion<'_, R> {
    fn count(&self) -> usize {
        self.rows.count()
    }

    fn split(self, middle: usize) -> (Self, Self) {
        let shape = self.shape;
        let (first, second) = self.rows.split(middle);
        let [from, to] = [first.first, second.first].map(|row| shape.place(shape.row_start(row)));
        let (head, tail) = self.target.split_at_mut(to - from);
        (Self { rows: first, shape, target: head }, Self { rows: second, shape, target: tail })
    }
}
