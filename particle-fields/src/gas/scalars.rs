//! Passive scalars, which ride on the mass that a step of the gas has moved.
//!
//! The fluxes of mass are applied axis by axis, in the order x y z z y x and half at a time, to the
//! scalars and to a copy of the density (Easter 1993). A uniform fraction thus stays uniform. The
//! fraction that crosses a face is of third order, and limited so that it makes no new extremum.

use particle_core::lanes::{Kernel, MAX_WIDTH, dispatch};
use particle_core::ranks::{Block, Domain};
use particle_core::{Error as CoreError, Lanes, Real, parallel};

use super::boundary::Boundaries;
use super::fields::{Fields, filled};
use super::primitives::{Convert, Primitives};
use super::shear::{Edge, SlidingFaces};
use super::state::Setup;
use super::sweep::RowReport;
use super::{Error, orbital};

/// Three scalars at a time take the place of the momentum, so that the gas's own code fills their
/// ghost cells and moves them with the background flow.
const BUNDLE: usize = 3;
/// The most parts that a step is cut into, where more flows through a cell than it holds.
const MOST_CYCLES: f64 = 4096.0;
/// About as many cells as a thread takes at a time.
const CHUNK: usize = 1 << 13;

/// The flux of mass through the lower face of each cell, and through the upper faces of the block.
#[derive(Clone, Debug)]
pub(super) struct MassFluxes<R> {
    cells: [usize; 3],
    /// The places from one row of faces to the next.
    pitch: usize,
    axes: [Vec<R>; 3],
}

impl<R: Real> MassFluxes<R> {
    fn new(block: Block) -> Result<Self, CoreError> {
        let cells @ [nx, ny, nz] = block.cells();
        let pitch = (nx + 1).next_multiple_of(MAX_WIDTH);
        let rows = |count: usize| filled(pitch * count, R::ZERO);
        Ok(Self {
            cells,
            pitch,
            axes: [rows(ny * nz)?, rows((ny + 1) * nz)?, rows(ny * (nz + 1))?],
        })
    }

    /// The rows of faces of one `axis` that lie side by side along y.
    fn rows_along_y(&self, axis: usize) -> usize {
        self.cells[1] + usize::from(axis == 1)
    }

    /// The lower faces of the row of cells that starts at `[0, j, k]`.
    fn row(&self, axis: usize, [_, j, k]: [isize; 3]) -> &[R] {
        let row = j as usize + self.rows_along_y(axis) * k as usize;
        &self.axes[axis][row * self.pitch..][..self.pitch]
    }

    /// Has `find(above, fluxes)` set the first of six rows of `fluxes`, each `pitch` long, for the
    /// lower faces of the cells from `above` on.
    pub(super) fn set(&mut self, axis: usize, find: impl Fn([isize; 3], &mut [R]) + Sync) {
        let along_y = self.rows_along_y(axis);
        let pitch = self.pitch;
        let values = &mut self.axes[axis][..];
        let chunk = CHUNK.next_multiple_of(pitch);
        parallel::for_each((0..values.len(), values), chunk, |(places, values)| {
            let mut fluxes = vec![R::ZERO; 6 * pitch];
            for (row, values) in (places.start / pitch..).zip(values.chunks_exact_mut(pitch)) {
                find([0, (row % along_y) as isize, (row / along_y) as isize], &mut fluxes);
                values.copy_from_slice(&fluxes[..pitch]);
            }
        });
    }
}

/// What it takes to carry scalars through a step.
#[derive(Clone, Debug)]
pub(super) struct Transport<R> {
    /// The density at the start of the step.
    pub(super) density: Vec<R>,
    pub(super) mass_fluxes: MassFluxes<R>,
    /// The density, and the amounts of three scalars.
    bundle: Fields<R, 4>,
    /// For orbital advection.
    spare: Fields<R, 4>,
    fractions: Primitives<R>,
}

