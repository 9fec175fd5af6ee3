//! Stores, books and checkpoints.

use super::*;

#[test]
fn another_system_goes_on_from_a_checkpoint_with_its_books() {
    let folder = tempfile::tempdir().unwrap();
    let path = path_in(&folder);
    let keys = c"name = 'stone', mass = 2, columns = ['mass', 'age']";
    let [first, second, other] = [(); 3].map(|()| system(Some(&grid([4; 3]))));
    let stones = store(first, keys);
    insert(stones, &mut [[1.0, 1.0, 1.0, 3.0, 0.0, 0.0], [5.0, 1.0, -1.0, 0.0, 0.0, 0.0]]);
    ok(particle_books_open(first));
    insert(stones, &mut [[2.0, 2.0, 2.0, 1.0, 0.0, 0.0, 5.0]]);
    ok(unsafe { particle_store_remove(stones, 1, &0) });
    ok(particle_store_migrate(stones));
    assert_eq!(contents(stones), [[2.0, 2.0, 2.0, 1.0, 0.0, 0.0], [1.0, 1.0, 3.0, 0.0, 0.0, 0.0]]);
    ok(unsafe { particle_system_save(first, path.as_ptr(), 12, 0.75) });

    let mut step = 0;
    let mut time = 0.0;
    let mut restore = |system| unsafe {
        particle_system_restore(system, path.as_ptr(), Some(&mut step), Some(&mut time))
    };
    refused(restore(other), "no store for its `stone`");
    store(other, c"name = 'stone', mass = 2");
    refused(restore(other), "other columns");
    let restored = store(second, keys);
    ok(restore(second));
    assert_eq!((step, time, contents(restored)), (12, 0.75, contents(stones)));
    let gained: ParticleTotals =
        read(|out| unsafe { particle_books_account(second, c"host".as_ptr(), out) });
    assert_eq!((gained.mass, gained.momentum[0]), (3.0, -1.0));
    assert_eq!(residuals(second), ParticleResiduals::default());

    // What the host does through the arrays shows in the books, until it books that too.
    let arrays: ParticleArrays = read(|out| particle_store_arrays(restored, out));
    unsafe { *arrays.mass.data.cast::<f64>().add(1) += 1.0 };
    assert!(residuals(second).mass > 0.05);
    let gained = ParticleTotals { mass: 1.0, ..ParticleTotals::default() };
    ok(unsafe { particle_books_add(second, c"growth".as_ptr(), Some(&gained)) });
    assert_eq!(residuals(second).mass, 0.0);
    [first, second, other].into_iter().for_each(|system| ok(particle_system_free(system)));
}

#[test]
fn systems_work_side_by_side_on_threads() {
    let fall = |pull: f64| {
        let system = system(None);
        let stones = store(system, c"name = 'stone', mass = 1");
        insert(stones, &mut [[0.0; 6]]);
        let pusher = made(|out| unsafe {
            particle_pusher_new(stones, c"scheme = 'leapfrog'".as_ptr(), out)
        });
        let field = ParticleField { uniform: [pull, 0.0, 0.0], ..ParticleField::default() };
        (0..2000)
            .for_each(|_| ok(unsafe { particle_pusher_kick(pusher, 1.0, Some(&field), None) }));
        let speed = contents(stones)[0][3];
        ok(particle_system_free(system));
        speed
    };
    let threads = [1.0, 2.0, 3.0].map(|pull| std::thread::spawn(move || fall(pull)));
    assert_eq!(threads.map(|thread| thread.join().unwrap()), [2000.0, 4000.0, 6000.0]);
}
