//! Arithmetic on one number or on a vector of them, with the same bits either way.
//!
//! A kernel is written once, generic over [`Lanes`], and [`dispatch`] runs it with the widest
//! vectors that the processor has. Every operation is either exactly rounded or built from
//! exactly rounded ones, without fused multiply-add, so the width never changes a result.
//!
//! Everything between [`Kernel::run`] and the arithmetic must be `#[inline(always)]`, closures
//! included. A function that is not inlined is compiled for the baseline instruction set and runs
//! ten times slower. For that reason, avoid `array::map` and iterator adaptors over vectors.
//!
//! ```
//! use particle_core::lanes::{Kernel, dispatch};
//! use particle_core::{Lanes, Real};
//!
//! struct Decay<'a, R>(&'a mut [R; 32]);
//!
//! impl<R: Real> Kernel<R> for Decay<'_, R> {
//!     type Output = ();
//!
//!     #[inline(always)]
//!     fn run<L: Lanes<Real = R>>(self) {
//!         for values in self.0.chunks_exact_mut(L::WIDTH) {
//!             (-L::load(values)).exp().store(values);
//!         }
//!     }
//! }
//!
//! let mut values = [1.0; 32];
//! dispatch(Decay(&mut values));
//! assert_eq!(values, [Lanes::exp(-1.0_f64); 32]);
//! ```

/// `+=`, `-=`, `*=` and `/=` for a type that has the four operators.
macro_rules! assignments {
    (for $generics:tt $type:ty) => {
        assignments!(AddAssign add_assign add $generics $type);
        assignments!(SubAssign sub_assign sub $generics $type);
        assignments!(MulAssign mul_assign mul $generics $type);
        assignments!(DivAssign div_assign div $generics $type);
    };
    ($name:ident $method:ident $operator:ident {$($generics:tt)*} $type:ty) => {
        impl<$($generics)*> $name for $type {
            #[inline(always)]
            fn $method(&mut self, other: Self) {
                *self = self.$operator(other);
            }
        }
    };
}

mod dispatch;
mod elementary;
#[doc(hidden)]
pub mod inverse_root;
mod pair;
pub(crate) mod real;
pub(crate) mod register;
mod scalar;
mod transpose;
mod vector;

use core::fmt::Debug;
use core::ops::{
    Add, AddAssign, BitAnd, BitOr, Div, DivAssign, Mul, MulAssign, Neg, Not, Sub, SubAssign,
};

pub use dispatch::{InstructionSet, Kernel, dispatch};
pub use pair::Interleaved;

use crate::Real;

/// The most lanes that any vector has. Every [`Lanes::WIDTH`] divides it.
pub const MAX_WIDTH: usize = 16;

/// Asks for the cache line of `values[index]`, which may lie past the end. A kernel that works in
/// stages touches new memory only in bursts, so the processor would not fetch it ahead by itself.
///
/// It is a hint that changes no result, and does nothing except on x86-64.
#[inline(always)]
pub fn prefetch<T>(values: &[T], index: usize) {
    let place = values.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it is harmless at any address.
    unsafe {
        core::arch::x86_64::_mm_prefetch::<{ core::arch::x86_64::_MM_HINT_T0 }>(place.cast());
    }
    let _ = place;
}

pub(crate) mod sealed {
    /// Operations on the representation, from which the elementary functions are built.
    pub trait Bits: Copy {
        /// The fraction field moved up into the exponent field.
        fn fraction_to_exponent(self) -> Self;
        /// The exponent field moved down into the fraction field.
        fn exponent_to_fraction(self) -> Self;
        fn bit_and(self, other: Self) -> Self;
        fn bit_or(self, other: Self) -> Self;
        /// The representation as a whole number, halved.
        fn bit_half(self) -> Self;
        /// The wrapping difference of the representations as whole numbers.
        fn bit_sub(self, other: Self) -> Self;
        /// The lesser in each unsigned 32-bit word of the representation.
        fn word_min(self, other: Self) -> Self;
        /// The greater in each such word.
        fn word_max(self, other: Self) -> Self;
    }
}

/// One truth value per lane.
pub trait Mask:
    Copy + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self> + 'static
{
    /// Bit `i` is set where lane `i` is true.
    fn bits(self) -> u32;

    /// Whether any lane is true.
    #[inline(always)]
    fn any(self) -> bool {
        self.bits() != 0
    }

    /// Whether every lane is true.
    #[inline(always)]
    fn all(self) -> bool {
        !(!self).any()
    }

    /// The true lanes, in rising order.
    #[inline(always)]
    fn lanes(self) -> impl Iterator<Item = usize> {
        let mut bits = self.bits();
        core::iter::from_fn(move || {
            let lane = (bits != 0).then(|| bits.trailing_zeros() as usize);
            bits &= bits.wrapping_sub(1);
            lane
        })
    }
}

