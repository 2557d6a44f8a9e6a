//! Chooses the order of patterns, and the access path of each, from statistics.

mod cardinality;
mod partial_plan;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};
use shoal_algebra::Pattern;

use self::{
    cardinality::PatternEstimate,
    partial_plan::{PartialPlan, VISIT_COST},
};
use crate::{InputSummary, PlanningContext};

/// The cost of asking every shard. It is high, so that a query leaves its shard only to save much work.
const FAN_OUT_COST: f64 = 5000.0;
/// With more patterns than this, only the cheapest first step is tried.
const EXHAUSTIVE_STARTS: usize = 16;
/// Statistics can lag, so input bindings are ignored only for a plan that is this many times cheaper.
const INPUT_COST_MARGIN: f64 = 4.0;

pub struct JoinOrder {
    pub steps: Vec<JoinStep>,
    pub cost: f64,
    /// Whether the first step starts from the input bindings. Otherwise they are ignored.
    pub uses_inputs: bool,
}

#[derive(Clone, Copy)]
pub struct JoinStep {
    /// An index into the patterns that were ordered.
    pub pattern: usize,
    pub access: AccessPath,
    /// The number of rows expected after this step.
    pub rows: f64,
    cost: f64,
}

/// Where a step finds its edges.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum AccessPath {
    /// In the subject's record.
    Subject,
    /// In the object's record or, for a literal, a class or a hub, through every shard's index.
    Object,
    /// Through every shard's index of the predicate.
    Scan,
}

/// Finds a cheap order in which to match the patterns.
pub fn order_patterns(
    patterns: &[&Pattern],
    inputs: Option<InputSummary<'_>>,
    context: PlanningContext<'_>,
) -> JoinOrder {
    let estimates = PatternEstimate::of_all(patterns, context);
    let fan_out_cost = if context.catalog.shard_count() > 1 { FAN_OUT_COST } else { VISIT_COST };
    let alone = best_order(&estimates, PartialPlan::start(InputSummary::UNIT), fan_out_cost);
    if let Some(inputs) = inputs {
        let from_inputs = best_order(&estimates, PartialPlan::start(inputs), fan_out_cost);
        if from_inputs.cost <= INPUT_COST_MARGIN * alone.cost {
            return JoinOrder { steps: from_inputs.order, cost: from_inputs.cost, uses_inputs: true };
        }
    }
    JoinOrder { steps: alone.order, cost: alone.cost, uses_inputs: false }
}

/// Completes each possible first step greedily, and keeps the cheapest of those plans.
fn best_order(estimates: &[PatternEstimate<'_>], empty: PartialPlan, fan_out_cost: f64) -> PartialPlan {
    let mut starts: Vec<_> =
        estimates.iter().enumerate().map(|(i, e)| empty.consider(i, e, fan_out_cost)).collect();
    starts.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    starts.truncate(if estimates.len() > EXHAUSTIVE_STARTS { 1 } else { EXHAUSTIVE_STARTS });

    let mut best: Option<PartialPlan> = None;
    for start in starts {
        let to_beat = best.as_ref().map(|best| best.cost);
        let (mut plan, mut next) = (empty.clone(), Some(start));
        let mut left: Vec<_> = (0..estimates.len()).collect();
        while let Some(step) = next.filter(|step| to_beat.is_none_or(|cost| plan.cost + step.cost < cost)) {
            plan.push(step, &estimates[step.pattern]);
            left.retain(|pattern| *pattern != step.pattern);
            let steps =
                left.iter().map(|pattern| plan.consider(*pattern, &estimates[*pattern], fan_out_cost));
            // The rows that a step leaves are paid for again by every step after it.
            let total_cost = |step: &JoinStep| step.cost + step.rows * VISIT_COST * (left.len() - 1) as f64;
            next = steps.min_by(|a, b| total_cost(a).total_cmp(&total_cost(b)));
        }
        if left.is_empty() {
            best = Some(plan);
        }
    }
    best.unwrap_or(empty)
}
