//! `orbits`, `nbody` and the grid sinks, away from their presets: right, or warned of.

use std::f64::consts::TAU;

use particle_core::{Particles, Species};
use particle_io::{Header, Units};

use crate::library::{assert_warns, from_csv, from_stores, input, metric, run, warnings};

#[test]
fn an_unsoftened_cluster_is_warned_of_its_energy() {
    let cluster = run::<f64>("nbody", "particles.count=200 gravity.softening_length=0", None);
    assert_warns(&cluster, &["the energy is off", "run.time_step = ", "gravity.close_pairs = "]);
}

#[test]
fn the_step_is_set_against_the_orbits_of_the_particles_before_it_is_taken() {
    let close = run::<f64>("orbits", "run.steps=0", Some(&input("orbits-close.csv")));
    assert_warns(&close, &["pericentre", "gravity.softening_length = ", "for a spline"]);
    let ruined = run::<f64>("orbits", "", Some(&input("orbits-close.csv")));
    assert_warns(&ruined, &["the energy of particle", "run.time_step = "]);

    // The keys describe orbits that this step cannot follow, and the file one that it can.
    let wide = from_csv("x,y,vx,vy\n100,0,0,0.1\n");
    assert_eq!(warnings(&run::<f64>("orbits", "run.time_step=1", Some(&wide)), "step"), [""; 0]);

    // A comet at aphelion, whose pericentre at 0.005 has a dynamical time of 3.6e-4.
    let comet = from_csv("mass,x,y,vx,vy\n1,0,0,0,0\n0,1,0,0,0.1\n");
    assert_warns(&run::<f64>("nbody", "run.steps=0", Some(&comet)), &["run.time_step = 1e-5"]);
}

#[test]
fn energy_errors_of_opposite_sign_do_not_cancel() {
    // One particle goes from pericentre to apocentre while the other comes back.
    let file = from_csv("x,y,vx,vy\n0.5,0,0,1.7320508075688772\n-1.5,0,0,-0.5773502691896257\n");
    let keys = format!("run.steps=50 run.time_step={}", TAU / 100.0);
    let orbits = run::<f64>("orbits", &keys, Some(&file));
    let store = orbits.stores()[0];
    let change = |k| 0.5 * store.velocity(k).norm_squared() - 1.0 / store.position(k).norm() + 0.5;
    assert!(change(0) * change(1) < 0.0);
    let expected = change(0).abs() + change(1).abs();
    assert!((metric(&orbits, "energy_error") / expected - 1.0).abs() < 1e-9);
}

#[test]
fn an_orbit_in_cgs_closes_in_single_precision() {
    let (radius, gm) = (3e19_f64, 6.674e-8 * 8e39);
    let speed = (gm / radius).sqrt();
    let file = from_csv(&format!("x,y,vx,vy\n{radius:e},0,0,{speed:e}\n"));
    let step = TAU * radius / speed / 1000.0;
    let keys = format!("gravity.constant=6.674e-8 gravity.mass=8e39 run.time_step={step:e}");
    let orbits = run::<f32>("orbits", &keys, Some(&file));
    let end = orbits.stores()[0].position(0).to_f64() / radius;
    // Leapfrog lags by 2 pi (2 pi / 1000)^2 / 3 = 8e-5.
    assert!((end.x - 1.0).hypot(end.y) < 2e-4, "{end:?}");
    assert_eq!(warnings(&orbits, "set "), [""; 0]);
}

#[test]
fn moves_that_are_too_small_for_the_precision_are_warned_of() {
    let slow = run::<f32>("orbits", "particles.count=20 run.time_step=1e-8", None);
    assert_warns(&slow, &["roundings", "run.precision"]);
    let far = from_csv("mass,x,y,vx,vy\n1,1e5,0,0,-0.7\n1,100001,0,0,0.7\n");
    assert_warns(&run::<f32>("nbody", "", Some(&far)), &["roundings", "run.precision"]);
}

#[test]
fn the_trees_error_is_measured_in_a_cluster_that_starts_at_rest() {
    let cold = input("cold.csv");
    let error =
        metric(&run::<f64>("nbody", "gravity.solver=tree", Some(&cold)), "tree_momentum_error");
    // The tree's forces are good to 1e-3.
    assert!(0.0 < error && error < 1e-3, "{error}");
    let unmoved = run::<f64>("nbody", "gravity.solver=tree run.steps=0", Some(&cold));
    assert!(metric(&unmoved, "tree_momentum_error").is_nan());
}

