//! The seam to a back end that keeps the gas on a device. It is no part of the stable API.

use std::any::Any;
use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use particle_core::system::{Fault, FieldId, Operator, Step, System};
use particle_core::{Faces, Grid, Real};
use particle_integrators::dust::{self, Dust};
#[cfg(feature = "sinks")]
use particle_sinks::{
    Sinks,
    grid::{Accreted, GridSinks},
};

pub use super::flux::{LEAST_DISSIPATION, OVERSHOOT, SHOCK_STEP, STRONG_SHOCK};
use super::residence::{refusal, with_gas};
pub use super::stage::LEAST_KEPT;
pub use super::step::STAGES;
use super::{Gained, Gas, GasStep};

/// The layers of ghost cells that the fluxes read.
pub const GHOSTS: usize = super::primitives::GHOSTS as usize;

/// What stays fixed while a gas is on a device.
#[derive(Clone, Debug, PartialEq)]
pub struct Scheme<R> {
    /// The grid.
    pub grid: Grid,
    /// Its faces.
    pub faces: Faces,
    /// The isothermal sound speed.
    pub sound_speed: f64,
    /// Omega.
    pub rotation: f64,
    /// q Omega.
    pub shear_rate: f64,
    /// Whether outflow faces along z let no gas fall in.
    pub is_stratified: bool,
    /// In an atmosphere: for each z face, what takes the densities of six cells to its height.
    pub density_ratios: Vec<[R; 6]>,
    /// In an atmosphere: the acceleration of each plane of cells.
    pub vertical_gravity: Vec<R>,
    /// Whether there is a magnetic field, which only sinks read.
    pub is_magnetic: bool,
}

impl<R: Real> Scheme<R> {
    /// That of `gas`, or the name of what keeps it on the host.
    pub fn of(gas: &Gas<R>) -> Result<Self, &'static str> {
        let setup = &gas.setup;
        let obstacles = [
            (!gas.ranks().is_serial(), "a gas on several ranks"),
            (!gas.scalars.is_empty(), "a gas with passive scalars"),
            (gas.acceleration.is_some(), "a gas with an external acceleration"),
            (setup.advects_orbits(), "orbital advection"),
        ];
        if let Some((_, name)) = obstacles.into_iter().find(|&(is_there, _)| is_there) {
            return Err(name);
        }
        let atmosphere = gas.atmosphere.as_ref();
        Ok(Self {
            grid: setup.grid,
            faces: gas.faces(),
            sound_speed: setup.sound_speed,
            rotation: setup.rotation,
            shear_rate: setup.shear_rate,
            is_stratified: setup.is_stratified,
            density_ratios: atmosphere.map_or(Vec::new(), |own| own.to_face.clone()),
            vertical_gravity: atmosphere.map_or(Vec::new(), |own| own.gravity.clone()),
            is_magnetic: gas.magnetic_field.is_some(),
        })
    }
}

/// Maxima over the cells.
#[derive(Clone, Copy, Debug, Default)]
pub struct Speeds {
    /// Of the sum of |u| / dx over the axes.
    pub crossing_rate: f64,
    /// Of any component of the velocity.
    pub fastest: f64,
}

/// A step that is within the gas's limit.
#[derive(Clone, Copy, Debug)]
pub struct StableStep {
    /// When it starts.
    pub time: f64,
    /// How long it lasts.
    pub length: f64,
    /// No physical velocity component exceeds this in it.
    pub speed_limit: f64,
}

/// The grains of a system, and what steps them.
#[derive(Debug)]
pub struct DustInGas<'a, R: Real> {
    /// The laws and the settings.
    pub dust: &'a Dust<R>,
    /// The system.
    pub system: &'a mut System<R>,
    /// The places of the grains' stores in it.
    pub stores: Range<usize>,
}

/// One device, or several that share a gas.
pub trait GasBackend<R: Real>: Debug + Send + Sync {
    /// The number of devices.
    fn device_count(&self) -> usize;

    /// Makes room for a gas.
    fn allocate(&self, scheme: &Scheme<R>) -> Result<Box<dyn DeviceGas<R>>, Fault>;

