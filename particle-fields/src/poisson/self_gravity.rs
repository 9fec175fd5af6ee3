//! The gravity of a gas on itself.

use std::f64::consts::PI;
use std::ops::Range;

use particle_core::lanes::{Kernel, dispatch};
use particle_core::ranks::{Block, Domain};
use particle_core::{ArrayLayout, Error, Faces, Grid, Lanes, Real, Vec3, parallel};

use super::Laplacian;
use super::convolution::Convolution;
use super::isolated;
use super::sheared::Sheared;
use super::transform::zeros;

/// The rows that a thread takes at a time.
const ROWS: usize = 256;

/// The potential and the acceleration of a density on a grid, by FFT.
///
/// The acceleration is the central difference of the potential, so the gas's net force on itself is
/// zero to round-off. Arrays have no ghost cells, and x runs fastest.
///
/// ```
/// use particle_core::Grid;
/// use particle_fields::poisson::SelfGravity;
///
/// let grid = Grid::new([5; 3], [0.0; 3], [1.0; 3])?;
/// let mut gravity = SelfGravity::<f64>::isolated(&grid, 1.0)?;
/// gravity.solve(&[1.0; 125])?;
/// // The potential at the centre of a uniform unit cube.
/// assert!((gravity.potential()[62] + 2.380_077).abs() < 1e-6);
/// # Ok::<(), particle_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SelfGravity<R> {
    blocks: Domain,
    constant: f64,
    space: Space,
    slide: f64,
    method: Method,
    /// The potential of this rank's block, with one ghost cell at each face.
    padded: Vec<f64>,
    potential: Vec<R>,
    acceleration: [Vec<R>; 3],
    /// The largest sum over the axes of acceleration over spacing.
    steepest: f64,
}

/// What lies beyond the faces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Space {
    Periodic,
    Isolated,
    Sheared { is_open: bool },
}

#[derive(Clone, Debug)]
enum Method {
    Convolution(Convolution),
    Sheared(Sheared),
}

impl<R: Real> SelfGravity<R> {
    /// For a box that is periodic along every axis, where `g` is the constant of gravitation. The
    /// mean density does not gravitate, and the mean potential is zero.
    pub fn periodic(grid: &Grid, g: f64) -> Result<Self, Error> {
        Self::new(&Domain::whole(grid), g, Space::Periodic)
    }

    /// For a box in empty space. The potential is zero far away.
    pub fn isolated(grid: &Grid, g: f64) -> Result<Self, Error> {
        Self::new(&Domain::whole(grid), g, Space::Isolated)
    }

    /// For a box with these faces, which must be all periodic, all not, or periodic in x and y
    /// alone. The x faces may shear, and a collapsed axis counts as periodic.
    ///
    /// A layer that is open in z has empty space above and below it. Its mean, of column density
    /// Sigma, has the potential 2 pi G Sigma |z| far away.
    pub fn bounded_by(grid: &Grid, g: f64, faces: Faces) -> Result<Self, Error> {
        Self::on_blocks(&Domain::whole(grid), g, faces)
    }

    /// [`bounded_by`](Self::bounded_by), for a gas of which each rank holds a block. All arrays are
    /// those of the block, the ranks share the transforms, and a solution is collective.
    pub fn on_blocks(blocks: &Domain, g: f64, faces: Faces) -> Result<Self, Error> {
        let grid = blocks.grid();
        match [0, 1, 2].map(|axis| faces.periodic()[axis] || grid.cells()[axis] == 1) {
            [true, true, true] if !faces.slide_on(grid) => Self::new(blocks, g, Space::Periodic),
            [true, true, wraps] => Self::new(blocks, g, Space::Sheared { is_open: !wraps }),
            [false, false, false] => Self::new(blocks, g, Space::Isolated),
            axes => Err(Error::OutOfRange {
                name: "the number of periodic axes",
                value: axes.into_iter().map(f64::from).sum(),
                requirement: "3, 0, or 2 with only z open, for self-gravity",
            }),
        }
    }

