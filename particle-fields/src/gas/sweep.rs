//! One Runge-Kutta stage over a run of rows, with the fluxes of all axes in a single pass.

use core::ops::Range;

use particle_core::lanes::{Kernel, MAX_WIDTH, dispatch};
use particle_core::{BatchedSum, Error, Face, Lanes, Mask, Real, Vec3};

use super::face_row::FaceRow;
use super::fields::{Aligned, vector_starts};
use super::primitives::{Primitives, Shape, four_rows};
use super::scalars::MassFluxes;
use super::stage::{Stage, is_troubled};
use super::state::Setup;

/// What a stage found in one row.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct RowReport {
    /// The fluxes through the lower and the upper x face.
    pub(super) x_faces: [[f64; 4]; 2],
    /// The new density of the cells there.
    pub(super) x_densities: [f64; 2],
    pub(super) troubled: bool,
}

/// One thread's rows of fluxes. Each holds four quantities, `pitch` apart.
///
/// No two threads' buffers share a cache line.
#[derive(Clone, Debug)]
#[repr(align(128))]
pub(super) struct Buffers<R> {
    pitch: usize,
    /// For each axis, the fluxes through the lower and the upper faces of the current row.
    faces: [[Aligned<R>; 2]; 3],
    /// For each y, the flux through the upper z faces of the row that was there last.
    plane: Vec<Aligned<R>>,
    forces: Aligned<R>,
    spare: Aligned<R>,
    /// The background flow at each x: across the x and z faces, which is none, and across the y faces.
    drift: [Aligned<R>; 2],
    /// The density and the momentum density gained through open faces, and then the momentum density
    /// gained from forces. The sums are exact, so the ranks' cuts cannot matter.
    pub(super) gains: [BatchedSum; 7],
}

impl<R: Real> Buffers<R> {
    pub(super) fn new(setup: &Setup) -> Result<Self, Error> {
        let [nx, ny, nz] = setup.block.cells();
        let pitch = (nx + 1).next_multiple_of(MAX_WIDTH);
        let rows = |count: usize| Aligned::new(count * pitch, R::ZERO, 0);
        let pair = |count: usize| Ok::<_, Error>([rows(count)?, rows(count)?]);
        let plane = (0..if nz > 1 { ny } else { 0 }).map(|_| rows(4));
        Ok(Self {
            pitch,
            faces: [pair(4)?, pair(4)?, pair(4)?],
            plane: plane.collect::<Result<_, _>>()?,
            forces: rows(4)?,
            spare: rows(2)?,
            drift: pair(1)?,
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
            for (i, drift) in buffers.drift[1].iter_mut().enumerate() {
                *drift = R::of(-rate * grid.centre([block.first()[0] + i, 0, 0]).x);
            }
        }
        let mut last_row = None;
        let rows = first_row..first_row + reports.len();
        for cell @ [_, j, k] in rows_by_bands::<R>(&stage.primitives.shape, rows) {
            let row = k as usize * ny + j as usize;
            let done = row - first_row;
            let report = &mut reports[done];
            // The upper faces of an earlier row are the lower faces of this one.
            let known = [false, j > 0 && last_row == Some(row - 1), done >= ny];
            last_row = Some(row);
            buffers.faces[1].swap(0, 1);
            if nz > 1 {
                core::mem::swap(&mut buffers.faces[2][0], &mut buffers.plane[j as usize]);
            }
            for axis in (0..3).filter(|&axis| cells[axis] > 1) {
                for side in usize::from(known[axis])..if axis == 0 { 1 } else { 2 } {
                    let mut above = cell;
                    above[axis] += side as isize;
                    let drift = &buffers.drift[usize::from(axis == 1)];
                    let pitch = buffers.pitch;
                    let target = &mut buffers.faces[axis][side][..];
                    let spare = &mut buffers.spare[..];
                    let wanted = core::array::from_fn(|quantity| match axis {
                        0 => &stage.start[quantity][row * nx..],
                        _ => &next[quantity][done * nx..],
                    });
                    FaceRow { stage, axis, above, drift, pitch, wanted, spare, target }.apply();
                }
            }
            let own = next.each_mut().map(|values| &mut values[done * nx..][..nx]);
            let update = UpdateRow { stage, row, next: own, buffers };
            report.troubled = if nx < MAX_WIDTH { update.run::<R>() } else { dispatch(update) };
            if stage.book || stage.boundaries[0].contains(&Some(Face::Shearing)) {
                report.x_faces = [buffers.flux(0, 0, 0), buffers.flux(0, 0, nx)];
                report.x_densities = [0, nx - 1].map(|i| next[0][done * nx + i].to_f64());
            }
            if stage.book {
                buffers.book(stage, cell, report);
            }
            if nz > 1 {
                core::mem::swap(&mut buffers.faces[2][1], &mut buffers.plane[j as usize]);
            }
        }
    }
}

/// The first cells of some `rows`, in bands along y that each go through all the planes. The planes
/// of a band that a flux along z needs then stay in the second cache.
fn rows_by_bands<R>(
    shape: &Shape,
    rows: Range<usize>,
) -> impl Iterator<Item = [isize; 3]> + use<R> {
    /// For each row of a band: six planes of primitives, the fluxes, the start and the result.
    const ROWS_IN_USE: usize = 9;
    const CACHE_BYTES: usize = 320 << 10;
    /// Each band works out one more row of fluxes along y than it has rows.
    const LEAST_ROWS: usize = 8;
    let ny = shape.cells[1];
    let fitting = CACHE_BYTES / (ROWS_IN_USE * shape.strides[1] * size_of::<R>());
    let bands = if shape.cells[2] > 1 { (ny / fitting.max(LEAST_ROWS)).max(1) } else { 1 };
    let Range { start, end } = rows;
    (0..bands).flat_map(move |band| {
        (start / ny..end.div_ceil(ny)).flat_map(move |k| {
            let band = band * ny / bands..(band + 1) * ny / bands;
            let own = band.filter(move |j| (start..end).contains(&(k * ny + j)));
            own.map(move |j| [0, j as isize, k as isize])
        })
    })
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
                gained.add_each(&self.forces[row(1 + axis)], R::to_f64);
            }
        }
    }
}

