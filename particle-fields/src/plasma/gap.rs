//! One species between absorbing electrodes.

use std::marker::PhantomData;

use particle_core::mesh::FixedPoint;
use particle_core::mesh::line::{LineField, LineSums};
use particle_core::ranks::Ranks;
use particle_core::{
    CellIndex, Error, Grid, MASS_COLUMN, Particles, Real, Totals, Vec3, WEIGHT_COLUMN, Workers,
};

use super::sweep::{Books, FEWEST_TERMS, Findings, Leaver, Sweep};
use crate::poisson::Electrodes;

/// The fewest particles that are worth a thread.
const GRANULE: usize = 1 << 14;

/// Gathers, kicks, drifts, absorbs and deposits one species in a single pass, with linear weights.
///
/// Particles move along x alone, and the species' weight counts real particles per m². Velocities
/// lag the positions by half a step. The density is summed in whole numbers, so it follows from
/// the positions alone, however they were reached.
#[derive(Clone, Debug)]
pub struct GapPusher<R> {
    gap: f64,
    spacing: f64,
    step: f64,
    /// Real particles per m³ that one simulated particle makes in a whole cell.
    unit_density: f64,
    /// Scratch for the change of velocity in each cell.
    kicks: Vec<[f64; 2]>,
    /// Each node's share of the particles.
    shares: LineSums,
    workers: Workers<[Findings; 2]>,
    leavers: Vec<Leaver>,
    largest_gain: f64,
    /// On quarters of a cell, for sorting.
    index: CellIndex,
    real: PhantomData<R>,
    arrivals: Vec<Arrival>,
    ranks: Ranks,
}

/// A particle at an electrode.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Arrival {
    id: u64,
    position: f64,
    velocity_before: f64,
    velocity: Vec3<f64>,
}

/// What the particles gained in one push. Angular momentum has no meaning here, and is left out.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Gained {
    /// From the electric field.
    pub field: Totals,
    /// From the electrodes at x = 0 and x = gap. What they absorbed is negative.
    pub electrodes: [Totals; 2],
}

impl<R: Real> GapPusher<R> {
    /// The pusher for these particles and this time step. It deposits them where they are.
    ///
    /// They must be between the electrodes, and have no mass or weight of their own.
    pub fn new(
        electrodes: &Electrodes,
        particles: &Particles<R>,
        step: f64,
    ) -> Result<Self, Error> {
        Self::shared(&Ranks::default(), electrodes, particles, step)
    }

    /// The pusher for a species of which each of `ranks` holds a part, anywhere in the gap. Its
    /// density and its books are those of all the parts.
    pub fn shared(
        ranks: &Ranks,
        electrodes: &Electrodes,
        particles: &Particles<R>,
        step: f64,
    ) -> Result<Self, Error> {
        Error::require_positive("the time step", step)?;
        let own =
            [MASS_COLUMN, WEIGHT_COLUMN].into_iter().find(|name| particles.column(name).is_ok());
        if let Some(name) = own {
            let problem = "cannot be used between electrodes, where all particles weigh the same";
            return Err(Error::Column { name: name.into(), problem: problem.into() });
        }
        let cells = electrodes.cells();
        let spacing = electrodes.spacing();
        let mut pusher = Self {
            gap: electrodes.gap(),
            spacing,
            step,
            unit_density: particles.species().weight() / spacing,
            kicks: Vec::new(),
            shares: LineSums::new(cells)?,
            workers: Workers::default(),
            leavers: Vec::new(),
            largest_gain: f64::INFINITY,
            index: CellIndex::new(&Grid::new([4 * cells, 1, 1], [0.0; 3], [electrodes.gap(); 3])?),
            real: PhantomData,
            arrivals: Vec::new(),
            ranks: ranks.clone(),
        };
        for (&x, &id) in particles.positions()[0].iter().zip(particles.ids()) {
            pusher.deposit(x, id)?;
        }
        ranks.reduce(pusher.shares.sums_mut(), u64::wrapping_add)?;
        Ok(pusher)
    }

