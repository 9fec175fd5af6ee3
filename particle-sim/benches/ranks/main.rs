//! MPI ranks against one, each on one thread: time, memory, migration and messages.
//!
//! MPI starts once in a process, so this program runs copies of itself under `mpirun`.

mod counts;

use std::path::Path;
use std::process::ExitCode;

use measure::{Report, has_mpirun, mpirun, on_threads, peak_memory_of, timed};
use particle_core::ranks::Ranks;
use particle_mpi::{Launch, World};
use particle_sim::{Run, Settings, Simulation};

/// The cases with self-gravity, at the sizes of their targets.
const GRAVITY_CASES: [&str; 3] = [
    "shu 1 3 grid.cells=128",
    "cloud 2 4 particles.count=200000",
    "planetesimals 2 8 grid.cells=96 gravity.start=0",
];
/// A round of 256 steps holds a sort, a rebalancing and a row of the history.
const STREAMING: &str = "streaming 20 256 grid.cells=128 particles.per_cell=16";
const BLOCK_STEPS: &str = "evrard 1 2 particles.count=200000";
const LARGE_PLASMA: &str = "plasma 2 5 geometry.axes=xyz grid.cells=96 particles.per_cell=4 \
    geometry.faces=[['earth','driven'],'periodic','periodic']";

/// A case, the steps that it takes to settle, and the steps of a round.
struct Job {
    settings: Settings,
    settle: u64,
    steps: u64,
}

impl Job {
    /// The words are those three, and then keys.
    fn new<'a>(mut words: impl Iterator<Item = &'a str>) -> Self {
        let mut settings = Settings::load(words.next().unwrap()).unwrap();
        let [settle, steps] = [(); 2].map(|()| words.next().unwrap().parse().unwrap());
        for (key, value) in words.filter_map(|pair| pair.split_once('=')) {
            settings.set(key, value).unwrap();
        }
        Self { settings, settle, steps }
    }
}

/// What the slowest or busiest rank did in a step.
#[derive(Clone, Copy)]
struct Found {
    seconds: f64,
    migration: f64,
    messages: f64,
    bytes: f64,
}

/// One rank's part of the timing: the numbers of a [`Found`].
fn time(ranks: &Ranks, job: &Job) -> Vec<f64> {
    let mut simulation = Simulation::<f64>::shared(ranks, &job.settings).unwrap();
    simulation.advance(job.settle).unwrap();
    let round = |_| {
        let migration = |of: &Simulation<f64>| of.timings().get("migration").unwrap_or(0.0);
        ranks.barrier().unwrap();
        let sent = ranks.traffic();
        let migrated = migration(&simulation);
        let ((), seconds) = timed(|| simulation.advance(job.steps).unwrap());
        let now = ranks.traffic();
        let [messages, bytes] = [now.messages - sent.messages, now.bytes - sent.bytes];
        let all = [seconds, migration(&simulation) - migrated, messages as f64, bytes as f64];
        all.map(|value| ranks.max(value).unwrap() / job.steps as f64).to_vec()
    };
    (0..2).map(round).min_by(|a, b| a[0].total_cmp(&b[0])).unwrap()
}

/// The most memory that a whole run adds to any rank, with its snapshots, checkpoint and report.
fn memory(ranks: &Ranks, mut job: Job, folder: &Path) -> f64 {
    job.settings.set("run.steps", job.settle).unwrap();
    let run = Run::new(folder).with_ranks(ranks);
    let (_, bytes) = peak_memory_of(|| run.execute(&job.settings, &mut |_| {}).unwrap());
    ranks.max(bytes.map_or(f64::NAN, |bytes| bytes as f64)).unwrap()
}

/// The numbers that a copy of this program prints. Its first argument is `time`, or a folder.
fn launch(ranks: usize, task: &Path, words: &str) -> Vec<f64> {
    let mut command = mpirun(ranks, std::env::current_exe().unwrap());
    let output = command.arg(task).args(words.split(' ')).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let numbers: Vec<Option<f64>> = serde_json::from_slice(&output.stdout).unwrap();
    numbers.into_iter().map(|value| value.unwrap_or(f64::NAN)).collect()
}

