//! The force between two bodies.

use bytemuck::{Pod, Zeroable};
use particle_core::{Error, Lanes, Mask};

/// How the force is kept finite at small separations.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "lowercase"))]
#[non_exhaustive]
pub enum Softening {
    /// Newton's law at every distance. Bodies at the very same place ignore each other.
    #[default]
    None,
    /// The potential is -G m / sqrt(r^2 + eps^2), with this eps.
    Plummer(f64),
    /// The mass is spread as a cubic spline out to this radius, beyond which the force is Newton's.
    /// The potential at the centre is that of Plummer's form with eps = radius / 2.8.
    Spline(f64),
}

/// The constant of gravitation and the softening. Plain data.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Gravity {
    constant: f64,
    /// At most one of the two lengths is not zero.
    plummer: f64,
    spline: f64,
    inverse_spline: f64,
}

/// What a body does at some distance from it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pull<L> {
    /// The depth of the potential: G m / r without softening.
    pub depth: L,
    /// The acceleration divided by the distance: G m / r^3 without softening.
    pub strength: L,
}

impl<L: Lanes> Pull<L> {
    /// That of a given G m at the inverse distance `s`.
    #[inline(always)]
    pub(super) fn newtonian(weight: L, s: L) -> Self {
        Self { depth: weight * s, strength: weight * s * s * s }
    }
}

impl Gravity {
    /// Gravity with this G, in your units.
    pub fn new(constant: f64, softening: Softening) -> Result<Self, Error> {
        let constant = Error::require_positive("the constant of gravitation", constant)?;
        let length = |value| Error::require_non_negative("the softening length", value);
        Ok(match softening {
            Softening::None => Self::with_lengths(constant, 0.0, 0.0),
            Softening::Plummer(eps) => Self::with_lengths(constant, length(eps)?, 0.0),
            Softening::Spline(radius) => Self::with_lengths(constant, 0.0, length(radius)?),
        })
    }

    fn with_lengths(constant: f64, plummer: f64, spline: f64) -> Self {
        let inverse_spline = if spline > 0.0 { 1.0 / spline } else { 0.0 };
        Self { constant, plummer, spline, inverse_spline }
    }

    /// G.
    #[inline(always)]
    pub fn constant(&self) -> f64 {
        self.constant
    }

    /// The softening. A length of zero reads as [`Softening::None`].
    pub fn softening(&self) -> Softening {
        match (self.plummer, self.spline) {
            (0.0, 0.0) => Softening::None,
            (eps, 0.0) => Softening::Plummer(eps),
            (_, radius) => Softening::Spline(radius),
        }
    }

    /// The eps of the Plummer softening whose potential is as deep at the centre.
    #[inline]
    pub fn softening_length(&self) -> f64 {
        self.plummer + self.spline / 2.8
    }

    /// The pull of `mass` at a distance whose square is given.
    #[inline(always)]
    pub fn pull<L: Lanes>(&self, mass: L, distance_squared: L) -> Pull<L> {
        self.weighted(L::of(self.constant) * mass, distance_squared)
    }

    /// The same softening in units where lengths are `factor` times as large, and G is 1.
    pub(super) fn scaled(&self, factor: f64) -> Self {
        Self::with_lengths(1.0, self.plummer * factor, self.spline * factor)
    }

    /// [`pull`](Self::pull) for a given G m. The products are ordered so that no power of the
    /// distance above the second has to fit the precision.
    #[inline(always)]
    pub(super) fn weighted<L: Lanes>(&self, weight: L, r2: L) -> Pull<L> {
        let s = self.inverse_distance(r2);
        let newton = Pull::newtonian(weight, s);
        let Some(inside) = self.within_spline(r2) else { return newton };
        let k = L::of(self.inverse_spline);
        let Pull { depth, strength } = inside_spline(r2, s, L::of(self.spline), k);
        Pull {
            depth: L::select(inside, weight * k * depth, newton.depth),
            strength: L::select(inside, weight * k * k * k * strength, newton.strength),
        }
    }

    /// 1 / sqrt(r^2 + eps^2), or zero where its cube would overflow.
    #[inline(always)]
    fn inverse_distance<L: Lanes>(&self, r2: L) -> L {
        let softened = r2 + L::of(self.plummer * self.plummer);
        L::select(is_apart(softened), L::of(1.0) / softened.sqrt(), L::of(0.0))
    }

