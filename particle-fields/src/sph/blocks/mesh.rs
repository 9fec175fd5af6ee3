//! The long-range force of a periodic box, which kicks at the two ends of the system's step.

use std::f64::consts::PI;

use particle_core::{Error, Tally, Totals, Vec3};

use super::engine::Engine;
use crate::poisson::Sample;

impl Engine {
    pub(super) fn solve_mesh(&mut self) -> Result<(), Error> {
        let Some((mesh, periodic)) = self.mesh.as_mut().zip(self.physics.periodic::<f64>()) else {
            return Ok(());
        };
        let now = self.timeline.now();
        let paths = &self.state.paths;
        mesh.solve(paths.len(), |place| (periodic.wrap(paths[place].at(now)), paths[place].mass))
    }

    /// The mesh's field at some particles, or nothing if there is no mesh.
    pub(super) fn sample_mesh(
        &self,
        places: impl Iterator<Item = usize>,
    ) -> Result<Vec<Sample>, Error> {
        let Some((mesh, periodic)) = self.mesh.as_ref().zip(self.physics.periodic::<f64>()) else {
            return Ok(Vec::new());
        };
        let now = self.timeline.now();
        mesh.sample(places.map(|place| periodic.wrap(self.state.paths[place].at(now))))
    }

    /// Kicks every particle with the mesh's force for a `duration`, and adds that force to its
    /// acceleration with a `sign`. During the system's step, an acceleration is the rest alone.
    pub(super) fn add_long_range(&mut self, sign: f64, duration: f64) -> Result<(), Error> {
        let now = self.timeline.now();
        let constant =
            self.physics.gravity.map_or(0.0, |law| law.constant()) * self.moment.scale_factor;
        for (place, sample) in self.sample_mesh(0..self.state.len())?.into_iter().enumerate() {
            let acceleration = sample.acceleration * constant;
            self.state.fluids[place].acceleration += acceleration * sign;
            self.state.deflect(place, acceleration * duration, now);
        }
        Ok(())
    }

    /// The longest next step of the system that the mesh's force allows: in it the particles spread by
    /// half a cell, and the mean density collapses by a tenth of a radian.
    pub(super) fn mesh_limit(&self) -> Result<f64, Error> {
        let Some((mesh, law)) = self.mesh.as_ref().zip(self.physics.gravity) else {
            return Ok(f64::INFINITY);
        };
        let mut tally = Tally::default();
        for path in &self.state.paths {
            tally.add(Totals::of_particle(path.mass, 0.0, Vec3::zero(), path.velocity));
        }
        self.ranks.tally(&mut tally)?;
        let held = tally.totals();
        let variance = 2.0 * held.energy / held.mass - (held.momentum / held.mass).norm_squared();
        let cell = mesh.grid().spacing().x;
        let by_motion = 0.5 * cell / variance.max(0.0).sqrt();
        let constant = law.constant() * self.moment.scale_factor;
        let by_growth = 0.1 / (4.0 * PI * constant * mesh.mean_density()).sqrt();
        let by_fall = self.physics.courant * (cell / (constant * mesh.strongest_field()?)).sqrt();
        Ok(by_motion.min(by_growth).min(by_fall))
    }
}
