//! All that a vessel keeps on the device.

use std::any::Any;
use std::ops::Range;

use particle_core::system::{Fault, StoreId, System};
use particle_core::{Real, Vec3};
use particle_fields::pic::Layout;
use particle_fields::pic::offload::{Arena, Bins, Product, Reduction, Sparse};

use super::algebra::{Algebra, Decoding};
use super::births::Scratch;
use super::grid::Cells;
use crate::books::{Scale, wholes};
use crate::device::{Buffer, Call};
use crate::{Error, Gpu};

/// The storage buffers of the kernel that has the most.
const STORAGE_BUFFERS: u32 = 10;

#[derive(Debug)]
pub(crate) struct VesselArena<R> {
    pub(crate) gpu: Gpu,
    pub(super) algebra: Algebra<R>,
    pub(super) cells: Cells,
    /// They are zero between two operators.
    pub(super) wholes: Buffer,
    pub(super) scratch: Scratch,
}

impl<R: Real> VesselArena<R> {
    pub(crate) fn new(gpu: &Gpu, layout: &Layout, electric: Vec3<f64>) -> Result<Self, Error> {
        gpu.require::<R>()?;
        if gpu.device().limits().max_storage_buffers_per_shader_stage < STORAGE_BUFFERS {
            let what = "a plasma on a device with fewer than 10 storage buffers for a kernel";
            return Err(Error::Unsupported { what });
        }
        let cells = Cells::new::<R>(gpu, layout, electric)?;
        let wholes = gpu.zeroed(8 * (cells.first_node_sum + cells.node_count))?;
        Ok(Self {
            gpu: gpu.clone(),
            algebra: Algebra::new(gpu)?,
            cells,
            wholes,
            scratch: Scratch::default(),
        })
    }

    /// With the arguments of `vessel.wgsl`.
    pub(super) fn bind<'a>(&'a self, call: Call<'a>) -> Call<'a> {
        (call.kept_uniform("grid", &self.cells.numbers))
            .storage("cells", &self.cells.contents)
            .storage("arena", &self.algebra.numbers)
            .storage("wholes", &self.wholes)
    }

    /// The first whole numbers, which are left zero.
    pub(super) fn take_wholes(&self, count: usize) -> Result<Vec<i64>, Error> {
        wholes(&self.gpu, &self.wholes, count)
            .inspect(|_| self.gpu.clear(&self.wholes, 0..8 * count))
    }

    /// Moves the nodes' sums, times a factor, to a vector. It `adds` them, or replaces it.
    pub(super) fn decode(
        &self,
        scale: Scale,
        factor: f64,
        destination: usize,
        adds: bool,
    ) -> Result<(), Error> {
        let Cells { first_node_sum: first_sum, node_count: count, .. } = self.cells;
        let decoding =
            Decoding { first_sum, count, destination, adds, shift: scale.shift(), factor };
        self.algebra.decode(&self.wholes, &decoding)
    }
}

impl<R: Real> Arena for VesselArena<R> {
    fn allocate(&mut self, length: usize) -> Result<usize, Fault> {
        Ok(self.algebra.allocate(length)?)
    }

    fn add_matrix(&mut self, matrix: &Sparse) -> Result<usize, Fault> {
        Ok(self.algebra.add_matrix(matrix)?)
    }

    fn write(&mut self, place: usize, values: &[f64]) -> Result<(), Fault> {
        Ok(self.algebra.write(place, values)?)
    }

    fn read(&mut self, places: Range<usize>) -> Result<Vec<f64>, Fault> {
        Ok(self.algebra.read(places)?)
    }

    fn read_averages(&mut self, places: Range<usize>) -> Result<Vec<f64>, Fault> {
        let sums = self.algebra.read(places)?;
        self.gpu.count_as_averages(sums.len() * size_of::<R>());
        Ok(sums)
    }

    fn clear(&mut self, places: Range<usize>) {
        self.algebra.clear(places);
    }

    fn multiply(&mut self, product: Product) -> Result<(), Fault> {
        Ok(self.algebra.multiply(product)?)
    }

    fn combine(&mut self, to: Range<usize>, terms: [(f64, usize); 2]) -> Result<(), Fault> {
        Ok(self.algebra.combine(to, terms)?)
    }

    fn reduce(&mut self, reductions: &[Reduction]) -> Result<Vec<f64>, Fault> {
        Ok(self.algebra.reduce(reductions)?)
    }

    fn sample_speeds(
        &mut self,
        system: &mut dyn Any,
        store: StoreId,
        region: [Vec3<f64>; 2],
    ) -> Result<Bins, Fault> {
        let system: &mut System<R> =
            system.downcast_mut().ok_or("the vessel is another system's")?;
        Ok(self.speeds_in(self.gpu.store(system, store)?, region)?)
    }
}
