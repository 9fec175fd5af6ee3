//! A checkpoint to restart from.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use particle_core::Element;
use particle_core::ranks::{Domain, Ranks};

use super::archive::Archive;
use super::read::list_own;
use super::state_key;
use crate::error::on_file;
use crate::grid_shares::GridShares;
use crate::numbers::{Target, zeroed};
use crate::{Error, Format, ReadOptions, Reader};

/// An open checkpoint.
#[derive(Debug)]
pub struct Checkpoint {
    path: PathBuf,
    archive: Arc<Archive>,
    particles: Reader,
    options: ReadOptions,
}

impl Checkpoint {
    /// Opens a checkpoint. Any other archive, and one of a later version, is refused.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, Error> {
        let path = path.as_ref();
        on_file(path, || {
            let archive = Arc::new(Archive::open(path)?);
            let particles = Reader::new(path, Format::Npz, list_own(&archive, options)?, options)?;
            Ok(Self { path: path.to_owned(), archive, particles, options: options.clone() })
        })
    }

    /// The stores and the header.
    pub fn particles(&self) -> &Reader {
        &self.particles
    }

    /// Whether an array of this name was saved.
    pub fn has_array(&self, name: &str) -> bool {
        let key = state_key(name);
        self.archive.keys().any(|other| other == key)
    }

    /// An array that was saved with the type `T`.
    pub fn array<T: Element>(&self, name: &str) -> Result<Vec<T>, Error> {
        on_file(&self.path, || self.archive.values(&state_key(name), &self.options))
    }

    /// Reads an array in place. It must have been saved with this length.
    pub fn array_into<T: Element>(&self, name: &str, values: &mut [T]) -> Result<(), Error> {
        on_file(&self.path, || self.archive.decode(&state_key(name), &mut Target::of(values)))
    }

    /// Reads this rank's block of the array of a whole grid. All the ranks of `domain` must make
    /// the call, and each reads only a share of the array.
    pub fn cells_into<T: Element>(
        &self,
        name: &str,
        domain: &Domain,
        own: &mut [T],
    ) -> Result<(), Error> {
        if domain.ranks().is_serial() {
            return self.array_into(name, own);
        }
        on_file(&self.path, || {
            let shares = GridShares::x_fastest(domain);
            let places = shares.own();
            let mut share = zeroed(places.len())?;
            let skipped = [places.start, domain.grid().cell_count() - places.end];
            let ranks = domain.ranks().clone();
            let target = &mut Target { skipped, ranks, ..Target::of(&mut share) };
            self.archive.decode(&state_key(name), target)?;
            shares.fill_block(share, own)
        })
    }

    /// Checks every array against its checksum, and keeps none. All `ranks` must make the call.
    pub fn verify(&self, ranks: &Ranks) -> Result<(), Error> {
        on_file(&self.path, || self.archive.verify(ranks))
    }
}
