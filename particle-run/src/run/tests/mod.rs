//! The run loop, on the smallest case.

mod ballistic;
mod batches;
mod lost;
mod output;
mod results;

use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tempfile::tempdir;

use self::ballistic::Ballistic;
use crate::{Catalog, Earlier, Error, Event, Preset, Run, Simulation, Summary};

#[derive(Debug)]
struct TestCase(Preset);

type Settings = crate::Settings<TestCase>;

impl AsRef<Preset> for TestCase {
    fn as_ref(&self) -> &Preset {
        &self.0
    }
}

impl Catalog for TestCase {
    const KEYS_COMMAND: &str = "particle cases";

    fn all() -> &'static [Self] {
        const KEYS: &str = include_str!("ballistic.toml");
        static ALL: [TestCase; 1] =
            [TestCase(Preset::new("ballistic", KEYS, Ballistic::build, Ballistic::build))];
        &ALL
    }
}

fn settings(overrides: &[&str]) -> Settings {
    let mut settings = Settings::load("ballistic").unwrap();
    for (key, value) in overrides.iter().filter_map(|pair| pair.split_once('=')) {
        settings.set(key, value).unwrap();
    }
    settings
}

fn run(folder: &Path, earlier: Earlier, overrides: &[&str]) -> Result<Summary, Error> {
    Run::new(folder).with_earlier(earlier).execute(&settings(overrides), &mut |_| {})
}

fn text(folder: &Path, name: &str) -> String {
    fs::read_to_string(folder.join(name)).unwrap()
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, words: &[&str]) {
    let error = result.unwrap_err();
    assert_eq!(error.exit_status(), 2, "{error}");
    assert!(words.iter().all(|word| error.to_string().contains(word)), "{error}");
}

#[test]
fn a_run_in_pieces_equals_an_unbroken_one() {
    let whole = tempdir().unwrap();
    let pieces = tempdir().unwrap();
    let unbroken = run(whole.path(), Earlier::Keep, &["output.snapshot_interval=2.5"]).unwrap();
    for limit in ["run.steps=0", "run.steps=25", "run.steps=25", "run.end_time=5"] {
        run(pieces.path(), Earlier::Resume, &[limit, "output.snapshot_interval=2.5"]).unwrap();
    }
    let stop = Arc::new(AtomicBool::new(false));
    let stopping = Run::new(pieces.path()).with_earlier(Earlier::Resume).with_stop(stop.clone());
    let stopped = stopping.execute(&settings(&["output.snapshot_interval=2.5"]), &mut |event| {
        stop.store(matches!(event, Event::Progress { steps: 74, .. }), Ordering::Relaxed);
    });
    assert!(matches!(stopped, Err(Error::Interrupted { step: 75 })), "{stopped:?}");

    let resumed = run(pieces.path(), Earlier::Resume, &["output.snapshot_interval=2.5"]).unwrap();
    assert_eq!((resumed.steps, resumed.time, resumed.particle_steps), (100, 10.0, 5000));
    assert_eq!((&resumed.digest, &resumed.residuals), (&unbroken.digest, &unbroken.residuals));
    for name in ["history.csv", "snapshots.pvd", "snapshot-00000075.vtp"] {
        assert_eq!(text(pieces.path(), name), text(whole.path(), name), "{name}");
    }
    assert_eq!(text(whole.path(), "snapshots.pvd").matches("<DataSet").count(), 5);
    // Steps 0, 7 ... 98, and the last.
    assert_eq!(resumed.metrics.get("history.rows"), Some(16.0));
}

#[test]
fn the_run_stops_at_the_first_limit_and_shortens_no_step() {
    let end = |overrides: &[&str]| {
        let summary = run(tempdir().unwrap().path(), Earlier::Keep, overrides).unwrap();
        (summary.steps, summary.time)
    };
    assert_eq!(end(&["run.end_time=0.25"]), (3, 3.0 * 0.1));
    assert_eq!(end(&["run.end_time=0.9", "run.time_step=0.3"]).0, 3);
    assert_eq!(end(&["run.end_time=100"]), (100, 10.0));
    assert_eq!(end(&["run.end_time=100", "run.steps=inf"]), (1000, 100.0));
    assert_refused(
        run(tempdir().unwrap().path(), Earlier::Keep, &["run.steps=inf"]),
        &["never end"],
    );
}

