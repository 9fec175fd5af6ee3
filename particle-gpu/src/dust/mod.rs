//! Dust grains on the device, in a gas on the host. The same [`passes`] serve a gas on the device.

pub(crate) mod passes;
pub(crate) mod scene;

use std::ops::Range;

use particle_core::Real;
use particle_integrators::dust::device::{AtFaces, Pass, Passes, Peaks, Survey};
use particle_integrators::dust::{self, RemoteGrains};

use self::passes::{Exponents, GrainBuffers, GrainPasses, Part, Surveyed, device_error};
use self::scene::TableLayout;
use crate::books::{Scale, wholes};
use crate::device::Buffer;
use crate::{Error, Gpu, GpuParticles};

/// The stores of all species of grains, for `Dust::step_on`, `Dust::begin_on` and
/// `Gas::step_with_dust_on`.
///
/// The grains stay on the device. Only tables of the gas and of the deposited drag cross in a step.
#[derive(Debug)]
pub struct GpuGrains<R> {
    pub(crate) gpu: Gpu,
    pub(crate) stores: Vec<GpuParticles<R>>,
    tables: Option<Buffer>,
    buffers: GrainBuffers,
    exponents: Exponents,
}

impl Gpu {
    /// Takes the stores of some grains, in the order of their drag laws.
    pub fn grains<R: Real>(&self, stores: Vec<GpuParticles<R>>) -> Result<GpuGrains<R>, Error> {
        stores.iter().try_for_each(|store| self.require_same(&store.gpu))?;
        Ok(GpuGrains {
            gpu: self.clone(),
            stores,
            tables: None,
            buffers: GrainBuffers::default(),
            exponents: Exponents::default(),
        })
    }
}

impl<R: Real> GpuGrains<R> {
    /// The stores.
    pub fn stores_mut(&mut self) -> &mut [GpuParticles<R>] {
        &mut self.stores
    }

    /// Copies the tables that are in use to the device, one after the other.
    fn upload<'a>(&'a mut self, pass: &'a Pass<'_, R>) -> Result<GrainPasses<'a, R>, dust::Error> {
        let mut values = Vec::from_iter(pass.velocity.iter().map(|quad| quad.0));
        let optional = [pass.medium, pass.steady, pass.transient, pass.mean];
        let [medium, steady, transient, mean] = optional.map(|table| {
            let place = table.map_or(0, |_| values.len());
            values.extend(table.into_iter().flatten().map(|quad| quad.0));
            place
        });
        let length = pass.velocity.len();
        let planes = pass.plan.grid.cells()[2];
        let layout =
            TableLayout { length, first_plane: 0, planes, medium, steady, transient, mean };
        let Self { gpu, stores, tables, buffers, .. } = self;
        let tables = gpu.keep(tables, size_of_val(&values[..])).map_err(device_error)?;
        gpu.write(tables, 0, bytemuck::cast_slice(&values)).map_err(device_error)?;
        let parts = vec![Part { gpu, stores, tables, layout, buffers }];
        Ok(GrainPasses { plan: &pass.plan, parts })
    }
}

impl<R: Real> RemoteGrains<R> for GpuGrains<R> {
    fn passes(&mut self) -> &mut dyn Passes<R> {
        self
    }
}

impl<R: Real> Passes<R> for GpuGrains<R> {
    fn species_count(&self) -> usize {
        self.stores.len()
    }

    fn survey(&mut self, pass: &Pass<'_, R>, amounts: Range<usize>) -> Result<Survey, dust::Error> {
        let mut exponents = self.exponents;
        let Surveyed { totals, scales } =
            self.upload(pass)?.survey(amounts.clone(), &mut exponents)?;
        self.exponents = exponents;
        let length = pass.velocity.len();
        let Some(sums) = &self.buffers.sums else { unreachable!("a survey makes its sums") };
        let quanta = wholes(&self.gpu, sums, 4 * length * amounts.len()).map_err(device_error)?;
        let decode = |(cells, scales): (&[[i64; 4]], [Scale; 2])| {
            let [vector, scalar] = scales.map(|scale| scale.quantum());
            let quantum = [vector, vector, vector, scalar];
            cells.iter().map(|sums| [0, 1, 2, 3].map(|k| sums[k] as f64 * quantum[k])).collect()
        };
        let deposits = quanta.as_chunks().0.chunks(length).zip(scales).map(decode).collect();
        Ok(Survey { totals, deposits })
    }

    fn push(&mut self, pass: &Pass<'_, R>) -> Result<AtFaces, dust::Error> {
        self.upload(pass)?.push().map_err(device_error)
    }

    fn peaks(&mut self, pass: &Pass<'_, R>) -> Result<Peaks, dust::Error> {
        self.upload(pass)?.peaks()
    }
}
