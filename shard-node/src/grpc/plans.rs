//! The service by which the adaptation loop stores its plans.

use std::{sync::Arc, time::Duration};

use shoal_cluster::admin::Plans;
use shoal_log::PlanUpdate;
use shoal_proto::{
    Announcement, DecidePlanRequest, ListPlansRequest, PlanList, PlanName, PlanSteps, SavePlanRequest, Saved,
    plans_server,
};
use tonic::{Request, Response, Status};

use super::to_status;

pub(super) struct PlansService(pub Arc<Plans>);

#[tonic::async_trait]
impl plans_server::Plans for PlansService {
    async fn list_plans(&self, _: Request<ListPlansRequest>) -> Result<Response<PlanList>, Status> {
        let json = serde_json::to_string(&self.0.store.list().await.map_err(to_status)?);
        Ok(Response::new(PlanList { json: json.map_err(|error| Status::internal(error.to_string()))? }))
    }

    async fn read_steps(&self, request: Request<PlanName>) -> Result<Response<PlanSteps>, Status> {
        let steps = self.0.store.steps(&request.get_ref().name).await.map_err(to_status)?;
        let steps = steps.ok_or_else(|| Status::not_found("the plan's steps are gone"))?;
        Ok(Response::new(PlanSteps { steps: steps.into() }))
    }

    async fn save_plan(&self, request: Request<SavePlanRequest>) -> Result<Response<Saved>, Status> {
        let SavePlanRequest { json, steps, decided, forget } = request.into_inner();
        let plan =
            serde_json::from_str(&json).map_err(|error| Status::invalid_argument(error.to_string()))?;
        let update =
            PlanUpdate { plan, steps: steps.map(Vec::from), clears_decision: decided, expired: forget };
        self.0.store.save(update).await.map_err(to_status)?;
        Ok(Response::new(Saved {}))
    }

    async fn decide_plan(&self, request: Request<DecidePlanRequest>) -> Result<Response<Saved>, Status> {
        let DecidePlanRequest { name, decision } = request.into_inner();
        self.0.decide(&name, decision.parse().map_err(Status::invalid_argument)?).await.map_err(to_status)?;
        Ok(Response::new(Saved {}))
    }

    async fn announce(&self, request: Request<Announcement>) -> Result<Response<Saved>, Status> {
        let Announcement { state, seconds } = request.into_inner();
        self.0.store.announce(&state, Duration::from_secs(seconds.into())).await.map_err(to_status)?;
        Ok(Response::new(Saved {}))
    }
}
