//! A step with feedback, which the host's own gas step goes inside of.

use alloc::sync::Arc;

use particle_core::mesh::PaddedBlock;
use particle_core::{ArrayLayout, Error as CoreError, Lanes, Real, Vec3, parallel};

use super::amounts::Amount;
use super::error::Error;
use super::gained::Gained;
use super::gas::{CELLS_PER_TASK, GasTables};
use super::host::{HostArrays, HostGasMut, require_room};
use super::load::{Deposited, Load};
use super::rows::CellWork;
use super::settings::{Interval, Scene, Settings, Table};
use super::solution::{Cells, Solution};
use super::stores::Stores;
use super::survey::{Request, SurveyTotals, Surveyor};

/// The memory of a step. A table stays empty until it is needed.
#[derive(Debug)]
pub(super) struct Scratch<R> {
    pub(super) gas: GasTables<R>,
    pub(super) surveyor: Surveyor,
    load: Load<R>,
    solution: Solution<R>,
    /// The frictional heat, as the scalar.
    heat: Table<R>,
}

impl<R: Real> Scratch<R> {
    pub(super) fn new(block: &Arc<PaddedBlock>) -> Self {
        Self {
            gas: GasTables::new(block),
            surveyor: Surveyor::default(),
            load: Load::new(block),
            solution: Solution::new(block),
            heat: Table::unallocated(block),
        }
    }

    /// The momentum density that a cell gains in the whole step, once it is solved.
    #[inline(always)]
    fn whole_impulse<L: Lanes<Real = R>>(&self, place: usize) -> Vec3<L> {
        self.load.on(place).impulse(L::of(1.0), &self.solution.change(place))
    }
}

/// A step that [`Dust::begin`](crate::dust::Dust::begin) has prepared. No grain moves until
/// [`finish`](Self::finish), so dropping it abandons the step.
#[derive(Debug)]
#[must_use = "the step is not taken until `finish` is called"]
pub struct Coupling<'a, R: Real> {
    settings: &'a Settings<R>,
    scratch: &'a mut Scratch<R>,
    stores: Stores<'a, R>,
    step: Interval,
    sharpening: R,
    includes_shear: bool,
    /// The sums for a gas that does not change.
    totals: SurveyTotals,
}

/// Deposits the grains' drag on the gas that `scratch` has read.
pub(super) fn begin<'a, R: Real>(
    settings: &'a Settings<R>,
    scratch: &'a mut Scratch<R>,
    mut stores: Stores<'a, R>,
    step: Interval,
    includes_shear: bool,
) -> Result<Coupling<'a, R>, Error> {
    let Scratch { gas, surveyor, load, solution, .. } = scratch;
    let Deposited { totals, sharpening } =
        load.deposit(settings, step, gas, &mut stores, surveyor, solution.scratch())?;
    Ok(Coupling { settings, scratch, stores, step, sharpening, includes_shear, totals })
}

