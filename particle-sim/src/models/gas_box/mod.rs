//! The model `box`: an isothermal gas on a grid, with any of shear, dust, driving, gravity and
//! sinks.

pub(crate) mod accretion;
mod backend;
pub(crate) mod driving;
pub(crate) mod dust;
mod dust_file;
pub(crate) mod figures;
pub(crate) mod gas;
pub(crate) mod gravity;
mod meshes;
mod replenishment;
mod set_mesh;
pub(crate) mod sinks;
pub(crate) mod sizes;
mod stories;

use particle_core::ranks::Ranks;
use particle_core::system::{FieldId, Operator};
use particle_core::{Grid, Particles, Real};
use particle_fields::gas::{Driving, DustyStep, Gas, GasAccretion, SinkStep};
use particle_io::Meshes;
use particle_run::case::{Case, Clock, Imported, Outcome, Setup, State, Table, Values, Watch};
use particle_run::report::Report;
use particle_run::{History, Model};
use particle_sinks::dust::{ClumpFinder, DustSinkStep};

use self::dust::{DustSpecies, RatioKey};
use self::gas::GasSetup;
use self::gravity::GravitySetup;
use self::sinks::SinkRecord;
use super::tracks::Tracks;
use super::units::UnitNames;

/// An atmosphere at rest has only the momentum that rounding its weight and its pressure leaves. Its
/// residual is measured against the momentum that it would have at this Mach number.
const LEAST_MACH: f64 = 1e-3;

/// A gas with whatever is in it. `gas.rs`, `dust.rs` and `sinks.rs` each make one kind.
pub(crate) struct GasBox<R: Real> {
    model: Model<R>,
    gas: FieldId<Gas<R>>,
    /// One for each store, in a box with dust.
    dust: Vec<DustSpecies>,
    /// The mean density of the gas, to which the dust's ratios refer.
    nominal_gas_density: f64,
    ratio_key: RatioKey,
    is_stratified: bool,
    has_orbital_advection: bool,
    /// The names of the passive scalars.
    scalars: Vec<String>,
    /// In a box with sinks that has neither dust nor rotation.
    sinks: Option<SinkRecord>,
    /// In any other box with gravity.
    gravity: Option<GravitySetup>,
    /// In a box whose clumps of dust do not become sinks.
    clump_finder: Option<ClumpFinder>,
    tracks: Tracks,
}

impl<R: Real> GasBox<R> {
    /// A box with no dust, and no record of accretion.
    fn of_model(model: Model<R>, gas: FieldId<Gas<R>>, gas_setup: &GasSetup) -> Outcome<Self> {
        Ok(Self {
            model,
            gas,
            dust: Vec::new(),
            nominal_gas_density: 1.0,
            ratio_key: RatioKey::TO_GAS,
            is_stratified: gas_setup.is_stratified,
            has_orbital_advection: gas_setup.has_orbital_advection,
            sinks: None,
            gravity: gas_setup.gravity,
            scalars: gas_setup.scalars.clone(),
            clump_finder: gravity::listing_finder::<R>(gas_setup)?,
            tracks: Tracks::default(),
        })
    }

    /// The case in which `problem` measures this box.
    pub(crate) fn measured_by(self, problem: impl Problem<R> + 'static) -> Box<dyn Case<R>> {
        Box::new(Measured { gas_box: self, problem: Box::new(problem) })
    }

    /// Between two steps on a GPU, its cells are out of date until the system is fetched.
    pub(crate) fn gas(&self) -> &Gas<R> {
        self.model.system().host_field(self.gas).expect("the system has its gas between steps")
    }

    /// The same, to change anything but its cells.
    fn host_gas_mut(&mut self) -> Outcome<&mut Gas<R>> {
        self.model.system_mut().host_field_mut(self.gas)
    }

    /// For a system that has been fetched.
    pub(crate) fn gas_mut(&mut self) -> &mut Gas<R> {
        self.model.system_mut().field_mut(self.gas).expect("the system has its gas between steps")
    }

