//! Collisions of a store with a gas.

use std::ffi::c_char;

use particle_collisions::{Changes, Collider, Product};
use particle_core::random::Key;
use particle_core::ranks::Ranks;
use particle_core::{Real, Tally, Totals, Vec3};
use serde::Deserialize;

use crate::handles::Handle;
use crate::keys;
use crate::lent::ParticleBirth;
use crate::mixture::ParticleMixture;
use crate::status::{Outcome, given, natural};
use crate::store::{Holding, ParticleStore, Store};
use crate::system::System;

/// Collides the particles of one store with a mixture.
#[derive(Debug)]
pub struct ParticleCollider(());

impl Handle for ParticleCollider {
    const KIND: &'static str = "collider";
}

#[derive(Debug)]
pub(crate) struct Collisions {
    collider: Collider,
    store: usize,
    ions: Option<usize>,
    key: Key,
    /// Of each process, in the last step.
    counts: Vec<u64>,
    has_passed_table: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    step: f64,
    seed: Option<u64>,
}

/// Collides a store, and leaves the host of a lent one its changes.
fn collide<'a, R: Real>(
    collider: &'a mut Collider,
    store: &mut Store<R>,
    key: Key,
) -> Outcome<&'a particle_collisions::Outcome> {
    if let Ok(particles) = store.owned() {
        return Ok(collider.collide(particles, key)?);
    }
    let (mut particles, None) = store.view()? else {
        return Err("particles that collide have the mass of their species, and no `mass`".into());
    };
    let mut changes = Changes::default();
    let outcome = collider.collide_view(particles.reborrow(), key, &mut changes)?;
    let births = changes.offspring.iter().map(|child| ParticleBirth {
        position: particles.position::<R>(child.parent).to_f64().into(),
        velocity: child.velocity.into(),
        parent: particles.id(child.parent) as i64,
    });
    let births: Vec<ParticleBirth> = births.collect();
    store.commit(&changes.removed)?;
    store.tell_of(births);
    Ok(outcome)
}

impl<R: Real> Store<R> {
    /// Leaves births to the host, if the store is lent.
    fn tell_of(&mut self, births: Vec<ParticleBirth>) {
        if let Holding::Lent(lent) = &mut self.holding {
            lent.is_told &= births.is_empty();
            lent.born.extend(births);
        }
    }

    /// Takes this rank's births, and returns what those of all ranks brought.
    fn receive(&mut self, births: Vec<ParticleBirth>, ranks: &Ranks) -> Outcome<Totals> {
        let mut gained = Tally::default();
        let held = |values: [f64; 3]| Vec3::<R>::of(values.into());
        for birth in &births {
            let position = held(birth.position).to_f64();
            let velocity = held(birth.velocity).to_f64();
            let own =
                Totals::of_particle(self.species.mass(), self.species.charge(), position, velocity);
            gained.add(own * self.species.weight());
        }
        if let Ok(particles) = self.owned() {
            for birth in &births {
                particles.insert(held(birth.position), held(birth.velocity))?;
            }
            ranks.number_births(particles, births.iter().map(|birth| birth.parent as u64))?;
        }
        self.tell_of(births);
        ranks.tally(&mut gained)?;
        Ok(gained.totals())
    }
}

impl<R: Real> System<R> {
    fn new_collider(
        &mut self,
        mixture: usize,
        [store, ions]: [*mut ParticleStore; 2],
        keys: Keys,
    ) -> Outcome<*mut ParticleCollider> {
        let store = self.owner.index(store)?;
        let ions = (!ions.is_null()).then(|| self.owner.index(ions)).transpose()?;
        for index in ions.into_iter().chain([store]) {
            let own = self.stores.get(index)?;
            if own.is_whole() || own.owned().is_ok_and(|own| own.column("mass").is_ok()) {
                return Err(
                    "particles that collide have the mass of their species, and no `mass`".into()
                );
            }
        }
        if let Some(ions) = ions {
            let [parents, ions] = self.stores.several([store, ions])?;
            if parents.species.weight() != ions.species.weight() {
                return Err("the ions must have the weight of the particles that make them".into());
            }
        }
        let species = &self.stores.get(store)?.species;
        let medium = &self.mixtures[mixture];
        // Masses from different tables agree far better than this, and different ions do not.
        if (species.mass() / medium.projectile.mass() - 1.0).abs() > 0.01 {
            return Err(format!(
                "`{}` has a mass of {:e} kg, and the mixture is for `{}` of {:e}; use SI units, \
                 and the key `ion` for ions",
                species.name(),
                species.mass(),
                medium.projectile.name(),
                medium.projectile.mass()
            )
            .into());
        }
        let collisions = Collisions {
            collider: Collider::new(species, &medium.mixture, keys.step)?.with_ranks(&self.ranks),
            store,
            ions,
            key: Key::new(keys.seed.unwrap_or(1)),
            counts: vec![0; medium.mixture.processes().count()],
            has_passed_table: false,
        };
        Ok(self.owner.add(&mut self.colliders, collisions))
    }

    fn collide(&mut self, index: usize, step: i64) -> Outcome {
        let own = &mut self.colliders[index];
        let key = own.key.with(natural("the number of the step", step)? as u64);
        own.ions.map(|ions| self.stores.get(ions)).transpose()?;
        let outcome = collide(&mut own.collider, self.stores.get(own.store)?, key)?;
        own.counts.copy_from_slice(outcome.counts());
        if outcome.past_table() > 0 && !std::mem::replace(&mut own.has_passed_table, true) {
            let problem = "particles have collided above the end of a table of cross sections";
            self.warnings.extend([format!("step {step}: {problem}")]);
        }
        let mut gained = outcome.gained();
        if let Some(ions) = own.ions {
            let births = outcome.products().iter().filter_map(|birth| match birth.product {
                Product::Ion(velocity) => Some(ParticleBirth {
                    position: birth.position.into(),
                    velocity: velocity.into(),
                    parent: birth.parent as i64,
                }),
                _ => None,
            });
            gained += self.stores.get(ions)?.receive(births.collect(), &self.ranks)?;
        }
        self.book("gas", gained);
        Ok(())
    }
}

/// Makes a collider. `ions` takes the ions that ionisation makes, or is null.
///
/// Keys: `step`, in s; `seed` = 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_collider_new(
    mixture: *mut ParticleMixture,
    store: *mut ParticleStore,
    ions: *mut ParticleStore,
    keys: *const c_char,
    collider: Option<&mut *mut ParticleCollider>,
) -> i32 {
    // SAFETY: the host promises a string.
    let keys = || unsafe { keys::read(keys) };
    call!(mixture, Local, |system, mixture| {
        let out = given("collider", collider)?;
        *out = system.new_collider(mixture, [store, ions], keys()?)?;
        Ok(())
    })
}

/// Takes the collisions of one step, whose `number` names its random numbers. Collective.
#[unsafe(no_mangle)]
pub extern "C" fn particle_collider_step(collider: *mut ParticleCollider, number: i64) -> i32 {
    call!(collider, Collective, |system, index| system.collide(index, number))
}

/// Gives the collisions of one of the mixture's processes in the last step, on all ranks.
#[unsafe(no_mangle)]
pub extern "C" fn particle_collider_count(
    collider: *mut ParticleCollider,
    process: i64,
    count: Option<&mut i64>,
) -> i32 {
    call!(collider, Local, |system, index| {
        let counts = &system.colliders[index].counts;
        let missing = || format!("the mixture has {} processes, from 0", counts.len());
        let found = counts.get(natural("the process", process)?).ok_or_else(missing)?;
        *given("count", count)? = *found as i64;
        Ok(())
    })
}
