//! The gas and the fields that a swarm moves in.

use alloc::vec::Vec;

use particle_core::{Lanes, Real, Vec3};
use particle_integrators::{Electromagnetic, Flight};

use super::reach::Reach;
use super::wave::Stair;
use crate::Error;
use crate::engine::{Engine, RunnerUp, Target};

/// The gas and the fields, in the engine's units. The electric force is along z.
pub(super) struct Medium<R> {
    pub(super) engine: Engine,
    /// The acceleration's root mean square, and qB/m.
    field: Electromagnetic<Vec3<f64>>,
    pub(super) path: Path<R>,
    pub(super) reach: Reach,
    /// Each target's squeeze, in the members' precision.
    pub(super) squeezes: Vec<Vec<[R; 2]>>,
    /// For each target and fine bin.
    pub(super) runners_up: Vec<Vec<RunnerUp>>,
}

/// How a member moves between collisions.
#[derive(Clone, Copy)]
pub(super) enum Path<R> {
    /// With this acceleration along z.
    Parabola(R),
    /// In a magnetic field.
    Helix(Flight<R>),
}

impl<R: Real> Path<R> {
    fn new(field: Electromagnetic<Vec3<f64>>) -> Result<Self, Error> {
        let flight = Flight::new(1.0, field)?;
        Ok(if field.magnetic == Vec3::zero() {
            Self::Parabola(R::of(field.electric.z))
        } else {
            Self::Helix(flight)
        })
    }

    /// The displacement after `time`, and the velocity then.
    #[inline(always)]
    pub(super) fn after<L: Lanes<Real = R>>(&self, start: Vec3<L>, time: L) -> (Vec3<L>, Vec3<L>) {
        match self {
            Self::Parabola(acceleration) => {
                let gain = L::splat(*acceleration) * time;
                let mean = Vec3 { z: start.z + gain * L::of(0.5), ..start };
                (mean * time, Vec3 { z: start.z + gain, ..start })
            }
            Self::Helix(flight) => flight.after(start, time),
        }
    }
}

impl<R: Real> Medium<R> {
    pub(super) fn new(
        engine: Engine,
        acceleration: f64,
        rotation: Vec3<f64>,
        alternates: bool,
    ) -> Result<Self, Error> {
        let electric = Vec3::new(0.0, 0.0, acceleration);
        let field = Electromagnetic { electric, magnetic: rotation };
        let peak = if alternates { Stair::peak() * acceleration } else { acceleration };
        let squeezes = (engine.targets.iter())
            .map(|target| target.squeeze.iter().map(|row| row.map(R::of)).collect());
        Ok(Self {
            field,
            path: Path::new(field)?,
            reach: Reach::new(&engine, peak, alternates || rotation != Vec3::zero()),
            squeezes: squeezes.collect(),
            runners_up: engine.targets.iter().map(Target::runners_up).collect(),
            engine,
        })
    }

    /// Sets an RF field to its value on one stair.
    pub(super) fn drive(&mut self, stair: Stair) -> Result<(), Error> {
        let electric = self.field.electric * stair.in_phase;
        self.path = Path::new(Electromagnetic { electric, ..self.field })?;
        Ok(())
    }

    /// The frequency bound at 1 eV.
    pub(super) fn typical_frequency(&self) -> f64 {
        self.reach.first_bound(1.0).into()
    }
}
