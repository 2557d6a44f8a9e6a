//! The commands as a user runs them, against real clusters.

// A helper that fails should fail its test.
#![allow(clippy::unwrap_used, clippy::panic)]

mod access;
mod clients;
mod compare;
mod dump;
mod harness;
mod load;
mod placement;
mod redis;
mod shell;
mod tables;
mod traverse;
mod up;
mod workloads;
