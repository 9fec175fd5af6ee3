//! Checkpoints: the stores of a run and any other named arrays, in one `.npz` file.
//!
//! `numpy.load` opens one. Every array has a checksum, which is verified as it is read.
//!
//! ```
//! use particle_core::{Particles, Species};
//! use particle_io::checkpoint::{Checkpoint, CheckpointWriter};
//! use particle_io::{Header, ReadOptions, WriteOptions};
//!
//! let mut dust = Particles::<f64>::new(Species::new("dust", 1.0)?);
//! dust.insert([0.5, 0.0, 0.0], [0.0, 1.0, 0.0])?;
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("checkpoint.npz");
//! let mut writer = CheckpointWriter::create(&path, &WriteOptions::default())?;
//! writer.array("gas density", &[1.0, 1.5, 2.0])?;
//! writer.finish(&Header::default().at(100, 2.5), &[&dust])?;
//!
//! let saved = Checkpoint::open(&path, &ReadOptions::default())?;
//! assert_eq!(saved.array::<f64>("gas density")?, [1.0, 1.5, 2.0]);
//! assert_eq!(saved.particles().read::<f64>()?[0].digest(), dust.digest());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod archive;
mod checksum;
mod new_archive;
mod npy;
mod open;
mod read;
mod write;

pub use open::Checkpoint;
use particle_core::ColumnSpec;
pub(crate) use read::list;
use serde::{Deserialize, Serialize};
pub use write::CheckpointWriter;
pub(crate) use write::write;

use crate::Header;
use crate::table::Identity;

/// The version of the layout that this release writes. It reads this and every earlier one.
pub const VERSION: u32 = 1;

const MANIFEST: &str = "manifest";
const FORMAT: &str = "particle checkpoint";

/// The part of the manifest that no version will change.
#[derive(Debug, Serialize, Deserialize)]
struct Stamp {
    format: String,
    version: u32,
}

#[derive(Debug, Serialize, Deserialize)]
struct Manifest {
    format: String,
    version: u32,
    header: Header,
    species: Vec<Listed>,
}

#[derive(Debug, Serialize, Deserialize)]
struct Listed {
    identity: Identity,
    count: usize,
    columns: Vec<ColumnSpec>,
}

fn particle_key(species: &str, column: &str) -> String {
    format!("particles/{}/{}", escape(species), escape(column))
}

const STATE: &str = "state/";

fn state_key(name: &str) -> String {
    format!("{STATE}{}", escape(name))
}

/// Percent-encodes whatever could make a name unsafe as part of a path, were the archive unpacked.
fn escape(name: &str) -> String {
    let plain = |at: usize, byte: u8| {
        byte.is_ascii_alphanumeric() || b"_-+ ".contains(&byte) || (byte == b'.' && at > 0)
    };
    let encode = |(at, byte)| match plain(at, byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    if name.is_empty() { "%".to_owned() } else { name.bytes().enumerate().map(encode).collect() }
}
