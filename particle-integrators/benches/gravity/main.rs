//! Gravity against rebound and the `particular` crate, one thread against one, and the tree.

mod sphere;
mod tree_peers;

use std::path::Path;
use std::process::{Command, ExitCode};

use measure::{Report, best_of, on_threads};
use particle_core::Real;
use particle_integrators::gravity::{Gravity, NBody, PointMass, Scheme, Softening, Solver};
use sphere::plummer_sphere;

const TEST_PARTICLES: usize = 1_000_000;
const BODIES: usize = 4096;

fn softened() -> Gravity {
    Gravity::new(1.0, Softening::Plummer(0.02)).unwrap()
}

fn rebound(report: &mut Report, case: &str, count: usize) -> Option<f64> {
    let script = "particle-integrators/python/time_rebound.py";
    let output = report.python(script, &[case, &count.to_string()])?;
    output.trim().parse().inspect_err(|error| report.fail(script, error)).ok()
}

/// Our shortest times and the peer's, in five turns each, so that a machine whose speed wanders
/// treats both alike. A peer that gives no time is not asked again.
fn in_turns<const N: usize>(
    mut ours: impl FnMut() -> [f64; N],
    mut peer: impl FnMut() -> Option<f64>,
) -> ([f64; N], Option<f64>) {
    let (mut best, mut theirs) = ([f64::INFINITY; N], Some(f64::INFINITY));
    for _ in 0..5 {
        best.iter_mut().zip(ours()).for_each(|(best, seconds)| *best = best.min(seconds));
        theirs = theirs.and_then(|best| Some(best.min(peer()?)));
    }
    (best, theirs)
}

/// The seconds that `particular` takes when it is compiled for this processor.
fn particular() -> Result<f64, String> {
    let here = Path::new(env!("CARGO_MANIFEST_DIR"));
    let run = Command::new(env!("CARGO"))
        .args(["run", "--quiet", "--release", "--target-dir"])
        .arg(Path::new(env!("CARGO_TARGET_TMPDIR")).join("particular"))
        .args(["--", &BODIES.to_string()])
        .current_dir(here.join("peers/particular"))
        .env("RUSTFLAGS", "-C target-cpu=native")
        .output()
        .map_err(|error| error.to_string())?;
    let seconds = String::from_utf8_lossy(&run.stdout).trim().parse();
    seconds.map_err(|_| String::from_utf8_lossy(&run.stderr).into_owned())
}

fn test_particles(report: &mut Report) {
    let sun = PointMass::new(Gravity::new(1.0, Softening::None).unwrap(), 1.0, [0.0; 3]).unwrap();
    let (mut particles, _) = plummer_sphere::<f64>(TEST_PARTICLES);
    let mut time = |(steps, runs): (u64, usize)| {
        let advance = || Scheme::Leapfrog.advance(particles.view_mut(), &sun, 1e-4, steps).unwrap();
        on_threads(1, || best_of(runs, advance)) / steps as f64
    };
    let ([single, batched], theirs) = in_turns(
        || [(1, 30), (25, 3)].map(&mut time),
        || rebound(report, "orbits", TEST_PARTICLES),
    );
    report.rate("one step in each call", TEST_PARTICLES as f64 / single, "particle-steps/s");
    report.rate("25 steps in each call", TEST_PARTICLES as f64 / batched, "particle-steps/s");
    if let Some(theirs) = theirs {
        report.rate("rebound", TEST_PARTICLES as f64 / theirs, "particle-steps/s");
        report.ratio("against rebound, one step in each call", theirs / single, 12.0, Some(25.0));
        report.ratio("against rebound, 25 steps in each call", theirs / batched, 12.0, Some(25.0));
    }
}

fn direct_step<R: Real>(threads: usize) -> f64 {
    let (mut bodies, masses) = plummer_sphere::<R>(BODIES);
    let mut nbody = NBody::new(Solver::direct(softened()), Scheme::Leapfrog);
    on_threads(threads, || best_of(20, || nbody.step(bodies.view_mut(), &masses, 0.005).unwrap()))
}

fn solve<R: Real>(mut solver: Solver<R>, count: usize, threads: usize) -> f64 {
    let (bodies, masses) = plummer_sphere::<R>(count);
    let runs = (300_000 / count).clamp(2, 20);
    on_threads(threads, || {
        best_of(runs, || _ = solver.accelerations(bodies.positions(), &masses).unwrap())
    })
}

fn main() -> ExitCode {
    let mut report = Report::from_args();
    if report.section("Leapfrog, 1e6 test particles about one mass, f64") {
        test_particles(&mut report);
    }
    if report.section("Direct gravity, 4096 softened bodies, f64") {
        let ([ours, on_two], theirs) =
            in_turns(|| [1, 2].map(direct_step::<f64>), || rebound(&mut report, "nbody", BODIES));
        report.rate("a step", 1e3 * ours, "ms");
        report.rate("two threads against one", ours / on_two, "x");
        if let Some(theirs) = theirs {
            report.rate("rebound", 1e3 * theirs, "ms");
            report.ratio("against rebound", theirs / ours, 3.0, Some(6.0));
        }
    }
    if report.section("Direct gravity, 4096 softened bodies, f32") {
        let ([ours], theirs) = in_turns(
            || [solve::<f32>(Solver::direct(softened()), BODIES, 1)],
            || particular().inspect_err(|reason| report.fail("particular", reason)).ok(),
        );
        report.rate("the accelerations", 1e3 * ours, "ms");
        if let Some(theirs) = theirs {
            report.rate("particular", 1e3 * theirs, "ms");
            report.ratio("against particular", theirs / ours, 1.0, None);
        }
    }
    if report.section("Tree, Plummer sphere, opening angle 0.5") {
        let time =
            |count, threads| solve::<f64>(Solver::tree(softened(), 0.5).unwrap(), count, threads);
        let times = [10_000, 100_000, 1_000_000].map(|count| {
            let seconds = time(count, 1);
            report.rate(&format!("{count} bodies, f64"), 1e6 * seconds / count as f64, "us each");
            seconds
        });
        let single = solve::<f32>(Solver::tree(softened(), 0.5).unwrap(), 100_000, 1);
        report.rate("100000 bodies, f32", 10.0 * single, "us each");
        report.rate("100000 bodies, two threads against one", times[1] / time(100_000, 2), "x");
        let direct = solve::<f64>(Solver::direct(softened()), 10_000, 1);
        report.ratio("10000 bodies, against the direct sum", direct / times[0], 1.0, None);
    }
    if report.section("Tree against pytreegrav, 1e5 bodies") {
        tree_peers::pytreegrav(&mut report);
    }
    if report.section("Tree against falcON, 1e6 bodies") {
        tree_peers::falcon(&mut report);
    }
    report.finish()
}
