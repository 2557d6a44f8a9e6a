//! Shoal from outside: real processes and real Redis, mostly under `shoal up`.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "all of this is test code")]

mod backups;
mod faults;
mod harness;
mod operations;
mod outside_data;
mod protocol;
mod reference;
mod security;
mod storage;
