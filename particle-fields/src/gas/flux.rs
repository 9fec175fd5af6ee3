//! The flux through one face.

use particle_core::{Lanes, Real};

/// How far a face value may leave its monotone range, as a part of the density or the sound speed.
/// A resolved extremum needs less than this, so smooth flow is not limited at all (Shu 1987).
pub const OVERSHOOT: f64 = 1.0 / 512.0;
/// The part of the acoustic dissipation of velocity that a gas at rest keeps.
pub const LEAST_DISSIPATION: f64 = 1.0 / 16.0;
/// A velocity step between cells of this part of the sound speed restores all of it.
pub const SHOCK_STEP: f64 = 0.1;
/// Flattening starts where a cell's neighbours close in at this Mach number, and is full at twice it.
pub const STRONG_SHOCK: f64 = 1.0;

/// Density, the velocity normal to the face, and the two others; or the fluxes that go with them.
pub(super) type Quantities<L> = [L; 4];

/// A quantity in six cells in a line. The face is between the third and the fourth.
pub(super) type Line<L> = [L; 6];

/// Twice the part of its slope that the cell on each side keeps, given the normal velocity. The
/// factor makes up for that of [`half_rise`].
///
/// Steep profiles would let a strong shock collapse into one cell and trap the gas there, so the
/// cells inside one are flattened (Colella and Woodward 1984).
#[inline(always)]
pub(super) fn steepness<L: Lanes>(normal: &Line<L>, sound: Sound<L>) -> Sides<L> {
    let per_speed = sound.inverse * L::of(2.0 / STRONG_SHOCK);
    Sides {
        left: (L::of(4.0) - (normal[1] - normal[3]) * per_speed).min(L::of(2.0)).max(L::of(0.0)),
        right: (L::of(4.0) - (normal[2] - normal[4]) * per_speed).min(L::of(2.0)).max(L::of(0.0)),
    }
}

/// A component of the velocity at the face.
#[inline(always)]
pub(super) fn velocities<L: Lanes>(q: &Line<L>, steepness: Sides<L>, sound: Sound<L>) -> Sides<L> {
    face_values(q, sound.speed * L::of(0.5 * OVERSHOOT), steepness)
}

/// The density at the face.
#[inline(always)]
pub(super) fn densities<L: Lanes>(q: &Line<L>, steepness: Sides<L>) -> Sides<L> {
    face_values(q, q[2].min(q[3]) * L::of(0.5 * OVERSHOOT), steepness)
}

/// The normal velocities `u` at the face, drawn together in a slow flow. The gas also moves along
/// the line at `drift`.
///
/// An upwind flux damps a velocity jump at the sound speed, however slow the flow. Scaling the
/// jump with the Mach number cures that (Thornber and others 2008).
#[inline(always)]
pub(super) fn with_scaled_jump<L: Lanes>(
    u: Sides<L>,
    normal: &Line<L>,
    drift: L,
    sound: Sound<L>,
) -> Sides<L> {
    let mean = (u.left + u.right) * L::of(0.5);
    let half_jump = (u.right - u.left) * L::of(0.5);
    let activity = (mean + drift).abs() + (normal[3] - normal[2]).abs() * L::of(1.0 / SHOCK_STEP);
    let kept = half_jump * (L::of(LEAST_DISSIPATION) + activity * sound.inverse).min(L::of(1.0));
    Sides { left: mean - kept, right: mean + kept }
}

/// The flux of a momentum along the face, which rides on the `mass`, so that shear is not smeared.
/// Only the upwind side's face value is worked out.
#[inline(always)]
pub(super) fn carried<L: Lanes>(q: &Line<L>, mass: L, steepness: Sides<L>, sound: Sound<L>) -> L {
    let from_left = L::of(0.0).less(mass);
    let mut upwind = [q[0]; 5];
    for k in 0..5 {
        upwind[k] = L::select(from_left, q[k], q[5 - k]);
    }
    let [a, b, own, c, d] = upwind;
    let steps = [b - a, own - b, c - own, d - c];
    let half_rise = half_rise(steps, sound.speed * L::of(0.5 * OVERSHOOT));
    mass * (own + half_rise * L::select(from_left, steepness.left, steepness.right))
}

