//! The SPH gas.

mod blocks;
mod flows;
mod motion;
mod problems;
mod sums;