    /// r^2 + eps^2, or infinity where [`inverse_distance`](Self::inverse_distance) is zero.
    #[inline(always)]
    pub(super) fn softened_square<L: Lanes>(&self, r2: L) -> L {
        let softened = r2 + L::of(self.plummer * self.plummer);
        L::select(is_apart(softened), softened, L::of(f64::INFINITY))
    }

    #[inline(always)]
    fn within_spline<L: Lanes>(&self, r2: L) -> Option<L::Mask> {
        if self.spline == 0.0 {
            return None;
        }
        let inside = r2.less(L::of(self.spline * self.spline));
        if inside.any() { Some(inside) } else { None }
    }
}

/// The pull of a unit mass inside its spline, in units of the spline's radius. `s` is 1/r, or zero
/// at the centre, and `k` is 1/`radius`.
#[inline(always)]
pub(super) fn inside_spline<L: Lanes>(r2: L, s: L, radius: L, k: L) -> Pull<L> {
    let u = r2 * s * k;
    let u2 = r2 * k * k;
    let core = u.less(L::of(0.5));
    let tail = L::of(1.0 / 15.0) * s * radius;
    let inverse_u2 = s * radius * (s * radius);
    let depth = L::select(
        core,
        L::of(2.8) - u2 * series(u, [16.0 / 3.0, 0.0, -9.6, 6.4]),
        L::of(3.2) - tail - u2 * series(u, [32.0 / 3.0, -16.0, 9.6, -32.0 / 15.0]),
    );
    let strength = L::select(
        core,
        series(u, [32.0 / 3.0, 0.0, -38.4, 32.0]),
        series(u, [64.0 / 3.0, -48.0, 38.4, -32.0 / 3.0]) - tail * inverse_u2,
    );
    Pull { depth, strength }
}

/// At `u` spline radii from the centre, r^(2n+1) times the n-th application of -(1/r) d/dr to the
/// potential's depth.
#[cfg(feature = "alloc")]
#[inline(always)]
pub(super) fn spline_derivatives<L: Lanes>(u: L) -> [L; 4] {
    let u2 = u * u;
    let u4 = u2 * u2;
    let core = u.less(L::of(0.5));
    let inner = [
        u * series(u, [2.8, 0.0, -16.0 / 3.0, 0.0, 9.6, -6.4]),
        u * u2 * series(u, [32.0 / 3.0, 0.0, -38.4, 32.0]),
        u * u4 * series(u, [76.8, -96.0]),
        u2 * u4 * L::of(96.0),
    ];
    let mut values = [
        series(u, [-1.0 / 15.0, 3.2, 0.0, -32.0 / 3.0, 16.0, -9.6, 32.0 / 15.0]),
        u * u2 * series(u, [64.0 / 3.0, -48.0, 38.4, -32.0 / 3.0]) - L::of(1.0 / 15.0),
        u4 * series(u, [48.0, -76.8, 32.0]) - L::of(0.2),
        u4 * series(u2, [48.0, -32.0]) - L::of(1.0),
    ];
    for n in 0..4 {
        values[n] = L::select(core, inner[n], values[n]);
    }
    values
}

/// A unit near `value` that rounds nothing; 1 if `value` is zero or not finite.
pub(super) fn power_of_two_below(value: f64) -> f64 {
    if value.is_normal() { f64::from_bits(value.to_bits() & (0x7ff << 52)) } else { 1.0 }
}

/// Whether 1/r^3 fits the precision.
#[inline(always)]
fn is_apart<L: Lanes>(r2: L) -> L::Mask {
    L::of(least_square::<L::Real>()).less(r2)
}

/// The least r^2 whose 1/r^3 safely fits the precision.
#[inline(always)]
pub(super) const fn least_square<R>() -> f64 {
    if is_single::<R>() { 1e-24 } else { 1e-200 }
}

#[inline(always)]
pub(super) const fn is_single<R>() -> bool {
    size_of::<R>() == 4
}

/// The polynomial with these coefficients, from the constant up.
#[inline(always)]
pub(super) fn series<L: Lanes, const N: usize>(x: L, coefficients: [f64; N]) -> L {
    let mut sum = L::of(coefficients[N - 1]);
    for k in 2..=N {
        sum = sum * x + L::of(coefficients[N - k]);
    }
    sum
}
