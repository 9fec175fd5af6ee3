//! The metrics, profiles, tables and meshes, from the last window of the averages.

use particle_core::mesh::Centring;
use particle_core::{Dimensions, Real};
use particle_fields::pic::{Impacts, SpeciesWindow, SurfaceId};
use particle_io::{MeshGeometry, Meshes};
use particle_run::case::{Outcome, Table, Values};

use super::Plasma;
use super::nodes::own_positions;
use super::species::Population;
use super::trend::Level;

const VOLT: Dimensions = Dimensions { current: -1, ..Dimensions::mechanical(1, 2, -3) };
const VOLT_PER_METRE: Dimensions = Dimensions { length: 1, ..VOLT };
const COULOMB: Dimensions = Dimensions { current: 1, ..Dimensions::TIME };
const PER_VOLUME: Dimensions = Dimensions::mechanical(0, -3, 0);
const PER_VOLUME_AND_TIME: Dimensions = Dimensions::mechanical(0, -3, -1);
const POWER_DENSITY: Dimensions = Dimensions::mechanical(1, -1, -3);

/// A mean on the nodes.
pub(super) struct Map {
    /// The species, or none for the potential.
    pub(super) species: Option<String>,
    pub(super) quantity: &'static str,
    pub(super) dimensions: Dimensions,
    pub(super) values: Vec<f64>,
}

impl Map {
    fn name(&self) -> String {
        self.species.iter().map(|name| format!("{name}_")).chain([self.quantity.into()]).collect()
    }
}

impl<R: Real> Plasma<R> {
    pub(super) fn electrode_names(&self) -> impl Iterator<Item = (SurfaceId, &str)> {
        let layout = self.field().layout();
        layout.surfaces().filter(|&(surface, _)| layout.is_electrode(surface))
    }

    /// Each species' name, with its means.
    pub(super) fn means(&self) -> impl Iterator<Item = (&str, &SpeciesWindow)> {
        self.populations.iter().filter_map(|Population { store, species, .. }| {
            Some((species.name(), self.window().species(*store).ok()?))
        })
    }

    /// Each species and surface, in words, with the impacts there.
    pub(super) fn all_impacts(&self) -> impl Iterator<Item = (&str, &str, SurfaceId, &Impacts)> {
        self.means().flat_map(|(species, means)| {
            let surfaces = self.field().layout().surfaces();
            surfaces
                .filter_map(move |(id, name)| Some((species, name, id, means.impacts(id).ok()?)))
        })
    }

    /// A species' mean density, or before the first step its present one.
    pub(super) fn density(&self, population: &Population) -> Outcome<Vec<f64>> {
        Ok(match self.window().duration() > 0.0 {
            true => self.window().species(population.store)?.density(),
            false => self.field().density(population.store)?.to_vec(),
        })
    }

    pub(super) fn mean_potential(&self) -> Vec<f64> {
        match self.window().duration() > 0.0 {
            true => self.window().potential(),
            false => self.field().potential().to_vec(),
        }
    }

    pub(super) fn maps(&self) -> Outcome<Vec<Map>> {
        let values = self.mean_potential();
        let mut maps = vec![Map { species: None, quantity: "potential", dimensions: VOLT, values }];
        for (population, (name, means)) in self.populations.iter().zip(self.means()) {
            let quantities = [
                ("density", PER_VOLUME, self.density(population)?),
                ("power", POWER_DENSITY, means.power_density().on_nodes()),
                ("creation", PER_VOLUME_AND_TIME, means.creation().on_nodes()),
            ];
            maps.extend(quantities.map(|(quantity, dimensions, values)| Map {
                species: Some(name.to_owned()),
                quantity,
                dimensions,
                values,
            }));
        }
        Ok(maps)
    }

    /// The coordinates of the node that is nearest to the centre.
    pub(super) fn central_node(&self) -> [usize; 3] {
        let grid = self.geometry.space.grid();
        let from_corner = self.geometry.centre() - grid.lower();
        let middle = |axis: usize| if from_corner[axis] > 0.0 { grid.cells()[axis] / 2 } else { 0 };
        [0, 1, 2].map(middle)
    }

    /// The nodes on the line through the centre along the axis of the profiles.
    pub(super) fn central_line(&self) -> Vec<[usize; 3]> {
        let node = |index: usize| {
            let mut at = self.central_node();
            at[self.profile_axis] = index;
            at
        };
        (0..self.geometry.space.nodes()[self.profile_axis]).map(node).collect()
    }

