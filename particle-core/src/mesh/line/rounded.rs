//! A sum in whole quanta that costs one addition for each term.

use super::group::exact_total;
use crate::Lanes;
use crate::mesh::FixedPoint;

/// 1.5 × 2⁵². Around it, the numbers are the whole ones.
const OFFSET: f64 = 6_755_399_441_055_744.0;

/// Terms on the scale of a [`FixedPoint`], whose order and division into lanes cannot matter.
///
/// Each lane starts at so large a number that an addition rounds the term to whole quanta. A tie
/// would go by the sum so far, so the term's last bit is set, which leaves none.
/// The magnitudes of the terms must add up to less than 2⁵¹ quanta, and each be below 2⁵⁰.
#[derive(Clone, Copy, Debug)]
pub struct RoundedSum<L> {
    sums: L,
    scale: FixedPoint,
}

impl<L: Lanes<Real = f64>> RoundedSum<L> {
    /// No terms yet.
    #[inline(always)]
    pub fn new(scale: FixedPoint) -> Self {
        Self { sums: L::splat(OFFSET * scale.quantum()), scale }
    }

    /// Adds the term of each lane.
    #[inline(always)]
    pub fn add(&mut self, terms: L) {
        self.sums += terms.bit_or(L::splat(f64::from_bits(1)));
    }

    /// Adds the terms of another sum on the same scale.
    #[inline(always)]
    pub fn merge(&mut self, other: &Self) {
        self.sums += other.without_offset();
    }

    #[inline(always)]
    fn without_offset(&self) -> L {
        self.sums - Self::new(self.scale).sums
    }

    /// The sum of all the terms, or zero if any was infinite or NaN.
    #[inline(always)]
    pub fn quanta(&self) -> i64 {
        let total = exact_total(self.without_offset());
        if total.is_finite() { self.scale.encode(total) } else { 0 }
    }
}
