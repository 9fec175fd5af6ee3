//! Density and velocity with ghost cells: what the fluxes are computed from.

use particle_core::lanes::{Kernel, MAX_WIDTH, dispatch};
use particle_core::ranks::Block;
use particle_core::{ArrayLayout, Error, Lanes, Real, Vec3};

use super::fields::{Aligned, vector_starts};

/// The ghost cells that a fifth-order face value needs.
pub(super) const GHOSTS: isize = 3;
/// Rows start this many places apart, or a multiple: a cache line of `f64`.
pub(super) const ROW_ALIGNMENT: usize = 8;

/// `depth` ghost cells along each axis that is not collapsed.
pub(super) fn ghosts(block: Block, depth: usize) -> [usize; 3] {
    block.cells().map(|n| if n > 1 { depth } else { 0 })
}

/// Rows along x. Each holds its densities, then its three velocity components.
#[derive(Clone, Debug)]
pub(super) struct Primitives<R> {
    pub(super) values: Aligned<R>,
    pub(super) shape: Shape,
}

/// Where a cell sits among the [`Primitives`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    pub(super) cells: [usize; 3],
    /// The places from one quantity of a cell to the next.
    pub(super) pitch: usize,
    pub(super) strides: [usize; 3],
    first: usize,
}

impl Shape {
    pub(super) fn new(block: Block) -> Self {
        let cells = block.cells();
        let ghosts = ghosts(block, GHOSTS as usize);
        let [nx, ny, _] = core::array::from_fn(|axis| cells[axis] + 2 * ghosts[axis]);
        let pitch = if nx < MAX_WIDTH { nx } else { nx.next_multiple_of(ROW_ALIGNMENT) };
        let strides = [1, 4 * pitch, 4 * pitch * ny];
        Self { cells, pitch, strides, first: ArrayLayout::strided(strides, ghosts).index([0; 3]) }
    }

    /// That of the densities.
    pub(super) fn layout(&self) -> ArrayLayout {
        ArrayLayout::strided(
            self.strides,
            self.cells.map(|n| if n > 1 { GHOSTS as usize } else { 0 }),
        )
    }

    /// The place of a cell's density.
    #[inline(always)]
    pub(super) fn place(&self, [i, j, k]: [isize; 3]) -> usize {
        let [_, along_y, along_z] = self.strides;
        self.first.wrapping_add_signed(i + j * along_y as isize + k * along_z as isize)
    }

    /// The first cell of a row of the grid.
    #[inline(always)]
    pub(super) fn row_start(&self, row: usize) -> [isize; 3] {
        [0, (row % self.cells[1]) as isize, (row / self.cells[1]) as isize]
    }
}

impl<R: Real> Primitives<R> {
    pub(super) fn new(block: Block) -> Result<Self, Error> {
        let shape = Shape::new(block);
        let nz = shape.cells[2] + 2 * ghosts(block, GHOSTS as usize)[2];
        // The last vector of a row may reach past its end.
        let values = Aligned::new(shape.strides[2] * nz + MAX_WIDTH, R::ONE, shape.first)?;
        Ok(Self { values, shape })
    }

    #[inline]
    pub(super) fn get(&self, place: usize) -> [R; 4] {
        core::array::from_fn(|quantity| self.values[place + quantity * self.shape.pitch])
    }

    #[inline]
    pub(super) fn set(&mut self, place: usize, state: [R; 4]) {
        for (quantity, value) in state.into_iter().enumerate() {
            self.values[place + quantity * self.shape.pitch] = value;
        }
    }
}

/// Converts whole rows of density and momentum, from `first_row` on, into `target`, which starts at
/// that row's first cell.
pub(super) struct Convert<'a, R> {
    pub(super) conserved: [&'a [R]; 4],
    pub(super) first_row: usize,
    pub(super) shape: Shape,
    pub(super) target: &'a mut [R],
}

impl<R: Real> Convert<'_, R> {
    pub(super) fn apply(self) {
        if self.shape.cells[0] < MAX_WIDTH { self.run::<R>() } else { dispatch(self) }
    }
}

impl<R: Real> Kernel<R> for Convert<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) {
        let Self { conserved: [density, momentum @ ..], first_row, shape, target } = self;
        let nx = shape.cells[0];
        let origin = shape.place(shape.row_start(first_row));
        for (row, density) in density.chunks_exact(nx).enumerate() {
            let target = &mut target[shape.place(shape.row_start(first_row + row)) - origin..];
            let [new_density, u, v, w] = four_rows(target, shape.pitch, nx);
            let [x, y, z] = momentum;
            let momentum = [&x[row * nx..][..nx], &y[row * nx..][..nx], &z[row * nx..][..nx]];
            let mut velocity = [u, v, w];
            for i in vector_starts(nx, L::WIDTH) {
                let density = L::load(&density[i..]);
                density.store(&mut new_density[i..]);
                (Vec3::<L>::load(&momentum, i) * (L::of(1.0) / density)).store(&mut velocity, i);
            }
        }
    }
}

/// The first `len` places of four rows that start `pitch` apart.
#[inline(always)]
pub(super) fn four_rows<R>(values: &mut [R], pitch: usize, len: usize) -> [&mut [R]; 4] {
    let (first, rest) = values.split_at_mut(pitch);
    let (second, rest) = rest.split_at_mut(pitch);
    let (third, fourth) = rest.split_at_mut(pitch);
    [&mut first[..len], &mut second[..len], &mut third[..len], &mut fourth[..len]]
}
