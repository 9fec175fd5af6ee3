//! A step: three Runge-Kutta stages, each redone at first order where it would drain a cell.
//!
//! Ranks first take a step on trust: they ask each other only at its end whether it was short enough
//! and whether any cell was in trouble. If one was, they take it again and ask after every stage.

use particle_core::parallel;
use particle_core::ranks::Block;
use particle_core::{Error as CoreError, ExactSum, Real, Totals, Vec3};

use super::fallback::Fallback;
use super::fields::{Fields, filled};
use super::primitives::Primitives;
use super::rows::{Rows, Shares, Source, convert};
use super::scalars::{Passage, Transport};
use super::stage::{Stage, is_troubled};
use super::survey::{MAX_COURANT, Maxima, Survey};
use super::sweep::{Buffers, RowReport, Sweep};
use super::{Error, Gas, orbital};

/// Each stage goes this part of the step from its start, with the fluxes of the stage before
/// (Wicker and Skamarock 2002).
pub const STAGES: [f64; 3] = [1.0 / 3.0, 0.5, 1.0];
/// Fewer cells than this are not worth another thread.
const LEAST_CELLS_PER_THREAD: usize = 2048;
/// After trouble, so many steps are not taken on trust.
const WARY_STEPS: u32 = 16;

/// The mass and momentum that a step brought in from outside.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Gained {
    /// Through the faces of the grid, by flow and by pressure.
    pub boundaries: Totals,
    /// From the external acceleration and the rotating frame.
    pub forces: Totals,
    /// The cells that took first-order fluxes to stay positive.
    pub first_order_cells: usize,
}

/// A step that the gas can take, as far as this rank knows.
#[derive(Clone, Copy)]
pub(super) struct CheckedStep {
    length: f64,
    /// No physical velocity component exceeds this in it.
    pub(super) speed_limit: f64,
    /// In a step on trust, this rank's own. The limit is then that of its cells, which is stricter.
    unshared: Option<Maxima>,
}

#[derive(Clone, Debug)]
pub(super) struct Scratch<R> {
    pub(super) next: Fields<R, 4>,
    primitives: Primitives<R>,
    reports: Vec<RowReport>,
    buffers: Vec<Buffers<R>>,
    /// Made when first needed.
    pub(super) fallback: Option<Fallback<R>>,
    /// For orbital advection, and made when first needed.
    spare: Option<Fields<R, 4>>,
    /// For passive scalars, and made when first needed.
    pub(super) transport: Option<Transport<R>>,
    /// The steps that are left until one is taken on trust. No result depends on it.
    wary_steps: u32,
}

impl<R: Real> Scratch<R> {
    pub(super) fn new(block: Block) -> Result<Self, CoreError> {
        Ok(Self {
            next: Fields::new(block.cell_count())?,
            primitives: Primitives::new(block)?,
            reports: filled(block.cell_count() / block.cells()[0], RowReport::default())?,
            buffers: Vec::new(),
            fallback: None,
            spare: None,
            transport: None,
            wary_steps: 0,
        })
    }
}

impl<R: Real> Gas<R> {
    /// Advances the gas by `step`, which should not exceed [`step_limit`](Self::step_limit).
    pub fn step(&mut self, step: f64) -> Result<Gained, Error> {
        self.take_step(step, |gas, checked| gas.advance(checked, None))
    }

    /// Checks the step, and has `advance` take it. Any orbital advection goes around that, by half
    /// a step on either side.
    pub(super) fn take_step<T>(
        &mut self,
        step: f64,
        advance: impl FnOnce(&mut Self, CheckedStep) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let checked = self.check_step(step)?;
        self.prepare_transport()?;
        if !self.setup.advects_orbits() {
            return advance(self, checked);
        }
        let mut spare = match self.scratch.spare.take() {
            Some(spare) => spare,
            None => Fields::new(self.setup.block.cell_count())?,
        };
        orbital::advect(&self.setup, self.domain(), 0.5 * step, &self.conserved, &mut spare)?;
        core::mem::swap(&mut self.conserved, &mut spare);
        let outcome = advance(self, checked).and_then(|outcome| {
            orbital::advect(&self.setup, self.domain(), 0.5 * step, &self.conserved, &mut spare)?;
            Ok(outcome)
        });
        // After a failure, this brings back the start of the step.
        core::mem::swap(&mut self.conserved, &mut spare);
        self.scratch.spare = Some(spare);
        outcome
    }

