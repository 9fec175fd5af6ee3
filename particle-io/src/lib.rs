//! Checkpoints and snapshots of particles, in the files that other tools open.
//!
//! [`write()`] saves stores in the [`Format`] of the file's extension, and a [`Reader`] gives back
//! every bit. This crate knows columns and not physics, so a column of your own needs no code here.
//!
//! ```
//! use particle_io::particle_core::{ColumnSpec, Particles, Species};
//! use particle_io::{Header, ReadOptions, Reader, Units, WriteOptions};
//!
//! let mut ions = Particles::<f64>::new(Species::new("Ar+", 6.6e-26)?);
//! ions.add_column(ColumnSpec::new::<u32>("collisions"))?;
//! ions.insert([0.0, 0.0, 0.01], [400.0, 0.0, 0.0])?;
//!
//! let path = std::env::temp_dir().join(format!("ions-{}.vtp", std::process::id()));
//! let header = Header::default().at(100, 1e-6).with_units(Units::SI);
//! particle_io::write(&path, &header, &[&ions], &WriteOptions::default())?;
//!
//! let file = Reader::open(&path, &ReadOptions::default())?;
//! assert_eq!(file.header(), &header);
//! assert_eq!(file.read::<f64>()?[0].digest(), ions.digest());
//! # std::fs::remove_file(path)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! NumPy, VTK, Athena's lists and CSV need only Rust. CGNS, SWIFT and openPMD need the `hdf5` feature
//! and the system's HDF5 library. Every write is [atomic], and every read has a
//! [limit](ReadOptions::with_limit) on what it allocates. A [checkpoint] also holds arrays of your
//! own, and [`write_with_meshes`] saves values on a grid.

mod athena;
pub mod atomic;
mod catalog;
#[cfg(feature = "hdf5")]
pub mod cgns;
pub mod checkpoint;
mod component;
mod convert;
mod csv;
mod error;
mod format;
mod grid_shares;
#[cfg(feature = "hdf5")]
mod hdf;
mod header;
mod mesh_source;
mod meshes;
mod names;
mod numbers;
#[cfg(feature = "hdf5")]
mod openpmd;
mod options;
mod reader;
mod renumber;
mod shared_file;
#[cfg(feature = "hdf5")]
mod swift;
mod system;
mod table;
pub mod vtk;
mod vtk_grid;
mod writer;

pub use catalog::Contents;
pub use convert::convert;
pub use csv::NumberTable;
pub use error::{Cause, Error};
pub use format::Format;
pub use header::{Comoving, Cosmology, Header, Units};
pub use meshes::{MeshGeometry, MeshRecord, Meshes};
pub use options::{ReadOptions, WriteOptions};
pub use particle_core;
pub use reader::Reader;
pub use writer::{check, write, write_with_meshes};

#[cfg(target_endian = "big")]
compile_error!("particle-io writes arrays as they lie in memory, and labels them little-endian");
