//! New ids for a file whose own do not fit a store, which keeps the top bit for itself.

use particle_core::{ColumnSpec, ElementType};

use crate::Format;
use crate::catalog::{Catalog, Contents};
use crate::error::Result;
use crate::numbers::{Target, zeroed};
use crate::table::{ID, free_name};

const OLD_IDS: &str = "original_id";

/// [`renumber`]s the particles if an id is 2^63 or more.
pub(crate) fn renumber_if_needed(catalog: &mut Catalog, format: Format) -> Result {
    // Only HDF5 serves a block of rows without going through the others.
    let block = if format.needs_hdf5() { 1 << 20 } else { usize::MAX };
    if !catalog.species.iter().any(|contents| has_top_bit(contents, block)) {
        return Ok(());
    }
    renumber(catalog, "some ids are 2^63 or more")
}

/// Numbers all the particles from 1, and keeps their ids in a column. All species are renumbered,
/// so that ids that were unique in the file still are.
pub(crate) fn renumber(catalog: &mut Catalog, reason: &str) -> Result {
    let mut first = 1;
    for contents in &mut catalog.species {
        let name = free_name(OLD_IDS, 32, |name| contents.column(name).is_some());
        contents.replace_spec(ID, ColumnSpec::new::<u64>(name));
        let count_up = move |target: &mut Target<'_>| {
            target.fill_wanted(ElementType::U64.into(), &mut |row, bytes| {
                for (id, bytes) in (first + row as u64..).zip(bytes.as_chunks_mut().0) {
                    *bytes = id.to_le_bytes();
                }
                Ok(())
            })
        };
        contents.add(ColumnSpec::new::<u64>(ID), 0..1, Box::new(count_up))?;
        first += contents.count() as u64;
    }
    catalog.notes.push(format!(
        "{reason}, so the particles are renumbered from 1; the old ids are in the column \
         `{OLD_IDS}`"
    ));
    Ok(())
}

/// Looks at `block` ids at a time. An array that cannot be decoded has its error when the particles
/// are read.
fn has_top_bit(contents: &Contents, block: usize) -> bool {
    // Only our own files state the next id, and theirs came from a store.
    let column = contents.column(ID).filter(|_| contents.next_id == 0);
    let mut sources = contents.sources.iter().filter(|source| Some(source.column) == column);
    let count = contents.count();
    sources.any(|source| {
        let search = |first: usize| {
            let mut ids = zeroed::<u64>(block.min(count - first)).ok()?;
            let skipped = [first, count - first - ids.len()];
            (source.decode)(&mut Target { skipped, ..Target::of(&mut ids) }).ok()?;
            Some(ids.iter().any(|id| id >> 63 == 1))
        };
        (0..count).step_by(block).map_while(search).any(|is_found| is_found)
    })
}