    /// Their places along it.
    pub(super) fn line_places(&self) -> Vec<f64> {
        let number = |node| self.nodes().grid().index(node);
        let place = |node| self.geometry.space.node_position(number(node))[self.profile_axis];
        self.central_line().into_iter().map(place).collect()
    }

    pub(super) fn central_profiles(&self) -> Outcome<Vec<(String, Vec<f64>)>> {
        let line = self.central_line();
        let places = (self.geometry.axes.letter(self.profile_axis).to_owned(), self.line_places());
        let along = |map: Map| Ok((map.name(), self.values_at(&map.values, &line)?));
        [Ok(places)].into_iter().chain(self.maps()?.into_iter().map(along)).collect()
    }

    /// The energy that the window leaves unexplained, over the most of what the particles hold and
    /// what they took from the field.
    pub(super) fn energy_error(&self) -> Outcome<Option<f64>> {
        let window = self.window();
        let held = self.model.system().whole_census()?.totals.energy;
        let work: f64 =
            self.means().map(|(_, means)| means.power().abs() * window.duration()).sum();
        let scale = work.max(held);
        let is_measured = self.is_closed && window.duration() > 0.0 && scale > 0.0;
        Ok(is_measured.then(|| window.energy_defect() / scale))
    }

    /// What must level off for the run to be steady.
    pub(super) fn levels(&mut self) -> Outcome<Vec<Level>> {
        let mut levels = Vec::new();
        let mut all = 0;
        for population in &self.populations {
            let value = self.integral(self.density(population)?)?;
            let own = self.model.system_mut().own_count(population.store)?;
            let count = self.model.system().ranks().count(own)?;
            all += count;
            let name = format!("the number of `{}`", population.species.name());
            levels.push(Level { name, value, scale: value, noise: noise(count) });
        }
        let scale = self.largest(self.mean_potential().into_iter().map(f64::abs))?;
        for (surface, name) in self.electrode_names() {
            let value = self.window().terminal(surface)?.mean_voltage();
            // A millivolt keeps the rounding of a mean of zero from counting as a change.
            let scale = scale.max(1e-3);
            levels.push(Level {
                name: format!("the voltage of `{name}`"),
                value,
                scale,
                noise: noise(all),
            });
        }
        Ok(levels)
    }

    pub(super) fn add_metrics(&self, out: &mut Values) -> Outcome {
        let window = self.window();
        let duration = window.duration();
        let if_averaged = |mean: f64| (duration > 0.0).then_some(mean);
        let at_centre = |own: &[f64]| self.values_at(own, &[self.central_node()]).map(|one| one[0]);
        out.set("averaged_time", duration)
            .set("centre_potential", at_centre(&self.mean_potential())?);
        let blocked = self.electrodes.iter().find(|electrode| electrode.has_capacitor);
        let blocked = blocked.map(|electrode| window.terminal(electrode.surface)).transpose()?;
        out.set_or_null("self_bias", blocked.and_then(|own| if_averaged(own.mean_voltage())));
        out.set_or_null("energy_error", self.energy_error()?);
        for (population, (name, means)) in self.populations.iter().zip(self.means()) {
            let density = self.density(population)?;
            out.set_in("centre_density", name, at_centre(&density)?);
            out.set_in("peak_density", name, self.largest(density)?);
            out.set_or_null_in("power", name, if_averaged(means.power()));
            if let Some(energy) = means.mean_energy_ev() {
                out.set_in("region_energy_ev", name, energy);
            }
        }
        for (surface, name) in self.electrode_names() {
            let terminal = window.terminal(surface)?;
            out.set_or_null_in("mean_voltage", name, if_averaged(terminal.mean_voltage()));
            out.set_or_null_in("mean_current", name, if_averaged(terminal.mean_current()));
        }
        for (species, name, surface, impacts) in self.all_impacts() {
            let area = self.field().layout().area(surface);
            let flux = |count: f64| if_averaged(count / (area * duration)).filter(|_| area > 0.0);
            let pair = format!("{species} at {name}");
            out.set_or_null_in("flux", &pair, flux(impacts.count()));
            out.set_or_null_in("emitted_flux", &pair, flux(impacts.emitted()));
            out.set_or_null_in("impact_energy_ev", pair, impacts.mean_energy_ev());
        }
        Ok(())
    }

