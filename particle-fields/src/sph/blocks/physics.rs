//! The parameters of [`BlockSteps`](super::BlockSteps).

use particle_core::{Error, FaceError, Faces, Grid, Periodic, Real};
use particle_integrators::gravity::{Gravity, Softening};

use crate::sph::bounds::Bounds;
use crate::sph::{Expansion, Thermodynamics};

/// How the particles' steps are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stepping {
    /// Each takes the system's step over a power of two. No gas particle's is more than twice a
    /// neighbour's, and one whose neighbour speeds up is woken (Saitoh and Makino 2009).
    #[default]
    Blocks,
    /// The same without that limiter. A shock then runs through gas that does not answer, so it only
    /// serves to show the need.
    BlocksWithoutLimiter,
    /// All take the shortest step that any asks for.
    Shared,
}

/// What acts on the particles, and how accurately. By default nothing does.
#[derive(Clone, Debug)]
pub struct Physics {
    pub(super) gas: Option<Thermodynamics>,
    pub(super) longest: Option<f64>,
    pub(super) viscosity: f64,
    pub(super) has_viscosity_switch: bool,
    pub(super) smoothed: Option<[String; 2]>,
    pub(super) gravity: Option<Gravity>,
    pub(super) opening_angle: f64,
    mesh_cells: Option<usize>,
    pub(super) bounds: Option<Bounds>,
    pub(super) expansion: Option<Expansion>,
    pub(super) courant: f64,
    pub(super) stepping: Stepping,
}

impl Default for Physics {
    fn default() -> Self {
        Self {
            gas: None,
            longest: None,
            viscosity: 1.0,
            has_viscosity_switch: true,
            smoothed: None,
            gravity: None,
            opening_angle: 0.0,
            mesh_cells: None,
            bounds: None,
            expansion: None,
            courant: 0.3,
            stepping: Stepping::Blocks,
        }
    }
}

impl Physics {
    /// The pressure of the gas: an [`EquationOfState`](crate::sph::EquationOfState) or an
    /// [`IdealGas`](crate::sph::IdealGas).
    #[must_use]
    pub fn with_gas(self, gas: impl Into<Thermodynamics>) -> Self {
        Self { gas: Some(gas.into()), ..self }
    }

    /// The smoothing length at which a stray particle stops looking for neighbours. By default it is
    /// half the diagonal of the box around the particles.
    pub fn with_longest_length(self, longest: f64) -> Result<Self, Error> {
        Error::require_positive("the longest smoothing length", longest)?;
        Ok(Self { longest: Some(longest), ..self })
    }

    /// Another artificial viscosity than `alpha` = 1. With the `switch`, which is on by default, a
    /// particle has that much only near a shock, and a tenth of it elsewhere.
    pub fn with_viscosity(self, alpha: f64, switch: bool) -> Result<Self, Error> {
        Error::require("the viscosity", alpha, (0.0..=2.0).contains(&alpha), "from 0 to 2")?;
        Ok(Self { viscosity: alpha, has_viscosity_switch: switch, ..self })
    }

    /// Keeps the kernel average of the gas's column `source` in its column `target`.
    #[must_use]
    pub fn with_smoothed(self, source: &str, target: &str) -> Self {
        Self { smoothed: Some([source.into(), target.into()]), ..self }
    }

    /// Gravity among all the particles, by a [tree](particle_integrators::gravity::Solver::tree). In a
    /// periodic box a mesh gives its long-range part, and the mean density does not gravitate.
    pub fn with_gravity(self, law: Gravity, opening_angle: f64) -> Result<Self, Error> {
        let valid = (0.0..=0.9).contains(&opening_angle);
        Error::require("the tree's opening angle", opening_angle, valid, "from 0 to 0.9")?;
        Ok(Self { gravity: Some(law), opening_angle, ..self })
    }

