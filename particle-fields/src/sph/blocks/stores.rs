//! From the stores to the engine, and back.

use std::ops::Range;

use particle_core::{ColumnSpec, Dimensions, Element, Error, MASS_COLUMN, Particles, Real, Vec3};
use particle_integrators::gravity::tree::Path;

use super::density::rounded;
use super::engine::Engine;
use super::force::{gradient_scale, heating};
use super::physics::Physics;
use super::search::Search;
use super::state::{Fluid, GAS, Particle, Record, Status};
use crate::sph::columns::{
    self, ACCELERATION, DENSITY, ENERGY_RATE, INTERNAL_ENERGY, OMEGA, POTENTIAL, SHEAR_SWITCH,
    SMOOTHING_LENGTH, SOFTENING, SOUND_SPEED, TEMPERATURE, TIME_STEP, VELOCITY_DIVERGENCE,
    VISCOSITY,
};
use crate::sph::kernel::{KERNEL_SUPPORT, spline};

/// The columns of the gas, in the order in which they are read and written.
const OF_GAS: [&str; 6] =
    [SMOOTHING_LENGTH, DENSITY, VELOCITY_DIVERGENCE, SOUND_SPEED, TEMPERATURE, INTERNAL_ENERGY];
/// Its pure numbers, for which `f32` will do in either precision.
const FACTORS: [&str; 3] = [OMEGA, VISCOSITY, SHEAR_SWITCH];

fn values<'a, R: Real, T: Element, const N: usize>(
    store: &'a Particles<R>,
    names: [&str; N],
) -> Result<[&'a [T]; N], Error> {
    let mut arrays = [&[][..]; N];
    for (array, name) in arrays.iter_mut().zip(names) {
        *array = store.values(name)?;
    }
    Ok(arrays)
}

fn values_mut<'a, R: Real, T: Element, const N: usize>(
    store: &'a mut Particles<R>,
    names: [&str; N],
) -> Result<[&'a mut [T]; N], Error> {
    let mut arrays = std::array::from_fn(|_| &mut [][..]);
    for (array, column) in arrays.iter_mut().zip(store.view_and_columns_mut(names)?.1) {
        [*array] = column.arrays_mut()?;
    }
    Ok(arrays)
}

/// Adds the columns that a store lacks.
pub(super) fn add_columns<R: Real>(
    store: &mut Particles<R>,
    is_gas: bool,
    physics: &Physics,
) -> Result<(), Error> {
    if is_gas {
        columns::add_to_gas(store)?;
        for name in FACTORS {
            store.add_column(ColumnSpec::new::<f32>(name))?;
        }
        if physics.gas.as_ref().is_some_and(|gas| gas.ideal().is_some()) {
            columns::add(store, ENERGY_RATE, Dimensions::mechanical(0, 2, -3))?;
        }
        if let Some([source, target]) = &physics.smoothed {
            let source = store.column(source)?.spec();
            if store.column(target).is_err() {
                let like = ColumnSpec::new::<R>(target).with_labels(source.labels());
                store.add_column(like.with_dimensions(source.dimensions()))?;
            }
        }
    }
    columns::add_to_bodies(store)?;
    columns::add(store, TIME_STEP, Dimensions::TIME)
}

impl Engine {
    /// Adds the particles of a store with these `indices`, as they are at the present time.
    pub(super) fn load<R: Real>(
        &mut self,
        number: u8,
        store: &Particles<R>,
        indices: Range<usize>,
    ) -> Result<(), Error> {
        let now = self.timeline.now();
        let a = self.moment.scale_factor;
        let view = store.view();
        let masses = store.values::<R>(MASS_COLUMN)?;
        let steps = store.values::<R>(TIME_STEP)?;
        let accelerations = store.column(ACCELERATION)?.arrays::<R, 3>()?;
        let [plummer, spline] = self.physics.softening();
        let softenings =
            store.values::<R>(SOFTENING).ok().filter(|_| self.physics.gravity.is_some());
        let start = self.state.len();
        for index in indices {
            let position = view.position::<R>(index).to_f64();
            let velocity = view.velocity::<R>(index).to_f64();
            if !(position.is_finite() && velocity.is_finite()) {
                return Err(Error::NotFinite { id: store.ids()[index] });
            }
            let mass = match number {
                GAS => Error::require_positive("a gas particle's mass", masses[index].to_f64())?,
                _ => Error::require_non_negative("a body's mass", masses[index].to_f64())?,
            };
            let own = softenings.map_or(0.0, |softenings| softenings[index].to_f64());
            Error::require_non_negative("a particle's softening", own)?;
            Error::require(
                "a particle's own softening",
                own,
                own == 0.0 || plummer == 0.0,
                "zero with Plummer's law; use the spline",
            )?;
            let step = steps[index].to_f64();
            self.state.push(Particle {
                path: Path {
                    origin: position - velocity * now,
                    mass,
                    velocity,
                    softening: if own > 0.0 { own } else { spline },
                },
                fluid: Fluid {
                    acceleration: Vec3::<R>::load(&accelerations, index).to_f64(),
                    middle: now,
                    ..Fluid::default()
                },
                status: Status { store: number, ..Status::default() },
                record: Record {
                    wanted: if step > 0.0 { step / (a * a) } else { f64::INFINITY },
                    index: index as u32,
                    ..Record::default()
                },
            });
        }
        if number == GAS { self.load_gas(store, start) } else { Ok(()) }
    }

