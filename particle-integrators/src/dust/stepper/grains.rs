//! What sets a species' stopping time.

use alloc::sync::Arc;
use core::fmt;

use particle_core::{Error, Lanes, Real};

use crate::dust::scheme::{self, Integrator, Sampling};
use crate::dust::surroundings::Surroundings;

/// The mean thermal speed over the isothermal sound speed: sqrt(8 / pi).
pub const THERMAL_SPEED: f64 = 1.595_769_121_605_730_8;

/// The drag law and the integrator of one species. Its mass and count are those of its store.
#[derive(Clone, Debug)]
pub struct Grains {
    law: Law,
    integrator: Integrator,
}

#[derive(Clone, Debug)]
pub(super) enum Law {
    Constant(f64),
    Sphere(Sphere),
    Custom(Custom),
}

/// A solid sphere of radius a.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sphere {
    /// Its solid density times a.
    pub(super) column: f64,
    /// a over the mean free path at unit density; zero where drag is always Epstein's.
    pub(super) size: f64,
}

#[derive(Clone)]
pub(super) struct Custom(Arc<dyn Fn(Surroundings) -> f64 + Send + Sync>);

impl fmt::Debug for Custom {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("Custom")
    }
}

impl Grains {
    fn new(law: Law) -> Self {
        Self { law, integrator: Integrator::default() }
    }

    /// Grains with the same stopping time everywhere.
    pub fn constant(stopping_time: f64) -> Result<Self, Error> {
        Ok(Self::new(Law::Constant(Error::require_positive("the stopping time", stopping_time)?)))
    }

    /// Spheres far smaller than the mean free path: t_s = rho_s a / (rho v_th), with the mean
    /// thermal speed v_th = sqrt(8 / pi) c.
    pub fn epstein(radius: f64, solid_density: f64) -> Result<Self, Error> {
        Ok(Self::new(Law::Sphere(Sphere::new(radius, solid_density)?)))
    }

    /// Spheres of any size, in a gas whose mean free path is `free_path_density` / rho: the mass of
    /// a molecule over its cross section.
    ///
    /// The drag is the weaker of Epstein's and that of a fluid, whose drag coefficient is the
    /// largest of 24 / Re, 24 / Re^0.6 and 0.44. It is continuous, and finite at zero slip.
    pub fn epstein_stokes(
        radius: f64,
        solid_density: f64,
        free_path_density: f64,
    ) -> Result<Self, Error> {
        let path =
            Error::require_positive("the mean free path times the density", free_path_density)?;
        let sphere = Sphere::new(radius, solid_density)?;
        Ok(Self::new(Law::Sphere(Sphere { size: radius / path, ..sphere })))
    }

    /// Grains whose stopping time is your own function. It may return infinity, for no drag.
    pub fn custom(stopping_time: impl Fn(Surroundings) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(Law::Custom(Custom(Arc::new(stopping_time))))
    }

    /// The same grains with another integrator than the exponential one.
    #[must_use]
    pub fn with_integrator(self, integrator: Integrator) -> Self {
        Self { integrator, ..self }
    }

    /// The stopping time in these surroundings.
    pub fn stopping_time(&self, gas: Surroundings) -> f64 {
        match &self.law {
            Law::Constant(stopping_time) => *stopping_time,
            Law::Sphere(sphere) => sphere.rate(gas.density, gas.sound_speed, gas.slip).recip(),
            Law::Custom(law) => law.0(gas),
        }
    }

    pub(super) fn law(&self) -> &Law {
        &self.law
    }

    #[inline(always)]
    pub(super) fn integrator(&self) -> Integrator {
        self.integrator
    }

    /// 1 / t_s as a step takes it, if that is the same everywhere.
    pub(super) fn constant_rate<R: Real>(&self, step: f64) -> Option<f64> {
        let Law::Constant(stopping_time) = self.law else { return None };
        Some(stopping_time.recip().min(scheme::highest_rate::<R>(step)))
    }

    pub(super) fn sampling(&self, step: f64) -> Sampling {
        let stiffness = match self.law {
            Law::Constant(stopping_time) => Some(step * stopping_time.recip()),
            _ => None,
        };
        Sampling::new(self.integrator, stiffness)
    }

    pub(super) fn varies(&self) -> bool {
        !matches!(self.law, Law::Constant(_))
    }

    pub(super) fn feels_slip(&self) -> bool {
        !matches!(self.law, Law::Constant(_) | Law::Sphere(Sphere { size: 0.0, .. }))
    }
}

impl Sphere {
    fn new(radius: f64, solid_density: f64) -> Result<Self, Error> {
        let radius = Error::require_positive("the grain radius", radius)?;
        let density = Error::require_positive("the solid density", solid_density)?;
        Ok(Self { column: radius * density, size: 0.0 })
    }

    /// 1 / t_s.
    #[inline(always)]
    pub(super) fn rate<L: Lanes>(&self, density: L, sound_speed: L, slip: L) -> L {
        let one = L::of(1.0);
        let thermal = sound_speed * L::of(THERMAL_SPEED);
        let epstein = density * thermal * L::of(1.0 / self.column);
        if self.size == 0.0 {
            return epstein;
        }
        // With the viscosity lambda v_th / 2, Stokes' rate is Epstein's times 9 lambda / (4 a).
        let size = density * L::of(self.size);
        let reynolds = (L::of(4.0) * size * slip / thermal).max(one);
        let over_stokes = (reynolds.ln() * L::of(0.4)).exp().max(reynolds * L::of(0.44 / 24.0));
        epstein * (over_stokes * L::of(2.25) / size).min(one)
    }
}
