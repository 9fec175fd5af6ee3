//! Point masses in a self-gravitating gas, at a cost that does not grow as cells times masses.
//!
//! Each is deposited with TSC weights and solved for with the gas, so it feels all periodic images.
//! In the cells near it, the force of the mesh is then replaced by that of its own law (Hockney and
//! Eastwood 1981). Every rank holds all the masses, and sums exactly what its own cells give them.

use particle_core::ranks::Block;
use particle_core::{BatchedSum, Error, ExactSum, Grid, Lanes, Periodic, Real, Vec3};
use particle_integrators::gravity::Gravity;

use super::SelfGravity;
use super::offsets::{Cloud, Table};

/// The cells within which a mass pulls by its own law, unless its softening is wider. That fades
/// into the force of the mesh over the last of them.
const NEAR_CELLS: f64 = 5.0;
/// The same for two masses, which the caller then moves by their own law.
const PAIR_CELLS: f64 = 8.0;
/// The radius of a spline over its softening length.
const SPLINE_RADIUS: f64 = 2.8;

/// A mass at a place.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    pub(crate) mass: f64,
    pub(crate) position: Vec3<f64>,
}

/// What one solver's mesh does near a point mass.
#[derive(Clone, Debug)]
pub(crate) struct PointMasses {
    grid: Grid,
    law: Gravity,
    periodic: Periodic<f64>,
    near_reach: f64,
    pair_reach: f64,
    /// The depth of the mesh's potential about a unit mass in one cell, without any images.
    depths: Table<f64>,
    /// The mesh's acceleration about that mass.
    pulls: Table<Vec3<f64>>,
}

/// A cell near a mass, along one axis.
struct NearCell {
    /// Its part of the cell's number in the block.
    index: usize,
    /// To the mass.
    distance: f64,
    /// Its part of the place in the table of depths.
    place: usize,
}

/// An exact sum of vectors.
#[derive(Default)]
struct Terms([BatchedSum; 3]);

impl Terms {
    #[inline(always)]
    fn push(&mut self, term: Vec3<f64>) {
        (0..3).for_each(|axis| self.0[axis].add(term[axis]));
    }

    fn move_into(&mut self, sums: &mut [ExactSum]) {
        self.0.iter_mut().zip(sums).for_each(|(terms, sum)| terms.move_into(sum));
    }
}

impl PointMasses {
    /// For masses that pull by `law`, in the gas of `gravity`.
    pub(crate) fn new<R: Real>(gravity: &SelfGravity<R>, law: Gravity) -> Result<Self, Error> {
        let grid = *gravity.blocks().grid();
        let spacing = grid.spacing();
        let width = spacing.x.max(spacing.y).max(spacing.z);
        let near_reach = (NEAR_CELLS * width).max(SPLINE_RADIUS * law.softening_length() + width);
        let axes = gravity.periodic_axes();
        // A pair has one nearest image only well within half the box.
        let thirds = (0..3).filter(|&axis| axes[axis]).map(|axis| grid.size()[axis] / 3.0);
        let pair_reach = thirds.fold(near_reach.max(PAIR_CELLS * width), f64::min);
        let cells = |reach: f64, more: f64| {
            [0, 1, 2].map(|axis| ((reach / spacing[axis] + more) as isize).min(1 << 20))
        };
        let counts = cells(near_reach.max(pair_reach), 5.0).map(|count| count as usize);
        let of_mesh = gravity.depths_in_empty_space(counts)?;
        let depth = |[i, j, k]: [isize; 3]| {
            let [i, j, k] = [i, j, k].map(isize::unsigned_abs);
            law.constant() * of_mesh[i + counts[0] * (j + counts[1] * k)]
        };
        let pull = |offset: [isize; 3]| {
            Vec3::from_fn(|axis| {
                let [mut before, mut after] = [offset; 2];
                before[axis] -= 1;
                after[axis] += 1;
                (depth(after) - depth(before)) * 0.5 / spacing[axis]
            })
        };
        Ok(Self {
            grid,
            law,
            periodic: Periodic::new(&grid, axes),
            near_reach,
            pair_reach,
            depths: Table::new(cells(near_reach, 2.5), depth),
            pulls: Table::new(cells(pair_reach, 3.0), pull),
        })
    }

    /// The distance within which two masses should be moved by their own law.
    pub(crate) fn pair_reach(&self) -> f64 {
        self.pair_reach
    }

    /// `None` for a position whose weights reach through an open face.
    fn cloud(&self, position: Vec3<f64>) -> Option<Cloud> {
        let cloud = Cloud::new(&self.grid, position);
        let fits = |axis: usize| {
            let inner = 1..self.grid.cells()[axis] as isize - 1;
            self.periodic.axes()[axis] || inner.contains(&cloud.cell[axis])
        };
        (0..3).all(fits).then_some(cloud)
    }

