//! A rank's block of a mesh, with its ghost points.

use alloc::sync::Arc;
use core::cmp::Ordering;
use core::ops::Range;

use super::axis::{Axis, Centring, stencil_order};
use super::points::Mesh;
use super::sliding::{Slide, Strip};
use crate::ranks::{Domain, Halo};
use crate::{ArrayLayout, Error, Faces, Real};

/// The geometry, faces and halo of this rank's block, which any number of
/// [`GridField`](super::GridField)s share.
///
/// The block has one layer of ghost cells, which stencils reach into. Along an axis that is cut
/// among ranks it has two, so that a particle may be up to a cell outside its block. A collapsed
/// axis has none. Beyond a face that does not wrap, the field is its own mirror image.
#[derive(Debug)]
pub struct PaddedBlock {
    domain: Domain,
    halo: Halo,
    slides: bool,
    /// Where the faces slide and x or y is cut.
    strip: Option<Strip>,
    axes: [Axis; 3],
    /// The points along each axis, without ghosts, and the place in the mesh of the first.
    points: [usize; 3],
    first: [usize; 3],
    ghosts: [usize; 3],
    strides: [usize; 3],
    len: usize,
    /// The axes that stencils extend along, and then the others.
    stencil_axes: [StencilAxis; 3],
    /// The number of the former. It is at least 1.
    dimensions: usize,
    /// If it holds only some planes of a mesh, their axis and the number of the first.
    planes: Option<(usize, isize)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Rows {
    Packed,
    Spaced,
}

/// A pitch of at least `nx` at which the rows and planes of a stencil start well apart within a
/// page of memory. Otherwise their loads compete for the same part of the first cache.
fn spaced_pitch(nx: usize, ny: usize) -> usize {
    const QUADS_PER_PAGE: usize = 128;
    const APART: usize = 18;
    let is_clear = |stride: usize| {
        stride < APART || (APART..=QUADS_PER_PAGE - APART / 2).contains(&(stride % QUADS_PER_PAGE))
    };
    (nx..=nx + nx / 7).find(|&pitch| is_clear(pitch) && is_clear(pitch * ny)).unwrap_or(nx)
}

/// What it takes to find a particle's place in a padded array along one axis.
#[derive(Clone, Copy, Debug)]
pub(super) struct StencilAxis {
    pub(super) number: usize,
    pub(super) axis: Axis,
    pub(super) stride: usize,
    /// `None` unless the axis is cut among ranks.
    pub(super) reach: Option<Reach>,
}

/// The cells along an axis that this rank's particles may be in: its block, and one on either side.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reach {
    /// The number of the first in the grid.
    pub(super) first: f64,
    /// The number of the last, counted from the first.
    pub(super) last: f64,
    /// The cells of the axis if it is periodic, or else zero.
    pub(super) period: f64,
}

impl Reach {
    /// A cell of the grid counted from the first of these, if it is among them.
    pub(super) fn number_of(&self, cell: f64) -> Option<usize> {
        let images = [0.0, self.period, -self.period].map(|shift| cell - self.first + shift);
        images.into_iter().find(|image| (0.0..=self.last).contains(image)).map(|n| n as usize)
    }
}

/// A ghost point beyond a face of the mesh, and what it stands for, as places in a padded array.
pub(super) struct GhostLink {
    pub(super) ghost: usize,
    pub(super) source: usize,
    /// Across a sliding face, the ghost lies `fraction` of the way from `source` to `next`.
    pub(super) next: usize,
    pub(super) fraction: f64,
}

impl PaddedBlock {
    /// This rank's block of `domain`, for values at the centres of the cells. It takes the periodic
    /// axes from `faces`, and fails if lanes of `R` cannot number its cells.
    pub fn new<R: Real>(domain: &Domain, faces: &Faces) -> Result<Arc<Self>, Error> {
        Self::of_cells::<R>(domain, faces, Rows::Packed)
    }

    /// [`new`](Self::new), with unused places after each row where that makes a gather of
    /// [`Quad`](super::Quad)s faster.
    #[doc(hidden)]
    pub fn spaced<R: Real>(domain: &Domain, faces: &Faces) -> Result<Arc<Self>, Error> {
        Self::of_cells::<R>(domain, faces, Rows::Spaced)
    }

