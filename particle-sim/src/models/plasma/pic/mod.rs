//! Charged species among electrodes and dielectrics, in their own field.
//!
//! A grid that multigrid solves is cut into a slab for each rank, with the particles there. Of any
//! other, every rank has the whole, and an even share of the particles.

mod accuracy;
mod columns;
mod field;
mod figures;
mod geometry;
pub(crate) mod keys;
mod layout;
mod nodes;
mod operators;
mod products;
mod results;
mod species;
mod timing;
mod trend;

use geometry::{Corners, Geometry};
use keys::{Keys, SpaceChargeName};
use layout::Electrode;
use operators::Parts;
use particle_collisions::Collisions;
use particle_core::constants::ELEMENTARY_CHARGE;
use particle_core::system::{FieldId, System};
use particle_core::{Particles, Real, Totals};
use particle_fields::pic::{Average, Probes, Vessel, Window};
use particle_io::{Header, Meshes, Units};
use particle_run::case::{
    Case, Clock, GridDigest, Outcome, Setup, State, Table, Values, Watch, invalid,
};
use particle_run::report::Report;
use particle_run::{Backend, History, Model};
use species::{Population, Surroundings};
use timing::Timing;
use trend::Trend;

use super::accuracy::gyration_warning;
use super::background::{Background, is_electron, past_table_warning};
use super::check_growth;
use super::file::species_in_file;

/// The particles that a rank may have beyond its even share, as a part of that.
const EXCESS: f64 = 0.05;
/// Unless keys give a region, the electrons' energies are taken in this part of each axis.
const CENTRAL_PART: f64 = 0.2;

pub(crate) struct Plasma<R> {
    model: Model<R>,
    vessel: FieldId<Vessel>,
    geometry: Geometry,
    electrodes: Vec<Electrode>,
    populations: Vec<Population>,
    timing: Timing,
    /// The axis along which profiles run.
    profile_axis: usize,
    /// The gas in words, for the report.
    gas: Vec<[String; 2]>,
    space_charge: SpaceChargeName,
    /// Whether only the circuits do work, so that their energy can be checked.
    is_closed: bool,
    strongest_magnetic_field: f64,
    /// The key of a part that a GPU cannot do, if there is one.
    only_on_cpu: Option<&'static str>,
    limit: usize,
    until_steady: f64,
    /// The steps taken, once the one at hand is.
    steps: u64,
    trend: Trend,
    /// Adds a preset's own metrics to the model's.
    more_metrics: fn(&mut Values),
}

/// The case of the model's own keys.
pub(crate) fn build<R: Real>(setup: &mut Setup<'_>) -> Outcome<Box<dyn Case<R>>> {
    Ok(Box::new(Plasma::new(setup.keys()?, setup)?))
}

impl<R: Real> Plasma<R> {
    pub(crate) fn new(mut keys: Keys, setup: &mut Setup<'_>) -> Outcome<Self> {
        let geometry = Geometry::new(&keys.geometry, &keys.grid.cells)?;
        field::reserve(&keys.field, &geometry, keys.species.len(), setup)?;
        let (layout, electrodes) = layout::build(&keys, &geometry, setup)?;
        let timing = Timing::new(&keys, &electrodes, setup)?;
        let gas = keys.gas.take().map(|gas| Background::new(gas, setup)).transpose()?;
        keys.species.iter_mut().for_each(|own| own.collisions.follows_products = true);

        let (vessel, strongest_magnetic_field) =
            field::vessel(&keys.field, &geometry, &layout, timing.step.time_step, setup)?;
        let mut system = System::new(setup.ranks());
        let around = Surroundings {
            keys: &keys,
            geometry: &geometry,
            layout: &layout,
            gas: gas.as_ref(),
            step: &timing.step,
        };
        let populations = species::build(&around, &mut system, setup)?;
        for Population { species, keys, .. } in &populations {
            gyration_warning(species, keys, strongest_magnetic_field)
                .into_iter()
                .for_each(|text| setup.warn(text));
        }
        let vessel = (populations.iter())
            .try_fold(vessel, |vessel, each| vessel.with_species(each.store, each.cadence))?;
        let vessel = system.add_field(vessel);

        let names: Vec<&str> = populations.iter().map(|each| each.species.name()).collect();
        let in_file: usize = species_in_file(setup, &names).iter().flatten().map(|f| f.count).sum();
        let loaded = setup.ranks().count(system.host_stores().iter().map(Particles::len).sum())?;
        let probes = probes(&keys, &geometry, &populations, &timing)?;
        let profile_axis = probes.axis;
        let average = Average::new(&system, vessel, timing.window, probes)?;
        let [lower, upper] = geometry.corners();
        let header = Header::default().with_units(Units::SI).with_bounds(lower, upper);
        let model = Model::new(setup, system, timing.step.time_step)?;
        let model = model.with_fixed_step().with_header(header);
        let parts = Parts { keys: &keys, layout: &layout, populations: &populations, vessel };
        let model = parts.add_to(model)?.with(average);

        let injected = keys.species.iter().map(|own| own.charge * own.source.0).sum::<f64>();
        let is_closed = keys.field.space_charge == SpaceChargeName::Full
            && keys.field.electric == [0.0; 3]
            && injected == 0.0;
        Ok(Self {
            model,
            vessel,
            geometry,
            electrodes,
            populations,
            timing,
            profile_axis,
            gas: gas.as_ref().map(Background::in_words).unwrap_or_default(),
            space_charge: keys.field.space_charge,
            is_closed,
            strongest_magnetic_field,
            only_on_cpu: only_on_cpu(&keys),
            limit: keys.particles.limit.max(loaded + in_file),
            until_steady: keys.run.until_steady.0,
            steps: 0,
            trend: Trend::default(),
            more_metrics: |_| (),
        })
    }

