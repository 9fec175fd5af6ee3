//! From the keys to what moves the particles.

use particle_core::Real;
use particle_fields::sph::{EquationOfState, IdealGas, Physics, Sph, Stepping};
use particle_integrators::gravity::{Gravity, Softening, Solver};
use particle_run::case::{Blame, Outcome, Positive, Setup, invalid};
use particle_sinks::gear::columns::{METAL_FRACTIONS, SMOOTHED_METAL_FRACTIONS};
use serde::Deserialize;

use super::keys::{Equation, Keys, RunKeys};
use super::scene::Scene;

/// Without sinks to set it, the radius of the spline over the mean distance between particles.
pub(super) const SOFTENING_PER_SPACING: f64 = 0.1;

/// The values of `box.faces`.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Faces {
    Open,
    Reflecting,
    Periodic,
}

/// The table `[scheme]`.
#[derive(Deserialize)]
pub(crate) struct SchemeKeys {
    limiter: bool,
    viscosity_switch: bool,
    conduction: f64,
}

impl SchemeKeys {
    /// Physics with these steps and this viscosity, and nothing else yet.
    pub(crate) fn physics(&self, run: &RunKeys, viscosity: f64, courant: f64) -> Outcome<Physics> {
        let stepping = match (run.block_steps, self.limiter) {
            (false, _) => Stepping::Shared,
            (true, true) => Stepping::Blocks,
            (true, false) => Stepping::BlocksWithoutLimiter,
        };
        let physics = Physics::default().with_stepping(stepping);
        physics
            .with_viscosity(viscosity, self.viscosity_switch)
            .key("gas.viscosity")?
            .with_courant(courant)
            .key("gas.courant")
    }

    pub(crate) fn ideal_gas(&self, index: f64, kelvins: f64) -> Outcome<IdealGas> {
        IdealGas::new(index, kelvins)
            .key("gas.adiabatic_index")?
            .with_conduction(self.conduction)
            .key("scheme.conduction")
    }
}

impl Keys {
    /// Whether [`host`](Self::host) can do all that the keys ask for. It spreads the gas over the ranks.
    pub(super) fn suit_one_step_host(&self) -> bool {
        !(self.run.block_steps || self.scheme.viscosity_switch || self.cosmology.expands())
            && self.gas.equation == Equation::Isothermal
            && self.domain.faces == Faces::Reflecting
            && self.sinks.enabled
    }

    /// Refuses keys that do not go together, and warns of those that have no effect.
    pub(super) fn check(&self, setup: &mut Setup<'_>) -> Outcome {
        let has_gravity = self.constant() > 0.0;
        if self.sinks.enabled && !has_gravity {
            return Err(invalid("sinks.enabled", "needs gravity; raise gravity.constant"));
        }
        let is_periodic = self.domain.faces == Faces::Periodic;
        if self.cosmology.expands() && !is_periodic {
            return Err(invalid("box.faces", "must be \"periodic\" in an expanding universe"));
        }
        let is_adiabatic = self.gas.equation == Equation::Adiabatic;
        let unused: [(bool, &[&str], &str); 7] = [
            (
                !is_adiabatic,
                &["cooling", "gas.adiabatic_index", "scheme.conduction"],
                "gas.equation = \"adiabatic\"",
            ),
            (
                is_adiabatic,
                &["gas.critical_density", "gas.exponent"],
                "gas.equation = \"isothermal\"",
            ),
            (!self.run.block_steps, &["scheme.limiter"], "run.block_steps"),
            (!self.cosmology.expands(), &["cosmology"], "cosmology.scale_factor"),
            (!(is_periodic && has_gravity), &["gravity.mesh"], "gravity in a periodic box"),
            (
                !has_gravity,
                &["gravity.opening_angle", "gravity.softening", "gravity.dark_softening"],
                "gravity",
            ),
            (
                !self.sinks.enabled,
                &["sinks.density_threshold", "sinks.radius", "stars", "first_stars", "schmidt"],
                "sinks.enabled",
            ),
        ];
        for (_, keys, need) in unused.into_iter().filter(|&(is_unused, ..)| is_unused) {
            for key in Vec::from_iter(keys.iter().filter(|key| setup.is_changed(key))) {
                setup.warn(format_args!("{key} has no effect without {need}"));
            }
        }
        Ok(())
    }

