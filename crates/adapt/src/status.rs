//! What the loop is doing, or why it does nothing.

use std::fmt;

use shoal_api::{
    plan::{Plan, PlanState},
    spec::OutsideWindows,
};
use shoal_planners::ShardId;

use crate::client::pods::ShardError;

#[derive(Debug)]
pub(crate) enum LoopStatus {
    Disabled,
    /// Adaptation is disabled, and the named plan has not ended.
    Held(String),
    Idle,
    /// No window is open. The named plan, if there is one, waits for the next.
    Closed(OutsideWindows, Option<String>),
    Scaling(String),
    /// A planner is busy with what the text says.
    Planning(String),
    /// This plan has not ended.
    Busy(Box<Plan>),
    /// There are queries, and no plan is open.
    Settled {
        one_shard_share: Option<f64>,
        conclusion: Conclusion,
    },
    Paused(LoopError),
}

/// Why a cycle made no plan. Each planner has its own reason, and the status shows the greatest, which is the one
/// that matters most to a user.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Conclusion {
    #[default]
    NoGain,
    WouldOverload,
    NeedsExtraReplica,
    BackingOff {
        plan: String,
        state: String,
    },
    NotFinished,
    PlannerFailed {
        planner: String,
        cause: String,
    },
}

impl fmt::Display for Conclusion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoGain => f.write_str("No planner can improve on that now."),
            Self::WouldOverload => {
                f.write_str("A better placement would take a shard's load past maxImbalance.")
            }
            Self::NeedsExtraReplica => {
                f.write_str("A shard is hot, but extraReplicas allows no further pod.")
            }
            Self::BackingOff { plan, state } => write!(f, "A planner is pausing because {plan} is {state}."),
            Self::NotFinished => f.write_str("The planners will look again in the next round."),
            Self::PlannerFailed { planner, cause } => write!(f, "The planner {planner} is skipped: {cause}."),
        }
    }
}

/// What keeps the loop, or one planner, from going on.
#[derive(Debug, thiserror::Error)]
pub(crate) enum LoopError {
    #[error("shard {0} does not answer")]
    Absent(ShardId),
    #[error(transparent)]
    Call(#[from] ShardError),
    #[error("the number of shards is unknown: {0}")]
    Membership(String),
    #[error("the plans are out of reach: {0}")]
    PlanStore(String),
    #[error("the graph cannot be read: {0}")]
    GraphRead(String),
    #[error("METIS failed: {0}")]
    Metis(String),
    #[error("the planner failed: {0}")]
    Planner(#[from] tokio::task::JoinError),
}

impl fmt::Display for LoopStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Disabled => f.write_str("Disabled"),
            Self::Held(plan) => write!(f, "Disabled: {plan} is held where it is"),
            Self::Scaling(progress) => write!(f, "Scaling: {progress}"),
            Self::Idle => f.write_str("Idle: there are no queries to learn from"),
            Self::Closed(OutsideWindows { until }, plan) => {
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
            Self::Settled { one_shard_share: Some(share), conclusion } => {
                write!(f, "Settled: {:.0}% of queries run on one shard. {conclusion}", share * 100.0)
            }
            Self::Settled { one_shard_share: None, conclusion } => {
                write!(f, "Settled: too few queries ran to measure locality. {conclusion}")
            }
            Self::Paused(error) => write!(f, "Paused: {error}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settled<const N: usize>(one_shard_share: Option<f64>, conclusions: [Conclusion; N]) -> String {
        LoopStatus::Settled { one_shard_share, conclusion: conclusions.into_iter().max().unwrap() }
            .to_string()
    }

    #[test]
    fn a_settled_loop_gives_the_locality_and_the_one_reason_that_matters_most() {
        assert_eq!(
            settled(Some(0.941), [Conclusion::NoGain]),
            "Settled: 94% of queries run on one shard. No planner can improve on that now."
        );
        let rejected = || Conclusion::BackingOff { plan: "wasp-2".into(), state: "Rejected".into() };
        assert_eq!(
            settled(Some(0.3), [Conclusion::NoGain, rejected(), Conclusion::WouldOverload]),
            "Settled: 30% of queries run on one shard. A planner is pausing because wasp-2 is Rejected."
        );
        let cause = LoopError::GraphRead("no answer".into()).to_string();
        assert_eq!(
            settled(None, [Conclusion::PlannerFailed { planner: "metis".into(), cause }, rejected()]),
            "Settled: too few queries ran to measure locality. The planner metis is skipped: the graph cannot be read: no answer."
        );
    }
}
