//! Steps in which the host waits for the marks, to make lists of just the right length.

use std::ops::Range;

use particle_core::Real;
use particle_core::backend::Store;

use super::{Changes, GpuParticles, MEASURED};
use crate::Error;
use crate::books::Head;

/// The sums of a step's marks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Marks {
    /// The particles that leave, and those that are made for other stores.
    pub(crate) gone: usize,
    pub(crate) made: usize,
}

impl<R: Real> GpuParticles<R> {
    /// Turns the marks into places, and reads their sums. Any number may be made for other stores.
    pub(crate) fn count_marks(&mut self) -> Result<Marks, Error> {
        self.scan_marks(None, true)?;
        let head = self.settled_head()?;
        Ok(Marks { gone: head.gone.0 as usize, made: head.made.0 as usize })
    }

    /// Has `mark` queue a pass that changes nothing but the marks, and counts those. If the store's
    /// own births do not fit, it makes room and does so again.
    pub(crate) fn mark_with_room(
        &mut self,
        changes: Changes,
        mut mark: impl FnMut(&mut Self) -> Result<(), Error>,
    ) -> Result<Marks, Error> {
        let mut attempt = |store: &mut Self| {
            store.prepare(changes)?;
            mark(store)?;
            store.count_marks()
        };
        if changes.births {
            self.expect_births(None)?;
        }
        match attempt(self) {
            Err(Error::TooManyBirths { births, .. }) => {
                self.reserve(births).and_then(|()| attempt(self))
            }
            outcome => outcome,
        }
    }

    /// Adds places for particles that a kernel will fill. Returns the first index and the first id.
    pub(crate) fn extend_by(&mut self, added: usize) -> Result<(usize, u64), Error> {
        let first = self.present_count()?;
        let first_id = self.next_id;
        if added as u64 > (1 << 63) - first_id {
            return Err(particle_core::Error::IdOverflow.into());
        }
        if first + added > self.capacity() {
            self.reserve(added + first / 2)?;
        }
        self.count += added;
        self.next_id += added as u64;
        self.books.set_head(&self.gpu, &Head::of(self.count, self.next_id))?;
        Ok((first, first_id))
    }

    /// The pages that hold some particles, and at least one.
    pub(crate) fn pages_of(&self, indices: Range<usize>) -> Range<usize> {
        let last = indices.end.saturating_sub(1) / self.stride();
        (indices.start / self.stride()).min(last)..last + 1
    }

    /// Ends a step whose kernel has measured the energy that it booked, and returns that in J.
    pub(crate) fn take_measured_energy(&mut self) -> Result<f64, Error> {
        let energy = self.books.take_energy(&self.gpu, MEASURED)?;
        self.settle().map(|()| energy * self.mass_scale())
    }
}
