//! One thread's share of a step among walls.

use alloc::vec;
use alloc::vec::Vec;

use super::books::{Account, BATCH};
use super::bounces::{Bounce, Bounces, QUEUE};
use super::clear::{Blocked, MoveClear};
use super::kicks::Kicks;
use super::{Contact, Wall, Walls};
use crate::geometry::{CellGroups, Shape};
use crate::lanes::{Interleaved, dispatch};
use crate::random::Key;
use crate::{Error, Real, Totals, Vec3, ViewMut};

/// Changes the velocities of a block of particles.
pub type Kick<'a, R> = &'a (dyn Fn(ViewMut<'_, R>) -> Result<(), Error> + Sync);

/// One thread's scratch and findings.
#[derive(Clone, Debug)]
pub(super) struct Worker {
    /// An account for each face, and then the kick's.
    pub(super) accounts: Vec<Account>,
    pub(super) absorbed: Vec<usize>,
    pub(super) failure: Option<Error>,
    queue: Bounces,
    kicks: Kicks,
}

impl Worker {
    pub(super) fn new(faces: usize) -> Self {
        let accounts = vec![Account::EMPTY; faces + 1];
        Self {
            accounts,
            absorbed: Vec::new(),
            failure: None,
            queue: Bounces::EMPTY,
            kicks: Kicks::EMPTY,
        }
    }
}

/// What the threads of one step share.
pub(super) struct Step<'a, R, S> {
    pub(super) walls: &'a Walls<S>,
    pub(super) groups: Option<&'a CellGroups>,
    pub(super) kick: Option<Kick<'a, R>>,
    pub(super) time: R,
    pub(super) key: Key,
    /// The mass and the charge of one real particle.
    pub(super) mass: f64,
    pub(super) charge: f64,
    pub(super) weight: f64,
    pub(super) masses: Option<&'a [R]>,
    pub(super) weights: Option<&'a [R]>,
}

impl<R: Real, S: Shape> Step<'_, R, S> {
    pub(super) fn advance(
        &self,
        mut particles: ViewMut<'_, R>,
        worker: &mut Worker,
    ) -> Result<(), Error> {
        worker.queue.count = 0;
        let mut blocked = [Blocked::default(); BATCH];
        for start in (0..particles.len()).step_by(BATCH) {
            let mut batch = particles.part(start, BATCH);
            if let Some(kick) = self.kick {
                self.book_kick(kick, batch.reborrow(), worker)?;
            }
            let shape = &self.walls.shape;
            let count =
                dispatch(MoveClear { batch, shape, time: self.time, blocked: &mut blocked });
            for &Blocked { first, mut lanes } in &blocked[..count] {
                while lanes != 0 {
                    let index = start + usize::from(first) + lanes.trailing_zeros() as usize;
                    let queue = &mut worker.queue;
                    let slot = queue.count % QUEUE;
                    particles.position::<R>(index).to_f64().store(&mut queue.positions, slot);
                    particles.velocity::<R>(index).to_f64().store(&mut queue.velocities, slot);
                    queue.indices[slot] = index;
                    queue.count = slot + 1;
                    if queue.count == QUEUE {
                        self.move_queued(particles.reborrow(), worker)?;
                    }
                    lanes &= lanes - 1;
                }
            }
        }
        self.move_queued(particles, worker)
    }

    /// The mass and the charge of the simulated particle at `index` in the store.
    #[inline(always)]
    fn amounts(&self, index: usize) -> (f64, f64) {
        let weight = self.weight * self.weights.map_or(1.0, |weights| weights[index].to_f64());
        let mass = self.masses.map_or(self.mass, |masses| masses[index].to_f64());
        (mass * weight, self.charge * weight)
    }

    /// The mass of a simulated particle, if no column makes them differ.
    pub(super) fn common_mass(&self) -> Option<f64> {
        self.masses.or(self.weights).is_none().then_some(self.mass * self.weight)
    }

    #[inline(never)]
    fn book_kick(
        &self,
        kick: Kick<'_, R>,
        mut batch: ViewMut<'_, R>,
        worker: &mut Worker,
    ) -> Result<(), Error> {
        worker.kicks.remember(batch.as_view());
        kick(batch.reborrow())?;
        let mut masses;
        let masses = if self.common_mass().is_none() {
            masses = [0.0; BATCH];
            (0..batch.len()).for_each(|k| masses[k] = self.amounts(batch.start() + k).0);
            Some(&masses)
        } else {
            None
        };
        let account = worker.accounts.len() - 1;
        worker.kicks.book(batch.as_view(), masses, &mut worker.accounts[account]);
        Ok(())
    }

    /// Moves the particles in the queue.
    #[inline(never)]
    fn move_queued(&self, mut particles: ViewMut<'_, R>, worker: &mut Worker) -> Result<(), Error> {
        let mut particles = particles.reborrow();
        let Walls { shape, walls } = self.walls;
        dispatch(Interleaved(Bounce { queue: &mut worker.queue, shape, time: self.time.to_f64() }));
        for slot in 0..core::mem::take(&mut worker.queue.count).min(QUEUE) {
            let queue = &worker.queue;
            let index = queue.indices[slot];
            let face = queue.faces[slot] as i32 as usize;
            let end = Vec3::<R>::of(Vec3::load(&queue.positions, slot));
            let is_specular =
                face < worker.accounts.len() - 1 && matches!(walls[face], Wall::Specular);
            if !is_specular || (size_of::<R>() < 8 && !shape.contains(end.to_f64())) {
                self.trace(&mut particles, index, worker)?;
                continue;
            }
            particles.set_position(index, end);
            particles.set_velocity(index, Vec3::<R>::of(Vec3::load(&queue.velocities, slot)));
            let (mass, _) = self.amounts(particles.start() + index);
            worker.accounts[face].add(Totals {
                momentum: Vec3::load(&queue.momenta, slot) * mass,
                angular_momentum: Vec3::load(&queue.angular_momenta, slot) * mass,
                ..Totals::default()
            });
        }
        Ok(())
    }

    #[inline(never)]
    fn trace(
        &self,
        block: &mut ViewMut<'_, R>,
        index: usize,
        worker: &mut Worker,
    ) -> Result<(), Error> {
        let x: Vec3<R> = block.position(index);
        let v: Vec3<R> = block.velocity(index);
        let path = v * self.time;
        if self.groups.is_some_and(|groups| groups.is_clear(x.to_f64(), path.to_f64())) {
            block.set_position(index, x + path);
            return Ok(());
        }
        let (mass, charge) = self.amounts(block.start() + index);
        let book = |Contact { face, gained }| {
            worker.accounts[face].add(Totals { charge: gained.charge * charge, ..gained * mass });
        };
        match self.walls.trace((x, v), self.time.to_f64(), (self.key, block.id(index)), book)? {
            Some((position, velocity)) => {
                block.set_position(index, position);
                block.set_velocity(index, velocity);
            }
            None => worker.absorbed.push(block.start() + index),
        }
        Ok(())
    }
}