    pub(crate) fn grid(&self) -> &Grid {
        self.gas().grid()
    }

    /// The grains of each species. Any sinks come after them in the system.
    pub(crate) fn grains(&self) -> &[Particles<R>] {
        &self.model.system().host_stores()[..self.dust.len()]
    }

    pub(crate) fn grains_mut(&mut self) -> &mut [Particles<R>] {
        &mut self.model.system_mut().host_stores_mut()[..self.dust.len()]
    }

    pub(crate) fn ranks(&self) -> &Ranks {
        self.model.system().ranks()
    }

    pub(crate) fn model_mut(&mut self) -> &mut Model<R> {
        &mut self.model
    }

    /// The names of the passive scalars.
    pub(crate) fn scalars(&self) -> &[String] {
        &self.scalars
    }

    /// The cells along the axis that has most.
    pub(crate) fn most_cells(&self) -> usize {
        self.grid().cells().into_iter().max().unwrap_or(1)
    }
}

/// What a preset adds to the model, once it has given the first state.
pub(crate) trait Problem<R: Real>: Send {
    fn units(&self) -> UnitNames {
        UnitNames::OF_KEYS
    }

    /// Adapts to the grains or the sinks of the user's file, which are now in the box.
    fn imported(&mut self, _gas_box: &mut GasBox<R>, _setup: &mut Setup<'_>) -> Outcome {
        Ok(())
    }

    /// Sets the gas outside the box for the coming step, if that changes with time.
    fn update_faces(&self, _gas: &mut Gas<R>) -> Outcome {
        Ok(())
    }

    /// Looks at the box after a step. It must fetch the particles if it needs them.
    fn observe(&mut self, _gas_box: &mut GasBox<R>) -> Outcome {
        Ok(())
    }

    /// Names what [`observe`](Self::observe) keeps.
    fn state(&mut self, _state: &mut State<'_>) -> Outcome {
        Ok(())
    }

    fn diagnostics(&self, _gas_box: &GasBox<R>, _out: &mut Values) -> Outcome {
        Ok(())
    }

    fn metrics(&self, gas_box: &GasBox<R>, history: &History, out: &mut Values);

    /// Measures the method's error, and warns if it is large.
    fn watch(&self, _gas_box: &GasBox<R>, _watch: &mut Watch<'_>) -> Outcome {
        Ok(())
    }

    fn report(&self, gas_box: &GasBox<R>, history: &History, report: &mut Report) -> Outcome;
}

struct Measured<R: Real> {
    gas_box: GasBox<R>,
    problem: Box<dyn Problem<R>>,
}

impl<R: Real> Case<R> for Measured<R> {
    fn model(&self) -> &Model<R> {
        &self.gas_box.model
    }

    fn model_mut(&mut self) -> &mut Model<R> {
        &mut self.gas_box.model
    }

    fn imported(&mut self, file: &Imported<'_>, setup: &mut Setup<'_>) -> Outcome {
        match self.gas_box.dust.is_empty() {
            true => sinks::imported(&self.gas_box, setup),
            false => dust_file::imported(&mut self.gas_box, file, setup)?,
        }
        self.problem.imported(&mut self.gas_box, setup)
    }

    fn before_step(&mut self, now: Clock) -> Outcome {
        sinks::note_accretion(&mut self.gas_box, now)?;
        self.gas_box.note_tracks(now)?;
        self.problem.update_faces(self.gas_box.host_gas_mut()?)
    }

    fn after_step(&mut self, _length: f64) -> Outcome {
        self.problem.observe(&mut self.gas_box)
    }

