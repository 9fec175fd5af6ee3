//! What a run keeps and tells of its sinks and stars.

use particle_core::ranks::Ranks;
use particle_core::{Particles, Real};
use particle_run::case::{Outcome, State, Values};
use particle_sinks::gear::columns::STALLED;
use particle_sinks::gear::{Criterion, Events, Model};
use particle_sinks::{Sinks, Story};

use crate::models::tracks::{SinkHistories, Tracks};

/// What the stores do not show.
#[derive(Default)]
pub(super) struct Records {
    /// The mass of each element and species when the books were opened.
    pub(super) element_masses: Vec<f64>,
    /// Of the whole run.
    pub(super) events: Events,
    pub(super) tracks: Tracks,
    /// The end of the last step.
    pub(super) time: f64,
}

impl Records {
    pub(super) fn state(&mut self, state: &mut State<'_>) -> Outcome {
        state.array("element_masses", &mut self.element_masses)?;
        state.added_value("tracks_time", &mut self.time)?;
        self.tracks.state(state)?;
        state.value("events", &mut self.events)
    }
}

/// A gas with sinks and stars, as it is now.
pub(super) struct Collapse<'a, R> {
    pub(super) gas: &'a Particles<R>,
    /// Those that the gas and the stars are spread over.
    pub(super) ranks: &'a Ranks,
    pub(super) sinks: &'a Particles<R>,
    pub(super) stars: &'a Particles<R>,
    pub(super) model: &'a Model,
    pub(super) story: &'a Story,
    pub(super) latest_events: Events,
    pub(super) seconds: f64,
    pub(super) records: &'a Records,
}

impl<R: Real> Collapse<'_, R> {
    pub(super) fn element_masses(&self) -> Outcome<Vec<f64>> {
        // Every rank holds the sinks, and only the first counts them.
        let counted = if self.ranks.is_first() { 3 } else { 2 };
        Ok(self
            .model
            .chemistry()
            .masses_shared(self.ranks, &[self.gas, self.stars, self.sinks][..counted])?)
    }

    /// The largest relative change in the mass of an element or a species.
    pub(super) fn element_residual(&self) -> Outcome<f64> {
        let now = self.element_masses()?;
        let changed =
            now.iter().zip(&self.records.element_masses).filter(|(now, then)| now != then);
        Ok(changed.map(|(now, then)| (now - then).abs() / now.max(*then)).fold(0.0, f64::max))
    }

    pub(super) fn sink_copy(&self) -> Outcome<Sinks<R>> {
        let mut sinks = Sinks::new();
        sinks.particles_mut().clone_from(self.sinks);
        Ok(sinks.check().map(|()| sinks)?)
    }

    pub(super) fn sink_histories(&self) -> Outcome<SinkHistories> {
        Ok(self.records.tracks.until(
            self.records.time,
            &self.sink_copy()?,
            self.story.events().to_vec(),
        ))
    }

    fn stalled_sinks(&self) -> usize {
        let flags = self.sinks.values::<u8>(STALLED).unwrap_or_default();
        flags.iter().filter(|&&flag| flag != 0).count()
    }

    /// What both the history and the metrics hold.
    pub(super) fn measure(&self, out: &mut Values) -> Outcome {
        out.set("sinks", self.sinks.len() as f64)
            .set("stars", self.ranks.count(self.stars.len())? as f64);
        out.set("gas_mass", self.ranks.census(self.gas)?.totals.mass);
        out.set("sink_mass", self.sinks.census().totals.mass);
        out.set("star_mass", self.ranks.census(self.stars)?.totals.mass);
        out.set("stalled_sinks", self.stalled_sinks() as f64);
        Ok(())
    }

    pub(super) fn count_events(&self, out: &mut Values) {
        let events = &self.records.events;
        for (name, count) in [
            ("sinks_formed", events.sinks_formed),
            ("gas_swallows", events.gas_swallows),
            ("sink_swallows", events.sink_swallows),
            ("stars_spawned", events.stars_spawned),
            ("stars_from_gas", events.stars_from_gas),
        ] {
            out.set_in("events", name, count as f64);
        }
        for criterion in Criterion::ALL {
            out.set_in("rejections", criterion.name(), events.rejections.by(criterion) as f64);
        }
    }

    pub(super) fn warning(&self) -> Option<String> {
        let count = self.stalled_sinks();
        (count > 0).then(|| {
            format!(
                "{count} of the sinks can never reach the mass of their next star, short of a \
                 merger; the columns `stalled` and `target_mass` show which"
            )
        })
    }
}
