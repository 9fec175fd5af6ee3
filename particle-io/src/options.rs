//! Choices for reading and writing.

use particle_core::ranks::Ranks;

use crate::error::{Cause, Result};

/// How to read a file.
#[derive(Clone, Debug)]
pub struct ReadOptions {
    pub(crate) limit: u64,
    pub(crate) frame: Option<usize>,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self { limit: Self::DEFAULT_LIMIT, frame: None }
    }
}

impl ReadOptions {
    /// 4 GiB, which is about 75 million particles in `f64`.
    pub const DEFAULT_LIMIT: u64 = 4 << 30;

    /// Refuses a file that decodes to more than `bytes`, before allocating them.
    pub fn with_limit(self, bytes: u64) -> Self {
        Self { limit: bytes, ..self }
    }

    /// Reads this frame of a time series, counted from 0, in place of the last.
    pub fn with_frame(self, frame: usize) -> Self {
        Self { frame: Some(frame), ..self }
    }

    pub(crate) fn admit(&self, needed: u64) -> Result {
        if needed > self.limit {
            Err(Cause::TooLarge { needed, limit: self.limit })
        } else {
            Ok(())
        }
    }
}

/// How to write a file.
#[derive(Clone, Debug, Default)]
pub struct WriteOptions {
    pub(crate) compress: bool,
    pub(crate) openpmd: bool,
    pub(crate) ranks: Ranks,
    pub(crate) swift_types: Vec<(String, u8)>,
}

impl WriteOptions {
    /// Compresses the arrays without loss, with deflate.
    pub fn with_compression(self, compress: bool) -> Self {
        Self { compress, ..self }
    }

    /// Writes openPMD in the place of a SWIFT snapshot, which has the same extensions.
    pub fn with_openpmd(self, openpmd: bool) -> Self {
        Self { openpmd, ..self }
    }

    /// Writes one file from stores of which each of `ranks` holds a part. All must make the call,
    /// inside [`Ranks::agree`]. Each writes its own part of the file, so all must see its folder.
    /// CGNS, Athena's lists and every compressed format but `.npz` are written by the first, which
    /// fetches the others' values in blocks.
    pub fn with_ranks(self, ranks: &Ranks) -> Self {
        Self { ranks: ranks.clone(), ..self }
    }

    /// Writes `species` to SWIFT snapshots as this particle type, from 0 to 6. Species named
    /// `gas`, `sinks` and `stars` need none.
    pub fn with_swift_type(mut self, species: impl Into<String>, particle_type: u8) -> Self {
        self.swift_types.push((species.into(), particle_type));
        self
    }
}
