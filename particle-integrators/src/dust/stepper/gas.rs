//! The gas at the start of a step, as the grains gather it.

use alloc::sync::Arc;

use particle_core::lanes::{Kernel, dispatch};
use particle_core::mesh::{PaddedBlock, Quad};
use particle_core::{Lanes, Mask, Real, parallel};

use super::error::Error;
use super::grains::Grains;
use super::host::{HostArrays, HostGas, HostRow};
use super::rows::CellWork;
use super::settings::{Interval, Scene, Settings, Table};
use super::shift::Shift;

/// The cells that a thread takes at a time.
pub(super) const CELLS_PER_TASK: usize = 4096;

/// A copy of the host's gas, with ghost cells.
#[derive(Debug)]
pub(super) struct GasTables<R> {
    /// The velocity and the density.
    start: Table<R>,
    /// The velocity that the grains gather, which may be sharpened.
    seen: Table<R>,
    /// The density and the sound speed.
    medium: Table<R>,
    is_advected: bool,
}

impl<R: Real> GasTables<R> {
    pub(super) fn new(block: &Arc<PaddedBlock>) -> Self {
        let table = || Table::unallocated(block);
        Self { start: table(), seen: table(), medium: table(), is_advected: false }
    }

    /// Copies and checks the host's gas. [`sharpen`](Self::sharpen) must follow.
    pub(super) fn read(
        &mut self,
        settings: &Settings<R>,
        gas: &dyn HostGas<R>,
        step: Interval,
    ) -> Result<(), Error> {
        let block = &settings.block;
        let slide = settings.bounds.slide(step.middle());
        let host @ HostArrays { layout, density, .. } = HostArrays::of(gas, block.cells())?;
        let stride = layout.strides()[0];
        let includes_shear = gas.includes_shear();
        self.is_advected = gas.has_orbital_advection();
        let empty = |[_, j, k]: [usize; 3], i, density: R| Error::EmptyCell {
            cell: block.in_grid([i, j, k]),
            density: density.to_f64(),
        };
        let read_start = |cell: [usize; 3], row: &mut [Quad<R>]| {
            let first = layout.index(cell.map(|n| n as isize));
            let len = row.len();
            let host = host.row(first);
            let read = Read { settings, host, includes_shear, row, first_bad: None };
            match read.for_each_cell(len, stride).first_bad {
                Some(i) => Err(empty(cell, i, density[first + i * stride])),
                None => Ok(()),
            }
        };
        self.start.allocate()?;
        self.start.map_rows(Ok(()), read_start, Result::and)?;
        self.start.fill_ghosts(slide)?;
        if !settings.species.iter().any(Grains::varies) {
            return Ok(());
        }
        let read_medium = |cell: [usize; 3], row: &mut [Quad<R>]| {
            let first = layout.index(cell.map(|n| n as isize));
            for (i, value) in row.iter_mut().enumerate() {
                let place = first + i * stride;
                let sound_speed = gas.sound_speed(place);
                if !(sound_speed > R::ZERO && sound_speed.is_finite()) {
                    return Err(empty(cell, i, density[place]));
                }
                *value = Quad([density[place], sound_speed, R::ZERO, R::ZERO]);
            }
            Ok(())
        };
        self.medium.allocate()?;
        self.medium.map_rows(Ok(()), read_medium, Result::and)?;
        Ok(self.medium.fill_ghosts(slide)?)
    }

    /// Sets the velocity that the grains gather.
    pub(super) fn sharpen(&mut self, strength: R, slide: f64) -> Result<(), Error> {
        sharpen(&self.start, &mut self.seen, strength)?;
        Ok(self.seen.fill_ghosts(slide)?)
    }

    /// The velocity and the density of each cell.
    #[inline(always)]
    pub(super) fn start(&self) -> &[Quad<R>] {
        &self.start
    }

    /// The scene of a gas that does not change.
    pub(super) fn scene<'a>(&'a self, settings: &'a Settings<R>, step: Interval) -> Scene<'a, R> {
        let Self { seen: velocity, medium, is_advected, .. } = self;
        Scene { settings, step, velocity, medium, is_advected: *is_advected, change: None }
    }

