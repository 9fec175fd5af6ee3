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
use particle_core::{Lanes, Mask, Real, Vec3};

use super::amounts::Amount;
use super::error::Error;
use super::gas::{GasTables, sharpen_row};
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

/// What the dust weighs on a cell.
#[derive(Clone, Copy)]
pub(super) struct CellLoad<L> {
    /// P.
    impulse: Vec3<L>,
    /// K.
    inertia: L,
    /// `None` if no cell at all is stiff.
    stiff: Option<Stiff<L>>,
}

/// How a cell's gas relaxes within a step.
#[derive(Clone, Copy)]
struct Stiff<L> {
    /// The impulse of other forces on the dust.
    forced: Vec3<L>,
    dust_density: L,
    /// The deposit of b.
    sum_of_b: L,
    /// Zero if the cell is not stiff.
    theta: L,
}

impl<L: Lanes> CellLoad<L> {
    /// Zero if the cell is not stiff.
    #[inline(always)]
    pub(super) fn theta(&self) -> L {
        if let Some(stiff) = &self.stiff { stiff.theta } else { L::of(0.0) }
    }

    /// The change over `part` of the step. `pushed` is the momentum density by which the gas has
    /// left its starting velocity without drag, and `density` its density by then.
    #[inline(always)]
    pub(super) fn change(&self, part: L, density: L, pushed: Vec3<L>) -> Change<L> {
        let total = pushed + self.impulse * part;
        let whole = total * (L::of(1.0) / (density + self.inertia));
        let Some(Stiff { forced, dust_density, sum_of_b, theta }) = self.stiff else {
            return Change { steady: whole, transient: Vec3::zero() };
        };
        let is_stiff = L::of(0.0).less(theta);
        if !is_stiff.any() {
            return Change { steady: whole, transient: Vec3::zero() };
        }
        let steady = (pushed + forced * part) / (density + dust_density);
        let rest = (total - steady * (density + self.inertia)) / (density + theta * sum_of_b);
        Change {
            steady: Vec3::select(is_stiff, steady, whole),
            transient: Vec3::select(is_stiff, rest * theta, Vec3::zero()),
        }
    }

    /// The momentum density that the dust takes from the cell because of its change.
    #[inline(always)]
    pub(super) fn taken(&self, change: &Change<L>) -> Vec3<L> {
        let steady = change.steady * self.inertia;
        match &self.stiff {
            Some(stiff) => steady + change.transient * stiff.sum_of_b,
            None => steady,
        }
    }

    /// The momentum density that the cell gains from the dust in `part` of the step.
    #[inline(always)]
    pub(super) fn impulse(&self, part: L, change: &Change<L>) -> Vec3<L> {
        self.impulse * part - self.taken(change)
    }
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
            let has_stiff_cell = self.set_drag(scratch, sharpening, gas.start())?;
            self.is_stiff = settings.ranks().any(has_stiff_cell)?;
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

    /// That of the cells from `place` on, one in each lane.
    #[inline(always)]
    pub(super) fn on<L: Lanes<Real = R>>(&self, place: usize) -> CellLoad<L> {
        let (impulse, inertia) = Quad::load(&self.drag[place..]);
        let mut stiff = None;
        if self.is_stiff {
            let (forced, dust_density) = Quad::load(&self.forced[place..]);
            let (Vec3 { x: sum_of_b, z: theta, .. }, _) = Quad::load(&self.relaxation[place..]);
            stiff = Some(Stiff { forced, dust_density, sum_of_b, theta });
        }
        CellLoad { impulse, inertia, stiff }
    }

    /// Sharpens the `deposit` of P and K. Returns whether any cell is stiff.
    fn set_drag(
        &mut self,
        deposit: &Table<R>,
        sharpening: R,
        gas: &[Quad<R>],
    ) -> Result<bool, Error> {
        let of_row = |cell, row: &mut [Quad<R>]| {
            sharpen_row(deposit, cell, sharpening, row);
            let mut found = Extremes::default();
            for (drag, gas) in row.iter().zip(&gas[deposit.block().place(cell)..]) {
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
        self.drag.allocate()?;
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
