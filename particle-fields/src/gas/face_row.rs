//! The fluxes through one row of faces.

use particle_core::lanes::{Kernel, dispatch, prefetch};
use particle_core::{Lanes, Real};

use super::fallback::Fallback;
use super::fields::vector_starts;
use super::flux::{self, Line, Sides, Sound};
use super::primitives::{Primitives, ROW_ALIGNMENT, four_rows};
use super::stage::Stage;

/// The fluxes through the lower `axis` faces of the row that starts at the cell `above`.
pub(super) struct FaceRow<'a, R> {
    pub(super) stage: &'a Stage<'a, R>,
    pub(super) axis: usize,
    pub(super) above: [isize; 3],
    /// The speed at which the background flow crosses each face.
    pub(super) drift: &'a [R],
    pub(super) pitch: usize,
    /// Rows that are wanted next. The fluxes leave the memory idle, so these are fetched meanwhile.
    pub(super) wanted: [&'a [R]; 4],
    /// Two rows to work in.
    pub(super) spare: &'a mut [R],
    pub(super) target: &'a mut [R],
}

impl<R: Real> FaceRow<'_, R> {
    pub(super) fn apply(mut self) {
        dispatch(&mut self);
        self.fall_back();
    }

    /// The stored quantity for each of [`flux::Quantities`].
    #[inline(always)]
    fn order(&self) -> [usize; 4] {
        [0, 1 + self.axis, 1 + (self.axis + 1) % 3, 1 + (self.axis + 2) % 3]
    }

    #[inline(always)]
    fn len(&self) -> usize {
        self.stage.setup.block.cells()[0] + usize::from(self.axis == 0)
    }

    /// On z faces in an atmosphere, what takes the densities of six cells to the face's height.
    #[inline(always)]
    fn density_ratios(&self) -> Option<[R; 6]> {
        let atmosphere = self.stage.atmosphere.filter(|_| self.axis == 2)?;
        Some(atmosphere.to_face[self.above[2] as usize])
    }

    /// Puts the first-order flux on the faces of marked cells.
    #[inline]
    fn fall_back(self) {
        let Some(fallback @ Fallback { start, .. }) = self.stage.fallback else { return };
        let axis = self.axis;
        let order = self.order();
        for i in 0..self.len() {
            let cell = [i as isize, self.above[1], self.above[2]];
            if fallback.marks_face(cell, axis) {
                let place = start.shape.place(cell);
                let [mut left, mut right] = [place - start.shape.strides[axis], place]
                    .map(|place| order.map(|quantity| start.get(place)[quantity]));
                if let Some(ratios) = self.density_ratios() {
                    left[0] *= ratios[2];
                    right[0] *= ratios[3];
                }
                let drift = self.drift[i];
                let fluxes =
                    flux::first_order(left, right, drift, Sound::new(self.stage.setup.sound_speed));
                for (quantity, flux) in order.into_iter().zip(fluxes) {
                    self.target[quantity * self.pitch + i] = flux;
                }
            }
        }
    }
}

/// One quantity in the six rows of cells about a row of faces.
struct Lines<'a, R>([&'a [R]; 6]);

impl<'a, R: Real> Lines<'a, R> {
    /// The rows start `stride` apart, from the place `first` on.
    #[inline(always)]
    fn new(values: &'a [R], first: usize, stride: usize, len: usize) -> Self {
        let mut rest = &values[first..];
        let mut rows = [rest; 6];
        for row in rows[..5].iter_mut() {
            *row = rest;
            rest = &rest[stride..];
        }
        rows[5] = rest;
        for row in &mut rows {
            *row = &row[..len];
        }
        Self(rows)
    }

    #[inline(always)]
    fn load<L: Lanes<Real = R>>(&self, i: usize) -> Line<L> {
        let mut cells = [L::of(0.0); 6];
        for (cell, row) in cells.iter_mut().zip(self.0) {
            *cell = L::load(&row[i..]);
        }
        cells
    }
}

impl<R: Real> Kernel<R> for &mut FaceRow<'_, R> {
    type Output = ();

    /// One loop over the whole flux would run out of registers, and wait on its own long chain of
    /// results. So there is one for each part, and the target's rows hold what passes between them.
    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) {
        let Primitives { values, shape } = self.stage.primitives;
        let stride = shape.strides[self.axis];
        let lowest = shape.place(self.above) - 3 * stride;
        let sound = Sound::<L>::new(self.stage.setup.sound_speed);
        let density_ratios = self.density_ratios();
        let [_, normal, first, second] = self.order();
        let len = self.len().next_multiple_of(L::WIDTH);
        let values = &values[..];
        let drift = &self.drift[..len];
        let [mass, x, y, z] = four_rows(self.target, self.pitch, len);
        let [x, y, z] = match self.axis {
            0 => [x, y, z],
            1 => [y, z, x],
            _ => [z, x, y],
        };
        let (left, right) = self.spare.split_at_mut(self.pitch);
        // With one length for all rows, their bounds need no checks in the loops.
        let mut steepness = [&mut left[..len], &mut right[..len]];
        let mut across = [mass, &mut x[..len]];
        let mut along = [&mut y[..len], &mut z[..len]];
        // The one row of cells that an earlier row of faces has not brought to the cache.
        let next_row = lowest + 5 * stride + shape.strides[1];

        let cells = Lines::new(values, lowest + normal * shape.pitch, stride, len);
        for i in vector_starts(len, L::WIDTH) {
            flux::steepness(&cells.load::<L>(i), sound).store(&mut steepness, i);
        }
        for i in vector_starts(len, L::WIDTH) {
            for line in (0..4 * L::WIDTH).step_by(ROW_ALIGNMENT) {
                prefetch(values, next_row + 4 * i + line);
            }
            let steepness = Sides::load(&steepness, i);
            flux::velocities(&cells.load::<L>(i), steepness, sound).store(&mut across, i);
        }
        for i in vector_starts(len, L::WIDTH) {
            let drift = L::load(&drift[i..]);
            flux::with_scaled_jump(Sides::load(&across, i), &cells.load(i), drift, sound)
                .store(&mut across, i);
        }

        let cells = Lines::new(values, lowest, stride, len);
        for i in vector_starts(len, L::WIDTH) {
            let mut cells = cells.load::<L>(i);
            if let Some(ratios) = &density_ratios {
                for k in 0..6 {
                    cells[k] *= L::splat(ratios[k]);
                }
            }
            flux::densities(&cells, Sides::load(&steepness, i)).store(&mut along, i);
        }
        for i in vector_starts(len, L::WIDTH) {
            let drift = L::load(&drift[i..]);
            let [mass, momentum] =
                flux::hll(Sides::load(&along, i), Sides::load(&across, i), drift, sound);
            mass.store(&mut across[0][i..]);
            momentum.store(&mut across[1][i..]);
        }

        let wanted = self.wanted.as_chunks::<2>().0;
        for ((quantity, target), wanted) in [first, second].into_iter().zip(along).zip(wanted) {
            let cells = Lines::new(values, lowest + quantity * shape.pitch, stride, len);
            let target = &mut target[..len];
            for i in vector_starts(len, L::WIDTH) {
                prefetch(wanted[0], i);
                prefetch(wanted[1], i);
                let mass = L::load(&across[0][i..]);
                let steepness = Sides::load(&steepness, i);
                flux::carried(&cells.load(i), mass, steepness, sound).store(&mut target[i..]);
            }
        }
    }
}
