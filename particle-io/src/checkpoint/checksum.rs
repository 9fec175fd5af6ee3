//! The checksum of an array, of which each rank has seen some stretches.

use crc32fast::Hasher;
use particle_core::ranks::Ranks;

use crate::error::Result;

/// The CRC-32 of some bytes, and their number.
#[derive(Clone, Debug, Default)]
pub(super) struct Checksum {
    hasher: Hasher,
    length: u64,
}

impl Checksum {
    pub(super) fn of(bytes: &[u8]) -> Self {
        let mut checksum = Self::default();
        checksum.update(bytes);
        checksum
    }

    pub(super) fn update(&mut self, bytes: &[u8]) {
        self.hasher.update(bytes);
        self.length += bytes.len() as u64;
    }

    pub(super) fn value(&self) -> u32 {
        self.hasher.clone().finalize()
    }

    pub(super) fn length(&self) -> u64 {
        self.length
    }

    /// That of the whole, which is every rank's first part, then every rank's second, and so on.
    pub(super) fn of_all(ranks: &Ranks, parts: &[Self]) -> Result<Self> {
        let own = Vec::from_iter(parts.iter().map(|part| [part.value().into(), part.length]));
        let all = ranks.all_gather(&own)?;
        let mut whole = Self::default();
        for part in 0..parts.len() {
            for &[value, length] in all.iter().filter_map(|of_rank| of_rank.get(part)) {
                whole.hasher.combine(&Hasher::new_with_initial_len(value as u32, length));
                whole.length += length;
            }
        }
        Ok(whole)
    }
}
