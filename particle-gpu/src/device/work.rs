//! How much a command asks of a device. A driver resets a device whose submission takes too long:
//! on Windows, two seconds.
//!
//! The unit is one pair of the direct sum of gravity: some 20 arithmetic operations, or 16 bytes of
//! memory traffic.

use super::{GROUP, TILE};

/// The most work of one submission, unless the user sets a limit: about a tenth of a second for a
/// device that does 200 billion operations in a second.
pub(super) const DEFAULT_LIMIT: u64 = 1 << 30;
/// The bytes of a transfer that count as one unit.
pub(super) const BYTES_PER_UNIT: u64 = 16;

/// The work of one workgroup of a kernel.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Work(pub(super) u64);

impl Work {
    /// For a kernel whose workgroups take a tile: so many units for each particle or cell.
    pub(crate) const fn per_item(units: usize) -> Self {
        Self((units as u64).saturating_mul(TILE as u64))
    }

    /// So many units for each invocation.
    pub(crate) const fn per_invocation(units: usize) -> Self {
        Self((units as u64).saturating_mul(GROUP as u64))
    }
}
