//! The report's opening, maps and plots.

use particle_core::Real;
use particle_fields::pic::Rate;
use particle_run::case::Outcome;
use particle_run::report::{Image, Plot, Report, number};

use super::Plasma;
use super::results::Map;
use crate::models::plasma::background::{cite, is_electron};

/// The title and the unit of a [`Map`]'s quantity.
fn title_and_unit(quantity: &str) -> (&'static str, &'static str) {
    match quantity {
        "potential" => ("Potential", "V"),
        "density" => ("Density", "m⁻³"),
        "power" => ("Power from the field", "W/m³"),
        _ => ("Creation by collisions", "m⁻³ s⁻¹"),
    }
}

impl<R: Real> Plasma<R> {
    pub(super) fn add_figures(&self, report: &mut Report) -> Outcome {
        report.opening(|top| {
            top.table(&["The discharge", ""], self.description());
        });
        let mut maps = Vec::new();
        for map in self.maps()? {
            if self.largest(map.values.iter().map(|value| value.abs()))? > 0.0 {
                maps.push(map);
            }
        }
        report.heading("Means over the last window");
        report.text(&format!("It covers {} s.", number(self.window().duration())));
        for quantity in ["density", "potential", "power", "creation"] {
            self.add_profile(report, quantity, &maps)?;
        }
        if self.geometry.space.axes().count() > 1 {
            for map in &maps {
                report.image(self.image(map)?);
            }
        }
        if self.timing.period.is_some() && self.window().duration() > 0.0 {
            self.add_phases(report)?;
        }
        self.add_distributions(report);
        let gases = self.populations.iter().flat_map(|population| &population.collisions);
        cite(report, gases.map(|(_, gas)| gas));
        Ok(())
    }

    /// Rows for the gas, the drives and the vessel.
    fn description(&self) -> Vec<[String; 2]> {
        let mut rows = self.gas.clone();
        for (electrode, (_, name)) in self.electrodes.iter().zip(self.electrode_names()) {
            rows.push([format!("Electrode `{name}`"), electrode.drive.clone()]);
        }
        let grid = self.geometry.space.grid();
        let along = |&(letter, axis): &(&str, usize)| {
            let [lower, upper] = self.geometry.corners().map(|corner| number(corner[axis]));
            format!("{letter} from {lower} to {upper} m in {} cells", grid.cells()[axis])
        };
        let axes: Vec<String> = self.geometry.axes.letters().iter().map(along).collect();
        rows.push(["Vessel".into(), axes.join("; ")]);
        if self.strongest_magnetic_field > 0.0 {
            let words = format!("up to {} T", number(self.strongest_magnetic_field));
            rows.push(["Magnetic field".into(), words]);
        }
        rows
    }

    fn label(&self, axis: usize) -> String {
        format!("{} (m)", self.geometry.axes.letter(axis))
    }

    /// One quantity of every species, along the line through the centre.
    fn add_profile(&self, report: &mut Report, quantity: &str, maps: &[Map]) -> Outcome {
        let (title, unit) = title_and_unit(quantity);
        let maps: Vec<_> = maps.iter().filter(|map| map.quantity == quantity).collect();
        let mut plot = Plot::new(title, &self.label(self.profile_axis), unit);
        for map in &maps {
            let values = self.values_at(&map.values, &self.central_line())?;
            let name = map.species.as_deref().unwrap_or_default();
            plot = plot.line(name, self.line_places().into_iter().zip(values));
        }
        if self.geometry.space.axes().count() > 1 {
            plot = plot.caption("On the line through the centre.");
        }
        if !maps.is_empty() {
            report.plot(plot);
        }
        Ok(())
    }

