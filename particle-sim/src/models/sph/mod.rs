//! The model `sph`: a gas of particles and any bodies under their own gravity, with GEAR's sinks and stars.
//!
//! All but the sinks are spread over the ranks.

mod accuracy;
mod allocator;
mod constants;
mod cooling;
mod cosmology;
mod figures;
mod gear_keys;
mod keys;
mod physics;
mod problem;
mod report;
mod scene;
mod stars;

pub(crate) use figures::Profile;
use figures::{Window, column_density};
use keys::Keys;
pub(crate) use keys::RunKeys;
use particle_core::ranks::Ranks;
use particle_core::system::{StoreId, System};
use particle_core::{Particles, Real};
use particle_fields::sph::columns::DENSITY;
use particle_fields::sph::{BlockSteps, Physics, StarFormation};
use particle_io::Header;
use particle_run::case::{Case, Clock, Imported, Outcome, Setup, State, Table, Values, Watch};
use particle_run::report::Report;
use particle_run::{History, Model};
pub(crate) use physics::SchemeKeys;
use problem::Problem;
use stars::{Collapse, Records};

use crate::models::sample::sample;
use crate::models::sums::widened;
use crate::models::tracks::Tracks;
use crate::models::units::UnitNames;

/// A gas whose flow is spherical, and what is measured of that.
pub(crate) struct Preset {
    pub(crate) centre: [f64; 3],
    /// Of the picture.
    pub(crate) half_width: f64,
    pub(crate) measure: fn(&Profile, &mut Values),
    pub(crate) watch: fn(&Profile, &mut Watch<'_>),
}

enum Origin {
    Keys(Box<Problem>),
    Preset(Preset),
}

struct Flow<R> {
    /// Its first store is the gas, and its one operator is `BlockSteps` or `StarFormation`.
    model: Model<R>,
    origin: Origin,
    courant: f64,
    initial_free_energy: f64,
    records: Records,
}

/// `cloud`, which converts a file to solar masses, parsecs and megayears.
pub(crate) fn cloud<R: Real>(setup: &mut Setup<'_>) -> Outcome<Box<dyn Case<R>>> {
    of_keys(setup.keys()?, setup)
}

/// `sph`, which runs a file in its own units, box and universe.
pub(crate) fn build<R: Real>(setup: &mut Setup<'_>) -> Outcome<Box<dyn Case<R>>> {
    let mut keys: Keys = setup.keys()?;
    if let Some(file) = setup.file() {
        problem::follow_file(&mut keys, file, setup);
    }
    of_keys(keys, setup)
}

fn of_keys<R: Real>(keys: Keys, setup: &mut Setup<'_>) -> Outcome<Box<dyn Case<R>>> {
    allocator::return_freed_blocks(setup.ranks());
    let courant = keys.gas.courant;
    let (problem, model) = Problem::set_up(keys, setup)?;
    Ok(Flow::boxed(model, Origin::Keys(Box::new(problem)), courant))
}

impl Preset {
    /// The case of a gas, of which `gas` is this rank's part.
    pub(crate) fn case<R: Real>(
        self,
        setup: &mut Setup<'_>,
        run: &RunKeys,
        (physics, courant): (Physics, f64),
        header: Header,
        gas: Particles<R>,
    ) -> Outcome<Box<dyn Case<R>>> {
        allocator::return_freed_blocks(setup.ranks());
        let mut system = System::new(setup.ranks());
        let gas = system.add(gas);
        let operator = BlockSteps::new(&mut system, Some(gas), &[], physics)?;
        let model =
            Model::new(setup, system, run.max_time_step.0)?.with_header(header).with(operator);
        Ok(Flow::boxed(model, Origin::Preset(self), courant))
    }
}

impl<R: Real> Flow<R> {
    fn boxed(model: Model<R>, origin: Origin, courant: f64) -> Box<dyn Case<R>> {
        let records = Records::default();
        Box::new(Self { model, origin, courant, initial_free_energy: 0.0, records })
    }

    fn blocks(&self) -> Option<&BlockSteps<R>> {
        self.model.operator()
    }

    fn one_step(&self) -> Option<&StarFormation<R>> {
        self.model.operator()
    }

    fn problem(&self) -> Option<&Problem> {
        match &self.origin {
            Origin::Keys(problem) => Some(problem),
            Origin::Preset(_) => None,
        }
    }

    fn gas_id(&self) -> StoreId {
        self.model.system().store_ids().next().expect("the model has a gas")
    }

    fn gas(&self) -> &Particles<R> {
        &self.model.system().host_stores()[0]
    }

    fn is_collisionless(&self) -> Outcome<bool> {
        Ok(self.blocks().is_some() && self.ranks().count(self.gas().len())? == 0)
    }

    /// Those that the gas is spread over.
    fn ranks(&self) -> &Ranks {
        self.model.system().ranks_of(self.gas_id())
    }

