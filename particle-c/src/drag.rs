//! A stepper of dust, and the stores that it takes out of their system for each step.

use particle_core::Real;
use particle_integrators::dust::{Dust, Gained, Grains};

use crate::coupling::{Member, OpenStep, Parts, ShearedGas};
use crate::dust_keys::{DustKeys, GrainKeys};
use crate::gas::HostGrid;
use crate::status::Outcome;
use crate::store::{Holding, Stores};
use crate::system::System;

/// Grains move by up to a cell in a step, and are slower to gather once they have mixed.
const STEPS_PER_SORT: u64 = 256;

enum Stage<R: Real> {
    Idle(Box<Dust<R>>),
    Open(OpenStep<R>),
    /// Within a call.
    Taken,
}

pub(crate) struct Drag<R: Real> {
    keys: DustKeys,
    /// The place of each species' store.
    stores: Vec<usize>,
    grains: Vec<Grains>,
    stage: Stage<R>,
    steps: u64,
}

impl<R: Real> Drag<R> {
    /// Takes the stepper and the stores. A step that is open is abandoned.
    fn take(&mut self, stores: &mut Stores<R>) -> Outcome<Parts<R>> {
        if self.stores.is_empty() {
            return Err("the dust has no species; call particle_dust_add".into());
        }
        if matches!(self.stage, Stage::Idle(_)) {
            self.stores.iter().try_for_each(|&index| stores.get(index).map(drop))?;
        }
        match std::mem::replace(&mut self.stage, Stage::Taken) {
            Stage::Idle(dust) => {
                let taken = self.stores.iter().filter_map(|&index| stores.0[index].take());
                Ok(Parts { dust: *dust, members: taken.map(Member::new).collect() })
            }
            Stage::Open(open) => Ok(open.close()),
            Stage::Taken => unreachable!("each call gives back what it takes"),
        }
    }

    fn give_back(&mut self, Parts { dust, members }: Parts<R>, stores: &mut Stores<R>) {
        self.stage = Stage::Idle(Box::new(dust));
        for (&index, member) in self.stores.iter().zip(members) {
            stores.0[index] = Some(member.store);
        }
    }

    fn require_idle(&self) -> Outcome {
        match self.stage {
            Stage::Open(_) => Err("a step of the dust is open; call particle_dust_finish".into()),
            _ => Ok(()),
        }
    }

    /// Removes the grains that have left, and sends the others to their ranks.
    fn end_step(&mut self, Parts { dust, members }: &mut Parts<R>) -> Outcome {
        for Member { store, left, .. } in members {
            store.commit(left)?;
            if let Holding::Spread(particles) = &mut store.holding {
                dust.blocks().migrate(particles)?;
                if self.steps.is_multiple_of(STEPS_PER_SORT) {
                    dust.sort(particles);
                }
            }
        }
        self.steps += 1;
        Ok(())
    }
}

fn with_gas<R: Real, T>(
    keys: &DustKeys,
    mut gas: HostGrid<R>,
    work: impl FnOnce(&mut ShearedGas<'_, R>) -> T,
) -> T {
    let includes_shear = keys.includes_shear;
    let has_orbital_advection = keys.orbital_advection;
    gas.with_view(|view| work(&mut ShearedGas { view, includes_shear, has_orbital_advection }))
}

const NOT_OPEN: &str = "no step of the dust is open; call particle_dust_begin";

impl<R: Real> System<R> {
    pub(crate) fn new_dust(&self, keys: DustKeys) -> Outcome<Drag<R>> {
        let stage = Stage::Idle(Box::new(keys.dust(self.blocks()?, &[])?));
        Ok(Drag { keys, stores: Vec::new(), grains: Vec::new(), stage, steps: 0 })
    }

    pub(crate) fn add_grains(&mut self, index: usize, store: usize, keys: GrainKeys) -> Outcome {
        let drag = &self.dusts[index];
        drag.require_idle()?;
        if drag.stores.contains(&store) || self.stores.get(store)?.is_whole() {
            return Err("the store is one of this dust already, or holds sinks or stars".into());
        }
        let mut grains = drag.grains.clone();
        grains.push(keys.grains()?);
        let dust = drag.keys.dust(self.blocks()?, &grains)?;
        let drag = &mut self.dusts[index];
        drag.stage = Stage::Idle(Box::new(dust));
        drag.grains = grains;
        drag.stores.push(store);
        Ok(())
    }

    pub(crate) fn dust_limit(&mut self, index: usize, gas: HostGrid<R>, time: f64) -> Outcome<f64> {
        let drag = &mut self.dusts[index];
        drag.require_idle()?;
        let mut parts = drag.take(&mut self.stores)?;
        let limit = parts.views().and_then(|(dust, views)| {
            Ok(with_gas(&drag.keys, gas, |gas| dust.step_limit_of_views(&views, gas, time))?)
        });
        drag.give_back(parts, &mut self.stores);
        limit
    }

    pub(crate) fn begin_dust(
        &mut self,
        index: usize,
        gas: HostGrid<R>,
        time: f64,
        step: f64,
    ) -> Outcome {
        let drag = &mut self.dusts[index];
        let parts = drag.take(&mut self.stores)?;
        let (open, begun) =
            with_gas(&drag.keys, gas, |gas| OpenStep::begin(parts, gas, time, step));
        // The step is open on all ranks or on none.
        match begun.and_then(|()| Ok(self.ranks.barrier()?)) {
            Ok(()) => drag.stage = Stage::Open(open),
            Err(fault) => {
                drag.give_back(open.close(), &mut self.stores);
                return Err(fault);
            }
        }
        Ok(())
    }

    pub(crate) fn act_on(&mut self, index: usize, stage: HostGrid<R>, part: f64) -> Outcome {
        let drag = &self.dusts[index];
        let Stage::Open(open) = &drag.stage else { return Err(NOT_OPEN.into()) };
        with_gas(&drag.keys, stage, |stage| open.act_on(part, stage))
    }

    pub(crate) fn finish_dust(&mut self, index: usize, gas: HostGrid<R>) -> Outcome {
        let drag = &mut self.dusts[index];
        let Stage::Open(open) = &mut drag.stage else { return Err(NOT_OPEN.into()) };
        let gained = with_gas(&drag.keys, gas, |gas| open.finish(gas));
        let parts = drag.take(&mut self.stores)?;
        self.end_step(index, parts, gained)
    }

    pub(crate) fn push_dust(
        &mut self,
        index: usize,
        gas: HostGrid<R>,
        time: f64,
        step: f64,
    ) -> Outcome {
        let drag = &mut self.dusts[index];
        drag.require_idle()?;
        let mut parts = drag.take(&mut self.stores)?;
        let gained = parts.views().and_then(|(dust, views)| {
            Ok(with_gas(&drag.keys, gas, |gas| dust.step_views(views, gas, time, step))?)
        });
        self.end_step(index, parts, gained)
    }

    fn end_step(&mut self, index: usize, mut parts: Parts<R>, gained: Outcome<Gained>) -> Outcome {
        let drag = &mut self.dusts[index];
        let gained = gained.and_then(|gained| drag.end_step(&mut parts).map(|()| gained));
        drag.give_back(parts, &mut self.stores);
        let gained = gained?;
        self.book("drag", gained.drag);
        self.book("forces", gained.forces);
        self.book("boundaries", gained.boundaries);
        Ok(())
    }
}
