//! Named values on a regular grid.

use std::panic::{RefUnwindSafe, UnwindSafe};

use particle_core::Dimensions;
use particle_core::mesh::Centring;
use particle_core::ranks::Domain;

use crate::Cause;

/// What the three axes of a grid are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MeshGeometry {
    /// x, y and z.
    Cartesian,
    /// r, the azimuth and z. Nothing varies with the azimuth, so the second axis has one point.
    /// A vector's components are radial, azimuthal and axial.
    Axisymmetric,
}

/// One quantity of [`Meshes`]: a scalar or a vector at each point.
#[derive(Clone, Debug, PartialEq)]
pub struct MeshRecord {
    name: String,
    dimensions: Dimensions,
    components: Vec<Vec<f64>>,
}

impl MeshRecord {
    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The physical dimensions.
    pub fn dimensions(&self) -> Dimensions {
        self.dimensions
    }

    /// One array or three, each with the first axis running fastest.
    pub fn components(&self) -> &[Vec<f64>] {
        &self.components
    }
}

/// Named quantities on one regular grid, in the units of the file's [`Header`](crate::Header).
///
/// ```
/// use particle_io::particle_core::Dimensions;
/// use particle_io::particle_core::mesh::Centring;
/// use particle_io::{MeshGeometry, Meshes};
///
/// let line = Meshes::new(MeshGeometry::Cartesian, Centring::Cells, [2, 1, 1], [0.0; 3], [0.5; 3])?
///     .with_scalar("gas_density", Dimensions::DENSITY, vec![1.0, 0.125])?;
/// assert_eq!(line.coordinates(0), [0.25, 0.75]);
/// # Ok::<(), particle_io::Cause>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Meshes {
    geometry: MeshGeometry,
    centring: Centring,
    points: [usize; 3],
    lower: [f64; 3],
    spacing: [f64; 3],
    meshes: Vec<MeshRecord>,
    /// Set if the values are only those of this rank's block.
    blocks: Option<Blocks>,
}

#[derive(Clone, Debug)]
struct Blocks(Domain);

impl PartialEq for Blocks {
    fn eq(&self, other: &Self) -> bool {
        self.0.block() == other.0.block()
    }
}

// Nothing in a domain changes but its counts of messages.
impl UnwindSafe for Blocks {}
impl RefUnwindSafe for Blocks {}

impl Meshes {
    /// A grid with so many `points` along each axis, and no quantity yet.
    ///
    /// The first node is at `lower`, and the centre of the first cell half a spacing above it.
    /// Nothing varies along an axis with one point. It still needs a positive spacing, which
    /// viewers take for the thickness of a cell.
    pub fn new(
        geometry: MeshGeometry,
        centring: Centring,
        points: [usize; 3],
        lower: impl Into<[f64; 3]>,
        spacing: impl Into<[f64; 3]>,
    ) -> Result<Self, Cause> {
        let lower = lower.into();
        let spacing = spacing.into();
        let refuse = |problem: String| Err(Cause::Invalid(format!("a grid {problem}")));
        let count = points.iter().try_fold(1_usize, |count, &along| count.checked_mul(along));
        if count.is_none_or(|count| count == 0) {
            return refuse(format!("cannot have {points:?} points along its axes"));
        }
        if !spacing.iter().all(|&step| step > 0.0) {
            return refuse(format!("needs a positive spacing on each axis, not {spacing:?}"));
        }
        if !(0..3).all(|axis| (lower[axis] + spacing[axis] * points[axis] as f64).is_finite()) {
            return refuse(format!("from {lower:?} in steps of {spacing:?} is not finite"));
        }
        if geometry == MeshGeometry::Axisymmetric && points[1] != 1 {
            return refuse(format!("in r and z has one point in azimuth, not {}", points[1]));
        }
        Ok(Self { geometry, centring, points, lower, spacing, meshes: Vec::new(), blocks: None })
    }

    /// Has this rank hold only the values of its block of `domain`, which has a cell for each
    /// point. It comes before any quantity is added, and all ranks must add the same ones.
    pub fn within(self, domain: &Domain) -> Result<Self, Cause> {
        let cells = domain.grid().cells();
        if cells != self.points {
            let points = self.points;
            let problem = format!("a grid of {points:?} points is not the domain's, of {cells:?}");
            return Err(Cause::Invalid(problem));
        }
        if !self.meshes.is_empty() {
            return Err(Cause::Invalid("give a grid its domain before its values".to_owned()));
        }
        let blocks = (!domain.ranks().is_serial()).then(|| Blocks(domain.clone()));
        Ok(Self { blocks, ..self })
    }

