//! The pass that reads the grains, checks them, and sums amounts over them and onto the grid.
//!
//! The sums are in fixed point, so neither the order of the grains nor the threads can change them.
//! The scale follows from the largest term of the pass itself. That is guessed from the last pass,
//! and the pass is repeated when the guess was wrong, so no history enters the result.

use alloc::vec::Vec;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

use bytemuck::{Pod, Zeroable};
use particle_core::mesh::{BATCH, FixedPoint, Quad};
use particle_core::parallel::{self, Split};
use particle_core::{Real, Vec3, Workers};

use super::amounts::{AMOUNTS, Amount, Magnitudes, Sums};
use super::error::Error;
use super::gas::CELLS_PER_TASK;
use super::settings::{Context, Scene, Table};
use super::view::Readable;
use super::worker::{BadGrain, Task, Worker};

/// The fewest grains that are worth a thread.
pub(super) const GRANULE: usize = 16 * BATCH;
/// The grains that a thread takes at a time.
pub(super) const PORTION: usize = 128 * BATCH;

/// An amount to sum over the grains.
pub(super) struct Request<'a, R> {
    pub(super) amount: Amount,
    /// Gets the amount's deposit, with the ghost cells folded in.
    pub(super) table: Option<&'a mut Table<R>>,
}

impl<'a, R> Request<'a, R> {
    pub(super) fn sum(amount: Amount) -> Self {
        Self { amount, table: None }
    }

    pub(super) fn deposit(amount: Amount, table: &'a mut Table<R>) -> Self {
        Self { amount, table: Some(table) }
    }
}

/// Sums over the grains of all ranks, over the volume of a cell. Only those that were asked for
/// have a meaning.
#[derive(Clone, Copy, Debug, Default)]
pub struct SurveyTotals {
    /// The impulse of the drag on a gas that does not change.
    pub drag_on_gas: Vec3<f64>,
    /// The impulse of the other forces on the grains.
    pub forces_on_grains: Vec3<f64>,
    /// The work of the drag on the grains.
    pub work_of_drag: f64,
    /// The work of the other forces.
    pub work_of_forces: f64,
}

/// The scratch of the pass.
#[derive(Debug, Default)]
pub(super) struct Surveyor {
    workers: Workers<Worker>,
    /// The portions that each pair of threads has claimed.
    claimed: Vec<AtomicUsize>,
    /// For each amount, bounds on its terms in the last pass.
    bounds: [Magnitudes; AMOUNTS],
    /// The grains of all the ranks in the last pass.
    count: usize,
    explicit_rate: f64,
}

/// What the ranks add up after a pass.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Tallies {
    sums: [Sums; AMOUNTS],
    count: u64,
}

impl Tallies {
    fn merge(self, other: Self) -> Self {
        let sums = core::array::from_fn(|amount| self.sums[amount].merge(other.sums[amount]));
        Self { sums, count: self.count + other.count }
    }
}

