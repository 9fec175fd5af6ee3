//! Kicks and drifts in fields that the host gives.

use std::ffi::c_char;

use particle_core::{Real, Vec3, ViewMut};
use particle_integrators::{Boris, Electromagnetic, Leapfrog, VectorField};
use serde::Deserialize;

use crate::arrays::{HostArray, ParticleArray, require_precision};
use crate::handles::Handle;
use crate::keys;
use crate::status::{Outcome, given};
use crate::store::ParticleStore;
use crate::system::System;

/// Moves the particles of one store. Their velocities are half a step behind their positions.
#[derive(Debug)]
pub struct ParticlePusher(());

impl Handle for ParticlePusher {
    const KIND: &'static str = "pusher";
}

/// A vector field at the particles: either uniform, or a value for each.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct ParticleField {
    /// That of the system. A uniform field needs none.
    pub precision: i32,
    /// The same for all particles.
    pub uniform: [f64; 3],
    /// Along x, y and z, in the order of the store; or all null.
    pub values: [ParticleArray; 3],
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "kebab-case")]
enum Scheme {
    Leapfrog,
    Boris,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    scheme: Scheme,
    speed_of_light: Option<f64>,
}

#[derive(Debug)]
pub(crate) struct Pusher {
    store: usize,
    keys: Keys,
}

enum Field<R> {
    Uniform(Vec3<R>),
    PerParticle([HostArray<R>; 3]),
}

/// The same expression for either kind of field.
macro_rules! either {
    ($field:expr, $own:ident => $body:expr) => {
        match $field {
            &Field::Uniform($own) => $body,
            Field::PerParticle(arrays) => {
                let $own = arrays.each_ref().map(HostArray::values);
                $body
            }
        }
    };
}

impl<R: Real> Field<R> {
    /// # Safety
    /// Any arrays of `field` must have `count` values, apart from the particles' own.
    unsafe fn new(name: &str, field: Option<&ParticleField>, count: usize) -> Outcome<Self> {
        let ParticleField { precision, uniform, values } = field.copied().unwrap_or_default();
        let not_finite = || format!("`{name}` has a value that is not finite").into();
        if values.iter().all(|array| array.data.is_null()) {
            let uniform = uniform.map(R::of);
            let is_finite = uniform.iter().all(|value| value.is_finite());
            return is_finite.then(|| Self::Uniform(uniform.into())).ok_or_else(not_finite);
        }
        if uniform != [0.0; 3] {
            return Err(format!("`{name}` has both `uniform` and `values`; add them up").into());
        }
        require_precision::<R>(&format!("`{name}`"), precision)?;
        // SAFETY: the caller's promise.
        let [x, y, z] = values.map(|array| unsafe { HostArray::loaded(name, array, count) });
        Ok(Self::PerParticle([x?, y?, z?]))
    }
}

/// The parts of a step.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    Kick,
    KickAndDrift,
}

fn push<R: Real>(
    boris: Boris<R>,
    part: Part,
    particles: ViewMut<'_, R>,
    field: Electromagnetic<impl VectorField<R>, impl VectorField<R>>,
) -> Result<(), particle_core::Error> {
    match part {
        Part::Kick => boris.kick(particles, &field),
        Part::KickAndDrift => boris.step(particles, &field),
    }
}

impl<R: Real> System<R> {
    fn new_pusher(&mut self, store: usize, keys: Keys) -> Outcome<*mut ParticlePusher> {
        let species = &self.stores.get(store)?.species;
        if keys.scheme == Scheme::Boris {
            let boris = Boris::<R>::new(species.charge_to_mass(), 0.0)?;
            keys::with(boris, keys.speed_of_light, Boris::relativistic)?;
        } else if keys.speed_of_light.is_some() {
            return Err("only the scheme 'boris' takes a `speed_of_light`".into());
        }
        Ok(self.owner.add(&mut self.pushers, Pusher { store, keys }))
    }

    /// # Safety
    /// As for [`Field::new`].
    unsafe fn push(
        &mut self,
        index: usize,
        part: Part,
        duration: f64,
        [field, magnetic]: [Option<&ParticleField>; 2],
    ) -> Outcome {
        let Pusher { store, keys: Keys { scheme, speed_of_light } } = self.pushers[index];
        if scheme == Scheme::Leapfrog && magnetic.is_some() {
            return Err("only the scheme 'boris' takes a magnetic field".into());
        }
        self.booking(store, "field", |store| {
            let charge_to_mass = store.species.charge_to_mass();
            let (mut particles, masses) = store.view()?;
            // SAFETY: the caller's promise.
            let read = |name, field| unsafe { Field::<R>::new(name, field, particles.len()) };
            let field = &read("field", field)?;
            let magnetic = &read("magnetic", magnetic)?;
            if scheme == Scheme::Leapfrog {
                let leapfrog = Leapfrog::new(duration)?;
                either!(field, field => leapfrog.kick(particles.reborrow(), &field))?;
                if part == Part::KickAndDrift {
                    leapfrog.drift(particles);
                }
            } else if masses.is_some() {
                return Err("the scheme 'boris' takes no particles with masses of their own".into());
            } else {
                let boris = Boris::new(charge_to_mass, duration)?;
                let boris = keys::with(boris, speed_of_light, Boris::relativistic)?;
                either!(field, electric => either!(magnetic, magnetic => {
                    push(boris, part, particles, Electromagnetic { electric, magnetic })
                }))?;
            }
            store.commit(&[])
        })
    }
}

/// Makes a pusher.
///
/// Keys: `scheme`, 'leapfrog' or 'boris'; `speed_of_light`, which makes Boris's scheme relativistic
/// and the velocities proper ones.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_pusher_new(
    store: *mut ParticleStore,
    keys: *const c_char,
    pusher: Option<&mut *mut ParticlePusher>,
) -> i32 {
    // SAFETY: the host promises a string.
    let keys = || unsafe { keys::read(keys) };
    call!(store, Local, |system, store| {
        let out = given("pusher", pusher)?;
        *out = system.new_pusher(store, keys()?)?;
        Ok(())
    })
}

/// Kicks the velocities and then drifts the positions, each for `step`. Collective.
///
/// `field` is the acceleration for leapfrog, and the electric field for Boris. A null field is
/// zero. A NaN in `values` is an error at once if the books are open, and else in the next totals
/// or checkpoint.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_pusher_step(
    pusher: *mut ParticlePusher,
    step: f64,
    field: Option<&ParticleField>,
    magnetic: Option<&ParticleField>,
) -> i32 {
    // SAFETY: the host promises its arrays for this call.
    call!(pusher, Collective, |system, index| unsafe {
        system.push(index, Part::KickAndDrift, step, [field, magnetic])
    })
}

/// The kick alone. Minus half a step puts the velocities behind the positions at the start, and
/// plus half brings them level. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_pusher_kick(
    pusher: *mut ParticlePusher,
    duration: f64,
    field: Option<&ParticleField>,
    magnetic: Option<&ParticleField>,
) -> i32 {
    // SAFETY: the host promises its arrays for this call.
    call!(pusher, Collective, |system, index| unsafe {
        system.push(index, Part::Kick, duration, [field, magnetic])
    })
}
