//! The parts of a step that the keys choose.

use std::num::NonZeroU64;

use particle_collisions::pairs::{Coulomb, PairReaction, Rate, Resampling};
use particle_core::system::{Every, FieldId, StoreId};
use particle_core::{Cadence, Real};
use particle_fields::pic::{
    Collide, Emission, Emit, Layout, Push, Response, Solve, SurfaceId, Vessel, Yield,
};
use particle_run::Model;
use particle_run::case::{Blame, InputFile, NotNegative, Outcome, invalid};

use super::columns;
use super::keys::{Keys, SurfaceKeys};
use super::layout::surface_named;
use super::products::{self, Routes};
use super::species::{Population, named, thermal_speed};

/// The steps between those of a reaction or of Coulomb collisions, unless a key gives them.
const PAIRS_EVERY: u64 = 10;

/// What the operators are built from.
pub(super) struct Parts<'a> {
    pub(super) keys: &'a Keys,
    pub(super) layout: &'a Layout,
    pub(super) populations: &'a [Population],
    pub(super) vessel: FieldId<Vessel>,
}

impl Parts<'_> {
    /// Adds all but the measurements.
    pub(super) fn add_to<R: Real>(&self, model: Model<R>) -> Outcome<Model<R>> {
        products::check_names(self.populations, self.keys)?;
        let mut model = model.with_portable(Solve::new(self.vessel));
        for population in self.populations {
            let Some((collider, _)) = population.collisions.clone() else { continue };
            let routes = Routes::new(population, self.populations, self.keys)?;
            let receiver = move |birth: &_| routes.receiver(birth);
            let collide =
                Collide::new(model.system(), self.vessel, population.store, collider, receiver)?;
            model = model.with_portable(collide);
        }
        for population in self.populations {
            let mut push = Push::new(model.system(), self.vessel, population.store)?;
            for (surface, _) in self.layout.surfaces() {
                push = push.with_response(surface, self.response(population, surface)?)?;
            }
            model = model.with_portable(push);
        }
        for (n, keys) in self.keys.emitters.iter().enumerate() {
            let key = format!("emitters.{n}");
            let surface = surface_named(self.layout, &format!("{key}.on"), &keys.on)?;
            let emitted = named(self.populations, &format!("{key}.species"), &keys.species)?;
            let given = keys.current_density.map(|density| Emission::CurrentDensity(density.0));
            let emission = given.unwrap_or(Emission::SpaceChargeLimited);
            let speed = thermal_speed(&emitted.species, keys.temperature.0);
            let emit =
                Emit::new(model.system(), self.vessel, surface, emitted.store, emission, speed);
            model = model.with_portable(emit.key(&key)?).labelled(key);
        }
        for (n, population) in self.populations.iter().enumerate() {
            if let Some(source) = population.source.clone() {
                model = model.with(source).labelled(format!("species.{n}.source"));
            }
        }
        self.add_pairs(model)
    }

    fn add_pairs<R: Real>(&self, mut model: Model<R>) -> Outcome<Model<R>> {
        let space = *self.layout.space();
        let cadence =
            |every: Option<NonZeroU64>| Cadence::every(every.map_or(PAIRS_EVERY, u64::from));
        if let Some(keys) = &self.keys.coulomb {
            let stores = self.stores("coulomb.species", &keys.species)?;
            let coulomb = Coulomb::new(space, &stores, keys.logarithm.map(|value| value.0));
            model = model.with(Every::new(cadence(keys.every)?, coulomb.key("coulomb")?));
            model = model.labelled("coulomb");
        }
        for (n, keys) in self.keys.reactions.iter().enumerate() {
            let key = format!("reactions.{n}");
            let reactants = self.stores(&format!("{key}.between"), &keys.between)?;
            let products = self.stores(&format!("{key}.products"), &keys.products)?;
            let rate = match keys.temperature_exponent {
                Some(exponent) => Rate::Temperature { coefficient: keys.rate.0, exponent },
                None => Rate::Constant(keys.rate.0),
            };
            let reaction =
                PairReaction::new(space, [reactants[0], reactants[1]], rate).key(&key)?;
            let reaction = Every::new(cadence(keys.every)?, reaction.with_products(&products));
            model = model.with(reaction).labelled(key);
        }
        let Some(keys) = &self.keys.resampling else { return Ok(model) };
        let [fewest, most] = keys.per_cell;
        for population in self.populations {
            let resampling = Resampling::new(space, population.store, fewest..=most);
            let mut resampling = resampling.key("resampling.per_cell")?;
            if let Some(lowest) = keys.lowest_weight {
                resampling =
                    resampling.with_lowest_weight(lowest.0).key("resampling.lowest_weight")?;
            }
            model = model.with(Every::new(cadence(Some(keys.every))?, resampling));
        }
        Ok(model)
    }

    fn stores(&self, key: &str, names: &[String]) -> Outcome<Vec<StoreId>> {
        names.iter().map(|name| Ok(named(self.populations, key, name)?.store)).collect()
    }

    /// What the rules under `surfaces` make of one species at one surface.
    fn response(&self, population: &Population, surface: SurfaceId) -> Outcome<Response> {
        let mut response = Response::default();
        let mut reflects = false;
        for (n, rule) in self.keys.surfaces.iter().enumerate() {
            let key = format!("surfaces.{n}");
            let on = rule.on.iter().flatten();
            let on = on.map(|name| surface_named(self.layout, &format!("{key}.on"), name));
            let is_here = on.collect::<Outcome<Vec<_>>>()?.contains(&surface) || rule.on.is_none();
            let stores = self.stores(&format!("{key}.species"), &rule.species)?;
            if !(is_here && stores.contains(&population.store)) {
                continue;
            }
            let chance =
                curve(&key, "reflection", rule.reflection, rule.reflection_table.as_ref())?;
            if chance.is_none() && rule.emits.is_none() {
                return Err(invalid(&key, "needs a reflection, or a species that it emits"));
            }
            if let Some(chance) = chance {
                if std::mem::replace(&mut reflects, true) {
                    return Err(invalid(&key, "an earlier rule gives this reflection already"));
                }
                response = response.with_reflection(chance).key(&key)?;
            }
            response = self.with_secondaries(response, &key, rule)?;
        }
        Ok(response)
    }

    fn with_secondaries(
        &self,
        response: Response,
        key: &str,
        rule: &SurfaceKeys,
    ) -> Outcome<Response> {
        let per_impact = curve(key, "yield", rule.per_impact, rule.yield_table.as_ref())?;
        match (&rule.emits, per_impact, rule.temperature) {
            (None, None, None) => Ok(response),
            (Some(name), Some(per_impact), Some(temperature)) => {
                let emitted = named(self.populations, &format!("{key}.emits"), name)?;
                let speed = thermal_speed(&emitted.species, temperature.0);
                response.with_secondaries(emitted.store, per_impact, speed).key(key)
            }
            _ => Err(invalid(
                key,
                "secondaries need all of emits, temperature, and yield or yield_table",
            )),
        }
    }
}

/// The constant of the key `name`, or the table of `name_table`.
fn curve(
    key: &str,
    name: &str,
    constant: Option<NotNegative>,
    table: Option<&InputFile>,
) -> Outcome<Option<Yield>> {
    let quantity = if name == "yield" { columns::YIELD } else { columns::REFLECTION };
    let table_key = format!("{key}.{name}_table");
    match (constant, table) {
        (None, None) => Ok(None),
        (Some(value), None) => Yield::constant(value.0).map(Some).key(&format!("{key}.{name}")),
        (None, Some(file)) => {
            Yield::table(columns::read(&table_key, file, [columns::ENERGY, quantity])?)
                .map(Some)
                .key(&table_key)
        }
        (Some(_), Some(_)) => Err(invalid(&table_key, format!("cannot be given beside {name}"))),
    }
}