    /// Sets the length along y by which shearing faces are offset, q Omega Lx t, for the solutions
    /// that follow. It fails for any length but 0 if the faces are periodic or isolated.
    pub fn set_slide(&mut self, slide: f64) -> Result<(), Error> {
        const NAME: &str = "the offset of the x faces";
        match &mut self.method {
            Method::Sheared(sheared) => sheared.set_slide(Error::require_finite(NAME, slide)?),
            Method::Convolution(_) => {
                Error::require(NAME, slide, slide == 0.0, "0 unless they shear")?;
            }
        }
        self.slide = slide;
        Ok(())
    }

    fn new(blocks: &Domain, g: f64, space: Space) -> Result<Self, Error> {
        let constant = Error::require_positive("the constant of gravitation", g)?;
        let method = match space {
            Space::Periodic => Method::Convolution(Laplacian::FiniteDifference.inverse(blocks, 1)?),
            Space::Isolated => Method::Convolution(isolated::inverse_distance(blocks)?),
            Space::Sheared { is_open } => Method::Sheared(Sheared::new(blocks, is_open)?),
        };
        let own = || zeros(blocks.block().cell_count());
        Ok(Self {
            blocks: blocks.clone(),
            constant,
            space,
            slide: 0.0,
            method,
            padded: zeros(blocks.block().cells().map(|cells| cells + 2).iter().product())?,
            potential: own()?,
            acceleration: [own()?, own()?, own()?],
            steepest: 0.0,
        })
    }

    /// The same on the ranks' blocks. It is collective. Unlike [`on_blocks`](Self::on_blocks), this
    /// way starts from a solver of the whole grid on every rank.
    pub fn within(mut self, blocks: &Domain) -> Result<Self, Error> {
        self.move_to(blocks).map(|()| self)
    }

    pub(crate) fn move_to(&mut self, blocks: &Domain) -> Result<(), Error> {
        if blocks.grid() != self.blocks.grid() {
            return Err(Error::Ranks("the blocks are those of another grid"));
        }
        if blocks.has_blocks_of(&self.blocks) {
            return Ok(());
        }
        let slide = self.slide;
        *self = Self::new(blocks, self.constant, self.space)?;
        self.set_slide(slide)
    }

    /// Whether the box is periodic along every axis.
    pub fn is_periodic(&self) -> bool {
        self.periodic_axes() == [true; 3]
    }

    pub(crate) fn periodic_axes(&self) -> [bool; 3] {
        match self.space {
            Space::Periodic => [true; 3],
            Space::Isolated => [false; 3],
            Space::Sheared { is_open } => [true, true, !is_open],
        }
    }

    /// Finds the potential and the acceleration of `density`.
    pub fn solve(&mut self, density: &[R]) -> Result<(), Error> {
        self.solve_with(density, &[])
    }

    /// The same with densities that are added to some cells of the whole grid.
    pub(super) fn solve_with(
        &mut self,
        density: &[R],
        deposits: &[([usize; 3], f64)],
    ) -> Result<(), Error> {
        Error::require_length("the density", density.len(), self.potential.len())?;
        let block = self.blocks.block();
        let [nx, ny, nz] = block.cells();
        let layout = block.padded([1; 3]);
        // The source waits where the potential will be.
        let source = &mut self.padded;
        let plane = layout.strides()[2];
        let planes = (0..nz * plane, &mut source[plane..][..nz * plane]);
        parallel::for_each(planes, (ROWS * nx).next_multiple_of(plane), |(places, source)| {
            let rows = density[places.start / plane * nx * ny..].chunks_exact(nx);
            for (row, values) in rows.take(places.len() / plane * ny).enumerate() {
                let widened = source[row_start(&layout, ny, row) - plane..].iter_mut();
                widened.zip(values).for_each(|(to, from)| *to = from.to_f64());
            }
        });
        for &(cell, density) in deposits {
            if let Some(place) = padded_place(block, cell) {
                source[place] += density;
            }
        }
        let factor =
            if self.space == Space::Isolated { -self.constant } else { 4.0 * PI * self.constant };
        match &mut self.method {
            Method::Convolution(convolution) => {
                convolution.load(source, layout)?;
                convolution.solve(factor, &mut self.padded)?;
            }
            Method::Sheared(sheared) => {
                sheared.load(source, layout)?;
                sheared.solve(factor, &mut self.padded)?;
            }
        }
        self.differentiate(&layout);
        self.steepest = self.blocks.ranks().max(self.steepest)?;
        Ok(())
    }

