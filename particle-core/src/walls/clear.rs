//! Straight flights that meet no wall, for a batch of particles at once.

use super::books::BATCH;
use crate::geometry::Shape;
use crate::lanes::{Kernel, prefetch};
use crate::{Lanes, Mask, Real, Vec3, ViewMut};

/// A vector of particles, of which some have a path that is not clear.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Blocked {
    /// The place of its first particle in the batch.
    pub(super) first: u16,
    /// A set bit for each such particle.
    pub(super) lanes: u16,
}

/// Moves the particles whose paths are clear, lists the others, and returns the list's length.
pub(super) struct MoveClear<'a, R, S> {
    pub(super) batch: ViewMut<'a, R>,
    pub(super) shape: &'a S,
    pub(super) time: R,
    pub(super) blocked: &'a mut [Blocked; BATCH],
}

impl<R: Real, S: Shape> Kernel<R> for MoveClear<'_, R, S> {
    type Output = usize;

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(mut self) -> usize {
        let mut batch = self.batch.reborrow();
        let Self { shape, time, blocked, .. } = self;
        let count = batch.len().min(BATCH);
        let mut listed = 0;
        // Every vector is written to the list and only some are kept, since a branch would be mispredicted.
        let mut list = |first: usize, lanes: u32| {
            blocked[listed % BATCH] = Blocked { first: first as u16, lanes: lanes as u16 };
            listed += usize::from(lanes != 0);
        };
        for index in (0..count / L::WIDTH).map(|vector| vector * L::WIDTH) {
            // The memory can deliver the next batch in the meantime.
            for values in batch.velocities() {
                prefetch(values, index + BATCH);
            }
            list(index, move_vector::<L>(&mut batch, index, shape, time));
        }
        for index in count - count % L::WIDTH..count {
            list(index, move_vector::<R>(&mut batch, index, shape, time));
        }
        listed
    }
}

#[inline(always)]
fn move_vector<L: Lanes>(
    batch: &mut ViewMut<'_, L::Real>,
    index: usize,
    shape: &impl Shape,
    time: L::Real,
) -> u32 {
    let from = batch.position::<L>(index);
    let path = batch.velocity(index) * L::splat(time);
    let clear = shape.is_clear(from, from + path);
    // A choice between the two ends would compile to a masked store, which AMD's processors do slowly.
    batch.set_position(index, from + Vec3::select(clear, path, Vec3::zero()));
    (!clear).bits()
}
