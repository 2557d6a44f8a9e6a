//! Works out the changes that make a cluster's `GraphPlan`s match its plans.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::OwnerReference;
use kube::ResourceExt;
use shoal_adapt::{DecisionError, Plan, PlanState};

use crate::{
    children::names::Names,
    resource::{Decision, DecisionResult, DecisionStatus, GraphPlan, GraphPlanSpec, GraphPlanStatus},
};

pub struct PlanMirror<'a> {
    pub names: &'a Names,
    pub owner: &'a OwnerReference,
}

#[derive(Debug)]
pub enum PlanChange {
    Create(GraphPlan, GraphPlanStatus),
    Update(Update),
    Delete(GraphPlan),
}

#[derive(Debug)]
pub struct Update {
    pub object: GraphPlan,
    /// The plan's name in the cluster.
    pub plan: String,
    pub status: GraphPlanStatus,
    pub to_forward: Option<Decision>,
}

impl PlanMirror<'_> {
    /// While `history` is unknown, objects stay as they are, and only their decisions are handled.
    pub fn changes(&self, history: Option<&[Plan]>, objects: Vec<GraphPlan>) -> Vec<PlanChange> {
        let has_object =
            |plan: &Plan| objects.iter().any(|object| self.plan_name(object) == Some(&plan.name));
        let new = history.into_iter().flatten().filter(|plan| !has_object(plan));
        let mut changes: Vec<_> =
            new.map(|plan| PlanChange::Create(self.object(plan), self.status(plan))).collect();
        changes.extend(objects.into_iter().filter_map(|object| self.change(history, object)));
        changes
    }

    fn change(&self, history: Option<&[Plan]>, object: GraphPlan) -> Option<PlanChange> {
        if object.metadata.deletion_timestamp.is_some() {
            return None;
        }
        let is_owned = object.owner_references().iter().any(|owner| owner.uid == self.owner.uid);
        let Some(name) = self.plan_name(&object).filter(|_| is_owned).map(str::to_owned) else {
            return Some(PlanChange::Delete(object));
        };
        let shown = object.status.as_ref();
        // A cluster that has lost its volumes uses old names again, and must not inherit their decisions.
        let is_shown =
            |plan: &&Plan| plan.name == name && shown.is_none_or(|old| old.created == plan.created);
        let plan = history.map(|history| history.iter().find(is_shown));
        let status = match plan {
            None => shown?.clone(),
            Some(None) => return Some(PlanChange::Delete(object)),
            Some(Some(plan)) => self.status(plan),
        };
        let update = Update::new(object, name, status, plan.flatten());
        (update.to_forward.is_some() || update.has_changed()).then_some(PlanChange::Update(update))
    }

    fn plan_name<'a>(&self, object: &'a GraphPlan) -> Option<&'a str> {
        object.metadata.name.as_ref()?.strip_prefix(&self.names.plan(""))
    }

    fn object(&self, plan: &Plan) -> GraphPlan {
        let mut object = GraphPlan::new(&self.names.plan(&plan.name), GraphPlanSpec::default());
        object.labels_mut().extend(self.names.labels());
        object.owner_references_mut().push(self.owner.clone());
        object
    }

    fn status(&self, plan: &Plan) -> GraphPlanStatus {
        // Rounded to an integer first, so that a loss too small to show is not "-0%".
        let percent = |share: f64| format!("{}%", (share * 100.0).round() as i64);
        GraphPlanStatus {
            cluster: self.names.cluster.clone(),
            planner: plan.planner.clone(),
            action: plan.action.to_string(),
            state: plan.state.to_string(),
            reverting: plan.reverting,
            reason: plan.reason.clone(),
            vertices: plan.vertices,
            bytes: plan.bytes,
            predicted_gain: percent(plan.predicted_gain),
            measured_gain: plan.measured_gain.map(percent),
            progress: format!("{}/{}", plan.steps_done, plan.steps),
            outcome: plan.outcome.clone(),
            created: plan.created.clone(),
            pending_decision: plan.decision.map(Decision::from),
            decision: None,
        }
    }
}

impl Update {
    fn new(object: GraphPlan, name: String, mut status: GraphPlanStatus, plan: Option<&Plan>) -> Self {
        status.decision = object.status.as_ref().and_then(|shown| shown.decision.clone()).filter(|answer| {
            Some(answer.observed_generation) == object.metadata.generation
                && answer.result != DecisionResult::Waiting
        });
        let to_forward = object.spec.decision.filter(|_| status.decision.is_none());
        let mut update = Self { object, plan: name, status, to_forward };
        if let (Some(decision), Some(plan), Some(shown)) = (to_forward, plan, &update.object.status)
            && was_received(decision, shown, plan)
        {
            update.answer(Ok(()));
        }
        update
    }

    pub fn answer(&mut self, reply: Result<(), DecisionError>) {
        let (result, message) = match reply {
            Ok(()) => (DecisionResult::Accepted, None),
            Err(DecisionError::Refused(cause)) => (DecisionResult::Refused, Some(cause)),
            Err(DecisionError::Unavailable(cause)) => (DecisionResult::Waiting, Some(cause)),
        };
        let observed_generation = self.object.metadata.generation.unwrap_or_default();
        self.status.decision = Some(DecisionStatus { observed_generation, result, message });
        self.to_forward = None;
    }

    pub fn has_changed(&self) -> bool {
        self.object.status.as_ref() != Some(&self.status)
    }
}