    /// The mean of each cell's corners, in the plane through the centre. Solids are grey, but for
    /// the potential.
    fn image(&self, map: &Map) -> Outcome<Image> {
        let space = &self.geometry.space;
        let grid = space.grid();
        let axes: Vec<usize> = space.axes().collect();
        let up = if self.profile_axis == 0 { axes[1] } else { self.profile_axis };
        let [columns, rows] = [0, up].map(|axis| grid.cells()[axis]);
        let in_plane = |number: usize, columns: usize| {
            let mut at = self.central_node();
            at[0] = number % columns;
            at[up] = number / columns;
            at
        };
        let [across, high] = [0, up].map(|axis| space.nodes()[axis]);
        let plane: Vec<_> = (0..across * high).map(|number| in_plane(number, across)).collect();
        let values = self.values_at(&map.values, &plane)?;
        let of_cell = |number: usize| {
            let cell = in_plane(number, columns);
            if map.species.is_some() && self.field().layout().solid_in(grid.index(cell)).is_some() {
                return f64::NAN;
            }
            let corner = |[right, above]: [usize; 2]| {
                values[(cell[0] + right) % across + (cell[up] + above) % high * across]
            };
            [[0, 0], [1, 0], [0, 1], [1, 1]].map(corner).iter().sum::<f64>() / 4.0
        };
        let (title, unit) = title_and_unit(map.quantity);
        let title =
            map.species.as_ref().map_or(title.to_owned(), |name| format!("{title}: {name}"));
        let edges = |axis: usize| self.geometry.corners().map(|corner| corner[axis]);
        let image = Image::new(&title, unit, [columns, rows], (0..columns * rows).map(of_cell))
            .x_axis(&self.label(0), edges(0))
            .y_axis(&self.label(up), edges(up));
        Ok(if map.quantity == "power" { image.diverging() } else { image })
    }

    fn add_phases(&self, report: &mut Report) -> Outcome {
        const PHASE: &str = "phase (periods)";
        report.heading("Against the phase of the drive");
        let mut voltages = Plot::new("Voltage", PHASE, "V");
        let mut currents = Plot::new("Current into the electrode", PHASE, "A");
        for (surface, name) in self.electrode_names() {
            let rows = self.window().terminal(surface)?.by_phase();
            voltages = voltages.line(name, rows.iter().map(|row| (row[0], row[1])));
            currents = currents.line(name, rows.iter().map(|row| (row[0], row[2])));
        }
        report.plot(voltages).plot(currents);
        let edges = self.geometry.corners().map(|corner| corner[self.profile_axis]);
        let mut add = |name: &str, quantity: &str, rate: &Rate| {
            let profiles = rate.by_phase();
            let values = profiles.concat();
            if values.iter().all(|&value| value == 0.0) {
                return;
            }
            let (title, unit) = title_and_unit(quantity);
            let image = Image::new(
                &format!("{title}: {name}"),
                unit,
                [profiles[0].len(), profiles.len()],
                values,
            )
            .x_axis(&self.label(self.profile_axis), edges)
            .y_axis(PHASE, [0.0, 1.0]);
            report.image(if quantity == "power" { image.diverging() } else { image });
        };
        for (name, means) in self.means() {
            add(name, "power", means.power_density());
            add(name, "creation", means.creation());
        }
        Ok(())
    }

    fn add_distributions(&self, report: &mut Report) {
        report.heading("Distributions");
        for (name, means) in self.means().filter(|(_, means)| means.mean_energy_ev().is_some()) {
            let points = means.energy_probability().into_iter().filter(|&(_, value)| value > 0.0);
            let title = format!("Energy probability function: {name}");
            let plot = Plot::new(&title, "energy (eV)", "eV^-3/2").log_y().line("", points);
            report.plot(plot.caption("In `average.region`, or else in the central fifth."));
        }
        // Heavy species first: theirs are the distributions that are looked for.
        let mut populations: Vec<_> = self.populations.iter().collect();
        populations.sort_by_key(|population| is_electron(&population.species));
        for name in populations.into_iter().map(|population| population.species.name()) {
            let own = self
                .all_impacts()
                .filter(|&(species, .., impacts)| species == name && impacts.count() > 0.0);
            let own: Vec<_> = own.collect();
            let mut energies =
                Plot::new(&format!("Energy of impact: {name}"), "energy (eV)", "per eV");
            let title = format!("Angle of impact: {name}");
            let mut angles = Plot::new(&title, "degrees from the normal", "per degree");
            for (_, surface, _, impacts) in &own {
                energies = energies.line(surface, without_empty_tail(impacts.energies()));
                angles = angles.line(surface, impacts.angles());
            }
            if !own.is_empty() {
                report.plot(energies).plot(angles);
            }
        }
    }
}

fn without_empty_tail(mut bins: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    bins.truncate(bins.iter().rposition(|&(_, value)| value > 0.0).map_or(0, |last| last + 2));
    bins
}
