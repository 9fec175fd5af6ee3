//! Monte Carlo collisions: step by step in a store, and flight by flight in a swarm.

mod collider;
mod swarm;

#[cfg(feature = "fields")]
pub(crate) use collider::COLLIDE;
pub(crate) use collider::ColliderKernel;
use particle_collisions::offload::{Tables, table_constants};
use particle_core::Real;

use crate::Error;
use crate::device::{Constant, Declare, Program, RANDOM, Shader, shader, wgsl_struct};

/// The work of one trial collision in one gas.
const TRIAL_WORK: usize = 32;

shader!(static COLLISION = "collision" {
    uses: [RANDOM],
    types: [Gas, Tables],
    options: [GASES = 2_usize, WARM = true, IONIZES = true, SCATTERS = true],
});

wgsl_struct! {
    struct Gas {
        /// The place of the frequency bounds in the tables.
        bounds: usize,
        is_electron: bool,
        /// The projectile's mass over that of the electron that it frees.
        mass_ratio: f64,
        /// 1 √eV in m/s.
        speed_unit: f64,
    }
}

/// Fails if the tables do not describe the whole gas.
fn require_plain(tables: &Tables) -> Result<(), Error> {
    match tables.has_custom {
        true => Err(Error::Unsupported { what: "a collision process of your own" }),
        false => Ok(()),
    }
}

/// The places of the fields of its records.
impl Declare for Tables {
    fn declaration() -> String {
        table_constants().iter().map(|(name, value)| value.declared_as(name)).collect()
    }
}

/// Fails unless the precision holds every place in tables of so many numbers.
fn require_indexable<R: Real>(numbers: usize) -> Result<(), Error> {
    match numbers > R::MAX_INDEX as usize {
        true => Err(Error::Unsupported { what: "collision tables of over 2^23 numbers in f32" }),
        false => Ok(()),
    }
}

/// A shader with the constants of `collision.wgsl`.
fn specialise<R: Real>(shader: &'static Shader, tables: &Tables) -> Program {
    (Program::new::<R>(shader).option("GASES", tables.gases))
        .option("WARM", tables.is_warm)
        .option("IONIZES", tables.ionizes)
        .option("SCATTERS", tables.scatters)
}

impl Gas {
    fn of(tables: &Tables) -> Self {
        let Tables { bounds, is_electron, mass_ratio, speed_unit, .. } = *tables;
        Self { bounds, is_electron, mass_ratio, speed_unit }
    }
}
