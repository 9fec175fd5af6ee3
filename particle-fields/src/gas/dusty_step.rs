//! Gas and dust together, as an operator.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use particle_core::backend::{Cpu, Load};
use particle_core::system::{Fault, FieldId, Operator, Saved, Step, StoreId, System};
use particle_core::{Particles, Periodic, Real};
use particle_integrators::dust::{Dust, GrainDevice};

use super::offload::{DustInGas, GasBackend};
use super::residence::with_gas;
use super::{Error, Gas};

/// Grains cross a cell in tens of steps at the least, so these need not be done in every one.
const STEPS_PER_SORT: u64 = 256;
const STEPS_PER_LIMIT: u64 = 16;
/// The work of a cell of gas in a step, over that of a grain.
const CELL_COST: f64 = 6.0;

/// The [`Operator`] that advances a gas and its dust, with the drag between them.
///
/// It books `forces on the gas`, `forces on the dust` and `boundaries`. On several ranks it sends
/// each grain to the block that holds it, and moves the blocks' cuts to even out the work.
#[derive(Debug)]
pub struct DustyStep<R: Real> {
    gas: FieldId<Gas<R>>,
    /// The places of the grains' stores in the system.
    stores: Range<usize>,
    dust: Dust<R>,
    device: Option<Box<dyn GrainDevice<R>>>,
    gas_backend: Option<Arc<dyn GasBackend<R>>>,
    grain_limit: Option<f64>,
    migration_seconds: f64,
}

impl<R: Real> DustyStep<R> {
    /// `dust` for the grains of `stores`, which were added to the system one after the other.
    ///
    /// It fails unless the dust has the grid, the rotation and the faces of the gas. It
    /// takes the ranks' blocks from the gas.
    pub fn new(
        system: &System<R>,
        gas: FieldId<Gas<R>>,
        stores: &[StoreId],
        mut dust: Dust<R>,
    ) -> Result<Self, Fault> {
        let first = stores.first().map_or(0, |store| store.index());
        if !stores.iter().map(|store| store.index()).eq(first..first + stores.len()) {
            return Err("the grains' stores must follow each other in the system".into());
        }
        let own_gas = system.host_field(gas)?;
        own_gas.require_ranks(system.ranks())?;
        dust.move_to(own_gas.domain()).map_err(Error::Dust)?;
        own_gas.require_match(&dust)?;
        let stores = first..first + stores.len();
        Ok(Self {
            gas,
            stores,
            dust,
            device: None,
            gas_backend: None,
            grain_limit: None,
            migration_seconds: 0.0,
        })
    }

    /// For a back end: has the grains moved on `device`, or with `None` on the host.
    pub fn set_device(&mut self, device: Option<Box<dyn GrainDevice<R>>>) {
        self.device = device;
        self.gas_backend = None;
    }

    /// For a back end that has set its device: has the gas stay there too, if it can.
    #[doc(hidden)]
    pub fn set_gas_backend(&mut self, backend: Arc<dyn GasBackend<R>>) {
        self.gas_backend = Some(backend);
    }

    /// The grains' part of the step limit, which is worked out every 16 steps and is all the
    /// operator's state.
    pub fn grain_limit_mut(&mut self) -> &mut Option<f64> {
        &mut self.grain_limit
    }

    /// The seconds spent on migration and rebalancing, the wait for neighbours included.
    pub fn migration_seconds(&self) -> f64 {
        self.migration_seconds
    }