impl<R: Real> Coupling<'_, R> {
    /// Adds the drag to a stage of the gas that has come `part` of the way from the start of the
    /// step, without any drag so far.
    pub fn act_on(&self, part: f64, stage: &mut dyn HostGasMut<R>) -> Result<(), Error> {
        let is_within = (0.0..=1.0).contains(&part);
        let part =
            R::of(CoreError::require("the part of the step", part, is_within, "from 0 to 1")?);
        let layout = self.check(stage)?;
        let block = &self.settings.block;
        let cells = self.cells();
        for [_, j, k] in block.rows() {
            for i in 0..block.cells()[0] {
                let at = layout.index([i, j, k].map(|n| n as isize));
                let place = block.place([i, j, k]);
                let momentum = Vec3::from_fn(|axis| stage.momentum(axis)[at]);
                let (load, change) = cells.solve(place, i, part, (stage.density()[at], momentum));
                let impulse = load.impulse(part, &change);
                (0..3).for_each(|axis| stage.momentum_mut(axis)[at] += impulse[axis]);
            }
        }
        Ok(())
    }

    /// [`act_on`](Self::act_on) for the cells that follow each other in the block's numbering from
    /// `first_cell` on, so that a host can call it from its own threads.
    ///
    /// Panics if the cells run past the end of the grid, as indexing does.
    pub fn act_on_cells(
        &self,
        part: f64,
        first_cell: usize,
        density: &[R],
        mut momentum: [&mut [R]; 3],
    ) {
        let block = &self.settings.block;
        let [nx, ny, nz] = block.cells();
        assert!(first_cell + density.len() <= nx * ny * nz, "the cells run past the grid");
        let cells = self.cells();
        let part = R::of(part);
        for (cell, range) in block.row_parts(first_cell..first_cell + density.len()) {
            let place = block.place(cell);
            let momentum = momentum.each_mut().map(|values| &mut values[range.clone()]);
            let density = &density[range];
            Act { cells, place, column: cell[0], part, density, momentum }
                .for_each_cell(density.len(), 1);
        }
    }

    /// Gives the drag to the gas, which has taken its step without it, and moves the grains.
    pub fn finish(mut self, gas: &mut dyn HostGasMut<R>) -> Result<Gained, Error> {
        let layout = self.check(gas)?;
        let taken = self.solve(gas)?;
        self.give_momentum(gas, layout);
        if let Some(energy) = gas.energy_mut() {
            self.give_energy(energy, layout);
        }

        let Self { settings, scratch, stores, step, totals, .. } = self;
        let change = scratch.solution.tables();
        let at_faces = stores.push(settings, step, &mut scratch.gas, Some(change))?;
        let gained = Gained::new(totals, settings.bounds.grid().cell_volume(), at_faces);
        Ok(gained.with_feedback(taken, &settings.bounds.sheet().frame(), step.length))
    }

    fn cells(&self) -> Cells<'_, R> {
        let Scratch { gas, load, .. } = &*self.scratch;
        Cells::new(self.settings, self.step, gas, load, self.includes_shear)
    }

    /// The layout of the gas, if all its arrays are long enough.
    fn check(&self, gas: &mut dyn HostGasMut<R>) -> Result<ArrayLayout, Error> {
        let cells = self.settings.block.cells();
        let layout = HostArrays::of(gas, cells)?.layout;
        for axis in 0..3 {
            require_room(gas.momentum_mut(axis).len(), &layout, cells)?;
        }
        if let Some(energy) = gas.energy_mut() {
            require_room(energy.len(), &layout, cells)?;
        }
        Ok(layout)
    }

    /// Solves for the change of each cell and, if the gas has an energy, deposits the frictional
    /// heat. Returns the momentum that the dust takes because of the change.
    fn solve(&mut self, host: &mut dyn HostGasMut<R>) -> Result<Vec3<f64>, Error> {
        let Scratch { gas, surveyor, load, solution, heat } = &mut *self.scratch;
        let cells = Cells::new(self.settings, self.step, gas, load, self.includes_shear);
        let taken = solution.solve(cells, HostArrays::of(host, self.settings.block.cells())?)?;
        if host.energy_mut().is_some() {
            let change = Some(solution.tables_for_heat(cells, self.sharpening, heat)?);
            let scene = Scene { change, ..gas.scene(self.settings, self.step) };
            let requests = &mut [Request::deposit(Amount::Heat, heat), Request::sum(Amount::Work)];
            let work = self.stores.survey(surveyor, scene, requests)?;
            self.totals.work_of_drag = work.work_of_drag;
            self.totals.work_of_forces = work.work_of_forces;
        }
        Ok(taken)
    }

    fn give_momentum(&self, gas: &mut dyn HostGasMut<R>, layout: ArrayLayout) {
        let block = &self.settings.block;
        let scratch = &*self.scratch;
        let [nx, ny, nz] = block.cells();
        if layout == ArrayLayout::strided([1, nx, nx * ny], [0; 3])
            && let Some(momenta) = gas.momenta_mut()
        {
            let all = (0..nx * ny * nz, momenta);
            return parallel::for_each(all, CELLS_PER_TASK, |(run, mut momenta)| {
                for (cell, range) in block.row_parts(run) {
                    let momentum = momenta.each_mut().map(|values| &mut values[range.clone()]);
                    Give { scratch, place: block.place(cell), momentum }
                        .for_each_cell(range.len(), 1);
                }
            });
        }
        for cell in block.rows() {
            let at = layout.index(cell.map(|n| n as isize));
            let first = block.place(cell);
            for axis in 0..3 {
                let row = gas.momentum_mut(axis)[at..].iter_mut();
                for (momentum, i) in row.step_by(layout.strides()[0].max(1)).zip(0..nx) {
                    *momentum += scratch.whole_impulse::<R>(first + i)[axis];
                }
            }
        }
    }

    /// Adds the work of the drag, and the frictional heat.
    fn give_energy(&self, energy: &mut [R], layout: ArrayLayout) {
        let block = &self.settings.block;
        let cells = self.cells();
        for cell in block.rows() {
            let at = layout.index(cell.map(|n| n as isize));
            for (place, i) in (block.place(cell)..).zip(0..block.cells()[0]) {
                let mean = self.scratch.solution.mean_velocity(cells, place)
                    + self.settings.host_flow(self.includes_shear, i);
                let work = self.scratch.whole_impulse::<R>(place).dot(mean);
                energy[at + i * layout.strides()[0]] += work + self.scratch.heat[place].scalar();
            }
        }
    }
}

/// Adds the drag of `part` of the step to the cells from `place` on, which is in this `column`.
struct Act<'a, R> {
    cells: Cells<'a, R>,
    place: usize,
    column: usize,
    part: R,
    density: &'a [R],
    momentum: [&'a mut [R]; 3],
}

impl<R: Real> CellWork<R> for Act<'_, R> {
    #[inline(always)]
    fn at<L: Lanes<Real = R>>(&mut self, i: usize) {
        let part = L::splat(self.part);
        let before = Vec3::load(&self.momentum, i);
        let gas = (L::load(&self.density[i..]), before);
        let (load, change) = self.cells.solve(self.place + i, self.column + i, part, gas);
        (before + load.impulse(part, &change)).store(&mut self.momentum, i);
    }
}

/// Adds the drag of the whole step to the cells from `place` on.
struct Give<'a, R> {
    scratch: &'a Scratch<R>,
    place: usize,
    momentum: [&'a mut [R]; 3],
}

impl<R: Real> CellWork<R> for Give<'_, R> {
    #[inline(always)]
    fn at<L: Lanes<Real = R>>(&mut self, i: usize) {
        let before = Vec3::<L>::load(&self.momentum, i);
        (before + self.scratch.whole_impulse(self.place + i)).store(&mut self.momentum, i);
    }
}
