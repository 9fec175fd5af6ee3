//! What the C library does with the memory that a rank frees.

use particle_core::ranks::Ranks;

/// Has glibc give large freed blocks back to the system, unless the user has tuned it.
///
/// The copies of other ranks' gas and nodes change in size from step to step. The holes that they
/// leave in the heap would add a third to a rank's memory.
pub(super) fn return_freed_blocks(ranks: &Ranks) {
    let settings = ["MALLOC_MMAP_THRESHOLD_", "GLIBC_TUNABLES"];
    if !ranks.is_serial() && settings.iter().all(|name| std::env::var_os(name).is_none()) {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        // SAFETY: it only sets the size from which later blocks are mapped, under the heap's lock.
        unsafe {
            libc::mallopt(libc::M_MMAP_THRESHOLD, 256 << 10)
        };
    }
}
