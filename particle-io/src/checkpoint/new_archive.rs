//! A zip archive that is being written, by one process or by several ranks at once.
//!
//! The first rank writes the archive's own records, and leaves room for the arrays.

use std::borrow::Cow;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use flate2::Compression;
use flate2::write::DeflateEncoder;
use particle_core::ranks::Ranks;
use rawzip::{CompressionMethod, DataDescriptorOutput, ZipArchiveWriter, ZipEntryWriter};

use super::checksum::Checksum;
use crate::WriteOptions;
use crate::error::{Cause, Result};
use crate::numbers::BLOCK_BYTES;
use crate::shared_file::{Place, SharedFile};
use crate::system;

/// An empty block of deflate, marked as the last.
const LAST_BLOCK: [u8; 2] = [3, 0];

#[derive(Debug)]
pub(super) struct NewArchive {
    file: SharedFile,
    /// Only the first rank has it.
    zip: Option<ZipArchiveWriter<Output>>,
    is_leaving_room: Arc<AtomicBool>,
    compress: bool,
}

/// The zip writer finds its offsets by counting what it is given, so it must be given bytes even
/// for the room that is left. Those go no further than here.
#[derive(Debug)]
struct Output {
    out: BufWriter<Place>,
    is_leaving_room: Arc<AtomicBool>,
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !self.is_leaving_room.load(Relaxed) {
            return self.out.write(bytes);
        }
        self.out.flush()?;
        self.out.get_mut().offset += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

impl NewArchive {
    pub(super) fn create(path: &Path, options: &WriteOptions) -> Result<Self> {
        let file = SharedFile::create(path, &options.ranks)?;
        let is_leaving_room = Arc::new(AtomicBool::new(false));
        let output =
            || Output { out: file.writer_at(0), is_leaving_room: Arc::clone(&is_leaving_room) };
        let zip = options.ranks.is_first().then(|| ZipArchiveWriter::new(output()));
        Ok(Self { file, zip, is_leaving_room, compress: options.compress })
    }

    pub(super) fn ranks(&self) -> &Ranks {
        self.file.ranks()
    }

    /// Adds a member that is the first rank's `parts`. The other ranks do nothing.
    pub(super) fn add_whole(&mut self, name: &str, parts: &[&[u8]]) -> Result {
        let Some(zip) = &mut self.zip else { return Ok(()) };
        let mut entry = start(zip, name, self.compress)?;
        let mut checksum = Checksum::default();
        let mut copy = |out: &mut dyn Write| {
            parts.iter().try_for_each(|part| {
                checksum.update(part);
                out.write_all(part)
            })
        };
        let copied = if self.compress {
            let mut encoder = DeflateEncoder::new(&mut entry, Compression::fast());
            copy(&mut encoder).and_then(|()| encoder.finish().map(drop))
        } else {
            copy(&mut entry)
        };
        copied.map_err(Cause::Write)?;
        finish(entry, &checksum)
    }

    /// Adds a member that is every rank's first part, then every rank's second, and so on.
    pub(super) fn add_spread(&mut self, name: &str, parts: &[&[u8]]) -> Result {
        let ranks = self.file.ranks();
        if ranks.is_serial() {
            return self.add_whole(name, parts);
        }
        let pack = |&part| if self.compress { deflated(part) } else { Ok(Cow::Borrowed(part)) };
        let packed =
            parts.iter().map(pack).collect::<io::Result<Vec<_>>>().map_err(Cause::Write)?;
        let entry = self.zip.as_mut().map(|zip| start(zip, name, self.compress)).transpose()?;
        let mut first = [entry.as_ref().map_or(0, ZipEntryWriter::stream_offset)];
        ranks.reduce(&mut first, u64::max)?;
        let lengths = Vec::from_iter(packed.iter().map(|part| part.len() as u64));
        let lengths = ranks.all_gather(&lengths)?;
        let mut room = 0;
        for (number, part) in packed.iter().enumerate() {
            let of_ranks = lengths.iter().filter_map(|of_rank| of_rank.get(number));
            let before: u64 = of_ranks.clone().take(ranks.rank()).sum();
            system::write_at(self.file.file(), first[0] + room + before, part)
                .map_err(Cause::Write)?;
            room += of_ranks.sum::<u64>();
        }
        let checksums = Vec::from_iter(parts.iter().map(|part| Checksum::of(part)));
        let checksum = Checksum::of_all(ranks, &checksums)?;

        let Some(mut entry) = entry else { return Ok(()) };
        leave_room(&mut entry, room, &self.is_leaving_room).map_err(Cause::Write)?;
        if self.compress {
            entry.write_all(&LAST_BLOCK).map_err(Cause::Write)?;
        }
        finish(entry, &checksum)
    }

    pub(super) fn publish(self) -> Result {
        if let Some(zip) = self.zip {
            zip.finish().map_err(failure)?.flush().map_err(Cause::Write)?;
        }
        self.file.publish()
    }
}

fn start<'a>(
    zip: &'a mut ZipArchiveWriter<Output>,
    name: &str,
    compress: bool,
) -> Result<ZipEntryWriter<'a, Output>> {
    let method = if compress { CompressionMethod::DEFLATE } else { CompressionMethod::STORE };
    Ok(zip.new_file(name).compression_method(method).start().map_err(failure)?.0)
}

fn finish(entry: ZipEntryWriter<'_, Output>, checksum: &Checksum) -> Result {
    let descriptor = DataDescriptorOutput::new(checksum.value(), checksum.length());
    entry.finish(descriptor).map(drop).map_err(failure)
}

fn leave_room(entry: &mut impl Write, bytes: u64, is_leaving_room: &AtomicBool) -> io::Result<()> {
    let unused = vec![0; BLOCK_BYTES];
    is_leaving_room.store(true, Relaxed);
    let left = (0..bytes).step_by(BLOCK_BYTES).try_for_each(|done| {
        entry.write_all(&unused[..(bytes - done).min(BLOCK_BYTES as u64) as usize])
    });
    is_leaving_room.store(false, Relaxed);
    left
}

/// Blocks of deflate that end on a byte, with none marked as the last, so that more can follow.
fn deflated(bytes: &[u8]) -> io::Result<Cow<'_, [u8]>> {
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes)?;
    encoder.flush_finish().map(Cow::Owned)
}

fn failure(error: rawzip::Error) -> Cause {
    Cause::Write(match error.into_kind() {
        rawzip::ErrorKind::IO(error) => error,
        other => io::Error::other(other.to_string()),
    })
}