    /// Adds a particle to the store and to the density, and returns what it brought.
    pub fn insert(
        &mut self,
        particles: &mut Particles<R>,
        position: Vec3<R>,
        velocity: Vec3<R>,
    ) -> Result<Totals, Error> {
        self.check_inside(position.x, particles.next_id())?;
        let id = particles.insert(position, velocity)?;
        self.deposit(position.x, id)?;
        self.largest_gain = self.largest_gain.max(velocity.to_f64().norm());
        Ok(held(particles, velocity.to_f64()))
    }

    /// Puts the particles in order of position, which changes no result. Particles that are so slow
    /// as to stay in order, as ions do for a hundred steps, are then pushed much faster.
    pub fn sort(&mut self, particles: &mut Particles<R>) -> Result<(), Error> {
        self.index.update(particles.positions())?;
        particles.reorder(self.index.order())
    }

    /// The most speed that a particle gained in the last push, or brought when inserted since.
    /// It is infinite before the first push.
    pub fn largest_gain(&self) -> f64 {
        self.largest_gain
    }

    /// The particles of all ranks that the last push removed, in order of id: each one's electrode,
    /// which is 0 at x = 0 and 1 at x = gap, and its velocity.
    pub fn arrivals(&self) -> impl Iterator<Item = (usize, Vec3<f64>)> {
        self.arrivals.iter().map(|arrival| (usize::from(arrival.position > 0.0), arrival.velocity))
    }

    /// What the other ranks call in place of [`insert`](Self::insert): it adds the particle to the
    /// density, and leaves its id unused.
    pub fn insert_elsewhere(
        &mut self,
        particles: &mut Particles<R>,
        position: Vec3<R>,
        velocity: Vec3<R>,
    ) -> Result<Totals, Error> {
        self.deposit(position.x, particles.next_id())?;
        particles.skip_ids_to(particles.next_id() + 1)?;
        Ok(held(particles, velocity.to_f64()))
    }

    /// [`Ranks::even_out`], which also allows for the speeds of those that arrive.
    pub fn even_out(&mut self, particles: &mut Particles<R>, excess: f64) -> Result<usize, Error> {
        let before = particles.len();
        let total = self.ranks.even_out(particles, excess)?;
        if particles.len() > before {
            self.largest_gain = f64::INFINITY;
        }
        Ok(total)
    }

    /// The number density in m⁻³ on each node, after the last push and the insertions since.
    pub fn density(&self) -> impl Iterator<Item = f64> {
        let cells = self.shares.cells();
        let unit = self.unit_density / LineSums::WHOLE as f64;
        self.shares.nodes().enumerate().map(move |(node, share)| {
            // A node on an electrode stands for half a cell.
            if node == 0 || node == cells { 2.0 * unit * share as f64 } else { unit * share as f64 }
        })
    }

