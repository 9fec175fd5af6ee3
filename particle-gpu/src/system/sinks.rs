//! The sinks' pull and accretion on the device, for a `SinkStep` whose gas stays on the host.

use particle_core::Real;
use particle_core::system::Fault;
use particle_sinks::Sinks;
use particle_sinks::grid::{Accreted, GasView, GridSinks, SinkKernels};

use crate::{Error, Gpu, GpuGas};

impl Gpu {
    /// What loading a `SinkStep` gives to its `set_kernels`.
    pub(super) fn sink_kernels<R: Real>(&self) -> Result<Box<dyn SinkKernels<R>>, Error> {
        self.require::<R>()?;
        Ok(Box::new(OnDevice { gpu: self.clone(), gas: None }))
    }
}

#[derive(Debug)]
struct OnDevice<R> {
    gpu: Gpu,
    /// From the first sink on.
    gas: Option<GpuGas<R>>,
}

impl<R: Real> OnDevice<R> {
    /// Does `work` on the gas, unless there is no sink to do anything.
    fn visit<T: Default>(
        &mut self,
        (model, gas, sinks): (&GridSinks<R>, &mut GasView<'_, R>, &mut Sinks<R>),
        work: impl FnOnce(&mut GpuGas<R>, &mut Sinks<R>) -> Result<T, Error>,
    ) -> Result<T, Fault> {
        if sinks.is_empty() {
            return Ok(T::default());
        }
        let resident = match &mut self.gas {
            Some(resident) => resident.upload(gas).map(|()| resident)?,
            none => none.insert(GpuGas::new(std::slice::from_ref(&self.gpu), model, gas)?),
        };
        let outcome = work(resident, sinks)?;
        Ok(resident.download(gas).map(|()| outcome)?)
    }
}

impl<R: Real> SinkKernels<R> for OnDevice<R> {
    fn kick(
        &mut self,
        model: &mut GridSinks<R>,
        gas: &mut GasView<'_, R>,
        sinks: &mut Sinks<R>,
        duration: f64,
    ) -> Result<(), Fault> {
        self.visit((model, gas, sinks), |gas, sinks| gas.kick(sinks, duration).map(drop))
    }

    fn accrete(
        &mut self,
        model: &mut GridSinks<R>,
        gas: &mut GasView<'_, R>,
        sinks: &mut Sinks<R>,
        duration: f64,
    ) -> Result<Accreted, Fault> {
        self.visit((model, gas, sinks), |gas, sinks| gas.accrete_for(sinks, duration))
    }
}
