//! Particles that the host adds to a store, takes from it, or has moved to another rank's block.

use particle_core::ranks::Ranks;
use particle_core::{MASS_COLUMN, Particles, Periodic, Real, View};
use particle_sinks::{Body, Sinks};

use crate::arrays::{HostArray, ParticleArray, ParticleArrays};
use crate::lent::HostParticles;
use crate::status::{Outcome, given, natural};
use crate::store::{Holding, ParticleStore};
use crate::system::System;

/// The account of what the host adds and removes.
const HOST: &str = "host";

/// A copy of the host's particles, which may lie in the very store that they are to join.
struct Newcomers<R> {
    position: [Vec<R>; 3],
    velocity: [Vec<R>; 3],
    masses: Option<Vec<R>>,
    ids: Option<Vec<u64>>,
}

impl<R: Real> Newcomers<R> {
    fn new(mut arrays: HostParticles<R>) -> Outcome<Self> {
        arrays.load();
        let (view, masses) = arrays.view()?;
        view.check_finite()?;
        for mass in masses.into_iter().flatten() {
            let mass = mass.to_f64();
            particle_core::Error::require(
                "a mass",
                mass,
                mass.is_finite() && mass >= 0.0,
                "finite and not negative",
            )?;
        }
        Ok(Self {
            position: view.positions().map(<[R]>::to_vec),
            velocity: view.velocities().map(<[R]>::to_vec),
            masses: masses.map(<[R]>::to_vec),
            ids: view.ids().filter(|ids| !ids.is_empty()).map(<[u64]>::to_vec),
        })
    }

    fn len(&self) -> usize {
        self.position[0].len()
    }

    fn join_sinks(&self, sinks: &mut Sinks<R>) -> Outcome {
        let masses = self.masses.as_ref().filter(|_| self.ids.is_none());
        let masses = masses.ok_or("new sinks need a `mass`, and take no `id`")?;
        let position = self.position.each_ref().map(Vec::as_slice);
        let view = View::new(position, self.velocity.each_ref().map(Vec::as_slice))?;
        let fractions = vec![0.0; sinks.scalar_count()];
        let mut all = sinks.clone();
        for (index, mass) in masses.iter().enumerate() {
            let position = view.position::<R>(index).to_f64();
            let velocity = view.velocity::<R>(index).to_f64();
            all.insert(Body::new(mass.to_f64(), position, velocity), &fractions)?;
        }
        *sinks = all;
        Ok(())
    }

    /// A refusal on any rank leaves the store as it was on all.
    fn join(&self, particles: &mut Particles<R>, ranks: &Ranks) -> Outcome {
        let has_masses = particles.column(MASS_COLUMN).is_ok();
        if self.masses.is_some() && !has_masses {
            return Err("the store takes no `mass`; make it with columns = ['mass']".into());
        }
        let has_ids = ranks.any(self.ids.is_some())?;
        if ranks.any(has_ids && self.ids.is_none() && self.len() > 0)? {
            return Err("some ranks give ids, and others none".into());
        }
        let first = particles.len();
        let numbered = self.number(particles, ranks, has_ids);
        if numbered.is_err() {
            (first..particles.len()).for_each(|index| particles.remove_later(index));
            particles.apply_removals();
            return numbered;
        }
        let (position, velocity) = particles.view_mut().into_arrays();
        let given = self.position.iter().chain(&self.velocity);
        for (array, values) in position.into_iter().chain(velocity).zip(given) {
            array[first..].copy_from_slice(values);
        }
        let mass = R::of(particles.species().mass());
        if let Ok(masses) = particles.values_mut(MASS_COLUMN) {
            match &self.masses {
                Some(given) => masses[first..].copy_from_slice(given),
                None => masses[first..].fill(mass),
            }
        }
        Ok(())
    }

