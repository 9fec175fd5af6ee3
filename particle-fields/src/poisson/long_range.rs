//! The long-range part of gravity in a periodic box, on a mesh.
//!
//! Each mass acts as a ball with the density (1 - r^2 / R^2)^3, which is smooth on the mesh. A tree
//! adds the difference from a point, which ends at R. G is 1.
//!
//! Each rank holds a block of the mesh. A mass goes to the rank of its block to be deposited, and a
//! position to have the field read.

use std::f64::consts::{PI, TAU};

use bytemuck::{Pod, Zeroable};
use particle_core::mesh::FixedPoint;
use particle_core::ranks::transfer::{Transfer, grown, packed, region};
use particle_core::ranks::{Block, Domain, Ranks};
use particle_core::{Error, ExactSum, Grid, Real, Vec3, parallel};

use super::convolution::Convolution;
use super::transform::zeros;
use super::tsc_weights;

/// R, in cells.
const RANGE: f64 = 6.0;
/// The weights of the differences across one, two and three cells in a gradient of sixth order.
const DIFFERENCES: [f64; 3] = [45.0 / 60.0, -9.0 / 60.0, 1.0 / 60.0];
/// Those of the potential: one for the stencil of a mass, and those for the gradient there.
const GHOSTS: usize = 1 + DIFFERENCES.len();

#[derive(Clone, Debug)]
pub(crate) struct LongRange {
    domain: Domain,
    convolution: Convolution,
    /// From the block and one layer of ghosts, to the cells that those stand for.
    folding: Transfer,
    range: f64,
    /// On the block and its [`GHOSTS`].
    potential: Vec<f64>,
    /// On the block and one layer of ghosts.
    acceleration: Vec<Vec3<f64>>,
    mean_density: f64,
}

/// The field at one place.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Sample {
    pub(crate) acceleration: Vec3<f64>,
    potential: f64,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct PointMass {
    position: Vec3<f64>,
    mass: f64,
}

impl LongRange {
    /// On the cells of `grid`.
    pub(crate) fn new(ranks: &Ranks, grid: &Grid) -> Result<Self, Error> {
        let domain = Domain::new(ranks, grid, [true; 3])?;
        let cells = grid.cells();
        let spacing = grid.spacing();
        let range = RANGE * spacing.x.max(spacing.y).max(spacing.z);
        let convolution = Convolution::periodic(&domain, GHOSTS, |mode| {
            let mut number_squared = 0.0;
            let mut window = 1.0;
            for axis in (0..3).filter(|&axis| mode[axis] > 0) {
                let turns = mode[axis].min(cells[axis] - mode[axis]) as f64 / cells[axis] as f64;
                let number = TAU * turns / spacing[axis];
                number_squared += number * number;
                window *= Real::sin(PI * turns) / (PI * turns);
            }
            // The deposit and the gather each smooth by the cube of the window.
            let smoothing = window * window * window;
            match mode {
                [0, 0, 0] => 0.0,
                _ => {
                    -ball_spectrum(number_squared.sqrt() * range)
                        / (number_squared * smoothing * smoothing)
                }
            }
        })?;
        let block_of = |rank| region(domain.block_of(rank));
        let with_ghosts = |rank| grown(&block_of(rank), [1; 3]);
        Ok(Self {
            convolution,
            folding: Transfer::new(ranks, &block_of, &with_ghosts, cells).reversed(),
            range,
            potential: zeros(padded_len(domain.block(), GHOSTS))?,
            acceleration: zeros(padded_len(domain.block(), 1))?,
            mean_density: 0.0,
            domain,
        })
    }

    pub(crate) fn grid(&self) -> &Grid {
        self.domain.grid()
    }

    /// R.
    pub(crate) fn range(&self) -> f64 {
        self.range
    }

    pub(crate) fn mean_density(&self) -> f64 {
        self.mean_density
    }

    /// The largest component of the acceleration anywhere.
    pub(crate) fn strongest_field(&self) -> Result<f64, Error> {
        let components = self.acceleration.iter().flat_map(|value| [value.x, value.y, value.z]);
        self.domain.ranks().max(components.map(f64::abs).fold(0.0, f64::max))
    }

    /// Finds the field of all the ranks' masses. `body` gives the position and the mass of each of this
    /// rank's `count`, which must be inside the box.
    pub(crate) fn solve(
        &mut self,
        count: usize,
        body: impl Fn(usize) -> (Vec3<f64>, f64),
    ) -> Result<(), Error> {
        let ranks = self.domain.ranks();
        let grid = self.domain.grid();
        let block = self.domain.block();
        let mut sums = [ExactSum::ZERO; 2];
        let mut heaviest = [0.0];
        for (_, mass) in (0..count).map(&body) {
            sums[0].add(mass);
            heaviest[0] = mass.max(heaviest[0]);
        }
        sums[1].add(count as f64);
        ranks.sum_with_maxima(&mut sums, &mut heaviest)?;
        let size = grid.size();
        self.mean_density = sums[0].value() / (size.x * size.y * size.z);
        let scale = FixedPoint::new(heaviest[0], sums[1].value() as usize)?;

        let mut deposit = zeros::<i64>(padded_len(block, 1))?;
        let mut guests = vec![Vec::new(); ranks.size()];
        let mut add = |PointMass { position, mass }| {
            self.for_each_cell(position, 1, |place, weight| {
                deposit[place] += scale.encode(mass * weight);
            });
        };
        for (position, mass) in (0..count).map(body) {
            match self.domain.owner(position) {
                owner if owner == ranks.rank() => add(PointMass { position, mass }),
                owner => guests[owner].push(PointMass { position, mass }),
            }
        }
        ranks.all_to_all(guests)?.into_iter().flatten().for_each(add);
        let mut folded = zeros::<i64>(block.cell_count())?;
        self.folding.apply(
            [packed(&grown(&region(block), [1; 3])), block.padded([0; 3])],
            &|start, row: &mut [i64]| row.copy_from_slice(&deposit[start..][..row.len()]),
            &mut |start, row| {
                folded[start..].iter_mut().zip(row).for_each(|(sum, term)| *sum += term)
            },
        )?;
        drop(deposit);

        let volume = grid.cell_volume();
        let density = Vec::from_iter(folded.into_iter().map(|sum| scale.decode(sum) / volume));
        self.convolution.load(&density, block.padded([0; 3]))?;
        self.convolution.solve(4.0 * PI, &mut self.potential)?;
        self.differentiate();
        Ok(())
    }

