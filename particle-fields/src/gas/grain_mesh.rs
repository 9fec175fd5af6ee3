//! Masses onto the cells of a gas, and accelerations back, across shearing faces too.
//!
//! The gather is the transpose of the deposit, so forces that add up to zero on the cells do so on
//! the particles.

use std::sync::Arc;

use particle_core::lanes::{Kernel, dispatch};
use particle_core::mesh::{BATCH, FixedPoint, GridField, PaddedBlock, Quad, Stencils, Weighting};
use particle_core::{
    Error, Grid, Lanes, MASS_COLUMN, Particles, Periodic, Real, Vec3, WEIGHT_COLUMN, Workers,
    parallel,
};

use super::Gas;

/// The fewest particles that are worth a thread.
const GRANULE: usize = 64 * BATCH;

/// TSC weights on one rank's block of a gas.
#[derive(Debug)]
pub(super) struct GrainMesh<R> {
    locator: Locator<R>,
    has_sliding_faces: bool,
    /// What each thread has deposited of one store.
    workers: Workers<GridField<[i64; 1]>>,
    sums: GridField<[i64; 1]>,
    density: GridField<[f64; 1]>,
    acceleration: GridField<Quad<R>>,
}

/// Finds the stencils of particles.
#[derive(Debug)]
struct Locator<R> {
    block: Arc<PaddedBlock>,
    periodic: Periodic<R>,
}

impl<R: Real> Gas<R> {
    /// The density that these stores put in each of this rank's cells, with TSC weights and across
    /// shearing faces. On several ranks it is collective, and each gives the grains of its block.
    pub fn density_of(&self, grains: &[Particles<R>]) -> Result<Vec<f64>, super::Error> {
        let mut mesh = GrainMesh::new(self)?;
        for store in grains {
            store.view().check_finite()?;
            mesh.deposit(store, &masses(store))?;
        }
        Ok(mesh.take_density(self.slide())?)
    }
}

/// The mass of each particle, with its weight.
pub(super) fn masses<R: Real>(store: &Particles<R>) -> impl Fn(usize) -> f64 + Sync {
    let species = store.species();
    let masses = store.values::<R>(MASS_COLUMN).ok();
    let weights = store.values::<R>(WEIGHT_COLUMN).ok();
    let common = species.weight() * if masses.is_some() { 1.0 } else { species.mass() };
    move |index| {
        let entry = |column: Option<&[R]>| column.map_or(1.0, |values| values[index].to_f64());
        common * entry(masses) * entry(weights)
    }
}

impl<R: Real> GrainMesh<R> {
    pub(super) fn new(gas: &Gas<R>) -> Result<Self, Error> {
        let faces = gas.acting_faces();
        let block = PaddedBlock::new::<R>(gas.domain(), &faces)?;
        let mut mesh = Self {
            has_sliding_faces: faces.slide_on(gas.grid()),
            workers: Workers::default(),
            sums: GridField::unallocated(&block),
            density: GridField::unallocated(&block),
            acceleration: GridField::unallocated(&block),
            locator: Locator { block, periodic: Periodic::new(gas.grid(), faces.periodic()) },
        };
        mesh.sums.allocate()?;
        mesh.density.allocate()?;
        Ok(mesh)
    }

    fn grid(&self) -> &Grid {
        self.locator.block.domain().grid()
    }

    /// Adds the particles of all the ranks to the density. Each store has a fixed-point scale of its
    /// own, so that heavy sinks do not coarsen that of the grains.
    pub(super) fn deposit(
        &mut self,
        store: &Particles<R>,
        mass: &(impl Fn(usize) -> f64 + Sync),
    ) -> Result<(), Error> {
        let Self { locator, workers, sums, .. } = self;
        let ranks = locator.block.domain().ranks();
        let heaviest = ranks.max((0..store.len()).map(mass).fold(0.0, Lanes::max))?;
        if Error::require_finite("the mass of a particle", heaviest)? == 0.0 {
            return Ok(());
        }
        let scale = FixedPoint::new(1.0, ranks.count(store.len())?)?;
        let per_mass = 1.0 / heaviest;
        sums.fill([0]);
        let granule = GRANULE.max(sums.len() / 8).next_multiple_of(BATCH);
        let make = || sums.clone();
        workers.share(0..store.len(), granule, make, |_, particles, sums| {
            let mut stencils = Stencils::EMPTY;
            let mut amounts = [[R::ZERO; BATCH]];
            for start in particles.clone().step_by(BATCH) {
                let count = BATCH.min(particles.end - start);
                locator.locate(store, start, &mut stencils);
                for (amount, index) in amounts[0].iter_mut().zip(start..start + count) {
                    *amount = R::of(mass(index) * per_mass);
                }
                stencils.deposit(&amounts, count, [scale], sums);
            }
        });
        workers.iter_mut().for_each(|part| sums.absorb(part, 0..sums.len()));
        sums.fold_ghosts()?;
        let factor = heaviest / self.grid().cell_volume();
        for ([density], &[sum]) in self.density.iter_mut().zip(self.sums.iter()) {
            *density += scale.decode(sum) * factor;
        }
        Ok(())
    }

