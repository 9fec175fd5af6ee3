//! One solve for the field of a vessel that is on a device.

use particle_core::system::{Fault, Step};

use super::arena::{Arena, Product, Reduction, lock};
use super::dot::dot;
use super::residence::{DeviceRecord, Residence, Resident};
use super::vessel::{SpaceCharge, Vessel};

impl Resident<'_> {
    /// Does what `Solve` does, once the members' shares are in the arena.
    pub fn solve(&mut self, step: Step) -> Result<(), Fault> {
        let shared = self.arena();
        let arena = &mut *lock(&shared);
        let (vessel, residence) = self.parts();
        let collected = (vessel.space_charge == SpaceCharge::Ignored).then(|| {
            let none = vec![0.0; vessel.circuit.collected.len()];
            std::mem::replace(&mut vessel.circuit.collected, none)
        });
        let solved = residence.find_potential(vessel, arena, step.time).and_then(|of_loaded| {
            residence.open_step(vessel, arena, step.number)?;
            residence.advance_circuits(vessel, arena, &of_loaded)
        });
        if let Some(collected) = collected {
            vessel.circuit.collected = collected;
        }
        vessel.time = step.time + step.length;
        solved
    }
}

impl Residence {
    /// The sums of the members' shares.
    fn counts(&self) -> impl Iterator<Item = Reduction> {
        let shares = |member| Reduction::Sum(self.places.vector(self.places.shares, member));
        (0..self.charges.len()).map(shares)
    }

    /// Returns the charge that each loaded electrode's circuit has delivered.
    fn find_potential(
        &self,
        vessel: &mut Vessel,
        arena: &mut dyn Arena,
        time: f64,
    ) -> Result<Vec<f64>, Fault> {
        let Self { places, equations, .. } = self;
        if vessel.space_charge == SpaceCharge::Neutralized {
            let on_surfaces = Reduction::Sum(places.vector(places.surface_charge, 0));
            let sums = arena.reduce(&Vec::from_iter(self.counts().chain([on_surfaces])))?;
            let charges = self.charges.iter().chain(&[1.0]);
            let total: f64 = sums.iter().zip(charges).map(|(sum, charge)| sum * charge).sum();
            arena.write(places.background, &[-total / vessel.nodes.volumes.iter().sum::<f64>()])?;
        }
        arena.multiply(Product::of(equations.density))?;
        arena.multiply(Product::of(equations.charge))?;
        let induced = |&place| Reduction::Dot(places.vector(places.charge, 0), place);
        let induced = arena.reduce(&Vec::from_iter(places.unit_potentials.iter().map(induced)))?;
        let of_loaded = vessel.circuit.find_voltages_with(time, &induced);
        arena.write(places.voltages, &vessel.circuit.voltages)?;
        arena.multiply(Product::of(equations.source))?;
        equations.solver.solve(arena)?;
        arena.multiply(Product::of(equations.field))?;
        arena.multiply(Product::of(equations.electrode_charges))?;
        Ok(of_loaded)
    }

    /// Clears the records, and adds the field to the means of the sub-cycled species.
    fn open_step(
        &mut self,
        vessel: &mut Vessel,
        arena: &mut dyn Arena,
        number: u64,
    ) -> Result<(), Fault> {
        let places = &self.places;
        let length = places.nodes * vessel.layout.space.axes().count();
        self.step = Some(number);
        self.records = vec![DeviceRecord::default(); vessel.members.len()];
        arena.clear(places.work..places.averaged().end);
        for (member, &mean) in vessel.members.iter_mut().zip(&places.fields) {
            member.record = Default::default();
            member.last_push = None;
            if member.mean_field.is_some() {
                let starts_anew = number == 0 || member.cadence.is_due(number - 1);
                let kept = if starts_anew { 0.0 } else { 1.0 };
                let share = member.cadence.step(1.0).recip();
                arena.combine(mean..mean + length, [(kept, mean), (share, places.electric)])?;
            }
        }
        Ok(())
    }

    /// Finds the field's energy and the electrodes' currents, and checks the sum of the charges.
    fn advance_circuits(
        &mut self,
        vessel: &mut Vessel,
        arena: &mut dyn Arena,
        of_loaded: &[f64],
    ) -> Result<(), Fault> {
        let places = &self.places;
        let circuit = &mut vessel.circuit;
        let charge = places.vector(places.charge, 0);
        let reductions = [
            Reduction::Dot(charge.clone(), places.potential),
            Reduction::Sum(charge),
            Reduction::Magnitude(places.vector(places.surface_charge, 0)),
            Reduction::Largest(places.electric..places.fields_end),
        ];
        let sums = arena.reduce(&Vec::from_iter(reductions.into_iter().chain(self.counts())))?;
        let [charge_by_potential, on_nodes, on_surfaces, largest_component, counts @ ..] =
            &sums[..]
        else {
            unreachable!("there is a sum for each reduction")
        };
        let first = places.electrode_charges;
        let held = arena.read(first..first + circuit.voltages.len())?;
        let energy = 0.5 * (charge_by_potential + dot(&held, &circuit.voltages));
        particle_core::Error::require_finite("the energy of the field", energy)?;
        let gain = energy - std::mem::replace(&mut vessel.field_energy, energy);
        vessel.field_energy_gain = if circuit.has_stepped() { gain } else { 0.0 };
        circuit.advance(&held, of_loaded);

        let outside = || circuit.delivered.iter().chain(&circuit.collected);
        let of_particles = counts.iter().zip(&self.charges).map(|(count, charge)| count * charge);
        let magnitude =
            of_particles.chain(outside().copied()).map(f64::abs).sum::<f64>() + on_surfaces;
        let sum = on_nodes + outside().sum::<f64>();
        vessel.charge_residual = if magnitude > 0.0 { sum.abs() / magnitude } else { 0.0 };
        self.largest_component = *largest_component;
        Ok(())
    }
}
