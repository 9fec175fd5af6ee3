//! Sums without round-off, so that the order of the terms cannot matter.

/// Digits of 32 bits from 2^-1074 up, with two more for carries beyond the largest `f64`.
const DIGITS: usize = 68;
/// A digit is an `i64`, so this many terms fit between two rounds of carrying.
const TERMS_BETWEEN_CARRIES: u32 = 1 << 29;

/// The exact sum of any `f64` values, rounded once when it is read.
///
/// It is a fixed-point number wide enough for every exponent (Kulisch's long accumulator).
/// Infinite and NaN terms give the result that they would in a plain sum.
#[derive(Clone, Debug)]
pub struct ExactSum {
    digits: [i64; DIGITS],
    terms: u32,
    not_finite: f64,
}

impl Default for ExactSum {
    fn default() -> Self {
        Self::ZERO
    }
}

impl ExactSum {
    /// The empty sum.
    pub const ZERO: Self = Self { digits: [0; DIGITS], terms: 0, not_finite: 0.0 };

    /// Adds one term.
    #[inline]
    pub fn add(&mut self, term: f64) {
        let bits = term.to_bits();
        let exponent = (bits >> 52) as usize & 0x7ff;
        if term == 0.0 || exponent == 0x7ff {
            self.not_finite += term;
            return;
        }
        let mantissa = (bits & ((1 << 52) - 1) | u64::from(exponent > 0) << 52) as i64;
        let position = exponent.max(1) - 1;
        let wide = i128::from(if term < 0.0 { -mantissa } else { mantissa }) << (position % 32);
        let digits = &mut self.digits[position / 32..][..3];
        digits[0] += i64::from(wide as u32);
        digits[1] += i64::from((wide >> 32) as u32);
        digits[2] += (wide >> 64) as i64;
        self.count(1);
    }

    /// Adds another sum.
    pub fn merge(&mut self, other: &Self) {
        self.not_finite += other.not_finite;
        if other.terms > 0 {
            self.digits.iter_mut().zip(&other.digits).for_each(|(digit, other)| *digit += other);
            self.count(other.terms);
        }
    }

    /// The `f64` nearest to the sum.
    pub fn value(&self) -> f64 {
        if self.terms == 0 || self.not_finite != 0.0 {
            return self.not_finite;
        }
        // Only the digits in use need carrying, into the two above them.
        let Some(first) = self.digits.iter().position(|&digit| digit != 0) else { return 0.0 };
        let last = self.digits.iter().rposition(|&digit| digit != 0).unwrap_or(first);
        let mut digits = self.digits;
        let end = DIGITS.min(last + 3);
        let digits = &mut digits[..end];
        carry(&mut digits[first..]);
        let negative = digits[end - 1] < 0;
        if negative {
            digits[first..].iter_mut().for_each(|digit| *digit = -*digit);
            carry(&mut digits[first..]);
        }
        let Some(top) = digits.iter().rposition(|&digit| digit != 0) else { return 0.0 };
        // Three digits hold at least 65 bits. One more bit stands for all below them.
        let lowest = top.saturating_sub(2);
        let leading = digits[lowest..=top].iter().rfold(0, |high, &d| high << 32 | d as u128);
        let sticky = u128::from(digits[..lowest].iter().any(|&digit| digit != 0));
        let magnitude = libm::scalbn((leading | sticky) as f64, 32 * lowest as i32 - 1074);
        if negative { -magnitude } else { magnitude }
    }

    #[inline]
    fn count(&mut self, terms: u32) {
        self.terms += terms;
        if self.terms >= TERMS_BETWEEN_CARRIES {
            carry(&mut self.digits);
            self.terms = 1;
        }
    }
}

#[cfg(feature = "alloc")]
impl ExactSum {
    /// Appends the sum to a message, without the zeros above and below its digits.
    pub(crate) fn encode(&self, bytes: &mut alloc::vec::Vec<u8>) {
        let end = self.digits.iter().rposition(|&digit| digit != 0).map_or(0, |top| top + 1);
        let start = self.digits.iter().position(|&digit| digit != 0).unwrap_or(0);
        bytes.extend([start as u8, end as u8]);
        bytes.extend(self.terms.to_ne_bytes());
        bytes.extend((self.not_finite as f32).to_ne_bytes());
        bytes.extend_from_slice(bytemuck::cast_slice(&self.digits[start..end]));
    }

    /// Takes one sum off the front of a message.
    pub(crate) fn decode(bytes: &mut &[u8]) -> Option<Self> {
        let (&[start, end], rest) = bytes.split_first_chunk()?;
        let (terms, rest) = rest.split_first_chunk()?;
        let (not_finite, rest) = rest.split_first_chunk()?;
        let terms = u32::from_ne_bytes(*terms);
        let not_finite = f32::from_ne_bytes(*not_finite);
        let mut sum = Self { terms, not_finite: not_finite.into(), ..Self::ZERO };
        let digits: &mut [u8] =
            bytemuck::cast_slice_mut(sum.digits.get_mut(start.into()..end.into())?);
        let (own, rest) = rest.split_at_checked(digits.len())?;
        digits.copy_from_slice(own);
        *bytes = rest;
        Some(sum)
    }
}

impl FromIterator<f64> for ExactSum {
    fn from_iter<I: IntoIterator<Item = f64>>(terms: I) -> Self {
        let mut sum = Self::ZERO;
        terms.into_iter().for_each(|term| sum.add(term));
        sum
    }
}

/// Brings every digit but the last into 0..2^32.
fn carry(digits: &mut [i64]) {
    for k in 0..digits.len() - 1 {
        digits[k + 1] += digits[k] >> 32;
        digits[k] &= 0xffff_ffff;
    }
}