    fn differentiate(&mut self, layout: &ArrayLayout) {
        let [nx, ny, _] = self.blocks.block().cells();
        let padded = &self.padded;
        let inverse = self.blocks.grid().spacing().map(f64::recip);
        let arrays = self.acceleration.each_mut().map(Vec::as_mut_slice);
        let cells = (0..self.potential.len(), (&mut self.potential[..], arrays));
        let of_rows = |cells: Range<usize>, potential: &mut [R], arrays: [&mut [R]; 3]| {
            let first_row = cells.start / nx;
            dispatch(Differences {
                padded,
                layout,
                rows: [nx, ny],
                first_row,
                inverse,
                potential,
                arrays,
            })
        };
        let of_chunk = |(cells, (potential, arrays))| of_rows(cells, potential, arrays);
        self.steepest = parallel::map_reduce(cells, ROWS * nx, of_chunk, f64::max);
    }

    /// The potential at the centre of each cell.
    pub fn potential(&self) -> &[R] {
        &self.potential
    }

    /// The acceleration of each cell, one array per component.
    pub fn acceleration(&self) -> [&[R]; 3] {
        self.acceleration.each_ref().map(Vec::as_slice)
    }

    /// The longest step in which gas at rest falls through no more than an eighth of a cell.
    pub fn step_limit(&self) -> f64 {
        0.5 / Lanes::sqrt(self.steepest)
    }

    /// Adds density times acceleration times `duration` to the momentum per volume.
    pub fn kick(&self, density: &[R], momentum: [&mut [R]; 3], duration: f64) -> Result<(), Error> {
        let count = self.potential.len();
        let duration = R::of(Error::require_finite("the duration", duration)?);
        Error::require_length("the density", density.len(), count)?;
        momentum
            .iter()
            .try_for_each(|p| Error::require_length("a momentum array", p.len(), count))?;
        let cells = (density, (momentum, self.acceleration()));
        parallel::for_each(cells, 1 << 14, |(density, (momentum, acceleration))| {
            for (momentum, acceleration) in momentum.into_iter().zip(acceleration) {
                for ((p, &a), &density) in momentum.iter_mut().zip(acceleration).zip(density) {
                    *p += density * (a * duration);
                }
            }
        });
        Ok(())
    }
}

/// What point masses need of the last solution.
#[cfg(feature = "sinks")]
impl<R: Real> SelfGravity<R> {
    pub(super) fn blocks(&self) -> &Domain {
        &self.blocks
    }

    /// What takes the place of 1/r about a mass in one cell, at the offsets from 0 to below `counts`.
    pub(super) fn depths_in_empty_space(&self, counts: [usize; 3]) -> Result<Vec<f64>, Error> {
        match self.space {
            Space::Isolated => isolated::cell_depths(self.blocks.grid(), counts),
            _ => super::green::lattice_depths(self.blocks.grid().spacing(), counts),
        }
    }

    /// The acceleration from the potential in a cell of the whole grid, if this rank has it.
    pub(super) fn mesh_acceleration(&self, cell: [usize; 3]) -> Option<Vec3<f64>> {
        let block = self.blocks.block();
        let place = padded_place(block, cell)?;
        let strides = block.padded([1; 3]).strides();
        let spacing = self.blocks.grid().spacing();
        Some(Vec3::from_fn(|axis| {
            let fall = self.padded[place - strides[axis]] - self.padded[place + strides[axis]];
            fall * 0.5 / spacing[axis]
        }))
    }

