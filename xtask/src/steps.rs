//! Runs programs, and keeps the list of what passed, failed and was skipped.

use std::process::{Command, ExitStatus, Stdio};
use std::time::Instant;

use crate::Result;

/// Runs a program in view of the user. Any exit status but zero is an error.
pub(crate) fn run(command: &mut Command) -> Result {
    let status = command.status();
    judge(command, status)
}

/// As [`run`], but the program's messages are shown only as a part of the error.
pub(crate) fn run_quietly(command: &mut Command) -> Result {
    let (status, messages) = match command.output() {
        Ok(output) => (Ok(output.status), output.stderr),
        Err(error) => (Err(error), Vec::new()),
    };
    let messages = String::from_utf8_lossy(&messages);
    judge(command, status).map_err(|error| format!("{error}\n{messages}").into())
}

fn judge(command: &Command, status: std::io::Result<ExitStatus>) -> Result {
    let words = [command.get_program()].into_iter().chain(command.get_args());
    let line = words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
    match status {
        Ok(status) if status.success() => Ok(()),
        Ok(status) => Err(format!("`{line}` failed ({status})").into()),
        Err(error) => Err(format!("`{line}` cannot start: {error}").into()),
    }
}

/// Whether a program exists and succeeds. Its output is not shown.
pub(crate) fn succeeds(command: &mut Command) -> bool {
    command
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .status()
        .is_ok_and(|status| status.success())
}

/// Which of the `known` steps the `words` ask for: all of them, if there are no words.
pub(crate) fn chosen<'a>(
    known: &[&str],
    words: &'a [String],
) -> Result<impl Fn(&str) -> bool + use<'a>> {
    if let Some(word) = words.iter().find(|word| !known.contains(&word.as_str())) {
        return Err(format!("there is no step `{word}`; choose from {}", known.join(", ")).into());
    }
    Ok(|step: &str| words.is_empty() || words.iter().any(|word| word == step))
}

/// The steps of one workflow. A failure does not stop the later ones.
#[derive(Debug, Default)]
pub(crate) struct Steps {
    summary: Vec<String>,
    failures: usize,
}

impl Steps {
    pub(crate) fn step(&mut self, name: &str, work: impl FnOnce() -> Result) {
        println!("\n=== {name}");
        let start = Instant::now();
        let outcome = work();
        let seconds = start.elapsed().as_secs_f64();
        self.summary.push(match outcome {
            Ok(()) => format!("ok      {seconds:5.0} s  {name}"),
            Err(error) => {
                self.failures += 1;
                format!("FAILED  {seconds:5.0} s  {name}: {error}")
            }
        });
    }

    pub(crate) fn skip(&mut self, name: &str, needs: &str) {
        self.list_skipped(&format!("{name}: needs {needs}; add --setup"));
    }

    pub(crate) fn list_skipped(&mut self, what: &str) {
        self.summary.push(format!("SKIPPED          {what}"));
    }

    /// Prints the list. It is an error if any step failed.
    pub(crate) fn finish(self) -> Result {
        println!("\n=== Summary\n{}", self.summary.join("\n"));
        if self.failures == 0 {
            Ok(())
        } else {
            Err(format!("{} step(s) failed", self.failures).into())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_failed_program_fails_the_workflow_and_the_rest_still_run() {
        let cargo = |flag| run(Command::new(env!("CARGO")).arg(flag).stderr(Stdio::null()));
        let mut steps = Steps::default();
        steps.step("bad", || cargo("--no-such-flag"));
        steps.step("good", || cargo("--version"));
        assert!(steps.summary[0].starts_with("FAILED") && steps.summary[1].starts_with("ok"));
        assert!(steps.finish().is_err());
    }
}
