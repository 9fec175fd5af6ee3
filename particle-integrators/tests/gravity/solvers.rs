use std::collections::BTreeSet;

use particle_core::testing::{self, assert_same_bits, round_off, vector};
use particle_core::{Grid, Particles, Periodic, Real, Vec3};
use particle_integrators::gravity::{Forces, Gravity, Proximity, Softening, Solver};
use proptest::prelude::*;

use crate::{SOFTENINGS, cluster, law, store};

const AXES: [bool; 3] = [true, true, false];

fn grid() -> Grid {
    Grid::new([2; 3], [-1.0; 3], [1.0; 3]).unwrap()
}

fn periodic_box() -> Periodic<f64> {
    Periodic::new(&grid(), AXES)
}

fn solvers<R: Real>(gravity: Gravity) -> [Solver<R>; 2] {
    [Solver::direct(gravity), Solver::tree(gravity, 0.5).unwrap()]
}

/// The root-mean-square errors of acceleration, potential and acceleration alone, against
/// a plain sum in `f64`.
/// That of the acceleration is relative to the sum of the pulls' magnitudes.
fn errors<R: Real>(
    mut solver: Solver<R>,
    (bodies, masses): &(Particles<R>, Vec<R>),
    periodic: Option<Periodic<f64>>,
) -> [f64; 3] {
    let gravity = solver.gravity();
    let alone = solver.accelerations(bodies.positions(), masses).unwrap().map(<[R]>::to_vec);
    let forces = solver.solve(bodies.positions(), masses).unwrap();
    let mut squares = [0.0; 3];
    for i in 0..bodies.len() {
        let (mut a, mut size, mut phi) = (Vec3::zero(), 1e-100, -1e-100);
        for j in (0..bodies.len()).filter(|&j| j != i) {
            let d = bodies.position(j).to_f64() - bodies.position(i).to_f64();
            let d = periodic.map_or(d, |p| p.nearest_image(d));
            let pull = gravity.pull(masses[j].to_f64(), d.norm_squared());
            (a, size, phi) =
                (a + d * pull.strength, size + d.norm() * pull.strength, phi - pull.depth);
        }
        squares[0] +=
            ((Vec3::<R>::load(&forces.accelerations(), i).to_f64() - a).norm() / size).powi(2);
        squares[2] += ((Vec3::<R>::load(&alone, i).to_f64() - a).norm() / size).powi(2);
        squares[1] += ((forces.potentials()[i].to_f64() - 1e-100) / phi - 1.0).powi(2);
    }
    squares.map(|sum| (sum / bodies.len().max(1) as f64).sqrt())
}

fn exact_solvers_match_a_plain_sum<R: Real>() {
    for (count, gravity) in
        [0, 1, 2, 9, 16, 17, 100, 1100].into_iter().zip(SOFTENINGS.map(law).iter().cycle())
    {
        let cluster = cluster::<R>(count);
        let periodic = Some(periodic_box());
        for (solver, periodic) in [
            (Solver::direct(*gravity), None),
            (Solver::tree(*gravity, 0.0).unwrap(), None),
            (Solver::nearest_images(*gravity, &grid(), AXES), periodic),
        ] {
            // Round-off grows as the square root of the number of terms.
            let errors = errors(solver, &cluster, periodic);
            assert!(errors.iter().all(|&e| e < round_off::<R>(32)), "{count}: {errors:?}");
        }
    }
}

#[test]
fn the_direct_sum_and_a_fully_opened_tree_match_a_plain_sum() {
    exact_solvers_match_a_plain_sum::<f64>();
    exact_solvers_match_a_plain_sum::<f32>();
}

fn accelerations_alone<R: Real>() {
    // There are several tiles, and the last block is not full. Two of the bodies are at one place.
    let (mut bodies, unequal) = cluster::<R>(1030);
    let twin = bodies.position(7);
    bodies.view_mut().set_position(8, twin);
    for (masses, softening) in
        [(vec![R::of(0.3); 1030], Softening::None), (unequal, Softening::Plummer(0.05))]
    {
        let solver = Solver::<R>::direct(law(softening));
        assert_same_bits(|| {
            solver.clone().accelerations(bodies.positions(), &masses).unwrap().map(<[R]>::to_vec)
        });
        let [_, _, error] = errors(solver, &(bodies.clone(), masses), None);
        assert!(error < round_off::<R>(32), "{softening:?}: {error:e}");
    }
}

