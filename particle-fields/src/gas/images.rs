//! Layers of ghost cells that are images of the block's own cells.

use particle_core::{Real, parallel};

use super::primitives::{Primitives, Shape};

/// The fewest places of the primitives whose ghosts are worth a thread.
const PLACES_PER_TASK: usize = 1 << 15;

/// The layer of ghosts at the coordinate `to` along an axis shows the cells at `from`.
pub(super) struct Image {
    pub(super) axis: usize,
    pub(super) from: isize,
    pub(super) to: isize,
    pub(super) normal: Normal,
}

/// What becomes of the velocity along the axis.
#[derive(Clone, Copy)]
pub(super) enum Normal {
    Kept,
    Reversed,
    /// It may not point towards the box. The atmosphere beyond an outflow face has no end, and
    /// would otherwise pour in once it had begun to fall.
    Outwards,
}

impl Image {
    /// Adjusts a copy of some velocities along the axis.
    #[inline(always)]
    fn adjust<R: Real>(&self, velocities: &mut [R]) {
        let each = velocities.iter_mut();
        match self.normal {
            Normal::Kept => {}
            Normal::Reversed => each.for_each(|u| *u = -*u),
            Normal::Outwards if self.to < 0 => each.for_each(|u| *u = u.min(R::ZERO)),
            Normal::Outwards => each.for_each(|u| *u = u.max(R::ZERO)),
        }
    }

    /// The part of an image along x or y in one plane, whose first cell is at the place `first`.
    fn copy_within<R: Real>(&self, shape: &Shape, first: usize, plane: &mut [R]) {
        let [nx, ny, _] = shape.cells;
        let stride = shape.strides[self.axis] as isize;
        let [from, to] = [self.from, self.to].map(|n| first.wrapping_add_signed(n * stride));
        for quantity in 0..4 {
            let [from, to] = [from, to].map(|place| place + quantity * shape.pitch);
            let is_normal = quantity == self.axis + 1;
            if self.axis == 1 {
                plane.copy_within(from..from + nx, to);
                if is_normal {
                    self.adjust(&mut plane[to..][..nx]);
                }
                continue;
            }
            for row in (0..ny).map(|j| j * shape.strides[1]) {
                plane[to + row] = plane[from + row];
                if is_normal {
                    self.adjust(&mut plane[to + row..][..1]);
                }
            }
        }
    }
}

/// Sets the ghost cells of the `images`.
pub(super) fn copy<R: Real>(primitives: &mut Primitives<R>, images: &[Image]) {
    let Primitives { values, shape } = primitives;
    let [nx, ny, nz] = shape.cells;
    let plane = shape.strides[2];
    let first = shape.place([0; 3]) % plane;
    let ghost_planes = shape.place([0; 3]) / plane;
    let (below, rest) = values.split_at_mut(ghost_planes * plane);
    let (own, above) = rest.split_at_mut(nz * plane);
    let chunk = PLACES_PER_TASK.next_multiple_of(plane);
    if images.iter().any(|image| image.axis < 2) {
        parallel::for_each(&mut *own, chunk, |planes| {
            for plane in planes.chunks_exact_mut(plane) {
                let across = images.iter().filter(|image| image.axis < 2);
                across.for_each(|image| image.copy_within(shape, first, plane));
            }
        });
    }

    let copy_planes = |ghosts: &mut [R], lowest: isize| {
        for (k, ghosts) in (lowest..).zip(ghosts.chunks_exact_mut(plane)) {
            let Some(image) = images.iter().find(|image| image.axis == 2 && image.to == k) else {
                continue;
            };
            let source = &own[image.from as usize * plane..][..plane];
            ghosts.copy_from_slice(source);
            for row in (0..ny).map(|j| first + j * shape.strides[1]) {
                image.adjust(&mut ghosts[row + 3 * shape.pitch..][..nx]);
            }
        }
    };
    let mut lower = || copy_planes(below, -(ghost_planes as isize));
    let mut upper = || copy_planes(above, nz as isize);
    if 2 * ghost_planes * plane < PLACES_PER_TASK {
        lower();
        upper();
    } else {
        parallel::join(lower, upper);
    }
}