    /// Each electrode's voltage and current against the phase.
    pub(super) fn waveforms(&self) -> Outcome<Table> {
        let mut table = Table::new("waveforms");
        for (number, (surface, name)) in self.electrode_names().enumerate() {
            let rows = self.window().terminal(surface)?.by_phase();
            let column = |k: usize| rows.iter().map(|row| row[k]).collect();
            if number == 0 {
                table = table.column("phase", column(0));
            }
            table = table.column(format!("{name} voltage"), column(1));
            table = table.column(format!("{name} current"), column(2));
        }
        Ok(table)
    }

    /// The distributions of energy and angle of each species at each surface.
    pub(super) fn impacts(&self) -> Outcome<Table> {
        let mut table = Table::new("impacts");
        for (species, name, _, impacts) in self.all_impacts() {
            let pair = format!("{species} at {name}");
            table = with_pairs(table, &pair, ["energy_ev", "per_ev"], impacts.energies());
            table = with_pairs(table, &pair, ["angle_degrees", "per_degree"], impacts.angles());
        }
        Ok(table)
    }

    /// The electrons' energy probability function in the region.
    pub(super) fn energies(&self) -> Outcome<Table> {
        let measured = self.means().filter(|(_, means)| means.mean_energy_ev().is_some());
        Ok(measured.fold(Table::new("energies"), |table, (name, means)| {
            with_pairs(table, name, ["energy_ev", "probability"], means.energy_probability())
        }))
    }

    /// Power and creation against the phase and the place, with a row for each pair of those.
    pub(super) fn phases(&self) -> Outcome<Table> {
        let places = self.line_places();
        let mut table = Table::new("phases");
        for (number, (name, means)) in self.means().enumerate() {
            let power = means.power_density().by_phase();
            if number == 0 {
                let middle = |phase: usize| (phase as f64 + 0.5) / power.len() as f64;
                let phases = (0..power.len()).flat_map(|phase| vec![middle(phase); places.len()]);
                table = table.column("phase", phases.collect());
                let letter = self.geometry.axes.letter(self.profile_axis);
                table = table.column(letter, places.repeat(power.len()));
            }
            table = table.column(format!("{name}_power"), power.concat());
            table = table.column(format!("{name}_creation"), means.creation().by_phase().concat());
        }
        Ok(table)
    }

    /// The last solve's values, and the means.
    pub(super) fn values_on_nodes(&self) -> Outcome<Meshes> {
        let vessel = self.field();
        let space = &self.geometry.space;
        let geometry = match self.geometry.axes.is_round() {
            true => MeshGeometry::Axisymmetric,
            false => MeshGeometry::Cartesian,
        };
        let field: Vec<_> = own_positions(vessel).map(|at| vessel.electric_field(at)).collect();
        let components = [0, 1, 2].map(|axis| field.iter().map(|field| field[axis]).collect());
        let lower = space.node_position(0);
        let mut meshes =
            Meshes::new(geometry, Centring::Nodes, space.nodes(), lower, space.grid().spacing())?
                .within(self.nodes())?
                .with_scalar("potential", VOLT, vessel.potential().to_vec())?
                .with_vector("electric_field", VOLT_PER_METRE, components)?
                .with_scalar("surface_charge", COULOMB, vessel.surface_charge().to_vec())?;
        for Population { store, species, .. } in &self.populations {
            let name = format!("{}_density", species.name());
            meshes = meshes.with_scalar(name, PER_VOLUME, vessel.density(*store)?.to_vec())?;
        }
        for map in self.maps()? {
            meshes =
                meshes.with_scalar(format!("mean_{}", map.name()), map.dimensions, map.values)?;
        }
        Ok(meshes)
    }
}

/// A count wanders by about its root.
fn noise(count: usize) -> f64 {
    (count.max(1) as f64).sqrt().recip()
}

fn with_pairs(table: Table, prefix: &str, names: [&str; 2], pairs: Vec<(f64, f64)>) -> Table {
    let (first, second) = pairs.into_iter().unzip();
    table
        .column(format!("{prefix} {}", names[0]), first)
        .column(format!("{prefix} {}", names[1]), second)
}
