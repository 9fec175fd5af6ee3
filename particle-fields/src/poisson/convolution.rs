//! Multiplication in Fourier space, on a grid of up to three dimensions.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use particle_core::ranks::Domain;
use particle_core::{ArrayLayout, Error, Workers};
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use super::transform::{Padding, Shape, Slab, Transform, zeros};

/// The lines along z that are transformed together. They stay in the nearest cache.
const BATCH: usize = 8;

/// A cyclic convolution on a `padded` grid, of values that fill only one corner of it.
///
/// It goes through x, and then slab by slab through y, z, the table and back. Lines that hold only
/// padding are never transformed.
#[derive(Clone)]
pub(super) struct Convolution {
    transform: Transform,
    plan: Plan,
    /// For each of this rank's modes along x, the factors `[mode j][mode k]`.
    table: Vec<Vec<f64>>,
    workers: Workers<Scratch>,
}

#[derive(Clone)]
struct Plan {
    used: [usize; 3],
    padded: [usize; 3],
    /// Along y and z.
    forward: [Arc<dyn Fft<f64>>; 2],
    inverse: [Arc<dyn Fft<f64>>; 2],
}

#[derive(Clone, Debug)]
struct Scratch {
    /// A slab, indexed `[k][mode j]`.
    sheet: Vec<Complex64>,
    /// A batch of its lines along z.
    lines: Vec<Complex64>,
    fft: Vec<Complex64>,
}

impl Convolution {
    /// On a periodic grid, with `factor(mode)` for each mode. The numbers of the modes run from 0
    /// to below those of the cells, and the factor must be the same for a mode's mirror image.
    ///
    /// The result has so many layers of `ghosts`.
    pub(super) fn periodic(
        domain: &Domain,
        ghosts: usize,
        factor: impl Fn([usize; 3]) -> f64,
    ) -> Result<Self, Error> {
        let cells = domain.grid().cells();
        let mut convolution = Self::new(domain, cells, 0, ghosts)?;
        for (i, entries) in convolution.transform.modes().zip(&mut convolution.table) {
            for (n, entry) in entries.iter_mut().enumerate() {
                *entry = factor([i, n / cells[2], n % cells[2]]);
            }
        }
        Ok(convolution)
    }

    /// In empty space, with an even kernel: the padding keeps the images away (Hockney and Eastwood
    /// 1981). `kernel` gives its values at a box of offsets. The result has one layer of ghosts.
    pub(super) fn isolated(
        domain: &Domain,
        kernel: impl FnOnce([Range<usize>; 3]) -> Result<Vec<f64>, Error>,
    ) -> Result<Self, Error> {
        // A ghost cell is at most n cells from a source, and the kernel is the same at n and -n.
        let padded = domain.grid().cells().map(|n| 2 * n.max(2));
        let mut convolution = Self::new(domain, padded, 1, 1)?;
        let Self { transform, plan, table, workers } = &mut convolution;
        transform.load_with(kernel)?;
        transform.forward(Padding::Mirror)?;
        let take_spectrum = |entries: &mut Vec<f64>, slab: Slab<'_, '_>, scratch: &mut Scratch| {
            plan.forward_y(slab, Padding::Mirror, scratch);
            for (batch, entries) in entries.chunks_mut(BATCH * padded[2]).enumerate() {
                plan.forward_z(batch, Padding::Mirror, scratch);
                entries.iter_mut().zip(&scratch.lines).for_each(|(entry, mode)| *entry = mode.re);
            }
        };
        transform.for_each_slab(table, workers, || plan.scratch(), take_spectrum);
        Ok(convolution)
    }

    fn new(
        domain: &Domain,
        padded: [usize; 3],
        margin: usize,
        ghosts: usize,
    ) -> Result<Self, Error> {
        let shape = Shape { axis: 0, length: padded[0], margins: [margin; 3], ghosts };
        let transform = Transform::new(domain, shape)?;
        let table = transform.modes().map(|_| zeros(padded[1] * padded[2]));
        let table = table.collect::<Result<_, _>>()?;
        let mut planner = FftPlanner::new();
        let plan = Plan {
            used: transform.extent(),
            padded,
            forward: [1, 2].map(|axis| planner.plan_fft_forward(padded[axis])),
            inverse: [1, 2].map(|axis| planner.plan_fft_inverse(padded[axis])),
        };
        Ok(Self { transform, plan, table, workers: Workers::default() })
    }

