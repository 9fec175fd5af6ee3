//! The tree beside other programs', on the same bodies, at an error no larger than theirs. One thread.

use std::path::PathBuf;

use measure::{Outcome, Peer, Report, by_turns, numbers, on_threads, output_of, timed};
use particle_core::Vec3;
use particle_integrators::gravity::{Gravity, Softening, Solver};

use crate::sphere::plummer_sphere;

const SCRIPT: &str = "particle-integrators/python/time_tree.py";
/// Holds the path of a Python that can import the module `pyfalcon`.
const FALCON: &str = "PARTICLE_FALCON";
/// The bodies at which the errors are measured.
const SAMPLE: usize = 2000;
const TURNS: usize = 3;

pub(crate) fn pytreegrav(report: &mut Report) -> Outcome {
    let Some(peer) = Peer::from_pypi(report, "pytreegrav", SCRIPT) else { return Ok(()) };
    compare(report, "pytreegrav", 100_000, [1.0, 3.0], &peer)
}

pub(crate) fn falcon(report: &mut Report) -> Outcome {
    let Some(python) = Peer::built(report, "falcON", FALCON) else { return Ok(()) };
    compare(report, "falcon", 1_000_000, [1.5, 3.0], &python.with_script(SCRIPT))
}

fn compare(
    report: &mut Report,
    name: &str,
    count: usize,
    [target, goal]: [f64; 2],
    peer: &Peer,
) -> Outcome {
    let (bodies, masses) = plummer_sphere::<f64>(count);
    let file = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(format!("sphere-{count}.bin"));
    std::fs::write(&file, bytemuck::cast_slice(&bodies.positions().concat()))?;
    let arguments = [name.to_owned(), file.display().to_string(), SAMPLE.to_string()];
    let run_peer = || numbers(&output_of(peer.command().args(&arguments))?);

    let pull_at = |i: usize| {
        let pull = |sum: Vec3<f64>, j: usize| {
            let apart = bodies.position(j) - bodies.position(i);
            sum + apart * (masses[j] / (apart.norm_squared() * apart.norm()))
        };
        (0..count).filter(|&j| j != i).fold(Vec3::zero(), pull)
    };
    let exact = Vec::from_iter((0..SAMPLE).map(pull_at));
    let error = |found: &dyn Fn(usize) -> Vec3<f64>| {
        let squares = exact
            .iter()
            .enumerate()
            .map(|(i, &exact)| (found(i) - exact).norm_squared() / exact.norm_squared());
        (squares.sum::<f64>() / SAMPLE as f64).sqrt()
    };
    let theirs = run_peer()?;
    if theirs.len() != 1 + 3 * SAMPLE {
        return Err("the script must print the seconds and the accelerations".into());
    }
    let their_error = error(&|i| Vec3::from_fn(|axis| theirs[1 + 3 * i + axis]));
    report.rate(&format!("{name}'s error, rms"), their_error, "");

    for angle in (4..=18).rev().map(|twentieths| 0.05 * f64::from(twentieths)) {
        let mut solver = Solver::tree(Gravity::new(1.0, Softening::None)?, angle.min(0.9))?;
        let found = solver.accelerations(bodies.positions(), &masses)?;
        let our_error = error(&|i| Vec3::load(&found, i));
        if our_error > their_error {
            continue;
        }
        report.rate(&format!("ours, at the angle {angle:.2}"), our_error, "");
        let [ours, theirs] = by_turns(TURNS, || {
            let solve = || _ = solver.accelerations(bodies.positions(), &masses);
            Ok([on_threads(1, || timed(solve).1), run_peer()?[0]])
        })?;
        report.rate("our time", ours, "s");
        report.rate(&format!("{name}'s"), theirs, "s");
        report.ratio(&format!("against {name}"), theirs / ours, target, Some(goal));
        return Ok(());
    }
    Err("no angle gives as small an error".into())
}