impl<R: Real> Stage<'_, R> {
    /// Finds the stage's fluxes of mass once more, and keeps them.
    pub(super) fn keep_mass_fluxes(&self, buffers: &Buffers<R>, kept: &mut MassFluxes<R>) {
        let pitch = buffers.pitch;
        for axis in (0..3).filter(|&axis| self.setup.block.cells()[axis] > 1) {
            let drift = &buffers.drift[usize::from(axis == 1)][..];
            kept.set(axis, |above, target| {
                let wanted = [drift; 4];
                let (target, spare) = target.split_at_mut(4 * pitch);
                FaceRow { stage: self, axis, above, drift, pitch, wanted, spare, target }.apply();
            });
        }
    }
}

/// Adds the fluxes and the forces of one row to the start of the step, and tells of trouble.
struct UpdateRow<'a, R> {
    stage: &'a Stage<'a, R>,
    row: usize,
    next: [&'a mut [R]; 4],
    buffers: &'a mut Buffers<R>,
}

impl<R: Real> UpdateRow<'_, R> {
    /// Sets the last three of the buffers' rows of forces to the momentum density that they give.
    #[inline(always)]
    fn find_impulses<L: Lanes<Real = R>>(&mut self) {
        let Stage { setup, primitives: Primitives { values, shape }, step, .. } = *self.stage;
        let nx = shape.cells[0];
        let state = &values[shape.place(shape.row_start(self.row))..];
        let density = &state[..nx];
        let u = &state[shape.pitch..][..nx];
        let v = &state[2 * shape.pitch..][..nx];
        let twice_omega = 2.0 * setup.rotation;
        let epicycle = 2.0 * setup.rotation - setup.shear_rate;
        let plane = self.row / shape.cells[1];
        let vertical = L::splat(self.stage.atmosphere.map_or(R::ZERO, |own| own.gravity[plane]));
        let [_, mut impulses @ ..] = four_rows(&mut self.buffers.forces, self.buffers.pitch, nx);
        for i in vector_starts(nx, L::WIDTH) {
            let mut pull = Vec3::new(
                L::load(&v[i..]) * L::of(twice_omega),
                L::load(&u[i..]) * L::of(-epicycle),
                vertical,
            );
            if let Some(acceleration) = &self.stage.acceleration {
                pull += Vec3::load(acceleration, self.row * nx + i);
            }
            (pull * (L::load(&density[i..]) * L::of(step))).store(&mut impulses, i);
        }
    }
}

impl<R: Real> Kernel<R> for UpdateRow<'_, R> {
    type Output = bool;

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(mut self) -> bool {
        if self.stage.has_forces() {
            self.find_impulses::<L>();
        }
        let Self { stage, row, mut next, buffers: Buffers { pitch, faces, forces, .. } } = self;
        let nx = stage.primitives.shape.cells[0];
        let ratio = Vec3::<L>::of(stage.setup.grid.spacing().map(|width| stage.step / width));
        // The fluxes along a collapsed axis stay zero, and so do the rows of absent forces.
        let [[x_faces, _], [south, north], [below, above]] = &*faces;
        let all: [&[R]; 7] = [x_faces, &x_faces[1..], south, north, below, above, forces];
        for (quantity, next) in next.iter_mut().enumerate() {
            let mut rows = all;
            for row in &mut rows {
                *row = &row[quantity * *pitch..][..nx];
            }
            let start = &stage.start[quantity][row * nx..][..nx];
            let next = &mut next[..nx];
            for i in vector_starts(nx, L::WIDTH) {
                let mut gain = L::of(0.0);
                for axis in 0..3 {
                    let lower = L::load(&rows[2 * axis][i..]);
                    let upper = L::load(&rows[2 * axis + 1][i..]);
                    gain += (lower - upper) * ratio[axis];
                }
                (gain + L::load(&rows[6][i..]) + L::load(&start[i..])).store(&mut next[i..]);
            }
        }
        let [density, x, y, z] = next;
        let momentum = [&x[..nx], &y[..nx], &z[..nx]];
        let density = &density[..nx];
        let start = &stage.start[0][row * nx..][..nx];
        let mut troubled = L::of(0.0).less(L::of(0.0));
        for i in vector_starts(nx, L::WIDTH) {
            let start = L::load(&start[i..]);
            let density = L::load(&density[i..]);
            troubled =
                troubled | is_troubled(start, density, Vec3::load(&momentum, i), stage.speed_limit);
        }
        troubled.any()
    }
}
