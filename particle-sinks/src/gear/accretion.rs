//! Sinks swallow gas particles.

use particle_core::Real;

use super::claims::{Claim, Infalling};
use super::columns::GAS_SWALLOWS;
use super::step::{SinkState, Worker};
use super::{AccretionRadius, Criterion, Gear, Step};
use crate::Error;

/// The sinks that make a thread worth its while.
const GRANULE: usize = 64;

impl<R: Real> Step<'_, R> {
    /// Feeds each gas particle that some living sink may swallow to the one that binds it most.
    ///
    /// All are judged against the sinks as they were, so the order cannot matter.
    pub fn accrete(&mut self) -> Result<(), Error> {
        self.gear.read_sinks(self.sinks, &self.epoch)?;
        if !self.gear.sink_states.iter().any(SinkState::feeds) {
            return Ok(());
        }
        self.gear.search.prepare(&self.gas, &self.gear.model, &self.epoch)?;
        self.adapt_radii()?;
        self.claim_gas();
        for claim in &self.gear.claims {
            self.gas.check_fractions(claim.body, &self.gear.model.chemistry)?;
        }
        self.resolve_claims(|a, b, _| a.energy.total_cmp(&b.energy))?;
        let claims = core::mem::take(&mut self.gear.claims);
        let fed =
            claims.chunk_by(|a, b| a.sink == b.sink).try_for_each(|granted| self.feed(granted));
        self.gear.search.taken.sort_unstable();
        self.gear.claims = claims;
        fed
    }

    fn adapt_radii(&mut self) -> Result<(), Error> {
        let Gear { model, search, sink_states, workers, .. } = &mut *self.gear;
        let AccretionRadius::Kernel { neighbours, largest } = model.radius else { return Ok(()) };
        let gas = &self.gas;
        let largest = largest / self.epoch.scale_factor;
        workers.share(
            &mut sink_states[..],
            GRANULE,
            Worker::default,
            |_, sinks, Worker { near, .. }| {
                for sink in sinks.iter_mut().filter(|sink| sink.feeds()) {
                    let furthest = largest.min(2.0 * sink.radius);
                    search.near(gas, sink.position, furthest, near);
                    near.sort_unstable_by(|a, b| a.1.norm_squared().total_cmp(&b.1.norm_squared()));
                    // Half-way to the first particle outside, so that rounding decides nothing.
                    let edge = near
                        .get(neighbours)
                        .map(|out| out.1.norm() + near[neighbours - 1].1.norm());
                    sink.radius = edge.map_or(furthest, |twice| 0.5 * twice.max(sink.radius));
                }
            },
        );
        self.store_radii()
    }

    fn claim_gas(&mut self) {
        let Gear { model, search, sink_states, workers, claims, .. } = &mut *self.gear;
        let gas = &self.gas;
        let epoch = &self.epoch;
        workers.share(&sink_states[..], GRANULE, Worker::default, |first, sinks, worker| {
            for sink in (first..).zip(sinks).filter(|(_, sink)| sink.feeds()) {
                search.near(gas, sink.1.position, sink.1.radius, &mut worker.near);
                for &(index, apart) in &worker.near {
                    let body = Infalling {
                        index,
                        id: gas.particles.id(index),
                        mass: gas.masses[index].to_f64(),
                        apart,
                        velocity: gas.velocity(index),
                        internal_energy: gas.internal_energies[index].to_f64(),
                        attracting_mass: sink.1.mass,
                    };
                    let support = model.kernel_support * gas.smoothing_lengths[index].to_f64();
                    let diffuse =
                        model.rejects(Criterion::SmoothingLength, || support < sink.1.radius);
                    let claim = Claim::if_captured(model, epoch, sink, &body);
                    worker.claims.extend(claim.filter(|claim| claim.is_inside || !diffuse));
                }
            }
        });
        claims.clear();
        workers.iter_mut().for_each(|worker| claims.append(&mut worker.claims));
    }

    /// Unites one sink with all its gas.
    fn feed(&mut self, granted: &[Claim]) -> Result<(), Error> {
        let sink = granted[0].sink;
        let union = &mut self.gear.union;
        let before = self.sinks.body(sink);
        union.restart(before.position, before.velocity);
        for claim in granted {
            union.add(self.gas.body(claim.body), self.gas.fractions_of(claim.body));
        }
        self.events.gained += self.sinks.absorb(sink, union)?.gained;
        self.events.gas_swallows += granted.len() as u64;
        self.gear.search.taken.extend(granted.iter().map(|claim| claim.body));
        self.count(GAS_SWALLOWS, sink, granted.len())?;
        self.swallow_spin(sink, self.sinks.body(sink).spin - before.spin)
    }
}
