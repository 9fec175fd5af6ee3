//! Sinks in a gas whose grid is on one device, or is shared among several.
//!
//! The sinks go to every device. Each measures what its own cells give them; the host adds that up
//! and changes the sinks; and only then do the devices change their gas.

mod accretion;
mod exchange;

use std::marker::PhantomData;

use exchange::Planes;
pub(crate) use exchange::{Block, Exchange};
use particle_core::{Error as CoreError, Real};
use particle_sinks::grid::offload::{self, GasArrays, Parameters};
use particle_sinks::grid::{Accreted, Accretion, GasView, GridSinks};
use particle_sinks::{Sinks, Transfer};

use crate::{Error, Gpu};

const LARGEST_BLOCK: usize = 1 << 24;

/// A gas on a grid, on the device, with the rules of the sinks in it.
///
/// [`kick`](Self::kick) and [`accrete_for`](Self::accrete_for) are the kick and the accretion of
/// [`GridSinks`]. They transfer only the sinks and their sums.
///
/// It is for a host with a gas solver of its own. In a system, load the operator `SinkStep`.
#[derive(Debug)]
pub struct GpuGas<R> {
    parameters: Parameters,
    arrays: GasArrays,
    blocks: Vec<Block>,
    real: PhantomData<R>,
}

impl<R: Real> GpuGas<R> {
    /// Shares the cells of `gas` evenly among `devices`, in slabs across the slowest axis.
    pub fn new(devices: &[Gpu], sinks: &GridSinks<R>, gas: &GasView<'_, R>) -> Result<Self, Error> {
        let parameters = Parameters::of(sinks);
        CoreError::require_positive("the number of devices", devices.len() as f64)?;
        let arrays = GasArrays::of(gas, &parameters.grid)?;
        let count = parameters.grid.cell_count();
        let mut blocks = Vec::new();
        let planes = Planes::of(&arrays).count;
        for (number, gpu) in devices.iter().enumerate() {
            let [start, end] = [number, number + 1].map(|number| count * number / devices.len());
            let longest =
                (gpu.largest_binding() / (size_of::<R>() * planes)).clamp(1, LARGEST_BLOCK);
            for first in (start..end).step_by(longest) {
                blocks.push(Block::new::<R>(gpu, first..end.min(first + longest), planes)?);
            }
        }
        let mut made = Self { parameters, arrays, blocks, real: PhantomData };
        made.upload(gas).map(|()| made)
    }

    /// Replaces the gas by one with the same arrays.
    pub fn upload(&mut self, gas: &GasView<'_, R>) -> Result<(), Error> {
        self.require_same_arrays(gas)?;
        for block in &self.blocks {
            let packed = offload::pack(gas, &self.parameters.grid, block.cells.clone())?;
            block.gpu.write(&block.gas, 0, bytemuck::cast_slice(&packed))?;
        }
        Ok(())
    }

    /// Copies back the arrays that sinks change.
    pub fn download(&self, gas: &mut GasView<'_, R>) -> Result<(), Error> {
        self.require_same_arrays(gas)?;
        for Block { gpu, cells, gas: buffer, .. } in &self.blocks {
            let mut packed = vec![R::ZERO; cells.len() * Planes::of(&self.arrays).magnetic];
            gpu.read(buffer, 0, bytemuck::cast_slice_mut(&mut packed))?;
            offload::unpack(gas, &self.parameters.grid, cells.clone(), &packed);
        }
        Ok(())
    }

    /// Changes the momenta of gas and sinks by their mutual gravity over `duration`.
    pub fn kick(&mut self, sinks: &mut Sinks<R>, duration: f64) -> Result<Transfer, Error> {
        self.exchange().kick(sinks, duration)
    }

    /// Lets the sinks take what exceeds the Truelove density, with its magnetic term if the gas has
    /// a field. Sinks that share a cell share its excess equally.
    ///
    /// Rules with the Bondi-Hoyle rate need [`accrete_for`](Self::accrete_for).
    pub fn accrete(&mut self, sinks: &mut Sinks<R>) -> Result<Accreted, Error> {
        if self.parameters.accretion != Accretion::Truelove {
            let what = "Bondi-Hoyle accretion without the duration that `accrete_for` takes";
            return Err(Error::Unsupported { what });
        }
        self.accrete_for(sinks, 0.0)
    }

    /// Lets the sinks accrete for `duration`, by any rules.
    pub fn accrete_for(&mut self, sinks: &mut Sinks<R>, duration: f64) -> Result<Accreted, Error> {
        self.exchange().accrete(sinks, duration)
    }

    fn exchange(&mut self) -> Exchange<'_, R> {
        Exchange::new(self.parameters, self.arrays, self.blocks.iter_mut())
    }

    fn require_same_arrays(&self, gas: &GasView<'_, R>) -> Result<(), Error> {
        match GasArrays::of(gas, &self.parameters.grid)? == self.arrays {
            true => Ok(()),
            false => Err(Error::Unsupported {
                what: "a gas whose arrays or sound speed change from call to call",
            }),
        }
    }
}