#[test]
fn resuming_refuses_each_change_by_name() {
    let folder = tempdir().unwrap();
    run(folder.path(), Earlier::Keep, &["run.steps=5"]).unwrap();
    for change in
        ["run.seed=2", "run.precision=f32", "run.time_step=0.2", "particles.gravity=1,2,3"]
    {
        let key = change.split('=').next().unwrap();
        assert_refused(run(folder.path(), Earlier::Resume, &[change]), &["checkpoint.npz", key]);
    }
    let same =
        ["particles.count=5e1", "particles.growth=1", "output.formats=npz", "run.end_time=1"];
    assert_eq!(run(folder.path(), Earlier::Resume, &same).unwrap().steps, 10);
}

#[test]
fn no_damage_to_a_checkpoint_goes_unnoticed() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("saved.npz");
    let settings = settings(&["particles.count=2"]);
    let mut original = Simulation::<f64>::new(&settings).unwrap();
    original.advance(9).and_then(|()| original.save(&path)).unwrap();
    let essence = |simulation: &Simulation<f64>| {
        format!("{:?}", (simulation.summary(), simulation.history()))
    };
    let whole = fs::read(&path).unwrap();
    for at in (0..whole.len()).step_by(3) {
        fs::write(&path, &whole[..at]).unwrap();
        assert_refused(Simulation::<f64>::resume(&settings, &path), &["saved.npz"]);
        let mut flipped = whole.clone();
        flipped[at] ^= 1 << (at % 8);
        fs::write(&path, flipped).unwrap();
        // Some bytes of a zip archive, such as its dates, mean nothing.
        match Simulation::<f64>::resume(&settings, &path) {
            Ok(resumed) => assert_eq!(essence(&resumed), essence(&original), "byte {at}"),
            refused => assert_refused(refused, &["saved.npz"]),
        }
    }
}

#[test]
fn earlier_output_is_lost_only_on_request() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    fs::write(folder.join("snapshot-notes.vtp"), "mine").unwrap();
    run(folder, Earlier::Keep, &[]).unwrap();
    let summary = text(folder, "summary.json");
    assert_refused(run(folder, Earlier::Keep, &[]), &["--resume", "--overwrite"]);
    assert_refused(run(folder, Earlier::Overwrite, &["run.stepz=1"]), &["run.stepz"]);
    let own_snapshot =
        format!("particles.file='{}'", folder.join("snapshot-00000100.vtp").display());
    assert_refused(run(folder, Earlier::Overwrite, &[&own_snapshot]), &["would remove"]);
    assert_eq!(text(folder, "summary.json"), summary);

    let mut meanwhile = None;
    let replacing = Run::new(folder).with_earlier(Earlier::Overwrite);
    let mut intrude = |_: Event<'_>| meanwhile = Some(run(folder, Earlier::Overwrite, &[]));
    replacing.execute(&settings(&["run.steps=1"]), &mut intrude).unwrap();
    assert_refused(meanwhile.unwrap(), &["another run"]);
    assert!(!folder.join("snapshot-00000100.vtp").exists());
    assert_eq!(text(folder, "snapshot-notes.vtp"), "mine");
}

