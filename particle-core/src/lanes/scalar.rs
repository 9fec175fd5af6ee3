//! A single number as a vector of one lane.

use bytemuck::Pod;

use super::{Lanes, Mask, sealed::Bits};

impl Mask for bool {
    #[inline(always)]
    fn bits(self) -> u32 {
        u32::from(self)
    }
}

/// These are exactly rounded, so the processor's instruction and `libm` give the same bits.
macro_rules! exactly_rounded {
    ($value:expr, $in_std:path, $in_libm:path) => {{
        #[cfg(feature = "std")]
        return $in_std($value);
        #[cfg(not(feature = "std"))]
        return $in_libm($value);
    }};
}

/// Combines two numbers of `N` words, word by word.
#[inline(always)]
fn by_words<T: Pod, const N: usize>(a: T, b: T, combine: impl Fn(u32, u32) -> u32) -> T {
    let [a, b]: [[u32; N]; 2] = bytemuck::cast([a, b]);
    bytemuck::cast(core::array::from_fn::<_, N, _>(|word| combine(a[word], b[word])))
}

macro_rules! one_lane {
    ($real:ident) => {
        impl Bits for $real {
            #[inline(always)]
            fn fraction_to_exponent(self) -> Self {
                Self::from_bits(self.to_bits() << (Self::MANTISSA_DIGITS - 1))
            }
            #[inline(always)]
            fn exponent_to_fraction(self) -> Self {
                Self::from_bits(self.to_bits() >> (Self::MANTISSA_DIGITS - 1))
            }
            #[inline(always)]
            fn bit_and(self, other: Self) -> Self {
                Self::from_bits(self.to_bits() & other.to_bits())
            }
            #[inline(always)]
            fn bit_or(self, other: Self) -> Self {
                Self::from_bits(self.to_bits() | other.to_bits())
            }
            #[inline(always)]
            fn bit_half(self) -> Self {
                Self::from_bits(self.to_bits() >> 1)
            }
            #[inline(always)]
            fn bit_sub(self, other: Self) -> Self {
                Self::from_bits(self.to_bits().wrapping_sub(other.to_bits()))
            }
            #[inline(always)]
            fn word_min(self, other: Self) -> Self {
                by_words::<_, { size_of::<$real>() / 4 }>(self, other, u32::min)
            }
            #[inline(always)]
            fn word_max(self, other: Self) -> Self {
                by_words::<_, { size_of::<$real>() / 4 }>(self, other, u32::max)
            }
        }

        impl Lanes for $real {
            type Real = Self;
            type Mask = bool;
            const WIDTH: usize = 1;

            #[inline(always)]
            fn splat(value: Self) -> Self {
                value
            }
            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn load(values: &[Self]) -> Self {
                values[0]
            }
            #[inline(always)]
            fn store(self, values: &mut [Self]) {
                values[0] = self;
            }
            #[inline(always)]
            fn from_fn(mut value: impl FnMut(usize) -> Self) -> Self {
                value(0)
            }
            #[inline(always)]
            fn lane(self, _: usize) -> Self {
                self
            }
            #[inline(always)]
            fn store_indices(self, indices: &mut [u32]) {
                // Adding 2^(fraction bits) leaves the whole number in the fraction field.
                let shifted = self + 1.0 / Self::EPSILON;
                indices[0] = shifted.to_bits() as u32 & <Self as crate::Real>::MAX_INDEX;
            }
            #[inline(always)]
            fn gather(table: &[Self], index: Self) -> Self {
                let mut at = [0];
                index.store_indices(&mut at);
                table[Ord::min(at[0] as usize, table.len() - 1)]
            }
            #[inline(always)]
            fn gather_four(table: &[Self], index: Self) -> [Self; 4] {
                let mut at = [0];
                index.store_indices(&mut at);
                let four = &table[Ord::min(at[0] as usize, table.len() - 4)..][..4];
                [four[0], four[1], four[2], four[3]]
            }
            #[inline(always)]
            fn from_pairs<'a>(row: impl Fn(usize) -> &'a [Self; 2]) -> [Self; 2] {
                *row(0)
            }
            #[inline(always)]
            fn from_fours<'a>(row: impl Fn(usize) -> &'a [Self; 4]) -> [Self; 4] {
                *row(0)
            }
            #[inline(always)]
            fn less(self, other: Self) -> bool {
                self < other
            }
            #[inline(always)]
            fn less_equal(self, other: Self) -> bool {
                self <= other
            }
            #[inline(always)]
            fn equal(self, other: Self) -> bool {
                self == other
            }
            #[inline(always)]
            fn select(mask: bool, yes: Self, no: Self) -> Self {
                if mask { yes } else { no }
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                exactly_rounded!(self, $real::sqrt, libm::Libm::<Self>::sqrt)
            }
            #[inline(always)]
            fn floor(self) -> Self {
                exactly_rounded!(self, $real::floor, libm::Libm::<Self>::floor)
            }
            #[inline(always)]
            fn round_ties_even(self) -> Self {
                exactly_rounded!(self, $real::round_ties_even, libm::Libm::<Self>::rint)
            }
            #[inline(always)]
            fn abs(self) -> Self {
                $real::abs(self)
            }
        }
    };
}

one_lane!(f32);
one_lane!(f64);
