//! What differs between systems: writes at an offset, and hints to Linux that make large transfers
//! faster. The hints change no result, so their failure is ignored, and elsewhere they do nothing.

use std::fs::File;
use std::io;

/// Writes `bytes` at `offset`. Several threads may do so at once.
#[cfg(unix)]
pub(crate) fn write_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, bytes, offset)
}

#[cfg(not(unix))]
pub(crate) fn write_at(mut file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    use std::io::{Seek, Write};
    static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _turn = TURN.lock();
    file.seek(io::SeekFrom::Start(offset))?;
    file.write_all(bytes)
}

/// Asks for huge pages under memory that is about to be touched for the first time. Faulting in
/// small ones takes twice as long as reading a file from the cache into them.
pub(crate) fn prefer_huge_pages(bytes: &mut [u8]) {
    const HUGE_PAGE: usize = 1 << 21;
    let skip = bytes.as_ptr().align_offset(HUGE_PAGE).min(bytes.len());
    let pages = bytes[skip..].as_chunks_mut::<HUGE_PAGE>().0.as_flattened_mut();
    #[cfg(target_os = "linux")]
    if !pages.is_empty() {
        // SAFETY: the range is whole pages of a slice that is ours, and the advice keeps its data.
        unsafe { libc::madvise(pages.as_mut_ptr().cast(), pages.len(), libc::MADV_HUGEPAGE) };
    }
    let _ = pages;
}

/// What is about to happen to a stretch of a file.
#[cfg(feature = "hdf5")]
#[derive(Clone, Copy, Debug)]
pub(crate) enum Next {
    /// It will be written, perhaps out of order, and should lie in one piece on the disk.
    Scatter,
    /// It is complete and will be synced, so the disk can start on it now.
    Sync,
}

#[cfg(feature = "hdf5")]
pub(crate) fn announce(file: &File, offset: u64, length: u64, next: Next) {
    #[cfg(all(target_os = "linux", target_pointer_width = "64"))]
    {
        let file = std::os::fd::AsRawFd::as_raw_fd(file);
        let offset = offset as i64;
        let length = length as i64;
        // SAFETY: the descriptor is open, and neither call touches this process's memory.
        unsafe {
            match next {
                Next::Scatter => libc::fallocate(file, 0, offset, length),
                Next::Sync => {
                    libc::sync_file_range(file, offset, length, libc::SYNC_FILE_RANGE_WRITE)
                }
            }
        };
    }
    let _ = (file, offset, length, next);
}
