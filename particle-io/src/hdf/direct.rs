//! Large arrays that lie in the file just as they do in memory, read and written without the
//! library. It serves one thread at a time and only whole rows; the system is fastest with several
//! threads, and with writes that start and end on its own boundaries.

use std::fs::File;
use std::io;
use std::sync::Arc;

use hdf5::Dataset;

use super::{Failure, NewFile, bytes_of, datatype, write_rows};
use crate::error::{Cause, Result};
use crate::numbers::{BLOCK_BYTES, Number};
use crate::system::{self, Next};

/// The library's buffers serve smaller arrays better.
const LEAST_BYTES: u64 = 1 << 20;

/// Where a dataset's bytes are.
#[derive(Clone, Debug)]
pub(crate) struct Stretch {
    file: Arc<File>,
    offset: u64,
    length: u64,
}

impl Stretch {
    /// The stretch of a large dataset that is in one piece and of the type `number`.
    pub(super) fn of(dataset: &Dataset, number: Number, file: &Arc<File>) -> Option<Self> {
        let length = bytes_of(&dataset.shape(), number);
        let plain = cfg!(unix)
            && length >= LEAST_BYTES
            && dataset.dtype().ok()? == datatype(number).ok()?;
        let offset =
            dataset.offset().filter(|offset| plain && offset.checked_add(length).is_some())?;
        (dataset.storage_size() == length).then(|| Self { file: Arc::clone(file), offset, length })
    }

    #[cfg(unix)]
    pub(super) fn read(&self, at: usize, bytes: &mut [u8]) -> io::Result<()> {
        std::os::unix::fs::FileExt::read_exact_at(&*self.file, bytes, self.offset + at as u64)
    }

    #[cfg(not(unix))]
    pub(super) fn read(&self, _: usize, _: &mut [u8]) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn write(&self, at: usize, bytes: &[u8]) -> io::Result<()> {
        system::write_at(&self.file, self.offset + at as u64, bytes)
    }

    fn announce(&self, next: Next) {
        system::announce(&self.file, self.offset, self.length, next);
    }
}

/// A new dataset, to be filled in any order. Places in it are counted in bytes.
#[derive(Debug)]
pub(crate) enum Scattered {
    /// Written through the library.
    Rows { dataset: Dataset, number: Number, row_bytes: usize },
    /// Written past the library.
    Direct(Stretch),
    /// At this offset of a file that the library has closed, and that other ranks write too.
    Shared(Arc<File>, u64),
}

impl Scattered {
    pub(crate) fn new(dataset: Dataset, number: Number, file: &NewFile) -> Self {
        let row_bytes = bytes_of(&dataset.shape()[1..], number) as usize;
        let stretch = Stretch::of(&dataset, number, &file.plain);
        stretch.iter().for_each(|stretch| stretch.announce(Next::Scatter));
        stretch.map_or(Self::Rows { dataset, number, row_bytes }, Self::Direct)
    }

    /// The last place up to `at` where a write had best end.
    pub(crate) fn boundary(&self, at: usize) -> usize {
        match self {
            Self::Rows { row_bytes, .. } => {
                at - at % (BLOCK_BYTES / 4).next_multiple_of(*row_bytes)
            }
            Self::Direct(Stretch { offset, .. }) | Self::Shared(_, offset) => {
                at.saturating_sub(((offset + at as u64) % BLOCK_BYTES as u64) as usize)
            }
        }
    }

    /// Writes from one boundary or start of a row to another.
    pub(crate) fn write(&self, at: usize, bytes: &[u8]) -> Result {
        match self {
            Self::Rows { dataset, number, row_bytes } => {
                write_rows(dataset, at / row_bytes.max(&1), *number, bytes).writing()
            }
            Self::Direct(stretch) => stretch.write(at, bytes).map_err(Cause::Write),
            Self::Shared(file, offset) => {
                system::write_at(file, offset + at as u64, bytes).map_err(Cause::Write)
            }
        }
    }

    pub(crate) fn finish(&self) -> Result {
        match self {
            Self::Rows { dataset, .. } => dataset.flush().writing()?,
            Self::Direct(stretch) => stretch.announce(Next::Sync),
            Self::Shared(..) => {}
        }
        Ok(())
    }
}