#[test]
fn bad_keys_are_refused_with_their_cure() {
    for (bad, words) in [
        ("run.stesp=1", "did you mean `run.steps`"),
        ("run.step=1", "did you mean `run.steps`"),
        ("run.time.step=1", "did you mean `run.time_step`"),
        ("steps=1", "did you mean `run.steps`"),
        ("particle.count=1", "did you mean `particles.count`"),
        ("output.checkpoint_evry=1", "did you mean `output.checkpoint_every`"),
        ("run.steps=-1", "must not be negative"),
        ("run.time_step=-0.1", "must be above zero"),
        ("run.time_step=nan", "must be a finite number"),
        ("run.time_step=fast", "must be one number"),
        ("particles.count=1.5", "whole number"),
        ("particles.count=1e15", "of memory"),
        ("particles.count=1e30", "too large"),
        ("particles.gravity=[1,2]", "a list of 3"),
        ("particles.file=nowhere.csv", "no file"),
        ("output.history_every=0", "1 or more"),
        ("output.formats=vtu", "\"vtk\""),
        ("output=3", "table"),
    ] {
        let key = bad.split('=').next().unwrap();
        assert_refused(Simulation::<f64>::new(&settings(&[bad])), &[key, words]);
    }
    assert_refused(Settings::load("balistic"), &["did you mean `ballistic`"]);
    for far_off in ["particles.colour=1", "output.frequency=1", "run.tolerance=1"] {
        let error = Simulation::<f64>::new(&settings(&[far_off])).unwrap_err().to_string();
        assert!(error.contains("lists the keys") && !error.contains("did you mean"), "{error}");
    }
    assert!(!Settings::load("tokamak").unwrap_err().to_string().contains("did you mean"));
}

#[test]
fn case_files_work_as_people_save_them() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("mine.toml");
    let digest = |bytes: &[u8]| {
        fs::write(&path, bytes).unwrap();
        let mut simulation = Simulation::<f64>::new(&Settings::load(&path)?)?;
        simulation.advance(3).and_then(|()| simulation.summary()).map(|summary| summary.digest)
    };
    let printed = TestCase::named("ballistic").unwrap().0.toml();
    let wide: Vec<u8> =
        format!("\u{FEFF}{printed}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let expected = digest(b"case = 'ballistic'").unwrap();
    for saved in [
        printed.clone().into_bytes(),
        format!("\u{FEFF}{}", printed.replace('\n', "\r\n")).into_bytes(),
        printed.replace("1.0", "1").replace("count = 50", "count = 5.0e1").into_bytes(),
        [b"# 5 \xB5m\n", printed.as_bytes()].concat(),
        wide,
    ] {
        assert_eq!(digest(&saved).unwrap(), expected);
    }
    assert_refused(
        digest(b"case = 'ballistic'\n\n[run]\ntime_stpe = 1"),
        &["mine.toml:4", "`run.time_step`"],
    );
    assert_refused(
        digest(b"case = 'ballistic'\nrun.time_step = 0,5"),
        &["mine.toml:2", "decimal point"],
    );
    assert_refused(digest(b"[run]\nsteps = 1"), &["mine.toml", "case = "]);
}

#[test]
fn a_state_that_is_not_finite_names_its_first_step_and_particle() {
    // Velocities of order 1 grow 1e20 times a step, and pass 1.8e308 in the sixteenth.
    for checkpoints in ["output.checkpoint_every=0", "output.checkpoint_every=6"] {
        let overrides = ["particles.growth=1e20", "particles.count=20000", checkpoints];
        let error = run(tempdir().unwrap().path(), Earlier::Keep, &overrides).unwrap_err();
        let expected = "step 16: the position or velocity of particle 0 of `stone` is not finite;";
        assert!(error.to_string().starts_with(expected), "{error}");
        assert_eq!(error.exit_status(), 1);
    }
}

#[test]
fn a_name_stays_text_in_every_file() {
    let folder = tempdir().unwrap();
    run(folder.path(), Earlier::Keep, &["particles.name='=1+1,\"<b>&/..'"]).unwrap();
    assert!(
        text(folder.path(), "history.csv").starts_with("step,time,\"'=1+1,\"\"<b>&/.. top\"\n")
    );
    for name in ["report.html", "snapshot-00000100.vtp"] {
        assert!(text(folder.path(), name).contains("&lt;b&gt;&amp;/.."));
        assert!(!text(folder.path(), name).contains("<b>&"));
    }
}

