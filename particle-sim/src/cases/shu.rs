//! The collapse of a singular isothermal sphere, in units where G, c and half the box are 1.

use std::f64::consts::PI;

use particle_core::{Faces, Grid, Real, Vec3};
use particle_fields::gas::Gas;
use particle_fields::gas::offload::GHOSTS;
use particle_sinks::grid::ShuCollapse;
use serde::Deserialize;

use super::keys::GridKeys;
use crate::models::gas_box::accretion::accretion_rates;
use crate::models::gas_box::gas::GasSetup;
use crate::models::gas_box::sinks::{self, SinkKeys, SinkSetup};
use crate::models::gas_box::{GasBox, Problem};
use particle_run::History;
use particle_run::case::{Blame, Case, Outcome, Setup, Values, Watch};
use particle_run::report::{Plot, Report};

#[derive(Deserialize)]
struct Keys {
    grid: GridKeys<usize>,
    cloud: CloudKeys,
    sink: SinkKeys,
}

#[derive(Deserialize)]
struct CloudKeys {
    overdensity: f64,
}

struct SingularSphere {
    /// For the gas outside the box, and for comparison in the report.
    solution: ShuCollapse,
}

/// The solution among the ghost cells at one time, as a table against r^2. There are far more of
/// those cells than it takes to draw it.
struct Outside {
    /// The density, and the inward speed over r.
    table: Vec<[f64; 2]>,
    /// In r^2, from 1 on.
    spacing: f64,
}

impl Outside {
    /// With so many, the table is finer than the solution's own.
    const INTERVALS: usize = 2048;

    fn new(solution: &ShuCollapse, grid: &Grid, time: f64) -> Self {
        let corner = grid.size() * 0.5 + grid.spacing() * GHOSTS as f64;
        let spacing = (corner.norm_squared() - 1.0) / Self::INTERVALS as f64;
        let entry = |number: usize| {
            let r = (1.0 + number as f64 * spacing).sqrt();
            let (density, speed) = solution.flow(r / time);
            [density / (4.0 * PI * r * r), speed / r]
        };
        Self { table: (0..=Self::INTERVALS).map(entry).collect(), spacing }
    }

    #[inline]
    fn at(&self, r_squared: f64) -> [f64; 2] {
        let place = (r_squared - 1.0) / self.spacing;
        let below = (place as usize).min(Self::INTERVALS - 1);
        let [inner, outer] = [self.table[below], self.table[below + 1]];
        [0, 1].map(|k| inner[k] + (place - below as f64) * (outer[k] - inner[k]))
    }
}

pub(super) fn build<R: Real>(setup: &mut Setup<'_>) -> Outcome<Box<dyn Case<R>>> {
    let Keys { grid, cloud: CloudKeys { overdensity }, sink } = setup.keys()?;
    let solution = ShuCollapse::new(overdensity).key("cloud.overdensity")?;
    let grid = Grid::new(sinks::cells(&grid.cells)?, [0.0; 3], [2.0; 3]).key("grid.cells")?;
    let gas_setup = GasSetup { faces: Faces::FIXED, ..GasSetup::new(grid) };
    let mut gas_box = GasBox::with_sinks(setup, &gas_setup, SinkSetup::collapsing(1.0, &sink))?;
    let mean = |at| mean_inverse_square(at - grid.size() * 0.5, grid.spacing(), 20);
    gas_box.gas_mut().fill(|at| (overdensity / (4.0 * PI) * mean(at), Vec3::zero()))?;
    Ok(gas_box.measured_by(SingularSphere { solution }))
}

impl<R: Real> Problem<R> for SingularSphere {
    fn update_faces(&self, gas: &mut Gas<R>) -> Outcome {
        let centre = gas.grid().size() * 0.5;
        let outside = Outside::new(&self.solution, gas.grid(), gas.time());
        Ok(gas.fix_boundaries(|at| {
            let [density, inflow] = outside.at((at - centre).norm_squared());
            (density, (centre - at) * inflow)
        })?)
    }

    fn metrics(&self, gas_box: &GasBox<R>, history: &History, out: &mut Values) {
        gas_box.accreted(history).set_rate(1.0, out);
    }

    fn watch(&self, gas_box: &GasBox<R>, watch: &mut Watch<'_>) -> Outcome {
        if watch.is_end() && watch.now().step > 0 {
            let accreted = gas_box.accreted(watch.history());
            accreted.judge_rate::<R>(|_| 1.0, Some(self.solution.rate()), gas_box.grid(), watch);
        }
        Ok(())
    }

    fn report(&self, _: &GasBox<R>, history: &History, report: &mut Report) -> Outcome {
        let plot = Plot::new("Accretion rate", "time", "rate / c³G⁻¹")
            .line("measured", accretion_rates(history))
            .dashed("Shu", history.times().into_iter().map(|time| (time, self.solution.rate())));
        report.plot(plot.y_range([0.0, 2.0 * self.solution.rate()]));
        Ok(())
    }
}

/// The mean of 1/r^2 over a box, which is cut in eight, up to `depth` times, where it is near r = 0.
fn mean_inverse_square(centre: Vec3<f64>, size: Vec3<f64>, depth: u32) -> f64 {
    let corners = (0..8)
        .map(|n| Vec3::from_fn(|axis| if n >> axis & 1 == 0 { -size[axis] } else { size[axis] }));
    let sum: f64 = if depth > 0 && centre.norm() < 2.0 * size.norm() {
        corners.map(|to| mean_inverse_square(centre + to * 0.25, size * 0.5, depth - 1)).sum()
    } else {
        // Gauss's rule with two points on each axis.
        corners.map(|to| 1.0 / (centre + to * (0.5 / 3.0_f64.sqrt())).norm_squared()).sum()
    };
    sum / 8.0
}
