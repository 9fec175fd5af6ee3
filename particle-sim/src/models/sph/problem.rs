//! A problem that keys and a file of particles describe.

use particle_core::random::Key;
use particle_core::system::System;
use particle_core::{ColumnSpec, Dimensions, Particles, Real, Species};
use particle_fields::sph::columns::{INTERNAL_ENERGY, SOFTENING, TEMPERATURE};
use particle_fields::sph::{BlockSteps, StarFormation};
use particle_io::{Contents, Header, Reader};
use particle_run::Model;
use particle_run::case::{Imported, Outcome, Setup, invalid};
use particle_run::report::number;
use particle_sinks::gear::columns::{
    BIRTH_TIME, METAL_FRACTIONS, PRIMORDIAL_FRACTIONS, SMOOTHED_METAL_FRACTIONS,
};

use super::constants::Constants;
use super::keys::{Equation, Keys};
use super::physics::{Faces, SOFTENING_PER_SPACING};
use super::scene::{Scene, total_mass};
use crate::models::accuracy::rounded_down;

/// The places along each axis of the box at which it can be cut.
const CUTS: usize = 1024;
/// The species of SWIFT and Gadget that are not gas.
const BODIES: [&str; 7] = [
    "dark_matter",
    "background_dark_matter",
    "bulge",
    "sinks",
    "stars",
    "black_holes",
    "neutrinos",
];

pub(super) struct Problem {
    pub(super) keys: Keys,
    pub(super) scene: Scene,
    /// Of the sinks' random streams.
    key: Key,
    /// The last temperature of the cooling table.
    pub(super) table_ends: Option<f64>,
}

/// The gas of a file. A lone species of an unknown name counts as gas.
fn gas_in(file: &Reader) -> Option<&Contents> {
    let is_named =
        |contents: &Contents, name: &str| contents.species().name().eq_ignore_ascii_case(name);
    match file.contents() {
        [only] => Some(only).filter(|only| !BODIES.iter().any(|name| is_named(only, name))),
        several => several.iter().find(|contents| is_named(contents, "gas")),
    }
}

fn has_column(contents: &Contents, name: &str) -> bool {
    contents.columns().iter().any(|spec| spec.name() == name)
}

/// Takes the units of a file, and whatever else it says that the user has not.
pub(super) fn follow_file(keys: &mut Keys, file: &Reader, setup: &mut Setup<'_>) {
    let header = file.header();
    keys.constants = header.units().map(Constants::in_units).unwrap_or_default();
    if setup.is_default("sinks.density_threshold") {
        keys.sinks.density_threshold.0 *= keys.constants.astronomical_density();
        setup.derived("sinks.density_threshold", number(keys.density_threshold()));
    }
    if setup.is_default("gravity.constant") {
        setup.derived("gravity.constant", number(keys.constant()));
    }
    keys.cosmology.follow(header, setup);
    if setup.is_default("box.faces") && (header.is_periodic() || keys.cosmology.expands()) {
        keys.domain.faces = Faces::Periodic;
        setup.derived("box.faces", "periodic");
    }
    let gas = gas_in(file).filter(|gas| gas.count() > 0);
    // Our isothermal gas has energies too, but it is the only one with a sound speed and no rate.
    let has_energy_equation = |gas: &Contents| {
        has_column(gas, "energy_rate")
            || has_column(gas, INTERNAL_ENERGY) && !has_column(gas, "sound_speed")
    };
    if setup.is_default("gas.equation") && gas.is_some_and(has_energy_equation) {
        keys.gas.equation = Equation::Adiabatic;
        setup.derived("gas.equation", "adiabatic");
    }
    if setup.is_default("sinks.enabled") && gas.is_none() {
        keys.sinks.enabled = false;
    }
    let has_fractions =
        |gas: &Contents| has_column(gas, METAL_FRACTIONS) || has_column(gas, PRIMORDIAL_FRACTIONS);
    if !setup.is_changed("chemistry") && !gas.is_some_and(has_fractions) {
        keys.chemistry.elements.clear();
        keys.chemistry.network = 0;
    }
}

