//! What walls and kicks gave the particles, summed exactly.

use alloc::vec::Vec;

use crate::ranks::Ranks;
use crate::{Error, ExactSum, Totals};

/// The amounts that wait to be added with vectors.
pub(super) const BATCH: usize = 256;
/// The padding keeps rows out of each other's cache sets.
pub(super) const ROW: usize = BATCH + 8;

/// One quantity of each amount in a batch.
pub(super) type Row = [f64; ROW];

/// What happened at one face in one step.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FaceBook {
    /// How often a particle met it.
    pub contacts: u64,
    /// What the particles gained from it. What the wall took is negative.
    pub gained: Totals,
}

/// The balances of one step's accounts, before they are rounded.
#[derive(Clone, Debug, Default)]
pub(super) struct Closed {
    sums: Vec<[ExactSum; 9]>,
    counts: Vec<u64>,
}

impl Closed {
    /// Replaces `books` with the sums over the ranks, and forgets the balances.
    pub(super) fn settle(&mut self, ranks: &Ranks, books: &mut Vec<FaceBook>) -> Result<(), Error> {
        let summed = ranks.sum_together(self.sums.as_flattened_mut(), [&mut self.counts]);
        books.clear();
        books.extend(self.sums.iter().zip(self.counts.drain(..)).map(|(sums, contacts)| {
            FaceBook { contacts, gained: Totals::from_array(sums.each_ref().map(ExactSum::value)) }
        }));
        self.sums.clear();
        summed
    }
}

/// An exact sum of [`Totals`] that collects its terms in batches.
#[derive(Clone, Debug)]
pub(super) struct Account {
    terms: [Row; 9],
    waiting: usize,
    count: u64,
    /// In the order of [`Totals::to_array`].
    pub(super) sums: [ExactSum; 9],
}

impl Account {
    pub(super) const EMPTY: Self =
        Self { terms: [[0.0; ROW]; 9], waiting: 0, count: 0, sums: [ExactSum::ZERO; 9] };

    #[inline(always)]
    pub(super) fn add(&mut self, amount: Totals) {
        for (terms, term) in self.terms.iter_mut().zip(amount.to_array()) {
            terms[self.waiting % BATCH] = term;
        }
        self.waiting += 1;
        if self.waiting == BATCH {
            self.flush();
        }
    }

    /// Moves everything from `other` to here.
    pub(super) fn take_from(&mut self, other: &mut Self) {
        other.flush();
        if other.count > 0 {
            self.sums.iter_mut().zip(&other.sums).for_each(|(sum, other)| sum.merge(other));
            self.count += other.count;
            other.count = 0;
            other.sums = [ExactSum::ZERO; 9];
        }
    }

    /// Moves the balance to `closed`, and leaves the account empty.
    pub(super) fn close(&mut self, closed: &mut Closed) {
        self.flush();
        closed.sums.push(core::mem::replace(&mut self.sums, [ExactSum::ZERO; 9]));
        closed.counts.push(core::mem::take(&mut self.count));
    }

    #[inline(never)]
    fn flush(&mut self) {
        for (sum, terms) in self.sums.iter_mut().zip(&self.terms) {
            sum.add_all(&terms[..self.waiting]);
        }
        self.count += core::mem::take(&mut self.waiting) as u64;
    }
}
