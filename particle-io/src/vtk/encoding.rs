//! VTK's binary arrays: a header of sizes, then the data, whole or as zlib blocks, raw or in base64.

use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use flate2::Compression;
use flate2::bufread::ZlibDecoder;
use flate2::write::ZlibEncoder;

use crate::error::{Cause, Result};
use crate::numbers::{BLOCK_BYTES, Number};
use crate::shared_file::SharedFile;

/// The bytes before the values of an array of ours that is not compressed. They hold its length.
pub(super) const PLAIN_HEADER: usize = size_of::<u64>();

/// Writes `rows` rows of `row_bytes` in base64, with 64-bit sizes. `source` fills a buffer with the
/// rows from a given one.
pub(super) fn encode(
    out: &mut (impl Write + Seek),
    [rows, row_bytes]: [usize; 2],
    compress: bool,
    source: &dyn Fn(usize, &mut [u8]) -> io::Result<()>,
) -> io::Result<()> {
    let block = BLOCK_BYTES.div_ceil(row_bytes);
    let blocks = rows.div_ceil(block);
    let mut sizes =
        [blocks, block * row_bytes, rows % block * row_bytes].map(|n| n as u64).to_vec();
    let start = out.stream_position()?;
    if compress {
        out.write_all(STANDARD.encode(vec![0; 8 * (3 + blocks)]).as_bytes())?;
    }
    let mut text = EncoderWriter::new(&mut *out, &STANDARD);
    if !compress {
        text.write_all(&((rows * row_bytes) as u64).to_le_bytes())?;
    }
    let mut buffer = vec![0; block.min(rows) * row_bytes];
    for first in (0..rows).step_by(block) {
        let buffer = &mut buffer[..block.min(rows - first) * row_bytes];
        source(first, buffer)?;
        if compress {
            let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
            encoder.write_all(buffer)?;
            let packed = encoder.finish()?;
            sizes.push(packed.len() as u64);
            text.write_all(&packed)?;
        } else {
            text.write_all(buffer)?;
        }
    }
    let out = text.finish()?;
    if compress {
        out.seek(SeekFrom::Start(start))?;
        out.write_all(STANDARD.encode(bytemuck::cast_slice::<u64, u8>(&sizes)).as_bytes())?;
        out.seek(SeekFrom::End(0))?;
    }
    Ok(())
}

/// Writes this rank's part of what [`encode`] writes without compression, into a file where that
/// starts at `offset`. Returns the length of the whole. `source` counts from the first `own` row.
///
/// Base64 takes three bytes at a time. A rank encodes each three that start in its rows, and so
/// needs up to two bytes from those after it.
pub(super) fn encode_share(
    file: &SharedFile,
    offset: u64,
    [rows, row_bytes]: [usize; 2],
    own: Range<usize>,
    source: &dyn Fn(usize, &mut [u8]) -> io::Result<()>,
) -> Result<u64> {
    let ranks = file.ranks();
    let mut opening = vec![0; own.len().min(2) * row_bytes];
    source(0, &mut opening).map_err(Cause::Write)?;
    opening.truncate(2);
    let following = ranks.all_gather(&opening)?[ranks.rank() + 1..].concat();

    let place_of = |row: usize| PLAIN_HEADER + row * row_bytes;
    let start = if ranks.is_first() { 0 } else { place_of(own.start).next_multiple_of(3) };
    let end = place_of(own.end);
    let write = || {
        let out = file.writer_at(offset + start as u64 / 3 * 4);
        let mut text = EncoderWriter::new(out, &STANDARD);
        if ranks.is_first() {
            text.write_all(&((rows * row_bytes) as u64).to_le_bytes())?;
        }
        let block = BLOCK_BYTES.div_ceil(row_bytes);
        let mut buffer = Vec::new();
        for first in own.clone().step_by(block) {
            buffer.resize(block.min(own.end - first) * row_bytes, 0);
            source(first - own.start, &mut buffer)?;
            text.write_all(&buffer[start.saturating_sub(place_of(first))..])?;
        }
        text.write_all(&following[..following.len().min(end.next_multiple_of(3) - end)])?;
        text.finish()?.flush()
    };
    if start < end {
        write().map_err(Cause::Write)?;
    }
    Ok(place_of(rows).div_ceil(3) as u64 * 4)
}

