//! Where the cells of a block are in each of the host's arrays.

use particle_core::ArrayLayout;

use super::ParticleGas;
use crate::grid::naturals;
use crate::status::Outcome;

/// All distances are in values.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cells {
    counts: [usize; 3],
    strides: [isize; 3],
    /// From the lowest ghost cell to the first cell.
    pub(super) start: isize,
    /// From the lowest place of any cell to the highest, with both.
    pub(super) span: usize,
}

impl Cells {
    /// For values of `size` bytes, in a block of `counts` cells.
    pub(super) fn new(gas: &ParticleGas, counts: [usize; 3], size: usize) -> Outcome<Self> {
        if gas.cells != counts.map(|count| count as i64) {
            let own = gas.cells;
            return Err(
                format!("the gas has {own:?} cells, and this rank's block {counts:?}").into()
            );
        }
        let ghosts = naturals("the number of ghost cells", gas.ghosts)?;
        // With these bounds no product below can overflow.
        if ghosts.iter().any(|&ghosts| ghosts > 1 << 10) {
            return Err(format!("the gas has {ghosts:?} ghost cells, which cannot be meant").into());
        }
        let too_large = "the strides of the gas reach beyond memory";
        let strides = if gas.strides == [0; 3] {
            let [nx, ny, _] = [0, 1, 2].map(|axis| (counts[axis] + 2 * ghosts[axis]) as i128);
            [1, nx, nx * ny]
        } else if gas.strides.iter().all(|stride| stride % size as i64 == 0) {
            gas.strides.map(|stride| i128::from(stride / size as i64))
        } else {
            let problem = format!("the strides of the gas are {:?}", gas.strides);
            return Err(format!("{problem}; they are in bytes, so multiples of {size}").into());
        };

        let mut axes = [0, 1, 2];
        axes.sort_unstable_by_key(|&axis| strides[axis].abs());
        let mut span = 1;
        for axis in axes.into_iter().filter(|&axis| counts[axis] > 1) {
            if strides[axis].abs() < span {
                let problem = format!("with the strides {:?}", gas.strides);
                return Err(format!("{problem}, cells of the gas would share a place").into());
            }
            span += strides[axis].abs() * (counts[axis] as i128 - 1);
        }
        let start: i128 = (0..3).map(|axis| strides[axis] * ghosts[axis] as i128).sum();
        isize::try_from((span + start.abs()) * size as i128).or(Err(too_large))?;
        let strides =
            [0, 1, 2].map(|axis| if counts[axis] > 1 { strides[axis] as isize } else { 0 });
        Ok(Self { counts, strides, start: start as isize, span: span as usize })
    }

    /// The host's layout from the first cell on, unless an axis runs backwards.
    pub(super) fn layout(&self) -> Option<ArrayLayout> {
        let packed = self.packed_layout().strides();
        let [x, y, z] = [0, 1, 2].map(|axis| match self.counts[axis] {
            1 => Some(packed[axis]),
            _ => usize::try_from(self.strides[axis]).ok(),
        });
        Some(ArrayLayout::strided([x?, y?, z?], [0; 3]))
    }

    /// That of a copy.
    pub(super) fn packed_layout(&self) -> ArrayLayout {
        let [nx, ny, _] = self.counts;
        ArrayLayout::strided([1, nx, nx * ny], [0; 3])
    }

    /// The room for one cell's values, before those of the next.
    pub(super) fn room(&self) -> usize {
        let strides = self.strides.iter().filter(|&&stride| stride != 0);
        strides.map(|stride| stride.unsigned_abs()).min().unwrap_or(0)
    }

    /// The place of each cell from the first, in the order of a copy.
    pub(super) fn places(self) -> impl Iterator<Item = isize> {
        let along =
            move |axis: usize| (0..self.counts[axis] as isize).map(move |n| n * self.strides[axis]);
        along(2).flat_map(move |k| along(1).flat_map(move |j| along(0).map(move |i| i + j + k)))
    }
}
