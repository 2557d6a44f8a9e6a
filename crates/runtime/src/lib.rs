//! What differs between a real process and a simulated one, apart from I/O: threads, the date and randomness.
//!
//! Timers and durations need nothing from here. They use `tokio::time`, whose clock a simulation pauses and advances.

mod blocking;
mod clock;
mod random;

pub use blocking::{block_in_place, block_in_place_if, spawn_blocking};
pub use clock::{Clock, SystemClock};
pub use random::Random;
