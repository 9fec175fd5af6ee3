//! Block steps, the energy equation, and periodic and expanding boxes.

use std::f64::consts::{PI, TAU};

use particle_core::random::Key;
use particle_core::system::{Operator, Step, System};
use particle_core::testing::assert_same_bits;
use particle_core::{ColumnSpec, Face, Faces, Grid, MASS_COLUMN, Particles, Vec3};
use particle_fields::sph::columns::{DENSITY, INTERNAL_ENERGY, SMOOTHING_LENGTH, SOFTENING};
use particle_fields::sph::{
    BlockSteps, Cooling, EquationOfState, Expansion, IdealGas, KERNEL_SUPPORT, Physics, Sph,
    Stepping,
};
use particle_integrators::gravity::{Gravity, Softening};

use crate::problems::{
    Run, ewald, lattice, periodic, periodic_errors, sod_tube, store, zeldovich_wave,
};

fn gravity(softening: Softening, angle: f64) -> Physics {
    Physics::default().with_gravity(Gravity::new(1.0, softening).unwrap(), angle).unwrap()
}

/// A warm cloud of unit mass with a cusp, whose particles have steps over a wide range.
fn cusp(name: &str, count: usize) -> Particles<f64> {
    let mut stream = Key::new(7).stream(0);
    let mut place = || stream.isotropic::<f64>() * stream.uniform::<f64>().powf(1.2);
    let mut cloud = store(name, 1.0 / count as f64, (0..count).map(|_| place()));
    let (_, velocities) = cloud.view_mut().into_arrays();
    velocities.into_iter().flatten().for_each(|v| *v = 0.4 * (stream.uniform::<f64>() - 0.5));
    cloud.values_mut::<f64>(INTERNAL_ENERGY).into_iter().for_each(|energies| energies.fill(0.3));
    cloud
}

/// Gas of unit density and energy at rest, in a periodic unit cube.
fn still_gas(gas: IdealGas, physics: Physics) -> Run {
    let mut particles = store("gas", 1.0 / 128.0, lattice([4; 3], 0.25));
    particles.values_mut(INTERNAL_ENERGY).unwrap().fill(1.0);
    Run::new(particles, periodic(physics.with_gas(gas), [1.0; 3]))
}

#[track_caller]
fn assert_within(found: f64, expected: f64, part: f64) {
    assert!((found / expected - 1.0).abs() <= part, "{found} for {expected}");
}

#[test]
fn the_first_forces_are_those_of_the_gas_with_one_step() {
    let state = EquationOfState::barotropic(0.5, 2.0, 1.4).unwrap();
    for faces in [Faces::OUTFLOW, Faces::PERIODIC] {
        let grid = Grid::new([1; 3], [-1.0; 3], [1.0; 3]).unwrap();
        let physics = Physics::default().with_gas(state).with_viscosity(1.0, false).unwrap();
        let run = Run::new(
            cusp("gas", 900),
            physics.with_longest_length(0.4).unwrap().bounded_by(&grid, faces).unwrap(),
        );
        // It starts from the same lengths, which are then within its tolerance too.
        let mut gas = run.particles().clone();
        Sph::new(state, 0.4)
            .unwrap()
            .bounded_by(&grid, faces)
            .unwrap()
            .start(&mut gas, &mut [])
            .unwrap();
        let expected = gas.column("acceleration").unwrap().arrays::<f64, 3>().unwrap();
        for index in 0..gas.len() {
            let expected = Vec3::<f64>::load(&expected, index);
            // The longest length is rounded to the digits of f32.
            assert!(
                (run.acceleration(index) - expected).norm() < 1e-5 * expected.norm(),
                "{index}"
            );
        }
    }
}

