//! The field of one fixed mass.

use bytemuck::{Pod, Zeroable};
use particle_core::lanes::dispatch;
use particle_core::{Error, Lanes, Real, Vec3, ViewMut};

use super::central_stage::CentralStage;
use super::law::{is_single, power_of_two_below};
use super::{Gravity, Pull, Softening};
use crate::VectorField;
use crate::stage::Times;

/// A mass that stays where it is, as the acceleration of test particles. Plain data.
///
/// In `f32` it measures lengths in a power of two near sqrt(G M). No power of a distance then
/// leaves the range, in SI or cgs, while the acceleration is between 1e-24 and 1e24.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct PointMass {
    gravity: Gravity,
    mass: f64,
    position: Vec3<f64>,
    /// The unit of length in `f32`, its inverse, and the softening in that unit.
    unit: f64,
    per_unit: f64,
    scaled: Gravity,
}

impl PointMass {
    /// `mass` at `position`.
    pub fn new(gravity: Gravity, mass: f64, position: impl Into<Vec3<f64>>) -> Result<Self, Error> {
        let mass = Error::require_non_negative("the mass", mass)?;
        let position = position.into();
        Error::require_finite("the distance of the mass from the origin", position.norm())?;
        let unit = power_of_two_below(Lanes::sqrt(gravity.constant() * mass).max(1.0));
        let per_unit = 1.0 / unit;
        Ok(Self { gravity, mass, position, unit, per_unit, scaled: gravity.scaled(per_unit) })
    }

    /// The law, the mass and its position.
    pub fn parts(&self) -> (Gravity, f64, Vec3<f64>) {
        (self.gravity, self.mass, self.position)
    }

    /// The unit in which the precision `R` measures lengths. A power of two changes no digit.
    pub(crate) fn length_unit<R: Real>(&self) -> f64 {
        if is_single::<R>() { self.unit } else { 1.0 }
    }

    /// The potential at `position`.
    #[inline(always)]
    pub fn potential<L: Lanes>(&self, position: Vec3<L>) -> L {
        let depth = self.pull(position).1.depth;
        if is_single::<L::Real>() { -depth * L::of(self.unit) } else { -depth }
    }

    /// The separation from `position`, and the pull there, in the precision's unit of length.
    #[inline(always)]
    fn pull<L: Lanes>(&self, position: Vec3<L>) -> (Vec3<L>, Pull<L>) {
        let separation = self.separation(position);
        (separation, self.law::<L>().weighted(self.weight(), separation.norm_squared()))
    }

    /// r^2 + eps^2 in the precision's unit of length, or infinity where there is no force.
    #[inline(always)]
    pub(super) fn softened_square<L: Lanes>(&self, position: Vec3<L>) -> L {
        self.law::<L>().softened_square(self.separation(position).norm_squared())
    }

    /// The acceleration without a spline, given the inverse root of the
    /// [`softened_square`](Self::softened_square).
    #[inline(always)]
    pub(super) fn acceleration_from<L: Lanes>(&self, position: Vec3<L>, inverse: L) -> Vec3<L> {
        self.separation(position) * Pull::newtonian(self.weight(), inverse).strength
    }

    #[inline(always)]
    fn separation<L: Lanes>(&self, position: Vec3<L>) -> Vec3<L> {
        let separation = Vec3::of(self.position) - position;
        if is_single::<L::Real>() { separation * L::of(self.per_unit) } else { separation }
    }

    /// G M in the precision's unit of length.
    #[inline(always)]
    fn weight<L: Lanes>(&self) -> L {
        let weight = self.gravity.constant() * self.mass;
        L::of(if is_single::<L::Real>() { weight * self.per_unit * self.per_unit } else { weight })
    }

    #[inline(always)]
    fn law<L: Lanes>(&self) -> &Gravity {
        if is_single::<L::Real>() { &self.scaled } else { &self.gravity }
    }
}

impl<R: Real> VectorField<R> for PointMass {
    #[inline(always)]
    fn at<L: Lanes<Real = R>>(&self, position: Vec3<L>, _: usize) -> Vec3<L> {
        let (separation, pull) = self.pull(position);
        separation * pull.strength
    }

    fn take_stage(&self, particles: ViewMut<'_, R>, times: Times<R>) {
        match self.gravity.softening() {
            Softening::Spline(_) => times.take(particles, self),
            _ => dispatch(CentralStage { particles, centre: *self, times }),
        }
    }

    fn check(&self, _: usize) -> Result<(), Error> {
        let weight = self.gravity.constant() * self.mass;
        let fits = R::of(self.unit).is_finite() && R::of(self.per_unit) >= R::MIN_POSITIVE;
        Error::require("G times the mass", weight, fits, "within the precision's range").map(drop)
    }
}
