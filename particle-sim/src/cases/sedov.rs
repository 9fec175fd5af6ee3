//! `sedov`: the blast wave of a point explosion.

use std::num::NonZeroUsize;

use crate::models::sums::total;
use particle_core::ranks::Ranks;
use particle_core::{Faces, Grid, Particles, Real, Species, Vec3};
use particle_fields::sph::columns::{self, INTERNAL_ENERGY, SMOOTHING_LENGTH};
use particle_fields::sph::{KERNEL_SUPPORT, smoothing_length};
use particle_io::Header;
use particle_run::case::{Case, NotNegative, Outcome, Positive, Setup, Values, Watch};
use serde::Deserialize;

use crate::models::sph::{Preset, Profile, RunKeys, SchemeKeys};

const CENTRE: [f64; 3] = [0.5; 3];

#[derive(Deserialize)]
struct Keys {
    run: RunKeys,
    particles: ParticleKeys,
    blast: BlastKeys,
    gas: GasKeys,
    scheme: SchemeKeys,
}

#[derive(Deserialize)]
struct ParticleKeys {
    count: NonZeroUsize,
}

#[derive(Deserialize)]
struct BlastKeys {
    energy: Positive,
}

#[derive(Deserialize)]
struct GasKeys {
    pressure: NotNegative,
    adiabatic_index: f64,
    viscosity: f64,
    courant: f64,
}

pub(super) fn build<R: Real>(setup: &mut Setup<'_>) -> Outcome<Box<dyn Case<R>>> {
    let Keys { run, particles, blast, gas: keys, scheme } = setup.keys()?;
    let physics = scheme
        .physics(&run, keys.viscosity, keys.courant)?
        .with_gas(scheme.ideal_gas(keys.adiabatic_index, 1.0)?)
        .bounded_by(&Grid::new([1; 3], [0.0; 3], [1.0; 3])?, Faces::PERIODIC)?;

    let ranks = setup.ranks().clone();
    setup.reserve("particles.count", 550.0 * ranks.share(particles.count.get()).len() as f64)?;
    let side = (Real::cbrt(0.5 * particles.count.get() as f64).round() as usize).max(4);
    let count = 2 * side * side * side;
    let mut gas = lattice::<R>(&ranks, side)?;
    if count != particles.count.get() {
        setup.chosen("particles.count", count);
        setup.warn(format_args!("particles.count is taken as {count}, which fills a lattice"));
    }
    let mass = 1.0 / count as f64;
    let length = smoothing_length(mass, 1.0);
    gas.values_mut(SMOOTHING_LENGTH)?.fill(R::of(length));
    let weight = |index: usize| {
        let q = (gas.position(index).to_f64() - CENTRE.into()).norm() / (KERNEL_SUPPORT * length);
        let inside = (1.0 - q * q).max(0.0);
        inside * inside * inside
    };
    let weights = Vec::from_iter((0..gas.len()).map(weight));
    let per_weight = blast.energy.0 / (mass * total(&ranks, weights.iter().copied())?);
    let ambient = keys.pressure.0 / (keys.adiabatic_index - 1.0);
    for (energy, weight) in gas.values_mut::<R>(INTERNAL_ENERGY)?.iter_mut().zip(weights) {
        *energy = R::of(ambient + per_weight * weight);
    }
    let header = Header::default().with_bounds([0.0; 3], [1.0; 3]).with_periodic(true);
    Preset { centre: CENTRE, half_width: 0.5, measure, watch }.case(
        setup,
        &run,
        (physics, keys.courant),
        header,
        gas,
    )
}

/// This rank's share of unit mass on a body-centred lattice of `side` cells along each axis of the unit cube.
fn lattice<R: Real>(ranks: &Ranks, side: usize) -> Outcome<Particles<R>> {
    let cells = side * side * side;
    let mut gas = Particles::new(Species::new("gas", 0.5 / cells as f64)?);
    let own = ranks.share(cells);
    gas.reserve(2 * own.len())?;
    gas.skip_ids_to(2 * own.start as u64)?;
    for cell in own {
        let corner = Vec3::new(cell % side, cell / side % side, cell / (side * side));
        for offset in [0.25, 0.75] {
            gas.insert(corner.map(|n| R::of((n as f64 + offset) / side as f64)), Vec3::zero())?;
        }
    }
    gas.skip_ids_to(2 * cells as u64)?;
    columns::add_to_gas(&mut gas)?;
    Ok(gas)
}

/// The radius at which the density peaks: the mean over the shells in the top tenth of its rise, by
/// their height above that level. There is none before the gas has piled up.
fn shock_radius(profile: &Profile) -> Option<f64> {
    let peak = profile.density.iter().copied().fold(0.0, f64::max);
    let heights =
        || profile.density.iter().map(|density| (density - 1.0 - 0.9 * (peak - 1.0)).max(0.0));
    let moment: f64 = heights().zip(&profile.radius).map(|(height, radius)| height * radius).sum();
    (peak > 1.05).then(|| moment / heights().sum::<f64>())
}

fn measure(profile: &Profile, out: &mut Values) {
    out.set_or_null("shock_radius", shock_radius(profile));
}

fn watch(profile: &Profile, watch: &mut Watch<'_>) {
    if shock_radius(profile).is_some_and(|radius| radius > 0.45) {
        watch.warn("images", "the blast has met its periodic images, so shock_radius means little; lower blast.energy or run.end_time");
    }
}
