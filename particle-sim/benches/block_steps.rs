//! Block steps against one step for all, and Evrard's collapse beside SWIFT. One thread.

use std::path::Path;
use std::process::ExitCode;

use measure::{Outcome, Peer, Report, by_turns, on_threads, output_of, peak_memory_of, timed};
use particle_core::Vec3;
use particle_io::{Header, Units, WriteOptions};
use particle_sim::{Settings, Simulation};

const COUNT: usize = 50_000;
/// Holds the path of SWIFT, built with `--with-hydro=gadget2`.
const VARIABLE: &str = "PARTICLE_SWIFT";
/// Plummer's equivalent of the softening, as in SWIFT's own example.
const SOFTENING: f64 = 0.001;

fn simulation(case: &str, keys: &str) -> Outcome<Simulation<f64>> {
    let mut settings = Settings::load(case)?;
    for (key, value) in keys.split_whitespace().filter_map(|pair| pair.split_once('=')) {
        settings.set(key, value)?;
    }
    Ok(Simulation::new(&settings)?)
}

/// The seconds that it takes to reach `time`, or the end.
fn advance(run: &mut Simulation<f64>, time: f64) -> Outcome<f64> {
    let (stepped, seconds) = timed(|| {
        while run.time() < time && !run.is_finished() {
            run.step()?;
        }
        Ok(())
    });
    stepped.map(|()| seconds)
}

fn cloud(block_steps: bool) -> Outcome<Simulation<f64>> {
    simulation(
        "cloud",
        &format!("particles.count={COUNT} run.block_steps={block_steps} run.end_time=1.16"),
    )
}

fn memory(report: &mut Report) -> Outcome {
    // What a process takes whatever its particles, such as its threads, is taken first.
    advance(&mut simulation("cloud", "particles.count=100 run.block_steps=true")?, 0.1)?;
    let (outcome, bytes) = peak_memory_of(|| advance(&mut cloud(true)?, f64::INFINITY));
    outcome?;
    match bytes {
        Some(bytes) => {
            report.at_most("bytes for each particle", bytes as f64 / COUNT as f64, 600.0)
        }
        None => report.skip("bytes for each particle", "this system does not tell"),
    }
    Ok(())
}

/// The two take turns, each through the same tenth of a megayear.
fn against_one_step(report: &mut Report) -> Outcome {
    let mut runs = [cloud(true)?, cloud(false)?];
    let mut seconds = [0.0; 2];
    for turn in 1..=12 {
        for (run, seconds) in runs.iter_mut().zip(&mut seconds) {
            *seconds += advance(run, 0.1 * f64::from(turn) - 1e-9)?;
        }
    }
    let [blocks, one] = [runs[0].summary()?, runs[1].summary()?];
    report.rate("with block steps", seconds[0], "s");
    report.rate("with one step", seconds[1], "s");
    let updates = blocks.metrics.get("updates").unwrap_or(f64::NAN);
    report.rate(
        "the updates of particles that block steps save",
        one.particle_steps as f64 / updates,
        "x",
    );
    report.ratio("against one step", seconds[1] / seconds[0], 4.0, None);
    Ok(())
}

/// The gas of `evrard`, in a file that both codes start from.
fn write_sphere(file: &Path) -> Outcome {
    let preset = simulation("evrard", "")?;
    let mut gas = preset.stores()[0].clone();
    let mut view = gas.view_mut();
    for index in 0..view.len() {
        view.set_position(index, view.position::<f64>(index) + Vec3::from([50.0; 3]));
    }
    let header = Header::default().with_units(Units::CGS).with_bounds([0.0; 3], [100.0; 3]);
    particle_io::write(file, &header, &[&gas], &WriteOptions::default())?;
    Ok(())
}