    /// That scene with `shift` added to the velocity. To save memory it overwrites
    /// [`start`](Self::start), so it is only for the last pass of a step.
    pub(super) fn shifted_scene<'a>(
        &'a mut self,
        settings: &'a Settings<R>,
        step: Interval,
        shift: Shift<'_, R>,
    ) -> Scene<'a, R> {
        let seen = &self.seen[..];
        let all = (0..seen.len(), &mut self.start[..]);
        parallel::for_each(all, CELLS_PER_TASK, |(places, shifted)| {
            let seen = &seen[places.clone()];
            AddShift { shift, first: places.start, seen, shifted }.for_each_cell(places.len(), 1);
        });
        Scene { velocity: &self.start, ..self.scene(settings, step) }
    }
}

/// Copies a row of the host's gas as velocity and density.
struct Read<'a, R> {
    settings: &'a Settings<R>,
    host: HostRow<'a, R>,
    includes_shear: bool,
    row: &'a mut [Quad<R>],
    /// The first cell that is empty or not finite.
    first_bad: Option<usize>,
}

impl<R: Real> CellWork<R> for Read<'_, R> {
    #[inline(always)]
    fn at<L: Lanes<Real = R>>(&mut self, i: usize) {
        let (density, momentum) = self.host.load::<L>(i);
        let velocity =
            momentum * (L::of(1.0) / density) - self.settings.host_flow(self.includes_shear, i);
        let is_valid = L::of(0.0).less(density) & (velocity * density).norm_squared().is_finite();
        if let Some(lane) = (!is_valid).lanes().next() {
            self.first_bad.get_or_insert(i + lane);
        }
        Quad::store(velocity, density, &mut self.row[i..]);
    }
}

/// Sets `shifted` to the velocities that are `seen` from the place `first` on, plus the shift.
struct AddShift<'a, R> {
    shift: Shift<'a, R>,
    first: usize,
    seen: &'a [Quad<R>],
    shifted: &'a mut [Quad<R>],
}

impl<R: Real> CellWork<R> for AddShift<'_, R> {
    #[inline(always)]
    fn at<L: Lanes<Real = R>>(&mut self, i: usize) {
        let (velocity, density) = Quad::load::<L>(&self.seen[i..]);
        Quad::store(velocity + self.shift.at(self.first + i), density, &mut self.shifted[i..]);
    }
}

/// Sets the vectors of `target` to those of `source`, less `strength` times their second
/// differences. `source` must have its ghosts. The filter is symmetric and keeps the sum.
pub(super) fn sharpen<R: Real>(
    source: &Table<R>,
    target: &mut Table<R>,
    strength: R,
) -> Result<(), Error> {
    target.allocate()?;
    target.map_rows((), |cell, row| sharpen_row(source, cell, strength, row), |(), ()| ());
    Ok(())
}

/// [`sharpen`] for the row that starts at `cell`.
pub(super) fn sharpen_row<R: Real>(
    source: &Table<R>,
    cell: [usize; 3],
    strength: R,
    row: &mut [Quad<R>],
) {
    // Along a collapsed axis a cell is its own neighbour.
    let mut strides = [0; 3];
    strides.iter_mut().zip(source.block().strides()).for_each(|(slot, stride)| *slot = stride);
    dispatch(Sharpen { source, first: source.block().place(cell), strides, strength, row });
}

struct Sharpen<'a, R> {
    source: &'a [Quad<R>],
    first: usize,
    strides: [usize; 3],
    strength: R,
    row: &'a mut [Quad<R>],
}

impl<R: Real> Kernel<R> for Sharpen<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) {
        let Self { source, first, strides, strength, row } = self;
        let strengths = [strength, strength, strength, R::ZERO];
        let centres = &source[first..][..row.len()];
        let mut neighbours = [[centres; 2]; 3];
        for (sides, stride) in neighbours.iter_mut().zip(strides) {
            *sides =
                [&source[first - stride..][..row.len()], &source[first + stride..][..row.len()]];
        }
        for (i, value) in row.iter_mut().enumerate() {
            let centre = centres[i];
            let mut sum = centre;
            for [before, after] in neighbours {
                let curve = (centre - before[i]) + (centre - after[i]);
                sum = sum + Quad(core::array::from_fn(|k| curve.0[k] * strengths[k]));
            }
            *value = sum;
        }
    }
}