#[test]
fn after_unequal_steps_the_densities_are_plain_sums_and_the_books_close() {
    let physics =
        gravity(Softening::Spline(0.02), 0.6).with_gas(IdealGas::new(5.0 / 3.0, 1.0).unwrap());
    let mut run = Run::new(cusp("gas", 600), physics);
    let before = run.steps.energies(&run.system).unwrap();
    (0..2).for_each(|_| run.step(0.05));
    let gas = run.particles();
    for index in 0..gas.len() {
        let support = KERNEL_SUPPORT * run.values(SMOOTHING_LENGTH)[index];
        let w = |other: usize| {
            let q = (gas.position(other) - gas.position(index)).norm() / support;
            (1.0 - q).max(0.0).powi(3) - 4.0 * (0.5 - q).max(0.0).powi(3)
        };
        let density = (0..gas.len()).map(w).sum::<f64>() * 16.0 / (PI * 600.0 * support.powi(3));
        assert_within(run.values(DENSITY)[index], density, 1e-12);
    }
    let residuals = run.system.residuals().unwrap();
    assert!(residuals.momentum < 1e-14 && residuals.angular_momentum < 1e-14, "{residuals:?}");
    let books = run.system.books().unwrap();
    let [updates, sub_steps] = ["updates", "sub_steps"].map(|name| books.events(run.store, name));
    assert!(3 * updates < 600 * sub_steps, "{updates} updates in {sub_steps} sub-steps");
    // The cusp is unresolved, so this is the limit at which a run warns.
    let after = run.steps.energies(&run.system).unwrap();
    assert_within(after.conserved(), before.conserved(), 0.02);
}

#[test]
fn neither_threads_nor_vectors_nor_order_change_a_bit() {
    let digest = |order: &dyn Fn(u32) -> u32| {
        let mut gas = cusp("gas", 700);
        gas.reorder(&Vec::from_iter((0..700).map(order))).unwrap();
        let cooling = Cooling::table(&[0.1, 1.0], &[0.01, 0.1], 0.0).unwrap();
        let ideal = IdealGas::new(1.4, 1.0).unwrap().with_cooling(cooling);
        let mut run = Run::new(gas, gravity(Softening::Spline(0.05), 0.6).with_gas(ideal));
        run.step(0.004);
        (run.particles().digest(), run.system.books().unwrap().clone())
    };
    assert_eq!(assert_same_bits(|| digest(&|k| k)), digest(&|k| k * 377 % 700));
}

#[test]
fn sods_tube_has_the_exact_plateaus() {
    let [ratios @ .., energy] = sod_tube(24);
    // At this resolution a plateau is two kernels wide.
    assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.06), "{ratios:?}");
    assert!(energy.abs() < 2e-3, "{energy}");
}

#[test]
fn periodic_gravity_is_ewalds() {
    // A sum made by another program, and Madelung's kind of constant for a simple cubic lattice.
    let sums = ewald(&[Vec3::zero(), Vec3::new(0.1, 0.2, 0.3)], &[1.0, 0.0], Vec3::from([1.0; 3]));
    assert!((sums[1].0 - Vec3::new(-1.696_109_09, -3.253_569_31, -4.428_951_03)).norm() < 1e-5);
    assert!((sums[0].1 - 2.837_297_48).abs() < 1e-5 && (sums[1].1 + 0.113_009_90).abs() < 1e-5);
    for (count, clumped, size) in
        [(3, 0.0, [1.0; 3]), (700, 0.0, [3.0; 3]), (700, 0.6, [1.0, 1.5, 0.8])]
    {
        let errors = periodic_errors(count, clumped, size);
        assert!(errors.iter().all(|&error| error < 3e-3), "{count} bodies, {clumped}: {errors:?}");
    }
}

#[test]
fn a_wave_of_zeldovichs_grows_as_it_should() {
    let [displacement, velocity, energy] = zeldovich_wave("bodies", 16, 0.3);
    // On a lattice of 16 cells, the wave's gravity is off by about (k d)^2 / 50.
    assert_within(displacement, 1.0, 0.02);
    assert_within(velocity, 1.0, 0.02);
    assert!(energy.abs() < 0.05, "{energy}");
}

#[test]
fn a_gas_at_rest_cools_as_the_universe_expands() {
    for exponent in [5.0 / 3.0, 1.4] {
        let universe = Expansion::new(2.0, 1.0, 0.0, 0.1).unwrap().until(0.3).unwrap();
        let mut run = still_gas(
            IdealGas::new(exponent, 1.0).unwrap(),
            Physics::default().expanding(universe),
        );
        let mut time = 0.0;
        while !run.steps.expansion().unwrap().has_ended() {
            time +=
                run.steps.step_limit(&mut run.system, Step::fixed(Key::new(1), 0, 1.0)).unwrap();
            run.step(1.0);
        }
        // Steps of 2% in a leave errors of the square of that.
        assert_within(run.values(INTERNAL_ENERGY)[5], 3_f64.powf(3.0 - 3.0 * exponent), 4e-4);
        assert_within(time, (0.3_f64.powf(1.5) - 0.1_f64.powf(1.5)) / 3.0, 1e-9);
    }
}

