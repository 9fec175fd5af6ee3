//! One Runge-Kutta stage over a run of rows, with the fluxes of all axes in a single pass.

use particle_core::lanes::{Kernel, MAX_WIDTH, dispatch};
use particle_core::{BatchedSum, Error, Face, Lanes, Mask, Real, Vec3};

use super::atmosphere::Atmosphere;
use super::fallback::Fallback;
use super::fields::{filled, vector_starts};
use super::flux::{self, Sound};
use super::primitives::Primitives;
use super::scalars::MassFluxes;
use super::state::Setup;

/// A cell that keeps less than this part of its mass is done again at first order.
pub const LEAST_KEPT: f64 = 0.25;

/// What is the same for all rows of a stage.
pub(super) struct Stage<'a, R> {
    pub(super) setup: &'a Setup,
    /// Those of this rank's block.
    pub(super) boundaries: [[Option<Face>; 2]; 3],
    /// The state at the start of the step.
    pub(super) start: [&'a [R]; 4],
    /// The state that gives the fluxes and the forces.
    pub(super) primitives: &'a Primitives<R>,
    pub(super) acceleration: Option<[&'a [R]; 3]>,
    pub(super) atmosphere: Option<&'a Atmosphere<R>>,
    pub(super) fallback: Option<&'a Fallback<R>>,
    pub(super) step: f64,
    /// No physical velocity component exceeds this.
    pub(super) speed_limit: f64,
    /// Whether to sum what the faces and the forces give.
    pub(super) book: bool,
}

/// What a stage found in one row.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct RowReport {
    /// The fluxes through the lower and the upper x face.
    pub(super) x_faces: [[f64; 4]; 2],
    pub(super) troubled: bool,
}

/// One thread's rows of fluxes. Each holds four quantities, `pitch` apart.
#[derive(Clone, Debug)]
pub(super) struct Buffers<R> {
    pitch: usize,
    /// For each axis, the fluxes through the lower and the upper faces of the current row.
    faces: [[Vec<R>; 2]; 3],
    /// For each y, the flux through the upper z faces of the row that was there last.
    plane: Vec<Vec<R>>,
    forces: Vec<R>,
    /// The background flow along y at each x.
    drift: Vec<R>,
    /// The density and the momentum density gained through open faces, and then the momentum density
    /// gained from forces. The sums are exact, so the ranks' cuts cannot matter.
    pub(super) gains: [BatchedSum; 7],
}

impl<R: Real> Buffers<R> {
    pub(super) fn new(setup: &Setup) -> Result<Self, Error> {
        let [nx, ny, nz] = setup.block.cells();
        let pitch = (nx + 1).next_multiple_of(MAX_WIDTH);
        let row = filled(4 * pitch, R::ZERO)?;
        Ok(Self {
            pitch,
            faces: core::array::from_fn(|_| [row.clone(), row.clone()]),
            plane: filled(if nz > 1 { ny } else { 0 }, row.clone())?,
            forces: row,
            drift: filled(pitch, R::ZERO)?,
            gains: Default::default(),
        })
    }
}

/// The rows from `first_row` on, one for each of `reports`.
pub(super) struct Sweep<'a, R> {
    pub(super) stage: &'a Stage<'a, R>,
    pub(super) first_row: usize,
    pub(super) next: [&'a mut [R]; 4],
    pub(super) reports: &'a mut [RowReport],
    pub(super) buffers: &'a mut Buffers<R>,
}

