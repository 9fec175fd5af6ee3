//! Four numbers side by side.

use core::borrow::{Borrow, BorrowMut};
use core::ops::{Add, Mul, Sub};

use crate::{Lanes, Real, Vec3};

/// A vector and a scalar at one point of a field, aligned so that one instruction serves all four.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(32))]
pub struct Quad<T>(pub [T; 4]);

impl<R: Real> Quad<R> {
    /// Four zeros.
    pub const ZERO: Self = Self([R::ZERO; 4]);

    /// The vector, and then the scalar.
    #[inline(always)]
    pub fn new(vector: Vec3<R>, scalar: R) -> Self {
        Self([vector.x, vector.y, vector.z, scalar])
    }

    /// The first three numbers.
    #[inline(always)]
    pub fn vector(self) -> Vec3<R> {
        Vec3::new(self.0[0], self.0[1], self.0[2])
    }

    /// The last number.
    #[inline(always)]
    pub fn scalar(self) -> R {
        self.0[3]
    }

    /// The vectors and the scalars of the first quads, one in each lane.
    #[doc(hidden)]
    #[inline(always)]
    pub fn load<L: Lanes<Real = R>>(quads: &[Self]) -> (Vec3<L>, L) {
        let quads = &quads[..L::WIDTH];
        let [x, y, z, scalar] = L::from_fours(
            #[inline(always)]
            |lane| &quads[lane].0,
        );
        (Vec3::new(x, y, z), scalar)
    }

    /// Overwrites the first quads, one from each lane.
    #[doc(hidden)]
    #[inline(always)]
    pub fn store<L: Lanes<Real = R>>(vector: Vec3<L>, scalar: L, quads: &mut [Self]) {
        let quads = &mut quads[..L::WIDTH];
        L::to_fours(
            [vector.x, vector.y, vector.z, scalar],
            #[inline(always)]
            |lane, row| quads[lane] = Self(row),
        );
    }
}

impl<T> Borrow<[T; 4]> for Quad<T> {
    #[inline(always)]
    fn borrow(&self) -> &[T; 4] {
        &self.0
    }
}

impl<T> BorrowMut<[T; 4]> for Quad<T> {
    #[inline(always)]
    fn borrow_mut(&mut self) -> &mut [T; 4] {
        &mut self.0
    }
}

impl<R: Real> Add for Quad<R> {
    type Output = Self;
    #[inline(always)]
    fn add(self, Self([e, f, g, h]): Self) -> Self {
        let Self([a, b, c, d]) = self;
        Self([a + e, b + f, c + g, d + h])
    }
}

impl<R: Real> Sub for Quad<R> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, Self([e, f, g, h]): Self) -> Self {
        let Self([a, b, c, d]) = self;
        Self([a - e, b - f, c - g, d - h])
    }
}

impl<R: Real> Mul<R> for Quad<R> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: R) -> Self {
        let Self([a, b, c, d]) = self;
        Self([a * factor, b * factor, c * factor, d * factor])
    }
}