    /// Fills in the gas, which has the places from `start` on.
    fn load_gas<R: Real>(&mut self, store: &Particles<R>, start: usize) -> Result<(), Error> {
        let Some(gas) = &self.physics.gas else { return Ok(()) };
        let a = self.moment.scale_factor;
        let arrays: [&[R]; 6] = values(store, OF_GAS)?;
        let factors: [&[f32]; 3] = values(store, FACTORS)?;
        let energy_rates = gas.ideal().map(|_| store.values::<R>(ENERGY_RATE)).transpose()?;
        for index in 0..store.len() {
            let [length, density, divergence, sound_speed, _, energy] =
                arrays.map(|values| values[index].to_f64());
            let [omega, alpha, shear_switch] = factors.map(|values| f64::from(values[index]));
            Error::require_non_negative("a smoothing length", length)?;
            if energy_rates.is_some() {
                Error::require_non_negative("a gas particle's internal energy", energy)?;
            }
            let inverse_support = if length > 0.0 { 1.0 / (KERNEL_SUPPORT * length) } else { 0.0 };
            let alpha = alpha.clamp(0.0, self.physics.viscosity);
            let scale = gradient_scale(inverse_support) / (omega * density);
            let fluid = &mut self.state.fluids[start + index];
            *fluid = Fluid {
                inverse_support,
                density,
                divergence,
                pressure_scale: if scale.is_finite() { scale } else { 0.0 },
                pressure_over_density: energy * (a * a) / gas.energy_per_pressure(),
                sound_speed: sound_speed * a,
                viscosity: alpha * shear_switch,
                ..*fluid
            };
            fluid.heating = match energy_rates {
                Some(rates) => rates[index].to_f64() / gas.energy_per_pressure(),
                None => heating(gas, fluid, self.moment, 0.0),
            };
            self.state.records[start + index].alpha = alpha as f32;
            self.state.statuses[start + index].reach = f32::MIN_POSITIVE;
        }
        Ok(())
    }

    /// The place of each particle of a store that is not gone, and its index there.
    pub(super) fn places_in(&self, number: u8) -> impl Iterator<Item = (usize, usize)> {
        let places =
            (0..self.state.len()).filter(move |&place| self.state.statuses[place].store == number);
        places.map(|place| (place, self.state.records[place].index as usize))
    }

    /// Writes back the particles of a store. Unless they have `moved`, only what is derived changes.
    ///
    /// A store that `is_whole` gets those of all the ranks.
    pub(super) fn save<R: Real>(
        &mut self,
        number: u8,
        store: &mut Particles<R>,
        is_whole: bool,
        moved: bool,
    ) -> Result<(), Error> {
        let now = self.timeline.now();
        let a = self.moment.scale_factor;
        let (mut view, [accelerations, potentials, steps]) =
            store.view_and_columns_mut([ACCELERATION, POTENTIAL, TIME_STEP])?;
        let mut accelerations = accelerations.arrays_mut::<R, 3>()?;
        let [potentials] = potentials.arrays_mut::<R, 1>()?;
        let [steps] = steps.arrays_mut::<R, 1>()?;
        let own = || self.places_in(number).map(|(place, _)| self.state.get(place));
        let mut of_all = Vec::new();
        if is_whole {
            of_all.extend(own());
            self.ranks.all_gather_in_place(&mut of_all)?;
        }
        for Particle { path, fluid, record, .. } in own().filter(|_| !is_whole).chain(of_all) {
            let index = record.index as usize;
            if moved {
                view.set_position(index, Vec3::<R>::of(path.at(now)));
                view.set_velocity(index, Vec3::<R>::of(path.velocity));
            }
            Vec3::<R>::of(fluid.acceleration).store(&mut accelerations, index);
            potentials[index] = R::of(record.potential);
            let step = R::of(record.wanted * (a * a));
            steps[index] = if step.is_finite() { step } else { R::ZERO };
        }
        if let Some(periodic) = self.physics.periodic::<R>() {
            periodic.wrap_all(store.view_mut());
        }
        if number == GAS {
            self.save_gas(store, moved)?;
            self.smooth(store)?;
        }
        Ok(())
    }

