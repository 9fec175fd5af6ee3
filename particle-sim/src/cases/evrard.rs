//! `evrard`: the adiabatic collapse of Evrard (1988).

use std::num::NonZeroUsize;

use particle_core::{Real, Vec3};
use particle_fields::sph::columns::{INTERNAL_ENERGY, SMOOTHING_LENGTH};
use particle_fields::sph::uniform_sphere_shared;
use particle_integrators::gravity::{Gravity, Softening};
use particle_io::Header;
use particle_run::case::{Blame, Case, NotNegative, Outcome, Positive, Setup};
use serde::Deserialize;

use crate::models::sph::{Preset, RunKeys, SchemeKeys};

#[derive(Deserialize)]
struct Keys {
    run: RunKeys,
    particles: ParticleKeys,
    gas: GasKeys,
    gravity: GravityKeys,
    scheme: SchemeKeys,
}

#[derive(Deserialize)]
struct ParticleKeys {
    count: NonZeroUsize,
}

#[derive(Deserialize)]
struct GasKeys {
    internal_energy: NotNegative,
    adiabatic_index: f64,
    viscosity: f64,
    courant: f64,
}

#[derive(Deserialize)]
struct GravityKeys {
    opening_angle: f64,
    softening: Positive,
}

pub(super) fn build<R: Real>(setup: &mut Setup<'_>) -> Outcome<Box<dyn Case<R>>> {
    let Keys { run, particles, gas: keys, gravity, scheme } = setup.keys()?;
    let law = Gravity::new(1.0, Softening::Spline(gravity.softening.0))?;
    let physics = scheme
        .physics(&run, keys.viscosity, keys.courant)?
        .with_gas(scheme.ideal_gas(keys.adiabatic_index, 1.0)?)
        .with_gravity(law, gravity.opening_angle)
        .key("gravity.opening_angle")?;

    let ranks = setup.ranks().clone();
    setup.reserve("particles.count", 550.0 * ranks.share(particles.count.get()).len() as f64)?;
    let mut gas =
        uniform_sphere_shared::<R>(&ranks, particles.count.get(), 1.0, Vec3::zero(), 1.0)?;
    // The mass r^3 inside a shell of the uniform sphere is inside r^(3/2) in this one.
    let mut view = gas.view_mut();
    for index in 0..view.len() {
        let position = view.position::<R>(index);
        view.set_position(index, position * position.norm().sqrt());
    }
    gas.values_mut(SMOOTHING_LENGTH)?.fill(R::ZERO);
    gas.values_mut(INTERNAL_ENERGY)?.fill(R::of(keys.internal_energy.0));
    let preset = Preset { centre: [0.0; 3], half_width: 1.0, measure: |_, _| {}, watch: |_, _| {} };
    preset.case(setup, &run, (physics, keys.courant), Header::default(), gas)
}
