//! What can go wrong with a file.

use std::io;
use std::path::{Path, PathBuf};

/// A file that could not be read or written, and why.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct Error {
    path: PathBuf,
    cause: Cause,
}

impl Error {
    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What was wrong.
    pub fn cause(&self) -> &Cause {
        &self.cause
    }
}

/// Why a file could not be read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The system could not read the file.
    #[error("cannot be read: {0}")]
    Read(io::Error),
    /// The system could not write the file. Any earlier file of that name is whole.
    #[error("cannot be written: {0}")]
    Write(io::Error),
    /// The file is of another kind, or its name gives no known format.
    #[error("{0}")]
    Foreign(String),
    /// The file is cut short, or contradicts itself or its format.
    #[error("is damaged or incomplete: {0}")]
    Damaged(String),
    /// The file is sound, and uses something that this release cannot read.
    #[error("{0}")]
    Unsupported(String),
    /// The data break a rule of the format or of the store that they are meant for.
    #[error("{0}")]
    Invalid(String),
    /// Decoding the file would pass the [limit](crate::ReadOptions::with_limit).
    #[error("decodes to {needed} bytes or more, past the limit of {limit}")]
    TooLarge {
        /// The bytes counted before giving up.
        needed: u64,
        /// The limit, in bytes.
        limit: u64,
    },
    /// The format needs the `hdf5` feature.
    #[error(
        "this build has no HDF5, which openPMD, CGNS and SWIFT files need; install \
         libhdf5-dev and pkg-config, \
         then build with `cargo build --release -p particle-sim --features hdf5`"
    )]
    NoHdf5,
    /// A SWIFT snapshot has no place for this species, until it is
    /// [given one](crate::WriteOptions::with_swift_type).
    #[error("SWIFT has no particle type for the species `{0}`; give it one from 0 to 6")]
    NoSwiftType(String),
    /// A store refused the data, or there is no memory for them.
    #[error(transparent)]
    Store(#[from] particle_core::Error),
}

pub(crate) type Result<T = (), E = Cause> = std::result::Result<T, E>;

/// Does some work on the file at `path`, and names that file in any error.
pub(crate) fn on_file<T>(path: &Path, work: impl FnOnce() -> Result<T>) -> Result<T, Error> {
    work().map_err(|cause| cause.at(path))
}

impl Cause {
    pub(crate) fn damaged(problem: impl ToString) -> Self {
        Self::Damaged(problem.to_string())
    }

    /// For the grid of `name`, if it is cut among other ranks than those that share the file.
    pub(crate) fn other_ranks(name: &str) -> Self {
        Self::Invalid(format!(
            "`{name}` is spread over other ranks than write the file; give them to `with_ranks`"
        ))
    }

    /// Tells a failure of the system from a decoder's complaint about the bytes.
    pub(crate) fn reading(error: io::Error) -> Self {
        match error.kind() {
            _ if error.raw_os_error().is_some() => Self::Read(error),
            io::ErrorKind::UnexpectedEof => Self::damaged("an array ends early"),
            _ => Self::damaged(error),
        }
    }

    pub(crate) fn at(self, path: &Path) -> Error {
        Error { path: path.to_owned(), cause: self }
    }
}
