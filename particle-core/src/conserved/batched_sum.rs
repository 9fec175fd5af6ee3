//! An exact sum whose terms come a few at a time.

use super::ExactSum;
use crate::{Lanes, Real};

/// The terms that wait to be added with vectors.
const BATCH: usize = 256;

/// An [`ExactSum`] for a hot loop. It serves the family's crates, and is no part of the API.
#[derive(Clone, Debug)]
pub struct BatchedSum {
    sum: ExactSum,
    terms: [f64; BATCH],
    waiting: usize,
}

impl Default for BatchedSum {
    fn default() -> Self {
        Self { sum: ExactSum::ZERO, terms: [0.0; BATCH], waiting: 0 }
    }
}

impl BatchedSum {
    /// Adds one term.
    #[inline(always)]
    pub fn add(&mut self, term: f64) {
        self.terms[self.waiting % BATCH] = term;
        self.waiting += 1;
        if self.waiting == BATCH {
            self.flush();
        }
    }

    /// Adds the term in each lane.
    #[inline(always)]
    pub fn add_lanes<L: Lanes>(&mut self, terms: L) {
        if self.waiting + L::WIDTH >= BATCH {
            self.flush();
        }
        for (lane, slot) in self.terms[self.waiting..][..L::WIDTH].iter_mut().enumerate() {
            *slot = terms.lane(lane).to_f64();
        }
        self.waiting += L::WIDTH;
    }

    /// Adds `term` of each of some values.
    #[inline(always)]
    pub fn add_each<T: Copy>(&mut self, values: &[T], term: impl Fn(T) -> f64) {
        for values in values.chunks(BATCH) {
            if self.waiting + values.len() > BATCH {
                self.flush();
            }
            let slots = self.terms[self.waiting..].iter_mut();
            slots.zip(values).for_each(|(slot, &value)| *slot = term(value));
            self.waiting += values.len();
        }
        if self.waiting == BATCH {
            self.flush();
        }
    }

    /// Adds all the terms so far to `total`, and starts again.
    pub fn move_into(&mut self, total: &mut ExactSum) {
        self.flush();
        total.merge(&core::mem::take(&mut self.sum));
    }

    /// Takes over the terms of another.
    pub fn absorb(&mut self, other: &mut Self) {
        other.move_into(&mut self.sum);
    }

    fn flush(&mut self) {
        self.sum.add_all(&self.terms[..self.waiting]);
        self.waiting = 0;
    }
}
