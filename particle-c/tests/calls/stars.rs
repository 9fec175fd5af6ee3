//! Sinks that form: on the grid, and among gas particles.

use particle_sinks::gear::{AccretionRadius, Epoch, GasView, Gear, Imf, Model, Population};

use super::*;

#[test]
fn a_dense_cell_becomes_a_sink_with_its_excess() {
    let system = system(Some(&grid([10; 3])));
    let mut values = Vec::new();
    let gas = still_gas([10; 3], &mut values);
    let mut bodies = null_mut();
    let mut new = |keys: &CStr, out: Option<&mut _>| unsafe {
        particle_sinks_new(system, keys.as_ptr(), out, Some(&mut bodies))
    };
    refused(
        new(c"gravity = 0.01, merge_only_if_bound = true", Some(&mut null_mut())),
        "merge_radius",
    );
    let sinks =
        made(|out| new(c"gravity = 0.01, jeans_number = 0.25, checks = [], merge_radius = 1", out));
    assert_eq!(read::<f64>(|out| particle_sinks_step_limit(sinks, out)), f64::INFINITY);
    ok(particle_books_open(system));
    unsafe {
        *gas.density.cast::<f64>().add(321) = 50.0;
        ok(particle_sinks_accrete(sinks, Some(&gas), 0.1));
        ok(particle_sinks_kick(sinks, Some(&gas), 0.1));
    }
    let truelove = std::f64::consts::PI * 0.25 * 0.25 / 0.01;
    assert!((totals(bodies).mass - (50.0 - truelove)).abs() < 1e-13);
    assert_eq!(contents(bodies)[0][..3], [1.5, 2.5, 3.5]);
    assert!(residuals(system).mass < 1e-15);
    ok(particle_system_free(system));
}

#[test]
fn gear_makes_the_stars_that_rust_makes() {
    let mut own = [-0.05, 0.0, 0.05, 9.0].map(|x| [x, 0.0, 0.0, -2.0 * x, 0.0, 0.0, 100.0]);
    let mut state = [0.04, 1e5, 0.06, 10.0, 0.2, -2.0, 0.0].map(|value| [value; 4]);
    state[6] = [-13.5, -18.0, -13.5, -0.1];

    let population = Population::new(Imf::kroupa(1.0).unwrap(), 8.0, 20.0).unwrap();
    let model = Model::new(4.5e-3, AccretionRadius::Fixed(0.1), 1e3, population).unwrap();
    let model = model.with_key(particle_core::random::Key::new(5));
    let mut sinks = model.new_sinks::<f64>().unwrap();
    let mut stars = model.new_stars().unwrap();
    let [x, y, z, u, v, w, masses] = std::array::from_fn(|k| own.map(|row| row[k]));
    let gas = GasView {
        particles: particle_core::View::new([&x[..], &y, &z], [&u[..], &v, &w]).unwrap(),
        masses: &masses,
        smoothing_lengths: &state[0],
        densities: &state[1],
        internal_energies: &state[2],
        temperatures: &state[3],
        sound_speeds: &state[4],
        velocity_divergences: &state[5],
        potentials: &state[6],
        fractions: vec![],
    };
    Gear::new(model).run(gas, &mut sinks, &mut stars, Epoch::new(3, 0.5).unwrap(), 1e-3).unwrap();
    assert!(!stars.is_empty());

    let system = system(None);
    let gas = store(system, c"name = 'gas', mass = 0, columns = ['mass']");
    insert(gas, &mut own);
    let keys = c"gravity = 4.5e-3, radius = 0.1, density_threshold = 1e3, seed = 5,
        stars = { solar_mass = 1, split = 8, continuous_mass = 20 }";
    let mut c_sinks = null_mut();
    let mut c_stars = null_mut();
    let gear = made(|out| unsafe {
        particle_gear_new(gas, keys.as_ptr(), out, Some(&mut c_sinks), Some(&mut c_stars))
    });
    let arrays = state.each_mut().map(|values| packed(values));
    let sph = ParticleSph {
        precision: PARTICLE_F64,
        step: 3,
        time: 0.5,
        smoothing_length: arrays[0],
        density: arrays[1],
        internal_energy: arrays[2],
        temperature: arrays[3],
        sound_speed: arrays[4],
        velocity_divergence: arrays[5],
        potential: arrays[6],
        ..ParticleSph::default()
    };
    ok(particle_books_open(system));
    ok(unsafe { particle_gear_step(gear, Some(&sph), 1e-3) });
    assert_eq!(contents(gas), [[9.0, 0.0, 0.0, -18.0, 0.0, 0.0]]);
    assert_eq!(totals(c_stars), stars.census().totals.into());
    assert_eq!(totals(c_sinks), sinks.census().totals.into());
    let unexplained = residuals(system);
    // A few roundings for each star.
    assert!(
        unexplained.mass.max(unexplained.momentum).max(unexplained.energy) < 1e-13,
        "{unexplained:?}"
    );
    assert!(
        read::<f64>(|out| unsafe { particle_gear_step_limit(gear, Some(&sph), out) }).is_finite()
    );

    let mut element = 0;
    let types: ParticleArray = read(|out| unsafe {
        particle_store_column(c_stars, c"star_type".as_ptr(), 0, out, Some(&mut element))
    });
    assert_eq!(element, PARTICLE_U8);
    let types = unsafe { std::slice::from_raw_parts(types.data.cast::<u8>(), stars.len()) };
    assert_eq!(types, stars.values::<u8>("star_type").unwrap());

    let folder = tempfile::tempdir().unwrap();
    let path = path_in(&folder);
    ok(unsafe { particle_system_save(system, path.as_ptr(), 4, 0.5) });
    ok(unsafe { particle_store_remove(c_stars, 1, &0) });
    ok(unsafe { particle_system_restore(system, path.as_ptr(), Some(&mut 0), Some(&mut 0.0)) });
    assert_eq!(totals(c_stars), stars.census().totals.into());
    ok(particle_system_free(system));
}
