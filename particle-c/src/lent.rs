//! A store whose particles stay in the host's arrays.

use particle_core::{Real, View, ViewMut};

use crate::arrays::{HostArray, ParticleArrays, overlap, require_precision};
use crate::status::{Outcome, given, natural};
use crate::store::{Holding, ParticleStore};
use crate::system::System;

/// A particle for the host to add.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct ParticleBirth {
    /// Where it starts.
    pub position: [f64; 3],
    /// Its velocity.
    pub velocity: [f64; 3],
    /// The id of the particle that made it. Births come in order of it.
    pub parent: i64,
}

/// What the host must do to the arrays that it lent. The lists last until they are lent again.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct ParticleChanges {
    /// The length of `removed`.
    pub removed_count: i64,
    /// The places of the particles to remove, from 0 and in rising order.
    pub removed: *const i64,
    /// The length of `born`.
    pub born_count: i64,
    /// The particles to add.
    pub born: *const ParticleBirth,
}

/// The arrays of a [`ParticleArrays`].
#[derive(Debug)]
pub(crate) struct HostParticles<R> {
    position: [HostArray<R>; 3],
    velocity: [HostArray<R>; 3],
    mass: Option<HostArray<R>>,
    id: Option<HostArray<u64>>,
}

impl<R: Real> HostParticles<R> {
    /// # Safety
    /// As for [`HostArray::new`], of each array.
    pub(crate) unsafe fn new(arrays: &ParticleArrays) -> Outcome<Self> {
        require_precision::<R>("the particles", arrays.precision)?;
        let count = natural("the count of the particles", arrays.count)?;
        // SAFETY: the caller's promise.
        let real = |name, array| unsafe { HostArray::new(name, array, count) };
        // SAFETY: the caller's promise.
        let id = || unsafe { HostArray::new("id", arrays.id, count) };
        let [x, y, z] = arrays.position.map(|array| real("position", array));
        let [u, v, w] = arrays.velocity.map(|array| real("velocity", array));
        Ok(Self {
            position: [x?, y?, z?],
            velocity: [u?, v?, w?],
            mass: (!arrays.mass.data.is_null()).then(|| real("mass", arrays.mass)).transpose()?,
            id: (count == 0 || !arrays.id.data.is_null()).then(id).transpose()?,
        })
    }

    fn require_apart(&self) -> Outcome {
        let reals = self.position.iter().chain(&self.velocity).chain(&self.mass);
        let ids = self.id.iter().map(HostArray::addresses);
        let all: Vec<_> = reals.map(HostArray::addresses).chain(ids).collect();
        let mut earlier =
            all.iter().enumerate().flat_map(|(k, own)| all[..k].iter().zip(std::iter::repeat(own)));
        if earlier.any(|(first, second)| overlap(first, second)) {
            return Err("two arrays of the particles overlap; give each its own memory".into());
        }
        Ok(())
    }

    pub(crate) fn load(&mut self) {
        let reals = self.position.iter_mut().chain(&mut self.velocity).chain(&mut self.mass);
        reals.for_each(HostArray::load);
        self.id.iter_mut().for_each(HostArray::load);
    }

    pub(crate) fn save(&self) {
        self.position.iter().chain(&self.velocity).for_each(HostArray::save);
    }

    /// The particles, and any masses.
    pub(crate) fn view(&self) -> Outcome<(View<'_, R>, Option<&[R]>)> {
        let position = self.position.each_ref().map(HostArray::values);
        let mut view = View::new(position, self.velocity.each_ref().map(HostArray::values))?;
        if let Some(ids) = &self.id {
            view = view.with_ids(ids.values())?;
        }
        Ok((view, self.mass.as_ref().map(HostArray::values)))
    }

    pub(crate) fn view_mut(&mut self) -> Outcome<(ViewMut<'_, R>, Option<&[R]>)> {
        let position = self.position.each_mut().map(HostArray::values_mut);
        let mut view = ViewMut::new(position, self.velocity.each_mut().map(HostArray::values_mut))?;
        if let Some(ids) = &self.id {
            view = view.with_ids(ids.values())?;
        }
        Ok((view, self.mass.as_ref().map(HostArray::values)))
    }
}

#[derive(Debug)]
pub(crate) struct Lent<R> {
    /// There are none until the host has lent them.
    arrays: Option<HostParticles<R>>,
    pub(crate) removed: Vec<i64>,
    pub(crate) born: Vec<ParticleBirth>,
    /// Whether the host has been given the two lists as they are.
    pub(crate) is_told: bool,
}

impl<R: Real> Lent<R> {
    pub(crate) fn new() -> Self {
        Self { arrays: None, removed: Vec::new(), born: Vec::new(), is_told: true }
    }

    /// The arrays, unless the host has yet to lend them or to change them.
    pub(crate) fn arrays(&mut self, name: &str) -> Outcome<&mut HostParticles<R>> {
        if !self.removed.is_empty() || !self.born.is_empty() {
            let cure = "apply what particle_store_changes gives, and lend its arrays again";
            return Err(format!("`{name}` has gained or lost particles; {cure}").into());
        }
        let missing = || format!("`{name}` has no arrays yet; call particle_store_lend").into();
        self.arrays.as_mut().ok_or_else(missing)
    }
}

impl<R: Real> System<R> {
    fn lent(&mut self, index: usize) -> Outcome<&mut Lent<R>> {
        let store = self.stores.get(index)?;
        match &mut store.holding {
            Holding::Lent(lent) => Ok(lent),
            _ => Err(format!("`{}` was not made with lent = true", store.species.name()).into()),
        }
    }

    /// # Safety
    /// As for [`HostParticles::new`].
    unsafe fn lend(&mut self, index: usize, arrays: Option<&ParticleArrays>) -> Outcome {
        // SAFETY: the caller's promise.
        let arrays = unsafe { HostParticles::new(given("arrays", arrays)?) }?;
        arrays.require_apart()?;
        if arrays.id.is_none() && !self.ranks.is_serial() {
            return Err("on several ranks, lent particles need an `id`".into());
        }
        let lent = self.lent(index)?;
        if !lent.is_told {
            return Err("the store has changes; read them with particle_store_changes".into());
        }
        *lent = Lent { arrays: Some(arrays), ..Lent::new() };
        Ok(())
    }

    fn changes(&mut self, index: usize, out: Option<&mut ParticleChanges>) -> Outcome {
        let lent = self.lent(index)?;
        *given("changes", out)? = ParticleChanges {
            removed_count: lent.removed.len() as i64,
            removed: lent.removed.as_ptr(),
            born_count: lent.born.len() as i64,
            born: lent.born.as_ptr(),
        };
        lent.is_told = true;
        Ok(())
    }
}

/// Gives a store with `lent = true` the host's arrays, in the place of any earlier ones. The
/// library keeps the pointers, and uses them in each call on this store. The host may change the
/// values between calls, and moves particles between ranks itself.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_store_lend(
    store: *mut ParticleStore,
    arrays: Option<&ParticleArrays>,
) -> i32 {
    // SAFETY: the host promises its arrays until it lends others.
    call!(store, Local, |system, index| unsafe { system.lend(index, arrays) })
}

/// Tells what collisions, open faces or GEAR have added to a lent store or taken from it. If there
/// is anything, the store cannot be used until the host has applied it and lent its arrays again.
#[unsafe(no_mangle)]
pub extern "C" fn particle_store_changes(
    store: *mut ParticleStore,
    changes: Option<&mut ParticleChanges>,
) -> i32 {
    call!(store, Local, |system, index| system.changes(index, changes))
}