    fn of_cells<R: Real>(domain: &Domain, faces: &Faces, rows: Rows) -> Result<Arc<Self>, Error> {
        let grid = domain.grid();
        let slides = faces.slide_on(grid);
        let periodic = faces.periodic();
        let axes = [0, 1, 2].map(|axis| {
            let per_length = grid.cells()[axis] as f64 / grid.size()[axis];
            Axis::new(grid, axis, Centring::Cells, periodic[axis], per_length)
        });
        let domain = domain.clone().with_periodic(periodic);
        let domain = if slides { domain.with_shearing_faces() } else { domain };
        Self::of_axes::<R>(domain, axes, slides, None, rows)
    }

    /// All the points of a mesh, on one process.
    pub fn of_mesh(mesh: &Mesh) -> Result<Arc<Self>, Error> {
        Self::of_axes::<f64>(Domain::whole(mesh.grid()), mesh.axes(), false, None, Rows::Packed)
    }

    /// Some planes of a mesh across its slowest `axis`, for `NodeStencils`.
    /// They may run past its faces, and what lies beyond them is the caller's to exchange.
    #[doc(hidden)]
    pub fn of_planes(mesh: &Mesh, axis: usize, planes: Range<isize>) -> Result<Arc<Self>, Error> {
        let domain = Domain::whole(mesh.grid());
        Self::of_axes::<f64>(domain, mesh.axes(), false, Some((axis, planes)), Rows::Packed)
    }

    fn of_axes<R: Real>(
        domain: Domain,
        axes: [Axis; 3],
        slides: bool,
        planes: Option<(usize, Range<isize>)>,
        rows: Rows,
    ) -> Result<Arc<Self>, Error> {
        let block = domain.block();
        let first = block.first();
        let is_cut = domain.parts().map(|parts| parts > 1);
        let (order, dimensions) = stencil_order(&axes);
        let has_stencil = [0, 1, 2].map(|number| order[..dimensions].contains(&number));
        let points = [0, 1, 2].map(|k| match &planes {
            Some((axis, planes)) if *axis == k => planes.len(),
            _ => block.cells()[k] + usize::from(axes[k].has_ends()),
        });
        let ghosts = [0, 1, 2].map(|k| usize::from(has_stencil[k]) + usize::from(is_cut[k]));
        let [nx, ny, nz] = [0, 1, 2].map(|k| points[k] + 2 * ghosts[k]);
        let strip = (slides && (is_cut[0] || is_cut[1])).then(|| Strip::new(&domain, ghosts));
        let nx = match &strip {
            Some(strip) => nx + strip.tile_columns(),
            None if rows == Rows::Spaced && nz > 1 => spaced_pitch(nx, ny),
            None => nx,
        };
        let strides = [1, nx, nx * ny];
        let len = nx * ny * nz;
        let fits = len <= R::MAX_INDEX as usize;
        let limit = "below 2^23 in f32 and 2^32 in f64, with ghosts";
        Error::require("the number of cells", len as f64, fits, limit)?;

        // No block lies behind a sliding face as it is.
        let mut joined = domain.periodic();
        joined[0] &= !slides;
        let layout = ArrayLayout::strided(strides, ghosts);
        let stencil_axes = order.map(|number| {
            let axis = axes[number];
            let reach = is_cut[number].then(|| Reach {
                first: first[number] as f64 - 1.0,
                last: points[number] as f64 + 1.0,
                period: if joined[number] { axis.points() as f64 } else { 0.0 },
            });
            StencilAxis { number, axis, stride: strides[number], reach }
        });
        Ok(Arc::new(Self {
            halo: Halo::between_ranks(&domain.clone().with_periodic(joined), &layout),
            domain,
            slides,
            strip,
            axes,
            points,
            first,
            ghosts,
            strides,
            len,
            stencil_axes,
            dimensions,
            planes: planes.map(|(axis, planes)| (axis, planes.start)),
        }))
    }

    /// The blocks of all the ranks, periodic where the faces are.
    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    /// The number of cells along each axis, without ghosts.
    #[inline]
    pub fn cells(&self) -> [usize; 3] {
        self.points
    }

    /// The layers of ghost cells at each end of each axis.
    pub fn ghosts(&self) -> [usize; 3] {
        self.ghosts
    }

    /// The places that a step moves along each axis that has ghosts.
    pub fn strides(&self) -> impl Iterator<Item = usize> + Clone {
        self.stencil_axes().iter().map(|along| along.stride)
    }

    /// The length of a field's array.
    pub fn padded_len(&self) -> usize {
        self.len
    }

    /// The place in a field's array of a cell of the block.
    #[inline]
    pub fn place(&self, cell: [usize; 3]) -> usize {
        (0..3).map(|axis| (cell[axis] + self.ghosts[axis]) * self.strides[axis]).sum()
    }

