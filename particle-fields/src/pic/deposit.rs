//! A species' density on the nodes.

use std::sync::Arc;

use particle_core::lanes::{Kernel, dispatch, prefetch};
use particle_core::mesh::{BATCH, FixedPoint, GridField, NodeStencils, PaddedBlock};
use particle_core::ranks::Ranks;
use particle_core::system::{Fault, StoreId, System};
use particle_core::{Error, Lanes, Particles, Real, View, WEIGHT_COLUMN, Workers};

use super::batch::{self, Row, ZEROS, ahead};
use super::slab::Slab;
use super::space::Space;

/// The fewest particles that are worth a thread, and a copy of the nodes, of their own.
pub(super) const GRANULE: usize = 64 * BATCH;

/// Whole numbers on the nodes and their ghosts.
pub(super) type Sums = GridField<[i64; 1]>;

/// A store's shares on the nodes. While the store only grows at its end, as that of sub-cycled ions
/// does between their steps, just the new particles are added.
#[derive(Debug)]
pub(super) struct Deposit {
    block: Arc<PaddedBlock>,
    /// Of this rank's first `count` particles, at this revision of the store.
    sums: Sums,
    count: usize,
    revision: Option<u64>,
    largest_factor: f64,
    scale: Option<FixedPoint>,
    workers: Workers<Sums>,
    whole: Vec<i64>,
}

impl Deposit {
    pub(super) fn new(block: &Arc<PaddedBlock>) -> Result<Self, Error> {
        let mut sums = Sums::unallocated(block);
        sums.allocate()?;
        Ok(Self {
            block: block.clone(),
            sums,
            count: 0,
            revision: None,
            largest_factor: 0.0,
            scale: None,
            workers: Workers::default(),
            whole: Vec::new(),
        })
    }

    /// Sets `shares` to the real particles on each node, from all ranks.
    pub(super) fn update<R: Real>(
        &mut self,
        system: &System<R>,
        store: StoreId,
        space: &Space,
        slab: &Slab,
        shares: &mut [f64],
    ) -> Result<(), Fault> {
        let particles = system.store(store)?;
        let ranks = system.ranks_of(store);
        let factors = weight_factors(particles);
        let revision = Some(system.revision(store)?);
        if std::mem::replace(&mut self.revision, revision) != revision {
            self.count = 0;
            self.largest_factor = 0.0;
        }
        let of_new = largest_factor(factors.map(|factors| &factors[self.count..]))?;
        self.largest_factor = self.largest_factor.max(of_new);
        let largest = if factors.is_some() { ranks.max(self.largest_factor)? } else { 1.0 };
        let scale = FixedPoint::new(largest, ranks.count(particles.len())?.max(1))?;
        if self.scale.replace(scale) != Some(scale) {
            self.count = 0;
        }
        if self.count == 0 {
            self.sums.fill([0]);
        }
        self.add_new(particles, space, scale)?;
        let weight = particles.species().weight();
        total_on_nodes(&self.sums, slab, ranks, &mut self.whole)?;
        shares.iter_mut().zip(&self.whole).for_each(|(n, &sum)| *n = weight * scale.decode(sum));
        Ok(())
    }

    fn add_new<R: Real>(
        &mut self,
        particles: &Particles<R>,
        space: &Space,
        scale: FixedPoint,
    ) -> Result<(), Error> {
        let factors = weight_factors(particles);
        let first = std::mem::replace(&mut self.count, particles.len());
        let (_, new) = particle_core::parallel::Split::split(particles.view(), first);
        let granule = GRANULE.max(self.sums.len().next_multiple_of(BATCH));
        if new.len() < 2 * granule {
            add(new, factors, space, scale, &mut self.sums);
            return Ok(());
        }
        let mut zeros = Sums::unallocated(&self.block);
        let make = || {
            // The nodes fitted in memory once.
            let _ = zeros.allocate();
            zeros.clone()
        };
        self.workers
            .share(new, granule, make, |_, part, sums| add(part, factors, space, scale, sums));
        for part in self.workers.iter_mut() {
            self.sums.absorb(part, 0..part.len());
        }
        Ok(())
    }
}

fn add<R: Real>(
    particles: View<'_, R>,
    factors: Option<&[R]>,
    space: &Space,
    scale: FixedPoint,
    sums: &mut Sums,
) {
    let mut stencils = NodeStencils::EMPTY;
    let mut spare = [*ZEROS; 4];
    let has_cells = space.has_cells();
    let positions = particles.positions();
    for start in (0..particles.len()).step_by(BATCH) {
        let [spare @ .., spare_amounts] = &mut spare;
        let mut rows = [ZEROS; 3];
        for (axis, spare) in spare.iter_mut().enumerate().filter(|(axis, _)| has_cells[*axis]) {
            let coming = ahead(positions[axis], start);
            (0..BATCH * size_of::<R>()).step_by(64).for_each(|line| prefetch(coming, line));
            rows[axis] = batch::row(&positions[axis][start..], spare);
        }
        let factors = factors.map(|factors| &factors[particles.start() + start..]);
        let amounts = batch::factors(factors, particles.len() - start, spare_amounts);
        ShareOut { stencils: &mut stencils, positions: rows, amounts, scale, sums }.take();
    }
}

struct ShareOut<'a> {
    stencils: &'a mut NodeStencils,
    positions: [&'a Row; 3],
    amounts: &'a Row,
    scale: FixedPoint,
    sums: &'a mut Sums,
}

impl ShareOut<'_> {
    /// It is a function of its own so that it is compiled for one precision.
    #[inline(never)]
    fn take(self) {
        dispatch(self);
    }
}

impl Kernel<f64> for ShareOut<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = f64>>(self) {
        let Self { stencils, positions, amounts, scale, sums } = self;
        stencils.locate::<L>(sums.block(), positions);
        stencils.deposit(amounts, scale, sums);
    }
}

/// The sums of all ranks, as an array of a [`Slab`] whose ghosts are zero.
pub(super) fn total_on_nodes(
    sums: &Sums,
    slab: &Slab,
    ranks: &Ranks,
    whole: &mut Vec<i64>,
) -> Result<(), Error> {
    let mut folded = sums.clone();
    folded.fold_ghosts()?;
    let block = sums.block();
    whole.clear();
    for row in block.rows() {
        whole.extend(folded[block.place(row)..][..block.cells()[0]].as_flattened());
    }
    if slab.is_cut() { slab.add_back(whole) } else { ranks.sum(whole) }
}

/// The column that multiplies the species' weight, if the store has one.
pub(super) fn weight_factors<R: Real>(particles: &Particles<R>) -> Option<&[R]> {
    let has_column = particles.columns().iter().any(|column| column.spec().name() == WEIGHT_COLUMN);
    has_column.then(|| particles.values(WEIGHT_COLUMN).ok()).flatten()
}

/// The largest of these factors, which is 1 without any column of them.
pub(super) fn largest_factor<R: Real>(factors: Option<&[R]>) -> Result<f64, Error> {
    let Some(factors) = factors else { return Ok(1.0) };
    // As bits, positive numbers are in order, with NaN and negative ones above infinity.
    let largest = factors.iter().map(|factor| factor.to_f64().to_bits()).max().unwrap_or(0);
    Error::require_non_negative("a particle's weight", f64::from_bits(largest))
}
