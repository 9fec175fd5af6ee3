//! Who is told how a sweep goes.

use std::fmt::Arguments;

use particle_run::program::{Progress, console};

/// Follows a sweep.
pub trait Observer {
    /// Something that may spoil the results.
    fn warn(&mut self, warning: &str);

    /// Advice, or what has been done.
    fn note(&mut self, note: &str);

    /// The `fraction` of the work that is done. It may start again from zero at a new field.
    fn progress(&mut self, fraction: f64, label: Arguments<'_>);

    /// The fractions start again.
    fn restart(&mut self) {}
}

/// Standard error, with a progress bar.
#[derive(Default)]
pub(crate) struct Console(Option<Progress>);

impl Observer for Console {
    fn warn(&mut self, warning: &str) {
        console::warn(warning);
    }

    fn note(&mut self, note: &str) {
        console::note(note);
    }

    fn progress(&mut self, fraction: f64, label: Arguments<'_>) {
        self.0.get_or_insert_default().update(fraction, label);
    }

    fn restart(&mut self) {
        self.0 = None;
    }
}
