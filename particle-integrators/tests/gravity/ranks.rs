//! Ranks that share a solver's work all get the bits of one process.

use particle_core::Vec3;
use particle_core::ranks::{Ranks, on_threads};
use particle_integrators::gravity::tree::{Attraction, Felt, Path, Split, Tree};
use particle_integrators::gravity::{Softening, Solver};

use crate::{cluster, law};

#[test]
fn shared_sums_have_the_bits_of_one_process() {
    let gravity = law(Softening::Plummer(0.05));
    for solver in [Solver::<f64>::direct(gravity), Solver::tree(gravity, 0.5).unwrap()] {
        for (count, size) in [(0, 2), (40, 3), (1030, 2), (4200, 3), (4200, 5)] {
            let (bodies, masses) = cluster::<f64>(count);
            let alone = solver.clone().solve(bodies.positions(), &masses).unwrap().clone();
            on_threads(size, |ranks| {
                let mut shared = solver.clone().with_ranks(&ranks);
                assert!(*shared.solve(bodies.positions(), &masses).unwrap() == alone);
                assert!(count < 2000 || ranks.traffic().messages > 0, "the work was not shared");
            });
        }
    }
}

/// A cluster, with a knot of bodies at one place and one far away.
fn uneven(count: usize) -> ([Vec<f64>; 3], Vec<f64>) {
    let (bodies, mut masses) = cluster::<f64>(count);
    // Bodies of one place and mass may trade their last bits, so no two of the knot are alike.
    masses.iter_mut().zip(0..).for_each(|(mass, number)| *mass *= 1.0 + 1e-4 * f64::from(number));
    masses.iter_mut().zip(0..).take(300).for_each(|(mass, n)| *mass += 1e-12 * f64::from(n));
    let mut positions = bodies.positions().map(<[f64]>::to_vec);
    for coordinates in positions.iter_mut().filter(|_| count > 1000) {
        coordinates[100..300].fill(0.25);
        coordinates[7] = 900.0;
    }
    (positions, masses)
}

#[test]
fn spread_bodies_get_the_bits_of_one_process() {
    let gravity = law(Softening::Spline(0.05));
    let trees = [0.0, 0.3, 0.9].map(|angle| Solver::<f64>::tree(gravity, angle).unwrap());
    for solver in trees.into_iter().chain([Solver::direct(gravity)]) {
        for (count, size) in [(0, 2), (40, 3), (300, 8), (3000, 2), (3000, 7)] {
            let (positions, masses) = uneven(count);
            let all = positions.each_ref().map(Vec::as_slice);
            let alone = solver.clone().solve(all, &masses).unwrap().clone();
            on_threads(size, |ranks| {
                // The last rank has none.
                let own = |values: &[f64]| {
                    let is_own = |index: &usize| index % (size - 1) == ranks.rank();
                    Vec::from_iter((0..count).filter(is_own).map(|index| values[index]))
                };
                let [x, y, z] = all.map(own);
                let mut spread = solver.clone().spread_over(&ranks);
                let forces = spread.solve([&x, &y, &z], &own(&masses)).unwrap();
                assert!(forces.accelerations() == alone.accelerations().map(own));
                assert!(forces.potentials() == own(alone.potentials()));
                let energy = forces.shared_potential_energy(&ranks, &own(&masses)).unwrap();
                assert_eq!(energy, alone.potential_energy(&masses));
            });
        }
    }
}

/// What this rank's part of a cluster feels, the most paths that it held, and its tries.
fn import_with(ranks: &Ranks, count: usize, extra_margin: f64) -> (Vec<Felt>, usize, usize) {
    let (bodies, masses) = cluster::<f64>(count);
    let share = ranks.share(count);
    let split = Split::new(ranks, share.len(), &|k| bodies.position(share.start + k), &|_| 1.0);
    let split = split.unwrap();
    let owner = split.owner();
    let own = Vec::from_iter((0..count).filter(|&k| owner(bodies.position(k)) == ranks.rank()));
    let mut tree = Tree::default();
    let order = tree.arrange(&split, own.len(), |k| bodies.position(own[k]), |a, b| a.cmp(&b));
    let mut paths = Vec::from_iter(order.unwrap().into_iter().map(|k| Path {
        origin: bodies.position(own[k as usize]),
        mass: masses[own[k as usize]],
        velocity: Vec3::zero(),
        softening: 0.01,
    }));
    tree.fit_all(&paths, 0.0).unwrap();
    tree.extra_margin = extra_margin;
    let targets = Vec::from_iter(0..own.len() as u32);
    let mut felt = vec![Felt::default(); own.len()];
    let mut held = 0;
    let mut tries = 0;
    let attraction = Attraction { opening_angle: 0.5, ..Attraction::default() };
    let work = |tree: &Tree, paths: &[Path]| {
        held = paths.len();
        tries += 1;
        attraction.at(tree, paths, 0.0, &targets, &mut felt)
    };
    attraction.with_sources(&mut tree, &mut paths, 0.0, &targets, work).unwrap();
    (felt, held, tries)
}

#[test]
fn a_rank_imports_little_and_imports_more_if_that_was_too_little() {
    const COUNT: usize = 40_000;
    let accelerations = |felt: &[Felt]| Vec::from_iter(felt.iter().map(|felt| felt.acceleration));
    let (alone, ..) = import_with(&Ranks::default(), COUNT, 0.0);
    for extra_margin in [0.0, -3.0] {
        let parts = on_threads(8, |ranks| import_with(&ranks, COUNT, extra_margin));
        let felt = Vec::from_iter(parts.iter().flat_map(|(felt, ..)| accelerations(felt)));
        assert!(felt == accelerations(&alone));
        for (felt, held, tries) in parts {
            assert!(felt.len().abs_diff(COUNT / 8) < COUNT / 80, "{} bodies", felt.len());
            assert_eq!(tries > 1, extra_margin < 0.0);
            assert!(extra_margin < 0.0 || held < COUNT / 2, "{held} paths");
        }
    }
}
