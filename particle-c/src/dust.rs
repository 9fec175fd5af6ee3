//! Dust in the host's gas.

use std::ffi::c_char;

use crate::gas::{HostGrid, ParticleGas};
use crate::handles::Handle;
use crate::keys;
use crate::status::given;
use crate::store::ParticleStore;
use crate::system::ParticleSystem;

/// Moves any number of species of grains through the host's gas, and gives the gas their drag.
#[derive(Debug)]
pub struct ParticleDust(());

impl Handle for ParticleDust {
    const KIND: &'static str = "dust";
}

/// Makes dust with no species yet, in a system with a grid. Any consistent units will do.
///
/// Keys: `weighting` = 'tsc', 'cic', 'ngp' or 'quadratic'; `sharpen` = false, which undoes the
/// weights' smoothing. For a shearing sheet, with x radial, y azimuthal and z vertical: `omega`;
/// `shear` = 1.5; `headwind` = 0, which is eta v_K and acts on the grains; `stratified` = false;
/// `includes_shear` = false, if the gas's momentum holds the background flow; `orbital_advection` =
/// false, if the host shifts its gas by half a step before `begin` and by half after `finish`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_dust_new(
    system: *mut ParticleSystem,
    keys: *const c_char,
    dust: Option<&mut *mut ParticleDust>,
) -> i32 {
    // SAFETY: the host promises a string.
    let keys = || unsafe { keys::read(keys) };
    call!(system, Local, |system, _| {
        let out = given("dust", dust)?;
        let drag = system.new_dust(keys()?)?;
        *out = system.owner.add(&mut system.dusts, drag);
        Ok(())
    })
}

/// Adds a species.
///
/// Keys: `stopping_time`; or `radius` and `solid_density` for Epstein's law, with
/// `free_path_density` (the mean free path times the gas density) for Stokes's too; `integrator` =
/// 'exponential', 'semi-implicit', 'fully-implicit' or 'explicit'.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_dust_add(
    dust: *mut ParticleDust,
    store: *mut ParticleStore,
    keys: *const c_char,
) -> i32 {
    // SAFETY: the host promises a string.
    let keys = || unsafe { keys::read(keys) };
    call!(dust, Local, |system, index| system.add_grains(
        index,
        system.owner.index(store)?,
        keys()?
    ))
}

/// Gives the longest step that the grains allow, which may be infinite. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_dust_step_limit(
    dust: *mut ParticleDust,
    gas: Option<&ParticleGas>,
    time: f64,
    limit: Option<&mut f64>,
) -> i32 {
    call!(dust, Collective, |system, index| {
        // SAFETY: the host promises its arrays for this call.
        let gas = unsafe { HostGrid::new(gas, system.blocks()?.cells()) }?;
        *given("limit", limit)? = system.dust_limit(index, gas, time)?;
        Ok(())
    })
}

/// Opens a step with feedback, from the gas at its start. Collective.
///
/// The host then advances its gas as if there were no dust. Until `finish`, the grains' stores
/// cannot be used, and their arrays must not be touched. To abandon the step, begin another.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_dust_begin(
    dust: *mut ParticleDust,
    gas: Option<&ParticleGas>,
    time: f64,
    step: f64,
) -> i32 {
    call!(dust, Collective, |system, index| {
        // SAFETY: the host promises its arrays for this call.
        let gas = unsafe { HostGrid::new(gas, system.blocks()?.cells()) }?;
        system.begin_dust(index, gas, time, step)
    })
}

/// Adds the drag to a stage of the gas that has come `part` of the way through the step, with no
/// drag so far. Refill its ghost cells afterwards. Without this call the step is of first order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_dust_act_on(
    dust: *mut ParticleDust,
    stage: Option<&ParticleGas>,
    part: f64,
) -> i32 {
    call!(dust, Local, |system, index| {
        // SAFETY: the host promises its arrays for this call.
        let stage = unsafe { HostGrid::new(stage, system.blocks()?.cells()) }?;
        system.act_on(index, stage, part)
    })
}

/// Gives the drag to the gas, which has taken its whole step, and moves the grains. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_dust_finish(
    dust: *mut ParticleDust,
    gas: Option<&ParticleGas>,
) -> i32 {
    call!(dust, Collective, |system, index| {
        // SAFETY: the host promises its arrays for this call.
        let gas = unsafe { HostGrid::new(gas, system.blocks()?.cells()) }?;
        system.finish_dust(index, gas)
    })
}

/// A whole step with no feedback, through the gas as it is in the middle of the step. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_dust_step(
    dust: *mut ParticleDust,
    gas: Option<&ParticleGas>,
    time: f64,
    step: f64,
) -> i32 {
    call!(dust, Collective, |system, index| {
        // SAFETY: the host promises its arrays for this call.
        let gas = unsafe { HostGrid::new(gas, system.blocks()?.cells()) }?;
        system.push_dust(index, gas, time, step)
    })
}