#[test]
fn cooling_follows_its_law_however_stiff() {
    // With gamma = 2 the temperature is u. The law du/dt = -k rho u^2 gives u = 1 / (1 + k rho t).
    let gas = |cooling| IdealGas::new(2.0, 1.0).unwrap().with_cooling(cooling);
    for k in [0.1, 1e4] {
        let table =
            Cooling::table(&[1e-6, 0.01, 0.5], &[k * 1e-12, k * 1e-4, k * 0.25], 0.0).unwrap();
        for cooling in [
            table,
            Cooling::new(move |density, temperature| k * density * temperature * temperature),
        ] {
            let mut run = still_gas(gas(cooling), Physics::default());
            run.step(0.5);
            let expected = 1.0 / (1.0 + 0.5 * k * run.values(DENSITY)[0]);
            // Sub-steps of 10% leave errors of the square of that.
            assert_within(run.values(INTERNAL_ENERGY)[0], expected, 0.01);
            assert_within(run.steps.energies(&run.system).unwrap().conserved(), 1.0, 1e-12);
        }
    }
    // It comes to rest where heating balances it, or else at the table's first row.
    for (heating, balance) in [(4e8, 4.0), (0.0, 0.01)] {
        let mut run = still_gas(
            gas(Cooling::table(&[0.01, 10.0], &[1e6, 1e9], heating).unwrap()),
            Physics::default(),
        );
        run.step(0.1);
        let density = if heating > 0.0 { run.values(DENSITY)[0] } else { 1.0 };
        assert_within(run.values(INTERNAL_ENERGY)[0], balance / density, 1e-4);
    }
}

#[test]
fn a_pair_takes_the_larger_of_its_softenings() {
    let mut bodies = cusp("bodies", 1200);
    let own = |k: usize| [0.0, 0.01, 0.3][k % 3];
    bodies.add_column(ColumnSpec::new::<f64>(SOFTENING)).unwrap();
    bodies
        .values_mut(SOFTENING)
        .unwrap()
        .iter_mut()
        .enumerate()
        .for_each(|(k, radius)| *radius = own(k));
    let radius = |k: usize| if own(k) > 0.0 { own(k) } else { 0.05 };
    for (angle, limit) in [(0.0, 1e-13), (0.5, 1e-3)] {
        let run = Run::new(bodies.clone(), gravity(Softening::Spline(0.05), angle));
        let error = |i: usize| {
            let pull = |sum: Vec3<f64>, j: usize| {
                let law =
                    Gravity::new(1.0, Softening::Spline(f64::max(radius(i), radius(j)))).unwrap();
                let apart = bodies.position(j) - bodies.position(i);
                sum + apart * law.pull(1.0 / 1200.0, apart.norm_squared()).strength
            };
            let exact = (0..1200).fold(Vec3::zero(), pull);
            (run.acceleration(i) - exact).norm_squared() / exact.norm_squared()
        };
        let rms = ((0..1200).map(error).sum::<f64>() / 1200.0).sqrt();
        assert!(rms < limit, "at the angle {angle}: {rms}");
    }
}

#[test]
fn a_tight_orbit_takes_short_steps_and_spares_the_wide_ones() {
    // Test particles on circles of the radii 0.01, 1, 2, ... about a unit mass.
    let radii = Vec::from_iter((0..40).map(|k| f64::from(k).max(0.01)));
    let mut bodies =
        store("bodies", 0.0, radii.iter().map(|&r| Vec3::new(r, 0.0, 0.0)).chain([Vec3::zero()]));
    bodies.values_mut(MASS_COLUMN).unwrap()[40] = 1.0;
    let (_, [_, speeds, _]) = bodies.view_mut().into_arrays();
    speeds.iter_mut().zip(&radii).for_each(|(speed, radius)| *speed = radius.powf(-0.5));
    let mut run = Run::new(bodies, gravity(Softening::None, 0.0).with_courant(0.01).unwrap());
    run.step(0.01 * TAU);
    for (index, radius) in radii.iter().enumerate() {
        let angle = 0.01 * TAU * radius.powf(-1.5);
        let exact = Vec3::new(angle.cos(), angle.sin(), 0.0) * *radius;
        // The leapfrog's phase lags by a third of the square of the step's angle.
        assert!(
            (run.particles().position(index) - exact).norm() < 4e-5 * radius * angle,
            "{radius}"
        );
    }
    let books = run.system.books().unwrap();
    let [updates, sub_steps] = ["updates", "sub_steps"].map(|name| books.events(run.store, name));
    assert!(
        sub_steps >= 6283 && updates < sub_steps + 100,
        "{updates} updates in {sub_steps} sub-steps"
    );
}

