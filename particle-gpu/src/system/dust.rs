//! A system's grains on the device, for a `DustyStep` whose gas stays on the host.

use std::ops::Range;

use particle_core::Real;
use particle_core::system::{Fault, System};
use particle_integrators::dust::{GrainDevice, WorkOnGrains};

use super::NOT_UPLOADED;
use crate::GpuGrains;

/// Its own stores, if it has any, are set aside meanwhile.
impl<R: Real> GrainDevice<R> for GpuGrains<R> {
    fn lend(
        &mut self,
        system: &mut System<R>,
        stores: Range<usize>,
        work: &mut WorkOnGrains<'_, R>,
    ) -> Result<(), Fault> {
        let all = &mut self.gpu.stores_of(system)?.stores;
        if stores.start > stores.end || stores.end > all.len() {
            return Err(NOT_UPLOADED.into());
        }
        let own = std::mem::replace(&mut self.stores, all.drain(stores.clone()).collect());
        let outcome = work(self);
        all.splice(stores.start..stores.start, std::mem::replace(&mut self.stores, own));
        outcome
    }
}
