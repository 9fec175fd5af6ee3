//! Files of particles and meshes, as dicts of arrays. What `read` gives, `write` takes.

pub(crate) mod read;
pub(crate) mod write;
