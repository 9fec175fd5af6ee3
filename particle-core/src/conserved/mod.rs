//! Mass, momentum, angular momentum, energy and charge: counted exactly, and booked.

mod batched_sum;
mod census;
mod exact_sum;
#[cfg(feature = "alloc")]
mod ledger;
mod totals;
mod vector_sum;

pub use batched_sum::BatchedSum;
pub use census::{Census, Residuals};
pub use exact_sum::ExactSum;
#[cfg(feature = "alloc")]
pub use ledger::Ledger;
pub use totals::{Tally, Totals};
#[cfg(feature = "alloc")]
pub(crate) use vector_sum::Halves;
