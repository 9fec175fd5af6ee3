//! Waits for the queued steps, and turns what their kernels reported into an error.

use particle_collisions::Error as Collisions;
use particle_core::backend::Store;
use particle_core::constants::ELEMENTARY_CHARGE;
use particle_core::{Error as CoreError, Real};

use super::GpuParticles;
use crate::Error;
use crate::books::{Fault, Head};

/// The numbers of a store's arrays of ids and of velocities.
const IDS: usize = 0;
const VELOCITIES: std::ops::Range<usize> = 4..7;

impl<R: Real> GpuParticles<R> {
    /// Reads the count and the next id. A fault is reported once, and then the store steps again.
    pub(crate) fn settle(&mut self) -> Result<(), Error> {
        self.settled_head().map(drop)
    }

    pub(super) fn settled_head(&mut self) -> Result<Head, Error> {
        let head = self.books.head(&self.gpu)?;
        let skipped = (self.steps + 1).saturating_sub((head.halted.0 as usize >> 8).max(1));
        self.count = head.count.0 as usize;
        self.next_id = head.next_id();
        self.may_have_grown = false;
        self.may_have_shrunk = false;
        self.steps = 0;
        let Some((kind, index)) = head.fault() else { return Ok(head) };
        self.books.set_head(&self.gpu, &Head::of(self.count, self.next_id))?;
        Err(self.explain(kind, index, skipped)?)
    }

    /// The error for a fault of the particle at `index`. For a lack of room, that is the number of
    /// births.
    fn explain(&self, kind: Fault, index: usize, skipped: usize) -> Result<Error, Error> {
        let too_many =
            |(species, room)| Error::TooManyBirths { species, births: index, room, skipped };
        match kind {
            Fault::NoRoom => return Ok(too_many((self.species().name().into(), self.room()))),
            Fault::NoRoomForIons => return Ok(too_many(self.ion_room.clone())),
            Fault::IdOverflow => return Ok(CoreError::IdOverflow.into()),
            _ => {}
        }
        let mut id = 0_u64;
        let mut energy_ev = 0.0;
        self.pages.read(&self.gpu, IDS, index, bytemuck::bytes_of_mut(&mut id))?;
        for array in VELOCITIES {
            let mut speed = R::ZERO;
            self.pages.read(&self.gpu, array, index, bytemuck::bytes_of_mut(&mut speed))?;
            energy_ev +=
                0.5 * self.species().mass() * speed.to_f64() * speed.to_f64() / ELEMENTARY_CHARGE;
        }
        Ok(match kind {
            Fault::NotFinite => CoreError::NotFinite { id }.into(),
            Fault::Outside => CoreError::Outside { id }.into(),
            Fault::TooManyContacts => Error::StepTooLong { id, what: "meets the walls 4096 times" },
            Fault::TooManyCrossings => Error::StepTooLong { id, what: "crosses hundreds of cells" },
            Fault::TooManyTrials => {
                Error::StepTooLong { id, what: "has 2048 trial collisions with its offspring" }
            }
            Fault::TooLargeFamily => Error::StepTooLong { id, what: "has more than 31 offspring" },
            Fault::TooFast => Collisions::TooFast { id, energy_ev }.into(),
            Fault::Unstable => Error::StepTooLong { id, what: "outlasts two stopping times" },
            _ => Collisions::BoundExceeded { energy_ev }.into(),
        })
    }

    /// How many particles one step can add, as of the last count.
    pub(super) fn room(&self) -> usize {
        (self.capacity() - self.count).min(self.stride())
    }
}
