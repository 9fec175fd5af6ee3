//! Sinks in the host's gas on a grid.

use std::ffi::c_char;

use particle_core::{Real, Totals};
use particle_integrators::gravity::Softening;
use particle_sinks::grid::{Accretion, Check, GridSinks, Rules};
use particle_sinks::{Merging, Sinks};
use serde::Deserialize;

use crate::gas::{HostGrid, ParticleGas};
use crate::handles::Handle;
use crate::keys;
use crate::status::{Outcome, given};
use crate::store::{Holding, ParticleStore, Store};
use crate::system::{ParticleSystem, System};

/// Makes sinks in the host's gas, feeds them and moves them. Every rank holds all of them.
#[derive(Debug)]
pub struct ParticleSinks(());

impl Handle for ParticleSinks {
    const KIND: &'static str = "sinks";
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum AccretionName {
    #[default]
    Truelove,
    BondiHoyle,
    Both,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum CheckName {
    Converging,
    PotentialMinimum,
    Bound,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    gravity: f64,
    #[serde(default)]
    accretion: AccretionName,
    radius: Option<f64>,
    jeans_number: Option<f64>,
    softening: Option<f64>,
    create: Option<bool>,
    checks: Option<Vec<CheckName>>,
    merge_radius: Option<f64>,
    merge_only_if_bound: Option<bool>,
    #[serde(default)]
    scalars: Vec<String>,
}

impl Keys {
    fn rules(&self) -> Rules {
        let mut rules = Rules::default().with_accretion(match self.accretion {
            AccretionName::Truelove => Accretion::Truelove,
            AccretionName::BondiHoyle => Accretion::BondiHoyle,
            AccretionName::Both => Accretion::Both,
        });
        rules = self.radius.into_iter().fold(rules, Rules::with_radius);
        rules = self.jeans_number.into_iter().fold(rules, Rules::with_jeans_number);
        rules =
            self.softening.map(Softening::Spline).into_iter().fold(rules, Rules::with_softening);
        let Some(names) = &self.checks else { return rules };
        let check = |name: &CheckName| match name {
            CheckName::Converging => Check::Converging,
            CheckName::PotentialMinimum => Check::PotentialMinimum,
            CheckName::Bound => Check::Bound,
        };
        rules.with_checks(&names.iter().map(check).collect::<Vec<_>>())
    }
}

#[derive(Debug)]
pub(crate) struct Accretor<R> {
    model: GridSinks<R>,
    store: usize,
    creates: bool,
    merging: Option<Merging>,
}

impl<R: Real> Store<R> {
    pub(crate) fn sinks(&mut self) -> Outcome<&mut Sinks<R>> {
        match &mut self.holding {
            Holding::Sinks(sinks) => Ok(sinks),
            _ => Err("the store holds no sinks".into()),
        }
    }
}

impl<R: Real> System<R> {
    fn new_sinks(&mut self, keys: Keys) -> Outcome<(*mut ParticleSinks, *mut ParticleStore)> {
        let blocks = self.blocks()?;
        let grid = blocks.domain.grid();
        let rules = keys.rules().with_periodic(blocks.faces.periodic());
        let model = GridSinks::new(grid, keys.gravity, rules)?.within(&blocks.domain)?;
        let width = <[f64; 3]>::from(grid.spacing()).into_iter().fold(0.0, f64::max);
        let mut merging = None;
        if let Some(cells) = keys.merge_radius {
            let all = Merging::within(cells * width)?.with_periodic(model.periodic());
            let is_choosy = keys.merge_only_if_bound.unwrap_or(true);
            merging = Some(if is_choosy { all.only_if_bound(model.gravity()) } else { all });
        } else if keys.merge_only_if_bound.is_some() {
            return Err("`merge_only_if_bound` needs a `merge_radius`".into());
        }
        let mut sinks = Sinks::new();
        sinks.add_scalars("fractions", &keys.scalars)?;
        let species = sinks.particles().species().clone();
        self.require_new_name(species.name())?;
        let creates = keys.create.unwrap_or(true);
        let accretor = Accretor { model, store: self.stores.0.len(), creates, merging };
        let store = self.add_store(species, Holding::Sinks(sinks));
        Ok((self.owner.add(&mut self.sinks, accretor), store))
    }

    fn kick_sinks(&mut self, index: usize, mut gas: HostGrid<R>, duration: f64) -> Outcome {
        let Accretor { model, store, .. } = &mut self.sinks[index];
        let sinks = self.stores.get(*store)?.sinks()?;
        let before = sinks.census().totals;
        let transfer = gas.with_view(|mut gas| model.kick(&mut gas, sinks, duration))?;
        // The kick tells only the momentum that the sinks took from the gas.
        let gained = Totals { momentum: transfer.moved.momentum, ..sinks.census().totals - before };
        self.book("gravity", gained);
        Ok(())
    }

    fn drift_sinks(&mut self, index: usize, duration: f64) -> Outcome {
        let Accretor { model, store, .. } = &mut self.sinks[index];
        let sinks = self.stores.get(*store)?.sinks()?;
        let before = sinks.census().totals;
        model.drift(sinks, duration)?;
        let Totals { energy, angular_momentum, .. } = sinks.census().totals - before;
        self.book("gravity", Totals { energy, angular_momentum, ..Totals::default() });
        Ok(())
    }

    fn accrete(&mut self, index: usize, mut gas: HostGrid<R>, duration: f64) -> Outcome {
        particle_core::Error::require_positive("the duration", duration)?;
        let Accretor { model, store, creates, merging } = &mut self.sinks[index];
        let sinks = self.stores.get(*store)?.sinks()?;
        let mut book =
            |account, gained| self.ledger.iter_mut().for_each(|own| own.book(account, gained));
        gas.with_view(|mut gas| -> Outcome {
            if *creates {
                let transfer = model.create(&mut gas, sinks)?.transfer;
                book("accretion", transfer.moved + transfer.gained);
            }
            let transfer = model.accrete(&mut gas, sinks, duration)?.transfer;
            book("accretion", transfer.moved + transfer.gained);
            Ok(())
        })?;
        if let Some(merging) = merging {
            book("mergers", merging.apply(sinks)?.gained);
        }
        Ok(())
    }
}

/// Makes the model of sinks on the system's grid, and their store, "sinks", which has the columns
/// "mass", "spin" and any "fractions". Any consistent units will do.
///
/// Keys: `gravity`, the constant G; `accretion` = 'truelove', 'bondi-hoyle' or 'both'; `radius` = 4
/// and `softening` = 2, in cells; `jeans_number` = 0.125; `create` = true; `checks` =
/// ['converging', 'potential-minimum', 'bound']; `merge_radius`, in cells, with
/// `merge_only_if_bound` = true; `scalars` = [], the names of the gas's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_sinks_new(
    system: *mut ParticleSystem,
    keys: *const c_char,
    sinks: Option<&mut *mut ParticleSinks>,
    store: Option<&mut *mut ParticleStore>,
) -> i32 {
    // SAFETY: the host promises a string.
    let keys = || unsafe { keys::read(keys) };
    call!(system, Local, |system, _| {
        let sinks = given("sinks", sinks)?;
        let store = given("store", store)?;
        (*sinks, *store) = system.new_sinks(keys()?)?;
        Ok(())
    })
}

/// Gives the longest step that the sinks allow, which is infinite if there are none.
#[unsafe(no_mangle)]
pub extern "C" fn particle_sinks_step_limit(
    sinks: *mut ParticleSinks,
    limit: Option<&mut f64>,
) -> i32 {
    call!(sinks, Local, |system, index| {
        let Accretor { model, store, .. } = &system.sinks[index];
        *given("limit", limit)? = model.step_limit(system.stores.get(*store)?.sinks()?)?;
        Ok(())
    })
}

/// Gives gas and sinks their mutual gravity: for half a step before the step, and half after.
/// Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_sinks_kick(
    sinks: *mut ParticleSinks,
    gas: Option<&ParticleGas>,
    duration: f64,
) -> i32 {
    call!(sinks, Collective, |system, index| {
        // SAFETY: the host promises its arrays for this call.
        let gas = unsafe { HostGrid::new(gas, system.blocks()?.cells()) }?;
        system.kick_sinks(index, gas, duration)
    })
}

/// Moves the sinks under their own gravity. Every rank makes the call.
#[unsafe(no_mangle)]
pub extern "C" fn particle_sinks_drift(sinks: *mut ParticleSinks, duration: f64) -> i32 {
    call!(sinks, Local, |system, index| system.drift_sinks(index, duration))
}

/// Creates sinks, lets them accrete, and merges them. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_sinks_accrete(
    sinks: *mut ParticleSinks,
    gas: Option<&ParticleGas>,
    duration: f64,
) -> i32 {
    call!(sinks, Collective, |system, index| {
        // SAFETY: the host promises its arrays for this call.
        let gas = unsafe { HostGrid::new(gas, system.blocks()?.cells()) }?;
        system.accrete(index, gas, duration)
    })
}