    /// The coordinates in the whole grid of a cell of the block.
    #[inline]
    pub fn in_grid(&self, cell: [usize; 3]) -> [usize; 3] {
        [self.first[0] + cell[0], self.first[1] + cell[1], self.first[2] + cell[2]]
    }

    /// The first cell of each row along x.
    pub fn rows(&self) -> impl Iterator<Item = [usize; 3]> + use<> {
        let [_, ny, nz] = self.points;
        (0..nz).flat_map(move |k| (0..ny).map(move |j| [0, j, k]))
    }

    /// The parts of rows that a run of cells covers, in the block's numbering without ghosts. Each
    /// is its first cell, and its range within the run.
    #[inline]
    pub fn row_parts(&self, run: Range<usize>) -> impl Iterator<Item = ([usize; 3], Range<usize>)> {
        let [nx, ny, _] = self.points;
        let mut next = run.start;
        core::iter::from_fn(move || {
            let start = next;
            let cell = [start % nx, start / nx % ny, start / (nx * ny)];
            next = run.end.min(start + nx - cell[0]);
            (start < next).then(|| (cell, start - run.start..next - run.start))
        })
    }

    #[inline(always)]
    pub(super) fn stencil_axes(&self) -> &[StencilAxis] {
        &self.stencil_axes[..self.dimensions]
    }

    /// Where the first point of the mesh would be in a field's array.
    #[inline(always)]
    pub(super) fn origin(&self) -> isize {
        let skipped = self.planes.map_or(0, |(axis, first)| first * self.strides[axis] as isize);
        self.place([0; 3]) as isize - skipped
    }

    pub(super) fn halo(&self) -> &Halo {
        &self.halo
    }

    pub(super) fn strip(&self) -> Option<&Strip> {
        self.strip.as_ref()
    }

    /// The places from one row to the next.
    pub(super) fn pitch(&self) -> usize {
        self.strides[1]
    }

    /// Where the ghosts beyond one sliding face come from, at an offset of the length `slide`.
    pub(super) fn slide(&self, side: usize, slide: f64) -> Slide {
        let grid = self.domain.grid();
        Slide::new(side, slide / grid.spacing().y, grid.cells()[1])
    }

    /// Whether the faces of this axis slide past each other.
    pub(super) fn slides(&self, axis: usize) -> bool {
        axis == 0 && self.slides
    }

    /// Visits each ghost point beyond the faces of `axis` that no other rank lies behind. `slide`
    /// is the length along y by which sliding faces are offset.
    pub(super) fn for_each_link(&self, axis: usize, slide: f64, mut visit: impl FnMut(GhostLink)) {
        let Self { points, first, ghosts, strides, .. } = *self;
        let along = &self.axes[axis];
        let is_cut = ghosts[axis] > 1;
        let is_exchanged = (is_cut && along.is_periodic)
            || (axis == 0 && self.strip.is_some())
            || self.planes.is_some_and(|(across, _)| across == axis);
        if ghosts[axis] == 0 || is_exchanged {
            return;
        }
        // The ghosts of earlier axes are included, which takes care of the corners.
        let span = |other: usize| match other.cmp(&axis) {
            Ordering::Less => 0..points[other] + 2 * ghosts[other],
            Ordering::Equal => 0..1,
            Ordering::Greater => ghosts[other]..ghosts[other] + points[other],
        };
        let is_outer = [first[axis] == 0, first[axis] + points[axis] == along.points()];
        for side in (0..2).filter(|&side| is_outer[side]) {
            let ghost = [ghosts[axis] - 1, ghosts[axis] + points[axis]][side] * strides[axis];
            let image = along.images()[side] as usize;
            let source = (image + ghosts[axis] - first[axis]) * strides[axis];
            let slide = self.slides(axis).then(|| self.slide(side, slide));
            let fraction = slide.map_or(0.0, |slide| slide.fraction);
            for k in span(2) {
                for j in span(1) {
                    let row = |j: usize| j * strides[1] + k * strides[2];
                    let rows = slide.map_or([j; 2], |slide| slide.sources(j - 1).map(|j| j + 1));
                    let [source_row, next_row] = rows.map(|j| row(j) + source);
                    for i in span(0) {
                        let ghost = row(j) + ghost + i;
                        visit(GhostLink {
                            ghost,
                            source: source_row + i,
                            next: next_row + i,
                            fraction,
                        });
                    }
                }
            }
        }
    }
}