/// How the arrays of a file are packed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Packing {
    /// The type of the sizes in an array's header.
    pub(super) size: Number,
    pub(super) compressed: bool,
}

impl Packing {
    /// Reads an array's header, which must promise `expected` bytes, and returns a stream of them.
    pub(super) fn open<'a>(
        self,
        mut input: Box<dyn BufRead + 'a>,
        expected: u64,
    ) -> Result<Box<dyn Read + 'a>> {
        let mut next = || -> Result<u64> {
            let bytes = &mut [0; 8][..self.size.size()];
            input.read_exact(bytes).map_err(Cause::reading)?;
            Ok(self.size.decode(bytes).to_whole().unwrap_or(0) as u64)
        };
        let first = next()?;
        let promised = match self.compressed {
            true => {
                let block = next()?;
                let last = next()?;
                (0..first).try_for_each(|_| next().map(drop))?;
                let short = if last == 0 { 0 } else { block.saturating_sub(last) };
                first.saturating_mul(block).saturating_sub(short)
            }
            false => first,
        };
        if promised != expected {
            return Err(Cause::Damaged(format!("an array has {promised} bytes, not {expected}")));
        }
        Ok(match self.compressed {
            true => Box::new(Blocks { decoder: Some(ZlibDecoder::new(input)), left: expected }),
            false => Box::new(input),
        })
    }
}

/// Zlib streams, one after another.
struct Blocks<R> {
    decoder: Option<ZlibDecoder<R>>,
    left: u64,
}

impl<R: BufRead> Read for Blocks<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        for _attempt in 0..2 {
            let Some(decoder) = &mut self.decoder else { break };
            let count = decoder.read(buffer)?;
            self.left = self.left.saturating_sub(count as u64);
            if self.left == 0 {
                // Reading past the end makes the decoder verify the last block's checksum.
                return decoder.read(&mut [0]).map(|_| count);
            }
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            self.decoder = self.decoder.take().map(|done| ZlibDecoder::new(done.into_inner()));
        }
        Ok(0)
    }
}

/// Decodes base64 that may hold white space, and padding before its end, as VTK's does.
pub(super) struct Base64<R> {
    input: R,
    pending: Vec<u8>,
    decoded: Vec<u8>,
    taken: usize,
}

impl<R> Base64<R> {
    pub(super) fn new(input: R) -> Self {
        Self { input, pending: Vec::new(), decoded: Vec::new(), taken: 0 }
    }
}

impl<R: BufRead> BufRead for Base64<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.taken == self.decoded.len() {
            let text = self.input.fill_buf()?;
            let text = &text[..text.len().min(1 << 16)];
            let end = text.iter().position(|&byte| byte == b'<').unwrap_or(text.len());
            if end == 0 {
                break;
            }
            self.pending.extend(text[..end].iter().filter(|byte| !byte.is_ascii_whitespace()));
            self.input.consume(end);
            self.decoded = Vec::new();
            self.taken = 0;
            let whole = self.pending.len() / 4 * 4;
            let mut done = 0;
            while done < whole {
                let padding = self.pending[done..whole].iter().position(|&byte| byte == b'=');
                let stop = padding.map_or(whole, |at| done + (at + 1).next_multiple_of(4));
                STANDARD
                    .decode_vec(&self.pending[done..stop], &mut self.decoded)
                    .map_err(io::Error::other)?;
                done = stop;
            }
            self.pending.drain(..whole);
        }
        Ok(&self.decoded[self.taken..])
    }

    fn consume(&mut self, count: usize) {
        self.taken += count;
    }
}

impl<R: BufRead> Read for Base64<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}
