//! A box on a GPU.

use particle_core::Real;
use particle_run::Backend;
use particle_run::case::{Case, Outcome};

use super::GasBox;

impl<R: Real> GasBox<R> {
    pub(super) fn use_backend(&mut self, backend: &Backend) -> Outcome {
        if let Some(what) = self.without_gpu_path().filter(|_| backend.is_gpu()) {
            return Err(format!("{what} has no GPU path; use --backend cpu").into());
        }
        // A lack of memory for the gas is refused before any step.
        #[cfg(feature = "gpu")]
        if let Some(gpu) = backend.device() {
            let devices = std::sync::Arc::new(particle_gpu::Gpus::from(gpu.clone()));
            particle_fields::gas::offload::upload(self.model.system_mut(), self.gas, devices)?;
        }
        self.model.use_backend(backend)
    }

    fn without_gpu_path(&self) -> Option<&'static str> {
        let is_alone = self.dust.is_empty() && self.sinks.is_none();
        if self.gravity.is_some() {
            Some("self-gravity with dust, with rotation or without sinks")
        } else if self.has_orbital_advection {
            Some("disc.orbital_advection")
        } else if is_alone && !self.scalars.is_empty() {
            Some("a gas with passive scalars and neither dust nor sinks")
        } else {
            None
        }
    }
}
