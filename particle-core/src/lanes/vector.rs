//! [`Lanes`] on the processor's vector registers.

#![cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]

use core::ops::{
    Add, AddAssign, BitAnd, BitOr, Div, DivAssign, Mul, MulAssign, Neg, Not, Sub, SubAssign,
};

use fearless_simd::{Bytes, Select, Simd, SimdBase, SimdFloat, SimdMask, SimdNarrow};

use super::register::Layout;
use super::{Lanes, MAX_WIDTH, Mask, sealed::Bits};
use crate::Real;

/// An instruction set whose proof of presence can be made anew wherever it is needed.
pub(super) trait Present: Simd {
    /// # Safety
    /// The processor must have this instruction set.
    unsafe fn assume() -> Self;
}

/// One register of `R`.
///
/// The type is private and only `dispatch` names it, after it has found `S` on the processor. So
/// any code that is instantiated with it runs where `S` is present.
#[derive(Clone, Copy, Debug)]
pub(super) struct Vector<R: Real, S: Present>(Register<R, S>);

type Register<R, S> = <R as Layout>::Register<S>;

#[derive(Clone, Copy)]
pub(super) struct VectorMask<R: Real, S: Present>(<Register<R, S> as SimdBase<S>>::Mask);

impl<R: Real, S: Present> Vector<R, S> {
    #[inline(always)]
    fn simd() -> S {
        // SAFETY: see the invariant of `Vector`.
        unsafe { S::assume() }
    }

    #[inline(always)]
    fn words(self) -> S::u32s {
        S::u32s::from_bytes(self.0.to_bytes())
    }

    /// A register of the same size, in the type that the processor's own functions have.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn from_register(register: impl bytemuck::Pod) -> Self {
        Self::load(bytemuck::cast_slice(&[register]))
    }

    /// The lanes as indices that are no larger than `last`.
    #[inline(always)]
    fn indices_up_to(self, last: usize) -> [u32; MAX_WIDTH] {
        let mut indices = [0; MAX_WIDTH];
        let last = u32::try_from(last).unwrap_or(u32::MAX);
        self.index_words().min(last).store_slice(&mut indices[..S::u32s::LEN]);
        indices
    }

    /// The lanes as whole numbers, in the first `WIDTH` lanes.
    #[inline(always)]
    fn index_words(self) -> S::u32s {
        let shifted = (self + Self::splat(R::ONE / R::EPSILON)).0;
        let bytes = shifted.to_bytes();
        if size_of::<R>() == 8 {
            let wide = S::u64s::from_bytes(bytes);
            wide.narrow(wide)
        } else {
            S::u32s::from_bytes(bytes) & R::MAX_INDEX
        }
    }
}

