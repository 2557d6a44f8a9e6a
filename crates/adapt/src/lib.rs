//! The adaptation loop: it observes the shards, asks the planners for proposals, has them judged,
//! carries the best out as plans, and verifies those.
//!
//! It speaks gRPC and knows nothing of Kubernetes, so the operator and `shoal up` run the same code.

mod adapter;
mod base_replicas;
mod budget;
mod hearing;
mod herald;
mod locate;
mod observation;
mod overrun;
mod pace;
mod planner_specs;
mod plans;
mod pods;
mod proposers;
pub mod quantity;
mod rate;
mod report;
mod rest;
mod rota;
mod round;
mod scaling;
mod seat;
mod shards;
mod spec;
mod state;
mod study;
mod topology;
mod totals;
mod windows;

pub use adapter::Adapter;
pub use budget::CopyBudget;
pub use planner_specs::{AwapartSpec, BorderSpec, Linkage, MetisSpec, TaperSpec, WaspSpec};
pub use plans::{Decider, DecisionError, Dossier};
pub use rate::ByteRate;
pub use report::{Report, ShardReport};
pub use scaling::Scaling;
pub use shoal_api::plan::{Action, Decision, Plan, PlanState};
pub use shoal_model::{Membership, PodId, Replicas};
pub use shoal_proto::Address;
pub use spec::{AdaptationSpec, Mode, Planner, SpecError};
pub use windows::{Day, Window};
