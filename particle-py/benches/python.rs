//! Steps through the Python module against the same steps in Rust, by turns.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::io::{self, BufRead, BufReader, Lines, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, ExitCode, Stdio};

use measure::{Report, on_threads, timed};
use particle_sim::{Settings, Simulation};

const TURNS: usize = 15;

/// `python/timer.py`, with one simulation.
struct Timer {
    child: Child,
    answers: Lines<BufReader<ChildStdout>>,
}

impl Timer {
    fn start(python: &Path, case: &str, keys: &[(&str, &str)]) -> io::Result<Self> {
        let module =
            std::env::current_exe()?.with_file_name(format!("{DLL_PREFIX}particle_py{DLL_SUFFIX}"));
        let mut command = Command::new(python);
        command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/python/timer.py")).arg(module).arg(case);
        command.args(keys.iter().map(|(key, value)| format!("{key}={value}")));
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let answers = BufReader::new(child.stdout.take().expect("it is piped")).lines();
        Ok(Self { child, answers })
    }

    fn ask(&mut self, question: &str) -> io::Result<String> {
        writeln!(self.child.stdin.as_mut().expect("it is piped"), "{question}")?;
        self.answers.next().unwrap_or_else(|| Err(io::Error::other("the timer has ended")))
    }

    fn finish(mut self) -> io::Result<()> {
        self.child.wait().map(drop)
    }
}

type Outcome = Result<(), Box<dyn std::error::Error + Send + Sync>>;

fn compare(
    report: &mut Report,
    python: &Path,
    case: &str,
    keys: &[(&str, &str)],
    steps: u64,
) -> Outcome {
    let mut settings = Settings::load(case)?;
    for (key, value) in keys {
        settings.set(key, value)?;
    }
    let mut simulation = Simulation::<f64>::new(&settings)?;
    let mut timer = Timer::start(python, case, keys)?;
    for (name, calls, each) in [("in one call", 1, steps), ("with a call for each", steps, 1)] {
        let mut ratios = Vec::new();
        let mut best = f64::INFINITY;
        for _ in 0..TURNS {
            let (stepped, in_rust) =
                timed(|| (0..calls).try_for_each(|_| simulation.advance(each)));
            stepped?;
            ratios.push(timer.ask(&format!("{calls} {each}"))?.parse::<f64>()? / in_rust);
            best = best.min(in_rust);
        }
        // The state changes as the run goes on, so only the two times of one turn compare.
        ratios.sort_by(f64::total_cmp);
        report.rate(&format!("a step in Rust, {name}"), 1e3 * best / steps as f64, "ms");
        report.at_most(&format!("Python's time over Rust's, {name}"), ratios[TURNS / 2], 1.05);
    }
    report.equal("the digest", timer.ask("digest")?, simulation.summary()?.state_digest);
    report.equal("arrays that a step or `get` has copied", timer.ask("copies")?.as_str(), "0");
    Ok(timer.finish()?)
}

fn main() -> ExitCode {
    let mut report = Report::from_args();
    let python = Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../.venv/bin/python"));
    let ions: &[_] = &[("particles.count", "100000")];
    let dust: &[_] = &[("grid.cells", "[50, 1, 50]"), ("particles.per_cell", "40")];
    for (case, keys, steps) in [("cylinder", ions, 100), ("streaming", dust, 10)] {
        if !report.section(&format!("`{case}` with 1e5 particles, through Python")) {
            continue;
        }
        if !python.exists() {
            report.skip(case, "needs .venv; add --setup");
        } else if let Err(error) = on_threads(1, || compare(&mut report, python, case, keys, steps))
        {
            report.fail(case, error);
        }
    }
    report.finish()
}
