//! Transport coefficients of a swarm of charged particles in a gas.

pub(crate) mod device;
mod group;
mod guide;
mod kernel;
mod medium;
mod population;
mod reach;
mod slots;
mod solver;
mod statistics;
mod transport;
mod trials;
mod variates;
mod wave;

use core::ops::ControlFlow;

use guide::Guide;
use medium::Medium;
use particle_core::constants::{ELECTRON_MASS, ELEMENTARY_CHARGE, HUXLEY, TOWNSEND};
use particle_core::random::{Key, Stream};
use particle_core::{Error as Invalid, Real, Species, Vec3};
use population::Population;
pub use solver::Progress;
use solver::Solver;
pub use transport::{
    Discretization, EnergyBin, Estimate, Method, Motion, Oscillation, Power, Transport, Warning,
};
use wave::Wave;

use crate::engine::{AREA, Engine};
use crate::{Error, Mixture, boltzmann};

/// [`Method::Auto`] samples up to this many flights: about a second of one core.
const CHEAP_FLIGHTS: f64 = 5e7;

/// A swarm in uniform electric and magnetic fields, whose transport coefficients are to be found
/// to a given error, by either [`Method`].
#[derive(Clone, Debug)]
pub struct Swarm<'a> {
    mixture: &'a Mixture,
    projectile: Species,
    field_td: f64,
    magnetic_hx: f64,
    angle_degrees: f64,
    omega_over_n: f64,
    method: Method,
    tolerance: f64,
    seed: u64,
    max_flights: u64,
}

impl<'a> Swarm<'a> {
    /// The default of [`with_tolerance`](Self::with_tolerance).
    pub const TOLERANCE: f64 = 2e-3;

    /// The default of [`with_max_flights`](Self::with_max_flights): some minutes of work for two cores.
    pub const MAX_FLIGHTS: u64 = 50_000_000_000;

    /// Electrons in this gas, at a reduced electric field E/N in Td. Only the Boltzmann solver
    /// takes a field of zero.
    pub fn new(mixture: &'a Mixture, field_td: f64) -> Self {
        Self {
            mixture,
            projectile: Species::electron(),
            field_td,
            magnetic_hx: 0.0,
            angle_degrees: 90.0,
            omega_over_n: 0.0,
            method: Method::MonteCarlo,
            tolerance: Self::TOLERANCE,
            seed: 1,
            max_flights: Self::MAX_FLIGHTS,
        }
    }

    /// Adds a reduced magnetic field B/N in Hx, at an angle to E in degrees.
    #[must_use]
    pub fn with_magnetic(self, magnetic_hx: f64, angle_degrees: f64) -> Self {
        Self { magnetic_hx, angle_degrees, ..self }
    }

    /// Makes the electric field alternate, at an angular frequency over the gas density in m³/s.
    /// E/N is then its root mean square.
    #[must_use]
    pub fn with_angular_frequency(self, omega_over_n: f64) -> Self {
        Self { omega_over_n, ..self }
    }

    /// Chooses the method. The default is Monte Carlo.
    #[must_use]
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Follows another charged species, in SI units, in place of electrons.
    #[must_use]
    pub fn with_projectile(self, projectile: Species) -> Self {
        Self { projectile, ..self }
    }

    /// The relative standard error to reach on the mean energy and on the flux and bulk drift
    /// along the force. Flux diffusion is taken to four times this. The solver aims at a quarter of it.
    #[must_use]
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The seed. With the precision, it fixes every bit of the result.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The most flights to simulate. A swarm that has not settled after a fifth of them is an
    /// error; a tolerance that they cannot reach is a [`Warning`].
    #[must_use]
    pub fn with_max_flights(self, max_flights: u64) -> Self {
        Self { max_flights, ..self }
    }

    /// Finds the coefficients. Monte Carlo works in precision `R`, and the solver always in `f64`.
    pub fn solve<R: Real>(&self) -> Result<Transport, Error> {
        self.solve_with::<R>(&mut |_| ControlFlow::Continue(()))
    }

