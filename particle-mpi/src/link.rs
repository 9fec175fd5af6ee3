//! Messages of any length over non-blocking point-to-point calls.

use std::fmt;
use std::mem::ManuallyDrop;
use std::num::NonZeroUsize;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};

use mpi::environment::{is_finalized, threading_support};
use mpi::point_to_point::{Message, Status};
use mpi::request::{Request, Scope, scope};
use mpi::topology::{Process, SimpleCommunicator};
use mpi::traits::{Communicator as _, Destination, Equivalence, Source};
use mpi::{Tag, Threading};
use particle_core::Error;
use particle_core::ranks::Communicator;

/// A piece of a message that goes on.
const MORE: Tag = 0;
/// The last piece of a message.
const LAST: Tag = 1;
/// The sender has given up.
const ABANDONED: Tag = 2;

/// MPI counts in an `int`.
const COUNT_LIMIT: usize = i32::MAX as usize;

/// These take a few microseconds, in which a message that is on its way arrives.
const POLLS_BETWEEN_YIELDS: usize = 32;

/// Held during every call of MPI, since `MPI_THREAD_SERIALIZED` allows one at a time.
static TURN: Mutex<()> = Mutex::new(());

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The [`Communicator`] on MPI. Give it to [`Ranks::new`](crate::Ranks::new).
pub struct Link {
    communicator: ManuallyDrop<SimpleCommunicator>,
    rank: usize,
    limit: usize,
    /// The only thread that may call MPI, if MPI was started with such a rule.
    only_thread: Option<ThreadId>,
    /// For each rank, whether its notice of giving up has been received.
    abandoned: Mutex<Vec<bool>>,
}

// SAFETY: the communicator is a handle that any thread may hold. It is used only with the guard
// that `turn` gives, which keeps to the level of thread support that MPI was started with.
unsafe impl Send for Link {}
// SAFETY: as for `Send`.
unsafe impl Sync for Link {}

impl Link {
    /// A link among the ranks of the host's communicator, all of which must make this call.
    ///
    /// It works on a duplicate, so its messages never meet the host's. If MPI was started with less
    /// than `MPI_THREAD_SERIALIZED`, only this thread can use it. With less than
    /// `MPI_THREAD_MULTIPLE`, the host's own threads must not call MPI while it is in use.
    pub fn new(communicator: &impl mpi::traits::Communicator) -> Result<Self, Error> {
        let _turn = lock(&TURN);
        if communicator.test_inter() {
            return Err(Error::Ranks("an intercommunicator cannot be used; merge it first"));
        }
        Ok(Self {
            communicator: ManuallyDrop::new(communicator.duplicate()),
            rank: communicator.rank() as usize,
            limit: COUNT_LIMIT,
            only_thread: (threading_support() < Threading::Serialized)
                .then(|| thread::current().id()),
            abandoned: Mutex::new(vec![false; communicator.size() as usize]),
        })
    }

    /// The same link, sending in pieces of at most `bytes`. The default is MPI's limit, 2^31 - 1.
    #[must_use]
    pub fn with_piece_limit(mut self, bytes: NonZeroUsize) -> Self {
        self.limit = bytes.get().min(COUNT_LIMIT);
        self
    }

    fn turn(&self) -> Result<MutexGuard<'static, ()>, Error> {
        if self.only_thread.is_some_and(|only| only != thread::current().id()) {
            return Err(Error::Ranks(
                "MPI allows calls from one thread only; start it with MPI_THREAD_SERIALIZED",
            ));
        }
        let turn = lock(&TURN);
        if is_finalized() { Err(Error::Ranks("MPI has ended already")) } else { Ok(turn) }
    }

    fn peer(&self, rank: usize) -> Process<'_> {
        self.communicator.process_at_rank(rank as mpi::Rank)
    }
}

fn length(status: &Status) -> usize {
    status.count(u8::equivalent_datatype()) as usize
}

/// Calls `poll` until it has something.
///
/// MPICH's own waits never give up the core. With more ranks than cores, each message would then
/// cost a slice of the scheduler's time.
fn await_some<T>(mut poll: impl FnMut() -> Option<T>) -> T {
    loop {
        if let Some(found) = (0..POLLS_BETWEEN_YIELDS).find_map(|_| poll()) {
            return found;
        }
        thread::yield_now();
    }
}

fn complete<'a>(request: Request<'a, [u8], impl Scope<'a>>) {
    let mut pending = Some(request);
    await_some(|| pending.take()?.test().map_err(|request| pending = Some(request)).ok());
}

/// Receives and forgets a piece.
fn discard(message: Message, status: &Status) {
    message.matched_receive_into(&mut vec![0_u8; length(status)][..]);
}

impl Communicator for Link {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        lock(&self.abandoned).len()
    }

    fn exchange(
        &self,
        sends: &[(usize, &[u8])],
        receives: &mut [(usize, Vec<u8>)],
    ) -> Result<(), Error> {
        let _turn = self.turn()?;
        let mut result = Ok(());
        scope(|scope| {
            let mut requests = Vec::with_capacity(sends.len() + receives.len());
            for &(to, mut rest) in sends {
                while rest.len() > self.limit {
                    let piece;
                    (piece, rest) = rest.split_at(self.limit);
                    requests.push(self.peer(to).immediate_send_with_tag(scope, piece, MORE));
                }
                requests.push(self.peer(to).immediate_send_with_tag(scope, rest, LAST));
            }
            for (from, buffer) in receives {
                // The envelopes tell the length, so no message needs announcing.
                let next = || await_some(|| self.peer(*from).immediate_matched_probe());
                let mut pieces = vec![next()];
                while pieces.last().is_some_and(|(_, status)| status.tag() == MORE) {
                    pieces.push(next());
                }
                if pieces[0].1.tag() == ABANDONED {
                    lock(&self.abandoned)[*from] = true;
                    result = Err(Error::OtherRank);
                }
                buffer.resize(pieces.iter().map(|(_, status)| length(status)).sum(), 0);
                let mut rest = &mut buffer[..];
                for (message, status) in pieces {
                    let piece;
                    (piece, rest) = rest.split_at_mut(length(&status));
                    requests.push(message.immediate_matched_receive_into(scope, piece));
                }
            }
            requests.into_iter().for_each(complete);
        });
        result
    }

    fn abandon(&self) {
        let Ok(_turn) = self.turn() else { return };
        let mut abandoned = lock(&self.abandoned);
        let others = (0..abandoned.len()).filter(|&rank| rank != self.rank);
        let mut awaited: Vec<usize> = others.clone().filter(|&rank| !abandoned[rank]).collect();
        abandoned.fill(false);
        scope(|scope| {
            let nothing: &[u8] = &[];
            let tell = |rank| self.peer(rank).immediate_send_with_tag(scope, nothing, ABANDONED);
            let notices: Vec<_> = others.map(tell).collect();
            // Any of them may be stuck in a send to this rank, so all are served in turn. A rank
            // that has given notice is left alone, since what follows belongs to the fresh start.
            while !awaited.is_empty() {
                awaited.retain(|&rank| match self.peer(rank).immediate_matched_probe() {
                    Some((message, status)) => {
                        discard(message, &status);
                        status.tag() != ABANDONED
                    }
                    None => true,
                });
                thread::yield_now();
            }
            notices.into_iter().for_each(complete);
        });
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        if let Ok(_turn) = self.turn() {
            // SAFETY: the field is not used again.
            unsafe { ManuallyDrop::drop(&mut self.communicator) }
        }
    }
}

impl fmt::Debug for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "MPI rank {} of {}", self.rank, self.size())
    }
}
