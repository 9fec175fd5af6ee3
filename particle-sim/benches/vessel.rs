//! The model `plasma`: `discharge-2d` beside WarpX, and the two solvers of the field.

use std::process::ExitCode;

use measure::{Outcome, Peer, Report, by_turns, on_threads, peak_memory_of, timed};
use particle_sim::{Settings, Simulation};

/// Holds the path of the program `warpx.2d`.
const WARPX: &str = "PARTICLE_WARPX";
/// Both codes are timed from the first of these steps to the second.
const STEPS: [u64; 2] = [10, 40];
const TURNS: usize = 5;

fn start(keys: &[(&str, &str)]) -> Outcome<Simulation<f64>> {
    let mut settings = Settings::load("discharge-2d")?;
    for (key, value) in keys {
        settings.set(key, value)?;
    }
    let mut run = Simulation::new(&settings)?;
    run.advance(STEPS[0])?;
    Ok(run)
}

/// The particle-steps of the next steps, and the seconds that they took.
fn advance(run: &mut Simulation<f64>, steps: u64, threads: usize) -> Outcome<[f64; 2]> {
    let before = run.summary()?.particle_steps;
    let (done, seconds) = on_threads(threads, || timed(|| run.advance(steps)));
    done?;
    Ok([(run.summary()?.particle_steps - before) as f64, seconds])
}

fn rate(run: &mut Simulation<f64>, steps: u64, threads: usize) -> Outcome<f64> {
    advance(run, steps, threads).map(|[moved, seconds]| moved / seconds)
}

fn memory(report: &mut Report) -> Outcome {
    let (particles, bytes) = peak_memory_of(|| -> Outcome<usize> {
        on_threads(1, || {
            let mut run = start(&[])?;
            let particles = run.stores().iter().map(|store| store.len()).sum();
            run.advance(400)?;
            Ok(particles)
        })
    });
    match bytes {
        Some(bytes) => report.at_most("bytes a particle", bytes as f64 / particles? as f64, 70.0),
        None => report.skip("bytes a particle", "needs Linux"),
    }
    Ok(())
}

fn beside_warpx(report: &mut Report) -> Outcome {
    let Some(warpx) = Peer::built(report, "WarpX", WARPX) else { return Ok(()) };
    let script = "particle-sim/python/time_warpx.py";
    let Some(timer) = Peer::from_pypi(report, "numpy", script) else { return Ok(()) };
    let [first, last] = STEPS.map(|step| step.to_string());
    let arguments =
        [warpx.program().as_os_str(), "--steps".as_ref(), first.as_ref(), last.as_ref()];
    let [theirs, ours, their_moves, our_moves] = by_turns(TURNS, || {
        let [their_rate, their_moves, _] = timer.numbers(&arguments)?;
        let [moved, seconds] = advance(&mut start(&[])?, STEPS[1] - STEPS[0], 1)?;
        Ok([their_rate, moved / seconds, their_moves, moved])
    })?;
    // The two lose the same fifth of their electrons in these steps.
    report.relative("particle-steps, against WarpX's", our_moves, their_moves, 0.01);
    report.rate("WarpX", theirs, "particle-steps/s");
    report.rate("discharge-2d", ours, "particle-steps/s");
    report.ratio("discharge-2d over WarpX", ours / theirs, 10.0, Some(25.0));
    Ok(())
}

fn threads(report: &mut Report) -> Outcome {
    let mut runs = [start(&[])?, start(&[])?];
    let turn = || Ok([rate(&mut runs[0], 80, 1)?, rate(&mut runs[1], 80, 2)?]);
    let [one, two] = by_turns(TURNS, turn)?;
    report.equal("digest on two threads", runs[1].summary()?.digest, runs[0].summary()?.digest);
    report.ratio("two threads over one", two / one, 1.7, None);
    Ok(())
}

fn size(report: &mut Report) -> Outcome {
    // The cells keep their width, and the square has ten times as many.
    let large = [("grid.cells", "405"), ("geometry.upper", "[0.212, 0.212]")];
    let mut runs = [start(&[])?, start(&large)?];
    let turn = || Ok([rate(&mut runs[0], 40, 1)?, rate(&mut runs[1], 40, 1)?]);
    let [small, large] = by_turns(TURNS, turn)?;
    report.at_most("cost of a particle at ten times the size", small / large, 1.3);
    Ok(())
}

/// With a particle of each species in a cell, a step is mostly the field's.
fn solvers(report: &mut Report) -> Outcome {
    let cube = "{axes='xyz', lower=[0,0,0], upper=[0.067,0.067,0.067], faces=['earth','earth',['earth','driven']]}";
    for (cells, geometry) in [("128", None), ("512", None), ("24", Some(cube)), ("40", Some(cube))]
    {
        let step = |solver| -> Outcome<f64> {
            let mut keys =
                vec![("grid.cells", cells), ("particles.per_cell", "1"), ("field.solver", solver)];
            keys.extend(geometry.map(|geometry| ("geometry", geometry)));
            Ok(advance(&mut start(&keys)?, 30, 1)?[1] / 30.0)
        };
        let seconds = by_turns(3, || Ok([step("direct")?, step("multigrid")?, step("auto")?]))?;
        let grid = format!("{cells}^{}", if geometry.is_some() { 3 } else { 2 });
        report.rate(&format!("{grid}: a step with the direct solver"), 1e3 * seconds[0], "ms");
        report.rate(&format!("{grid}: with multigrid"), 1e3 * seconds[1], "ms");
        let faster = seconds[0].min(seconds[1]);
        report.at_most(&format!("{grid}: auto, over the faster"), seconds[2] / faster, 1.3);
    }
    Ok(())
}

fn main() -> ExitCode {
    let mut report = Report::from_args();
    report.run("discharge-2d: memory", memory);
    report.run("discharge-2d beside WarpX", beside_warpx);
    report.run("discharge-2d: two threads", threads);
    report.run("discharge-2d: size", size);
    report.run("The field's solvers", solvers);
    report.finish()
}