/// The step that the gas has taken.
pub(super) struct Passage<'a, R> {
    pub(super) setup: Setup,
    pub(super) boundaries: &'a Boundaries<R>,
    pub(super) step: f64,
    /// That which sets the offset of shearing faces.
    pub(super) time: f64,
}

impl<R: Real> Transport<R> {
    pub(super) fn new(setup: &Setup) -> Result<Self, CoreError> {
        let count = setup.block.cell_count();
        Ok(Self {
            density: filled(count, R::ZERO)?,
            mass_fluxes: MassFluxes::new(setup.block)?,
            bundle: Fields::new(count)?,
            spare: Fields::new(if setup.advects_orbits() { count } else { 0 })?,
            fractions: Primitives::new(setup.block)?,
        })
    }

    /// Carries the `scalars`, as amounts per volume, through a step whose density and fluxes it has.
    pub(super) fn carry(
        &mut self,
        scalars: &mut [Vec<R>],
        passage: Passage<'_, R>,
    ) -> Result<(), Error> {
        // A velocity may overshoot by a part of the sound speed, and a fraction not at all.
        let passage = Passage { setup: Setup { sound_speed: 0.0, ..passage.setup }, ..passage };
        let Passage { setup, step, .. } = &passage;
        for scalars in scalars.chunks_mut(BUNDLE) {
            let [density, amounts @ ..] = self.bundle.arrays_mut();
            density.copy_from_slice(&self.density);
            for (number, amounts) in amounts.into_iter().enumerate() {
                amounts.copy_from_slice(&scalars[number.min(scalars.len() - 1)]);
            }
            self.advect_orbits(&passage)?;
            let turnover = passage.boundaries.domain.ranks().max(self.turnover(setup, *step))?;
            let cycles = turnover.ceil().clamp(1.0, MOST_CYCLES);
            for axis in (0..cycles as usize).flat_map(|_| [0, 1, 2, 2, 1, 0]) {
                if setup.block.cells()[axis] > 1 {
                    self.sweep(&passage, axis, 0.5 * step / cycles)?;
                }
            }
            self.advect_orbits(&passage)?;
            let [_, amounts @ ..] = self.bundle.arrays();
            scalars.iter_mut().zip(amounts).for_each(|(to, from)| to.copy_from_slice(from));
        }
        Ok(())
    }

    /// For half of the step.
    fn advect_orbits(&mut self, passage: &Passage<'_, R>) -> Result<(), Error> {
        let Passage { setup, boundaries, step, .. } = passage;
        if setup.advects_orbits() {
            orbital::advect(setup, &boundaries.domain, 0.5 * step, &self.bundle, &mut self.spare)?;
            core::mem::swap(&mut self.bundle, &mut self.spare);
        }
        Ok(())
    }

    /// The most that leaves any cell in the step, over the least that it holds.
    fn turnover(&self, setup: &Setup, step: f64) -> f64 {
        let cells = setup.block.cells();
        let shape = self.fractions.shape;
        let mut leaving = vec![0.0; cells[0]];
        let mut gain = leaving.clone();
        let mut most = 0.0;
        for (row, density) in self.bundle.arrays()[0].chunks_exact(cells[0]).enumerate() {
            leaving.fill(0.0);
            gain.fill(0.0);
            for axis in (0..3).filter(|&axis| cells[axis] > 1) {
                let mut above = shape.row_start(row);
                let lower = self.mass_fluxes.row(axis, above);
                above[axis] += 1;
                let upper = &self.mass_fluxes.row(axis, above)[above[0] as usize..];
                let ratio = step / setup.grid.spacing()[axis];
                for i in 0..cells[0] {
                    let entering = lower[i].to_f64() * ratio;
                    let going = upper[i].to_f64() * ratio;
                    leaving[i] += Lanes::max(going, 0.0) - Lanes::min(entering, 0.0);
                    gain[i] += entering - going;
                }
            }
            for (i, density) in density.iter().enumerate() {
                most = f64::max(most, leaving[i] / (density.to_f64() + gain[i].min(0.0)).abs());
            }
        }
        most
    }

