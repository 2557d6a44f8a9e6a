//! The Kubernetes operator.
//!
//! `process` runs the controllers on the one pod that holds the Lease. Each pass over a `GraphCluster` is led by
//! `cluster::reconcile`, and goes the same way:
//!
//! ```text
//! cache, or a list ─▶ admission ─▶ security: Secrets
//!                                  children: what should exist ─▶ changes: apply, restart, delete, grow
//!                                  health, status              ─▶ the status and an event
//!                                  plans, backups              ─▶ GraphPlans, GraphBackups and Jobs
//! ```
//!
//! Between passes, `cluster::loops` runs each cluster's adaptation loop.

mod backups;
mod cache;
mod changes;
mod children;
mod cluster;
mod kubernetes;
mod plans;
mod process;
#[cfg(test)]
mod published;
mod resource;
mod security;

pub use process::{Config, Error, run};
