//! The dust of a box: its keys, its stores and its drag.

use std::f64::consts::PI;
use std::num::NonZeroUsize;

use particle_core::load::Loader;
use particle_core::mesh::Weighting;
use particle_core::random::{Key, Stream};
use particle_core::ranks::Ranks;
use particle_core::system::System;
use particle_core::{MASS_COLUMN, Particles, Real, Species, Vec3};
use particle_fields::gas::DustyStep;
use particle_integrators::dust::{Dust, Equilibrium, Grains, Integrator, ShearingSheet};
use particle_run::case::{Blame, NotNegative, Outcome, PerAxis, Positive, Setup, Watch, invalid};
use serde::Deserialize;

use super::gas::{GasSetup, Pace};
use super::{GasBox, dust_file};
use crate::models::accuracy::watch_moves;
use crate::models::sums::total;

/// The gas, the coupling's tables and the report's images, in f64.
const BYTES_PER_CELL: f64 = 400.0;
/// The fewest steps in a stopping time, where gravity kicks the grains and not the gas.
const STEPS_PER_STOPPING_TIME: f64 = 4.0;
const MAX_SPECIES: usize = 256;

/// The table `[drag]`.
#[derive(Clone, Copy, Deserialize)]
pub(crate) struct DragKeys {
    integrator: Integrator,
    weighting: Weighting,
    sharpen: bool,
}

/// The table `[particles]`.
#[derive(Clone, Copy, Deserialize)]
pub(crate) struct GrainKeys {
    pub(crate) per_cell: NonZeroUsize,
}

/// One kind of grain.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct DustSpecies {
    pub(crate) stopping_time: f64,
    /// Its mass over that of the gas.
    pub(crate) to_gas: f64,
}

impl DustSpecies {
    /// One for each of the stopping `times`, which stand under `key`. They share one value of
    /// `dust.to_gas` equally, or have one each.
    pub(crate) fn list(
        key: &str,
        times: &PerAxis<Positive>,
        to_gas: &PerAxis<NotNegative>,
    ) -> Outcome<Vec<Self>> {
        Self::list_of([key, "dust.to_gas"], times, to_gas)
    }

    /// The same, with the keys of the times and of the ratios.
    pub(crate) fn list_of(
        [key, ratio_key]: [&str; 2],
        times: &PerAxis<Positive>,
        to_gas: &PerAxis<NotNegative>,
    ) -> Outcome<Vec<Self>> {
        let count = require_species(key, times.0.len())?;
        let share = if to_gas.0.len() == 1 { 1.0 / count as f64 } else { 1.0 };
        let ratios = per_species(ratio_key, &to_gas.0, count)?;
        let species = |(time, ratio): (&Positive, NotNegative)| Self {
            stopping_time: time.0,
            to_gas: ratio.0 * share,
        };
        Ok(times.0.iter().zip(ratios).map(species).collect())
    }
}

pub(crate) fn require_species(key: &str, count: usize) -> Outcome<usize> {
    match count {
        1..=MAX_SPECIES => Ok(count),
        _ => Err(invalid(key, format!("that makes {count} species; give from 1 to {MAX_SPECIES}"))),
    }
}

/// One value for all species, or one for each.
pub(crate) fn per_species<T: Copy>(key: &str, values: &[T], count: usize) -> Outcome<Vec<T>> {
    match values {
        [value] => Ok(vec![*value; count]),
        _ if values.len() == count => Ok(values.to_vec()),
        _ => Err(invalid(key, format!("give one number, or one for each of the {count} species"))),
    }
}

/// The steady drift of uniform gas and dust in a sheet.
pub(crate) fn equilibrium(sheet: &ShearingSheet, species: &[DustSpecies]) -> Outcome<Equilibrium> {
    let pairs = Vec::from_iter(species.iter().map(|each| (each.stopping_time, each.to_gas)));
    Ok(sheet.equilibrium(&pairs)?)
}

/// The share of each species in a mean over the dust: by mass, or equal if they are all tracers.
pub(crate) fn shares(species: &[DustSpecies]) -> Vec<f64> {
    let total: f64 = species.iter().map(|each| each.to_gas).sum();
    let equal = 1.0 / species.len() as f64;
    species.iter().map(|each| if total > 0.0 { each.to_gas / total } else { equal }).collect()
}

/// What it takes to add dust to a gas.
pub(crate) struct DustSetup<'a> {
    pub(crate) species: &'a [DustSpecies],
    pub(crate) grains: GrainKeys,
    pub(crate) drag: DragKeys,
    /// The mean density that the gas will be given.
    pub(crate) gas_density: f64,
    pub(crate) law: DragLaw,
    pub(crate) ratio_key: RatioKey,
}

