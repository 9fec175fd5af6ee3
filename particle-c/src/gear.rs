//! GEAR's sinks and stars among the host's gas particles.

use std::ffi::c_char;

use particle_core::{Periodic, Real, View};
use particle_sinks::Sinks;
use particle_sinks::gear::{Epoch, GasView, Gear};

use crate::arrays::{HostArray, ParticleArray, require_precision};
use crate::gear_keys::Keys;
use crate::handles::Handle;
use crate::status::{Outcome, given, natural};
use crate::store::{Holding, ParticleStore};
use crate::system::System;

/// Forms sinks from gas particles, feeds and merges them, and spawns stars. The host moves all
/// three.
#[derive(Debug)]
pub struct ParticleGear(());

impl Handle for ParticleGear {
    const KIND: &'static str = "GEAR model";
}

/// The state of the host's gas particles at one time, in the order of their store.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct ParticleSph {
    /// That of the system.
    pub precision: i32,
    /// The number of the step, which names its random numbers.
    pub step: i64,
    /// The time at its start.
    pub time: f64,
    /// With `cosmological = true`, the scale factor; else 0.
    pub scale_factor: f64,
    /// With `cosmological = true`, the Hubble rate; else 0.
    pub hubble_rate: f64,
    /// The smoothing length.
    pub smoothing_length: ParticleArray,
    /// The density.
    pub density: ParticleArray,
    /// The thermal energy per unit mass.
    pub internal_energy: ParticleArray,
    /// The temperature, in the unit of the threshold.
    pub temperature: ParticleArray,
    /// The sound speed.
    pub sound_speed: ParticleArray,
    /// The divergence of the velocity.
    pub velocity_divergence: ParticleArray,
    /// The gravitational potential.
    pub potential: ParticleArray,
    /// The length of `fractions`.
    pub fraction_count: i64,
    /// The mass fraction of each of the `elements`, and then of each species of the `network`.
    pub fractions: *const ParticleArray,
}

#[derive(Debug)]
pub(crate) struct StarFormation {
    gear: Gear,
    /// The places of the gas, the sinks and the stars.
    stores: [usize; 3],
    is_cosmological: bool,
}

/// The arrays of a [`ParticleSph`].
struct GasArrays<R> {
    /// In the order of its fields.
    state: Vec<HostArray<R>>,
    fractions: Vec<HostArray<R>>,
}

impl<R: Real> GasArrays<R> {
    /// # Safety
    /// Each array must have `count` values.
    unsafe fn new(sph: &ParticleSph, count: usize) -> Outcome<Self> {
        require_precision::<R>("the gas", sph.precision)?;
        // SAFETY: the caller's promise.
        let read = |(name, array)| unsafe { HostArray::loaded(name, array, count) };
        let state = [
            ("smoothing_length", sph.smoothing_length),
            ("density", sph.density),
            ("internal_energy", sph.internal_energy),
            ("temperature", sph.temperature),
            ("sound_speed", sph.sound_speed),
            ("velocity_divergence", sph.velocity_divergence),
            ("potential", sph.potential),
        ];
        let length = natural("the number of fractions", sph.fraction_count)?;
        // SAFETY: the caller's promise.
        let list = unsafe {
            HostArray::loaded("fractions", ParticleArray::packed(sph.fractions), length)
        }?;
        let fractions = list.values().iter().map(|&array| read(("fractions", array)));
        Ok(Self {
            state: state.into_iter().map(read).collect::<Outcome<_>>()?,
            fractions: fractions.collect::<Outcome<_>>()?,
        })
    }

    fn view<'a>(&'a self, particles: View<'a, R>, masses: &'a [R]) -> GasView<'a, R> {
        let [
            smoothing_lengths,
            densities,
            internal_energies,
            temperatures,
            sound_speeds,
            velocity_divergences,
            potentials,
        ] = std::array::from_fn(|place| self.state[place].values());
        GasView {
            particles,
            masses,
            smoothing_lengths,
            densities,
            internal_energies,
            temperatures,
            sound_speeds,
            velocity_divergences,
            potentials,
            fractions: self.fractions.iter().map(HostArray::values).collect(),
        }
    }
}

/// What the model works on.
struct Scene<'a, R> {
    gas: GasView<'a, R>,
    sinks: &'a mut Sinks<R>,
    stars: &'a mut particle_core::Particles<R>,
    epoch: Epoch,
}

impl<R: Real> System<R> {
    fn new_gear(
        &mut self,
        gas: usize,
        keys: Keys,
    ) -> Outcome<(*mut ParticleGear, [*mut ParticleStore; 2])> {
        let store = self.stores.get(gas)?;
        if store.is_whole() || store.species.weight() != 1.0 {
            return Err("the gas must be a store of the host's making, with a weight of 1".into());
        }
        let domain = self.blocks().ok().map(|blocks| &blocks.domain);
        let domain = domain.filter(|domain| domain.periodic().contains(&true));
        let model =
            keys.model(domain.map(|domain| Periodic::new(domain.grid(), domain.periodic())))?;
        let sinks = model.new_sinks::<R>()?;
        let stars = model.new_stars::<R>()?;
        let [of_sinks, of_stars] = [sinks.particles(), &stars].map(|own| own.species().clone());
        self.require_new_name(of_sinks.name())?;
        self.require_new_name(of_stars.name())?;
        let first = self.stores.0.len();
        let formation = StarFormation {
            gear: Gear::new(model).with_ranks(&self.ranks),
            stores: [gas, first, first + 1],
            is_cosmological: keys.cosmological,
        };
        let sinks = self.add_store(of_sinks, Holding::Sinks(sinks));
        let stars = self.add_store(of_stars, Holding::Whole(stars));
        Ok((self.owner.add(&mut self.gears, formation), [sinks, stars]))
    }

