//! How a pusher sees a force.

use particle_core::{Error, Lanes, Real, Vec3, ViewMut};

use crate::stage::Times;

/// A vector at each particle: an acceleration, or an electric or magnetic field.
///
/// | Form | Type |
/// |---|---|
/// | Uniform | `Vec3<R>` |
/// | A function of position | [`FieldFn`] |
/// | Values on a mesh | [`MeshField`](crate::MeshField) |
/// | The magnetic field of coils | [`Coils`](crate::Coils) |
/// | A value per particle | `[&[R]; 3]`, one array per component |
///
/// Implement it yourself to evaluate a whole vector of positions at once.
pub trait VectorField<R: Real>: Sync {
    /// The field at the `L::WIDTH` particles from `index` on. Mark it `#[inline(always)]`.
    fn at<L: Lanes<Real = R>>(&self, position: Vec3<L>, index: usize) -> Vec3<L>;

    /// Fails if the field cannot serve the particles with indices below `count`.
    fn check(&self, count: usize) -> Result<(), Error> {
        let _ = count;
        Ok(())
    }

    /// The value, if it is the same everywhere.
    #[doc(hidden)]
    fn uniform_value(&self) -> Option<Vec3<R>> {
        None
    }

    /// Takes one stage of a symplectic scheme, for which a field may have a faster kernel.
    #[doc(hidden)]
    fn take_stage(&self, particles: ViewMut<'_, R>, times: Times<R>) {
        times.take(particles, self);
    }
}

/// An electric and a magnetic [`VectorField`], each in any form. In SI units, V/m and T.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Electromagnetic<E, B = E> {
    /// E.
    pub electric: E,
    /// B.
    pub magnetic: B,
}

/// A closure from position to field. It is called for one particle at a time.
#[derive(Clone, Copy, Debug)]
pub struct FieldFn<F>(pub F);

impl<R: Real> VectorField<R> for Vec3<R> {
    #[inline(always)]
    fn at<L: Lanes<Real = R>>(&self, _: Vec3<L>, _: usize) -> Vec3<L> {
        Vec3::splat(*self)
    }

    fn check(&self, _: usize) -> Result<(), Error> {
        (0..3).try_for_each(|k| Error::require_finite("the field", self[k].to_f64()).map(drop))
    }

    fn uniform_value(&self) -> Option<Vec3<R>> {
        Some(*self)
    }
}

impl<R: Real, F: Fn(Vec3<R>) -> Vec3<R> + Sync> VectorField<R> for FieldFn<F> {
    #[inline(always)]
    fn at<L: Lanes<Real = R>>(&self, position: Vec3<L>, _: usize) -> Vec3<L> {
        let mut values = [[R::ZERO; particle_core::lanes::MAX_WIDTH]; 3];
        for lane in 0..L::WIDTH {
            self.0(position.lane(lane)).store(&mut values, lane);
        }
        Vec3::load(&values, 0)
    }
}

impl<R: Real> VectorField<R> for [&[R]; 3] {
    #[inline(always)]
    fn at<L: Lanes<Real = R>>(&self, _: Vec3<L>, index: usize) -> Vec3<L> {
        Vec3::load(self, index)
    }

    fn check(&self, count: usize) -> Result<(), Error> {
        // Longer arrays are fine: the view may be the first part of the particles.
        let shortest = self.iter().map(|values| values.len()).fold(count, usize::min);
        Error::require_length("a field array", shortest, count)
    }
}
