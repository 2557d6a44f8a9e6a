//! A plan as users see it, in `/plans` and in a `GraphPlan`. The log's Redis keeps it as this JSON.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Plan {
    /// The planner and a number that rises with each plan of the cluster, such as `wasp-12`.
    pub name: String,
    pub planner: String,
    pub action: Action,
    pub state: PlanState,
    /// Why it was proposed, in a sentence.
    pub reason: String,
    /// What it moves or copies.
    pub vertices: u64,
    pub bytes: u64,
    /// The share of the queries' cost that it should save, and that it did. A loss is negative.
    pub predicted_gain: f64,
    pub measured_gain: Option<f64>,
    pub steps: u32,
    /// Falls again while the plan is undone.
    pub steps_done: u32,
    /// It is `Applying`, but backwards.
    pub reverting: bool,
    /// Why it ended as it did, or what holds it up.
    pub outcome: Option<String>,
    /// When it was proposed, in RFC 3339.
    pub created: String,
    /// When it began to be applied, and to be undone.
    pub begun: Option<String>,
    pub revert_begun: Option<String>,
    /// What a user has asked for, until the loop takes it up.
    pub decision: Option<Decision>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Action {
    #[default]
    Move,
    Copy,
    /// New copy sets take the place of slack ones.
    Replace,
    /// A shard gains a pod, perhaps from another shard.
    Replicate,
    /// A shard gives an extra pod up.
    Retire,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum PlanState {
    #[default]
    Proposed,
    Applying,
    Verifying,
    Done,
    Reverted,
    Rejected,
    Expired,
    Failed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Decision {
    Approve,
    Reject,
    Revert,
}

impl Plan {
    /// Orders plans by age.
    pub fn number(&self) -> u64 {
        self.name.rsplit('-').next().and_then(|number| number.parse().ok()).unwrap_or(0)
    }

    /// Why the decision cannot be taken now, if it cannot.
    pub fn refusal(&self, decision: Decision) -> Option<String> {
        use PlanState::{Applying, Done, Failed, Proposed, Verifying};
        if self.reverting {
            return Some(format!("{} is being reverted", self.name));
        }
        let (possible, rule) = match decision {
            Decision::Approve => (self.state == Proposed, "only a proposed plan can be approved"),
            Decision::Reject => (self.state == Proposed, "only a proposed plan can be rejected"),
            Decision::Revert => (
                matches!(self.state, Applying | Verifying | Done)
                    || self.state == Failed && self.steps_done > 0,
                "only a plan whose changes stand can be reverted",
            ),
        };
        (!possible).then(|| format!("{} is {}, and {rule}", self.name, self.state))
    }
}

impl PlanState {
    /// The loop has nothing more to do for it, unless a user reverts it.
    pub fn has_ended(self) -> bool {
        !matches!(self, Self::Proposed | Self::Applying | Self::Verifying)
    }
}

impl fmt::Display for PlanState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Decision {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut all = [Self::Approve, Self::Reject, Self::Revert].into_iter();
        all.find(|decision| decision.to_string().eq_ignore_ascii_case(text))
            .ok_or_else(|| format!("{text:?} is not a decision: expected approve, reject or revert"))
    }
}