#[test]
fn accelerations_alone_are_right_at_every_width_for_equal_and_unequal_masses() {
    accelerations_alone::<f64>();
    accelerations_alone::<f32>();
}

#[test]
fn the_tree_error_is_that_of_the_octupole_with_every_softening() {
    // A clump acts as a whole on another of test particles, at distances across the spline.
    for softening in
        [Softening::None, Softening::Plummer(0.7), Softening::Spline(1.4), Softening::Spline(3.0)]
    {
        let [large, small] = [0.001, 0.0005].map(|size| {
            let (clump, mut masses) = cluster::<f64>(128);
            masses[..64].fill(0.0);
            let place =
                |k: usize| clump.position(k) * size + Vec3::new(0.6, 0.0, 0.8) * (k / 64) as f64;
            let bodies = store::<f64>((0..128).map(|k| (place(k), Vec3::zero())));
            let [exact, tree] = solvers(law(softening))
                .map(|mut solver| solver.solve(bodies.positions(), &masses).unwrap().clone());
            let a = |forces: &Forces<f64>| Vec3::<f64>::load(&forces.accelerations(), 0);
            [(a(&tree) - a(&exact)).norm(), (tree.potentials()[0] - exact.potentials()[0]).abs()]
        });
        // A fault in the quadrupole would give order 2. The next term shifts it by some 10%.
        for order in [0, 1].map(|k| (large[k] / small[k]).log2()) {
            assert!(order > 2.7 && order.is_finite(), "{softening:?}: order {order}");
        }
    }
}

#[test]
fn the_tree_is_as_accurate_as_its_documentation_says() {
    for gravity in SOFTENINGS.map(law) {
        let errors = errors(Solver::tree(gravity, 0.5).unwrap(), &cluster::<f64>(3000), None);
        assert!(errors.iter().all(|&e| 1e-7 < e && e < 1e-3), "{errors:?}");
    }
}

#[test]
fn a_close_pair_in_a_large_tree_keeps_its_digits() {
    // Single precision cannot tell their places apart.
    let (mut bodies, mut masses) = cluster::<f64>(3000);
    bodies.insert(bodies.position(2) + Vec3::new(1e-9, 0.0, 0.0), Vec3::zero()).unwrap();
    masses.push(1e-3);
    let apart = bodies.position(3000).x - bodies.position(2).x;
    let mut solver = Solver::tree(law(Softening::None), 0.7).unwrap();
    let [pulls, ..] = solver.accelerations(bodies.positions(), &masses).unwrap();
    assert!((pulls[2] * apart * apart / 1e-3 - 1.0).abs() < 1e-12);
}

#[test]
fn neither_order_nor_threads_nor_vectors_change_a_bit() {
    let (mut bodies, masses) = cluster::<f32>(4500);
    // A lattice has many equal coordinates.
    bodies.view_mut().into_arrays().0[0].iter_mut().for_each(|x| *x = (*x * 4.0).round());
    let mut reversed = bodies.clone();
    reversed.reorder(&(0..4500).rev().collect::<Vec<_>>()).unwrap();
    let reversed_masses: Vec<f32> = masses.iter().rev().copied().collect();
    let alone = |bodies: &Particles<f32>, masses: &[f32]| {
        Solver::direct(law(Softening::None)).accelerations(bodies.positions(), masses).unwrap()[2]
            .to_vec()
    };
    let expected = assert_same_bits(|| alone(&bodies, &masses));
    assert!(alone(&reversed, &reversed_masses).iter().rev().eq(&expected));
    for mut solver in solvers(law(Softening::Spline(0.3))) {
        let forces =
            assert_same_bits(|| solver.clone().solve(bodies.positions(), &masses).cloned())
                .unwrap();
        let other = solver.solve(reversed.positions(), &reversed_masses).unwrap();
        assert!(other.potentials().iter().rev().eq(forces.potentials()));
        assert!(other.accelerations()[1].iter().rev().eq(forces.accelerations()[1]));
    }
}

