//! Particles in the gas of a vessel, at the start and from a steady source.

use std::ops::Range;

use particle_core::load::Velocities;
use particle_core::random::Key;
use particle_core::ranks::Ranks;
use particle_core::system::{Fault, Newborn, Operator, Step, StoreId, System};
use particle_core::{ColumnSpec, Particles, Real, Vec3, WEIGHT_COLUMN};

use super::{Error, Layout};

/// A density in the gas of a vessel, which is level within each cell.
///
/// Species that are drawn with one key and equal counts start in the same places, so that a neutral
/// plasma starts with no field.
#[derive(Clone, Debug)]
pub struct Filling {
    layout: Layout,
    /// The cells that hold anything.
    cells: Vec<usize>,
    /// What each holds together with those before it.
    cumulative: Vec<f64>,
}

impl Filling {
    /// `density` gives the real particles in a cubic metre, at the centre of a cell.
    pub fn new(layout: &Layout, density: impl Fn(Vec3<f64>) -> f64) -> Result<Self, Error> {
        let space = &layout.space;
        let mut filling =
            Self { layout: layout.clone(), cells: Vec::new(), cumulative: Vec::new() };
        for cell in layout.gas_cells().map(|cell| space.grid.index(cell)) {
            let density = density(space.cell_centre(cell));
            if particle_core::Error::require_non_negative("a density", density)? > 0.0 {
                filling.cumulative.push(filling.total() + density * space.cell_volume(cell));
                filling.cells.push(cell);
            }
        }
        particle_core::Error::require_finite("the number of particles", filling.total())?;
        Ok(filling)
    }

    /// The real particles in all.
    pub fn total(&self) -> f64 {
        self.cumulative.last().copied().unwrap_or(0.0)
    }

    /// The number of cells that hold any.
    pub fn cell_count(&self) -> usize {
        self.cells.len()
    }

    /// Adds this rank's share of the particles, all of the species' weight.
    pub fn load<R: Real>(
        &self,
        particles: &mut Particles<R>,
        ranks: &Ranks,
        key: Key,
        velocities: Velocities,
    ) -> Result<(), Error> {
        let count = (self.total() / particles.species().weight()).round() as usize;
        let place = |number: usize, part: f64| self.place_at((number as f64 + part) / count as f64);
        let added = self.insert(particles, ranks, count, key, velocities, place)?;
        if let Ok(factors) = particles.values_mut::<R>(WEIGHT_COLUMN) {
            factors[added].fill(R::ONE);
        }
        Ok(())
    }

    /// Adds this rank's share of `per_cell` particles in each cell, with a column of weights that
    /// gives them the density. In r-z that leaves the cells at the axis as full as any.
    pub fn load_weighted<R: Real>(
        &self,
        particles: &mut Particles<R>,
        ranks: &Ranks,
        key: Key,
        velocities: Velocities,
        per_cell: usize,
    ) -> Result<(), Error> {
        particles.add_column(ColumnSpec::new::<R>(WEIGHT_COLUMN))?;
        let count = per_cell.saturating_mul(self.cells.len());
        let added = self.insert(particles, ranks, count, key, velocities, |n, _| n / per_cell)?;
        let per_amount = 1.0 / (per_cell as f64 * particles.species().weight());
        let factors = &mut particles.values_mut::<R>(WEIGHT_COLUMN)?[added];
        for (factor, number) in factors.iter_mut().zip(ranks.share(count)) {
            let place = number / per_cell;
            let before = place.checked_sub(1).map_or(0.0, |before| self.cumulative[before]);
            *factor = R::of((self.cumulative[place] - before) * per_amount);
        }
        Ok(())
    }

    /// The place among the cells at which this part of the total is reached.
    fn place_at(&self, part: f64) -> usize {
        let amount = part * self.total();
        self.cumulative.partition_point(|&sum| sum <= amount).min(self.cells.len() - 1)
    }

    /// `place` picks a cell from a particle's number and a uniform one. Returns the new indices.
    fn insert<R: Real>(
        &self,
        particles: &mut Particles<R>,
        ranks: &Ranks,
        count: usize,
        key: Key,
        velocities: Velocities,
        place: impl Fn(usize, f64) -> usize,
    ) -> Result<Range<usize>, Error> {
        velocities.largest_speed()?;
        let own = ranks.share(count);
        let first_id = particles.next_id();
        let velocity_key = key.named(particles.species().name());
        // Room that is never used costs no memory, but the arrays that a first birth left behind would.
        particles.reserve(own.len().saturating_add(own.len() / 4))?;
        particles.skip_ids_to(first_id + own.start as u64)?;
        let added = particles.insert_zeroed(own.len())?;
        particles.skip_ids_to(first_id + count as u64)?;
        let mut view = particles.view_mut();
        for (index, number) in added.clone().zip(own) {
            let position = self.position::<R>(key, number as u64, |part| place(number, part));
            let velocity = velocities.draw(&mut velocity_key.stream(number as u64));
            view.set_position(index, Vec3::<R>::of(position));
            view.set_velocity(index, Vec3::<R>::of(velocity));
        }
        Ok(added)
    }

    /// A position that is uniform in the cell which `place` picks from a uniform number.
    fn position<R: Real>(&self, key: Key, number: u64, place: impl Fn(f64) -> usize) -> Vec3<f64> {
        let space = &self.layout.space;
        let mut stream = key.stream(number);
        let cell = space.grid.coordinates(self.cells[place(stream.uniform())]);
        let place = [0, 1, 2].map(|axis| space.place_in_cell(axis, cell[axis], stream.uniform()));
        self.layout.settle(space.position(place), place, cell, R::EPSILON.to_f64())
    }
}

/// The [`Operator`] for a steady source in the gas, which it books as `source`. Sources of equal
/// rate and weight put their particles in the same places, and so add no charge between them.
#[derive(Clone, Debug)]
pub struct Inject {
    store: StoreId,
    rate: Filling,
    velocities: Velocities,
}

impl Inject {
    /// The density of `rate` is that of the real particles which appear in a second.
    pub fn new(store: StoreId, rate: Filling, velocities: Velocities) -> Result<Self, Error> {
        velocities.largest_speed()?;
        Ok(Self { store, rate, velocities })
    }
}

impl<R: Real> Operator<R> for Inject {
    fn apply(&mut self, system: &mut System<R>, step: Step) -> Result<(), Fault> {
        const MOST_IN_A_STEP: f64 = 1e8;
        let stores = system.host_stores();
        let species =
            stores.get(self.store.index()).ok_or("the store is another system's")?.species();
        let weight = species.weight();
        let per_step = self.rate.total() / weight * step.length;
        let name = "the particles that a source makes in a step";
        particle_core::Error::require(name, per_step, per_step <= MOST_IN_A_STEP, "at most 1e8")?;
        let made_before = |number: u64| (per_step * number as f64).floor();
        let count = (made_before(step.number + 1) - made_before(step.number)) as usize;
        if count == 0 {
            return Ok(());
        }
        let key = step.key.named("source");
        let velocity_key = key.named(species.name());
        let birth = |number: usize| Newborn {
            parent: number as u64,
            position: self.rate.position::<R>(key, number as u64, |part| self.rate.place_at(part)),
            velocity: self.velocities.draw(&mut velocity_key.stream(number as u64)),
            weight,
        };
        let births: Vec<Newborn> = system.ranks_of(self.store).share(count).map(birth).collect();
        system.commit_births(self.store, "source", &births)
    }
}