    /// Adds the force of the potential on this rank's gas, and its mass. `density` is the one that
    /// was solved for.
    pub(super) fn add_force_and_mass(
        &self,
        density: &[R],
        force: &mut [particle_core::ExactSum],
        mass: &mut particle_core::ExactSum,
    ) {
        let grid = self.blocks.grid();
        let volume = grid.cell_volume();
        let layout = self.blocks.block().padded([1; 3]);
        let [nx, ny, _] = self.blocks.block().cells();
        let mut masses = Vec::new();
        let mut forces = <[Vec<f64>; 3]>::default();
        for (chunk, density) in density.chunks(ROWS.div_ceil(nx) * nx).enumerate() {
            masses.clear();
            masses.extend(density.iter().map(|density| density.to_f64() * volume));
            mass.add_all(&masses);
            for (axis, stride) in layout.strides().into_iter().enumerate() {
                let slope = 0.5 / grid.spacing()[axis];
                forces[axis].clear();
                for (row, masses) in (chunk * ROWS.div_ceil(nx)..).zip(masses.chunks_exact(nx)) {
                    let start = row_start(&layout, ny, row);
                    let sides =
                        self.padded[start - stride..].iter().zip(&self.padded[start + stride..]);
                    let falls = sides.map(|(before, after)| (before - after) * slope);
                    forces[axis].extend(falls.zip(masses).map(|(fall, mass)| fall * mass));
                }
                force[axis].add_all(&forces[axis]);
            }
        }
    }

    /// Adds to the acceleration of the cell with this number in the block.
    #[inline(always)]
    pub(super) fn accelerate(&mut self, index: usize, change: Vec3<f64>) {
        for (axis, values) in self.acceleration.iter_mut().enumerate() {
            values[index] += R::of(change[axis]);
        }
    }
}

/// Sets the potential and the acceleration of the rows from `first_row` on.
struct Differences<'a, R> {
    padded: &'a [f64],
    layout: &'a ArrayLayout,
    /// The cells in a row, and the rows in a plane.
    rows: [usize; 2],
    first_row: usize,
    /// Of the spacing.
    inverse: Vec3<f64>,
    potential: &'a mut [R],
    arrays: [&'a mut [R]; 3],
}

impl<R: Real> Kernel<f64> for Differences<'_, R> {
    /// The largest sum over the axes of acceleration over spacing.
    type Output = f64;

    #[inline(always)]
    fn run<L: Lanes<Real = f64>>(self) -> f64 {
        let Self { padded, layout, rows: [nx, ny], first_row, inverse, potential, mut arrays } =
            self;
        // Numbers that are not negative have the order of their bits, which makes vector code.
        let mut steepest = 0;
        for (row, potential) in potential.chunks_exact_mut(nx).enumerate() {
            let start = row_start(layout, ny, first_row + row);
            for (to, &phi) in potential.iter_mut().zip(&padded[start..]) {
                *to = R::of(phi);
            }
            for (axis, stride) in layout.strides().into_iter().enumerate() {
                let sides = padded[start - stride..].iter().zip(&padded[start + stride..]);
                for (a, (before, after)) in arrays[axis][row * nx..][..nx].iter_mut().zip(sides) {
                    *a = R::of((before - after) * (0.5 * inverse[axis]));
                }
            }
            let [x, y, z] = &mut arrays;
            let own = row * nx..(row + 1) * nx;
            for ((x, y), z) in x[own.clone()].iter().zip(&y[own.clone()]).zip(&z[own]) {
                let pace = Vec3::new(*x, *y, *z).to_f64().map(f64::abs).dot(inverse);
                steepest = steepest.max(Lanes::max(pace, 0.0).to_bits() as i64);
            }
        }
        f64::from_bits(steepest as u64)
    }
}

/// The place of a cell of the grid in an array of `block` with one layer of ghosts, if it has it.
fn padded_place(block: Block, cell: [usize; 3]) -> Option<usize> {
    block.index(cell)?;
    Some(block.padded([1; 3]).index([0, 1, 2].map(|k| (cell[k] - block.first()[k]) as isize)))
}

/// The place in a padded array of the first cell of a row.
fn row_start(layout: &ArrayLayout, rows_per_plane: usize, row: usize) -> usize {
    layout.index([0, (row % rows_per_plane) as isize, (row / rows_per_plane) as isize])
}
