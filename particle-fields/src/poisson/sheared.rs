//! Poisson's equation in a box that is shearing-periodic in x and y, and periodic or open in z.
//!
//! The box is transformed along y. A phase then undoes the shear exactly, which makes it periodic
//! along x, and it is transformed along x too. That leaves, for each horizontal mode,
//!
//! ```text
//! phi[k + 1] - (2 + K^2 dz^2) phi[k] + phi[k - 1] = dz^2 source[k],
//! ```
//!
//! whose Green's function is -dz^2 r^|k| / (1 / r - r), with r + 1 / r = 2 + K^2 dz^2. One pass
//! upwards and one downwards sum it. The result solves the seven-point Laplacian, with no padding.

use std::fmt;
use std::sync::Arc;

use particle_core::ranks::Domain;
use particle_core::{ArrayLayout, Error, Grid, Lanes, Real, Workers};
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use super::transform::{Padding, Shape, Slab, Transform};

#[derive(Clone)]
pub(super) struct Sheared {
    transform: Transform,
    plan: Plan,
    /// For each of this rank's modes along y.
    waves: Vec<Wave>,
    workers: Workers<Scratch>,
}

#[derive(Clone)]
struct Plan {
    grid: Grid,
    /// The ghost planes of an open box are empty space, and take part like any other.
    is_open: bool,
    forward_x: Arc<dyn Fft<f64>>,
    inverse_x: Arc<dyn Fft<f64>>,
}

/// What the shear makes of one mode along y.
#[derive(Clone)]
struct Wave {
    number: usize,
    /// Its phase in each column, with the ghost columns.
    phases: Vec<Complex64>,
    /// r of each mode along x. It is zero for the mean, which is solved apart.
    decay: Vec<f64>,
}

#[derive(Clone)]
struct Scratch {
    /// The modes of a slab's source, indexed `[k][mode i]`.
    source: Vec<Complex64>,
    /// Those of its potential.
    potential: Vec<Complex64>,
    fft: Vec<Complex64>,
}

impl Sheared {
    /// With empty space above and below if `is_open`, or else periodic in z.
    pub(super) fn new(domain: &Domain, is_open: bool) -> Result<Self, Error> {
        let grid = *domain.grid();
        let [nx, ny, _] = grid.cells();
        let shape = Shape { axis: 1, length: ny, margins: [1, 0, usize::from(is_open)], ghosts: 1 };
        let transform = Transform::new(domain, shape)?;
        let mut planner = FftPlanner::new();
        let plan = Plan {
            grid,
            is_open,
            forward_x: planner.plan_fft_forward(nx),
            inverse_x: planner.plan_fft_inverse(nx),
        };
        let waves = transform.modes().map(|number| Wave::new(&grid, number, 0.0)).collect();
        Ok(Self { transform, plan, waves, workers: Workers::default() })
    }

    /// Takes f(x + Lx, y) to be f(x, y + `slide`).
    pub(super) fn set_slide(&mut self, slide: f64) {
        for wave in &mut self.waves {
            *wave = Wave::new(&self.plan.grid, wave.number, slide);
        }
    }

    /// Takes the source from an array in which `layout` places the cells of this rank's block.
    pub(super) fn load(&mut self, source: &[f64], layout: ArrayLayout) -> Result<(), Error> {
        self.transform.load(source, layout)
    }

    /// Solves Laplacian(phi) = `factor` x source, on this rank's block and one layer of ghosts.
    pub(super) fn solve(&mut self, factor: f64, result: &mut [f64]) -> Result<(), Error> {
        let Self { transform, plan, waves, workers } = self;
        let [nx, ny, _] = plan.grid.cells();
        let spacing = plan.grid.spacing().z;
        let factor = factor * spacing * spacing / (nx * ny) as f64;
        transform.forward(Padding::Zeros)?;
        let solve_slab = |wave: &mut Wave, slab: Slab<'_, '_>, scratch: &mut Scratch| {
            plan.forward(wave, slab, scratch);
            plan.sum_along_z(&wave.decay, factor, scratch);
            if wave.number == 0 {
                plan.solve_mean(factor, scratch);
            }
            plan.inverse(wave, slab, scratch);
        };
        transform.for_each_slab(waves, workers, || plan.scratch(), solve_slab);
        transform.inverse(result)
    }
}

impl Wave {
    fn new(grid: &Grid, number: usize, slide: f64) -> Self {
        let [nx, ny, _] = grid.cells();
        let spacing = grid.spacing();
        let laps = slide / grid.size().y;
        let offset = number as f64 * (laps - laps.round_ties_even());
        let phase = |column: usize| {
            let (sin, cos) = (offset * (column as f64 - 1.0) / nx as f64).sin_cos_turns();
            Complex64::new(cos, sin)
        };
        // (K dz)^2 along one axis, for so many turns from cell to cell.
        let squared = |turns: f64, width: f64| {
            let number = 2.0 * (0.5 * turns).sin_cos_turns().0 * spacing.z / width;
            number * number
        };
        let along_y = squared(number as f64 / ny as f64, spacing.y);
        let decay = |i: usize| {
            let a = along_y + squared((i as f64 + offset) / nx as f64, spacing.x);
            let is_mean = i == 0 && number == 0;
            if is_mean { 0.0 } else { 1.0 / (1.0 + 0.5 * a + (a + 0.25 * a * a).sqrt()) }
        };
        Self {
            number,
            phases: (0..nx + 2).map(phase).collect(),
            decay: (0..nx).map(decay).collect(),
        }
    }
}

