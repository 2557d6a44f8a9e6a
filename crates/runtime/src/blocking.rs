//! Long computations. On a single-threaded runtime, such as a simulation's, they run inline.

use tokio::{
    runtime::{Handle, RuntimeFlavor},
    task::JoinError,
};

fn is_multi_threaded() -> bool {
    Handle::try_current().is_ok_and(|runtime| runtime.runtime_flavor() == RuntimeFlavor::MultiThread)
}

/// Runs `work` after moving this thread's other tasks to another thread.
pub fn block_in_place<T>(work: impl FnOnce() -> T) -> T {
    if is_multi_threaded() { tokio::task::block_in_place(work) } else { work() }
}

/// The same if the work `is_long`. Moving the other tasks costs more than short work does.
#[inline]
pub fn block_in_place_if<T>(is_long: bool, work: impl FnOnce() -> T) -> T {
    if is_long { block_in_place(work) } else { work() }
}

/// Runs `work` on a thread of its own, so that the calling task can be cancelled meanwhile.
pub async fn spawn_blocking<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, JoinError> {
    if is_multi_threaded() { tokio::task::spawn_blocking(work).await } else { Ok(work()) }
}
