//! One simulation on several processes, with the same bits as on one. `docs/mpi.md` has the two
//! exceptions, which both concern gravity.
//!
//! Whatever crosses a subdomain goes through a [`Communicator`], which only carries bytes. All the
//! rest is written once above it: reductions and ids in [`Ranks`], blocks, migration and ghost
//! particles in [`Domain`], and ghost cells in [`Halo`]. `Ranks::default()` is the serial form, in
//! which there is nothing to send. `particle-mpi` has the form for MPI, and [`on_threads`] one for
//! tests.
//!
//! A method that returns a `Result` is collective: every rank must call it, in the same order.
//! A rank that meets an error simply returns it, up to a call of [`Ranks::agree`].
//!
//! ```
//! use particle_core::load::Loader;
//! use particle_core::ranks::{Domain, Ranks, on_threads};
//! use particle_core::{Error, Grid, Particles, Periodic, Species, random::Key};
//!
//! let simulate = |ranks: Ranks| {
//!     let grid = Grid::new([8, 8, 1], [0.0; 3], [1.0; 3])?;
//!     let domain = Domain::new(&ranks, &grid, [true; 3])?;
//!     let mut dust = Particles::<f64>::new(Species::new("dust", 1.0)?);
//!     Loader::new(Key::new(1)).within(&domain).per_cell(&mut dust, &grid, 4)?;
//!
//!     let mut view = dust.view_mut();
//!     for index in 0..view.len() {
//!         view.set_position(index, view.position::<f64>(index) * 2.7);
//!     }
//!     Periodic::new(&grid, [true; 3]).wrap_all(view);
//!     domain.migrate(&mut dust)?;
//!     Ok::<_, Error>((ranks.count(dust.len())?, ranks.digest(&dust)?))
//! };
//! assert_eq!(on_threads(3, simulate)[0], simulate(Ranks::default()));
//! ```

mod balance;
mod cells;
mod collective;
mod domain;
mod ghosts;
mod halo;
mod lists;
mod migration;
mod regions;
mod stores;
#[cfg(feature = "std")]
mod threads;
#[doc(hidden)]
pub mod transfer;

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt::Debug;
use core::ops::Range;
use core::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

pub use collective::Failure;
pub use domain::{Block, Domain};
pub use ghosts::Ghosts;
pub use halo::Halo;
pub use stores::ORIGIN_COLUMN;
#[cfg(feature = "std")]
pub use threads::on_threads;

use crate::Error;

/// Carries bytes between the processes of one simulation.
pub trait Communicator: Debug + Send + Sync {
    /// The number of this process, from 0.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn size(&self) -> usize;

    /// Sends each message to its rank, and replaces each buffer with the next message from its
    /// rank. Messages may have any length. No rank is named twice in a list, and this one never.
    ///
    /// No send may wait for another, and calls from several threads take turns. If a rank has
    /// called [`abandon`](Self::abandon) in place of sending, the rest of the exchange is completed
    /// and the result is [`Error::OtherRank`].
    fn exchange(
        &self,
        sends: &[(usize, &[u8])],
        receives: &mut [(usize, Vec<u8>)],
    ) -> Result<(), Error>;

    /// Tells every rank that no more messages will come from this one, and discards theirs until
    /// each has said the same. Then all start afresh.
    fn abandon(&self);
}

/// The processes that share a simulation. A clone stands for the same ones.
///
/// The default is a single process, for which every method returns at once.
#[derive(Clone, Debug, Default)]
pub struct Ranks(Option<Arc<Link>>);

#[derive(Debug)]
struct Link {
    communicator: Box<dyn Communicator>,
    rank: usize,
    size: usize,
    /// Whether an exchange has found that another rank gave up.
    peer_has_failed: AtomicBool,
    messages: AtomicUsize,
    bytes: AtomicUsize,
}

/// What one rank has sent so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// The number of messages, empty ones included.
    pub messages: usize,
    /// Their length in all.
    pub bytes: usize,
}

impl Ranks {
    /// The processes that `communicator` joins.
    pub fn new(communicator: impl Communicator + 'static) -> Self {
        let link = Link {
            rank: communicator.rank(),
            size: communicator.size(),
            communicator: Box::new(communicator),
            peer_has_failed: AtomicBool::new(false),
            messages: AtomicUsize::new(0),
            bytes: AtomicUsize::new(0),
        };
        Self((link.size > 1).then(|| Arc::new(link)))
    }

    /// The number of this process, from 0.
    #[inline]
    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |link| link.rank)
    }

    /// The number of processes.
    #[inline]
    pub fn size(&self) -> usize {
        self.0.as_ref().map_or(1, |link| link.size)
    }

    /// Whether this is the only process.
    #[inline]
    pub fn is_serial(&self) -> bool {
        self.0.is_none()
    }

    /// Whether this is rank 0, which by custom prints and writes.
    #[inline]
    pub fn is_first(&self) -> bool {
        self.rank() == 0
    }

    /// This rank's part of `count` items. The parts differ in length by one at most.
    pub fn share(&self, count: usize) -> Range<usize> {
        share(count, self.rank(), self.size())
    }

    /// What this rank has sent so far.
    pub fn traffic(&self) -> Traffic {
        let read = |link: &Arc<Link>| Traffic {
            messages: link.messages.load(Relaxed),
            bytes: link.bytes.load(Relaxed),
        };
        self.0.as_ref().map(read).unwrap_or_default()
    }

    /// [`Communicator::exchange`]. Only the ranks that are named take part.
    pub fn exchange(
        &self,
        sends: &[(usize, &[u8])],
        receives: &mut [(usize, Vec<u8>)],
    ) -> Result<(), Error> {
        for peer in sends.iter().map(|send| send.0).chain(receives.iter().map(|from| from.0)) {
            let exists = peer < self.size() && peer != self.rank();
            Error::require("the rank to talk to", peer as f64, exists, "one of the other ranks")?;
        }
        let Some(link) = &self.0 else { return Ok(()) };
        if link.peer_has_failed.load(Relaxed) {
            return Err(Error::OtherRank);
        }
        link.messages.fetch_add(sends.len(), Relaxed);
        link.bytes.fetch_add(sends.iter().map(|(_, bytes)| bytes.len()).sum(), Relaxed);
        let result = link.communicator.exchange(sends, receives);
        link.peer_has_failed.fetch_or(result == Err(Error::OtherRank), Relaxed);
        result
    }

    /// Gives each of `peers` its message, and returns theirs. This rank may be among them.
    fn swap(
        &self,
        peers: impl IntoIterator<Item = (usize, Vec<u8>)>,
    ) -> Result<Vec<(usize, Vec<u8>)>, Error> {
        let mut outgoing: Vec<_> = peers.into_iter().collect();
        let own = outgoing.iter().position(|(peer, _)| *peer == self.rank());
        let own = own.map(|at| (at, outgoing.remove(at)));
        let sends: Vec<_> = outgoing.iter().map(|(peer, bytes)| (*peer, &bytes[..])).collect();
        let mut incoming: Vec<_> = sends.iter().map(|&(peer, _)| (peer, Vec::new())).collect();
        self.exchange(&sends, &mut incoming)?;
        own.into_iter().for_each(|(at, message)| incoming.insert(at, message));
        Ok(incoming)
    }
}

/// Part number `part` of `count` items in `parts` parts.
#[doc(hidden)]
pub fn share(count: usize, part: usize, parts: usize) -> Range<usize> {
    let start = |part: usize| (count as u128 * part as u128 / parts as u128) as usize;
    start(part)..start(part + 1)
}
