//! One thread's part of a [`survey`](super::survey).

use alloc::sync::Arc;
use core::ops::Range;

use particle_core::lanes::dispatch;
use particle_core::mesh::{BATCH, FixedPoint, GridField, PaddedBlock, Quad};
use particle_core::{Error as CoreError, Real, Vec3, View};

use super::amounts::{AMOUNTS, Amount, GatheredChange, Measure, Sums};
use super::batch::Batch;
use super::columns::{Column, State, padded_tail, set_bits};
use super::settings::Context;
use super::uniform::MeasureLoad;
use super::view::Masses;
use crate::dust::scheme::Integrator;

/// A [`Request`] as the threads take it.
#[derive(Clone, Copy)]
pub(super) struct Task {
    pub(super) amount: Amount,
    pub(super) deposits: bool,
    pub(super) vector_scale: FixedPoint,
    pub(super) scalar_scale: FixedPoint,
}

impl Task {
    pub(super) fn scales(&self) -> [FixedPoint; 4] {
        [self.vector_scale, self.vector_scale, self.vector_scale, self.scalar_scale]
    }
}

/// A grain that stops the step.
#[derive(Clone, Copy, Debug)]
pub(super) struct BadGrain {
    pub(super) id: u64,
    /// `None` if its stopping time is not what is wrong.
    pub(super) stopping_time: Option<f64>,
}

/// What one thread has found.
#[derive(Debug)]
pub(super) struct Worker {
    /// Zero between passes.
    pub(super) deposits: [GridField<Quad<i64>>; AMOUNTS],
    /// The places in the deposits that are not zero.
    pub(super) touched: Option<Range<usize>>,
    pub(super) sums: [Sums; AMOUNTS],
    pub(super) explicit_rate: f64,
    /// The one with the lowest id.
    pub(super) bad_grain: Option<BadGrain>,
    pub(super) failure: Option<CoreError>,
}

impl Worker {
    pub(super) fn new(block: &Arc<PaddedBlock>) -> Self {
        Self {
            deposits: core::array::from_fn(|_| GridField::unallocated(block)),
            touched: None,
            sums: Default::default(),
            explicit_rate: 0.0,
            bad_grain: None,
            failure: None,
        }
    }

    pub(super) fn reset(&mut self) {
        if let Some(touched) = self.touched.take() {
            let used = self.deposits.iter_mut().filter_map(|sums| sums.get_mut(touched.clone()));
            used.for_each(|sums| sums.fill(Quad::default()));
        }
        self.sums = Default::default();
    }

    fn note_bad_grain(&mut self, id: u64, stopping_time: Option<f64>) {
        if self.bad_grain.is_none_or(|lowest| id < lowest.id) {
            self.bad_grain = Some(BadGrain { id, stopping_time });
        }
    }