    /// The same, with metrics that a preset derives from the model's.
    pub(crate) fn with_metrics(self, more_metrics: fn(&mut Values)) -> Self {
        Self { more_metrics, ..self }
    }

    /// While a GPU is ahead, only its circuits and its sums are up to date.
    fn field(&self) -> &Vessel {
        self.model.system().host_field(self.vessel).expect("the system keeps its vessel")
    }

    /// A row of the history, from the count and the totals of each species.
    fn add_diagnostics(&self, held: &[(usize, Totals)], out: &mut Values) -> Outcome {
        for (Population { species, .. }, (count, held)) in self.populations.iter().zip(held) {
            let real = held.mass / species.mass();
            let energy = (real > 0.0).then(|| held.energy / (real * ELEMENTARY_CHARGE));
            let name = species.name();
            out.set(format!("{name} particles"), *count as f64);
            out.set(format!("{name} real_particles"), real);
            out.set_or_null(format!("{name} mean_energy_ev"), energy);
        }
        for (surface, name) in self.electrode_names() {
            out.set(format!("{name} voltage"), self.field().voltage(surface)?);
            out.set(format!("{name} current"), self.field().current(surface)?);
        }
        out.set("field_energy", self.field().field_energy());
        Ok(())
    }

    fn window(&self) -> &Window {
        self.model.operator::<Average>().expect("the model keeps its averages").window()
    }
}

fn only_on_cpu(keys: &Keys) -> Option<&'static str> {
    let parts = [
        ("coulomb", keys.coulomb.is_some()),
        ("reactions", !keys.reactions.is_empty()),
        ("resampling", keys.resampling.is_some()),
    ];
    parts.into_iter().find_map(|(key, is_used)| is_used.then_some(key))
}

fn probes(
    keys: &Keys,
    geometry: &Geometry,
    all: &[Population],
    timing: &Timing,
) -> Outcome<Probes> {
    let mut probes = Probes::default();
    probes.period = timing.period;
    probes.axis = match &keys.average.axis {
        Some(name) => geometry.axes.named("average.axis", name)?,
        None if geometry.axes == keys::Axes::Rz => 2,
        None => 0,
    };
    let region: Corners = match &keys.average.region {
        Some(region) => geometry.region("average.region", Some(region))?,
        None => {
            let centre = geometry.centre();
            geometry.corners().map(|corner| centre + (corner - centre) * CENTRAL_PART)
        }
    };
    let electrons = all.iter().filter(|population| is_electron(&population.species));
    probes.regions = electrons.map(|population| (population.store, region)).collect();
    Ok(probes)
}

impl<R: Real> Case<R> for Plasma<R> {
    fn model(&self) -> &Model<R> {
        &self.model
    }

    fn model_mut(&mut self) -> &mut Model<R> {
        &mut self.model
    }

