//! The host's grid, and its blocks.

use std::array::from_fn;

use particle_core::ranks::{Domain, Ranks};
use particle_core::{Face, Faces, Grid};

use crate::status::{Outcome, natural};

/// What leaves comes back through the opposite face. In a shearing sheet the x faces slide.
pub const PARTICLE_PERIODIC: i32 = 0;
/// Grains turn back.
pub const PARTICLE_REFLECTING: i32 = 1;
/// Grains are removed.
pub const PARTICLE_OUTFLOW: i32 = 2;

/// A uniform Cartesian grid, and this rank's block of it. Nothing varies along an axis of one cell.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct ParticleGrid {
    /// The cells of the whole grid along x, y and z.
    pub cells: [i64; 3],
    /// Its lower corner.
    pub lower: [f64; 3],
    /// Its upper corner.
    pub upper: [f64; 3],
    /// PARTICLE_PERIODIC, PARTICLE_REFLECTING or PARTICLE_OUTFLOW for each lower face.
    pub lower_faces: [i32; 3],
    /// The same for each upper face.
    pub upper_faces: [i32; 3],
    /// The first cell of this rank's block, from 0. Cuts go through the whole grid, and the ranks
    /// may have the blocks in any order.
    pub first: [i64; 3],
    /// The cells of that block. All zero stands for the whole grid.
    pub own_cells: [i64; 3],
}

#[derive(Debug)]
pub(crate) struct Blocks {
    pub(crate) domain: Domain,
    pub(crate) faces: Faces,
}

pub(crate) fn naturals(name: &str, [x, y, z]: [i64; 3]) -> Outcome<[usize; 3]> {
    Ok([natural(name, x)?, natural(name, y)?, natural(name, z)?])
}

fn face(code: i32) -> Outcome<Face> {
    match code {
        PARTICLE_PERIODIC => Ok(Face::Periodic),
        PARTICLE_REFLECTING => Ok(Face::Reflecting),
        PARTICLE_OUTFLOW => Ok(Face::Outflow),
        _ => Err(format!("a face is {code}, and not periodic, reflecting or outflow").into()),
    }
}

impl Blocks {
    pub(crate) fn new(given: &ParticleGrid, ranks: &Ranks) -> Outcome<Self> {
        let cells = naturals("a number of cells", given.cells)?;
        let grid = Grid::new(cells, given.lower, given.upper)?;
        let pair = |axis: usize| -> Outcome<[Face; 2]> {
            Ok([face(given.lower_faces[axis])?, face(given.upper_faces[axis])?])
        };
        let faces = Faces::new([pair(0)?, pair(1)?, pair(2)?])?;
        let codes = [given.lower_faces, given.upper_faces].map(|codes| codes.map(f64::from));
        let whole = [given.cells.map(|n| n as f64), given.lower, given.upper, codes[0], codes[1]];
        if ranks.all_gather(&whole)?.iter().any(|other| *other != whole) {
            return Err(
                "the ranks give different grids; only `first` and `own_cells` differ".into()
            );
        }

        let first = naturals("the first cell of the block", given.first)?;
        let own_cells = match naturals("a number of own cells", given.own_cells)? {
            [0, 0, 0] => cells,
            own_cells => own_cells,
        };
        let firsts = ranks.all_gather(&first)?;
        let cuts: [Vec<usize>; 3] = from_fn(|axis| {
            let mut cuts: Vec<usize> = firsts.iter().map(|first| first[axis]).collect();
            cuts.retain(|&cut| cut > 0);
            cuts.sort_unstable();
            cuts.dedup();
            cuts
        });
        let cuts = cuts.each_ref().map(Vec::as_slice);
        let untiled = "the ranks' blocks (`first` and `own_cells`) do not tile the grid";
        let domain = Domain::with_cuts(ranks, &grid, faces.periodic(), cuts)
            .map_err(|error| format!("{untiled}: {error}"))?;
        if domain.block().first() != first || domain.block().cells() != own_cells {
            return Err(format!("{untiled}: one has {own_cells:?} cells from {first:?}").into());
        }
        Ok(Self { domain, faces })
    }

    /// This rank's.
    pub(crate) fn cells(&self) -> [usize; 3] {
        self.domain.block().cells()
    }
}
