//! `particle run` and `particle cases`, as a user runs them.

mod bonnor_ebert;
mod boxes;
mod cloud_files;
mod dust_faults;
mod every_case;
mod first_state;
mod gravity_faults;
mod instruction_set;
#[cfg(unix)]
mod interruption;
mod launchers;
mod library;
mod long_steps;
mod manual;
mod models;
mod own_snapshot;
mod refusals;
mod released;
mod released_api;
mod sph;
mod stories;

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::Value;

const PROGRAM: &str = env!("CARGO_BIN_EXE_particle");

/// The program, to be run in `folder` with arguments that hold no spaces.
fn particle(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(PROGRAM);
    command.current_dir(folder).args(arguments.split_whitespace());
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// Runs a command that must end with `status`, and returns its standard output and error.
#[track_caller]
fn expect(status: i32, mut command: Command) -> (String, String) {
    let output = command.output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    assert_eq!(output.status.code(), Some(status), "{command:?}\n{stderr}");
    (stdout, stderr)
}

/// All of a run's results that a restart must not change.
fn results(out: &Path) -> (Value, String) {
    let mut summary: Value =
        serde_json::from_slice(&fs::read(out.join("summary.json")).unwrap()).unwrap();
    summary["seconds"].take().as_f64().unwrap();
    summary["warnings"].take();
    (summary, fs::read_to_string(out.join("history.csv")).unwrap())
}