/// Whether the cluster has taken the decision although its answer was lost, in transit or in a restart of the
/// operator.
fn was_received(decision: Decision, shown: &GraphPlanStatus, plan: &Plan) -> bool {
    use PlanState::{Applying, Done, Proposed, Rejected, Reverted, Verifying};
    let showed = |state: PlanState| shown.state == state.to_string();
    plan.decision == Some(decision.into())
        || match decision {
            Decision::Approve => showed(Proposed) && matches!(plan.state, Applying | Verifying | Done),
            Decision::Reject => showed(Proposed) && plan.state == Rejected,
            Decision::Revert => {
                !(shown.reverting || showed(Reverted)) && (plan.reverting || plan.state == Reverted)
            }
        }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plan(name: &str, state: PlanState) -> Plan {
        Plan { name: name.into(), state, created: "2026-01-01T00:00:00Z".into(), ..Plan::default() }
    }

    fn changes(history: Option<&[Plan]>, objects: &[GraphPlan]) -> Vec<PlanChange> {
        PlanMirror {
            names: &Names { cluster: "demo".into(), namespace: "graphs".into() },
            owner: &OwnerReference { uid: "1".into(), ..OwnerReference::default() },
        }
        .changes(history, objects.to_vec())
    }

    fn mirrored(plan: &Plan) -> GraphPlan {
        let Some(PlanChange::Create(mut object, status)) =
            changes(Some(std::slice::from_ref(plan)), &[]).pop()
        else {
            panic!("nothing was created")
        };
        (object.metadata.generation, object.status) = (Some(1), Some(status));
        object
    }

    fn decided(mut object: GraphPlan, decision: Decision) -> GraphPlan {
        object.spec.decision = Some(decision);
        object.metadata.generation = object.metadata.generation.map(|generation| generation + 1);
        object
    }

    fn update(plan: &Plan, object: &GraphPlan) -> Option<Update> {
        match changes(Some(std::slice::from_ref(plan)), std::slice::from_ref(object)).pop()? {
            PlanChange::Update(update) => Some(update),
            other => panic!("{other:?}"),
        }
    }

    fn written(mut update: Update, reply: Result<(), DecisionError>) -> GraphPlan {
        update.answer(reply);
        GraphPlan { status: Some(update.status), ..update.object }
    }

    #[test]
    fn a_plan_is_written_when_it_is_new_or_has_changed_and_not_otherwise() {
        let mut plan = Plan { steps: 4, predicted_gain: 0.256, ..plan("wasp-7", PlanState::Applying) };
        let object = mirrored(&plan);
        assert_eq!(object.name_any(), "demo-wasp-7");
        assert_eq!(object.labels()["app.kubernetes.io/instance"], "demo");
        assert!(update(&plan, &object).is_none());

        (plan.steps_done, plan.measured_gain) = (3, Some(-0.001));
        plan.decision = Some(shoal_adapt::Decision::Revert);
        let status = update(&plan, &object).unwrap().status;
        assert_eq!((&*status.progress, &*status.predicted_gain), ("3/4", "26%"));
        assert_eq!(status.measured_gain.as_deref(), Some("0%"));
        assert_eq!(status.pending_decision, Some(Decision::Revert));
    }

    #[test]
    fn an_object_goes_with_its_plan_but_not_while_the_history_is_unknown() {
        let objects = [mirrored(&plan("wasp-1", PlanState::Done))];
        assert!(changes(None, &objects).is_empty());
        assert!(matches!(changes(Some(&[]), &objects)[..], [PlanChange::Delete(_)]));
    }

    #[test]
    fn a_decision_on_an_earlier_plan_of_the_same_name_is_not_passed_on() {
        let history = [plan("wasp-1", PlanState::Proposed)];
        let earlier = mirrored(&Plan { created: "2025-01-01T00:00:00Z".into(), ..history[0].clone() });
        let mut of_an_earlier_cluster = mirrored(&history[0]);
        of_an_earlier_cluster.owner_references_mut()[0].uid = "0".into();
        for object in [earlier, of_an_earlier_cluster] {
            let changes = changes(Some(&history), &[decided(object, Decision::Approve)]);
            assert!(matches!(changes[..], [PlanChange::Delete(_)]), "{changes:?}");
        }
    }

    #[test]
    fn each_decision_is_passed_on_until_it_is_answered_and_never_again() {
        let plan = plan("wasp-1", PlanState::Proposed);
        let first = update(&plan, &decided(mirrored(&plan), Decision::Revert)).unwrap();
        assert_eq!((&*first.plan, first.to_forward), ("wasp-1", Some(Decision::Revert)));

        let away = || Err(DecisionError::Unavailable("away".into()));
        let mut second = update(&plan, &written(first, away())).unwrap();
        assert_eq!(second.to_forward, Some(Decision::Revert));
        second.answer(away());
        assert!(!second.has_changed());

        let refused = written(second, Err(DecisionError::Refused("too early".into())));
        let answer = refused.status.clone().unwrap().decision.unwrap();
        assert_eq!((answer.result, answer.message.as_deref()), (DecisionResult::Refused, Some("too early")));
        assert!(update(&plan, &refused).is_none());
        assert_eq!(
            update(&Plan { state: PlanState::Done, ..plan.clone() }, &refused).unwrap().to_forward,
            None
        );

        let next = update(&plan, &decided(refused, Decision::Approve)).unwrap();
        assert_eq!((next.to_forward, next.status.decision), (Some(Decision::Approve), None));
    }

    #[test]
    fn a_decision_whose_answer_was_lost_is_accepted_without_being_sent_again() {
        let running = plan("wasp-1", PlanState::Applying);
        let approved = decided(mirrored(&plan("wasp-1", PlanState::Proposed)), Decision::Approve);
        let lost = update(&running, &approved).unwrap();
        assert_eq!((lost.to_forward, lost.status.decision.unwrap().result), (None, DecisionResult::Accepted));

        let too_late = update(&running, &decided(mirrored(&running), Decision::Approve)).unwrap();
        assert_eq!(too_late.to_forward, Some(Decision::Approve));
    }
}