    /// Adds particles with their ids, and zeros in all else.
    fn number(&self, particles: &mut Particles<R>, ranks: &Ranks, has_ids: bool) -> Outcome {
        if !has_ids {
            particles.insert_zeroed(self.len())?;
            return Ok(ranks.number_births(particles, std::iter::repeat_n(0, self.len()))?);
        }
        particles.insert_with_ids(self.len(), |ids| {
            ids.copy_from_slice(self.ids.as_deref().unwrap_or_default());
            Ok::<_, particle_core::Error>(())
        })?;
        ranks.check_ids(particles)?;
        let mut next = [particles.next_id()];
        ranks.reduce(&mut next, u64::max)?;
        Ok(particles.skip_ids_to(next[0])?)
    }
}

impl<R: Real> System<R> {
    /// Sends a store's particles to the ranks whose blocks they are in, if there is a grid.
    pub(crate) fn send_home(&self, particles: &mut Particles<R>) -> Outcome {
        Ok(self.blocks().map_or(Ok(()), |blocks| blocks.domain.migrate(particles))?)
    }

    fn insert(&mut self, index: usize, arrays: HostParticles<R>) -> Outcome {
        let newcomers = Newcomers::new(arrays)?;
        let ranks = self.ranks.clone();
        let domain = self.blocks().ok().map(|blocks| blocks.domain.clone());
        self.booking(index, HOST, |store| match &mut store.holding {
            Holding::Sinks(sinks) => newcomers.join_sinks(sinks),
            Holding::Whole(particles) => newcomers.join(particles, &Ranks::default()),
            _ => {
                let particles = store.owned()?;
                newcomers.join(particles, &ranks)?;
                Ok(domain.map_or(Ok(()), |domain| domain.migrate(particles))?)
            }
        })
    }

    fn remove(&mut self, index: usize, places: &[i64]) -> Outcome {
        let count = self.stores.get(index)?.owned()?.len();
        let within = |&place: &i64| match usize::try_from(place) {
            Ok(place) if place < count => Ok(place),
            _ => Err(format!("there is no place {place} among {count} particles, from 0")),
        };
        let places = places.iter().map(within).collect::<Result<Vec<_>, _>>()?;
        self.ranks.barrier()?;
        self.booking(index, HOST, |store| store.commit(&places))
    }

    fn migrate(&mut self, index: usize) -> Outcome {
        let domain = self.blocks()?.domain.clone();
        self.booking(index, "boundaries", |store| {
            let is_whole = store.is_whole();
            let particles = store.owned()?;
            particles.view().check_finite()?;
            Periodic::new(domain.grid(), domain.periodic()).wrap_all(particles.view_mut());
            Ok(if is_whole { Ok(()) } else { domain.migrate(particles) }?)
        })
    }
}

/// Copies particles into a store that is not lent. Collective.
///
/// Each rank gives any of them, and with a grid they go to the ranks of their blocks. For the bits
/// of one process, give ids. Of sinks and stars, every rank gives all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_store_insert(
    store: *mut ParticleStore,
    arrays: Option<&ParticleArrays>,
) -> i32 {
    call!(store, Collective, |system, index| {
        // SAFETY: the host promises its arrays for this call.
        system.insert(index, unsafe { HostParticles::new(given("arrays", arrays)?) }?)
    })
}

/// Removes this rank's particles at `count` places, counted from 0. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_store_remove(
    store: *mut ParticleStore,
    count: i64,
    places: *const i64,
) -> i32 {
    call!(store, Collective, |system, index| {
        let count = natural("the count", count)?;
        // SAFETY: the host promises so many places.
        let places = unsafe { HostArray::loaded("places", ParticleArray::packed(places), count) }?;
        system.remove(index, places.values())
    })
}

/// Wraps particles through the grid's periodic faces, with no shear, and sends them to the ranks
/// of their blocks. Collective. Dust does this by itself.
#[unsafe(no_mangle)]
pub extern "C" fn particle_store_migrate(store: *mut ParticleStore) -> i32 {
    call!(store, Collective, |system, index| system.migrate(index))
}
