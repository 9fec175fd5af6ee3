//! What a simulation has come to, as numbers and as a page.

use std::fmt;

use particle_core::Real;
use particle_core::lanes::InstructionSet;
use serde::Serialize;

use super::{Simulation, warnings};
use crate::case::{GridDigest, Warnings};
use crate::report::{Plot, Report, number};
use crate::{Error, Precision, Values};

/// The results of a simulation: the contents of `summary.json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The name of the case.
    pub case: &'static str,
    /// Whether `run.steps` or `run.end_time` was reached, or the case ended the run.
    pub finished: bool,
    /// Why the case ended the run, if it did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stop_reason: Option<String>,
    /// The steps taken.
    pub steps: u64,
    /// The simulated time.
    pub time: f64,
    /// The particles of all species, now.
    pub particles: u64,
    /// The particles moved, summed over the steps.
    pub particle_steps: u64,
    /// The wall time of the steps and their diagnostics, those before any restart included.
    pub seconds: f64,
    /// The sum of a hash of every bit of each particle, in 16 hexadecimal digits.
    pub digest: String,
    /// That sum, with a hash of every value on the case's grids added.
    pub state_digest: String,
    /// What the books leave unexplained, relative to the sum of magnitudes.
    pub residuals: Values,
    /// What the case measured.
    pub metrics: Values,
    /// The number of processes.
    pub ranks: usize,
    /// The seed of the random streams.
    pub seed: u64,
    /// The type of the particles' numbers.
    pub precision: Precision,
    /// `cpu`, or `gpu: ` and the adapter that took the latest steps.
    pub backend: String,
    /// What this process's kernels use on the CPU: `scalar`, `neon`, `avx2` or `avx512`.
    pub instruction_set: String,
    /// On a GPU, the mean of the bytes that crossed to and from it in a step, after the first.
    /// History rows, checks, averages, snapshots and checkpoints are no part of a step.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub device_bytes_per_step: Option<f64>,
    /// What the user should know.
    pub warnings: Vec<String>,
}

impl Summary {
    fn rate(&self) -> String {
        let rate = self.particle_steps as f64 / self.seconds;
        if rate.is_finite() { format!("{rate:.2e}") } else { "0".to_owned() }
    }
}

fn measured(value: f64) -> String {
    if value.is_nan() { "not measured".to_owned() } else { number(value) }
}

fn roughly(value: f64) -> String {
    if value == 0.0 { "0".to_owned() } else { format!("{value:.1e}") }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { case, steps, particles, seconds, digest, .. } = self;
        writeln!(
            f,
            "{case}: {steps} steps to time {}, with {particles} particles",
            number(self.time)
        )?;
        if let Some(reason) = &self.stop_reason {
            writeln!(f, "stopped: {reason}")?;
        }
        writeln!(f, "{seconds:.2} s of stepping, {} particle-steps/s", self.rate())?;
        let residuals =
            self.residuals.iter().map(|(name, value)| (name + " residual", roughly(value)));
        let rows: Vec<_> = self
            .metrics
            .iter()
            .map(|(name, value)| (name, measured(value)))
            .chain(residuals)
            .collect();
        let width = rows.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
        rows.iter().try_for_each(|(name, value)| writeln!(f, "  {name:width$}  {value}"))?;
        write!(f, "  {:width$}  {digest}", "digest")
    }
}

impl<R: Real> Simulation<R> {
    /// The results so far.
    pub fn summary(&self) -> Result<Summary, Error> {
        Ok(self.summary_with_causes()?.0)
    }

