//! Lanes, storage, random streams and totals, each against something independent.

mod instruction_set;
mod lanes;
mod random;
mod store;
mod totals;
