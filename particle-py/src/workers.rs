//! Long work, away from the interpreter.

use std::num::NonZeroUsize;
use std::process;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use particle_sim::Backend;
use pyo3::prelude::*;
use rayon::ThreadPool;

use crate::errors;
use crate::progress::{Monitor, Progress};

const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(20);

pub(crate) struct Workers {
    threads: usize,
    /// The pool, and the process that its threads are in.
    pool: Mutex<(u32, Arc<ThreadPool>)>,
}

fn start(threads: usize) -> PyResult<(u32, Arc<ThreadPool>)> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(8 << 20).build();
    Ok((process::id(), Arc::new(pool.map_err(errors::failure)?)))
}

/// Whether kernels that are called outside any pool stay on the calling thread. The global pool is
/// this module's own, and is given one thread, which a forked child lacks.
fn is_serial_outside_pools() -> bool {
    static OWNER: OnceLock<Option<u32>> = OnceLock::new();
    let start = || rayon::ThreadPoolBuilder::new().num_threads(1).build_global();
    *OWNER.get_or_init(|| start().ok().map(|()| process::id())) == Some(process::id())
}

impl Drop for Workers {
    fn drop(&mut self) {
        // Ending a pool takes locks, which in a forked child may be held for ever.
        let (owner, pool) = self.pool.get_mut().unwrap_or_else(PoisonError::into_inner);
        if *owner != process::id() {
            std::mem::forget(Arc::clone(pool));
        }
    }
}

impl Workers {
    /// By default, one thread per core.
    pub(crate) fn new(threads: Option<NonZeroUsize>) -> PyResult<Self> {
        let threads = threads.map_or(0, usize::from);
        Ok(Self { threads, pool: Mutex::new(start(threads)?) })
    }

    /// The number that was asked for.
    pub(crate) fn threads(&self) -> Option<NonZeroUsize> {
        NonZeroUsize::new(self.threads)
    }

    /// A forked child has none of its parent's threads, and starts its own.
    fn pool(&self) -> PyResult<Arc<ThreadPool>> {
        let mut pool = self.pool.lock().unwrap_or_else(PoisonError::into_inner);
        if pool.0 != process::id() {
            std::mem::forget(std::mem::replace(&mut *pool, start(self.threads)?));
        }
        Ok(Arc::clone(&pool.1))
    }

    /// Runs `work` without the interpreter lock, and with no display.
    pub(crate) fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> T + Send,
    ) -> PyResult<T> {
        self.follow(py, Progress::Hidden, |_| work())
    }

    /// [`follow`](Self::follow) for work that cannot be stopped, and calls no Python. With one
    /// thread it is done on this one, which saves the 30 microseconds of handing it over.
    pub(crate) fn follow_whole<T: Send>(
        &self,
        py: Python<'_>,
        progress: Progress,
        work: impl FnOnce(&Monitor) -> T + Send,
    ) -> PyResult<T> {
        if self.pool()?.current_num_threads() > 1 || !is_serial_outside_pools() {
            return self.follow(py, progress, work);
        }
        let monitor = Monitor::default();
        let result = py.detach(|| work(&monitor));
        progress.close(py, Some(monitor.fraction())).map(|()| result)
    }

    /// Runs `work` without the interpreter lock. Python handles signals on the calling thread
    /// alone, so that one waits, shows the progress, and after Ctrl-C asks the work to stop.
    pub(crate) fn follow<T: Send>(
        &self,
        py: Python<'_>,
        mut progress: Progress,
        work: impl FnOnce(&Monitor) -> T + Send,
    ) -> PyResult<T> {
        let pool = self.pool()?;
        let monitor = &Monitor::default();
        let result = py.detach(|| {
            let (sender, receiver) = mpsc::channel();
            pool.in_place_scope(|scope| {
                scope.spawn(move |_| drop(sender.send(work(monitor))));
                loop {
                    match receiver.recv_timeout(BETWEEN_SIGNAL_CHECKS) {
                        Err(RecvTimeoutError::Timeout) => Python::attach(|py| {
                            py.check_signals().and_then(|()| progress.show(py, monitor.fraction()))
                        })
                        .inspect_err(|_| monitor.stop.store(true, Ordering::Relaxed))?,
                        result => return result.map_err(errors::failure),
                    }
                }
            })
        });
        let closed = progress.close(py, result.is_ok().then(|| monitor.fraction()));
        result.and_then(|result| closed.map(|()| result))
    }
}

/// The back end of this name.
pub(crate) fn backend(name: &str) -> PyResult<Backend> {
    match name {
        "cpu" => Ok(Backend::default()),
        "gpu" => Backend::gpu().map_err(errors::raised),
        _ => Err(errors::input(format!("the backend is \"cpu\" or \"gpu\", not \"{name}\""))),
    }
}