    pub(super) fn run<R: Real>(
        &mut self,
        context: &Context<'_, R>,
        grains: View<'_, R>,
        masses: Masses<'_, R>,
        tasks: &[Task],
    ) -> Result<(), CoreError> {
        for task in tasks.iter().filter(|task| task.deposits) {
            self.deposits[task.amount as usize].allocate()?;
        }
        let integrator = context.grains.integrator();
        let mut batch = Batch::EMPTY;
        batch.start_species(context, true);
        let mut change = GatheredChange::NONE;
        let mut densities = [R::ZERO; BATCH];
        let mut columns = [[[R::ZERO; BATCH]; 4]; 2];
        let last_positions = grains.positions().map(padded_tail);
        let last_velocities = grains.velocities().map(padded_tail);
        for first in (0..grains.len()).step_by(BATCH) {
            let count = BATCH.min(grains.len() - first);
            let id = |i: usize| grains.id(first + i.min(count - 1));
            let state = State {
                position: columns_at(grains.positions(), first, &last_positions),
                velocity: columns_at(grains.velocities(), first, &last_velocities),
            };
            if first == 0 || masses.differ() {
                let start = grains.start() + first;
                densities = core::array::from_fn(|i| R::of(masses.at(start + i.min(count - 1))));
            }
            if count == BATCH
                && self.run_uniform(&mut batch, &state, &densities, context, tasks, &mut columns)
            {
                continue;
            }
            batch.find_kicks(&state, context, &mut |i, stopping_time| {
                self.note_bad_grain(id(i), Some(stopping_time));
            });
            // A grain that is not finite is reported as that, and not as too far away.
            let is_finite = |&i: &usize| {
                Vec3::<R>::load(&state.position, i).is_finite()
                    && Vec3::<R>::load(&state.velocity, i).is_finite()
            };
            if let Some(i) = batch.out_of_reach().into_iter().flat_map(set_bits).find(is_finite) {
                return Err(CoreError::TooFar { id: id(i) });
            }
            if integrator == Integrator::Explicit {
                self.explicit_rate = self.explicit_rate.max(batch.highest_rate(integrator));
            }
            if let Some(tables) = &context.scene.change {
                change.gather(&batch, tables);
            }
            for task in tasks {
                let bad = dispatch(Measure {
                    amount: task.amount,
                    state: &state,
                    densities: &densities,
                    batch: &batch,
                    change: &change,
                    scene: &context.scene,
                    count,
                    scale: task.vector_scale,
                    columns: &mut columns[0],
                    sums: &mut self.sums[task.amount as usize],
                });
                set_bits(bad).for_each(|i| self.note_bad_grain(id(i), None));
                self.deposit(task, &batch, &columns[0], count);
            }
        }
        Ok(())
    }

    /// Does a whole batch in fewer loops, with the same result, if its kick is uniform, the tasks
    /// are the usual ones, and no grain is at fault. Otherwise it returns false.
    #[inline(always)]
    fn run_uniform<R: Real>(
        &mut self,
        batch: &mut Batch<R>,
        state: &State<'_, R>,
        densities: &Column<R>,
        context: &Context<'_, R>,
        tasks: &[Task],
        columns: &mut [[Column<R>; 4]; 2],
    ) -> bool {
        let [load @ Task { amount: Amount::Load, .. }, forced] = tasks else { return false };
        if batch.uniform().is_none() || forced.amount != Amount::Forced || forced.deposits {
            return false;
        }
        batch.sample_once(state, context);
        let samples = batch.middle();
        let Some(kick) = batch.uniform().filter(|_| samples.stencils().out_of_reach() == 0) else {
            return false;
        };
        let [of_load, of_forced, ..] = &mut self.sums;
        let scales = [load.vector_scale, forced.vector_scale];
        let sums = [of_load, of_forced];
        if !dispatch(MeasureLoad { kick, state, samples, densities, scales, columns, sums }) {
            return false;
        }
        self.deposit(load, batch, &columns[0], BATCH);
        true
    }

    /// Deposits the amounts of the first `count` grains of a batch, if the task asks for that.
    #[inline(always)]
    fn deposit<R: Real>(
        &mut self,
        task: &Task,
        batch: &Batch<R>,
        amounts: &[Column<R>; 4],
        count: usize,
    ) {
        if task.deposits {
            let sums = &mut self.deposits[task.amount as usize];
            let new = batch.middle().stencils().deposit(amounts, count, task.scales(), sums);
            let old = self.touched.take().unwrap_or(new.clone());
            self.touched = Some(old.start.min(new.start)..old.end.max(new.end));
        }
    }
}

/// The batch of `arrays` that starts at `first`, or their `tails` if no whole batch is left.
#[inline(always)]
fn columns_at<'a, R>(
    arrays: [&'a [R]; 3],
    first: usize,
    tails: &'a [Column<R>; 3],
) -> [&'a Column<R>; 3] {
    let column = |axis: usize| arrays[axis][first..].first_chunk().unwrap_or(&tails[axis]);
    [column(0), column(1), column(2)]
}