#[test]
fn bodies_take_no_mass_from_the_count_key() {
    let named_m = run::<f64>("nbody", "", Some(&input("mass-named-m.csv")));
    assert!((metric(&named_m, "virial_ratio") - 1.0).abs() < 0.01);

    let massless = from_csv("x,y,vx,vy\n0.5,0,0,0.5\n-0.5,0,0,-0.5\n");
    let binary = run::<f64>("nbody", "", Some(&massless));
    assert_eq!(binary.stores()[0].values::<f64>("mass").unwrap(), [0.5; 2]);
    assert_warns(&binary, &["mass", "0.5"]);
}

#[test]
fn planets_from_a_file_are_not_softened() {
    // The Sun and Jupiter in au and years, for ten orbits. A softening of 0.02 loses 0.014 au.
    let (g, radius) = (TAU * TAU, 5.2_f64);
    let speed = (g * 1.001 / radius).sqrt();
    let file = from_csv(&format!("mass,x,y,vx,vy\n1,0,0,0,0\n1e-3,{radius},0,0,{speed}\n"));
    let step = TAU * radius / speed / 200.0;
    let keys =
        format!("gravity.constant={g} run.time_step={step} run.steps=2000 run.scheme=fourth-order");
    let miss = |more: &str| {
        let planets = run::<f64>("nbody", &format!("{keys} {more}"), Some(&file));
        let apart = planets.stores()[0].position(1) - planets.stores()[0].position(0);
        ((apart.x - radius).hypot(apart.y), planets.report().unwrap())
    };
    let (unsoftened, report) = miss("");
    assert!(unsoftened < 1e-4 && report.contains("0 (from particles.file)"), "{unsoftened}");
    assert!(miss("gravity.softening_length=0.02").0 > 0.01);

    let without_g = run::<f64>("nbody", "run.steps=0", Some(&file));
    assert_warns(&without_g, &["gravity.constant is taken as 1", "= 39.5"]);
}

#[test]
fn a_file_with_units_gives_the_constant_of_gravitation() {
    let mut earth = Particles::<f64>::new(Species::new("earth", 0.0).unwrap());
    earth.insert([1.496e13, 0.0, 0.0], [0.0, 2.9785e6, 0.0]).unwrap();
    let file = from_stores(&Header::default().with_units(Units::CGS), &[&earth]);
    let keys = "gravity.mass=1.98841e33 run.time_step=31558 run.steps=500";
    let orbits = run::<f64>("orbits", keys, Some(&file));
    // Half a year later. The speed is given to five digits.
    assert!((orbits.stores()[0].position(0).x / 1.496e13 + 1.0).abs() < 1e-3);
    assert_eq!(orbits.header().units(), Some(Units::CGS));
    assert_warns(&orbits, &["gravity.constant is taken as 6.6743e-8"]);
}

#[test]
fn the_accretion_rate_does_not_depend_on_the_rows_of_the_history() {
    for (case, keys) in [
        ("bondi", "grid.cells=12 sink.bondi_radius=3 sink.radius=2 run.end_time=10"),
        ("shu", "grid.cells=12 sink.radius=2"),
    ] {
        let rates = [1, 1000].map(|every| {
            let keys = format!("{keys} output.history_every={every}");
            metric(&run::<f64>(case, &keys, None), "accretion_rate")
        });
        assert!(rates[0] > 0.0 && rates[0] == rates[1], "{case}: {rates:?}");
    }
}

#[test]
fn a_rate_that_has_not_settled_is_warned_of_and_one_of_no_time_is_null() {
    let keys = "grid.cells=16 sink.bondi_radius=6 sink.radius=2";
    let early = run::<f64>("bondi", &format!("{keys} run.end_time=3"), None);
    assert_warns(&early, &["not steady", "run.end_time = "]);
    assert_warns(&early, &["off the exact 1.1204"]);
    let unstarted = run::<f64>("bondi", &format!("{keys} run.steps=0"), None);
    assert!(metric(&unstarted, "accretion_rate").is_nan());
}

#[test]
fn a_collapse_that_no_sink_stops_is_warned_of() {
    let keys = "grid.cells=16 sink.jeans_number=100";
    assert_warns(
        &run::<f64>("boss-bodenheimer", keys, None),
        &["Jeans length", "sink.jeans_number"],
    );
}
