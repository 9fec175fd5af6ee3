//! Several steps in one pass over the memory, for particles that never meet.

use particle_core::Real;

use super::{Simulation, warnings};
use crate::case::Clock;

/// Enough steps for the memory's time not to count, and few enough for a run to heed a signal soon.
const LONGEST_BATCH: u64 = 32;

impl<R: Real> Simulation<R> {
    /// How many steps the case can take at once from here, which is 1 for most.
    ///
    /// A batch ends with any step after which the particles are measured, or of which
    /// `is_last(the time before it, the clock after it)` holds. It goes on after each `false`.
    pub(crate) fn batch(&self, mut is_last: impl FnMut(f64, Clock) -> bool) -> u64 {
        let is_plain = !self.backend.is_gpu() && self.case.model().added_count() == 0;
        let Some(length) = self.case.batched_step().filter(|_| is_plain) else { return 1 };
        let mut ahead = self.counters;
        let ends = |_: &u64| {
            let before = ahead.time;
            ahead.add_step(length);
            let now = Clock { step: ahead.steps, time: ahead.time };
            self.is_recorded(now.step) || warnings::is_watched(now.step) || is_last(before, now)
        };
        (1..LONGEST_BATCH).find(ends).unwrap_or(LONGEST_BATCH)
    }
}
