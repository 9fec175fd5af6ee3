//! The program as one of several processes under `mpirun` or `srun`.

use std::sync::OnceLock;
use std::time::Duration;

use crate::Error;
use particle_core::ranks::Ranks;
use particle_mpi::Launch;

/// How long a process holds back an error that the first one probably has too. A launcher ends the
/// others when the first fails, so the user reads it once.
const HEAD_START: Duration = Duration::from_secs(3);
const ALONE: &str = "to run each process by itself, give --no-mpi";

/// Set once the processes have joined.
static JOINED: OnceLock<Joined> = OnceLock::new();

#[derive(Debug)]
struct Joined {
    rank: usize,
    threads: usize,
}

/// The launch, unless it is known to have only this process.
fn several() -> Option<Launch> {
    Launch::detect().filter(|launch| launch.size > 1 || !launch.is_size_known)
}

/// Whether this process shares a command with others, and leaves all printing to the first.
pub fn is_silent() -> bool {
    JOINED.get().is_some_and(|joined| joined.rank > 0)
}

/// Whether the launcher started another process before this one.
pub fn is_later() -> bool {
    several().is_some_and(|launch| launch.rank > 0)
}

/// Lets the first process report an error before this one does.
pub fn let_first_speak() {
    if is_later() {
        std::thread::sleep(HEAD_START);
    }
}

/// Whether the processes must join even to refuse their arguments. MPICH's launcher, which gives
/// each a `PMI_FD`, does not end the others when one fails before that.
pub(super) fn must_join_to_fail() -> bool {
    cfg!(feature = "mpi")
        && std::env::var_os("PMI_FD").is_some()
        && several().is_some()
        && !std::env::args_os().any(|word| word == "--no-mpi")
}

/// The threads that give each process on this machine its own cores, or 0 for every core.
pub fn default_threads() -> usize {
    JOINED.get().map_or(0, |joined| joined.threads)
}

/// Does `work` on all the processes, unless each is to work `alone`. The first reports any error.
pub fn together(alone: bool, work: impl FnOnce(&Ranks) -> Result<(), Error>) -> Result<(), Error> {
    match several().filter(|_| !alone) {
        None => work(&Ranks::default()),
        Some(launch) => join(launch, work),
    }
}

#[cfg(not(feature = "mpi"))]
fn join(launch: Launch, work: impl FnOnce(&Ranks) -> Result<(), Error>) -> Result<(), Error> {
    let problem = format!(
        "this build has no MPI, so the launcher's processes would each do the whole run; build it \
         with `--features mpi`, or start it without mpirun; {ALONE}"
    );
    // The launcher has not said whether there are others. If there are, they refuse.
    if launch.size == 1 {
        super::console::warn(problem);
        return work(&Ranks::default());
    }
    let_first_speak();
    Err(Error::input(problem))
}

#[cfg(feature = "mpi")]
fn join(launch: Launch, work: impl FnOnce(&Ranks) -> Result<(), Error>) -> Result<(), Error> {
    let world = particle_mpi::World::start()?;
    let ranks = world.ranks();
    if ranks.size() < launch.size || (launch.is_size_known && ranks.size() != launch.size) {
        let_first_speak();
        let or_more = if launch.is_size_known { "" } else { " or more" };
        return Err(Error::input(format!(
            "the launcher started {}{or_more} processes, but MPI joins {}; use the mpirun of the \
             library that this program was built with; {ALONE}",
            launch.size,
            ranks.size()
        )));
    }
    let threads = launch.threads(ranks)?;
    JOINED.get_or_init(|| Joined { rank: ranks.rank(), threads });
    let outcome = crate::agree(ranks, same_arguments(ranks).and_then(|()| work(ranks)));
    // A launcher kills all ranks when one fails, which could be before the first has said why.
    if ranks.is_first() { outcome } else { Ok(()) }
}

/// Refuses ranks that were given different commands. Only their threads may differ.
#[cfg(feature = "mpi")]
fn same_arguments(ranks: &Ranks) -> Result<(), Error> {
    let mut words = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
    let mut kept = Vec::new();
    while let Some(word) = words.next() {
        if word == "--threads" {
            words.next();
        } else if !word.starts_with("--threads=") {
            kept.push(word);
        }
    }
    let all = ranks.all_gather(kept.join(" ").as_bytes())?;
    let Some(rank) = all.iter().position(|other| *other != all[0]) else { return Ok(()) };
    let [first, other] = [0, rank].map(|rank| String::from_utf8_lossy(&all[rank]));
    Err(Error::input(format!(
        "the processes share one run, but rank 0 was given `{first}` and rank {rank} `{other}`; \
         {ALONE}"
    )))
}
