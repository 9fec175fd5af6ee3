//! The particles of one species, wherever they are held.

use std::ffi::c_char;

use particle_core::ranks::Ranks;
use particle_core::{
    Census, ColumnSpec, Dimensions, MASS_COLUMN, Particles, Real, Species, ViewMut, WEIGHT_COLUMN,
};
use particle_sinks::Sinks;
use serde::Deserialize;

use crate::arrays::{ParticleArray, ParticleArrays, type_code};
use crate::handles::Handle;
use crate::keys;
use crate::lent::Lent;
use crate::status::{Outcome, given, natural, text};
use crate::system::{ParticleSystem, System};

/// The particles of one species, in the library's arrays or in the host's.
#[derive(Debug)]
pub struct ParticleStore(());

impl Handle for ParticleStore {
    const KIND: &'static str = "store";
}

#[derive(Debug)]
pub(crate) enum Holding<R> {
    /// Each rank has a part.
    Spread(Particles<R>),
    /// Each rank has all, as of stars.
    Whole(Particles<R>),
    /// Each rank has all.
    Sinks(Sinks<R>),
    Lent(Lent<R>),
}

#[derive(Debug)]
pub(crate) struct Store<R> {
    pub(crate) species: Species,
    pub(crate) holding: Holding<R>,
}

impl<R: Real> Store<R> {
    /// The particles, unless they are the host's.
    pub(crate) fn owned(&mut self) -> Outcome<&mut Particles<R>> {
        match &mut self.holding {
            Holding::Spread(particles) | Holding::Whole(particles) => Ok(particles),
            Holding::Sinks(sinks) => Ok(sinks.particles_mut()),
            Holding::Lent(_) => {
                Err(format!("`{}` is lent, so the host has its arrays", self.species.name()).into())
            }
        }
    }

    pub(crate) fn is_whole(&self) -> bool {
        matches!(self.holding, Holding::Whole(_) | Holding::Sinks(_))
    }

    /// The particles, and any masses. Call [`commit`](Self::commit) after changing them.
    pub(crate) fn view(&mut self) -> Outcome<(ViewMut<'_, R>, Option<&[R]>)> {
        let particles = match &mut self.holding {
            Holding::Spread(particles) | Holding::Whole(particles) => particles,
            Holding::Sinks(sinks) => sinks.particles_mut(),
            Holding::Lent(lent) => {
                let arrays = lent.arrays(self.species.name())?;
                arrays.load();
                return arrays.view_mut();
            }
        };
        if particles.column(MASS_COLUMN).is_err() {
            return Ok((particles.view_mut(), None));
        }
        let (view, [masses]) = particles.view_and_columns_mut([MASS_COLUMN])?;
        let [masses] = masses.arrays()?;
        Ok((view, Some(masses)))
    }

    /// Makes the changes to a [`view`](Self::view) last, and removes the particles at some places.
    pub(crate) fn commit(&mut self, removed: &[usize]) -> Outcome {
        if let Holding::Lent(lent) = &mut self.holding {
            lent.arrays(self.species.name())?.save();
            lent.removed.extend(removed.iter().map(|&index| index as i64));
            lent.is_told = removed.is_empty();
            return Ok(());
        }
        let particles = self.owned()?;
        removed.iter().for_each(|&index| particles.remove_later(index));
        particles.apply_removals();
        Ok(())
    }

    /// What it holds on all ranks, if that is finite.
    pub(crate) fn census(&mut self, ranks: &Ranks) -> Outcome<Census> {
        let census = self.sums(ranks)?;
        if census.totals.to_array().iter().all(|total| total.is_finite()) {
            return Ok(census);
        }
        Err(format!("`{}` holds a value that is not finite", self.species.name()).into())
    }

    fn sums(&mut self, ranks: &Ranks) -> Outcome<Census> {
        let species = &self.species;
        let arrays = match &mut self.holding {
            Holding::Spread(particles) => return Ok(ranks.census(particles)?),
            Holding::Whole(particles) => return Ok(particles.census()),
            Holding::Sinks(sinks) => return Ok(sinks.census()),
            Holding::Lent(lent) => lent.arrays(species.name())?,
        };
        arrays.load();
        let (view, masses) = arrays.view()?;
        let tallies = Census::tallies(view, |index| {
            let mass = masses.map_or(species.mass(), |masses| masses[index].to_f64());
            (species.weight() * mass, species.weight() * species.charge())
        });
        Ok(ranks.census_of(tallies)?)
    }
}

/// A system's stores. One is missing while a step of dust has it.
#[derive(Debug)]
pub(crate) struct Stores<R>(pub(crate) Vec<Option<Store<R>>>);

impl<R> Default for Stores<R> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

const IN_STEP: &str = "a store is inside a step of dust; call particle_dust_finish first";

impl<R> Stores<R> {
    pub(crate) fn get(&mut self, index: usize) -> Outcome<&mut Store<R>> {
        Ok(self.0[index].as_mut().ok_or(IN_STEP)?)
    }

