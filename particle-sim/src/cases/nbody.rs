//! `nbody`: a Plummer sphere of equal masses.

use std::f64::consts::PI;
use std::num::NonZeroUsize;

use particle_core::random::{Key, Stream};
use particle_core::{MASS_COLUMN, Real, Vec3};
use particle_run::case::{Blame, Case, Outcome, Setup};
use serde::Deserialize;

use crate::models::bodies::keys::RunKeys;
use crate::models::bodies::mutual::{self, GravityKeys};

/// Plummer's radius, where the mass is 1 and the energy -G/4.
const SCALE: f64 = 3.0 * PI / 16.0;

#[derive(Deserialize)]
struct Keys {
    run: RunKeys,
    particles: ParticleKeys,
    gravity: GravityKeys,
}

#[derive(Deserialize)]
struct ParticleKeys {
    count: NonZeroUsize,
}

pub(super) fn build<R: Real>(setup: &mut Setup<'_>) -> Outcome<Box<dyn Case<R>>> {
    let Keys { run, particles, gravity } = setup.keys()?;
    let count = particles.count.get();
    let holders = gravity.holders(setup);
    let mut bodies = mutual::store::<R>(setup, &holders, "particles.count", count)?;
    let key = Key::new(setup.seed()).named("nbody");
    let drawn = if setup.file().is_none() { count } else { 0 };
    let own = holders.share(drawn);
    bodies.skip_ids_to(own.start as u64)?;
    for id in own {
        let (position, velocity) = plummer(&mut key.stream(id as u64), gravity.constant.0);
        bodies.insert(Vec3::of(position), Vec3::of(velocity)).key("gravity.constant")?;
    }
    bodies.skip_ids_to(drawn as u64)?;
    bodies.values_mut(MASS_COLUMN)?.fill(R::of(1.0 / count as f64));
    let drift = Vec3::<R>::of(holders.census(&bodies)?.totals.momentum);
    let mut view = bodies.view_mut();
    (0..view.len()).for_each(|index| view.set_velocity(index, view.velocity::<R>(index) - drift));
    mutual::case(setup, &run, gravity, bodies)
}

/// A position and a velocity from Plummer's model of unit mass, without its outermost 0.1%
/// (Aarseth, Hénon and Wielen 1974).
fn plummer(stream: &mut Stream, g: f64) -> (Vec3<f64>, Vec3<f64>) {
    let enclosed = 0.999 * stream.uniform::<f64>();
    let x = 1.0 / (Real::powf(enclosed, -2.0 / 3.0) - 1.0).sqrt();
    // The speed is a fraction q of the escape speed, with a density of q^2 (1 - q^2)^(7/2) < 0.1.
    let fraction = loop {
        let q = stream.uniform::<f64>();
        let height = 0.1 * stream.uniform::<f64>();
        if height < q * q * Real::powf(1.0 - q * q, 3.5) {
            break q;
        }
    };
    let escape = (2.0 * g / (SCALE * (1.0 + x * x).sqrt())).sqrt();
    (stream.isotropic::<f64>() * (SCALE * x), stream.isotropic::<f64>() * (fraction * escape))
}
