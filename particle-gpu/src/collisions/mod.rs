//! Monte Carlo collisions: step by step in a store, and flight by flight in a swarm.

mod collider;
mod swarm;

pub(crate) use collider::ColliderKernel;
use particle_collisions::offload::Tables;
use particle_core::Real;

use crate::device::{Buffer, Program, RANDOM, Shader, shader, wgsl_struct};
use crate::{Error, Gpu};

/// The work of one trial collision in one gas.
const TRIAL_WORK: usize = 32;

shader!(static COLLISION = "collision" {
    uses: [RANDOM],
    types: [Gas],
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

/// The `tables` of `collision.wgsl`.
fn upload<R: Real>(gpu: &Gpu, tables: &Tables) -> Result<Buffer, Error> {
    if tables.numbers.len() > R::MAX_INDEX as usize {
        return Err(Error::Unsupported { what: "collision tables of over 2^23 numbers in f32" });
    }
    gpu.table::<R>(&tables.numbers)
}

/// A shader with the constants of `collision.wgsl`, and its `gas`.
fn specialise<R: Real>(shader: &'static Shader, tables: &Tables) -> (Program, Gas) {
    let program = (Program::new::<R>(shader).option("GASES", tables.gases))
        .option("WARM", tables.is_warm)
        .option("IONIZES", tables.ionizes)
        .option("SCATTERS", tables.scatters);
    let Tables { bounds, is_electron, mass_ratio, speed_unit, .. } = *tables;
    (program, Gas { bounds, is_electron, mass_ratio, speed_unit })
}