    /// The names are those of format 1.
    fn state(&mut self, state: &mut State<'_>) -> Outcome {
        self.gas_box.model.system_mut().fetch()?;
        // Saving leaves a copy on a GPU as it is.
        let is_restored = state.restoring();
        let gas = if is_restored { self.gas_box.gas_mut() } else { self.gas_box.host_gas_mut()? };
        gas::state(gas, state)?;
        let GasBox { model, sinks, tracks, .. } = &mut self.gas_box;
        state.ledger("ledger", model.system_mut())?;
        if let Some((step, _)) = model.operator_mut::<DustyStep<R>>() {
            state.value("dust.step_limit", step.grain_limit_mut())?;
        }
        if let Some(((step, _), sinks)) = model.operator_mut::<SinkStep<R>>().zip(sinks.as_mut()) {
            let mut accreted = step.accreted();
            state.value("accreted", &mut accreted)?;
            step.set_accreted(accreted);
            sinks.accretion.state(state)?;
            state.added_value("sink_events", step.story_mut())?;
        }
        if let Some((step, _)) = model.operator_mut::<DustSinkStep<R>>() {
            step.state(&mut state.part("dust_sinks"))?;
        }
        if let Some((step, _)) = model.operator_mut::<GasAccretion<R>>() {
            step.state(&mut state.part("gas_accretion"))?;
        }
        if let Some((driving, _)) = model.operator_mut::<Driving<R>>() {
            driving.state(&mut state.part("driving"))?;
        }
        tracks.state(state)?;
        if state.restoring() {
            model.resume()?;
        }
        self.problem.state(state)
    }

    fn diagnostics(&self, _now: Clock, out: &mut Values) -> Outcome {
        sinks::diagnostics(&self.gas_box, out)?;
        self.problem.diagnostics(&self.gas_box, out)?;
        driving::diagnostics(&self.gas_box, out)
    }

    fn residuals(&self, out: &mut Values) -> Outcome {
        let system = self.gas_box.model.system();
        let mut census = system.whole_census()?;
        if self.gas_box.is_stratified {
            let least = LEAST_MACH * self.gas_box.gas().sound_speed() * census.magnitudes.mass;
            census.magnitudes.momentum.z = census.magnitudes.momentum.z.max(least);
        }
        let residuals = system.books()?.ledger().residuals(&census);
        out.set("mass", residuals.mass).set("momentum", residuals.momentum);
        Ok(())
    }

    fn metrics(&self, history: &History, out: &mut Values) -> Outcome {
        self.problem.metrics(&self.gas_box, history, out);
        if let Some(clumps) = self.gas_box.clumps()? {
            out.set("clumps", clumps.len() as f64);
        }
        sinks::metrics(&self.gas_box, out)
    }

    fn tables(&self) -> Outcome<Vec<Table>> {
        self.gas_box.tables()
    }

    fn meshes(&self) -> Outcome<Option<Meshes>> {
        self.gas_box.meshes()
    }

    fn set_mesh(&mut self, name: &str, components: &[Vec<f64>]) -> Outcome {
        self.gas_box.set_mesh(name, components)
    }

    fn watch(&self, watch: &mut Watch<'_>) -> Outcome {
        self.problem.watch(&self.gas_box, watch)?;
        gravity::watch(&self.gas_box, watch)?;
        sinks::watch(&self.gas_box, watch)
    }

    fn report(&self, history: &History, report: &mut Report) -> Outcome {
        let units = self.problem.units();
        if self.gas_box.sinks.is_some() {
            figures::column_densities(&self.gas_box, units, report)?;
            let masses = ["gas_mass", "sink_mass"];
            report.plot(units.plot(history, "Mass", &units.mass_label(), &masses));
        }
        self.problem.report(&self.gas_box, history, report)?;
        self.gas_box.draw_stories(units, report)?;
        sinks::list(&self.gas_box, report)
    }

    fn timings(&self, out: &mut Values) {
        if let Some(step) = self.gas_box.model.operator::<DustyStep<R>>() {
            out.set("migration", step.migration_seconds());
        }
    }

    fn use_backend(&mut self, backend: &particle_run::Backend) -> Outcome {
        self.gas_box.use_backend(backend)
    }
}
