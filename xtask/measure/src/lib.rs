//! The harness of the programs that `cargo xtask validate` and `cargo xtask bench` run.
//!
//! A program opens a [`Report`], adds rows section by section, and returns its verdict:
//!
//! ```no_run
//! use measure::{Report, mean_of};
//!
//! fn main() -> std::process::ExitCode {
//!     let mut report = Report::from_args();
//!     if report.section("Leibniz series") {
//!         let sum = || (0..1000).map(|k| (-1f64).powi(k) / f64::from(2 * k + 1)).sum::<f64>();
//!         // The error is less than the first term left out.
//!         report.absolute("sum", sum(), std::f64::consts::FRAC_PI_4, 1.0 / 2001.0);
//!         report.rate("summing", 1000.0 / mean_of(5, sum), "terms/s");
//!     }
//!     report.finish()
//! }
//! ```
//!
//! A ratio of speeds comes from [`by_turns`], and another project's program is a [`Peer`].

mod adapter;
mod memory;
mod mpirun;
mod peer;
mod report;
mod rerun;
mod timing;

pub use adapter::needs_gpu;
pub use memory::{peak_memory, peak_memory_of};
pub use mpirun::{has_mpirun, is_mpich, mpirun};
pub use peer::{Peer, numbers, output_of};
pub use report::Report;
pub use rerun::rerun_test_with;
pub use timing::{by_turns, mean_of, on_threads, timed};

/// The result of a measurement that can fail.
pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;
