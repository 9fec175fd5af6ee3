//! The long-range part of gravity in a periodic box, on a mesh.
//!
//! Each mass acts as a ball with the density (1 - r^2 / R^2)^3, which is smooth on the mesh. A tree
//! adds the difference from a point, which ends at R. G is 1.

use std::f64::consts::{PI, TAU};

use particle_core::mesh::{Amounts, Centring, Deposit, Mesh, Weighting};
use particle_core::ranks::Domain;
use particle_core::{ArrayLayout, Error, ExactSum, Grid, Real, Vec3, View, parallel};

use super::convolution::Convolution;
use super::transform::zeros;

/// R, in cells.
const RANGE: f64 = 6.0;

#[derive(Clone, Debug)]
pub(crate) struct LongRange {
    deposit: Deposit,
    convolution: Convolution,
    range: f64,
    potential: Vec<f64>,
    acceleration: [Vec<f64>; 3],
    mean_density: f64,
}

impl LongRange {
    /// On the cells of `grid`.
    pub(crate) fn new(grid: &Grid) -> Result<Self, Error> {
        let cells = grid.cells();
        let spacing = grid.spacing();
        let range = RANGE * spacing.x.max(spacing.y).max(spacing.z);
        let convolution = Convolution::periodic(&Domain::whole(grid), 0, |mode| {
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
        let mesh = Mesh::new(grid, Centring::Cells, Weighting::Tsc)?.with_periodic([true; 3]);
        let field = || zeros(grid.cell_count());
        Ok(Self {
            deposit: Deposit::new(mesh),
            convolution,
            range,
            potential: field()?,
            acceleration: [field()?, field()?, field()?],
            mean_density: 0.0,
        })
    }

    pub(crate) fn grid(&self) -> &Grid {
        self.deposit.mesh().grid()
    }

    /// R.
    pub(crate) fn range(&self) -> f64 {
        self.range
    }

    pub(crate) fn mean_density(&self) -> f64 {
        self.mean_density
    }

    /// The largest component of the acceleration anywhere.
    pub(crate) fn strongest_field(&self) -> f64 {
        self.acceleration.iter().flatten().map(|value| value.abs()).fold(0.0, f64::max)
    }

    /// Finds the field of these masses, which must be inside the box.
    pub(crate) fn solve(&mut self, positions: [&[f64]; 3], masses: &[f64]) -> Result<(), Error> {
        let grid = *self.grid();
        let size = grid.size();
        self.mean_density =
            masses.iter().copied().collect::<ExactSum>().value() / (size.x * size.y * size.z);
        let [density, ..] = &mut self.acceleration;
        density.fill(0.0);
        self.deposit.add_density(
            View::new(positions, positions)?,
            Amounts::Each(masses),
            density,
        )?;
        self.convolution.load(density, ArrayLayout::padded(&grid, [0; 3]))?;
        self.convolution.solve(4.0 * PI, &mut self.potential)?;
        for (axis, field) in self.acceleration.iter_mut().enumerate() {
            minus_gradient(&grid, axis, &self.potential, field);
        }
        Ok(())
    }

    /// The acceleration at a place inside the box.
    pub(crate) fn acceleration(&self, position: Vec3<f64>) -> Vec3<f64> {
        self.deposit.mesh().gather(self.acceleration.each_ref().map(Vec::as_slice), position).into()
    }

    /// The potential at one of the masses, without that of its own ball. With the tree's part, its mean
    /// over the box is zero.
    pub(crate) fn potential(&self, position: Vec3<f64>, mass: f64) -> f64 {
        let [potential] = self.deposit.mesh().gather([&self.potential[..]], position);
        let own_depth = 315.0 / 128.0 * mass / self.range;
        let mean_short_depth = TAU / 11.0 * self.range * self.range * self.mean_density;
        potential + own_depth + mean_short_depth
    }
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

/// Central differences of sixth order.
fn minus_gradient(grid: &Grid, axis: usize, potential: &[f64], field: &mut [f64]) {
    const WEIGHTS: [f64; 3] = [45.0 / 60.0, -9.0 / 60.0, 1.0 / 60.0];
    let stride: usize = grid.cells()[..axis].iter().product();
    let lap = stride * grid.cells()[axis];
    let per_length = 1.0 / grid.spacing()[axis];
    parallel::for_each((field, potential), lap.max((1 << 14) / lap * lap), |(field, potential)| {
        field.fill(0.0);
        for (field, potential) in field.chunks_exact_mut(lap).zip(potential.chunks_exact(lap)) {
            for (distance, weight) in (1..).zip(WEIGHTS) {
                let shift = distance * stride % lap;
                for (start, factor) in
                    [(lap - shift, weight * per_length), (shift, -weight * per_length)]
                {
                    let (first, second) = field.split_at_mut(lap - start);
                    first
                        .iter_mut()
                        .zip(&potential[start..])
                        .for_each(|(sum, phi)| *sum += factor * phi);
                    second.iter_mut().zip(potential).for_each(|(sum, phi)| *sum += factor * phi);
                }
            }
        }
    });
}
