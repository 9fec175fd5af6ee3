//! A whole run: a simulation taken to its end, with its files in one folder.

mod checkpoints;
mod claim;
mod consensus;
mod csv;
mod earlier;
mod folder;
mod origin;
mod session;
mod snapshots;
mod tables;
#[cfg(test)]
mod tests;
mod throttle;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use origin::Origin;
use particle_core::Real;
use particle_core::ranks::Ranks;
use session::Session;

use crate::{Backend, Error, Precision, Preset, Settings, Simulation, Summary, agree};

/// What to do about the output of an earlier run in the same folder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Earlier {
    /// Leave it alone, and refuse to run.
    #[default]
    Keep,
    /// Go on from its checkpoint, or start afresh if there is none. Output with no checkpoint is
    /// refused, unless it is from an unfinished run with the same keys.
    Resume,
    /// Remove it, once the new run is known to be sound. Other files stay.
    Overwrite,
}

/// Something that a run has to tell.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event<'a> {
    /// What the run is doing.
    Note(&'a str),
    /// Something that may spoil the results. Each is told once.
    Warning(&'a str),
    /// Sent before every step.
    Progress {
        /// The steps taken.
        steps: u64,
        /// The fraction of the run that is done.
        fraction: f64,
    },
}

/// Runs a case to its end, and writes its checkpoint, snapshots, history, summary and report.
#[derive(Clone, Debug)]
pub struct Run {
    folder: PathBuf,
    earlier: Earlier,
    backend: Backend,
    stop: Arc<AtomicBool>,
    ranks: Ranks,
}

impl Run {
    /// A run that writes to `folder`, and makes it if need be.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: folder.into(),
            earlier: Earlier::Keep,
            backend: Backend::default(),
            stop: Arc::default(),
            ranks: Ranks::default(),
        }
    }

    /// Says what to do about an earlier run's output.
    pub fn with_earlier(self, earlier: Earlier) -> Self {
        Self { earlier, ..self }
    }

    /// Says where the kernels run. A checkpoint of one back end resumes on the other.
    pub fn with_backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Once `stop` is set, the run finishes its step, writes its checkpoint, and returns
    /// [`Error::Interrupted`].
    pub fn with_stop(self, stop: Arc<AtomicBool>) -> Self {
        Self { stop, ..self }
    }

    /// Shares the run among `ranks`, all of which must [`execute`](Self::execute) it and see the
    /// same folder. The first writes the files, and all get the same summary or error.
    pub fn with_ranks(self, ranks: &Ranks) -> Self {
        Self { ranks: ranks.clone(), ..self }
    }

    /// Does the run on the current rayon pool, telling `listener` how it goes.
    pub fn execute<C: AsRef<Preset>>(
        &self,
        settings: &Settings<C>,
        listener: &mut dyn FnMut(Event<'_>),
    ) -> Result<Summary, Error> {
        self.execute_plain(&settings.plain(), listener)
    }

    /// [`execute`](Self::execute) from the present state of `simulation`. To resume, it must have
    /// just been made.
    #[doc(hidden)]
    pub fn execute_on<R: Real>(
        &self,
        simulation: &mut Simulation<R>,
        listener: &mut dyn FnMut(Event<'_>),
    ) -> Result<Summary, Error> {
        let session = Session::open(self, Origin::Lent(simulation), listener);
        agree(&self.ranks, session.and_then(Session::complete))
    }

    fn execute_plain(
        &self,
        settings: &Settings,
        listener: &mut dyn FnMut(Event<'_>),
    ) -> Result<Summary, Error> {
        let mut run = || match settings.precision()? {
            Precision::F32 => {
                Session::<f32>::open(self, Origin::Keys(settings), listener)?.complete()
            }
            Precision::F64 => {
                Session::<f64>::open(self, Origin::Keys(settings), listener)?.complete()
            }
        };
        agree(&self.ranks, run())
    }
}