    /// The radius of the spline of gravity.
    pub(super) fn softening(&self, scene: &Scene) -> f64 {
        let of_spacing = SOFTENING_PER_SPACING * scene.spacing(self.domain.faces);
        let usual = match (self.sinks.enabled, self.cosmology.expands()) {
            (false, _) => of_spacing,
            (true, false) => self.accretion_radius(scene),
            // The threshold may be a billion times a universe's mean density.
            (true, true) => self.accretion_radius(scene).max(of_spacing),
        };
        self.gravity.softening.map_or(usual, |radius| radius.0)
    }

    fn barotropic(&self, scene: &Scene) -> Outcome<EquationOfState> {
        let speed = self.isothermal_speed(scene.temperature);
        let isothermal = EquationOfState::isothermal(speed).key("gas.temperature")?;
        let stiff =
            |density: Positive| EquationOfState::barotropic(speed, density.0, self.gas.exponent);
        let state = self.gas.critical_density.map_or(Ok(isothermal), stiff).key("gas.exponent")?;
        Ok(state.at_temperature(scene.temperature)?)
    }

    fn law(&self, scene: &Scene) -> Outcome<Gravity> {
        Gravity::new(self.constant(), Softening::Spline(self.softening(scene)))
            .key("gravity.softening")
    }

    /// The host in which all take one step.
    pub(super) fn host<R: Real>(&self, scene: &Scene) -> Outcome<Sph<R>> {
        let walls = scene.grid(1).key("cloud.radius")?;
        let host = Sph::new(self.barotropic(scene)?, 0.5 * scene.radius)
            .key("cloud.radius")?
            .with_gravity(
                Solver::tree(self.law(scene)?, self.gravity.opening_angle)
                    .key("gravity.opening_angle")?,
            )
            .bounded_by(&walls, particle_core::Faces::REFLECTING)?
            .with_viscosity(self.gas.viscosity, true)
            .key("gas.viscosity")?
            .with_courant(self.gas.courant)
            .key("gas.courant")?;
        Ok(match self.chemistry.elements.is_empty() {
            true => host,
            false => host.with_smoothed(METAL_FRACTIONS, SMOOTHED_METAL_FRACTIONS),
        })
    }

    /// The same for block steps, and the last temperature of any cooling table.
    pub(super) fn physics(&self, scene: &Scene) -> Outcome<(Physics, Option<f64>)> {
        let mut physics = self.scheme.physics(&self.run, self.gas.viscosity, self.gas.courant)?;
        let mut hottest = None;
        physics = match self.gas.equation {
            Equation::Isothermal => physics.with_gas(self.barotropic(scene)?),
            Equation::Adiabatic => {
                let gas = self
                    .scheme
                    .ideal_gas(self.gas.adiabatic_index, 1.0 / self.pressure_per_kelvin())?;
                let cooling;
                (cooling, hottest) = self.cooling.function(&self.constants)?.unzip();
                physics.with_gas(cooling.into_iter().fold(gas, IdealGas::with_cooling))
            }
        };
        if self.constant() > 0.0 {
            physics = physics
                .with_gravity(self.law(scene)?, self.gravity.opening_angle)
                .key("gravity.opening_angle")?;
        }
        if let Some(cells) = self.gravity.mesh {
            physics = physics.with_mesh(cells).key("gravity.mesh")?;
        }
        let grid = scene.grid(1).key("cloud.radius")?;
        physics = match self.domain.faces {
            Faces::Open => physics,
            Faces::Reflecting => physics.bounded_by(&grid, particle_core::Faces::REFLECTING)?,
            Faces::Periodic => physics.bounded_by(&grid, particle_core::Faces::PERIODIC)?,
        };
        if self.domain.faces != Faces::Periodic {
            physics = physics.with_longest_length(0.5 * scene.radius).key("cloud.radius")?;
        }
        if !self.chemistry.elements.is_empty() {
            physics = physics.with_smoothed(METAL_FRACTIONS, SMOOTHED_METAL_FRACTIONS);
        }
        let expansion = self.cosmology.expansion(&self.constants)?;
        Ok((expansion.into_iter().fold(physics, Physics::expanding), hottest))
    }
}
