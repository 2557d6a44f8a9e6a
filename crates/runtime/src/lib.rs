//! What differs between a real process and a simulated one, apart from I/O: threads, the date and randomness.
//!
//! Timers and durations need nothing from here. They use `tokio::time`, whose clock a simulation pauses and advances.

mod blocking;
mod clock;
mod random;
mod timing;

pub use blocking::{block_in_place, block_in_place_if, spawn_blocking};
pub use clock::{Clock, SystemClock};
pub use random::Random;
pub use timing::ticker;

/// The target of the events that [`mark!`] makes.
pub const MARK_TARGET: &str = "mark";

/// Notes that a rare path was taken. The simulation counts these, and fails if it never reaches some.
#[macro_export]
macro_rules! mark {
    ($path:literal) => {
        ::tracing::trace!(target: $crate::MARK_TARGET, $path)
    };
}