    /// Takes one step in `field`, the electric field on each node, and removes the particles that
    /// reach an electrode. All must be between the electrodes at the start.
    pub fn push(&mut self, particles: &mut Particles<R>, field: &[f64]) -> Result<Gained, Error> {
        Error::require_length("the field", field.len(), self.shares.cells() + 1)?;
        particles.apply_removals();
        let species = particles.species();
        let kick_per_field = species.charge_to_mass() * self.step;
        let mass = species.mass() * species.weight();
        // As bits, magnitudes are in order, with NaN above infinity.
        let largest = field.iter().map(|field| (kick_per_field * field).abs().to_bits()).max();
        self.largest_gain = f64::from_bits(largest.unwrap_or(0));
        // A particle that stays is no faster than this. Rounding its velocity can add to a kick, but
        // no more than double it.
        let fastest = self.gap / self.step;
        let rounding = self.largest_gain.min(R::EPSILON.to_f64() * fastest);
        // The bounds are over twice the largest terms, as the sums of a run need.
        let change = 2.05 * (self.largest_gain + rounding);
        let change = Error::require_finite("the kick of the field", change)?;
        let terms = self.ranks.count(particles.len())?.max(FEWEST_TERMS);
        let scales = Books {
            impulse: FixedPoint::new(change, terms)?,
            work: FixedPoint::new(change * (2.0 * fastest + 0.5 * change), terms)?,
        };
        let sweep = Sweep {
            kicks: LineField::new(field, kick_per_field, self.spacing, &mut self.kicks),
            gap: self.gap,
            step: self.step,
            scales,
        };
        self.shares.sums_mut().fill(0);
        let nothing = || {
            let deposit = self.shares.clone();
            let found =
                Findings { is_new: false, deposit, books: Books::default(), leavers: Vec::new() };
            [found.clone(), found]
        };
        let ([x, ..], [v, ..]) = particles.view_mut().into_arrays();
        self.workers.share((x, v), GRANULE, nothing, |start, (x, v), found| {
            sweep.push(start, x, v, found);
        });

        let books = self.collect_findings()?;
        let mut gained = Gained::default();
        gained.field.momentum.x = mass * scales.impulse.decode(books.impulse);
        gained.field.energy = 0.5 * mass * scales.work.decode(books.work);
        self.absorb(particles, &mut gained)?;
        Ok(gained)
    }

    /// Adds up the deposits and the books of all threads and ranks, and lists this rank's leavers.
    fn collect_findings(&mut self) -> Result<Books<i64>, Error> {
        let mut impulse = 0;
        let mut work = 0;
        for found in self.workers.iter_mut().flatten().filter(|found| found.is_new) {
            found.is_new = false;
            self.shares.absorb(&mut found.deposit);
            self.leavers.append(&mut found.leavers);
            impulse += std::mem::take(&mut found.books.impulse);
            work += std::mem::take(&mut found.books.work);
        }
        let mut sums = [impulse, work];
        let wholes = [self.shares.sums_mut(), bytemuck::cast_slice_mut(&mut sums)];
        self.ranks.sum_together(&mut [], wholes)?;
        let [impulse, work] = sums;
        Ok(Books { impulse, work })
    }

    /// Books and removes the particles that left, in order of id.
    fn absorb(&mut self, particles: &mut Particles<R>, gained: &mut Gained) -> Result<(), Error> {
        self.arrivals.clear();
        for Leaver { index, velocity_before } in self.leavers.drain(..) {
            let id = particles.ids()[index];
            let velocity = particles.velocity(index).to_f64();
            let position = particles.position(index).x.to_f64();
            self.arrivals.push(Arrival { id, position, velocity_before, velocity });
            particles.remove_later(index);
        }
        self.ranks.all_gather_in_place(&mut self.arrivals)?;
        self.arrivals.sort_unstable_by_key(|arrival| arrival.id);
        for &Arrival { id, position, velocity_before, velocity } in &self.arrivals {
            if !(position.is_finite() && velocity.is_finite()) {
                return Err(Error::NotFinite { id });
            }
            let arriving = held(particles, velocity);
            gained.field += arriving - held(particles, Vec3 { x: velocity_before, ..velocity });
            gained.electrodes[usize::from(position > 0.0)] -= arriving;
        }
        particles.apply_removals();
        Ok(())
    }

    fn deposit(&mut self, x: R, id: u64) -> Result<(), Error> {
        self.check_inside(x, id)?;
        self.shares.add(LineSums::place(x.to_f64() * (1.0 / self.spacing)));
        Ok(())
    }

    fn check_inside(&self, x: R, id: u64) -> Result<(), Error> {
        (0.0..=self.gap).contains(&x.to_f64()).then_some(()).ok_or(Error::Outside { id })
    }
}

fn held<R: Real>(particles: &Particles<R>, velocity: Vec3<f64>) -> Totals {
    let species = particles.species();
    Totals::of_particle(species.mass(), species.charge(), Vec3::zero(), velocity) * species.weight()
}