    /// The summary, and its warnings with their causes.
    pub(crate) fn summary_with_causes(&self) -> Result<(Summary, Warnings), Error> {
        self.require_whole()?;
        let history = self.history()?;
        let mut residuals = Values::default();
        self.case.residuals(&mut residuals).map_err(Error::failure)?;
        let mut metrics = Values::default();
        self.case.metrics(&history, &mut metrics).map_err(Error::failure)?;
        let mut warnings = self.warnings_by_cause();
        warnings.extend(self.ask_case(&history, true)?);
        warnings.extend(metrics.reasons());
        warnings.extend(warnings::open_books(&residuals, self.common.run.precision));
        let unknown = [residuals.not_finite(), metrics.not_finite()].concat();
        if !unknown.is_empty() {
            warnings.extend([format!("this run gives no finite value for {}", unknown.join(", "))]);
        }
        let parts = self.parts()?;
        let digest = parts.iter().map(|part| part.digest()).fold(0, u64::wrapping_add);
        let particles = parts.iter().map(|part| part.len() as u64).sum();
        let mut grids = GridDigest::default();
        let system = self.case.system();
        let of_fields = system.visit_cells(&mut |name, domain, own| grids.cells(name, domain, own));
        of_fields.and_then(|()| self.case.grids(&mut grids)).map_err(Error::failure)?;
        let grids = if self.ranks.is_first() { grids.value() } else { 0 };
        let mut sums = [digest, grids, particles, self.counters.particle_steps];
        self.ranks.reduce(&mut sums, u64::wrapping_add)?;
        let [digest, grids, particles, particle_steps] = sums;
        let summary = Summary {
            case: self.settings.case().name(),
            finished: self.is_finished(),
            stop_reason: self.stop_reason.clone(),
            steps: self.steps(),
            time: self.time(),
            particles,
            particle_steps,
            seconds: self.counters.seconds,
            digest: format!("{digest:016x}"),
            state_digest: format!("{:016x}", digest.wrapping_add(grids)),
            residuals,
            metrics,
            ranks: self.ranks.size(),
            seed: self.common.run.seed,
            precision: self.common.run.precision,
            backend: self.backend.to_string(),
            instruction_set: InstructionSet::current().to_string(),
            device_bytes_per_step: self.step_traffic.per_step().filter(|_| self.backend.is_gpu()),
            warnings: warnings.messages(),
        };
        Ok((summary, warnings))
    }

    /// A self-contained HTML page of results, the case's figures, the history and the settings.
    pub fn report(&self) -> Result<String, Error> {
        Ok(self.report_of(&self.summary()?)?.to_html())
    }

    pub(crate) fn report_of(&self, summary: &Summary) -> Result<Report, Error> {
        let mut report = Report::new(summary.case);
        report.text(self.settings.case().description()).headline([
            ("Steps", summary.steps.to_string()),
            ("Time", number(summary.time)),
            ("Particles", summary.particles.to_string()),
            ("Stepping", format!("{:.2} s", summary.seconds)),
            ("Particle-steps per second", summary.rate()),
        ]);
        if let Some(reason) = &summary.stop_reason {
            report.text(&format!("The run stopped at step {}: {reason}", summary.steps));
        }
        if !summary.finished {
            report.warning("the run has not reached its end");
        }
        summary.warnings.iter().for_each(|warning| _ = report.warning(warning));

        let history = self.history()?;
        self.case.report(&history, &mut report).map_err(Error::failure)?;
        if summary.metrics.iter().next().is_some() {
            let metrics = summary.metrics.iter().map(|(name, value)| [name, measured(value)]);
            report.heading("Measured").table(&["Metric", "Value"], metrics);
        }
        let residuals = summary.residuals.iter().map(|(name, value)| [name, roughly(value)]);
        report
            .heading("Conservation")
            .table(&["Quantity", "Unexplained change, relative"], residuals);

        report.heading("History");
        for name in history.diagnostic_names() {
            report.plot(Plot::new(name, "time", name).line("", history.series(name)));
        }
        let mut settings = self.settings.keys.listing();
        settings.extend(self.derived.clone());
        let settings = settings.into_iter().map(<[String; 2]>::from);
        report.heading("Settings").table(&["Key", "Value"], settings);
        let Summary { digest, state_digest, .. } = summary;
        report.text(&format!(
            "Digest of the final particles: {digest}. With the grids: {state_digest}."
        ));
        Ok(report)
    }
}
