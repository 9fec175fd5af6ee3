//! The operator that finds the field.

use particle_core::system::{Fault, FieldId, Operator, Step, StoreId, System, in_context};
use particle_core::{MASS_COLUMN, Particles, Real, Vec3};

use super::dot::dot;
use super::vessel::{SpaceCharge, Vessel};
use super::{Error, Layout};

/// The [`Operator`] that deposits a [`Vessel`]'s species, advances its circuits, and solves for its
/// field. It comes first in a step, and sees whatever any other operator did to the particles.
#[derive(Clone, Debug)]
pub struct Solve {
    pub(super) vessel: FieldId<Vessel>,
    /// Scratch: the charge density of the particles, and all the charge on each node.
    density: Vec<f64>,
    charge: Vec<f64>,
}

impl Solve {
    /// The operator for this vessel.
    pub fn new(vessel: FieldId<Vessel>) -> Self {
        Self { vessel, density: Vec::new(), charge: Vec::new() }
    }

    /// Finds the densities and the charges. Returns the sum of the particles' charges' magnitudes.
    fn deposit<R: Real>(
        &mut self,
        vessel: &mut Vessel,
        system: &mut System<R>,
    ) -> Result<f64, Fault> {
        vessel.gather_strays(system, None)?;
        let Vessel { members, nodes, layout, slab, .. } = vessel;
        self.density.clear();
        self.density.resize(nodes.volumes.len(), 0.0);
        self.charge.resize(nodes.volumes.len(), 0.0);
        let mut magnitude = 0.0;
        for member in members {
            let deposited = member.deposit.update(
                system,
                member.store,
                &layout.space,
                slab,
                &mut member.density,
            );
            deposited.map_err(|fault| of_species(system, member.store, fault))?;
            let charge = system.store(member.store)?.species().charge();
            let nodes_of = member.density.iter_mut().zip(&mut self.density);
            for ((own, all), per_volume) in nodes_of.zip(&nodes.per_volume) {
                *own *= per_volume;
                *all += charge * *own;
            }
            magnitude += charge.abs() * slab.dot(&member.density, &nodes.volumes)?;
        }
        Ok(magnitude)
    }

    /// Solves at a time. Only a step moves the circuits on.
    fn solve(
        &mut self,
        vessel: &mut Vessel,
        time: f64,
        of_particles: f64,
        is_step: bool,
    ) -> Result<(), Error> {
        let Vessel { slab, nodes, circuit, poisson, potential, surface_charge, .. } = vessel;
        let mut collected = None;
        match vessel.space_charge {
            SpaceCharge::Full => (),
            SpaceCharge::Neutralized => {
                let total =
                    slab.dot(&self.density, &nodes.volumes)? + slab.totals(surface_charge)?[0];
                let mean = total / slab.totals(&nodes.volumes)?[0];
                self.density.iter_mut().for_each(|density| *density -= mean);
            }
            SpaceCharge::Ignored => {
                self.density.fill(0.0);
                let none = vec![0.0; circuit.collected.len()];
                collected = Some(std::mem::replace(&mut circuit.collected, none));
            }
        }
        nodes.charges(&self.density, &mut self.charge);
        if collected.is_none() {
            self.charge.iter_mut().zip(&*surface_charge).for_each(|(sum, term)| *sum += term);
        }
        let of_loaded = circuit.find_voltages(time, slab, &self.charge)?;
        let solved = poisson.solve(&self.charge, &circuit.voltages, potential);
        nodes.field(slab, potential, &self.density, &mut vessel.electric)?;

        let charges = poisson.electrode_charges(&self.charge, &circuit.voltages, potential)?;
        let [by_potential, on_nodes, on_surfaces] = slab.sums(|run| {
            let charge = &self.charge[run.clone()];
            let magnitudes = surface_charge[run.clone()].iter().map(|charge| charge.abs());
            [dot(charge, &potential[run]), charge.iter().sum(), magnitudes.sum()]
        })?;
        let energy = 0.5 * (by_potential + dot(&charges, &circuit.voltages));
        let gain = energy - std::mem::replace(&mut vessel.field_energy, energy);
        vessel.field_energy_gain = if circuit.has_stepped() { gain } else { 0.0 };
        if is_step && solved.is_ok() {
            circuit.advance(&charges, &of_loaded);
            let outside = || circuit.delivered.iter().chain(&circuit.collected);
            let sum = on_nodes + outside().sum::<f64>();
            let magnitude = of_particles + on_surfaces + outside().map(|q| q.abs()).sum::<f64>();
            vessel.charge_residual = if magnitude > 0.0 { sum.abs() / magnitude } else { 0.0 };
        }
        if let Some(collected) = collected {
            circuit.collected = collected;
        }
        solved?;
        particle_core::Error::require_finite("the energy of the field", energy)?;
        Ok(())
    }
}

