//! The change of the gas over a whole step. The symbols are those of [`load`](super::load).

use alloc::boxed::Box;
use alloc::sync::Arc;

use particle_core::mesh::{PaddedBlock, Quad};
use particle_core::{BatchedSum, ExactSum, Lanes, Mask, Real, Vec3};

use super::error::Error;
use super::gas::{GasTables, sharpen};
use super::host::{HostArrays, HostRow};
use super::load::{CellLoad, Change, Load};
use super::rows::CellWork;
use super::settings::{ChangeTables, Interval, Settings, Table};

/// What the gas's change is worked out from.
#[derive(Clone, Copy)]
pub(super) struct Cells<'a, R> {
    settings: &'a Settings<R>,
    /// The velocity and the density of the gas at the start of the step.
    start: &'a [Quad<R>],
    load: &'a Load<R>,
    /// Whether the host's momentum includes the background flow.
    includes_shear: bool,
    /// The offset of shearing faces in the middle of the step.
    slide: f64,
}

impl<'a, R: Real> Cells<'a, R> {
    pub(super) fn new(
        settings: &'a Settings<R>,
        step: Interval,
        gas: &'a GasTables<R>,
        load: &'a Load<R>,
        includes_shear: bool,
    ) -> Self {
        let slide = settings.bounds.slide(step.middle());
        Self { settings, start: gas.start(), load, includes_shear, slide }
    }

    /// The load on the cells from `place` on, which is number `i` of its row, and their change over
    /// `part` of the step, given the host's density and momentum without drag.
    #[inline(always)]
    pub(super) fn solve<L: Lanes<Real = R>>(
        &self,
        place: usize,
        i: usize,
        part: L,
        (density, momentum): (L, Vec3<L>),
    ) -> (CellLoad<L>, Change<L>) {
        let relative = momentum - self.settings.host_flow::<L>(self.includes_shear, i) * density;
        let (start, _) = Quad::load::<L>(&self.start[place..]);
        let load = self.load.on(place);
        (load, load.change(part, density, relative - start * density))
    }
}

/// The [`Change`] of every cell.
#[derive(Debug)]
pub(super) struct Solution<R> {
    steady: Table<R>,
    /// In use only if a cell is stiff.
    transient: Table<R>,
    is_stiff: bool,
    /// The step's mean velocity as the grains gather it, for the heat.
    mean: Table<R>,
}

impl<R: Real> Solution<R> {
    pub(super) fn new(block: &Arc<PaddedBlock>) -> Self {
        let table = || Table::unallocated(block);
        Self { steady: table(), transient: table(), is_stiff: false, mean: table() }
    }

    /// A table that is free until [`solve`](Self::solve).
    pub(super) fn scratch(&mut self) -> &mut Table<R> {
        &mut self.steady
    }

    /// Solves for the change of each cell of a `gas` that has taken its step without drag. Returns
    /// the momentum that the dust takes because of it.
    pub(super) fn solve(
        &mut self,
        cells: Cells<'_, R>,
        gas: HostArrays<'_, R>,
    ) -> Result<Vec3<f64>, Error> {
        self.is_stiff = cells.load.is_stiff();
        let mut taken = solve_part(cells, gas, &mut self.steady, false)?;
        if self.is_stiff {
            solve_part(cells, gas, &mut self.transient, true)?;
        }
        let mut sums = [ExactSum::ZERO; 3];
        taken.iter_mut().zip(&mut sums).for_each(|(taken, sum)| taken.move_into(sum));
        cells.settings.ranks().sum_exact(&mut sums)?;
        Ok(Vec3::from(sums.map(|sum| sum.value())) * cells.settings.bounds.grid().cell_volume())
    }

    #[inline(always)]
    pub(super) fn change<L: Lanes<Real = R>>(&self, place: usize) -> Change<L> {
        let transient =
            if self.is_stiff { Quad::load(&self.transient[place..]).0 } else { Vec3::zero() };
        Change { steady: Quad::load(&self.steady[place..]).0, transient }
    }

    /// The mean of a cell's velocities at the start and the end of the step.
    pub(super) fn mean_velocity(&self, cells: Cells<'_, R>, place: usize) -> Vec3<R> {
        let Change { steady, transient } = self.change::<R>(place);
        let theta = cells.load.on::<R>(place).theta();
        let whole = if theta > R::ZERO { steady + transient / theta } else { steady };
        cells.start[place].vector() + whole * R::of(0.5)
    }