    /// Central differences of sixth order.
    fn differentiate(&mut self) {
        let block = self.domain.block();
        let [nx, ny, _] = block.cells().map(|cells| cells + 2);
        let layout = block.padded([GHOSTS; 3]);
        let spacing = self.domain.grid().spacing();
        let potential = &self.potential;
        let cells = (0..self.acceleration.len(), &mut self.acceleration[..]);
        parallel::for_each(cells, nx * ny, |(places, plane)| {
            let k = (places.start / (nx * ny)) as isize - 1;
            for (row, j) in plane.chunks_exact_mut(nx).zip(-1..) {
                for (value, place) in row.iter_mut().zip(layout.index([-1, j, k])..) {
                    *value = Vec3::from_fn(|axis| {
                        let stride = layout.strides()[axis];
                        let fall = |n: usize| {
                            potential[place - n * stride] - potential[place + n * stride]
                        };
                        let [a, b, c] = DIFFERENCES;
                        (a * fall(1) + b * fall(2) + c * fall(3)) / spacing[axis]
                    });
                }
            }
        });
    }

    /// Visits the 27 cells about a position in the block, by their TSC weights and their places in
    /// an array with so many layers of `ghosts`.
    #[inline(always)]
    fn for_each_cell(&self, position: Vec3<f64>, ghosts: usize, mut visit: impl FnMut(usize, f64)) {
        let grid = self.domain.grid();
        let block = self.domain.block();
        let cell = grid.cell_at(position);
        let offset = position - grid.centre(cell);
        let [along_x, along_y, along_z] =
            [0, 1, 2].map(|k| tsc_weights(offset[k] / grid.spacing()[k]));
        let layout = block.padded([ghosts; 3]);
        let corner = layout.index([0, 1, 2].map(|k| (cell[k] - block.first()[k]) as isize - 1));
        let [_, row, plane] = layout.strides();
        for (k, z) in along_z.into_iter().enumerate() {
            for (j, y) in along_y.into_iter().enumerate() {
                for (i, x) in along_x.into_iter().enumerate() {
                    visit(corner + i + j * row + k * plane, x * (y * z));
                }
            }
        }
    }

    /// The field at each of some positions inside the box. It is collective.
    pub(crate) fn sample(
        &self,
        positions: impl Iterator<Item = Vec3<f64>>,
    ) -> Result<Vec<Sample>, Error> {
        let at = |position| {
            let mut sample = Sample::zeroed();
            self.for_each_cell(position, 1, |place, weight| {
                sample.acceleration += self.acceleration[place] * weight;
            });
            self.for_each_cell(position, GHOSTS, |place, weight| {
                sample.potential += self.potential[place] * weight;
            });
            sample
        };
        if self.domain.ranks().is_serial() {
            return Ok(positions.map(at).collect());
        }
        let questions = positions.map(|position| (self.domain.owner(position), position));
        self.domain.ranks().ask(questions, |positions| Ok(positions.into_iter().map(at).collect()))
    }

    /// The potential at one of the masses, without that of its own ball. With the tree's part, its mean
    /// over the box is zero.
    pub(crate) fn potential(&self, sample: &Sample, mass: f64) -> f64 {
        let own_depth = 315.0 / 128.0 * mass / self.range;
        let mean_short_depth = TAU / 11.0 * self.range * self.range * self.mean_density;
        sample.potential + own_depth + mean_short_depth
    }
}

fn padded_len(block: Block, ghosts: usize) -> usize {
    block.cells().map(|cells| cells + 2 * ghosts).iter().product()
}

/// The Fourier transform of the ball at x = k R: 945 j_4(x) / x^4.
fn ball_spectrum(x: f64) -> f64 {
    let x2 = x * x;
    if x < 3.0 {
        // The closed form cancels here.
        let ratio = |n: f64| -0.5 * x2 / (n * (2.0 * n + 9.0));
        return (1..=12).rev().fold(1.0, |sum, n| 1.0 + ratio(f64::from(n)) * sum);
    }
    let bessel =
        (105.0 - 45.0 * x2 + x2 * x2) * Real::sin(x) - (105.0 - 10.0 * x2) * x * Real::cos(x);
    945.0 * bessel / (x2 * x2 * x2 * x2 * x)
}
