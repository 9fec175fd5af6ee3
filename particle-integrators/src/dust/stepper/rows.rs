//! Work on a row of cells, a vector of them at a time.

use particle_core::lanes::{Kernel, dispatch};
use particle_core::{Lanes, Real};

/// What is done to each cell of a row. Mark `at` `#[inline(always)]`.
pub(super) trait CellWork<R: Real>: Sized {
    /// Does the cells from number `i` on, one in each lane.
    fn at<L: Lanes<Real = R>>(&mut self, i: usize);

    /// Does the first `len` cells. With a `stride` other than 1 between them in a host's arrays, it
    /// takes one at a time.
    fn for_each_cell(self, len: usize, stride: usize) -> Self {
        dispatch(Row { work: self, in_vectors: if stride == 1 { len } else { 0 }, len })
    }
}

struct Row<W> {
    work: W,
    in_vectors: usize,
    len: usize,
}

impl<R: Real, W: CellWork<R>> Kernel<R> for Row<W> {
    type Output = W;

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) -> W {
        let Self { mut work, in_vectors, len } = self;
        let vectors = in_vectors / L::WIDTH;
        for vector in 0..vectors {
            work.at::<L>(vector * L::WIDTH);
        }
        for i in vectors * L::WIDTH..len {
            work.at::<R>(i);
        }
        work
    }
}