impl<R: Real> Sweep<'_, R> {
    pub(super) fn apply(self) {
        let Self { stage, first_row, mut next, reports, buffers } = self;
        let Setup { grid, block, .. } = stage.setup;
        let cells @ [nx, ny, nz] = block.cells();
        let rate = stage.setup.shear_in_fluxes();
        if ny > 1 {
            for (i, drift) in buffers.drift.iter_mut().enumerate() {
                *drift = R::of(-rate * grid.centre([block.first()[0] + i, 0, 0]).x);
            }
        }
        for (done, report) in reports.iter_mut().enumerate() {
            let row = first_row + done;
            let cell @ [_, j, _] = stage.primitives.shape.row_start(row);
            // The upper faces of an earlier row are the lower faces of this one.
            let known = [false, done > 0 && j > 0, done >= ny];
            buffers.faces[1].swap(0, 1);
            if nz > 1 {
                core::mem::swap(&mut buffers.faces[2][0], &mut buffers.plane[j as usize]);
            }
            for axis in (0..3).filter(|&axis| cells[axis] > 1) {
                for side in usize::from(known[axis])..if axis == 0 { 1 } else { 2 } {
                    let mut above = cell;
                    above[axis] += side as isize;
                    let drift = (axis == 1).then_some(&buffers.drift[..]);
                    let pitch = buffers.pitch;
                    let target = &mut buffers.faces[axis][side][..];
                    dispatch(FaceRow { stage, axis, above, drift, pitch, target }).fall_back();
                }
            }
            let next = next.each_mut().map(|values| &mut values[done * nx..][..nx]);
            let update = UpdateRow { stage, row, next, buffers };
            report.troubled = if nx < MAX_WIDTH { update.run::<R>() } else { dispatch(update) };
            report.x_faces = [0, nx].map(|i| buffers.flux(0, 0, i));
            if stage.book {
                buffers.book(stage, cell, report);
            }
            if nz > 1 {
                core::mem::swap(&mut buffers.faces[2][1], &mut buffers.plane[j as usize]);
            }
        }
    }
}

impl<R: Real> Buffers<R> {
    fn flux(&self, axis: usize, side: usize, i: usize) -> [f64; 4] {
        core::array::from_fn(|quantity| self.faces[axis][side][quantity * self.pitch + i].to_f64())
    }

    fn book(&mut self, stage: &Stage<'_, R>, cell: [isize; 3], report: &RowReport) {
        let grid = &stage.setup.grid;
        let cells = stage.setup.block.cells();
        let row = |quantity: usize| quantity * self.pitch..quantity * self.pitch + cells[0];
        let (from_faces, from_forces) = self.gains.split_at_mut(4);
        for axis in (0..3).filter(|&axis| cells[axis] > 1) {
            let ratio = R::of(stage.step / grid.spacing()[axis]).to_f64();
            for (side, edge, sign) in [(0, 0, ratio), (1, cells[axis] - 1, -ratio)] {
                if stage.boundaries[axis][side].is_none_or(Face::wraps) {
                    continue;
                }
                for (quantity, gained) in from_faces.iter_mut().enumerate() {
                    if axis == 0 {
                        gained.add(sign * report.x_faces[side][quantity]);
                    } else if cell[axis] == edge as isize {
                        gained.add_each(&self.faces[axis][side][row(quantity)], |flux| {
                            sign * flux.to_f64()
                        });
                    }
                }
            }
        }
        if stage.has_forces() {
            for (axis, gained) in from_forces.iter_mut().enumerate() {
                gained.add_each(&self.forces[row(axis)], R::to_f64);
            }
        }
    }
}

impl<R: Real> Stage<'_, R> {
    /// Finds the stage's fluxes of mass once more, and keeps them.
    pub(super) fn keep_mass_fluxes(&self, buffers: &Buffers<R>, kept: &mut MassFluxes<R>) {
        let pitch = buffers.pitch;
        for axis in (0..3).filter(|&axis| self.setup.block.cells()[axis] > 1) {
            let drift = (axis == 1).then_some(&buffers.drift[..]);
            kept.set(axis, |above, target| {
                dispatch(FaceRow { stage: self, axis, above, drift, pitch, target }).fall_back();
            });
        }
    }

    fn has_forces(&self) -> bool {
        self.acceleration.is_some() || self.setup.rotation != 0.0
    }
}

/// Whether a stage that takes a cell from the density `start` to these values cannot be trusted.
#[inline(always)]
pub(super) fn is_troubled<L: Lanes>(
    start: L,
    density: L,
    momentum: Vec3<L>,
    speed_limit: f64,
) -> L::Mask {
    let size = momentum.map(L::abs);
    let largest = density * L::of(speed_limit);
    let slow = size.x.less(largest) & size.y.less(largest) & size.z.less(largest);
    !((start * L::of(LEAST_KEPT)).less(density) & density.is_finite() & slow)
}

/// The fluxes through the lower `axis` faces of the row that starts at the cell `above`.
struct FaceRow<'a, R> {
    stage: &'a Stage<'a, R>,
    axis: usize,
    above: [isize; 3],
    drift: Option<&'a [R]>,
    pitch: usize,
    target: &'a mut [R],
}

impl<R: Real> FaceRow<'_, R> {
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
                let drift = self.drift.map_or(R::ZERO, |drift| drift[i]);
                let fluxes =
                    flux::hll(left, right, drift, Sound::new(self.stage.setup.sound_speed));
                for (quantity, flux) in order.into_iter().zip(fluxes) {
                    self.target[quantity * self.pitch + i] = flux;
                }
            }
        }
    }
}

