use std::f64::consts::TAU;

use particle_core::testing::{Law, assert_same_bits, conserves, round_off};
use particle_core::{Census, Particles, Real, Totals, Vec3};
use particle_integrators::Leapfrog;
use particle_integrators::gravity::{ClosePairs, NBody, PointMass, Scheme, Softening, Solver};

use crate::{cluster, law, store};

/// The state at time `t` after pericentre on an orbit with GM = a = 1, from Kepler's equation.
fn kepler(e: f64, t: f64) -> (Vec3<f64>, Vec3<f64>) {
    let anomaly = (0..2000).fold(t, |anomaly, _| t + e * anomaly.sin());
    let ((sin, cos), b) = (anomaly.sin_cos(), (1.0 - e * e).sqrt());
    (Vec3::new(cos - e, b * sin, 0.0), Vec3::new(-sin, b * cos, 0.0) / (1.0 - e * cos))
}

const PAIR: [f64; 2] = [0.75, 0.25];

fn binary(e: f64) -> Particles<f64> {
    let (x, v) = kepler(e, 0.0);
    store([(x * -0.25, v * -0.25), (x * 0.75, v * 0.75)])
}

fn energy(nbody: &mut NBody<f64>, bodies: &Particles<f64>, masses: &[f64]) -> f64 {
    census(bodies, masses).totals.energy + nbody.potential_energy(bodies.view(), masses).unwrap()
}

fn census(bodies: &Particles<f64>, masses: &[f64]) -> Census {
    Census::of_view(bodies.view(), |k| (masses[k], 0.0))
}

fn with_sub_steps(radius: f64) -> NBody<f64> {
    NBody::new(Solver::direct(law(Softening::None)), Scheme::FourthOrder)
        .with_close_pairs(ClosePairs::within(radius).unwrap())
}

#[test]
fn both_schemes_converge_on_keplers_orbit_at_their_order() {
    let sun = PointMass::new(law(Softening::None), 1.0, [0.0; 3]).unwrap();
    for (scheme, order) in [(Scheme::Leapfrog, 2.0), (Scheme::FourthOrder, 4.0)] {
        let [coarse, fine] = [200, 400].map(|steps| {
            let (mut planet, mut stars) = (store::<f64>([kepler(0.5, 0.0)]), binary(0.5));
            scheme.advance(planet.view_mut(), &sun, 4.0 / steps as f64, steps).unwrap();
            let mut nbody = NBody::new(Solver::direct(law(Softening::None)), scheme);
            for _ in 0..steps {
                nbody.step(stars.view_mut(), &PAIR, 4.0 / steps as f64).unwrap();
            }
            [planet.position(0), stars.position(1) - stars.position(0)]
                .map(|x| (x - kepler(0.5, 4.0).0).norm())
        });
        for measured in [0, 1].map(|k| (coarse[k] / fine[k]).log2()) {
            // The next term is smaller by the square of step times pace at pericentre: 0.005.
            assert!((measured - order).abs() < 0.02, "{scheme:?}: {measured}");
        }
    }
}

#[test]
fn many_steps_at_once_are_single_steps_bit_for_bit() {
    let sun = PointMass::new(law(Softening::Spline(0.5)), 1.0, [0.1; 3]).unwrap();
    for scheme in [Scheme::Leapfrog, Scheme::FourthOrder] {
        let run = |counts: &[u64]| {
            let (mut planets, _) = cluster::<f32>(2001);
            counts.iter().for_each(|&n| scheme.advance(planets.view_mut(), &sun, 0.01, n).unwrap());
            planets.digest()
        };
        assert_eq!(assert_same_bits(|| run(&[3])), run(&[1, 1, 1]));
    }
}

fn a_step_is_a_drift_a_kick_and_a_drift<R: Real>() {
    let leapfrog = Leapfrog::<R>::new(0.01).unwrap();
    for (softening, count) in [(Softening::None, 2101), (Softening::Plummer(0.5), 19)] {
        let (mut start, _) = cluster::<R>(count);
        // One rests on the mass itself.
        start.view_mut().set_position(3, Vec3::<R>::of(Vec3::new(0.25, 0.25, 0.25)));
        start.view_mut().set_velocity(3, Vec3::<R>::zero());
        let sun = PointMass::new(law(softening), 30.0, [0.25; 3]).unwrap();
        let mut expected = start.clone();
        for _ in 0..2 {
            leapfrog.half().drift(expected.view_mut());
            leapfrog.kick(expected.view_mut(), &sun).unwrap();
            leapfrog.half().drift(expected.view_mut());
        }
        for counts in [&[1, 1][..], &[2]] {
            let found = assert_same_bits(|| {
                let mut planets = start.clone();
                for &steps in counts {
                    Scheme::Leapfrog.advance(planets.view_mut(), &sun, 0.01, steps).unwrap();
                }
                planets.digest()
            });
            assert_eq!(found, expected.digest(), "{softening:?}, {counts:?}");
        }
    }
}

