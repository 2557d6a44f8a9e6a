//! What the server asks of jemalloc, which is the program's allocator.

use std::ptr::null_mut;

/// Gives freed memory back to the system now, in place of over the next ten seconds.
///
/// It counts against a limit until then, and a load into a server of 192 MiB would stop at a tenth of what fits.
#[allow(unsafe_code, reason = "jemalloc's crates have no safe form of this call")]
pub fn release_freed() {
    // SAFETY: the name ends in a zero byte, and its command, for all arenas, reads and writes no value.
    unsafe {
        tikv_jemalloc_sys::mallctl(c"arena.4096.purge".as_ptr(), null_mut(), null_mut(), null_mut(), 0)
    };
}