#[test]
fn particles_come_from_a_file_that_must_not_change() {
    let folder = tempdir().unwrap();
    let case = folder.path().join("case.toml");
    let table = folder.path().join("start.csv");
    fs::write(&case, "case = 'ballistic'\nparticles.file = 'start.csv'").unwrap();
    fs::write(&table, "id;X;y;z;vx;colour\n7;1,5;0;0;2;1\n").unwrap();
    let settings = Settings::load(&case).unwrap();
    let saved = folder.path().join("saved.npz");
    let mut simulation = Simulation::<f32>::new(&settings).unwrap();
    assert!(simulation.warnings().concat().contains("does not use: colour"));
    simulation.advance(1).and_then(|()| simulation.save(&saved)).unwrap();
    let stones = simulation.stores()[0];
    assert_eq!((stones.ids(), stones.positions()[0]), (&[7][..], &[1.5 + 2.0 * 0.1f32][..]));

    fs::write(&table, "id,x\n7,0\n7,1\n").unwrap();
    assert_refused(Simulation::<f32>::new(&settings), &["case.toml:2", "id 7 occurs twice"]);
    fs::write(&table, "x\n0\n").unwrap();
    assert_refused(Simulation::<f32>::resume(&settings, &saved), &["particles.file", "checksum"]);
}

#[test]
fn an_edit_is_checked_and_reopens_the_books() {
    let mut simulation = Simulation::<f64>::new(&settings(&[])).unwrap();
    let mut set_speed =
        |speed| simulation.edit("stone", |stones| stones.view_mut().into_arrays().1[0].fill(speed));
    assert_refused(set_speed(f64::NAN), &["particle 0"]);
    set_speed(100.0).unwrap();
    simulation.advance(10).unwrap();
    assert_eq!(simulation.stores()[0].positions()[0][0], 100.0);
    // Ten roundings of each velocity.
    assert!(simulation.summary().unwrap().residuals.get("momentum").unwrap() < 10.0 * f64::EPSILON);
}

#[test]
fn a_warning_is_told_at_once_and_once_and_outlives_a_restart() {
    let folder = tempdir().unwrap();
    let told_by = |steps: &str| {
        let mut told = Vec::new();
        let mut latest_step = 0;
        let mut listener = |event: Event<'_>| match event {
            Event::Progress { steps, .. } => latest_step = steps + 1,
            Event::Warning(warning) => told.push(format!("{latest_step}: {warning}")),
            Event::Note(_) => {}
        };
        let run = Run::new(folder.path()).with_earlier(Earlier::Resume);
        let summary =
            run.execute(&settings(&["particles.growth=0.999999999", steps]), &mut listener);
        (told, summary.unwrap().warnings)
    };
    let latest = "the stones are slowing at step 16";
    let (told, kept) = told_by("run.steps=20");
    assert_eq!(told, ["4: the stones are slowing at step 4", "20: the history is short"]);
    assert_eq!(kept, [latest, "the history is short"]);

    let (told, kept) = told_by("run.steps=100");
    assert_eq!(told, [format!("0: {latest}")]);
    assert_eq!(kept, [latest]);
    assert!(text(folder.path(), "report.html").contains(latest));
}

#[test]
fn what_cannot_be_measured_is_null() {
    let folder = tempdir().unwrap();
    let summary = run(folder.path(), Earlier::Keep, &["particles.count=0"]).unwrap();
    assert_eq!(summary.warnings, ["`range` is not measured: there is no stone"]);
    assert!(text(folder.path(), "summary.json").contains("\"range\": null"));
    assert_eq!(text(folder.path(), "history.csv").lines().nth(1), Some("0,0,"));
}

#[test]
fn a_file_in_other_units_is_converted_before_it_is_rounded() {
    use particle_core::{Particles, Species};
    use particle_io::{Header, Units};

    let folder = tempdir().unwrap();
    let path = folder.path().join("tiny units.npz");
    let mut stones = Particles::<f64>::new(Species::new("stone", 1.0).unwrap());
    stones.insert([3e40, 0.0, 0.0], [0.0, 5e40, 0.0]).unwrap();
    let header = Header::default().with_units(Units::new(1.0, 1e-40, 2.0).unwrap());
    particle_io::write(&path, &header.with_scale_factor(0.5), &[&stones], &Default::default())
        .unwrap();
    let file = format!("particles.file='{}'", path.display());
    let simulation = Simulation::<f32>::new(&settings(&[&file])).unwrap();
    let stones = simulation.stores()[0];
    assert_eq!((stones.positions()[0], stones.velocities()[1]), (&[3.0][..], &[2.5][..]));
    assert!(simulation.warnings().concat().contains("does not expand"));
}