    /// Applies the fluxes along one axis for `time`.
    fn sweep(&mut self, passage: &Passage<'_, R>, axis: usize, time: f64) -> Result<(), Error> {
        let Passage { setup, boundaries, .. } = passage;
        let Self { mass_fluxes, bundle, fractions, .. } = self;
        let shape = fractions.shape;
        let target = &mut fractions.values[shape.place([0; 3])..];
        Convert { conserved: bundle.arrays(), first_row: 0, shape, target }.apply();
        boundaries.fill_fractions(fractions, setup, axis, passage.time)?;

        let nx = shape.cells[0];
        let pitch = mass_fluxes.pitch;
        let ratio = R::of(time / setup.grid.spacing()[axis]);
        let find = |above: [isize; 3], target: &mut [R]| {
            let mass = mass_fluxes.row(axis, above);
            dispatch(FaceRow { fractions, axis, above, mass, ratio, target });
        };
        let [density, amounts @ ..] = bundle.arrays_mut();
        let cells = (0..density.len(), (density, amounts));
        parallel::for_each(cells, CHUNK.next_multiple_of(nx), |(cells, (density, [a, b, c]))| {
            let mut values = [density, a, b, c];
            let mut lower = vec![R::ZERO; 4 * pitch];
            let mut upper = lower.clone();
            for start in (0..cells.len()).step_by(nx) {
                let mut above = shape.row_start((cells.start + start) / nx);
                find(above, &mut lower);
                let upper = if axis == 0 {
                    &lower[1..]
                } else {
                    above[axis] += 1;
                    find(above, &mut upper);
                    &upper[..]
                };
                for (quantity, values) in values.iter_mut().enumerate() {
                    let faces = lower[quantity * pitch..].iter().zip(&upper[quantity * pitch..]);
                    for (value, (&entering, &going)) in values[start..][..nx].iter_mut().zip(faces)
                    {
                        *value += (entering - going) * ratio;
                    }
                }
            }
        });
        if let Some(sliding) = boundaries.sliding.as_ref().filter(|_| axis == 0) {
            let mut fluxes = vec![R::ZERO; 4 * pitch];
            let report = |row: usize| {
                find(shape.row_start(row), &mut fluxes);
                let at = |i: usize| core::array::from_fn(|k| fluxes[k * pitch + i].to_f64());
                let x_densities = [0, nx - 1].map(|i| bundle.arrays()[0][row * nx + i].to_f64());
                RowReport { x_faces: [at(0), at(nx)], x_densities, troubled: false }
            };
            let rows = Vec::from_iter((0..shape.cells[1] * shape.cells[2]).map(report));
            sliding.match_fluxes(bundle.arrays_mut(), &rows, setup, passage.time, time)?;
            keep_range_at_x_faces(&boundaries.domain, sliding, bundle, fractions)?;
        }
        Ok(())
    }
}

/// Matching the fluxes of sliding faces may push a fraction past the range that its plane of cells
/// had `before`. The excess goes to the other cells at those faces, by the room that they have.
fn keep_range_at_x_faces<R: Real>(
    domain: &Domain,
    sliding: &SlidingFaces,
    bundle: &mut Fields<R, 4>,
    before: &Primitives<R>,
) -> Result<(), CoreError> {
    let ranges = ranges_of_planes(domain, before)?;
    let arrays = bundle.arrays();
    let mut faces = sliding.gather_edges(|cell, _| arrays.map(|values| values[cell]))?;
    let arrays = bundle.arrays_mut();
    for (plane, rows) in faces.chunks_exact_mut(domain.grid().cells()[1]).enumerate() {
        for (&[lowest, highest], quantity) in ranges[plane].iter().zip(1..) {
            let cells = rows.as_flattened_mut();
            let mut excess = R::ZERO;
            for cell in cells.iter_mut() {
                let within = cell[quantity].max(lowest * cell[0]).min(highest * cell[0]);
                excess += core::mem::replace(&mut cell[quantity], within) - within;
            }
            let limit = if excess > R::ZERO { highest } else { lowest };
            // The second term shares round-off out by mass where there is no room at all.
            let room =
                |cell: &[R; 4]| (limit * cell[0] - cell[quantity]).abs() + R::EPSILON * cell[0];
            let total = cells.iter().fold(R::ZERO, |sum, cell| sum + room(cell));
            for Edge { j, side, cell } in sliding.edges(plane) {
                let state = &rows[j][side];
                arrays[quantity][cell] = state[quantity] + excess * (room(state) / total);
            }
        }
    }
    Ok(())
}

