//! The history and the figures of `box`.

use particle_core::Real;
use particle_core::ranks::{Block, Domain, Ranks};
use particle_run::History;
use particle_run::case::{Outcome, Values, Watch};
use particle_run::report::{Plot, Report};

use super::first_state::FirstGas;
use crate::models::gas_box::figures::{self, upright_axes};
use crate::models::gas_box::{GasBox, Problem, dust};
use crate::models::sums::{total, widened};
use crate::models::units::UnitNames;

/// What can be measured of any box.
pub(super) struct Overview {
    first_gas: FirstGas,
    /// The ranks' blocks when the fixed faces were last set.
    blocks: Vec<Block>,
}

fn blocks(domain: &Domain) -> Vec<Block> {
    (0..domain.ranks().size()).map(|rank| domain.block_of(rank)).collect()
}

/// An atmosphere should keep its gas, but outflow faces let it out and hardly any in.
fn watch_draining(has_gas_sinks: bool, watch: &mut Watch<'_>) {
    const LARGEST_LOSS: f64 = 0.1;
    let history = watch.history();
    let [Some(first), Some(last)] = ends(&history.column("gas_mass")) else { return };
    let accreted = match ends(&history.column("sink_mass")) {
        [Some(first), Some(last)] if has_gas_sinks => last - first,
        _ => 0.0,
    };
    let loss = (first - last - accreted) / first;
    if loss > LARGEST_LOSS {
        let message = format!(
            "{:.0}% of the atmosphere has left the box; raise grid.size in z, or make those \
             grid.faces \"reflecting\"",
            100.0 * loss
        );
        watch.warn("draining", message);
    }
}

fn ends(column: &[f64]) -> [Option<f64>; 2] {
    [column.first().copied(), column.last().copied()]
}

impl Overview {
    pub(super) fn new(first_gas: FirstGas, domain: &Domain) -> Self {
        Self { first_gas, blocks: blocks(domain) }
    }
}

impl<R: Real> Problem<R> for Overview {
    /// A gas that has moved to other blocks has lost its fixed faces.
    fn observe(&mut self, gas_box: &mut GasBox<R>) -> Outcome {
        let present = blocks(gas_box.gas().domain());
        if present != self.blocks {
            self.first_gas.fix_faces(gas_box.gas_mut())?;
            self.blocks = present;
        }
        Ok(())
    }

    fn diagnostics(&self, gas_box: &GasBox<R>, out: &mut Values) -> Outcome {
        let gas = gas_box.gas().whole_census()?.totals;
        if !gas_box.has_gas_sinks() {
            out.set("gas_mass", gas.mass).set("peak_density", gas_box.peak_density()?);
        }
        out.set("gas_kinetic_energy", gas.energy);
        let axes = ["x", "y", "z"].into_iter().enumerate();
        for (axis, letter) in axes.clone() {
            out.set(format!("gas_velocity_{letter}"), gas.momentum[axis] / gas.mass);
        }
        let sinks = gas_box.sinks()?;
        for (number, amounts) in gas_box.gas().scalars().enumerate() {
            let name = &gas_box.scalars()[number];
            let in_gas = total(gas_box.ranks(), widened(amounts))? * gas_box.grid().cell_volume();
            let in_sink = |k| sinks.fractions(k).nth(number).unwrap_or(0.0) * sinks.body(k).mass;
            out.set(format!("{name}_in_gas"), in_gas);
            out.set(
                format!("{name}_in_sinks"),
                total(&Ranks::default(), (0..sinks.len()).map(in_sink))?,
            );
        }
        for store in gas_box.grains() {
            let name = store.species().name();
            let count = gas_box.ranks().count(store.len())?;
            out.set(format!("{name}_grains"), count as f64);
            for (axis, letter) in axes.clone() {
                let velocity = dust::mean_velocity(gas_box.ranks(), store, axis)?;
                out.set_or_null(
                    format!("{name}_velocity_{letter}"),
                    (count > 0).then_some(velocity),
                );
            }
        }
        Ok(())
    }

    fn metrics(&self, _: &GasBox<R>, history: &History, out: &mut Values) {
        for name in history.names().iter().skip(2) {
            out.set_or_null(name, history.latest(name).filter(|value| !value.is_nan()));
        }
    }

    fn watch(&self, gas_box: &GasBox<R>, watch: &mut Watch<'_>) -> Outcome {
        if self.first_gas.is_stratified() {
            watch_draining(gas_box.has_gas_sinks(), watch);
        }
        gas_box.watch_grains(watch)
    }

    fn report(&self, gas_box: &GasBox<R>, _: &History, report: &mut Report) -> Outcome {
        let grid = gas_box.grid();
        if !gas_box.has_gas_sinks() {
            figures::column_densities(gas_box, UnitNames::OF_KEYS, report)?;
        }
        let grains = gas_box.grains();
        if !grains.is_empty() {
            figures::dust_columns(gas_box, UnitNames::OF_KEYS, report)?;
        }
        if upright_axes(grid).next().is_none() {
            let dust =
                (!grains.is_empty()).then(|| gas_box.gathered_density(grains)).transpose()?;
            let places = || (0..grid.cells()[0]).map(|cell| grid.centre([cell, 0, 0]).x);
            let gas = gas_box.gas().domain().gather_cells(gas_box.gas().density())?;
            let plot = Plot::new("Densities", "x (code units)", "density (code units)")
                .line("gas", places().zip(widened(&gas)));
            report.plot(
                dust.into_iter().fold(plot, |plot, dust| plot.line("dust", places().zip(dust))),
            );
        }
        Ok(())
    }
}
