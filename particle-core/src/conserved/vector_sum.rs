//! Adds blocks of terms to an [`ExactSum`] with vectors.

use super::ExactSum;
use crate::Lanes;
use crate::lanes::{Interleaved, Kernel, MAX_WIDTH, dispatch};

/// The most terms in a block: 2^8.
const BLOCK: usize = 256;
/// The sign, the exponent and the first 25 of the 52 bits of the fraction.
const UPPER_HALF: f64 = f64::from_bits(u64::MAX << 27);
/// The most by which the exponents of a block's terms may differ, if its halves are to add up
/// exactly: a half has 27 bits, a block adds 8, and an `f64` holds 53.
const NARROW: u64 = 18;

impl ExactSum {
    /// Adds many terms, with vectors: several times faster than one by one.
    pub fn add_all(&mut self, terms: &[f64]) {
        dispatch(AddAll(self, terms));
    }

    /// Adds up to 256 terms, inside a kernel.
    #[inline(always)]
    pub(crate) fn add_block<L: Lanes<Real = f64>>(&mut self, terms: &[f64]) {
        match Halves::<L>::of(terms, |_| ()).exact_sums(terms) {
            Some(sums) => sums.into_iter().for_each(|sum| self.add(sum)),
            None => self.add_wide_block(terms),
        }
    }

    /// Adds up to 256 terms that may differ widely in size.
    #[inline(never)]
    pub(crate) fn add_wide_block(&mut self, terms: &[f64]) {
        let mut buffer = [0.0; BLOCK];
        buffer[..terms.len()].copy_from_slice(terms);
        let rest = &mut buffer[..terms.len().next_multiple_of(MAX_WIDTH)];
        dispatch(Interleaved(Extract(self, rest)));
    }
}

struct AddAll<'a>(&'a mut ExactSum, &'a [f64]);

impl Kernel<f64> for AddAll<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = f64>>(self) {
        for block in self.1.chunks(BLOCK) {
            self.0.add_block::<L>(block);
        }
    }
}

/// The sums of the upper and of the lower halves of some terms, and bounds on those that are not zero.
///
/// Each term is cut in two halves of its digits. Unless the terms differ widely in size, plain sums
/// of those halves round nothing.
#[derive(Clone, Copy)]
pub(crate) struct Halves<L> {
    upper: L,
    lower: L,
    /// The bounds are compared as words, which spares the adders. So only their exponents hold.
    least: L,
    greatest: L,
}

impl<L: Lanes<Real = f64>> Halves<L> {
    /// Those of up to 256 terms, without the last few that fill no two vectors.
    /// It calls `meanwhile` with each index that it comes to.
    #[inline(always)]
    pub(crate) fn of(terms: &[f64], meanwhile: impl Fn(usize)) -> Self {
        debug_assert!(terms.len() <= BLOCK);
        // Two sums take turns, so that an addition does not wait for the last one.
        let mut even = Self::new();
        let mut odd = Self::new();
        if is_zero(terms) {
            (0..terms.len()).step_by(2 * L::WIDTH).for_each(meanwhile);
            return even;
        }
        for (pair, terms) in terms.chunks_exact(2 * L::WIDTH).enumerate() {
            meanwhile(2 * pair * L::WIDTH);
            even.add(L::load(terms));
            odd.add(L::load(&terms[L::WIDTH..]));
        }
        even.merged(odd)
    }

    #[inline(always)]
    pub(crate) fn new() -> Self {
        let zero = L::of(0.0);
        Self { upper: zero, lower: zero, least: L::of(f64::INFINITY), greatest: zero }
    }

    #[inline(always)]
    fn add(&mut self, term: L) {
        let upper = term.bit_and(L::of(UPPER_HALF));
        // One step down in the representation takes zero to the very top, where it cannot be the least.
        let least = term.abs().bit_sub(L::of(f64::from_bits(1)));
        *self = self.merged(Self { upper, lower: term - upper, least, greatest: term.abs() });
    }

    #[inline(always)]
    fn merged(self, other: Self) -> Self {
        Self {
            upper: self.upper + other.upper,
            lower: self.lower + other.lower,
            least: self.least.word_min(other.least),
            greatest: self.greatest.word_max(other.greatest),
        }
    }

    /// Two numbers whose sum is exactly that of the `terms` of these halves, if nothing was rounded.
    ///
    /// If it were inlined, its use of single lanes would make the compiler shuffle them in the loop.
    #[inline(never)]
    pub(crate) fn exact_sums(&self, terms: &[f64]) -> Option<[f64; 2]> {
        let mut total = self.lane(0);
        for lane in 1..L::WIDTH {
            total = total.merged(self.lane(lane));
        }
        terms.chunks_exact(2 * L::WIDTH).remainder().iter().for_each(|&term| total.add(term));
        let exponent = |bound: f64| bound.to_bits() >> 52;
        let is_narrow = exponent(total.greatest) <= exponent(total.least) + NARROW;
        (is_narrow && (total.upper + total.lower).is_finite()).then_some([total.upper, total.lower])
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> Halves<f64> {
        Halves {
            upper: self.upper.lane(lane),
            lower: self.lower.lane(lane),
            least: self.least.lane(lane),
            greatest: self.greatest.lane(lane),
        }
    }
}

/// Whether all the terms are zero. Many quantities are, and that is quick to see.
#[inline(always)]
fn is_zero(terms: &[f64]) -> bool {
    if terms.iter().take(2).any(|&term| term != 0.0) {
        return false;
    }
    terms.iter().fold(0, |bits, term| bits | term.to_bits()) << 1 == 0
}

/// Adds a block of any terms, which it uses up.
struct Extract<'a>(&'a mut ExactSum, &'a mut [f64]);

impl Kernel<f64> for Extract<'_> {
    type Output = ();

    /// Error-free extraction (Rump, Ogita and Oishi 2008). Adding and subtracting a large number
    /// rounds each term to a common grid, on which a block adds up exactly. What the rounding left
    /// over goes through the same again, until nothing is left.
    #[inline(always)]
    fn run<L: Lanes<Real = f64>>(self) {
        let Self(sum, rest) = self;
        // A sum of magnitudes bounds every partial sum, and is NaN if a term is.
        let mut bounds = L::of(0.0);
        for terms in rest.chunks_exact(L::WIDTH) {
            bounds += L::load(terms).abs();
        }
        let mut bound = sum_of_lanes(bounds);
        while (1e-280..1e300).contains(&bound) {
            let large = L::splat(f64::from_bits(bound.to_bits() & (0x7ff << 52)) * 12.0);
            let mut sums = L::of(0.0);
            let mut bounds = L::of(0.0);
            for terms in rest.chunks_exact_mut(L::WIDTH) {
                let term = L::load(terms);
                let rounded = (term + large) - large;
                (term - rounded).store(terms);
                sums += rounded;
                bounds += (term - rounded).abs();
            }
            sum.add(sum_of_lanes(sums));
            bound = sum_of_lanes(bounds);
        }
        if bound != 0.0 {
            rest.iter().for_each(|&term| sum.add(term));
        }
    }
}

#[inline(always)]
fn sum_of_lanes<L: Lanes<Real = f64>>(values: L) -> f64 {
    let mut lanes = [0.0; MAX_WIDTH];
    values.store(&mut lanes);
    lanes[..L::WIDTH].iter().sum()
}
