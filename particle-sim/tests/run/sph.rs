//! The model `sph` on problems of a user's own, its presets, and bodies with block steps.

use std::f64::consts::{PI, TAU};

use particle_core::{Particles, Species, Vec3};
use particle_fields::sph::{self, columns};
use particle_io::{Cosmology, Header, Units};
use particle_sim::Simulation;

use crate::library::{
    assert_books_close, assert_warns, assert_within, from_csv, from_stores, metric, run, settings,
    warnings,
};

const PARSEC: f64 = 3.085_677_581_491_367e16;
const SUN: f64 = 1.988_41e30;

/// 1e10 solar masses, megaparsecs and km/s, in which G is 43.009 and H is 100 h.
fn gadget_units() -> Units {
    Units::new(1e10 * SUN, 1e6 * PARSEC, 1e3 * PARSEC).unwrap()
}

/// A cubic lattice with this many points along each side of a cube.
fn lattice(name: &str, side: u32, size: f64, mass: f64, offset: f64) -> Particles<f64> {
    let mut store = Particles::new(Species::new(name, mass / f64::from(side.pow(3))).unwrap());
    for k in 0..side.pow(3) {
        let place = Vec3::new(k % side, k / side % side, k / side / side);
        store
            .insert(place.map(|n| (f64::from(n) + offset) * size / f64::from(side)), Vec3::zero())
            .unwrap();
    }
    columns::add_to_bodies(&mut store).unwrap();
    store
}

#[test]
fn sedovs_blast_needs_the_limiter() {
    let keys = "particles.count=8192 blast.energy=4 run.end_time=0.02";
    let blast = run::<f64>("sedov", keys, None);
    // The shock is only five spacings from the centre.
    assert_within(
        metric(&blast, "shock_radius"),
        1.151_666 * (4.0 * 0.02 * 0.02_f64).powf(0.2),
        0.05,
    );
    assert!(metric(&blast, "energy_error") < 0.01);
    assert_eq!(warnings(&blast, ""), [""; 0]);
    assert_books_close(&blast);

    let unlimited = run::<f64>("sedov", &format!("{keys} scheme.limiter=false"), None);
    assert_warns(&unlimited, &["the energy is off"]);
}

#[test]
fn evrards_sphere_keeps_its_energy_through_the_bounce() {
    let start = Simulation::<f64>::new(&settings("evrard", "particles.count=1500")).unwrap();
    // The edge of the lattice is ragged.
    assert_within(metric(&start, "potential_energy"), -2.0 / 3.0, 0.02);
    let end =
        run::<f64>("evrard", "particles.count=1500 run.end_time=1.4 gravity.softening=0.05", None);
    let history = end.history().unwrap();
    assert!(history.column("energy_error").iter().all(|&error| error < 5e-3));
    assert!(history.column("thermal_energy").iter().any(|&energy| energy > 1.0));
    assert_books_close(&end);
}

#[test]
fn a_file_runs_in_its_own_units_with_its_dark_matter_and_stars() {
    // Cold gas falls freely among dark matter and stars of the same extent, in kiloparsecs and km/s.
    let units = Units::new(1e10 * SUN, 1e3 * PARSEC, PARSEC).unwrap();
    let sphere = |name: &str, count: usize, mass: f64| {
        let places = sph::uniform_sphere::<f64>(count, mass, Vec3::from([40.0; 3]), 10.0).unwrap();
        let mut store = Particles::new(Species::new(name, mass / count as f64).unwrap());
        (0..count).for_each(|k| _ = store.insert(places.position(k), Vec3::zero()).unwrap());
        store
    };
    let stores =
        [sphere("gas", 700, 1.0), sphere("dark_matter", 900, 5.0), sphere("stars", 300, 0.5)];
    let file = from_stores(&Header::default().with_units(units), &stores.each_ref());
    let keys = "run.end_time=0.04 run.max_time_step=0.004 gas.viscosity=0 gravity.softening=2";
    let end = run::<f64>("sph", keys, Some(&file));
    assert_eq!(end.header().units(), Some(units));
    for before in &stores {
        let name = before.species().name();
        let after = end.stores().into_iter().find(|store| store.species().name() == name).unwrap();
        let size = |store: &Particles<f64>| {
            (0..store.len()).map(|k| (store.position(k) - [40.0; 3].into()).norm()).sum::<f64>()
        };
        // The cycloid. Softening and the lattices' ragged edges each change the pull by a percent or two.
        let angle = (size(after) / size(before)).sqrt().acos();
        let time = (angle + angle.sin() * angle.cos()) * (1e3 / (2.0 * 43_009.0 * 6.5_f64)).sqrt();
        assert_within(time, 0.04, 0.03);
    }
    assert_books_close(&end);
}

