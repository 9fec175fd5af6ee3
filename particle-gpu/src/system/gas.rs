//! The operators of a gas, which stays on one device or on several.

use std::sync::Arc;

use particle_core::Real;
use particle_core::backend::Load;
use particle_fields::gas::offload::DeviceGasStep;
use particle_fields::gas::{DustyStep, GasStep, SinkStep};

use crate::{Error, Gpu, Gpus};

impl Gpus {
    /// The first device, if all can compute in the precision `R`.
    fn first<R: Real>(&self) -> Result<&Gpu, Error> {
        self.devices.iter().try_for_each(Gpu::require::<R>).map(|()| &self.devices[0])
    }
}

impl<R: Real> Load<GasStep<R>> for Gpus {
    type Loaded = DeviceGasStep<R>;
    type Error = Error;

    fn load(&self, step: GasStep<R>) -> Result<DeviceGasStep<R>, Error> {
        self.first::<R>().map(|_| DeviceGasStep { step, backend: Arc::new(self.clone()) })
    }
}

impl<R: Real> Load<DustyStep<R>> for Gpus {
    type Loaded = DustyStep<R>;
    type Error = Error;

    fn load(&self, mut step: DustyStep<R>) -> Result<DustyStep<R>, Error> {
        step.set_device(Some(Box::new(self.first::<R>()?.grains(Vec::new())?)));
        step.set_gas_backend(Arc::new(Self { has_dust: true, ..self.clone() }));
        Ok(step)
    }
}

impl<R: Real> Load<SinkStep<R>> for Gpus {
    type Loaded = SinkStep<R>;
    type Error = Error;

    fn load(&self, mut step: SinkStep<R>) -> Result<SinkStep<R>, Error> {
        step.set_kernels(self.first::<R>()?.sink_kernels()?);
        step.set_gas_backend(Arc::new(self.clone()));
        Ok(step)
    }
}

/// A gas with passive scalars, an external acceleration or orbital advection is refused.
impl<R: Real> Load<GasStep<R>> for Gpu {
    type Loaded = DeviceGasStep<R>;
    type Error = Error;

    fn load(&self, step: GasStep<R>) -> Result<DeviceGasStep<R>, Error> {
        Gpus::from(self.clone()).load(step)
    }
}

/// The gas and the grains stay on the device. A gas with passive scalars or an external acceleration
/// stays on the host, and its tables cross.
impl<R: Real> Load<DustyStep<R>> for Gpu {
    type Loaded = DustyStep<R>;
    type Error = Error;

    fn load(&self, step: DustyStep<R>) -> Result<DustyStep<R>, Error> {
        Gpus::from(self.clone()).load(step)
    }
}

/// The gas stays on the device, and self-gravity is solved on the host. A gas with passive scalars
/// or an external acceleration stays on the host, and crosses for each kick and for the accretion.
impl<R: Real> Load<SinkStep<R>> for Gpu {
    type Loaded = SinkStep<R>;
    type Error = Error;

    fn load(&self, step: SinkStep<R>) -> Result<SinkStep<R>, Error> {
        Gpus::from(self.clone()).load(step)
    }
}
