//! Moves bodies under their own gravity.

use alloc::vec::Vec;

use particle_core::ranks::Ranks;
use particle_core::{Census, Error, Real, Totals, Vec3, View, ViewMut};

use super::blocks::Space;
use super::close_pairs::NearForces;
use super::{ClosePairs, Gravity, Scheme, Solver};
use crate::Leapfrog;

/// A [`Solver`] and a [`Scheme`] together.
///
/// It carries nothing from one step to the next but memory, so bodies may come and go in between,
/// and a restart needs only the bodies.
#[derive(Clone, Debug)]
pub struct NBody<R> {
    solver: Solver<R>,
    scheme: Scheme,
    near: Option<NearForces>,
    /// The positions and velocities before the step, to go back to if it fails.
    saved: [Vec<R>; 6],
}

/// What happened in one step of an [`NBody`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Gained {
    /// The momentum and angular momentum that the tree's unpaired forces added; zero without a tree.
    pub tree_error: Totals,
    /// The sub-steps of all groups of close bodies together.
    pub sub_steps: u64,
}

impl<R: Real> NBody<R> {
    /// Every body takes the same step.
    pub fn new(solver: Solver<R>, scheme: Scheme) -> Self {
        Self { solver, scheme, near: None, saved: Default::default() }
    }

    /// The same, with sub-steps for close pairs.
    pub fn with_close_pairs(self, rule: ClosePairs) -> Self {
        let space = Space { gravity: self.solver.gravity(), periodic: self.solver.periodic() };
        Self { near: Some(NearForces::new(rule, space)), ..self }
    }

    pub(super) fn set_ranks(&mut self, ranks: &Ranks, is_spread: bool) {
        self.solver.is_spread = is_spread;
        self.solver.ranks.clone_from(ranks);
    }

    /// The law and the scheme, if this is a plain sum over all pairs: no tree, no periodic images
    /// and no sub-steps.
    pub fn as_plain_sum(&self) -> Option<(Gravity, Scheme)> {
        let plain =
            !self.solver.is_tree() && self.solver.periodic().is_none() && self.near.is_none();
        plain.then_some((self.solver.gravity(), self.scheme))
    }

    /// The potential energy of the bodies, as the solver finds it.
    pub fn potential_energy(&mut self, bodies: View<'_, R>, masses: &[R]) -> Result<f64, Error> {
        let holders = self.solver.holders();
        self.solver.solve(bodies.positions(), masses)?.shared_potential_energy(&holders, masses)
    }

    /// Moves the bodies on by `duration`. After an error they are as they were.
    ///
    /// Positions are not wrapped into a periodic box.
    pub fn step(
        &mut self,
        mut bodies: ViewMut<'_, R>,
        masses: &[R],
        duration: f64,
    ) -> Result<Gained, Error> {
        Error::require_length("the mass array", masses.len(), bodies.len())?;
        if self.near.is_some() && !self.solver.holders().is_serial() {
            return Err(Error::Ranks("with close pairs, every rank must hold all of the bodies"));
        }
        bodies.check_finite()?;
        let arrays = [bodies.positions(), bodies.velocities()];
        for (saved, values) in self.saved.iter_mut().zip(arrays.as_flattened()) {
            saved.clear();
            saved.extend_from_slice(values);
        }
        self.take_stages(bodies.reborrow(), masses, duration).inspect_err(|_| {
            let (positions, velocities) = bodies.into_arrays();
            for (values, saved) in positions.into_iter().chain(velocities).zip(&self.saved) {
                values.copy_from_slice(saved);
            }
        })
    }

    fn take_stages(
        &mut self,
        mut bodies: ViewMut<'_, R>,
        masses: &[R],
        duration: f64,
    ) -> Result<Gained, Error> {
        let (drifts, kicks) = self.scheme.stages();
        let mut step = Gained::default();
        for (stage, fraction) in drifts.iter().enumerate() {
            let drift = Leapfrog::new(fraction * duration)?;
            if let Some(near) = &mut self.near {
                step.sub_steps += near.follow(bodies.as_view(), masses, fraction * duration)?;
            }
            drift.drift(bodies.reborrow());
            if let Some(near) = &self.near {
                near.place(bodies.reborrow());
            }
            if let Some(fraction) = kicks.get(stage) {
                step.tree_error += self.kick(bodies.reborrow(), masses, fraction * duration)?;
            }
        }
        bodies.check_finite()?;
        Ok(step)
    }

    fn kick(&mut self, bodies: ViewMut<'_, R>, masses: &[R], time: f64) -> Result<Totals, Error> {
        self.solver.accelerations(bodies.positions(), masses)?;
        let mut error = Totals::default();
        if self.solver.is_tree() {
            // With accelerations for velocities, a census finds the net force and torque.
            let rates = View::new(bodies.positions(), self.solver.forces.accelerations())?;
            let tallies = Census::tallies(rates, |index| (masses[index].to_f64(), 0.0));
            let net = self.solver.holders().census_of(tallies)?.totals;
            let over_time = |rate: Vec3<f64>| rate * time;
            error.momentum = over_time(net.momentum);
            error.angular_momentum = over_time(net.angular_momentum);
        }
        if let Some(near) = &mut self.near {
            near.subtract(bodies.as_view(), masses, &mut self.solver.forces.acceleration);
        }
        let [x, y, z] = self.solver.forces.accelerations();
        // The solver's arrays start at this view's first body, whatever it was split from.
        let (positions, velocities) = bodies.into_arrays();
        Leapfrog::new(time)?.kick(ViewMut::new(positions, velocities)?, &[x, y, z])?;
        Ok(error)
    }
}
