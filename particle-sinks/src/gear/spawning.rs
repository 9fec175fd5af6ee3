//! Sinks spawn stars.

use alloc::vec::Vec;

use particle_core::{ExactSum, Lanes, Real, Vec3};

use super::columns::{ENRICHED, STALLED, STAR_COUNT, TARGET_MASS, TARGET_TYPE};
use super::stars::Origin;
use super::{Model, Population, Step};
use crate::{Body, Error, EventKind};

/// A sink with the mass of more star particles than this has been given the wrong units.
const MOST_STARS: f64 = 1e6;

impl Model {
    /// The mass that a sink needs to spawn a star of the mass `target`.
    fn needed_for(&self, target: f64) -> f64 {
        target + self.least_remnant.max(self.remnant_ratio * target)
    }
}

impl<R: Real> Step<'_, R> {
    /// Lets each sink, in order of id, spawn stars of its target masses for as long as a remnant is
    /// left. Then marks the sinks that are [stalled](super::columns::STALLED).
    pub fn spawn(&mut self) -> Result<(), Error> {
        self.gear.read_sinks(self.sinks, &self.epoch)?;
        self.renew_targets()?;
        let gear = &mut *self.gear;
        let targets = self.sinks.particles().values::<R>(TARGET_MASS)?;
        let ready = |&sink: &usize| {
            let state = &gear.sink_states[sink];
            state.active && state.mass >= gear.model.needed_for(targets[sink].to_f64())
        };
        gear.chosen.clear();
        gear.chosen.extend((0..targets.len()).filter(ready));
        gear.chosen.sort_unstable_by_key(|&sink| gear.sink_states[sink].id);
        for number in 0..self.gear.chosen.len() {
            let sink = self.gear.chosen[number];
            self.spawn_from(sink)?;
            let spawned = self.gear.sink_states[sink].mass - self.sinks.body(sink).mass;
            self.gear.story.record(self.end, self.sinks.id(sink), EventKind::Spawning, spawned);
        }
        self.mark_stalled()
    }

    /// Draws for the sinks that have no target, and for those that are enriched for the first time.
    fn renew_targets(&mut self) -> Result<(), Error> {
        let gear = &mut *self.gear;
        let store = self.sinks.particles();
        let targets = store.values::<R>(TARGET_MASS)?;
        let enriched = store.values::<u8>(ENRICHED)?;
        let fractions = gear.model.chemistry.arrays(store)?;
        gear.chosen.clear();
        gear.chosen.extend((0..store.len()).filter(|&sink| {
            let crossed = gear.model.first_stars.as_ref().is_some_and(|first| {
                enriched[sink] == 0 && fractions[first.element][sink].to_f64() >= first.threshold
            });
            crossed || !(targets[sink] > R::ZERO && targets[sink].is_finite())
        }));
        (0..self.gear.chosen.len())
            .try_for_each(|number| self.draw_target(self.gear.chosen[number]))
    }

    fn is_metal_poor(&self, sink: usize) -> bool {
        self.gear.model.first_stars.as_ref().is_some_and(|first| {
            self.sinks.fractions(sink).nth(first.element).is_some_and(|x| x < first.threshold)
        })
    }

    pub(super) fn population_of(&self, sink: usize) -> &Population {
        let model = &self.gear.model;
        model.first_stars().filter(|_| self.is_metal_poor(sink)).unwrap_or(&model.population)
    }

    /// The stream belongs to the sink, its number of stars and the population, so no number serves
    /// two stars.
    pub(super) fn draw_target(&mut self, sink: usize) -> Result<(), Error> {
        let poor = self.is_metal_poor(sink);
        let key = self.gear.model.key.named("target mass").with(poor.into());
        let mut stream = key.with(self.sinks.id(sink)).stream(self.star_count(sink)?);
        let (star_type, mass) = self.population_of(sink).draw(&mut stream);
        let store = self.sinks.particles_mut();
        store.values_mut(TARGET_MASS)?[sink] = R::of(mass);
        store.values_mut(TARGET_TYPE)?[sink] = star_type as u8;
        store.values_mut::<u8>(ENRICHED)?[sink] |= u8::from(!poor);
        Ok(())
    }

    fn star_count(&self, sink: usize) -> Result<u64, Error> {
        Ok(self.sinks.particles().values::<u32>(STAR_COUNT)?[sink].into())
    }

    fn spawn_from(&mut self, sink: usize) -> Result<(), Error> {
        let model = &self.gear.model;
        let seen = self.gear.sink_states[sink];
        let stars = (seen.mass - model.least_remnant) / self.population_of(sink).mean_mass();
        if stars > MOST_STARS {
            return Err(Error::TooManyStars { id: seen.id, stars });
        }
        let a = self.epoch.scale_factor;
        let deviation =
            a * model.dispersion * Lanes::sqrt(model.gravity * seen.mass / (a * seen.radius));
        let key = model.key.named("star's motion").with(seen.id);
        let origin = Origin::in_sink(self.sinks.particles(), sink)?;
        loop {
            let parent = self.sinks.body(sink);
            let store = self.sinks.particles();
            let mass = store.values::<R>(TARGET_MASS)?[sink].to_f64();
            if parent.mass < self.gear.model.needed_for(mass) {
                return Ok(());
            }
            let mut stream = key.stream(self.star_count(sink)?);
            let offset =
                stream.isotropic::<f64>() * (stream.uniform::<f64>() * origin.smoothing_length());
            let position = parent.position + offset;
            let position = self.gear.model.periodic.map_or(position, |p| p.wrap(position));
            // The sink gives up exactly what the store of stars will hold.
            let stored = |vector| Vec3::<R>::of(vector).to_f64();
            let velocity = stored(parent.velocity + stream.maxwellian(deviation));
            let star = Body::new(mass, stored(position), velocity);
            let fractions: Vec<f64> = self.sinks.fractions(sink).collect();
            self.add_star(star, store.values(TARGET_TYPE)?[sink], origin, &fractions)?;

            let union = &mut self.gear.union;
            union.restart(parent.position, parent.velocity);
            union.add(Body { mass: -mass, ..star }, fractions);
            let recoil = self.sinks.absorb(sink, union).inspect_err(|_| self.drop_last_star())?;
            self.events.gained += recoil.gained;
            self.events.stars_spawned += 1;
            self.count(STAR_COUNT, sink, 1)?;
            self.draw_target(sink)?;
        }
    }

    fn mark_stalled(&mut self) -> Result<(), Error> {
        if self.sinks.is_empty() {
            return Ok(());
        }
        let gear = &*self.gear;
        let masses = self.gas.masses;
        let taken = gear.search.taken.iter().map(|&index| -masses[index].to_f64());
        let mut left: ExactSum = masses.iter().map(|mass| mass.to_f64()).chain(taken).collect();
        left.merge(&gear.remote_gas_mass);
        let left = left.value();
        let names = [particle_core::MASS_COLUMN, TARGET_MASS, STALLED];
        let (_, [masses, targets, stalled]) =
            self.sinks.particles_mut().view_and_columns_mut(names)?;
        let [masses] = masses.arrays::<R, 1>()?;
        let [targets] = targets.arrays::<R, 1>()?;
        let [stalled] = stalled.arrays_mut::<u8, 1>()?;
        for (sink, seen) in gear.sink_states.iter().enumerate() {
            let most = masses[sink].to_f64() + if seen.alive { left } else { 0.0 };
            stalled[sink] = u8::from(most < gear.model.needed_for(targets[sink].to_f64()));
        }
        Ok(())
    }
}
