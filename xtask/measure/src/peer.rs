//! Other projects' programs, which the benchmarks time beside ours.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::report::{python, workspace};
use crate::{Outcome, Report};

/// A program that has been found.
#[derive(Clone, Debug)]
pub struct Peer {
    program: PathBuf,
    script: Option<PathBuf>,
}

impl Peer {
    /// The program that the user built, whose path is in the environment `variable`. A relative path
    /// starts at the root of the workspace. Records a skip without the variable, and a failure
    /// without the file.
    pub fn built(report: &mut Report, name: &str, variable: &str) -> Option<Self> {
        let Some(path) = std::env::var_os(variable).filter(|path| !path.is_empty()) else {
            report.skip(name, &format!("needs the program's path in {variable}"));
            return None;
        };
        let program = workspace().join(path);
        if !program.is_file() {
            report.fail(name, format!("{variable} is `{}`, which is no file", program.display()));
            return None;
        }
        Some(Self { program, script: None })
    }

    /// A `script` that times the Python `package`. Records a skip if that is not installed.
    pub fn from_pypi(report: &mut Report, package: &str, script: &str) -> Option<Self> {
        const PROBE: &str = "import sys, importlib.metadata as m; m.version(sys.argv[1])";
        if output_of(Command::new(python()).args(["-c", PROBE, package])).is_err() {
            report.skip(package, "needs the Python package; run `cargo xtask bench --setup`");
            return None;
        }
        Some(Self { program: python(), script: None }.with_script(script))
    }

    /// This Python, to run a `script` that is named from the root of the workspace.
    pub fn with_script(self, script: &str) -> Self {
        Self { script: Some(workspace().join(script)), ..self }
    }

    /// The path of its program.
    pub fn program(&self) -> &Path {
        &self.program
    }

    /// Its command, with the usual numerical libraries held to one thread.
    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.args(&self.script);
        for library in ["OMP", "OPENBLAS", "NUMBA", "RAYON"] {
            command.env(format!("{library}_NUM_THREADS"), "1");
        }
        command
    }

    /// Runs it, and reads the numbers that it prints.
    pub fn numbers<const N: usize>(&self, args: &[impl AsRef<OsStr>]) -> Outcome<[f64; N]> {
        let printed = output_of(self.command().args(args))?;
        let found = numbers(&printed)?.try_into();
        found.map_err(|_| format!("the peer should print {N} numbers, not `{printed}`").into())
    }
}

/// Runs a program, and returns its standard output. If it fails, the error has its last words.
pub fn output_of(command: &mut Command) -> Outcome<String> {
    let program = command.get_program().display().to_string();
    let output = command.output().map_err(|error| format!("{program} cannot start: {error}"))?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
    }
    let words = if output.stderr.is_empty() { &output.stdout } else { &output.stderr };
    let last = String::from_utf8_lossy(&words[words.len().saturating_sub(2000)..]);
    Err(format!("{program} ended with {}: {}", output.status, last.trim()).into())
}

/// The numbers of a text that holds nothing else.
pub fn numbers(text: &str) -> Outcome<Vec<f64>> {
    let number = |word: &str| word.parse().map_err(|_| format!("`{word}` is not a number").into());
    text.split_whitespace().map(number).collect()
}
