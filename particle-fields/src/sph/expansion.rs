//! An expanding universe, in supercomoving variables (Martel and Shapiro 1998).
//!
//! With the time d tau = dt / a^2, comoving positions and densities, velocities a^2 dx/dt and
//! P / rho times a^2, a monatomic gas obeys the equations of a static box whose G grows as a.

use particle_core::{Error, Lanes};

/// A universe of matter, curvature and a cosmological constant, and how far it has expanded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Expansion {
    hubble_constant: f64,
    omega_matter: f64,
    omega_lambda: f64,
    pub(super) scale_factor: f64,
    last_scale_factor: f64,
}

/// The state of the expansion at one time. A static box has the default.
#[derive(Clone, Copy, Debug)]
pub(super) struct Moment {
    pub(super) scale_factor: f64,
    /// d ln a / d tau = a^2 H.
    pub(super) rate: f64,
    /// The cosmic time since the start of the step.
    pub(super) elapsed: f64,
}

impl Default for Moment {
    fn default() -> Self {
        Self { scale_factor: 1.0, rate: 0.0, elapsed: 0.0 }
    }
}

/// The most that ln a grows in a step.
const LARGEST_GROWTH: f64 = 0.02;

impl Expansion {
    /// From the `scale_factor` on. The Hubble constant is in the run's own units, of one over time,
    /// and the densities are those of a = 1 over the critical one.
    pub fn new(
        hubble_constant: f64,
        omega_matter: f64,
        omega_lambda: f64,
        scale_factor: f64,
    ) -> Result<Self, Error> {
        let expansion = Self {
            hubble_constant: Error::require_positive("the Hubble constant", hubble_constant)?,
            omega_matter: Error::require_non_negative("the density of matter", omega_matter)?,
            omega_lambda: Error::require_finite("the density of dark energy", omega_lambda)?,
            scale_factor: Error::require_positive("the scale factor", scale_factor)?,
            last_scale_factor: f64::INFINITY,
        };
        expansion.require_expanding(scale_factor).map(|()| expansion)
    }

    /// Shortens a step so that it ends at this scale factor.
    pub fn until(self, scale_factor: f64) -> Result<Self, Error> {
        let is_later = scale_factor >= self.scale_factor;
        Error::require("the last scale factor", scale_factor, is_later, "at least the first")?;
        Ok(Self { last_scale_factor: scale_factor, ..self })
    }

    /// a.
    pub fn scale_factor(&self) -> f64 {
        self.scale_factor
    }

    /// Whether the scale factor of [`until`](Self::until) has been reached.
    pub fn has_ended(&self) -> bool {
        self.scale_factor >= self.last_scale_factor
    }

    fn hubble_rate(&self, a: f64) -> f64 {
        let curvature = 1.0 - self.omega_matter - self.omega_lambda;
        self.hubble_constant
            * ((self.omega_matter / a + curvature) / (a * a) + self.omega_lambda).sqrt()
    }

    fn require_expanding(&self, a: f64) -> Result<(), Error> {
        let rate = self.hubble_rate(a);
        Error::require(
            "the Hubble rate",
            rate,
            rate > 0.0,
            "positive: this universe stops expanding",
        )
        .map(drop)
    }

    pub(super) fn now(&self) -> Moment {
        let a = self.scale_factor;
        Moment { scale_factor: a, rate: a * a * self.hubble_rate(a), elapsed: 0.0 }
    }

    /// The cosmic time and the tau that it takes to grow to `end`, by Simpson's rule in ln a.
    fn times_until(&self, end: f64) -> [f64; 2] {
        let growth = Lanes::ln(end / self.scale_factor);
        let points =
            [(self.scale_factor, 1.0), ((self.scale_factor * end).sqrt(), 4.0), (end, 1.0)];
        points.into_iter().fold([0.0; 2], |[time, tau], (a, weight)| {
            let part = weight / 6.0 * growth / self.hubble_rate(a);
            [time + part, tau + part / (a * a)]
        })
    }

    /// The longest step of cosmic time.
    pub(super) fn step_limit(&self) -> Result<f64, Error> {
        let furthest = self.scale_factor * Lanes::exp(LARGEST_GROWTH);
        let end = if self.has_ended() { furthest } else { furthest.min(self.last_scale_factor) };
        self.require_expanding(end)?;
        Ok(self.times_until(end)[0])
    }

    /// A step of this cosmic time.
    pub(super) fn span(&self, duration: f64) -> Result<Span, Error> {
        let mut end = self.scale_factor;
        for _ in 0..6 {
            end *= Lanes::exp((duration - self.times_until(end)[0]) * self.hubble_rate(end));
        }
        if (end / self.last_scale_factor - 1.0).abs() < 1e-12 {
            end = self.last_scale_factor;
        }
        self.require_expanding(end)?;
        let last = Moment { elapsed: duration, ..Self { scale_factor: end, ..*self }.now() };
        // A step that is too short to change a has no length by the integral.
        let length = match end / self.scale_factor - 1.0 > 1e-6 {
            true => self.times_until(end)[1],
            false => duration / (self.scale_factor * end),
        };
        Ok(Span { length, ends: [self.now(), last] })
    }
}

/// One step of all the particles.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    /// In tau.
    pub(super) length: f64,
    pub(super) ends: [Moment; 2],
}

impl Span {
    /// A step in a static box.
    pub(super) fn fixed(duration: f64) -> Self {
        Self {
            length: duration,
            ends: [Moment::default(), Moment { elapsed: duration, ..Moment::default() }],
        }
    }

    /// The expansion at a `fraction` of the step's tau, by cubic interpolation.
    pub(super) fn at(&self, fraction: f64) -> Moment {
        let [first, last] = self.ends;
        if fraction >= 1.0 {
            return last;
        }
        if first.rate == 0.0 {
            return Moment { elapsed: fraction * self.length, ..first };
        }
        let cubic = |value: fn(Moment) -> f64, slope: fn(Moment) -> f64| {
            let change = value(last) - value(first);
            let bend = (1.0 - fraction) * (slope(first) * self.length - change)
                - fraction * (slope(last) * self.length - change);
            value(first) + fraction * (change + (1.0 - fraction) * bend)
        };
        Moment {
            scale_factor: cubic(|end| end.scale_factor, |end| end.scale_factor * end.rate),
            rate: first.rate + fraction * (last.rate - first.rate),
            elapsed: cubic(|end| end.elapsed, |end| end.scale_factor * end.scale_factor),
        }
    }
}
