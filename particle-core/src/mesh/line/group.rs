//! Groups of particles in either precision, as vectors of `f64`.

use crate::lanes::MAX_WIDTH;
use crate::{Lanes, Mask, Real};

/// The particles that a [`LinePass`](super::LinePass) takes at a time.
pub const RUN: usize = 256;

/// The particles that share a window.
pub const GROUP: usize = 32;

/// A number for each particle of a group.
pub type Group<T> = [T; GROUP];

/// The first place of each vector in a group.
#[inline(always)]
pub(super) fn vectors<L: Lanes>() -> impl Iterator<Item = usize> {
    (0..GROUP / L::WIDTH).map(|vector| vector * L::WIDTH)
}

/// The first [`Lanes::WIDTH`] values as `f64`. Panics if there are fewer.
#[inline(always)]
pub fn widen<L: Lanes<Real = f64>, R: Real>(values: &[R]) -> L {
    let values = &values[..L::WIDTH];
    L::from_fn(
        #[inline(always)]
        |lane| values[lane].to_f64(),
    )
}

/// Stores the lanes in the precision `R`. Panics if there is no room.
#[inline(always)]
pub fn narrow<L: Lanes<Real = f64>, R: Real>(wide: L, values: &mut [R]) {
    for (lane, value) in values[..L::WIDTH].iter_mut().enumerate() {
        *value = R::of(wide.lane(lane));
    }
}

/// The sum of the lanes. It depends on the vector width unless they add up exactly.
#[inline(always)]
pub(super) fn exact_total<L: Lanes<Real = f64>>(values: L) -> f64 {
    let mut lanes = [0.0; MAX_WIDTH];
    values.store(&mut lanes);
    let mut width = L::WIDTH;
    while width > 1 {
        width /= 2;
        for lane in 0..width {
            lanes[lane] += lanes[lane + width];
        }
    }
    lanes[0]
}

/// Offsets from a centre, in such a unit that those inside are below 2 in magnitude.
///
/// That holds just if the top bit of the exponent is clear. So their bits are joined, which is
/// cheaper than a maximum and does not lose a NaN.
#[derive(Clone, Copy)]
pub(super) struct Offsets<L>(L);

impl<L: Lanes<Real = f64>> Offsets<L> {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self(L::of(0.0))
    }

    #[inline(always)]
    pub(super) fn include(&mut self, offsets: L) {
        self.0 = self.0.bit_or(offsets);
    }

    #[inline(always)]
    pub(super) fn are_inside(self) -> bool {
        self.0.bit_and(L::of(2.0)).equal(L::of(0.0)).all()
    }
}
