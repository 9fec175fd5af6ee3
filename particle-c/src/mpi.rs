//! The host's communicator.

use particle_core::ranks::Ranks;
use particle_mpi::Link;
use particle_mpi::mpi::environment::{is_finalized, is_initialized};
use particle_mpi::mpi::ffi;
use particle_mpi::mpi::raw::FromRaw;
use particle_mpi::mpi::topology::{Color, SimpleCommunicator};
use particle_mpi::mpi::traits::Communicator;

use crate::status::Outcome;

/// The ranks of a communicator. With the `first` cell of each one's block, they are numbered as
/// a domain numbers its blocks, with x fastest, whatever the host's order is.
///
/// # Safety
/// `handle` must be the Fortran form of a live communicator.
pub(crate) unsafe fn ranks(handle: i32, first: Option<[i64; 3]>) -> Outcome<Ranks> {
    if !is_initialized() || is_finalized() {
        return Err("MPI is not running; call MPI_Init first, or give no communicator".into());
    }
    // SAFETY: MPI is running, and the constant is never written.
    let (raw, null) = unsafe { (ffi::RSMPI_Comm_f2c(handle), ffi::RSMPI_COMM_NULL) };
    // Open MPI makes a null pointer of a handle that it does not know.
    // SAFETY: a handle is an integer or a pointer, and either may be zero.
    if raw == null || raw == unsafe { std::mem::zeroed() } {
        return Err("the communicator is null or unknown; give MPI_Comm_c2f of a live one".into());
    }
    let mut is_inter = 0;
    let mut duplicate = null;
    // SAFETY: the caller's promise. The duplicate is ours, and is no intercommunicator.
    let host = unsafe {
        ffi::MPI_Comm_test_inter(raw, &mut is_inter);
        if is_inter != 0 {
            return Err("an intercommunicator cannot be used; merge it first".into());
        }
        ffi::MPI_Comm_dup(raw, &mut duplicate);
        SimpleCommunicator::from_raw(duplicate)
    };
    let ranks = Ranks::new(Link::new(&host)?);
    let [x, y, z] = first.unwrap_or_default();
    let own = [z, y, x, ranks.rank() as i64];
    let place = ranks.all_gather(&own)?.iter().filter(|other| other[..] < own[..]).count();
    let ordered = host.split_by_color_with_key(Color::with_value(0), place as i32);
    Ok(Ranks::new(Link::new(&ordered.ok_or("MPI cannot order the ranks")?)?))
}
