//! A step of gas and dust together, with both on the devices.

use particle_core::Real;
use particle_core::system::Fault;
use particle_fields::gas::offload::StableStep;
use particle_fields::gas::{Error as GasError, Gained};
use particle_integrators::dust::device::{NEGATIVE_LOAD, Peaks, Plan, SurveyTotals};
use particle_integrators::dust::{self, Integrator};

use super::dust_cells::{Cells, SlabTables, TableShape};
use super::slab::{self, Slab};
use super::stages::Solver;
use crate::dust::passes::{Exponents, GrainPasses, Part};
use crate::dust::scene::Amount;
use crate::{Error, GpuParticles};

/// For each slab, the stores of all species.
pub(super) type SlabGrains<'a, R> = [&'a mut [GpuParticles<R>]];

/// The dust's memory. It carries nothing from one step to the next that a result depends on.
#[derive(Debug, Default)]
pub(super) struct DustMemory {
    slabs: Vec<SlabTables>,
    exponents: Exponents,
}

/// One step's work on the grains and the cells.
pub(super) struct DustyWork<'a, 'b, R> {
    pub(super) solver: &'a mut Solver<R>,
    pub(super) memory: &'a mut DustMemory,
    pub(super) grains: &'a mut SlabGrains<'b, R>,
    pub(super) plan: &'a Plan<R>,
}

impl<R: Real> DustyWork<'_, '_, R> {
    pub(super) fn step(mut self, step: StableStep) -> Result<(Gained, dust::Gained), Fault> {
        // The first survey supposes that no cell is stiff. If one is, a second deposits more.
        let mut shape = self.reserve(false)?;
        let (mut totals, is_stiff) = self.deposit(shape)?;
        if is_stiff {
            shape = self.reserve(true)?;
            (totals, _) = self.deposit(shape)?;
        }
        let tables = &self.memory.slabs;
        let drag = |slabs: &[Slab], part| Cells::<R>::new(shape, slabs, tables).act_on_stage(part);
        let of_gas = self.solver.take_stages(step, &drag)?;
        self.cells(shape).solve()?;
        let findings = slab::take_findings(&self.solver.slabs)?;
        let [_, taken, _] = slab::take_account(&self.solver.slabs)?;
        for (slab, found) in self.solver.slabs.iter().zip(findings) {
            if let Some(number) = found.bad_cell() {
                let mut density = R::ZERO;
                let offset = number * size_of::<R>();
                slab.gpu().read(&slab.next, offset, bytemuck::bytes_of_mut(&mut density))?;
                let cell = self.plan.grid.coordinates(slab.block.cells.start + number);
                let empty = dust::Error::EmptyCell { cell, density: density.to_f64() };
                return Err(GasError::Dust(empty).into());
            }
        }
        let at_faces = self.passes(shape, true).push()?;
        self.solver.commit();
        Ok((of_gas, self.plan.gained(totals, at_faces, taken * self.plan.grid.cell_volume())))
    }

    pub(super) fn peaks(mut self) -> Result<Peaks, Fault> {
        let shape = self.reserve(false)?;
        if self.plan.laws.iter().any(|law| law.integrator == Integrator::Explicit) {
            self.cells(shape).read_gas()?;
        }
        Ok(self.passes(shape, false).peaks()?)
    }

    /// Surveys the grains, and makes tables of their deposits. Returns whether a cell is stiff too.
    fn deposit(&mut self, shape: TableShape) -> Result<(SurveyTotals, bool), Fault> {
        self.cells(shape).read_gas()?;
        let last = if shape.is_stiff() { Amount::Relaxation } else { Amount::Load };
        let deposits = last as usize + 1;
        let mut exponents = self.memory.exponents;
        let surveyed = self.passes(shape, false).survey(0..deposits, &mut exponents);
        let surveyed = surveyed.map_err(GasError::Dust)?;
        self.memory.exponents = exponents;
        self.cells(shape).take_deposits(&self.memory.slabs, &surveyed.scales[..deposits])?;
        let findings = slab::take_findings(&self.solver.slabs)?;
        if findings.iter().any(|found| found.has_negative_load.0 != 0) {
            return Err(GasError::Dust(dust::Error::Setup(NEGATIVE_LOAD)).into());
        }
        Ok((surveyed.totals, findings.iter().any(|found| found.has_stiff_cell.0 != 0)))
    }

    fn reserve(&mut self, is_stiff: bool) -> Result<TableShape, Error> {
        let slabs = &self.solver.slabs;
        let shape = TableShape::new(self.plan, slabs.len(), is_stiff);
        self.memory.slabs.resize_with(slabs.len(), SlabTables::default);
        for (own, slab) in self.memory.slabs.iter_mut().zip(slabs) {
            own.reserve::<R>(&shape, slab)?;
        }
        Ok(shape)
    }

    fn cells(&self, shape: TableShape) -> Cells<'_, R> {
        Cells::new(shape, &self.solver.slabs, &self.memory.slabs)
    }

    fn passes(&mut self, shape: TableShape, is_solved: bool) -> GrainPasses<'_, R> {
        let each = self.solver.slabs.iter().zip(&mut self.memory.slabs).zip(self.grains.iter_mut());
        let parts = each.filter_map(|((slab, memory), stores)| {
            Some(Part {
                gpu: slab.gpu(),
                stores,
                tables: memory.tables.as_ref()?,
                layout: shape.layout(slab, is_solved),
                buffers: &mut memory.grains,
            })
        });
        GrainPasses { plan: self.plan, parts: parts.collect() }
    }
}
