//! What one Runge-Kutta stage works from, and when it cannot be trusted.

use particle_core::{Face, Lanes, Vec3};

use super::atmosphere::Atmosphere;
use super::fallback::Fallback;
use super::primitives::Primitives;
use super::state::Setup;

/// A cell that keeps less than this part of its mass is done again at first order.
pub const LEAST_KEPT: f64 = 0.25;

/// What is the same for all rows of a stage.
pub(super) struct Stage<'a, R> {
    pub(super) setup: &'a Setup,
    /// Those of this rank's block.
    pub(super) boundaries: [[Option<Face>; 2]; 3],
    /// The state at the start of the step.
    pub(super) start: [&'a [R]; 4],
    /// The state that gives the fluxes and the forces.
    pub(super) primitives: &'a Primitives<R>,
    pub(super) acceleration: Option<[&'a [R]; 3]>,
    pub(super) atmosphere: Option<&'a Atmosphere<R>>,
    pub(super) fallback: Option<&'a Fallback<R>>,
    pub(super) step: f64,
    /// No physical velocity component exceeds this.
    pub(super) speed_limit: f64,
    /// Whether to sum what the faces and the forces give.
    pub(super) book: bool,
}

impl<R> Stage<'_, R> {
    #[inline(always)]
    pub(super) fn has_forces(&self) -> bool {
        self.acceleration.is_some() || self.setup.rotation != 0.0
    }
}

/// Whether a stage that takes a cell from the density `start` to these values cannot be trusted.
#[inline(always)]
pub(super) fn is_troubled<L: Lanes>(
    start: L,
    density: L,
    momentum: Vec3<L>,
    speed_limit: f64,
) -> L::Mask {
    let size = momentum.map(L::abs);
    let largest = density * L::of(speed_limit);
    let slow = size.x.less(largest) & size.y.less(largest) & size.z.less(largest);
    !((start * L::of(LEAST_KEPT)).less(density) & density.is_finite() & slow)
}