    /// The density of each of the block's cells, from all the deposits since the last call.
    pub(super) fn take_density(&mut self, slide: f64) -> Result<Vec<f64>, Error> {
        if self.has_sliding_faces {
            self.density.fold_sliding_faces::<f64, 1>(slide)?;
        }
        let block = &self.locator.block;
        let mut cells = Vec::with_capacity(block.cells().iter().product());
        for row in block.rows() {
            cells.extend(self.density[block.place(row)..][..block.cells()[0]].as_flattened());
        }
        self.density.fill([0.0]);
        Ok(cells)
    }

    /// Takes the acceleration of each of the block's cells, for [`gather`](Self::gather).
    pub(super) fn set_acceleration(&mut self, cells: [&[R]; 3], slide: f64) -> Result<(), Error> {
        let [nx, ny, _] = self.locator.block.cells();
        self.acceleration.allocate()?;
        let copy = |[_, j, k]: [usize; 3], row: &mut [Quad<R>]| {
            for (value, cell) in row.iter_mut().zip((k * ny + j) * nx..) {
                *value = Quad::new(Vec3::load(&cells, cell), R::ZERO);
            }
        };
        self.acceleration.map_rows((), copy, |(), ()| ());
        self.acceleration.fill_ghosts::<R, 4>(slide)
    }

    /// Sets `result` to the acceleration of each particle.
    pub(super) fn gather(&self, store: &Particles<R>, result: &mut [Vec<R>; 3]) {
        result.iter_mut().for_each(|values| values.resize(store.len(), R::ZERO));
        let particles = (0..store.len(), result.each_mut().map(Vec::as_mut_slice));
        parallel::for_each(particles, GRANULE, |(particles, mut result)| {
            let mut stencils = Stencils::EMPTY;
            let mut values = [[R::ZERO; BATCH]; 4];
            for offset in (0..particles.len()).step_by(BATCH) {
                let count = BATCH.min(particles.len() - offset);
                self.locator.locate(store, particles.start + offset, &mut stencils);
                stencils.gather(&self.acceleration, &mut values, &[]);
                for (result, values) in result.iter_mut().zip(&values) {
                    result[offset..][..count].copy_from_slice(&values[..count]);
                }
            }
        });
    }
}

impl<R: Real> Locator<R> {
    /// The stencils of the batch from `start` on, or of as much of it as there is.
    fn locate(&self, store: &Particles<R>, start: usize, stencils: &mut Stencils<R>) {
        let count = BATCH.min(store.len() - start);
        let mut positions = [[R::ZERO; BATCH]; 3];
        for (batch, all) in positions.iter_mut().zip(store.positions()) {
            batch[..count].copy_from_slice(&all[start..][..count]);
        }
        dispatch(Locate { locator: self, positions: &mut positions, stencils });
    }
}

struct Locate<'a, R> {
    locator: &'a Locator<R>,
    positions: &'a mut [[R; BATCH]; 3],
    stencils: &'a mut Stencils<R>,
}

impl<R: Real> Kernel<R> for Locate<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) {
        let Self { locator: Locator { block, periodic }, positions, stencils } = self;
        let grid = block.domain().grid();
        let lower = Vec3::<L>::of(grid.lower());
        let upper = Vec3::<L>::of(grid.upper());
        // A first state may have particles outside the box.
        for i in (0..BATCH).step_by(L::WIDTH) {
            let at = periodic.wrap(Vec3::<L>::load(positions, i));
            let x = at.x.max(lower.x).min(upper.x);
            let y = at.y.max(lower.y).min(upper.y);
            let z = at.z.max(lower.z).min(upper.z);
            Vec3::new(x, y, z).store(positions, i);
        }
        stencils.locate::<L>(block, Weighting::Tsc, positions);
    }
}
