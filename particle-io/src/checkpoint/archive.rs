//! The arrays of a zip archive, each checked against its checksum as it is read.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use flate2::read::DeflateDecoder;
use particle_core::Element;
use particle_core::ranks::Ranks;
use rawzip::{CompressionMethod, FileReader, ReaderAt, ZipArchive, ZipArchiveEntryWayfinder};

use super::checksum::Checksum;
use super::npy::Layout;
use crate::ReadOptions;
use crate::error::{Cause, Result};
use crate::numbers::{BLOCK_BYTES, Target};

/// Deflate cannot expand its input more than this many times.
const MOST_INFLATION: u64 = 1032;

#[derive(Debug)]
struct Member {
    place: ZipArchiveEntryWayfinder,
    deflated: bool,
    checksum: u32,
}

#[derive(Debug)]
pub(super) struct Archive {
    zip: ZipArchive<FileReader>,
    members: BTreeMap<String, Member>,
}

impl Archive {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let start = crate::format::first_bytes(path)?;
        if !start.iter().zip(crate::format::ZIP_SIGNATURE).all(|(found, wanted)| found == wanted) {
            return Err(Cause::Foreign(
                "is not a NumPy archive, or its start is damaged".to_owned(),
            ));
        }
        let file = File::open(path).map_err(Cause::Read)?;
        let length = file.metadata().map_err(Cause::Read)?.len();
        let mut buffer = vec![0; rawzip::RECOMMENDED_BUFFER_SIZE];
        let zip = ZipArchive::from_file(file, &mut buffer)
            .map_err(|_| Cause::damaged("the list of arrays at its end is missing"))?;
        let mut members = BTreeMap::new();
        let mut entries = zip.entries(&mut buffer);
        while let Some(entry) = entries.next_entry().map_err(Cause::damaged)? {
            let name = String::from_utf8_lossy(entry.file_path().as_ref()).into_owned();
            let deflated = entry.compression_method() == CompressionMethod::DEFLATE;
            let most = length.saturating_mul(if deflated { MOST_INFLATION } else { 1 });
            if entry.uncompressed_size_hint() > most || entry.compressed_size_hint() > length {
                return Err(Cause::Damaged(format!("`{name}` is longer than the file allows")));
            }
            if let Some(key) = name.strip_suffix(".npy") {
                let member = Member { place: entry.wayfinder(), deflated, checksum: entry.crc32() };
                members.insert(key.to_owned(), member);
            }
        }
        Ok(Self { zip, members })
    }

    pub(super) fn keys(&self) -> impl Iterator<Item = &str> {
        self.members.keys().map(String::as_str)
    }

    fn member(&self, key: &str) -> Result<&Member> {
        self.members.get(key).ok_or_else(|| Cause::Damaged(format!("`{key}` is missing")))
    }

    /// The layout of an array, if it holds plain numbers, and a stream of its data.
    fn stream(&self, key: &str) -> Result<(Option<Layout>, Box<dyn Read + '_>)> {
        let member = self.member(key)?;
        let entry = self.zip.get_entry(member.place).map_err(Cause::damaged)?;
        let mut stream: Box<dyn Read> = match member.deflated {
            true => Box::new(entry.verifying_reader(DeflateDecoder::new(entry.reader()))),
            false => Box::new(entry.verifying_reader(entry.reader())),
        };
        let (header, layout) = Layout::read(&mut stream)?;
        // The checksum is verified at the member's last byte, so the array must end there.
        let data = member.place.uncompressed_size_hint().checked_sub(header);
        if layout.as_ref().is_some_and(|layout| data.is_none() || layout.bytes() != data) {
            return Err(Cause::Damaged(format!("the length of `{key}` does not match its shape")));
        }
        Ok((layout, stream))
    }

    pub(super) fn layout(&self, key: &str) -> Result<Option<Layout>> {
        Ok(self.stream(key)?.0)
    }

    /// Decodes an array that has the rows and components of `target`.
    pub(super) fn decode(&self, key: &str, target: &mut Target<'_>) -> Result {
        let (layout, mut stream) = self.stream(key)?;
        let values = target.rows() * target.components.len();
        let fits = |layout: &Layout| layout.bytes() == Some((values * layout.number.size()) as u64);
        let layout = layout.filter(fits).ok_or_else(|| {
            Cause::Damaged(format!("`{key}` does not hold the {values} numbers that are needed"))
        })?;
        if !target.ranks.is_serial() && !self.member(key)?.deflated {
            return self.decode_share(key, &layout, target);
        }
        if layout.by_component {
            return target
                .split()
                .try_for_each(|mut one| one.fill_from(layout.number, &mut stream));
        }
        target.fill_from(layout.number, &mut stream)
    }

    /// Reads only this rank's rows of an array that is not compressed. The ranks put their
    /// checksums together.
    fn decode_share(&self, key: &str, layout: &Layout, target: &mut Target<'_>) -> Result {
        let ranks = target.ranks.clone();
        let member = self.member(key)?;
        let size = layout.number.size();
        let data = target.rows() * target.components.len() * size;
        let mut start = member.place.uncompressed_size_hint() - data as u64;
        let header = if ranks.is_first() { 0..start } else { 0..0 };
        let mut checksums = vec![self.checksum_of(member, header)?];
        let mut read_part = |part: &mut Target<'_>| {
            let row_bytes = size * part.components.len();
            let mut checksum = Checksum::default();
            part.fill_wanted(layout.number, &mut |first, rows| {
                self.read_at(member, start + (first * row_bytes) as u64, rows)?;
                checksum.update(rows);
                Ok(())
            })?;
            checksums.push(checksum);
            start += (part.rows() * row_bytes) as u64;
            Ok(())
        };
        let read: Result = match layout.by_component {
            true => target.split().try_for_each(|mut one| read_part(&mut one)),
            false => read_part(target),
        };
        read?;
        compare(key, member, &Checksum::of_all(&ranks, &checksums)?)
    }

    /// Checks every array against its checksum. Each rank reads a share of those that are not
    /// compressed.
    pub(super) fn verify(&self, ranks: &Ranks) -> Result {
        for (key, member) in &self.members {
            if member.deflated {
                io::copy(&mut self.stream(key)?.1, &mut io::sink()).map_err(Cause::reading)?;
                continue;
            }
            let share = ranks.share(member.place.uncompressed_size_hint() as usize);
            let own = self.checksum_of(member, share.start as u64..share.end as u64)?;
            compare(key, member, &Checksum::of_all(ranks, &[own])?)?;
        }
        Ok(())
    }

    fn checksum_of(&self, member: &Member, bytes: Range<u64>) -> Result<Checksum> {
        let mut checksum = Checksum::default();
        let mut buffer = Vec::new();
        for first in bytes.clone().step_by(BLOCK_BYTES) {
            buffer.resize((bytes.end - first).min(BLOCK_BYTES as u64) as usize, 0);
            self.read_at(member, first, &mut buffer)?;
            checksum.update(&buffer);
        }
        Ok(checksum)
    }

    /// Reads from an `offset` in a member that is not compressed.
    fn read_at(&self, member: &Member, offset: u64, bytes: &mut [u8]) -> Result {
        let entry = self.zip.get_entry(member.place).map_err(Cause::damaged)?;
        let (start, _) = entry.compressed_data_range();
        self.zip.get_ref().read_exact_at(bytes, start + offset).map_err(Cause::reading)
    }

    /// A whole array of exactly the type `T`, in the order of the file.
    pub(super) fn values<T: Element>(&self, key: &str, options: &ReadOptions) -> Result<Vec<T>> {
        let layout = self.layout(key)?.filter(|layout| layout.number == T::TYPE.into());
        let bytes = layout.and_then(|layout| layout.bytes());
        let bytes =
            bytes.ok_or_else(|| Cause::Damaged(format!("`{key}` is not of type {}", T::TYPE)))?;
        options.admit(bytes)?;
        let mut values = crate::numbers::zeroed(bytes as usize / size_of::<T>())?;
        self.decode(key, &mut Target::of(&mut values))?;
        Ok(values)
    }
}

fn compare(key: &str, member: &Member, found: &Checksum) -> Result {
    if found.value() == member.checksum {
        return Ok(());
    }
    Err(Cause::Damaged(format!("`{key}` fails its checksum")))
}
