//! The `particle` program of some commit.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use measure::{Outcome, output_of};
use serde_json::Value;

use crate::works::Job;

const VARIABLE: &str = "PARTICLE_INSTRUCTION_SET";
const TURNER: &str = include_str!("../../../../particle-sim/examples/turner.toml");

pub(crate) struct Program(pub(crate) PathBuf);

/// What a program says of a job that it has done.
pub(crate) struct Done {
    /// The steps, or a swarm's real collisions, in a second.
    pub(crate) rate: f64,
    /// Named figures that are the same if two programs have done the same work.
    pub(crate) extent: Vec<(&'static str, f64)>,
}

impl Program {
    /// The instruction set that it uses, unless it is too old to say. Then it uses the widest.
    pub(crate) fn instruction_set(&self) -> Outcome<Option<String>> {
        set_used_by(self.command())
    }

    /// The widest instruction set of this processor.
    pub(crate) fn widest_instruction_set(&self) -> Outcome<Option<String>> {
        let mut command = self.command();
        command.env_remove(VARIABLE);
        set_used_by(command)
    }

    /// Does a job with its `data`. The program's own clock leaves loading and writing out.
    pub(crate) fn run(&self, job: &Job, data: Option<&Path>, threads: usize) -> Outcome<Done> {
        let (summary, steps) = match *job {
            Job::Swarm { options, .. } => return self.swarm(data, options, threads),
            Job::Case { name, steps, keys } => {
                (summary_of(self.command(), name.as_ref(), steps, keys, threads)?, steps)
            }
            Job::Turner { steps } => {
                let folder = tempfile::tempdir()?;
                let file = self.write_turner(data.ok_or("it needs the tables")?, folder.path())?;
                (summary_of(self.command(), &file, steps, &[], threads)?, steps)
            }
        };
        if summary["steps"] != steps {
            return Err(format!("it took {} steps, and not {steps}", summary["steps"]).into());
        }
        let extent = vec![
            ("simulated time", number(&summary, "/time")?),
            ("particle-steps", number(&summary, "/particle_steps")?),
        ];
        Ok(Done { rate: steps as f64 / number(&summary, "/seconds")?, extent })
    }

    fn swarm(&self, file: Option<&Path>, options: &str, threads: usize) -> Outcome<Done> {
        let mut command = self.command();
        command.arg("swarm").args(file).args(options.split_whitespace());
        command.args(["--json", "--threads", &threads.to_string()]);
        // A program without this option has no other method.
        if self.says(&["swarm", "--help"], "--method")? {
            command.args(["--method", "monte-carlo"]);
        }
        let points: Value = serde_json::from_str(&output_of(&mut command)?)?;
        Ok(Done {
            rate: number(&points, "/0/real_collisions")? / number(&points, "/0/seconds")?,
            extent: vec![("mean energy", number(&points, "/0/mean_energy_ev/value")?)],
        })
    }

    /// Puts the case file and its `tables` into `folder`, and returns the file's path.
    fn write_turner(&self, tables: &Path, folder: &Path) -> Outcome<PathBuf> {
        for entry in fs::read_dir(tables)? {
            let entry = entry?;
            if entry.path().is_file() {
                fs::copy(entry.path(), folder.join(entry.file_name()))?;
            }
        }
        // A program without this key has no other scheme than Turner's.
        let has_schemes = self.says(&["cases", "discharge"], "\nscheme =")?;
        let lines = TURNER.lines().filter(|line| has_schemes || !line.starts_with("scheme ="));
        let file = folder.join("turner.toml");
        fs::write(&file, Vec::from_iter(lines).join("\n"))?;
        Ok(file)
    }

    fn says(&self, arguments: &[&str], words: &str) -> Outcome<bool> {
        Ok(output_of(self.command().args(arguments))?.contains(words))
    }

    fn command(&self) -> Command {
        Command::new(&self.0)
    }
}

/// Runs a case, and reads its `summary.json`.
fn summary_of(
    mut command: Command,
    case: &Path,
    steps: u64,
    keys: &[&str],
    threads: usize,
) -> Outcome<Value> {
    let out = tempfile::tempdir()?;
    command.arg("run").arg(case).arg("--out").arg(out.path());
    command.args(["--precision", "f64", "--threads", &threads.to_string()]);
    for key in keys.iter().chain(&[&format!("run.steps={steps}"), "output.formats=[]"]) {
        command.args(["--set", key]);
    }
    output_of(&mut command)?;
    Ok(serde_json::from_slice(&fs::read(out.path().join("summary.json"))?)?)
}

fn set_used_by(command: Command) -> Outcome<Option<String>> {
    let summary = summary_of(command, "orbits".as_ref(), 1, &["particles.count=1"], 1)?;
    Ok(summary["instruction_set"].as_str().map(String::from))
}

fn number(json: &Value, pointer: &str) -> Outcome<f64> {
    let found = json.pointer(pointer).and_then(Value::as_f64);
    found.ok_or_else(|| format!("the program's JSON has no number at {pointer}").into())
}
