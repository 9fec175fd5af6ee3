//! The gather on a line.

use alloc::vec::Vec;

use super::group::{GROUP, Group, vectors, widen};
use crate::{Lanes, Real};

/// A field on the nodes of a line, held in each cell as a + b s for a position s in cells.
///
/// Beyond the ends of the line, the first and the last cell continue.
#[derive(Clone, Copy, Debug)]
pub struct LineField<'a> {
    /// The a and b of each cell.
    coefficients: &'a [[f64; 2]],
    per_length: f64,
}

impl<'a> LineField<'a> {
    /// `factor` times the values of `nodes`, which are `spacing` apart. It overwrites `scratch`.
    ///
    /// Panics if there are fewer than two nodes, or more than 2³¹.
    pub fn new(nodes: &[f64], factor: f64, spacing: f64, scratch: &'a mut Vec<[f64; 2]>) -> Self {
        assert!((2..=1 << 31).contains(&nodes.len()), "a line has from 2 to 2^31 nodes");
        scratch.resize(nodes.len() - 1, [0.0; 2]);
        for ((coefficients, ends), cell) in scratch.iter_mut().zip(nodes.windows(2)).zip(0..) {
            let slope = factor * (ends[1] - ends[0]);
            *coefficients = [factor * ends[0] - slope * f64::from(cell), slope];
        }
        Self { coefficients: scratch, per_length: 1.0 / spacing }
    }

    /// The value at `x`. Its rounding error is that of x itself.
    #[inline(always)]
    pub fn at(&self, x: f64) -> f64 {
        let s = x * self.per_length;
        let [a, b] = self.coefficients[(s as u32 as usize).min(self.cells() - 1)];
        a + b * s
    }

    /// A position, counted in cells.
    #[inline(always)]
    pub(super) fn in_cells<L: Lanes<Real = f64>>(&self, x: L) -> L {
        x * L::splat(self.per_length)
    }

    #[inline(always)]
    pub(super) fn per_length(&self) -> f64 {
        self.per_length
    }

    #[inline(always)]
    pub(super) fn cells(&self) -> usize {
        self.coefficients.len()
    }

    /// The a and b of a cell.
    #[inline(always)]
    pub(super) fn in_cell(&self, cell: usize) -> [f64; 2] {
        self.coefficients[cell]
    }
}

/// 2⁵¹. Added to a whole number, it leaves twice that in the low bits.
const DOUBLER: f64 = 2_251_799_813_685_248.0;

/// A field, and the cells of some groups of particles in it.
#[derive(Debug)]
#[repr(C, align(64))]
pub(super) struct FoundCells<'a, const GROUPS: usize> {
    /// Each is [`DOUBLER`] plus the number of a cell of the field.
    cells: [Group<f64>; GROUPS],
    field: LineField<'a>,
}

impl<'a, const GROUPS: usize> FoundCells<'a, GROUPS> {
    #[inline(always)]
    pub(super) fn new(field: LineField<'a>) -> Self {
        Self { cells: [[DOUBLER; GROUP]; GROUPS], field }
    }

    #[inline(always)]
    pub(super) fn field(&self) -> LineField<'a> {
        self.field
    }

    #[inline(always)]
    pub(super) fn find<L: Lanes<Real = f64>, R: Real>(&mut self, group: usize, x: &Group<R>) {
        let last = L::of(f64::from(self.field.cells() as u32 - 1));
        for k in vectors::<L>() {
            let cell = self.field.in_cells(widen::<L, R>(&x[k..])).floor();
            // A NaN becomes the first cell.
            (cell.max(L::of(0.0)).min(last) + L::splat(DOUBLER)).store(&mut self.cells[group][k..]);
        }
    }

    /// The values [`at`](LineField::at) the positions `x`, which are a group's from place `k` on.
    #[inline(always)]
    pub(super) fn gather<L: Lanes<Real = f64>>(&self, group: usize, k: usize, x: L) -> L {
        let cells = &self.cells[group][k..][..L::WIDTH];
        let numbers = self.field.coefficients.as_ptr().cast::<f64>();
        let [a, b] = L::from_pairs(
            #[inline(always)]
            // SAFETY: `new` and `find` store only cells of this field, which has at least one and
            // fewer than 2³¹. So the low word is the place of that cell's two numbers.
            |lane| unsafe { &*numbers.add(cells[lane].to_bits() as u32 as usize).cast() },
        );
        a + b * self.field.in_cells(x)
    }
}
