//! The sinks' pull on the gas, and the gas's equal pull on the sinks.

use alloc::vec::Vec;
use core::ops::Range;

use particle_core::lanes::{Kernel, MAX_WIDTH, dispatch};
use particle_core::parallel::{self, Split};
use particle_core::{ArrayLayout, Error as CoreError, ExactSum, Lanes, Real, Totals, Vec3};
use particle_integrators::gravity::Gravity;

use super::arrays::Array;
use super::zone::Geometry;
use super::{GasView, GridSinks};
use crate::{Body, Error, Sinks, Transfer};

/// The cells that meet the sinks together.
const BATCH: usize = 256;

impl<R: Real> GridSinks<R> {
    /// Changes the momenta of gas and sinks by their mutual gravity over `duration`.
    ///
    /// Each cell pulls each sink as a point at its centre, in a periodic box from its nearest image.
    /// An energy array gains the work. The transfer has the momentum that the sinks received, and
    /// the kinetic energy that both gained from the field.
    pub fn kick(
        &mut self,
        gas: &mut GasView<'_, R>,
        sinks: &mut Sinks<R>,
        duration: f64,
    ) -> Result<Transfer, Error> {
        CoreError::require_finite("the duration", duration)?;
        self.prepare(gas, sinks)?;
        if sinks.is_empty() {
            return Ok(Transfer::default());
        }
        let Self { geometry, gravity, bodies, ranks, .. } = self;
        gas.scan(geometry, f64::MAX, &mut |cell| gas.cell(cell).map(drop))?;
        let axes = gas.axes(&geometry.grid);
        let arrays = &mut gas.arrays;
        let sweep =
            Sweep { geometry, gravity: *gravity, bodies, layout: gas.layout, axes, duration };
        let planes = Planes {
            sweep: &sweep,
            numbers: 0..geometry.block.cells()[axes[2]],
            start: 0,
            interleaved: arrays.interleaved,
            density: arrays.density.reborrow(),
            momentum: arrays.momentum.each_mut().map(Array::reborrow),
            energy: arrays.energy.as_mut().map(Array::reborrow),
        };
        let merge = |mut sums: Vec<ExactSum>, others: Vec<ExactSum>| {
            sums.iter_mut().zip(&others).for_each(|(sum, other)| sum.merge(other));
            sums
        };
        let mut sums = parallel::map_reduce(planes, 1, Planes::kick, merge);
        ranks.sum_exact(&mut sums)?;
        let mut work = sums[3 * bodies.len()].value() * geometry.volume;

        let mut moved = Totals::default();
        for (number, &(index, sink)) in bodies.iter().enumerate() {
            let impulse = Vec3::from_fn(|axis| sums[3 * number + axis].value())
                * (geometry.volume * duration);
            let velocity = sink.velocity + impulse / sink.mass;
            sinks.set_body(index, Body { velocity, ..sink })?;
            moved.momentum += impulse;
            work += 0.5 * impulse.dot(sink.velocity + velocity);
        }
        Ok(Transfer {
            moved,
            gained: Totals { energy: work, ..Totals::default() },
            ..Transfer::default()
        })
    }
}

/// What all planes share.
struct Sweep<'a> {
    geometry: &'a Geometry,
    gravity: Gravity,
    bodies: &'a [(usize, Body)],
    layout: ArrayLayout,
    /// From the fastest to the slowest, across which the planes lie.
    axes: [usize; 3],
    duration: f64,
}

impl Sweep<'_> {
    /// The place of a plane's first cell.
    fn place(&self, plane: usize) -> usize {
        self.layout.index([0; 3]) + plane * self.layout.strides()[self.axes[2]]
    }
}

/// Some planes of cells, with the arrays from place `start` on.
struct Planes<'a, R> {
    sweep: &'a Sweep<'a>,
    numbers: Range<usize>,
    start: usize,
    interleaved: &'a mut [R],
    density: Array<'a, R>,
    momentum: [Array<'a, R>; 3],
    energy: Option<Array<'a, R>>,
}

