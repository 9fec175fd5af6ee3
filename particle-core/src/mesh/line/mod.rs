//! Linear weights on the nodes of a line that starts at zero, for particles that all carry the same.
//!
//! That case allows a cheaper form of [`Weighting::Cic`](super::Weighting::Cic). A gather is one
//! product and one sum. A deposit rounds the position to 2⁻³² of a cell, so that its bits are the
//! weight, and takes one addition. Particles that are in order of position share a window of two
//! cells, whose field and sums stay in registers. The order changes only the speed.
//!
//! A [`LinePass`] is for a [`Kernel`](crate::lanes::Kernel) of your own. It takes a [`RUN`] of
//! particles at a time, gathers a [`LineField`] at them, has you move them, and deposits them in
//! [`LineSums`].

mod field;
mod group;
mod pass;
mod rounded;
mod sums;
mod window;

pub use field::LineField;
pub use group::{GROUP, Group, RUN, narrow, widen};
pub use pass::LinePass;
pub use rounded::RoundedSum;
pub use sums::LineSums;
