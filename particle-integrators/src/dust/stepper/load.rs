//! What the dust weighs on each cell, and how a cell's gas changes under it.
//!
//! Let d be the change of the gas velocity over the step. A grain's drag impulse is the one for
//! d = 0, plus k d, where k is the part of a steady change that it follows. Deposited, these give a
//! cell the impulse P - K d, so the dust acts on the gas as a force P / h and an inertia K. Solving
//! for d in each cell is stable at any loading, and the grains then gain exactly what the cells
//! lose.
//!
//! A cell is stiff if K is more than a quarter of its density. Its gas relaxes within the step, so
//! d is split into the steady change d_s of the cell's centre of mass, and a transient. A grain
//! that loses b of its slip per step follows b theta (d - d_s) of that, with the theta that makes
//! the relaxation of one species exact.

use alloc::sync::Arc;

use particle_core::mesh::{PaddedBlock, Quad};
use particle_core::{Lanes, Real, Vec3};

use super::amounts::Amount;
use super::error::Error;
use super::gas::{GasTables, sharpen};
use super::settings::{Interval, Settings, Table};
use super::stores::Stores;
use super::survey::{Request, SurveyTotals, Surveyor};

/// The K over the density of the gas above which a cell is stiff.
pub const STIFF: f64 = 0.25;

/// Why a K below -[`STIFF`] is refused.
pub const NEGATIVE_LOAD: &str =
    "quadratic weights make the dust density of a heavily loaded cell negative; use TSC weights";

/// The dust's deposits in a step with feedback.
#[derive(Debug)]
pub(super) struct Load<R> {
    /// P and K.
    drag: Table<R>,
    /// Whether any cell of any rank is stiff. Only then are the next two in use.
    is_stiff: bool,
    /// The impulse of other forces on the dust, and its density.
    forced: Table<R>,
    /// The deposits of b and of b^2, and theta.
    relaxation: Table<R>,
}

/// How a cell's gas relaxes within a step.
struct Relaxation<R> {
    /// The deposit of b.
    sum_of_b: R,
    /// Zero if the cell is not stiff.
    theta: R,
}

/// How a cell's velocity changes: the parts that a grain follows by k, and by b.
pub(super) struct Change<R> {
    pub(super) steady: Vec3<R>,
    pub(super) transient: Vec3<R>,
}

/// What [`Load::deposit`] has found.
pub(super) struct Deposited<R> {
    pub(super) totals: SurveyTotals,
    /// The strength with which the gas and the deposit were sharpened.
    pub(super) sharpening: R,
}

/// The most and the least K of some cells, as far as it matters.
#[derive(Clone, Copy, Default)]
struct Extremes {
    is_stiff: bool,
    is_negative: bool,
}

impl<R: Real> Load<R> {
    pub(super) fn new(block: &Arc<PaddedBlock>) -> Self {
        let table = || Table::unallocated(block);
        Self { drag: table(), is_stiff: false, forced: table(), relaxation: table() }
    }

    /// Surveys the grains in the gas that `gas` has read, and takes their deposits.
    pub(super) fn deposit(
        &mut self,
        settings: &Settings<R>,
        step: Interval,
        gas: &mut GasTables<R>,
        stores: &mut Stores<'_, R>,
        surveyor: &mut Surveyor,
        scratch: &mut Table<R>,
    ) -> Result<Deposited<R>, Error> {
        let slide = settings.bounds.slide(step.middle());
        // The first pass supposes that no cell is stiff. If one is, a second deposits more.
        self.is_stiff = false;
        loop {
            let was_stiff = self.is_stiff;
            // Sharpening would spread the impulse of a stiff cell into cells with little inertia.
            let sharpening = if was_stiff { R::ZERO } else { settings.sharpening() };
            gas.sharpen(sharpening, slide)?;
            let drag = Request::deposit(Amount::Load, scratch);
            let requests: &mut [_] = if was_stiff {
                let forced = Request::deposit(Amount::Forced, &mut self.forced);
                &mut [drag, forced, Request::deposit(Amount::Relaxation, &mut self.relaxation)]
            } else {
                &mut [drag, Request::sum(Amount::Forced)]
            };
            let totals = stores.survey(surveyor, gas.scene(settings, step), requests)?;
            scratch.fill_ghosts(slide)?;
            sharpen(scratch, &mut self.drag, sharpening)?;
            self.is_stiff = settings.ranks().any(self.has_stiff_cell(settings, gas.start())?)?;
            if was_stiff {
                self.find_thetas(settings, gas.start());
            }
            if was_stiff || !self.is_stiff {
                return Ok(Deposited { totals, sharpening });
            }
        }
    }

