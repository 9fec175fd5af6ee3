//! A simulation whose steps a GPU takes.

use std::time::Instant;

use particle_core::Real;

use super::{Simulation, bad_input};
use crate::{Backend, Error};

/// What has crossed between host and device in the steps on the present back end.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct StepTraffic {
    steps: u64,
    /// Without those of the first step, which also sends the tables.
    bytes: u64,
}

impl StepTraffic {
    pub(super) fn add_step(&mut self, bytes: u64) {
        self.bytes += if self.steps > 0 { bytes } else { 0 };
        self.steps += 1;
    }

    pub(super) fn per_step(&self) -> Option<f64> {
        (self.steps > 1).then(|| self.bytes as f64 / (self.steps - 1) as f64)
    }
}

impl<R: Real> Simulation<R> {
    /// Takes the steps from now on with this back end.
    ///
    /// A case or a setting that it cannot run is an error, which leaves the simulation as it was.
    /// On a GPU, [`step`](Self::step) brings the particles back each time, and
    /// [`advance`](Self::advance) only at its end.
    pub fn use_backend(&mut self, backend: &Backend) -> Result<(), Error> {
        self.require_whole()?;
        self.upload(backend.clone())
    }

    /// The back end in use.
    pub fn backend(&self) -> &Backend {
        &self.backend
    }

    pub(super) fn upload(&mut self, backend: Backend) -> Result<(), Error> {
        if backend.is_gpu() && !self.ranks.is_serial() {
            return Err(Error::input("a GPU serves one process; use --backend cpu, or one rank"));
        }
        if backend.is_gpu() || self.backend.is_gpu() {
            self.case.use_backend(&backend).map_err(|fault| bad_input(&self.settings, fault))?;
        }
        self.backend = backend;
        self.step_traffic = StepTraffic::default();
        self.device_is_ahead = false;
        Ok(())
    }

    /// Brings the case up to date with the device, if there is one and nothing has failed.
    pub(crate) fn fetch(&mut self) -> Result<(), Error> {
        if !self.device_is_ahead || self.broken {
            return Ok(());
        }
        let started = Instant::now();
        let waited = self.case.system_mut().wait();
        self.counters.seconds += started.elapsed().as_secs_f64();
        let fetched = waited.and_then(|()| self.case.system_mut().fetch());
        self.device_is_ahead = false;
        self.broken = fetched.is_err();
        fetched.map_err(|fault| self.queued_failure(fault))
    }
}
