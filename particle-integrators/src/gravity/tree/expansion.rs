//! Symmetric tensors, and the Taylor series of the potential about a point.

use core::ops::{Add, AddAssign, Mul};

use particle_core::{Lanes, Vec3};

/// The product of two vectors, component by component.
#[inline(always)]
fn each<L: Lanes>(a: Vec3<L>, b: Vec3<L>) -> Vec3<L> {
    Vec3::new(a.x * b.x, a.y * b.y, a.z * b.z)
}

/// (y, z, x).
#[inline(always)]
fn next<L: Lanes>(v: Vec3<L>) -> Vec3<L> {
    Vec3::new(v.y, v.z, v.x)
}

/// (z, x, y).
#[inline(always)]
fn previous<L: Lanes>(v: Vec3<L>) -> Vec3<L> {
    Vec3::new(v.z, v.x, v.y)
}

/// A symmetric matrix.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Symmetric<L> {
    /// xx, yy and zz.
    pub(super) squares: Vec3<L>,
    /// yz, zx and xy.
    pub(super) products: Vec3<L>,
}

impl<L: Lanes> Symmetric<L> {
    #[inline(always)]
    pub(super) fn zero() -> Self {
        Self { squares: Vec3::zero(), products: Vec3::zero() }
    }

    /// v_i v_j.
    #[inline(always)]
    pub(super) fn square_of(v: Vec3<L>) -> Self {
        Self { squares: each(v, v), products: each(next(v), previous(v)) }
    }

    #[inline(always)]
    pub(super) fn trace(&self) -> L {
        self.squares.x + self.squares.y + self.squares.z
    }

    #[inline(always)]
    pub(super) fn dot(&self, v: Vec3<L>) -> Vec3<L> {
        let off_diagonal =
            each(previous(self.products), next(v)) + each(next(self.products), previous(v));
        each(self.squares, v) + off_diagonal
    }
}

impl<L: Lanes> Add for Symmetric<L> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { squares: self.squares + other.squares, products: self.products + other.products }
    }
}

impl<L: Lanes> AddAssign for Symmetric<L> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<L: Lanes> Mul<L> for Symmetric<L> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: L) -> Self {
        Self { squares: self.squares * factor, products: self.products * factor }
    }
}

/// The depth of the potential near a point, to third order in the distance from it. Its gradient is
/// the acceleration.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Expansion<L> {
    pub(super) depth: L,
    pub(super) gradient: Vec3<L>,
    second: Symmetric<L>,
    /// The third derivatives xxx, yyy and zzz.
    cubes: Vec3<L>,
    /// xxy, yyz and zzx.
    with_next: Vec3<L>,
    /// xxz, yyx and zzy.
    with_previous: Vec3<L>,
    xyz: L,
}

/// The number of terms in an [`Expansion`].
pub(super) const TERMS: usize = 20;

impl<L: Lanes> Expansion<L> {
    #[inline(always)]
    pub(super) fn zero() -> Self {
        Self::from_terms([L::of(0.0); TERMS])
    }

    /// Adds the second and third derivatives of a point mass m in the direction `e`, at the distance
    /// r. The weights are m g1, m g2 r^2, m g2 r and m g3 r^3, where each g is -(1/r) d/dr of the one
    /// before:
    ///
    /// ```text
    /// second_ij = m (g2 d_i d_j - g1 delta_ij)
    /// third_ijk = m (g3 d_i d_j d_k - g2 (delta_ij d_k + delta_jk d_i + delta_ki d_j))
    /// ```
    #[inline(always)]
    pub(super) fn add_tide(&mut self, e: Vec3<L>, [g1, g2_r2, g2_r, g3_r3]: [L; 4]) {
        let ee = Symmetric::square_of(e);
        self.second += ee * g2_r2;
        self.second.squares -= Vec3::new(g1, g1, g1);
        let common = ee.squares * g3_r3 - Vec3::new(g2_r, g2_r, g2_r);
        let twice = g2_r + g2_r;
        self.cubes += each(common - Vec3::new(twice, twice, twice), e);
        self.with_next += each(common, next(e));
        self.with_previous += each(common, previous(e));
        self.xyz += g3_r3 * ee.products.x * e.x;
    }

    /// The same series about a point that lies `offset` away.
    #[inline(always)]
    pub(super) fn shifted(&self, offset: Vec3<L>) -> Self {
        let change = Symmetric {
            squares: each(self.cubes, offset)
                + each(self.with_next, next(offset))
                + each(self.with_previous, previous(offset)),
            products: offset * self.xyz
                + next(each(self.with_next, offset))
                + previous(each(self.with_previous, offset)),
        };
        let linear = self.second.dot(offset);
        let quadratic = change.dot(offset) * L::of(0.5);
        let mean_gradient = self.gradient + linear * L::of(0.5) + quadratic * L::of(1.0 / 3.0);
        Self {
            depth: self.depth + mean_gradient.dot(offset),
            gradient: self.gradient + linear + quadratic,
            second: self.second + change,
            ..*self
        }
    }

    /// The order of derivative of each of the [`terms`](Self::terms).
    pub(super) const ORDERS: [usize; TERMS] =
        [0, 1, 1, 1, 2, 2, 2, 2, 2, 2, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3];

    #[inline(always)]
    pub(super) fn terms(&self) -> [L; TERMS] {
        let Self { gradient, second, cubes, with_next, with_previous, .. } = *self;
        let vectors = [gradient, second.squares, second.products, cubes, with_next, with_previous];
        let mut terms = [self.xyz; TERMS];
        terms[0] = self.depth;
        for k in 0..TERMS - 2 {
            terms[1 + k] = vectors[k / 3][k % 3];
        }
        terms
    }

    #[inline(always)]
    pub(super) fn from_terms(terms: [L; TERMS]) -> Self {
        Self {
            depth: terms[0],
            gradient: Vec3::new(terms[1], terms[2], terms[3]),
            second: Symmetric {
                squares: Vec3::new(terms[4], terms[5], terms[6]),
                products: Vec3::new(terms[7], terms[8], terms[9]),
            },
            cubes: Vec3::new(terms[10], terms[11], terms[12]),
            with_next: Vec3::new(terms[13], terms[14], terms[15]),
            with_previous: Vec3::new(terms[16], terms[17], terms[18]),
            xyz: terms[19],
        }
    }
}