#[test]
fn bodies_at_one_place_and_far_outliers_give_finite_forces() {
    let place = |k| Vec3::new(if k == 0 { 1e9 } else { 1.0 }, 0.0, 0.0);
    let bodies = store::<f64>((0..100).map(|k| (place(k), Vec3::zero())));
    for (softening, depth) in [(Softening::None, 0.0), (Softening::Plummer(0.5), 196.0)] {
        for mut solver in solvers(law(softening)) {
            let forces = solver.solve(bodies.positions(), &[1.0; 100]).unwrap();
            assert!((forces.potentials()[50] + depth + 1e-9).abs() < 1e-12);
            assert!((forces.accelerations()[0][0] / -99e-18 - 1.0).abs() < 1e-8);
        }
    }
}

#[test]
fn single_precision_works_in_cgs() {
    let (x, zero) = ([0.0_f32, 3e21], [0.0; 2]);
    for mut solver in solvers(Gravity::new(6e-8, Softening::Plummer(4e21)).unwrap()) {
        let forces = solver.solve([&x, &zero, &zero], &[1e36, 1e36]).unwrap();
        assert!((forces.accelerations()[0][0] / 1.44e-15 - 1.0).abs() < 1e-6);
        assert!((forces.potential_energy(&[1e36, 1e36]) / -1.2e43 - 1.0).abs() < 1e-6);
    }
}

#[test]
fn bad_bodies_are_refused() {
    let mut solver = Solver::direct(law(Softening::None));
    let (good, bad) = ([0.0, 1.0], [0.0, f64::NAN]);
    assert!(solver.solve([&good, &bad, &good], &good).is_err());
    assert!(solver.solve([&good; 3], &[1.0, -1.0]).is_err());
    assert!(solver.solve([&good; 3], &[1.0]).is_err());
    assert!(Solver::<f64>::tree(law(Softening::None), 1.0).is_err());
}

#[test]
fn the_sweep_finds_each_close_pair_once() {
    let on_lattice = vector::<f64>(2.0).prop_map(|v| v.map(|x| x.round() / 2.0));
    let points = proptest::collection::vec(prop_oneof![vector::<f64>(1.0), on_lattice], 0..30);
    testing::check((points, 0.0..2.5, any::<bool>()), |(points, reach, periodic)| {
        let periodic = periodic.then(periodic_box);
        let mut proximity = Proximity::default();
        let found = proximity.search(points.iter().copied(), reach, periodic, &mut |_, _, _| true);
        let distinct: BTreeSet<_> = found.iter().map(|&[i, j]| (i.min(j), i.max(j))).collect();
        let close = |&(i, j): &(usize, usize)| {
            let d = points[j] - points[i];
            periodic.map_or(d, |p| p.nearest_image(d)).norm() <= reach
        };
        let all = (0..points.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
        prop_assert_eq!(found.len(), distinct.len());
        prop_assert_eq!(distinct, all.filter(close).collect::<BTreeSet<_>>());
        Ok(())
    });
}

#[test]
fn cells_find_each_close_pair_of_many_points_once() {
    // Half of the points are on a lattice, so that many pairs coincide or are just within reach.
    let point = |id: u64| {
        let mut stream = particle_core::random::Key::new(1).stream(id);
        let point = Vec3::from_fn(|_| 2.0 * stream.uniform::<f64>() - 1.0);
        if id.is_multiple_of(2) { point.map(|x| (4.0 * x).round() / 4.0) } else { point }
    };
    let (points, mut proximity) = (Vec::from_iter((0..700).map(point)), Proximity::default());
    for periodic in [None, Some(periodic_box())] {
        for reach in [0.0, 1e-9, 0.1, 0.25, 0.9, f64::INFINITY] {
            let mut found = proximity
                .search(points.iter().copied(), reach, periodic, &mut |_, _, _| true)
                .to_vec();
            found.iter_mut().for_each(|pair| pair.sort_unstable());
            found.sort_unstable();
            let close = |&[i, j]: &[usize; 2]| {
                let d = points[j] - points[i];
                periodic.map_or(d, |p| p.nearest_image(d)).norm_squared() <= reach * reach
            };
            let all = (0..700).flat_map(|i| (i + 1..700).map(move |j| [i, j]));
            assert!(found == Vec::from_iter(all.filter(close)), "{reach}, {periodic:?}");
        }
    }
}