    fn collapse(&self) -> Option<Collapse<'_, R>> {
        let (stores, model, story, latest_events, seconds) = match self.blocks() {
            Some(blocks) => {
                let (stores, model) = blocks.sinks()?;
                (stores, model, blocks.story()?, blocks.latest_events(), blocks.sink_seconds())
            }
            None => {
                let host = self.one_step()?;
                let [_, sinks, stars] = host.stores();
                (
                    [sinks, stars],
                    host.model(),
                    host.story(),
                    host.latest_events(),
                    host.sink_seconds(),
                )
            }
        };
        let [sinks, stars] = stores.map(|store| &self.model.system().host_stores()[store.index()]);
        let gas = self.gas();
        Some(Collapse {
            gas,
            ranks: self.ranks(),
            sinks,
            stars,
            model,
            story,
            latest_events,
            seconds,
            records: &self.records,
        })
    }

    fn potential_energy(&self) -> Outcome<f64> {
        match self.blocks() {
            Some(blocks) => Ok(blocks.energies(self.model.system())?.potential),
            None => Ok(self.one_step().map_or(0.0, |host| host.rates().potential_energy)),
        }
    }

    fn profile(&self, preset: &Preset) -> Outcome<Profile> {
        Profile::new(self.ranks(), self.gas(), preset.centre.into())
    }

    /// What both the history and the metrics hold with block steps.
    fn measure(&self, blocks: &BlockSteps<R>, out: &mut Values) -> Outcome {
        let energies = blocks.energies(self.model.system())?;
        out.set("kinetic_energy", energies.kinetic).set("thermal_energy", energies.thermal);
        out.set("potential_energy", energies.potential).set("radiated_energy", energies.radiated);
        out.set_or_null("energy_error", self.energy_error()?);
        if let Some(expansion) = blocks.expansion() {
            out.set("scale_factor", expansion.scale_factor());
        }
        Ok(())
    }

    /// Has snapshots state the present scale factor.
    fn renew_header(&mut self) {
        if let Some(expansion) = self.blocks().and_then(BlockSteps::expansion) {
            let header = self.model.header_mut();
            *header = header.clone().with_scale_factor(expansion.scale_factor());
        }
    }

    /// What a checkpoint keeps where all take one step.
    fn one_step_state(&mut self, state: &mut State<'_>) -> Outcome {
        if let Origin::Keys(problem) = &mut self.origin {
            // A checkpoint without a scene was run with that of the keys.
            let mut scene = if state.has("scene") { problem.scene } else { problem.keys.scene() };
            state.added_value("scene", &mut scene)?;
            if scene != problem.scene {
                problem.set_scene(scene, &mut self.model)?;
            }
        }
        if state.restoring() {
            self.model.resume()?;
        }
        let (host, system) =
            self.model.operator_mut::<StarFormation<R>>().expect("the model has its step");
        let mut rates = host.rates();
        state.value("rates", &mut rates)?;
        host.set_rates(rates);
        state.ledger("ledger", system)?;
        state.added_value("sink_events", host.story_mut())
    }

    fn picture(&self, units: UnitNames) -> Outcome<particle_run::report::Image> {
        let window = match &self.origin {
            Origin::Keys(problem) => problem.scene.window(problem.keys.domain.faces),
            Origin::Preset(preset) => {
                Window { centre: preset.centre, half_width: preset.half_width }
            }
        };
        let stores = self.model.system().host_stores();
        let mut shown = self.gas();
        let mut holders = self.ranks();
        if self.is_collisionless()? {
            for (id, store) in self.model.system().store_ids().zip(stores) {
                let ranks = self.model.system().ranks_of(id);
                if ranks.count(store.len())? > 0 {
                    (shown, holders) = (store, ranks);
                    break;
                }
            }
        }
        let header = self.model.header();
        let bounds = header.bounds().filter(|_| header.is_periodic());
        let periods = bounds.map(|[lower, upper]| [0, 1].map(|axis| upper[axis] - lower[axis]));
        let image = column_density(holders, shown, window, periods, units)?;
        let Some(Collapse { sinks, stars, .. }) = self.collapse() else { return Ok(image) };
        let stars = sample(self.ranks(), stars)?.into_iter().map(|[at, _]| (at.x, at.y));
        let [x, y, _] = sinks.positions();
        Ok(image.markers("stars", stars).markers("sinks", widened(x).zip(widened(y))))
    }
}

impl<R: Real> Case<R> for Flow<R> {
    fn model(&self) -> &Model<R> {
        &self.model
    }

    fn model_mut(&mut self) -> &mut Model<R> {
        &mut self.model
    }

    fn imported(&mut self, file: &Imported<'_>, setup: &mut Setup<'_>) -> Outcome {
        match &mut self.origin {
            Origin::Keys(problem) => problem.imported(&mut self.model, file, setup),
            Origin::Preset(_) => {
                Err("a preset makes its own gas; run particles.file with the case `sph`".into())
            }
        }
    }