    /// Whether `gas` is on these devices.
    fn holds(&self, gas: &dyn DeviceGas<R>) -> bool;
}

/// A gas on a device. A step that fails leaves it as it was.
pub trait DeviceGas<R: Real>: Any + Debug + Send + Sync {
    /// Sets the density, the momentum and any magnetic field, an array for each component.
    fn upload(&mut self, arrays: &[&[R]]) -> Result<(), Fault>;

    /// Copies back as many of those arrays as are given.
    fn download(&self, arrays: &mut [&mut [R]]) -> Result<(), Fault>;

    /// Sets the density and the velocity of the ghost cells beyond fixed faces.
    fn fix_boundaries(&mut self, cells: &[([isize; 3], [R; 4])]) -> Result<(), Fault>;

    /// `None` if a cell is empty or not finite.
    fn survey(&mut self) -> Result<Option<Speeds>, Fault>;

    /// [`Gas::step`].
    fn step(&mut self, step: StableStep) -> Result<Gained, Fault>;

    /// [`Gas::step_with_dust`].
    fn step_with_dust(
        &mut self,
        step: StableStep,
        grains: DustInGas<'_, R>,
    ) -> Result<(Gained, dust::Gained), Fault>;

    /// [`Dust::step_limit`].
    fn grain_limit(&mut self, grains: DustInGas<'_, R>, time: f64) -> Result<f64, Fault>;

    /// Takes the acceleration of each cell, for [`accelerate`](Self::accelerate).
    fn set_acceleration(&mut self, acceleration: [&[R]; 3]) -> Result<(), Fault>;

    /// Lets that act for `duration`.
    fn accelerate(&mut self, duration: f64) -> Result<(), Fault>;

    /// [`GridSinks::kick`].
    #[cfg(feature = "sinks")]
    fn kick(
        &mut self,
        model: &GridSinks<R>,
        sinks: &mut Sinks<R>,
        duration: f64,
    ) -> Result<(), Fault>;

    /// [`GridSinks::accrete`].
    #[cfg(feature = "sinks")]
    fn accrete(
        &mut self,
        model: &GridSinks<R>,
        sinks: &mut Sinks<R>,
        duration: f64,
    ) -> Result<Accreted, Fault>;

    /// Whether a cell that no sink reaches is above the Truelove density.
    #[cfg(feature = "sinks")]
    fn has_dense_cell(&mut self, model: &GridSinks<R>, sinks: &Sinks<R>) -> Result<bool, Fault>;
}

/// Copies a system's gas to a back end now, if it can stay there.
pub fn upload<R: Real>(
    system: &mut System<R>,
    gas: FieldId<Gas<R>>,
    backend: Arc<dyn GasBackend<R>>,
) -> Result<(), Fault> {
    with_gas(system, gas, Some(backend), |_, _| Ok(()))
}

/// A [`GasStep`] that a back end has loaded.
#[derive(Clone, Debug)]
pub struct DeviceGasStep<R: Real> {
    /// The operator on the host.
    pub step: GasStep<R>,
    /// Where the gas stays.
    pub backend: Arc<dyn GasBackend<R>>,
}

impl<R: Real> DeviceGasStep<R> {
    /// Does `work` on the gas, which must be one that can stay on the device.
    fn on_device<T>(
        &self,
        system: &mut System<R>,
        work: impl FnOnce(&mut Gas<R>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        Scheme::of(system.host_field(self.step.gas)?).map_err(refusal)?;
        with_gas(system, self.step.gas, Some(self.backend.clone()), |gas, _| work(gas))
    }
}

impl<R: Real> Operator<R> for DeviceGasStep<R> {
    fn start(&mut self, system: &mut System<R>) -> Result<(), Fault> {
        self.on_device(system, |_| Ok(()))
    }

    fn step_limit(&mut self, system: &mut System<R>, _: Step) -> Result<f64, Fault> {
        self.on_device(system, Gas::step_limit_where_it_is)
    }

    fn apply(&mut self, system: &mut System<R>, step: Step) -> Result<(), Fault> {
        self.on_device(system, |gas| gas.step_where_it_is(step.length))?.book(system);
        Ok(())
    }
}
