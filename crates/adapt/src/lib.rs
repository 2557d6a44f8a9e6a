//! The adaptation loop: it observes the shards, asks the planners for proposals, has them judged,
//! carries the best out as plans, and verifies those.
//!
//! ```text
//! adapter ─▶ cycle ─▶ proposers ─▶ (shoal-planners)
//!    │         └────▶ plans
//!    └─────▶ tasks                 all reach the cluster through `client`
//! ```
//!
//! It speaks gRPC and knows nothing of Kubernetes, so the operator and `shoal up` run the same code. It also runs in
//! a deterministic simulation, so it takes the date from a `Clock`, durations from `tokio::time`, threads from
//! `shoal_runtime` and hash maps from `shoal_model::hash`.

mod adapter;
mod client;
mod cycle;
mod plans;
mod proposers;
mod report;
mod status;
mod tasks;

pub use adapter::Adapter;
pub use client::scaling::Scaling;
pub use plans::{Decider, DecisionError, PlanSteps};
pub use report::{Report, ShardReport};
pub use shoal_api::{
    plan::{Action, Decision, Plan, PlanState},
    spec::{AdaptationError, AdaptationSpec, ByteRate, CopyBudget, Mode, Planner, Window},
};
pub use shoal_model::{Membership, PodId, Replicas};
pub use shoal_proto::Address;
