//! The gas in any layout.

use super::*;

const CELLS: [i64; 3] = [10, 9, 11];
const GHOSTS: [i64; 3] = [2, 0, 1];
/// Density, momenta, energy, two scalars, and a magnetic field.
const QUANTITIES: i64 = 10;
/// What every value outside the cells holds.
const UNTOUCHED: f64 = -7.0;

/// Takes a step of dust and of sinks on an array whose axes x, y, z and quantity (3) run from the
/// fastest to the slowest in this `order`. Returns the cells' values and the particles' totals.
fn step_in_layout(order: [usize; 4], y_runs_backwards: bool) -> (Vec<f64>, [ParticleTotals; 2]) {
    let mut strides = [0; 4];
    let mut length = 1;
    for axis in order {
        strides[axis] = length;
        length *= if axis == 3 { QUANTITIES } else { CELLS[axis] + 2 * GHOSTS[axis] };
    }
    let mut origin = 0;
    if y_runs_backwards {
        origin = strides[1] * (CELLS[1] - 1);
        strides[1] = -strides[1];
    }
    let mut values = vec![UNTOUCHED; length as usize];
    let mut places = Vec::new();
    for number in 0..QUANTITIES * CELLS.iter().product::<i64>() {
        let [nx, ny, nz] = CELLS;
        let quantity = number / (nx * ny * nz);
        let cell = [number % nx, number / nx % ny, number / (nx * ny) % nz];
        let within: i64 = (0..3).map(|axis| (cell[axis] + GHOSTS[axis]) * strides[axis]).sum();
        let place = (origin + within + quantity * strides[3]) as usize;
        let mean = [1.0, 0.0, 0.0, 0.0, 3.0, 0.3, 0.2, 0.1, 0.0, 0.0][quantity as usize];
        values[place] = mean + 0.1 * (number as f64).sin();
        places.push(place);
    }
    let first = values.as_mut_ptr();
    let array = |k: i64| first.wrapping_offset((origin + k * strides[3]) as isize).cast::<c_void>();
    let gas = ParticleGas {
        precision: PARTICLE_F64,
        cells: CELLS,
        ghosts: GHOSTS,
        strides: [0, 1, 2].map(|axis| 8 * strides[axis]),
        density: array(0),
        momentum: [1, 2, 3].map(array),
        energy: array(4),
        adiabatic_index: 1.4,
        scalar_count: 2,
        scalars: array(5),
        scalar_stride: 8 * strides[3],
        magnetic: [7, 8, 9].map(|k| array(k).cast_const()),
        permeability: 1.0,
        ..ParticleGas::default()
    };

    let system = system(Some(&grid(CELLS)));
    let grains = store(system, c"name = 'dust', mass = 0.5");
    insert(grains, &mut [[0.2, 8.9, 3.0, 0.5, 0.0, -0.3], [5.0, 4.0, 10.7, 0.0, 0.4, 0.1]]);
    let dust = dust(system, grains, c"radius = 0.1, solid_density = 3");
    let keys = c"gravity = 0.5, accretion = 'bondi-hoyle', create = false, scalars = ['a', 'b']";
    let mut bodies = null_mut();
    let sinks =
        made(|out| unsafe { particle_sinks_new(system, keys.as_ptr(), out, Some(&mut bodies)) });
    insert(bodies, &mut [[3.3, 4.4, 5.5, 0.1, 0.0, 0.0, 1.0]]);
    ok(particle_books_open(system));
    unsafe {
        ok(particle_dust_begin(dust, Some(&gas), 0.0, 0.2));
        ok(particle_dust_finish(dust, Some(&gas)));
        ok(particle_sinks_accrete(sinks, Some(&gas), 0.2));
    }
    ok(particle_sinks_drift(sinks, 0.2));
    let held = [grains, bodies].map(totals);
    let unexplained = residuals(system);
    // A few roundings.
    assert!(
        unexplained.mass.max(unexplained.momentum).max(unexplained.energy) < 1e-14,
        "{unexplained:?}"
    );
    ok(particle_system_free(system));

    let cells =
        places.iter().map(|&place| std::mem::replace(&mut values[place], UNTOUCHED)).collect();
    assert!(values.iter().all(|&value| value == UNTOUCHED), "a ghost cell was written");
    (cells, held)
}

#[test]
fn every_layout_gives_the_same_bits_and_keeps_its_ghosts() {
    let separate = step_in_layout([0, 1, 2, 3], false);
    let [grains, sinks] = separate.1;
    assert!(grains.momentum[0] < 0.2 && sinks.mass > 1.1, "{grains:?} {sinks:?}");
    for (order, y_runs_backwards) in [
        ([2, 1, 0, 3], false),
        ([3, 0, 1, 2], false),
        ([3, 2, 0, 1], false),
        ([0, 3, 1, 2], false),
        ([0, 1, 2, 3], true),
    ] {
        assert!(
            step_in_layout(order, y_runs_backwards) == separate,
            "{order:?} {y_runs_backwards}"
        );
    }
}

#[test]
fn a_lent_grain_slows_as_the_exponential_and_leaves_by_an_open_face() {
    let faces = [PARTICLE_OUTFLOW, PARTICLE_PERIODIC, PARTICLE_PERIODIC];
    let system =
        system(Some(&ParticleGrid { lower_faces: faces, upper_faces: faces, ..grid([4, 1, 1]) }));
    let grains = store(system, c"name = 'dust', mass = 0, lent = true");
    let dust = dust(system, grains, c"stopping_time = 2");
    let mut values = Vec::new();
    let gas = still_gas([4, 1, 1], &mut values);
    let step = || unsafe { particle_dust_step(dust, Some(&gas), 0.0, 0.5) };
    refused(step(), "call particle_store_lend");

    let mut own = [[1.0, 0.5, 0.5, 1.0, 0.0, 0.0], [3.9, 0.5, 0.5, 0.5, 0.0, 0.0]];
    let mut arrays = rows(&mut own);
    ok(unsafe { particle_store_lend(grains, Some(&arrays)) });
    assert_eq!(
        read::<f64>(|out| unsafe { particle_dust_step_limit(dust, Some(&gas), 0.0, out) }),
        1.0
    );
    ok(step());
    refused(step(), "particle_store_changes");
    refused(unsafe { particle_store_lend(grains, Some(&arrays)) }, "particle_store_changes");
    let changes: ParticleChanges = read(|out| particle_store_changes(grains, out));
    assert_eq!((changes.removed_count, unsafe { *changes.removed }, changes.born_count), (1, 1, 0));
    arrays.count = 1;
    ok(unsafe { particle_store_lend(grains, Some(&arrays)) });
    ok(step());
    ok(particle_system_free(system));
    // The scheme is exact in a uniform gas.
    assert!((own[0][3] - (-0.5_f64).exp()).abs() < 1e-15);
}
