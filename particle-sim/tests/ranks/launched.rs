//! The program under `mpirun`, on shared memory.

use std::fs;
use std::path::Path;
use std::process::{Child, Command, Output, Stdio};
use std::thread::sleep;
use std::time::Duration;

use crate::{MAIN_CASES, Results, Small, folder, summary};

const PROGRAM: &str = env!("CARGO_BIN_EXE_particle");

/// The program on some ranks, or without `mpirun`.
fn particle(ranks: Option<usize>, folder: &Path, arguments: &str) -> Command {
    let mut command = ranks.map_or(Command::new(PROGRAM), |ranks| measure::mpirun(ranks, PROGRAM));
    command.current_dir(folder).args(arguments.split_whitespace());
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// Standard output and error, if it ended with this status.
#[track_caller]
fn expect(status: i32, output: std::io::Result<Output>) -> (String, String) {
    let Output { status: found, stdout, stderr } = output.unwrap();
    let [stdout, stderr] = [stdout, stderr].map(|text| String::from_utf8(text).unwrap());
    assert_eq!(found.code(), Some(status), "{stdout}{stderr}");
    (stdout, stderr)
}

fn arguments(small: Small, steps: u64, out: &str) -> String {
    format!("run {} --set {} --resume --out {out}", small.case, small.keys(steps).join(" --set "))
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs Open MPI and --features mpi")]
fn any_ranks_and_threads_and_a_restart_give_the_serial_results() {
    for small in MAIN_CASES {
        let folder = folder();
        let run = |ranks: Option<usize>, threads: usize, steps: u64, out: &str| {
            let arguments = format!("{} --threads {threads}", arguments(small, steps, out));
            let (printed, _) = expect(0, particle(ranks, folder.path(), &arguments).output());
            assert_eq!(printed.matches("digest").count(), 1, "{printed}");
            assert_eq!(summary(&folder.path().join(out))["ranks"], ranks.unwrap_or(1));
            Results::of(&folder.path().join(out))
        };
        let serial = run(None, 1, small.steps, "serial");
        for (ranks, threads) in [(1, 2), (2, 1), (3, 2), (4, 1)] {
            let out = format!("on{ranks}");
            run(Some(ranks), threads, small.steps, &out).assert_equals(&serial, (small, ranks));
        }
        run(Some(4), 2, small.steps / 2, "pieces");
        run(Some(3), 1, small.steps, "pieces").assert_equals(&serial, (small, "resumed"));
    }
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs Open MPI and --features mpi")]
fn an_error_ends_all_ranks_with_one_message() {
    let folder = folder();
    let fails = |status: i32, arguments: &str, words: &str| {
        let (printed, message) =
            expect(status, particle(Some(3), folder.path(), arguments).output());
        assert!(printed.is_empty() && message.matches("error:").count() == 1, "{message}");
        assert!(message.contains(words), "{message}");
    };
    fails(2, "run cylinder --set particles.cuont=5", "particles.count");
    fails(2, "run --no-such-option", "--no-such-option");
    // The last rank gets a particle that meets the walls without end, and the others go on.
    fs::write(folder.path().join("a.csv"), "x,y,z,vz\n0,0,0.1,1\n0,0,0.2,1\n0,0,0.3,1e13\n")
        .unwrap();
    fails(1, "run cylinder --set particles.file=a.csv", "rank 2: step 1: `ion`: particle 2");
    // Only the first rank finds that the folder cannot be used.
    fails(2, "run cylinder --set particles.count=9 --out a.csv", "cannot be the output folder");
}

const ENDLESS: Small =
    Small { case: "streaming", keys: "grid.cells=12 output.checkpoint_every=3", steps: 1 << 40 };

/// Starts three ranks, and waits until they have written a checkpoint.
fn start(folder: &Path) -> Child {
    let mut launcher =
        particle(Some(3), folder, &arguments(ENDLESS, ENDLESS.steps, "broken")).spawn().unwrap();
    while !folder.join("broken/checkpoint.npz").exists() {
        assert!(launcher.try_wait().unwrap().is_none(), "{:?}", launcher.wait_with_output());
        sleep(Duration::from_millis(2));
    }
    launcher
}

fn signal(name: &str, process: impl std::fmt::Display) {
    let script = format!("kill -{name} {process}");
    assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
}

/// Returns what the resumed run says.
fn assert_resumes_exactly(folder: &Path) -> String {
    let (listing, _) =
        expect(0, particle(None, folder, "inspect broken/checkpoint.npz --json").output());
    let saved =
        serde_json::from_str::<serde_json::Value>(&listing).unwrap()["step"].as_u64().unwrap();
    let run = |ranks, out| {
        expect(0, particle(ranks, folder, &arguments(ENDLESS, saved + 5, out)).output())
    };
    let (_, notes) = run(Some(2), "broken");
    assert!(notes.contains(&format!("resuming from step {saved}")), "{notes}");
    run(None, "whole");
    Results::of(&folder.join("broken")).assert_equals(&Results::of(&folder.join("whole")), saved);
    notes
}

/// Whether a checkpoint is being written, and has got to the gas but not yet to the positions.
#[cfg(target_os = "linux")]
fn has_early_draft(out: &Path) -> bool {
    let paths = fs::read_dir(out).unwrap().flatten().map(|entry| entry.path());
    paths.filter(|path| particle_io::atomic::is_draft(path)).any(|path| {
        let bytes = fs::read(path).unwrap_or_default();
        let text = String::from_utf8_lossy(&bytes);
        text.contains("gas.density.npy") && !text.contains("position.npy")
    })
}

/// The ranks that a launcher has started, by itself or through a process between.
#[cfg(target_os = "linux")]
fn ranks_under(process: &str) -> Vec<String> {
    let children = fs::read_to_string(format!("/proc/{process}/task/{process}/children")).unwrap();
    match Vec::from_iter(children.split_whitespace().map(String::from)) {
        only if only.len() == 1 => ranks_under(&only[0]),
        ranks => ranks,
    }
}

#[test]
#[cfg(target_os = "linux")]
#[cfg_attr(not(feature = "mpi"), ignore = "needs Open MPI and --features mpi")]
fn the_last_checkpoint_resumes_after_a_rank_is_killed_in_a_write() {
    for victim in [0, 2] {
        let folder = folder();
        let launcher = start(folder.path());
        let victim = &ranks_under(&launcher.id().to_string())[victim];
        // With the positions still to come, the others cannot finish without the stopped rank.
        loop {
            signal("STOP", victim);
            sleep(Duration::from_millis(5));
            if has_early_draft(&folder.path().join("broken")) {
                break;
            }
            signal("CONT", victim);
        }
        signal("KILL", victim);
        assert!(!launcher.wait_with_output().unwrap().status.success());
        let notes = assert_resumes_exactly(folder.path());
        assert!(notes.contains("ended while it was writing a file"), "{notes}");
    }
}

#[test]
#[cfg(unix)]
#[cfg_attr(not(feature = "mpi"), ignore = "needs Open MPI and --features mpi")]
fn a_signal_to_the_launcher_checkpoints_and_stops() {
    let folder = folder();
    let launcher = start(folder.path());
    signal("USR1", launcher.id());
    let output = launcher.wait_with_output().unwrap();
    // Once it has passed a signal on, MPICH's launcher may drop the ranks' statuses.
    let status = if measure::is_mpich() && output.status.success() { 0 } else { 1 };
    let (_, message) = expect(status, Ok(output));
    assert_eq!(message.matches("the checkpoint is written").count(), 1, "{message}");
    assert_resumes_exactly(folder.path());
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs Open MPI and --features mpi")]
fn a_sweep_is_dealt_out_and_gives_the_serial_numbers() {
    let folder = folder();
    let sweep = |ranks| {
        let arguments =
            "swarm --gas reid-ramp --field 12,24,18 --tolerance 0.05 --json --out sweep";
        let (printed, _) = expect(0, particle(ranks, folder.path(), arguments).output());
        let mut points: Vec<serde_json::Value> = serde_json::from_str(&printed).unwrap();
        points.iter_mut().for_each(|point| _ = point["seconds"].take());
        points
    };
    let serial = sweep(None);
    assert_eq!((serial.len(), sweep(Some(2)), sweep(Some(4))), (3, serial.clone(), serial));
}

/// With MPI, a process that only its environment calls one of several finds that it is alone.
#[test]
fn copies_that_cannot_talk_refuse_to_run() {
    let folder = folder();
    let mut command =
        particle(None, folder.path(), "run cylinder --set particles.count=9 --out out");
    command.envs(measure::mpirun(1, "").get_envs().filter_map(|(key, value)| Some((key, value?))));
    let (_, message) = expect(2, command.envs([("PMI_RANK", "0"), ("PMI_SIZE", "2")]).output());
    let cure =
        if cfg!(feature = "mpi") { "use the mpirun of the library" } else { "--features mpi" };
    assert!(message.contains(cure) && !folder.path().join("out").exists(), "{message}");

    if !cfg!(feature = "mpi") && measure::has_mpirun() {
        let launched = particle(Some(3), folder.path(), "run cylinder --out out").output();
        assert_eq!(expect(2, launched).1.matches(cure).count(), 1);
        assert!(!folder.path().join("out").exists());
    }
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs Open MPI and --features mpi")]
fn ranks_with_different_commands_are_refused_unless_each_works_alone() {
    let folder = folder();
    let launch = |flag: &str| {
        let run =
            |seed| format!("run orbits --set particles.count=5 --seed {seed} --out {seed} {flag}");
        let mut command = particle(Some(1), folder.path(), &format!("{} : -n 1", run(1)));
        command.arg(PROGRAM).args(run(2).split_whitespace()).output()
    };
    let (_, message) = expect(2, launch(""));
    assert!(message.contains("--seed 2") && message.matches("error:").count() == 1, "{message}");
    expect(0, launch("--no-mpi"));
    assert_eq!(
        [1, 2].map(|seed| summary(&folder.path().join(seed.to_string()))["seed"].clone()),
        [1, 2]
    );
}
