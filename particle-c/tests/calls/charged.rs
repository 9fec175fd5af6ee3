//! Pushers, colliders and swarms.

use std::ffi::c_char;

use super::*;

const ELECTRONS: &CStr = c"name = 'e', mass = 9.1093837e-31, charge = -1.602176634e-19";

fn mixture(system: *mut ParticleSystem, keys: &CStr) -> *mut ParticleMixture {
    made(|out| unsafe { particle_mixture_new(system, keys.as_ptr(), out) })
}

fn pusher(store: *mut ParticleStore, keys: &CStr) -> *mut ParticlePusher {
    made(|out| unsafe { particle_pusher_new(store, keys.as_ptr(), out) })
}

fn uniform(uniform: [f64; 3]) -> ParticleField {
    ParticleField { uniform, ..ParticleField::default() }
}

#[test]
fn a_staggered_leapfrog_falls_on_the_parabola() {
    let system = system(None);
    let stones = store(system, c"name = 'stone', mass = 2");
    insert(stones, &mut [[0.0; 6], [0.0, 0.0, 0.0, 1.0, 0.0, 0.0]]);
    let pusher = pusher(stones, c"scheme = 'leapfrog'");
    let mut pulls = [[0.0; 2], [0.0; 2], [-1.0, -3.0]];
    let values = pulls.each_mut().map(|own| packed(own));
    let field = ParticleField { precision: PARTICLE_F64, values, uniform: [0.0; 3] };
    ok(particle_books_open(system));
    unsafe {
        ok(particle_pusher_kick(pusher, -0.25, Some(&field), None));
        (0..4).for_each(|_| ok(particle_pusher_step(pusher, 0.5, Some(&field), None)));
        ok(particle_pusher_kick(pusher, 0.25, Some(&field), None));
        refused(particle_pusher_step(pusher, 0.5, None, Some(&field)), "'boris'");
    }
    assert_eq!(
        contents(stones),
        [[0.0, 0.0, -2.0, 0.0, 0.0, -2.0], [2.0, 0.0, -6.0, 1.0, 0.0, -6.0]]
    );
    let gained: ParticleTotals =
        read(|out| unsafe { particle_books_account(system, c"field".as_ptr(), out) });
    assert_eq!((gained.momentum[2], gained.energy), (-16.0, 40.0));
    unsafe {
        *values[0].data.cast::<f64>() = f64::NAN;
        refused(particle_pusher_step(pusher, 0.5, Some(&field), None), "not finite");
    }
    ok(particle_system_free(system));
}

#[test]
fn boris_turns_a_velocity_by_its_known_angle() {
    let system = system(None);
    let ions = store(system, c"name = 'ion', mass = 1, charge = 2");
    insert(ions, &mut [[0.0, 0.0, 0.0, 3.0, 0.0, 0.0]]);
    // With u = 3 and c = 4, gamma is 5/4. The angle is 2 atan(qBh / 2 gamma m), a quarter turn.
    let pusher = pusher(ions, c"scheme = 'boris', speed_of_light = 4");
    ok(unsafe { particle_pusher_step(pusher, 1.25, None, Some(&uniform([0.0, 0.0, 1.0]))) });
    let expected = [0.0, -3.0, 0.0, 0.0, -3.0, 0.0];
    assert!(contents(ions)[0].iter().zip(expected).all(|(found, own)| (found - own).abs() < 1e-14));
    ok(particle_system_free(system));
}

#[test]
fn a_swarm_has_reids_coefficients() {
    let system = system(None);
    let gas = mixture(system, c"gas = { reid-ramp = 1 }, density = 1e23");
    let swarm =
        made(|out| unsafe { particle_swarm_new(gas, c"method = 'boltzmann'".as_ptr(), out) });
    let mut error = 0.0;
    let mut value = |name: *const c_char, out: Option<&mut f64>| unsafe {
        particle_swarm_value(swarm, name, out, Some(&mut error))
    };
    refused(value(c"drift_flux".as_ptr(), Some(&mut 0.0)), "particle_swarm_solve");
    ok(particle_swarm_solve(swarm, 12.0));
    // Reid's benchmark, whose values have three or four digits.
    for (name, published) in
        [(c"mean_energy_ev", 0.269), (c"drift_flux", 6.838e4), (c"nd_trans_flux", 1.135e24)]
    {
        assert!(
            (read::<f64>(|out| value(name.as_ptr(), out)) / published - 1.0).abs() < 3e-3,
            "{name:?}"
        );
    }
    let process = |number| read::<*const c_char>(|out| particle_mixture_process(gas, number, out));
    assert!(read::<f64>(|out| value(process(1), out)) > 0.0 && process(2).is_null());
    refused(value(c"speed".as_ptr(), Some(&mut 0.0)), "drift_flux");
    ok(particle_system_free(system));
}

#[test]
fn collisions_in_a_store_count_their_ions_and_close_the_books() {
    let system = system(None);
    let electrons = store(system, ELECTRONS);
    let ions =
        store(system, c"name = 'ion', mass = 6.6335e-26, charge = 1.602176634e-19, lent = true");
    // Their energy of 280 keV is past the end of the tables.
    insert(electrons, &mut [[0.0, 0.0, 0.0, 0.0, 0.0, 3.15e8]; 300]);
    let argon = mixture(system, c"gas = { argon = 1 }, density = 1e22");
    let keys = c"step = 1e-9".as_ptr();
    refused(
        unsafe { particle_collider_new(argon, ions, null_mut(), keys, Some(&mut null_mut())) },
        "SI units",
    );
    let collider = made(|out| unsafe { particle_collider_new(argon, electrons, ions, keys, out) });
    ok(unsafe { particle_store_lend(ions, Some(&rows::<6>(&mut []))) });
    ok(particle_books_open(system));
    ok(particle_collider_step(collider, 0));

    let ionisations: i64 = read(|out| particle_collider_count(collider, 2, out));
    let changes: ParticleChanges = read(|out| particle_store_changes(ions, out));
    assert!(ionisations > 10 && changes.born_count == ionisations);
    assert_eq!(contents(electrons).len() as i64, 300 + ionisations);
    let births = unsafe { std::slice::from_raw_parts(changes.born, ionisations as usize) };
    let row = |birth: &ParticleBirth| [birth.position, birth.velocity].concat().try_into().unwrap();
    let mut own: Vec<[f64; 6]> = births.iter().map(row).collect();
    ok(unsafe { particle_store_lend(ions, Some(&rows(&mut own))) });
    let unexplained = residuals(system);
    // A few roundings.
    assert!(
        unexplained.mass.max(unexplained.charge).max(unexplained.energy) < 1e-14,
        "{unexplained:?}"
    );

    let warning = || read::<*const c_char>(|out| particle_system_warning(system, out));
    assert!(unsafe { CStr::from_ptr(warning()) }.to_string_lossy().contains("end of a table"));
    assert!(warning().is_null());
    ok(particle_system_free(system));
}