/// An empty store for each species of a file that only gravity moves.
fn bodies_of<R: Real>(keys: &Keys, file: &Reader) -> Outcome<Vec<Particles<R>>> {
    let mut stores = Vec::new();
    for contents in file.contents().iter().filter(|contents| contents.count() > 0) {
        let name = contents.species().name();
        let is_gears = keys.sinks.enabled
            && ["sinks", "stars"].iter().any(|own| name.eq_ignore_ascii_case(own));
        if !is_gears && gas_in(file).is_none_or(|gas| gas.species().name() != name) {
            let mut store = Particles::new(Species::new(name, 0.0)?);
            store
                .add_column(ColumnSpec::new::<R>(SOFTENING).with_dimensions(Dimensions::LENGTH))?;
            stores.push(store);
        }
    }
    Ok(stores)
}

impl Problem {
    /// The problem of the keys, whose gas is that of the user's file, or else a turbulent sphere.
    pub(super) fn set_up<R: Real>(
        mut keys: Keys,
        setup: &mut Setup<'_>,
    ) -> Outcome<(Self, Model<R>)> {
        // With a G of the user's own, the default threshold for sinks means nothing.
        let has_own_scale =
            keys.gravity.constant.is_some() && setup.is_default("sinks.density_threshold");
        if setup.is_default("sinks.enabled") && has_own_scale {
            keys.sinks.enabled = false;
        }
        if setup.is_default("sinks.enabled") && !keys.sinks.enabled {
            setup.chosen("sinks.enabled", false);
        }
        keys.check(setup)?;
        let file = setup.file();
        if let Some(gas) = file.and_then(gas_in) {
            keys.follow_chemistry(gas, setup);
        }
        let bodies = file.map_or(Ok(Vec::new()), |file| bodies_of::<R>(&keys, file))?;
        if bodies.is_empty() && setup.is_changed("gravity.dark_softening") {
            setup.warn("gravity.dark_softening has no effect without bodies in particles.file");
        }
        let has_own_softening = file.and_then(gas_in).is_some_and(|gas| has_column(gas, SOFTENING));
        let has_one_step = keys.suit_one_step_host() && bodies.is_empty() && !has_own_softening;
        let key = Key::new(setup.seed());
        let mut problem =
            Self { scene: keys.scene(), keys, key: key.named("sinks"), table_ends: None };
        let mut gas = problem.first_gas::<R>(has_one_step, key, setup)?;
        if has_own_softening {
            gas.add_column(ColumnSpec::new::<R>(SOFTENING).with_dimensions(Dimensions::LENGTH))?;
        }

        let keys = &problem.keys;
        let scene = &problem.scene;
        let mut system = System::new(setup.ranks());
        let longest_step = keys.run.max_time_step.0;
        let model = if has_one_step {
            let gas = system.add(gas);
            let sinks = keys.model(scene, problem.key)?;
            let operator =
                StarFormation::new(&mut system, gas, keys.host(scene)?, sinks, &scene.grid(CUTS)?)?;
            Model::new(setup, system, longest_step)?.with(operator)
        } else {
            let gas = system.add(gas);
            let bodies = Vec::from_iter(bodies.into_iter().map(|store| system.add(store)));
            let physics;
            (physics, problem.table_ends) = keys.physics(scene)?;
            let mut operator = BlockSteps::new(&mut system, Some(gas), &bodies, physics)?;
            if keys.sinks.enabled {
                operator = operator.with_sinks(&mut system, keys.model(scene, problem.key)?)?;
            }
            Model::new(setup, system, longest_step)?.with(operator)
        };
        if file.is_none() {
            problem.check_densities(scene.mass, setup);
        }
        let header = problem.header()?;
        Ok((problem, model.with_header(header)))
    }

