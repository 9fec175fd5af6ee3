//! Kick, drift, kick.

use particle_core::ranks::Ranks;
use particle_core::{
    ColumnSpec, Error, FaceError, Faces, Grid, Particles, Periodic, Real, Tally, Totals, Vec3,
};
use particle_integrators::Leapfrog;
use particle_integrators::gravity::Solver;

use super::EquationOfState;
use super::bounds::Bounds;
use super::columns::{self, ACCELERATION, SMOOTHING_LENGTH};
use super::force::Viscosity;
use super::hydro::Hydro;
use super::self_gravity::{SelfGravity, all};

/// Moves a gas, and any `bodies` that feel only gravity, all with one time step.
///
/// Between steps, every column belongs to the present positions. It keeps nothing but memory, so
/// a restart needs only the stores and the [`Rates`].
#[derive(Clone, Debug)]
pub struct Sph<R> {
    hydro: Hydro,
    gravity: Option<SelfGravity<R>>,
    bounds: Option<Bounds>,
    courant: f64,
    /// The stores of bodies from this number on are spread over the ranks, like the gas.
    pub(super) first_spread: usize,
}

/// What the last evaluation of the forces found, beside the columns.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Rates {
    /// The gravitational energy of the gas and the bodies.
    pub potential_energy: f64,
    steps_per_time: f64,
    net_gravity: Totals,
}

impl Rates {
    /// The longest step that is stable and accurate. It is infinite if nothing happens.
    pub fn step_limit(&self) -> f64 {
        1.0 / self.steps_per_time
    }

    #[cfg(feature = "sinks")]
    pub(super) fn state<R>(
        &mut self,
        state: &mut dyn particle_core::system::Saved<R>,
    ) -> Result<(), particle_core::system::Fault> {
        state.number("potential_energy", &mut self.potential_energy)?;
        state.number("steps_per_time", &mut self.steps_per_time)?;
        let mut net_gravity = self.net_gravity.to_array().to_vec();
        state.numbers("net_gravity", &mut net_gravity)?;
        self.net_gravity = Totals::from_array(net_gravity[..].try_into()?);
        Ok(())
    }
}

/// The momentum and angular momentum that a step added, for a [`Ledger`](particle_core::Ledger).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Gained {
    /// From the net force and torque of the gravity solver, which a tree does not keep at zero.
    pub tree_error: Totals,
    /// From reflecting faces.
    pub walls: Totals,
}

impl<R: Real> Sph<R> {
    /// A gas in open space, without gravity.
    ///
    /// A particle that strays from the others stops looking for neighbours at a smoothing length
    /// of `longest`; the size of the system is a fair value.
    pub fn new(equation_of_state: EquationOfState, longest: f64) -> Result<Self, Error> {
        Error::require_positive("the longest smoothing length", R::of(longest).to_f64())?;
        let hydro = Hydro::new(equation_of_state, longest);
        Ok(Self { hydro, gravity: None, bounds: None, courant: 0.3, first_spread: usize::MAX })
    }

    /// With the gravity of gas and bodies. Bodies limit the step only if it is softened.
    #[must_use]
    pub fn with_gravity(self, solver: Solver<R>) -> Self {
        Self {
            gravity: Some(SelfGravity::new(solver.spread_over(&self.hydro.sharing.ranks))),
            ..self
        }
    }

    /// For a gas of which each of `ranks` holds a part, and bodies that all of them hold.
    ///
    /// Any parts give the bits of one process, and compact ones need the fewest ghosts: migrate the
    /// gas between steps. A tree's gravity is [spread](Solver::spread_over) over the ranks too.
    #[must_use]
    pub fn with_ranks(mut self, ranks: &Ranks) -> Self {
        self.hydro.sharing.ranks = ranks.clone();
        match self.gravity.take() {
            Some(gravity) => self.with_gravity(gravity.solver),
            None => self,
        }
    }

    /// In the box of `grid`, whose cells do not matter. Gravity knows of the box only through its
    /// own solver.
    ///
    /// Particles pass an outflow face and go on. A reflecting face turns back the odd particle that
    /// gets so far, but exerts no pressure, so it is no wall for a gas to rest against. Shearing
    /// and fixed faces are refused.
    pub fn bounded_by(self, grid: &Grid, faces: Faces) -> Result<Self, FaceError> {
        Ok(self.with_bounds(Some(Bounds::new(grid, faces)?)))
    }

    pub(super) fn with_bounds(self, bounds: Option<Bounds>) -> Self {
        let mut sph = Self { bounds, ..self };
        sph.hydro.set_periodic(sph.periodic());
        sph
    }

    /// The box, if any axis is periodic.
    pub(super) fn periodic(&self) -> Option<Periodic<f64>> {
        self.bounds?.periodic()
    }

    /// With another artificial viscosity than `alpha` = 1, and with or without the switch of
    /// Balsara (1995) that `spares_shear`, which is on by default.
    pub fn with_viscosity(mut self, alpha: f64, spares_shear: bool) -> Result<Self, Error> {
        Error::require("the viscosity", alpha, (0.0..=2.0).contains(&alpha), "from 0 to 2")?;
        self.hydro.viscosity = Viscosity { alpha, spares_shear };
        Ok(self)
    }

    /// With another factor than 0.3 on the times H / v_sig and sqrt(length / acceleration).
    pub fn with_courant(self, courant: f64) -> Result<Self, Error> {
        let valid = courant > 0.0 && courant <= 0.6;
        Error::require("the Courant number", courant, valid, "above 0 and at most 0.6")?;
        Ok(Self { courant, ..self })
    }

