//! Gravity against rebound and the `particular` crate, one thread against one, and the tree.

mod sphere;
mod tree_peers;

use std::path::Path;
use std::process::{Command, ExitCode};

use measure::{Outcome, Peer, Report, by_turns, mean_of, on_threads, output_of};
use particle_core::Real;
use particle_integrators::gravity::{Gravity, NBody, PointMass, Scheme, Softening, Solver};
use sphere::plummer_sphere;

const TEST_PARTICLES: usize = 1_000_000;
const BODIES: usize = 4096;
const TURNS: usize = 5;
/// In a turn, each side takes this many steps after a first.
const STEPS: usize = 25;
const REBOUND: &str = "particle-integrators/python/time_rebound.py";

fn softened() -> Gravity {
    Gravity::new(1.0, Softening::Plummer(0.02)).unwrap()
}

/// The seconds of one of rebound's steps.
fn rebound_step(rebound: &Peer, case: &str, count: usize) -> Outcome<f64> {
    let [seconds] = rebound.numbers(&[case, &count.to_string(), &STEPS.to_string()])?;
    Ok(seconds)
}

/// The seconds that `particular` takes when it is compiled for this processor.
fn particular() -> Outcome<f64> {
    let here = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut cargo = Command::new(env!("CARGO"));
    cargo
        .args(["run", "--quiet", "--release", "--target-dir"])
        .arg(Path::new(env!("CARGO_TARGET_TMPDIR")).join("particular"))
        .args(["--", &BODIES.to_string(), &STEPS.to_string()])
        .current_dir(here.join("peers/particular"))
        .env("RUSTFLAGS", "-C target-cpu=native");
    Ok(output_of(&mut cargo)?.trim().parse()?)
}

fn test_particles(report: &mut Report) -> Outcome {
    let Some(rebound) = Peer::from_pypi(report, "rebound", REBOUND) else { return Ok(()) };
    let sun = PointMass::new(Gravity::new(1.0, Softening::None)?, 1.0, [0.0; 3])?;
    let (mut particles, _) = plummer_sphere::<f64>(TEST_PARTICLES);
    let mut step = |in_a_call: usize| {
        let steps = in_a_call as u64;
        let call = || Scheme::Leapfrog.advance(particles.view_mut(), &sun, 1e-4, steps).unwrap();
        on_threads(1, || mean_of(STEPS / in_a_call, call)) / in_a_call as f64
    };
    let [single, batched, theirs] = by_turns(TURNS, || {
        Ok([step(1), step(STEPS), rebound_step(&rebound, "orbits", TEST_PARTICLES)?])
    })?;
    report.rate("one step in each call", TEST_PARTICLES as f64 / single, "particle-steps/s");
    report.rate("25 steps in each call", TEST_PARTICLES as f64 / batched, "particle-steps/s");
    report.rate("rebound", TEST_PARTICLES as f64 / theirs, "particle-steps/s");
    report.ratio("against rebound, one step in each call", theirs / single, 12.0, Some(25.0));
    report.ratio("against rebound, 25 steps in each call", theirs / batched, 12.0, Some(25.0));
    Ok(())
}

fn direct_step(threads: usize) -> f64 {
    let (mut bodies, masses) = plummer_sphere::<f64>(BODIES);
    let mut nbody = NBody::new(Solver::direct(softened()), Scheme::Leapfrog);
    let step = || nbody.step(bodies.view_mut(), &masses, 0.005).unwrap();
    on_threads(threads, || mean_of(STEPS, step))
}

fn direct(report: &mut Report) -> Outcome {
    let [one, two] = by_turns(TURNS, || Ok([1, 2].map(direct_step)))?;
    report.rate("a step", 1e3 * one, "ms");
    report.rate("two threads against one", one / two, "x");
    let Some(rebound) = Peer::from_pypi(report, "rebound", REBOUND) else { return Ok(()) };
    let [ours, theirs] =
        by_turns(TURNS, || Ok([direct_step(1), rebound_step(&rebound, "nbody", BODIES)?]))?;
    report.rate("rebound", 1e3 * theirs, "ms");
    report.ratio("against rebound", theirs / ours, 3.0, Some(6.0));
    Ok(())
}

/// The seconds of one evaluation of the accelerations.
fn solve<R: Real>(mut solver: Solver<R>, count: usize, threads: usize) -> f64 {
    let (bodies, masses) = plummer_sphere::<R>(count);
    let runs = (300_000 / count).clamp(1, STEPS);
    on_threads(threads, || {
        mean_of(runs, || _ = solver.accelerations(bodies.positions(), &masses).unwrap())
    })
}

fn direct_in_f32(report: &mut Report) -> Outcome {
    let ours = || solve::<f32>(Solver::direct(softened()), BODIES, 1);
    let [ours, theirs] = by_turns(TURNS, || Ok([ours(), particular()?]))?;
    report.rate("the accelerations", 1e3 * ours, "ms");
    report.rate("particular", 1e3 * theirs, "ms");
    report.ratio("against particular", theirs / ours, 1.0, None);
    Ok(())
}

fn tree_seconds<R: Real>(count: usize, threads: usize) -> f64 {
    solve::<R>(Solver::tree(softened(), 0.5).unwrap(), count, threads)
}

fn tree(report: &mut Report) -> Outcome {
    const COUNTS: [usize; 3] = [10_000, 100_000, 1_000_000];
    let [small, middle, large, single, on_two, direct] = by_turns(3, || {
        let [small, middle, large] = COUNTS.map(|count| tree_seconds::<f64>(count, 1));
        let single = tree_seconds::<f32>(COUNTS[1], 1);
        let on_two = tree_seconds::<f64>(COUNTS[1], 2);
        let direct = solve::<f64>(Solver::direct(softened()), COUNTS[0], 1);
        Ok([small, middle, large, single, on_two, direct])
    })?;
    for (count, seconds) in COUNTS.into_iter().zip([small, middle, large]) {
        report.rate(&format!("{count} bodies, f64"), 1e6 * seconds / count as f64, "us each");
    }
    report.rate("100000 bodies, f32", 10.0 * single, "us each");
    report.rate("100000 bodies, two threads against one", middle / on_two, "x");
    report.ratio("10000 bodies, against the direct sum", direct / small, 1.0, None);
    Ok(())
}

fn main() -> ExitCode {
    let mut report = Report::from_args();
    report.run("Leapfrog, 1e6 test particles about one mass, f64", test_particles);
    report.run("Direct gravity, 4096 softened bodies, f64", direct);
    report.run("Direct gravity, 4096 softened bodies, f32", direct_in_f32);
    report.run("Tree, Plummer sphere, opening angle 0.5", tree);
    report.run("Tree against pytreegrav, 1e5 bodies", tree_peers::pytreegrav);
    report.run("Tree against falcON, 1e6 bodies", tree_peers::falcon);
    report.finish()
}