impl Surveyor {
    /// Runs the pass, and meets the requests.
    pub(super) fn survey<R: Real>(
        &mut self,
        scene: Scene<'_, R>,
        stores: &[Readable<'_, R>],
        requests: &mut [Request<'_, R>],
    ) -> Result<SurveyTotals, Error> {
        let ranks = scene.settings.ranks();
        let own_count: usize = stores.iter().map(|store| store.particles.len()).sum();
        if ranks.is_serial() {
            self.count = own_count;
        }
        // The scales come from the last pass. If this one finds others, it is made again.
        loop {
            let terms = self.count;
            self.workers.iter_mut().for_each(Worker::reset);
            self.explicit_rate = 0.0;
            let tasks = requests.iter().map(|request| self.task(request, terms));
            let tasks = tasks.collect::<Result<Vec<_>, _>>()?;
            for (grains, store) in scene.settings.species.iter().zip(stores) {
                self.survey_species(&scene.for_species(grains, store.force), *store, &tasks)?;
            }
            let mut all = [Tallies { count: own_count as u64, ..Tallies::default() }];
            for worker in self.workers.iter_mut() {
                all[0] = all[0].merge(Tallies { sums: worker.sums, count: 0 });
            }
            ranks.reduce(&mut all, Tallies::merge)?;
            let [Tallies { sums, count }] = all;
            self.count = count as usize;
            let guessed = self.bounds;
            for task in &tasks {
                let Magnitudes { vector, scalar } = sums[task.amount as usize].largest;
                self.bounds[task.amount as usize] =
                    Magnitudes { vector: bound_above(vector), scalar: bound_above(scalar) };
            }
            if self.bounds == guessed
                && FixedPoint::new(1.0, terms)? == FixedPoint::new(1.0, self.count)?
            {
                for (task, request) in tasks.iter().zip(requests) {
                    request
                        .table
                        .as_mut()
                        .map_or(Ok(()), |table| self.collect(task, table, scene))?;
                }
                self.workers.iter_mut().for_each(|worker| worker.touched = None);
                return Ok(totals(&tasks, &sums));
            }
        }
    }

    /// The highest drag rate of an explicit species on this rank, in the last pass.
    pub(super) fn explicit_rate(&self) -> f64 {
        self.explicit_rate
    }

    fn task<R>(&self, request: &Request<'_, R>, terms: usize) -> Result<Task, Error> {
        let bounds = self.bounds[request.amount as usize];
        Ok(Task {
            amount: request.amount,
            deposits: request.table.is_some(),
            vector_scale: FixedPoint::new(bounds.vector, terms)?,
            scalar_scale: FixedPoint::new(bounds.scalar, terms)?,
        })
    }

    fn survey_species<R: Real>(
        &mut self,
        context: &Context<'_, R>,
        store: Readable<'_, R>,
        tasks: &[Task],
    ) -> Result<(), Error> {
        let settings = context.scene.settings;
        let densities = store.masses_over(settings.bounds.grid().cell_volume());
        // Two threads work through a stretch of the grains from its two ends, so the faster one
        // takes more, and each touches one range of the cells.
        let count = store.particles.len();
        let threads = parallel::thread_count().min(count / GRANULE).max(1);
        let portion = PORTION.min(count.div_ceil(threads * BATCH).max(1) * BATCH);
        let edge = |thread: usize| count.div_ceil(portion) * thread.min(threads) / threads;
        self.claimed.clear();
        self.claimed.resize_with(threads.div_ceil(2), AtomicUsize::default);
        let new_worker = || Worker::new(&settings.block);
        self.workers.share(0..threads, 1, new_worker, |thread, _, worker| {
            let pair = thread / 2;
            let mut stretch = edge(2 * pair)..edge(2 * pair + 2);
            let portions = stretch.len();
            while worker.failure.is_none() && self.claimed[pair].fetch_add(1, Relaxed) < portions {
                let next = if thread % 2 == 0 { stretch.next() } else { stretch.next_back() };
                let Some(number) = next else { break };
                let (_, rest) = store.particles.split(number * portion);
                let (grains, _) = rest.split(portion.min(rest.len()));
                worker.failure = worker.run(context, grains, densities, tasks).err();
            }
        });
        self.check(store.species.name(), context.scene.step.length)
    }

    /// Fails for what the threads have found wrong with one species.
    fn check(&mut self, species: &str, step: f64) -> Result<(), Error> {
        let mut bad_grain = None::<BadGrain>;
        let mut failure = None;
        let mut rate = 0.0_f64;
        for worker in self.workers.iter_mut() {
            bad_grain =
                bad_grain.into_iter().chain(worker.bad_grain.take()).min_by_key(|bad| bad.id);
            failure = failure.or(worker.failure.take());
            rate = rate.max(core::mem::take(&mut worker.explicit_rate));
        }
        self.explicit_rate = self.explicit_rate.max(rate);
        match (failure, bad_grain) {
            (Some(failure), _) => Err(failure.into()),
            (_, Some(BadGrain { id, stopping_time: Some(value) })) => {
                Err(Error::StoppingTime { species: species.into(), id, value })
            }
            _ if rate * step > 2.0 => {
                Err(Error::Unstable { species: species.into(), step, limit: 2.0 / rate })
            }
            (_, Some(BadGrain { id, .. })) => Err(Error::BadGrain { species: species.into(), id }),
            _ => Ok(()),
        }
    }

    /// Moves the threads' deposits of one amount into `table`.
    fn collect<R: Real>(
        &mut self,
        task: &Task,
        table: &mut Table<R>,
        Scene { settings, step, .. }: Scene<'_, R>,
    ) -> Result<(), Error> {
        table.allocate()?;
        let mut workers = self.workers.iter_mut();
        let Some(first) = workers.next() else {
            table.fill(Quad::ZERO);
            return Ok(());
        };
        let total = &mut first.deposits[task.amount as usize];
        total.allocate()?;
        for worker in workers {
            let touched = worker.touched.clone().unwrap_or_default();
            total.absorb(&mut worker.deposits[task.amount as usize], touched);
        }
        total.fold_ghosts()?;
        let scales = task.scales();
        parallel::for_each((&mut table[..], &mut total[..]), CELLS_PER_TASK, |(table, sums)| {
            for (value, sums) in table.iter_mut().zip(sums) {
                let Quad(sums) = core::mem::take(sums);
                *value = Quad(core::array::from_fn(|k| R::of(scales[k].decode(sums[k]))));
            }
        });
        if settings.bounds.slides() {
            table.fold_sliding_faces(settings.bounds.slide(step.middle()))?;
        }
        Ok(())
    }
}

fn totals(tasks: &[Task], sums: &[Sums; AMOUNTS]) -> SurveyTotals {
    let total = |amount: Amount| {
        let task = tasks.iter().find(|task| task.amount == amount);
        let quanta = Vec3::from(sums[amount as usize].total);
        task.map_or(Vec3::zero(), |task| quanta.map(|sum| task.vector_scale.decode(sum)))
    };
    SurveyTotals {
        drag_on_gas: total(Amount::Load),
        forces_on_grains: total(Amount::Forced),
        work_of_drag: total(Amount::Work).x,
        work_of_forces: total(Amount::Work).y,
    }
}

/// The last number before the next power of four. Coarse steps keep wrong guesses rare.
fn bound_above(value: f64) -> f64 {
    f64::from_bits(value.to_bits() | ((1 << 53) - 1)).min(f64::MAX)
}
