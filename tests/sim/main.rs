//! Whole clusters in one process, on simulated time. docs/developing.md says how to write such a test.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "all of this is test code")]

mod adaptation;
mod cluster;
mod faults;
mod harness;
mod language;
mod protocol;

/// The servers' allocator, which is faster than the system's for their many small allocations.
#[global_allocator]
static ALLOCATOR: tikv_jemallocator::Jemalloc = tikv_jemallocator::Jemalloc;