    /// Keeps the kernel average of the gas's column `source` in its column `target`.
    #[must_use]
    pub fn with_smoothed(mut self, source: &str, target: &str) -> Self {
        self.hydro.smoothed = Some([source.into(), target.into()]);
        self
    }

    /// Adds the columns that the stores lack, and fills them in. Call it before the first step, and
    /// after changing particles between two steps.
    pub fn start(
        &mut self,
        gas: &mut Particles<R>,
        bodies: &mut [&mut Particles<R>],
    ) -> Result<Rates, Error> {
        columns::add_to_gas(gas)?;
        bodies.iter_mut().try_for_each(|store| columns::add_to_bodies(store))?;
        if let Some([source, target]) = &self.hydro.smoothed {
            let source = gas.column(source)?.spec();
            let like = ColumnSpec::new::<R>(target).with_labels(source.labels());
            gas.add_column(like.with_dimensions(source.dimensions()))?;
        }
        self.evaluate(gas, bodies, 0.0)
    }

    /// Takes a step of `duration`, which [`Rates::step_limit`] bounds, and renews the `rates`.
    pub fn step(
        &mut self,
        gas: &mut Particles<R>,
        bodies: &mut [&mut Particles<R>],
        rates: &mut Rates,
        duration: f64,
    ) -> Result<Gained, Error> {
        self.open_step(gas, bodies, rates, duration)?;
        self.close_step(gas, bodies, rates, duration)
    }

    /// The first half kick of a [`step`](Self::step).
    ///
    /// The accelerations are then spent, and the other columns still hold. That is the time to
    /// remove, add and unite particles, before [`close_step`](Self::close_step).
    pub fn open_step(
        &self,
        gas: &mut Particles<R>,
        bodies: &mut [&mut Particles<R>],
        rates: &Rates,
        duration: f64,
    ) -> Result<(), Error> {
        let stable = duration > 0.0 && duration <= rates.step_limit();
        Error::require("the time step", duration, stable, "positive and within the step limit")?;
        all(gas, bodies).try_for_each(|store| kick(store, 0.5 * duration))
    }

    /// The drift, the new forces and the second half kick. Returns the books of the whole step.
    pub fn close_step(
        &mut self,
        gas: &mut Particles<R>,
        bodies: &mut [&mut Particles<R>],
        rates: &mut Rates,
        duration: f64,
    ) -> Result<Gained, Error> {
        let drift = Leapfrog::new(duration)?;
        let mut walls = Tally::default();
        all(gas, bodies).for_each(|store| drift.drift(store.view_mut()));
        let confine = |store: &mut Particles<R>, walls: &mut Tally| {
            self.bounds.map_or(Ok(()), |bounds| bounds.confine(store, walls))
        };
        confine(gas, &mut walls)?;
        let (whole, spread) = bodies.split_at_mut(self.first_spread.min(bodies.len()));
        spread.iter_mut().try_for_each(|store| confine(store, &mut walls))?;
        self.hydro.sharing.ranks.tally(&mut walls)?;
        whole.iter_mut().try_for_each(|store| confine(store, &mut walls))?;
        let before = core::mem::replace(rates, self.evaluate(gas, bodies, duration)?);
        all(gas, bodies).try_for_each(|store| kick(store, 0.5 * duration))?;
        let tree_error = (before.net_gravity + rates.net_gravity) * (0.5 * duration);
        Ok(Gained { tree_error, walls: walls.totals() })
    }

    /// The forces, after a drift that took `elapsed`.
    fn evaluate(
        &mut self,
        gas: &mut Particles<R>,
        bodies: &mut [&mut Particles<R>],
        elapsed: f64,
    ) -> Result<Rates, Error> {
        let crossing_rate = self.hydro.update(gas, elapsed)?;
        for store in bodies.iter_mut() {
            store.column_mut(ACCELERATION)?.components_mut()?.for_each(|a| a.fill(R::ZERO));
        }
        let mut rates = Rates::default();
        let mut softening = f64::INFINITY;
        if let Some(gravity) = &mut self.gravity {
            (rates.potential_energy, rates.net_gravity) =
                gravity.add(&self.hydro.sharing.ranks, gas, bodies, self.first_spread)?;
            let length = gravity.solver.gravity().softening_length();
            softening = if length > 0.0 { length } else { softening };
        }
        let lengths = gas.values::<R>(SMOOTHING_LENGTH)?;
        let mut fastest = fall_rate(gas, |index| lengths[index].to_f64().min(softening))?;
        for store in bodies {
            fastest = fastest.max(fall_rate(store, |_| softening)?);
        }
        rates.steps_per_time =
            self.hydro.sharing.ranks.max(fastest.max(crossing_rate))? / self.courant;
        Ok(rates)
    }
}

fn kick<R: Real>(store: &mut Particles<R>, time: f64) -> Result<(), Error> {
    let (view, [accelerations]) = store.view_and_columns_mut([ACCELERATION])?;
    Leapfrog::new(time)?.kick(view, &accelerations.arrays::<R, 3>()?)
}

/// The largest sqrt(acceleration / length).
fn fall_rate<R: Real>(store: &Particles<R>, length: impl Fn(usize) -> f64) -> Result<f64, Error> {
    let accelerations = store.column(ACCELERATION)?.arrays::<R, 3>()?;
    let largest = (0..store.len()).try_fold(0.0, |largest: f64, index| {
        let size = Vec3::<R>::load(&accelerations, index).to_f64().norm();
        Ok(largest.max(Error::require_finite("an acceleration", size)? / length(index)))
    });
    largest.map(f64::sqrt)
}
