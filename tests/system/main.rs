//! Shoal from outside: every test runs a cluster of real processes through `shoal up`.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "all of this is test code")]

mod adaptation;
mod backups;
mod checksums;
mod console;
mod copies;
mod damage;
mod differential;
mod documents;
mod faults;
mod fixtures;
mod forgetting;
mod graph_store;
mod graphs;
mod harness;
mod history;
mod kills;
mod language;
mod limits;
mod monitoring;
mod outages;
mod outside_data;
mod pacing;
mod planners;
mod plans;
mod promises;
mod protocol;
mod real_clients;
mod real_graphs;
mod reference;
mod replacing;
mod replicas;
mod requests;
mod resources;
mod rolling;
mod scaling;
mod security;
mod sedge;
mod syntax_suites;
mod terms;
mod traversals;
mod updates;
mod volumes;
mod w3c;