/// One [`Real`], or a vector of them. Sealed.
pub trait Lanes:
    sealed::Bits
    + Debug
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
    + DivAssign
{
    /// The number in each lane.
    type Real: Real;
    /// The result of a comparison: `bool` for a single number.
    type Mask: Mask;
    /// The number of lanes.
    const WIDTH: usize;

    /// `value` in every lane.
    fn splat(value: Self::Real) -> Self;

    /// `value`, rounded to this precision, in every lane.
    fn of(value: f64) -> Self;

    /// The first [`WIDTH`](Self::WIDTH) values. Panics if there are fewer, as indexing does.
    fn load(values: &[Self::Real]) -> Self;

    /// Overwrites the first [`WIDTH`](Self::WIDTH) values. Panics if there are fewer.
    fn store(self, values: &mut [Self::Real]);

    /// `value(i)` in lane `i`.
    fn from_fn(value: impl FnMut(usize) -> Self::Real) -> Self;

    /// The number in one lane.
    fn lane(self, lane: usize) -> Self::Real;

    /// Each lane as an index, written to the first [`WIDTH`](Self::WIDTH) places.
    ///
    /// The lanes must hold whole numbers from 0 to [`Real::MAX_INDEX`].
    fn store_indices(self, indices: &mut [u32]);

    /// `table[index]` in each lane, for indices as in [`store_indices`](Self::store_indices).
    ///
    /// An index past the end reads the last entry. Panics if the table is empty.
    fn gather(table: &[Self::Real], index: Self) -> Self;

    /// `table[index + k]` for `k` from 0 to 3, at about the cost of one [`gather`](Self::gather).
    ///
    /// An index past the end reads the last four entries. Panics if there are fewer than four.
    fn gather_four(table: &[Self::Real], index: Self) -> [Self; 4];

    /// The two columns of the rows `row(0)` to `row(WIDTH - 1)`.
    #[doc(hidden)]
    fn from_pairs<'a>(row: impl Fn(usize) -> &'a [Self::Real; 2]) -> [Self; 2];

    /// The four columns of the rows `row(0)` to `row(WIDTH - 1)`.
    #[doc(hidden)]
    fn from_fours<'a>(row: impl Fn(usize) -> &'a [Self::Real; 4]) -> [Self; 4];

    /// The inverse of [`from_fours`](Self::from_fours): gives `set` each lane and its row.
    #[doc(hidden)]
    #[inline(always)]
    fn to_fours([a, b, c, d]: [Self; 4], mut set: impl FnMut(usize, [Self::Real; 4])) {
        for lane in 0..Self::WIDTH {
            set(lane, [a.lane(lane), b.lane(lane), c.lane(lane), d.lane(lane)]);
        }
    }

    /// `self < other`.
    fn less(self, other: Self) -> Self::Mask;

    /// `self <= other`.
    fn less_equal(self, other: Self) -> Self::Mask;

    /// `self == other`.
    fn equal(self, other: Self) -> Self::Mask;

    /// `yes` where `mask` is true and `no` elsewhere.
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;

    /// The square root.
    fn sqrt(self) -> Self;

    /// The largest whole number not above `self`.
    fn floor(self) -> Self;

    /// The nearest whole number; a tie goes to the even one.
    fn round_ties_even(self) -> Self;

    /// The absolute value.
    fn abs(self) -> Self;

    /// The magnitude of `self` with the sign of `sign`.
    #[inline(always)]
    fn copysign(self, sign: Self) -> Self {
        self.abs().bit_or(sign.bit_and(Self::of(-0.0)))
    }

    /// The smaller value; `other` if either is NaN.
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self::select(self.less(other), self, other)
    }

    /// The larger value; `other` if either is NaN.
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self::select(other.less(self), self, other)
    }

    /// Whether the value is neither infinite nor NaN.
    #[inline(always)]
    fn is_finite(self) -> Self::Mask {
        self.abs().less(Self::of(f64::INFINITY))
    }

    /// `(n, m)` with x = 2^n m and 1 <= m < 2, for a value known to be positive and normal.
    #[inline(always)]
    fn split_exponent(self) -> (Self, Self) {
        elementary::split_exponent(self)
    }

    /// e^x, within 2 ulp.
    #[inline(always)]
    fn exp(self) -> Self {
        elementary::exp(self)
    }

    /// e^x - 1, within 3 ulp also for small x.
    #[inline(always)]
    fn exp_m1(self) -> Self {
        elementary::exp_m1(self)
    }

    /// The natural logarithm, within 2 ulp.
    #[inline(always)]
    fn ln(self) -> Self {
        elementary::ln(self)
    }

    /// [`ln`](Self::ln) without its special cases, for a value known to be positive and normal.
    #[inline(always)]
    fn ln_positive(self) -> Self {
        elementary::ln_positive(self)
    }

    /// The sine and cosine of 2 pi x, within 2 ulp of 1.
    #[inline(always)]
    fn sin_cos_turns(self) -> (Self, Self) {
        elementary::sin_cos_turns(self)
    }
}
