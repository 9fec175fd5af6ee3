//! `streaming`: the streaming instability from noise to saturation (Johansen and Youdin 2007).

use std::f64::consts::TAU;
use std::num::NonZeroUsize;

use particle_core::ranks::Ranks;
use particle_core::{ExactSum, Grid, Real, Vec3};
use particle_integrators::dust::ShearingSheet;
use serde::Deserialize;

use super::keys::{CourantKeys, DiscKeys, StokesKeys, along_axes};
use crate::models::accuracy::percent;
use crate::models::gas_box::dust::{self, DragKeys, DustSetup, GrainKeys};
use crate::models::gas_box::figures::{self, project};
use crate::models::gas_box::gas::GasSetup;
use crate::models::gas_box::sizes::SizeKeys;
use crate::models::gas_box::{GasBox, Problem};
use crate::models::sums;
use particle_run::History;
use particle_run::case::{Blame, Case, Outcome, PerAxis, Positive, Setup, State, Values, Watch};
use particle_run::report::{Report, number};

#[derive(Deserialize)]
struct Keys {
    run: CourantKeys,
    grid: BoxKeys,
    particles: GrainKeys,
    disc: DiscKeys,
    dust: StokesKeys,
    sizes: SizeKeys,
    drag: DragKeys,
}

#[derive(Deserialize)]
struct BoxKeys {
    cells: PerAxis<NonZeroUsize>,
    size: PerAxis<Positive>,
}

/// The orbits at which the report keeps an image.
const FRAMES: [f64; 6] = [1.0, 2.0, 4.0, 10.0, 30.0, 100.0];

/// The change of a dispersion, between the halves of the last third of a run, that draws a warning.
const TREND_LIMIT: f64 = 0.2;
/// The rows of the history that a mean and its trend need.
const LEAST_ROWS: usize = 4;

struct Nonlinear {
    sheet: ShearingSheet,
    headwind: f64,
    /// The x-z images so far, one after another.
    frames: Vec<f32>,
}

pub(super) fn build<R: Real>(setup: &mut Setup<'_>) -> Outcome<Box<dyn Case<R>>> {
    let Keys { run, grid, particles, disc, dust, sizes, drag } = setup.keys()?;
    let cells = along_axes("grid.cells", &grid.cells, |_| NonZeroUsize::MIN)?.map(usize::from);
    let half = Vec3::from(along_axes("grid.size", &grid.size, |x| x)?.map(|size| 0.5 * size.0));
    let mut lower = -half;
    let mut upper = half;
    let file_box = setup.file().and_then(|file| file.header().bounds());
    if let Some([from, to]) = file_box.filter(|_| setup.is_default("grid.size")) {
        for axis in (0..3).filter(|&axis| from[axis] < to[axis]) {
            lower[axis] = from[axis];
            upper[axis] = to[axis];
        }
        setup.derived("grid.size", <[f64; 3]>::from(upper - lower).map(number).join(", "));
    }
    let grid = Grid::new(cells, lower, upper).key("grid.cells")?;
    let sheet = disc.sheet()?;
    let species = sizes.spread(dust.species()?)?;
    let gas_setup = GasSetup { sheet, pace: run.pace(), ..GasSetup::new(grid) };
    let dust_setup = DustSetup::new(&species, particles, drag);
    let mut gas_box = GasBox::<R>::with_dust(setup, &gas_setup, &dust_setup)?;
    let drift = dust::equilibrium(&sheet, &species)?;
    gas_box.gas_mut().fill(|_| (1.0, drift.gas()))?;
    gas_box
        .scatter_grains(setup, particles, |number, _| drift.dust(species[number].stopping_time))?;
    Ok(gas_box.measured_by(Nonlinear { sheet, headwind: disc.headwind.0, frames: Vec::new() }))
}

impl<R: Real> Problem<R> for Nonlinear {
    fn diagnostics(&self, gas_box: &GasBox<R>, out: &mut Values) -> Outcome {
        let density = gas_box.dust_density()?;
        let [mean, square] = cell_moments(gas_box, &density)?;
        out.set(
            "dust_density_max",
            gas_box.ranks().max(density.iter().copied().fold(0.0, f64::max))?,
        );
        out.set("dust_density_sigma", (square - mean * mean).max(0.0).sqrt());

        let gas = gas_box.gas();
        let mut dust = [[0.0; 2]; 3];
        for (store, share) in gas_box.grains().iter().zip(dust::shares(gas_box.dust())) {
            let mass = dust::relative_masses(store);
            let total = dust::relative_total(gas_box.ranks(), store)?;
            for (sums, velocities) in dust.iter_mut().zip(store.velocities()) {
                let [mean, square] = moments(gas_box.ranks(), velocities, total, |k, v| {
                    [mass(k) * v, mass(k) * v * v]
                })?;
                *sums = [sums[0] + share * mean, sums[1] + share * square];
            }
        }
        // The mean density is 1, so these are weighted by mass too.
        let of_gas = |axis: usize| {
            moments(
                gas_box.ranks(),
                gas.momentum()[axis],
                gas.grid().cell_count() as f64,
                |cell, p| [p, p * p / gas.density()[cell].to_f64()],
            )
        };
        let gas = [of_gas(0)?, of_gas(1)?, of_gas(2)?];
        for (fluid, moments) in [("dust", dust), ("gas", gas)] {
            out.set(format!("{fluid}_drift"), moments[0][0] / self.headwind);
            for (axis, [mean, square]) in ["x", "y", "z"].into_iter().zip(moments) {
                out.set(
                    format!("{fluid}_sigma_{axis}"),
                    (square - mean * mean).max(0.0).sqrt() / self.headwind,
                );
            }
        }
        Ok(())
    }