impl<R: Real> Kernel<R> for FaceRow<'_, R> {
    type Output = Self;

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) -> Self {
        let Primitives { values, shape } = self.stage.primitives;
        let order = self.order();
        let stride = shape.strides[self.axis];
        let lowest = shape.place(self.above) - 3 * stride;
        let sound = Sound::<L>::new(self.stage.setup.sound_speed);
        let density_ratios = self.density_ratios();
        let mut cells = [[L::of(0.0); 6]; 4];
        for i in (0..self.len().div_ceil(L::WIDTH)).map(|vector| vector * L::WIDTH) {
            for (cells, quantity) in cells.iter_mut().zip(order) {
                let line = &values[lowest + quantity * shape.pitch + i..][..5 * stride + L::WIDTH];
                for (k, cell) in cells.iter_mut().enumerate() {
                    *cell = L::load(&line[k * stride..]);
                }
            }
            if let Some(ratios) = &density_ratios {
                for k in 0..6 {
                    cells[0][k] *= L::splat(ratios[k]);
                }
            }
            let drift =
                if let Some(drift) = self.drift { L::load(&drift[i..]) } else { L::of(0.0) };
            let fluxes = flux::fifth_order(&cells, drift, sound);
            for k in 0..4 {
                fluxes[k].store(&mut self.target[order[k] * self.pitch + i..]);
            }
        }
        self
    }
}

/// Adds the fluxes and the forces of one row to the start of the step, and tells of trouble.
struct UpdateRow<'a, R> {
    stage: &'a Stage<'a, R>,
    row: usize,
    next: [&'a mut [R]; 4],
    buffers: &'a mut Buffers<R>,
}

impl<R: Real> Kernel<R> for UpdateRow<'_, R> {
    type Output = bool;

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) -> bool {
        let Self { stage, row, next, buffers: Buffers { pitch, faces, forces, .. } } = self;
        let setup = stage.setup;
        let Primitives { values, shape } = stage.primitives;
        let pitch = *pitch;
        let nx = shape.cells[0];
        let zero = L::of(0.0);
        let state = &values[shape.place(shape.row_start(row))..];
        let ratio = Vec3::<L>::of(setup.grid.spacing().map(|width| stage.step / width));
        let sides: [[&[R]; 2]; 3] = [
            [&faces[0][0], &faces[0][0][1..]],
            [&faces[1][0], &faces[1][1]],
            [&faces[2][0], &faces[2][1]],
        ];
        let twice_omega = 2.0 * setup.rotation;
        let epicycle = 2.0 * setup.rotation - setup.shear_rate;
        let plane = row / shape.cells[1];
        let vertical = L::splat(stage.atmosphere.map_or(R::ZERO, |own| own.gravity[plane]));
        let mut troubled = false;
        for i in vector_starts(nx, L::WIDTH) {
            let cell = row * nx + i;
            let mut gain = [zero; 4];
            for (axis, [lower, upper]) in sides.iter().enumerate() {
                if shape.cells[axis] > 1 {
                    for (quantity, gain) in gain.iter_mut().enumerate() {
                        let place = quantity * pitch + i;
                        *gain +=
                            (L::load(&lower[place..]) - L::load(&upper[place..])) * ratio[axis];
                    }
                }
            }
            if stage.has_forces() {
                let u = L::load(&state[shape.pitch + i..]);
                let v = L::load(&state[2 * shape.pitch + i..]);
                let mut pull = Vec3::new(v * L::of(twice_omega), u * L::of(-epicycle), vertical);
                if let Some(acceleration) = &stage.acceleration {
                    pull += Vec3::load(acceleration, cell);
                }
                let impulse = pull * (L::load(&state[i..]) * L::of(stage.step));
                for axis in 0..3 {
                    gain[axis + 1] += impulse[axis];
                    impulse[axis].store(&mut forces[axis * pitch + i..]);
                }
            }
            let mut new = gain;
            for quantity in 0..4 {
                new[quantity] += L::load(&stage.start[quantity][cell..]);
                new[quantity].store(&mut next[quantity][i..]);
            }
            let [density, momentum @ ..] = new;
            let start = L::load(&stage.start[0][cell..]);
            troubled |= is_troubled(start, density, momentum.into(), stage.speed_limit).any();
        }
        troubled
    }
}
