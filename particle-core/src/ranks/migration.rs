//! Particles on their way to their owners, with all their columns.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::ops::Range;

use super::{Domain, Ranks};
use crate::periodic::ends_within;
use crate::{Error, Particles, Real, Vec3, parallel};

/// The most particles that a rank sends in one round, which bounds the memory in flight.
const ROUND: usize = 1 << 16;
/// Particles that are tested together, without a branch.
const RUN: usize = 32;
const CHUNK: usize = 1 << 16;

/// Indices of particles, by the rank that they go to.
type Lists = BTreeMap<usize, Vec<usize>>;

impl Ranks {
    /// Sends each particle to the rank that `owner` gives for its position: migration for a host
    /// that has a decomposition of its own. Pending removals are applied first.
    pub fn migrate<R: Real>(
        &self,
        particles: &mut Particles<R>,
        owner: impl Fn(Vec3<f64>) -> usize,
    ) -> Result<(), Error> {
        self.route(particles, &|particles, index| owner(particles.position(index).to_f64()))
    }

    /// [`migrate`](Self::migrate), with the owner given by a particle's id.
    #[doc(hidden)]
    pub fn migrate_by_id<R: Real>(
        &self,
        particles: &mut Particles<R>,
        owner: impl Fn(u64) -> usize,
    ) -> Result<(), Error> {
        self.route(particles, &|particles, index| owner(particles.ids()[index]))
    }

    /// `owner` is asked once for each index that the store has at the start.
    pub(super) fn route<R: Real>(
        &self,
        particles: &mut Particles<R>,
        owner: &dyn Fn(&Particles<R>, usize) -> usize,
    ) -> Result<(), Error> {
        particles.apply_removals();
        // Removal fills gaps from the end, so it never disturbs those that are still to be seen.
        let mut unseen = particles.len();
        loop {
            let mut lists = Lists::new();
            let mut leaving = 0;
            while unseen > 0 && leaving < ROUND {
                unseen -= 1;
                let rank = owner(particles, unseen);
                if rank != self.rank() {
                    let name = "the rank that owns a particle";
                    let exists = rank < self.size();
                    Error::require(name, rank as f64, exists, "below the number of ranks")?;
                    lists.entry(rank).or_default().push(unseen);
                    leaving += 1;
                }
            }
            let notice: Vec<usize> = [unseen].into_iter().chain(lists.keys().copied()).collect();
            let notices = self.all_gather(&notice)?;
            for (rank, notice) in notices.iter().enumerate() {
                if notice.iter().skip(1).any(|&to| to == self.rank()) {
                    lists.entry(rank).or_default();
                }
            }
            self.trade(particles, &lists)?;
            if notices.iter().all(|notice| notice.first() == Some(&0)) {
                return Ok(());
            }
        }
    }

    /// Gives the listed particles away, and takes what the same ranks send.
    fn trade<R: Real>(&self, particles: &mut Particles<R>, lists: &Lists) -> Result<(), Error> {
        let arrived = self.swap(lists.iter().map(|(&rank, list)| (rank, particles.pack(list))))?;
        lists.values().flatten().for_each(|&index| particles.remove_later(index));
        particles.apply_removals();
        arrived.iter().try_for_each(|(_, parcel)| particles.unpack(parcel))
    }
}

impl Domain {
    /// Sends each particle to the rank whose block holds it, however far that is.
    ///
    /// Apply periodic or shearing boundaries first: a particle outside the grid belongs to the
    /// nearest block. Pending removals are applied, and ghosts dropped. Beyond
    /// [`migrate_nearby`](Self::migrate_nearby) it costs one reduction of a byte.
    pub fn migrate<R: Real>(&self, particles: &mut Particles<R>) -> Result<(), Error> {
        let (lists, far) = self.leavers(particles);
        if self.ranks().any(far.is_some())? {
            return self.ranks().migrate(particles, |position| self.owner(position));
        }
        self.ranks().trade(particles, &lists)
    }

    /// [`migrate`](Self::migrate) for particles that have gone no further than a neighbouring
    /// block. It sends one message to each neighbour, and no other.
    pub fn migrate_nearby<R: Real>(&self, particles: &mut Particles<R>) -> Result<(), Error> {
        match self.leavers(particles) {
            (_, Some(id)) => Err(Error::TooFar { id }),
            (lists, None) => self.ranks().trade(particles, &lists),
        }
    }

    /// Those that go to each neighbour, and the id of one that goes further.
    fn leavers<R: Real>(&self, particles: &mut Particles<R>) -> (Lists, Option<u64>) {
        particles.apply_removals();
        particles.clear_ghosts();
        let mut lists: Lists = self.neighbours().iter().map(|&rank| (rank, Vec::new())).collect();
        for index in self.outside(particles, 0.0) {
            let owner = self.owner(particles.position(index).to_f64());
            match lists.get_mut(&owner) {
                Some(list) => list.push(index),
                None if owner == self.ranks().rank() => {}
                None => return (lists, Some(particles.ids()[index])),
            }
        }
        (lists, None)
    }

    /// The particles that are outside this rank's block, or within `margin` of a face that it
    /// shares.
    pub(super) fn outside<R: Real>(&self, particles: &Particles<R>, margin: f64) -> Vec<usize> {
        if self.ranks().is_serial() {
            return Vec::new();
        }
        let bounds = self.bounds(self.ranks().rank());
        let positions = particles.positions();
        let tests: Vec<(&[R], [R; 2])> = (0..3)
            .filter(|&axis| self.parts()[axis] > 1)
            .map(|axis| {
                let [lower, upper] = bounds[axis];
                (positions[axis], ends_within(lower + margin, upper - margin))
            })
            .collect();
        let any_outside = |run: Range<usize>| {
            tests.iter().any(|&(values, [first, last])| {
                values[run.clone()].iter().fold(false, |any, &x| any | (x < first) | (x > last))
            })
        };
        let of_chunk = |chunk: Range<usize>| {
            let runs = chunk.clone().step_by(RUN).map(|start| start..chunk.end.min(start + RUN));
            let suspects = runs.filter(|run| any_outside(run.clone())).flatten();
            suspects.filter(|&index| any_outside(index..index + 1)).collect::<Vec<_>>()
        };
        parallel::map_reduce(0..particles.len(), CHUNK, of_chunk, |mut left, right| {
            left.extend(right);
            left
        })
    }
}
