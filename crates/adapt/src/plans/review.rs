//! Holds plans against the live workload: those that are complete, and those that wait for approval.

use std::{
    collections::HashMap,
    time::{Duration, SystemTime},
};

use shoal_api::plan::{Action, Plan, PlanState};
use shoal_planners::{
    Workload,
    judge::{Evidence, Finding, Judge, Objection, Verification, measure_relief},
};

use super::{Book, life};
use crate::{AdaptationSpec, Mode, SpecError, proposers::Lane, shards::Shards, state::Obstacle};

/// A plan is verified once it has seen so many queries, or with what it has after so many rounds.
const ENOUGH_QUERIES: u64 = 50;
const MOST_ROUNDS: u32 = 6;
const IDLE_ROUNDS: u32 = 2;
/// The other pods take a moment to start sending queries to a new replica, so these do not count.
const SETTLING_ROUNDS: u32 = 2;
/// A proposal is stale when it has gained nothing in this many samples in a row.
const FRUITLESS_SAMPLES: u32 = 3;

pub(crate) struct Review {
    shards: Shards,
    judge: Judge,
    /// Without the judge, plans are measured and never reverted.
    reverts: bool,
    mode: Mode,
    proposal_lifetime: Duration,
    /// By plan and state.
    watches: HashMap<(String, bool), Watch>,
}

#[derive(Default)]
struct Watch {
    seen: Workload,
    rounds: u32,
    fruitless: u32,
}

impl Review {
    pub fn new(spec: &AdaptationSpec, shards: Shards) -> Result<Self, SpecError> {
        let (judge, proposal_lifetime) = (spec.judge(), spec.proposal_lifetime()?);
        Ok(Self {
            shards,
            judge,
            reverts: spec.judge,
            mode: spec.mode,
            proposal_lifetime,
            watches: HashMap::new(),
        })
    }

    /// `fresh` is this round's workload since the last step of any plan.
    pub async fn round(&mut self, book: &mut Book, fresh: &Workload) -> Result<(), Obstacle> {
        let mut watches = std::mem::take(&mut self.watches);
        // The latest change of placement is measured when queries come, if there were none after it.
        let stands = |plan: &Plan| Lane::of(plan.action) == Lane::Placement && plan.steps_done > 0;
        let unmeasured = book
            .all(stands)
            .pop()
            .filter(|plan| plan.state == PlanState::Done && plan.measured_gain.is_none());
        let open = book.all(|plan| matches!(plan.state, PlanState::Proposed | PlanState::Verifying));
        for plan in open.into_iter().chain(unmeasured) {
            let is_proposed = plan.state == PlanState::Proposed;
            let key = (plan.name.clone(), is_proposed);
            let mut watch = watches.remove(&key).unwrap_or_default();
            watch.rounds += 1;
            if is_proposed || plan.action != Action::Replicate || watch.rounds > SETTLING_ROUNDS {
                watch.seen.extend(fresh.clone());
            }
            let next = if is_proposed {
                let stale = self.staleness(book, &plan, &mut watch).await?;
                stale.map(|why| life::ended(plan, PlanState::Expired, why))
            } else {
                self.verify(book, plan, &watch).await?
            };
            match next {
                Some(plan) => book.update(plan).await?,
                None => _ = self.watches.insert(key, watch),
            }
        }
        Ok(())
    }

    async fn verify(&self, book: &mut Book, plan: Plan, watch: &Watch) -> Result<Option<Plan>, Obstacle> {
        let (queries, is_late) = (watch.seen.queries(), plan.state == PlanState::Done);
        let most_rounds =
            if queries == 0 && Lane::of(plan.action) == Lane::Placement { IDLE_ROUNDS } else { MOST_ROUNDS };
        if plan.action == Action::Retire {
            return Ok(Some(Plan { state: PlanState::Done, ..plan }));
        } else if queries < ENOUGH_QUERIES && (is_late || watch.rounds < most_rounds) {
            return Ok(None);
        } else if queries == 0 {
            return Ok(Some(life::ended(plan, PlanState::Done, "There were no queries to measure it by.")));
        }
        let Some(dossier) = book.dossier(&plan).await? else { return Ok(None) };
        let verification = match Lane::of(plan.action) {
            Lane::Placement => {
                let evidence = Evidence::of(&watch.seen);
                let layout = self.shards.layout(&evidence.vertices()).await?;
                self.judge.verify(&evidence, &layout, &dossier.steps, dossier.baseline)
            }
            // A replica that does not help does no harm either, and is retired in due course.
            Lane::Replicas => Verification {
                gain: measure_relief(&watch.seen, &self.shards.layout(&[]).await?, &dossier.steps),
                finding: Finding::Harmless,
            },
        };
        // One round may meet a lopsided part of the workload.
        if verification.finding == Finding::Overload && watch.rounds < MOST_ROUNDS {
            return Ok(None);
        }
        // A workload that came later may be skewed, which is for the planners to mend.
        let is_excused = !self.reverts || is_late && verification.finding == Finding::Overload;
        let finding = if is_excused { Finding::Harmless } else { verification.finding };
        Ok(Some(life::verified(Plan { outcome: None, ..plan }, Verification { finding, ..verification })))
    }

    async fn staleness(
        &self,
        book: &mut Book,
        plan: &Plan,
        watch: &mut Watch,
    ) -> Result<Option<&'static str>, Obstacle> {
        if self.mode != Mode::Recommend {
            return Ok(Some("The mode is no longer Recommend."));
        } else if life::is_older(plan, self.proposal_lifetime, SystemTime::now()) {
            return Ok(Some("Nobody decided on it within proposalLifetime."));
        } else if watch.seen.queries() < 10 * ENOUGH_QUERIES {
            return Ok(None);
        }
        let evidence = Evidence::of(&std::mem::take(&mut watch.seen));
        if Lane::of(plan.action) != Lane::Placement {
            return Ok(None);
        }
        let Some(dossier) = book.dossier(plan).await? else { return Ok(None) };
        let layout = self.shards.layout(&evidence.vertices()).await?;
        let objection = self.judge.predict(&evidence, &layout, &dossier.steps).err();
        watch.fruitless = objection.map_or(0, |_| watch.fruitless + 1);
        Ok(objection.filter(|_| watch.fruitless >= FRUITLESS_SAMPLES).map(|objection| match objection {
            Objection::NoGain => "It would not help the present workload.",
            Objection::Overload => {
                "Under the present workload, it would take a shard's load past maxImbalance."
            }
        }))
    }
}