    pub(super) fn check_step(&mut self, step: f64) -> Result<CheckedStep, Error> {
        CoreError::require_positive("the step", step)?;
        self.boundaries.check()?;
        if self.ranks().is_serial() || self.scratch.wary_steps > 0 {
            return self.check_against(step, &self.survey()?);
        }
        let maxima = self.own_maxima()?;
        let speed_limit = self.speed_limit(step, &self.survey_from(maxima));
        Ok(CheckedStep { length: step, speed_limit, unshared: Some(maxima) })
    }

    fn check_against(&self, step: f64, survey: &Survey) -> Result<CheckedStep, Error> {
        if step > self.limit(survey, MAX_COURANT) {
            return Err(Error::StepTooLong { step, limit: self.limit(survey, self.setup.courant) });
        }
        Ok(CheckedStep {
            length: step,
            speed_limit: self.speed_limit(step, survey),
            unshared: None,
        })
    }

    fn speed_limit(&self, step: f64, survey: &Survey) -> f64 {
        1.5 * survey.speed + 3.0 * self.setup.sound_speed + 2.0 * step * survey.acceleration
    }

    /// All of a step but the orbital advection of the density and the momentum.
    pub(super) fn advance(
        &mut self,
        checked: CheckedStep,
        source: Option<Source<'_, R>>,
    ) -> Result<Gained, Error> {
        let grid = self.setup.grid;
        let step = checked.length;
        let marked = self.take_stages(checked, source)?;
        let mut sums = [ExactSum::ZERO; 7];
        for buffers in &mut self.scratch.buffers {
            buffers.gains.iter_mut().zip(&mut sums).for_each(|(gain, sum)| gain.move_into(sum));
        }
        let mut news = [marked as f64; 8];
        news[1..].copy_from_slice(&checked.unshared.unwrap_or_default());
        self.ranks().sum_with_maxima(&mut sums, &mut news)?;
        let [trouble, maxima @ ..] = news;
        let wary_steps = self.scratch.wary_steps.saturating_sub(1);
        self.scratch.wary_steps = if trouble > 0.0 { WARY_STEPS } else { wary_steps };
        if checked.unshared.is_some() {
            let checked = self.check_against(step, &self.survey_from(maxima))?;
            if trouble > 0.0 {
                return self.advance(checked, source);
            }
        }

        core::mem::swap(&mut self.conserved, &mut self.scratch.next);
        let time = self.time_of_faces(step, STAGES[1]);
        if let Some(transport) = &mut self.scratch.transport {
            let passage = Passage { setup: self.setup, boundaries: &self.boundaries, step, time };
            transport.carry(&mut self.scalars, passage)?;
        }
        self.time += step;
        let total = |k: usize| sums[k].value() * grid.cell_volume();
        let mut gained = Gained { first_order_cells: marked, ..Gained::default() };
        gained.boundaries.mass = total(0);
        gained.boundaries.momentum = Vec3::from_fn(|axis| total(1 + axis));
        gained.forces.momentum = Vec3::from_fn(|axis| total(4 + axis));
        Ok(gained)
    }

    /// Keeps the density at the start of the step, if there are scalars to carry.
    fn prepare_transport(&mut self) -> Result<(), Error> {
        if !self.scalars.is_empty() {
            let transport = match &mut self.scratch.transport {
                Some(transport) => transport,
                none => none.insert(Transport::new(&self.setup)?),
            };
            transport.density.copy_from_slice(self.conserved.arrays()[0]);
        }
        Ok(())
    }

    /// Finds the next density and momentum. Returns the number of cells that fell back, or on trust
    /// the number of this rank's stages that had trouble.
    fn take_stages(
        &mut self,
        checked: CheckedStep,
        source: Option<Source<'_, R>>,
    ) -> Result<usize, Error> {
        let step = checked.length;
        let block = self.setup.block;
        let rows = self.scratch.reports.len();
        let threads = parallel::thread_count().min(block.cell_count() / LEAST_CELLS_PER_THREAD);
        let rows_each = rows.div_ceil(threads.max(1));
        while self.scratch.buffers.len() < rows.div_ceil(rows_each) {
            self.scratch.buffers.push(Buffers::new(&self.setup)?);
        }

        let mut passed = 0.0;
        let mut marked = 0;
        for part in STAGES {
            let time = self.time_of_faces(step, passed);
            let Scratch { next, primitives, .. } = &mut self.scratch;
            if passed == 0.0 {
                convert(&mut self.conserved, primitives, rows_each, None);
                self.boundaries.fill_fixed(primitives);
            } else {
                convert(next, primitives, rows_each, source.map(|source| (source, passed)));
            }
            self.boundaries.fill(primitives, &self.setup, time)?;
            while self.sweep(checked, part, rows_each, &mut marked)? {}
            if let Some(sliding) = &self.boundaries.sliding {
                let Scratch { next, reports, .. } = &mut self.scratch;
                sliding.match_fluxes(next.arrays_mut(), reports, &self.setup, time, part * step)?;
            }
            passed = part;
        }
        Ok(marked)
    }

