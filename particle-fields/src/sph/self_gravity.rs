//! The gravity of several stores together.

use std::ops::Range;

use particle_core::ranks::Ranks;
use particle_core::{Census, Error, MASS_COLUMN, Particles, Real, Totals, View};
use particle_integrators::gravity::Solver;

use super::columns::{ACCELERATION, POTENTIAL};

#[derive(Clone, Debug)]
pub(super) struct SelfGravity<R> {
    pub(super) solver: Solver<R>,
    positions: [Vec<R>; 3],
    masses: Vec<R>,
}

impl<R: Real> SelfGravity<R> {
    pub(super) fn new(solver: Solver<R>) -> Self {
        Self { solver, positions: Default::default(), masses: Vec::new() }
    }

    /// Adds gravity to the stores' accelerations, and sets their potentials. Returns the potential
    /// energy, and the net force and torque, which are the solver's error.
    ///
    /// The gas is spread over the ranks, and so are the bodies from number `first_spread` on. Each rank
    /// gives the solver an even share of the others.
    pub(super) fn add(
        &mut self,
        ranks: &Ranks,
        gas: &mut Particles<R>,
        bodies: &mut [&mut Particles<R>],
        first_spread: usize,
    ) -> Result<(f64, Totals), Error> {
        let sharers = |number: usize| match (1..=first_spread).contains(&number) {
            true => ranks.clone(),
            false => Ranks::default(),
        };
        self.masses.clear();
        self.positions.iter_mut().for_each(Vec::clear);
        for (number, store) in all(gas, bodies).enumerate() {
            self.list(store, sharers(number).share(store.len()))?;
        }
        let positions = self.positions.each_ref().map(Vec::as_slice);
        let forces = self.solver.solve(positions, &self.masses)?;
        let mut first = 0;
        for (number, store) in all(gas, bodies).enumerate() {
            let sharers = sharers(number);
            let own = first..first + sharers.share(store.len()).len();
            let of_store = |values: &[R]| {
                let mut values = values[own.clone()].to_vec();
                sharers.all_gather_in_place(&mut values).map(|_| values)
            };
            store.values_mut(POTENTIAL)?.copy_from_slice(&of_store(forces.potentials())?);
            let totals = store.column_mut(ACCELERATION)?.components_mut::<R>()?;
            for (totals, pulls) in totals.zip(forces.accelerations()) {
                totals.iter_mut().zip(of_store(pulls)?).for_each(|(a, pull)| *a += pull);
            }
            first = own.end;
        }
        let pulled = View::new(positions, forces.accelerations())?;
        let tallies = Census::tallies(pulled, |index| (self.masses[index].to_f64(), 0.0));
        let Totals { momentum, angular_momentum, .. } = ranks.census_of(tallies)?.totals;
        let net = Totals { momentum, angular_momentum, ..Totals::default() };
        Ok((forces.shared_potential_energy(ranks, &self.masses)?, net))
    }

    fn list(&mut self, store: &Particles<R>, indices: Range<usize>) -> Result<(), Error> {
        self.masses.extend_from_slice(&store.values(MASS_COLUMN)?[indices.clone()]);
        for (all, coordinates) in self.positions.iter_mut().zip(store.positions()) {
            all.extend_from_slice(&coordinates[indices.clone()]);
        }
        Ok(())
    }
}

/// The gas, and then the other stores.
pub(super) fn all<'a, R>(
    gas: &'a mut Particles<R>,
    bodies: &'a mut [&mut Particles<R>],
) -> impl Iterator<Item = &'a mut Particles<R>> {
    core::iter::once(gas).chain(bodies.iter_mut().map(|store| &mut **store))
}