    #[inline(always)]
    pub(super) fn is_stiff(&self) -> bool {
        self.is_stiff
    }

    /// The theta of a cell, or zero if it is not stiff.
    #[inline(always)]
    pub(super) fn theta(&self, place: usize) -> R {
        if self.is_stiff { self.relaxation(place).theta } else { R::ZERO }
    }

    /// The change in a cell over `part` of the step. `pushed` is the momentum density by which the
    /// gas has left its starting velocity without drag, and `density` its density by then.
    #[inline(always)]
    pub(super) fn change(&self, place: usize, part: R, density: R, pushed: Vec3<R>) -> Change<R> {
        let drag = self.drag[place];
        let total = pushed + drag.vector() * part;
        if self.theta(place) > R::ZERO {
            let forced = self.forced[place];
            let Relaxation { sum_of_b, theta } = self.relaxation(place);
            let steady = (pushed + forced.vector() * part) / (density + forced.scalar());
            let rest = (total - steady * (density + drag.scalar())) / (density + theta * sum_of_b);
            return Change { steady, transient: rest * theta };
        }
        Change { steady: total * (R::ONE / (density + drag.scalar())), transient: Vec3::zero() }
    }

    /// The momentum density that the dust takes from a cell because of its change.
    #[inline(always)]
    pub(super) fn taken(&self, place: usize, change: &Change<R>) -> Vec3<R> {
        let steady = change.steady * self.drag[place].scalar();
        if self.is_stiff {
            steady + change.transient * self.relaxation(place).sum_of_b
        } else {
            steady
        }
    }

    /// The momentum density that a cell gains from the dust in `part` of the step.
    #[inline(always)]
    pub(super) fn impulse(&self, place: usize, part: R, change: &Change<R>) -> Vec3<R> {
        self.drag[place].vector() * part - self.taken(place, change)
    }

    #[inline(always)]
    fn relaxation(&self, place: usize) -> Relaxation<R> {
        let Quad([sum_of_b, _, theta, _]) = self.relaxation[place];
        Relaxation { sum_of_b, theta }
    }

    fn has_stiff_cell(&mut self, settings: &Settings<R>, gas: &[Quad<R>]) -> Result<bool, Error> {
        let of_row = |cell, row: &mut [Quad<R>]| {
            let mut found = Extremes::default();
            for (drag, gas) in row.iter().zip(&gas[settings.block.place(cell)..]) {
                let limit = gas.scalar() * R::of(STIFF);
                found.is_stiff |= drag.scalar() > limit;
                found.is_negative |= drag.scalar() < -limit;
            }
            found
        };
        let either = |a: Extremes, b: Extremes| Extremes {
            is_stiff: a.is_stiff | b.is_stiff,
            is_negative: a.is_negative | b.is_negative,
        };
        let found = self.drag.map_rows(Extremes::default(), of_row, either);
        if found.is_negative {
            return Err(Error::Setup(NEGATIVE_LOAD));
        }
        Ok(found.is_stiff)
    }

    /// A mixture counts as one species with the same sums of b and b^2.
    fn find_thetas(&mut self, settings: &Settings<R>, gas: &[Quad<R>]) {
        let of_row = |cell, row: &mut [Quad<R>]| {
            for (place, Quad([sum, squares, theta, _])) in (settings.block.place(cell)..).zip(row) {
                let density = gas[place].scalar();
                let inertia = self.drag[place].scalar();
                *theta = R::ZERO;
                if inertia > density * R::of(STIFF) && *sum > inertia {
                    let b = (*squares / *sum).to_f64().clamp(1e-30, 1.0);
                    let ratio = (*sum / density).to_f64() / b;
                    let relaxed = -Lanes::exp_m1((1.0 + ratio) * Real::ln_1p(-b));
                    *theta = R::of((((1.0 + ratio) / relaxed - 1.0 / b) / ratio).clamp(0.5, 1.0));
                }
            }
        };
        self.relaxation.map_rows((), of_row, |(), ()| ());
    }
}
