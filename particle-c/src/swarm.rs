//! Transport coefficients.

use std::ffi::c_char;

use particle_collisions::{Estimate, Method, Swarm, Transport};
use particle_core::Real;
use serde::Deserialize;

use crate::handles::Handle;
use crate::keys;
use crate::mixture::ParticleMixture;
use crate::status::{Outcome, given, text};
use crate::system::System;

/// Finds the transport coefficients of a mixture's electrons or ions.
#[derive(Debug)]
pub struct ParticleSwarm(());

impl Handle for ParticleSwarm {
    const KIND: &'static str = "swarm";
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum MethodName {
    #[default]
    Auto,
    MonteCarlo,
    Boltzmann,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Keys {
    method: MethodName,
    tolerance: Option<f64>,
    seed: Option<u64>,
    magnetic: f64,
    angle: Option<f64>,
    omega: f64,
}

#[derive(Debug)]
pub(crate) struct Solver {
    mixture: usize,
    keys: Keys,
    latest: Option<Transport>,
}

/// A coefficient's name in `particle swarm --json`, and where it is.
type Quantity = (&'static str, fn(&Transport) -> Estimate);

const QUANTITIES: [Quantity; 12] = [
    ("mean_energy_ev", |found| found.mean_energy_ev),
    ("drift_flux", |found| found.flux.drift.z),
    ("drift_bulk", |found| found.bulk.drift.z),
    ("n_mobility_flux", |found| found.mobility),
    ("nd_long_flux", |found| found.flux.diffusion.z),
    ("nd_trans_flux", |found| found.flux.transverse_diffusion),
    ("nd_long_bulk", |found| found.bulk.diffusion.z),
    ("nd_trans_bulk", |found| found.bulk.transverse_diffusion),
    ("k_ionization", |found| found.ionization_rate),
    ("k_attachment", |found| found.attachment_rate),
    ("alpha_over_n", |found| found.townsend_ionization),
    ("eta_over_n", |found| found.townsend_attachment),
];

impl<R: Real> System<R> {
    fn solve(&mut self, index: usize, field_td: f64) -> Outcome {
        let Solver { mixture, keys, latest } = &mut self.swarms[index];
        let medium = &self.mixtures[*mixture];
        *latest = None;
        let method = match (keys.method, keys.seed) {
            (MethodName::Auto, None) => Method::Auto,
            (MethodName::Boltzmann, None) => Method::Boltzmann,
            (MethodName::Boltzmann, Some(_)) => return Err("only Monte Carlo has a `seed`".into()),
            _ => Method::MonteCarlo,
        };
        let swarm = Swarm::new(&medium.mixture, field_td)
            .with_projectile(medium.projectile.clone())
            .with_method(method)
            .with_tolerance(keys.tolerance.unwrap_or(Swarm::TOLERANCE))
            .with_seed(keys.seed.unwrap_or(1))
            .with_magnetic(keys.magnetic, keys.angle.unwrap_or(90.0))
            .with_angular_frequency(keys.omega);
        let found = latest.insert(swarm.solve::<R>()?);
        self.warnings.extend(found.warnings.iter().map(|text| format!("at {field_td} Td, {text}")));
        Ok(())
    }

    fn coefficient(&self, index: usize, name: &str) -> Outcome<Estimate> {
        let solver = &self.swarms[index];
        let found =
            solver.latest.as_ref().ok_or("there is no result; call particle_swarm_solve")?;
        if let Some((_, quantity)) = QUANTITIES.iter().find(|(own, _)| *own == name) {
            return Ok(quantity(found));
        }
        let mut processes = self.mixtures[solver.mixture].mixture.processes();
        let process =
            processes.position(|(process, ..)| process.name() == name).ok_or_else(|| {
                let names = QUANTITIES.map(|(name, _)| name).join(", ");
                format!("`{name}` is neither a process of the mixture nor one of {names}")
            })?;
        Ok(found.rate_coefficients[process])
    }
}

/// Makes a swarm.
///
/// Keys, as the options of `particle swarm`: `method` = 'auto', 'monte-carlo' or 'boltzmann';
/// `tolerance` = 0.002; `seed`; `magnetic` = 0, in Hx; `angle` = 90; `omega` = 0, in m^3/s.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_swarm_new(
    mixture: *mut ParticleMixture,
    keys: *const c_char,
    swarm: Option<&mut *mut ParticleSwarm>,
) -> i32 {
    // SAFETY: the host promises a string.
    let keys = || unsafe { keys::read(keys) };
    call!(mixture, Local, |system, mixture| {
        let out = given("swarm", swarm)?;
        *out =
            system.owner.add(&mut system.swarms, Solver { mixture, keys: keys()?, latest: None });
        Ok(())
    })
}

/// Solves at a reduced field in Td, on this rank alone.
#[unsafe(no_mangle)]
pub extern "C" fn particle_swarm_solve(swarm: *mut ParticleSwarm, field_td: f64) -> i32 {
    call!(swarm, Local, |system, index| system.solve(index, field_td))
}

/// Gives a result of the last solution, and its error.
///
/// `name` is that of a process, for its rate coefficient, or one of `particle swarm --json`:
/// mean_energy_ev, drift_flux, drift_bulk, n_mobility_flux, nd_long_flux, nd_trans_flux,
/// nd_long_bulk, nd_trans_bulk, k_ionization, k_attachment, alpha_over_n or eta_over_n.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_swarm_value(
    swarm: *mut ParticleSwarm,
    name: *const c_char,
    value: Option<&mut f64>,
    error: Option<&mut f64>,
) -> i32 {
    // SAFETY: the host promises a string.
    let name = || unsafe { text("name", name) };
    call!(swarm, Local, |system, index| {
        let found = system.coefficient(index, name()?)?;
        *given("value", value)? = found.value;
        *given("error", error)? = found.error;
        Ok(())
    })
}
