//! Holds proposals against queries that came after them, and puts those that pass in order.

use shoal_api::plan::Action;
use shoal_planners::{
    Workload,
    judge::{self, Baseline, Evidence, Judge, Layout, Merit, Objection},
};

use crate::{proposers::Proposal, shards::Shards, state::Obstacle};

pub(crate) struct Hearing<'a> {
    /// `None` lets every proposal pass.
    judge: Option<Judge>,
    unseen: &'a Workload,
    evidence: Evidence,
    layout: Layout,
    graph_bytes: u64,
}

impl<'a> Hearing<'a> {
    pub async fn open(
        judge: Option<Judge>,
        unseen: &'a Workload,
        shards: &Shards,
        graph_bytes: u64,
    ) -> Result<Self, Obstacle> {
        let evidence = Evidence::of(unseen);
        let layout = shards.layout(&evidence.vertices()).await?;
        Ok(Self { judge, unseen, evidence, layout, graph_bytes })
    }

    pub fn baseline(&self) -> Option<Baseline> {
        Baseline::of(&self.evidence, &self.layout)
    }

    pub fn hear(&self, proposal: &Proposal) -> Result<Merit, Objection> {
        let merit = |gain| match proposal.action {
            Action::Move => Merit::of_moves(gain, proposal.bytes, self.graph_bytes),
            _ => Merit::of_copies(gain, proposal.bytes),
        };
        let (evidence, layout, steps) = (&self.evidence, &self.layout, &proposal.steps);
        let gain = match (proposal.action, self.judge) {
            (Action::Retire, _) => return Ok(merit(0.0)),
            // With two shards equally hot, the first replica leaves the peak as it is.
            (Action::Replicate, _) => {
                let relief = judge::predict_relief(self.unseen, layout, steps);
                return (relief >= 0.0 && !self.unseen.is_empty())
                    .then(|| merit(relief))
                    .ok_or(Objection::NoGain);
            }
            _ if self.unseen.is_empty() => proposal.gain_without_queries.ok_or(Objection::NoGain)?,
            (_, Some(judge)) => judge.predict(evidence, layout, steps)?,
            (_, None) => judge::replayed_gain(evidence, layout, steps),
        };
        Some(merit(gain)).filter(|merit| self.judge.is_none() || merit.pays()).ok_or(Objection::NoGain)
    }
}
