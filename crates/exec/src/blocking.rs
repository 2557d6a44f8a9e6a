/// Work on this many rows is too short to be worth moving other tasks for.
const QUICK_ROWS: usize = 8192;

/// Runs work on a number of rows. If they are many, this thread's other tasks first move to another thread.
#[inline]
pub fn block_if_large<T>(rows: usize, work: impl FnOnce() -> T) -> T {
    shoal_runtime::block_in_place_if(rows > QUICK_ROWS, work)
}