#[test]
fn a_cosmological_file_expands_and_its_wave_grows() {
    // Matter alone, so that a displacement grows as a. Its peculiar velocity is a H times itself.
    const SIZE: f64 = 10.0;
    let mass = 3.0 * 70.0 * 70.0 / (8.0 * PI * 43.009) * SIZE.powi(3);
    let shift = |x: f64| 0.01 * (TAU * x / SIZE).sin();
    let mut matter = lattice("dark_matter", 12, SIZE, mass, 0.5);
    let first = matter.positions()[0].to_vec();
    let ([x, ..], [v, ..]) = matter.view_mut().into_arrays();
    for (x, v) in x.iter_mut().zip(v) {
        *v = 70.0 / 0.1_f64.sqrt() * shift(*x);
        *x += shift(*x);
    }
    let universe = Cosmology { h: 0.7, omega_matter: 1.0, omega_baryon: 0.0, omega_lambda: 0.0 };
    let header = Header::default().with_units(gadget_units()).with_bounds([0.0; 3], [SIZE; 3]);
    let file = from_stores(&header.with_scale_factor(0.1).with_cosmology(universe), &[&matter]);

    let end = run::<f64>("sph", "cosmology.end_scale_factor=0.2", Some(&file));
    assert_eq!(end.header().scale_factor(), Some(0.2));
    assert_within(end.time(), 2.0 / (3.0 * 70.0) * (0.2_f64.powf(1.5) - 0.1_f64.powf(1.5)), 1e-9);
    let moved = end.stores()[1].positions()[0]
        .iter()
        .zip(&first)
        .map(|(x, first)| (x - first) * shift(*first));
    let growth = moved.sum::<f64>() / first.iter().map(|&x| shift(x).powi(2)).sum::<f64>();
    // On a simple cubic lattice of 12 points, such a wave's gravity is 3% too strong.
    assert_within(growth, 2.0, 0.02);
    assert_eq!(warnings(&end, "Omega"), [""; 0]);
    let other = run::<f64>("sph", "cosmology.omega_matter=0.3 run.steps=0", Some(&file));
    assert_warns(&other, &["makes Omega = 1", "cosmology.omega_matter is 0.3"]);
}

#[test]
fn sinks_in_an_expanding_box_are_born_at_its_scale_factors() {
    let keys = "particles.count=600 sinks.density_threshold=500 box.faces=periodic cloud.box_size=12 \
                cosmology.scale_factor=1 cosmology.h=1000 run.end_time=1.3";
    let end = run::<f64>("sph", keys, None);
    let last = metric(&end, "scale_factor");
    let stars = end.stores()[2];
    let born = stars.values::<f64>("birth_scale_factor").unwrap();
    assert!(
        last > 1.1 && !born.is_empty() && born.iter().all(|&a| 1.05 < a && a <= last),
        "{last}: {born:?}"
    );
    assert_books_close(&end);
}

#[test]
fn a_table_in_cgs_cools_the_gas_at_its_rate() {
    // Pure hydrogen of 1 atom in a cm^3 at 1e6 K, in a periodic parsec. Lambda is proportional to T.
    let mass = 1.673_53e-27 * 1e6 * PARSEC.powi(3) / SUN;
    let header = Header::default().with_bounds([0.0; 3], [1.0; 3]).with_periodic(true);
    let gas = from_stores(&header, &[&lattice("gas", 6, 1.0, mass, 0.5)]);
    let table = from_csv("T (K), Lambda (erg cm^3/s)\n1e4, 1e-22\n5e5, 5e-21\n");
    let keys = format!(
        "gravity.constant=0 gas.equation=adiabatic gas.temperature=1e6 gas.molecular_weight=1.007825 \
         cooling.file={} cooling.hydrogen_fraction=1 run.end_time=1e-3 run.max_time_step=5e-4",
        table.display()
    );
    let end = run::<f64>("sph", &keys, Some(&gas));
    let [density, temperature] =
        ["density", "temperature"].map(|name| end.stores()[0].values::<f64>(name).unwrap()[0]);
    let rate = density / mass * 1e-26 / (1.5 * 1.380_649e-16) * 3.155_76e13;
    // Sub-steps of 10% leave errors of the square of that.
    assert_within(temperature, 1e6 * (-rate * 1e-3).exp(), 0.01);
    assert!(metric(&end, "energy_error") < 1e-12);
    assert_warns(&end, &["the cooling table ends at"]);
}

#[test]
fn keys_that_do_not_go_together_are_named() {
    for (case, keys, words) in [
        ("sph", "cosmology.scale_factor=0.1", "box.faces"),
        ("sph", "cosmology.end_scale_factor=1", "needs cosmology.scale_factor"),
        ("sph", "gravity.constant=0 sinks.enabled=true", "needs gravity"),
        ("sph", "gas.equation=adiabatic cooling.temperatures=10,20", "cooling.coefficients"),
        ("sph", "gas.equation=adiabatic gas.adiabatic_index=1", "gas.adiabatic_index"),
        ("bodies", "gravity.block_steps=true run.scheme=fourth-order", "leapfrog"),
    ] {
        let refusal = Simulation::<f64>::new(&settings(case, keys)).unwrap_err().to_string();
        assert!(refusal.contains(words), "{keys}: {refusal}");
    }
    let unused = run::<f64>("sph", "particles.count=100 run.steps=0 cooling.heating=1e-26", None);
    assert_warns(&unused, &["cooling has no effect"]);
}

#[test]
fn bodies_with_block_steps_follow_a_comet_round_the_sun() {
    // An eccentricity of 0.99, from the aphelion, with a period of 2 pi and a longest step of an eighth.
    let comet = format!(
        "x,y,z,vx,vy,vz,mass\n0,0,0,0,0,0,1\n1.99,0,0,0,{},0,1e-12\n",
        (0.01_f64 / 1.99).sqrt()
    );
    let keys = format!(
        "gravity.block_steps=true gravity.step_factor=0.003 run.time_step={} run.steps=8",
        TAU / 8.0
    );
    let end = run::<f64>("bodies", &keys, Some(&from_csv(&comet)));
    // Errors of the square of the factor, over the 1 - e by which the energy's terms cancel.
    assert!((end.stores()[0].position(1) - Vec3::new(1.99, 0.0, 0.0)).norm() < 4e-3);
    assert!(metric(&end, "energy_error") < 2e-3 && metric(&end, "sub_steps") < 2e4);
    assert_books_close(&end);
}
