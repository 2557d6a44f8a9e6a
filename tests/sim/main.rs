//! Whole clusters in one process, on simulated time. docs/developing.md says how to write such a test.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "all of this is test code")]

mod adaptation;
mod cluster;
mod faults;
mod harness;
mod language;
mod protocol;
