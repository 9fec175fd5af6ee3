//! Boxes of cells, and where they lie in arrays.

use alloc::vec::Vec;
use core::array::from_fn;
use core::ops::Range;

use super::Block;
use crate::ArrayLayout;

/// Cells by their coordinates in the grid, which may lie beyond its faces.
pub type Region = [Range<isize>; 3];
/// Stretches of an array, in the order in which they travel.
pub(super) type Runs = Vec<Range<usize>>;

/// The cells that this rank trades with another.
#[derive(Clone, Debug)]
pub(super) struct Peer {
    pub(super) rank: usize,
    /// The cells of which it gets copies.
    pub(super) lent: Runs,
    /// The places for copies of its cells.
    pub(super) borrowed: Runs,
}

impl Peer {
    pub(super) fn trades(&self) -> bool {
        !(self.lent.is_empty() && self.borrowed.is_empty())
    }
}

/// The cells of a block.
pub fn region(block: Block) -> Region {
    from_fn(|axis| {
        let first = block.first()[axis] as isize;
        first..first + block.cells()[axis] as isize
    })
}

/// The number of cells along each axis.
pub fn extent(region: &Region) -> [usize; 3] {
    from_fn(|axis| region[axis].len())
}

/// The same with so many more cells at both ends of each axis.
pub fn grown(region: &Region, by: [usize; 3]) -> Region {
    from_fn(|axis| region[axis].start - by[axis] as isize..region[axis].end + by[axis] as isize)
}

/// The layout of an array that holds just these cells, with x running fastest.
pub fn packed(region: &Region) -> ArrayLayout {
    let [nx, ny, _] = extent(region);
    ArrayLayout::strided([1, nx, nx * ny], [0; 3])
}

pub(super) fn moved(region: &Region, by: [isize; 3]) -> Region {
    from_fn(|axis| region[axis].start + by[axis]..region[axis].end + by[axis])
}

pub(super) fn overlap(a: &Region, b: &Region) -> Region {
    from_fn(|axis| a[axis].start.max(b[axis].start)..a[axis].end.min(b[axis].end))
}

/// Where `region` is in an array of `block`, with x running fastest.
pub(super) fn runs_of(region: &Region, block: Block, layout: &ArrayLayout) -> Runs {
    let [x, y, z] = moved(region, block.first().map(|first| -(first as isize)));
    let length = if layout.strides()[0] == 1 { x.len().max(1) } else { 1 };
    let mut runs = Vec::new();
    for (j, k) in z.flat_map(|k| y.clone().map(move |j| (j, k))) {
        let starts = x.clone().step_by(length).map(|i| layout.index([i, j, k]));
        runs.extend(starts.map(|start| start..start + length));
    }
    runs
}

pub(super) fn joined(runs: impl IntoIterator<Item = Range<usize>>) -> Runs {
    let mut joined = Runs::new();
    for run in runs {
        match joined.last_mut() {
            Some(last) if last.end == run.start => last.end = run.end,
            _ => joined.push(run),
        }
    }
    joined
}

pub(super) fn length(runs: &Runs) -> usize {
    runs.iter().map(Range::len).sum()
}