/// For each of the block's planes, the least and the largest of each fraction on any rank.
fn ranges_of_planes<R: Real>(
    domain: &Domain,
    fractions: &Primitives<R>,
) -> Result<Vec<[[R; 2]; BUNDLE]>, CoreError> {
    let shape = fractions.shape;
    let [nx, ny, nz] = shape.cells;
    let first = domain.block().first()[2];
    let widened = |[low, high]: [R; 2], other: [R; 2]| [low.min(other[0]), high.max(other[1])];
    let mut ranges = vec![[[R::INFINITY, -R::INFINITY]; BUNDLE]; domain.grid().cells()[2]];
    for row in 0..ny * nz {
        for (range, quantity) in ranges[first + row / ny].iter_mut().zip(1..) {
            let start = shape.place(shape.row_start(row)) + quantity * shape.pitch;
            let values = fractions.values[start..][..nx].iter();
            *range = values.fold(*range, |range, &fraction| widened(range, [fraction; 2]));
        }
    }
    if domain.parts()[..2] != [1; 2] {
        domain.ranks().reduce(ranges.as_flattened_mut(), widened)?;
    }
    Ok(ranges[first..first + nz].to_vec())
}

/// The fluxes of a bundle through the lower `axis` faces of the row that starts at the cell `above`.
struct FaceRow<'a, R> {
    fractions: &'a Primitives<R>,
    axis: usize,
    above: [isize; 3],
    mass: &'a [R],
    /// The time over the width of a cell.
    ratio: R,
    /// Four rows, each as long as `mass`.
    target: &'a mut [R],
}

impl<R: Real> Kernel<R> for FaceRow<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) {
        let Self { fractions: Primitives { values, shape }, axis, above, mass, ratio, target } =
            self;
        let stride = shape.strides[axis];
        let lowest = shape.place(above) - 2 * stride;
        let zero = L::of(0.0);
        let one = L::of(1.0);
        let faces = shape.cells[0] + usize::from(axis == 0);
        for i in (0..faces.div_ceil(L::WIDTH)).map(|vector| vector * L::WIDTH) {
            let flux = L::load(&mass[i..]);
            flux.store(&mut target[i..]);
            let is_forward = zero.less(flux);
            let below = L::load(&values[lowest + stride + i..]);
            let density = L::select(is_forward, below, L::load(&values[lowest + 2 * stride + i..]));
            // The part of the upwind cell that leaves.
            let part = (flux.abs() * L::splat(ratio) / density.abs()).min(one);
            for quantity in 1..=BUNDLE {
                let line = &values[lowest + quantity * shape.pitch + i..];
                let mut cells = [zero; 4];
                for (k, cell) in cells.iter_mut().enumerate() {
                    *cell = L::load(&line[k * stride..]);
                }
                let upwind = L::select(is_forward, cells[1], cells[2]);
                let behind = upwind - L::select(is_forward, cells[0], cells[3]);
                let across = L::select(is_forward, cells[2], cells[1]) - upwind;
                let rise =
                    ((L::of(2.0) - part) * across + (one + part) * behind) * L::of(1.0 / 6.0);
                let rise = rise.max(across.max(behind).min(zero)).min(across.min(behind).max(zero));
                let fraction = upwind + (one - part) * rise;
                (flux * fraction).store(&mut target[quantity * mass.len() + i..]);
            }
        }
    }
}