impl<R: Real> Operator<R> for Solve {
    /// Checks that the particles are in the gas, and finds the field that they start in. In r-z it
    /// first turns each about the axis, into the half plane y = 0.
    fn start(&mut self, system: &mut System<R>) -> Result<(), Fault> {
        system.with_field(self.vessel, |vessel, system| {
            let layout = &vessel.layout;
            if layout.space.axes().any(|axis| layout.margin(axis, R::EPSILON.to_f64()) > 0.01) {
                let problem =
                    "the precision cannot resolve a cell this far from the origin; use f64";
                return Err(Error::Setup(problem).into());
            }
            for store in vessel.members.iter().map(|member| member.store) {
                let admitted = admit(layout, system.store_mut(store)?);
                admitted.map_err(|error| of_species(system, store, error.into()))?;
            }
            let magnitude = self.deposit(vessel, system)?;
            Ok(self.solve(vessel, vessel.time, magnitude, false)?)
        })
    }

    fn apply(&mut self, system: &mut System<R>, step: Step) -> Result<(), Fault> {
        system.fetch()?;
        system.with_field(self.vessel, |vessel, system| {
            vessel.residence = None;
            step.require_length::<R>(vessel.time_step)?;
            let magnitude = self.deposit(vessel, system)?;
            self.solve(vessel, step.time, magnitude, true)?;
            vessel.time = step.time + step.length;
            open_step(vessel, step.number);
            Ok(())
        })
    }
}

/// Clears the records, and adds the field to the means of the sub-cycled species.
fn open_step(vessel: &mut Vessel, number: u64) {
    for member in &mut vessel.members {
        member.record.work = 0.0;
        member.record.work_on_nodes.clear();
        member.record.contacts.clear();
        member.record.emitted.clear();
        member.record.created.clear();
        let Some(mean_field) = &mut member.mean_field else { continue };
        let share = member.cadence.step(1.0).recip();
        let starts_anew = number == 0 || member.cadence.is_due(number - 1);
        for (mean, field) in mean_field.iter_mut().zip(&vessel.electric) {
            if starts_anew {
                mean.fill(0.0);
            }
            mean.iter_mut().zip(field).for_each(|(mean, field)| *mean += share * field);
        }
    }
}

/// Fails unless every particle is in the gas, to within rounding.
fn admit<R: Real>(layout: &Layout, particles: &mut Particles<R>) -> Result<(), Error> {
    if particles.column(MASS_COLUMN).is_ok() {
        return Err(Error::Setup("a species of a vessel has one mass, and no column of masses"));
    }
    particles.apply_removals();
    let space = &layout.space;
    let epsilon = R::EPSILON.to_f64();
    let mut view = particles.view_mut();
    view.check_finite()?;
    for index in 0..view.len() {
        let mut position = view.position::<R>(index).to_f64();
        if space.is_cylindrical() && (position.y != 0.0 || position.x < 0.0) {
            let radius = (position.x * position.x + position.y * position.y).sqrt();
            let outwards = Vec3::new(position.x, position.y, 0.0) / radius;
            let around = Vec3::new(-outwards.y, outwards.x, 0.0);
            let velocity = view.velocity::<R>(index).to_f64();
            let turned = Vec3::new(velocity.dot(outwards), velocity.dot(around), velocity.z);
            view.set_velocity(index, Vec3::<R>::of(turned));
            view.set_position(index, Vec3::<R>::of(Vec3::new(radius, 0.0, position.z)));
            position = view.position::<R>(index).to_f64();
        }
        let place = space.place(position);
        let is_within = |axis: usize| {
            let margin = layout.margin(axis, epsilon);
            (-margin..=space.grid.cells()[axis] as f64 + margin).contains(&place[axis])
        };
        let solid = layout.solids[space.grid.index(space.cell_at(place))];
        if solid.is_some() || !space.axes().all(is_within) {
            return Err(Error::Outside { id: view.id(index), place: position.into() });
        }
    }
    Ok(())
}

/// A fault with the name of a store's species before it.
pub(super) fn of_species<R: Real>(system: &System<R>, store: StoreId, fault: Fault) -> Fault {
    match system.host_stores().get(store.index()) {
        Some(particles) => in_context(format_args!("`{}`", particles.species().name()), fault),
        None => fault,
    }
}