impl Plan {
    fn scratch(&self) -> Scratch {
        let [nx, _, nz] = self.grid.cells();
        let slab = vec![Complex64::ZERO; nx * (nz + 2 * usize::from(self.is_open))];
        let fft =
            self.forward_x.get_inplace_scratch_len().max(self.inverse_x.get_inplace_scratch_len());
        Scratch { source: slab.clone(), potential: slab, fft: vec![Complex64::ZERO; fft] }
    }

    fn forward(&self, wave: &Wave, slab: Slab<'_, '_>, scratch: &mut Scratch) {
        for (modes, row) in scratch.source.chunks_exact_mut(wave.decay.len()).zip(slab) {
            for (mode, (value, phase)) in modes.iter_mut().zip(row.iter().zip(&wave.phases).skip(1))
            {
                *mode = value * phase.conj();
            }
        }
        self.forward_x.process_with_scratch(&mut scratch.source, &mut scratch.fft);
    }

    fn inverse(&self, wave: &Wave, slab: Slab<'_, '_>, scratch: &mut Scratch) {
        let nx = wave.decay.len();
        self.inverse_x.process_with_scratch(&mut scratch.potential, &mut scratch.fft);
        for (values, row) in scratch.potential.chunks_exact(nx).zip(slab) {
            let with_images = values[nx - 1..].iter().chain(values).chain(&values[..1]);
            for (column, (value, phase)) in with_images.zip(&wave.phases).enumerate() {
                row[column] = value * phase;
            }
        }
    }

    /// Sets every mode of the potential but the mean.
    fn sum_along_z(&self, decay: &[f64], factor: f64, scratch: &mut Scratch) {
        let Scratch { source, potential, .. } = scratch;
        let modes = decay.len();
        let sources = source.chunks_exact(modes);
        let pass = |sums: &mut [Complex64], plane: &[Complex64]| {
            for ((sum, source), r) in sums.iter_mut().zip(plane).zip(decay) {
                *sum = *sum * r + source;
            }
        };
        let mut from_below = vec![Complex64::ZERO; modes];
        let mut from_above = from_below.clone();
        if !self.is_open {
            // The images beyond each face make a geometric series.
            sources.clone().for_each(|plane| pass(&mut from_below, plane));
            sources.clone().rev().for_each(|plane| pass(&mut from_above, plane));
            for ((below, above), &r) in from_below.iter_mut().zip(&mut from_above).zip(decay) {
                let images = 1.0 / (1.0 - Real::powf(r, sources.len() as f64));
                *below *= images;
                *above *= images;
            }
        }
        for (potential, plane) in potential.chunks_exact_mut(modes).zip(sources.clone()) {
            pass(&mut from_below, plane);
            potential.copy_from_slice(&from_below);
        }
        let green = Vec::from_iter(decay.iter().map(|r| -factor * r / (1.0 - r * r)));
        for (potential, plane) in potential.chunks_exact_mut(modes).zip(sources).rev() {
            for (mode, phi) in potential.iter_mut().enumerate() {
                *phi = (*phi + from_above[mode] * decay[mode]) * green[mode];
            }
            pass(&mut from_above, plane);
        }
    }

    /// Sets the mean of each plane of the potential, by summing that of the source twice.
    fn solve_mean(&self, factor: f64, scratch: &mut Scratch) {
        let [modes, _, planes] = self.grid.cells();
        let ghosts = usize::from(self.is_open);
        let means = scratch.source.iter().step_by(modes).skip(ghosts).take(planes);
        let mut sources = Vec::from_iter(means.map(|mean| factor * mean.re));
        let total: f64 = sources.iter().sum();
        if !self.is_open {
            sources.iter_mut().for_each(|source| *source -= total / planes as f64);
        }
        // The potential and its slope at the lower ghost plane. An open layer gives sum(s |k|) / 2.
        let moment: f64 = sources.iter().zip(1..).map(|(source, k)| source * f64::from(k)).sum();
        let mut slope = if self.is_open { -0.5 * total } else { moment / planes as f64 };
        let mut potential = vec![0.5 * moment];
        for (k, source) in sources.iter().chain([&0.0]).enumerate() {
            potential.push(potential[k] + slope);
            slope += source;
        }
        let mean = potential[1..=planes].iter().sum::<f64>() / planes as f64;
        let offset = if self.is_open { 0.0 } else { mean };
        for (mode, phi) in scratch.potential.iter_mut().step_by(modes).zip(&potential[1 - ghosts..])
        {
            *mode = Complex64::from(phi - offset);
        }
    }
}

impl fmt::Debug for Sheared {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Sheared solver on {:?}", self.plan.grid.cells())
    }
}