    /// The change, for the grains to gather.
    pub(super) fn tables(&self) -> ChangeTables<'_, R> {
        let transient = self.is_stiff.then_some(&self.transient);
        ChangeTables { steady: &self.steady, transient, mean: None }
    }

    /// The same with what the frictional heat needs.
    pub(super) fn tables_for_heat(
        &mut self,
        cells: Cells<'_, R>,
        sharpening: R,
        scratch: &mut Table<R>,
    ) -> Result<ChangeTables<'_, R>, Error> {
        let block = &cells.settings.block;
        let with_product = |change: &mut Quad<R>, mean| {
            *change = Quad::new(change.vector(), change.vector().dot(mean));
        };
        scratch.allocate()?;
        for first in block.rows().map(|cell| block.place(cell)) {
            for place in first..first + block.cells()[0] {
                let mean = self.mean_velocity(cells, place);
                scratch[place] = Quad::new(mean, R::ZERO);
                with_product(&mut self.steady[place], mean);
                if self.is_stiff {
                    with_product(&mut self.transient[place], mean);
                }
            }
        }
        scratch.fill_ghosts(cells.slide)?;
        sharpen(scratch, &mut self.mean, sharpening)?;
        self.mean.fill_ghosts(cells.slide)?;
        self.steady.fill_ghosts(cells.slide)?;
        if self.is_stiff {
            self.transient.fill_ghosts(cells.slide)?;
        }
        Ok(ChangeTables { mean: Some(&self.mean), ..self.tables() })
    }
}

/// Sets `target` to the steady or the transient part of each cell's change. Returns the momentum
/// density that the dust takes from the cells because of the whole change.
fn solve_part<R: Real>(
    cells: Cells<'_, R>,
    gas: HostArrays<'_, R>,
    target: &mut Table<R>,
    is_transient: bool,
) -> Result<Box<[BatchedSum; 3]>, Error> {
    let block = &cells.settings.block;
    let of_row =
        |cell @ [_, j, k]: [usize; 3], row: &mut [Quad<R>], sums: &mut Box<[BatchedSum; 3]>| {
            let host = gas.row(gas.layout.index(cell.map(|n| n as isize)));
            let first = block.place(cell);
            let len = row.len();
            let solve = Solve { cells, host, first, is_transient, row, sums, first_bad: None };
            let Some(i) = solve.for_each_cell(len, gas.layout.strides()[0]).first_bad else {
                return Ok(());
            };
            let density = host.load::<R>(i).0.to_f64();
            Err(Error::EmptyCell { cell: block.in_grid([i, j, k]), density })
        };
    let join = |mut earlier: Box<[BatchedSum; 3]>, mut later: Box<[BatchedSum; 3]>| {
        earlier.iter_mut().zip(&mut *later).for_each(|(sum, other)| sum.absorb(other));
        earlier
    };
    target.allocate()?;
    let taken = target.fold_rows(Box::default, of_row, join)?;
    target.fill_ghosts(cells.slide)?;
    Ok(taken)
}

/// One row of [`solve_part`], which starts at the place `first`.
struct Solve<'a, R> {
    cells: Cells<'a, R>,
    host: HostRow<'a, R>,
    first: usize,
    is_transient: bool,
    row: &'a mut [Quad<R>],
    sums: &'a mut [BatchedSum; 3],
    /// The first cell that is empty or not finite.
    first_bad: Option<usize>,
}

impl<R: Real> CellWork<R> for Solve<'_, R> {
    #[inline(always)]
    fn at<L: Lanes<Real = R>>(&mut self, i: usize) {
        let gas @ (density, _) = self.host.load::<L>(i);
        let (load, change) = self.cells.solve(self.first + i, i, L::of(1.0), gas);
        let is_valid = L::of(0.0).less(density) & change.steady.norm_squared().is_finite();
        if let Some(lane) = (!is_valid).lanes().next() {
            self.first_bad.get_or_insert(i + lane);
        }
        let taken = load.taken(&change);
        for axis in 0..3 {
            self.sums[axis].add_lanes(taken[axis]);
        }
        let part = if self.is_transient { change.transient } else { change.steady };
        Quad::store(part, L::of(0.0), &mut self.row[i..]);
    }
}
