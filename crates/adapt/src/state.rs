//! What the loop is doing, or why it does nothing.

use std::fmt;

use shoal_api::plan::{Plan, PlanState};
use shoal_planners::ShardId;

use crate::{pods::ShardError, windows::Closed};

#[derive(Debug)]
pub(crate) enum State {
    Disabled,
    /// Disabled, with a plan that has not ended.
    Held(String),
    Idle,
    /// Outside the windows, with any plan that waits for the next.
    Closed(Closed, Option<String>),
    Scaling(String),
    /// With what a planner is doing.
    Planning(String),
    /// With a plan that has not ended.
    Busy(Box<Plan>),
    /// With each planner's reason.
    Settled(Vec<String>),
    Paused(Obstacle),
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Obstacle {
    #[error("shard {0} does not answer")]
    Absent(ShardId),
    #[error(transparent)]
    Call(#[from] ShardError),
    #[error("the number of shards is unknown: {0}")]
    Membership(String),
    #[error("the plans are out of reach: {0}")]
    Archive(String),
    #[error("the graph cannot be read: {0}")]
    Topology(String),
    #[error("METIS failed: {0}")]
    Metis(String),
    #[error("the planner failed: {0}")]
    Planner(#[from] tokio::task::JoinError),
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Disabled => f.write_str("Disabled"),
            Self::Held(plan) => write!(f, "Disabled: {plan} is held where it is"),
            Self::Scaling(progress) => write!(f, "Scaling: {progress}"),
            Self::Idle => f.write_str("Idle: there are no queries to learn from"),
            Self::Closed(Closed { until }, plan) => {
                f.write_str("Waiting: no window is open")?;
                if let Some(time) = until {
                    write!(f, " until {}", time.format("%a %Y-%m-%d %H:%M %Z"))?;
                }
                plan.iter().try_for_each(|plan| write!(f, "; {plan} is held where it is"))
            }
            Self::Planning(work) => write!(f, "Planning: {work}"),
            Self::Busy(plan) => match plan.state {
                PlanState::Proposed => write!(f, "Waiting: {} needs to be approved or rejected", plan.name),
                PlanState::Verifying => write!(f, "Adapting: {} is being verified", plan.name),
                _ if plan.reverting => write!(f, "Adapting: {} is being reverted", plan.name),
                _ => write!(f, "Adapting: {} is being applied", plan.name),
            },
            Self::Settled(reasons) => write!(f, "Settled: {}", reasons.join("; ")),
            Self::Paused(obstacle) => write!(f, "Paused: {obstacle}"),
        }
    }
}
