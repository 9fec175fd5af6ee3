//! Tables and weights at the cells about a point.

use particle_core::{Grid, Vec3};

/// Values at the offsets from `-half` to `half`, with x running fastest.
#[derive(Clone, Debug)]
pub(super) struct Table<T> {
    pub(super) half: [isize; 3],
    pub(super) values: Vec<T>,
}

impl<T> Table<T> {
    pub(super) fn new(half: [isize; 3], value: impl Fn([isize; 3]) -> T) -> Self {
        Self { half, values: offsets(half).map(value).collect() }
    }

    pub(super) fn strides(&self) -> [usize; 3] {
        let [nx, ny, _] = self.half.map(|half| 2 * half as usize + 1);
        [1, nx, nx * ny]
    }

    pub(super) fn place(&self, offset: [isize; 3]) -> usize {
        let strides = self.strides();
        (0..3).map(|axis| (offset[axis] + self.half[axis]) as usize * strides[axis]).sum()
    }
}

fn offsets([x, y, z]: [isize; 3]) -> impl Iterator<Item = [isize; 3]> {
    (-z..=z).flat_map(move |k| (-y..=y).flat_map(move |j| (-x..=x).map(move |i| [i, j, k])))
}

/// The TSC weights of a position, about its cell. That may be an image of one in the grid.
pub(super) struct Cloud {
    pub(super) cell: [isize; 3],
    /// From the centre of that cell to the position.
    pub(super) offset: Vec3<f64>,
    pub(super) weights: [[f64; 3]; 3],
}

impl Cloud {
    pub(super) fn new(grid: &Grid, position: Vec3<f64>) -> Self {
        let spacing = grid.spacing();
        let at = [0, 1, 2].map(|axis| (position[axis] - grid.lower()[axis]) / spacing[axis]);
        let parts = at.map(|at| at - at.floor() - 0.5);
        let weights = parts.map(super::tsc_weights);
        let offset = Vec3::from_fn(|axis| parts[axis] * spacing[axis]);
        Self { cell: at.map(|at| at.floor() as isize), offset, weights }
    }

    /// Its cells in the grid, with their weights.
    pub(super) fn cells(&self, grid: &Grid) -> impl Iterator<Item = ([usize; 3], f64)> {
        offsets([1; 3]).map(move |offset| {
            let wrapped =
                |k: usize| (self.cell[k] + offset[k]).rem_euclid(grid.cells()[k] as isize);
            let weight = |axis: usize| self.weights[axis][(offset[axis] + 1) as usize];
            ([0, 1, 2].map(|axis| wrapped(axis) as usize), weight(0) * weight(1) * weight(2))
        })
    }
}
