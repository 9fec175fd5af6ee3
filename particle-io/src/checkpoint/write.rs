//! Writes checkpoints.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use particle_core::ranks::Domain;
use particle_core::{Element, ElementType, Particles, Real};

use super::new_archive::NewArchive;
use super::npy::Layout;
use super::{FORMAT, Listed, MANIFEST, Manifest, VERSION, particle_key, state_key};
use crate::component::{Component, spread};
use crate::error::{Cause, Result, on_file};
use crate::grid_shares::GridShares;
use crate::table::{Table, to_json};
use crate::{Error, Header, WriteOptions};

/// A checkpoint that is being written. Until [`finish`](Self::finish) succeeds, any earlier file
/// of its name is untouched.
///
/// [With several ranks](WriteOptions::with_ranks), it saves the arrays of the first, and each rank
/// writes its own particles and [cells](Self::cells).
#[derive(Debug)]
pub struct CheckpointWriter {
    path: PathBuf,
    arrays: Arrays,
}

impl CheckpointWriter {
    /// Starts a checkpoint.
    pub fn create(path: impl AsRef<Path>, options: &WriteOptions) -> Result<Self, Error> {
        let path = path.as_ref();
        Ok(Self { path: path.to_owned(), arrays: on_file(path, || Arrays::new(path, options))? })
    }

    /// Saves an array under a name of its own.
    pub fn array<T: Element>(&mut self, name: &str, values: &[T]) -> Result<(), Error> {
        on_file(&self.path, || self.arrays.add_whole(state_key(name), values))
    }

    /// Saves the array of a whole grid, of which this rank has the block `own`. All the ranks of
    /// `domain` must make the call.
    pub fn cells<T: Element>(
        &mut self,
        name: &str,
        domain: &Domain,
        own: &[T],
    ) -> Result<(), Error> {
        if domain.ranks().is_serial() {
            return self.array(name, own);
        }
        on_file(&self.path, || {
            if domain.ranks().size() != self.arrays.archive.ranks().size() {
                return Err(Cause::other_ranks(name));
            }
            let share = GridShares::x_fastest(domain).share_from(own)?;
            let shape = vec![domain.grid().cell_count()];
            self.arrays.add_spread(state_key(name), T::TYPE, shape, &[bytemuck::cast_slice(&share)])
        })
    }

    /// Saves the stores, and puts the file in place.
    pub fn finish<R: Real>(self, header: &Header, stores: &[&Particles<R>]) -> Result<(), Error> {
        on_file(&self.path, || {
            let tables = spread(self.arrays.archive.ranks(), Table::all(header, stores)?)?;
            self.arrays.complete(header, &tables)
        })
    }
}

/// The arrays of a new archive.
#[derive(Debug)]
struct Arrays {
    archive: NewArchive,
    keys: BTreeSet<String>,
}

impl Arrays {
    fn new(path: &Path, options: &WriteOptions) -> Result<Self> {
        Ok(Self { archive: NewArchive::create(path, options)?, keys: BTreeSet::new() })
    }

    fn complete(mut self, header: &Header, tables: &[Table<'_>]) -> Result {
        let mut species = Vec::new();
        for table in tables {
            for field in &table.fields {
                let key = particle_key(&table.identity.name, field.spec.name());
                let components = Vec::from_iter(field.components.iter().map(Component::here));
                self.add_spread(key, field.spec.element(), field.shape(table.count), &components)?;
            }
            let columns = table.fields.iter().map(|field| field.spec.clone()).collect();
            species.push(Listed { identity: table.identity.clone(), count: table.count, columns });
        }
        let format = FORMAT.to_owned();
        let header = header.clone();
        let text = to_json(&Manifest { format, version: VERSION, header, species });
        self.add_whole(MANIFEST.to_owned(), text.as_bytes())?;
        self.archive.publish()
    }

    fn add_whole<T: Element>(&mut self, key: String, values: &[T]) -> Result {
        let name = self.claim(key)?;
        let header = npy_header(T::TYPE, vec![values.len()]);
        self.archive.add_whole(&name, &[&header, bytemuck::cast_slice(values)])
    }

    /// Adds an array of this `shape`, from this rank's rows of each of its `components`.
    fn add_spread(
        &mut self,
        key: String,
        element: ElementType,
        shape: Vec<usize>,
        components: &[&[u8]],
    ) -> Result {
        let name = self.claim(key)?;
        let is_first = self.archive.ranks().is_first();
        let header = if is_first { npy_header(element, shape) } else { Vec::new() };
        self.archive.add_spread(&name, &[&[&header[..]], components].concat())
    }

    /// The name in the archive, unless the key is taken.
    fn claim(&mut self, key: String) -> Result<String> {
        if self.keys.contains(&key) {
            return Err(Cause::Invalid(format!("`{key}` is saved twice; rename one")));
        }
        let name = format!("{key}.npy");
        self.keys.insert(key);
        Ok(name)
    }
}

fn npy_header(element: ElementType, shape: Vec<usize>) -> Vec<u8> {
    Layout { number: element.into(), by_component: shape.len() > 1, shape }.to_header()
}

pub(crate) fn write(
    path: &Path,
    header: &Header,
    tables: &[Table<'_>],
    options: &WriteOptions,
) -> Result {
    Arrays::new(path, options)?.complete(header, tables)
}