    /// # Safety
    /// The arrays of `sph` must have a value for each gas particle.
    unsafe fn with_scene<T>(
        &mut self,
        index: usize,
        sph: Option<&ParticleSph>,
        work: impl FnOnce(&mut Gear, Scene<'_, R>) -> T,
    ) -> Outcome<T> {
        let sph = given("state", sph)?;
        let formation = &mut self.gears[index];
        let mut epoch = Epoch::new(natural("the number of the step", sph.step)? as u64, sph.time)?;
        if formation.is_cosmological {
            epoch = epoch.expanding(sph.scale_factor, sph.hubble_rate)?;
        } else if sph.scale_factor != 0.0 || sph.hubble_rate != 0.0 {
            return Err("a scale factor needs the key cosmological = true".into());
        }
        let [gas, sinks, stars] = self.stores.several(formation.stores)?;
        let (particles, masses) = gas.view()?;
        let masses = masses.or(particles.is_empty().then_some(&[]));
        let masses = masses.ok_or("the gas particles need a `mass` each")?;
        // SAFETY: the caller's promise.
        let arrays = unsafe { GasArrays::new(sph, particles.len()) }?;
        let gas = arrays.view(particles.as_view(), masses);
        Ok(work(
            &mut formation.gear,
            Scene { gas, sinks: sinks.sinks()?, stars: stars.owned()?, epoch },
        ))
    }

    /// # Safety
    /// As for [`with_scene`](Self::with_scene).
    unsafe fn step_gear(
        &mut self,
        index: usize,
        sph: Option<&ParticleSph>,
        duration: f64,
    ) -> Outcome {
        let run = |gear: &mut Gear, scene: Scene<'_, R>| {
            gear.run(scene.gas, scene.sinks, scene.stars, scene.epoch, duration)
        };
        // SAFETY: the caller's promise.
        let events = unsafe { self.with_scene(index, sph, run) }?;
        // Even a step that fails may have taken some gas.
        let StarFormation { gear, stores: [gas, ..], .. } = &self.gears[index];
        self.stores.get(*gas)?.commit(gear.taken())?;
        self.book("sinks", events?.gained);
        Ok(())
    }
}

/// Makes the model for a store of gas with masses, and the stores "sinks" and "stars", of which
/// every rank holds all. The box is periodic where the system's grid is. Any consistent units will
/// do.
///
/// Keys: `gravity`, the constant G; `radius`, of accretion, or with `neighbours` its largest;
/// `density_threshold`; `stars` = { solar_mass, split, continuous_mass } for Kroupa's IMF, or with
/// `breaks` and `slopes` in the place of the first. Optional: `temperature_threshold`,
/// `maximal_density`, `kernel_support`, `inner_fraction`, `mass_cap`, `dispersion`, `criteria_off`,
/// `elements`, `network`, `first_stars` = { stars, element, below }, `schmidt` = { efficiency,
/// density }, `cosmological` and `seed`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_gear_new(
    gas: *mut ParticleStore,
    keys: *const c_char,
    gear: Option<&mut *mut ParticleGear>,
    sinks: Option<&mut *mut ParticleStore>,
    stars: Option<&mut *mut ParticleStore>,
) -> i32 {
    // SAFETY: the host promises a string.
    let keys = || unsafe { crate::keys::read(keys) };
    call!(gas, Local, |system, gas| {
        let gear = given("gear", gear)?;
        let sinks = given("sinks", sinks)?;
        let stars = given("stars", stars)?;
        (*gear, [*sinks, *stars]) = system.new_gear(gas, keys()?)?;
        Ok(())
    })
}

/// Gives the longest step that the sinks allow, which may be infinite. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_gear_step_limit(
    gear: *mut ParticleGear,
    state: Option<&ParticleSph>,
    limit: Option<&mut f64>,
) -> i32 {
    call!(gear, Collective, |system, index| {
        // SAFETY: the host promises its arrays for this call.
        let limits = unsafe {
            system.with_scene(index, state, |gear, own| {
                gear.step_limits(&own.gas, own.sinks, own.epoch)
            })
        };
        *given("limit", limit)? = limits??.shortest();
        Ok(())
    })
}

/// Takes one step of the model, and removes the gas that it takes. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_gear_step(
    gear: *mut ParticleGear,
    state: Option<&ParticleSph>,
    duration: f64,
) -> i32 {
    // SAFETY: the host promises its arrays for this call.
    call!(gear, Collective, |system, index| unsafe { system.step_gear(index, state, duration) })
}
