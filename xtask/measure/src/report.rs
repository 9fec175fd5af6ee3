//! The table of measurements and its verdict.

use std::ffi::OsStr;
use std::io::Write;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};

use crate::Outcome;

/// A table that prints each row as it is measured. A NaN fails every check.
#[derive(Debug, Default)]
pub struct Report {
    filters: Vec<String>,
    data: Option<PathBuf>,
    /// A file that gets a line for each skip, for the summary of `cargo xtask`.
    skip_list: Option<PathBuf>,
    sections: Vec<String>,
    entered: bool,
    passed: usize,
    failed: usize,
    skipped: usize,
}

impl Report {
    /// Reads the program's arguments: `--data DIR`, and words that choose sections by a part of
    /// their title. A relative `DIR` starts at the root of the workspace.
    pub fn from_args() -> Self {
        Self::new(std::env::args().skip(1))
    }

    /// As [`from_args`](Self::from_args), for a program that has taken some arguments for itself.
    pub fn new(mut args: impl Iterator<Item = String>) -> Self {
        let skip_list = std::env::var_os("MEASURE_SKIP_LIST").map(PathBuf::from);
        let mut report = Self { skip_list, ..Self::default() };
        while let Some(arg) = args.next() {
            match arg.as_str() {
                "--data" => report.data = args.next().map(|dir| workspace().join(dir)),
                // Cargo adds flags of its own, such as `--bench`.
                flag if flag.starts_with('-') => {}
                word => report.filters.push(word.to_lowercase()),
            }
        }
        report
    }

    /// Starts a section, and returns whether the arguments ask for it.
    #[must_use = "leave out the section's work if this is false"]
    pub fn section(&mut self, title: &str) -> bool {
        let lower = title.to_lowercase();
        let wanted =
            self.filters.is_empty() || self.filters.iter().any(|word| lower.contains(word));
        self.sections.push(title.to_owned());
        if wanted {
            self.entered = true;
            println!();
            print_row(title, ["measured", "reference", "tolerance"], "");
        }
        wanted
    }

    /// Does `work` as a section, if the arguments ask for it. Its error is a failed check.
    pub fn run(&mut self, title: &str, work: impl FnOnce(&mut Self) -> Outcome) {
        if self.section(title) {
            work(self).unwrap_or_else(|error| self.fail("the run", error));
        }
    }

    /// Checks that `measured` is within a fraction `tolerance` of `reference`.
    pub fn relative(&mut self, name: &str, measured: f64, reference: f64, tolerance: f64) {
        let passed = (measured - reference).abs() <= tolerance * reference.abs();
        let off = percent(measured / reference - 1.0);
        let cells = [&number(measured), &number(reference), &percent(tolerance)];
        self.judge(name, cells.map(String::as_str), passed, &format!(" (off by {off})"));
    }

    /// Checks that `measured` is within `tolerance` of `reference`.
    pub fn absolute(&mut self, name: &str, measured: f64, reference: f64, tolerance: f64) {
        let cells = [measured, reference, tolerance].map(number);
        let passed = (measured - reference).abs() <= tolerance;
        self.judge(name, cells.each_ref().map(String::as_str), passed, "");
    }

    /// Checks that `measured` does not exceed `limit`.
    pub fn at_most(&mut self, name: &str, measured: f64, limit: f64) {
        self.judge(name, [&number(measured), &number(limit), "at most"], measured <= limit, "");
    }

    /// Checks that `measured` reaches `limit`.
    pub fn at_least(&mut self, name: &str, measured: f64, limit: f64) {
        self.judge(name, [&number(measured), &number(limit), "at least"], measured >= limit, "");
    }

    /// Checks that `measured` lies in `range`.
    pub fn within(&mut self, name: &str, measured: f64, range: RangeInclusive<f64>) {
        let ends = format!("{} to {}", number(*range.start()), number(*range.end()));
        self.judge(name, [&number(measured), &ends, "within"], range.contains(&measured), "");
    }

    /// Checks that two counts, digests or other exact values are the same.
    pub fn equal<T: PartialEq + ToString>(&mut self, name: &str, measured: T, reference: T) {
        let passed = measured == reference;
        self.judge(name, [&measured.to_string(), &reference.to_string(), "exact"], passed, "");
    }

    /// Records a check that could not be completed.
    pub fn fail(&mut self, name: &str, reason: impl std::fmt::Display) {
        self.judge(name, [""; 3], false, &format!(": {reason}"));
    }

    /// Records a check that was left out, and why.
    pub fn skip(&mut self, name: &str, reason: &str) {
        self.skipped += 1;
        print_row(name, [""; 3], &format!("SKIPPED: {reason}"));
        if let Some(path) = &self.skip_list {
            let section = self.sections.last().map_or(String::new(), |title| format!("{title}: "));
            let file = std::fs::File::options().create(true).append(true).open(path);
            let listed = file.and_then(|mut file| writeln!(file, "{section}{name}: {reason}"));
            listed.unwrap_or_else(|error| self.fail("listing the skip", error));
        }
    }

    /// Prints a rate, a time, a size or any other figure that has no reference.
    pub fn rate(&self, name: &str, measured: f64, unit: &str) {
        println!("{name:<NAME_WIDTH$} {:>12} {unit}", number(measured));
    }

