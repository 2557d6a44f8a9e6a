//! Checks plans against the live workload: it verifies those that are complete, and expires proposals that are stale.

use std::{sync::Arc, time::Duration};

use shoal_api::{
    plan::{Action, Plan, PlanState},
    spec::{AdaptationError, AdaptationSpec, Mode},
};
use shoal_model::hash::HashMap;
use shoal_planners::{
    Workload,
    judge::{Effect, Judge, Rejection, ReplaySet, Verification, measure_relief},
};
use shoal_runtime::Clock;

use super::{PlanCache, transitions};
use crate::{client::shards::ClusterClient, proposers::Lane, status::LoopError};

/// A plan is verified after `ENOUGH_QUERIES`, or with fewer after `MAX_CYCLES`, or after `IDLE_CYCLES` without any.
const ENOUGH_QUERIES: u64 = 50;
const MAX_CYCLES: u32 = 6;
const IDLE_CYCLES: u32 = 2;
/// A new replica's first cycles are not measured, because the other pods take a moment to start sending it queries.
const SETTLING_CYCLES: u32 = 2;
/// A proposal is stale when it has gained nothing in this many samples in a row.
const FRUITLESS_SAMPLES: u32 = 3;

pub(crate) struct PlanVerifier {
    shards: ClusterClient,
    judge: Judge,
    /// Without the judge, plans are measured and never reverted.
    reverts: bool,
    mode: Mode,
    clock: Arc<dyn Clock>,
    proposal_lifetime: Duration,
    /// By the plan's name, and whether it is still only proposed.
    observations: HashMap<(String, bool), Observed>,
}

#[derive(Default)]
struct Observed {
    seen: Workload,
    cycles: u32,
    fruitless: u32,
}

impl PlanVerifier {
    pub fn new(
        spec: &AdaptationSpec,
        shards: ClusterClient,
        clock: Arc<dyn Clock>,
    ) -> Result<Self, AdaptationError> {
        Ok(Self {
            shards,
            judge: Judge { max_imbalance: spec.max_imbalance },
            clock,
            reverts: spec.judge,
            mode: spec.mode,
            proposal_lifetime: spec.proposal_lifetime()?,
            observations: HashMap::default(),
        })
    }

    /// `fresh` is this cycle's workload since the last step of any plan.
    pub async fn check(&mut self, plan_cache: &mut PlanCache, fresh: &Workload) -> Result<(), LoopError> {
        let mut observations = std::mem::take(&mut self.observations);
        // The latest change of placement is measured when queries come, if there were none after it.
        let is_in_force = |plan: &Plan| Lane::of(plan.action) == Lane::Placement && plan.steps_done > 0;
        let unmeasured = plan_cache
            .all(is_in_force)
            .pop()
            .filter(|plan| plan.state == PlanState::Done && plan.measured_gain.is_none());
        let open = plan_cache.all(|plan| matches!(plan.state, PlanState::Proposed | PlanState::Verifying));
        for plan in open.into_iter().chain(unmeasured) {
            let is_proposed = plan.state == PlanState::Proposed;
            let key = (plan.name.clone(), is_proposed);
            let mut observed = observations.remove(&key).unwrap_or_default();
            observed.cycles += 1;
            if is_proposed || plan.action != Action::Replicate || observed.cycles > SETTLING_CYCLES {
                observed.seen.extend(fresh.clone());
            }
            let next = if is_proposed {
                let stale = self.staleness(plan_cache, &plan, &mut observed).await?;
                stale.map(|why| transitions::ended(plan, PlanState::Expired, why))
            } else {
                self.verify(plan_cache, plan, &observed).await?
            };
            match next {
                Some(plan) => plan_cache.update(plan).await?,
                None => _ = self.observations.insert(key, observed),
            }
        }
        Ok(())
    }

    async fn verify(
        &self,
        plan_cache: &mut PlanCache,
        plan: Plan,
        observed: &Observed,
    ) -> Result<Option<Plan>, LoopError> {
        let (queries, is_late) = (observed.seen.queries(), plan.state == PlanState::Done);
        let max_cycles =
            if queries == 0 && Lane::of(plan.action) == Lane::Placement { IDLE_CYCLES } else { MAX_CYCLES };
        if plan.action == Action::Retire {
            return Ok(Some(Plan { state: PlanState::Done, ..plan }));
        } else if queries < ENOUGH_QUERIES && (is_late || observed.cycles < max_cycles) {
            return Ok(None);
        } else if queries == 0 {
            return Ok(Some(transitions::ended(
                plan,
                PlanState::Done,
                "There were no queries to measure it by.",
            )));
        }
        let Some(plan_steps) = plan_cache.plan_steps(&plan).await? else { return Ok(None) };
        let verification = match Lane::of(plan.action) {
            Lane::Placement => {
                let replay_set = ReplaySet::of(&observed.seen);
                let layout = self.shards.layout(&replay_set.vertices()).await?;
                self.judge.verify(&replay_set, &layout, &plan_steps.steps, plan_steps.baseline)
            }
            // A replica that does not help does no harm either, and is retired in due course.
            Lane::Replicas => Verification {
                gain: measure_relief(&observed.seen, &self.shards.layout(&[]).await?, &plan_steps.steps),
                effect: Effect::Harmless,
            },
        };
        // A single cycle may have a skewed part of the workload, so an overload is measured for longer.
        if verification.effect == Effect::Overload && observed.cycles < MAX_CYCLES {
            return Ok(None);
        }
        // A later workload may be skewed. That is for the planners to correct, and no fault of this plan.
        let is_excused = !self.reverts || is_late && verification.effect == Effect::Overload;
        let effect = if is_excused { Effect::Harmless } else { verification.effect };
        Ok(Some(transitions::verified(
            Plan { outcome: None, ..plan },
            Verification { effect, ..verification },
        )))
    }

    async fn staleness(
        &self,
        plan_cache: &mut PlanCache,
        plan: &Plan,
        observed: &mut Observed,
    ) -> Result<Option<&'static str>, LoopError> {
        if self.mode != Mode::Recommend {
            return Ok(Some("The mode is no longer Recommend."));
        } else if transitions::is_older(plan, self.proposal_lifetime, self.clock.now()) {
            return Ok(Some("Nobody decided on it within proposalLifetime."));
        } else if observed.seen.queries() < 10 * ENOUGH_QUERIES {
            return Ok(None);
        }
        let replay_set = ReplaySet::of(&std::mem::take(&mut observed.seen));
        if Lane::of(plan.action) != Lane::Placement {
            return Ok(None);
        }
        let Some(plan_steps) = plan_cache.plan_steps(plan).await? else { return Ok(None) };
        let layout = self.shards.layout(&replay_set.vertices()).await?;
        let Err(rejection) = self.judge.predict(&replay_set, &layout, &plan_steps.steps) else {
            observed.fruitless = 0;
            return Ok(None);
        };
        observed.fruitless += 1;
        if observed.fruitless < FRUITLESS_SAMPLES {
            return Ok(None);
        }
        Ok(Some(match rejection {
            Rejection::NoGain => "It would not help the present workload.",
            Rejection::Overload => {
                "Under the present workload, it would take a shard's load past maxImbalance."
            }
        }))
    }
}
