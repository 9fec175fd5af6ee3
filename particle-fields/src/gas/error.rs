//! What can go wrong.

/// Why the gas refused.
///
/// A step that is refused for its length or its input leaves the gas as it was. One that fails for
/// want of memory, or through a device or another rank, may be partly taken.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is out of range, or memory ran out.
    #[error(transparent)]
    Core(#[from] particle_core::Error),
    /// The dust refused its part of a step.
    #[error(transparent)]
    Dust(#[from] particle_integrators::dust::Error),
    /// The dust was set up for another grid.
    #[error("the dust and the gas have different grids; make both from the same one")]
    OtherGrid,
    /// The boundaries do not fit together.
    #[error("{0}")]
    Boundaries(&'static str),
    /// The faces of the gas are not those of the dust, the sinks or the gravity in it.
    #[error(transparent)]
    Faces(#[from] particle_core::FaceError),
    /// The gas is in another frame than the dust or the sinks in it.
    #[error(
        "the rotation and the shear rate are {of_gas:?} for the gas but {of_partner:?} for \
         {partner}; give both the same frame"
    )]
    Rotation {
        /// The dust or the sinks.
        partner: &'static str,
        /// Omega and q Omega of the gas.
        of_gas: [f64; 2],
        /// Those of the partner.
        of_partner: [f64; 2],
    },
    /// A cell is empty, or holds something that is not a number.
    #[error(
        "gas cell {cell:?} has density {density:?}; every cell needs a positive density, and a \
         finite density, velocity and acceleration"
    )]
    BadCell {
        /// The cell's coordinates. Those of a ghost cell lie outside the grid.
        cell: [isize; 3],
        /// Its density.
        density: f64,
    },
    /// The step is past the scheme's stability limit.
    #[error("the step {step:e} is unstable for the gas; take at most {limit:e}")]
    StepTooLong {
        /// The step that was asked for.
        step: f64,
        /// What [`Gas::step_limit`](super::Gas::step_limit) gives.
        limit: f64,
    },
    /// Even first-order fluxes take more from a cell than it holds.
    #[error("the step {step:e} would empty gas cell {cell:?}; lower the Courant number")]
    Drained {
        /// The cell's coordinates.
        cell: [usize; 3],
        /// The step that was asked for.
        step: f64,
    },
}
