//! One pass over one cluster.

use std::{sync::Arc, time::Duration};

use k8s_openapi::{apimachinery::pkg::apis::meta::v1::OwnerReference, jiff::Timestamp};
use kube::{Client, Resource, ResourceExt, api::DynamicObject, runtime::controller::Action};
use serde::Deserialize;
use shoal_adapt::Report;
use shoal_api::spec::GraphClusterSpec;

use crate::{
    backups::{BackupReconciler, BackupSummary},
    cache::ChildCache,
    changes::{ChildReconciler, upgrades::UpgradeQueue, volumes},
    children::names::Names,
    cluster::{
        api::{ClusterApi, StatusWrite},
        health::Health,
        loops::AdaptationLoops,
        problem::{Problem, describe},
        status,
        status::StatusInputs,
    },
    kubernetes::cluster_resource,
    plans::PlanReconciler,
    process::backoff::RetryDelays,
    resource::{
        GraphClusterStatus,
        admission::{AdmittedSpec, admit},
    },
    security::SecretReconciler,
};

/// How often the figures in a status are brought up to date. Changes to objects are seen at once.
const REFRESH: Duration = Duration::from_secs(5);
pub const PASS_TIMEOUT: Duration = Duration::from_secs(60);

pub struct Context {
    pub client: Client,
    pub default_image: String,
    pub cluster_domain: String,
    pub loops: AdaptationLoops,
    pub backoff: RetryDelays,
    pub upgrades: UpgradeQueue,
}

#[derive(Debug, thiserror::Error)]
pub enum ReconcileError {
    #[error("{}", describe(.0))]
    Api(#[from] kube::Error),
    #[error("Kubernetes did not answer within {PASS_TIMEOUT:?}")]
    TimedOut,
    #[error(transparent)]
    Problem(#[from] Problem),
}

pub async fn reconcile(
    cluster: Arc<DynamicObject>,
    context: Arc<Context>,
    cache: Arc<ChildCache>,
) -> Result<Action, ReconcileError> {
    let Some(owner) = cluster.controller_owner_ref(&cluster_resource()) else {
        return Ok(Action::await_change());
    };
    if cluster.meta().deletion_timestamp.is_some() {
        context.loops.stop(&owner.uid);
        return Ok(Action::await_change());
    }
    let names = Names { cluster: cluster.name_any(), namespace: cluster.namespace().unwrap_or_default() };
    let reconciler = ClusterReconciler {
        api: ClusterApi {
            cache: &cache,
            uid: &owner.uid,
            client: &context.client,
            cluster: &cluster,
            names: &names,
        },
        previous: GraphClusterStatus::deserialize(&cluster.data["status"]).unwrap_or_default(),
        owner: &owner,
        context: &context,
    };
    tokio::time::timeout(PASS_TIMEOUT, reconciler.run()).await.map_err(|_| ReconcileError::TimedOut)??;
    context.backoff.reset(&owner.uid);
    Ok(Action::requeue(REFRESH))
}

pub fn retry(cluster: Arc<DynamicObject>, error: &ReconcileError, context: Arc<Context>) -> Action {
    let delay = context.backoff.after_failure(&cluster.uid().unwrap_or_default());
    tracing::warn!(namespace = cluster.namespace(), cluster = cluster.name_any(), retry_in = ?delay, "{error}");
    Action::requeue(delay)
}

struct ClusterReconciler<'a> {
    api: ClusterApi<'a>,
    previous: GraphClusterStatus,
    owner: &'a OwnerReference,
    context: &'a Context,
}

impl ClusterReconciler<'_> {
    async fn run(&self) -> Result<(), ReconcileError> {
        let mut observed = self.api.observe().await?;
        for claim in volumes::wrongly_owned(&observed, &self.api.cluster.data["spec"], &self.owner.uid) {
            self.api.disown(claim).await?;
        }
        let spec = self.start_loop().await;
        let report = self.context.loops.report(&self.owner.uid);
        let replicas = spec.as_ref().map_or(1, |spec| spec.replicas);
        let wanted_shards = spec.as_ref().ok().map(|spec| spec.shards);
        let serving = report.as_ref().and_then(|report| Some(report.scaling.as_ref()?.membership.serving));
        let current_shards = serving.or(self.previous.current_shards);
        let shards = current_shards.or(wanted_shards).or(observed.stored_shards(self.api.names)).unwrap_or(0);
        let paused = spec.as_ref().is_ok_and(|spec| spec.paused);
        let backups = self.reconcile_backups(spec.as_ref().ok(), report.as_ref()).await;
        let outcome = match self.with_client_secrets(spec).await {
            Ok(spec) if !paused => {
                let Self { api, previous, owner, context } = self;
                let (default_image, upgrades) = (&context.default_image, &context.upgrades);
                let children = ChildReconciler {
                    api,
                    spec: &spec,
                    report: report.as_ref(),
                    previous,
                    owner,
                    default_image,
                    upgrades,
                };
                children.run(&mut observed).await?
            }
            idle => {
                self.context.upgrades.withdraw(&self.owner.uid);
                idle.map(|_| None)
            }
        };
        let inputs = StatusInputs {
            generation: self.api.cluster.meta().generation,
            problem: outcome.as_ref().err(),
            paused,
            upgrade_waits_until: outcome.as_ref().ok().cloned().flatten(),
            health: Health::of(&observed, self.api.names, shards, replicas),
            volume_size: volumes::largest(&observed, self.api.names),
            wanted_shards,
            current_shards,
            backups,
            report,
        };
        let status = status::status(&self.previous, &inputs, Timestamp::now());
        if status != self.previous
            && self.api.write_status(&status).await? == StatusWrite::Written
            && let Some(event) = status::event(&self.previous, &status)
        {
            self.api.publish(&event).await;
        }
        if !paused {
            self.mirror_plans(inputs.report.as_ref()).await;
        }
        match outcome {
            Err(Problem::Secret(error)) if error.waits_for_user() => Ok(()),
            outcome => Ok(outcome.map(drop)?),
        }
    }

