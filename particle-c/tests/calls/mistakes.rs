//! Each mistake is an error that names its cause, and the system goes on.

use std::ptr::null;

use super::*;

#[test]
fn handles_that_are_null_stale_or_of_another_kind() {
    let [first, second] = [(); 2].map(|()| system(Some(&grid([4; 3]))));
    let grains = store(first, c"name = 'dust', mass = 1");
    let dust = made(|out| unsafe { particle_dust_new(second, c"".as_ptr(), out) });
    refused(particle_store_migrate(null_mut()), "the handle of the store is null");
    refused(particle_store_migrate(dust.cast()), "is that of a dust");
    refused(particle_system_free(grains.cast()), "is that of a store");
    refused(
        unsafe { particle_dust_add(dust, grains, c"stopping_time = 1".as_ptr()) },
        "another system",
    );
    refused(particle_store_totals(grains, None), "`totals` is null");
    refused(particle_books_residuals(first, Some(&mut ParticleResiduals::default())), "not open");
    refused(particle_set_threads(2), "before any system");
    ok(particle_system_free(first));
    refused(particle_store_migrate(grains), "freed");
    refused(particle_system_free(first), "freed");
    ok(particle_system_free(second));
}

#[test]
fn keys_and_grids() {
    let new_system = |grid| unsafe {
        particle_system_new(PARTICLE_F64, Some(&grid), None, Some(&mut null_mut()))
    };
    refused(new_system(grid([4, -1, 4])), "0 or more");
    refused(new_system(ParticleGrid { own_cells: [2, 4, 4], ..grid([4; 3]) }), "do not tile");
    refused(new_system(ParticleGrid { lower_faces: [9, 0, 0], ..grid([4; 3]) }), "a face is 9");

    let system = system(None);
    let new = |keys| unsafe { particle_store_new(system, keys, Some(&mut null_mut())) };
    refused(new(null()), "`keys` is null");
    for (keys, words) in [
        (c"name = 'a'", "missing field `mass`"),
        (c"name = 'a', mass = 1, chrage = 1", "unknown field `chrage`, expected one of `name`"),
        (c"name = 'a', mass = 'heavy'", "at `'heavy'`"),
        (c"name = 'a', mass = 1,5", "in the keys"),
        (c"name = 'a', mass = nan", "mass"),
        (c"name = '\xff', mass = 1", "UTF-8"),
    ] {
        refused(new(keys.as_ptr()), words);
    }
    store(system, c"name = 'a', mass = 1");
    refused(new(c"name = 'a', mass = 1".as_ptr()), "already");
    refused(
        unsafe { particle_dust_new(system, c"".as_ptr(), Some(&mut null_mut())) },
        "with a grid",
    );
    ok(particle_system_free(system));
}

#[test]
fn arrays_of_particles() {
    let system = system(None);
    let owned = store(system, c"name = 'a', mass = 1");
    let lent = store(system, c"name = 'b', mass = 1, lent = true");
    let mut own = [[1.0; 6]; 2];
    let good = rows(&mut own);
    let insert = |arrays| unsafe { particle_store_insert(owned, Some(&arrays)) };
    let in_values = ParticleArray { stride: 6, ..good.position[0] };
    refused(insert(ParticleArrays { precision: PARTICLE_F32, ..good }), "PARTICLE_F64");
    refused(insert(ParticleArrays { count: -1, ..good }), "0 or more");
    refused(insert(ParticleArrays { count: i64::MAX, ..good }), "larger than memory");
    refused(insert(ParticleArrays { velocity: Default::default(), ..good }), "`velocity` is null");
    refused(insert(ParticleArrays { position: [in_values; 3], ..good }), "in bytes");
    refused(insert(ParticleArrays { mass: good.position[0], ..good }), "columns = ['mass']");
    refused(insert(ParticleArrays { id: packed(&mut [7_u64, 7]), ..good }), "twice");
    refused(insert(rows(&mut [[f64::NAN; 6]])), "finite");
    assert!(contents(owned).is_empty());
    refused(unsafe { particle_store_remove(owned, 1, &0) }, "no place 0");
    refused(unsafe { particle_store_lend(owned, Some(&good)) }, "lent = true");
    refused(unsafe { particle_store_insert(lent, Some(&good)) }, "`b`");
    let twice = ParticleArrays { velocity: good.position, ..good };
    refused(unsafe { particle_store_lend(lent, Some(&twice)) }, "overlap");
    ok(particle_system_free(system));
}

#[test]
fn gases_and_the_order_of_a_step() {
    let system = system(Some(&grid([4; 3])));
    let grains = store(system, c"name = 'dust', mass = 1");
    insert(grains, &mut [[1.0; 6]]);
    let dust = dust(system, grains, c"stopping_time = 1");
    let mut values = Vec::new();
    let good = still_gas([4; 3], &mut values);
    let begin = |gas| unsafe { particle_dust_begin(dust, Some(&gas), 0.0, 0.1) };
    let finish = || unsafe { particle_dust_finish(dust, Some(&good)) };
    for (gas, words) in [
        (ParticleGas { precision: PARTICLE_F32, ..good }, "PARTICLE_F64"),
        (ParticleGas { cells: [4, 4, 5], ..good }, "this rank's block"),
        (ParticleGas { strides: [1, 4, 16], ..good }, "in bytes"),
        (ParticleGas { strides: [8, 8, 128], ..good }, "share a place"),
        (ParticleGas { strides: [8, 32, i64::MAX - 7], ..good }, "beyond memory"),
        (ParticleGas { density: null_mut(), ..good }, "`density` is null"),
        (ParticleGas { density: good.density.wrapping_byte_add(1), ..good }, "aligned"),
        (ParticleGas { momentum: [good.momentum[0]; 3], ..good }, "one place"),
        (ParticleGas { sound_speed: 0.0, ..good }, "exactly one"),
        (ParticleGas { sound_speed: 0.0, adiabatic_index: 1.4, ..good }, "`energy`"),
        (
            ParticleGas {
                density: good.momentum[0],
                momentum: [good.density, good.momentum[1], good.momentum[2]],
                ..good
            },
            "cell",
        ),
    ] {
        refused(begin(gas), words);
    }
    refused(unsafe { particle_dust_begin(dust, Some(&good), 0.0, f64::NAN) }, "the step");
    refused(finish(), "particle_dust_begin");
    assert_eq!(contents(grains), [[1.0; 6]]);

    ok(begin(good));
    refused(particle_store_migrate(grains), "particle_dust_finish");
    refused(unsafe { particle_dust_act_on(dust, Some(&good), 2.0) }, "from 0 to 1");
    ok(begin(good));
    ok(finish());
    assert!(contents(grains)[0][3] < 0.95);
    // A system may be freed inside a step.
    ok(begin(good));
    ok(particle_system_free(system));
}

#[test]
fn an_unknown_instruction_set() {
    const VARIABLE: &str = "PARTICLE_INSTRUCTION_SET";
    if std::env::var(VARIABLE).is_ok_and(|value| value == "sse9") {
        let status =
            unsafe { particle_system_new(PARTICLE_F64, None, None, Some(&mut null_mut())) };
        refused(status, "PARTICLE_INSTRUCTION_SET is `sse9`");
    } else {
        measure::rerun_test_with(VARIABLE, "sse9");
    }
}
