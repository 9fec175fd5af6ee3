//! A run's diagnostics against time.

use super::{Clock, Journals, Outcome, State, Values};
use crate::report::Plot;

/// A table of `step`, `time` and the case's diagnostics.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct History {
    names: Vec<String>,
    /// Row after row.
    values: Vec<f64>,
}

impl History {
    /// The names of the columns, starting with `step` and `time`.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The names after `step` and `time`.
    pub(crate) fn diagnostic_names(&self) -> &[String] {
        self.names.get(2..).unwrap_or_default()
    }

    /// One column; empty if there is none of that name.
    pub fn column(&self, name: &str) -> Vec<f64> {
        let at = self.names.iter().position(|other| other == name);
        self.rows().filter_map(|row| Some(row[at?])).collect()
    }

    /// The time of each row.
    pub fn times(&self) -> Vec<f64> {
        self.column("time")
    }

    /// One column as (time, value) points.
    pub fn series(&self, name: &str) -> Vec<(f64, f64)> {
        self.times().into_iter().zip(self.column(name)).collect()
    }

    /// The last value of one column.
    pub fn latest(&self, name: &str) -> Option<f64> {
        Some(self.rows().next_back()?[self.names.iter().position(|other| other == name)?])
    }

    /// A plot of some columns against time.
    pub fn plot(&self, title: &str, y_label: &str, columns: &[&str]) -> Plot {
        let plot = Plot::new(title, "time", y_label);
        columns.iter().fold(plot, |plot, name| plot.line(name, self.series(name)))
    }

    fn rows(&self) -> impl DoubleEndedIterator<Item = &[f64]> {
        self.values.chunks_exact(self.names.len().max(1))
    }

    pub(crate) fn last_step(&self) -> Option<u64> {
        self.rows().next_back().map(|row| row[0] as u64)
    }

    pub(crate) fn push(&mut self, now: Clock, diagnostics: &Values) -> Outcome {
        let clock = [("step".to_owned(), now.step as f64), ("time".to_owned(), now.time)];
        let (names, row): (Vec<String>, Vec<f64>) =
            clock.into_iter().chain(diagnostics.iter()).unzip();
        if !self.names.is_empty() && names != self.names {
            return Err(
                format!("the diagnostics changed from {:?} to {names:?}", self.names).into()
            );
        }
        self.names = names;
        self.values.extend(row);
        Ok(())
    }

    /// Adds a column that is null in every row, but for any `latest` value in the last.
    pub(crate) fn add_column(&mut self, name: &str, latest: Option<f64>) {
        self.values = self.rows().flat_map(|row| row.iter().copied().chain([f64::NAN])).collect();
        self.names.push(name.to_owned());
        if let Some((last, latest)) = self.values.last_mut().zip(latest) {
            *last = latest;
        }
    }

    pub(crate) fn state(&mut self, state: &mut State<'_>, journals: &mut Journals) -> Outcome {
        state.value("run.history_names", &mut self.names)?;
        journals.list("history", &mut self.values, state)
    }
}
