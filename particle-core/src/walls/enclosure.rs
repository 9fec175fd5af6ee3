//! Moves a whole store among walls, with vectors and threads.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::books::{Account, BATCH, Closed};
use super::step::{Kick, Step, Worker};
use super::{FaceBook, Walls, kicks};
use crate::geometry::{CellGroups, Shape};
use crate::random::Key;
use crate::ranks::Ranks;
use crate::system::{self, Fault, StoreId, System};
use crate::{
    Column, Error, MASS_COLUMN, Particles, Real, Species, Totals, ViewMut, WEIGHT_COLUMN, Workers,
};

/// The fewest particles that are worth a thread.
const GRANULE: usize = 32 * BATCH;

/// [`Walls`] with the scratch to move a store among them and to book what each face takes.
///
/// Vectors move the particles whose paths are clear, and then those that make one specular bounce.
/// The few others are traced one by one.
/// Bookings are exact sums, so neither threads nor the order of the particles change them.
#[derive(Clone, Debug)]
pub struct Enclosure<S> {
    walls: Walls<S>,
    groups: Option<CellGroups>,
    workers: Workers<Worker>,
    total: Box<Account>,
    ranks: Ranks,
    closed: Closed,
    /// The mass that the kick's account is still to be multiplied by.
    kicked_mass: f64,
    faces: Vec<FaceBook>,
}

impl<S: Shape> Enclosure<S> {
    /// An enclosure with these walls.
    pub fn new(walls: Walls<S>) -> Self {
        let workers = Workers::default();
        let total = Box::new(Account::EMPTY);
        Self {
            walls,
            groups: None,
            workers,
            total,
            ranks: Ranks::default(),
            closed: Closed::default(),
            kicked_mass: 1.0,
            faces: Vec::new(),
        }
    }

    /// The same enclosure for particles of which each of `ranks` holds a part, in a host without a
    /// system. Its books are of all. [`advance_store`](Self::advance_store) takes the system's ranks.
    #[must_use]
    pub fn with_ranks(self, ranks: &Ranks) -> Self {
        Self { ranks: ranks.clone(), ..self }
    }

    /// Leaves out the wall test for short paths from interior cells. That pays for a shape whose
    /// test is costly and that has no [`is_clear`](Shape::is_clear).
    #[must_use]
    pub fn with_groups(self, groups: CellGroups) -> Self {
        Self { groups: Some(groups), ..self }
    }

    /// The walls.
    pub fn walls(&self) -> &Walls<S> {
        &self.walls
    }

    /// Moves each particle along its velocity for `time`, removes the absorbed ones together with
    /// any that were marked before, and returns the book of each face. `key` names this step.
    ///
    /// After an error the other particles may have moved.
    pub fn drift<R: Real>(
        &mut self,
        particles: &mut Particles<R>,
        time: f64,
        key: Key,
    ) -> Result<&[FaceBook], Error> {
        self.advance(particles, time, key, None).map(|(_, faces)| faces)
    }

