//! The C interface. Its manual is `include/particle.h`, which cbindgen makes from these files.
//!
//! Every function finds its system through the registry of handles, does its work inside one guard,
//! and holds no physics.

#![warn(clippy::disallowed_methods)]
#![expect(clippy::missing_safety_doc, reason = "the head of the header has the one contract")]

#[macro_use]
mod handles;

mod arrays;
mod books;
mod checkpoint;
mod collider;
mod coupling;
mod drag;
mod dust;
mod dust_keys;
mod gas;
mod gear;
mod gear_keys;
mod grid;
mod keys;
mod lent;
mod membership;
mod mixture;
#[cfg(feature = "mpi")]
mod mpi;
mod pusher;
mod sinks;
mod status;
mod store;
mod swarm;
mod system;

pub use arrays::*;
pub use books::*;
pub use checkpoint::*;
pub use collider::*;
pub use dust::*;
pub use gas::*;
pub use gear::*;
pub use grid::*;
pub use lent::*;
pub use membership::*;
pub use mixture::*;
pub use pusher::*;
pub use sinks::*;
pub use status::*;
pub use store::*;
pub use swarm::*;
pub use system::*;