    fn start(&mut self) -> Outcome {
        if let Some(problem) = self.problem() {
            problem.check_inside(self.model.system().host_stores())?;
        }
        self.model.start()?;
        if let Some(collapse) = self.collapse() {
            self.records.element_masses = collapse.element_masses()?;
        }
        [self.initial_free_energy, _] = self.free_energy()?;
        Ok(())
    }

    fn before_step(&mut self, now: Clock) -> Outcome {
        self.records.time = now.time;
        if let Some(collapse) = self.collapse().filter(|_| Tracks::is_due(now)) {
            let sinks = collapse.sink_copy()?;
            self.records.tracks.note(now, &sinks);
        }
        Ok(())
    }

    fn after_step(&mut self, length: f64) -> Outcome {
        self.records.time += length;
        if let Some(latest) = self.collapse().map(|collapse| collapse.latest_events) {
            self.records.events += latest;
        }
        self.renew_header();
        Ok(())
    }

    fn state(&mut self, state: &mut State<'_>) -> Outcome {
        match self.blocks() {
            Some(_) => self.model.state(state)?,
            None => self.one_step_state(state)?,
        }
        self.renew_header();
        state.added_value("initial_free_energy", &mut self.initial_free_energy)?;
        self.records.state(state)
    }

    fn diagnostics(&self, _now: Clock, out: &mut Values) -> Outcome {
        self.collapse().map_or(Ok(()), |collapse| collapse.measure(out))?;
        let densities = widened(self.gas().values::<R>(DENSITY)?);
        out.set("highest_density", self.ranks().max(densities.fold(0.0, f64::max))?);
        if let Some(blocks) = self.blocks() {
            return self.measure(blocks, out);
        }
        out.set("kinetic_energy", self.model.system().whole_census()?.totals.energy);
        out.set("potential_energy", self.potential_energy()?);
        Ok(())
    }

    fn residuals(&self, out: &mut Values) -> Outcome {
        let residuals = self.model.system().residuals()?;
        out.set("mass", residuals.mass).set("momentum", residuals.momentum);
        if !self.model.header().is_periodic() {
            out.set("angular_momentum", residuals.angular_momentum);
        }
        if let Some(collapse) = self.collapse() {
            out.set("elements", collapse.element_residual()?);
        }
        Ok(())
    }

    fn metrics(&self, _history: &History, out: &mut Values) -> Outcome {
        if let Some(collapse) = self.collapse() {
            collapse.measure(out)?;
            collapse.count_events(out);
        }
        if let Origin::Preset(preset) = &self.origin {
            (preset.measure)(&self.profile(preset)?, out);
        }
        if let Some(blocks) = self.blocks() {
            self.measure(blocks, out)?;
            for name in ["updates", "sub_steps"] {
                out.set(name, self.model.system().books()?.events(self.gas_id(), name) as f64);
            }
        }
        out.set_or_null("tree_momentum_error", self.momentum_error()?);
        Ok(())
    }

    fn profiles(&self) -> Outcome<Vec<(String, Vec<f64>)>> {
        match &self.origin {
            Origin::Keys(_) => Ok(Vec::new()),
            Origin::Preset(preset) => Ok(self.profile(preset)?.columns()),
        }
    }

    fn tables(&self) -> Outcome<Vec<Table>> {
        self.collapse().map_or(Ok(Vec::new()), |collapse| Ok(collapse.sink_histories()?.tables()))
    }

    fn is_finished(&self) -> Option<String> {
        let has_ended = self.blocks()?.expansion()?.has_ended();
        has_ended.then(|| "the universe has reached cosmology.end_scale_factor".to_owned())
    }

    fn watch(&self, watch: &mut Watch<'_>) -> Outcome {
        self.model.watch(watch)?;
        self.watch_accuracy(watch)
    }

    fn warnings(&self) -> Vec<String> {
        Vec::from_iter(self.collapse().and_then(|collapse| collapse.warning()))
    }

    fn report(&self, history: &History, report: &mut Report) -> Outcome {
        let units =
            self.problem().map_or(UnitNames::OF_KEYS, |problem| problem.keys.constants.names());
        report.image(self.picture(units)?);
        if let Origin::Preset(preset) = &self.origin {
            self.profile(preset)?.report(report);
        }
        if self.blocks().is_some() {
            let energies = ["kinetic_energy", "thermal_energy", "potential_energy"];
            report.plot(units.plot(history, "Energy", "energy", &energies));
        }
        self.collapse().map_or(Ok(()), |collapse| collapse.write_report(history, units, report))
    }

    fn timings(&self, out: &mut Values) {
        out.set("sinks", self.collapse().map_or(0.0, |collapse| collapse.seconds));
    }
}
