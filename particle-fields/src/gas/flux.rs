//! The flux through one face.

use particle_core::Lanes;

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

/// The flux through the face between the third and the fourth of six cells in a line.
///
/// `cells[quantity]` holds the six values. The gas also moves along the line at `drift`.
#[inline(always)]
pub(super) fn fifth_order<L: Lanes>(cells: &[[L; 6]; 4], drift: L, sound: Sound<L>) -> [L; 4] {
    let [density, normal, first, second] = cells;
    let margin = sound.speed * L::of(OVERSHOOT);
    // Steep profiles would let a strong shock collapse into one cell and trap the gas there, so the
    // cells inside one are flattened (Colella and Woodward 1984).
    let per_speed = sound.inverse * L::of(1.0 / STRONG_SHOCK);
    let steepness = [
        (L::of(2.0) - (normal[1] - normal[3]) * per_speed).min(L::of(1.0)).max(L::of(0.0)),
        (L::of(2.0) - (normal[2] - normal[4]) * per_speed).min(L::of(1.0)).max(L::of(0.0)),
    ];
    let rho = face_values(density, density[2].min(density[3]) * L::of(OVERSHOOT), steepness);
    let u = face_values(normal, margin, steepness);
    let v = face_values(first, margin, steepness);
    let w = face_values(second, margin, steepness);

    // An upwind flux damps a velocity jump at the sound speed, however slow the flow. Scaling the
    // jump with the Mach number cures that (Thornber and others 2008).
    let mean = (u.left + u.right) * L::of(0.5);
    let half_jump = (u.right - u.left) * L::of(0.5);
    let activity = (mean + drift).abs() + (normal[3] - normal[2]).abs() * L::of(1.0 / SHOCK_STEP);
    let kept = half_jump * (L::of(LEAST_DISSIPATION) + activity * sound.inverse).min(L::of(1.0));
    hll(
        [rho.left, mean - kept, v.left, w.left],
        [rho.right, mean + kept, v.right, w.right],
        drift,
        sound,
    )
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
struct Sides<L> {
    left: L,
    right: L,
}

/// The values on either side of the middle face, from the five cells about each side's cell.
#[inline(always)]
fn face_values<L: Lanes>(q: &[L; 6], margin: L, steepness: [L; 2]) -> Sides<L> {
    let steps = [q[1] - q[0], q[2] - q[1], q[3] - q[2], q[4] - q[3], q[5] - q[4]];
    let across = steps[2];
    Sides {
        left: q[2] + rise_to_face([steps[0], steps[1], across, steps[3]], margin) * steepness[0],
        right: q[3] - rise_to_face([steps[4], steps[3], across, steps[1]], margin) * steepness[1],
    }
}

/// The face value less the cell's, from the four steps between five cells, the third of them across
/// the face. It is held within `margin` of minmod(across, 2 behind) (Suresh and Huynh 1997).
#[inline(always)]
fn rise_to_face<L: Lanes>([far, behind, across, ahead]: [L; 4], margin: L) -> L {
    let rise = (behind * L::of(11.0 / 60.0) + across * L::of(24.0 / 60.0))
        - (far * L::of(2.0 / 60.0) + ahead * L::of(3.0 / 60.0));
    let zero = L::of(0.0);
    let twice = behind + behind;
    let lowest = across.max(twice).min(zero);
    let highest = across.min(twice).max(zero);
    rise.max(lowest - margin).min(highest + margin)
}

/// The HLL flux of mass and normal momentum. The other components ride on the mass flux, so shear
/// is not smeared. Mirrored states give the mirrored flux, bit for bit.
#[inline(always)]
pub(super) fn hll<L: Lanes>(
    left: Quantities<L>,
    right: Quantities<L>,
    drift: L,
    sound: Sound<L>,
) -> Quantities<L> {
    let zero = L::of(0.0);
    let u_left = left[1] + drift;
    let u_right = right[1] + drift;
    let slowest = (u_left.min(u_right) - sound.speed).min(zero);
    let fastest = (u_left.max(u_right) + sound.speed).max(zero);
    let per_width = L::of(1.0) / (fastest - slowest);
    let from_left = left[0] * fastest;
    let from_right = right[0] * slowest;
    let forward = from_left * (u_left - slowest);
    let backward = from_right * (u_right - fastest);
    let mass = (forward - backward) * per_width;
    let momentum =
        (forward * left[1] - backward * right[1]) + sound.squared * (from_left - from_right);
    let upwind = zero.less(mass);
    [
        mass,
        momentum * per_width,
        mass * L::select(upwind, left[2], right[2]),
        mass * L::select(upwind, left[3], right[3]),
    ]
}
