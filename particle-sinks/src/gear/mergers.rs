//! Sinks swallow sinks.

use alloc::vec::Vec;

use particle_core::Real;

use super::claims::{Claim, Infalling};
use super::columns::SINK_SWALLOWS;
use super::{Gear, Step};
use crate::{Error, Merging};

impl<R: Real> Step<'_, R> {
    /// Feeds each sink that some heavier, living sink may swallow to the heaviest of those. Of
    /// equals, the larger id counts as heavier. The indices of the sinks may change.
    pub fn merge(&mut self) -> Result<(), Error> {
        self.gear.read_sinks(self.sinks, &self.epoch)?;
        let reach = self.gear.sink_states.iter().map(|sink| sink.radius).fold(0.0, f64::max);
        self.claim_sinks(reach);
        self.resolve_claims(|a, b, sink_states| {
            sink_states[b.sink].mass.total_cmp(&sink_states[a.sink].mass)
        })?;
        if self.gear.claims.is_empty() {
            return Ok(());
        }
        self.sinks.check()?;
        let mut pairs: Vec<_> = self.gear.claims.iter().map(|c| [c.body, c.sink]).collect();
        pairs.sort_unstable();
        let mut ids: Vec<_> = pairs.iter().flatten().map(|&index| self.sinks.id(index)).collect();
        ids.sort_unstable();
        for &[body, _] in &pairs {
            self.count(SINK_SWALLOWS, body, 1)?;
        }
        // The orbits become spin. Taking the spins out before and putting the sum back afterwards
        // adds just those to the swallowed angular momentum.
        self.swallow_spins(&ids, -1.0)?;
        let mut merging = Merging::within(reach)?.with_periodic(self.gear.model.periodic);
        let claimed = |pair| pairs.binary_search(&pair).is_ok();
        let merged =
            merging.apply_where(self.sinks, &mut |i, j, _| claimed([i, j]) || claimed([j, i]));
        self.swallow_spins(&ids, 1.0)?;
        let transfer = merged?;
        merging.record(&mut self.gear.story, self.end);
        self.events.sink_swallows += transfer.parts;
        self.events.gained += transfer.gained;
        Ok(())
    }

    fn claim_sinks(&mut self, reach: f64) {
        let Gear { model, sink_states, claims, proximity, .. } = &mut *self.gear;
        claims.clear();
        let positions = sink_states.iter().map(|sink| sink.position);
        proximity.search(positions, reach, model.periodic, &mut |i, j, apart| {
            let first_wins =
                (sink_states[i].mass, sink_states[i].id) > (sink_states[j].mass, sink_states[j].id);
            let (sink, index, apart) = if first_wins { (i, j, apart) } else { (j, i, -apart) };
            let heavy = &sink_states[sink];
            let light = &sink_states[index];
            let body = Infalling {
                index,
                id: light.id,
                mass: light.mass,
                apart,
                velocity: light.velocity,
                internal_energy: 0.0,
                attracting_mass: heavy.mass + light.mass,
            };
            if heavy.feeds() {
                claims.extend(Claim::if_captured(model, &self.epoch, (sink, heavy), &body));
            }
            false
        });
    }

    fn swallow_spins(&mut self, ids: &[u64], sign: f64) -> Result<(), Error> {
        for sink in 0..self.sinks.len() {
            if ids.binary_search(&self.sinks.id(sink)).is_ok() {
                self.swallow_spin(sink, self.sinks.body(sink).spin * sign)?;
            }
        }
        Ok(())
    }
}