impl<R: Real> Split for Planes<'_, R> {
    fn count(&self) -> usize {
        self.numbers.len()
    }

    fn split(self, middle: usize) -> (Self, Self) {
        let Self { sweep, start, .. } = self;
        let numbers = self.numbers.split(middle);
        let cut = sweep.place(numbers.1.start);
        let length = cut - start;
        let interleaved = self.interleaved.split_at_mut(length.min(self.interleaved.len()));
        let density = self.density.split(length);
        let [x, y, z] = self.momentum.map(|array| array.split(length));
        let energy = self.energy.map(|array| array.split(length)).unzip();
        let earlier = Self {
            sweep,
            numbers: numbers.0,
            start,
            interleaved: interleaved.0,
            density: density.0,
            momentum: [x.0, y.0, z.0],
            energy: energy.0,
        };
        let later = Self {
            sweep,
            numbers: numbers.1,
            start: cut,
            interleaved: interleaved.1,
            density: density.1,
            momentum: [x.1, y.1, z.1],
            energy: energy.1,
        };
        (earlier, later)
    }
}

impl<R: Real> Planes<'_, R> {
    /// Kicks the first plane, and returns sums per cell volume: the three components of each sink's
    /// pull, and then the work on the gas. They are exact, so the ranks' cuts cannot matter.
    fn kick(mut self) -> Vec<ExactSum> {
        let Sweep { geometry, gravity, bodies, layout, axes: [fast, middle, slow], .. } =
            *self.sweep;
        let cells = geometry.block.cells();
        let strides = layout.strides();
        let lower = geometry.grid.lower();
        let spacing = geometry.spacing;
        let centre = |axis: usize, n: usize| {
            lower[axis] + ((geometry.block.first()[axis] + n) as f64 + 0.5) * spacing[axis]
        };
        let fast_centres = Vec::from_iter((0..cells[fast]).map(|i| centre(fast, i)));
        let mut batch = Batch::EMPTY;
        let mut runs = Vec::new();
        batch.position[slow].fill(centre(slow, self.numbers.start));
        let plane = self.sweep.place(self.numbers.start) - self.start;
        let total = cells[fast] * cells[middle];
        let mut sums = alloc::vec![ExactSum::ZERO; 3 * bodies.len() + 1];
        let (pulls, work) = sums.split_at_mut(3 * bodies.len());
        for done in (0..total).step_by(BATCH) {
            let count = BATCH.min(total - done);
            let mut filled = 0;
            let density = self.density.values(self.interleaved);
            runs.clear();
            while filled < count {
                let i = (done + filled) % cells[fast];
                let j = (done + filled) / cells[fast];
                let slots = filled..count.min(filled + cells[fast] - i);
                let place = plane + j * strides[middle] + i * strides[fast];
                batch.position[middle][slots.clone()].fill(centre(middle, j));
                batch.position[fast][slots.clone()]
                    .copy_from_slice(&fast_centres[i..][..slots.len()]);
                let values = &density[place..];
                with_stride(strides[fast], |stride| {
                    for (i, slot) in batch.density[slots.clone()].iter_mut().enumerate() {
                        *slot = values[i * stride].to_f64();
                    }
                });
                filled = slots.end;
                runs.push(Run { slots, place });
            }
            batch.density[count..].fill(0.0);
            dispatch(Pull { geometry, gravity, bodies, batch: &mut batch, count, pulls });
            dispatch(Apply { planes: &mut self, batch: &batch, runs: &runs, work: &mut work[0] });
        }
        sums
    }
}

/// Some slots of a batch that are cells of one row, and the place of the first in the planes.
struct Run {
    slots: Range<usize>,
    place: usize,
}

/// Calls `work` so that the compiler makes vector code of it where the stride is 1.
#[inline(always)]
fn with_stride(stride: usize, mut work: impl FnMut(usize)) {
    if stride == 1 { work(1) } else { work(stride) }
}

/// Gives the cells of a batch their momentum, and adds the work per cell volume.
struct Apply<'a, 'b, R> {
    planes: &'a mut Planes<'b, R>,
    batch: &'a Batch,
    runs: &'a [Run],
    work: &'a mut ExactSum,
}