#[test]
fn a_step_about_a_mass_has_the_bits_of_its_parts() {
    a_step_is_a_drift_a_kick_and_a_drift::<f32>();
    a_step_is_a_drift_a_kick_and_a_drift::<f64>();
}

#[test]
fn a_binary_keeps_its_energy_for_a_thousand_orbits_at_ten_steps_each() {
    for e in [0.0, 0.9] {
        let (mut stars, mut nbody, mut worst) = (binary(e), with_sub_steps(20.0), 0.0_f64);
        for _ in 0..10_000 {
            nbody.step(stars.view_mut(), &PAIR, TAU / 10.0).unwrap();
            worst =
                worst.max((energy(&mut nbody, &stars, &PAIR) / (-0.75 * 0.25 / 2.0) - 1.0).abs());
        }
        // The sub-steps' accuracy to the fourth power, times the ratio of the potential energy at
        // pericentre to the whole.
        assert!(worst < 0.02_f64.powi(4) * 2.0 / (1.0 - e), "e = {e}: {worst:e}");
    }
}

#[test]
fn sub_steps_carry_a_close_passage_that_a_plain_step_cannot() {
    // The pair enters and leaves the radius of sub-steps on each of ten orbits.
    let plain = NBody::new(Solver::direct(law(Softening::None)), Scheme::FourthOrder);
    let runs = [(plain, 400), (with_sub_steps(1.0), 200), (with_sub_steps(1.0), 400)];
    let [without, coarse, fine] = runs.map(|(mut nbody, per_orbit)| {
        let mut stars = binary(0.99);
        for _ in 0..per_orbit * 21 / 2 {
            nbody.step(stars.view_mut(), &PAIR, TAU / f64::from(per_orbit)).unwrap();
        }
        (stars.position(1) - stars.position(0) - kepler(0.99, 10.5 * TAU).0).norm()
    });
    // What is left is the whole step's error in the far force, of fourth order: above third here.
    assert!(without > 1.0 && coarse < 0.01 && fine < coarse / 8.0, "{without}, {coarse}, {fine}");
}

#[test]
fn a_cluster_keeps_its_momenta_once_the_tree_error_is_booked() {
    let gravity = law(Softening::Plummer(0.001));
    for solver in [Solver::direct(gravity), Solver::tree(gravity, 0.7).unwrap()] {
        let nbody = NBody::new(solver, Scheme::FourthOrder)
            .with_close_pairs(ClosePairs::within(0.05).unwrap());
        let (start, masses) = cluster::<f64>(300);
        let run = |mut bodies: Particles<f64>, masses: &[f64]| {
            let (mut nbody, mut gained, mut sub_steps) = (nbody.clone(), Totals::default(), 0);
            for _ in 0..3 {
                let step = nbody.step(bodies.view_mut(), masses, 0.01).unwrap();
                (gained, sub_steps) = (gained + step.tree_error, sub_steps + step.sub_steps);
            }
            assert!(sub_steps > 0);
            (
                census(&bodies, masses).residuals(&census(&start, &cluster(300).1), gained),
                bodies.digest(),
            )
        };
        let (residuals, digest) = assert_same_bits(|| run(start.clone(), &masses));
        conserves(residuals, &[Law::Momentum, Law::AngularMomentum], round_off::<f64>(30)).unwrap();

        let mut reversed = start.clone();
        reversed.reorder(&(0..300).rev().collect::<Vec<_>>()).unwrap();
        assert_eq!(run(reversed, &masses.iter().rev().copied().collect::<Vec<_>>()).1, digest);
    }
}

#[test]
fn a_head_on_collision_without_softening_is_an_error_that_changes_nothing() {
    let mut stars = store::<f64>([0.5, -0.5].map(|x| (Vec3::new(x, 0.0, 0.0), Vec3::zero())));
    let before = stars.digest();
    let error = with_sub_steps(20.0).step(stars.view_mut(), &PAIR, 2.0).unwrap_err();
    assert!(error.to_string().contains("soften") && stars.digest() == before);
}
