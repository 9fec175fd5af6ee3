//! The cubic spline, W(r) = 16 w(q) / (pi H^3) with q = r / H.

use particle_core::{Lanes, Real};

/// The radius H of the kernel, in smoothing lengths h. This makes h twice the kernel's standard
/// deviation (Dehnen and Aly 2012), as in SWIFT's snapshots.
pub const KERNEL_SUPPORT: f64 = 1.825_742;

/// h over the mean spacing. The kernel then holds the mass of 48 particles.
const RESOLUTION: f64 = 1.2348;

pub(super) const NORMALISATION: f64 = 16.0 / core::f64::consts::PI;

/// The sum of m w over the neighbours, in units of a particle's own mass, at the right h.
const FULL_WEIGHT: f64 = {
    let spacings = RESOLUTION * KERNEL_SUPPORT;
    spacings * spacings * spacings / NORMALISATION
};

/// The smoothing length of a particle of this mass in gas of this density.
pub fn smoothing_length(mass: f64, density: f64) -> f64 {
    RESOLUTION * Real::cbrt(mass / density)
}

/// The search for h ends once Newton's method would change it by less than this fraction.
const TOLERANCE: f64 = 1e-4;
/// Enough to grow across the allowed range of h, and then to bisect down to the tolerance.
pub(super) const ITERATIONS: usize = 100;

/// One step of Newton's method towards rho h^3 = eta^3 m, inside a `bracket` that it narrows. There
/// is none once `h` is near enough.
///
/// The sums are of m w and of its derivative by ln h. `admit` brings a length into its range.
#[inline(always)]
pub(super) fn next_length(
    h: f64,
    mass: f64,
    [weight, slope]: [f64; 2],
    bracket: &mut [f64; 2],
    admit: impl Fn(f64) -> f64,
) -> Option<f64> {
    let shortfall = FULL_WEIGHT * mass / weight;
    bracket[usize::from(shortfall < 1.0)] = h;
    // The cube root of the weight is nearly linear in h. This is that of the shortfall, less 1, over
    // its logarithmic slope.
    let change = (shortfall - 1.0) / (shortfall + 2.0) * 3.0 * weight / slope;
    let [low, high] = *bracket;
    let newton = h * (1.0 + change.clamp(-0.5, 0.5));
    let inside = low < newton && newton < high || change.abs() < TOLERANCE;
    let next = admit(if inside { newton } else { 0.5 * (low + high.min(2.0 * h)) });
    if (next - h).abs() < TOLERANCE * h { None } else { Some(next) }
}

/// Omega = 1 + (h / 3 rho) d rho / dh allows for h following the density, which it does not at either
/// end of its range. The floor is for a tight knot of a few particles.
#[inline(always)]
pub(super) fn omega(h: f64, [weight, slope]: [f64; 2], admit: impl Fn(f64) -> f64) -> f64 {
    let is_free = admit(0.5 * h) < h && h < admit(2.0 * h);
    if is_free { (slope / (3.0 * weight)).max(0.1) } else { 1.0 }
}

/// The spline at one distance.
pub(super) struct Spline<L> {
    pub(super) w: L,
    /// -dw/dq.
    pub(super) fall: L,
}

/// w = (1 - q)^3 - 4 (1/2 - q)^3, where each bracket counts only while it is positive.
#[inline(always)]
pub(super) fn spline<L: Lanes>(q: L) -> Spline<L> {
    let outer = (L::of(1.0) - q).max(L::of(0.0));
    let inner = (L::of(0.5) - q).max(L::of(0.0));
    let outer_squared = outer * outer;
    let inner_squared = L::of(4.0) * inner * inner;
    Spline {
        w: outer_squared * outer - inner_squared * inner,
        fall: L::of(3.0) * (outer_squared - inner_squared),
    }
}