/// Reports the rows that every case has, and returns what one rank and two found.
/// The machine's speed wanders, so they take `turns`, and the fastest of each counts.
fn compare(report: &mut Report, words: &str, turns: usize) -> [Found; 2] {
    let found = |ranks| {
        let [seconds, migration, messages, bytes] =
            launch(ranks, Path::new("time"), words).try_into().unwrap();
        Found { seconds, migration, messages, bytes }
    };
    let faster = |a: Found, b: Found| if a.seconds <= b.seconds { a } else { b };
    let [one, two] = (1..turns).fold([1, 2].map(found), |[one, two], _| {
        let next = [1, 2].map(found);
        [faster(one, next[0]), faster(two, next[1])]
    });
    report.rate("a step on one rank", 1e3 * one.seconds, "ms");
    report.rate("a step on two", 1e3 * two.seconds, "ms");
    report.rate("messages of a rank", two.messages, "per step");
    report.rate("bytes of a rank", two.bytes, "per step");
    [one, two]
}

/// The largest peak of some ranks, over that of one.
fn compare_memory(report: &mut Report, words: &str, ranks: usize) -> f64 {
    let folder = tempfile::tempdir().unwrap();
    let peak = |ranks: usize| launch(ranks, &folder.path().join(ranks.to_string()), words)[0];
    let [one, several] = [1, ranks].map(peak);
    report.rate("peak of one rank", one / 1e6, "MB");
    several / one
}

/// A job's case and keys.
fn title(words: &str) -> String {
    let words = words.split(' ').enumerate().filter(|(number, _)| ![1, 2].contains(number));
    Vec::from_iter(words.map(|(_, word)| word)).join(" ")
}

fn main() -> ExitCode {
    if Launch::detect().is_some() {
        let world = World::start().unwrap();
        let ranks = world.ranks();
        let words = Vec::from_iter(std::env::args().skip(1));
        let job = Job::new(words[1..].iter().map(String::as_str));
        let numbers = on_threads(1, || match words[0].as_str() {
            "time" => time(ranks, &job),
            folder => vec![memory(ranks, job, Path::new(folder))],
        });
        if ranks.is_first() {
            println!("{}", serde_json::json!(numbers));
        }
        return ExitCode::SUCCESS;
    }

    let mut report = Report::from_args();
    if !has_mpirun() || std::thread::available_parallelism().map_or(1, usize::from) < 2 {
        report.skip("two ranks against one", "needs Open MPI's mpirun and two cores");
        return report.finish();
    }
    if report.section(&format!("time: {}", title(STREAMING))) {
        let [one, two] = compare(&mut report, STREAMING, 5);
        report.ratio("two ranks against one", one.seconds / two.seconds, 1.7, None);
        let part = two.migration / two.seconds;
        report.at_most("migration's part of a step, with its waiting", part, 0.1);
    }
    for words in GRAVITY_CASES {
        if report.section(&format!("time: {}", title(words))) {
            let [one, two] = compare(&mut report, words, 3);
            report.ratio("two ranks against one", one.seconds / two.seconds, 1.6, None);
        }
    }
    let defaults = [
        "planetesimals 2 100 gravity.start=0",
        "cylinder 2 100",
        "discharge 200 2000",
        "nbody 1 10",
    ];
    for words in [BLOCK_STEPS, LARGE_PLASMA].into_iter().chain(defaults) {
        if report.section(&format!("time: {}", title(words))) {
            let [one, two] = compare(&mut report, words, 3);
            report.rate("two ranks against one", one.seconds / two.seconds, "times");
        }
    }
    if report.section("memory: streaming, 512 x 512 cells with 16 grains each") {
        let words = "streaming 4 0 grid.cells=512 particles.per_cell=16";
        let part = compare_memory(&mut report, words, 2);
        // Half, and a tenth of that for ghost cells and buffers.
        report.at_most("the larger peak of two, over that", part, 0.55);
    }
    for words in GRAVITY_CASES {
        if report.section(&format!("memory: {}", title(words))) {
            let part = compare_memory(&mut report, words, 8);
            report.at_most("the largest peak of eight, over that", part, 0.25);
        }
    }
    for words in [BLOCK_STEPS, LARGE_PLASMA] {
        if report.section(&format!("memory: {}", title(words))) {
            let part = compare_memory(&mut report, words, 8);
            report.rate("the largest peak of eight, over that", part, "");
        }
    }
    let flat = "streaming 2 16 grid.cells=512 particles.per_cell=16";
    for words in GRAVITY_CASES.into_iter().chain([flat, BLOCK_STEPS, LARGE_PLASMA]) {
        if report.section(&format!("counts: {}", title(words))) {
            counts::report(&report, words);
        }
    }
    report.finish()
}