/// SWIFT's seconds to t = 0.8, and its kinetic, thermal and potential energy then.
fn run_swift(swift: &Peer, folder: &Path) -> Outcome<(f64, Vec<f64>)> {
    let sections = [
        ("InternalUnitSystem", "UnitMass_in_cgs=1 UnitLength_in_cgs=1 UnitVelocity_in_cgs=1 UnitCurrent_in_cgs=1 UnitTemp_in_cgs=1".to_owned()),
        ("PhysicalConstants", "G=1".to_owned()),
        ("InitialConditions", "file_name=sphere.hdf5 periodic=0 remap_ids=1".to_owned()),
        ("TimeIntegration", "time_begin=0 time_end=0.8 dt_min=1e-7 dt_max=0.01".to_owned()),
        ("Snapshots", "basename=sphere time_first=0 delta_time=0.8".to_owned()),
        ("Statistics", "delta_time=0.1".to_owned()),
        ("SPH", "resolution_eta=1.2348 CFL_condition=0.1".to_owned()),
        ("Gravity", format!("eta=0.025 MAC=adaptive theta_cr=0.7 epsilon_fmm=0.001 max_physical_baryon_softening={SOFTENING}")),
    ];
    let section = |(name, keys): (&str, String)| {
        format!("{name}:\n  {}\n", keys.replace(' ', "\n  ").replace('=', ": "))
    };
    std::fs::write(folder.join("sphere.yml"), sections.map(section).concat())?;
    let mut command = swift.command();
    command.args(["--hydro", "--self-gravity", "--threads=1", "sphere.yml"]).current_dir(folder);
    let (output, seconds) = timed(|| output_of(&mut command));
    output?;
    let statistics = std::fs::read_to_string(folder.join("statistics.txt"))?;
    let last = statistics.lines().last().unwrap_or_default().split_whitespace();
    Ok((seconds, last.skip(13).take(3).map(str::parse).collect::<Result<_, _>>()?))
}

/// The time of each code includes reading the file and starting.
fn against_swift(report: &mut Report) -> Outcome {
    if !cfg!(feature = "hdf5") {
        report.skip("SWIFT", "needs the `hdf5` feature");
        return Ok(());
    }
    let Some(swift) = Peer::built(report, "SWIFT", VARIABLE) else { return Ok(()) };
    let folder = tempfile::tempdir()?;
    let file = folder.path().join("sphere.hdf5");
    write_sphere(&file)?;
    let ours = || -> Outcome<_> {
        let mut settings = Settings::load("sph")?;
        settings.set("particles.file", file.display())?;
        for (key, value) in [
            ("gravity.constant", 1.0),
            ("gravity.softening", 2.8 * SOFTENING),
            ("run.end_time", 0.8),
            ("run.max_time_step", 0.01),
        ] {
            settings.set(key, value)?;
        }
        let (run, starting) = timed(|| Simulation::<f64>::new(&settings));
        let mut run = run?;
        Ok((starting + advance(&mut run, f64::INFINITY)?, run.summary()?.metrics))
    };
    let mut energies = Vec::new();
    let [seconds, theirs] = by_turns(2, || {
        let (seconds, metrics) = ours()?;
        let (their_seconds, their_energies) = run_swift(&swift, folder.path())?;
        let names = ["kinetic_energy", "thermal_energy", "potential_energy"];
        let our_energies = names.map(|name| (name, metrics.get(name).unwrap_or(f64::NAN)));
        energies = Vec::from_iter(our_energies.into_iter().zip(their_energies));
        Ok([seconds, their_seconds])
    })?;
    for ((name, ours), theirs) in energies {
        report.rate(name, ours, &format!("(SWIFT: {theirs:.4})"));
    }
    report.rate("our time", seconds, "s");
    report.rate("SWIFT's", theirs, "s");
    report.ratio("against SWIFT", theirs / seconds, 5.0, Some(10.0));
    Ok(())
}

fn main() -> ExitCode {
    let mut report = Report::from_args();
    on_threads(1, || {
        report.run("cloud of 50,000 with block steps: memory", memory);
        report.run("cloud of 50,000 to its end: block steps against one step", against_one_step);
        report.run("Evrard's collapse of 30,000 to t = 0.8, against SWIFT", against_swift);
    });
    report.finish()
}
