//! Sinks among gas particles, and their stars.

mod accretion;
mod active;
mod conservation;
mod formation;
mod imf;
mod limits;
mod mergers;
mod refusals;
mod spawning;
mod world;
