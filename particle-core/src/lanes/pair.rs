//! Two vectors in lockstep.

use core::ops::{
    Add, AddAssign, BitAnd, BitOr, Div, DivAssign, Mul, MulAssign, Neg, Not, Sub, SubAssign,
};

use super::sealed::Bits;
use super::{Kernel, Lanes, MAX_WIDTH, Mask};
use crate::Real;

/// Runs a kernel with two registers to a vector: `dispatch(Interleaved(kernel))`.
///
/// It helps where one long chain of dependent operations, such as a table look-up and a square
/// root, leaves the processor waiting. The result is the same.
#[derive(Debug)]
pub struct Interleaved<K>(pub K);

impl<R: Real, K: Kernel<R>> Kernel<R> for Interleaved<K> {
    type Output = K::Output;

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) -> K::Output {
        if const { 1 < L::WIDTH && L::WIDTH < MAX_WIDTH } {
            self.0.run::<Pair<L>>()
        } else {
            self.0.run::<L>()
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct Pair<L>(L, L);

#[derive(Clone, Copy)]
struct PairMask<L: Lanes>(L::Mask, L::Mask);

/// Methods that act on each half alone.
macro_rules! halves {
    ($($method:ident($($other:ident)?) -> $result:ident;)*) => {$(
        #[inline(always)]
        fn $method(self $(, $other: Self)?) -> $result<L> {
            $result(self.0.$method($($other.0)?), self.1.$method($($other.1)?))
        }
    )*};
}

macro_rules! operators {
    ($type:ident: $($name:ident $method:ident($($other:ident)?)),*) => {$(
        impl<L: Lanes> $name for $type<L> {
            type Output = Self;
            halves! { $method($($other)?) -> $type; }
        }
    )*};
}

operators!(Pair: Add add(other), Sub sub(other), Mul mul(other), Div div(other), Neg neg());
operators!(PairMask: BitAnd bitand(other), BitOr bitor(other), Not not());
assignments!(for {L: Lanes} Pair<L>);

impl<L: Lanes> Mask for PairMask<L> {
    #[inline(always)]
    fn bits(self) -> u32 {
        self.0.bits() | self.1.bits() << L::WIDTH
    }
}

impl<L: Lanes> Bits for Pair<L> {
    halves! {
        fraction_to_exponent() -> Pair;
        exponent_to_fraction() -> Pair;
        bit_and(other) -> Pair;
        bit_or(other) -> Pair;
        bit_half() -> Pair;
        bit_sub(other) -> Pair;
        word_min(other) -> Pair;
        word_max(other) -> Pair;
    }
}

impl<L: Lanes> Lanes for Pair<L> {
    type Real = L::Real;
    type Mask = PairMask<L>;
    const WIDTH: usize = 2 * L::WIDTH;

    halves! {
        less(other) -> PairMask;
        less_equal(other) -> PairMask;
        equal(other) -> PairMask;
        sqrt() -> Pair;
        floor() -> Pair;
        round_ties_even() -> Pair;
        abs() -> Pair;
    }

    #[inline(always)]
    fn splat(value: L::Real) -> Self {
        Self(L::splat(value), L::splat(value))
    }
    #[inline(always)]
    fn of(value: f64) -> Self {
        Self(L::of(value), L::of(value))
    }
    #[inline(always)]
    fn load(values: &[L::Real]) -> Self {
        Self(L::load(values), L::load(&values[L::WIDTH..]))
    }
    #[inline(always)]
    fn store(self, values: &mut [L::Real]) {
        self.0.store(values);
        self.1.store(&mut values[L::WIDTH..]);
    }
    #[inline(always)]
    fn from_fn(mut value: impl FnMut(usize) -> L::Real) -> Self {
        let mut values = [L::Real::ZERO; MAX_WIDTH];
        for (lane, slot) in values[..Self::WIDTH].iter_mut().enumerate() {
            *slot = value(lane);
        }
        Self::load(&values)
    }
    #[inline(always)]
    fn lane(self, lane: usize) -> L::Real {
        if lane < L::WIDTH { self.0.lane(lane) } else { self.1.lane(lane - L::WIDTH) }
    }
    #[inline(always)]
    fn store_indices(self, indices: &mut [u32]) {
        self.0.store_indices(indices);
        self.1.store_indices(&mut indices[L::WIDTH..]);
    }
    #[inline(always)]
    fn gather(table: &[L::Real], index: Self) -> Self {
        Self(L::gather(table, index.0), L::gather(table, index.1))
    }
    #[inline(always)]
    fn gather_four(table: &[L::Real], index: Self) -> [Self; 4] {
        let a = L::gather_four(table, index.0);
        let b = L::gather_four(table, index.1);
        [Self(a[0], b[0]), Self(a[1], b[1]), Self(a[2], b[2]), Self(a[3], b[3])]
    }
    #[inline(always)]
    fn from_pairs<'a>(row: impl Fn(usize) -> &'a [L::Real; 2]) -> [Self; 2] {
        let a = L::from_pairs(&row);
        let b = L::from_pairs(|lane| row(L::WIDTH + lane));
        [Self(a[0], b[0]), Self(a[1], b[1])]
    }
    #[inline(always)]
    fn from_fours<'a>(row: impl Fn(usize) -> &'a [L::Real; 4]) -> [Self; 4] {
        let a = L::from_fours(&row);
        let b = L::from_fours(|lane| row(L::WIDTH + lane));
        [Self(a[0], b[0]), Self(a[1], b[1]), Self(a[2], b[2]), Self(a[3], b[3])]
    }
    #[inline(always)]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        Self(L::select(mask.0, yes.0, no.0), L::select(mask.1, yes.1, no.1))
    }
}