/// The key that sets the mass of the dust.
#[derive(Clone, Copy)]
pub(crate) struct RatioKey {
    pub(crate) name: &'static str,
    /// Its value for a dust-to-gas ratio of 1.
    pub(crate) unit: f64,
}

impl RatioKey {
    pub(crate) const TO_GAS: Self = Self { name: "dust.to_gas", unit: 1.0 };
}

/// How a stopping time depends on the gas.
#[derive(Clone, Copy)]
pub(crate) enum DragLaw {
    Constant,
    /// A species has its stopping time where the gas has this density.
    Epstein {
        density: f64,
    },
    /// `free_path` is the Epstein time there of a grain whose radius is the mean free path.
    EpsteinStokes {
        density: f64,
        free_path: f64,
    },
}

impl<'a> DustSetup<'a> {
    /// For a gas whose density is 1.
    pub(crate) fn new(species: &'a [DustSpecies], grains: GrainKeys, drag: DragKeys) -> Self {
        Self {
            species,
            grains,
            drag,
            gas_density: 1.0,
            law: DragLaw::Constant,
            ratio_key: RatioKey::TO_GAS,
        }
    }

    fn drag_law(&self, species: &DustSpecies, gas: &GasSetup) -> Outcome<Grains> {
        if let (Pace::Fixed(step), Integrator::Explicit) = (gas.pace, self.drag.integrator)
            && step > 2.0 * species.stopping_time
        {
            let cure = "at most two stopping times, or use another integrator";
            return Err(invalid("run.time_step", format!("an explicit step must be {cure}")));
        }
        // With this solid density, a grain's radius is its stopping time in Epstein's law.
        let solid = |density: f64| (8.0 / PI).sqrt() * gas.sound_speed * density;
        let time = species.stopping_time;
        let grains = match self.law {
            DragLaw::Constant => Grains::constant(time)?,
            DragLaw::Epstein { density } => Grains::epstein(time, solid(density))?,
            DragLaw::EpsteinStokes { density, free_path } => {
                Grains::epstein_stokes(time, solid(density), free_path * density)
                    .key("dust.free_path")?
            }
        };
        Ok(grains.with_integrator(self.drag.integrator))
    }
}

impl<R: Real> GasBox<R> {
    /// A gas, and empty stores whose masses suit `particles.per_cell` grains in each cell.
    pub(crate) fn with_dust(
        setup: &mut Setup<'_>,
        gas_setup: &GasSetup,
        dust_setup: &DustSetup<'_>,
    ) -> Outcome<Self> {
        let DustSetup { species, grains, drag, gas_density, .. } = *dust_setup;
        let grid = &gas_setup.grid;
        let domain = gas_setup.blocks(setup, true);
        let part = 1.0 / domain.ranks().size() as f64;
        let per_cell = grains.per_cell.get() as f64;
        let count = grid.cell_count() as f64 * species.len() as f64 * per_cell;
        gas_setup.reserve(setup, part * BYTES_PER_CELL)?;
        gas_setup.reserve_gravity(setup)?;
        setup.reserve("particles.per_cell", part * count * (8 + 6 * size_of::<R>()) as f64)?;

        let mut system = System::new(domain.ranks());
        let mut stores = Vec::new();
        let mut laws = Vec::new();
        for (number, each) in species.iter().enumerate() {
            let name =
                if species.len() == 1 { "dust".into() } else { format!("dust{}", number + 1) };
            let mass = each.to_gas * gas_density * grid.cell_volume() / per_cell;
            let mut store = Particles::new(Species::new(name, mass)?);
            store.skip_ids_to((number as u64) << 48)?;
            stores.push(system.add(store));
            laws.push(dust_setup.drag_law(each, gas_setup)?);
        }
        let gas = system.add_field(gas_setup.gas(&domain)?);
        let dust = Dust::within(&domain, laws)
            .key("grid.cells")?
            .bounded_by(gas_setup.faces_in_sheet()?)?
            .with_sheet(gas_setup.sheet)?
            .with_weighting(drag.weighting)
            .with_sharpening(drag.sharpen);
        let step = DustyStep::new(&system, gas, &stores, dust)?;
        let mut gas_setup = gas_setup.clone();
        if gas_setup.gravity.is_some_and(|gravity| !gravity.of_gas) {
            let limits = species.iter().map(|each| each.stopping_time / STEPS_PER_STOPPING_TIME);
            gas_setup.longest_step = limits.fold(gas_setup.longest_step, f64::min);
        }
        let model = gas_setup.model(setup, system, gas, |model| model.with_hybrid(step))?;
        Ok(Self {
            dust: species.to_vec(),
            nominal_gas_density: gas_density,
            ratio_key: dust_setup.ratio_key,
            ..Self::of_model(model, gas, &gas_setup)?
        })
    }