    fn metrics(&self, _: &GasBox<R>, history: &History, out: &mut Values) {
        for name in history.names().iter().skip(2) {
            out.set(name, mean(&last_third(history, name)));
        }
    }

    fn watch(&self, gas_box: &GasBox<R>, watch: &mut Watch<'_>) -> Outcome {
        let now = watch.now();
        gas_box.watch_grains(watch)?;
        // Nobody takes less than an orbit for a steady state.
        if !watch.is_end() || now.time < TAU {
            return Ok(());
        }
        for name in ["dust_sigma_x", "dust_density_sigma"] {
            let values = last_third(watch.history(), name);
            if values.len() < LEAST_ROWS {
                let every = (now.step / 100).max(1);
                let cure = format!("set output.history_every = {every}");
                watch.warn("rows", format!("the metrics are means of too few rows; {cure}"));
                break;
            }
            let (earlier, later) = values.split_at(values.len() / 2);
            let trend = (mean(later) - mean(earlier)) / mean(&values);
            // Below this, a dispersion is only round-off.
            if trend.abs() > TREND_LIMIT && mean(&values) > 1e-6 {
                watch.warn(
                    "trend",
                    format!(
                        "the run is not steady: {name} changes by {} within the last third, \
                         over which the metrics are means; set run.end_time = {}",
                        percent(trend),
                        number((2.0 * now.time).round())
                    ),
                );
                break;
            }
        }
        Ok(())
    }

    fn imported(&mut self, gas_box: &mut GasBox<R>, _: &mut Setup<'_>) -> Outcome {
        let drift = dust::equilibrium(&self.sheet, gas_box.dust())?;
        Ok(gas_box.gas_mut().fill(|_| (1.0, drift.gas()))?)
    }

    fn report(&self, gas_box: &GasBox<R>, history: &History, report: &mut Report) -> Outcome {
        let grid = gas_box.grid();
        let density = gas_box.dust_density()?;
        let mean = cell_moments(gas_box, &density)?[0].max(f64::MIN_POSITIVE);
        let image = |orbits: f64, up: usize, values: Vec<f64>| {
            let title = format!("Dust after {orbits:.1} orbits");
            figures::image(grid, [&title, "dust-to-gas ratio", " / H"], up, values)
                .range([0.1 * mean, 10.0 * mean])
        };
        for (orbits, frame) in FRAMES.into_iter().zip(self.frames.chunks(pixels(grid))) {
            report.image(image(orbits, 2, sums::widened(frame).collect()));
        }
        let now = gas_box.gas().time() / TAU;
        let present = |up: usize| {
            project(gas_box.gas().domain(), &density, up).map(|means| image(now, up, means))
        };
        report.image(present(2)?);
        if grid.cells()[1] > 1 {
            report.image(present(1)?.caption("Each image is a mean along the third axis."));
        }
        let spreads = ["dust_sigma_x", "dust_sigma_z", "gas_sigma_x", "gas_sigma_z"];
        report.plot(history.plot(
            "Radial drift",
            "mean velocity / η v_K",
            &["dust_drift", "gas_drift"],
        ));
        report.plot(history.plot("Velocity dispersions", "dispersion / η v_K", &spreads));
        Ok(())
    }

    fn observe(&mut self, gas_box: &mut GasBox<R>) -> Outcome {
        let next = FRAMES.get(self.frames.len() / pixels(gas_box.grid()));
        if next.is_some_and(|orbits| gas_box.gas().time() >= TAU * orbits) {
            gas_box.model_mut().system_mut().fetch()?;
            let frame = project(gas_box.gas().domain(), &gas_box.dust_density()?, 2)?;
            self.frames.extend(frame.into_iter().map(|value| value as f32));
        }
        Ok(())
    }

    fn state(&mut self, state: &mut State<'_>) -> Outcome {
        state.vector("frames", &mut self.frames)
    }
}

/// The size of an image of x and z.
fn pixels(grid: &Grid) -> usize {
    grid.cells()[0] * grid.cells()[2]
}

/// A column's values over the last third of the run.
fn last_third(history: &History, name: &str) -> Vec<f64> {
    let start = 2.0 / 3.0 * history.latest("time").unwrap_or(0.0);
    let late = history.series(name).into_iter().filter(|&(time, _)| time >= start);
    late.map(|(_, value)| value).collect()
}

fn mean(values: &[f64]) -> f64 {
    sums::mean(values).unwrap_or(0.0)
}

/// The mean and the mean square of the values in all the ranks' cells.
fn cell_moments<R: Real>(gas_box: &GasBox<R>, own: &[f64]) -> Outcome<[f64; 2]> {
    moments(gas_box.ranks(), own, gas_box.grid().cell_count() as f64, |_, value| {
        [value, value * value]
    })
}

/// The two sums of `both(index, value)` over the values of all the ranks, each over `total`.
fn moments<R: Real>(
    ranks: &Ranks,
    values: &[R],
    total: f64,
    both: impl Fn(usize, f64) -> [f64; 2],
) -> Outcome<[f64; 2]> {
    let mut sums = [ExactSum::ZERO; 2];
    let mut terms = [[0.0; 256]; 2];
    for (first, block) in (0..).step_by(256).zip(values.chunks(256)) {
        for (k, value) in block.iter().map(|value| value.to_f64()).enumerate() {
            [terms[0][k], terms[1][k]] = both(first + k, value);
        }
        sums.iter_mut().zip(&terms).for_each(|(sum, terms)| sum.add_all(&terms[..block.len()]));
    }
    ranks.sum_exact(&mut sums)?;
    Ok(sums.map(|sum| sum.value() / total))
}