/// The sound speed, with what the fluxes need of it.
#[derive(Clone, Copy)]
pub(super) struct Sound<L> {
    speed: L,
    squared: L,
    inverse: L,
}

impl<L: Lanes> Sound<L> {
    #[inline(always)]
    pub(super) fn new(speed: f64) -> Self {
        Self { speed: L::of(speed), squared: L::of(speed * speed), inverse: L::of(1.0 / speed) }
    }
}

/// A quantity on the two sides of a face.
#[derive(Clone, Copy)]
pub(super) struct Sides<L> {
    pub(super) left: L,
    pub(super) right: L,
}

impl<L: Lanes> Sides<L> {
    #[inline(always)]
    pub(super) fn load([left, right]: &[&mut [L::Real]; 2], i: usize) -> Self {
        Self { left: L::load(&left[i..]), right: L::load(&right[i..]) }
    }

    #[inline(always)]
    pub(super) fn store(self, [left, right]: &mut [&mut [L::Real]; 2], i: usize) {
        self.left.store(&mut left[i..]);
        self.right.store(&mut right[i..]);
    }
}

/// The values on either side of the middle face, from the five cells about each side's cell.
#[inline(always)]
fn face_values<L: Lanes>(q: &Line<L>, half_margin: L, steepness: Sides<L>) -> Sides<L> {
    let steps = [q[1] - q[0], q[2] - q[1], q[3] - q[2], q[4] - q[3], q[5] - q[4]];
    let across = steps[2];
    let left = half_rise([steps[0], steps[1], across, steps[3]], half_margin);
    let right = half_rise([steps[4], steps[3], across, steps[1]], half_margin);
    Sides { left: q[2] + left * steepness.left, right: q[3] - right * steepness.right }
}

/// Half of the face value less the cell's, from the four steps between five cells, the third of them
/// across the face. The whole is held within a margin of minmod(across, 2 behind) (Suresh and Huynh
/// 1997).
///
/// The processor's adders limit the speed, and halves spare them the doubling.
#[inline(always)]
fn half_rise<L: Lanes>([far, behind, across, ahead]: [L; 4], half_margin: L) -> L {
    let rise = (behind * L::of(11.0 / 120.0) + across * L::of(24.0 / 120.0))
        - (far * L::of(2.0 / 120.0) + ahead * L::of(3.0 / 120.0));
    let zero = L::of(0.0);
    let half_across = across * L::of(0.5);
    let lowest = half_across.max(behind).min(zero);
    let highest = half_across.min(behind).max(zero);
    rise.max(lowest - half_margin).min(highest + half_margin)
}

/// The HLL fluxes of mass and normal momentum. Mirrored states give the mirrored flux, bit for bit.
#[inline(always)]
pub(super) fn hll<L: Lanes>(
    density: Sides<L>,
    normal: Sides<L>,
    drift: L,
    sound: Sound<L>,
) -> [L; 2] {
    let zero = L::of(0.0);
    let u_left = normal.left + drift;
    let u_right = normal.right + drift;
    let slowest = (u_left.min(u_right) - sound.speed).min(zero);
    let fastest = (u_left.max(u_right) + sound.speed).max(zero);
    let per_width = L::of(1.0) / (fastest - slowest);
    let from_left = density.left * fastest;
    let from_right = density.right * slowest;
    let forward = from_left * (u_left - slowest);
    let backward = from_right * (u_right - fastest);
    let momentum = (forward * normal.left - backward * normal.right)
        + sound.squared * (from_left - from_right);
    [(forward - backward) * per_width, momentum * per_width]
}

/// The fluxes between two cells that are each uniform.
pub(super) fn first_order<R: Real>(
    left: Quantities<R>,
    right: Quantities<R>,
    drift: R,
    sound: Sound<R>,
) -> Quantities<R> {
    let sides = |quantity: usize| Sides { left: left[quantity], right: right[quantity] };
    let [mass, momentum] = hll(sides(0), sides(1), drift, sound);
    let upwind = if mass > R::ZERO { left } else { right };
    [mass, momentum, mass * upwind[2], mass * upwind[3]]
}
