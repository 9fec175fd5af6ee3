//! An isothermal gas that stays on one device, or is cut into slabs among several.

mod devices;
mod dust_cells;
mod dusty;
mod slab;
mod stages;

pub use devices::Gpus;
use particle_core::Real;
use particle_core::system::Fault;
use particle_fields::gas::Gained;
use particle_fields::gas::offload::{DeviceGas, DustInGas, Speeds, StableStep};
use particle_integrators::dust::{self, device::Plan};
use particle_sinks::Sinks;
use particle_sinks::grid::offload::{GasArrays, Parameters};
use particle_sinks::grid::{Accreted, GridSinks};

use self::dusty::{DustMemory, DustyWork};
use self::slab::Slab;
use self::stages::Solver;
use crate::sinks::Exchange;
use crate::system::slabs::{Cuts, grains_in_slabs};

#[derive(Debug)]
struct ResidentGas<R> {
    solver: Solver<R>,
    dust: DustMemory,
}

impl<R: Real> ResidentGas<R> {
    fn exchange(&mut self, model: &GridSinks<R>) -> Result<Exchange<'_, R>, Fault> {
        let Solver { scheme, slabs, .. } = &mut self.solver;
        let parameters = Parameters::of(model);
        if parameters.grid != scheme.grid {
            return Err("the sinks and the gas have different grids".into());
        }
        let arrays = GasArrays {
            permeability: scheme.is_magnetic.then_some(1.0),
            sound_speed: Some(scheme.sound_speed),
            ..GasArrays::default()
        };
        Ok(Exchange::new(parameters, arrays, slabs.iter_mut().map(|slab| &mut slab.block)))
    }

    /// Brings each grain to its slab, and does `work`.
    fn with_grains<T>(
        &mut self,
        grains: DustInGas<'_, R>,
        plan: &Plan<R>,
        work: impl FnOnce(DustyWork<'_, '_, R>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let slabs = &self.solver.slabs;
        let cuts = Cuts {
            grid: plan.grid,
            is_periodic: plan.faces.periodic()[2],
            slabs: slabs.iter().map(|slab| (slab.gpu().clone(), slab.planes.clone())).collect(),
        };
        let grains = &mut grains_in_slabs(grains.system, grains.stores, &cuts)?;
        work(DustyWork { solver: &mut self.solver, memory: &mut self.dust, grains, plan })
    }
}

/// The bytes of a slab's part of some arrays, one after the other.
fn planes_of<R: Real>(slab: &Slab, arrays: &[&[R]]) -> Vec<u8> {
    let own = |array: &&[R]| bytemuck::cast_slice(&array[slab.block.cells.clone()]).to_vec();
    arrays.iter().flat_map(own).collect()
}

impl<R: Real> DeviceGas<R> for ResidentGas<R> {
    fn upload(&mut self, arrays: &[&[R]]) -> Result<(), Fault> {
        for slab in &self.solver.slabs {
            let bytes = planes_of(slab, arrays);
            slab.gpu().write(&slab.block.gas, 0, &bytes)?;
            // A step swaps the two buffers, and does not write a magnetic field.
            if self.solver.scheme.is_magnetic {
                slab.gpu().copy(&slab.block.gas, 0..bytes.len(), &slab.next, 0);
            }
        }
        Ok(())
    }

    fn download(&self, arrays: &mut [&mut [R]]) -> Result<(), Fault> {
        for Slab { block, .. } in &self.solver.slabs {
            for (plane, array) in arrays.iter_mut().enumerate() {
                let own: &mut [u8] = bytemuck::cast_slice_mut(&mut array[block.cells.clone()]);
                block.gpu.read(&block.gas, plane * own.len(), own)?;
            }
        }
        Ok(())
    }

    fn fix_boundaries(&mut self, cells: &[([isize; 3], [R; 4])]) -> Result<(), Fault> {
        Ok(self.solver.fix_boundaries(cells)?)
    }

    fn survey(&mut self) -> Result<Option<Speeds>, Fault> {
        Ok(self.solver.survey()?)
    }

    fn step(&mut self, step: StableStep) -> Result<Gained, Fault> {
        let gained = self.solver.take_stages(step, &|_, _| Ok(()))?;
        self.solver.commit();
        Ok(gained)
    }

    fn step_with_dust(
        &mut self,
        step: StableStep,
        grains: DustInGas<'_, R>,
    ) -> Result<(Gained, dust::Gained), Fault> {
        let plan = Plan::of_step(grains.dust, grains.stores.len(), step.time, step.length)?;
        self.with_grains(grains, &plan, |work| work.step(step))
    }

    fn grain_limit(&mut self, grains: DustInGas<'_, R>, time: f64) -> Result<f64, Fault> {
        let dust = grains.dust;
        let plan = Plan::of_instant(dust, grains.stores.len(), time)?;
        Ok(self.with_grains(grains, &plan, |work| work.peaks())?.step_limit(dust)?)
    }

    fn set_acceleration(&mut self, acceleration: [&[R]; 3]) -> Result<(), Fault> {
        for slab in &mut self.solver.slabs {
            let bytes = planes_of(slab, &acceleration);
            let gpu = &slab.block.gpu;
            gpu.write(gpu.keep(&mut slab.acceleration, bytes.len())?, 0, &bytes)?;
        }
        Ok(())
    }

    fn accelerate(&mut self, duration: f64) -> Result<(), Fault> {
        Ok(self.solver.accelerate(duration)?)
    }

    fn kick(
        &mut self,
        model: &GridSinks<R>,
        sinks: &mut Sinks<R>,
        duration: f64,
    ) -> Result<(), Fault> {
        Ok(self.exchange(model)?.kick(sinks, duration).map(drop)?)
    }

    fn accrete(
        &mut self,
        model: &GridSinks<R>,
        sinks: &mut Sinks<R>,
        duration: f64,
    ) -> Result<Accreted, Fault> {
        Ok(self.exchange(model)?.accrete(sinks, duration)?)
    }

    fn has_dense_cell(&mut self, model: &GridSinks<R>, sinks: &Sinks<R>) -> Result<bool, Fault> {
        Ok(self.exchange(model)?.has_dense_cell(sinks)?)
    }
}
