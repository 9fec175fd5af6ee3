//! The case `cloud`.

mod books;

use books::{counts, finish, settings};
use particle_core::{Real, Vec3};
use particle_sim::{Settings, Simulation};

/// A small cloud that forms its first sink early, and about ten stars straight from its gas.
const SMALL: [(&str, &str); 5] = [
    ("schmidt.efficiency", "0.05"),
    ("particles.count", "1000"),
    ("sinks.density_threshold", "600"),
    ("chemistry.network", "3"),
    ("run.end_time", "1.1"),
];

/// Its keys, with one step for all or with block steps.
fn small(block_steps: bool) -> Settings {
    let mut settings = settings(&SMALL);
    settings.set("run.block_steps", block_steps).unwrap();
    settings
}

fn collapses_and_keeps_its_books<R: Real>(block_steps: bool) {
    let mut cloud = Simulation::<R>::new(&small(block_steps)).unwrap();
    finish(&mut cloud);
    for (name, reported, held) in counts(&cloud, 1000) {
        assert!(
            reported == held && (held > 0 || name == "sink_swallows"),
            "{name}: {reported}, {held}"
        );
    }
    let summary = cloud.summary().unwrap();
    for (name, residual) in summary.residuals.iter() {
        // A rounding or two in each step.
        assert!(residual < summary.steps as f64 * R::EPSILON.to_f64(), "{name}: {residual}");
    }
    let stars = cloud.stores()[2];
    assert!((0..3).all(|kind| stars.values::<u8>("star_type").unwrap().contains(&kind)));
    for column in
        ["birth_time", "birth_mass", "birth_density", "birth_temperature", "smoothing_length"]
    {
        assert!(stars.values::<R>(column).unwrap().iter().all(|&x| x > R::ZERO), "{column}");
    }
    assert!(stars.values::<R>("potential").unwrap().iter().all(|&x| x < R::ZERO));
}

#[test]
fn a_cloud_collapses_to_sinks_and_stars_and_keeps_its_books() {
    for block_steps in [false, true] {
        collapses_and_keeps_its_books::<f64>(block_steps);
        collapses_and_keeps_its_books::<f32>(block_steps);
    }
}

#[test]
fn threads_a_restart_and_the_order_of_the_gas_change_nothing() {
    is_the_same_when_disturbed(small(false));
}

#[test]
fn nor_do_they_with_block_steps() {
    is_the_same_when_disturbed(small(true));
}

fn is_the_same_when_disturbed(settings: Settings) {
    let folder = tempfile::tempdir().unwrap();
    let outcome = |mut cloud: Simulation<f64>| {
        finish(&mut cloud);
        let summary = cloud.summary().unwrap();
        (summary.digest, summary.residuals, summary.metrics)
    };
    let expected = measure::on_threads(1, || outcome(Simulation::new(&settings).unwrap()));
    let disturbed = measure::on_threads(3, || {
        let mut cloud = Simulation::<f64>::new(&settings).unwrap();
        let order: Vec<u32> = (0..1000).map(|k| k * 377 % 1000).collect();
        cloud.edit("gas", |gas| gas.reorder(&order)).unwrap().unwrap();
        while cloud.stores()[2].len() < 100 {
            cloud.step().unwrap();
        }
        assert!(!cloud.is_finished() && !cloud.stores()[1].is_empty());
        let path = folder.path().join("checkpoint");
        cloud.save(&path).unwrap();
        outcome(Simulation::resume(&settings, &path).unwrap())
    });
    assert_eq!(disturbed, expected);
}

#[test]
fn a_sink_that_can_never_spawn_is_reported() {
    let keys =
        [("particles.count", "100"), ("stars.split", "100"), ("stars.continuous_mass", "1e5")];
    let mut cloud = Simulation::<f64>::new(&settings(&keys)).unwrap();
    let add_sink = |sinks: &mut particle_core::Particles<f64>| {
        sinks.insert([15.0; 3], Vec3::zero()).unwrap();
        sinks.values_mut("mass").unwrap()[0] = 50.0;
    };
    cloud.edit("sinks", add_sink).unwrap();
    cloud.advance(1).unwrap();
    let summary = cloud.summary().unwrap();
    assert_eq!(summary.metrics.get("stalled_sinks"), Some(1.0));
    assert!(summary.warnings.iter().any(|warning| warning.contains("can never reach")));
}

#[test]
fn bad_keys_are_refused_by_name() {
    for (key, value, words) in [
        ("first_stars.breaks", "[13, 300, 50]", "rising order"),
        ("stars.split", "200", "range"),
        ("stars.slopes", "[-2.3]", "stars.breaks"),
        ("chemistry.fractions", "[0.1, 1.2, 0]", "0 to 1"),
        ("chemistry.species", "[0.7, 0.3]", "6 mass fractions"),
        ("chemistry.network", "4", "0, 1, 2 or 3"),
        ("sinks.inner_fraction", "1.5", "0 to 1"),
        ("sinks.criteria_off", "[\"jean\"]", "jeans"),
        ("cloud.box_size", "4", "leaves out"),
    ] {
        let keys = [("particles.count", "100"), ("first_stars.metallicity", "-5"), (key, value)];
        let error = Simulation::<f64>::new(&settings(&keys)).unwrap_err().to_string();
        assert!(error.contains(key) && error.contains(words), "{error}");
    }
}
