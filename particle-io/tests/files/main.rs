//! Every format, written and read. The checks in `python/` hold them against other programs.

mod athena;
#[cfg(feature = "hdf5")]
mod cgns;
mod damage;
mod meshes;
mod parallel;
#[cfg(feature = "hdf5")]
mod pieces;
mod ranks;
mod round_trip;
mod samples;
#[cfg(feature = "hdf5")]
mod swift;
mod tables;
