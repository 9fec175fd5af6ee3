//! Self-gravity, against point masses, a uniform sphere and the Jeans instability.

mod ranks;
mod sheared;

use std::f64::consts::{PI, TAU};

use particle_core::random::Key;
use particle_core::testing::assert_same_bits;
use particle_core::{Grid, Vec3};
use particle_fields::gas::Gas;
use particle_fields::poisson::SelfGravity;

fn centres(grid: &Grid) -> impl Iterator<Item = Vec3<f64>> {
    (0..grid.cell_count()).map(|n| grid.centre(grid.coordinates(n)))
}

#[test]
fn a_corner_cell_is_a_point_mass_with_no_images() {
    // Odd and even counts, and cells that are not cubes.
    let grid = Grid::new([20, 17, 9], [0.0; 3], [10.0, 10.2, 6.3]).unwrap();
    let mut density = vec![0.0; grid.cell_count()];
    density[0] = 1.0 / grid.cell_volume();
    let mut gravity = SelfGravity::<f64>::isolated(&grid, 3.0).unwrap();
    gravity.solve(&density).unwrap();
    let h = grid.spacing();
    let potential = |d: Vec3<f64>| {
        let along = |k: usize| h[k] * h[k] * (3.0 * d[k] * d[k] - d.norm_squared()) / 24.0;
        -3.0 * (1.0 / d.norm() + (0..3).map(along).sum::<f64>() / d.norm().powi(5))
    };
    for (n, d) in centres(&grid).map(|at| at - grid.centre([0; 3])).enumerate() {
        // Beyond the quadrupole, a cube's potential has a term of 7 h^4 / (480 r^5) at most.
        let left_out = |r: f64| 3.0 * 7.0 * h.z.powi(4) / (480.0 * r.powi(5));
        if d.norm() > 2.0 {
            assert!((gravity.potential()[n] - potential(d)).abs() < left_out(d.norm()));
            for axis in 0..3 {
                let step = Vec3::from_fn(|k| if k == axis { h[k] } else { 0.0 });
                let expected = (potential(d - step) - potential(d + step)) / (2.0 * h[axis]);
                let error = (gravity.acceleration()[axis][n] - expected).abs();
                assert!(error < left_out(d.norm() - h.z) / h[axis]);
            }
        }
    }
}

#[test]
fn the_pull_of_a_smooth_sphere_converges_at_second_order() {
    let [coarse, fine] = [16, 32].map(|cells| {
        let grid = Grid::new([cells; 3], [-1.0; 3], [1.0; 3]).unwrap();
        let density = centres(&grid).map(|at| (1.0 - at.norm_squared()).max(0.0).powi(2));
        let mut gravity = SelfGravity::isolated(&grid, 1.0).unwrap();
        gravity.solve(&density.collect::<Vec<_>>()).unwrap();
        let errors = centres(&grid).enumerate().map(|(n, at)| {
            let r = at.norm();
            let u = at.norm().min(1.0);
            let mass = 4.0 * PI * (u.powi(3) / 3.0 - 0.4 * u.powi(5) + u.powi(7) / 7.0);
            (Vec3::load(&gravity.acceleration(), n) + at * (mass / r.powi(3))).norm_squared()
        });
        (errors.sum::<f64>() / grid.cell_count() as f64).sqrt()
    });
    assert!(((coarse / fine).log2() - 2.0).abs() < 0.1, "{coarse}, {fine}");
}

#[test]
fn a_gas_does_not_push_itself_on_any_number_of_threads() {
    for cells in [[24, 20, 18], [5, 1, 2]] {
        let grid = Grid::new(cells, [0.0; 3], [1.0, 2.0, 3.0]).unwrap();
        let mut stream = Key::new(3).stream(0);
        let density: Vec<f64> =
            centres(&grid).map(|at| at.x * stream.exponential::<f64>()).collect();
        for gravity in [SelfGravity::isolated(&grid, 1.0), SelfGravity::periodic(&grid, 1.0)] {
            let momentum = assert_same_bits(|| {
                let mut gravity = gravity.clone().unwrap();
                let mut momentum = [(); 3].map(|()| vec![0.0; density.len()]);
                gravity.solve(&density).unwrap();
                gravity.kick(&density, momentum.each_mut().map(|p| &mut p[..]), 0.5).unwrap();
                momentum
            });
            let size: f64 = momentum.iter().flatten().map(|p| p.abs()).sum();
            assert!(
                size > 0.0 && momentum.iter().all(|p| p.iter().sum::<f64>().abs() < 1e-14 * size)
            );
        }
    }
}

#[test]
fn a_wave_of_two_jeans_lengths_grows_at_the_jeans_rate() {
    let grid = Grid::new([1, 64, 1], [0.0; 3], [1.0, TAU, 1.0]).unwrap();
    let mut gas = Gas::<f64>::new(&grid, 1.0).unwrap();
    gas.fill(|at| (1.0 + 1e-6 * at.y.cos(), Vec3::zero())).unwrap();
    let mut gravity = SelfGravity::periodic(&grid, 1.0 / PI).unwrap();
    for step in 0..=160 {
        gravity.solve(gas.density()).unwrap();
        let (density, momentum) = gas.arrays_mut();
        gravity.kick(density, momentum, if step % 160 == 0 { 0.00625 } else { 0.0125 }).unwrap();
        if step < 160 {
            gas.step(0.0125).unwrap();
        }
    }
    let amplitude = (gas.density()[0] - 1.0) / (1e-6 * grid.centre([0; 3]).y.cos());
    // The rate squared is 4 pi G rho - c^2 k^2 = 3. The differences change it by (k dx)^2 / 10.
    assert!((amplitude.acosh() / 2.0 / 3_f64.sqrt() - 1.0).abs() < 1e-3, "{amplitude}");
}

#[test]
fn the_step_limit_lets_gas_fall_an_eighth_of_a_cell_and_bad_input_is_refused() {
    let grid = Grid::new([16, 1, 1], [0.0; 3], [16.0, 1.0, 1.0]).unwrap();
    let mut gravity = SelfGravity::<f32>::periodic(&grid, 1.0).unwrap();
    assert_eq!(gravity.step_limit(), f64::INFINITY);
    gravity.solve(&std::array::from_fn::<f32, 16, _>(|n| n as f32)).unwrap();
    let strongest = gravity.acceleration()[0].iter().fold(0.0, |a: f32, b| a.max(b.abs()));
    assert!((0.5 * f64::from(strongest) * gravity.step_limit().powi(2) - 0.125).abs() < 1e-12);
    assert!(gravity.solve(&[1.0; 15]).is_err() && gravity.solve(&[f32::NAN; 16]).is_err());
    assert!(SelfGravity::<f64>::isolated(&grid, 0.0).is_err());
}
