use particle_core::Face::{self, Fixed, Outflow, Periodic, Reflecting, Shearing};
use particle_core::random::Key;
use particle_core::testing::{self, Law};
use particle_core::{Faces, Ledger, Real, Vec3};
use particle_fields::gas::Gas;
use proptest::prelude::*;

use crate::unit_box;

/// White noise: densities over six decades and Mach numbers up to 10 on each axis.
fn noise(seed: u64, at: Vec3<f64>) -> (f64, Vec3<f64>) {
    let key = Key::new(seed).with(at.x.to_bits()).with(at.y.to_bits());
    let mut stream = key.stream(at.z.to_bits());
    let mut next = || 2.0 * stream.uniform::<f64>() - 1.0;
    (1e3_f64.powf(next()), Vec3::from_fn(|_| 10.0 * next()))
}

fn rough_gas<R: Real>(seed: u64, cells: [usize; 3], faces: [[Face; 2]; 3]) -> Gas<R> {
    let gas =
        Gas::new(&unit_box(cells), 1.0).unwrap().bounded_by(Faces::new(faces).unwrap()).unwrap();
    let mut gas = gas.with_rotation(2.0, 1.5).unwrap();
    gas.set_time(0.37).unwrap();
    gas.fill(|at| noise(seed, at)).unwrap();
    gas.fix_boundaries(|at| noise(seed, at)).unwrap();
    for (axis, values) in gas.acceleration_mut().unwrap().into_iter().enumerate() {
        for (cell, value) in values.iter_mut().enumerate() {
            *value = R::of(10.0 * noise(seed, Vec3::new(cell as f64, 7.0, 7.0)).1[axis]);
        }
    }
    gas
}

fn faces() -> impl Strategy<Value = [[Face; 2]; 3]> {
    let open = || prop_oneof![Just(Outflow), Just(Reflecting), Just(Fixed)];
    let axis = || prop_oneof![Just([Periodic; 2]), [open(), open()]];
    prop_oneof![3 => [axis(), axis(), axis()], 1 => axis().prop_map(|z| [[Shearing; 2], [Periodic; 2], z])]
}

#[test]
fn rough_gas_stays_positive_and_its_books_close() {
    let side = || prop_oneof![Just(1), 2..7_usize];
    let cells = (prop_oneof![side(), 15..20_usize], side(), side());
    testing::check((any::<u64>(), cells, faces()), |(seed, cells, faces)| {
        let mut gas = rough_gas::<f64>(seed, cells.into(), faces);
        let mut ledger = Ledger::new(gas.census());
        for _ in 0..8 {
            let gained = gas.step(gas.step_limit()?)?;
            ledger.book("boundaries", gained.boundaries);
            ledger.book("forces", gained.forces);
        }
        prop_assert!(gas.density().iter().all(|&density| density > 0.0));
        let residuals = ledger.residuals(&gas.census());
        // A few roundings in each of the eight steps.
        testing::conserves(residuals, &[Law::Mass, Law::Momentum], testing::round_off::<f64>(32))
    });
}

#[test]
fn threads_instruction_sets_and_restarts_do_not_change_a_bit() {
    fn run<R: Real>(restart: bool) -> impl PartialEq + std::fmt::Debug {
        let make =
            || rough_gas::<R>(1, [21, 19, 17], [[Shearing; 2], [Periodic; 2], [Fixed, Outflow]]);
        let mut gas = make();
        let first = gas.step(gas.step_limit().unwrap()).unwrap();
        assert!(first.first_order_cells > 0);
        if restart {
            let old = std::mem::replace(&mut gas, make());
            let (density, momentum) = gas.arrays_mut();
            density.copy_from_slice(old.density());
            momentum
                .into_iter()
                .zip(old.momentum())
                .for_each(|(to, from)| to.copy_from_slice(from));
            gas.set_time(old.time()).unwrap();
        }
        let second = gas.step(gas.step_limit().unwrap()).unwrap();
        (first, second, gas.density().to_vec(), gas.momentum().map(<[R]>::to_vec))
    }
    assert!(testing::assert_same_bits(|| run::<f64>(false)) == run::<f64>(true));
    assert!(testing::assert_same_bits(|| run::<f32>(false)) == run::<f32>(true));
}

#[test]
fn a_mirrored_gas_gives_the_mirrored_result_exactly() {
    let run = |sign: f64| {
        let gas = Gas::<f64>::new(&unit_box([16, 8, 1]), 1.0).unwrap();
        let mut gas = gas.bounded_by(Faces::REFLECTING).unwrap();
        let mirror = |v: Vec3<f64>| Vec3::new(sign * v.x, v.y, v.z);
        gas.fill(|at| (noise(3, mirror(at)).0, mirror(noise(3, mirror(at)).1))).unwrap();
        crate::run_to(&mut gas, 0.05);
        gas.density().to_vec()
    };
    let mut mirrored = run(-1.0);
    mirrored.chunks_mut(16).for_each(<[f64]>::reverse);
    assert_eq!(run(1.0), mirrored);
}

/// A block this wide is swept in bands along y, whose seams must leave no trace.
#[test]
fn a_wide_gas_that_is_moved_along_y_gives_the_moved_result_exactly() {
    const CELLS: [usize; 3] = [128, 17, 4];
    let grid = unit_box(CELLS);
    let moved = |cell: usize, rows: usize| {
        let [i, j, k] = grid.coordinates(cell);
        grid.index([i, (j + rows) % CELLS[1], k])
    };
    let run = |rows: usize| {
        let mut gas = Gas::<f64>::new(&grid, 1.0).unwrap();
        let (density, mut momentum) = gas.arrays_mut();
        let mut random = Key::new(3).stream(0);
        for cell in (0..grid.cell_count()).map(|cell| moved(cell, rows)) {
            density[cell] = 1.0 + random.uniform::<f64>();
            (random.isotropic::<f64>() * 0.3).store(&mut momentum, cell);
        }
        gas.step(gas.step_limit().unwrap()).unwrap();
        let state = |cell| (gas.density()[cell], gas.velocity(cell));
        Vec::from_iter((0..grid.cell_count()).map(|cell| state(moved(cell, rows))))
    };
    assert!(run(0) == run(5));
}