    /// The cells of that mesh along the longest side. By default there are about three for each particle.
    /// A cell takes 60 bytes.
    pub fn with_mesh(self, cells: usize) -> Result<Self, Error> {
        Error::require(
            "the mesh's cells",
            cells as f64,
            (8..=1500).contains(&cells),
            "from 8 to 1500",
        )?;
        Ok(Self { mesh_cells: Some(cells), ..self })
    }

    /// In the box of `grid`, whose cells do not matter. The faces are those of
    /// [`Sph::bounded_by`](crate::sph::Sph::bounded_by). With gravity, all axes are periodic or none.
    pub fn bounded_by(self, grid: &Grid, faces: Faces) -> Result<Self, FaceError> {
        Ok(Self { bounds: Some(Bounds::new(grid, faces)?), ..self })
    }

    /// In an expanding universe. The stores then hold comoving positions x, lengths, densities and
    /// potentials, velocities a^2 dx/dt, and physical thermal quantities. Steps are of cosmic time.
    #[must_use]
    pub fn expanding(self, expansion: Expansion) -> Self {
        Self { expansion: Some(expansion), ..self }
    }

    /// Another factor than 0.3 on a particle's times: H / v_sig, and sqrt(length / acceleration) with
    /// the shorter of h and the softening. A body without softening takes its shortest orbital time.
    pub fn with_courant(self, courant: f64) -> Result<Self, Error> {
        let valid = courant > 0.0 && courant <= 0.6;
        Error::require("the Courant number", courant, valid, "above 0 and at most 0.6")?;
        Ok(Self { courant, ..self })
    }

    /// Another choice of steps than [`Stepping::Blocks`].
    #[must_use]
    pub fn with_stepping(self, stepping: Stepping) -> Self {
        Self { stepping, ..self }
    }

    /// The box, if any axis is periodic.
    pub(super) fn periodic<R: Real>(&self) -> Option<Periodic<R>> {
        self.bounds?.periodic()
    }

    /// Plummer's length and the spline's radius, at most one of which is not zero.
    pub(super) fn softening(&self) -> [f64; 2] {
        match self.gravity.map(|law| law.softening()) {
            Some(Softening::Plummer(length)) => [length, 0.0],
            Some(Softening::Spline(radius)) => [0.0, radius],
            _ => [0.0; 2],
        }
    }

    /// Refuses parts that do not go together.
    pub(super) fn check(&self) -> Result<(), &'static str> {
        let axes = self.bounds.map_or([false; 3], |bounds| bounds.faces.periodic());
        match (self.gravity, axes) {
            (None, _) | (_, [true, true, true]) => Ok(()),
            (_, [false, false, false]) if self.expansion.is_none() => Ok(()),
            (_, [false, false, false]) => {
                Err("gravity in an expanding universe needs a periodic box")
            }
            _ => Err("gravity needs a box that is periodic along all axes or none"),
        }
    }

    /// The mesh for the long-range gravity of `count` particles, if there is such.
    pub(super) fn mesh(&self, count: usize) -> Result<Option<Grid>, Error> {
        let Some(Bounds { grid, .. }) =
            self.bounds.filter(|_| self.gravity.is_some() && self.periodic::<f64>().is_some())
        else {
            return Ok(None);
        };
        let size = grid.size();
        let longest = size.x.max(size.y).max(size.z);
        let spacing = match self.mesh_cells {
            Some(cells) => longest / cells as f64,
            None => Real::cbrt(size.x * size.y * size.z / (3 * count).max(4096) as f64),
        };
        let cells = |axis: usize| match self.mesh_cells.filter(|_| size[axis] == longest) {
            Some(cells) => cells,
            None => ((size[axis] / spacing).round() as usize..).find(|&n| is_quick(n)).unwrap_or(4),
        };
        Grid::new([0, 1, 2].map(cells), grid.lower(), grid.upper()).map(Some)
    }
}

/// Whether a transform of this length has only small factors.
fn is_quick(mut length: usize) -> bool {
    if length < 4 {
        return false;
    }
    for factor in [2, 3, 5] {
        while length.is_multiple_of(factor) {
            length /= factor;
        }
    }
    length == 1
}
