//! The Boris scheme for the Lorentz force.

mod uniform;

use particle_core::{Error, Lanes, Real, Update, Vec3, ViewMut};

use crate::{Electromagnetic, VectorField};

/// The second-order scheme of Boris (1970) for dv/dt = (q/m) (E + v x B).
///
/// Half an electric kick, a rotation about B, and half a kick again: a magnetic field alone keeps
/// the speed to round-off at any step. As in every particle-in-cell code, the velocity lags the
/// position by half a step; [`stagger`](Self::stagger) sets that up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Boris<R> {
    pub(crate) step: R,
    /// q h / 2m
    pub(crate) half_kick: R,
    /// 1/c, or zero for Newtonian motion.
    pub(crate) inverse_light_speed: R,
}

impl<R: Real> Boris<R> {
    /// The scheme for this q/m and time step.
    pub fn new(charge_to_mass: f64, step: f64) -> Result<Self, Error> {
        let half_kick = R::of(0.5 * charge_to_mass * step);
        let step = R::of(step);
        Error::require_finite("the time step", step.to_f64())?;
        Error::require_finite("q/m times the time step", half_kick.to_f64())?;
        Ok(Self { step, half_kick, inverse_light_speed: R::ZERO })
    }

    /// The relativistic scheme. The velocity arrays then hold the proper velocity u = gamma v.
    pub fn relativistic(self, speed_of_light: f64) -> Result<Self, Error> {
        let speed_of_light = Error::require_positive("the speed of light", speed_of_light)?;
        Ok(Self { inverse_light_speed: R::of(1.0 / speed_of_light), ..self })
    }

    /// Takes the velocity from t - h/2 to t + h/2, and then the position from t to t + h.
    pub fn step(
        &self,
        particles: ViewMut<'_, R>,
        field: &Electromagnetic<impl VectorField<R>, impl VectorField<R>>,
    ) -> Result<(), Error> {
        self.push(particles, field, true)
    }

    /// The first half of [`step`](Self::step), for a drift of your own, such as one among walls.
    pub fn kick(
        &self,
        particles: ViewMut<'_, R>,
        field: &Electromagnetic<impl VectorField<R>, impl VectorField<R>>,
    ) -> Result<(), Error> {
        self.push(particles, field, false)
    }

    /// Takes the velocity from the position's time back by half a step. Call it once, at the start.
    pub fn stagger(
        &self,
        particles: ViewMut<'_, R>,
        field: &Electromagnetic<impl VectorField<R>, impl VectorField<R>>,
    ) -> Result<(), Error> {
        Self { half_kick: self.half_kick * R::of(-0.5), ..*self }.push(particles, field, false)
    }

    /// Brings the velocity to the position's time: the reverse of [`stagger`](Self::stagger).
    pub fn synchronize(
        &self,
        particles: ViewMut<'_, R>,
        field: &Electromagnetic<impl VectorField<R>, impl VectorField<R>>,
    ) -> Result<(), Error> {
        Self { half_kick: self.half_kick * R::of(0.5), ..*self }.push(particles, field, false)
    }

    /// The velocity one step later, for a kernel of your own.
    #[inline(always)]
    pub fn kicked<L: Lanes<Real = R>>(
        &self,
        velocity: Vec3<L>,
        electric: Vec3<L>,
        magnetic: Vec3<L>,
    ) -> Vec3<L> {
        let half_kick = L::splat(self.half_kick);
        let before = velocity + electric * half_kick;
        self.rotated(before, magnetic) + electric * half_kick
    }

    #[inline(always)]
    fn rotated<L: Lanes<Real = R>>(&self, before: Vec3<L>, magnetic: Vec3<L>) -> Vec3<L> {
        let t = self.over_gamma(magnetic * L::splat(self.half_kick), before);
        let s = t * (L::of(2.0) / (L::of(1.0) + t.norm_squared()));
        before + (before + before.cross(t)).cross(s)
    }

    /// How far a particle moves in one step, for a kernel of your own.
    #[inline(always)]
    pub fn displacement<L: Lanes<Real = R>>(&self, velocity: Vec3<L>) -> Vec3<L> {
        self.over_gamma(velocity * L::splat(self.step), velocity)
    }

    #[inline(always)]
    fn over_gamma<L: Lanes<Real = R>>(&self, vector: Vec3<L>, velocity: Vec3<L>) -> Vec3<L> {
        if self.inverse_light_speed == R::ZERO {
            return vector;
        }
        let gamma_beta = velocity * L::splat(self.inverse_light_speed);
        vector * (L::of(1.0) / (L::of(1.0) + gamma_beta.norm_squared()).sqrt())
    }

    fn push<E: VectorField<R>, B: VectorField<R>>(
        self,
        particles: ViewMut<'_, R>,
        field: &Electromagnetic<E, B>,
        drift: bool,
    ) -> Result<(), Error> {
        let count = particles.start() + particles.len();
        field.electric.check(count)?;
        field.magnetic.check(count)?;
        let uniform = field.electric.uniform_value().zip(field.magnetic.uniform_value());
        match uniform.filter(|_| self.inverse_light_speed == R::ZERO) {
            Some((electric, magnetic)) => {
                uniform::push(self, particles, Electromagnetic { electric, magnetic }, drift);
            }
            None => particles.update(&Push { boris: self, field, drift }),
        }
        Ok(())
    }
}

struct Push<'a, R, E, B> {
    boris: Boris<R>,
    field: &'a Electromagnetic<E, B>,
    drift: bool,
}

impl<R: Real, E: VectorField<R>, B: VectorField<R>> Update<R> for Push<'_, R, E, B> {
    #[inline(always)]
    fn update<L: Lanes<Real = R>>(&self, particles: &mut ViewMut<'_, R>, index: usize) {
        let x = particles.position::<L>(index);
        let at = particles.start() + index;
        let electric = self.field.electric.at(x, at);
        let magnetic = self.field.magnetic.at(x, at);
        let v = self.boris.kicked(particles.velocity(index), electric, magnetic);
        particles.set_velocity(index, v);
        if self.drift {
            particles.set_position(index, x + self.boris.displacement(v));
        }
    }
}
