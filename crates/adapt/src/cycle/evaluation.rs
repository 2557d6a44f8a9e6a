//! Scores proposals on queries that arrived after the planners had made them.

use shoal_api::plan::Action;
use shoal_planners::{
    Workload,
    judge::{self, Baseline, Judge, Layout, PlanScore, Rejection, ReplaySet},
};

use crate::{client::shards::ClusterClient, proposers::Proposal, status::LoopError};

pub(crate) struct Evaluation<'a> {
    /// `None` lets every proposal pass.
    judge: Option<Judge>,
    unseen: &'a Workload,
    replay_set: ReplaySet,
    layout: Layout,
    graph_bytes: u64,
}

impl<'a> Evaluation<'a> {
    pub async fn new(
        judge: Option<Judge>,
        unseen: &'a Workload,
        shards: &ClusterClient,
        graph_bytes: u64,
    ) -> Result<Self, LoopError> {
        let replay_set = ReplaySet::of(unseen);
        let layout = shards.layout(&replay_set.vertices()).await?;
        Ok(Self { judge, unseen, replay_set, layout, graph_bytes })
    }

    pub fn baseline(&self) -> Option<Baseline> {
        Baseline::of(&self.replay_set, &self.layout)
    }

    pub fn score(&self, proposal: &Proposal) -> Result<PlanScore, Rejection> {
        let score_of = |gain| match proposal.action {
            Action::Move => PlanScore::of_moves(gain, proposal.bytes, self.graph_bytes),
            _ => PlanScore::of_copies(gain, proposal.bytes),
        };
        let (replay_set, layout, steps) = (&self.replay_set, &self.layout, &proposal.steps);
        let gain = match (proposal.action, self.judge) {
            (Action::Retire, _) => return Ok(score_of(0.0)),
            // With two shards equally hot, the first replica leaves the peak as it is.
            (Action::Replicate, _) => {
                let relief = judge::predict_relief(self.unseen, layout, steps);
                return if relief >= 0.0 && !self.unseen.is_empty() {
                    Ok(score_of(relief))
                } else {
                    Err(Rejection::NoGain)
                };
            }
            _ if self.unseen.is_empty() => proposal.gain_without_queries.ok_or(Rejection::NoGain)?,
            (_, Some(judge)) => judge.predict(replay_set, layout, steps)?,
            (_, None) => judge::replayed_gain(replay_set, layout, steps),
        };
        let score = score_of(gain);
        if self.judge.is_none() || score.is_worthwhile() { Ok(score) } else { Err(Rejection::NoGain) }
    }
}
