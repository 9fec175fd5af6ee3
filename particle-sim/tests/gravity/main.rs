//! The cases with gravity and with sinks on a grid, at small sizes.

mod shocks;

use particle_core::Real;
use particle_sim::{Settings, Simulation};

fn settings(case: &str, keys: &[(&str, &str)]) -> Settings {
    let mut settings = Settings::load(case).unwrap();
    keys.iter().for_each(|(key, value)| _ = settings.set(key, value).unwrap());
    settings
}

/// Runs to the end, checks the books to `round_off`, and returns one metric.
fn metric<R: Real>(case: &str, keys: &[(&str, &str)], name: &str, round_off: f64) -> f64 {
    let mut simulation = Simulation::<R>::new(&settings(case, keys)).unwrap();
    while !simulation.is_finished() {
        simulation.step().unwrap();
    }
    let summary = simulation.summary().unwrap();
    for (law, residual) in summary.residuals.iter() {
        assert!(residual <= round_off, "{case}: {law} is off by {residual:e}");
    }
    summary.metrics.get(name).unwrap()
}

#[test]
fn test_particles_keep_their_energy_to_the_order_of_the_scheme() {
    // The step times the angular speed at the innermost pericentre is 0.02.
    for (scheme, bound) in [("leapfrog", 4e-4), ("fourth-order", 1.6e-7)] {
        let keys = [("particles.count", "500"), ("run.scheme", scheme)];
        let error = metric::<f64>("orbits", &keys, "energy_error", 1e-13);
        assert!(0.0 < error && error < bound, "{scheme}: {error:e}");
    }
}

#[test]
fn test_particles_take_many_steps_with_the_bits_of_single_ones() {
    for scheme in ["leapfrog", "fourth-order"] {
        let settings = settings("orbits", &[("particles.count", "101"), ("run.scheme", scheme)]);
        let mut batched = Simulation::<f64>::new(&settings).unwrap();
        let mut single = Simulation::<f64>::new(&settings).unwrap();
        batched.advance(300).unwrap();
        (0..300).for_each(|_| single.step().unwrap());
        assert_eq!(batched.stores()[0].digest(), single.stores()[0].digest());
        assert_eq!(batched.history().unwrap(), single.history().unwrap());
    }
}

#[test]
fn a_plummer_sphere_stays_in_virial_balance_with_either_solver() {
    for solver in ["direct", "tree"] {
        let keys = [("particles.count", "600"), ("run.steps", "100"), ("gravity.solver", solver)];
        // Three standard errors of a mean over 600 bodies.
        assert!((metric::<f64>("nbody", &keys, "virial_ratio", 1e-13) - 1.0).abs() < 0.12);
        // The tree's potential is good to about 1e-4; single precision adds less.
        assert!(metric::<f32>("nbody", &keys, "energy_error", 1e-5) < 1e-3);
    }
}

#[test]
fn a_small_sink_accretes_at_bondis_rate() {
    let keys = [("grid.cells", "12"), ("sink.bondi_radius", "0.05"), ("run.end_time", "20")];
    let rate = metric::<f64>("bondi", &keys, "accretion_rate", 1e-13);
    assert!((rate / 1.120_422 - 1.0).abs() < 0.05, "{rate}");
}

#[test]
fn a_singular_sphere_collapses_at_shus_rate_even_on_a_coarse_grid() {
    let keys = [("grid.cells", "24"), ("cloud.overdensity", "4")];
    let rate = metric::<f32>("shu", &keys, "accretion_rate", 1e-5);
    assert!((rate / 5.591 - 1.0).abs() < 0.05, "{rate}");
}

#[test]
fn a_restart_before_and_after_the_first_sink_changes_no_bit() {
    let keys = [("grid.cells", "16"), ("sink.checks", "[]"), ("sink.jeans_number", "0.22")];
    let (settings, folder) = (settings("boss-bodenheimer", &keys), tempfile::tempdir().unwrap());
    let (file, mut counts) = (folder.path().join("checkpoint"), Vec::new());
    let [mut unbroken, mut resumed] = [(); 2].map(|()| Simulation::<f64>::new(&settings).unwrap());
    for steps in [1, 24, 5] {
        counts.push(resumed.stores()[0].len());
        resumed.save(&file).unwrap();
        resumed = Simulation::resume(&settings, &file).unwrap();
        resumed.advance(steps).unwrap();
        unbroken.advance(steps).unwrap();
    }
    assert!(counts[1] == 0 && counts[2] > 0, "{counts:?}");
    assert_eq!(resumed.history().unwrap(), unbroken.history().unwrap());
    assert_eq!(resumed.stores()[0].digest(), unbroken.stores()[0].digest());
}

#[test]
fn a_key_out_of_range_is_named() {
    for (case, key, value) in [
        ("orbits", "particles.eccentricity", "1"),
        ("orbits", "particles.outer_radius", "0.5"),
        ("bondi", "sink.bondi_radius", "1e9"),
        ("bondi", "sink.radius", "1"),
        ("shu", "cloud.overdensity", "2"),
        ("shu", "grid.cells", "4"),
        ("boss-bodenheimer", "cloud.amplitude", "1"),
    ] {
        let error = Simulation::<f64>::new(&settings(case, &[(key, value)])).unwrap_err();
        assert!(error.to_string().contains(key), "{error}");
    }
}