    /// As [`solve`](Self::solve), calling `observer` many times a second. If that breaks, the
    /// result is [`Error::Interrupted`].
    pub fn solve_with<R: Real>(
        &self,
        observer: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Transport, Error> {
        self.solve_on::<R>(None, observer)
    }

    /// [`solve_with`](Self::solve_with), with the flights left to any `device`.
    pub(crate) fn solve_on<R: Real>(
        &self,
        device: Option<&mut dyn device::FlightDevice>,
        observer: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Transport, Error> {
        self.check()?;
        let solution = match self.solve_equation(observer) {
            result if self.method == Method::Boltzmann || self.field_td == 0.0 => return result,
            Err(Error::Interrupted) => return Err(Error::Interrupted),
            // Monte Carlo needs no guide, and has its own errors for a swarm that is not steady.
            result => result.ok(),
        };
        match solution.map(|solution| Guide { mixture: self.mixture, solution }) {
            Some(guide) if self.method == Method::Auto && !self.is_cheap(&guide) => {
                Ok(guide.solution)
            }
            Some(guide) => {
                let sampled = self.sample::<R>(Some(&guide), device, observer)?;
                Ok(guide.complete(sampled, self.tolerance))
            }
            None => self.sample::<R>(None, device, observer),
        }
    }

    /// About how many flights Monte Carlo would take, to within a factor of three. The forecast
    /// comes from the Boltzmann solver, so there is none where that does not serve.
    pub fn expected_flights(&self) -> Option<f64> {
        self.check().ok()?;
        let solution = self.solve_equation(&mut |_| ControlFlow::Continue(())).ok()?;
        Some(self.flights(&Guide { mixture: self.mixture, solution }))
    }

    /// A few survivors scatter far more than the forecast knows.
    fn is_cheap(&self, guide: &Guide) -> bool {
        self.flights(guide) <= CHEAP_FLIGHTS
            && !guide.solution.warnings.contains(&Warning::FewSurvivors)
    }

    fn flights(&self, guide: &Guide) -> f64 {
        guide.flights(self.tolerance, self.omega_over_n)
    }

    fn check(&self) -> Result<(), Error> {
        let Self { field_td, magnetic_hx, omega_over_n, tolerance, .. } = *self;
        let may_vanish = self.method != Method::MonteCarlo;
        let in_range = (1e-6..=1e7).contains(&field_td) || (field_td == 0.0 && may_vanish);
        Invalid::require("the electric field", field_td, in_range, "from 1e-6 to 1e7 Td")?;
        let in_range = (0.0..=1e9).contains(&magnetic_hx);
        Invalid::require("the magnetic field", magnetic_hx, in_range, "from 0 to 1e9 Hx")?;
        let in_range = omega_over_n == 0.0 || (1e-30..=1e-6).contains(&omega_over_n);
        let range = "0, or from 1e-30 to 1e-6 m³/s";
        Invalid::require(
            "the angular frequency over the gas density",
            omega_over_n,
            in_range,
            range,
        )?;
        let in_range = tolerance > 0.0 && tolerance < 1.0;
        Invalid::require("the tolerance", tolerance, in_range, "between 0 and 1")?;
        Invalid::require_finite("the angle", self.angle_degrees)?;
        let charge = self.projectile.charge_to_mass().abs();
        Invalid::require_positive("the magnitude of the projectile's charge", charge)?;
        Ok(())
    }

    fn solve_equation(
        &self,
        observer: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Transport, Error> {
        let is_near = |value: f64, electron: f64| (value / electron - 1.0).abs() < 1e-4;
        if !is_near(self.projectile.mass(), ELECTRON_MASS)
            || !is_near(self.projectile.charge(), -ELEMENTARY_CHARGE)
        {
            return Err(Error::NeedsMonteCarlo("any projectile but the electron"));
        }
        if self.magnetic_hx > 0.0 {
            return Err(Error::NeedsMonteCarlo("a magnetic field"));
        }
        let mut watch = || match observer(Progress { fraction: 0.0, real_collisions: 0 }) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Error::Interrupted),
        };
        boltzmann::solve(self.mixture, self.field_td, self.omega_over_n, self.tolerance, &mut watch)
    }

    fn sample<R: Real>(
        &self,
        guide: Option<&Guide>,
        mut device: Option<&mut dyn device::FlightDevice>,
        observer: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Transport, Error> {
        let Self { field_td, magnetic_hx, omega_over_n, tolerance, max_flights, .. } = *self;
        let engine = Engine::new(&self.projectile, self.mixture)?;
        let per_field = self.projectile.charge_to_mass().abs() / (AREA * engine.speed_unit);
        let acceleration = per_field * field_td * TOWNSEND / engine.speed_unit;
        let angle = self.angle_degrees.to_radians();
        let axis = Vec3::new(libm::sin(angle), 0.0, libm::cos(angle));
        let rotation = axis * (per_field * magnetic_hx * HUXLEY);
        let wave =
            (omega_over_n > 0.0).then(|| Wave::new(omega_over_n / (AREA * engine.speed_unit)));
        let medium = Medium::<R>::new(engine, acceleration, rotation, wave.is_some())?;
        if let Some(device) = &mut device {
            let range = "0 on a GPU, which has no RF field";
            Invalid::require("the angular frequency", omega_over_n, wave.is_none(), range)?;
            let tables = medium.engine.flat(medium.reach.rows());
            device.prepare(&tables, population::GROUPS, acceleration, rotation)?;
        }

        let size = population::group_size(tolerance);
        let key = Key::new(self.seed).named("swarm");
        let at_one_ev = |random: &mut Stream| random.maxwellian(libm::sqrt(1.0 / 3.0));
        let population = match guide {
            Some(guide) => Population::new(medium, size, key, &guide.velocities()),
            None => Population::new(medium, size, key, &at_one_ev),
        };
        let device = device.map(|device| &mut *device as _);
        let needed = guide.map_or(f64::INFINITY, |guide| self.flights(guide));
        let solver =
            Solver { population, device, wave, field_td, needed, tolerance, max_flights, observer };
        let transport = solver.solve(guide.map(|guide| guide.solution.memory_time))?;
        Ok(transport.judged(self.mixture.temperature()))
    }
}