    fn before_step(&mut self, now: Clock) -> Outcome {
        self.steps = now.step + 1;
        Ok(())
    }

    fn after_step(&mut self, length: f64) -> Outcome {
        let count = match self.nodes().ranks().is_serial() {
            true => self.model.system_mut().even_out(EXCESS)?,
            false => {
                let system = self.model.system();
                system.ranks().count(system.host_stores().iter().map(Particles::len).sum())?
            }
        };
        if self.steps.is_multiple_of(self.timing.window) {
            let levels = self.levels()?;
            self.trend.add(levels);
        }
        check_growth(count, self.limit, length)
    }

    fn state(&mut self, state: &mut State<'_>) -> Outcome {
        state.value("trend", &mut self.trend)?;
        self.model.state(state)
    }

    fn is_finished(&self) -> Option<String> {
        self.trend.is_steady(self.until_steady).then(|| {
            format!("it is steady: three windows in a row agree within {}", self.until_steady)
        })
    }

    fn grids(&self, digest: &mut GridDigest) -> Outcome {
        digest.cells("potential", self.nodes(), self.field().potential())?;
        digest.cells("surface_charge", self.nodes(), self.field().surface_charge())
    }

    fn diagnostics(&self, _: Clock, out: &mut Values) -> Outcome {
        let system = self.model.system();
        let held = |own: &Population| {
            let particles = system.store(own.store)?;
            let totals = system.ranks().census(particles)?.totals;
            Ok((system.ranks().count(particles.len())?, totals))
        };
        self.add_diagnostics(&self.populations.iter().map(held).collect::<Outcome<Vec<_>>>()?, out)
    }

    fn residuals(&self, out: &mut Values) -> Outcome {
        let residuals = self.model.system().residuals()?;
        out.set("mass", residuals.mass).set("momentum", residuals.momentum);
        out.set("energy", residuals.energy).set("charge", residuals.charge);
        out.set("charge_with_circuits", self.field().charge_residual());
        Ok(())
    }

    fn metrics(&self, _: &History, out: &mut Values) -> Outcome {
        self.add_metrics(out).map(|()| (self.more_metrics)(out))
    }

    fn profiles(&self) -> Outcome<Vec<(String, Vec<f64>)>> {
        self.central_profiles()
    }

    fn tables(&self) -> Outcome<Vec<Table>> {
        Ok(vec![self.waveforms()?, self.impacts()?, self.energies()?, self.phases()?])
    }

    fn meshes(&self) -> Outcome<Option<Meshes>> {
        self.values_on_nodes().map(Some)
    }

    fn watch(&self, watch: &mut Watch<'_>) -> Outcome {
        self.model.watch(watch)?;
        self.check_accuracy(watch)
    }

    fn warnings(&self) -> Vec<String> {
        let Ok(books) = self.model.system().books() else { return Vec::new() };
        let counts =
            self.populations.iter().map(|each| books.events(each.store, Collisions::PAST_TABLE));
        past_table_warning(counts.sum()).into_iter().collect()
    }

    fn report(&self, history: &History, report: &mut Report) -> Outcome {
        self.add_figures(report)?;
        self.model.report(history, report)
    }

    fn use_backend(&mut self, backend: &Backend) -> Outcome {
        if let Some(key) = self.only_on_cpu.filter(|_| backend.is_gpu()) {
            return Err(invalid(key, "has no GPU path; use --backend cpu"));
        }
        self.model.use_backend(backend)?;
        #[cfg(feature = "gpu")]
        if let Some((solve, system)) = self.model.operator_mut::<particle_gpu::GpuVesselOperator>()
            && let Err(fault) = solve.upload(system)
        {
            self.model.use_backend(&Backend::default())?;
            return Err(fault);
        }
        Ok(())
    }

    fn device_diagnostics(&mut self, _: Clock, out: &mut Values) -> Outcome {
        let system = self.model.system_mut();
        let held =
            |own: &Population| Ok((system.own_count(own.store)?, system.census(own.store)?.totals));
        let held = self.populations.iter().map(held).collect::<Outcome<Vec<_>>>()?;
        self.add_diagnostics(&held, out)
    }

    fn moved(&mut self, now: Clock) -> Outcome<u64> {
        let due = self.populations.iter().filter(|population| population.cadence.is_due(now.step));
        due.map(|population| Ok(self.model.system_mut().own_count(population.store)? as u64)).sum()
    }
}
