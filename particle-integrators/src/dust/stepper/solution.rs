//! The change of the gas over a whole step. The symbols are those of [`load`](super::load).

use alloc::boxed::Box;
use alloc::sync::Arc;

use particle_core::mesh::{PaddedBlock, Quad};
use particle_core::{BatchedSum, ExactSum, Real, Vec3};

use super::error::Error;
use super::gas::{GasTables, sharpen};
use super::host::HostArrays;
use super::load::{Change, Load};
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

    /// The momentum density that the dust gives to a cell as it undergoes its
    /// [`change`](Self::change).
    #[inline(always)]
    pub(super) fn impulse(
        &self,
        place: usize,
        i: usize,
        part: R,
        density: R,
        momentum: Vec3<R>,
    ) -> Vec3<R> {
        self.load.impulse(place, part, &self.change(place, i, part, density, momentum))
    }

    /// The change over `part` of the step of the cell at `place`, which is number `i` of its row,
    /// given the host's density and momentum without drag.
    #[inline(always)]
    fn change(&self, place: usize, i: usize, part: R, density: R, momentum: Vec3<R>) -> Change<R> {
        let relative = momentum - self.settings.host_flow(self.includes_shear, i) * density;
        self.load.change(place, part, density, relative - self.start[place].vector() * density)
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
    pub(super) fn change(&self, place: usize) -> Change<R> {
        let transient = if self.is_stiff { self.transient[place].vector() } else { Vec3::zero() };
        Change { steady: self.steady[place].vector(), transient }
    }

    /// The mean of a cell's velocities at the start and the end of the step.
    pub(super) fn mean_velocity(&self, cells: Cells<'_, R>, place: usize) -> Vec3<R> {
        let Change { steady, transient } = self.change(place);
        let theta = cells.load.theta(place);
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
    HostArrays { layout, density, momentum }: HostArrays<'_, R>,
    target: &mut Table<R>,
    is_transient: bool,
) -> Result<Box<[BatchedSum; 3]>, Error> {
    let block = &cells.settings.block;
    let of_row = |cell @ [_, j, k]: [usize; 3],
                  row: &mut [Quad<R>],
                  taken: &mut Box<[BatchedSum; 3]>| {
        let first_of_host = layout.index(cell.map(|n| n as isize));
        let first = block.place(cell);
        for (i, value) in row.iter_mut().enumerate() {
            let at = first_of_host + i * layout.strides()[0];
            let change = cells.change(first + i, i, R::ONE, density[at], Vec3::load(&momentum, at));
            if !(density[at] > R::ZERO && change.steady.norm_squared().is_finite()) {
                let cell = block.in_grid([i, j, k]);
                return Err(Error::EmptyCell { cell, density: density[at].to_f64() });
            }
            let of_cell = cells.load.taken(first + i, &change).to_f64();
            (0..3).for_each(|axis| taken[axis].add(of_cell[axis]));
            *value =
                Quad::new(if is_transient { change.transient } else { change.steady }, R::ZERO);
        }
        Ok(())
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
