//! Sums in whole numbers, so that the order of the terms cannot matter.

use crate::{Error, Lanes};

/// 1.5 × 2^52. Adding it leaves a smaller number, rounded, in the low bits of the sum.
const SHIFTER: f64 = 6_755_399_441_055_744.0;

/// The nearest whole number to a value below 2^51 in magnitude.
#[inline(always)]
pub(super) fn nearest_whole(value: f64) -> i64 {
    (value + SHIFTER).to_bits().wrapping_sub(SHIFTER.to_bits()) as i64
}

/// A scale on which terms become `i64`s whose sum cannot overflow.
///
/// The quantum is a power of two: at most 2⁻⁴⁹ of the largest term, or 2⁻⁶⁰ of the largest sum if
/// that is more. A million equal terms are each held to a part in 10¹².
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FixedPoint {
    scale: f64,
    quantum: f64,
}

impl FixedPoint {
    /// The finest scale for sums of up to `terms` terms, none above `largest_term` in magnitude.
    pub fn new(largest_term: f64, terms: usize) -> Result<Self, Error> {
        Error::require_non_negative("the largest term of a sum", largest_term)?;
        let exponent_above = |x: f64| libm::frexp(x).1;
        let for_terms = 50 - exponent_above(largest_term);
        let for_sum = 62 - exponent_above(largest_term) - exponent_above(terms as f64 - 0.5);
        let exponent = for_terms.min(for_sum).min(1000);
        Ok(Self { scale: libm::scalbn(1.0, exponent), quantum: libm::scalbn(1.0, -exponent) })
    }

    /// The nearest whole number of quanta. A plain loop over it becomes vector code.
    #[inline(always)]
    pub fn encode(&self, term: f64) -> i64 {
        nearest_whole(self.in_quanta(term))
    }

    /// The number of quanta, before rounding.
    #[inline(always)]
    pub(super) fn in_quanta(&self, term: f64) -> f64 {
        term * self.scale
    }

    /// The nearest multiple of the quantum. Up to 2⁵³ quanta, these add up exactly as they are.
    #[inline(always)]
    pub fn round<L: Lanes<Real = f64>>(&self, term: L) -> L {
        let shifter = L::splat(SHIFTER * self.quantum);
        (term + shifter) - shifter
    }

    /// The value of a sum of encoded terms.
    #[inline(always)]
    pub fn decode(&self, sum: i64) -> f64 {
        sum as f64 * self.quantum
    }

    /// The value of 1.
    #[inline(always)]
    pub fn quantum(&self) -> f64 {
        self.quantum
    }
}