    fn first_gas<R: Real>(
        &self,
        has_one_step: bool,
        key: Key,
        setup: &mut Setup<'_>,
    ) -> Outcome<Particles<R>> {
        let keys = &self.keys;
        let chemistry = keys.chemistry()?;
        let ranks = setup.ranks().clone();
        let bytes = if has_one_step { 800.0 } else { 500.0 } + 40.0 * chemistry.count() as f64;
        let bytes = bytes / ranks.size() as f64;
        let mut count = keys.particles.count.get();
        let mut gas = match setup.file() {
            Some(file) => {
                count = file.contents().iter().map(Contents::count).sum();
                setup.reserve("particles.file", count as f64 * bytes)?;
                keys.empty_gas(&chemistry, gas_in(file).map_or(0, Contents::count))?
            }
            None => {
                setup.reserve("particles.count", count as f64 * bytes)?;
                keys.gas(&ranks, &chemistry, key.named("turbulence"))?
            }
        };
        if keys.domain.faces == Faces::Periodic && keys.constant() > 0.0 {
            let cells =
                keys.gravity.mesh.map_or(3.5 * count as f64, |side| Real::powf(side as f64, 3.0));
            setup.reserve("gravity.mesh", 80.0 * cells / ranks.size() as f64)?;
        }
        if !chemistry.elements().is_empty() {
            gas.add_column(
                ColumnSpec::new::<R>(SMOOTHED_METAL_FRACTIONS).with_labels(chemistry.elements()),
            )?;
        }
        Ok(gas)
    }

    fn header(&self) -> Outcome<Header> {
        let header = Header::default()
            .with_units(self.keys.constants.units()?)
            .with_bounds(self.scene.lower, self.scene.upper)
            .with_periodic(self.keys.domain.faces == Faces::Periodic);
        Ok(self.keys.cosmology.stated_in(header))
    }

    /// Sets the gas, the sinks' model and the box up for another scene.
    pub(super) fn set_scene<R: Real>(&mut self, scene: Scene, model: &mut Model<R>) -> Outcome {
        self.scene = scene;
        *model.header_mut() = self.header()?;
        let sinks =
            self.keys.sinks.enabled.then(|| self.keys.model(&scene, self.key)).transpose()?;
        if let Some((operator, _)) = model.operator_mut::<BlockSteps<R>>() {
            let physics;
            (physics, self.table_ends) = self.keys.physics(&scene)?;
            operator.set_physics(physics);
            sinks.into_iter().for_each(|sinks| operator.set_model(sinks));
        } else if let Some(((operator, _), sinks)) =
            model.operator_mut::<StarFormation<R>>().zip(sinks)
        {
            operator.set_parameters(self.keys.host(&scene)?, sinks, &scene.grid(CUTS)?)?;
        }
        Ok(())
    }

    /// Takes the scene from the particles of the user's file.
    pub(super) fn imported<R: Real>(
        &mut self,
        model: &mut Model<R>,
        file: &Imported<'_>,
        setup: &mut Setup<'_>,
    ) -> Outcome {
        if file.header().units().is_none() && self.keys.gravity.constant.is_none() {
            setup.warn("particles.file states no units, so they are taken as solar masses, parsecs and megayears");
        }
        let system = model.system();
        let ranks = system.ranks().clone();
        let holders = Vec::from_iter(system.store_ids().map(|id| system.ranks_of(id).clone()));
        let stores = model.system_mut().host_stores_mut();
        // The clock starts at 0, and sinks and stars keep their ages.
        for store in stores.iter_mut() {
            let is_given = file.has_column(store.species().name(), BIRTH_TIME);
            if let Some(births) = store.values_mut::<R>(BIRTH_TIME).ok().filter(|_| is_given) {
                births.iter_mut().for_each(|birth| *birth -= R::of(file.header().time()));
            }
        }
        self.keys.cosmology.convert(file.header(), stores);
        let is_finite = stores.iter().all(|store| store.view().check_finite().is_ok());
        let has_gas = file.contents("gas").is_some_and(|gas| gas.count() > 0);
        let has_bodies =
            stores[1..].iter().any(|store| store.column(SOFTENING).is_ok() && !store.is_empty());
        // The frame names a particle that is not finite.
        if !(has_gas || ranks.any(has_bodies)?) || ranks.any(!is_finite)? {
            return Ok(());
        }
        let scene = Scene::of_file(&self.keys, &holders, stores, file, setup)?;
        if has_gas && self.keys.gas.equation == Equation::Adiabatic {
            self.take_energies(&mut stores[0], setup)?;
        }
        for store in stores[1..].iter_mut().filter(|store| store.column(SOFTENING).is_ok()) {
            self.soften(store, &scene, file, setup)?;
        }
        let mass = total_mass(&holders, stores)?;
        self.set_scene(scene, model)?;
        self.check_densities(mass, setup);
        Ok(())
    }

