//! The checks of accuracy in a vessel with its own field.

use particle_core::Real;
use particle_fields::plasma::debye_length;
use particle_run::case::{Outcome, Watch};
use particle_run::report::number;

use super::Plasma;
use super::keys::SpaceChargeName;
use super::nodes::own_positions;
use super::species::Population;
use crate::models::plasma::accuracy::{AIM, Motion, check_drive, is_due, round_up};
use crate::models::plasma::background::is_electron;

/// The limit on a step's move along an axis at the rms speed, in cells. Beyond it particles skip
/// the field's structure, and heat.
const LONGEST_MOVE: f64 = 1.0;
/// The limit on `energy_error`.
const LARGEST_ENERGY_ERROR: f64 = 0.05;
/// The limit on the relative change from one window to the next, at the end.
const LARGEST_TREND: f64 = 0.02;
/// The particles on a node are others after about so many steps.
const STEPS_PER_SAMPLE: f64 = 8.0;

impl<R: Real> Plasma<R> {
    pub(super) fn check_accuracy(&self, watch: &mut Watch<'_>) -> Outcome {
        if !is_due(watch) {
            return Ok(());
        }
        let system = self.model.system();
        let mut motions = Vec::new();
        for population in &self.populations {
            let held = system.ranks().census(system.store(population.store)?)?.totals;
            motions.extend(
                Motion::of(&population.species, &population.keys, held).zip(Some(population)),
            );
        }
        let has =
            |sign: f64| motions.iter().any(|(motion, _)| motion.species.charge() * sign > 0.0);
        let is_plasma =
            (has(1.0) && has(-1.0)) || self.space_charge == SpaceChargeName::Neutralized;
        for (motion, population) in &motions {
            self.check_species(watch, motion, population, is_plasma)?;
        }
        if let Some(period) = self.timing.shortest_period {
            check_drive(watch, &self.timing.step, period);
        }
        if motions.is_empty() && watch.is_end() && watch.now().step > 0 {
            watch.warn(
                "empty",
                "no particle is left; raise the voltage, the gas's density or a source",
            );
        }
        if watch.now().step >= self.timing.window {
            self.check_energy(watch)?;
        }
        if watch.is_end() {
            self.check_trend(watch);
        }
        Ok(())
    }

    fn check_species(
        &self,
        watch: &mut Watch<'_>,
        motion: &Motion<'_>,
        population: &Population,
        is_plasma: bool,
    ) -> Outcome {
        let space = &self.geometry.space;
        let grid = space.grid();
        let widths = || space.axes().map(|axis| grid.spacing()[axis]);
        let [lower, upper] = self.geometry.corners();
        let extent = space.axes().map(|k| lower[k].abs().max(upper[k].abs())).fold(0.0, f64::max);
        let size = space.axes().map(|axis| grid.size()[axis]).fold(0.0, f64::max);
        let fields = own_positions(self.field()).map(|at| self.field().electric_field(at).norm());
        let mean_field = self.integral(fields)? / self.integral(std::iter::repeat(1.0))?;
        motion.check_kick(watch, motion.species.charge_to_mass().abs() * mean_field, size);
        motion.check_precision::<R>(watch, extent, 0.0);
        motion.check_speed(watch);
        if let Some((collider, gas)) = &population.collisions {
            motion.check_collisions(watch, collider, gas, 0.0);
        }
        if self.space_charge == SpaceChargeName::Ignored {
            return Ok(());
        }

        let name = motion.species.name();
        let along_axis = motion.speed / 3.0_f64.sqrt();
        let cells = along_axis * motion.keys.step() / widths().fold(f64::INFINITY, f64::min);
        if cells > LONGEST_MOVE {
            let cure = motion.keys.shorten(AIM * LONGEST_MOVE / cells);
            let message = format!("`{name}` moves {} cells in a step; {cure}", number(cells));
            watch.warn(format_args!("{name} move"), message);
        }
        let density = self.peak_density(population)?;
        motion.check_plasma_frequency(watch, density);
        let length = debye_length(motion.species, density, along_axis);
        let width = widths().fold(0.0, f64::max);
        if is_plasma && is_electron(motion.species) && width > length {
            // Cold electrons have no Debye length that a grid could resolve.
            let cells =
                space.axes().map(|axis| round_up(grid.size()[axis] / (0.7 * length)).to_string());
            let cure = match size / length {
                lengths if lengths < 5e5 => {
                    format!("set grid.cells = [{}]", cells.collect::<Vec<_>>().join(", "))
                }
                _ => "raise their temperature".to_owned(),
            };
            let message = format!(
                "a cell is {} m wide, more than the Debye length of {} m of `{name}`, which heats the \
                 plasma; {cure}",
                number(width),
                number(length)
            );
            watch.warn(format_args!("{name} Debye length"), message);
        }
        Ok(())
    }

    /// The highest mean density, with the noise of single nodes taken off: three times the root of
    /// the particles that a node stands for, until a window has averaged it away.
    fn peak_density(&self, population: &Population) -> Outcome<f64> {
        let weight = population.species.weight();
        let steps = self.window().duration() / population.keys.time_step;
        let samples = 1.0 + steps / (STEPS_PER_SAMPLE * population.cadence.step(1.0));
        let sure = |(density, volume): (f64, &f64)| {
            let count = density * volume / weight * samples;
            density * (1.0 - 3.0 / count.sqrt()).max(0.0)
        };
        self.largest(self.density(population)?.into_iter().zip(self.field().volumes()).map(sure))
    }

    fn check_energy(&self, watch: &mut Watch<'_>) -> Outcome {
        if let Some(error) = self.energy_error()?.filter(|error| error.abs() > LARGEST_ENERGY_ERROR)
        {
            let message = format!(
                "the particles and the field gained {:.0}% {} energy than the circuits gave; double \
                 particles.per_cell and grid.cells, and {}",
                100.0 * error.abs(),
                if error < 0.0 { "more" } else { "less" },
                self.timing.step.shorten(0.5)
            );
            watch.warn("energy", message);
        }
        Ok(())
    }

    fn check_trend(&self, watch: &mut Watch<'_>) {
        let steps = watch.now().step;
        let cure =
            format!("set run.steps = {}", round_up(4.0 * steps.max(self.timing.window) as f64));
        let Some(changes) = self.trend.last_changes() else {
            if self.until_steady > 0.0 {
                watch
                    .warn("trend", format!("the run is too short to tell if it is steady; {cure}"));
            }
            return;
        };
        let is_steady = self.trend.is_steady(self.until_steady);
        let limit = |noise: f64| match self.until_steady {
            0.0 => LARGEST_TREND.max(3.0 * noise),
            tolerance => tolerance,
        };
        let large = changes.filter(|(level, change)| change.abs() > limit(level.noise));
        let largest = large.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        if let Some((level, change)) = largest.filter(|_| !is_steady) {
            let message = format!(
                "the plasma has not settled: {} changed by {:+.1}% in the last window, so the metrics \
                 are not those of a steady state; {cure}",
                level.name,
                100.0 * change
            );
            watch.warn("trend", message);
        }
    }
}