    fn host_grains<'a>(&self, system: &'a mut System<R>) -> Result<&'a mut [Particles<R>], Fault> {
        system.fetch()?;
        let grains = system.host_stores_mut().get_mut(self.stores.clone());
        Ok(grains.ok_or("the grains' stores are another system's")?)
    }

    fn find_grain_limit(&mut self, gas: &mut Gas<R>, system: &mut System<R>) -> Result<f64, Fault> {
        let time = gas.time();
        if let Some(copy) = gas.residence.current() {
            let grains = DustInGas { dust: &self.dust, system, stores: self.stores.clone() };
            return copy.grain_limit(grains, time);
        }
        let Some(device) = &mut self.device else {
            let grains = self.host_grains(system)?;
            return Ok(self.dust.step_limit(grains, gas, gas.time())?);
        };
        let mut limit = f64::INFINITY;
        device.lend(system, self.stores.clone(), &mut |grains| {
            limit = self.dust.step_limit_on(grains, gas, gas.time())?;
            Ok(())
        })?;
        Ok(limit)
    }

    fn advance(
        &mut self,
        gas: &mut Gas<R>,
        system: &mut System<R>,
        step: Step,
    ) -> Result<(), Fault> {
        let mut gained = Default::default();
        if gas.residence.current().is_some() {
            let grains = DustInGas { dust: &self.dust, system, stores: self.stores.clone() };
            gained =
                gas.step_device(step.length, |copy, step| copy.step_with_dust(step, grains))?;
        } else if let Some(device) = &mut self.device {
            device.lend(system, self.stores.clone(), &mut |grains| {
                gained = gas.step_with_dust_on(&mut self.dust, grains, step.length)?;
                Ok(())
            })?;
        } else {
            let grains = self.host_grains(system)?;
            if step.number.is_multiple_of(STEPS_PER_SORT) {
                grains.iter_mut().for_each(|store| self.dust.sort(store));
            }
            gained = gas.step_with_dust(&mut self.dust, grains, step.length)?;
        }
        let (by_gas, by_dust) = gained;
        system.book_shared("forces on the gas", by_gas.forces);
        system.book_shared("forces on the dust", by_dust.forces);
        system.book_shared("boundaries", by_gas.boundaries + by_dust.boundaries);
        if system.ranks().is_serial() {
            return Ok(());
        }
        let grains = self.host_grains(system)?;
        self.migrate(gas, grains, (step.number + 1).is_multiple_of(STEPS_PER_SORT))
    }

    fn migrate(
        &mut self,
        gas: &mut Gas<R>,
        grains: &mut [Particles<R>],
        rebalance: bool,
    ) -> Result<(), Fault> {
        let started = Instant::now();
        let domain = gas.domain();
        grains.iter_mut().try_for_each(|store| domain.migrate_nearby(store))?;
        if rebalance {
            let views: Vec<_> = grains.iter().map(Particles::view).collect();
            let balanced = domain.balanced(&views, CELL_COST, Gas::<R>::LEAST_BLOCK)?;
            if domain.ranks().any(balanced.block() != domain.block())? {
                *gas = gas.moved_to(&balanced)?;
                self.dust.move_to(&balanced)?;
                grains.iter_mut().try_for_each(|store| balanced.migrate(store))?;
            }
        }
        self.migration_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }
}

impl<R: Real> Operator<R> for DustyStep<R> {
    fn start(&mut self, system: &mut System<R>) -> Result<(), Fault> {
        self.host_grains(system)?.iter().try_for_each(|store| store.view().check_finite())?;
        self.grain_limit = None;
        self.resume(system)
    }

    fn step_limit(&mut self, system: &mut System<R>, next: Step) -> Result<f64, Fault> {
        with_gas(system, self.gas, self.gas_backend.clone(), |gas, system| {
            let grain_limit = match self.grain_limit {
                Some(limit) if !next.number.is_multiple_of(STEPS_PER_LIMIT) => limit,
                // A checkpoint in JSON cannot hold infinity.
                _ => self.find_grain_limit(gas, system)?.min(f64::MAX),
            };
            self.grain_limit = Some(grain_limit);
            Ok(gas.step_limit_where_it_is()?.min(grain_limit))
        })
    }

    fn apply(&mut self, system: &mut System<R>, step: Step) -> Result<(), Fault> {
        with_gas(system, self.gas, self.gas_backend.clone(), |gas, system| {
            self.advance(gas, system, step)
        })
    }

    fn state(&mut self, state: &mut dyn Saved<R>) -> Result<(), Fault> {
        let mut limit = Vec::from_iter(self.grain_limit);
        state.numbers("grain_limit", &mut limit)?;
        self.grain_limit = limit.first().copied();
        Ok(())
    }

    /// Brings the grains home from any rank, and from any image of the box.
    fn resume(&mut self, system: &mut System<R>) -> Result<(), Fault> {
        if system.ranks().is_serial() {
            return Ok(());
        }
        let domain = system.field(self.gas)?.domain().clone();
        let periodic = Periodic::<f64>::new(domain.grid(), domain.periodic());
        for store in self.host_grains(system)? {
            domain.ranks().migrate(store, |at| domain.owner(periodic.wrap(at)))?;
        }
        Ok(())
    }
}

impl<R: Real> Load<DustyStep<R>> for Cpu {
    type Loaded = DustyStep<R>;
    type Error = particle_core::Error;

    fn load(&self, step: DustyStep<R>) -> Result<DustyStep<R>, particle_core::Error> {
        Ok(DustyStep { device: None, gas_backend: None, ..step })
    }
}