    /// Each species of dust.
    pub(crate) fn dust(&self) -> &[DustSpecies] {
        &self.dust
    }

    /// Has `place` fill the store of each species, with a loader for this rank's block and that
    /// species' own random numbers.
    pub(crate) fn place_grains(
        &mut self,
        setup: &Setup<'_>,
        mut place: impl FnMut(usize, &Loader, &mut Particles<R>) -> Outcome,
    ) -> Outcome {
        let domain = self.gas().domain().clone();
        for (number, store) in self.grains_mut().iter_mut().enumerate() {
            let loader = Loader::new(Key::new(setup.seed()).with(number as u64)).within(&domain);
            place(number, &loader, store)?;
            dust_file::add_columns(store, setup)?;
        }
        Ok(())
    }

    /// Puts grains at random places in each cell. `velocity` gives that of a species at a place.
    pub(crate) fn scatter_grains(
        &mut self,
        setup: &Setup<'_>,
        grains: GrainKeys,
        velocity: impl Fn(usize, Vec3<f64>) -> Vec3<f64>,
    ) -> Outcome {
        let grid = *self.grid();
        self.place_grains(setup, |species, loader, store| {
            let added = loader.per_cell(store, &grid, grains.per_cell.get())?;
            let mut view = store.view_mut();
            for index in added {
                let at = view.position::<R>(index).to_f64();
                view.set_velocity(index, Vec3::<R>::of(velocity(species, at)));
            }
            Ok(())
        })
    }

    /// Puts as many grains wherever `place` says, within the box. That gets a grain's part of the
    /// way through its species, from 0 to 1, and its random numbers.
    pub(crate) fn draw_grains(
        &mut self,
        setup: &Setup<'_>,
        grains: GrainKeys,
        place: impl Fn(f64, &mut Stream) -> Vec3<f64>,
        velocity: impl Fn(usize, Vec3<f64>) -> Vec3<f64>,
    ) -> Outcome {
        let domain = self.gas().domain().clone();
        let count = (self.grid().cell_count() * grains.per_cell.get()) as u64;
        let key = Key::new(setup.seed()).named("grains");
        self.place_grains(setup, |species, _, store| {
            let first = store.next_id();
            for number in 0..count {
                let mut stream = key.stream(first + number);
                let at = Vec3::<R>::of(place((number as f64 + 0.5) / count as f64, &mut stream));
                if domain.owner(at.to_f64()) == domain.ranks().rank() {
                    store.skip_ids_to(first + number)?;
                    store.insert(at, Vec3::<R>::of(velocity(species, at.to_f64())))?;
                }
            }
            Ok(store.skip_ids_to(first + count)?)
        })
    }

    /// The density of all the dust in each of this rank's cells, with TSC weights.
    pub(crate) fn dust_density(&self) -> Outcome<Vec<f64>> {
        Ok(self.gas().density_of(self.grains())?)
    }

    /// Warns, after the first step and at the end, if rounding spoils the grains' moves.
    pub(crate) fn watch_grains(&self, watch: &mut Watch<'_>) -> Outcome {
        let now = watch.now();
        if self.dust.is_empty() || now.step == 0 || now.step > 1 && !watch.is_end() {
            return Ok(());
        }
        let step = now.time / now.step as f64;
        self.grains().iter().try_for_each(|store| watch_moves(watch, self.ranks(), store, step))
    }
}

/// The mass of each grain over that of its species, which is 1 unless a file gave each its own.
pub(crate) fn relative_masses<R: Real>(store: &Particles<R>) -> impl Fn(usize) -> f64 {
    let masses = store.values::<R>(MASS_COLUMN).ok();
    let unit = store.species().mass();
    move |index| masses.map_or(1.0, |masses| masses[index].to_f64() / unit)
}

/// The sum of [`relative_masses`] over all the ranks, or 1 if that is zero.
pub(crate) fn relative_total<R: Real>(ranks: &Ranks, store: &Particles<R>) -> Outcome<f64> {
    if store.column(MASS_COLUMN).is_err() {
        return Ok(ranks.count(store.len())?.max(1) as f64);
    }
    let sum = total(ranks, (0..store.len()).map(relative_masses(store)))?;
    Ok(if sum > 0.0 { sum } else { 1.0 })
}

/// The mean by mass of one species' velocity along an axis.
pub(crate) fn mean_velocity<R: Real>(
    ranks: &Ranks,
    store: &Particles<R>,
    axis: usize,
) -> Outcome<f64> {
    let mass = relative_masses(store);
    let velocities = store.velocities()[axis].iter().enumerate();
    let momentum = total(ranks, velocities.map(|(index, v)| mass(index) * v.to_f64()))?;
    Ok(momentum / relative_total(ranks, store)?)
}