    /// The time that sets the offset of shearing faces once a part of the step has `passed`.
    /// Between the two orbital advections, the background flow stands still.
    fn time_of_faces(&self, step: f64, passed: f64) -> f64 {
        self.time + step * if self.setup.advects_orbits() { 0.5 } else { passed }
    }

    /// Tries a stage. Returns true if it marked more cells for first order and must be redone.
    fn sweep(
        &mut self,
        CheckedStep { length: step, speed_limit, unshared }: CheckedStep,
        part: f64,
        rows_each: usize,
        marked: &mut usize,
    ) -> Result<bool, Error> {
        let start_time = self.time_of_faces(step, 0.0);
        let Scratch { next, primitives, reports, buffers, fallback, transport, .. } =
            &mut self.scratch;
        let block = &self.setup.block;
        let domain = &self.boundaries.domain;
        let marked_before = *marked;
        let nx = block.cells()[0];
        let stage = &Stage {
            setup: &self.setup,
            boundaries: self.boundaries.own,
            start: self.conserved.arrays(),
            primitives,
            acceleration: self.acceleration.as_ref().map(Fields::arrays),
            atmosphere: self.atmosphere.as_ref(),
            fallback: fallback.as_ref().filter(|_| marked_before > 0 && unshared.is_none()),
            step: part * step,
            speed_limit,
            book: part == 1.0,
        };
        if stage.book {
            buffers.iter_mut().for_each(|own| own.gains = Default::default());
        }
        let each_reports = Shares::new(reports, rows_each);
        let shares = (Rows::all(next, nx, rows_each), (each_reports, &mut buffers[..]));
        parallel::for_each(shares, 1, |(Rows { first, arrays, .. }, (reports, buffers))| {
            let reports = reports.items;
            let buffers = &mut buffers[0];
            Sweep { stage, first_row: first, next: arrays, reports, buffers }.apply();
        });
        if let Some(transport) = transport.as_mut().filter(|_| stage.book) {
            stage.keep_mass_fluxes(&buffers[0], &mut transport.mass_fluxes);
        }
        let has_trouble = reports.iter().any(|report| report.troubled);
        if unshared.is_some() {
            *marked += usize::from(has_trouble);
            return Ok(false);
        }
        if !domain.ranks().any(has_trouble)? {
            return Ok(false);
        }

        let fallback = match fallback {
            Some(fallback) => fallback,
            None => fallback.insert(Fallback::new(domain)?),
        };
        if marked_before == 0 {
            fallback.clear();
            convert(&mut self.conserved, &mut fallback.start, rows_each, None);
            self.boundaries.fill_fixed(&mut fallback.start);
            self.boundaries.fill(&mut fallback.start, &self.setup, start_time)?;
        }
        let [density, momentum @ ..] = next.arrays();
        let before = self.conserved.arrays()[0];
        let rows = reports.iter().enumerate().filter(|(_, report)| report.troubled);
        let mut newly_marked = 0;
        for (row, i) in rows.flat_map(|(row, _)| (0..nx).map(move |i| (row, i))) {
            let cell = row * nx + i;
            let [_, j, k] = primitives.shape.row_start(row);
            let mark = fallback.mark_of([i as isize, j, k]);
            let density = density[cell];
            let momentum = Vec3::<R>::load(&momentum, cell);
            if *mark == 0 {
                *mark = is_troubled(before[cell], density, momentum, speed_limit).into();
                newly_marked += usize::from(*mark);
            } else if !(density > R::ZERO && density.is_finite() && momentum.is_finite()) {
                return Err(Error::Drained { cell: block.coordinates(cell), step });
            }
        }
        fallback.share()?;
        *marked += domain.ranks().count(newly_marked)?;
        Ok(*marked > marked_before)
    }
}
