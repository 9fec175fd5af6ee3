//! The tree beside other programs', on the same bodies, at an error no larger than theirs. One thread.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;

use measure::{Report, on_threads, timed};
use particle_core::Vec3;
use particle_integrators::gravity::{Gravity, Softening, Solver};

use crate::sphere::plummer_sphere;

const SCRIPT: &str = "particle-integrators/python/time_tree.py";
/// Holds the path of a Python that can import the module `pyfalcon`.
const FALCON: &str = "PARTICLE_FALCON";
/// The bodies at which the errors are measured.
const SAMPLE: usize = 2000;
const TURNS: usize = 3;

pub(crate) fn pytreegrav(report: &mut Report) {
    let peer = |report: &mut Report, arguments: &[String]| report.python(SCRIPT, arguments);
    compare(report, "pytreegrav", 100_000, [1.0, 3.0], peer)
        .unwrap_or_else(|error| report.fail("pytreegrav", error));
}

pub(crate) fn falcon(report: &mut Report) {
    let Some(python) = std::env::var_os(FALCON) else {
        return report.skip("falcON", &format!("set {FALCON} to a Python that has pyfalcon"));
    };
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(SCRIPT);
    let peer = |report: &mut Report, arguments: &[String]| {
        let output = Command::new(&python).arg(&script).args(arguments).output();
        let output = output.inspect_err(|error| report.fail(FALCON, error)).ok()?;
        if !output.status.success() {
            report.fail("falcON", String::from_utf8_lossy(&output.stderr));
        }
        output.status.success().then(|| String::from_utf8_lossy(&output.stdout).into_owned())
    };
    compare(report, "falcon", 1_000_000, [1.5, 3.0], peer)
        .unwrap_or_else(|error| report.fail("falcON", error));
}

fn compare(
    report: &mut Report,
    name: &str,
    count: usize,
    [target, goal]: [f64; 2],
    peer: impl Fn(&mut Report, &[String]) -> Option<String>,
) -> Result<(), Box<dyn Error>> {
    let (bodies, masses) = plummer_sphere::<f64>(count);
    let file = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(format!("sphere-{count}.bin"));
    std::fs::write(&file, bytemuck::cast_slice(&bodies.positions().concat()))?;
    let arguments = [name.to_owned(), file.display().to_string(), SAMPLE.to_string()];
    let Some(first_output) = peer(report, &arguments) else { return Ok(()) };
    let numbers =
        |output: &str| output.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>();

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
    let theirs = numbers(&first_output)?;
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
        let mut best = [f64::INFINITY; 2];
        for _ in 0..TURNS {
            let ours =
                on_threads(1, || timed(|| _ = solver.accelerations(bodies.positions(), &masses)).1);
            let output = peer(report, &arguments).ok_or("the peer has stopped working")?;
            best = [best[0].min(ours), best[1].min(numbers(&output)?[0])];
        }
        report.rate("our time", best[0], "s");
        report.rate(&format!("{name}'s"), best[1], "s");
        report.ratio(&format!("against {name}"), best[1] / best[0], target, Some(goal));
        return Ok(());
    }
    Err("no angle gives as small an error".into())
}