    /// A refused spec leaves the pods as they are, but stops the loop, since the edit may have been meant to stop it.
    async fn start_loop(&self) -> Result<AdmittedSpec, Problem> {
        let (loops, names, uid) = (&self.context.loops, self.api.names, &self.owner.uid);
        let spec = admit(&self.api.cluster.data["spec"]).inspect_err(|_| loops.stop(uid))?;
        // The certificate is renewed while the cluster is paused too, or the cluster would stop when it expired.
        let identity = self.secrets(&spec).reconcile_identity().await?;
        if spec.paused {
            loops.stop(uid);
        } else {
            loops.ensure(uid, names, &spec, identity, self.previous.vertices_moved)?;
        }
        Ok(spec)
    }

    /// Reconciles the Secrets for clients, and returns the spec once they are in order. A paused cluster's
    /// certificate is renewed too.
    async fn with_client_secrets(
        &self,
        spec: Result<AdmittedSpec, Problem>,
    ) -> Result<AdmittedSpec, Problem> {
        let spec = spec?;
        let secrets = self.secrets(&spec);
        let certificate = secrets.reconcile_serving_certificate(&self.context.cluster_domain).await;
        if !spec.paused {
            secrets.reconcile_tokens().await?;
        }
        certificate?;
        Ok(spec)
    }

    fn secrets<'a>(&'a self, spec: &'a GraphClusterSpec) -> SecretReconciler<'a> {
        SecretReconciler { client: self.api.client, names: self.api.names, spec, owner: self.owner }
    }

    async fn reconcile_backups(&self, spec: Option<&AdmittedSpec>, report: Option<&Report>) -> BackupSummary {
        let Some(spec) = spec.filter(|spec| !spec.paused) else { return BackupSummary::of(&self.previous) };
        let backups = BackupReconciler {
            api: &self.api,
            spec,
            owner: self.owner,
            default_image: &self.context.default_image,
        };
        backups.reconcile(&self.previous, report.and_then(|report| report.awaits_restore)).await
    }

    /// A failure here does not fail the pass, because its back-off would delay the care of the cluster itself.
    async fn mirror_plans(&self, report: Option<&Report>) {
        let history = report.filter(|report| report.plans_known).map(|report| &*report.plans);
        let decider = self.context.loops.decider(&self.owner.uid);
        if let Err(error) =
            (PlanReconciler { api: &self.api, owner: self.owner, decider }).mirror(history).await
        {
            tracing::warn!(error = describe(&error), "could not bring the GraphPlans up to date");
        }
    }
}