    fn save_gas<R: Real>(&self, store: &mut Particles<R>, moved: bool) -> Result<(), Error> {
        let Some(gas) = &self.physics.gas else { return Ok(()) };
        let a = self.moment.scale_factor;
        let mut factors: [&mut [f32]; 3] = values_mut(store, FACTORS)?;
        for (place, index) in self.places_in(GAS) {
            let fluid = &self.state.fluids[place];
            let alpha = f64::from(self.state.records[place].alpha);
            let omega =
                gradient_scale(fluid.inverse_support) / (fluid.pressure_scale * fluid.density);
            let values = [omega, alpha, if alpha > 0.0 { fluid.viscosity / alpha } else { 0.0 }];
            factors.iter_mut().zip(values).for_each(|(array, value)| array[index] = value as f32);
        }
        let mut arrays: [&mut [R]; 6] = values_mut(store, OF_GAS)?;
        // The energy, which is the last, is no derived quantity if it has an equation.
        let written = OF_GAS.len() - usize::from(gas.ideal().is_some() && !moved);
        for (place, index) in self.places_in(GAS) {
            let fluid = &self.state.fluids[place];
            let thermal =
                gas.at(fluid.density / (a * a * a), fluid.pressure_over_density / (a * a));
            let values = [
                rounded(1.0 / (KERNEL_SUPPORT * fluid.inverse_support)),
                fluid.density,
                fluid.divergence,
                thermal.sound_speed,
                thermal.temperature,
                thermal.pressure_over_density * gas.energy_per_pressure(),
            ];
            arrays[..written]
                .iter_mut()
                .zip(values)
                .for_each(|(array, value)| array[index] = R::of(value));
            let stored = arrays[1][index].to_f64();
            Error::require(
                "a gas particle's density",
                stored,
                stored > 0.0,
                "positive and finite; use f64 or other units",
            )?;
        }
        if gas.ideal().is_some() {
            let rates = store.values_mut::<R>(ENERGY_RATE)?;
            for (place, index) in self.places_in(GAS) {
                rates[index] = R::of(self.state.fluids[place].heating * gas.energy_per_pressure());
            }
        }
        Ok(())
    }

    /// Sets the kernel averages. All the particles must be active.
    fn smooth<R: Real>(&mut self, store: &mut Particles<R>) -> Result<(), Error> {
        let Some([source, target]) = self.physics.smoothed.clone() else { return Ok(()) };
        let (_, [source, target]) = store.view_and_columns_mut([source.as_str(), &target])?;
        let sources = Vec::from_iter(source.components::<R>()?);
        let mut targets = Vec::from_iter(target.components_mut::<R>()?);
        Error::require_length("the smoothed column", targets.len(), sources.len())?;
        let groups = self.schedule.groups.clone();
        let own_count = self.state.len();
        self.with_gas_nearby(&groups, Self::support, false, |engine, import| {
            let state = &engine.state;
            let own = |values: &[R], place: usize| match state.is_gas(place) {
                true => values[state.records[place].index as usize],
                false => R::ZERO,
            };
            let imported =
                sources.iter().map(|values| import.of_bodies(|place| own(values, place)));
            let imported = imported.collect::<Result<Vec<_>, _>>()?;
            engine.for_each_kernel(|index, weights| {
                let all: f64 = weights.iter().map(|&(_, weight)| weight).sum();
                for ((values, imported), averages) in
                    sources.iter().zip(&imported).zip(&mut targets)
                {
                    let value = |place: usize| match place.checked_sub(own_count) {
                        Some(number) => imported[number],
                        None => own(values, place),
                    };
                    let terms =
                        weights.iter().map(|&(other, weight)| weight * value(other).to_f64());
                    averages[index] = R::of(terms.sum::<f64>() / all);
                }
            });
            Ok(())
        })
    }

    /// Calls `visit` with the index of each active gas particle, and the place and m w of its neighbours.
    fn for_each_kernel(&self, mut visit: impl FnMut(usize, &[(usize, f64)])) {
        let now = self.timeline.now();
        let state = &self.state;
        let mut search = Search::default();
        let mut weights = Vec::new();
        self.with_scene(|scene| {
            for group in &self.schedule.groups {
                let with_support = |(_, place): (usize, usize)| (place, self.support(place));
                search.seekers.clear();
                search.seekers.extend(self.active_gas(group.clone()).map(with_support));
                if search.seekers.is_empty() {
                    continue;
                }
                search.run(scene, false);
                for (seeker, &(place, _)) in search.seekers.iter().enumerate() {
                    let (places, count) = search.list(seeker);
                    let position = state.paths[place].at(now);
                    weights.clear();
                    weights.extend(places[..count].iter().map(|&other| {
                        let path = &state.paths[other as usize];
                        let apart = path.at(now) - position;
                        let apart =
                            scene.periodic.map_or(apart, |periodic| periodic.nearest_image(apart));
                        let q = apart.norm() * state.fluids[place].inverse_support;
                        (other as usize, path.mass * spline(q).w)
                    }));
                    visit(state.records[place].index as usize, &weights);
                }
            }
        });
    }
}