#[test]
fn a_test_particle_may_cross_a_periodic_box_many_times_in_a_step() {
    let mut bodies = store("bodies", 1e-9, lattice([2; 3], 0.5).chain([Vec3::from([0.3; 3])]));
    bodies.values_mut(MASS_COLUMN).unwrap()[16] = 0.0;
    bodies.view_mut().set_velocity(16, Vec3::from([10_000.25; 3]));
    let mut run = Run::new(bodies, periodic(gravity(Softening::Spline(0.1), 0.6), [1.0; 3]));
    run.step(1.0);
    assert!((run.particles().position(16) - Vec3::from([0.55; 3])).norm() < 1e-6);
}

#[test]
fn one_shared_step_is_the_shortest_that_any_asks_for() {
    let mut run = Run::new(
        cusp("bodies", 100),
        gravity(Softening::Spline(0.028), 0.5).with_stepping(Stepping::Shared),
    );
    let strongest = (0..100).map(|index| run.acceleration(index).norm()).fold(0.0, f64::max);
    let limit = run.steps.step_limit(&mut run.system, Step::fixed(Key::new(1), 0, 1.0)).unwrap();
    assert_within(limit, 0.3 * (0.01 / strongest).sqrt(), 1e-14);
    run.step(1.0);
    assert_eq!(run.system.books().unwrap().events(run.store, "updates"), 100);
}

#[test]
fn what_cannot_be_run_is_refused_with_its_cause() {
    let refusal = |particles: Particles<f64>, physics: Physics| {
        let is_gas = particles.species().name() == "gas";
        let mut system = System::default();
        let store = system.add_whole(particles);
        let bodies = Vec::from_iter((!is_gas).then_some(store));
        let outcome = BlockSteps::new(&mut system, is_gas.then_some(store), &bodies, physics)
            .and_then(|mut steps| {
                steps.start(&mut system)?;
                steps.apply(&mut system, Step::fixed(Key::new(1), 0, 1e-3))
            });
        outcome.unwrap_err().to_string()
    };
    let ideal = || IdealGas::new(1.4, 1.0).unwrap();
    let spline = || gravity(Softening::Spline(0.1), 0.5);
    let unit = Grid::new([1; 3], [-1.0; 3], [1.0; 3]).unwrap();
    let slab = Faces::new([[Face::Periodic; 2], [Face::Periodic; 2], [Face::Outflow; 2]]).unwrap();
    let mut negative = cusp("gas", 50);
    negative.values_mut(INTERNAL_ENERGY).unwrap()[3] = -1.0;
    let touching = store("bodies", 1.0, [Vec3::zero(), Vec3::new(1e-20, 0.0, 0.0)]);
    for (particles, physics, words) in [
        (cusp("gas", 50), spline(), "with_gas"),
        (negative, spline().with_gas(ideal()), "internal energy"),
        (
            cusp("gas", 50),
            spline().with_gas(ideal().with_cooling(Cooling::new(|_, _| f64::NAN))),
            "cooling",
        ),
        (cusp("bodies", 50), spline().bounded_by(&unit, slab).unwrap(), "all axes or none"),
        (
            cusp("bodies", 50),
            spline().expanding(Expansion::new(1.0, 1.0, 0.0, 0.1).unwrap()),
            "periodic box",
        ),
        (touching, gravity(Softening::None, 0.0), "more softening"),
    ] {
        let refusal = refusal(particles, physics);
        assert!(refusal.contains(words), "{refusal}");
    }
    assert!(Cooling::table(&[2.0, 1.0], &[1.0, 1.0], 0.0).is_err());
    assert!(Expansion::new(1.0, 0.0, 2.0, 0.1).is_err());
}
