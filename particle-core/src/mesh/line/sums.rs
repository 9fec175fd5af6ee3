//! The deposit on a line.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::group::{GROUP, Group};
use crate::{Error, Lanes};

/// Added to a position in cells, it makes an `f64` that is a fixed-point number with 32 bits of
/// fraction.
pub(super) const SHIFTER: f64 = 1_048_576.0;
/// A cell's word counts its particles from this bit up, and sums their shares below, so that a
/// particle costs one addition.
const COUNT_SHIFT: u32 = 48;
/// The most particles that the words can count.
const MOST_PACKED: usize = (1 << (64 - COUNT_SHIFT)) - 1;

/// The particles on each node of a line, in whole numbers.
///
/// It takes positions as the places that [`place`](Self::place) makes of them.
#[derive(Clone, Debug)]
pub struct LineSums {
    /// One for each node, and one beyond, which rounding can reach.
    shares: Vec<u64>,
    /// One for each cell and one that is thrown away, filled up to a power of two.
    words: Vec<u64>,
    /// The number of particles in the words, or a little more.
    packed: usize,
}

impl LineSums {
    /// One particle, in the units of the sums.
    pub const WHOLE: u64 = 1 << 32;

    /// No particles on a line of `cells`, which must be from 1 to 2¹⁹.
    pub fn new(cells: usize) -> Result<Self, Error> {
        let fits = (1..=1 << 19).contains(&cells);
        Error::require("the number of cells of a line", cells as f64, fits, "from 1 to 2^19")?;
        let words = vec![0; (cells + 1).next_power_of_two()];
        Ok(Self { shares: vec![0; cells + 2], words, packed: 0 })
    }

    /// The number of cells.
    #[inline(always)]
    pub fn cells(&self) -> usize {
        self.shares.len() - 2
    }

    /// The place of a position that is counted in cells. Places are a cell apart where those
    /// positions are.
    #[inline(always)]
    pub fn place<L: Lanes<Real = f64>>(position: L) -> L {
        position + L::splat(SHIFTER)
    }

    /// Adds one particle. Panics if it is more than a cell from the line.
    #[inline(always)]
    pub fn add(&mut self, place: f64) {
        let (cell, share) = cell_and_share(place);
        self.shares[cell] += Self::WHOLE - share;
        self.shares[cell + 1] += share;
    }

    /// Adds the particles of `other`, another thread's sums on the same line, and clears them there.
    pub fn absorb(&mut self, other: &mut Self) {
        other.unpack();
        for (share, more) in self.shares.iter_mut().zip(&mut other.shares) {
            *share += core::mem::take(more);
        }
    }

    /// The sums, to clear them or to add those of other ranks.
    pub fn sums_mut(&mut self) -> &mut [u64] {
        self.unpack();
        &mut self.shares
    }

    /// The sum on each node, in units of 1 / [`WHOLE`](Self::WHOLE).
    #[inline]
    pub fn nodes(&self) -> impl Iterator<Item = u64> {
        let cells = self.cells();
        let packed = move |cell: usize| match self.packed > 0 && cell < cells {
            true => split_word(self.words[cell]),
            false => [0; 2],
        };
        (0..cells + 1).map(move |node| {
            let beyond = if node == cells { self.shares[node + 1] } else { 0 };
            self.shares[node] + beyond + packed(node)[0] + packed(node.wrapping_sub(1))[1]
        })
    }

    /// The place of the upper end, which in [`Words`] stands for no particle.
    #[inline(always)]
    pub(super) fn nowhere(&self) -> f64 {
        Self::place(f64::from(self.cells() as u32))
    }

    /// The words, with room for so many more particles.
    #[inline(always)]
    pub(super) fn words(&mut self, count: usize) -> Words<'_> {
        if self.packed + count > MOST_PACKED {
            self.unpack();
        }
        self.packed += count;
        let last = self.words.len() - 1;
        Words { words: &mut self.words[..=last], last }
    }

    /// Adds to a node and its two neighbours.
    #[inline(always)]
    pub(super) fn add_around(&mut self, node: usize, shares: [u64; 3]) {
        self.shares[node - 1..][..3].iter_mut().zip(shares).for_each(|(sum, share)| *sum += share);
    }

    /// Moves what was packed into the shares.
    fn unpack(&mut self) {
        if core::mem::take(&mut self.packed) == 0 {
            return;
        }
        let cells = self.cells();
        let mut from_left = 0;
        for (share, word) in self.shares[..cells].iter_mut().zip(&mut self.words) {
            let [own, to_right] = split_word(core::mem::take(word));
            *share += from_left + own;
            from_left = to_right;
        }
        self.shares[cells] += from_left;
        self.words[cells] = 0;
    }
}

/// The cheapest way to add particles that are in no order.
pub(super) struct Words<'a> {
    words: &'a mut [u64],
    /// Their number is a power of two, so this masks an index.
    last: usize,
}

/// A group of particles that is ready to enter the [`Words`].
#[derive(Debug)]
#[repr(C, align(64))]
pub(super) struct Pending {
    places: Group<f64>,
    /// As bits, what each adds to the word of its cell.
    terms: Group<f64>,
}

impl Pending {
    /// No particles.
    #[inline(always)]
    pub(super) fn new(sums: &LineSums) -> Self {
        Self { places: [sums.nowhere(); GROUP], terms: [0.0; GROUP] }
    }

    /// Replaces the particles from place `k` of the group on.
    #[inline(always)]
    pub(super) fn set<L: Lanes<Real = f64>>(&mut self, k: usize, places: L) {
        let shares = places.bit_and(L::splat(f64::from_bits(LineSums::WHOLE - 1)));
        shares.bit_or(L::splat(f64::from_bits(1 << COUNT_SHIFT))).store(&mut self.terms[k..]);
        places.store(&mut self.places[k..]);
    }

    #[inline(always)]
    pub(super) fn deposit(&self, part: Range<usize>, words: &mut Words<'_>) {
        for k in part {
            let (cell, _) = cell_and_share(self.places[k]);
            words.words[cell & words.last] += self.terms[k].to_bits();
        }
    }
}

/// The cell at a place, and the share that goes to the node on its right.
#[inline(always)]
fn cell_and_share(place: f64) -> (usize, u64) {
    ((place.to_bits() >> 32) as usize % SHIFTER as usize, place.to_bits() % LineSums::WHOLE)
}

/// What a cell's word gives to the node on its left, and to that on its right.
#[inline(always)]
fn split_word(word: u64) -> [u64; 2] {
    let to_right = word % (1 << COUNT_SHIFT);
    [(word >> COUNT_SHIFT) * LineSums::WHOLE - to_right, to_right]
}
