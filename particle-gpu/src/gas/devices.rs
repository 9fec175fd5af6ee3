//! How a gas is cut into slabs among devices.

use std::any::Any;
use std::ops::Range;

use particle_core::system::Fault;
use particle_core::{Error as CoreError, Grid, Real};
use particle_fields::gas::offload::{DeviceGas, GHOSTS, GasBackend, Scheme};

use super::ResidentGas;
use super::dust_cells::Table;
use super::slab::Slab;
use super::stages::Solver;
use crate::{Error, Gpu};

/// Several devices that share a gas, and any dust or sinks in it.
///
/// It loads `GasStep`, `DustyStep` and `SinkStep` as one [`Gpu`] does. The gas is cut across z into
/// equal slabs, which need three planes of cells each. Ghost planes, and the grains that change
/// slab, cross through the host.
#[derive(Clone, Debug)]
pub struct Gpus {
    pub(crate) devices: Vec<Gpu>,
    /// Whether a slab must have room for the dust's tables.
    pub(crate) has_dust: bool,
}

impl Gpus {
    /// A slab for each of these, from the bottom up. A device may be listed more than once.
    pub fn new(devices: impl IntoIterator<Item = Gpu>) -> Result<Self, Error> {
        let devices = Vec::from_iter(devices);
        CoreError::require_positive("the number of devices", devices.len() as f64)?;
        Ok(Self { devices, has_dust: false })
    }

    /// The device and the planes of each slab. A device's share is cut further if its largest
    /// buffer, that of the fluxes or of the dust's tables, would not fit one binding.
    fn slabs<R>(&self, grid: &Grid) -> Vec<(&Gpu, Range<usize>)> {
        let [nx, ny, nz] = grid.cells();
        let padded = |cells: usize| if cells > 1 { cells + 2 * GHOSTS } else { 1 };
        let arrays = if self.has_dust { Table::ALL.len() } else { 3 };
        let plane_bytes = arrays * size_of::<[R; 4]>() * padded(nx) * padded(ny);
        let mut slabs = Vec::new();
        for (gpu, share) in self.devices.iter().zip(equal_parts(0..nz, self.devices.len())) {
            let most = (gpu.largest_binding() / plane_bytes).saturating_sub(2 * GHOSTS).max(1);
            let count = share.len().div_ceil(most).min(share.len() / GHOSTS).max(1);
            slabs.extend(equal_parts(share, count).map(|planes| (gpu, planes)));
        }
        slabs
    }
}

fn equal_parts(planes: Range<usize>, count: usize) -> impl Iterator<Item = Range<usize>> {
    let cut = move |number: usize| planes.start + planes.len() * number / count;
    (0..count).map(move |number| cut(number)..cut(number + 1))
}

impl From<Gpu> for Gpus {
    fn from(gpu: Gpu) -> Self {
        Self { devices: vec![gpu], has_dust: false }
    }
}

impl<R: Real> GasBackend<R> for Gpus {
    fn device_count(&self) -> usize {
        self.devices.len()
    }

    fn allocate(&self, scheme: &Scheme<R>) -> Result<Box<dyn DeviceGas<R>>, Fault> {
        let planes = scheme.grid.cells()[2];
        let count = self.devices.len();
        let fits = count == 1 || planes >= GHOSTS * count;
        let cure = "at least 3 for each device; use fewer devices";
        CoreError::require("the number of cells along z", planes as f64, fits, cure)?;
        let slabs = self.slabs::<R>(&scheme.grid).into_iter();
        let slabs = slabs.map(|(gpu, planes)| Slab::new(gpu, scheme, planes));
        let solver = Solver::new(scheme.clone(), slabs.collect::<Result<_, _>>()?);
        Ok(Box::new(ResidentGas { solver, dust: Default::default() }))
    }

    fn holds(&self, gas: &dyn DeviceGas<R>) -> bool {
        let Some(gas) = (gas as &dyn Any).downcast_ref::<ResidentGas<R>>() else { return false };
        let Solver { scheme, slabs, .. } = &gas.solver;
        let wanted = self.slabs::<R>(&scheme.grid);
        let is_same = |(slab, (gpu, planes)): (&Slab, (&Gpu, Range<usize>))| {
            slab.planes == planes && slab.gpu().require_same(gpu).is_ok()
        };
        slabs.len() == wanted.len() && slabs.iter().zip(wanted).all(is_same)
    }
}