    /// The acceleration towards a unit mass at `separation`, by the law.
    fn exact(&self, separation: Vec3<f64>) -> Vec3<f64> {
        separation * self.law.pull(1.0, separation.norm_squared()).strength
    }

    /// Solves for the gas of `density` with the `points` in it. `gravity` then has the whole
    /// acceleration of the gas. Returns that of each point.
    pub(crate) fn solve<R: Real>(
        &self,
        gravity: &mut SelfGravity<R>,
        density: &[R],
        points: &[Point],
    ) -> Result<Vec<Vec3<f64>>, Error> {
        let volume = self.grid.cell_volume();
        let clouds = Vec::from_iter(points.iter().map(|point| self.cloud(point.position)));
        let mut deposits = Vec::new();
        for (point, cloud) in points.iter().zip(&clouds) {
            let cells = cloud.iter().flat_map(|cloud| cloud.cells(&self.grid));
            deposits.extend(cells.map(|(cell, weight)| (cell, weight * point.mass / volume)));
        }
        gravity.solve_with(density, &deposits)?;

        // Each point's acceleration, then the net force on the whole box, and then its mass.
        let mut sums = vec![ExactSum::ZERO; 3 * points.len() + 4];
        let (of_points, of_box) = sums.split_at_mut(3 * points.len());
        let (force, mass) = of_box.split_at_mut(3);
        gravity.add_force_and_mass(density, force, &mut mass[0]);
        let mut scratch = [self.depths.values.clone(), self.depths.values.clone()];
        let mut reactions = Terms::default();
        for ((point, cloud), sums) in points.iter().zip(&clouds).zip(of_points.chunks_mut(3)) {
            let Some(cloud) = cloud else {
                self.pull_all_cells(gravity, density, point, sums);
                continue;
            };
            for (cell, weight) in cloud.cells(&self.grid) {
                let pull = gravity.mesh_acceleration(cell).unwrap_or_default() * weight;
                for axis in 0..3 {
                    sums[axis].add(pull[axis]);
                    force[axis].add(pull[axis] * point.mass);
                }
            }
            let near = self.near_cells(gravity.blocks().block(), cloud);
            if near.iter().all(|cells| !cells.is_empty()) {
                let depths = self.depths_about(cloud, &mut scratch);
                self.pull_near_cells(gravity, density, point.mass, &near, depths, &mut reactions);
                reactions.move_into(sums);
            }
        }
        gravity.blocks().ranks().sum_exact(&mut sums)?;

        // The deep well of a heavy point leaves it a pull on itself, from round-off. That shows as a
        // net force on the whole box, which is taken off.
        let vector = |number: usize| Vec3::from_fn(|axis| sums[3 * number + axis].value());
        let of_gas = sums[sums.len() - 1].value();
        let mass = points.iter().fold(of_gas, |mass, point| mass + point.mass);
        let drift = vector(points.len()) / mass;
        let mut accelerations = Vec::from_iter((0..points.len()).map(|k| vector(k) - drift));
        self.pull_pairs_off_mesh(points, &clouds, &mut accelerations);
        Ok(accelerations)
    }

    /// Adds the force of each pair with a point that is not on the mesh, which has no part in it.
    fn pull_pairs_off_mesh(
        &self,
        points: &[Point],
        clouds: &[Option<Cloud>],
        accelerations: &mut [Vec3<f64>],
    ) {
        for (index, point) in points.iter().enumerate().filter(|&(k, _)| clouds[k].is_none()) {
            for other in (0..points.len()).filter(|&k| clouds[k].is_some() || k < index) {
                let apart = self.periodic.nearest_image(points[other].position - point.position);
                accelerations[index] += self.exact(apart) * points[other].mass;
                accelerations[other] -= self.exact(apart) * point.mass;
            }
        }
    }