    /// The values of the whole grid. If they are [in blocks](Self::within), all ranks must ask,
    /// and only the first gets them.
    pub fn gathered(mut self) -> Result<Option<Self>, Cause> {
        let Some(Blocks(domain)) = self.blocks.take() else { return Ok(Some(self)) };
        for values in self.meshes.iter_mut().flat_map(|mesh| &mut mesh.components) {
            *values = domain.gather_cells(values)?;
        }
        Ok(domain.ranks().is_first().then_some(self))
    }

    /// Whether this rank holds only [its block](Self::within) of the values.
    pub fn is_spread(&self) -> bool {
        self.blocks.is_some()
    }

    pub(crate) fn domain(&self) -> Option<&Domain> {
        self.blocks.as_ref().map(|blocks| &blocks.0)
    }

    /// Adds a value for each point, with the first axis running fastest.
    pub fn with_scalar(
        mut self,
        name: impl Into<String>,
        dimensions: Dimensions,
        values: Vec<f64>,
    ) -> Result<Self, Cause> {
        self.push(name.into(), dimensions, vec![values]).map(|()| self)
    }

    /// Adds a vector for each point, as an array for each component.
    pub fn with_vector(
        mut self,
        name: impl Into<String>,
        dimensions: Dimensions,
        components: [Vec<f64>; 3],
    ) -> Result<Self, Cause> {
        self.push(name.into(), dimensions, components.into()).map(|()| self)
    }

    pub(crate) fn push(
        &mut self,
        name: String,
        dimensions: Dimensions,
        components: Vec<Vec<f64>>,
    ) -> Result<(), Cause> {
        if name.is_empty() || self.get(&name).is_some() {
            return Err(Cause::Invalid(format!("each mesh needs a name of its own, not `{name}`")));
        }
        let points = self.domain().map_or(self.points, |domain| domain.block().cells());
        let count: usize = points.iter().product();
        if let Some(values) = components.iter().find(|values| values.len() != count) {
            return Err(Cause::Invalid(format!(
                "the mesh `{name}` has {} values, and its grid of {points:?} points needs {count}",
                values.len()
            )));
        }
        self.meshes.push(MeshRecord { name, dimensions, components });
        Ok(())
    }

    /// What the axes are.
    pub fn geometry(&self) -> MeshGeometry {
        self.geometry
    }

    /// Where the values lie.
    pub fn centring(&self) -> Centring {
        self.centring
    }

    /// The number of values along each axis.
    pub fn points(&self) -> [usize; 3] {
        self.points
    }

    /// The lower corner.
    pub fn lower(&self) -> [f64; 3] {
        self.lower
    }

    /// The distance between neighbouring points on each axis.
    pub fn spacing(&self) -> [f64; 3] {
        self.spacing
    }

    /// Where the values lie along the axis 0, 1 or 2.
    pub fn coordinates(&self, axis: usize) -> Vec<f64> {
        let place = |index| index as f64 + self.place_in_cell();
        (0..self.points[axis]).map(|i| self.lower[axis] + place(i) * self.spacing[axis]).collect()
    }

    /// The quantities, in the order in which they were added.
    pub fn all(&self) -> &[MeshRecord] {
        &self.meshes
    }

    /// The quantity of this name.
    pub fn get(&self, name: &str) -> Option<&MeshRecord> {
        self.meshes.iter().find(|mesh| mesh.name == name)
    }

    /// The number of points.
    pub(crate) fn count(&self) -> usize {
        self.points.iter().product()
    }

    pub(crate) fn has_grid_of(&self, other: &Self) -> bool {
        self.geometry == other.geometry
            && self.centring == other.centring
            && self.points == other.points
            && self.lower == other.lower
            && self.spacing == other.spacing
    }

    /// How far a value lies from the lower corner of its cell, in spacings.
    pub(crate) fn place_in_cell(&self) -> f64 {
        if self.centring == Centring::Cells { 0.5 } else { 0.0 }
    }
}