impl<R: Real> Kernel<f64> for Apply<'_, '_, R> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = f64>>(self) {
        let Self { planes, batch, runs, work } = self;
        let Sweep { layout, axes: [fast, ..], duration, .. } = *planes.sweep;
        let stride = layout.strides()[fast];
        // For each cell, half the gain in velocity times the momenta before and after.
        let mut works = [0.0; BATCH];
        for (momentum, accelerations) in planes.momentum.iter_mut().zip(&batch.acceleration) {
            let momentum = momentum.values_mut(planes.interleaved);
            for Run { slots, place } in runs {
                let accelerations = &accelerations[slots.clone()];
                let densities = &batch.density[slots.clone()];
                let works = &mut works[slots.clone()];
                let momentum = &mut momentum[*place..];
                with_stride(
                    stride,
                    #[inline(always)]
                    |stride| {
                        for i in 0..works.len() {
                            let gain = accelerations[i] * duration;
                            let before = momentum[i * stride].to_f64();
                            let after = before + gain * densities[i];
                            momentum[i * stride] = R::of(after);
                            works[i] += 0.5 * gain * (before + after);
                        }
                    },
                );
            }
        }
        if let Some(energy) = &mut planes.energy {
            let energy = energy.values_mut(planes.interleaved);
            for Run { slots, place } in runs {
                for (i, work) in works[slots.clone()].iter().enumerate() {
                    let value = &mut energy[place + i * stride];
                    *value = R::of(value.to_f64() + work);
                }
            }
        }
        work.add_all(&works);
    }
}

#[repr(align(64))]
struct Batch {
    position: [[f64; BATCH]; 3],
    density: [f64; BATCH],
    acceleration: [[f64; BATCH]; 3],
}

impl Batch {
    const EMPTY: Self = Self {
        position: [[0.0; BATCH]; 3],
        density: [0.0; BATCH],
        acceleration: [[0.0; BATCH]; 3],
    };
}

/// Sets a batch's accelerations, and adds its force per cell volume to each sink's.
struct Pull<'a> {
    geometry: &'a Geometry,
    gravity: Gravity,
    bodies: &'a [(usize, Body)],
    batch: &'a mut Batch,
    count: usize,
    pulls: &'a mut [ExactSum],
}

impl Kernel<f64> for Pull<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = f64>>(self) {
        let Self { geometry, gravity, batch, .. } = self;
        batch.acceleration = [[0.0; BATCH]; 3];
        let mut reactions = [[0.0; BATCH]; 3];
        for ((_, sink), pull) in self.bodies.iter().zip(self.pulls.chunks_exact_mut(3)) {
            for vector in 0..self.count.next_multiple_of(MAX_WIDTH).min(BATCH) / L::WIDTH {
                let slot = vector * L::WIDTH;
                let d = Vec3::<L>::splat(sink.position) - Vec3::load(&batch.position, slot);
                let (d, lever) = nearest_images(geometry, d);
                let a = lever * gravity.pull(L::splat(sink.mass), d.norm_squared()).strength;
                (Vec3::load(&batch.acceleration, slot) + a).store(&mut batch.acceleration, slot);
                (-a * L::load(&batch.density[slot..])).store(&mut reactions, slot);
            }
            for (sum, terms) in pull.iter_mut().zip(&reactions) {
                sum.add_all(&terms[..self.count]);
            }
        }
    }
}

/// The separation from the nearest image, and its mean over the cell: a cell that lies across the
/// far side of the box is pulled both ways, so a uniform gas pulls a sink nowhere.
#[inline(always)]
fn nearest_images<L: Lanes<Real = f64>>(geometry: &Geometry, d: Vec3<L>) -> (Vec3<L>, Vec3<L>) {
    let Some(periodic) = &geometry.periodic else { return (d, d) };
    let d = periodic.nearest_image(d);
    let lever = Vec3::from_fn(
        #[inline(always)]
        |axis| {
            if !periodic.axes()[axis] {
                return d[axis];
            }
            let room = L::splat(0.5 * geometry.grid.size()[axis]) - d[axis].abs();
            d[axis] * (room * L::splat(2.0 / geometry.spacing[axis])).min(L::of(1.0))
        },
    );
    (d, lever)
}