    /// Checks a ratio of speeds against the `target` that it must reach, and says whether it also
    /// reaches the `goal`.
    pub fn ratio(&mut self, name: &str, measured: f64, target: f64, goal: Option<f64>) {
        let remark = goal.map_or(String::new(), |goal| {
            format!(" (goal of {goal} {})", if measured >= goal { "met" } else { "not met" })
        });
        let cells: [&str; 3] = [&format!("{measured:.2}x"), &format!("{target}x"), "at least"];
        self.judge(name, cells, measured >= target, &remark);
    }

    /// The path of a file or folder under `--data DIR`. If there is none, records a skip.
    pub fn data(&mut self, relative: &str) -> Option<PathBuf> {
        match self.data.as_ref().map(|dir| dir.join(relative)) {
            Some(path) if path.exists() => return Some(path),
            Some(path) => self.skip(relative, &format!("{} does not exist", path.display())),
            None => self.skip(relative, "needs --data DIR"),
        }
        None
    }

    /// Runs a script, named from the root of the workspace, in the project's Python environment,
    /// and returns its standard output. Records a skip if there is no environment, and a failure
    /// if the script fails.
    pub fn python(&mut self, script: &str, args: &[impl AsRef<OsStr>]) -> Option<String> {
        let python = python();
        if !python.exists() {
            self.skip(script, "needs the Python packages; run `cargo xtask test --setup`");
            return None;
        }
        let mut command = Command::new(python);
        match command.arg(workspace().join(script)).args(args).stderr(Stdio::inherit()).output() {
            Ok(run) if run.status.success() => {
                return Some(String::from_utf8_lossy(&run.stdout).into());
            }
            Ok(run) => self.fail(script, run.status),
            Err(error) => self.fail(script, error),
        }
        None
    }

    /// Prints the totals. It is a failure if a check failed, or if no section was chosen.
    #[must_use = "return this from `main`"]
    pub fn finish(self) -> ExitCode {
        if !self.entered && !self.sections.is_empty() {
            println!("No section matches. There are:\n  {}", self.sections.join("\n  "));
            return ExitCode::FAILURE;
        }
        println!("\n{} passed, {} failed, {} skipped", self.passed, self.failed, self.skipped);
        if self.failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
    }

    fn judge(&mut self, name: &str, cells: [&str; 3], passed: bool, remark: &str) {
        *(if passed { &mut self.passed } else { &mut self.failed }) += 1;
        print_row(name, cells, &format!("{}{remark}", if passed { "ok" } else { "FAILED" }));
    }
}

const NAME_WIDTH: usize = 52;

fn print_row(name: &str, [measured, reference, tolerance]: [&str; 3], verdict: &str) {
    let row =
        format!("{name:<NAME_WIDTH$} {measured:>12} {reference:>12} {tolerance:>10}  {verdict}");
    println!("{}", row.trim_end());
}

/// That of the project's environment.
pub(crate) fn python() -> PathBuf {
    workspace().join(if cfg!(windows) { ".venv/Scripts/python.exe" } else { ".venv/bin/python" })
}

pub(crate) fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).expect("this crate is xtask/measure")
}

/// At most six significant digits, with an exponent only for large and small numbers.
fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    let plain = rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs());
    if plain { format!("{rounded}") } else { format!("{rounded:e}") }
}

fn percent(fraction: f64) -> String {
    if fraction.abs() < 1e-4 {
        return format!("{fraction:.1e}");
    }
    format!("{}%", number((1e5 * fraction).round() / 1e3))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_check_passes_inside_its_tolerance_and_fails_outside_it_and_on_nan() {
        type Check = fn(&mut Report, f64);
        let checks: [(Check, f64); 6] = [
            (|report, x| report.relative("", -x, -2.05, 0.05), 2.2),
            (|report, x| report.absolute("", x, 2.1, 0.15), 1.9),
            (|report, x| report.at_most("", x, 2.0), 2.1),
            (|report, x| report.at_least("", x, 2.0), 1.9),
            (|report, x| report.within("", x, 1.0..=3.0), 3.1),
            (|report, x| report.ratio("", x, 1.8, Some(5.0)), 1.7),
        ];
        for (check, outside) in checks {
            for (value, verdict) in [(2.0, 0), (outside, 1), (f64::NAN, 1)] {
                let mut report = Report::default();
                check(&mut report, value);
                assert_eq!(report.finish(), ExitCode::from(verdict), "{value}");
            }
        }
    }

    #[test]
    fn a_filter_that_matches_nothing_is_a_failure() {
        let mut report = Report { filters: vec!["reid".into()], ..Report::default() };
        assert!(!report.section("Maxwell model"));
        assert_eq!(report.finish(), ExitCode::FAILURE);
    }

    #[test]
    fn a_peer_without_its_variable_is_listed_as_skipped() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("skips");
        let mut report = Report { skip_list: Some(path.clone()), ..Report::default() };
        assert!(report.section("Dust"));
        assert!(crate::Peer::built(&mut report, "Athena", "NO_SUCH_VARIABLE").is_none());
        let listed = std::fs::read_to_string(path).unwrap();
        assert_eq!(listed, "Dust: Athena: needs the program's path in NO_SUCH_VARIABLE\n");
    }

    #[test]
    fn missing_data_is_counted_as_a_skip() {
        let mut report = Report::default();
        assert_eq!(report.data("lxcat"), None);
        assert_eq!((report.passed, report.failed, report.skipped), (0, 0, 1));
    }
}
