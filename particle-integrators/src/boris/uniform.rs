//! Newtonian pushes in uniform fields. They leave out what is zero, and change no digit.

use particle_core::lanes::{Kernel, dispatch};
use particle_core::{Lanes, Real, Update, Vec3, ViewMut, parallel};

use super::{Boris, Push};
use crate::Electromagnetic;

/// The particles that a thread takes at a time.
const CHUNK: usize = 1 << 14;

pub(super) fn push<R: Real>(
    boris: Boris<R>,
    particles: ViewMut<'_, R>,
    field: Electromagnetic<Vec3<R>>,
    drift: bool,
) {
    let push = |particles| dispatch(UniformPush { particles, boris, field, drift });
    // Among walls the particles come in batches so small that cutting them up would count.
    if particles.len() <= CHUNK {
        push(particles)
    } else {
        parallel::for_each(particles, CHUNK, push)
    }
}

/// It holds the fields by value, which lets the compiler find the rotation, with its division, once
/// for all the particles.
struct UniformPush<'a, R> {
    particles: ViewMut<'a, R>,
    boris: Boris<R>,
    field: Electromagnetic<Vec3<R>>,
    drift: bool,
}

impl<R: Real> Kernel<R> for UniformPush<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(mut self) {
        let mut particles = self.particles.reborrow();
        let Self { boris, field, drift, .. } = self;
        let boris = Boris { inverse_light_speed: R::ZERO, ..boris };
        let magnetic = field.magnetic;
        if drift || field.electric != Vec3::zero() {
            update_all::<L>(&mut particles, &Push { boris, field: &field, drift });
        } else if magnetic.x == R::ZERO && magnetic.y == R::ZERO {
            let t = magnetic.z * boris.half_kick;
            let s = t * (R::of(2.0) / (R::ONE + t * t));
            update_all::<L>(&mut particles, &RotateAboutZ { t, s });
        } else {
            update_all::<L>(&mut particles, &Rotate { boris, magnetic });
        }
    }
}

#[inline(always)]
fn update_all<L: Lanes>(particles: &mut ViewMut<'_, L::Real>, update: &impl Update<L::Real>) {
    let vectors = particles.len() / L::WIDTH;
    for vector in 0..vectors {
        update.update::<L>(particles, vector * L::WIDTH);
    }
    for index in vectors * L::WIDTH..particles.len() {
        update.update::<L::Real>(particles, index);
    }
}

/// A kick without an electric field.
struct Rotate<R> {
    boris: Boris<R>,
    magnetic: Vec3<R>,
}

impl<R: Real> Update<R> for Rotate<R> {
    #[inline(always)]
    fn update<L: Lanes<Real = R>>(&self, particles: &mut ViewMut<'_, R>, index: usize) {
        let velocity = particles.velocity::<L>(index);
        particles.set_velocity(index, self.boris.rotated(velocity, Vec3::splat(self.magnetic)));
    }
}

/// The same where Boris's vectors t and s lie along z.
struct RotateAboutZ<R> {
    t: R,
    s: R,
}

impl<R: Real> Update<R> for RotateAboutZ<R> {
    #[inline(always)]
    fn update<L: Lanes<Real = R>>(&self, particles: &mut ViewMut<'_, R>, index: usize) {
        let t = L::splat(self.t);
        let s = L::splat(self.s);
        let Vec3 { x, y, z } = particles.velocity::<L>(index);
        particles.set_velocity(index, Vec3::new(x + (y - x * t) * s, y - (x + y * t) * s, z));
    }
}