    /// The table of depths for a unit mass in `cloud`, but for its outermost layer.
    fn depths_about<'a>(&self, cloud: &Cloud, [first, second]: &'a mut [Vec<f64>; 2]) -> &'a [f64] {
        let strides = self.depths.strides();
        let spread = |axis: usize, from: &[f64], to: &mut [f64]| {
            let stride = strides[axis];
            let [lower, middle, upper] = cloud.weights[axis];
            let sources = from[2 * stride..].iter().zip(&from[stride..]).zip(from);
            for (to, ((after, at), before)) in to[stride..].iter_mut().zip(sources) {
                *to = lower * after + middle * at + upper * before;
            }
        };
        spread(0, &self.depths.values, first);
        spread(1, first, second);
        spread(2, second, first);
        first
    }

    /// Along each axis, the cells of `block` that may be near a mass.
    fn near_cells(&self, block: Block, cloud: &Cloud) -> [Vec<NearCell>; 3] {
        let strides = self.depths.strides();
        let block_strides = block.padded([0; 3]).strides();
        [0, 1, 2].map(|axis| {
            let half = self.depths.half[axis];
            let count = self.grid.cells()[axis] as isize;
            let near = |n: isize| {
                let cell = cloud.cell[axis] + n;
                let cell = if self.periodic.axes()[axis] { cell.rem_euclid(count) } else { cell };
                let own = usize::try_from(cell - block.first()[axis] as isize).ok()?;
                (own < block.cells()[axis]).then(|| NearCell {
                    index: own * block_strides[axis],
                    distance: cloud.offset[axis] - n as f64 * self.grid.spacing()[axis],
                    place: (n + half) as usize * strides[axis],
                })
            };
            Vec::from_iter((2 - half..=half - 2).filter_map(near))
        })
    }

    /// Replaces the mesh's pull on the cells near a mass by its own. Lists what the reactions add to
    /// its acceleration.
    fn pull_near_cells<R: Real>(
        &self,
        gravity: &mut SelfGravity<R>,
        density: &[R],
        mass: f64,
        [along_x, along_y, along_z]: &[Vec<NearCell>; 3],
        depths: &[f64],
        reactions: &mut Terms,
    ) {
        let spacing = self.grid.spacing();
        let volume = self.grid.cell_volume();
        let width = spacing.x.max(spacing.y).max(spacing.z);
        let squared_reach = self.near_reach * self.near_reach;
        let fading = 1.0 / (width * (2.0 * self.near_reach - width));
        let slopes = spacing.map(|width| 0.5 / width);
        let strides = self.depths.strides();
        for z in along_z {
            let is_near =
                |y: &&NearCell| y.distance * y.distance + z.distance * z.distance < squared_reach;
            for y in along_y.iter().filter(is_near) {
                for x in along_x {
                    let separation = Vec3::new(x.distance, y.distance, z.distance);
                    let room = squared_reach - separation.norm_squared();
                    if room <= 0.0 {
                        continue;
                    }
                    let place = x.place + y.place + z.place;
                    let of_mesh = Vec3::from_fn(|axis| {
                        let stride = strides[axis];
                        (depths[place + stride] - depths[place - stride]) * slopes[axis]
                    });
                    let change =
                        (self.exact(separation) - of_mesh) * Lanes::min(room * fading, 1.0);
                    let index = x.index + y.index + z.index;
                    gravity.accelerate(index, change * mass);
                    reactions.push(change * (-density[index].to_f64() * volume));
                }
            }
        }
    }

    /// Has a mass that is not on the mesh pull every cell, and adds its acceleration to three `sums`.
    fn pull_all_cells<R: Real>(
        &self,
        gravity: &mut SelfGravity<R>,
        density: &[R],
        point: &Point,
        sums: &mut [ExactSum],
    ) {
        let block = gravity.blocks().block();
        let [nx, ..] = block.cells();
        let volume = self.grid.cell_volume();
        let mut reactions = Terms::default();
        for (row, density) in density.chunks_exact(nx).enumerate() {
            let [first, j, k] = block.coordinates(row * nx);
            for (i, density) in density.iter().enumerate() {
                let centre = self.grid.centre([first + i, j, k]);
                let pull = self.exact(self.periodic.nearest_image(point.position - centre));
                gravity.accelerate(row * nx + i, pull * point.mass);
                reactions.push(pull * (-density.to_f64() * volume));
            }
        }
        reactions.move_into(sums);
    }

    /// The acceleration that [`solve`](Self::solve) gives a point `at` a place, towards the nearest
    /// image of a unit mass at `other`. Beyond the pairs' reach it is taken to be that of the law.
    pub(crate) fn pair_pull(&self, at: Vec3<f64>, other: Vec3<f64>) -> Vec3<f64> {
        let apart = self.periodic.nearest_image(other - at);
        let is_near = apart.norm_squared() <= self.pair_reach * self.pair_reach;
        let clouds = is_near.then(|| self.cloud(at).zip(self.cloud(at + apart))).flatten();
        let Some((own, source)) = clouds else { return self.exact(apart) };
        // The weight of each offset between a cell of one cloud and a cell of the other.
        let [along_x, along_y, along_z] = [0, 1, 2].map(|axis| {
            let mut weights = [0.0; 5];
            for (a, own) in own.weights[axis].iter().enumerate() {
                for (b, source) in source.weights[axis].iter().enumerate() {
                    weights[2 + a - b] += own * source;
                }
            }
            weights
        });
        let first = self.pulls.place([0, 1, 2].map(|axis| own.cell[axis] - source.cell[axis] - 2));
        let strides = self.pulls.strides();
        let mut sum = Vec3::zero();
        for (k, z) in along_z.into_iter().enumerate() {
            for (j, y) in along_y.into_iter().enumerate() {
                let row = &self.pulls.values[first + j * strides[1] + k * strides[2]..];
                row.iter().zip(along_x).for_each(|(&pull, x)| sum += pull * (x * y * z));
            }
        }
        sum
    }
}
