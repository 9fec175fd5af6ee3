//! The books of a step.

use particle_core::{Totals, Vec3};

use super::push::AtFaces;
use super::survey::SurveyTotals;
use crate::dust::sheet::Frame;

/// What the grains gained in a step. Angular momentum is not booked.
///
/// With feedback, the energy of `drag` and `forces` is booked only if the gas has an energy.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Gained {
    /// From the gas. With feedback, the gas has lost the same.
    pub drag: Totals,
    /// From the shearing sheet and the user's force.
    pub forces: Totals,
    /// From walls, and by leaving the grid.
    pub boundaries: Totals,
    /// The number of grains that left.
    pub removed: usize,
}

impl Gained {
    pub(super) fn new(totals: SurveyTotals, cell_volume: f64, at_faces: AtFaces) -> Self {
        let booked = |momentum: Vec3<f64>, energy: f64| Totals {
            momentum: momentum * cell_volume,
            energy: energy * cell_volume,
            ..Totals::default()
        };
        Self {
            drag: booked(-totals.drag_on_gas, totals.work_of_drag),
            forces: booked(totals.forces_on_grains, totals.work_of_forces),
            boundaries: at_faces.gained,
            removed: at_faces.removed,
        }
    }

    /// With the momentum that the dust has `taken` because the gas changed, which the frame turns.
    pub(super) fn with_feedback(mut self, taken: Vec3<f64>, frame: &Frame<f64>, step: f64) -> Self {
        let half_step = 0.5 * step;
        self.drag.momentum += taken;
        self.forces.momentum += frame.solve(taken, half_step, frame.inverse(half_step)) - taken;
        self
    }
}