    /// Takes the source from an array in which `layout` places the cells of this rank's block.
    pub(super) fn load(&mut self, source: &[f64], layout: ArrayLayout) -> Result<(), Error> {
        self.transform.load(source, layout)
    }

    /// Sets `result` to `factor` times the convolution, on this rank's block and its ghosts.
    pub(super) fn solve(&mut self, factor: f64, result: &mut [f64]) -> Result<(), Error> {
        let Self { transform, plan, table, workers } = self;
        let [nx, ny, nz] = plan.padded;
        let factor = Error::require_finite("the source's factor", factor)? / (nx * ny * nz) as f64;
        transform.forward(Padding::Zeros)?;
        let convolve = |entries: &mut Vec<f64>, slab: Slab<'_, '_>, scratch: &mut Scratch| {
            plan.forward_y(slab, Padding::Zeros, scratch);
            for (batch, entries) in entries.chunks(BATCH * nz).enumerate() {
                plan.forward_z(batch, Padding::Zeros, scratch);
                let modes = scratch.lines.iter_mut();
                modes.zip(entries).for_each(|(mode, entry)| *mode *= factor * entry);
                plan.inverse_z(batch, scratch);
            }
            plan.inverse_y(slab, scratch);
        };
        transform.for_each_slab(table, workers, || plan.scratch(), convolve);
        transform.inverse(result)
    }
}

impl Plan {
    fn scratch(&self) -> Scratch {
        let plans = self.forward.iter().chain(&self.inverse);
        let fft = plans.map(|fft| fft.get_inplace_scratch_len()).fold(0, usize::max);
        Scratch {
            sheet: vec![Complex64::ZERO; self.pitch() * self.used[2]],
            lines: vec![Complex64::ZERO; BATCH * self.padded[2]],
            fft: vec![Complex64::ZERO; fft],
        }
    }

    /// Of the sheet's rows. At a power of two, a column would fall into few sets of the cache.
    fn pitch(&self) -> usize {
        self.padded[1] + 4
    }

    /// The modes along y of one batch.
    fn columns(&self, batch: usize) -> Range<usize> {
        batch * BATCH..self.padded[1].min((batch + 1) * BATCH)
    }

    fn forward_y(&self, slab: Slab<'_, '_>, padding: Padding, scratch: &mut Scratch) {
        for (line, row) in scratch.sheet.chunks_exact_mut(self.pitch()).zip(slab) {
            let line = &mut line[..self.padded[1]];
            line[..row.len()].copy_from_slice(row);
            padding.fill(line, row.len());
            self.forward[0].process_with_scratch(line, &mut scratch.fft);
        }
    }

    fn forward_z(&self, batch: usize, padding: Padding, scratch: &mut Scratch) {
        let nz = self.padded[2];
        let columns = self.columns(batch);
        let lines = &mut scratch.lines[..columns.len() * nz];
        for (line, j) in lines.chunks_exact_mut(nz).zip(columns) {
            let rows = scratch.sheet.chunks_exact(self.pitch());
            line.iter_mut().zip(rows).for_each(|(value, row)| *value = row[j]);
            padding.fill(line, self.used[2]);
        }
        self.forward[1].process_with_scratch(lines, &mut scratch.fft);
    }

    fn inverse_z(&self, batch: usize, scratch: &mut Scratch) {
        let nz = self.padded[2];
        let columns = self.columns(batch);
        let lines = &mut scratch.lines[..columns.len() * nz];
        self.inverse[1].process_with_scratch(lines, &mut scratch.fft);
        for (line, j) in lines.chunks_exact(nz).zip(columns) {
            let rows = scratch.sheet.chunks_exact_mut(self.pitch());
            rows.zip(line).for_each(|(row, value)| row[j] = *value);
        }
    }

    fn inverse_y(&self, slab: Slab<'_, '_>, scratch: &mut Scratch) {
        for (line, row) in scratch.sheet.chunks_exact_mut(self.pitch()).zip(slab) {
            self.inverse[0].process_with_scratch(&mut line[..self.padded[1]], &mut scratch.fft);
            row.copy_from_slice(&line[..self.used[1]]);
        }
    }
}

impl fmt::Debug for Convolution {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Convolution of {:?} on {:?}", self.plan.used, self.plan.padded)
    }
}
