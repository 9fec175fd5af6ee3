//! The law that the tree sums: softened, and in a periodic box less the part that a mesh gives.
//!
//! The mesh's part is the gravity of a ball of radius R with the density (1 - r^2 / R^2)^3. Its
//! potential is a polynomial inside and Newton's outside, so the rest ends at R exactly.

use particle_core::{Lanes, Mask};

use crate::gravity::Pull;
use crate::gravity::law::{inside_spline, series, spline_derivatives};

/// R times the ball's depth, as a polynomial in r^2 / R^2, and what -(1/r) d/dr makes of it in turn.
const BALL: ([f64; 5], [f64; 4], [f64; 3], [f64; 2]) = (
    [315.0 / 128.0, -105.0 / 32.0, 189.0 / 64.0, -45.0 / 32.0, 35.0 / 128.0],
    [105.0 / 16.0, -189.0 / 16.0, 135.0 / 16.0, -35.0 / 16.0],
    [189.0 / 8.0, -135.0 / 4.0, 105.0 / 8.0],
    [135.0 / 2.0, -105.0 / 2.0],
);

#[derive(Clone, Copy, Debug)]
pub(super) struct Law {
    /// The square of Plummer's softening length, which all pairs share.
    pub(super) plummer_squared: f64,
    /// 1 / R, or zero in open space.
    pub(super) inverse_range: f64,
}

impl Law {
    /// The same with lengths in this `unit`.
    pub(super) fn in_unit(self, unit: f64) -> Self {
        Self {
            plummer_squared: self.plummer_squared / (unit * unit),
            inverse_range: self.inverse_range * unit,
        }
    }

    /// The pull of a unit mass at the distance sqrt(`r2`), where the spline plays no part.
    #[inline(always)]
    pub(super) fn unsoftened<L: Lanes>(&self, r2: L) -> Pull<L> {
        let s = L::of(1.0) / (r2 + L::of(self.plummer_squared)).sqrt();
        self.less_mesh(Pull { depth: s, strength: s * s * s }, r2, s)
    }

    /// The same with a spline of this radius. Bodies at one place, unsoftened, ignore each other.
    #[inline(always)]
    pub(super) fn softened<L: Lanes>(&self, r2: L, spline: L) -> Pull<L> {
        let zero = L::of(0.0);
        let squared = r2 + L::of(self.plummer_squared);
        let inverse = L::of(1.0) / squared.sqrt();
        let s = L::select(L::of(1e-200).less(squared), inverse, zero);
        let inside = r2.less(spline * spline);
        let k = L::of(1.0) / spline;
        let core = inside_spline(r2, s, spline, k);
        let pull = Pull {
            depth: L::select(inside, k * core.depth, s),
            strength: L::select(inside, k * k * k * core.strength, s * s * s),
        };
        self.less_mesh(pull, r2, inverse)
    }

    #[inline(always)]
    fn less_mesh<L: Lanes>(&self, pull: Pull<L>, r2: L, s: L) -> Pull<L> {
        if self.inverse_range == 0.0 {
            return pull;
        }
        let k = s.min(L::of(self.inverse_range));
        let x = r2 * k * k;
        Pull {
            depth: pull.depth - k * series(x, BALL.0),
            strength: pull.strength - k * k * k * series(x, BALL.1),
        }
    }

    /// For multipoles: a softened 1/r, called s, and numbers c such that the n-th application of
    /// -(1/r) d/dr to the potential's depth gives c\[n\] s^(2n+1). The distance must not be zero.
    #[inline(always)]
    pub(super) fn derivatives<L: Lanes>(&self, r2: L, spline: L) -> (L, [L; 4]) {
        let s = L::of(1.0) / (r2 + L::of(self.plummer_squared)).sqrt();
        let mut c = [L::of(1.0), L::of(1.0), L::of(3.0), L::of(15.0)];
        let inside = r2.less(spline * spline);
        if inside.any() {
            let softened = spline_derivatives(r2 * s / spline);
            for n in 0..4 {
                c[n] = L::select(inside, softened[n], c[n]);
            }
        }
        if self.inverse_range != 0.0 {
            let u = (r2 * s * L::of(self.inverse_range)).min(L::of(1.0));
            let x = u * u;
            c[0] -= u * series(x, BALL.0);
            c[1] -= u * x * series(x, BALL.1);
            c[2] -= u * x * x * series(x, BALL.2);
            c[3] -= u * x * x * x * series(x, BALL.3);
        }
        (s, c)
    }
}