    /// As [`drift`](Self::drift), after `kick` has changed the velocities. The kick is called on
    /// blocks that stay in the cache for the drift. Also returns what it gave the particles.
    pub fn push<R: Real>(
        &mut self,
        particles: &mut Particles<R>,
        time: f64,
        key: Key,
        kick: impl Fn(ViewMut<'_, R>) -> Result<(), Error> + Sync,
    ) -> Result<(Totals, &[FaceBook]), Error> {
        self.advance(particles, time, key, Some(&kick))
    }

    /// [`drift`](Self::drift) on your own arrays, whose particles are all of one `species`.
    ///
    /// The places of the absorbed ones are added to `absorbed` in rising order, for you to remove.
    /// Thermal walls draw their random numbers by id, or by place if the view has no ids.
    pub fn drift_view<R: Real>(
        &mut self,
        particles: ViewMut<'_, R>,
        species: &Species,
        time: f64,
        key: Key,
        absorbed: &mut Vec<usize>,
    ) -> Result<&[FaceBook], Error> {
        let start = particles.start();
        let movers = Movers { view: particles, masses: None, weights: None };
        self.move_all(movers, Amounts::of(species), time, walls_key(key, species), None)?;
        let earlier = absorbed.len();
        let outcome = self.close(&mut |index| absorbed.push(index - start));
        absorbed[earlier..].sort_unstable();
        outcome.map(|(_, faces)| faces)
    }

    /// A step of a store in a system, which is [`push`](Self::push) or, with no kick,
    /// [`drift`](Self::drift). The kick is booked as `field`. Each face has an account and a count of
    /// contacts, under its own name.
    pub fn advance_store<R: Real>(
        &mut self,
        system: &mut System<R>,
        store: StoreId,
        step: system::Step,
        kick: Option<Kick<'_, R>>,
    ) -> Result<(), Fault> {
        self.ranks.clone_from(system.ranks_of(store));
        let (kicked, _) = self.advance(system.store_mut(store)?, step.length, step.key, kick)?;
        if kick.is_some() {
            system.book(store, "field", kicked);
        }
        for (name, face) in self.walls.shape.faces().iter().zip(&self.faces) {
            system.book(store, name, face.gained);
            system.count_events(store, name, face.contacts);
        }
        Ok(())
    }

    fn advance<R: Real>(
        &mut self,
        particles: &mut Particles<R>,
        time: f64,
        key: Key,
        kick: Option<Kick<'_, R>>,
    ) -> Result<(Totals, &[FaceBook]), Error> {
        let amounts = Amounts::of(particles.species());
        let key = walls_key(key, particles.species());
        self.move_all(Movers::of(particles)?, amounts, time, key, kick)?;
        let outcome = self.close(&mut |index| particles.remove_later(index));
        particles.apply_removals();
        outcome
    }

    /// Moves the particles, and leaves what was found with the workers.
    fn move_all<R: Real>(
        &mut self,
        Movers { view, masses, weights }: Movers<'_, R>,
        Amounts { mass, charge, weight }: Amounts,
        time: f64,
        key: Key,
        kick: Option<Kick<'_, R>>,
    ) -> Result<(), Error> {
        let time = R::of(time);
        Error::require_non_negative("the time step", time.to_f64())?;
        let step = Step {
            walls: &self.walls,
            groups: self.groups.as_ref(),
            kick,
            time,
            key,
            mass,
            charge,
            weight,
            masses,
            weights,
        };
        self.kicked_mass = step.common_mass().unwrap_or(1.0);
        let faces = self.walls.shape.faces().len();
        let advance =
            |_, run, worker: &mut Worker| worker.failure = step.advance(run, worker).err();
        self.workers.share(view, GRANULE, || Worker::new(faces), advance);
        Ok(())
    }

    /// Sums the workers' books, and tells of each particle that was absorbed.
    fn close(&mut self, absorb: &mut dyn FnMut(usize)) -> Result<(Totals, &[FaceBook]), Error> {
        let faces = self.walls.shape.faces().len();
        for account in 0..=faces {
            for worker in self.workers.iter_mut() {
                self.total.take_from(&mut worker.accounts[account]);
            }
            self.total.close(&mut self.closed);
        }
        let mut failure = None;
        for worker in self.workers.iter_mut() {
            worker.absorbed.drain(..).for_each(&mut *absorb);
            failure = failure.or(worker.failure.take());
        }
        // Another rank's failure must not be taken for the cause of this one's.
        let ranks = if failure.is_some() { &Ranks::default() } else { &self.ranks };
        self.closed.settle(ranks, &mut self.faces)?;
        let kicked = kicks::gained(self.faces[faces].gained, self.kicked_mass);
        failure.map_or(Ok((kicked, &self.faces[..faces])), Err)
    }
}

fn walls_key(key: Key, species: &Species) -> Key {
    key.named("walls").named(species.name())
}

/// What a species says of each of its particles.
struct Amounts {
    mass: f64,
    charge: f64,
    weight: f64,
}

impl Amounts {
    fn of(species: &Species) -> Self {
        Self { mass: species.mass(), charge: species.charge(), weight: species.weight() }
    }
}

/// Particles, with any masses and weights of their own.
struct Movers<'a, R> {
    view: ViewMut<'a, R>,
    masses: Option<&'a [R]>,
    weights: Option<&'a [R]>,
}

impl<'a, R: Real> Movers<'a, R> {
    fn of(particles: &'a mut Particles<R>) -> Result<Self, Error> {
        fn values<R: Real>(column: &mut Column) -> Option<&[R]> {
            column.arrays().ok().map(|[values]| values)
        }
        let has = |name| particles.columns().iter().any(|column| column.spec().name() == name);
        Ok(match (has(MASS_COLUMN), has(WEIGHT_COLUMN)) {
            (false, false) => Self { view: particles.view_mut(), masses: None, weights: None },
            (true, false) => {
                let (view, [masses]) = particles.view_and_columns_mut([MASS_COLUMN])?;
                Self { view, masses: values(masses), weights: None }
            }
            (false, true) => {
                let (view, [weights]) = particles.view_and_columns_mut([WEIGHT_COLUMN])?;
                Self { view, masses: None, weights: values(weights) }
            }
            (true, true) => {
                let (view, [masses, weights]) =
                    particles.view_and_columns_mut([MASS_COLUMN, WEIGHT_COLUMN])?;
                Self { view, masses: values(masses), weights: values(weights) }
            }
        })
    }
}