macro_rules! operators {
    ($($name:ident $method:ident),*) => {$(
        impl<R: Real, S: Present> $name for Vector<R, S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);
assignments!(for {R: Real, S: Present} Vector<R, S>);

impl<R: Real, S: Present> Neg for Vector<R, S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl<R: Real, S: Present> BitAnd for VectorMask<R, S> {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl<R: Real, S: Present> BitOr for VectorMask<R, S> {
    type Output = Self;
    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl<R: Real, S: Present> Not for VectorMask<R, S> {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self(!self.0)
    }
}

impl<R: Real, S: Present> Mask for VectorMask<R, S> {
    #[inline(always)]
    fn bits(self) -> u32 {
        self.0.to_bitmask() as u32
    }
}

impl<R: Real, S: Present> Bits for Vector<R, S> {
    #[inline(always)]
    fn fraction_to_exponent(self) -> Self {
        Self(SimdFloat::from_bits(self.0.to_bits() << R::FRACTION_BITS))
    }
    #[inline(always)]
    fn exponent_to_fraction(self) -> Self {
        Self(SimdFloat::from_bits(self.0.to_bits() >> R::FRACTION_BITS))
    }
    #[inline(always)]
    fn bit_and(self, other: Self) -> Self {
        Self(SimdFloat::from_bits(self.0.to_bits() & other.0.to_bits()))
    }
    #[inline(always)]
    fn bit_or(self, other: Self) -> Self {
        Self(SimdFloat::from_bits(self.0.to_bits() | other.0.to_bits()))
    }
    #[inline(always)]
    fn bit_half(self) -> Self {
        Self(SimdFloat::from_bits(self.0.to_bits() >> 1))
    }
    #[inline(always)]
    fn bit_sub(self, other: Self) -> Self {
        Self(SimdFloat::from_bits(self.0.to_bits() - other.0.to_bits()))
    }
    #[inline(always)]
    fn word_min(self, other: Self) -> Self {
        Self(Bytes::from_bytes(self.words().min(other.words()).to_bytes()))
    }
    #[inline(always)]
    fn word_max(self, other: Self) -> Self {
        Self(Bytes::from_bytes(self.words().max(other.words()).to_bytes()))
    }
}

impl<R: Real, S: Present> Lanes for Vector<R, S> {
    type Real = R;
    type Mask = VectorMask<R, S>;
    const WIDTH: usize = Register::<R, S>::LEN;

    #[inline(always)]
    fn splat(value: R) -> Self {
        Self(SimdBase::splat(Self::simd(), value))
    }
    #[inline(always)]
    fn of(value: f64) -> Self {
        Self::splat(R::of(value))
    }
    #[inline(always)]
    fn load(values: &[R]) -> Self {
        Self(SimdBase::from_slice(Self::simd(), &values[..Self::WIDTH]))
    }
    #[inline(always)]
    fn store(self, values: &mut [R]) {
        self.0.store_slice(&mut values[..Self::WIDTH]);
    }
    #[inline(always)]
    fn from_fn(value: impl FnMut(usize) -> R) -> Self {
        Self(SimdBase::from_fn(Self::simd(), value))
    }
    #[inline(always)]
    fn lane(self, lane: usize) -> R {
        self.0[lane]
    }
    #[inline(always)]
    fn store_indices(self, indices: &mut [u32]) {
        indices[..Self::WIDTH].copy_from_slice(&self.index_words().as_slice()[..Self::WIDTH]);
    }
    #[inline(always)]
    fn gather(table: &[R], index: Self) -> Self {
        assert!(!table.is_empty(), "gather from an empty table");
        let indices = index.indices_up_to(table.len() - 1);
        Self::from_fn(
            #[inline(always)]
            // SAFETY: no index exceeds `table.len() - 1`.
            |lane| unsafe { *table.get_unchecked(indices[lane] as usize) },
        )
    }
    #[inline(always)]
    fn gather_four(table: &[R], index: Self) -> [Self; 4] {
        assert!(table.len() >= 4, "gather of four from a shorter table");
        let indices = index.indices_up_to(table.len() - 4);
        Self::from_fours(
            #[inline(always)]
            // SAFETY: no index exceeds `table.len() - 4`, and `[R; 4]` is aligned as `R` is.
            |lane| unsafe { &*table.as_ptr().add(indices[lane] as usize).cast::<[R; 4]>() },
        )
    }
    #[inline(always)]
    fn from_pairs<'a>(row: impl Fn(usize) -> &'a [R; 2]) -> [Self; 2] {
        #[cfg(target_arch = "x86_64")]
        if size_of::<R>() == 8 && size_of::<Self>() == 32 {
            // SAFETY: only AVX2 has registers of 32 bytes, and see the invariant of `Vector`.
            let [a, b] = unsafe { super::transpose::pairs(|lane| bytemuck::cast_ref(row(lane))) };
            return [Self::from_register(a), Self::from_register(b)];
        }
        [Self::from_fn(|lane| row(lane)[0]), Self::from_fn(|lane| row(lane)[1])]
    }
    #[inline(always)]
    fn from_fours<'a>(row: impl Fn(usize) -> &'a [R; 4]) -> [Self; 4] {
        #[cfg(target_arch = "x86_64")]
        if size_of::<R>() == 4 && size_of::<Self>() == 32 {
            // SAFETY: only AVX2 has registers of 32 bytes, and see the invariant of `Vector`.
            let found = unsafe { super::transpose::fours(|lane| bytemuck::cast_ref(row(lane))) };
            let [a, b, c, d] = found;
            let of = Self::from_register;
            return [of(a), of(b), of(c), of(d)];
        }
        // Lay the rows end to end in four registers, then transpose.
        let [a, b, c, d] = R::rows(Self::simd(), row);
        let (even_low, odd_low) = a.deinterleave(b);
        let (even_high, odd_high) = c.deinterleave(d);
        let (first, third) = even_low.deinterleave(even_high);
        let (second, fourth) = odd_low.deinterleave(odd_high);
        [Self(first), Self(second), Self(third), Self(fourth)]
    }
    #[inline(always)]
    fn to_fours([first, second, third, fourth]: [Self; 4], mut set: impl FnMut(usize, [R; 4])) {
        let (even_low, even_high) = first.0.interleave(third.0);
        let (odd_low, odd_high) = second.0.interleave(fourth.0);
        let (a, b) = even_low.interleave(odd_low);
        let (c, d) = even_high.interleave(odd_high);
        let mut rows = [[R::ZERO; 4]; MAX_WIDTH];
        for (k, register) in [a, b, c, d].into_iter().enumerate() {
            Self(register).store(&mut rows.as_flattened_mut()[k * Self::WIDTH..]);
        }
        for (lane, &row) in rows[..Self::WIDTH].iter().enumerate() {
            set(lane, row);
        }
    }
    #[inline(always)]
    fn less(self, other: Self) -> Self::Mask {
        VectorMask(self.0.simd_lt(other.0))
    }
    #[inline(always)]
    fn less_equal(self, other: Self) -> Self::Mask {
        VectorMask(self.0.simd_le(other.0))
    }
    #[inline(always)]
    fn equal(self, other: Self) -> Self::Mask {
        VectorMask(self.0.simd_eq(other.0))
    }
    #[inline(always)]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        Self(mask.0.select(yes.0, no.0))
    }
    // The x86 instructions are a comparison and a selection in one, also for NaN and signed zero.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }
    #[inline(always)]
    fn floor(self) -> Self {
        Self(self.0.floor())
    }
    #[inline(always)]
    fn round_ties_even(self) -> Self {
        Self(self.0.round_ties_even())
    }
    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0.abs())
    }
}