    pub(crate) fn several<const N: usize>(
        &mut self,
        indices: [usize; N],
    ) -> Outcome<[&mut Store<R>; N]> {
        indices.iter().try_for_each(|&index| self.get(index).map(drop))?;
        let stores = self.0.get_disjoint_mut(indices).or(Err("one store is given twice"))?;
        Ok(stores.map(|store| store.as_mut().expect("each has just been found")))
    }

    pub(crate) fn all(&mut self) -> Outcome<Vec<&mut Store<R>>> {
        self.0.iter_mut().map(|store| Ok(store.as_mut().ok_or(IN_STEP)?)).collect()
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    name: String,
    mass: f64,
    charge: Option<f64>,
    weight: Option<f64>,
    #[serde(default)]
    columns: Vec<String>,
    #[serde(default)]
    lent: bool,
}

impl<R: Real> System<R> {
    pub(crate) fn require_new_name(&mut self, name: &str) -> Outcome {
        if self.stores.all()?.iter().any(|store| store.species.name() == name) {
            return Err(format!("the system has a store named `{name}` already").into());
        }
        Ok(())
    }

    pub(crate) fn add_store(
        &mut self,
        species: Species,
        holding: Holding<R>,
    ) -> *mut ParticleStore {
        self.owner.add(&mut self.stores.0, Some(Store { species, holding }))
    }

    fn new_store(&mut self, keys: Keys, out: Option<&mut *mut ParticleStore>) -> Outcome {
        let out = given("store", out)?;
        self.require_new_name(&keys.name)?;
        let species = Species::new(keys.name, keys.mass)?;
        let species = keys::with(species, keys.charge, Species::with_charge)?;
        let species = keys::with(species, keys.weight, Species::with_weight)?;
        if keys.lent && !keys.columns.is_empty() {
            return Err("a lent store has no `columns`; the host keeps its own".into());
        }
        let mut particles = Particles::new(species.clone());
        for name in &keys.columns {
            let dimensions = match name.as_str() {
                WEIGHT_COLUMN => return Err("a column cannot be named `weight`".into()),
                MASS_COLUMN => Dimensions::MASS,
                _ => Dimensions::NONE,
            };
            particles.add_column(ColumnSpec::new::<R>(name).with_dimensions(dimensions))?;
        }
        let holding =
            if keys.lent { Holding::Lent(Lent::new()) } else { Holding::Spread(particles) };
        *out = self.add_store(species, holding);
        Ok(())
    }

    fn arrays(&mut self, index: usize, out: Option<&mut ParticleArrays>) -> Outcome {
        let particles = self.stores.get(index)?.owned()?;
        let pointer = |values: &mut [R]| ParticleArray::packed(values.as_mut_ptr());
        let (position, velocity) = particles.view_mut().into_arrays();
        *given("arrays", out)? = ParticleArrays {
            precision: type_code(R::TYPE),
            position: position.map(pointer),
            velocity: velocity.map(pointer),
            mass: particles.values_mut(MASS_COLUMN).map(pointer).unwrap_or_default(),
            id: ParticleArray::packed(particles.ids().as_ptr()),
            count: particles.len() as i64,
        };
        Ok(())
    }

    fn column(
        &mut self,
        index: usize,
        name: &str,
        component: i64,
    ) -> Outcome<(ParticleArray, i32)> {
        let column = self.stores.get(index)?.owned()?.column_mut(name)?;
        let width = column.spec().width();
        let element = type_code(column.spec().element());
        let bytes = column.bytes_mut().nth(natural("the component", component)?);
        let bytes = bytes.ok_or_else(|| format!("`{name}` has {width} components, from 0"))?;
        Ok((ParticleArray::packed(bytes.as_mut_ptr()), element))
    }
}

/// Makes an empty store.
///
/// Keys: `name`; `mass`, of one particle; `charge` = 0; `weight` = 1, the real particles that each
/// stands for; `columns` = [], the names of further numbers of each particle, such as 'mass';
/// `lent` = false, or true for particles that stay in the host's arrays.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_store_new(
    system: *mut ParticleSystem,
    keys: *const c_char,
    store: Option<&mut *mut ParticleStore>,
) -> i32 {
    // SAFETY: the host promises a string.
    let keys = || unsafe { keys::read(keys) };
    call!(system, Local, |system, _| system.new_store(keys()?, store))
}

/// Gives this rank's particles where they lie in a store that is not lent. The host may write all
/// but the ids. The pointers last until the next call that changes the store, which may reorder it.
#[unsafe(no_mangle)]
pub extern "C" fn particle_store_arrays(
    store: *mut ParticleStore,
    arrays: Option<&mut ParticleArrays>,
) -> i32 {
    call!(store, Local, |system, index| system.arrays(index, arrays))
}

/// Gives one component of a column in the same way, counted from 0, and the type of its values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_store_column(
    store: *mut ParticleStore,
    name: *const c_char,
    component: i64,
    array: Option<&mut ParticleArray>,
    element: Option<&mut i32>,
) -> i32 {
    // SAFETY: the host promises a string.
    let name = || unsafe { text("name", name) };
    call!(store, Local, |system, index| {
        let array = given("array", array)?;
        let element = given("element", element)?;
        (*array, *element) = system.column(index, name()?, component)?;
        Ok(())
    })
}
