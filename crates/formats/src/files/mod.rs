//! Turns files and standard input into the requests that `shoal load` sends.

mod batch;
mod batcher;
mod folder;
mod input;
mod oversized;

pub use batch::{Batch, BlankScope, Event, Reject};
pub use folder::{Listing, list};
pub use input::Input;
