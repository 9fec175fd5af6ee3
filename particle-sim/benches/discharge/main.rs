//! Turner's case 1 beside a plain scalar loop, which needs `--data DIR` with `turner/`, and
//! `argon-rf` beside eduPIC.

mod edupic;
mod plain;
#[path = "../../validation/turner/reference.rs"]
mod reference;

use std::path::Path;
use std::process::ExitCode;

use measure::{Outcome, Report, by_turns, on_threads, timed};
use particle_collisions::read::Source;
use particle_sim::{Settings, Simulation};

/// Steps are taken in turns of one averaging window, so that a machine whose speed
/// wanders treats all alike. The plasma changes from turn to turn, so each side counts with its sum.
const WINDOW: u64 = 12_800;
const COMPLETE: usize = 40;

fn beside_plain_loop(report: &mut Report, folder: &Path, turns: usize) -> Outcome {
    let read = |names: &[&str]| -> Outcome<Vec<_>> {
        names.iter().map(|name| Ok(Source::open(folder.join(name))?.table()?)).collect()
    };
    let (light, heavy) = (read(&reference::ELECTRON_TABLES)?, read(&reference::ION_TABLES)?);
    let (mut plain, settings) = (plain::Plain::new(&light, &heavy), reference::settings(folder)?);
    let mut runs = [Simulation::<f64>::new(&settings)?, Simulation::new(&settings)?];
    let (mut baseline, mut times, mut ions) = (0.0, [0.0; 2], Vec::new());
    for _ in 0..turns {
        let (mean, seconds) = timed(|| plain.advance(WINDOW));
        (baseline, ions) = (baseline + seconds, mean.to_vec());
        for ((run, time), threads) in runs.iter_mut().zip(&mut times).zip(1..) {
            let (done, seconds) = on_threads(threads, || timed(|| run.advance(WINDOW)));
            *time += done.map(|()| seconds)?;
        }
    }
    let (moved, summary) = (plain.particle_steps as f64, runs[0].summary()?);
    for (name, seconds) in
        [("plain loop", baseline), ("one thread", times[0]), ("two threads", times[1])]
    {
        report.rate(name, seconds, "s");
    }
    report.rate("one thread", summary.particle_steps as f64 / times[0], "particle-steps/s");
    if turns == COMPLETE {
        report.rate("plain loop: X^2", reference::chi_squared(folder, &ions)?, "");
    }
    // The populations of two correct runs differ by about a per cent.
    report.relative(
        "particle-steps, against the plain loop's",
        summary.particle_steps as f64,
        moved,
        0.03,
    );
    report.equal("digest on two threads", runs[1].summary()?.digest, summary.digest);
    report.ratio("plain loop's time over one thread's", baseline / times[0], 2.0, Some(5.0));
    report.ratio("two threads over one", times[0] / times[1], 1.0, None);
    Ok(())
}

fn model_gas(report: &mut Report) -> Outcome {
    for per_cell in [24, 128, 2048] {
        let mut settings = Settings::load("discharge")?;
        settings.set("particles.per_cell", per_cell)?;
        let mut runs = [Simulation::<f64>::new(&settings)?, Simulation::new(&settings)?];
        let mut time = |threads: usize| {
            let run = &mut runs[threads - 1];
            let (done, seconds) = on_threads(threads, || timed(|| run.advance(200_000 / per_cell)));
            done.map(|()| seconds)
        };
        let [one, two] = by_turns(5, || Ok([time(1)?, time(2)?]))?;
        report.ratio(&format!("{per_cell} per cell: two threads over one"), one / two, 1.0, None);
    }
    Ok(())
}

fn main() -> ExitCode {
    let mut report = Report::from_args();
    for (part, turns) in [("first tenth", COMPLETE / 10), ("complete", COMPLETE)] {
        if report.section(&format!("Turner case 1 beside a plain loop, {part}"))
            && let Some(folder) = report.data("turner")
            && let Err(error) = beside_plain_loop(&mut report, &folder, turns)
        {
            report.fail("the run", error);
        }
    }
    report.run("Discharge in the model gas: two threads", model_gas);
    report.run("argon-rf beside eduPIC", edupic::beside_edupic);
    report.finish()
}