    /// The energies of a file's gas: those of `gas.temperature` if it is given, or else the file's own,
    /// or else those of its temperatures.
    fn take_energies<R: Real>(&self, gas: &mut Particles<R>, setup: &mut Setup<'_>) -> Outcome {
        let ranks = setup.ranks().clone();
        let has_values = |name: &str| {
            ranks
                .any(gas.values::<R>(name).is_ok_and(|values| values.iter().any(|&x| x != R::ZERO)))
        };
        let is_given = !setup.is_default("gas.temperature");
        if !is_given && has_values(INTERNAL_ENERGY)? {
            return Ok(());
        }
        let kelvins = self.scene.temperature;
        if is_given || !has_values(TEMPERATURE)? {
            setup.warn(format_args!(
                "all the gas of particles.file starts at gas.temperature = {} K",
                number(kelvins)
            ));
            gas.values_mut(TEMPERATURE)?.fill(R::of(kelvins));
        }
        let (_, [energies, temperatures]) =
            gas.view_and_columns_mut([INTERNAL_ENERGY, TEMPERATURE])?;
        let [energies] = energies.arrays_mut::<R, 1>()?;
        let [temperatures] = temperatures.arrays::<R, 1>()?;
        for (energy, temperature) in energies.iter_mut().zip(temperatures) {
            *energy = R::of(temperature.to_f64() * self.keys.energy_per_kelvin());
        }
        Ok(())
    }

    /// Gives dark matter and other bodies their softening, unless the file has.
    fn soften<R: Real>(
        &self,
        bodies: &mut Particles<R>,
        scene: &Scene,
        file: &Imported<'_>,
        setup: &mut Setup<'_>,
    ) -> Outcome {
        let name = bodies.species().name().to_owned();
        let given = self.keys.gravity.dark_softening;
        if given.is_none() && file.has_column(&name, SOFTENING) {
            return Ok(());
        }
        // Without a key, their spacing is taken as though they filled the same volume as the gas.
        let spacing = scene.spacing(self.keys.domain.faces)
            * Real::cbrt(
                scene.mass / scene.particle_mass / setup.ranks().count(bodies.len())? as f64,
            );
        let usual = SOFTENING_PER_SPACING * spacing.min(scene.radius);
        let radius = given.or(self.keys.gravity.softening).map_or(usual, |given| given.0);
        if given.is_none() {
            setup.derived(&format!("gravity.dark_softening ({name})"), number(radius));
        }
        bodies.values_mut(SOFTENING)?.fill(R::of(radius));
        Ok(())
    }

    /// Warns if the box's `mass` does not suit the universe, or the gas starts above the sinks' threshold.
    fn check_densities(&self, mass: f64, setup: &mut Setup<'_>) {
        let Self { keys, scene, .. } = self;
        let volume: f64 = (0..3).map(|axis| scene.upper[axis] - scene.lower[axis]).product();
        keys.cosmology.check_density(mass / volume, keys.constant(), &keys.constants, setup);
        if keys.sinks.enabled && keys.density_threshold() < scene.mean_density() {
            let better = rounded_down(30.0 * scene.mean_density());
            setup.warn(format_args!(
                "the cloud starts above sinks.density_threshold; raise that to {better}"
            ));
        }
    }

    /// Refuses particles that are beyond the walls.
    pub(super) fn check_inside<R: Real>(&self, stores: &[Particles<R>]) -> Outcome {
        for store in stores.iter().filter(|_| self.keys.domain.faces == Faces::Reflecting) {
            for (axis, places) in store.positions().into_iter().enumerate() {
                let inside = R::of(self.scene.lower[axis])..=R::of(self.scene.upper[axis]);
                if let Some(x) = places.iter().find(|x| !inside.contains(x)) {
                    let name = store.species().name();
                    let walls = self.scene.describe_box();
                    let problem =
                        format!("leaves out a particle of `{name}` at {x}: the box is {walls}");
                    return Err(invalid("cloud.box_size", problem));
                }
            }
        }
        Ok(())
    }
}
